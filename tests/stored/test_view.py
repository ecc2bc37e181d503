"""Rules and derived values get a real product, with its values as they are stored."""

import copy

import numpy as np
import pytest

import eoscribe
from eoscribe import declare as d
from eoscribe.codecs.numbers import Real
from eoscribe.encoding.encode import encode
from eoscribe.schema import registry
from eoscribe.schema.variables import computed

ROW = d.Dimension("row")


@pytest.fixture
def tank(monkeypatch):
    monkeypatch.setattr(registry, "LAYOUTS", dict(registry.LAYOUTS))

    @d.declared
    class Base(d.Product):
        level: d.Floats = d.variable(ROW, d.Real("i2", scale=0.1, fill=-1), "level")
        depth: d.Floats = d.variable(ROW, d.Real("i2", scale=0.1, fill=-1), "depth")
        third = computed(ROW, d.Real("i2", scale=0.1), "a third", lambda p: p.level / 3)

        def highest(self):
            return self.level.max()

    @d.product(id="tank", container=d.NetCDF("NETCDF3_CLASSIC"), filename=d.FileName("tank.nc"))
    class Tank(Base):
        """Tank."""

        def highest(self):
            return 2 * super().highest()

        @d.rule("seen", "level")
        def _say_what_is_seen(self):
            return f"{type(self) is Tank} {self.highest()}"

    return Tank(level=[1.04, 0.5], depth=[1, 2])


def test_a_rule_can_call_a_method_that_uses_super(tank, tmp_path):
    for target in (tank, eoscribe.write(tank, tmp_path)):
        assert [finding.message for finding in eoscribe.validate(target).findings] == ["True 2.0"]


def test_a_view_unpacks_only_what_is_read(tank, monkeypatch):
    view, unpacked, decode = encode(tank).view, [], Real.decode
    monkeypatch.setattr(Real, "decode", lambda codec, stored: unpacked.append(stored.tolist()) or decode(codec, stored))
    assert view.third.tolist() == [0.3, 0.2]
    assert view.third is view.third
    assert unpacked == [[3, 2]]


def test_a_view_is_a_whole_product_and_leaves_the_original_alone(tank):
    view = encode(tank).view
    assert copy.copy(view).level.tolist() == [1.0, 0.5]
    view.level = np.zeros(2)
    assert tank.level.tolist() == [1.04, 0.5]
    with pytest.raises(AttributeError, match="'Tank' object has no attribute 'levels'"):
        _ = view.levels
