"""Every way in reads stored numbers as netCDF4 does, and time units as UDUNITS does."""

import contextlib
import functools
import random

import cf_units
import dask.array
import h5py
import netCDF4
import numpy as np
import pytest
import xarray
from packaging.version import Version

import eoscribe
from eoscribe import declare as d
from eoscribe.codecs.time_units import parse_time_units
from eoscribe.common.arrays import as_floats
from eoscribe.interop.data_files import read_data
from eoscribe.interop.header_toml import plain_header_value
from eoscribe.products import AscatBufr, AscatNetcdf, CfosatNrt, ScoopL1b, ScoopL1r, ScoopL2, ScoopRads
from eoscribe.schema import registry
from eoscribe.schema.product import layout_of
from tests.samples import ascat, cells
from tests.support import editing, quietly, said

IS_OLD_NETCDF4 = Version(netCDF4.__version__) < Version("1.7.6")
TYPES = ("i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8", "f4", "f8")
FIELDS = {
    AscatNetcdf: ("wind_speed", "wvc_index", "time"),
    CfosatNrt: ("model_dir", "wvc_lat", "num_ambigs"),
    ScoopRads: ("alt_cnes", "time"),
    ScoopL2: ("swh_20hz", "time_20hz"),
}
STEPS = {"seconds": 1, "s": 1, "msec": 1e-3, "minutes": 60, "hr": 3600, "days": 86400}
ORIGINS = (
    "2013-12-31",
    "2013-1-2 3:4:5.5",
    "2000-01-01T12:00:00Z",
    "1992-10-8 15:15:42.5 -6:00",
    "2020-01-01 00:00 GMT",
)


@functools.cache
def small(cls):
    return eoscribe.synthesize(cls, rows=5)


def draw_encoding(chance, is_time, shape):
    """Return stored numbers and their attributes, with some cells missing in the drawn way."""
    dtype = np.dtype(chance.choice(TYPES[2:] if is_time else TYPES))
    data = np.array([chance.randrange(1, 100) for _ in range(int(np.prod(shape)))], dtype).reshape(shape)
    number = chance.choice((np.float32, np.float64))
    attributes = chance.choice(({}, {"scale_factor": number(0.25)}, {"add_offset": number(-3.5)}))
    attributes = chance.choice(
        (attributes, {"scale_factor": number(0.125 if is_time else 0.01), "add_offset": number(7)})
    )
    if dtype.kind == "i" and dtype.itemsize < 8 and not is_time and chance.random() < 0.3:
        attributes["_Unsigned"] = "true"
        data.flat[3] = -5
    marks = {"_FillValue": 111, "missing_value": [112, 113], "never written": netCDF4.default_fillvals[dtype.str[1:]]}
    for name in chance.sample(sorted(marks), chance.randrange(3)):
        if name == "never written" and IS_OLD_NETCDF4 and (dtype.itemsize == 1 or "_Unsigned" in attributes):
            pytest.skip("before 1.7.6, netCDF4 has other default fills for bytes and for _Unsigned")
        if name != "never written":
            attributes[name] = np.array(marks[name], dtype)
        if name != "never written" or not is_time:
            data.flat[chance.randrange(3)] = np.array(marks[name], dtype).flat[-1]
    if is_time:
        attributes["units"] = f"{chance.choice(sorted(STEPS))} since {chance.choice(ORIGINS)}"
    return data, attributes


def with_encoding(product, name, data, attributes, folder):
    """Write a product, and copy it with netCDF4 into a file that stores one variable otherwise."""
    own_file, _ = said(eoscribe.write, product, folder, sync=False)
    with editing(own_file) as source, netCDF4.Dataset(folder / "other.nc", "w") as target:
        target.setncatts(source.__dict__)
        for dimension in source.dimensions.values():
            target.createDimension(dimension.name, len(dimension))
        for old in source.variables.values():
            values, own = (data, dict(attributes)) if old.name == name else (old[...], old.__dict__)
            new = target.createVariable(old.name, values.dtype, old.dimensions, fill_value=own.pop("_FillValue", None))
            new.set_auto_maskandscale(False)
            new.setncatts(own)
            new[...] = values
    return folder / "other.nc"


