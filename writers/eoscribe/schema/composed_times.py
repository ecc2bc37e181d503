"""Times that a file spreads over several variables. Each kind can put them together, and take them apart."""

import itertools
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from eoscribe.codecs.time_units import parse_time_units
from eoscribe.codecs.times import NAT
from eoscribe.common.arrays import Array, as_floats
from eoscribe.schema.variables import Dimension, Variable

ByField = Mapping[str, Variable]  # a product's variables

_MAX_OFFSET = 4e18  # nanoseconds from its reference that an offset may be: beyond that, the sum could wrap


class ComposedTimes(ABC):
    """An attribute of a product's class that reads like a field of times, and is put together from other fields."""

    def __get__(self, product: Any, owner: Any) -> NDArray[np.datetime64]:
        return self if product is None else self.times(product)  # type: ignore[return-value]

    @property
    @abstractmethod
    def fields(self) -> tuple[str, ...]:
        """The fields that it is made of. The last has all its dimensions."""

    @abstractmethod
    def times(self, product: Any) -> Array: ...

    @abstractmethod
    def taken_apart(self, variables: ByField, times: Array) -> dict[str, Array]:
        """Return the values of its fields for these times."""

    @abstractmethod
    def declaration_errors(self, variables: ByField) -> Iterator[str]: ...

    def dimensions(self, variables: ByField) -> tuple[Dimension, ...]:
        return variables[self.fields[-1]].dimensions


@attrs.frozen
class OffsetTimes(ComposedTimes):
    """Times that are one `reference` time plus `offsets`, as in GHRSST. Both name fields. Do not annotate it.

    The units of the offsets are a step such as "second". A dimension can name this line as its `time`.
    """

    reference: str
    offsets: str

    @property
    def fields(self) -> tuple[str, ...]:
        return self.reference, self.offsets

    def times(self, product: Any) -> Array:
        elapsed = as_floats(getattr(product, self.offsets)) * self._step(product.__layout__.by_field)
        is_known = np.abs(elapsed) < _MAX_OFFSET
        start = getattr(product, self.reference).reshape(())
        return np.where(is_known, start + np.rint(np.where(is_known, elapsed, 0)).astype("m8[ns]"), NAT)

    def taken_apart(self, variables: ByField, times: Array) -> dict[str, Array]:
        start = times.min().astype("M8[s]")
        steps = (times - start) / np.timedelta64(self._step(variables), "ns")
        return {self.reference: np.asarray(start), self.offsets: np.rint(steps)}

    def declaration_errors(self, variables: ByField) -> Iterator[str]:
        reference = variables[self.reference]
        if not reference.codec.is_time or any(dimension.size != 1 for dimension in reference.dimensions):
            yield f"the reference {self.reference} must be one time"
        if not self._step(variables):
            yield f'the offsets {self.offsets} need units such as "second"'

    def _step(self, variables: ByField) -> int:
        return step_of(variables[self.offsets].codec.units)


def step_of(units: str | None) -> int:
    """Return the nanoseconds in a unit, or 0 if it is no length of time."""
    try:
        return parse_time_units(f"{units} since 2000-01-01").step
    except ValueError:
        return 0


@attrs.frozen
class CalendarTimes(ComposedTimes):
    """Times that are split into fields, as in GPM. Do not annotate it. A dimension can name this line as its `time`.

    `year`, `month`, `day`, `hour`, `minute`, `second` and perhaps `millisecond` name fields of one shape.
    """

    year: str
    month: str
    day: str
    hour: str
    minute: str
    second: str
    millisecond: str | None = None

    @property
    def fields(self) -> tuple[str, ...]:
        return tuple(filter(None, attrs.astuple(self)))

    def times(self, product: Any) -> Array:
        parts = [as_floats(getattr(product, field)) for field in self.fields]
        limits = (1678, 2262), (1, 13), (1, 32), (0, 24), (0, 60), (0, 61), (0, 1000)
        is_known = np.all([(low <= p) & (p < high) for p, (low, high) in zip(parts, limits, strict=False)], axis=0)
        year, month, day, hour, minute, second, *milli = (np.where(is_known, part, 1) for part in parts)
        months = np.where(is_known, (year - 1970) * 12 + month - 1, 0).astype("M8[M]")
        date = months.astype("M8[D]") + (day - 1).astype("m8[D]")
        clock = np.rint(((hour * 60 + minute) * 60 + second) * 1e6 + sum(milli) * 1e3).astype("m8[us]")
        return np.where(is_known & (date.astype("M8[M]") == months), (date + clock).astype("M8[ns]"), NAT)

    def taken_apart(self, variables: ByField, times: Array) -> dict[str, Array]:
        cut = [times.astype(f"M8[{unit}]") for unit in ("Y", "M", "D", "h", "m", "s", "ms")]
        within = [(finer - coarser).astype(np.int64) for coarser, finer in itertools.pairwise(cut)]
        parts = cut[0].astype(np.int64) + 1970, within[0] + 1, within[1] + 1, *within[2:]
        return dict(zip(self.fields, parts, strict=False))

    def declaration_errors(self, variables: ByField) -> Iterator[str]:
        if len({variables[field].dimensions for field in self.fields}) > 1:
            yield f"{', '.join(self.fields)} must have the same dimensions"
