"""Latitudes and longitudes: along an orbit and across its track, or on a grid."""

import attrs
import numpy as np

from eoscribe.codecs.packing import Packing
from eoscribe.common.arrays import Array
from eoscribe.earth import geodesy
from eoscribe.schema.product import Layout
from eoscribe.schema.typical import Typical
from eoscribe.schema.variables import Dimension
from eoscribe.synthetic.any_product.clock import Clock, typical_of
from eoscribe.synthetic.any_product.sizes import is_grid, position_dimensions
from eoscribe.synthetic.any_product.values import allowed_range
from eoscribe.synthetic.world.orbit import METOP_C, Orbit
from eoscribe.synthetic.world.overpass import Flight

_CELL_SPACING = 7.0  # km
_WIDEST_SWATH = 1500.0  # km


def orbit_of(layout: Layout, time: np.datetime64) -> Orbit:
    """Return an orbit that at this time is as near as it gets to the product's typical position, if that has one."""
    facts = layout.plausible
    orbit = attrs.evolve(METOP_C, inclination=facts.inclination) if facts and facts.inclination else METOP_C
    if not layout.position:
        return orbit
    latitude, longitude = (typical_of(layout, field).median for field in layout.position)
    if latitude is None or longitude is None:
        return orbit
    past_node = np.arcsin(np.clip(np.sin(np.radians(latitude)) / np.sin(np.radians(orbit.inclination)), -1, 1))
    crossing = geodesy.after(time, -orbit.period * past_node / (2 * np.pi))
    orbit = attrs.evolve(orbit, crossing_time=crossing, crossing_longitude=0)
    return attrs.evolve(orbit, crossing_longitude=longitude - float(orbit.track(time).longitude))


def cell_spacing(layout: Layout, cells: int) -> float:
    """Return the metres between the cells of a row."""
    declared = layout.plausible.cell_spacing.get(cells) if layout.plausible else None
    return 1000 * (declared or min(_CELL_SPACING, _WIDEST_SWATH / cells))


def cell_offsets(layout: Layout, cells: int) -> Array:
    """Return the metres by which each cell of a row lies to the right of the track."""
    return np.asarray((np.arange(cells) - (cells - 1) / 2) * cell_spacing(layout, cells))


def across_axis(clock: Clock, dimensions: tuple[Dimension, ...]) -> int | None:
    """Return which of a position's dimensions runs across the track, if any does."""
    for axis, dimension in enumerate(dimensions):
        if dimension.name not in clock.along_track and clock.sizes[dimension.name] > 1:
            return axis
    return None


def flight_of(layout: Layout, clock: Clock, orbit: Orbit) -> Flight | None:
    """Return the strip of ground that a product covers, or None if it lies along no track."""
    dimensions = position_dimensions(layout)
    if is_grid(layout) or not clock.row_steps(dimensions):
        return None
    axis = across_axis(clock, dimensions)
    if axis is None:
        return Flight(orbit=orbit, rows=clock.rows, row_interval=clock.interval)
    cells = clock.sizes[dimensions[axis].name]
    offsets = tuple(cell_offsets(layout, cells))
    reach = cell_spacing(layout, cells) / 2
    return Flight(orbit=orbit, rows=clock.rows, row_interval=clock.interval, offsets=offsets, reach=reach)


def below_orbit(
    layout: Layout, clock: Clock, orbit: Orbit, start: np.datetime64, dimensions: tuple[Dimension, ...]
) -> tuple[Array, Array]:
    """Return the latitude and the longitude of each cell, in a shape that broadcasts to these dimensions."""
    metres = np.zeros(())
    axis = across_axis(clock, dimensions)
    if axis is not None:
        shape = [1] * len(dimensions)
        shape[axis] = -1
        metres = cell_offsets(layout, clock.sizes[dimensions[axis].name]).reshape(shape)
    times = clock.row_times(start, dimensions)
    track = orbit.track(times)
    up = geodesy.vertical(track.latitude, track.longitude)
    arc = metres[..., None] / geodesy.MEAN_RADIUS
    return geodesy.place_below(up * np.cos(arc) + track.rightward * np.sin(arc))


def grid_axis(codec: Packing, coordinate: str, size: int) -> Array:
    """Return the centres of equal cells that cover the globe, or as much of it as is valid."""
    low, high = allowed_range(codec)
    longitudes = (0, 360) if low >= 0 else (-180, 180)
    first, last = (-90, 90) if coordinate == "latitude" else longitudes
    first_edge = max(first, low)
    last_edge = min(last, high)
    return np.asarray(first_edge + (np.arange(size) + 0.5) * (last_edge - first_edge) / size)


def in_convention(codec: Packing, typical: Typical, longitudes: Array) -> Array:
    is_past_180 = typical.range is not None and typical.range[1] > 180
    return longitudes % 360 if is_past_180 or allowed_range(codec)[0] >= 0 else longitudes
