"""Tables, enum types, links, groups and fine times of a sample: in a rewrite, and in a new product."""

import runpy

import h5py
import netCDF4
import numpy as np
import pytest

import eoscribe
from tests.scaffold.judging import declared, differences, seen_by_h5py, seen_by_netcdf4
from tests.support import run, said

SECONDS = "seconds since 2024-06-01 00:00:00"
SKY = {"clear": 0, "cloudy": 2}


def track(path, times=(0, 10, 20, 30), units=SECONDS):
    file = netCDF4.Dataset(path, "w")
    file.createDimension("row", len(times))
    file.createVariable("time", "f8", "row")[:] = times
    file["time"].units = units
    return file


def written(product, folder):
    path, findings = said(eoscribe.write, product, folder, sync=False)
    assert findings == []
    return path


def rewrites(sample, cls, folder):
    """Yield a file's rewrite, and that through xarray."""
    product = eoscribe.read(sample, cls)
    yield written(product, folder / "again")
    yield written(eoscribe.from_xarray(cls, eoscribe.to_xarray(product)), folder / "xarray")


def new_file(layout, folder):
    return said(eoscribe.write, eoscribe.synthesize(layout.cls), folder / "new", sync=False)[0]


def test_a_netcdf_enum_type(tmp_path):
    with track(sample := tmp_path / "a.nc") as file:
        kind = file.createEnumType("u1", "sky_t", SKY)
        file.createGroup("types").createEnumType("i2", "unused_t", {"one": 1})
        file.createGroup("data").createVariable("sky", kind, "row", fill_value=255)[:3] = np.uint8([0, 2, 2])
    layout, _, notes = declared(tmp_path, sample)
    assert notes == ""
    assert layout.by_field["sky"].codec.enum.CLOUDY == 2
    for path in rewrites(sample, layout.cls, tmp_path):
        assert differences(seen_by_netcdf4, sample, path) == {}
        with netCDF4.Dataset(path) as file:
            assert (file["data/sky"].datatype.name, file["data/sky"].datatype.enum_dict) == ("sky_t", SKY)
            assert file["types"].enumtypes["unused_t"].enum_dict == {"one": 1}
    with netCDF4.Dataset(new_file(layout, tmp_path)) as file:
        assert file["data/sky"].datatype.enum_dict == SKY


@pytest.mark.parametrize("options", [{}, {"compression": "gzip", "maxshape": (None,)}])
def test_an_hdf5_table(tmp_path, options):
    members = [("pressure", ">f8"), ("name", "S5"), ("wind", "f4", (2,)), ("good", "?")]
    row = np.dtype([*members, ("sky", h5py.enum_dtype(SKY, "u1")), ("remark", h5py.string_dtype())], align=True)
    rows = np.array([(1000.0 - n, b"ab", (n, 2), n % 2, 2, f"n\u00b0 {n}") for n in range(300)], row)
    with h5py.File(sample := tmp_path / "a.h5", "w") as file:
        file.create_dataset("up/levels", data=rows, **options).attrs["title"] = "Levels"
    layout, _, notes = declared(tmp_path, sample)
    product = eoscribe.read(sample)
    assert (notes, product.pressure[2], product.wind[3].tolist(), product.remark[1]) == ("", 998, [3, 2], "n\u00b0 1")
    for path in rewrites(sample, layout.cls, tmp_path):
        with h5py.File(sample) as old, h5py.File(path) as new:
            table = new["up/levels"]
            assert table.id.get_type() == old["up/levels"].id.get_type()
            assert (table.maxshape, table.compression) == (old["up/levels"].maxshape, options.get("compression"))
            assert dict(table.attrs) == {"title": "Levels"}
            assert all(np.array_equal(table[name], old["up/levels"][name]) for name in row.names)
    product.pressure = 5.0
    with h5py.File(written(product, tmp_path / "edited")) as file:
        assert set(file["up/levels"]["pressure"]) == {5}
    with h5py.File(new_file(layout, tmp_path)) as file:
        assert (file["up/levels"].dtype.names, file["up/levels"].attrs["title"]) == (row.names, "Levels")


