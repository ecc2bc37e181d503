"""xarray keeps the first dataset's attributes, so it must not join numbers that are packed differently."""

import numpy as np
import pytest
import xarray

import eoscribe
from eoscribe.products import AscatNetcdf
from tests.interop.test_xarray_saving import add
from tests.rewrite.granules import plain_granule
from tests.rewrite.test_granules import bounds_in, physical, saved
from tests.samples import ascat
from tests.support import editing, quietly

ALONG_ROWS = {"engine": "eoscribe", "combine": "nested", "concat_dim": "NUMROWS"}
USUAL = {"data_vars": "all", "coords": "different", "compat": "equals"}
MINIMAL = {"data_vars": "minimal", "coords": "minimal", "compat": "override"}
HALVES = {"scale_factor": 0.5, "_FillValue": -1}


def granules(folder, *packings, dimensions=("NUMROWS",)):
    """Return consecutive files, each with the extra variable `sst` packed in one of these ways."""
    paths = []
    for number, packing in enumerate(packings):
        product = ascat()
        product.time += np.timedelta64(number, "m")
        paths.append(eoscribe.write(product, folder / str(number), sync=False))
        with editing(paths[-1]) as file:
            add(file, "sst", "i2", dimensions, [1, 2, 3, 4, -1] if dimensions else 4, **packing)
    return paths


@pytest.mark.parametrize("options", [USUAL, MINIMAL, MINIMAL | {"decode_coords": False}])
@pytest.mark.parametrize(
    "packings",
    [
        (HALVES, HALVES | {"scale_factor": 0.25}),
        (HALVES, HALVES | {"_FillValue": 4}),
        ({}, HALVES),
        (HALVES, {}),
        ({"Slope": 0.1}, {"Slope": 0.2}),
        ({"units": "days since 2021-07-05"}, {"units": "days since 2021-07-06"}),
    ],
    ids=["scale", "fill", "second", "first", "slope", "epoch"],
)
def test_extras_that_are_packed_differently_are_not_joined(tmp_path, packings, options):
    with pytest.raises(ValueError, match="eoscribe_own_packing"):
        xarray.open_mfdataset(granules(tmp_path, *packings), **ALONG_ROWS, **options)


@pytest.mark.parametrize("dimensions", [("NUMROWS",), ()])
def test_nor_are_the_datasets_of_products(tmp_path, dimensions):
    paths = granules(tmp_path, HALVES, {"scale_factor": 0.25}, dimensions=dimensions)
    with pytest.raises(ValueError, match="eoscribe_own_packing"):
        xarray.concat([eoscribe.to_xarray(eoscribe.read(path)) for path in paths], "NUMROWS", **USUAL)


def test_they_are_joined_once_they_are_unpacked_or_dropped(tmp_path):
    paths = granules(tmp_path, HALVES, {"scale_factor": 2.0, "_FillValue": 4})
    with xarray.open_mfdataset(paths, mask_and_scale=True, **ALONG_ROWS, **USUAL) as dataset:
        np.testing.assert_array_equal(dataset["sst"], [0.5, 1, 1.5, 2, np.nan, 2, 4, 6, np.nan, -2])
    with xarray.open_mfdataset(paths, drop_variables="sst", **ALONG_ROWS, **USUAL) as dataset:
        assert (set(dataset.coords), dataset.sizes["NUMROWS"]) == ({"time", "lat", "lon"}, 10)


def test_extras_that_are_packed_alike_are_joined_and_written(tmp_path):
    with xarray.open_mfdataset(granules(tmp_path, HALVES, HALVES), **ALONG_ROWS, **USUAL) as dataset, quietly():
        path = eoscribe.write(eoscribe.from_xarray(AscatNetcdf, dataset), tmp_path / "out")
        by_hand = dataset.drop_vars("sst").drop_attrs()
        assert eoscribe.from_xarray(AscatNetcdf, by_hand, header=ascat().header).time.shape[0] == 10
    np.testing.assert_array_equal(physical(path, "sst"), [0.5, 1, 1.5, 2, np.nan] * 2)
    assert list(eoscribe.read(path).extras.variables) == ["sst"]


@pytest.mark.slow
def test_extra_bounds_that_count_from_other_epochs_are_not_joined(tmp_path):
    sample = plain_granule(1, only_in_joining=(np.zeros(6), {}))
    del sample.variables["time_bnds"], sample.variables["time"][2]["bounds"]
    cls, _ = saved(tmp_path, [sample])
    paths = [plain_granule(day, only_in_joining=(np.zeros(6), {})).save(tmp_path / f"day{day}") for day in (2, 3)]
    datasets = [eoscribe.to_xarray(eoscribe.read(path, cls)) for path in paths]
    with pytest.raises(ValueError, match="eoscribe_own_meanings"):
        xarray.concat(datasets, "time", **USUAL)
    assert bounds_in(eoscribe.write(eoscribe.from_xarray(cls, datasets[1]), tmp_path / "out")) == bounds_in(paths[1])
