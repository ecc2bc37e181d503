"""A product's variables, each filled by what its declaration says of it."""

import math
from collections.abc import Iterator
from functools import cache
from typing import Any, cast

import numpy as np

from eoscribe.codecs.epoch import Epoch
from eoscribe.codecs.numbers import Whole
from eoscribe.codecs.packing import Packing
from eoscribe.codecs.text_arrays import TextArray
from eoscribe.codecs.times import one_time
from eoscribe.common.arrays import Array
from eoscribe.common.errors import UsageError
from eoscribe.common.findings import warning
from eoscribe.common.reporting import warn
from eoscribe.contents.paths import nearest_path
from eoscribe.earth import geodesy
from eoscribe.earth.coordinates import coordinate_of
from eoscribe.schema.product import Layout, Product
from eoscribe.schema.scan_lines import ScanLines
from eoscribe.schema.typical import Typical
from eoscribe.schema.variables import Dimension, Variable
from eoscribe.synthetic.any_product import like_sample, places, values
from eoscribe.synthetic.any_product.clock import (
    Clock,
    can_store,
    default_start,
    storable_times,
    time_fields,
    time_in_name,
)
from eoscribe.synthetic.any_product.headers import WORD, header_of, is_counter
from eoscribe.synthetic.world.noise import random_numbers
from eoscribe.synthetic.world.orbit import Orbit
from eoscribe.synthetic.world.overpass import NADIR_REACH, Flight

_USUAL_ROWS = 200
_USUAL_SIZE = 20
_NAME_STEPS = 1, 60, 3600, 86400, 31 * 86400, 366 * 86400  # seconds in which a time in a name may change


def product_of(layout: Layout, seed: int, rows: int | None, start: np.datetime64, note: str) -> Product:
    """Make a product with every variable filled. It says in the words of the `note` that it is synthetic."""
    sizes = _sizes(layout, _row_dimension(layout), rows)
    for name in sorted(layout.cls.__typical__.keys() - {*layout.by_field, *layout.composed_times}):
        warn(warning("variable-unknown", name, f"has typical values, but is no field of {layout.cls.__name__}."))
    maker = _Maker(layout, sizes, _clock(layout, rows, start), seed)
    fields = {variable.field: maker.values(variable) for variable in layout.fields if not variable.otherwise}
    for name, times in layout.composed_times.items():
        whole_times = maker.clock.times(name)
        for field, part in times.taken_apart(layout.by_field, whole_times).items():
            codec = layout.by_field[field].codec
            fields[field] = values.storable(codec, part) if isinstance(codec, Packing) else part
    fields |= dict(maker.bounds(fields))
    header, extras = header_of(layout, start, maker.granule, note)
    return layout.build(header, extras=extras, **fields)


def duration_of(layout: Layout, rows: int | None, start: np.datetime64) -> float:
    return _clock(layout, rows, start).duration


@cache
def usual_start(layout: Layout) -> np.datetime64:
    """Return the start of a granule that follows the sample under a name of its own, or else any that can be stored."""
    anywhen = np.datetime64(default_start(layout), "ns")
    starts = (layout.cls.__typical__.get(field, Typical()).start for field in time_fields(layout))
    named = time_in_name(layout)
    stated = named[0] if named else next(filter(None, starts), None)
    if stated is None:
        return anywhen
    sample = one_time(stated, "the start in a Typical")
    duration = math.ceil(duration_of(layout, None, sample))
    in_name = [part.render for part in layout.filename.parts.values() if part.expected.startswith("a time")]
    for seconds in (max(duration, least) for least in _NAME_STEPS):
        ends = sample + np.array([seconds, seconds + duration], "m8[s]")
        is_new = not in_name or any(text_of(ends[0]) != text_of(sample) for text_of in in_name)
        if is_new and all(can_store(each.codec, ends) for each in layout.fields if each.codec.is_time):
            return cast(np.datetime64, ends[0])
    return anywhen


@cache
def _orbit(layout: Layout) -> Orbit:
    start = usual_start(layout)
    middle = geodesy.after(start, duration_of(layout, None, start) / 2)
    return places.orbit_of(layout, middle)


