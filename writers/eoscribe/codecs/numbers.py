"""The codecs of numbers: `Real` for measurements, and `Whole` for counts, codes and flag words."""

import contextlib
import math
from enum import IntEnum, IntFlag
from functools import lru_cache
from typing import Any

import attrs
import numpy as np

from eoscribe.codecs.packing import Packing
from eoscribe.codecs.range_policy import FieldCheck
from eoscribe.common.arrays import Array, Mask, as_array, min_and_max, missing, without_signalling_nan
from eoscribe.common.findings import Severity
from eoscribe.earth.angles import wrap_to_360

_BLOCK = 32768  # values packed at a time, so that the scratch array stays in the cache
_GLANCE = 4096  # values in which to look for a gap
_SHORT_RUN = 16  # values
_LAST_SAFE_INT64 = 2**63 - 4096


@attrs.frozen(slots=False)
class Real(Packing):
    """A measured quantity: floats in the model, NaN where missing. A value is `stored * scale + offset`.

    Args:
        dtype: The stored type, such as "i2", "u1" or "f4".
        scale: The step between stored integers.
        offset: The value of a stored 0.
        fill: The stored number of a missing value. A float type may have NaN, and stores NaN without a fill too.
        valid: The lowest and the highest value, in physical units. Either may be None.
        units: As UDUNITS spells them.
        advisory: A value outside `valid` is only a warning.
        limits: The lowest and the highest stored number, where the format allows less than the type.
        collision: The fate of a true value that equals the fill: an "error", a "warning" that it will read back
            as missing, or "value", where the fill always reads back as that value.
        longitude: It may be given from -180 to 360, and is stored in the convention of `valid`.
    """

    longitude: bool = attrs.field(default=False, kw_only=True)

    def convert(self, given: Any) -> Array:
        values = numeric(given)
        single = values.dtype.kind == "f" and values.dtype.itemsize <= 4
        return np.asarray(np.ma.filled(values.astype("f4" if single else "f8", copy=False), np.nan))

    def blank(self, shape: tuple[int, ...]) -> Array:
        return np.full(shape, np.nan, self.dtype if self.dtype.kind == "f" else np.float64)

    def encode(self, values: Array, check: FieldCheck) -> Array:
        if values.dtype == np.float32 and self.dtype.kind != "f":
            self._check_precision(values, check)
        if self.longitude:
            values = self._in_convention(values)
        with np.errstate(all="ignore"):
            stored = self._to_floats(values) if self.dtype.kind == "f" else self._to_integers(values)
            return self._pack_and_report(self.numbers(values), np.isnan(values), check) if stored is None else stored

    def encode_unfilled(self, values: Array) -> tuple[Array, float] | None:
        if self.dtype.kind != "f" or self.stored_fill is None or self.longitude:
            return None
        numbers = self.numbers(values)
        return (numbers, self.stored_fill) if self._is_all_valid(numbers, *min_and_max(numbers)) else None

    def decode(self, stored: Array) -> Array:
        is_fill = self.is_fill(stored)
        has_fills = np.count_nonzero(is_fill)
        if has_fills and self._is_worth_a_table(stored) and _is_scattered(is_fill):
            return self._looked_up(stored, "f8")
        is_physical = stored.dtype == self.dtype and self.dtype.kind == "f" and (self.scale, self.offset) == (1, 0)
        if is_physical and stored.flags.writeable and not has_fills:
            return stored
        if stored.dtype == np.int64:  # float64 would round its last numbers to the fill, or to beyond the type
            stored = np.clip(stored, -_LAST_SAFE_INT64, _LAST_SAFE_INT64)
        values = self.physical(stored)
        if has_fills:
            np.copyto(values, np.nan, where=is_fill)
        return values

    def _is_worth_a_table(self, stored: Array) -> bool:
        is_short = self.dtype.kind in "iu" and self.dtype.itemsize <= 2
        is_linear = type(self).physical is Packing.physical  # a subclass may have a formula of its own
        return is_short and is_linear and stored.dtype == self.dtype and stored.size >= _BLOCK

    def _looked_up(self, stored: Array, held: str) -> Array:
        """Decode by a table of every number's value, which takes the same time wherever the fills lie."""
        fills = () if self.collision == "value" else self.fills
        table = _table(self.dtype, self.scale, self.offset, fills, held)
        places = stored.reshape(-1).view(f"u{stored.itemsize}")
        values = np.empty(places.size, held)
        for start in range(0, places.size, _BLOCK):  # numpy widens the places, so a block at a time
            block = slice(start, start + _BLOCK)
            table.take(places[block], out=values[block], mode="wrap")  # the default mode would make a copy
        return values.reshape(stored.shape)

    def differs(self, a: Array, b: Array, steps: float) -> Mask:
        a, b = np.broadcast_arrays(a, b)
        differ = np.asarray((a < b) | (a > b))  # false for NaN
        if differ.any():
            differ[differ] = ~self._are_near(a[differ], b[differ], steps)
        return differ

    def _are_near(self, a: Array, b: Array, steps: float) -> Mask:
        with np.errstate(all="ignore"):
            gap = np.abs(np.subtract(a, b, dtype="f8"))
            size = np.maximum(np.abs(a), np.abs(b), dtype="f8")
            if self.longitude:
                gap = np.minimum(gap, np.abs(gap - 360))
                size = np.maximum(size, 360)
            step = np.spacing(size.astype(self.dtype)).astype("f8") if self.dtype.kind == "f" else abs(self.scale)
            return np.asarray(gap <= steps * (step + 8 * np.spacing(np.maximum(size, abs(self.offset)))))

    def _to_integers(self, values: Array) -> Array | None:
        """Pack block by block, or return None as soon as a value is bad."""
        flat = values.reshape(-1)
        stored = np.empty(flat.size, self.dtype)
        scratch = np.empty(min(flat.size, _BLOCK))
        # numpy's fmax and fmin are three times as fast with an array as with one number.
        fills = np.full(_BLOCK, self.stored_fill or 0, np.float64) if flat.size > _BLOCK else None
        has_gaps = fills is not None and np.isnan(flat[:_GLANCE]).any()
        fill_if_valid = self._fill_gaps_if_valid if has_gaps else self._fill_if_valid
        for start in range(0, flat.size, _BLOCK):
            block = flat[start : start + _BLOCK]
            numbers = self._scaled(block, scratch[: block.size])
            if fill_if_valid(np.rint(numbers, out=numbers), out=numbers, fills=fills) is None:
                return None
            stored[start : start + _BLOCK] = numbers
        return stored.reshape(values.shape)

    def _to_floats(self, values: Array) -> Array | None:
        return self._fill_if_valid(self.numbers(values), out=None)

    def _fill_if_valid(self, numbers: Array, out: Array | None, fills: Array | None = None) -> Array | None:
        """Put the fill in place of NaN, or return None if any number is bad. `fills` repeats the fill."""
        low = float(numbers.min())
        if not math.isnan(low):
            return numbers if self._is_all_valid(numbers, low, float(numbers.max())) else None
        return self._fill_gaps_if_valid(numbers, out, fills)

    def _fill_gaps_if_valid(self, numbers: Array, out: Array | None, fills: Array | None) -> Array | None:
        """As `_fill_if_valid`, for a field that is known to have NaN."""
        if out is None:
            numbers = without_signalling_nan(numbers)
            out = numbers  # it is a copy, so the fill can go into it
        low = float(np.fmin.reduce(numbers, None))
        high = float(np.fmax.reduce(numbers, None))
        fill = self.stored_fill
        if not self._is_all_valid(numbers, low, high):
            return None
        if fill is None:
            return numbers if self.dtype.kind == "f" else None
        if float(fill) != fill:  # an int64 fill that float64 cannot hold exactly
            return None
        # fmax and fmin prefer a number to NaN, so they put an extreme fill in place without a mask.
        filler = fill if fills is None else fills[: numbers.size]
        if not fill > low:
            return np.asarray(np.fmax(numbers, filler, out=out))
        if fill >= high:
            return np.asarray(np.fmin(numbers, filler, out=out))
        return np.asarray(np.positive(np.where(np.isnan(numbers), fill, numbers), out=out))

    def _in_convention(self, values: Array) -> Array:
        """Return longitudes in the convention of the valid range."""
        west, east = self.valid
        if west == 0 and np.fmin.reduce(values, None) < 0:
            return wrap_to_360(values)
        if east == 180 and np.fmax.reduce(values, None) > 180:
            return np.asarray(values - 360.0 * ((self.numbers(values) > self.stored_valid[1]) & (values <= 360)))
        return values

    def _check_precision(self, values: Array, check: FieldCheck) -> None:
        largest = np.fmax.reduce(np.abs(values), None)
        is_in_range = largest <= max(map(abs, self._physical_range(*self.stored_valid)))
        if is_in_range and np.spacing(largest) > abs(self.scale):
            check.report(
                Severity.WARNING,
                "precision",
                f"float32 resolves only {np.spacing(largest):.2g} near {largest:g}, "
                f"and the file's step is {self.scale:g}. Compute this field in float64.",
            )


