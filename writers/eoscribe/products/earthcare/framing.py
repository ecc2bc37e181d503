"""Cutting a track into frames (section 3.3.1)."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from eoscribe.checks.orbit_geometry import in_seconds
from eoscribe.common.arrays import Array
from eoscribe.products.earthcare.science import Science
from eoscribe.products.earthcare.track import FRAME_SECONDS, LETTERS, MARGIN, RAYS_PER_SECOND, locate_rays

_MARGIN_SECONDS = (MARGIN + 2) / RAYS_PER_SECOND  # rays are not evenly spaced within their second


class Frame(NamedTuple):
    """`orbit` counts from the first frame's, and `rays` include the margins."""

    letter: str
    orbit: int
    rays: slice


def frames_of(product: Science) -> Iterator[Frame]:
    track = locate_rays(product)
    seconds = in_seconds(product.profile_time)
    # Frames are numbered on from the first orbit's A. Only the clock shows how many orbits a gap hides.
    laps = np.rint((np.diff(track.seconds) / FRAME_SECONDS - np.diff(track.frame)) / len(LETTERS))
    numbers = track.frame + len(LETTERS) * np.append(0, np.cumsum(laps)).astype(np.int64)
    changes = np.flatnonzero(np.diff(numbers)) + 1
    starts = [_odd(int(ray), product.processing_frame_no, seconds) for ray in track.ray[changes]]
    edges = pairwise([0, *starts, len(seconds)])
    cores = [
        (int(n), start, stop) for n, (start, stop) in zip(numbers[[0, *changes]], edges, strict=True) if start < stop
    ]
    spans = [(number, _with_margins(start, stop, seconds)) for number, start, stop in cores]

    # What is only the margin of its neighbour is no frame.
    if len(spans) > 1 and _is_margin(spans[1][1].start, cores[0]) and cores[0][2] < cores[1][2] - cores[1][1]:
        spans[:2] = [(spans[1][0], slice(0, spans[1][1].stop))]
    if len(spans) > 1 and _is_margin(len(seconds) - spans[-2][1].stop, cores[-1]):
        spans[-2:] = [(spans[-2][0], slice(spans[-2][1].start, len(seconds)))]
    first_orbit = spans[0][0] // len(LETTERS)
    for number, rays in spans:
        yield Frame(LETTERS[number % len(LETTERS)], number // len(LETTERS) - first_orbit, rays)


def _is_margin(beyond: int, core: tuple[int, int, int]) -> bool:
    """Whether the rays at one end of the track are their neighbour's margin, with only so many `beyond` it.

    Another processor puts the boundary up to a second from ours.
    """
    return beyond == 0 or (beyond <= RAYS_PER_SECOND and core[2] - core[1] == MARGIN + beyond)


def _odd(ray: int, numbers: Any, seconds: Array) -> int:
    """Level 2 takes rays in pairs, so an even ray stays with the one before it. Unnumbered rays count from 1."""
    number = ray + 1 if numbers[ray] is np.ma.masked else numbers[ray]
    follows = not seconds[ray] - seconds[ray - 1] > _MARGIN_SECONDS
    return ray + 1 if number % 2 == 0 and follows else ray


def _with_margins(start: int, stop: int, seconds: Array) -> slice:
    """A margin does not reach across a gap in the data."""
    first = max(start - MARGIN, 0)
    last = min(stop + MARGIN, len(seconds))
    too_early = np.flatnonzero(seconds[start] - seconds[first:start] > _MARGIN_SECONDS)
    too_late = np.flatnonzero(seconds[stop:last] - seconds[stop - 1] > _MARGIN_SECONDS)
    return slice(
        first + int(too_early[-1]) + 1 if too_early.size else first, stop + int(too_late[0]) if too_late.size else last
    )
