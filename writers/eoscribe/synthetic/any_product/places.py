"""Latitudes and longitudes: along an orbit and across its track, or on a grid."""

import attrs
import numpy as np

from eoscribe.codecs.packing import Packing
from eoscribe.common.arrays import Array
from eoscribe.earth import geodesy
from eoscribe.schema.product import Layout
from eoscribe.schema.typical import Typical
from eoscribe.synthetic.any_product.values import allowed_range
from eoscribe.synthetic.world.orbit import METOP_C, Orbit

_CELL_SPACING = 7.0  # km
_WIDEST_SWATH = 1500.0  # km


def orbit_of(layout: Layout, time: np.datetime64) -> Orbit:
    """Return an orbit that at this time is as near as it gets to the product's typical position, if that has one."""
    facts = layout.plausible
    orbit = attrs.evolve(METOP_C, inclination=facts.inclination) if facts and facts.inclination else METOP_C
    latitude, longitude = (layout.cls.__typical__.get(field, Typical()).median for field in layout.position or ("", ""))
    if latitude is None or longitude is None:
        return orbit
    past_node = np.arcsin(np.clip(np.sin(np.radians(latitude)) / np.sin(np.radians(orbit.inclination)), -1, 1))
    crossing = geodesy.after(time, -orbit.period * past_node / (2 * np.pi))
    orbit = attrs.evolve(orbit, crossing_time=crossing, crossing_longitude=0)
    return attrs.evolve(orbit, crossing_longitude=longitude - float(orbit.track(time).longitude))


def cell_spacing(layout: Layout, cells: int) -> float:
    """Return the metres between the cells of a row."""
    facts = layout.plausible
    return 1000 * ((facts and facts.cell_spacing.get(cells)) or min(_CELL_SPACING, _WIDEST_SWATH / cells))


def below_orbit(orbit: Orbit, times: Array, metres: Array) -> tuple[Array, Array]:
    """Return the latitude and the longitude of the cells that lie so far to the right of the track at these times."""
    track = orbit.track(times)
    up = geodesy.vertical(track.latitude, track.longitude)
    arc = (metres / geodesy.MEAN_RADIUS)[..., None]
    return geodesy.place_below(up * np.cos(arc) + track.rightward * np.sin(arc))


def grid_axis(codec: Packing, coordinate: str, size: int) -> Array:
    """Return the centres of equal cells that cover the globe, or as much of it as is valid."""
    low, high = allowed_range(codec)
    longitudes = (0, 360) if low >= 0 else (-180, 180)
    first, last = (-90, 90) if coordinate == "latitude" else longitudes
    first_edge = max(first, low)
    last_edge = min(last, high)
    return np.asarray(first_edge + (np.arange(size) + 0.5) * (last_edge - first_edge) / size)


def in_convention(codec: Packing, typical: Typical | None, longitudes: Array) -> Array:
    is_past_180 = bool(typical and typical.range and typical.range[1] > 180)
    return longitudes % 360 if is_past_180 or allowed_range(codec)[0] >= 0 else longitudes
