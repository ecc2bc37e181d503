"""The quick look of a product that declares none: its first measurements, on a map or as lines."""

import re
from collections.abc import Callable

import attrs
import numpy as np

from eoscribe.codecs.numbers import Real
from eoscribe.codecs.packing import Packing
from eoscribe.common.arrays import Array, as_floats, missing
from eoscribe.earth.coordinates import coordinate_of
from eoscribe.plot.ground_track import middle_line
from eoscribe.schema.product import Layout, Product, layout_of
from eoscribe.schema.quicklook import Panel, Quantity, Series, SwathMap
from eoscribe.schema.variables import Variable
from eoscribe.stored.coverage import track_times

_MOST_SERIES = 3
# Words of variables that say how a measurement was made, more than what was measured.
_SECONDARY = re.compile(
    r"(^|_)(angle|azi|azimuth|zenith|inc|altitude|alt|time|index|idx|number|count|flag|quality|error|precision|bias"
    r"|anc|model|cor|corr|rate|nedt|bounds)(_|$)"
)


def default_panels(product: Product) -> tuple[Panel, ...]:
    layout = layout_of(product)
    measurements = _measurements(product)
    on_map = next(filter(None, (_map(product, variable) for variable in measurements)), None)
    if on_map and on_map.latitude.ndim > 1:
        return (on_map,)
    along = [variable for variable in measurements if _track_of(layout, variable)] or measurements
    lines = tuple(_series(product, variable) for variable in along[:_MOST_SERIES])
    return (on_map, *lines) if on_map else lines


def _measurements(product: Product) -> list[Variable]:
    """Return the numeric fields, with those first that are likeliest to be what the product is about."""
    layout = layout_of(product)
    time_fields = {field for times in layout.composed_times.values() for field in times.fields}

    def rank(variable: Variable) -> tuple[bool, ...]:
        standard_name = str(variable.attributes.get("standard_name", ""))
        is_place = coordinate_of(variable.name, standard_name, variable.codec.units or "") is not None
        return (
            bool(missing(getattr(product, variable.field)).all()),
            is_place or variable.field in (*time_fields, *(layout.position or ())) or not variable.dimensions,
            not isinstance(variable.codec, Real),
            bool(_SECONDARY.search(variable.field)),
            not standard_name,
        )

    present = (v for v in layout.fields if isinstance(v.codec, Packing) and getattr(product, v.field) is not None)
    return sorted(present, key=rank)


def _map(product: Product, variable: Variable) -> SwathMap | None:
    layout = layout_of(product)
    if not layout.position or not all(field in layout.by_field for field in layout.position):
        return None
    north, east = (layout.by_field[field] for field in layout.position)
    axes = list(dict.fromkeys((*north.dimensions, *east.dimensions)))
    if not set(axes) <= set(variable.dimensions) or any(getattr(product, f) is None for f in layout.position):
        return None

    def on_axes(each: Variable) -> Array:
        """Return the values along the position's axes, at the first index of any other."""
        own = [d for d in axes if d in each.dimensions]
        places = [each.dimensions.index(dimension) for dimension in own]
        values = np.moveaxis(as_floats(getattr(product, each.field)), places, range(len(own)))
        values = values.reshape(*values.shape[: len(own)], -1)[..., 0]
        return values[tuple(slice(None) if dimension in own else None for dimension in axes)]

    arrays = np.broadcast_arrays(on_axes(north), on_axes(east), on_axes(variable))
    latitude, longitude, values = (np.atleast_1d(array.squeeze()) for array in arrays)
    colour = _quantity(variable, values)
    level = _level_text(product, variable, [variable.dimensions.index(axis) for axis in axes], lambda size: 0)
    return SwathMap(latitude, longitude, attrs.evolve(colour, label=colour.label + level))


def _track_of(layout: Layout, variable: Variable) -> str | None:
    return next((dimension.name for dimension in variable.dimensions if dimension.name in layout.tracks), None)


def _series(product: Product, variable: Variable) -> Series:
    """Return a line along the track or the longest axis, through the middle of any other."""
    values = np.atleast_1d(as_floats(getattr(product, variable.field)))
    track = _track_of(layout_of(product), variable)
    axis = [d.name for d in variable.dimensions].index(track) if track else int(np.argmax(values.shape))
    line = middle_line(values, axis)
    positions = track_times(product, track) if track else np.arange(line.size)
    title = (variable.long_name or variable.field) + _level_text(product, variable, [axis], lambda size: size // 2)
    return Series(positions, (attrs.evolve(_quantity(variable, line), label=""),), title)


def _level_text(product: Product, variable: Variable, drawn_axes: list[int], index_in: Callable[[int], int]) -> str:
    """Return words such as " at channel[0]", for the dimensions of which a panel shows only one index."""
    sizes = enumerate(zip(variable.dimensions, getattr(product, variable.field).shape, strict=True))
    levels = [f"{each.name}[{index_in(size)}]" for axis, (each, size) in sizes if axis not in drawn_axes and size > 1]
    return f" at {', '.join(levels)}" if levels else ""


def _quantity(variable: Variable, values: Array) -> Quantity:
    label = variable.long_name if 0 < len(variable.long_name) <= 50 else variable.field
    return Quantity(values, label, variable.codec.units or "")
