"""An imager with one time for each scan, and images at two resolutions."""

import netCDF4
import numpy as np
import pytest

import eoscribe
from eoscribe.plot import draw
from tests.scaffold.judging import declared, differences, seen_by_netcdf4


def imager(folder, scans, lines=None):
    folder.mkdir()
    lines = lines or 4 * scans
    with netCDF4.Dataset(path := folder / "a.nc", "w") as file:
        sizes = {"line": lines, "pixel": 3, "fine_line": 2 * lines, "fine_pixel": 6, "band": 6, "scan": scans}
        for name, size in sizes.items():
            file.createDimension(name, size)
        images = {"lat": ("line", "pixel"), "lon": ("line", "pixel"), "fine": ("band", "fine_line", "fine_pixel")}
        for name, axes in (images | {"weight": ("band", "pixel"), "time": ("scan",)}).items():
            variable = file.createVariable(name, "f8", axes)
            variable[:] = np.arange(variable.size).reshape(variable.shape)
        file["time"].units = "seconds since 2020-01-01"
    return path


def test_cuts_and_joins_take_whole_scans(tmp_path):
    layout, _, _ = declared(tmp_path, imager(tmp_path / "first", 3))
    other = imager(tmp_path / "second", 5)
    assert eoscribe.validate(other).errors == ()
    late = eoscribe.read(other, rows=slice(2, 5))
    with netCDF4.Dataset(other) as whole, netCDF4.Dataset(eoscribe.write(late, tmp_path / "cut")) as piece:
        for name, index in {"time": np.s_[2:], "lat": np.s_[8:], "fine": np.s_[:, 16:], "weight": ...}.items():
            assert np.array_equal(piece[name][:], whole[name][index])
    assert eoscribe.cut(late, bbox=(36, 36, 37, 37)).lat[:, 0].tolist() == [36, 39, 42, 45]
    joined = eoscribe.concat([eoscribe.cut(eoscribe.read(other), slice(3)), late], drop_repeats=True)
    assert differences(seen_by_netcdf4, other, eoscribe.write(joined, tmp_path / "joined")) == {}
    late.fine[0, 0, 0] = -1
    with pytest.warns(eoscribe.EoscribeWarning, match="fine: of 3 repeated rows, some have other values"):
        eoscribe.concat([joined, late], drop_repeats=True)
    made = eoscribe.synthesize(layout.cls, rows=7)
    assert (made.time.shape, made.lat.shape, made.fine.shape) == ((7,), (28, 3), (6, 56, 6))
    assert draw(made).axes


def test_lines_that_do_not_fit_the_scans_are_not_cut(tmp_path):
    declared(tmp_path, imager(tmp_path / "first", 3))
    with pytest.raises(eoscribe.ProductError, match="has 13 lines, and not 4 for each of 3 scans"):
        eoscribe.read(imager(tmp_path / "second", 3, 13), rows=slice(1))
