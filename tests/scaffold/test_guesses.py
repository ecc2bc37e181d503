"""What `eoscribe declare` makes of samples, and `--load` of its module."""

import os
import shutil
import subprocess
import sys

import netCDF4
import numpy as np
import pytest

import eoscribe
from eoscribe.plot import draw
from tests.scaffold.judging import declared, differences, seen_by_netcdf4
from tests.support import ROOT, editing, found, refusal, run, stored

needs_ncgen = pytest.mark.skipif(not shutil.which("ncgen"), reason="needs ncgen")

GRID = """netcdf ice_20200102 {
dimensions: time = UNLIMITED ; // (1 currently)
  lat = 18 ; lon = 36 ;
variables:
  int time(time) ; time:units = "days since 1970-01-01" ;
  float lat(lat) ; lat:units = "degrees_north" ;
  float lon(lon) ; lon:units = "degrees_east" ;
  ubyte ice(time, lat, lon) ; ice:_FillValue = 255UB ; ice:valid_range = 0UB, 100UB ; ice:units = "%" ;
  char crs ; crs:grid_mapping_name = "latitude_longitude" ;
  :time_coverage_start = "2020-01-02T00:00:00Z" ; :comment = "data: none" ;
}
"""


def sample(folder, orbit=120, day=2, station="KS"):
    path = folder / f"wet_{station}_{orbit:05}_202001{day:02}T000000.nc"
    with netCDF4.Dataset(path, "w") as file:
        file.createDimension("time", None)
        file.setncatts({"platform": "Wet-1", "orbit_number": np.int32(orbit), "geospatial_lat_max": np.float32(12)})
        file.setncatts({"first_time": f"2020-01-{day:02} 00:00:00", "window_stop": "2020-06-01 00:00:00"})
        columns = {
            "time": ("f8", [0, 0.25, 0.5], {"units": f"hours since 2020-01-{day:02}"}),
            "Lat": ("f4", [10, 11, 12], {"units": "degrees_north"}),
            "Lon": ("f4", [20, 21, 22], {"units": "degrees_east"}),
            "Flags": ("u1", [0, 1, 5], {"flag_masks": np.uint8([1, 4]), "flag_meanings": "land sea-ice"}),
            "WetDelay": ("i2", [1, 2, 3], {"scale_factor": 1e-3, "valid_max": np.int16(500), "units": "m"}),
            "DryDelay": ("i2", [1, 2, 3], {"scale_factor": 1e-3, "valid_max": np.int16(500), "units": "m"}),
        }
        for name, (dtype, values, attributes) in columns.items():
            file.createVariable(name, dtype, "time")[:] = values
            file[name].setncatts(attributes)
    return path


def test_one_sample(tmp_path):
    layout, module, _ = declared(tmp_path, path := sample(tmp_path))
    text, product = module.read_text(), eoscribe.read(path)
    assert (layout.tracks, layout.position, text.count("scale=0.001")) == ({"time": "time"}, ("lat", "lon"), 1)
    assert layout.by_field["flags"].codec.enum.SEA_ICE.is_set(product.flags).tolist() == [False, False, True]
    assert (product.header.orbit_number, product.header.window_stop) == (120, np.datetime64("2020-06-01"))

    product = eoscribe.cut(product, slice(1, 2))
    product.header.orbit_number = 7
    with netCDF4.Dataset(piece := eoscribe.write(product, tmp_path / "cut")) as file:
        assert piece.name == "wet_KS_00007_20200102T001500.nc"
        assert (file.first_time, file.geospatial_lat_max) == ("2020-01-02 00:15:00", 11)
    product.wet_delay = 0.6
    assert refusal(product, tmp_path / "none")["wet_delay"].code == "out-of-range"
    with editing(path) as file:
        file.platform = "Dry-2"
    with pytest.raises(eoscribe.ReadError, match="is Dry-2, not Wet-1"):
        eoscribe.read(path)


def test_several_samples_tell_constants_from_fields(tmp_path):
    first, second = sample(tmp_path), sample(tmp_path, 135, 3, "SV")
    with editing(second) as file:
        file.createVariable("extra", "f4", "time")[:] = 1
        file.remark = "late"
    layout, _, notes = declared(tmp_path, first, second)
    given = {entry.key: entry.required for entry in layout.header_fields}
    assert given == {"orbit_number": True, "window_stop": False, "remark": False, "text_in_name": False}
    with netCDF4.Dataset(eoscribe.write(eoscribe.read(second), tmp_path / "again")) as file:
        assert (file["time"].units, notes) == ("hours since 2020-01-03", "")
    assert (eoscribe.read(first).extra, eoscribe.read(second).extra.tolist()) == (None, [1, 1, 1])
    assert eoscribe.filename(eoscribe.read(second)).name == second.name
    assert found(eoscribe.write(eoscribe.synthesize(layout.cls), tmp_path / "new")) == set()


