"""Positions that are not on the Earth, in a product that declares no facts."""

import numpy as np
import pytest

import eoscribe
from eoscribe import declare as d
from eoscribe.common.errors import UnderivableError
from tests.support import stored


def places(lat, lon, valid=(None, None)):
    row = d.Dimension("row", time="time")
    seconds = d.Epoch("2024-01-01", d.Real("f8", units="seconds since 2024-01-01"))

    @d.product(id="places", container=d.NetCDF("NETCDF4"), filename=d.FileName("places.nc"), position=("lat", "lon"))
    class Places(d.Product):
        time: d.Times = d.variable(row, seconds, "time")
        lat: d.Floats = d.variable(row, d.Real("f4", fill=-9999.0, valid=valid), "latitude")
        lon: d.Floats = d.variable(row, d.Real("f4", fill=-9999.0), "longitude")

    return Places(time=np.datetime64("2024", "s") + np.arange(len(lat)), lat=lat, lon=lon)


def found(target):
    return [(each.code, each.location, each.count) for each in eoscribe.validate(target).findings]


def test_an_impossible_position_is_a_warning_and_stops_a_strict_write(tmp_path):
    product = places([-999, 95, 0], [0, 0, 400])
    path = eoscribe.write(product, tmp_path)
    assert stored(path, "lat").tolist() == [-999, 95, 0]
    assert found(path) == found(product) == [("implausible", "lat", 2), ("implausible", "lon", 1)]
    assert eoscribe.validate(path).ok
    with pytest.raises(eoscribe.ProductError, match="2 values not on the Earth"):
        eoscribe.write(product, tmp_path / "strict", strict=True)
    with pytest.raises(eoscribe.ProductError, match="cannot be appended"), eoscribe.Writer(tmp_path, strict=True) as w:
        w.append(product)


def test_the_poles_either_way_of_counting_longitudes_and_missing_values_are_possible():
    assert found(places([-90, 90, np.nan], [-180, 360, np.nan])) == []


def test_a_valid_range_reports_an_impossible_position_alone(tmp_path):
    path = eoscribe.write(places([95, 0], [0, 0], valid=(-90, 90)), tmp_path, out_of_range="keep")
    assert found(path) == [("out-of-range", "lat", 1)]


@pytest.mark.parametrize(("lat", "cause"), [([100, 101], "swapped"), ([np.nan, np.nan], "every value is missing")])
def test_the_lack_of_a_bounding_box_names_its_cause(lat, cause):
    with pytest.raises(UnderivableError) as raised:
        d.bounding_box(places(lat, [1, 2]))
    assert cause in raised.value.finding.message
