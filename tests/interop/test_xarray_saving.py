"""Datasets and trees are saved by xarray, and come back with the same values or are refused."""

import h5py
import netCDF4
import numpy as np
import pytest
import xarray

import eoscribe
from eoscribe import declare as d
from eoscribe.products import AscatNetcdf, ScoopRads
from tests.samples import ascat
from tests.schema.test_real_product_features import SECONDS, TIMES, TRACK, N, mine, two_rates
from tests.support import editing, every_product, quietly


@pytest.fixture(scope="module")
def zarr():
    yield pytest.importorskip("zarr")
    from zarr.core.sync import cleanup_resources

    cleanup_resources()  # or its thread runs on while other tests fork


@pytest.fixture(params=["netcdf", pytest.param("zarr", marks=pytest.mark.slow)])
def saved(request, tmp_path_factory):
    """Give a function that saves a dataset or a tree, and loads it again."""
    if request.param == "zarr":
        request.getfixturevalue("zarr")

    def save(data, **options):
        path = tmp_path_factory.mktemp("saved") / "data"
        opener = xarray.open_datatree if isinstance(data, xarray.DataTree) else xarray.open_dataset
        if request.param == "zarr":
            data.to_zarr(path, consolidated=False, zarr_format=3)
            options |= {"engine": "zarr", "consolidated": False}
        else:
            data.to_netcdf(path)
            options |= {"engine": "netcdf4"}
        with opener(path, **{"decode_timedelta": False} | options) as again:
            return again.load()

    return save


@pytest.fixture(params=[xarray.open_dataset, xarray.open_datatree])
def opened(request):
    def load(path, **options):
        with request.param(path, engine="eoscribe", **options) as data:
            return data.load()

    return load


def numbers_in(path):
    """Return each variable's dimensions, type, numbers and attributes, as netCDF4 has them."""

    def walk(group):
        for variable in group.variables.values():
            attributes = {name: repr(variable.getncattr(name)) for name in variable.ncattrs()}
            dimensions = [(dimension.group().path, dimension.name) for dimension in variable.get_dims()]
            numbers = repr(np.asarray(variable[...]).tolist())
            yield (group.path, variable.name), (dimensions, variable.dtype, numbers, attributes)
        for child in group.groups.values():
            yield from walk(child)

    with netCDF4.Dataset(path) as file:
        file.set_auto_maskandscale(False)
        return dict(walk(file))


def assert_rewritten(cls, data, path):
    with quietly():
        again = eoscribe.write(eoscribe.from_xarray(cls, data), path.parent / "again", overwrite=True)
    assert numbers_in(again) == numbers_in(path)


def add(group, name, dtype, dimensions, values, **attributes):
    variable = group.createVariable(name, dtype, dimensions, fill_value=attributes.pop("_FillValue", None))
    variable.set_auto_maskandscale(False)
    variable.setncatts(attributes)
    variable[...] = values


@pytest.mark.slow
@every_product
def test_every_product(tmp_path, layout, saved, opened):
    with quietly():
        path = eoscribe.write(eoscribe.synthesize(layout.cls, rows=3), tmp_path, sync=False)
        assert not eoscribe.diff(eoscribe.from_xarray(layout.cls, saved(opened(path))), path, steps=0)


def test_a_dataset_has_no_group_in_its_names(saved):
    product = two_rates()
    dataset = eoscribe.to_xarray(product)
    assert dict(dataset.sizes) == {"slow_time": 2, "fast_time": 3}
    assert not eoscribe.diff(eoscribe.from_xarray(type(product), saved(dataset)), product, steps=0)
    assert not eoscribe.diff(eoscribe.from_xarray(type(product), dataset.drop_attrs(deep=False)), product, steps=0)


def test_the_dimensions_of_earlier_releases_are_still_taken():
    product = two_rates()
    dataset = eoscribe.to_xarray(product).rename_dims(slow_time="slow/time", fast_time="fast/time")
    assert not eoscribe.diff(eoscribe.from_xarray(type(product), dataset), product, steps=0)


