"""What a granule has of its own survives xarray."""

import netCDF4
import numpy as np
import pytest
import xarray

import eoscribe
from tests.rewrite.granules import ROWS, family, plain_granule
from tests.rewrite.test_granules import COUNTS, bounds_in, packed, physical, saved
from tests.scaffold.judging import differences, seen_by_netcdf4


def sloped(day, slope):
    return plain_granule(day, tb=(COUNTS, {"Slope": slope, "units": "K"}))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_a_family_through_the_engine(tmp_path, seed):
    cls, paths = saved(tmp_path, family(seed, "NETCDF4"))
    for number, path in enumerate(paths):
        with xarray.open_dataset(path, engine="eoscribe") as dataset:
            again = eoscribe.write(eoscribe.from_xarray(cls, dataset), tmp_path / f"out{number}", sync=False)
        assert differences(seen_by_netcdf4, path, again) == {}


@pytest.mark.parametrize("options", [{}, {"decode_cf": False}, {"engine": "eoscribe"}])
def test_a_granule_that_xarray_opened(tmp_path, options):
    seconds = np.arange(ROWS, dtype="f4")
    granules = [
        plain_granule(
            day,
            tb=(COUNTS, {"Slope": 0.01 * day, "input_file": f"raw{day}"}),
            height=(COUNTS, {"scale_factor": 0.03 / day, "_FillValue": COUNTS[day], "units": "m"}),
            lag=(seconds, {"units": f"seconds since 2024-03-0{day}"}),
        )
        for day in (1, 2)
    ]
    cls, paths = saved(tmp_path, granules)
    product = eoscribe.from_xarray(cls, xarray.load_dataset(paths[1], **options))
    assert differences(seen_by_netcdf4, paths[1], eoscribe.write(product, tmp_path / "out")) == {}


def test_granules_opened_together_have_their_values_and_bounds(tmp_path):
    cls, paths = saved(tmp_path, [packed(1, 0.01), packed(2, 0.02, "minutes")])
    with xarray.open_mfdataset(paths, engine="eoscribe", data_vars="all") as dataset:
        assert dataset["time_bnds"].values[ROWS, 0] == np.datetime64("2024-03-02")
        path = eoscribe.write(eoscribe.from_xarray(cls, dataset), tmp_path / "out")
    np.testing.assert_allclose(physical(path, "tb"), [*COUNTS * 0.01, *COUNTS * 0.02])
    assert bounds_in(path) == bounds_in(paths[0]) + bounds_in(paths[1])


@pytest.mark.parametrize("slopes", [(0.01, 0.02), (0.02, 0.01), (0.02, 0.03)])
@pytest.mark.parametrize("options", [{}, {"data_vars": "minimal", "coords": "minimal", "compat": "override"}])
def test_granules_with_another_slope_are_refused(tmp_path, slopes, options):
    cls, paths = saved(tmp_path, [sloped(1, 0.01), sloped(2, slopes[0]), sloped(3, slopes[1])])
    with (
        pytest.raises(ValueError, match=r"eoscribe_own_meanings|tb:Slope"),
        xarray.open_mfdataset(paths[1:], engine="eoscribe", **options) as dataset,
    ):
        eoscribe.from_xarray(cls, dataset)


def test_granules_with_one_slope_of_their_own_are_joined(tmp_path):
    cls, paths = saved(tmp_path, [sloped(1, 0.01), sloped(2, 0.02), sloped(3, 0.02)])
    with xarray.open_mfdataset(paths[1:], engine="eoscribe", data_vars="all") as dataset:
        assert eoscribe.from_xarray(cls, dataset).extras.variable_attributes == {"tb": {"Slope": 0.02}}


@pytest.mark.parametrize("engine", ["eoscribe", "netcdf4"])
def test_granules_opened_together_are_not_rounded_to_the_first_ones_step(tmp_path, engine):
    cls, paths = saved(tmp_path, [packed(1, 0.02), packed(2, 0.01)])
    with xarray.open_mfdataset(paths, engine=engine, data_vars="all") as dataset:
        with pytest.raises(eoscribe.ProductError, match="tb: comes from granules with different packings"):
            eoscribe.write(eoscribe.from_xarray(cls, dataset), tmp_path / "out")
        dataset["tb"] = dataset["tb"] * 1.0001
        assert eoscribe.write(eoscribe.from_xarray(cls, dataset), tmp_path / "out").exists()


def test_the_actual_range_of_a_cut_is_in_the_granules_packing(tmp_path):
    cls, paths = saved(tmp_path, [packed(day, day * 0.01, actual_range=COUNTS[[0, -1]]) for day in (1, 2)])
    part = eoscribe.cut(eoscribe.read(paths[1], cls), rows=slice(1, 3))
    with netCDF4.Dataset(eoscribe.write(part, tmp_path / "out")) as file:
        assert file["tb"].actual_range.tolist() == [14001, 14002]
