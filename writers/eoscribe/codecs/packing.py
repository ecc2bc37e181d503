"""Packing: the scale, offset, fill and valid range that turn physical values into stored numbers, and back."""

import math
import operator
from collections.abc import Sequence
from typing import Any, Literal, Self, cast

import attrs
import numpy as np

from eoscribe.codecs.codec import Codec
from eoscribe.codecs.range_policy import FieldCheck
from eoscribe.common.arrays import Array, Mask, compare, is_outside, min_and_max, missing
from eoscribe.common.messages import plain
from eoscribe.common.units import same_unit
from eoscribe.parallel.forking import cached_property

_FEW = 4096  # values that are as quickly checked one by one as by their least and greatest


def _dtype(name: str | np.dtype[Any]) -> np.dtype[Any]:
    return np.dtype(name).newbyteorder("=")


@attrs.frozen(slots=False)
class Packing(Codec):
    """What `Real` and `Whole` share: a value is `stored * scale + offset`. `Real` explains the arguments."""

    dtype: np.dtype[Any] = attrs.field(converter=_dtype)
    scale: float = attrs.field(default=1, kw_only=True)
    offset: float = attrs.field(default=0, kw_only=True)
    fill: float | None = attrs.field(default=None, kw_only=True)
    valid: tuple[float | None, float | None] = attrs.field(default=(None, None), kw_only=True)
    units: str | None = attrs.field(default=None, kw_only=True)
    advisory: bool = attrs.field(default=False, kw_only=True)
    limits: tuple[int, int] | None = attrs.field(default=None, kw_only=True)
    collision: Literal["error", "warning", "value"] = attrs.field(default="error", kw_only=True)
    # A file may mark missing values with `missing_value` as well as with its fill.
    _other_fills: tuple[float, ...] = attrs.field(default=(), kw_only=True, repr=False, alias="_other_fills")

    @cached_property
    def storable(self) -> tuple[float, float]:
        """The lowest and highest number that the type holds."""
        if self.limits:
            return self.limits
        if self.dtype.kind == "f":
            return float(np.finfo(self.dtype).min), float(np.finfo(self.dtype).max)
        return int(np.iinfo(self.dtype).min), int(np.iinfo(self.dtype).max)

    @property
    def valid_as_stored(self) -> tuple[float | None, float | None]:
        """The ends of the valid range in the order of their stored numbers, which a negative scale reverses."""
        return self.valid if self.scale > 0 else (self.valid[1], self.valid[0])

    @cached_property
    def stored_valid(self) -> tuple[float, float]:
        """The valid range in stored numbers; the type's own limit where the specification gives none."""
        low, high = (
            limit if end is None else self.numbers(np.asarray(end, np.float64)).item()
            for end, limit in zip(self.valid_as_stored, self.storable, strict=True)
        )
        return max(low, self.storable[0]), min(high, self.storable[1])

    @cached_property
    def stored_fill(self) -> float | None:
        """The number that stands for a missing value. None if there is none, or if that is NaN."""
        return None if self.fill is None or math.isnan(self.fill) else self.dtype.type(self.fill).item()

    @property
    def fills(self) -> tuple[float, ...]:
        """All stored numbers that read as missing."""
        return () if self.fill is None else (self.fill, *self._other_fills)

    @property
    def valid_text(self) -> str:
        return "" if self.valid == (None, None) else self._range_text(*self.stored_valid)

    def numbers(self, values: Array) -> Array:
        """Return the nearest stored numbers, unchecked, in a type wide enough to check them in."""
        with np.errstate(all="ignore"):
            if self.dtype.kind != "f":
                return np.asarray(np.rint(self._scaled(values)))
            unscaled = (self.scale, self.offset) == (1, 0)
            return np.asarray(values if unscaled else self._scaled(values), self.dtype)

    def physical(self, stored: Array) -> Array:
        """Return a new float array of the values that stored numbers stand for, fills included."""
        if self.dtype.kind == "f" and (self.scale, self.offset) == (1, 0):
            return np.array(stored, self.dtype)
        with np.errstate(all="ignore"):
            # Dividing by 100 gives the nearest float to 0.29, which multiplying by 0.01 does not always.
            if self.whole_inverse:
                values = np.divide(stored, self.whole_inverse, dtype="f8")
            else:
                values = np.multiply(stored, self.scale, dtype="f8")
            return np.asarray(values + self.offset if self.offset else values)

    def outside(self, values: Array) -> Mask:
        low, high = self.stored_valid
        data = np.asarray(values)
        if data.size > _FEW and data.dtype.kind == "f" and self.scale > 0:
            least, most = self.numbers(np.array(min_and_max(data), data.dtype)).tolist()
            if least >= low and most <= high:
                return np.zeros(data.shape, bool)
        numbers = self.numbers(data)
        return np.asarray(is_outside(numbers, low, high) & np.isfinite(numbers) & ~missing(values))

    def has_only_valid(self, stored: Array) -> bool:
        """Return whether all stored numbers but the fills are in the valid range. False may also mean unsure."""
        low, high = self.stored_valid
        fill = self.stored_fill
        least = stored.min()
        most = stored.max()
        if least >= low and most <= high:
            return True
        if fill is None or self.collision == "value" or low <= fill <= high:
            return False
        fills = np.count_nonzero(compare(stored, operator.eq, fill))
        if stored.dtype.kind in "iu":  # a comparison with a float would convert every number
            low = math.ceil(low)
            high = math.floor(high)
        if fill < low:
            return bool(most <= high and np.count_nonzero(compare(stored, operator.lt, low)) == fills)
        return bool(least >= low and np.count_nonzero(compare(stored, operator.gt, high)) == fills)

    def repacked(
        self, dtype: np.dtype[Any], scale: float, offset: float, fills: Sequence[float], *, keep_class: bool
    ) -> Self:
        """Return a codec that decodes numbers which were stored otherwise. A subclass's decoding is kept on request."""
        usable = list(dict.fromkeys(fill for fill in fills if can_store(dtype, fill)))
        packing = {"dtype": dtype, "scale": scale, "offset": offset, "collision": "error"}
        packing |= {"fill": usable[0] if usable else None, "_other_fills": tuple(usable[1:])}
        if keep_class:
            return attrs.evolve(self, **cast(dict[str, Any], packing))
        base = next(cls for cls in type(self).__mro__ if Packing in cls.__bases__)
        return cast(Self, base(**packing))

    def with_other_fills(self, marks: Sequence[float]) -> Self:
        """Return a codec that also refuses the values which these stored numbers would mark as missing."""
        others = tuple(mark for mark in marks if can_store(self.dtype, mark) and mark != self.stored_fill)
        return attrs.evolve(self, _other_fills=others) if others else self

    @cached_property
    def whole_inverse(self) -> int | None:
        """The whole number that the scale is one over, such as 100 for 0.01, or None if there is none."""
        inverse = 1 / self.scale
        return round(inverse) if 1 <= inverse < 1e22 and 1 / round(inverse) == self.scale else None

    def _scaled(self, values: Array, out: Array | None = None) -> Array:
        if out is not None and values.dtype != out.dtype:  # quicker than numpy's conversion within a sum
            out[...] = values
            values = out
        if self.offset:
            values = np.subtract(values, self.offset, out=out, dtype="f8")
        if self.whole_inverse:
            return np.asarray(np.multiply(values, float(self.whole_inverse), out=out, dtype="f8"))
        return np.asarray(np.divide(values, self.scale, out=out, dtype="f8"))

    def is_fill(self, stored: Array) -> Mask:
        if self.fill is None or self.collision == "value":
            return np.zeros(stored.shape, bool)
        first, *others = [fill for fill in self.fills if not math.isnan(fill)] or [math.nan]
        found = np.asarray(stored == self.dtype.type(first))
        for other in others:
            found |= stored == self.dtype.type(other)
        return found

    def _is_all_valid(self, numbers: Array, low: float, high: float) -> bool:
        """Check a whole array by its least and greatest number, so that the usual case needs no mask."""
        if low < self.stored_valid[0] or high > self.stored_valid[1]:
            return False
        fill = self.stored_fill
        if (
            any(low <= self.dtype.type(other).item() <= high for other in self._other_fills)
            and self.is_fill(numbers).any()
        ):
            return False
        if fill is None or self.collision == "value" or not low <= fill <= high:
            return True
        return not (numbers == fill).any()

    def _pack_and_report(self, numbers: Array, absent: Mask, check: FieldCheck) -> Array:
        """Pack the slow way, with a mask for each kind of bad value, and report them all."""
        fill = self.stored_fill
        holds_missing = fill is not None or self.dtype.kind == "f"
        check.can_fill &= holds_missing
        check.angles = self.valid if self.units and same_unit(self.units, "degree") else None
        if not holds_missing:
            check.unstorable(absent, "missing, and this field has no fill value")
        low, high = self.storable
        # `high + 1` is a power of two, which compares exactly where the largest int64 would not.
        above = numbers > high if self.dtype.kind == "f" else compare(numbers, operator.ge, high + 1)
        infinite = np.isinf(np.asarray(check.values)) & ~absent
        too_big = (above | compare(numbers, operator.lt, low)) & ~absent & ~infinite
        is_fill = compare(numbers, operator.eq, fill)
        for other in self._other_fills:
            is_fill = is_fill | (numbers == self.dtype.type(other))
        is_fill = is_fill & ~absent & ~too_big & (self.collision != "value")
        beyond = is_outside(numbers, *self.stored_valid) & ~absent & ~infinite
        drop = absent | infinite | too_big

        check.unstorable(infinite, "infinite", self._physical_range(low, high))
        if self.valid_text and not self.advisory and check.policy != "keep":
            check.unstorable(too_big, f"outside {self.valid_text}", self.valid)
        else:
            check.unstorable(
                too_big,
                f"outside what the file can hold, {self._range_text(low, high)}",
                self._physical_range(low, high),
            )
        if self.collision == "error":
            check.unstorable(is_fill, f"equal to the fill ({plain(fill)}) once packed", fill)
            drop = drop | is_fill
        else:
            check.warn("fill-collision", is_fill, "equal to this format's fill", fill, "They read back as missing.")
        beyond = beyond & ~drop
        if not check.out_of_range(beyond, f"outside {self.valid_text}", self.valid, advisory=self.advisory):
            drop = drop | beyond

        stored = np.where(drop, 0, numbers).astype(self.dtype)
        if holds_missing:
            stored[drop] = np.nan if fill is None else fill
        return stored

    def _physical_range(self, low: float, high: float) -> tuple[float, float]:
        """Return a range of stored numbers in physical units."""
        first, last = sorted(float(end * self.scale + self.offset) for end in (low, high))
        return first, last

    def _range_text(self, low: float, high: float) -> str:
        """Return a range of stored numbers in words."""
        digits = 7 if self.dtype == np.float32 else 12
        units = "" if self.units in (None, "", "1") else f" {self.units}"
        return " to ".join(f"{end:.{digits}g}" for end in self._physical_range(low, high)) + units


def can_store(dtype: np.dtype[Any], number: float) -> bool:
    """Return whether a type can hold a number exactly, or for floats at all."""
    if dtype.kind == "f":
        return math.isinf(number) or abs(number) <= float(np.finfo(dtype).max) * (1 + float(np.finfo(dtype).eps) / 4)
    return np.iinfo(dtype).min <= number <= np.iinfo(dtype).max and number == int(number)
