"""Decoding a part of a stored variable, without reading the rest."""

from typing import Any, cast

import numpy as np

from eoscribe.common.arrays import Array
from eoscribe.contents.variables import StoredVariable
from eoscribe.schema.product import Layout
from eoscribe.schema.variables import Variable
from eoscribe.stored.decode_variables import decode_variable


def values_at(layout: Layout, variable: Variable, stored: StoredVariable, index: Any) -> Array:
    """Return a variable's values at any numpy index, and read only the box around them."""
    rank = len(variable.dimensions)
    parts = index if isinstance(index, tuple) else (index,)
    if parts and parts[0] is ...:
        parts = (*[slice(None)] * (rank - len(parts) + 1), *parts[1:])
    if not rank or any(part is None or part is ... or np.ndim(part) > 1 for part in parts):
        return cast(Array, np.asanyarray(decode_variable(layout, variable, stored)[index]))
    part, inside = part_around(stored, parts)
    values = decode_variable(layout, variable, part) if all(part.shape) else variable.codec.blank(part.shape[:rank])
    return cast(Array, np.asanyarray(values[inside]))


def part_around(stored: StoredVariable, index: tuple[Any, ...]) -> tuple[StoredVariable, tuple[Any, ...]]:
    """Return the part of a variable that lies around an index along its first axes, and the index within that part."""
    boxes = [_enclosing_slice(along, size) for along, size in zip(index, stored.shape, strict=False)]
    return stored.part(tuple(box for box, _ in boxes)), (*(within for _, within in boxes), ...)


def _enclosing_slice(index: Any, size: int) -> tuple[slice, Any]:
    """Return the slice around an index along one axis, and the index within that slice."""
    if isinstance(index, slice) and index.step in (None, 1):
        return index, slice(None)
    chosen = np.arange(size)[index]
    box = slice(int(chosen.min()), int(chosen.max()) + 1) if chosen.size else slice(0, 0)
    if isinstance(index, slice):
        return box, slice(None, None, index.step)
    return box, chosen - box.start
