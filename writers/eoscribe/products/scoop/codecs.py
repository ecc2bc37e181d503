"""The ways of storing a value that only SCOOP has."""

from pathlib import PurePath
from typing import Any

import attrs
import numpy as np

from eoscribe.codecs.header_values import NumberText, Packed, Text
from eoscribe.codecs.numbers import Real, Whole
from eoscribe.codecs.range_policy import FieldCheck
from eoscribe.common.arrays import Array, Mask
from eoscribe.common.messages import quoted
from eoscribe.contents.attribute_values import Stored
from eoscribe.parallel.forking import cached_property


@attrs.frozen(slots=False)
class Bits(Whole):
    """A flag word in a signed type. The model holds it unsigned, so that its top bit is like any other."""

    @cached_property
    def storable(self) -> tuple[float, float]:
        return 0, self._states - 1

    def encode(self, values: Array, check: FieldCheck) -> Array:
        return self._unsigned.encode(values, check).view(self.dtype)

    def decode(self, stored: Array) -> Array:
        words = super().decode(stored)
        if stored.dtype.kind != "i" or stored.dtype.itemsize > 4 or words.dtype.kind != "i":
            return words
        return np.ma.MaskedArray(np.asarray(words) % self._states, np.ma.getmaskarray(words))

    @property
    def _states(self) -> int:
        return 1 << 8 * self.dtype.itemsize

    @cached_property
    def _unsigned(self) -> Whole:
        return Whole(f"u{self.dtype.itemsize}", fill=None if self.fill is None else self.fill % self._states)


@attrs.frozen(slots=False)
class Counts(Whole):
    """Counts that use every stored number. A missing one can only be stored as 0, and the caller is told."""

    def encode(self, values: Array, check: FieldCheck) -> Array:
        if np.ma.is_masked(values):
            check.warn(
                "fill-collision", np.ma.getmaskarray(values), "missing, with no fill to spare", 0, "Stored as 0."
            )
        return super().encode(values, check)


@attrs.frozen(slots=False)
class FinerThanFloats(Real):
    """Integers whose steps float64 cannot resolve. Those at the type's ends read as the nearest that can be stored."""

    def physical(self, stored: Array) -> Array:
        return super().physical(np.clip(stored, self.storable[0], -self.storable[0]))


@attrs.frozen(slots=False)
class Redundant(Real):
    """A double that repeats the time. Another writer's arithmetic may leave it `tolerance` away from ours."""

    tolerance: float = attrs.field(default=0, kw_only=True)

    def differs(self, a: Array, b: Array, steps: float) -> Mask:
        return np.asarray(np.abs(a - b) > steps * self.tolerance)


@attrs.frozen
class WholeText(NumberText):
    """An integer stored as text."""

    @property
    def summary(self) -> str:
        return "integer"

    def convert(self, given: Any) -> int | None:
        number = super().convert(given)
        if number is not None and not number.is_integer():
            raise ValueError(f"must be a whole number, not {quoted(given)}")
        return None if number is None else int(number)


@attrs.frozen
class MicroDegrees(NumberText):
    """Degrees, stored as text that counts millionths."""

    def encode(self, value: float | None, check: FieldCheck) -> Stored:
        return str(super().encode(value, check)).replace(".", "")

    def decode(self, stored: Stored) -> float | None:
        millionths = super().decode(stored)
        return None if millionths is None else millionths / 1e6


@attrs.frozen
class Pair(Packed):
    """A number for each of the two passes that a granule may touch. One number stands for both."""

    def convert(self, given: Any) -> Any:
        return super().convert((given, given) if np.isscalar(given) else given)


@attrs.frozen
class Stem(Text):
    """A file's name, which may be given with its extension, or as the file's path."""

    def convert(self, given: Any) -> str:
        name = given.name if isinstance(given, PurePath) else given
        return super().convert(name).removesuffix(".nc").removesuffix(".DBL")
