"""The point below the satellite, and the frame that each ray belongs to (Table 3.3-2)."""

from typing import NamedTuple

import numpy as np

from eoscribe.common.arrays import Array, in_seconds
from eoscribe.common.errors import UnderivableError
from eoscribe.common.findings import error
from eoscribe.products.earthcare.science import Science
from eoscribe.stored.view import computed_once

# The latitudes at which each frame starts and ends. C and G go round a pole.
FRAMES = {
    "A": (-22.5, 22.5),
    "B": (22.5, 67.5),
    "C": (67.5, 67.5),
    "D": (67.5, 22.5),
    "E": (22.5, -22.5),
    "F": (-22.5, -67.5),
    "G": (-67.5, -67.5),
    "H": (-67.5, -22.5),
}
LETTERS = "".join(FRAMES)
RAYS_PER_SECOND = 14
MARGIN = 28  # rays at each end of a frame
FRAME_SECONDS = 694.0  # an eighth of the orbit

_BOUNDARIES = (-67.5, -22.5, 22.5, 67.5)
# The frame in each band of latitude from south to north, going south and going north.
_BY_BAND = np.array([[LETTERS.index(letter) for letter in row] for row in ("GFEDC", "GHABC")])
_FASTEST = 0.1  # degrees of latitude a second; EarthCARE makes 0.065
_ECCENTRICITY_SQUARED = 6.69437999014e-3  # WGS-84
_SHRINK = 6378.137 / 6783  # the Earth's radius over the orbit's


class LocatedRays(NamedTuple):
    """The rays that have a time and a place. `seconds` count from 1970, and `frame` is an index into `LETTERS`."""

    ray: Array
    seconds: Array
    latitude: Array
    longitude: Array
    frame: Array


def locate_rays(product: Science) -> LocatedRays:
    """Read only times, positions and velocities, so that a track can be framed before it has a product."""
    seconds = in_seconds(product.profile_time)
    latitude, longitude = _below_satellite(product)
    ray = np.flatnonzero(np.isfinite(seconds) & np.isfinite(latitude) & np.isfinite(longitude))
    if not ray.size:
        raise UnderivableError(error("no-data", "latitude", "no ray has a time and a position, so there is no frame."))
    seconds = seconds[ray]
    latitude = latitude[ray]
    longitude = longitude[ray]
    northward = _northward(seconds, latitude) if ray.size > 1 else ~(product.satellite_velocity_z[ray] < 0)
    frame = _BY_BAND[northward.astype(np.intp), np.searchsorted(_BOUNDARIES, latitude)]
    return LocatedRays(ray, seconds, latitude, longitude, frame)


track_of = computed_once(locate_rays)


def _below_satellite(product: Science) -> tuple[Array, Array]:
    """The satellite's latitude decides the frame. Without its position, the ray's own stands in."""
    x, y, z = (axis.astype(np.float64) for axis in (product.x_position, product.y_position, product.z_position))
    with np.errstate(all="ignore"):
        from_axis = np.sqrt(x * x + y * y)
        # At the height of this orbit, the geodetic latitude to within 50 m.
        latitude = np.degrees(np.arctan2(z, from_axis * (1 - _ECCENTRICITY_SQUARED * _SHRINK)))
        longitude = np.degrees(np.arctan2(y, x))
    known = np.isfinite(from_axis) & np.isfinite(z)
    # No latitude is beyond a pole and no longitude beyond a turn, whatever a damaged file holds.
    latitude = np.where(known, latitude, np.clip(product.latitude, -90, 90))
    longitude = np.where(known, longitude, np.clip(product.longitude, -360, 360))
    return latitude, longitude


def _northward(seconds: Array, latitude: Array) -> Array:
    """Judge each ray by the neighbour that is nearer in time, since the track may turn during a gap."""
    rising = np.diff(latitude) > 0
    wait = np.abs(np.diff(seconds))
    from_next = np.append(wait, np.inf) < np.append(np.inf, wait)
    return np.where(from_next, np.append(rising, False), np.append(False, rising))


def main_frame(product: Science) -> str:
    """Return the letter of the frame that has the most rays."""
    return LETTERS[np.bincount(track_of(product).frame).argmax()]


def is_orbit(product: Science) -> bool:
    """Return whether a satellite could fly most of the track's steps. Only then does the track tell its frame."""
    track = track_of(product)
    too_fast = np.abs(np.diff(track.latitude)) > _FASTEST * (np.abs(np.diff(track.seconds)) + 1)
    return bool(2 * too_fast.sum() < max(too_fast.size, 1))


def near_frame(product: Science, letter: str, slack: float) -> Array:
    """Return which of the track's rays lie in a frame, or within `slack` degrees of latitude of it."""
    track = track_of(product)
    start, end = FRAMES[letter]
    if start == end:
        return np.asarray(track.latitude * np.sign(start) >= abs(start) - slack)
    in_band = (track.latitude >= min(start, end) - slack) & (track.latitude <= max(start, end) + slack)
    # The margins lie in the neighbouring frames. One ray alone does not show which way the satellite goes.
    is_neighbour = (track.frame - LETTERS.index(letter) + 1) % len(LETTERS) <= 2
    at_end = (np.abs(track.latitude - start) <= slack) | (np.abs(track.latitude - end) <= slack)
    same_way = (track.frame == LETTERS.index(letter)) | (is_neighbour & at_end)
    return np.asarray(in_band & (same_way | (track.ray.size == 1)))
