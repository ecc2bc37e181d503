"""Any product, with any values that its declaration allows, comes back to half a packing step."""

import tempfile

import numpy as np
import pytest
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

import eoscribe
from eoscribe import catalog
from eoscribe.codecs.packing import Packing
from eoscribe.common.arrays import missing
from tests.strategies import example_of, products
from tests.support import every_product, quietly


@pytest.mark.slow
@every_product
def test_round_trip(layout):
    examples = [example_of(layout, variant) for variant in layout.variants or [None]]

    @settings(
        max_examples=12,
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
        phases=[Phase.generate],
    )
    @given(st.sampled_from(examples).flatmap(lambda example: products(layout, example)), st.booleans())
    def round_trip(product, compress):
        with tempfile.TemporaryDirectory() as folder, quietly():
            path = eoscribe.write(product, folder, compress=compress, sync=False)
            again = eoscribe.read(path)
            rewritten = eoscribe.read(eoscribe.write(again, f"{folder}/again", sync=False))
        assert type(again) is layout.cls
        assert not eoscribe.diff(product, again)
        assert not eoscribe.diff(again, rewritten, steps=0)
        for variable in layout.fields:
            if isinstance(variable.codec, Packing) and not variable.derive:
                assert_within_half_a_step(variable, getattr(product, variable.field), getattr(again, variable.field))

    round_trip()


def assert_within_half_a_step(variable, given, found):
    """The same again in plain numpy, so that the test does not rest on `diff`."""
    if given is None:
        assert found is None
        return
    present = ~missing(given)
    assert (missing(found) == ~present).all(), variable.field
    a, b = (np.asarray(values, float)[present] for values in (given, found))
    codec = variable.codec
    step = np.spacing(np.abs(a).astype(codec.dtype)) if codec.dtype.kind == "f" else codec.scale
    assert (np.abs(a - b) <= 0.5 * step + 4 * np.spacing(np.abs(a) + abs(codec.offset))).all(), variable.field


@pytest.mark.parametrize("steps", [0, 0.5])
def test_the_comparison_can_fail(steps):
    product = example_of(catalog.find("ascat-netcdf"))
    other = example_of(catalog.find("ascat-netcdf"))
    other.model_speed = product.model_speed + 0.0051
    assert [difference.field for difference in eoscribe.diff(product, other, steps=steps)] == ["model_speed"]
