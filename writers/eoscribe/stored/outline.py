"""Outlines: products that have their header and their shapes, while their values stay in a file."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any, TypeVar, cast

import numpy as np

from eoscribe.common.arrays import Array, broadcast
from eoscribe.contents.contents import Contents
from eoscribe.contents.variables import StoredVariable, UnreadVariable
from eoscribe.files.source import Source
from eoscribe.schema.product import Layout, Product, layout_of
from eoscribe.schema.variables import Variable
from eoscribe.stored.decode import build_product, mark_default_texts
from eoscribe.stored.decode_variables import decode_variable
from eoscribe.stored.plan import plans_of
from eoscribe.stored.view import fill_header_defaults, show_as_stored, stored_view

P = TypeVar("P", bound=Product)


def placeholder(variable: Variable, shape: tuple[int, ...]) -> Array:
    """Return missing values of any shape, which take no memory."""
    return broadcast(variable.codec.blank(()), shape)


def outline_of(contents: Contents, layout: Layout, source: Source) -> Product | None:
    """Return the outline of a file, or None if nothing is gained or the file is too irregular to be read in parts."""
    plans, fields = plans_of(layout), {}
    for variable in layout.fields:
        stored = contents.variables.get(variable.name)
        if stored is None and variable.optional:
            continue
        if stored is None or stored.dimensions != plans[variable.name].dimensions:
            return None
        fields[variable.field] = placeholder(variable, stored.shape[: len(variable.dimensions)])
    if not any(isinstance(stored, UnreadVariable) for stored in contents.variables.values()):
        return None
    outline = build_product(contents, layout, source, fields, _Values(contents, layout, fields), {})
    mark_default_texts(outline, with_values(outline, contents.variables))
    return outline


def without_data(view: P) -> P:
    """Return a view with the same header, in which asking for any variable raises LookupError."""

    def refuse(_: object) -> Array:
        raise LookupError

    blind = stored_view(view)
    for variable in layout_of(view).variables:
        show_as_stored(blind, variable.field, refuse)
    return blind


def values_at(layout: Layout, variable: Variable, stored: StoredVariable, index: Any) -> Array:
    """Return a variable's values at any numpy index, and read only the box around them."""
    rank, parts = len(variable.dimensions), index if isinstance(index, tuple) else (index,)
    if parts and parts[0] is ...:
        parts = (*[slice(None)] * (rank - len(parts) + 1), *parts[1:])
    if not rank or any(part is None or part is ... or np.ndim(part) > 1 for part in parts):
        return cast(Array, np.asanyarray(decode_variable(layout, variable, stored)[index]))
    part, inside = part_around(stored, parts)
    values = decode_variable(layout, variable, part) if all(part.shape) else variable.codec.blank(part.shape[:rank])
    return cast(Array, np.asanyarray(values[inside]))


def part_around(stored: StoredVariable, index: tuple[Any, ...]) -> tuple[StoredVariable, tuple[Any, ...]]:
    """Return the part of a variable that lies around an index along its first axes, and the index within that part."""
    boxes = [_boxed(along, size) for along, size in zip(index, stored.shape, strict=False)]
    return stored.part(tuple(box for box, _ in boxes)), (*(within for _, within in boxes), ...)


def _boxed(index: Any, size: int) -> tuple[slice, Any]:
    """Return the slice around an index along one axis, and the index within that slice."""
    if isinstance(index, slice) and index.step in (None, 1):
        return index, slice(None)
    chosen = np.arange(size)[index]
    first = int(chosen.min()) if chosen.size else 0
    box = slice(first, int(chosen.max()) + 1 if chosen.size else 0)
    return box, slice(None, None, index.step) if isinstance(index, slice) else chosen - first


def with_values(outline: P, variables: Mapping[str, StoredVariable]) -> P:
    """Return a view of an outline that reads each variable, or a part of it, when it is asked for."""
    layout, view = layout_of(outline), stored_view(outline)
    for variable in layout.variables:
        if variable.name in variables:
            show_as_stored(view, variable.field, partial(values_at, layout, variable, variables[variable.name]))
    return view


def on_demand(outline: P, variables: Mapping[str, StoredVariable]) -> P:
    """Return the view of `with_values`, in which the header fields that were left to the writer are filled in."""
    view = with_values(outline, variables)
    fill_header_defaults(view, renew=False)
    return view


class _Values(Mapping[str, Array]):
    """A file's values by field, each read when it is asked for."""

    def __init__(self, contents: Contents, layout: Layout, fields: Mapping[str, Any]) -> None:
        self._contents, self._layout, self._fields = contents, layout, fields

    def __getitem__(self, field: str) -> Array:
        variable = self._layout.by_field[field]
        return decode_variable(self._layout, variable, self._contents.variables[variable.name])

    def __iter__(self) -> Iterator[str]:
        return iter(self._fields)

    def __len__(self) -> int:
        return len(self._fields)