def ways_in(product, variable, path, stack):
    cls, name, field = type(product), variable.name, variable.field

    def assigned(values):
        copy = eoscribe.cut(product, slice(None))
        setattr(copy, field, values)
        return getattr(copy, field)

    def from_netcdf4(automatic):
        dataset = stack.enter_context(netCDF4.Dataset(path))
        dataset.set_auto_maskandscale(automatic)
        values = assigned(dataset[name])
        assert dataset[name].mask is automatic
        return values

    def dataset(**options):
        return xarray.load_dataset(path, decode_timedelta=False, **options)

    def from_xarray(**options):
        return getattr(eoscribe.from_xarray(cls, dataset(**options), header=product.header), field)

    def data_file():
        values = {entry.key: plain_header_value(entry.value(product)) for entry in layout_of(cls).header_fields}
        with quietly():  # of the attributes that are not used
            return read_data(path, layout_of(cls), values, use_attributes=False)

    ways = {
        "read": lambda: getattr(eoscribe.read(path), field),
        "data file": lambda: getattr(data_file(), field),
        "netCDF4": lambda: from_netcdf4(True),
        "raw netCDF4": lambda: from_netcdf4(False),
        "h5py": lambda: assigned(stack.enter_context(h5py.File(path))[name]),
        "raw DataArray": lambda: assigned(dataset(decode_cf=False)[name]),
        "DataArray": lambda: assigned(dataset(decode_times=False)[name]),
        "rows": lambda: assigned(list(dataset(decode_cf=False)[name])),
        "raw dataset": lambda: from_xarray(decode_cf=False),
        "dataset": lambda: from_xarray(decode_times=False),
    }
    if not variable.codec.is_time:
        lazy = lambda: dask.array.from_array(stack.enter_context(netCDF4.Dataset(path))[name], chunks=2, lock=True)  # noqa: E731
        ways["dask"] = lambda: assigned(lazy())
    return ways


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")  # the other libraries' notes on odd encodings
@pytest.mark.parametrize("seed", range(110))
def test_any_encoding_by_any_way_in_gives_what_netcdf4_gives(seed, tmp_path):
    chance = random.Random(seed)
    product = small(chance.choice(list(FIELDS)))
    variable = layout_of(product).by_field[chance.choice(FIELDS[type(product)])]
    data, attributes = draw_encoding(chance, variable.codec.is_time, getattr(product, variable.field).shape)
    path = with_encoding(product, variable.name, data, attributes, tmp_path)
    with netCDF4.Dataset(path) as dataset:
        expected = as_floats(dataset[variable.name][...])
    with contextlib.ExitStack() as stack:
        ways = ways_in(product, variable, path, stack)
        way = sorted(ways)[seed % len(ways)]
        found = ways[way]()
    if variable.codec.is_time:
        expected = cf_units.Unit(attributes["units"]).convert(expected, cf_units.Unit("seconds since 2000-01-01"))
        found = (found - np.datetime64("2000-01-01")) / np.timedelta64(1, "s")
    tolerance = {"rtol": 0, "atol": 1e-5} if variable.codec.is_time else {"rtol": 1e-6}
    np.testing.assert_allclose(as_floats(found), expected, **tolerance, err_msg=f"{way}: {data.dtype} {attributes}")


@pytest.mark.parametrize(
    "units",
    [
        *(f"{step} since {origin}" for step, origin in zip(STEPS, (*ORIGINS, "2000"), strict=True)),
        "seconds since 2000-1-1 00:00:00.0 0:00",
        "seconds since 1990-01-01 00:00:00.0 +00:00",
        "seconds since 1990-01-01 00:00:00 0",
        "hours since 2000-01-01 06:30 +0530",
        "seconds since 2000-01-01 12",
        "seconds since 20000101T010203",
        "days since 1858-11-17 00:00:00 UTC",
        "days since 0001-01-01",
        "days since 1582-10-04",
        "nanoseconds since 2021-07-05",
        "us since 2021-07-05",
    ],
)
def test_time_units_mean_what_udunits_says(units):
    parsed = parse_time_units(units)
    origin, later = cf_units.Unit(units).convert(np.array([0, 1e9]), cf_units.Unit("seconds since 1970-01-01"))
    assert parsed.origin / 1e9 == pytest.approx(origin, abs=1e-4)
    assert parsed.step == pytest.approx(later - origin, rel=1e-6)


@pytest.mark.parametrize(
    "units",
    [
        *(
            f"seconds since 2000-01-01{rest}"
            for rest in (" 00:00:00 PST", " 00:00:00 6:00", " -6:00", " TAI", " 25:00")
        ),
        *("seconds", "days", "months since 2000-01-01", "number of seconds since 2000-01-01", "seconds since launch"),
        "seconds since 2000-13-01",
    ],
)
def test_time_units_that_are_not_understood_are_refused(units, tmp_path):
    with editing(path := eoscribe.write(ascat(), tmp_path)) as file:
        file["time"].units = units
    with pytest.raises(eoscribe.ReadError, match="has the units"):
        eoscribe.read(path)