def test_a_time_in_the_name_that_the_data_does_not_give_is_kept_until_a_cut(tmp_path):
    path = sample(tmp_path).rename(tmp_path / "wet_20200101T235900.nc")
    declared(tmp_path, path)
    whole = eoscribe.read(path)
    names = [eoscribe.filename(each).name for each in (whole, eoscribe.cut(whole, slice(2, 3)))]
    assert names == [path.name, "wet_20200102T003000.nc"]


def test_what_cannot_be_expressed_is_listed_and_then_kept_or_told(tmp_path):
    with editing(path := sample(tmp_path)) as file:
        file.createVariable("endless", "f4", "time")[:] = np.inf
        file.createVariable("pairs", file.createVLType("i4", "pair"), "time")
    _, module, notes = declared(tmp_path, path)
    for text in (module.read_text(), notes):
        assert "endless is not declared" in text and "pairs: holds neither numbers nor text" in text
    result = run("convert", path, "-o", tmp_path / "again")
    assert "pairs" in result.stderr
    assert stored(result.stdout.strip(), "endless").tolist() == [np.inf] * 3


@pytest.mark.slow
@needs_ncgen
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_header_dump_of_a_grid(tmp_path, encoding):
    (tmp_path / "dump.txt").write_text(GRID, encoding, newline="\r\n")
    layout, _, _ = declared(tmp_path, tmp_path / "dump.txt")
    made = eoscribe.synthesize(layout.cls, start="2022-03-04")
    with netCDF4.Dataset(path := eoscribe.write(made, tmp_path)) as file:
        assert (path.name, file.data_model, file.time_coverage_start) == (
            "ice_20220304.nc",
            "NETCDF4",
            "2022-03-04T00:00:00Z",
        )
        assert (file["lat"][:].tolist(), file["ice"].shape) == (list(range(-85, 90, 10)), (1, 18, 36))
    assert draw(made).axes[0].images


@pytest.mark.parametrize(
    ("content", "id", "words"),
    [
        (b"\x89PNG\xff", "a", "is not NetCDF, HDF5 or CDL"),
        (None, "Not An Id", "lower-case words"),
        (None, "cfosat-nrt", "is a built-in product"),
        pytest.param(b"netcdf a { variables: int x(nowhere) ; }", "a", "is not sound CDL", marks=needs_ncgen),
        pytest.param(b"netcdf a { :title = 1 ; }", "a", "T000000.nc: has no variable to declare", marks=needs_ncgen),
    ],
)
def test_what_cannot_be_declared(tmp_path, content, id, words):
    path = sample(tmp_path)
    path.write_bytes(content or path.read_bytes())
    result = run("declare", path, "--id", id, "-o", tmp_path / "a.py")
    assert (result.exit_code, words in result.stderr, list(tmp_path.iterdir())) == (2, True, [path]), result.stderr


def test_an_edited_module_is_not_overwritten(tmp_path):
    (tmp_path / "a.py").write_text("# mine")
    assert run("declare", sample(tmp_path), "--id", "a", "-o", tmp_path / "a.py").exit_code == 1
    assert (tmp_path / "a.py").read_text() == "# mine"


@pytest.mark.parametrize(
    ("text", "words"), [(None, "No such file"), ("\n1 / 0", "json.py, line 2 cannot be loaded: ZeroDivisionError")]
)
def test_a_module_that_cannot_be_loaded(tmp_path, text, words):
    if text:
        (tmp_path / "json.py").write_text(text)
    result = run("--load", tmp_path / "json.py", "list")
    assert (result.exit_code, words in result.stderr, sys.modules["json"].loads("1")) == (2, True, 1)


@pytest.mark.slow
def test_workers_that_are_not_forked_know_a_loaded_product(tmp_path):
    (tmp_path / "in").mkdir()
    _, module, _ = declared(tmp_path, path := sample(tmp_path / "in"))
    program = "import multiprocessing as m, eoscribe.cli as c; m.set_start_method('spawn'); c.main()"
    command = [sys.executable, "-c", program, "--load", module, "reprocess", "in", "-o", "out", "--jobs", "1"]
    assert subprocess.check_output(command, cwd=tmp_path, text=True).strip().endswith(path.name)


