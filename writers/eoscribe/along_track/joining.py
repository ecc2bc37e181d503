"""Whether products can be joined, in what order, and with which header."""

import copy
import itertools
from collections.abc import Callable, Sequence
from enum import Flag
from functools import partial
from typing import Any, TypeVar

import numpy as np

from eoscribe.along_track.rows import fill_missing_times
from eoscribe.codecs.cf_attributes import FLAG_ATTRIBUTES, OTHER_PACKING
from eoscribe.codecs.header_values import Choice, Packed
from eoscribe.codecs.numbers import Whole
from eoscribe.codecs.range_policy import FieldCheck
from eoscribe.common.errors import warn
from eoscribe.common.findings import Finding, error, warning
from eoscribe.common.messages import plain, quoted
from eoscribe.contents.variables import StoredVariable
from eoscribe.schema.composed_times import OffsetTimes
from eoscribe.schema.header import SLACK, Entry, Header
from eoscribe.schema.product import Layout, Product, checked_sizes, layout_of, origin_of
from eoscribe.stored.coverage import track_times
from eoscribe.stored.stale_extras import is_summary

P = TypeVar("P", bound=Product)

_ADVICE = "Pass drop_repeats=True if they share those rows."


def in_time_order(pieces: list[P], track: str) -> tuple[list[P], list[Finding]]:
    """Return the pieces sorted by time, and their overlaps. One without times follows the piece given before it."""
    all_times = (track_times(piece, track) for piece in pieces)
    spans = np.array([[np.fmin.reduce(times), np.fmax.reduce(times)] for times in all_times])
    order = np.lexsort((fill_missing_times(spans[:, 1]), fill_missing_times(spans[:, 0])))
    timed = [index for index in order if not np.isnat(spans[index, 0])]
    field = layout_of(pieces[0]).tracks[track]
    overlaps = [
        error(
            "time-order",
            field,
            f"product {b} starts at {plain(spans[b, 0])}, and product {a} runs to {plain(spans[a, 1])}. {_ADVICE}",
        )
        for a, b in itertools.pairwise(timed)
        if spans[b, 0] <= spans[a, 1]
    ]
    return [pieces[index] for index in order], overlaps


def _must_agree(entry: Entry) -> bool:
    """Return whether joined products must have one value of a header field. By default choices and codes must."""
    if entry.item.join is not None:
        return entry.item.join == "same"
    codec = entry.codec.codec if isinstance(entry.codec, Packed) else entry.codec
    is_code = isinstance(codec, Whole) and codec.enum is not None and not issubclass(codec.enum, Flag)
    return is_code or isinstance(codec, Choice)


def incompatibilities(layout: Layout, pieces: Sequence[Product]) -> list[Finding]:
    """Return an error for each header field, dimension or extra that must be alike in the pieces and is not."""
    sizes = [checked_sizes(piece, "joined") for piece in pieces]
    compared = [
        ("attribute-value", e.location, [e.value(p) for p in pieces]) for e in layout.header_fields if _must_agree(e)
    ]
    compared += [("shape", d.name, [size.get(d.name) for size in sizes]) for d in layout.dimensions if not d.time]
    compared += [  # offsets mean nothing beside another reference
        ("attribute-value", times.reference, [plain(getattr(p, times.reference).reshape(())) for p in pieces])
        for times in layout.composed_times.values()
        if isinstance(times, OffsetTimes)
    ]
    if layout.container.settings.keeps_storage:  # one file's meaning of the numbers must not stand for another's
        own = [_extra_attributes(piece) for piece in pieces]
        for location in dict.fromkeys(location for attributes in own for location in attributes):
            if (name := location.rpartition(":")[2]) in FLAG_ATTRIBUTES or OTHER_PACKING.fullmatch(name):
                compared.append(("attribute-value", location, [str(each.get(location, "as declared")) for each in own]))
    problems = []
    for code, location, values in compared:
        if len(distinct := list(dict.fromkeys(value for value in values if value is not None))) > 1:
            shown = [quoted(getattr(value, "name", value)) for value in distinct]
            problems.append(error(code, location, f"is {shown[0]} in one product and {shown[1]} in another."))
    kinds = [{name: _storage_of(extra, layout) for name, extra in piece.extras.variables.items()} for piece in pieces]
    for name in dict.fromkeys(name for kind in kinds for name in kind):
        if len({kind.get(name) for kind in kinds}) > 1:
            problems.append(
                error("variable-unknown", f"extras.variables[{quoted(name)}]", "is not alike in every product.")
            )
    return problems