def test_a_group_that_defines_a_dimension_again(tmp_path, saved, opened):
    fast = d.Dimension("fast/time", time="fast_time")
    cls = mine(
        time=d.variable(TRACK, SECONDS, "time"),
        fast_time=d.variable(fast, SECONDS, "time", group="fast", name="time"),
        swh=d.variable(fast, d.Real("f4"), "wave height", group="fast/ku"),
        model_time=d.variable(TRACK, SECONDS, "time of the model", group="model", name="time"),
    )
    path = eoscribe.write(cls(time=TIMES[:2], fast_time=TIMES, swh=[1, 2, 3], model_time=TIMES[1:]), tmp_path)
    assert_rewritten(cls, saved(opened(path)), path)


@pytest.mark.filterwarnings("ignore:The data type .* does not have a Zarr V3 specification")
@pytest.mark.parametrize("options", [{}, {"decode_cf": False}], ids=["decoded", "raw"])
def test_extra_variables_come_back_as_they_were_stored(tmp_path, saved, opened, options):
    product = two_rates()
    path = eoscribe.write(product, tmp_path)
    with editing(path) as file:
        file.createDimension("n", 2)
        file["fast"].createDimension("side", 2)
        packing = {"scale_factor": np.float32(0.01), "add_offset": np.float32(273), "valid_range": np.int16([0, 900])}
        add(file, "swh", "i2", ["n"], [731, -1], _FillValue=-1, **packing)
        add(file["fast"], "gain", "f4", ["time", "side"], [[1.1, 2]] * 3, missing_value=np.float32(2))
        add(file["slow"], "gain", "i1", ["time"], [-3, -1], _FillValue=-1, _Unsigned="true")
        add(file["slow"], "start", "f8", ["time"], [86400, -9], _FillValue=-9, units="seconds since 2000-01-01 00:00")
        add(file["slow"], "count", "i8", [], 2**60 + 1, coordinates="time")
        add(file, "site", str, ["n"], np.array(["Kiruna", ""], object), _FillValue="NA")
        add(file["fast"], "code", "S1", ["time", "side"], np.array([["a", "b"]] * 3, "S1"), _FillValue=b" ")
        add(file, "day", "i4", ["n"], [1, 2], units="days since 2000-01-01", bounds="day_bounds")
        file.createDimension("ends", 2)
        add(file, "day_bounds", "i4", ["n", "ends"], [[1, 2], [2, 3]])
    assert_rewritten(type(product), saved(opened(path), **options), path)


def test_extra_variables_that_the_engine_was_asked_to_decode(tmp_path, opened):
    path = eoscribe.write(ascat(), tmp_path)
    with editing(path) as file:
        add(file, "sst", "i2", ["NUMROWS"], [1, 2, 3, 4, -1], _FillValue=-1, scale_factor=0.5)
    assert opened(path)["sst"].values.tolist() == [1, 2, 3, 4, -1]
    decoded = opened(path, mask_and_scale=True)
    np.testing.assert_array_equal(decoded["sst"], [0.5, 1, 1.5, 2, np.nan])
    assert_rewritten(AscatNetcdf, decoded, path)
    for unfit in (0.7, 1e6, -0.5):
        decoded["sst"].values[0] = unfit
        with pytest.raises(eoscribe.ProductError, match="sst: cannot be packed again"):
            eoscribe.from_xarray(AscatNetcdf, decoded)


def test_extra_times_that_xarray_rounds_are_refused(tmp_path, saved):
    path = eoscribe.write(ascat(), tmp_path)
    with editing(path) as file:
        add(file, "start", "f8", [], 0.1234567890123, units="seconds since 2000-01-01")
    dataset = eoscribe.to_xarray(eoscribe.read(path))
    with pytest.raises(eoscribe.ProductError, match=r"start: .*decode_times=False"):
        eoscribe.from_xarray(AscatNetcdf, saved(dataset))
    assert_rewritten(AscatNetcdf, saved(dataset, decode_times=False), path)