@pytest.mark.slow
def test_declarations_pass_pyright(tmp_path):
    _, module, _ = declared(tmp_path, sample(tmp_path))
    example = ROOT / "examples" / "custom_product"
    command = [sys.executable, "-m", "pyright", "--pythonpath", sys.executable, module, example]
    quiet = os.environ | {"PYRIGHT_PYTHON_IGNORE_WARNINGS": "1"}  # or it looks online for a newer version
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, env=quiet)
    assert result.returncode == 0, result.stdout


def made(path, sizes, variables, **attributes):
    """Write a NetCDF file. A variable is its dimensions, its stored numbers and its attributes."""
    with netCDF4.Dataset(path, "w") as file:
        file.setncatts(attributes)
        for name, size in sizes.items():
            file.createDimension(name, size)
        for name, (axes, numbers, own) in variables.items():
            options = {"fill_value": own.pop("_FillValue", None), "zlib": True, "shuffle": False, "complevel": 9}
            file.createVariable(name, numbers.dtype, axes, **options)[...] = numbers
            file[name].setncatts(own)
    return path


def test_other_producers_habits(tmp_path):
    largest, rounded = np.finfo("f4").max, np.random.default_rng(0).integers(0, 99, (200, 200)) / 10
    variables = {
        "height": ("y", np.float32([1] * 199 + [largest]), {"_FillValue": largest}),
        "y": ("y", np.arange(200, dtype="i2"), {"scale_factor": -0.5, "valid_range": np.int16([0, 300])}),
        "salinity": ("y", np.float32([35] * 199 + [-9999]), {"FillValue": np.float32(-9999)}),
        "cloud": (("y", "x"), rounded, {"Slope": 0.1}),
    }
    _, module, notes = declared(tmp_path, path := made(tmp_path / "a.nc", {"y": 200, "x": 200}, variables))
    assert (notes, "Slope is not applied" in module.read_text()) == ("", True)
    with editing(path) as file:
        file["cloud"].Slope = 0.2
    product = eoscribe.read(path)
    assert (product.y[3], np.isnan([product.height[-1], product.salinity[-1]]).all()) == (-1.5, True)
    again = eoscribe.write(product, tmp_path / "again")
    assert (differences(seen_by_netcdf4, path, again), again.stat().st_size < 1.25 * path.stat().st_size) == ({}, True)
    product.y = 1
    assert "outside -150 to 0" in refusal(product, tmp_path / "none")["y"].message


def test_scans_that_do_not_share_out_the_lines_are_no_track(tmp_path):
    lines = ("line", "pixel"), np.zeros((7, 3), "f4")
    variables = {"time": ("scan", np.arange(2.0), {"units": "seconds since 2020-01-01"})}
    variables |= {"lat": (*lines, {}), "lon": (*lines, {})}
    declared(tmp_path, path := made(tmp_path / "a.nc", {"scan": 2, "line": 7, "pixel": 3}, variables))
    with pytest.raises(eoscribe.UsageError, match="no Dimension of it names its `time`"):
        eoscribe.read(path, rows=slice(1))


def test_both_edges_of_a_box_have_one_convention(tmp_path):
    with editing(path := sample(tmp_path)) as file:
        file["Lon"][:] = [170, 190, 200]
        file.setncatts({"geospatial_lon_min": 170.0, "geospatial_lon_max": 200.0})
    declared(tmp_path, path)
    with netCDF4.Dataset(eoscribe.write(eoscribe.read(path, rows=slice(1, 3)), tmp_path / "cut")) as file:
        assert (file.geospatial_lon_min, file.geospatial_lon_max) == (190, 200)


def test_samples_with_other_flag_tables_are_declared_but_not_joined(tmp_path):
    first, second = sample(tmp_path), sample(tmp_path, 135, 3)
    with editing(second) as file:
        file["Flags"].flag_meanings = "sea-ice land"
    declared(tmp_path, first, second)
    with pytest.raises(eoscribe.ProductError, match="Flags:flag_meanings"):
        eoscribe.concat(map(eoscribe.read, (first, second)))


@pytest.mark.slow
@needs_ncgen
def test_the_cdl_of_a_product_declares_rows_of_any_number(tmp_path):
    (tmp_path / "layout.cdl").write_text(run("template", "ascat-netcdf", "--cdl").stdout)
    layout, _, _ = declared(tmp_path, tmp_path / "layout.cdl")
    assert eoscribe.cut(eoscribe.synthesize(layout.cls, rows=10), slice(4)).wind_speed.shape == (4, 42)
