"""Where and when a product's data lies."""

import itertools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from eoscribe.common.arrays import Array, missing
from eoscribe.common.errors import UnderivableError
from eoscribe.common.findings import error
from eoscribe.contents.file_arrays import row_ranges
from eoscribe.earth.angles import signed_degrees
from eoscribe.schema.product import Product, field_shapes, layout_of
from eoscribe.stored.view import as_given, computed_once, is_view_of_outline, part_of


class Box(NamedTuple):
    """`south`, `north`, `west` and `east` in degrees. Across the antimeridian, west is greater than east."""

    south: float
    north: float
    west: float
    east: float


def _no_data(field: str, what: str) -> UnderivableError:
    return UnderivableError(error("no-data", field, f"every value is missing, so the product has no {what}."))


@computed_once
def time_span(product: Product) -> tuple[np.datetime64, np.datetime64]:
    """Return the earliest and the latest time of the first along-track dimension, or else of the first times."""
    layout = layout_of(product)
    others = (v.field for v in layout.fields if v.codec.is_time and v.field in field_shapes(product))
    field = next(itertools.chain(layout.tracks.values(), layout.composed_times, others), None)
    if field is None:
        raise _no_data("time", "time coverage")
    if _is_left_in_storage(product, field):
        ends = _of_parts(product, field, 0, lambda part: (np.fmin.reduce(part, None), np.fmax.reduce(part, None)))
        ticks = np.array(ends).view(np.int64)
    else:
        ticks = getattr(product, field).view(np.int64)
    last = ticks.max()  # NaT is the lowest integer
    if np.isnat(last.view("M8[ns]")):
        raise _no_data(field, "time coverage")
    first = ticks.min(where=ticks != np.iinfo(np.int64).min, initial=last)
    return first.view("M8[ns]"), last.view("M8[ns]")


def first_time(product: Product) -> np.datetime64:
    """Return the earliest time of a `product`."""
    return time_span(product)[0]


def last_time(product: Product) -> np.datetime64:
    """Return the latest time of a `product`."""
    return time_span(product)[1]


@computed_once
def bounding_box(product: Product) -> Box:
    """Return the smallest box around the positions of a `product`, with longitudes from -180 to 180."""
    fields = layout_of(product).position
    if not fields:
        raise UnderivableError(error("no-data", "position", "is not declared, so the product has no bounding box."))
    shapes = field_shapes(product)
    if _is_left_in_storage(product, fields[0]) and shapes[fields[0]] == shapes.get(fields[1]):
        latitude, longitude = _outermost_positions(product, fields)
    else:
        latitude, longitude = _possible_positions(*(getattr(product, field) for field in fields))
    for field, values in zip(fields, (latitude, longitude), strict=True):
        if values.size:
            continue
        if _is_all_missing(product, field):
            raise _no_data(field, "bounding box")
        message = (
            "no position has a latitude from -90 to 90 and a longitude from -360 to 360, so the product has no "
            "bounding box. Are latitude and longitude swapped?"
        )
        raise UnderivableError(error("no-data", field, message))
    return Box(*_extent(latitude), *_longitude_extent(longitude.reshape(-1)))


def _is_all_missing(product: Product, field: str) -> bool:
    if _is_left_in_storage(product, field):
        return all(_of_parts(product, field, 0, lambda part: missing(part).all()))
    return bool(missing(getattr(product, field)).all())


def _outermost_positions(product: Product, fields: tuple[str, str]) -> tuple[Array, Array]:
    """Return a few latitudes and longitudes that have the same box as all of them, reading one part at a time."""
    rows, *others = field_shapes(product)[fields[0]]
    latitudes = np.empty(0)
    longitudes = np.empty(0)
    for start, stop in row_ranges(0, rows, math.prod(others)):
        latitude, longitude = _possible_positions(*(part_of(product, field, slice(start, stop)) for field in fields))
        latitudes = _ends_of_each_degree(np.append(latitudes, latitude))
        longitudes = _ends_of_each_degree(np.append(longitudes, longitude))
    return latitudes, longitudes


def _ends_of_each_degree(angles: Array) -> Array:
    """Return the least and the greatest of the angles within each whole degree, from -360 to 360."""
    degrees = np.floor(angles).astype(np.intp) + 360
    least = np.full(721, np.inf)
    greatest = np.full(721, -np.inf)
    np.minimum.at(least, degrees, angles)
    np.maximum.at(greatest, degrees, angles)
    ends = np.concatenate([least, greatest])
    return np.asarray(ends[np.isfinite(ends)])


def _are_all_within(degrees: Array, limit: float) -> bool:
    is_plain = degrees.size > 0 and not np.ma.isMaskedArray(degrees)
    return bool(is_plain and degrees.min() >= -limit and degrees.max() <= limit)


