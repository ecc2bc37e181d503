"""`cut` and `concat`: products by their rows."""

import copy
import itertools
from collections.abc import Iterable, Mapping, Sequence
from enum import Flag
from typing import Any, TypeVar, cast

import attrs
import numpy as np

from eoscribe.conversion import several
from eoscribe.model.codec import Array
from eoscribe.model.contents import Extras, StoredVariable
from eoscribe.model.coverage import track_times
from eoscribe.model.errors import ProductError, UsageError, warn
from eoscribe.model.findings import Finding, error, plain, quoted, warning
from eoscribe.model.header import Entry, Header
from eoscribe.model.hints import TimeLike
from eoscribe.model.packing import Whole
from eoscribe.model.product import Layout, Origin, Product, layout_of, sizes_of
from eoscribe.model.scalars import Choice, Packed, Text
from eoscribe.model.times import one_time
from eoscribe.model.variables import Variable

P = TypeVar("P", bound=Product)


def cut(product: P, rows: slice | None = None, *, start: TimeLike | None = None, stop: TimeLike | None = None) -> P:
    """Return a copy of some rows: a slice of them, or those from `start` up to but not including `stop`.

    A row without a time goes with the row before it. Where a product has several rates, `rows`
    counts the first, and the others are cut at the same times.
    """
    sizes, (first, *others) = sizes_of(product, "cut"), _tracks(layout_of(product), "cut")
    if (rows is None) == (start is None and stop is None):
        raise UsageError("cut takes either rows, or start and stop")
    if rows is not None and not _is_forward(rows):
        raise UsageError(f"rows must be a forward slice such as slice(100, 200), not {quoted(rows)}")
    times = _dense(track_times(product, first))
    if rows is None:
        ends = (None if end is None else one_time(end, name) for name, end in (("start", start), ("stop", stop)))
        kept = np.flatnonzero(_between(times, *ends))
    else:
        kept = np.arange(sizes[first])[rows]
    if not kept.size:
        raise UsageError(
            f"the cut leaves none of the {sizes[first]} rows, from {plain(times[0])} to {plain(times[-1])}"
        )
    chosen = {first: kept}
    for track in others:
        own, after = _dense(track_times(product, track)), kept[-1] + 1
        inside = _between(own, times[kept[0]] if kept[0] else None, times[after] if after < times.size else None)
        # No dimension may be empty, so a short cut gets the nearest row of a slower rate.
        chosen[track] = np.flatnonzero(inside) if inside.any() else np.abs(own - times[kept[0]]).argmin(keepdims=True)
    return _joined([product], [chosen], copy.deepcopy(product.header))


def concat(products: Iterable[P]) -> P:
    """Join products of one kind along the track, in time order.

    The header is the first one's, with a warning if another's text is lost.

    Raises:
        ProductError: They differ in kind, shape or a header field that must agree, or they overlap in time.
    """
    pieces = cast(list[P], several(products))
    if not pieces:
        raise UsageError("concat needs at least one product")
    layout, name = layout_of(pieces[0]), type(pieces[0]).__name__
    if strangers := {layout_of(piece).id for piece in pieces} - {layout.id}:
        raise ProductError(
            name, "joined", [error("unknown-product", "product", f"{layout.id} is not {min(strangers)}.")]
        )
    first, *others = _tracks(layout, "joined")
    problems = _unlike(layout, pieces)
    pieces, overlaps = _in_order(pieces, first)
    if problems or overlaps:
        raise ProductError(name, "joined", problems + overlaps)
    chosen: list[dict[str, Array]] = [{} for _ in pieces]
    for track, (index, (before, piece)) in itertools.product(others, enumerate(itertools.pairwise(pieces), 1)):
        chosen[index][track] = np.flatnonzero(~np.isin(track_times(piece, track), track_times(before, track)))
    return _joined(pieces, chosen, _header(layout, pieces))


def _tracks(layout: Layout, action: str) -> list[str]:
    free = [d.name for d in layout.dimensions if d.time and not isinstance(d.size, int)]
    if not free:
        raise UsageError(f"{layout.id} cannot be {action}: its format fixes the number of rows")
    return free


def _is_forward(rows: Any) -> bool:
    try:
        return isinstance(rows, slice) and rows.indices(1)[2] > 0
    except (TypeError, ValueError):
        return False


def _dense(times: Array) -> Array:
    """Give each row without a time that of the row before, or of the first row that has one."""
    known = ~np.isnat(times)
    return np.asarray(times[np.maximum.accumulate(np.where(known, np.arange(times.size), known.argmax()))])


def _between(times: Array, start: np.datetime64 | None, stop: np.datetime64 | None) -> Array:
    inside = np.ones(times.shape, bool) if start is None else times >= start
    return np.asarray(inside if stop is None else inside & (times < stop))


def _in_order(pieces: list[P], track: str) -> tuple[list[P], list[Finding]]:
    """Sort by time. A piece with no time at all stays behind the one that it was given after."""
    spans = np.array([[reduce.reduce(track_times(piece, track)) for reduce in (np.fmin, np.fmax)] for piece in pieces])
    order = np.lexsort((_dense(spans[:, 1]), _dense(spans[:, 0])))
    timed = [index for index in order if not np.isnat(spans[index, 0])]
    field = layout_of(pieces[0]).tracks[track]
    overlaps = [
        error(
            "time-order",
            field,
            f"product {b} starts at {plain(spans[b, 0])}, and product {a} runs to {plain(spans[a, 1])}.",
        )
        for a, b in itertools.pairwise(timed)
        if spans[b, 0] <= spans[a, 1]
    ]
    return [pieces[index] for index in order], overlaps


