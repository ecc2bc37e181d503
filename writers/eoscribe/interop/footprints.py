"""The footprint of a product's cells on the plane of longitude and latitude, which is GeoJSON's.

A ring along the edges of a whole orbit would cross itself. The union of the hulls of small tiles of cells cannot,
and has every cell inside it whatever the track does.
"""

import itertools
import json
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from eoscribe.checks.orbit_geometry import EARTH_RADIUS, unit_vectors
from eoscribe.common.arrays import Array, as_floats
from eoscribe.common.errors import import_extra
from eoscribe.earth.angles import signed_degrees
from eoscribe.schema.product import Product, layout_of

shapely = import_extra("shapely", "stac")

_TILE = 200  # km
_MOST_TILES = (600, 40)  # along each axis
_GAP = 5  # neighbours more than this many usual steps apart have a gap between them
_MARGIN = 0.05  # degrees around the cells, so that a track has an area. Simplifying takes less than half of it.


def geojson_of(product: Product) -> dict[str, Any]:
    """Return the `geometry` and the `bbox` of a GeoJSON feature. Without positions, there is only a null geometry."""
    geometry = _footprint(product)
    if geometry is None:
        return {"geometry": None}
    return {"geometry": json.loads(shapely.to_geojson(geometry)), "bbox": _bounds_of(geometry)}


def box_around(boxes: list[list[float]]) -> list[float]:
    """Return the smallest box around some, or the globe if there is none."""
    parts = [part for box in boxes for part in _polygons_in_box(*box)]
    return _bounds_of(shapely.GeometryCollection(parts)) if parts else [-180, -90, 180, 90]


def _footprint(product: Product) -> Any:
    layout = layout_of(product)
    arrays = [getattr(product, field) for field in layout.position or ()]
    if not layout.position or any(array is None for array in arrays):
        return None
    north, east = (np.atleast_1d(as_floats(array).squeeze()) for array in arrays)
    are_axes = len({layout.dimensions_of(field) for field in layout.position}) > 1
    if are_axes:
        north, east = np.broadcast_arrays(north.reshape(-1, 1), east.reshape(1, -1))
    north = north.reshape(len(north), -1)
    east = east.reshape(len(east), -1)
    dimensions = layout.dimensions_of(layout.position[0])
    is_swath = dimensions is None or any(each.time for each in dimensions)
    grid = None if is_swath else _grid_footprint(north, east)
    return _swath_footprint(north, east) if grid is None else grid


def _swath_footprint(latitude: Array, longitude: Array) -> Any:
    """Return a shapely geometry around cells by row and column, or None if none has a position."""
    is_placed = _is_placed(latitude, longitude)
    if not is_placed.any():
        return None
    north = np.where(is_placed, latitude, np.nan)
    east = signed_degrees(np.where(is_placed, longitude, np.nan))
    vectors = unit_vectors(north, east)
    tiles = itertools.product(*(list(_spans(vectors, axis)) for axis in (0, 1)))
    hulls = [_hull(north[tile], east[tile]) for tile in tiles if is_placed[tile].any()]
    unwrapped = shapely.union_all(shapely.buffer(hulls, _MARGIN, quad_segs=2))
    copies = [
        shapely.transform(unwrapped, lambda points, turn=turn: np.add(points, (turn, 0))) for turn in (-360, 0, 360)
    ]
    whole = shapely.union_all(copies).simplify(0.4 * _MARGIN)
    clipped = shapely.intersection(shapely.make_valid(whole), shapely.box(-180, -90, 180, 90), grid_size=1e-4)
    parts = [part for part in shapely.get_parts(clipped) if part.geom_type == "Polygon"]
    return _as_one(parts)


def _is_placed(latitude: Array, longitude: Array) -> Array:
    return (np.abs(latitude) <= 90) & (np.abs(longitude) <= 360)


def _as_one(parts: list[Any]) -> Any:
    return shapely.orient_polygons(parts[0] if len(parts) == 1 else shapely.MultiPolygon(parts))


def _grid_footprint(latitude: Array, longitude: Array) -> Any:
    """Return the box of cells that form a regular grid, or else None. They reach half a step beyond their centres."""
    if not _is_placed(latitude, longitude).all() or np.ptp(latitude) == 0 or np.ptp(longitude) == 0:
        return None
    for north, east in (latitude, longitude), (latitude.T, longitude.T):
        if (north == north[:, :1]).all() and (east == east[:1]).all():
            return _between_edges(north[:, 0], east[0])
    return None


def _between_edges(latitudes: Array, longitudes: Array) -> Any:
    south, north = np.clip(_outer_edges(latitudes), -90, 90)
    west, east = _outer_edges(np.unwrap(longitudes.astype(np.float64), period=360))
    if east - west > 360 - _MARGIN:
        return _as_one(_polygons_in_box(-180, south, 180, north))
    return _as_one(_polygons_in_box(signed_degrees(west), south, -signed_degrees(-east), north))


def _outer_edges(centres: Array) -> tuple[float, float]:
    rising = np.unique(centres).astype(np.float64)
    return 1.5 * rising[0] - 0.5 * rising[1], 1.5 * rising[-1] - 0.5 * rising[-2]


def _polygons_in_box(west: float, south: float, east: float, north: float) -> list[Any]:
    """Return a box as one rectangle, or as two if it lies across the antimeridian."""
    spans = [(west, east)] if west <= east else [(west, 180), (-180, east)]
    return [shapely.box(start, south, stop, north) for start, stop in spans]


def _bounds_of(geometry: Any) -> list[float]:
    """Return west, south, east and north. Across the antimeridian, west is the greater."""
    west, south, east, north = geometry.bounds
    widest_gap = 360 - (east - west)
    reach = west
    for start, _, stop, _ in sorted(part.bounds for part in getattr(geometry, "geoms", [geometry])):
        if start - reach > widest_gap:
            widest_gap = start - reach
            west = start
            east = reach
        reach = max(reach, stop)
    return [west, south, east, north]


def _spans(vectors: Array, axis: int) -> Iterator[slice]:
    """Yield the extent of each tile along an axis. Neighbours share an edge, unless a gap lies between them."""
    size = vectors.shape[axis + 1]
    distances = np.linalg.norm(np.diff(vectors, axis=axis + 1), axis=0) * EARTH_RADIUS
    steps = np.fmax.reduce(distances, axis=1 - axis) if size > 1 else np.zeros(0)
    known = steps[steps > 0]
    usual = float(np.median(known)) if known.size else _TILE
    gaps = np.flatnonzero(steps > max(_GAP * usual, _TILE / 4)) + 1
    length = max(1, int(min(_TILE / usual, size)), math.ceil(size / _MOST_TILES[axis]))
    breaks = gaps if gaps.size < _MOST_TILES[axis] else ()
    for start, stop in itertools.pairwise([0, *breaks, size]):
        for first in range(start, max(stop - 1, start + 1), length):
            yield slice(first, min(first + length + 1, stop))


def _hull(north: Array, east: Array) -> Any:
    is_placed = ~np.isnan(north)
    north = north[is_placed]
    east = east[is_placed]
    east = east[0] + signed_degrees(east - east[0])
    if np.ptp(east) < 180:
        return shapely.convex_hull(shapely.multipoints(np.column_stack([east, north])))
    # The tile lies round a pole.
    south_edge = -90 if north.max() < -60 else north.min()
    north_edge = 90 if north.min() > 60 else north.max()
    return shapely.MultiPoint([(x, y) for x in (-180, 180) for y in (south_edge, north_edge)]).convex_hull
