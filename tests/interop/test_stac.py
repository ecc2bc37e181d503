"""pystac judges the items, and shapely their footprints."""

import hashlib
import json

import numpy as np
import pytest
import shapely
from pystac import Item

import eoscribe
from eoscribe.common.arrays import as_floats
from eoscribe.schema.product import layout_of
from tests.samples import ascat
from tests.support import REAL_ASCAT, REAL_CFOSAT, every_product, needs_real, quietly, run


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
