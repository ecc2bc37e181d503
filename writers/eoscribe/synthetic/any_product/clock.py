"""How time advances along each dimension of a product."""

import numpy as np

from eoscribe.codecs.header_values import Packed
from eoscribe.common.arrays import Array
from eoscribe.schema.header import Entry
from eoscribe.schema.product import Layout
from eoscribe.schema.scan_lines import ScanLines
from eoscribe.schema.typical import Typical
from eoscribe.schema.variables import Dimension
from eoscribe.synthetic.any_product.sizes import row_dimension, sizes_for
from eoscribe.synthetic.any_product.time_limits import longest_duration, resolution

_LONGEST = 6000  # seconds that a product's rows take, unless its times are coarser: about one orbit


def typical_of(layout: Layout, field: str) -> Typical:
    return layout.cls.__typical__.get(field, Typical())


def time_fields(layout: Layout) -> list[str]:
    """Return the names of all times, with those of the tracks first."""
    others = (variable.field for variable in layout.fields if variable.codec.is_time)
    return list(dict.fromkeys([*layout.tracks.values(), *layout.composed_times, *others]))


def dating_entry(layout: Layout) -> Entry | None:
    """Return the header field that holds the sample's time, in a product whose name alone says when it is."""
    if time_fields(layout):
        return None
    for entry in layout.header_fields:
        is_time = isinstance(entry.preset, np.datetime64) and not np.isnat(entry.preset)
        if is_time and entry.item.field in layout.filename.parts and isinstance(entry.codec, Packed):
            return entry
    return None


class Clock:
    """The `sizes` and the pace of a product of so many rows, whenever it starts.

    The rows are `interval` seconds apart, and any other along-track dimension spans the same time. The next
    product starts `duration` seconds after this one.
    """

    def __init__(self, layout: Layout, rows: int | None) -> None:
        self._layout = layout
        self.sizes = sizes_for(layout, rows)
        along = row_dimension(layout)
        self.along = along.name if along else None
        self.rows = self.sizes[along.name] if along else 1
        scan_lines = (dimension.name for dimension in layout.dimensions if isinstance(dimension, ScanLines))
        self.along_track = {self.along, *layout.tracks, *scan_lines}
        self.interval = self._interval()
        self.duration = self._duration()

    def row_steps(self, dimensions: tuple[Dimension, ...]) -> dict[str, float]:
        """Return the first of these dimensions that runs along the rows, with the seconds between its values."""
        for dimension in dimensions:
            if dimension.name in self.along_track:
                return {dimension.name: self.interval * self.rows / self.sizes[dimension.name]}
        return {}

    def steps(self, field: str) -> dict[str, float]:
        """Return the seconds between the values of a time, along each dimension on which it advances."""
        dimensions = self._layout.dimensions_of(field) or ()
        steps = self._typical_steps(field) | self.row_steps(dimensions)
        longer = [dimension.name for dimension in dimensions if self.sizes[dimension.name] > 1]
        if longer and not any(steps.values()):
            steps[longer[0]] = max(self.interval, self._resolution(field))
        return steps

    def row_times(self, start: np.datetime64, dimensions: tuple[Dimension, ...]) -> Array:
        """Return the time of each row, in a shape that broadcasts to these dimensions."""
        return self._advancing(start, dimensions, self.row_steps(dimensions))

    def times(self, start: np.datetime64, field: str) -> Array:
        dimensions = self._layout.dimensions_of(field) or ()
        shape = [self.sizes[dimension.name] for dimension in dimensions]
        return np.broadcast_to(self._advancing(start, dimensions, self.steps(field)), shape).copy()

    def _advancing(self, start: np.datetime64, dimensions: tuple[Dimension, ...], steps: dict[str, float]) -> Array:
        shape = [self.sizes[dimension.name] if steps.get(dimension.name) else 1 for dimension in dimensions]
        elapsed = np.zeros(shape)
        for dimension, index in zip(dimensions, np.indices(shape, sparse=True), strict=True):
            elapsed += steps.get(dimension.name, 0) * index
        return np.asarray(start + np.rint(elapsed * 1e6).astype("m8[us]"))

    def _interval(self) -> float:
        interval = min(1.0, _LONGEST / self.rows)
        for field in time_fields(self._layout):
            if step := self._typical_steps(field).get(self.along or ""):
                interval = step
                break
        interval = min(interval, longest_duration(self._layout) / self.rows)
        for track, field in self._layout.tracks.items():  # rows must differ in time, however coarsely that is stored
            interval = max(interval, self._resolution(field) * self.sizes[track] / self.rows)
        return interval

    def _duration(self) -> float:
        spans = [1e-3, self.rows * self.interval]
        for field in time_fields(self._layout):
            spans += [step * self.sizes[name] for name, step in self.steps(field).items()]
        entry = dating_entry(self._layout)
        if entry and isinstance(entry.codec, Packed):
            spans.append(resolution(entry.codec.codec))
        return max(spans)

    def _resolution(self, field: str) -> float:
        variable = self._layout.by_field.get(field)
        return resolution(variable.codec) if variable else 0

    def _typical_steps(self, field: str) -> dict[str, float]:
        names = (dimension.name for dimension in self._layout.dimensions_of(field) or ())
        return dict(zip(names, typical_of(self._layout, field).step, strict=False))
