"""pystac judges the items, and shapely their footprints."""

import hashlib
import importlib
import json

import netCDF4
import numpy as np
import pytest
import shapely
from pystac import Collection, Item

import eoscribe
from eoscribe.common.arrays import as_floats
from eoscribe.schema.product import layout_of
from tests.interop.test_xarray_saving import add
from tests.samples import ascat
from tests.support import REAL_ASCAT, REAL_CFOSAT, editing, every_product, needs_real, quietly, run


def checked_item(path):
    item, product = eoscribe.stac_item(path), eoscribe.read(path)
    Item.from_dict(json.loads(json.dumps(item, allow_nan=False))).validate()
    outline = shapely.geometry.shape(item["geometry"])
    assert outline.is_valid and shapely.box(-180, -90, 180, 90).covers(outline)
    assert all(part.exterior.is_ccw for part in shapely.get_parts(outline))
    north, east = (as_floats(getattr(product, field)).ravel() for field in layout_of(product).position)
    north, east = north[~np.isnan(north + east)], (east[~np.isnan(north + east)] + 180) % 360 - 180
    shapely.prepare(outline)
    assert shapely.intersects_xy(outline, east, north).all()
    west, south, east_edge, north_edge = item["bbox"]
    assert ((east - west) % 360 <= ((east_edge - west) % 360 or 360)).all()
    assert south <= north.min() <= north.max() <= north_edge
    return item, outline


@pytest.mark.slow
@every_product
def test_every_product_in_middle_latitudes_and_near_a_pole(tmp_path, layout):
    first = eoscribe.synthesize(layout.cls, rows=40)
    with quietly():
        checked_item(eoscribe.write(first, tmp_path, sync=False))
        for latitude, longitude in (0, 180), (89.9, 0), (-86, 179):
            moved = eoscribe.synthesize(layout.cls, rows=40)
            for field, values in zip(layout.position, rotated(first, latitude, longitude), strict=True):
                setattr(moved, field, values)
            _, outline = checked_item(eoscribe.write(moved, tmp_path, overwrite=True, sync=False, out_of_range="keep"))
            assert outline.area < (400 if latitude == 0 else 360 * 20)


def rotated(product, latitude, longitude):
    """Return the positions, turned on the globe so that the middle one comes to a place."""

    def axes(north, east):
        up = np.array([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])
        eastward = np.array([-np.sin(east), np.cos(east), 0 * east])
        return np.array([up, eastward, np.cross(up, eastward, axis=0)])

    north, east = (np.radians(getattr(product, field), dtype=float) for field in layout_of(product).position)
    turn = axes(*np.radians([latitude, longitude])).T @ axes(north.flat[north.size // 2], east.flat[east.size // 2])
    x, y, z = np.tensordot(turn, axes(north, east)[0], 1)
    return np.degrees(np.arcsin(np.clip(z, -1, 1))), np.degrees(np.arctan2(y, x))


@needs_real
@pytest.mark.parametrize(("path", "platform"), [(REAL_ASCAT, "metop-c"), (REAL_CFOSAT, "cfosat")])
def test_real_orbits(path, platform):
    with quietly():
        item, outline = checked_item(path)
    assert item["properties"]["platform"] == platform
    assert outline.area < 0.15 * 360 * 180 and shapely.get_num_coordinates(outline) < 5000


def test_the_command(tmp_path):
    path = eoscribe.write(ascat(lon=np.tile(np.linspace(175, 185, 42), (5, 1))), tmp_path)
    (tmp_path / "README").write_text("notes")
    result = run("stac", tmp_path)
    [item] = map(json.loads, result.stdout.splitlines())
    assert (result.exit_code, item["id"], item["geometry"]["type"]) == (0, path.stem, "MultiPolygon")
    assert item["bbox"] == pytest.approx([175, 10, -175, 11], abs=0.1)
    times = item["properties"]["start_datetime"], item["properties"]["end_datetime"]
    assert times == ("2021-07-05T00:06:00Z", "2021-07-05T00:06:16Z")
    asset = item["assets"]["data"]
    assert (asset["href"], asset["file:size"]) == (str(path), path.stat().st_size)
    assert asset["file:checksum"] == "1220" + hashlib.sha256(path.read_bytes()).hexdigest()
    assert run("stac", tmp_path / "README").exit_code == 2


@pytest.mark.parametrize("own_units", [{}, {"units": "seconds since 2021-07-05"}])
def test_extra_bounds_widen_the_period_in_the_files_own_epoch(tmp_path, own_units):
    path = eoscribe.write(ascat(), tmp_path)
    with editing(path) as file:
        file["time"].setncatts({"units": "seconds since 2021-07-05", "bounds": "ends"})
        file["time"].set_auto_maskandscale(False)
        file["time"][:] = np.tile(360 + 4 * np.arange(5)[:, None], 42)
        file.createDimension("two", 2)
        add(file, "ends", "i4", ["NUMROWS", "two"], 358 + 4 * (np.arange(5)[:, None] + [0, 1]), **own_units)
    with quietly():
        properties = eoscribe.stac_item(path)["properties"]
    assert properties["start_datetime"] == "2021-07-05T00:05:58Z"
    assert properties["end_datetime"] == "2021-07-05T00:06:18Z"


def catalogue(folder):
    collection = Collection.from_file(folder / "collection.json")
    collection.validate()
    items = list(collection.get_items())
    for item in items:
        item.validate()
    return collection, items


def test_a_collection_of_files_that_share_a_name(tmp_path):
    archive = tmp_path / "archive"
    across = ascat(lon=np.tile(np.linspace(175, 185, 42), (5, 1)))
    first = eoscribe.write(across, archive / "v 1")
    second = eoscribe.write(ascat(lon=np.tile(np.linspace(160, 170, 42), (5, 1))), archive / "v#2")
    (archive / "v#2" / "collection.nc").write_bytes(first.read_bytes())
    arguments = (
        "stac",
        archive,
        "--collection",
        "winds",
        "--base-url",
        "https://me:pw@x.example/w/?sig=1",
        "-o",
        tmp_path,
    )
    result = run(*arguments)
    assert (result.exit_code, result.stderr.count("gets the id")) == (0, 2)
    assert result.stdout.splitlines()[-1] == str(tmp_path / "collection.json")
    collection, items = catalogue(tmp_path)
    assert [item.id for item in items] == [first.stem, f"{first.stem}-2", "collection-2"]
    assert {item.collection_id for item in items} == {"winds"}
    assert items[1].assets["data"].href == f"https://x.example/w/v%232/{second.name}"
    assert items[1].assets["data"].ext.file.size == second.stat().st_size
    assert collection.extent.spatial.bboxes[0] == pytest.approx([160, 10, -175, 11], abs=0.1)
    assert [f"{end:%H:%M:%S}" for end in collection.extent.temporal.intervals[0]] == ["00:06:00", "00:06:16"]

    again = run(*arguments)
    assert (again.exit_code, "--overwrite" in again.stderr) == (1, True)
    assert run(*arguments, "--overwrite").exit_code == 0


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--collection", "x"], "go together"),
        (["--base-url", "example.org"], "must be a URL"),
        (["--collection", " ", "-o", "out"], "needs an id"),
        (["--collection", "x", "-o", "out"], "no product"),
    ],
)
def test_a_catalogue_that_cannot_be_made(tmp_path, monkeypatch, options, words):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "README").write_text("notes")
    result = run("stac", ".", *options)
    assert (result.exit_code, words in result.stderr, (tmp_path / "out").exists()) == (2, True, False)