def _must_agree(entry: Entry) -> bool:
    codec = entry.codec.codec if isinstance(entry.codec, Packed) else entry.codec
    is_kind = isinstance(codec, Choice) or (
        isinstance(codec, Whole) and codec.enum and not issubclass(codec.enum, Flag)
    )
    return entry.item.join == "same" or (entry.item.join is None and bool(is_kind))


def _unlike(layout: Layout, pieces: Sequence[Product]) -> list[Finding]:
    """Say in what the pieces differ, of the things that must agree."""
    sizes = [sizes_of(piece, "joined") for piece in pieces]
    compared = [
        ("attribute-value", e.location, [e.value(p) for p in pieces]) for e in layout.header_fields if _must_agree(e)
    ]
    compared += [("shape", d.name, [size.get(d.name) for size in sizes]) for d in layout.dimensions if not d.time]
    problems = []
    for code, location, values in compared:
        if len(distinct := list(dict.fromkeys(value for value in values if value is not None))) > 1:
            shown = [quoted(getattr(value, "name", value)) for value in distinct]
            problems.append(error(code, location, f"is {shown[0]} in one product and {shown[1]} in another."))
    kinds = [{name: _kind(extra, layout) for name, extra in piece.extras.variables.items()} for piece in pieces]
    for name in dict.fromkeys(name for kind in kinds for name in kind):
        if len({kind.get(name) for kind in kinds}) > 1:
            problems.append(
                error("variable-unknown", f"extras.variables[{quoted(name)}]", "is not alike in every product.")
            )
    return problems


def _kind(extra: StoredVariable, layout: Layout) -> tuple[Any, ...]:
    shape = tuple(
        (name, None if name in layout.tracks else size)
        for name, size in zip(extra.dimensions, extra.data.shape, strict=False)
    )
    return (
        shape,
        extra.data.dtype,
        *(str(extra.attributes.get(name)) for name in ("scale_factor", "add_offset", "_FillValue", "units")),
    )


def _header(layout: Layout, pieces: Sequence[Product]) -> Header:
    header = copy.deepcopy(pieces[0].header)
    for entry in layout.header_fields:
        values = [entry.value(piece) for piece in pieces]
        if entry.item.join == "last":
            last = entry.item.value(pieces[-1]) if values[-1] is None and entry.item.value else values[-1]
            setattr(entry.holder(header), entry.item.field, last)
        elif entry.item.join == "anew":
            setattr(entry.holder(header), entry.item.field, values[0] if len(set(values)) == 1 else None)
        elif _must_agree(entry):
            setattr(
                entry.holder(header), entry.item.field, next((value for value in values if value is not None), None)
            )
        elif isinstance(entry.codec, Text) and len(set(values)) > 1:
            warn(
                warning("conversion-loss", entry.location, f"differs between the products; kept {quoted(values[0])}."),
                3,
            )
    return header


def _joined(pieces: Sequence[P], chosen: Sequence[Mapping[str, Array]], header: Header) -> P:
    """Join the chosen rows of each piece."""
    first, layout = pieces[0], layout_of(pieces[0])

    def join(label: str, dimensions: Sequence[str], arrays: Sequence[Array]) -> Array:
        axis = next((axis for axis, name in enumerate(dimensions) if name in layout.tracks), None)
        if axis is None:
            if len({(np.ma.getmaskarray(a).tobytes(), np.ma.filled(a, 0).tobytes()) for a in arrays}) > 1:
                warn(warning("conversion-loss", label, "differs between the products; kept the first one's."), 4)
            return arrays[0].copy()
        parts = [
            a.take(rows[dimensions[axis]], axis) if dimensions[axis] in rows else a
            for a, rows in zip(arrays, chosen, strict=True)
        ]
        data = np.concatenate([np.asarray(part) for part in parts], axis)
        if not np.ma.isMaskedArray(parts[0]):
            return data
        return np.ma.MaskedArray(data, np.concatenate([np.ma.getmaskarray(part) for part in parts], axis))

    fields = {
        variable.field: join(variable.field, [d.name for d in variable.dimensions], arrays)
        for variable in layout.fields
        if (arrays := _arrays(variable, pieces))
    }
    extras = Extras()
    for piece in reversed(pieces):
        extras.attributes |= piece.extras.attributes
        extras.variable_attributes |= copy.deepcopy(piece.extras.variable_attributes)
    for name, extra in first.extras.variables.items():
        data = join(name, extra.dimensions, [piece.extras.variables[name].data for piece in pieces])
        extras.variables[name] = StoredVariable(extra.dimensions, data, dict(extra.attributes))
    return attrs.evolve(first, header=header, extras=extras, _origin=_origin(pieces), **fields)


def _arrays(variable: Variable, pieces: Sequence[Product]) -> list[Array]:
    """Return each piece's values. An optional variable that only some have is missing in the rest."""
    arrays = [getattr(piece, variable.field) for piece in pieces]
    if all(array is None for array in arrays):
        return []
    sizes = [sizes_of(piece, "joined") for piece in pieces]
    common = {name: size for own in sizes for name, size in own.items()}
    return [
        variable.codec.blank(variable.shape(common | own)) if a is None else a
        for a, own in zip(arrays, sizes, strict=True)
    ]


def _origin(pieces: Sequence[Product]) -> Origin:
    origins = [piece._origin for piece in pieces]
    locations = {location for origin in origins for location in origin.oddities}
    oddities = {key: np.concatenate([o.oddities[key] for o in origins if key in o.oddities]) for key in locations}
    return attrs.evolve(origins[0], oddities=oddities)
