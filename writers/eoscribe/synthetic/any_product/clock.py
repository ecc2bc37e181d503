"""Times for every row, in order and within what the product's time variables can store."""

import numpy as np

from eoscribe.codecs.codec import Codec
from eoscribe.codecs.epoch import Epoch
from eoscribe.codecs.packing import Packing
from eoscribe.codecs.range_policy import FieldCheck
from eoscribe.codecs.time_text import TimeText
from eoscribe.common.arrays import Array
from eoscribe.common.findings import errors_in
from eoscribe.schema.composed_times import OffsetTimes, step_of
from eoscribe.schema.product import Layout
from eoscribe.schema.variables import Dimension
from eoscribe.synthetic.any_product.values import allowed_range, storable

_NANO = 10**9
_USUAL_START = np.datetime64("2024-03-01T12:00:00", "s")
_YEAR = np.timedelta64(365, "D")
_LONGEST = 6000  # seconds that a product's rows take, unless its times are coarser: about one orbit


def default_start(layout: Layout) -> str:
    """Return a time in the mission's life that every time variable can store, as far as there is one."""
    start = _USUAL_START
    if layout.plausible and layout.plausible.mission:
        launch, end = (np.datetime64(date or "2200", "s") for date in layout.plausible.mission)
        start = launch + min(_YEAR, (end - launch) // 2)
    for variable in layout.fields:
        low, high = _time_range(variable.codec)
        if not low <= int(start.astype(np.int64)) < high - min(86400, (high - low) / 2):
            origin = variable.codec.time_units.origin / _NANO if isinstance(variable.codec, Epoch) else low
            start = np.datetime64(int(np.ceil(np.clip(origin, low + 60 * (high - low > 1e4), high))), "s")
    return str(start)


def storable_times(codec: Codec, times: Array) -> Array:
    """Return the times, or the nearest ones that a variable can store. Its epoch may be far from the others'."""
    if not isinstance(codec, Epoch):
        return times
    check = FieldCheck("", times)
    codec.encode(times, check)
    return codec.times(storable(codec.packing, codec.seconds(times))) if errors_in(check.findings) else times


def _time_range(codec: object) -> tuple[float, float]:
    """Return the earliest and the latest time that a codec takes, in seconds since 1970."""
    if isinstance(codec, TimeText) and codec.valid:
        low, high = (float(np.datetime64(end, "s").astype(np.int64)) for end in codec.valid)
        return low, high
    if not isinstance(codec, Epoch):
        return -np.inf, np.inf
    units = codec.time_units
    low, high = (units.origin / _NANO + count * (units.step / _NANO) for count in allowed_range(codec.packing))
    return max(low, -9e9), min(high, 8e9)


class Clock:
    """The first along-track dimension has a row every `interval` seconds. Any other spans the same time."""

    def __init__(self, layout: Layout, sizes: dict[str, int], start: np.datetime64, along: str | None) -> None:
        self.start = start
        self._sizes = sizes
        self._tracks = {*layout.tracks, along}
        self._rows = sizes[along] if along else 1
        self.interval = min(1.0, _longest_duration(layout) / self._rows)
        for track, field in layout.tracks.items():  # rows must differ in time, however coarsely that is stored
            if field in layout.by_field:
                self.interval = max(
                    self.interval, _resolution(layout.by_field[field].codec) * sizes[track] / self._rows
                )

    def by_row(self, dimensions: tuple[Dimension, ...]) -> Array:
        """Return the time of each row, in a shape that broadcasts to these dimensions."""
        shape = [1] * len(dimensions)
        elapsed: Array = np.zeros(1)
        for axis, dimension in enumerate(dimensions):
            if dimension.name in self._tracks:
                size = self._sizes[dimension.name]
                shape[axis] = size
                elapsed = np.arange(size) * (self.interval * self._rows / size)
                break
        return np.asarray(self.start + np.rint(elapsed * 1e6).astype("m8[us]")).reshape(shape)

    def times(self, dimensions: tuple[Dimension, ...]) -> Array:
        shape = [self._sizes[dimension.name] for dimension in dimensions]
        return np.broadcast_to(self.by_row(dimensions), shape).copy()


def _longest_duration(layout: Layout) -> float:
    """Return the seconds that the rows may take. Offsets from a reference time reach only so far."""
    longest = float(_LONGEST)
    for times in layout.composed_times.values():
        codec = layout.by_field[times.offsets].codec if isinstance(times, OffsetTimes) else None
        if isinstance(codec, Packing):
            longest = min(longest, 0.9 * allowed_range(codec)[1] * step_of(codec.units) / _NANO)
    return max(longest, 0)


def _resolution(codec: object) -> float:
    if isinstance(codec, Epoch) and codec.dtype.kind != "f":
        return codec.packing.scale * codec.time_units.step / _NANO
    return codec.step / _NANO if isinstance(codec, TimeText) else 0
