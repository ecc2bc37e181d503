"""How each piece follows those before it in time, and which of its rows are new."""

from collections.abc import Mapping
from typing import NamedTuple

import attrs
import numpy as np

from eoscribe.along_track.pieces import Piece
from eoscribe.along_track.references import BrokenReferenceError
from eoscribe.along_track.repeats import Rows, find_repeats
from eoscribe.codecs.times import NAT
from eoscribe.common.arrays import Array, Mask
from eoscribe.common.findings import Finding, error, warning
from eoscribe.common.messages import counted, plain
from eoscribe.schema.product import layout_of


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
    """What is needed of the pieces so far to place the next: their last `rows` by track, and the `first` track's `end`.

    With `drop_overlap`, a piece that overlaps them loses its rows at their times.
    If they `have_ties`, rows share a time: the clock is coarser than the rows, so one time does not make an overlap.
    """

    first: str
    drop_overlap: bool
    rows: Mapping[str, tuple[Rows, ...]] = attrs.Factory(dict)
    end: np.datetime64 = NAT
    have_ties: bool = False

    def followed_by(self, piece: Piece) -> tuple["RecentRows", NewRows]:
        """Return the recent rows after one more piece, and which of its rows are new."""
        # Rows of another track are not compared if dropping one would change an index.
        linked = {dimension for ragged in piece.references.ragged for dimension in (ragged.samples, ragged.instances)}
        tracks = layout_of(piece.product).tracks
        others = [track for track in tracks if track != self.first and track in piece.sizes and track not in linked]
        by_track = {track: Rows.of(piece, track) for track in (self.first, *others)}
        new_rows = self._new_rows(by_track, tracks)
        for ragged in piece.references.ragged:
            if ragged.instances in piece.joined and new_rows.rows.keys() & {ragged.samples, ragged.instances}:
                raise BrokenReferenceError(ragged.member.name, "describes a ragged array. Cut the overlap off first.")
        return self._with_rows(by_track), new_rows

    def _new_rows(self, by_track: Mapping[str, Rows], time_fields: Mapping[str, str]) -> NewRows:
        """Neighbouring cuts may share a row of another rate, so a repeat is always dropped there."""
        overlap = self._overlap(by_track[self.first])
        is_dropping = bool(overlap and self.drop_overlap)
        kept = {}
        findings = []
        for track, rows in by_track.items():
            if track == self.first and not is_dropping:
                continue
            repeats = find_repeats(rows, self.rows.get(track, ()), roughly=track == self.first)
            is_dropped = repeats.same_values
            if is_dropping:
                is_dropped = is_dropped | (repeats.same_time & ~self._may_be_new(track, rows))
            if (is_dropped & ~repeats.same_values).any() and repeats.differing:
                repeated = counted(int(is_dropped.sum()), "repeated row")
                message = f"of {repeated}, some have other values than the earlier ones, which are kept."
                findings.append(warning("conversion-loss", ", ".join(repeats.differing), message))
            if is_dropped.any():
                kept[track] = np.flatnonzero(~is_dropped)
            if track == self.first:
                findings += _strays(rows.times[(rows.times < self.end) & ~is_dropped], time_fields[track])
        return NewRows(kept, None if is_dropping else overlap, findings)

    def _with_rows(self, by_track: Mapping[str, Rows]) -> "RecentRows":
        times = by_track[self.first].times
        end = np.fmax.reduce(times)
        if np.isnat(end) or (self.drop_overlap and self.end > end):
            end = self.end
        rows = {}
        for track, own in by_track.items():
            # No later piece starts before this one, and on the first track only its last rows can be touched.
            start = end if track == self.first and not self.drop_overlap else np.fmin.reduce(own.times)
            rows[track] = self.rows.get(track, ())
            if own.reach(start):
                rows[track] = tuple(each.since(start) for each in (*rows[track], own) if each.reach(start))
        return attrs.evolve(self, rows=rows, end=end, have_ties=self.have_ties or _has_ties(times))

    def _overlap(self, rows: Rows) -> Overlap | None:
        start = np.fmin.reduce(rows.times)
        if start < self.end:
            return Overlap(start, self.end, only_touches=False)
        if start != self.end:
            return None
        if find_repeats(rows, self.rows[self.first]).same_values.any():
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
