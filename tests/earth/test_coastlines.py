from importlib import resources

import numpy as np
import pytest

from eoscribe.earth import geodesy
from eoscribe.earth.coastlines import is_land, land_fraction
from eoscribe.synthetic.world.terrain import terrain_height

LAND = {"Paris": (48.86, 2.35), "Mauna Kea": (19.8, 204.5), "Wrangel": (71.2, 180), "South Pole": (-90, 0)}
WATER = {"Dover Strait": (51.0, 1.5), "Pacific": (0, -180), "Lake Superior": (47.6, -87), "North Pole": (90, 0)}


@pytest.mark.parametrize("name", LAND | WATER)
def test_known_places(name):
    place = (LAND | WATER)[name]
    assert is_land(*place) == (name in LAND)
    assert land_fraction(*place, 5e3) == (name in LAND)
    assert (terrain_height(*place) > 0) == (name in LAND)


def test_the_mask_is_small():
    assert len((resources.files("eoscribe.earth") / "land_mask.npz").read_bytes()) < 200_000


def test_land_covers_its_share_of_the_globe():
    latitude, longitude = np.ogrid[-89.75:90:0.5, -179.75:180:0.5]
    share = np.average(is_land(latitude, longitude).mean(axis=1), weights=np.cos(np.radians(latitude[:, 0])))
    assert share == pytest.approx(0.287, abs=0.005)


@pytest.mark.parametrize(
    ("latitude", "longitude", "radius"),
    [(51.0, 1.5, 40e3), (-23.0, 14.4, 25e3), (71.0, 179.9, 60e3), (71.0, -179.9, 60e3), (-87, 180, 600e3)],
)
def test_the_fraction_agrees_with_counting_points(latitude, longitude, radius):
    x, y = np.random.default_rng(0).uniform(-1, 1, (2, 20_000))
    x, y = np.array([x, y])[:, np.hypot(x, y) < 1, None] * radius
    east, north = geodesy.horizontal(latitude, longitude)
    lat, lon, _ = geodesy.geodetic(geodesy.cartesian(np.array(latitude), np.array(longitude)) + x * east + y * north)
    counted = is_land(lat, lon).mean()
    assert 0.1 < counted < 0.95
    assert land_fraction(latitude, longitude, radius) == pytest.approx(counted, abs=0.03)


def test_a_footprint_needs_a_size():
    with pytest.raises(ValueError, match="radius"):
        land_fraction(0, 0, 0)
