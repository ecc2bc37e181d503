"""The footprint of a product's cells on the plane of longitude and latitude, which is GeoJSON's.

A ring along the edges of a whole orbit would cross itself. The union of the hulls of small tiles of cells cannot,
and has every cell inside it whatever the track does.
"""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from eoscribe.checks.orbit_geometry import EARTH_RADIUS, unit_vectors
from eoscribe.common.arrays import Array
from eoscribe.common.errors import import_extra
from eoscribe.earth.angles import signed_degrees

_TILE = 200  # km
_MOST_TILES = (600, 40)  # along each axis
_GAP = 5  # neighbours more than this many usual steps apart have a gap between them
_MARGIN = 0.05  # degrees around the cells, so that a track has an area. Simplifying takes less than half of it.


def footprint(latitude: Array, longitude: Array) -> Any:
    """Return a shapely geometry around cells by row and column, or None if none has a position."""
    shapely = import_extra("shapely", "stac")
    is_placed = (np.abs(latitude) <= 90) & (np.abs(longitude) <= 360)
    if not is_placed.any():
        return None
    north = np.where(is_placed, latitude, np.nan)
    east = signed_degrees(np.where(is_placed, longitude, np.nan))
    vectors = unit_vectors(north, east)
    tiles = itertools.product(*(list(_spans(vectors, axis)) for axis in (0, 1)))
    hulls = [_hull(shapely, north[tile], east[tile]) for tile in tiles if is_placed[tile].any()]
    unwrapped = shapely.union_all(shapely.buffer(hulls, _MARGIN, quad_segs=2))
    copies = [
        shapely.transform(unwrapped, lambda points, turn=turn: np.add(points, (turn, 0))) for turn in (-360, 0, 360)
    ]
    whole = shapely.union_all(copies).simplify(0.4 * _MARGIN)
    clipped = shapely.intersection(shapely.make_valid(whole), shapely.box(-180, -90, 180, 90), grid_size=1e-4)
    parts = [part for part in shapely.get_parts(clipped) if part.geom_type == "Polygon"]
    return _as_one(shapely, parts)


def _as_one(shapely: Any, parts: list[Any]) -> Any:
    return shapely.orient_polygons(parts[0] if len(parts) == 1 else shapely.MultiPolygon(parts))


def grid_footprint(latitude: Array, longitude: Array) -> Any:
    """Return the box of cells that form a regular grid, or else None. They reach half a step beyond their centres."""
    shapely = import_extra("shapely", "stac")
    if not ((np.abs(latitude) <= 90) & (np.abs(longitude) <= 360)).all() or not np.ptp(latitude) * np.ptp(longitude):
        return None
    for north, east in (latitude, longitude), (latitude.T, longitude.T):
        if (north == north[:, :1]).all() and (east == east[:1]).all():
            return _between_edges(shapely, north[:, 0], east[0])
    return None


def _between_edges(shapely: Any, latitudes: Array, longitudes: Array) -> Any:
    south, north = np.clip(_outer_edges(latitudes), -90, 90)
    west, east = _outer_edges(np.unwrap(longitudes.astype(np.float64), period=360))
    if east - west > 360 - _MARGIN:
        return _as_one(shapely, polygons_in_box(-180, south, 180, north))
    return _as_one(shapely, polygons_in_box(signed_degrees(west), south, -signed_degrees(-east), north))


def _outer_edges(centres: Array) -> tuple[float, float]:
    rising = np.unique(centres).astype(np.float64)
    return 1.5 * rising[0] - 0.5 * rising[1], 1.5 * rising[-1] - 0.5 * rising[-2]


def polygons_in_box(west: float, south: float, east: float, north: float) -> list[Any]:
    """Return a box as one rectangle, or as two if it lies across the antimeridian."""
    shapely = import_extra("shapely", "stac")
    spans = [(west, east)] if west <= east else [(west, 180), (-180, east)]
    return [shapely.box(start, south, stop, north) for start, stop in spans]


def bounds_of(geometry: Any) -> list[float]:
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
    for start, stop in itertools.pairwise([0, *(gaps if gaps.size < _MOST_TILES[axis] else ()), size]):
        yield from (
            slice(first, min(first + length + 1, stop)) for first in range(start, max(stop - 1, start + 1), length)
        )


def _hull(shapely: Any, north: Array, east: Array) -> Any:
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
