"""What real products need of a declaration. netCDF4 and h5py judge the files."""

import pydoc
import shutil
import subprocess

import cftime
import h5py
import netCDF4
import numpy as np
import pytest
import xarray

import eoscribe
from eoscribe import declare as d
from eoscribe.products import ScoopL1b
from eoscribe.synthetic import FAULTS, generator, write_faulty
from tests.samples import cells, nrt
from tests.support import editing, found, refusal, run, said, stored

N = d.Dimension("n")
TRACK = d.Dimension("time", time="time")
SECONDS = d.Epoch("2000-01-01", d.Real("f8", units="seconds since 2000-01-01"))
TIMES = np.datetime64("2020-01-01T00:00:00") + np.arange(3) * np.timedelta64(1, "s")


def mine(container=None, *, id="mine", position=None, header=None, **lines):
    """Declare a product from its lines."""
    annotations = {name: d.Floats for name, line in lines.items() if hasattr(line, "metadata")}
    annotations |= {"header": header} if header else {}
    body = type(id.title(), (d.Product,), {"__annotations__": annotations, "__doc__": "Mine.", **lines})
    name = d.FileName(f"{id}.nc")
    return d.product(id=id, container=container or d.NetCDF("NETCDF4"), filename=name, position=position)(body)


def two_rates():
    @d.declared
    class Header(d.Header):
        rate: int = d.item(d.Whole("i2"), "Rate", default=20, name="fast/rate")

    slow, fast = d.Dimension("slow/time", time="time", unlimited=True), d.Dimension("fast/time", time="fast_time")
    cls = mine(
        header=Header,
        time=d.variable(slow, SECONDS, "time", group="slow"),
        fast_time=d.variable(fast, SECONDS, "time", group="fast", name="time"),
        swh=d.variable(fast, d.Real("u2", scale=0.001, fill=65535, units="m"), "wave <height>", group="fast/ku"),
    )
    return cls(header=Header(), time=TIMES[::2], fast_time=TIMES, swh=[1, np.nan, 40])


@pytest.mark.parametrize("compress", [False, True])
def test_groups_have_their_own_attributes_and_dimensions(tmp_path, compress):
    product = two_rates()
    path = eoscribe.write(product, tmp_path, compress=compress)
    with netCDF4.Dataset(path) as file:
        slow, fast = file["slow"].dimensions["time"], file["fast"].dimensions["time"]
        assert (len(slow), slow.isunlimited(), len(fast), fast.isunlimited()) == (2, True, 3, False)
        assert (file["fast"].rate, file["fast/ku/swh"][:].tolist()) == (20, [1, None, 40])
    assert found(path) == set()
    assert not eoscribe.diff(eoscribe.from_xarray(type(product), eoscribe.to_xarray(product)), path)


@pytest.mark.skipif(not shutil.which("ncgen"), reason="needs ncgen")
def test_the_cdl_of_groups_is_sound(tmp_path):
    two_rates()
    (tmp_path / "a.cdl").write_text(run("template", "mine", "--cdl").stdout)
    subprocess.run(["ncgen", "-k", "nc4", "-o", "a.nc", "a.cdl"], cwd=tmp_path, check=True)
    with netCDF4.Dataset(tmp_path / "a.nc") as file:
        assert (file["fast/ku/swh"].dtype, file["fast"].rate) == (np.uint16, 20)


def test_a_built_in_netcdf4_product_keeps_a_files_groups(tmp_path):
    path = eoscribe.write(eoscribe.synthesize(ScoopL1b, rows=3), tmp_path)
    with editing(path) as file:
        file.createGroup("qa").createVariable("score", "i4")[...] = 7
        file["qa"].note = "checked"
        file.createGroup("spare")
    with netCDF4.Dataset(eoscribe.write(eoscribe.read(path), tmp_path / "again")) as file:
        assert (file["qa/score"][...], file["qa"].note, set(file.groups)) == (7, "checked", {"qa", "spare"})


def test_a_dimension_that_a_group_cannot_see_is_refused(tmp_path):
    cls = mine(a=d.variable(d.Dimension("one/n"), d.Real("f4"), "a", group="other"))
    assert "cannot use the dimension one/n" in refusal(cls(a=[1]), tmp_path)["other/a"].message


