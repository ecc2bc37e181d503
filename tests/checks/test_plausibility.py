"""The mistakes that processors make, each made in a sound product, and the cause that its warning names."""

import functools

import attrs
import numpy as np
import pytest

import eoscribe
from eoscribe.products import AscatBufr, AscatNetcdf, AspsL20, CfosatL2a, CfosatNrt, CprL1b, ScoopL2, ScoopRads
from tests.support import REAL, every_product, needs_real


@functools.cache
def sound(cls):
    return eoscribe.synthesize(cls, rows=20)


def reader_warnings(target):
    return [str(finding) for finding in eoscribe.validate(target).findings if finding.code == "implausible"]


def with_one(values, index, value):
    changed = values.copy()
    changed[index] = value
    return changed


MISTAKES = [
    (AscatNetcdf, lambda p: {"lat": np.radians(p.lat), "lon": np.radians(p.lon)}, "positions in radians"),
    (ScoopRads, lambda p: {"lat": np.radians(p.lat), "lon": np.radians(p.lon)}, "positions in radians"),
    (CprL1b, lambda p: {"latitude": 0 * p.latitude, "longitude": 0 * p.longitude}, "never filled in"),
    (ScoopRads, lambda p: {"lat": p.lon, "lon": p.lat}, "swapped"),
    (AspsL20, lambda p: {"lat": p.lat.T.reshape(p.lat.shape), "lon": p.lon.T.reshape(p.lat.shape)}, "reshaped"),
    (CfosatNrt, lambda p: {"wvc_lat": with_one(p.wvc_lat, (5, 7), 40)}, "first after [5, 6]"),
    (ScoopRads, lambda p: {"lon": with_one(p.lon, 5, 100)}, "stray value"),
    (CfosatNrt, lambda p: {"row_time": with_one(p.row_time, 0, np.datetime64("2000-01-01"))}, "unset time"),
    (AspsL20, lambda p: {"time": p.time + np.timedelta64(20 * 365, "D")}, "outside the mission's life"),
    (AspsL20, lambda p: {"sigma0": 10 ** (p.sigma0 / 10)}, "linear, not in decibels"),
    (AscatBufr, lambda p: {"backscatter": 10 ** (p.backscatter / 10)}, "linear, not in decibels"),
    (CfosatL2a, lambda p: {"wvc_sigma0": 0 * p.wvc_sigma0}, "zero throughout"),
    (AscatNetcdf, lambda p: {"wind_speed": 0 * p.wind_speed}, "zero throughout"),
    (ScoopL2, lambda p: {"altitude_20hz": p.altitude_20hz / 1000}, "in kilometres"),
    (CprL1b, lambda p: {"range_to_intercept": with_one(p.range_to_intercept, 3, -9999)}, "1 value of -9999"),
    (AscatNetcdf, lambda p: {"wind_dir": np.radians(p.wind_dir)}, "Is it in radians"),
    (AscatNetcdf, lambda p: {"wind_dir": np.nan * p.wind_dir}, "missing where there is a speed"),
    (AscatNetcdf, lambda p: {"wind_dir": (p.wind_dir + 180) % 360}, "opposite to the model's"),
]


@pytest.mark.parametrize(("cls", "mistake", "cause"), MISTAKES)
def test_a_mistake_is_named(cls, mistake, cause):
    assert cause in " ".join(reader_warnings(attrs.evolve(sound(cls), **mistake(sound(cls)))))


@every_product
def test_synthetic_data_is_plausible(layout):
    for seed, rows in enumerate((1, 2, 12)):
        assert not reader_warnings(
            eoscribe.synthesize(layout.cls, seed=seed, **({} if layout.id == "asps-uwi" else {"rows": rows}))
        )


@pytest.mark.parametrize("cls", [AscatNetcdf, ScoopRads])
def test_a_gap_is_plausible(cls):
    assert not reader_warnings(
        eoscribe.concat([eoscribe.cut(sound(cls), slice(2)), eoscribe.cut(sound(cls), slice(17, None))])
    )


@needs_real
def test_real_files_are_plausible():
    paths = [*REAL.glob("*.nc"), *REAL.glob("*.bufr"), *REAL.glob("rads/**/*.nc")]
    assert len(paths) > 10
    assert not [doubt for path in paths for doubt in reader_warnings(path)]


@pytest.mark.parametrize(
    ("start", "is_so"),
    [
        ("2021-07-05T00:29:00", lambda p: (p.lat > 70).all()),
        ("2021-07-05T01:19:00", lambda p: np.isnan(p.wind_speed).all()),
    ],
    ids=["arctic", "no wind at all"],
)
def test_the_ends_of_the_earth_are_plausible(start, is_so):
    product = eoscribe.synthesize(AscatNetcdf, rows=20, start=start)
    assert is_so(product) and not reader_warnings(product)


def test_a_calm_is_plausible():
    product = sound(AscatNetcdf)
    assert not reader_warnings(
        attrs.evolve(product, wind_speed=product.wind_speed / 50, model_speed=product.model_speed / 50)
    )
