"""Helpers for numpy arrays, masked or not."""

import math
import operator
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Mask = NDArray[np.bool_]

_BLOCK = 1 << 17  # values scanned at a time, so that the second pass finds them in the cache


def missing(values: Array) -> Mask:
    """Return where values are missing: NaN, NaT, masked, or empty text."""
    if isinstance(values, np.ma.MaskedArray):
        return np.ma.getmaskarray(values)
    return np.asarray(values == "" if getattr(values, "dtype", None) == "O" else np.isnan(values))


def as_array(given: Any) -> Array:
    """Make an array of anything array-like, and keep its mask."""
    if hasattr(given, "__dask_graph__") and hasattr(given, "compute"):
        given = given.compute()  # numpy would compute it too, and drop the mask
    try:
        array: Array = np.asanyarray(_keep_masks(given) if isinstance(given, list | tuple) else given)
    except (ValueError, TypeError) as cause:
        raise ValueError(f"is not an array ({cause})") from cause
    return array


def _keep_masks(given: list[Any] | tuple[Any, ...]) -> Any:
    # numpy drops the masks of masked arrays that lie deeper than the first level of a list.
    kinds = set(map(type, given))
    if any(issubclass(kind, list | tuple | np.ma.MaskedArray) or hasattr(kind, "__dask_graph__") for kind in kinds):
        return stack([as_array(None if part is np.ma.masked else part) for part in given])
    array = np.asarray(given)
    if array.dtype.kind == "f" and array.size and all(issubclass(kind, int | np.integer) for kind in kinds):
        return np.array(given, object)  # 64-bit integers of both signs, which a float would round
    return array


def stack(parts: Sequence[Array]) -> Array:
    """Stack arrays along a new first axis, with their masks."""
    return np.ma.stack(with_common_integer_type(parts))


def with_common_integer_type(parts: Sequence[Array]) -> Sequence[Array]:
    """Return arrays that numpy can join exactly. It would make floats of int64 beside uint64."""
    kinds = {part.dtype.kind for part in parts}
    if kinds != {"i", "u"} or any(part.dtype.kind == "i" and np.ma.filled(part < 0, False).any() for part in parts):
        return parts
    return [part.astype(np.uint64) for part in parts]


def compare(values: Array, relation: Callable[[Any, Any], Any], number: float | None) -> Mask:
    """Return `relation(values, number)`. numpy 2.0 and 2.1 can crash on an integer beyond the array's type."""
    if values.dtype.kind in "iu" and isinstance(number, int):
        limits = np.iinfo(values.dtype)
        if not limits.min <= number <= limits.max:
            return np.full(values.shape, relation(0, number))
    return np.asarray(relation(values, number))


def is_outside(values: Array, low: float, high: float) -> Mask:
    return np.asarray(compare(values, operator.lt, low) | compare(values, operator.gt, high))


def first_index(mask: Mask) -> tuple[int, ...]:
    """Return the index of the first true element."""
    return tuple(int(i) for i in np.unravel_index(int(np.argmax(mask)), mask.shape))


def min_and_max(numbers: Array) -> tuple[float, float]:
    """Return the least and the greatest float, ignoring NaN. With no number at all, return (inf, -inf)."""
    flat = numbers.ravel("K")
    low = math.inf
    high = -math.inf
    for start in range(0, flat.size, _BLOCK):
        block = flat[start : start + _BLOCK]
        least = block.min()
        if np.isnan(least):
            block = without_signalling_nan(block)
            least = np.fmin.reduce(block, initial=low)
        low = min(low, float(least))
        high = float(np.fmax.reduce(block, initial=high))
    return low, high


def without_signalling_nan(numbers: Array) -> Array:
    """Return a copy in which every NaN is quiet. At a signalling one, fmin and fmax forget the values before it."""
    with np.errstate(invalid="ignore"):
        return np.asarray(numbers * 1)


def replace_nan(data: Array, fill: float | None) -> Array:
    """Return the values with `fill` in place of NaN, or unchanged if there is no fill."""
    return data if fill is None else np.where(np.isnan(data), data.dtype.type(fill), data)


def as_floats(values: Array) -> Array:
    """Return float64 values with NaN in place of the masked ones."""
    return np.asarray(np.ma.filled(values.astype(np.float64), np.nan))


def in_seconds(times: Array | np.datetime64) -> Array:
    """Return times as floats since 1970, whose differences cannot overflow."""
    return np.where(np.isnat(times), np.nan, times.astype("M8[ns]").astype(np.int64) / 1e9)


def join_characters(text: Array) -> Array:
    """Return NetCDF's characters as texts, without their last axis. Any other text is returned as it is."""
    if text.dtype != "S1" or not text.ndim or not text.size:
        return text
    return np.ascontiguousarray(text).view(f"S{text.shape[-1]}")[..., 0]


def broadcast(values: Array, shape: tuple[int, ...]) -> Array:
    """Return a view of the values in a larger shape, with their mask."""
    data = np.broadcast_to(np.asarray(values), shape)
    if not np.ma.isMaskedArray(values):
        return data
    return np.ma.MaskedArray(data, np.broadcast_to(np.ma.getmask(values), shape))
