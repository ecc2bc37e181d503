import numpy as np
import pytest

from eoscribe.earth import geodesy
from eoscribe.synthetic.world.noise import RandomField, smoothstep

LAT, LON = np.random.default_rng(0).uniform([-80, -180], [80, 180], (20_000, 2)).T


def correlation(a, b):
    return np.corrcoef(a, b)[0, 1]


@pytest.mark.parametrize("octaves", [1, 4])
def test_values_are_standard_normal(octaves):
    values = RandomField(1, "a", scale=200e3, octaves=octaves).at(LAT, LON)
    assert (values.mean(), values.std()) == pytest.approx((0, 1), abs=0.04)
    assert np.mean(np.abs(values) > 2) == pytest.approx(0.0455, abs=0.008)


def test_seed_and_name_fix_the_field():
    field, same, *others = (
        RandomField(seed, name, scale=200e3).at(LAT, LON) for seed, name in [(1, "a"), (1, "a"), (-1, "a"), (1, "b")]
    )
    assert (field == same).all()
    assert all(abs(correlation(field, other)) < 0.04 for other in others)


def test_features_have_their_scale_and_lifetime():
    field = RandomField(1, "a", scale=222e3, lifetime=1000)
    here = field.at(LAT, LON)
    assert correlation(here, field.at(LAT + 0.2, LON)) > 0.97
    assert abs(correlation(here, field.at(LAT + 4, LON))) < 0.05
    assert correlation(here, field.at(LAT, LON, geodesy.after(geodesy.EPOCH, 100))) > 0.97
    assert abs(correlation(here, field.at(LAT, LON, geodesy.after(geodesy.EPOCH, 2000)))) < 0.05


def test_smoothstep_runs_either_way():
    assert smoothstep([0, 1, 1.5, 2, 3, 4], 1, 3).tolist() == [0, 0, 0.15625, 0.5, 1, 1]
    assert smoothstep([0, 2, 4], 3, 1).tolist() == [1, 0.5, 0]