def _is_scattered(mask: Mask) -> bool:
    """Return whether a mask has such short runs that numpy is slow to assign through it."""
    flat = mask.reshape(-1)
    return bool(np.count_nonzero(flat[1:] != flat[:-1]) > flat.size // _SHORT_RUN)


@lru_cache(32)  # each takes up to half a megabyte
def _table(dtype: np.dtype[Any], scale: float, offset: float, fills: tuple[float, ...], held: str) -> Array:
    """Return the value of every stored number, in the order of their bits."""
    numbers = np.arange(256**dtype.itemsize, dtype=f"u{dtype.itemsize}").view(dtype)
    table: Array = Real(dtype, scale=scale, offset=offset).physical(numbers).astype(held)
    table[np.isin(numbers, fills)] = np.nan
    return table


@attrs.frozen(slots=False)
class Whole(Packing):
    """A count, a code or a flag word: masked int64 in the model, so that nothing wraps on the way.

    `enum` is the table of its codes or flags. `dtype`, `scale`, `offset`, `fill`, `valid`, `units`, `advisory`,
    `limits` and `collision` are as in `Real`.
    """

    enum: type[IntEnum] | type[IntFlag] | None = attrs.field(default=None, kw_only=True)

    def convert(self, given: Any) -> Array:
        values = numeric(given, exact=True)
        is_masked = isinstance(values, np.ma.MaskedArray)
        if values.dtype == np.int64 and is_masked:
            return values
        if np.can_cast(values.dtype, np.int64) and not is_masked:
            return np.ma.MaskedArray(np.array(values, np.int64), np.zeros(values.shape, bool))
        absent = np.ma.getmaskarray(values) | np.isnan(np.asarray(values))
        data = np.where(absent, 0, np.asarray(values))
        with np.errstate(all="ignore"):
            integers = data.astype(np.int64)
        if (integers == data).all():
            return np.ma.MaskedArray(integers, absent)
        # Only uint64 holds numbers from 2**63. Fractions and huger numbers stay floats, for the writer to report.
        return np.ma.MaskedArray(data.astype("u8" if data.dtype.kind == "u" else "f8"), absent)

    def blank(self, shape: tuple[int, ...]) -> Array:
        return np.ma.MaskedArray(np.zeros(shape, np.int64), np.ones(shape, bool))

    def numbers(self, values: Array) -> Array:
        if values.dtype.kind == "f" or self.scale != 1 or self.dtype.kind == "f":
            return super().numbers(values)
        if self.offset and values.dtype.kind == "u":
            return super().numbers(values)  # unsigned numbers would wrap
        return np.asarray(values - int(self.offset)) if self.offset else values

    def encode(self, values: Array, check: FieldCheck) -> Array:
        data = np.asarray(values)
        absent = np.ma.getmaskarray(values)
        check.can_fill &= self.fill is not None
        if data.dtype.kind == "f":
            fraction = (data != np.rint(data)) & ~absent
            check.unstorable(fraction, "not whole, in an integer field", 1)
            return self._pack_and_report(self.numbers(data), absent | (fraction & check.can_fill), check)
        gaps = absent.any()
        is_scaled = self.scale != 1 or (self.offset and data.dtype.kind == "u")
        if is_scaled or self.dtype.kind == "f" or (gaps and self.fill is None):
            return self._pack_and_report(self.numbers(data), absent, check)
        stored = self._to_stored_type(data.reshape(-1), absent.reshape(-1) if gaps else None)
        if stored is None:
            return self._pack_and_report(self.numbers(data), absent, check)
        return stored.reshape(data.shape)

    def decode(self, stored: Array) -> Array:
        absent = self.is_fill(stored)
        if stored.dtype.kind == "f" or self.scale != 1 or self.offset % 1 or abs(self.offset) > 2**62:
            return self.convert(np.ma.MaskedArray(self.physical(stored), absent))
        if stored.itemsize == 8 and (stored.dtype.kind == "u" or self.offset):  # int64 arithmetic could wrap
            wide = stored.astype(object) + int(self.offset) if self.offset else stored
            return self.convert(np.ma.MaskedArray(wide, absent))
        data = stored.astype(np.int64)
        return np.ma.MaskedArray(data + int(self.offset) if self.offset else data, absent)

    def differs(self, a: Array, b: Array, steps: float) -> Mask:
        x = np.asarray(a)
        y = np.asarray(b)
        must_be_equal = self.enum or steps < 1
        differ = x != y if must_be_equal else np.abs(np.subtract(x, y, dtype="f8")) > steps
        return np.asarray(differ & ~missing(a) & ~missing(b))

    def _to_stored_type(self, data: Array, absent: Mask | None) -> Array | None:
        """Return the stored numbers, or None if any is bad."""
        stored: Array = np.empty(data.size, self.dtype)
        # Whatever lies under the mask must not count, so a harmless number stands in for it.
        harmless = 0 if absent is None else data[np.argmin(absent)]
        offset = int(self.offset)
        for start in range(0, data.size, _BLOCK):
            block = slice(start, start + _BLOCK)
            present = data[block] if absent is None else np.where(absent[block], harmless, data[block])
            low = int(present.min()) - offset
            high = int(present.max()) - offset
            stored[block] = present - offset if offset else present  # kept only if both ends prove to fit
            if not self._is_all_valid(stored[block], low, high):
                return None
        if absent is not None:
            np.copyto(stored, self.dtype.type(self.fill), where=absent)
        return stored


def numeric(given: Any, *, exact: bool = False) -> Array:
    """Return an array of numbers, or raise ValueError with what the input holds instead."""
    values = as_array(given)
    if values.dtype.kind == "O" and not any(isinstance(element, str | bytes) for element in np.asarray(values).flat):
        try:
            integers = _exact_integers(values) if exact else None
            values = values.astype(np.float64) if integers is None else integers  # None becomes NaN
        except (TypeError, ValueError, OverflowError) as cause:
            raise ValueError(f"must hold numbers ({cause})") from cause
    if values.dtype.kind == "c":
        raise ValueError("must hold real numbers. For pairs, give np.stack([z.real, z.imag], axis=-1)")
    if values.dtype.kind == "m":  # xarray has cut them to whole nanoseconds, so they are not the file's numbers
        raise ValueError(f"must hold numbers, not {values.dtype}. In xarray, open the file with decode_timedelta=False")
    if values.dtype.kind not in "biuf":
        raise ValueError(f"must hold numbers, not {'text' if values.dtype.kind in 'OSU' else values.dtype}")
    return values


def _exact_integers(objects: Array) -> Array | None:
    """Return Python integers, with None for the missing ones, as a masked array. None if no integer type holds them."""
    elements = np.ma.asarray(objects).reshape(-1).tolist()
    if not all(element is None or isinstance(element, int | np.integer) for element in elements):
        return None
    numbers = [int(element or 0) for element in elements]
    for dtype in (np.int64, np.uint64):
        with contextlib.suppress(OverflowError):
            integers = np.ma.MaskedArray(np.array(numbers, dtype), [element is None for element in elements])
            return integers.reshape(objects.shape)
    return None
