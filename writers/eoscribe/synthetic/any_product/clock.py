"""Times for every row, in order and within what the product's time variables can store."""

import numpy as np

from eoscribe.codecs.codec import Codec
from eoscribe.codecs.epoch import Epoch
from eoscribe.codecs.header_values import Packed
from eoscribe.codecs.packing import Packing
from eoscribe.codecs.range_policy import FieldCheck
from eoscribe.codecs.time_text import TimeText
from eoscribe.common.arrays import Array
from eoscribe.common.errors import UsageError
from eoscribe.common.findings import errors_in
from eoscribe.common.messages import plain
from eoscribe.schema.composed_times import OffsetTimes, step_of
from eoscribe.schema.product import Layout
from eoscribe.schema.scan_lines import ScanLines
from eoscribe.schema.typical import Typical
from eoscribe.schema.variables import Dimension, Variable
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
    usual = np.datetime64(default_start(layout))
    if times.min() != usual and can_store(codec, np.asarray(usual)):
        first, last = (np.datetime64(int(end), "s") for end in _time_range(codec))
        wanted = f"the times from {plain(times.min())} to {plain(times.max())}"
        raise UsageError(f"{layout.id} cannot store {wanted}: {variable.field} holds only {first} to {last}")
    return nearest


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


def time_fields(layout: Layout) -> list[str]:
    """Return the names of all times, with those of the tracks first."""
    others = (variable.field for variable in layout.fields if variable.codec.is_time)
    return list(dict.fromkeys([*layout.tracks.values(), *layout.composed_times, *others]))


def time_in_name(layout: Layout) -> tuple[np.datetime64, float] | None:
    """Return the sample's time and the seconds of its last digit, in a product whose name alone says when it is."""
    if time_fields(layout):
        return None
    for entry in layout.header_fields:
        is_time = isinstance(entry.preset, np.datetime64) and not np.isnat(entry.preset)
        if is_time and entry.item.field in layout.filename.parts and isinstance(entry.codec, Packed):
            return entry.preset, _resolution(entry.codec.codec)
    return None


class Clock:
    """The rows are `interval` seconds apart. Any other along-track dimension spans the same time."""

    def __init__(self, layout: Layout, sizes: dict[str, int], start: np.datetime64, along: str | None) -> None:
        self.start = start
        self._layout = layout
        self._sizes = sizes
        self.along_track = {*layout.tracks, along}
        self.along_track |= {dimension.name for dimension in layout.dimensions if isinstance(dimension, ScanLines)}
        self._rows = sizes[along] if along else 1
        self._fields = time_fields(layout)
        usual = next(filter(None, (self._typical_steps(field).get(along or "") for field in self._fields)), None)
        self.interval = min(usual or min(1.0, _LONGEST / self._rows), _longest_duration(layout) / self._rows)
        for track, field in layout.tracks.items():  # rows must differ in time, however coarsely that is stored
            if field in layout.by_field:
                self.interval = max(
                    self.interval, _resolution(layout.by_field[field].codec) * sizes[track] / self._rows
                )

    @property
    def duration(self) -> float:
        """The seconds from this product's start to the next one's."""
        spans = (step * self._sizes[name] for field in self._fields for name, step in self.steps(field).items())
        in_name = time_in_name(self._layout)
        return max(self._rows * self.interval, *spans, in_name[1] if in_name else 0, 1e-3)

    def row_steps(self, dimensions: tuple[Dimension, ...]) -> dict[str, float]:
        """Return the first of these dimensions that runs along the rows, with the seconds between its values."""
        names = [dimension.name for dimension in dimensions if dimension.name in self.along_track]
        return {name: self.interval * self._rows / self._sizes[name] for name in names[:1]}

    def steps(self, field: str) -> dict[str, float]:
        """Return the seconds between the values of a time, along each dimension on which it advances."""
        dimensions = self._layout.dimensions_of(field) or ()
        steps = self._typical_steps(field) | self.row_steps(dimensions)
        longer = [dimension.name for dimension in dimensions if self._sizes[dimension.name] > 1]
        if longer and not any(steps.values()):
            variable = self._layout.by_field.get(field)
            steps[longer[0]] = max(self.interval, _resolution(variable and variable.codec))
        return steps

    def by_row(self, dimensions: tuple[Dimension, ...]) -> Array:
        """Return the time of each row, in a shape that broadcasts to these dimensions."""
        return self._advancing(dimensions, self.row_steps(dimensions))

    def times(self, field: str) -> Array:
        dimensions = self._layout.dimensions_of(field) or ()
        shape = [self._sizes[dimension.name] for dimension in dimensions]
        return np.broadcast_to(self._advancing(dimensions, self.steps(field)), shape).copy()

    def _advancing(self, dimensions: tuple[Dimension, ...], steps: dict[str, float]) -> Array:
        shape = [self._sizes[dimension.name] if steps.get(dimension.name) else 1 for dimension in dimensions]
        elapsed = np.zeros(shape)
        for dimension, index in zip(dimensions, np.indices(shape, sparse=True), strict=True):
            elapsed += steps.get(dimension.name, 0) * index
        return np.asarray(self.start + np.rint(elapsed * 1e6).astype("m8[us]"))

    def _typical_steps(self, field: str) -> dict[str, float]:
        typical = self._layout.cls.__typical__.get(field, Typical())
        names = (dimension.name for dimension in self._layout.dimensions_of(field) or ())
        return dict(zip(names, typical.step, strict=False))


def _longest_duration(layout: Layout) -> float:
    """Return the seconds that the rows may take. A count from an epoch or a reference time reaches only so far."""
    longest = _latest_time(layout) - float(np.datetime64(default_start(layout), "s").astype(np.int64))
    for times in layout.composed_times.values():
        codec = layout.by_field[times.offsets].codec if isinstance(times, OffsetTimes) else None
        if isinstance(codec, Packing):
            longest = min(longest, 0.9 * allowed_range(codec)[1] * step_of(codec.units) / _NANO)
    return max(longest, 0)


def _latest_time(layout: Layout) -> float:
    fields = (layout.by_field[field] for field in layout.tracks.values() if field in layout.by_field)
    return min((_time_range(variable.codec)[1] for variable in fields), default=np.inf)


def _resolution(codec: object) -> float:
    if isinstance(codec, Epoch) and codec.dtype.kind != "f":
        return codec.packing.scale * codec.time_units.step / _NANO
    return codec.step / _NANO if isinstance(codec, TimeText) else 0