def test_whole_counts_give_times_to_the_nanosecond_and_xarrays_nat():
    counts = np.array([1625443560123456789, np.iinfo("i8").min, 1, 2, 3])
    time = ascat(time=xarray.DataArray(counts, attrs={"units": "nanoseconds since 1970-01-01"})).time[:2, 0]
    assert time.astype(str).tolist() == ["2021-07-05T00:06:00.123456789", "NaT"]
    with pytest.raises(eoscribe.ProductError, match="outside the years"):
        ascat(time=xarray.DataArray(counts, attrs={"units": "days since 1970-01-01"}))


@pytest.mark.parametrize(
    ("attributes", "words"),
    [
        ({"scale_factor": "0.01"}, "not a number"),
        ({"scale_factor": [0.1, 0.2]}, "not one finite number"),
        ({"missing_value": "-999"}, "not a number"),
        ({"_Unsigned": "maybe"}, "_Unsigned"),
        ({"unit": "knots"}, "knots"),
    ],
)
def test_what_is_not_understood_is_refused(attributes, words):
    array = xarray.DataArray(cells(7, "i2"), attrs=attributes)
    for given in (array, list(array)):
        with pytest.raises(eoscribe.ProductError, match=words):
            ascat(wind_speed=given)


def test_an_array_from_no_file_has_no_default_fill():
    counts = xarray.DataArray(np.full(small(ScoopL1b).i2q2_meas_ku.shape, 65535, "u2"))
    product = eoscribe.cut(small(ScoopL1b), slice(None))
    product.i2q2_meas_ku = counts
    assert product.i2q2_meas_ku.min() == 65535


def test_the_short_forms_of_bufr_are_read_likewise():
    source = small(AscatBufr)
    fields = {name: getattr(source, name) for name in ("header", "time", "latitude", "longitude", "orbit_number")}
    packed = xarray.DataArray(np.full(source.latitude.shape, 750, "i2"), attrs={"scale_factor": 0.01})
    assert AscatBufr(**fields, wind_speed=packed, wind_direction=packed).wind_speed[0, 0, 0] == 7.5
    with pytest.raises(eoscribe.ProductError, match="knots"):
        AscatBufr(**fields, wind_speed=packed.assign_attrs(units="knots"), wind_direction=packed)


def test_variables_of_a_products_own_file_are_right_or_refused(tmp_path):
    product = eoscribe.cut(small(ScoopL1r), slice(None))
    product.waveform_20hz[0, 0, :2] = 1, 0  # stored as netCDF's default fill, and as ours
    path = eoscribe.write(product, tmp_path)
    with netCDF4.Dataset(path) as file:
        for source in (file, xarray.load_dataset(path, decode_timedelta=False)):
            product.corr_status_flags = source["corr_status_flags"]
            assert product.corr_status_flags.tolist() == small(ScoopL1r).corr_status_flags.tolist()
            with pytest.raises(eoscribe.ProductError, match="not UTC"):
                product.time = source["time"]
        product.waveform_20hz = file["waveform_20hz"]
    assert product.waveform_20hz[0, 0, :2].tolist() == eoscribe.read(path).waveform_20hz[0, 0, :2].tolist() == [1, 0]


def test_a_file_that_has_lost_its_packing_is_read_as_it_is_with_a_warning(tmp_path):
    with editing(path := eoscribe.write(ascat(), tmp_path)) as file:
        del file["wind_speed"].scale_factor, file["wind_speed"].add_offset
    product, [finding] = said(eoscribe.read, path)
    assert (product.wind_speed[0, 0], finding.location) == (750, "wind_speed")


@pytest.mark.parametrize("numbers", [[2**55 + 1, None, 3], [2**63 + 1, None, 2**64 - 3], [2**63 + 1, 0, 1]])
def test_64_bit_integers_keep_their_last_bit(numbers, tmp_path, monkeypatch):
    monkeypatch.setattr(registry, "LAYOUTS", dict(registry.LAYOUTS))
    row, seconds = d.Dimension("time", time="time"), d.Real("f8", units="seconds since 2000-01-01")

    @d.product(id="words", container=d.NetCDF("NETCDF4"), filename=d.FileName("words.nc"))
    class Words(d.Product):
        time: d.Times = d.variable(row, d.Epoch("2000-01-01", seconds), "time")
        word: d.Integers = d.variable(row, d.Whole("u8", fill=2**64 - 1), "word")

    product = Words(time=["2020-01-01", "2020-01-02", "2020-01-03"], word=numbers)
    joined = eoscribe.concat([eoscribe.cut(product, slice(1)), eoscribe.cut(product, slice(1, 3))])
    path = eoscribe.write(eoscribe.from_xarray(Words, eoscribe.to_xarray(joined)), tmp_path)
    with netCDF4.Dataset(path) as file:
        assert file["word"][:].tolist() == eoscribe.read(path).word.tolist() == numbers
