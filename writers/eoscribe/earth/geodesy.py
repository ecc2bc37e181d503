"""The WGS-84 Earth, and its time in seconds. Angles are in degrees, lengths in metres, and latitudes are geodetic."""

from typing import Any, TypeAlias, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = NDArray[np.float64]
Times: TypeAlias = NDArray[np.datetime64]
TimeOrTimes: TypeAlias = Times | np.datetime64

EQUATORIAL_RADIUS = 6_378_137.0
FLATTENING = 1 / 298.257223563
ECCENTRICITY_SQUARED = FLATTENING * (2 - FLATTENING)
MEAN_RADIUS = 6_371_008.8
ROTATION_RATE = 7.2921158553e-5  # rad/s, against the equinox

DAY = 86_400.0
YEAR = 365.24219 * DAY
EPOCH = np.datetime64("2000-01-01", "us")


def seconds_since(origin: np.datetime64, time: TimeOrTimes) -> Floats:
    # Microseconds, because a difference in nanoseconds overflows after 292 years.
    elapsed = np.asarray(time, "datetime64[us]") - origin.astype("datetime64[us]")
    if np.isnat(elapsed).any():
        raise ValueError("a time is missing (NaT)")
    return np.asarray(elapsed / np.timedelta64(1, "s"))


@overload
def after(origin: np.datetime64, seconds: float) -> np.datetime64: ...
@overload
def after(origin: np.datetime64, seconds: NDArray[Any]) -> Times: ...
def after(origin: np.datetime64, seconds: ArrayLike) -> Any:
    """The time or the times so many seconds later, to the microsecond."""
    microseconds = np.rint(np.multiply(seconds, 1e6)).astype("timedelta64[us]")
    return origin.astype("datetime64[us]") + microseconds


def places(latitude: ArrayLike, longitude: ArrayLike) -> tuple[Floats, Floats]:
    """Check that every place is on the Earth, and give both coordinates the same shape."""
    lat, lon = np.broadcast_arrays(np.asarray(latitude, float), np.asarray(longitude, float))
    if not ((np.abs(lat) <= 90) & np.isfinite(lon)).all():
        raise ValueError("latitudes must lie between -90 and 90, and longitudes must be finite")
    return lat, lon


def bearing(east: ArrayLike, north: ArrayLike) -> Floats:
    """The direction in which a horizontal vector points."""
    # Adding a turn first keeps a tiny negative angle from rounding to 360.
    return np.asarray((np.degrees(np.arctan2(east, north)) + 360) % 360)


def dot(a: Floats, b: Floats) -> Floats:
    """The scalar product of vectors that lie along the last axis."""
    return np.asarray(np.einsum("...i,...i", a, b))


def vertical(latitude: ArrayLike, longitude: ArrayLike) -> Floats:
    """The Earth-fixed unit vector that points up. It names a place with no seam at a pole or the antimeridian."""
    lat, lon = np.radians(places(latitude, longitude))
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)


def place_below(up: Floats) -> tuple[Floats, Floats]:
    """The latitude and longitude whose `vertical` points this way. The vector may have any length."""
    x, y, z = np.moveaxis(up, -1, 0)
    return np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x))


def horizontal(latitude: ArrayLike, longitude: ArrayLike) -> tuple[Floats, Floats]:
    """The Earth-fixed unit vectors that point east and north."""
    lat, lon = np.radians(places(latitude, longitude))
    east = np.stack([-np.sin(lon), np.cos(lon), np.zeros_like(lon)], axis=-1)
    north = np.stack([-np.sin(lat) * np.cos(lon), -np.sin(lat) * np.sin(lon), np.cos(lat)], axis=-1)
    return east, north


def curvature_radii(latitude: Floats) -> tuple[Floats, Floats]:
    """The ellipsoid's radii of curvature towards the east and towards the north."""
    squash = 1 - ECCENTRICITY_SQUARED * np.sin(np.radians(latitude)) ** 2
    eastward = EQUATORIAL_RADIUS / np.sqrt(squash)
    return eastward, eastward * (1 - ECCENTRICITY_SQUARED) / squash


def cartesian(latitude: Floats, longitude: Floats) -> Floats:
    """The Earth-fixed position of a place on the ellipsoid."""
    eastward, _ = curvature_radii(latitude)
    return np.asarray(vertical(latitude, longitude) * eastward[..., None] * np.array([1, 1, 1 - ECCENTRICITY_SQUARED]))


def geodetic(position: Floats) -> tuple[Floats, Floats, Floats]:
    """The latitude, longitude and height of an Earth-fixed position."""
    x, y, z = np.moveaxis(position, -1, 0)
    from_axis = np.hypot(x, y)
    lat = np.arctan2(z, from_axis * (1 - ECCENTRICITY_SQUARED))
    for _ in range(4):  # exact on the surface, and each round gains two digits above it
        eastward, _northward = curvature_radii(np.degrees(lat))
        lat = np.arctan2(z + ECCENTRICITY_SQUARED * eastward * np.sin(lat), from_axis)
    surface = EQUATORIAL_RADIUS * np.sqrt(1 - ECCENTRICITY_SQUARED * np.sin(lat) ** 2)
    return np.degrees(lat), np.degrees(np.arctan2(y, x)), from_axis * np.cos(lat) + z * np.sin(lat) - surface