def test_complex_numbers_and_a_table_of_one_row(tmp_path):
    with h5py.File(sample := tmp_path / "a.h5", "w") as file:
        file["echo"] = np.arange(12, dtype="c8").reshape(3, 4) * (1 + 2j)
        file["orbit"] = np.array((7, 0.5), [("number", "i4"), ("phase", "f4")])
    layout, _, _ = declared(tmp_path, sample)
    for path in rewrites(sample, layout.cls, tmp_path):
        assert differences(seen_by_h5py, sample, path) == {}


@pytest.mark.parametrize("zlib", [False, True])
def test_a_netcdf_table_follows_a_cut_and_a_join(tmp_path, zlib):
    row = np.dtype([("count", "i2"), ("wind", "f8", (2,)), ("name", "S1", (3,))], align=True)
    rows = np.array([(n, (n, -n), (b"a", b"b", b"")) for n in range(4)], row)
    with track(sample := tmp_path / "a.nc") as file:
        table = file.createVariable("obs", file.createCompoundType(row, "obs_type"), "row", zlib=zlib)
        table.set_auto_chartostring(False)
        table[:] = rows
        table.comment = "As measured"
    layout, _, notes = declared(tmp_path, sample)
    product = eoscribe.read(sample)
    pieces = [eoscribe.cut(product, slice(0, 1)), eoscribe.cut(product, slice(1, 4))]
    expected = dict.fromkeys(rewrites(sample, layout.cls, tmp_path), rows)
    expected[written(eoscribe.concat(pieces), tmp_path / "joined")] = rows
    expected[written(pieces[1], tmp_path / "cut")] = rows[1:]
    assert notes == ""
    for path, kept in expected.items():
        with netCDF4.Dataset(path) as file:
            file.set_auto_chartostring(False)
            table = file["obs"]
            assert (table.datatype.name, table.comment, list(file.dimensions)) == ("obs_type", "As measured", ["row"])
            assert (table.dtype, np.array_equal(table[:], kept), file.groups) == (row, True, {})
    with netCDF4.Dataset(new_file(layout, tmp_path)) as file:
        assert file["obs"].dtype == row
    product.extras.variable_attributes["obs/count"] = {"comment": "no room"}
    with pytest.raises(eoscribe.ProductError, match="a column of a table can have no attributes"):
        eoscribe.write(product, tmp_path / "none")


def test_a_type_that_cannot_be_held_is_named(tmp_path):
    with h5py.File(sample := tmp_path / "a.h5", "w") as file:
        file["levels"] = np.zeros(2, [("place", [("lat", "f4"), ("lon", "f4")])])
    result = run("declare", sample, "--id", "a", "-o", tmp_path / "a.py")
    assert result.exit_code == 2
    assert "levels" in result.stderr
    assert "member place has a compound type" in " ".join(result.stderr.split())


@pytest.mark.parametrize("is_netcdf", [False, True])
def test_soft_links(tmp_path, is_netcdf):
    sample = tmp_path / "a.h5"
    if is_netcdf:
        with track(sample) as file:
            file.createVariable("data/height", "f4", "row")[:] = 1
    links = {"short": "/data/height", "data/same": "height", "other/all": "/data", "lost": "/nowhere"}
    with h5py.File(sample, "a") as file:
        if not is_netcdf:
            file["data/height"] = np.ones(4, "f4")
        for path, target in links.items():
            file[path] = h5py.SoftLink(target)
    layout, _, notes = declared(tmp_path, sample)
    assert (notes, layout.by_field.keys() - {"time"}, eoscribe.validate(sample).findings) == ("", {"height"}, ())
    for path in (*rewrites(sample, layout.cls, tmp_path), new_file(layout, tmp_path)):
        with h5py.File(path) as file:
            assert {name: file.get(name, getlink=True).path for name in links} == links


def radar(path, gain=0.5):
    with h5py.File(path, "w") as file:
        file["scan/data"] = np.arange(200, dtype="u1").reshape(10, 20)
        file.create_group("scan/what").attrs.update(gain=gain, offset=-32.0)
        file.create_group("where").attrs.update(lat=51.07, site=np.bytes_('a "b"\n# c'))
        file.create_group("how/spare")
    return path


