"""Codecs whose fields take less memory: `Real32` holds float32, and `NarrowWhole` the stored integer type.

Neither narrows a value that would change. A file that is packed more finely than declared is held in the wide type.
"""

from typing import Any

import attrs
import numpy as np

from eoscribe.codecs.codec import Codec
from eoscribe.codecs.numbers import Real, Whole, numeric
from eoscribe.codecs.range_policy import FieldCheck
from eoscribe.common.arrays import Array, Mask, first_index, is_outside, missing
from eoscribe.parallel.forking import cached_property

_FLOATS_IN_A_STEP = 8  # two would bring every number back; the rest is for readers that pack in float32


class Real32(Real):
    """A `Real` that is read as float32, for integers of 8 or 16 bits. Values that you give as float64 stay so.

    A declaration is refused unless every stored number comes back exactly. `dtype`, `scale`, `offset`, `fill`,
    `valid`, `units`, `advisory`, `limits`, `collision` and `longitude` are as in `Real`.
    """

    @cached_property
    def is_narrow(self) -> bool:
        """Whether float32 tells all the numbers of this packing apart."""
        if self.dtype.kind == "f" or self.dtype.itemsize > 2:
            return False
        limits = np.iinfo(self.dtype)
        largest = max(map(abs, self._physical_range(limits.min, limits.max)))
        return 1e-30 < largest < 1e30 and float(np.spacing(np.float32(largest))) * _FLOATS_IN_A_STEP <= abs(self.scale)

    def blank(self, shape: tuple[int, ...]) -> Array:
        return np.full(shape, np.nan, np.float32)

    def decode(self, stored: Array) -> Array:
        if not self.is_narrow or stored.dtype != self.dtype:
            return super().decode(stored)
        if self._is_worth_a_table(stored):
            return self._looked_up(stored, "f4")
        return super().decode(stored).astype(np.float32)

    def differs(self, a: Array, b: Array, steps: float) -> Mask:
        differ = super().differs(a, b, steps)
        if not differ.any() or (not steps and a.dtype == b.dtype):
            return differ
        with np.errstate(all="ignore"):
            rounding = sum(np.abs(np.spacing(each), dtype="f8") / 2 for each in (a, b))
            is_near = np.abs(np.subtract(a, b, dtype="f8")) <= steps * abs(self.scale) + rounding
        return np.asarray(differ & ~is_near)

    def _check_precision(self, values: Array, check: FieldCheck) -> None:
        if not self.is_narrow:
            super()._check_precision(values, check)


class NarrowWhole(Whole):
    """A `Whole` that is held in its stored type, which has up to 32 bits, and no scale or offset.

    A value that the type cannot hold is refused. numpy's arithmetic on the array can wrap. `dtype`, `scale`,
    `offset`, `fill`, `valid`, `units`, `advisory`, `limits`, `collision` and `enum` are as in `Whole`.
    """

    @cached_property
    def is_narrow(self) -> bool:
        """Whether the stored numbers are the values."""
        return self.dtype.kind != "f" and self.dtype.itemsize <= 4 and (self.scale, self.offset) == (1, 0)

    def convert(self, given: Any) -> Array:
        """Keep the wide type if a value needs it, as one from another file may. See `refuse_what_does_not_fit`."""
        if not self.is_narrow:
            return super().convert(given)
        values = numeric(given, exact=True)
        if values.dtype == self.dtype and isinstance(values, np.ma.MaskedArray):
            return values
        if values.dtype == self.dtype:
            return np.ma.MaskedArray(np.array(values), np.zeros(values.shape, bool))
        values = super().convert(values)
        if _does_not_fit(values, self.dtype).any():
            return values
        return np.ma.MaskedArray(np.ma.filled(values, 0).astype(self.dtype), missing(values).copy())

    def blank(self, shape: tuple[int, ...]) -> Array:
        if not self.is_narrow:
            return super().blank(shape)
        return np.ma.MaskedArray(np.zeros(shape, self.dtype), np.ones(shape, bool))

    def numbers(self, values: Array) -> Array:
        return super().numbers(values if self.is_narrow else widened(self, values))

    def encode(self, values: Array, check: FieldCheck) -> Array:
        return super().encode(values if self.is_narrow else widened(self, values), check)

    def decode(self, stored: Array) -> Array:
        if not self.is_narrow or stored.dtype != self.dtype:
            return super().decode(stored)
        return np.ma.MaskedArray(stored.copy(), self.is_fill(stored))


def narrowed(codec: Real | Whole) -> Real | Whole:
    """Return the narrow form of a codec if that loses nothing, and else the codec."""
    narrow_class = Real32 if isinstance(codec, Real) else NarrowWhole
    narrow = narrow_class(**_arguments(codec))
    return narrow if narrow.is_narrow else codec


def with_float64(codec: Codec) -> Codec:
    """Return a codec that stores alike, and does not round to float32 in decoding."""
    return Real(**_arguments(codec)) if isinstance(codec, Real32) else codec


def widened(codec: Codec, values: Array) -> Array:
    """Return the values as a wide codec would have read them. A float that is no stored number's stays as it is."""
    if isinstance(codec, NarrowWhole) and values.dtype.kind in "iu" and values.itemsize < 8:
        return values.astype(np.int64)
    if isinstance(codec, Real32) and codec.is_narrow:
        exact = codec.physical(codec.numbers(values))
        with np.errstate(over="ignore"):
            return np.where(exact.astype(np.float32) == values, exact, values)
    return values


def refuse_what_does_not_fit(codec: Codec, values: Array | None) -> None:
    """Raise ValueError if converted values are too wide for a field of narrow integers."""
    if not isinstance(codec, NarrowWhole) or values is None or values.dtype == codec.dtype:
        return
    unfit = _does_not_fit(values, codec.dtype)
    if unfit.any():
        limits = np.iinfo(codec.dtype)
        index = first_index(unfit)
        place = f" at {list(index)}" if index else ""
        raise ValueError(
            f"is held as {codec.dtype}, which has whole numbers from {limits.min} to {limits.max}, "
            f"and not {values[index]}{place}"
        )


def _does_not_fit(values: Array, dtype: np.dtype[Any]) -> Mask:
    data = np.ma.filled(values, 0)
    unfit = is_outside(data, int(np.iinfo(dtype).min), int(np.iinfo(dtype).max))
    return np.asarray(unfit | (data != np.rint(data))) if data.dtype.kind == "f" else unfit


def _arguments(codec: Real | Whole) -> dict[str, Any]:
    return {field.alias: getattr(codec, field.name) for field in attrs.fields(type(codec))}
