"""Consecutive synthetic products under distinct names."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, TypeVar, cast

import attrs
import numpy as np

from eoscribe import catalog
from eoscribe.codecs.times import SECOND, TimeArray
from eoscribe.common.errors import UsageError
from eoscribe.earth import geodesy
from eoscribe.io.file_names import filename
from eoscribe.schema.annotations import TimeLike
from eoscribe.schema.product import Layout, Product, layout_of
from eoscribe.stored.coverage import track_times
from eoscribe.synthetic.arguments import Cyclone, LatLon, lat_lon_of, whole_number
from eoscribe.synthetic.generators import WeatherRequest
from eoscribe.synthetic.synthesis import generator_of, make, request_for, requests_over

P = TypeVar("P", bound=Product)

_ENOUGH_ROWS = 81  # to tell the interval between rows, even from times in whole seconds
_ORBIT_START = np.timedelta64(150, "s")  # after the crossing, within which a start is that of an orbit
_LONGEST_SKIP = np.timedelta64(800, "D")


def synthesize_series(
    cls: type[P],
    count: int,
    *,
    seed: int = 0,
    rows: int | None = None,
    start: TimeLike | None = None,
    variant: str | None = None,
    over: LatLon | None = None,
    cyclone: Cyclone | None = None,
    wind: Any = None,
    satellite: str | None = None,
) -> Iterator[P]:
    """Make `count` products of one world, one at a time, each starting where the one before ends.

    The first is what `synthesize` gives for the same arguments. Where a product would get the name of an
    earlier one, as short ones do if names have only the minute or the pass, the series skips ahead.
    Whole orbits each begin at their orbit's start, so a first one that begins later ends with its orbit.
    With `over`, the products are the successive passes over that place.
    """
    layout = catalog.find(cls)
    request = request_for(layout, seed, rows, start, variant, cyclone, wind, satellite)
    requests = requests_over(layout, request, lat_lon_of(over))
    first = next(requests)
    count = whole_number("count", count, 1)
    return cast(Iterator[P], _series(layout, first, count, None if over is None else requests))


def _series(
    layout: Layout, request: WeatherRequest, count: int, passes: Iterator[WeatherRequest] | None
) -> Iterator[Product]:
    """`passes` are the later ones over a place. Without them, each product starts where the one before ends."""
    if count == 1:
        yield make(layout, request)
        return

    def from_time(start: np.datetime64) -> WeatherRequest:
        if passes is None:
            return attrs.evolve(request, start=start)
        return next(each for each in passes if each.start >= start)

    make_next = _orbit_maker(layout, request) if passes is None else partial(make, layout)
    names: set[Path] = set()
    skip = SECOND
    while len(names) < count:
        product = make_next(request)
        name = filename(product)
        if name in names:
            if skip > _LONGEST_SKIP:
                raise UsageError(f"{layout.id} cannot make a series: its name does not change with time")
            request = from_time(request.start + skip)
            skip = 2 * skip
            continue
        names.add(name)
        skip = SECOND
        if len(names) < count:  # before the caller gets the product, and perhaps changes it
            request = from_time(_next_start(layout, request, product) if passes is None else request.start + SECOND)
        yield product


def _orbit_maker(layout: Layout, first: WeatherRequest) -> Callable[[WeatherRequest], Product]:
    """Return `make`, which ends each product with its orbit if the series is of whole orbits."""
    made_by = generator_of(layout)
    flight = made_by.flight(first) if made_by.has_weather and first.rows is None else None
    if flight is None or abs(flight.duration / flight.orbit.period - 1) > 0.01:
        return partial(make, layout)
    orbit = flight.orbit
    # A mission's files begin a little after the crossing, which is kept.
    lag = first.start - orbit.crossing_before(first.start).time
    if lag > _ORBIT_START:
        lag = SECOND

    def make_orbit(request: WeatherRequest) -> Product:
        if request is first:
            begun = orbit.crossing_before(request.start - lag).time + lag
            start = request.start
        else:  # times in whole seconds may have put its start just before its orbit's
            begun = orbit.crossing_before(request.start - lag + 2 * SECOND).time + lag
            start = max(request.start, begun)
        left = orbit.period - float(geodesy.seconds_since(begun, start))
        rows = min(math.ceil(left / flight.row_interval), flight.rows)
        return make(layout, attrs.evolve(request, start=start, rows=rows))

    return make_orbit


def _next_start(layout: Layout, request: WeatherRequest, product: Product) -> np.datetime64:
    made_by = generator_of(layout)
    if made_by.following:
        return cast(np.datetime64, made_by.following(product).astype("M8[ns]"))
    if made_by.duration:
        return request.start + np.timedelta64(round(1e6 * made_by.duration(request)), "us")
    if not layout.tracks:
        return request.start + SECOND
    times = _times(product)
    sample = times
    if times.size < _ENOUGH_ROWS:
        sample = _times(made_by.make(attrs.evolve(request, rows=_ENOUGH_ROWS)))
    interval = (sample[-1] - sample[0]) / (sample.size - 1) if sample.size > 1 else SECOND
    # The start that was asked for still has the fraction of a second that a format may have dropped.
    first = request.start if abs(request.start - times[0]) < SECOND else times[0]
    return cast(np.datetime64, max(first + interval * times.size, times[-1] + interval))


def _times(product: Product) -> TimeArray:
    times = track_times(product, next(iter(layout_of(product).tracks)))
    return times[~np.isnat(times)]