@pytest.mark.parametrize("kind", ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET"])
@pytest.mark.parametrize("has_neighbour", [False, True])
def test_netcdf3_records(tmp_path, kind, has_neighbour):
    row, numbers = d.Dimension("row", unlimited=True), np.arange(15).reshape(5, 3)
    lines = {"a": d.variable((row, N), d.Whole("i1"), "a"), "fixed": d.variable(N, d.Real("f8"), "fixed")}
    lines |= {"b": d.variable(row, d.Whole("i2"), "b")} if has_neighbour else {}
    cls = mine(d.NetCDF(kind), **lines)
    path = eoscribe.write(cls(a=numbers, fixed=0.5, **({"b": 9} if has_neighbour else {})), tmp_path)
    with editing(path) as file:
        assert (file.data_model, file["a"][:].tolist(), file["fixed"][:].tolist()) == (
            kind,
            numbers.tolist(),
            [0.5] * 3,
        )
        file["a"][5] = 100
    assert eoscribe.read(path).a[:, 2].tolist() == [2, 5, 8, 11, 14, 100]


def test_text_variables(tmp_path):
    cls = mine(
        time=d.variable(TRACK, SECONDS, "time"),
        code=d.variable(TRACK, d.Text(4, characters="length"), "code"),
        remark=d.variable(TRACK, d.Text(), "remark", default=d.MISSING),
        site=d.variable((), d.Text(), "site"),
    )
    product = cls(time=TIMES, code=["ab", "côt", None], site="Brest")
    product.remark[1] = "longer than the others ☃"
    with netCDF4.Dataset(path := eoscribe.write(product, tmp_path)) as file:
        assert netCDF4.chartostring(file["code"][:], "utf-8").tolist() == ["ab", "côt", ""]
        assert (file["remark"][:].tolist(), file["site"][...]) == (["", "longer than the others ☃", ""], "Brest")
    with eoscribe.Writer(tmp_path / "blocks") as writer:
        for rows in (slice(1), slice(1, 3)):
            writer.append(eoscribe.read(path, rows=rows))
    assert not eoscribe.diff(writer.path, product)
    with xarray.open_dataset(path, engine="eoscribe") as dataset:
        assert not eoscribe.diff(eoscribe.from_xarray(cls, dataset), product)
    product.code[0] = "côte"
    assert "longer than 4 bytes" in refusal(product, tmp_path / "none")["code"].message
    with pytest.raises(eoscribe.ProductError, match="must hold text, not 5"):
        product.code = ["a", 5, "b"]


def test_unsigned_numbers_in_a_signed_type_and_a_nan_fill(tmp_path):
    cls = mine(
        d.NetCDF("NETCDF3_CLASSIC"),
        a=d.variable(N, d.Real("u2", scale=0.5, fill=65535, valid=(0, 30000)), "a", _Unsigned="true"),
        b=d.variable(N, d.Real("f4", fill=np.nan), "b"),
    )
    path = eoscribe.write(cls(a=[25000, np.nan], b=[1, np.nan]), tmp_path)
    with netCDF4.Dataset(path) as file:
        assert (file["a"].dtype, file["a"][:].tolist(), file["b"][:].tolist()) == (np.int16, [25000, None], [1, None])
        assert np.isnan(file["b"]._FillValue)
    assert (eoscribe.read(path).a[0], found(path)) == (25000, set())


def test_a_value_that_another_mark_would_hide_is_refused(tmp_path):
    cls = mine(a=d.variable(N, d.Real("i2", fill=-1), "a", missing_value=np.int16(-9)))
    assert refusal(cls(a=[3, -9]), tmp_path)["a"].index == (1,)


@pytest.mark.parametrize(
    ("dtype", "units", "origin"),
    [
        ("f8", "days since 1950-01-01", "1950-01-01"),
        ("i4", "minutes since 2019-12-31 18:00 -06:00", "2020-01-01"),
        ("i8", "microseconds since 1601-01-01", "1601-01-01"),
        ("f8", "hours since 0001-01-01", "0001-01-01"),
        ("u4", "milliseconds since 2020-01-01", "2020-01-01"),
    ],
)
def test_times_in_any_unit(tmp_path, dtype, units, origin):
    times = np.array(["2020-01-01T06:00", "2020-02-03T18:45"], "M8[us]")
    cls = mine(time=d.variable(TRACK, d.Epoch(origin, d.Real(dtype, units=units)), "time"))
    path = eoscribe.write(cls(time=times), tmp_path)
    assert stored(path, "time").tolist() == cftime.date2num(times.tolist(), units, "standard").tolist()
    assert eoscribe.read(path).time.astype("M8[us]").tolist() == times.tolist()


def test_nanoseconds_keep_their_last_digit(tmp_path):
    codec = d.Epoch("1970-01-01", d.Real("i8", units="nanoseconds since 1970-01-01"))
    path = eoscribe.write(mine(time=d.variable(TRACK, codec, "time"))(time=["2020-01-01T00:00:00.000000001"]), tmp_path)
    assert stored(path, "time").tolist() == eoscribe.read(path).time.view("i8").tolist() == [1577836800000000001]


def test_tai(tmp_path):
    codec = d.TaiEpoch("2020-01-01", d.Real("i4", units="milliseconds since 2020-01-01"))
    path = eoscribe.write(mine(time=d.variable(TRACK, codec, "time"))(time=TIMES), tmp_path)
    assert stored(path, "time").tolist() == [37000, 38000, 39000]
    assert (eoscribe.read(path).time == TIMES).all()


def swath_with_offsets(times="times"):
    cell = (d.Dimension("one", 1), d.Dimension("nj", time=times), d.Dimension("ni", 2))
    return mine(
        position=("lat", "lon"),
        time=d.variable(cell[0], SECONDS, "reference time"),
        dtime=d.variable(cell, d.Real("i2", fill=-1, valid=(0, 900), units="second"), "offsets"),
        lat=d.variable(cell[1:], d.Real("f4", valid=(-90, 90)), "latitude"),
        lon=d.variable(cell[1:], d.Real("u2", scale=0.01, valid=(0, 360), longitude=True), "longitude"),
        sst=d.variable(cell, d.Real("i2", scale=0.01, offset=273.15, fill=-32768, valid=(270, 320), units="K"), "sst"),
        times=d.OffsetTimes("time", "dtime"),
    )


def test_a_reference_time_with_offsets():
    cls = swath_with_offsets()
    swath = cls(time=TIMES[:1], dtime=[[[0, 1], [10, np.nan], [20, 21]]], lat=0, lon=0, sst=280)
    assert (d.first_time(swath), d.last_time(swath)) == (TIMES[0], np.datetime64("2020-01-01T00:00:21"))
    assert eoscribe.cut(swath, start="2020-01-01T00:00:10").dtime[0, :, 0].tolist() == [10, 20]
    later = cls(time=["2020-01-02"], dtime=swath.dtime, lat=0, lon=0, sst=280)
    with pytest.raises(eoscribe.ProductError, match='time: is "2020-01-01T00:00:00" in one product'):
        eoscribe.concat([swath, later])
    with pytest.raises(TypeError, match="time does not run along nj"):
        swath_with_offsets("time")


def test_times_that_are_split_into_fields():
    parts = {"year": 2020, "month": 2, "day": [29, 30, 1], "hour": 23, "minute": 59, "second": [58.5, 0, np.nan]}
    scan = d.Dimension("scan", time="time")
    cls = mine(time=d.CalendarTimes(*parts), **{name: d.variable(scan, d.Real("f4"), name) for name in parts})
    assert cls(**parts).time.astype("M8[ms]").astype(str).tolist() == ["2020-02-29T23:59:58.500", "NaT", "NaT"]
    made = eoscribe.synthesize(cls, rows=2, start="2023-12-31T23:59:59")
    assert (made.year.tolist(), made.second.tolist()) == ([2023, 2024], [59, 0])


def test_an_attributes_function_cannot_drop_the_packing(tmp_path):
    container = d.NetCDF("NETCDF4", lambda variable, _: {"long_name": variable.long_name})
    cls = mine(container, a=d.variable(N, d.Real("i2", scale=0.01, offset=1, fill=-1), "a"))
    with netCDF4.Dataset(path := eoscribe.write(cls(a=[3.5, np.nan]), tmp_path), "a") as file:
        assert file["a"][:].tolist() == [3.5, None]
        for name in ("scale_factor", "add_offset", "_FillValue"):  # as release 0.1.0 wrote it
            file["a"].delncattr(name)
    np.testing.assert_array_equal(eoscribe.read(path).a, [3.5, np.nan])


@pytest.mark.parametrize("scales", [False, True])
def test_plain_hdf5(tmp_path, scales):
    @d.declared
    class Header(d.Header):
        bins: int = d.item(d.Whole("i4"), "Bins", default=3, name="Swath 1/Number of bins")

    height = d.Dimension("height (m)", unlimited=True)
    cls = mine(
        d.HDF5(scales=scales, text="variable", number_shape=(1,), compress=True),
        header=Header,
        height=d.variable(height, d.Real("f4", units="m"), "", name="height (m)"),
        z=d.variable((N, height), d.Real("u1", scale=0.5, fill=255), "Z", group="Swath 1", attributes={"group": 2}),
    )
    path = eoscribe.write(cls(header=Header(), height=[1, 2, 3], z=np.full((900, 3), 7.5)), tmp_path)
    with h5py.File(path) as file:
        z = file["Swath 1/z"]
        assert (z[0].tolist(), z.compression, z.maxshape, z.attrs["long_name"]) == ([15] * 3, "gzip", (900, None), "Z")
        assert (z.attrs["group"].tolist(), file["Swath 1"].attrs["Number of bins"].tolist()) == ([2], [3])
        assert [scale.name for scale in z.dims[1].values()] == ["/height (m)"] * scales
    assert (eoscribe.read(path).z[5, 1], found(path)) == (7.5, set())


def test_a_rewrite_says_when_two_marks_of_a_missing_value_become_one(tmp_path):
    cls = mine(d.NetCDF("NETCDF4", keep_storage=True), a=d.variable(N, d.Real("f4", fill=-999), "a"))
    with editing(path := eoscribe.write(cls(a=[1, np.nan]), tmp_path)) as file:
        file["a"][0] = np.nan
    _, [finding] = said(eoscribe.write, eoscribe.read(path), tmp_path / "again")
    assert "a with nan for missing becomes -999" in finding.message


def test_a_conversion():
    source = mine(id="kelvin", kelvin=d.variable(N, d.Real("f4"), "t"))
    target = mine(id="celsius", celsius=d.variable(N, d.Real("f4"), "t"))
    d.conversion(source, target)(lambda product: [target(celsius=product.kelvin - 273)])
    assert eoscribe.convert(source(kelvin=[274]), target)[0].celsius.tolist() == [1]


def test_one_number_stands_for_a_whole_variable():
    winds = nrt(wind_speed_selection=5, wvc_quality=np.ma.masked)
    winds.model_speed = 6.5
    winds.model_speed[0, 0] = 1
    assert (winds.wind_speed_selection.tolist(), winds.model_speed.sum()) == (cells(5).tolist(), 6.5 * 209 + 1)
    assert winds.wvc_quality.mask.shape == (5, 42) and winds.wvc_quality.mask.all()


def test_help_and_notebooks_show_the_fields():
    product = two_rates()
    assert "swh (fast/time) [m]: wave <height>" in pydoc.render_doc(type(product))
    cells = [cell.rpartition(">")[2] for cell in product._repr_html_().split("</td>")]
    assert cells[-5:-1] == ["swh", "fast/time", "m", "wave &lt;height&gt;"]


def test_write_can_ignore_unknown_variables(tmp_path):
    mine(a=d.variable(N, d.Real("f4"), "a"), b=d.variable(N, d.Real("f4"), "b"))
    np.savez(tmp_path / "data.npz", a=[1, 2], b=3, debug=[0])
    (tmp_path / "header.toml").write_text("#")
    command = "write", "mine", "--data", tmp_path / "data.npz", "--header", tmp_path / "header.toml", "-o", tmp_path
    assert "debug: is not a variable of mine" in run(*command).stderr
    assert stored(run(*command, "--ignore-unknown").stdout.strip(), "b").tolist() == [3, 3]


def test_synthetic_data_from_the_declaration_alone(tmp_path):
    cls = swath_with_offsets()
    swath = eoscribe.synthesize(cls, rows=2000, start="2021-05-05")
    assert found(eoscribe.write(swath, tmp_path)) == set()
    assert (d.first_time(swath), (np.diff(swath.dtime[0, :, 0]) >= 0).all()) == (np.datetime64("2021-05-05"), True)
    north, east = np.radians(swath.lat[[0, -1], 0]), np.radians(swath.lon[[0, -1], 0])
    arc = np.arccos(np.sin(north).prod() + np.cos(north).prod() * np.cos(east[1] - east[0]))
    assert 6.4 < 6371 * arc / swath.dtime.max() < 7.2  # km/s
    assert 270 < swath.sst.min() < swath.sst.max() - 5 < 315 and np.abs(np.diff(swath.sst, axis=1)).max() < 0.5
    assert eoscribe.diff(swath, eoscribe.synthesize(cls, seed=1, rows=2000, start="2021-05-05"))


@pytest.mark.parametrize("fault", ["all-missing", "time-backwards", "out-of-range", "missing-variable", "wrong-type"])
def test_faults_apply(tmp_path, fault):
    path = write_faulty(eoscribe.synthesize(swath_with_offsets(), rows=9), tmp_path, fault)
    assert FAULTS[fault].code in {code for code, _ in found(path)}


def test_a_better_generator():
    cls = mine(time=d.variable(TRACK, SECONDS, "time"))
    generator(cls, start="2001-02-03")(lambda request: cls(time=[request.start] * request.rows))
    assert eoscribe.synthesize(cls, rows=2).time.astype("M8[D]").astype(str).tolist() == ["2001-02-03"] * 2
