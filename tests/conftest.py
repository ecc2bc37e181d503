import gc
import sys

import pytest

from eoscribe import catalog
from eoscribe.schema import registry


def pytest_configure(config):
    # On Python 3.14, `gc.freeze` hides from hypothesis its own reference to its generator of random numbers.
    config.addinivalue_line("filterwarnings", "ignore:It looks like `register_random` was passed an object")


def pytest_collection_finish():
    """What is imported by now stays, and searching it for garbage again and again slows every test."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(autouse=True)
def _forget_declared_products():
    """A product that one test declares or loads must not show in another's catalogue."""
    before, search_path = {layout.id: layout for layout in catalog.layouts()}, list(sys.path)
    yield
    registry.LAYOUTS.clear()
    registry.LAYOUTS.update(before)
    catalog.LOADED.clear()
    sys.path[:] = search_path
