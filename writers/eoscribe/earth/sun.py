"""Where the sun stands."""

import math
from typing import Any

import numpy as np

from eoscribe.earth import geodesy
from eoscribe.earth.geodesy import DAY, Floats


def sidereal_angle(time: Any) -> Floats:
    """Degrees from the equinox to the Greenwich meridian."""
    seconds = geodesy.seconds_since(geodesy.EPOCH, time)
    return np.asarray((99.9678 + math.degrees(geodesy.ROTATION_RATE) * seconds) % 360)


def sun_angles(time: Any, latitude: Floats, longitude: Floats) -> tuple[Floats, Floats]:
    """The sun's elevation and bearing, to a fraction of a degree."""
    days = geodesy.seconds_since(geodesy.EPOCH, time) / DAY - 0.5
    ecliptic = np.radians(280.460 + 0.9856474 * days + 1.915 * np.sin(np.radians(357.528 + 0.9856003 * days)))
    tilt = math.radians(23.439)
    declination = np.degrees(np.arcsin(math.sin(tilt) * np.sin(ecliptic)))
    ascension = np.degrees(np.arctan2(math.cos(tilt) * np.sin(ecliptic), np.cos(ecliptic)))
    towards = geodesy.vertical(declination, ascension - sidereal_angle(time))
    east, north = geodesy.horizontal(latitude, longitude)
    upward = np.clip(geodesy.dot(towards, geodesy.vertical(latitude, longitude)), -1, 1)
    return np.degrees(np.arcsin(upward)), geodesy.bearing(geodesy.dot(towards, east), geodesy.dot(towards, north))
