"""Unusual times in a sample."""

import netCDF4
import numpy as np

import eoscribe
from eoscribe.synthetic import synthesize_series
from tests.rewrite.granules import Granule
from tests.scaffold.judging import declared


def granule(folder, seconds, origin):
    time = ("time",), np.array(seconds, "f8"), {"units": f"seconds since {origin}"}
    return Granule("granule.nc", {"time": time, "snr": (("time",), np.ones(len(seconds), "f4"), {})}).save(folder)


def test_an_epoch_may_have_a_fraction_of_a_second(tmp_path):
    path = granule(tmp_path, [0, 1, 2], "2021-03-04 00:00:00.499261785")
    product = eoscribe.read(path, declared(tmp_path, path)[0].cls)
    assert str(product.time[1]) == "2021-03-04T00:00:01.499261785"


def test_a_series_of_daily_analyses_advances_by_days(tmp_path):
    path = granule(tmp_path, [32400], "2021-03-04")
    with netCDF4.Dataset(path, "a") as file:
        file.setncatts({"time_coverage_start": "20210303T210000Z", "time_coverage_end": "20210304T210000Z"})
    layout = declared(tmp_path, path.rename(tmp_path / "20210304090000-L4.nc"))[0]
    names = [eoscribe.filename(product).name for product in synthesize_series(layout.cls, 2)]
    assert names == ["20210305090000-L4.nc", "20210306090000-L4.nc"]