def _storage_of(extra: StoredVariable, layout: Layout) -> tuple[Any, ...]:
    shape = tuple(
        (name, None if name in layout.tracks else size)
        for name, size in zip(extra.dimensions, extra.data.shape, strict=False)
    )
    return (
        shape,
        extra.data.dtype,
        *(str(extra.attributes.get(name)) for name in ("scale_factor", "add_offset", "_FillValue", "units")),
    )


def joined_header(layout: Layout, pieces: Sequence[Product]) -> Header:
    """Return the header of the joined product: the first one's, except where an item's `join` says otherwise."""
    header: Header = copy.deepcopy(pieces[0].header)
    for entry in layout.header_fields:
        item, holder = entry.item, entry.holder(header)
        values = [entry.value(piece) for piece in pieces]
        if item.follows_rows and len(pieces) > 1:
            setattr(holder, item.field, None)
        elif item.join == "last":
            last = item.value(pieces[-1]) if values[-1] is None and item.value else values[-1]
            setattr(holder, item.field, last)
        elif item.join == "anew":
            setattr(holder, item.field, values[0] if len(set(values)) == 1 else None)
        elif _must_agree(entry):
            setattr(holder, item.field, next((value for value in values if value is not None), None))
        elif item.join != "start" and not item.creation:
            if values[0] is None and item.value:  # worked out from the joined rows
                continue
            _warn_if_different(entry.location, values, partial(entry.codec.differ, steps=SLACK))
    return header


def warn_of_lost_differences(layout: Layout, pieces: Sequence[Product]) -> None:
    """Warn of the extras, and of the producers' own derived items, of which a joined product has only one."""
    for entry in layout.entries:
        changes = [origin_of(piece).header_changes.get(entry.name) for piece in pieces]
        if entry.derived and entry.deriving_item.kept == "always" and any(changes):
            stated = [change.old for change in changes if change]
            usual = [change.new for change in changes if change and not all(changes)]
            _warn_if_different(entry.location, stated + usual, _attributes_differ)
    attributes = [_extra_attributes(piece) for piece in pieces]
    for location in dict.fromkeys(location for own in attributes for location in own):
        values = [own[location] for own in attributes if location in own]
        _warn_if_different(location, values, _attributes_differ)
        if len(values) < len(pieces):
            message = f"is {quoted(values[0])} in only some of the products, and now stands for all rows."
            warn(warning("conversion-loss", location, message))


def warn_of_coarse_pieces(layout: Layout, pieces: Sequence[Product]) -> None:
    """Warn of float32 that is too coarse for its field. Once it is joined to float64, the writer cannot tell."""
    for variable in layout.fields:
        arrays = [values for piece in pieces if (values := getattr(piece, variable.field)) is not None]
        singles = [values.ravel() for values in arrays if values.dtype == np.float32]
        if 0 < len(singles) < len(arrays):
            values = np.concatenate(singles)
            check = FieldCheck(variable.field, values, "keep")
            variable.codec.encode(values, check)
            for finding in check.findings:
                if finding.code == "precision":
                    warn(finding)


def _extra_attributes(product: Product) -> dict[str, Any]:
    extras = product.extras
    owners = (
        {"": extras.attributes} | extras.variable_attributes | {n: v.attributes for n, v in extras.variables.items()}
    )
    return {
        f"{owner}:{name}": value for owner, own in owners.items() for name, value in own.items() if not is_summary(name)
    }


def _attributes_differ(a: Any, b: Any) -> bool:
    return bool(plain(np.asarray(a)) != plain(np.asarray(b))) and str(a) != str(b)


def _warn_if_different(location: str, values: Sequence[Any], differ: Callable[[Any, Any], bool]) -> None:
    kept = values[0]
    lost = [value for value in values[1:] if value is not None and (kept is None or differ(kept, value))]
    if lost:
        others = ", ".join(dict.fromkeys(map(quoted, lost)))
        message = f"differs between the products; kept {quoted(kept)}, not {others}."
        warn(warning("conversion-loss", location, message))
