"""The rows that overlapping products repeat."""

from collections.abc import Sequence

import numpy as np

from eoscribe.codecs.codec import mismatches
from eoscribe.codecs.times import NAT
from eoscribe.common.arrays import Array, missing
from eoscribe.common.errors import warn
from eoscribe.common.findings import Finding, error, warning
from eoscribe.common.messages import counted, plain
from eoscribe.schema.header import SLACK
from eoscribe.schema.product import Product, layout_of
from eoscribe.stored.coverage import track_times


def new_rows(pieces: Sequence[Product], track: str) -> tuple[list[Array], list[Finding]]:
    """Return the rows of each piece that no earlier piece has, and an error for each overlap that is no repeat.

    The pieces are in time order. A row is repeated if an earlier piece has one within a quarter of the row interval.
    """
    layout = layout_of(pieces[0])
    chosen: list[Array] = []
    problems: list[Finding] = []
    earlier: list[tuple[Product, Array]] = []
    for piece in pieces:
        times = track_times(piece, track)
        is_repeat = np.zeros(times.shape, bool)
        for other, other_times in earlier:
            rows, twins = _twins(times, other_times)
            _warn_of_other_values(piece, rows[~is_repeat[rows]], other, twins[~is_repeat[rows]], track)
            is_repeat[rows] = True
        latest = np.fmax.reduce([NAT, *(np.fmax.reduce(other_times) for _, other_times in earlier)])
        if (inside := (times <= latest) & ~is_repeat).any():
            message = (
                f"the row at {plain(times[inside][0])} lies among another product's rows, and repeats none of them."
            )
            problems.append(error("time-order", layout.tracks[track], message))
        chosen.append(np.flatnonzero(~is_repeat))
        earlier.append((piece, times))
    return chosen, problems


def _twins(times: Array, others: Array) -> tuple[Array, Array]:
    """Return the rows that have the time of one of the other rows, and which rows those are."""
    known = np.flatnonzero(~np.isnat(others))
    if not known.size:
        return known, known
    known = known[np.argsort(others[known], kind="stable")]
    steps = np.diff(np.unique(others[known]))
    tolerance = np.sort(steps)[steps.size // 2] / 4 if steps.size else np.timedelta64(0, "ns")
    nearest = known[np.minimum(np.searchsorted(others[known], times - tolerance), known.size - 1)]
    rows = np.flatnonzero(np.abs(others[nearest] - times) <= tolerance)
    return rows, nearest[rows]


def _warn_of_other_values(piece: Product, rows: Array, kept: Product, twins: Array, track: str) -> None:
    differing = []
    for variable in layout_of(piece).fields if rows.size else ():
        names = [dimension.name for dimension in variable.dimensions]
        dropped, twin = getattr(piece, variable.field), getattr(kept, variable.field)
        if track not in names or dropped is None:
            continue
        dropped = dropped.take(rows, names.index(track))
        twin = variable.codec.blank(dropped.shape) if twin is None else twin.take(twins, names.index(track))
        if (mismatches(variable.codec, dropped, twin, SLACK) & ~missing(dropped)).any():
            differing.append(variable.field)
    if differing:
        message = (
            f"of {counted(rows.size, 'repeated row')}, some have other values than the earlier ones, which are kept."
        )
        warn(warning("conversion-loss", ", ".join(differing), message))
