import numpy as np
import pytest

from eoscribe.earth import geodesy


def test_axes_are_those_of_wgs84():
    assert geodesy.cartesian(np.array(0.0), np.array(90.0)) == pytest.approx([0, 6378137, 0], abs=1e-3)
    assert geodesy.cartesian(np.array(90.0), np.array(0.0)) == pytest.approx([0, 0, 6356752.3142], abs=1e-3)


def test_geodetic_recovers_a_place_at_satellite_height():
    lat, lon = np.linspace(-90, 90, 37), np.linspace(-179, 179, 37)
    latitude, longitude, height = geodesy.geodetic(geodesy.cartesian(lat, lon) + 800e3 * geodesy.vertical(lat, lon))
    assert latitude == pytest.approx(lat, abs=1e-9)
    assert longitude == pytest.approx(lon, abs=1e-9)
    assert height == pytest.approx(800e3, abs=1e-3)


def test_a_vertical_of_any_length_gives_its_place_back():
    lat, lon = np.linspace(-89, 89, 37), np.linspace(-179, 179, 37)
    assert np.allclose(geodesy.place_below(3 * geodesy.vertical(lat, lon)), (lat, lon))


def test_bearings_run_clockwise_and_stay_below_360():
    assert geodesy.bearing([0, 1, 0, -1, -1e-18], [1, 0, -1, 0, 1]).tolist() == [0, 90, 180, 270, 0]


@pytest.mark.parametrize("place", [(91, 0), (np.nan, 0), (0, np.inf)])
def test_a_place_off_the_earth_is_refused(place):
    with pytest.raises(ValueError, match="between -90 and 90"):
        geodesy.places(*place)


def test_a_missing_time_is_refused():
    with pytest.raises(ValueError, match="NaT"):
        geodesy.seconds_since(geodesy.EPOCH, np.array(["2020", "NaT"], "datetime64[s]"))