def _clock(layout: Layout, rows: int | None, start: np.datetime64) -> Clock:
    along = _row_dimension(layout)
    return Clock(layout, _sizes(layout, along, rows), start, along.name if along else None)


def flight_of(layout: Layout, rows: int | None, start: np.datetime64) -> Flight | None:
    """Return the strip of ground that `product_of` covers, or None if the product lies along no track."""
    along = _row_dimension(layout)
    axes = [layout.dimensions_of(field) or () for field in layout.position or ()]
    if along is None or not axes or axes[0] != axes[1] or not {along.name, *layout.tracks} & {d.name for d in axes[0]}:
        return None
    sizes = _sizes(layout, along, rows)
    across = (sizes[d.name] for d in axes[0] if d.name not in (along.name, *layout.tracks) and sizes[d.name] > 1)
    cells = next(across, 1)
    spacing = places.cell_spacing(layout, cells)
    return Flight(
        orbit=_orbit(layout),
        rows=sizes[along.name],
        row_interval=_clock(layout, rows, start).interval,
        offsets=tuple(spacing * (cell - (cells - 1) / 2) for cell in range(cells)),
        reach=NADIR_REACH if cells == 1 else spacing / 2,
    )


def _row_dimension(layout: Layout) -> Dimension | None:
    """Return the dimension that `rows` is the size of: the first along the track, or else the first of any size."""
    located = layout.dimensions_of(layout.position[0]) or () if layout.position else ()
    tracks = [dimension for dimension in layout.dimensions if dimension.time]
    free = (dimension for dimension in (*located, *layout.dimensions) if not isinstance(dimension.size, int))
    return tracks[0] if tracks else next(free, None)


def _sizes(layout: Layout, along: Dimension | None, rows: int | None) -> dict[str, int]:
    sizes = {d.name: d.usual if d.default or d.sizes else _USUAL_SIZE for d in layout.dimensions}
    if along is None or isinstance(along.size, int):
        return sizes
    usual = along.usual if along.default or along.sizes else _USUAL_ROWS
    if rows is not None and not along.allows(rows):
        raise UsageError(f"{layout.id} has {along.sizes_text} rows, not {rows}")
    for other in layout.dimensions:  # a track at another rate grows in proportion to the rows
        if other.time and not other.sizes:
            sizes[other.name] = max(1, round((other.default or usual) * (rows or usual) / usual))
    sizes[along.name] = rows or usual
    for lines in layout.dimensions:
        if isinstance(lines, ScanLines):
            sizes[lines.name] = lines.per_scan * sizes[lines.scans.name]
    return sizes


