"""How two arrays of one field differ: by how much, where a value came or went, and in which flags."""

import re
from enum import IntFlag
from typing import Any

import numpy as np

from eoscribe.codecs.narrow import widened
from eoscribe.codecs.numbers import Real, Whole
from eoscribe.common.arrays import Array, Mask, missing
from eoscribe.earth.angles import signed_degrees
from eoscribe.schema.product import Layout
from eoscribe.schema.variables import Variable

_CIRCULAR_NAME = re.compile(r"(^|_)(dir|direction|azimuth|azi|heading|bearing|lon|longitude)(_|$)")
_ROUNDING = 1e-9  # of a tolerance: 0.02 apart is within 0.02, although the floats are a little further


def is_circular(layout: Layout, variable: Variable) -> bool:
    """Return whether a field is a direction or a longitude, for which 359 and 1 are 2 apart."""
    codec = variable.codec
    if not isinstance(codec, Real) or not (codec.longitude or (codec.units or "").lower().startswith("deg")):
        return False
    low, high = codec.valid
    words = f"{variable.field} {variable.attributes.get('standard_name', '')}".replace(" ", "_")
    spans_the_circle = low is not None and high is not None and 359 <= high - low <= 360
    is_position = variable.field in (layout.position or ())[1:]
    return codec.longitude or spans_the_circle or is_position or bool(_CIRCULAR_NAME.search(words))


def differing(variable: Variable, a: Array, b: Array, steps: float, tolerance: float, *, circular: bool) -> Mask:
    """Return where both have a value, and those are further apart than the steps and the tolerance."""
    differ = variable.codec.differs(a, b, steps)
    if circular and differ.any():
        with np.errstate(all="ignore"):
            turns = np.rint(np.subtract(b, a, dtype="f8") / 360)
            unwrapped = np.where(turns == 0, b, b - 360 * turns)
            differ &= (turns == 0) | variable.codec.differs(a, unwrapped, max(steps, 1e-6))
    if tolerance and a.dtype != object and differ.any():
        differ &= ~within_tolerance(
            widened(variable.codec, a), widened(variable.codec, b), tolerance, circular=circular
        )
    return differ


def within_tolerance(a: Array, b: Array, tolerance: float, *, circular: bool) -> Mask:
    return np.abs(_signed_differences(a, b, circular=circular)) <= tolerance * (1 + _ROUNDING)


def _signed_differences(a: Array, b: Array, *, circular: bool) -> Array:
    """Return the second minus the first. Times give seconds."""
    x = np.asarray(a)
    y = np.asarray(b)
    with np.errstate(all="ignore"):
        if x.dtype.kind == "M":
            return np.asarray((y.astype("M8[us]") - x.astype("M8[us]")) / np.timedelta64(1, "s"))
        gap = np.asarray(np.subtract(y, x, dtype="f8"))
        return np.asarray(signed_degrees(gap)) if circular else gap


def bias_and_rms(variable: Variable, a: Array, b: Array, both: Mask, *, circular: bool) -> tuple[float, float] | None:
    """Return those of the second minus the first, where `both` have a value. Text, flags and classes have none."""
    has_table = isinstance(variable.codec, Whole) and variable.codec.enum
    if has_table or a.dtype.kind not in "iufM" or b.dtype.kind not in "iufM" or not both.any():
        return None
    x = np.asarray(a)
    y = np.asarray(b)
    unequal = both & (x != y)  # the rest add nothing, and equal infinities would add NaN
    gap = _signed_differences(x[unequal], y[unequal], circular=circular)
    count = np.count_nonzero(both)
    with np.errstate(all="ignore"):
        return float(gap.sum() / count), float(np.sqrt(np.square(gap).sum() / count))


def statistics(variable: Variable, a: Array, b: Array, differ: Mask, *, circular: bool) -> dict[str, Any]:
    """Return the figures of a `Difference`. `differ` is where both have a value."""
    absent_a = missing(a)
    absent_b = missing(b)
    found: dict[str, Any] = {
        "appeared": int((absent_a & ~absent_b).sum()),
        "vanished": int((absent_b & ~absent_a).sum()),
    }
    x = widened(variable.codec, np.asarray(a)[differ])
    y = widened(variable.codec, np.asarray(b)[differ])
    table = variable.codec.enum if isinstance(variable.codec, Whole) else None
    if table and issubclass(table, IntFlag) and x.dtype.kind == y.dtype.kind == "i":
        return found | {"flags": _changed_flags(table, x ^ y, 8 * variable.codec.dtype.itemsize)}
    if x.size and x.dtype != object:
        gap = _signed_differences(x, y, circular=circular)
        with np.errstate(all="ignore"):
            found |= {"largest": float(np.abs(gap).max()), "mean": float(gap.mean())}
    return found


def _changed_flags(table: type[IntFlag], changed: Array, width: int) -> dict[str, int]:
    words = changed.astype(np.uint64)
    masks = {str(name): int(flag) for name, flag in table.__members__.items()}
    masks |= {f"bit {bit}": 1 << bit for bit in range(width) if not any(mask >> bit & 1 for mask in masks.values())}
    counts = ((name, int(np.count_nonzero(words & np.uint64(mask % 2**64)))) for name, mask in masks.items())
    return {name: count for name, count in counts if count}
