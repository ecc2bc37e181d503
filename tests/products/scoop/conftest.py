import copy
import functools

import pytest

import eoscribe


@pytest.fixture(scope="session")
def sample():
    """Return a function that gives a small synthetic product, which the test may change."""
    made = functools.cache(eoscribe.synthesize)
    return lambda cls, rows=4, start=None: copy.deepcopy(made(cls, rows=rows, start=start))
