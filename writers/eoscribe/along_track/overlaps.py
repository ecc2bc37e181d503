"""How each piece follows those before it in time, and which of its rows are new."""

from collections.abc import Mapping
from typing import NamedTuple

import attrs
import numpy as np

from eoscribe.along_track.repeats import Rows, find_repeats
from eoscribe.codecs.times import NAT
from eoscribe.common.arrays import Array, Mask
from eoscribe.common.findings import Finding, error, warning
from eoscribe.common.messages import counted, plain


class Overlap(NamedTuple):
    """A piece has its `start` no later than the `end` of the rows before. One that `only_touches` repeats no row."""

    start: np.datetime64
    end: np.datetime64
    only_touches: bool


class NewRows(NamedTuple):
    """The `rows` to keep of each track that loses some."""

    rows: Mapping[str, Array]
    overlap: Overlap | None
    findings: list[Finding]


@attrs.frozen(eq=False)
class RecentRows:
    """What is needed of the pieces so far to place the next: their last rows by track, and the first track's end.

    If they `have_ties`, rows share a time: the clock is coarser than the rows, so one time does not make an overlap.
    """

    rows: Mapping[str, tuple[Rows, ...]] = attrs.Factory(dict)
    end: np.datetime64 = NAT
    have_ties: bool = False

    def new_rows(self, piece: Mapping[str, Rows], fields: Mapping[str, str], *, drop_overlap: bool) -> NewRows:
        """Compare a piece's rows, with the first track first. `fields` has the field of each track's times.

        Neighbouring cuts may share a row of another rate, so a repeat is always dropped there.
        """
        first = next(iter(piece))
        overlap = self._overlap(first, piece[first])
        is_dropping = bool(overlap and drop_overlap)
        kept = {}
        findings = []
        for track, rows in piece.items():
            if track == first and not is_dropping:
                continue
            repeats = find_repeats(rows, self.rows.get(track, ()), roughly=track == first)
            is_dropped = repeats.same_values
            if is_dropping:
                is_dropped = is_dropped | (repeats.same_time & ~self._may_be_new(track, rows))
            if (is_dropped & ~repeats.same_values).any() and repeats.differing:
                repeated = counted(int(is_dropped.sum()), "repeated row")
                message = f"of {repeated}, some have other values than the earlier ones, which are kept."
                findings.append(warning("conversion-loss", ", ".join(repeats.differing), message))
            if is_dropped.any():
                kept[track] = np.flatnonzero(~is_dropped)
            if track == first:
                findings += _strays(rows.times[(rows.times < self.end) & ~is_dropped], fields[track])
        return NewRows(kept, None if is_dropping else overlap, findings)

    def with_piece(self, piece: Mapping[str, Rows], *, drop_overlap: bool) -> "RecentRows":
        first = next(iter(piece))
        end = np.fmax.reduce(piece[first].times)
        if np.isnat(end) or (drop_overlap and self.end > end):
            end = self.end
        rows = {}
        for track, own in piece.items():
            # No later piece starts before this one, and on the first track only its last rows can be touched.
            start = end if track == first and not drop_overlap else np.fmin.reduce(own.times)
            before = self.rows.get(track, ())
            if np.isnat(start):
                rows[track] = before
                continue
            trimmed = (each.since(start) for each in before)
            latest = own.since(start)
            rows[track] = (*(each for each in trimmed if each.times.size), latest) if latest.times.size else before
        return RecentRows(rows, end, self.have_ties or _has_ties(piece[first].times))

    def _overlap(self, track: str, rows: Rows) -> Overlap | None:
        start = np.fmin.reduce(rows.times)
        if start < self.end:
            return Overlap(start, self.end, only_touches=False)
        if start != self.end:
            return None
        if find_repeats(rows, self.rows[track]).same_values.any():
            return Overlap(start, self.end, only_touches=False)
        if self.have_ties or _has_ties(rows.times):
            return None
        return Overlap(start, self.end, only_touches=True)

    def _may_be_new(self, track: str, rows: Rows) -> Mask:
        """Return the rows at the last time so far, if rows share times. Those with other values are other rows."""
        earlier = [each.times for each in self.rows.get(track, ())]
        if not earlier or not any(map(_has_ties, [rows.times, *earlier])):
            return np.zeros(rows.times.shape, bool)
        return np.asarray(rows.times == np.concatenate(earlier).max())


def _has_ties(times: Array) -> bool:
    return bool((times[1:] == times[:-1]).any())


def _strays(times: Array, field: str) -> list[Finding]:
    if not times.size:
        return []
    message = f"the row at {plain(times[0])} lies among another product's rows, and repeats none of them."
    return [error("time-order", field, message)]
