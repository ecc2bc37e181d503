"""`read_blocks`, and the header and the rows of a `Writer`."""

import gc
import os
from pathlib import Path

import netCDF4
import numpy as np
import pytest

import eoscribe
from eoscribe import declare as d
from eoscribe.products import CfosatNrt
from tests.samples import ascat, cfosat_header, nrt
from tests.scaffold.judging import declared, differences, seen_by_netcdf4
from tests.support import BUILT_IN, REAL_ASCAT, needs_real, stored


@pytest.mark.parametrize("layout", [layout for layout in BUILT_IN if layout.tracks], ids=lambda layout: layout.id)
def test_the_blocks_are_cuts_and_give_the_file_again(tmp_path, layout):
    path = eoscribe.write(eoscribe.synthesize(layout.cls, rows=25), tmp_path / "in")
    whole = eoscribe.read(path)
    with eoscribe.Writer(tmp_path / "out") as writer:
        for start, block in zip((0, 10, 20), eoscribe.read_blocks(path, 10), strict=True):
            assert writer.rows == start
            assert not eoscribe.diff(block, eoscribe.cut(whole, slice(start, start + 10)), steps=0)
            writer.append(block)
    assert (writer.rows, writer.path.name) == (25, path.name)
    assert not eoscribe.diff(writer.path, whole, steps=0)


@needs_real
def test_the_real_orbit_keeps_its_odd_values_on_the_way_through(tmp_path):
    with eoscribe.Writer(tmp_path, strict=True, allow="out-of-range:bs_distance") as writer:
        for block in eoscribe.read_blocks(REAL_ASCAT, 500):
            writer.append(block)
    np.testing.assert_array_equal(stored(writer.path, "bs_distance"), stored(REAL_ASCAT, "bs_distance"))


def swath(folder):
    """A file with a time for each cell, whose producer states a wider coverage than the data has."""
    with netCDF4.Dataset(path := folder / "swath.nc", "w", format="NETCDF3_CLASSIC") as file:
        file.createDimension("row", 6)
        file.createDimension("cell", 2)
        for name, units in {"time": "seconds since 2020-01-01", "lat": "degrees_north", "lon": "degrees_east"}.items():
            variable = file.createVariable(name, "f8", ("row", "cell"))
            variable.units = units
            variable[:] = np.arange(12).reshape(6, 2) + 1
        file.setncatts({"time_coverage_end": "2020-01-01T00:05:00Z", "geospatial_lat_max": 90.0})
    return path


@pytest.mark.parametrize(("shift", "north"), [(0, 90), (1, 13)])
def test_blocks_keep_the_stated_box_and_times_until_those_are_edited(tmp_path, shift, north):
    path = swath(tmp_path)
    cls = declared(tmp_path, path)[0].cls
    with eoscribe.collect_findings(), eoscribe.Writer(tmp_path / "blocks") as writer:
        for block in eoscribe.read_blocks(path, 4, cls):
            block.lat += shift
            writer.append(block)
    whole = eoscribe.read(path, cls)
    whole.lat += shift
    with eoscribe.collect_findings():
        assert differences(seen_by_netcdf4, eoscribe.write(whole, tmp_path / "whole"), writer.path) == {}
    with netCDF4.Dataset(writer.path) as file:
        assert (file.time_coverage_end, file.geospatial_lat_max) == ("2020-01-01T00:05:00Z", north)


@pytest.mark.parametrize(("west", "width"), [(-20, 50), (170, 30), (100, 250), (-180, 360), (-300, 200), (340, 20)])
def test_the_box_of_rows_in_the_spool_is_that_of_the_whole(tmp_path, monkeypatch, west, width):
    monkeypatch.setattr("eoscribe.contents.file_arrays._BLOCK_VALUES", 100)
    axes = d.Dimension("row", time="time"), d.Dimension("cell")

    @d.declared
    class BoxHeader(d.Header):
        box = d.derived(d.Text(), "the box", lambda product: repr(d.bounding_box(product)))

    @d.product(id="box", container=d.NetCDF("NETCDF4"), filename=d.FileName("box.nc"), position=("lat", "lon"))
    class Boxed(d.Product):
        header: BoxHeader
        time: d.Times = d.variable(axes[0], d.Epoch("2024-01-01", d.Real("f8", units="seconds since 2024-01-01")), "t")
        lat: d.Floats = d.variable(axes, d.Real("f8"), "latitude")
        lon: d.Floats = d.variable(axes, d.Real("f8"), "longitude")

    random = np.random.default_rng(1)
    lat = random.uniform(-95, 60, (40, 10))
    lon = random.uniform(west, west + width, lat.shape)
    lat[:10] = lon[:10] = np.nan
    whole = Boxed(header=BoxHeader(), time=np.datetime64("2024-01-01", "s") + np.arange(40), lat=lat, lon=lon)
    with eoscribe.Writer(tmp_path) as writer:
        writer.append(whole)
    with netCDF4.Dataset(writer.path) as file:
        assert file.box == repr(d.bounding_box(whole))