def _possible_positions(latitude: Array, longitude: Array) -> tuple[Array, Array]:
    if _are_all_within(latitude, 90) and _are_all_within(longitude, 360):
        return latitude, longitude
    # Where either is impossible the cell is nowhere, as with a second fill value.
    usable_lat = np.abs(latitude) <= 90
    usable_lon = (longitude >= -360) & (longitude <= 360)
    impossible_lat = ~(usable_lat | np.isnan(latitude))
    impossible_lon = ~(usable_lon | np.isnan(longitude))
    if latitude.shape == longitude.shape and (impossible_lat.any() or impossible_lon.any()):
        usable_lat = usable_lat & ~impossible_lon
        usable_lon = usable_lon & ~impossible_lat
    return latitude[usable_lat], longitude[usable_lon]


def _extent(values: Array) -> tuple[float, float]:
    return float(values.min()), float(values.max())


def _longitude_extent(longitudes: Array) -> tuple[float, float]:
    west, east = _extent(longitudes)
    if west < -180 or east > 180:
        longitudes = signed_degrees(longitudes.astype(np.float64))
        west, east = _extent(longitudes)
    if east - west <= 180:
        return west, east
    # The box is what the widest empty band leaves. Bands under a degree wide are the gaps between cells.
    occupied = np.flatnonzero(np.bincount((longitudes + 180).astype(np.intp)))
    gaps = np.diff(occupied)
    if gaps.max() <= max(1, occupied[0] + 360 - occupied[-1]):
        return west, east
    middle = occupied[gaps.argmax()] + gaps.max() / 2 + 0.5 - 180
    return float(longitudes[longitudes > middle].min()), float(longitudes[longitudes < middle].max())


def row_times(times: Array, axis: int = 0) -> Array:
    """Return the earliest time in each row along an axis; NaT for a row that has none."""
    return np.asarray(np.fmin.reduce(np.moveaxis(times, axis, 0).reshape(times.shape[axis], -1), axis=1))


def track_times(product: Product, dimension: str) -> Array:
    """Return one time for each row of an along-track dimension."""
    layout = layout_of(product)
    field = layout.tracks[dimension]
    names = [each.name for each in layout.dimensions_of(field) or ()] or [dimension]
    axis = names.index(dimension)
    if _is_left_in_storage(product, field):
        return np.concatenate(_of_parts(product, field, axis, lambda part: row_times(part, axis)))
    return row_times(getattr(product, field), axis)


def _is_left_in_storage(product: Product, field: str) -> bool:
    """Return whether a field of an outline has a value for each cell, and so is better not read whole."""
    return is_view_of_outline(product) and len(field_shapes(product).get(field, ())) > 1


def _of_parts(product: Product, field: str, axis: int, reduce: Callable[[Array], Any]) -> list[Any]:
    """Reduce each part of a field along an axis, holding one at a time."""
    shape = field_shapes(product)[field]
    before = [slice(None)] * axis
    ranges = row_ranges(0, shape[axis], math.prod(shape) // shape[axis])
    return [reduce(part_of(product, field, (*before, slice(*rows)))) for rows in ranges]


@computed_once
def ascending_crossing(product: Product) -> tuple[np.datetime64, float] | None:
    """Return when and at what longitude the middle of the swath of a `product` crosses the equator northwards.

    A swath that starts within two degrees of the equator is extended back to it. None if there is no crossing.
    """
    layout = layout_of(product)
    shape = _shape_of(product, layout.position[0]) if layout.position else ()
    if len(shape) != 2 or not layout.tracks:
        return None
    cells = shape[1]
    middle = np.s_[:, [(cells - 1) // 2, cells // 2]]
    latitude, longitude = (part_of(product, field, middle) for field in layout.position or ())
    left, right = longitude.astype(np.float64).T
    times = track_times(product, next(iter(layout.tracks)))
    with np.errstate(invalid="ignore"):
        north = latitude.mean(axis=1)
        east = left + signed_degrees(right - left) / 2
        known = np.isfinite(north + east) & ~np.isnat(times)
    north = north[known]
    east = east[known]
    times = times[known]
    rising = np.flatnonzero((np.diff(north) > 0.01) & (np.abs(north[:-1]) < 2))
    if not rising.size:
        return None
    nearby = rising[times[rising] - times[rising[0]] < np.timedelta64(10, "m")]
    row = nearby[np.abs(north[nearby]).argmin()]
    share = -north[row] / (north[row + 1] - north[row])
    when = times[row] + (times[row + 1] - times[row]) * share
    return when, float(signed_degrees(east[row] + share * signed_degrees(east[row + 1] - east[row])))


def _shape_of(product: Product, name: str) -> tuple[int, ...]:
    """Return a position's shape. It may be a property or a computed variable, whose shape only its values tell."""
    return field_shapes(product).get(name) or np.shape(getattr(as_given(product), name))