def monthly_mean(path, longitudes, month, has_bounds=True):
    with netCDF4.Dataset(path, "w") as file:

        def put(name, dimensions, values, **attributes):
            for dimension, size in zip(dimensions, np.shape(values), strict=True):
                if dimension not in file.dimensions:
                    file.createDimension(dimension, size)
            file.createVariable(name, "f8", dimensions).setncatts(attributes)
            file[name][:] = values

        put("time", ["time"], [14.5], units=f"days since {month}-01", **{"bounds": "ends"} if has_bounds else {})
        put("ends", ["time", "two"], [[0, 30]])
        put("lat", ["lat"], np.arange(85, -90, -10), units="degrees_north")
        put("lon", ["lon"], longitudes, units="degrees_east")
        put("mean_for_stac", ["time", "lat", "lon"], np.ones((1, 18, len(longitudes))), units="K")
        file.setncatts({"time_coverage_start": f"{month}-02T00:00:00Z", "time_coverage_end": f"{month}-29T00:00:00Z"})
    return path


def test_grids_and_the_period_of_a_mean(tmp_path, monkeypatch):
    whole = monthly_mean(tmp_path / "mean_a.nc", np.arange(5, 360, 10), "2024-04")
    assert run("declare", whole, "--id", "mean-for-stac", "-o", tmp_path / "mean_for_stac.py").exit_code == 0
    monkeypatch.syspath_prepend(tmp_path)
    importlib.import_module("mean_for_stac")

    def box_and_period(path):
        with quietly():
            item = eoscribe.stac_item(path)
        Item.from_dict(item).validate()
        area = shapely.geometry.shape(item["geometry"]).area
        return item["bbox"], area, [item["properties"][end][:10] for end in ("start_datetime", "end_datetime")]

    assert box_and_period(whole) == ([-180, -90, 180, 90], 360 * 180, ["2024-04-01", "2024-05-01"])
    pacific = monthly_mean(tmp_path / "mean_b.nc", [165, 175, -175], "2024-06")
    assert box_and_period(pacific) == ([160, -90, -170, 90], 30 * 180, ["2024-06-01", "2024-07-01"])
    greenwich = monthly_mean(tmp_path / "mean_c.nc", [355, 5], "2024-09", has_bounds=False)
    assert box_and_period(greenwich) == ([-10, -90, 10, 90], 20 * 180, ["2024-09-02", "2024-09-29"])