def test_a_mistake_shows_at_the_call(tmp_path):
    path = eoscribe.write(nrt(), tmp_path)
    for rows in (0, -1, 2.0, slice(2), True):
        with pytest.raises(eoscribe.UsageError, match="positive whole number"):
            eoscribe.read_blocks(path, rows)
    with pytest.raises(eoscribe.ReadError):
        eoscribe.read_blocks(tmp_path / "absent.nc", 2)
    with pytest.raises(eoscribe.UsageError, match="fixes the number of rows"):
        eoscribe.read_blocks(eoscribe.write(eoscribe.synthesize("asps-uwi"), tmp_path), 2)


@pytest.mark.skipif(not os.path.isdir("/proc/self/fd"), reason="needs /proc")  # noqa: PTH112
@pytest.mark.parametrize("taken", [0, 1])
def test_an_iterator_that_is_dropped_closes_its_file(tmp_path, taken):
    path = eoscribe.write(eoscribe.synthesize(CfosatNrt, rows=12), tmp_path)
    blocks = eoscribe.read_blocks(path, 2)
    kept = [next(blocks) for _ in range(taken)]

    def is_open():
        return any(os.path.realpath(each) == str(path) for each in Path("/proc/self/fd").iterdir())

    assert is_open()
    del blocks
    gc.collect()
    assert (is_open(), len(kept)) == (False, taken)


def test_edits_of_the_header_stand_and_its_other_fields_follow_the_blocks(tmp_path):
    first = nrt()
    later = nrt("2021-08-01T05:00", header=cfosat_header(start_orbit_number=15259, comment="later"))
    with eoscribe.Writer(tmp_path) as writer:
        assert (writer.header, writer.rows) == (None, 0)
        writer.append(first)
        header = writer.header
        header.comment = "degraded"
        writer.append(later)
        assert (writer.header is header, header.stop_orbit_number) == (True, 15259)
        header.ground_station = "KUX"
    with netCDF4.Dataset(writer.path) as file:
        assert (file.comment, file.ground_station, int(file.stop_orbit_number)) == ("degraded", "KUX", 15259)
    assert first.header == cfosat_header()


def test_the_name_follows_a_header_that_is_edited_or_replaced(tmp_path):
    with eoscribe.Writer(tmp_path) as writer:
        writer.append(ascat())
        writer.header.orbit_number = 777
        with pytest.raises(eoscribe.UsageError, match="a header of the product"):
            writer.header = cfosat_header()
    assert "_00777_" in writer.path.name
    with eoscribe.Writer(tmp_path) as writer:
        writer.header = cfosat_header(ground_station="KUX")
        with pytest.raises(eoscribe.UsageError, match="the header is a CfosatHeader"):
            writer.append(ascat())
        writer.append(nrt())
    assert eoscribe.read(writer.path).header.ground_station == "KUX"


def test_as_given_has_the_values_of_rows_that_are_in_the_spool(tmp_path):
    row, seconds = (
        d.Dimension("row", time="time"),
        d.Epoch("2024-01-01", d.Real("f8", units="seconds since 2024-01-01")),
    )

    def summary(product):
        level = d.as_given(product).level
        return f"{level.shape} {level.max()} {np.nanmin(level)} {(level + 1)[0]}"

    @d.declared
    class TankHeader(d.Header):
        levels = d.derived(d.Text(), "the levels", summary)

    @d.product(id="tank", container=d.NetCDF("NETCDF4"), filename=d.FileName("tank.nc"))
    class Tank(d.Product):
        header: TankHeader
        time: d.Times = d.variable(row, seconds, "time")
        level: d.Floats = d.variable(row, d.Real("f4"), "level")

    with eoscribe.Writer(tmp_path) as writer:
        for year, level in (("2024", 2), ("2025", 5)):
            writer.append(Tank(header=TankHeader(), time=[year + "-01-01"], level=[level]))
    with netCDF4.Dataset(writer.path) as file:
        assert file.levels == "(2,) 5.0 2.0 3.0"
