"""A new product from the chosen rows of one or several."""

import copy
from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

import numpy as np

from eoscribe.common.arrays import Array, with_common_integer_type
from eoscribe.common.errors import UsageError, warn
from eoscribe.common.findings import warning
from eoscribe.contents.contents import Extras
from eoscribe.contents.variables import StoredVariable
from eoscribe.schema.header import Header
from eoscribe.schema.left_out import follow_edits, is_left_out
from eoscribe.schema.origin import Origin
from eoscribe.schema.product import (
    Layout,
    Product,
    checked_sizes,
    dimension_sizes,
    layout_of,
    origin_of,
    with_header,
    with_origin,
)
from eoscribe.schema.variables import MISSING, Variable
from eoscribe.stored.stale_extras import refresh_extras

P = TypeVar("P", bound=Product)


def resizable_tracks(layout: Layout, action: str) -> list[str]:
    """Return the along-track dimensions that can have any size. Raise UsageError if there is none."""
    free = [d.name for d in layout.dimensions if d.time and not isinstance(d.size, int)]
    if not free:
        is_fixed = all(dimension.sizes for dimension in layout.dimensions)
        reason = "its format fixes the number of rows" if is_fixed else "no Dimension of it names its `time`"
        raise UsageError(f"{layout.id} cannot be {action}: {reason}")
    return free


def fill_missing_times(times: Array) -> Array:
    """Give each row without a time that of the row before, or of the first row that has one."""
    known = ~np.isnat(times)
    return np.asarray(times[np.maximum.accumulate(np.where(known, np.arange(times.size), known.argmax()))])


def from_rows(pieces: Sequence[P], chosen: Sequence[Mapping[str, Array]], header: Header, *, refresh: bool = True) -> P:
    """Join the chosen rows of each piece, and `refresh` the extras that sum them up."""
    first, layout = pieces[0], layout_of(pieces[0])

    def join(label: str, dimensions: Sequence[str], arrays: Sequence[Array], *, derivable: bool = False) -> Any:
        track = next((name for name in dimensions if name in layout.tracks), None)
        if track is not None:
            return _stacked(arrays, [rows.get(track) for rows in chosen], dimensions.index(track))
        comparable = (array.astype(str) if array.dtype == object else array for array in arrays)
        distinct = {(np.ma.getmaskarray(a).tobytes(), np.ma.filled(a, 0).tobytes()) for a in comparable}
        if len(distinct) > 1:
            if derivable:  # a summary of the whole track, which the writer works out anew
                return MISSING
            warn(warning("conversion-loss", label, "differs between the products; kept the first one's."))
        return arrays[0].copy()

    fields = {
        v.field: join(v.field, [d.name for d in v.dimensions], arrays, derivable=bool(v.derive) and not v.required)
        for v in layout.fields
        if (arrays := _arrays(v, pieces))
    }
    extras = Extras()
    for piece in reversed(pieces):
        extras.attributes |= piece.extras.attributes
        for name, attributes in copy.deepcopy(piece.extras.variable_attributes).items():
            extras.variable_attributes[name] = extras.variable_attributes.get(name, {}) | attributes
    for name, extra in first.extras.variables.items():
        data = join(name, extra.dimensions, [piece.extras.variables[name].data for piece in pieces])
        extras.variables[name] = StoredVariable(extra.dimensions, data, dict(extra.attributes))
    origin = Origin.joined([origin_of(piece) for piece in pieces])
    product = with_origin(with_header(first, header, extras=extras, **fields), origin)
    for variable in layout.fields:
        if variable.otherwise and all(is_left_out(piece, variable.field) for piece in pieces):
            follow_edits(product, variable, variable.otherwise(product))
    if refresh and (len(pieces) > 1 or dimension_sizes(product) != dimension_sizes(first)):
        refresh_extras(product)
    return product


def _stacked(arrays: Sequence[Array], rows: Sequence[Array | None], axis: int) -> Array:
    parts = [array if kept is None else array.take(kept, axis) for array, kept in zip(arrays, rows, strict=True)]
    data = np.concatenate([np.asarray(part) for part in with_common_integer_type(parts)], axis)
    if not np.ma.isMaskedArray(parts[0]):
        return data
    return np.ma.MaskedArray(data, np.concatenate([np.ma.getmaskarray(part) for part in parts], axis))


def _arrays(variable: Variable, pieces: Sequence[Product]) -> list[Array]:
    """Return each piece's values. An optional variable that only some have is missing in the rest."""
    arrays = [getattr(piece, variable.field) for piece in pieces]
    if all(array is None for array in arrays):
        return []
    sizes = [checked_sizes(piece, "joined") for piece in pieces]
    common = {name: size for own in sizes for name, size in own.items()}
    return [
        variable.codec.blank(variable.shape(common | own)) if a is None else a
        for a, own in zip(arrays, sizes, strict=True)
    ]
