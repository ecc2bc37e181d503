"""The times that a product's variables can store."""

import numpy as np

from eoscribe.codecs.codec import Codec
from eoscribe.codecs.epoch import Epoch
from eoscribe.codecs.packing import Packing
from eoscribe.codecs.range_policy import FieldCheck
from eoscribe.codecs.time_text import TimeText
from eoscribe.common.arrays import Array
from eoscribe.common.errors import UsageError
from eoscribe.common.findings import errors_in
from eoscribe.common.messages import plain
from eoscribe.schema.composed_times import OffsetTimes, step_of
from eoscribe.schema.product import Layout
from eoscribe.schema.variables import Variable
from eoscribe.synthetic.any_product.values import allowed_range, storable

_NANO = 10**9
_USUAL_START = np.datetime64("2024-03-01T12:00:00", "s")
_YEAR = np.timedelta64(365, "D")


def storable_start(layout: Layout) -> np.datetime64:
    """Return a time in the mission's life that every time variable can store, as far as there is one."""
    start = _USUAL_START
    if layout.plausible and layout.plausible.mission:
        launch, end = (np.datetime64(date or "2200", "s") for date in layout.plausible.mission)
        start = launch + min(_YEAR, (end - launch) // 2)
    for variable in layout.fields:
        low, high = _time_range(variable.codec)
        room_for_rows = min(86400, (high - low) / 2)
        if not low <= _seconds(start) < high - room_for_rows:
            origin = variable.codec.time_units.origin / _NANO if isinstance(variable.codec, Epoch) else low
            earliest = low + 60 if high - low > 1e4 else low
            start = np.datetime64(int(np.ceil(np.clip(origin, earliest, high))), "s")
    return start


def can_store(codec: Codec, times: Array) -> bool:
    times = times.astype("M8[ns]")
    check = FieldCheck("", times)
    codec.encode(times, check)
    return not errors_in(check.findings)


def storable_times(layout: Layout, variable: Variable, times: Array) -> Array:
    """Return the times, or refuse them. A variable that cannot share any with the others gets its nearest ones."""
    codec = variable.codec
    if not isinstance(codec, Epoch) or can_store(codec, times):
        return times
    nearest = codec.times(storable(codec.packing, codec.seconds(times)))
    usual = storable_start(layout)
    if times.min() != usual and can_store(codec, np.asarray(usual)):
        first, last = (np.datetime64(int(end), "s") for end in _time_range(codec))
        wanted = f"the times from {plain(times.min())} to {plain(times.max())}"
        raise UsageError(f"{layout.id} cannot store {wanted}: {variable.field} holds only {first} to {last}")
    return nearest


def longest_duration(layout: Layout) -> float:
    """Return the seconds that the rows may take. A count from an epoch or a reference time reaches only so far."""
    codecs = [layout.by_field[field].codec for field in layout.tracks.values() if field in layout.by_field]
    latest = min((_time_range(codec)[1] for codec in codecs), default=np.inf)
    longest = latest - _seconds(storable_start(layout))
    for times in layout.composed_times.values():
        codec = layout.by_field[times.offsets].codec if isinstance(times, OffsetTimes) else None
        if isinstance(codec, Packing):
            longest = min(longest, 0.9 * allowed_range(codec)[1] * step_of(codec.units) / _NANO)
    return max(longest, 0)


def resolution(codec: Codec) -> float:
    """Return the seconds between the times that a codec can store, or 0 for floats."""
    if isinstance(codec, Epoch) and codec.dtype.kind != "f":
        return codec.packing.scale * codec.time_units.step / _NANO
    return codec.step / _NANO if isinstance(codec, TimeText) else 0


def _time_range(codec: Codec) -> tuple[float, float]:
    """Return the earliest and the latest time that a codec takes, in seconds since 1970."""
    if isinstance(codec, TimeText) and codec.valid:
        low, high = (_seconds(np.datetime64(end, "s")) for end in codec.valid)
        return low, high
    if not isinstance(codec, Epoch):
        return -np.inf, np.inf
    units = codec.time_units
    low, high = (units.origin / _NANO + count * (units.step / _NANO) for count in allowed_range(codec.packing))
    return max(low, -9e9), min(high, 8e9)


def _seconds(time: np.datetime64) -> float:
    return float(time.astype("M8[s]").astype(np.int64))