def test_two_kinds_of_missing_value_are_not_made_one(tmp_path, opened):
    path = eoscribe.write(ascat(), tmp_path)
    with editing(path) as file:
        add(file, "sst", "i2", ["NUMROWS"], [1, 2, 3, -2, -1], _FillValue=-1, missing_value=np.int16(-2))
    with pytest.warns(xarray.SerializationWarning), pytest.raises(eoscribe.ProductError, match="sst: has several"):
        eoscribe.from_xarray(AscatNetcdf, opened(path, mask_and_scale=True))


def test_wide_integers_keep_their_bits_or_are_refused(saved):
    cls = mine(ticks=d.variable(N, d.Whole("i8", fill=-1), "ticks"))
    dataset = eoscribe.to_xarray(cls(ticks=np.ma.array([2**53 + 1, 0], mask=[False, True])))
    with pytest.raises(eoscribe.ProductError, match=r"ticks: .*mask_and_scale=False"):
        eoscribe.from_xarray(cls, saved(dataset))
    assert eoscribe.from_xarray(cls, saved(dataset, mask_and_scale=False)).ticks.tolist() == [2**53 + 1, None]


def test_numbers_in_another_calendar_keep_it(saved):
    cls = mine(day=d.variable(N, d.Real("f8", units="days since 1950-01-01"), "day", calendar="noleap"))
    dataset = eoscribe.to_xarray(cls(day=[365 * 71]))
    assert str(saved(dataset)["day"].item()) == "2021-01-01 00:00:00"
    with pytest.raises(eoscribe.ProductError, match=r"day: .*decode_times=False"):
        eoscribe.from_xarray(cls, saved(dataset))
    assert eoscribe.from_xarray(cls, saved(dataset, decode_times=False)).day.tolist() == [365 * 71]


def test_text_and_missing_times(saved):
    times = d.Epoch("2000-01-01", d.Real("f8", fill=-1, units="seconds since 2000-01-01"))
    cls = mine(
        site=d.variable(N, d.Text(), "site"), some=d.variable(N, times, "some"), none=d.variable(N, times, "none")
    )
    product = cls(site=["Tromsø", ""], some=["2020-01-01T00:00:00.000001", "NaT"], none=["NaT", "NaT"])
    assert not eoscribe.diff(eoscribe.from_xarray(cls, saved(eoscribe.to_xarray(product))), product, steps=0)


def test_header_text_that_is_not_utf8(saved):
    product = ascat()
    product.header.institution = b"M\xe9t\xe9o".decode(errors="surrogateescape")
    again = eoscribe.from_xarray(AscatNetcdf, saved(eoscribe.to_xarray(product)))
    assert again.header.institution == product.header.institution


def test_hdf5_names_that_netcdf_does_not_take(tmp_path, saved, opened):
    cls = mine(d.HDF5(), cloud=d.variable(N, d.Real("f4"), "cloud", group="Data", name="% cloud"))
    path = eoscribe.write(cls(cloud=[5, 6]), tmp_path)
    with h5py.File(path, "a") as file:
        file["Data/(spare)"] = np.int16([7, 8, 9])
        file["Data/(spare)"].attrs["counts/s"] = np.int16(4)
    with quietly():
        again = eoscribe.write(eoscribe.from_xarray(cls, saved(opened(path))), tmp_path / "again")
    with h5py.File(again) as file:
        assert (file["Data/% cloud"][:].tolist(), file["Data/(spare)"][:].tolist()) == ([5, 6], [7, 8, 9])
        assert file["Data/(spare)"].attrs["counts/s"] == 4


def test_the_top_flag_has_the_sign_of_the_values():
    records = eoscribe.synthesize(ScoopRads, rows=3)
    records.flags = np.full(len(records.flags), 32768)
    flags = eoscribe.to_xarray(records)["flags"]
    assert flags.values[0] == flags.flag_masks[-1] == 32768
