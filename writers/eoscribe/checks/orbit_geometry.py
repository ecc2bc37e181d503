"""A product's positions as a track on a sphere, and the orbit that a header says lies above it."""

from typing import NamedTuple

import numpy as np

from eoscribe.common.arrays import Array, in_seconds
from eoscribe.common.messages import plain
from eoscribe.earth.geodesy import DAY, MEAN_RADIUS
from eoscribe.schema.product import Product, layout_of
from eoscribe.stored.coverage import track_times
from eoscribe.stored.view import computed_once

EARTH_RADIUS = MEAN_RADIUS / 1000  # km
_NODE_TOLERANCE = 150  # km: the orbit is no circle, and the Earth no sphere
_ORBIT_RADII = (6.35e6, 8.5e6)  # m; some headers give the point on the ground
_ORBIT_SPEEDS = (6500, 8500)  # m/s


class SwathVectors(NamedTuple):
    """Unit vectors, with x, y and z along the first axis. `cells` are by row and cell, and `middle` by row."""

    cells: Array
    middle: Array
    seconds: Array  # since 1970; NaN for a row without a time


class Orbit(NamedTuple):
    """A sun-synchronous orbit, with its `period` in seconds and its `inclination` in degrees.

    The middle of the swath lies `swath_offset` km to the right of the track.
    """

    period: float
    inclination: float
    swath_offset: float = 0


def unit_vectors(latitude: Array, longitude: Array) -> Array:
    north = np.radians(latitude, dtype="f4")
    east = np.radians(longitude, dtype="f4")
    return np.stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])


@computed_once
def ground_track(product: Product) -> SwathVectors | None:
    """Return the track, or None if the product's positions are not by row, or by row and cell."""
    layout = layout_of(product)
    if not layout.position:
        return None
    latitude, longitude = (getattr(product, name) for name in layout.position)
    if latitude is None or longitude is None or latitude.shape != longitude.shape or latitude.ndim not in (1, 2):
        return None
    cells = unit_vectors(latitude, longitude).reshape(3, len(latitude), -1)
    middle = cells[:, :, (cells.shape[2] - 1) // 2].astype(np.float64) + cells[:, :, cells.shape[2] // 2]
    dimension = layout.by_field[layout.position[0]].dimensions[0].name
    if dimension in layout.tracks:
        seconds = in_seconds(track_times(product, dimension))
    elif layout.plausible and layout.plausible.row_times:
        seconds = in_seconds(layout.plausible.row_times(product))
    else:
        seconds = np.full(len(latitude), np.nan)
    return SwathVectors(cells, middle / np.linalg.norm(middle, axis=0), seconds)


def wrong_node(
    product: Product, orbit: Orbit, time: np.datetime64 | None, longitude: float | None, *, either_way: bool = False
) -> str | None:
    """For a rule: say why a `product` is not below an `orbit` that crosses the equator at a `time` and `longitude`.

    The crossing is northwards, or `either_way`. None means that it fits.
    """
    track = ground_track(product)
    if track is None or time is None or np.isnat(time):
        return None
    elapsed = np.where(np.isnan(track.middle[0]), np.nan, track.seconds - in_seconds(time))
    if np.isnan(elapsed).all():
        return None
    row = np.nanargmin(np.abs(elapsed))
    if abs(elapsed[row]) > 1.2 * orbit.period:
        return f"is {plain(time)}, which is more than an orbit from the data."
    starts = (0, np.pi) if either_way else (0,)
    miss = min(_km_off_orbit(orbit, start, elapsed[row], longitude, track.middle[:, row]) for start in starts)
    if not miss > _NODE_TOLERANCE:
        return None
    place = "" if longitude is None else f" at longitude {longitude:.1f}"
    return f"an orbit that crosses the equator{place} at {plain(time)} misses row {row} by {miss:.0f} km or more."


def _km_off_orbit(orbit: Orbit, start: float, elapsed: float, longitude: float | None, place: Array) -> float:
    """Return the km between a place and the orbit's, from a node that is `start` radians after the ascending one."""
    angle = start + 2 * np.pi * elapsed / orbit.period
    tilt = np.radians(orbit.inclination)
    below = np.array([np.cos(angle), np.sin(angle) * np.cos(tilt), np.sin(angle) * np.sin(tilt)])
    right = np.array([0, np.sin(tilt), -np.cos(tilt)])
    offset = orbit.swath_offset / EARTH_RADIUS
    x, y, z = np.cos(offset) * below + np.sin(offset) * right
    if longitude is None:
        return float(EARTH_RADIUS * abs(np.arcsin(z) - np.arcsin(np.clip(place[2], -1, 1))))
    # Turn x and y about the Earth's axis: to the node's longitude, less the Earth's rotation since then.
    turned = (x + 1j * y) * np.exp(1j * (np.radians(longitude) - start - 2 * np.pi * elapsed / DAY))
    return float(EARTH_RADIUS * np.linalg.norm(place - (turned.real, turned.imag, z)))


def odd_state(position: Array, velocity: Array) -> str | None:
    """Say why vectors, in m and m/s along the first axis, are not those of a satellite in a low orbit."""
    radius = np.linalg.norm(position, axis=0)
    speed = np.linalg.norm(velocity, axis=0)
    if message := _odd_size(radius, _ORBIT_RADII, "lies {:.4g} m from the Earth's centre"):
        return message
    if message := _odd_size(speed, _ORBIT_SPEEDS, "moves at {:.4g} m/s"):
        return message
    if (np.abs((position * velocity).sum(axis=0)) > 0.05 * radius * speed).any():
        return "the satellite's velocity is not level. Are its components in the wrong order?"
    return None


def _odd_size(sizes: Array, limits: tuple[float, float], words: str) -> str | None:
    low, high = limits
    odd = np.extract((sizes < low) | (sizes > high), sizes)
    if not odd.size:
        return None
    cause = "Is it in kilometres?" if low <= odd[0] * 1000 <= high else "Is it unset, or in another unit?"
    return f"the satellite {words.format(odd[0])}. {cause}"
