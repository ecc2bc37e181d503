"""The selector: which rows a cut keeps, and the product of those rows. `cut` and `read(rows=)` both use it."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeVar, cast

import attrs
import numpy as np

from eoscribe.along_track.boxes import Area
from eoscribe.along_track.references import BrokenReferenceError, Ragged, References, references_in, unstated_indices
from eoscribe.along_track.summaries import refresh_summaries
from eoscribe.along_track.tracks import (
    Member,
    all_sizes,
    fields_and_extras,
    fill_missing_times,
    follow_defaults,
    members_of,
    resizable_tracks,
    rows_of,
    without_numbers,
)
from eoscribe.codecs.times import one_time
from eoscribe.common.arrays import Array, Mask
from eoscribe.common.errors import ProductError, UsageError
from eoscribe.common.messages import plain, quoted
from eoscribe.common.reporting import warn
from eoscribe.rewrite.origin import origin_of, with_origin
from eoscribe.schema.annotations import TimeLike
from eoscribe.schema.header import copy_header
from eoscribe.schema.product import Product, layout_of
from eoscribe.stored.coverage import track_times

P = TypeVar("P", bound=Product)


class NoRowsError(UsageError):
    """A cut would leave no row."""


@attrs.frozen
class Selection:
    """The `rows` to keep of each dimension that loses some, and the new values of the counts and indices."""

    rows: Mapping[str, Array]
    renumbered: Mapping[Member, Array]

    def spans(self) -> dict[str, slice]:
        """Return the part of each dimension that the rows lie in."""
        return {dimension: slice(int(kept[0]), int(kept[-1]) + 1) for dimension, kept in self.rows.items()}


def select_rows(
    product: Product,
    rows: slice | None,
    start: TimeLike | None = None,
    stop: TimeLike | None = None,
    bbox: Sequence[float] | None = None,
) -> Selection:
    """Return what a cut keeps of a product or a stored view. The arguments are those of `cut`."""
    first = resizable_tracks(layout_of(product), "cut")[0]
    has_period = start is not None or stop is not None
    if (rows is not None and has_period) or (rows is None and not has_period and bbox is None):
        raise UsageError("cut takes either rows, or start and stop, and may take a bbox with or without those")
    kept = _first_rows(product, first, rows, start, stop)
    stretches = [kept]
    if bbox is not None:
        kept = _rows_in_box(product, first, kept, Area.of(bbox))
        stretches = _stretches(kept)
    try:
        return _selection(product, kept, stretches)
    except BrokenReferenceError as broken:
        raise ProductError(type(product).__name__, "cut", [broken.finding]) from None


def take_rows(product: P, selection: Selection, *, is_span: bool = False) -> P:
    """Return a new product of the selected rows. It shares nothing with the old one.

    If that `is_span`, it was just read from the selection's `spans`, and gives up its arrays.
    """
    layout = layout_of(product)
    rows = dict(selection.rows)
    if is_span:
        rows = {dimension: kept - kept[0] for dimension, kept in rows.items() if kept[-1] - kept[0] >= kept.size}
    arrays = {}
    for member in members_of(product):
        old = member.values_in(product)
        new = selection.renumbered[member] if member in selection.renumbered else rows_of(old, member.dimensions, rows)
        if new is old and not is_span:
            new = old.copy()
        arrays[member] = new
    fields, extras = fields_and_extras(arrays, without_numbers(product.extras))
    result = layout.build(copy_header(product.header), product._state.origin, extras=extras, **fields)
    follow_defaults(result, product._state.left_out)
    if selection.rows:
        before = dict(extras.attributes)
        refresh_summaries(result, result.header, selection.rows)
        if dropped := {name: value for name, value in before.items() if name not in result.extras.attributes}:
            origin = origin_of(product)
            with_origin(result, attrs.evolve(origin, summaries={**dropped, **origin.summaries}))
    return cast(P, result)


def _selection(product: Product, first_rows: Array, stretches: list[Array]) -> Selection:
    """Return all that goes with some rows of the first track. Other rates are cut at the ends of their `stretches`."""
    first, *others = resizable_tracks(layout_of(product), "cut")
    sizes = all_sizes(product)
    references = references_in(product, members_of(product), sizes)
    chosen = {first: first_rows}
    _follow(product, references, chosen)
    for track in others:
        if track not in chosen:
            chosen[track] = _at_same_times(track_times(product, track), track_times(product, first), stretches)
            _follow(product, references, chosen)
    changed = {dimension: kept for dimension, kept in chosen.items() if kept.size != sizes[dimension]}
    references.check_gathered(changed)
    _check_sizes(product, changed)
    affected = [each for each in references.ragged if changed.keys() & {each.samples, each.instances}]
    renumbered = {each.member: _renumbered(product, each, changed) for each in affected}
    if changed:
        for finding in unstated_indices(product, references):
            warn(finding)
    return Selection(changed, renumbered)


def _first_rows(
    product: Product, track: str, rows: slice | None, start: TimeLike | None, stop: TimeLike | None
) -> Array:
    if rows is None:
        times = fill_missing_times(track_times(product, track))
        kept = np.flatnonzero(_between(times, _time_or_none(start, "start"), _time_or_none(stop, "stop")))
    elif _is_forward(rows):
        kept = np.arange(*rows.indices(all_sizes(product)[track]))  # without the times, which may be in a file
    else:
        raise UsageError(f"rows must be a forward slice such as slice(100, 200), not {quoted(rows)}")
    if not kept.size:
        times = fill_missing_times(track_times(product, track))
        raise NoRowsError(f"the cut leaves none of the {times.size} rows, from {plain(times[0])} to {plain(times[-1])}")
    return kept


def _rows_in_box(product: Product, first: str, among: Array, area: Area) -> Array:
    track, inside = area.rows_inside(product)
    kept = np.flatnonzero(inside)
    if track != first and kept.size:
        kept = _at_same_times(track_times(product, first), track_times(product, track), _stretches(kept))
    kept = np.intersect1d(among, kept)
    if not kept.size:
        raise NoRowsError(f"none of the {among.size} rows has a position in the box")
    return kept


def _stretches(rows: Array) -> list[Array]:
    return np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1)


def _at_same_times(own: Array, times: Array, stretches: list[Array]) -> Array:
    """Return the rows of one rate, whose times are `own`, that lie within stretches of the rows of another."""
    own = fill_missing_times(own)
    times = fill_missing_times(times)
    inside = np.zeros(own.shape, bool)
    for kept in stretches:
        after = kept[-1] + 1
        start = times[kept[0]] if kept[0] else None
        stop = times[after] if after < times.size else None
        inside |= _between(own, start, stop)
    if inside.any():
        return np.flatnonzero(inside)
    # No dimension may be empty, so a short cut gets the nearest row of a slower rate.
    return np.asarray(np.abs(own - times[stretches[0][0]]).argmin(keepdims=True))


def _follow(product: Product, references: References, chosen: dict[str, Array]) -> None:
    """Add the rows of each dimension that refers to a chosen one, or that a chosen one refers to."""
    tracks = layout_of(product).tracks
    known = 0
    while known < len(chosen):
        known = len(chosen)
        chosen |= references.rows_alongside(chosen)
        for ragged in references.ragged:
            if ragged.instances in chosen and ragged.samples not in chosen:
                chosen[ragged.samples] = np.flatnonzero(np.isin(ragged.owners(product), chosen[ragged.instances]))
            # An index into a table of stations, say, stays true if the table stays whole.
            can_shrink = ragged.has_counts or ragged.instances in tracks
            if ragged.samples in chosen and ragged.instances not in chosen and can_shrink:
                owners = ragged.owners(product)[chosen[ragged.samples]]
                chosen[ragged.instances] = np.unique(owners[owners >= 0])


def _check_sizes(product: Product, rows: Mapping[str, Array]) -> None:
    declared = {dimension.name: dimension for dimension in layout_of(product).dimensions}
    for name, kept in rows.items():
        if not kept.size:
            raise BrokenReferenceError(name, "would be left with no rows.")
        if name in declared and not declared[name].allows(kept.size):
            message = f"would have {kept.size} rows, but is declared with {declared[name].sizes_text}."
            raise BrokenReferenceError(name, message)


def _renumbered(product: Product, ragged: Ragged, rows: Mapping[str, Array]) -> Array:
    """Return the counts or the indices of the rows that are kept."""
    old = rows_of(ragged.member.values_in(product), ragged.member.dimensions, rows)
    owners = rows_of(ragged.owners(product), (ragged.samples,), rows)
    instances = rows.get(ragged.instances, np.arange(all_sizes(product)[ragged.instances]))
    has_owner = owners >= 0
    if not np.isin(owners[has_owner], instances).all():
        raise BrokenReferenceError(ragged.member.name, f"refers to rows of {ragged.instances} that the cut leaves out.")
    new_owners = np.searchsorted(instances, owners[has_owner])
    if not ragged.has_counts:
        return ragged.with_numbers(old, has_owner, new_owners)
    had_samples = np.isin(instances, ragged.owners(product))
    return ragged.with_numbers(old, had_samples, np.bincount(new_owners, minlength=instances.size)[had_samples])


def _time_or_none(given: TimeLike | None, name: str) -> np.datetime64 | None:
    return None if given is None else one_time(given, name)


def _is_forward(rows: Any) -> bool:
    try:
        return isinstance(rows, slice) and rows.indices(1)[2] > 0
    except (TypeError, ValueError):
        return False


def _between(times: Array, start: np.datetime64 | None, stop: np.datetime64 | None) -> Mask:
    inside = np.ones(times.shape, bool)
    if start is not None:
        inside &= times >= start
    if stop is not None:
        inside &= times < stop
    return inside
