"""Cutting a track into frames (section 3.3.1)."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import attrs
import numpy as np

from eoscribe.common.arrays import Array, in_seconds
from eoscribe.products.earthcare.science import Science
from eoscribe.products.earthcare.track import FRAME_SECONDS, LETTERS, MARGIN, RAYS_PER_SECOND, locate_rays

_MARGIN_SECONDS = (MARGIN + 2) / RAYS_PER_SECOND  # rays are not evenly spaced within their second


class Frame(NamedTuple):
    """`orbit` counts from the first frame's, and `rays` include the margins."""

    letter: str
    orbit: int
    rays: slice


@attrs.define
class _Piece:
    """The part of a track in one frame: the frame's `number`, how many rays are its `own`, and those with margins."""

    number: int
    own: int
    rays: slice


def frames_of(product: Science) -> Iterator[Frame]:
    track = locate_rays(product)
    seconds = in_seconds(product.profile_time)
    # Frames are numbered on from the first orbit's A. Only the clock shows how many orbits a gap hides.
    laps = np.rint((np.diff(track.seconds) / FRAME_SECONDS - np.diff(track.frame)) / len(LETTERS))
    numbers = track.frame + len(LETTERS) * np.append(0, np.cumsum(laps)).astype(np.int64)
    changes = np.flatnonzero(np.diff(numbers)) + 1
    starts = [_odd_ray(int(ray), product.processing_frame_no, seconds) for ray in track.ray[changes]]
    edges = pairwise([0, *starts, len(seconds)])
    pieces = [
        _Piece(int(number), stop - start, _with_margins(start, stop, seconds))
        for number, (start, stop) in zip(numbers[[0, *changes]], edges, strict=True)
        if start < stop
    ]

    # What is only the margin of its neighbour is no frame.
    if len(pieces) > 1 and _is_margin(pieces[0], pieces[1].rays.start) and pieces[0].own < pieces[1].own:
        del pieces[0]
        pieces[0].rays = slice(0, pieces[0].rays.stop)
    if len(pieces) > 1 and _is_margin(pieces[-1], len(seconds) - pieces[-2].rays.stop):
        del pieces[-1]
        pieces[-1].rays = slice(pieces[-1].rays.start, len(seconds))
    first_orbit = pieces[0].number // len(LETTERS)
    for piece in pieces:
        orbit, letter = divmod(piece.number, len(LETTERS))
        yield Frame(LETTERS[letter], orbit - first_orbit, piece.rays)


def _is_margin(end: _Piece, beyond: int) -> bool:
    """Whether the rays at one end of the track are their neighbour's margin, with only so many `beyond` it.

    Another processor puts the boundary up to a second from ours.
    """
    return beyond == 0 or (beyond <= RAYS_PER_SECOND and end.own == MARGIN + beyond)


def _odd_ray(ray: int, numbers: Any, seconds: Array) -> int:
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
    if too_early.size:
        first += int(too_early[-1]) + 1
    if too_late.size:
        last = stop + int(too_late[0])
    return slice(first, last)