class _Maker:
    def __init__(self, layout: Layout, sizes: dict[str, int], clock: Clock, seed: int) -> None:
        self.layout = layout
        self.sizes = sizes
        self.clock = clock
        self.seed = seed
        axes = [layout.dimensions_of(field) or () for field in layout.position or ()]
        self.is_grid = bool(axes) and axes[0] != axes[1]
        self.typical = layout.cls.__typical__
        self.elapsed = float(geodesy.seconds_since(usual_start(layout), clock.start))
        # Counted from the sample, which is 0. Very long products count as several of the usual length.
        self.granule = 1 + round(self.elapsed / min(clock.duration, duration_of(layout, None, clock.start)))

    def values(self, variable: Variable) -> Any:
        codec = variable.codec
        if codec.is_time:
            return storable_times(self.layout, variable, self.clock.times(variable.field))
        if isinstance(codec, TextArray):
            return WORD[: codec.width]
        assert isinstance(codec, Packing)
        typical = self.typical.get(variable.field, Typical())
        numbers = self._numbers(variable, codec, typical)
        if not typical.missing or self._coordinate(variable):
            return numbers
        # All variables have their gaps in the same places, as under a cloud.
        return like_sample.with_gaps(codec, numbers, typical.missing, self._smooth(variable, "gaps"))

    def bounds(self, fields: dict[str, Any]) -> Iterator[tuple[str, Array]]:
        """Yield the CF bounds of each axis, which lie halfway between its values."""
        by_name = {variable.name: variable for variable in self.layout.fields}
        for axis in (each for each in self.layout.fields if len(each.dimensions) == 1 and each.field in fields):
            bounds = by_name.get(nearest_path(str(axis.attributes.get("bounds")), axis.name, by_name) or "")
            if bounds is None or bounds.dimensions[:-1] != axis.dimensions or bounds.shape(self.sizes)[-1] != 2:
                continue
            centres = np.broadcast_to(fields[axis.field], axis.shape(self.sizes))
            if axis.codec.is_time:
                half = (self.clock.steps(axis.field).get(axis.dimensions[0].name) or self.clock.duration) / 2
                edges = centres[:, None] + np.rint([-half * 1e6, half * 1e6]).astype("m8[us]")
                if bounds.codec.is_time:
                    yield bounds.field, storable_times(self.layout, bounds, edges)
                elif isinstance(axis.codec, Epoch) and isinstance(bounds.codec, Packing):
                    yield bounds.field, values.storable(bounds.codec, axis.codec.seconds(edges.astype("M8[ns]")))
            elif centres.size > 1 and isinstance(axis.codec, Packing) and isinstance(bounds.codec, Packing):
                beyond = np.pad(centres.astype(np.float64), 1, "reflect", reflect_type="odd")
                edges = (beyond[:-1] + beyond[1:]) / 2
                yield bounds.field, values.storable(bounds.codec, np.column_stack([edges[:-1], edges[1:]]))

    def _smooth(self, variable: Variable, name: str) -> Array:
        """Return a field that goes on along the rows from where the product before left off."""
        steps = self.clock.row_steps(variable.dimensions)
        origin = [self.elapsed / steps[d.name] if steps.get(d.name) else 0 for d in variable.dimensions]
        return values.smooth(random_numbers(self.seed, name), variable.shape(self.sizes), origin)

    def _numbers(self, variable: Variable, codec: Packing, typical: Typical) -> Array:
        shape = variable.shape(self.sizes)
        if typical.values:
            fixed = like_sample.fixed_values(codec, typical, shape)
            is_counted = is_counter(variable.field) and isinstance(codec, Whole) and not codec.enum
            return values.counted_on(codec, fixed, self.granule) if is_counted else fixed
        if coordinate := self._coordinate(variable):
            return values.storable(codec, np.broadcast_to(self._place(variable, codec, coordinate), shape))
        field = self._smooth(variable, variable.field)
        if typical.range or typical.codes:
            return like_sample.varying_values(codec, typical, field)
        words = values.flags(codec, field) if isinstance(codec, Whole) else None
        if words is not None:
            return words
        declared = self.layout.plausible.usual.get(variable.field) if self.layout.plausible else None
        low, high = declared or values.usual_range(codec)
        if [dimension.name for dimension in variable.dimensions] == [variable.name]:  # a coordinate must rise
            is_count = codec.dtype.kind != "f" and None in codec.valid
            if is_count:
                high = low + (shape[0] - 1) * codec.scale
            field = np.linspace(0, 1, shape[0])
        return values.storable(codec, low + field * (high - low))

    def _coordinate(self, variable: Variable) -> str | None:
        declared = dict(zip(self.layout.position or (), ("latitude", "longitude"), strict=False))
        standard_name = str(variable.attributes.get("standard_name"))
        return declared.get(variable.field) or coordinate_of(variable.name, standard_name, variable.codec.units or "")

    def _place(self, variable: Variable, codec: Packing, coordinate: str) -> Array:
        shape = variable.shape(self.sizes)
        if self.is_grid and len(shape) == 1:
            return places.grid_axis(codec, coordinate, shape[0])
        others = (i for i, d in enumerate(variable.dimensions) if d.name not in self.clock.along_track and shape[i] > 1)
        axis = next(others, None)
        cells = 1 if axis is None else shape[axis]
        across = np.zeros(()) if axis is None else np.indices(shape, sparse=True)[axis]
        times = self.clock.by_row(variable.dimensions)
        metres = np.asarray((across - (cells - 1) / 2) * places.cell_spacing(self.layout, cells))
        latitude, longitude = places.below_orbit(_orbit(self.layout), times, metres)
        if coordinate == "latitude":
            return latitude
        return places.in_convention(codec, self.typical.get(variable.field), longitude)