def test_a_new_product_has_the_groups_and_a_granule_only_its_own(tmp_path):
    layout, _, _ = declared(tmp_path, radar(tmp_path / "a.h5"))
    product = eoscribe.synthesize(layout.cls)
    product.extras.attributes["where/lat"] = 10.0
    with h5py.File(written(product, tmp_path / "new")) as file:
        assert dict(file["where"].attrs) == {"lat": 10, "site": b'a "b"\n# c'}
        assert (file["scan/what"].attrs["gain"], list(file["how"])) == (0.5, ["spare"])
    with h5py.File(other := radar(tmp_path / "a.h5", gain=0.25), "a") as file:
        del file["where"], file["how"]
    for path in rewrites(other, layout.cls, tmp_path):
        assert differences(seen_by_h5py, other, path) == {}


def test_the_advice_about_a_gain_gives_physical_values(tmp_path):
    _, module, _ = declared(tmp_path, sample := radar(tmp_path / "a.h5"))
    text = module.read_text()
    comments = " ".join(text.replace("# ...", "").split())
    assert "value * gain + offset" in comments
    assert "d.Real with scale=0.5, offset=-32.0, and give the variable scale_factor=None, add_offset=None" in comments
    text = text.replace('d.NarrowWhole("u1")', 'd.Real("u1", scale=0.5, offset=-32.0)').replace('id="', 'id="edited-')
    module.write_text(text.replace('group="scan"', 'group="scan", scale_factor=None, add_offset=None'))
    [cls] = (each for each in runpy.run_path(module).values() if hasattr(each, "__layout__"))
    product = eoscribe.read(sample, cls)
    assert product.data[5, 0] == 18
    assert differences(seen_by_h5py, sample, written(product, tmp_path / "again")) == {}


@pytest.mark.parametrize("unit", ["seconds", "days"])
def test_times_with_digits_below_a_nanosecond(tmp_path, unit):
    numbers = np.sort(np.random.default_rng(0).random(40) ** 8)
    numbers[1] = np.nextafter(numbers[0], 1)
    track(sample := tmp_path / "a.nc", numbers, f"{unit} since 2024-06-01").close()
    layout, _, _ = declared(tmp_path, sample)
    product = eoscribe.read(sample)
    elapsed = (product.time - np.datetime64("2024-06-01")) / np.timedelta64(1, {"seconds": "s", "days": "D"}[unit])
    assert np.allclose(elapsed, numbers, rtol=0, atol=1e-9)
    for path in rewrites(sample, layout.cls, tmp_path):
        assert differences(seen_by_netcdf4, sample, path) == {}
    piece = eoscribe.cut(product, slice(20, 40))
    piece.time[-1] = np.datetime64("2024-06-02")
    with netCDF4.Dataset(written(piece, tmp_path / "cut")) as file:
        assert file["time"][:].tolist() == [*numbers[20:39], {"seconds": 86400, "days": 1}[unit]]


def test_an_unsorted_list_of_events_is_no_track_and_has_any_length(tmp_path):
    with track(sample := tmp_path / "a.nc", np.random.default_rng(1).permutation(50)) as file:
        file.createDimension("frame", 3)
        file.createVariable("frame_time", "f8", "frame")[:] = [0, 1, 2]
        file["frame_time"].units = SECONDS
    layout, module, _ = declared(tmp_path, sample)
    assert (layout.tracks, eoscribe.validate(sample).findings) == ({"frame": "frame_time"}, ())
    assert [dimension.size for dimension in layout.dimensions] == [None, None]
    assert "a list of events" in module.read_text()


def test_attributes_of_a_dimension_without_a_variable_are_told(tmp_path):
    with track(sample := tmp_path / "a.nc"):
        pass
    with h5py.File(sample, "a") as file:
        file["row"].attrs["LongName"] = np.bytes_("Rows")
    _, _, notes = declared(tmp_path, sample)
    _, [finding] = said(eoscribe.write, eoscribe.read(sample), tmp_path / "again")
    assert "row:LongName" in notes
    assert "row:LongName" in finding.message


def test_a_table_that_stops_short_of_its_unlimited_dimension(tmp_path):
    with netCDF4.Dataset(sample := tmp_path / "a.nc", "w") as file:
        file.createDimension("row", None)
        file.createVariable("height", "f4", "row")[:] = [1, 2]
        kind = file.createCompoundType(np.dtype("i4,f4"), "pair")
        file.createVariable("pairs", kind, "row")[:1] = np.ones(1, kind.dtype)
    layout, _, _ = declared(tmp_path, sample)
    for path in rewrites(sample, layout.cls, tmp_path):
        assert differences(seen_by_netcdf4, sample, path) == {}
