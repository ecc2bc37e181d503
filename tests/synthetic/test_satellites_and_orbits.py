"""`satellite=`, and series of whole orbits."""

import itertools

import netCDF4
import numpy as np
import pytest

import eoscribe
from eoscribe.products import (
    AscatBufr,
    AscatNetcdf,
    AspsL15,
    AspsL20,
    AspsNetcdf,
    AspsUwi,
    CfosatNrt,
    ScoopL2,
    ScoopRads,
)
from eoscribe.stored.platform import known_time_span, platform_of
from eoscribe.synthetic import synthesize_series
from tests.support import run


def test_each_metop_has_its_own_name_header_and_place(tmp_path):
    places = []
    for letter in "ABC":
        result = run(
            "synth",
            "ascat-netcdf",
            "cfosat-nrt",
            "--rows",
            3,
            "--satellite",
            f"METOP {letter}",
            "--start",
            "2020-06-01",
            "-o",
            tmp_path / letter,
        )
        path = result.stdout.splitlines()[0]
        assert (result.exit_code, f"_metop{letter.lower()}_" in path) == (0, True)
        with netCDF4.Dataset(path) as file:
            assert file.source == f"MetOp-{letter} ASCAT"
            places.append((file["lat"][0, 0], file["lon"][0, 0]))
    assert all(np.hypot(*np.subtract(*pair)) > 10 for pair in itertools.combinations(places, 2))


@pytest.mark.parametrize(
    ("cls", "satellite"),
    [
        (AscatBufr, "Metop-A"),
        (AscatNetcdf, "Metop-B"),
        *((cls, "ERS-1") for cls in (AspsL15, AspsL20, AspsNetcdf, AspsUwi)),
    ],
)
def test_another_satellite_is_sound(tmp_path, cls, satellite):
    product = eoscribe.synthesize(cls, rows=20, satellite=satellite, over=(-20, -20))
    path = eoscribe.write(product, tmp_path, strict=True)
    assert platform_of(eoscribe.read(path)) == satellite


def test_by_default_it_starts_with_its_orbit():
    orbit = eoscribe.synthesize(AscatNetcdf, rows=2, satellite="Metop-B")
    assert 0 <= (orbit.time.min() - orbit.header.equator_crossing) / np.timedelta64(1, "s") < 15


def test_the_usual_satellite_and_an_unknown_one():
    assert not eoscribe.diff(*(eoscribe.synthesize(CfosatNrt, rows=2, satellite=name) for name in (None, "cfosat")))
    with pytest.raises(eoscribe.UsageError, match='no satellite "Metop-D"; it has Metop-A, Metop-B, Metop-C'):
        eoscribe.synthesize(AscatNetcdf, satellite="Metop-D")


@pytest.mark.slow
@pytest.mark.parametrize("cls", [AscatNetcdf, AspsL15, AspsL20, CfosatNrt])
def test_whole_orbits_begin_at_the_equator_and_leave_no_gap(cls):
    orbits = list(synthesize_series(cls, 4, start="2021-07-05T01:00"))
    for before, orbit in itertools.pairwise(orbits):
        latitude = getattr(orbit, orbit.__layout__.position[0])
        middle = latitude.reshape(len(latitude), -1).mean(axis=1)
        assert abs(middle[0]) < 1.5 and middle[20] > middle[0] and middle.min() < -75
        assert 0 < (known_time_span(orbit)[0] - known_time_span(before)[1]) / np.timedelta64(1, "s") <= 5


def test_there_are_no_waves_on_land():
    desert = eoscribe.synthesize(ScoopRads, rows=10, over=(23, 10))
    assert desert.swh_ku is None or np.isnan(desert.swh_ku).all()
    assert np.isnan(desert.swh_ww3).all()
    assert np.isnan(eoscribe.synthesize(ScoopL2, rows=40, over=(23, 10)).swh_20hz).all()
