"""The rows that a piece repeats of the pieces before it. A repeat has the same time and the same values."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import attrs
import numpy as np

from eoscribe.along_track.pieces import Piece
from eoscribe.along_track.tracks import Member, rows_first
from eoscribe.codecs.codec import mismatches
from eoscribe.common.arrays import Array, Mask, missing
from eoscribe.stored.coverage import track_times

_SAME = 0.5  # packing steps


@attrs.frozen(eq=False)
class Rows:
    """Rows of one track: the time of each, and the `arrays` that run along it, with the track as their first axis."""

    times: Array
    arrays: Mapping[Member, Array]

    @classmethod
    def of(cls, piece: Piece, track: str) -> "Rows":
        """The arrays include those of the dimensions that define the track again, or are the lines of its scans."""
        times = track_times(piece.product, track)
        arrays = {}
        for member, whole in piece.arrays.items():
            for axis, dimension in enumerate(member.dimensions):
                if piece.references.same_as.get(dimension, dimension) == track:
                    values = rows_first(whole, axis)
                    arrays[member] = values if len(values) == len(times) else values.reshape(len(times), -1)
        return cls(times, arrays)

    def reach(self, time: np.datetime64) -> bool:
        """Return whether any row has this time or a later one."""
        return bool((self.times >= time).any())

    def since(self, time: np.datetime64) -> "Rows":
        """Return a copy of the rows from a time on."""
        rows = np.flatnonzero(self.times >= time)
        return Rows(self.times[rows], {member: values[rows] for member, values in self.arrays.items()})

    def interval(self) -> np.timedelta64:
        """Return the usual time from one row to the next."""
        steps = np.sort(np.diff(np.unique(self.times[~np.isnat(self.times)])))
        return np.timedelta64(steps[steps.size // 2] if steps.size else 0, "ns")


class Repeats(NamedTuple):
    """Which rows have the time of an earlier row, and which its values too. `differing` has values that no twin has."""

    same_time: Mask
    same_values: Mask
    differing: list[str]


def find_repeats(rows: Rows, earlier: Sequence[Rows], *, roughly: bool = False) -> Repeats:
    """Compare rows with earlier ones. Times are the same, or `roughly` so: within a quarter of the row interval."""
    same_time = np.zeros(rows.times.shape, bool)
    same_values = np.zeros(rows.times.shape, bool)
    differing: dict[str, Mask] = {}
    for other in earlier:
        tolerance = other.interval() / 4 if roughly else np.timedelta64(0, "ns")
        order = np.argsort(other.times, kind="stable")
        first = np.searchsorted(other.times[order], rows.times - tolerance)
        counts = np.searchsorted(other.times[order], rows.times + tolerance, "right") - first
        same_time |= counts > 0
        is_matched = np.zeros(other.times.shape, bool)
        # Several rows may have one time. Each earlier row is repeated once at most.
        for turn in range(counts.max()):
            own = np.flatnonzero((counts > turn) & ~same_values)
            twins = order[first[own] + turn]
            is_same = _compare(rows, own, other, twins, differing) & ~is_matched[twins]
            matched, firsts = np.unique(twins[is_same], return_index=True)
            is_matched[matched] = True
            same_values[own[is_same][firsts]] = True
    return Repeats(same_time, same_values, [name for name, where in differing.items() if (where & ~same_values).any()])


def _compare(rows: Rows, own: Array, other: Rows, twins: Array, differing: dict[str, Mask]) -> Mask:
    """Return which of some rows equal their twins, and note in `differing` where they have values of their own."""
    is_same = np.ones(own.size, bool)
    if not own.size:
        return is_same
    for member in {**rows.arrays, **other.arrays}:
        ours = _values(member, rows, own, other)
        theirs = _values(member, other, twins, rows)
        if member.variable:
            differs = mismatches(member.variable.codec, ours, theirs, _SAME)
            is_lost = differs & ~missing(ours)
        else:
            differs = (ours != theirs) & ((ours == ours) | (theirs == theirs))  # NaN equals NaN
            is_lost = differs
        is_same &= ~differs.reshape(own.size, -1).any(axis=1)
        where = differing.setdefault(member.name, np.zeros(rows.times.shape, bool))
        where[own] |= is_lost.reshape(own.size, -1).any(axis=1)
    return is_same


def _values(member: Member, rows: Rows, chosen: Array, others: Rows) -> Array:
    if member in rows.arrays:
        return rows.arrays[member].take(chosen, 0)
    assert member.variable  # only an optional field can be absent
    blank: Array = member.variable.codec.blank((chosen.size, *others.arrays[member].shape[1:]))
    return blank
