"""Times stored as a count from an epoch."""

import contextlib
from typing import Any, Self

import attrs
import numpy as np

from eoscribe.codecs.codec import Codec
from eoscribe.codecs.numbers import Real, Whole
from eoscribe.codecs.packing import Packing
from eoscribe.codecs.range_policy import FieldCheck
from eoscribe.codecs.time_units import TimeUnits, parse_time_units
from eoscribe.codecs.times import EARLIEST, LATEST, NAT, times_differ, to_times
from eoscribe.common.arrays import Array, Mask, first_index, is_outside
from eoscribe.common.messages import plain
from eoscribe.parallel.forking import cached_property

_NANO = 10**9
_ENDS = [int(end.astype("M8[ns]").astype(np.int64)) for end in (EARLIEST, LATEST)]  # in ns since 1970


@attrs.frozen(slots=False)
class Epoch(Codec):
    """Times as a count from an origin, without leap seconds.

    A subclass for another time scale overrides `seconds` and `times`.

    Args:
        origin: The time of count 0, in ISO 8601.
        packing: How the count is stored. Its `units`, such as "days since 2000-01-01", give the step, from
            nanoseconds to days. Without an origin in them, it is a second.
    """

    is_time = True

    origin: str
    packing: Real
    _stated: TimeUnits | None = attrs.field(default=None, kw_only=True, repr=False, alias="_stated")  # a file's own

    @property
    def dtype(self) -> np.dtype[Any]:  # type: ignore[override]
        return self.packing.dtype

    @property
    def units(self) -> str | None:  # type: ignore[override]
        return self.packing.units

    @property
    def valid_text(self) -> str:
        return self.packing.valid_text

    @cached_property
    def time_units(self) -> TimeUnits:
        if self._stated:
            return self._stated
        step = _NANO
        with contextlib.suppress(ValueError):  # units without an origin, or that no reader understands
            step = parse_time_units(self.units or "").step
        if EARLIEST <= np.datetime64(self.origin, "s") < LATEST:
            return TimeUnits(step, int(np.datetime64(self.origin, "ns").astype(np.int64)))
        return TimeUnits(step, parse_time_units(f"seconds since {self.origin}").origin)

    def convert(self, given: Any) -> Array:
        return to_times(given)

    def blank(self, shape: tuple[int, ...]) -> Array:
        return np.full(shape, NAT)

    def encode(self, values: Array, check: FieldCheck) -> Array:
        counts = self.seconds(values)
        packing = self.packing
        if self._is_exact() and 2**53 < np.fmax.reduce(np.abs(counts), None) < 9e18:  # floats would round
            whole, rest = self._steps(values)
            exact = np.ma.MaskedArray(whole + (2 * rest >= self.time_units.step), np.isnat(values))
            return Whole(packing.dtype, fill=packing.fill, valid=packing.valid).encode(exact, check)
        return packing.encode(counts, check)

    def decode(self, stored: Array) -> Array:
        if self._is_exact() and stored.dtype.kind in "iu":
            return _exact_times(stored, self.packing.is_fill(stored), self.time_units)
        return self.times(self.packing.decode(stored).astype(np.float64, copy=False))

    def outside(self, values: Array) -> Mask:
        return self.packing.outside(self.seconds(values))

    def differs(self, a: Array, b: Array, steps: float) -> Mask:
        if self.dtype.kind != "f":
            return times_differ(a, b, steps * self.packing.scale * self.time_units.step)
        # Reading prefers a whole microsecond, which may lie half a step from the stored number.
        step = np.spacing(np.abs(self.seconds(a)).astype(self.dtype))
        return times_differ(a, b, steps * (2 * step * self.time_units.step + 2))

    def repacked(self, packing: Real, units: TimeUnits | None) -> Self:
        """Return the codec for counts with a packing of their own, in `units` or else in this codec's."""
        return attrs.evolve(self, packing=packing, _stated=units or self.time_units)

    def seconds(self, times: Array) -> Array:
        """Return the count for each time, NaN where it is missing. It is in seconds, unless the units say otherwise."""
        seconds, nanoseconds = self._elapsed(times)
        step = self.time_units.step
        if step < _NANO:
            counts = np.asarray(seconds * float(_NANO // step) + nanoseconds / step)
        elif step == _NANO:
            counts = np.asarray(seconds + nanoseconds / _NANO)
        else:
            whole, rest = self._steps(times)
            counts = np.asarray(whole + rest / step)
        np.copyto(counts, np.nan, where=np.isnat(times))
        return counts

    def times(self, counts: Array) -> Array:
        """Return the time for each count."""
        absent = np.isnan(counts)
        step = self.time_units.step
        whole = np.floor(np.where(absent, 0, counts))
        times = _exact_times(whole, absent, self.time_units)
        fraction = np.where(absent, 0, counts - whole)
        if fraction.any():
            # Prefer a whole microsecond if it is stored as the same number: 0.1 s, not 0.100000024 s.
            micro = np.rint(fraction * (step / 1e3)) * 1e3
            times += np.where(whole + micro / step == counts, micro, np.rint(fraction * step)).astype("m8[ns]")
        return times

    def _is_exact(self) -> bool:
        """Return whether the stored numbers are whole steps of UTC."""
        packing = self.packing
        return packing.dtype.kind in "iu" and (packing.scale, packing.offset) == (1, 0) and type(self) is Epoch

    def _elapsed(self, times: Array) -> tuple[Array, Array]:
        """Return the time since the origin as seconds and nanoseconds, since no one number could hold it."""
        ticks = times.view(np.int64)
        origin_seconds, origin_nanoseconds = divmod(self.time_units.origin, _NANO)
        seconds = ticks // _NANO
        with np.errstate(over="ignore"):
            return seconds - origin_seconds, ticks - seconds * _NANO - origin_nanoseconds

    def _steps(self, times: Array) -> tuple[Array, Array]:
        """Return the time since the origin as whole steps, and the nanoseconds that are left."""
        seconds, nanoseconds = self._elapsed(times)
        step = self.time_units.step
        with np.errstate(over="ignore"):
            if step < _NANO:
                return seconds * (_NANO // step) + nanoseconds // step, nanoseconds % step
            whole, rest = np.divmod(seconds, step // _NANO)
            return whole, rest * _NANO + nanoseconds


def _exact_times(counts: Array, absent: Mask, units: TimeUnits) -> Array:
    """Return the times for whole counts, to the nanosecond."""
    first, after = (end - units.origin for end in _ENDS)
    lowest = -(-first // units.step)
    highest = -(-after // units.step) - 1
    out_of_range = np.asarray(is_outside(counts, lowest, highest) & ~absent)
    if out_of_range.any():
        index = first_index(out_of_range)
        raise ValueError(f"holds {plain(counts[index])} at {list(index)}, outside the years 1678 to 2261")
    # The result fits 64 bits, so it does not matter if a step on the way wraps.
    with np.errstate(over="ignore", invalid="ignore"):
        whole = counts.astype(np.int64) if counts.dtype.kind == "f" else counts
        ticks = whole.astype(np.uint64) * np.uint64(units.step) + np.uint64(units.origin % 2**64)
    return np.where(absent, NAT, np.asarray(ticks).view("M8[ns]"))


def packing_of(codec: Codec) -> Packing | None:
    """Return how a codec's numbers are stored, or None if it stores text."""
    inner = codec.packing if isinstance(codec, Epoch) else codec
    return inner if isinstance(inner, Packing) else None
