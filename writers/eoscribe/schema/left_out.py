"""Variables that the user left out, and that are worked out from the others. They follow later edits of those."""

from typing import Any

import attrs
import numpy as np

from eoscribe.common.arrays import Array, Mask, broadcast, missing
from eoscribe.schema.state import LeftOut
from eoscribe.schema.variables import Variable


def follow_edits(product: Any, variable: Variable, default: Any) -> None:
    """From now on, let a field's values change with its default, except those that differ from it."""
    values = getattr(product, variable.field)
    product._state.left_out[variable.field] = LeftOut(values, variable.codec.convert(default).copy())


def last_values(product: Any, field: str) -> Any:
    """Return what a field holds, without bringing it up to date."""
    return getattr(type(product), field).__get__(product)


class FollowingField:
    """Stands in for the slot of a field with an `otherwise`, and brings its values up to date when they are read."""

    def __init__(self, slot: Any, variable: Variable) -> None:
        self.slot = slot
        self._variable = variable

    def __set__(self, product: Any, values: Any) -> None:
        self.slot.__set__(product, values)

    def __get__(self, product: Any, owner: Any = None) -> Any:
        if product is None:
            return self.slot
        values = self.slot.__get__(product)
        left_out = product._state.left_out.get(self._variable.field)
        if left_out is None or left_out.values is not values:
            return values
        default = self._default(product, values.shape)
        if default is None or _is_unchanged(default, left_out.default):
            return values
        # A new array, since copies of the product may share the old one.
        updated = values.astype(np.result_type(values, default))
        is_untouched = _equal(values, left_out.default)
        updated[is_untouched] = broadcast(default, values.shape)[is_untouched]
        self.slot.__set__(product, updated)
        product._state.left_out[self._variable.field] = LeftOut(updated, default.copy())
        return updated

    def _default(self, product: Any, shape: tuple[int, ...]) -> Array | None:
        """Return today's default, or None while the product is in no state to give one."""
        assert self._variable.otherwise
        try:
            default = self._variable.codec.convert(self._variable.otherwise(self._not_following(product)))
            np.broadcast_to(default, shape)
        except (ValueError, IndexError):  # arrays of unlike shapes, which a write reports
            return None
        return default

    def _not_following(self, product: Any) -> Any:
        """Return a twin in which this field stands still, since a default may read its own field."""
        cls = type(product)
        twin = object.__new__(cls)
        for field in attrs.fields(cls):
            object.__setattr__(twin, field.name, last_values(product, field.name))
        object.__setattr__(twin, "_state", product._state.copied())
        del twin._state.left_out[self._variable.field]
        return twin


def _is_unchanged(new: Array, old: Array) -> bool:
    """Compare bytes, which is much faster than comparing values that may be missing."""
    if (new.shape, new.dtype) != (old.shape, old.dtype):
        return False
    return new.tobytes() == old.tobytes() and np.ma.getmask(new).tobytes() == np.ma.getmask(old).tobytes()


def _equal(a: Array, b: Array) -> Mask:
    absent_a = missing(a)
    absent_b = missing(b)
    return np.asarray((absent_a & absent_b) | (~absent_a & ~absent_b & (np.asarray(a) == np.asarray(b))))
