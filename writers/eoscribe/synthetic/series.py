"""Consecutive synthetic products under distinct names."""

from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path
from typing import TypeVar, cast

import attrs
import numpy as np

from eoscribe import catalog
from eoscribe.codecs.times import SECOND, TimeArray
from eoscribe.common.errors import UsageError
from eoscribe.io.file_names import filename
from eoscribe.schema.annotations import TimeLike
from eoscribe.schema.product import Layout, Product, layout_of
from eoscribe.stored.coverage import track_times
from eoscribe.synthetic.arguments import Cyclone, LatLon, lat_lon_of, whole_number
from eoscribe.synthetic.synthesis import Generator, WeatherRequest, generator_of, make, request_for, requests_over

P = TypeVar("P", bound=Product)

_ENOUGH_ROWS = 81  # to tell the interval between rows, even from times in whole seconds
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
) -> Iterator[P]:
    """Make `count` products of one world, one at a time, each starting where the one before ends.

    The first is what `synthesize` gives for the same arguments. Where a product would get the name of an
    earlier one, as short ones do if names have only the minute or the pass, the series skips ahead.
    With `over`, the products are the successive passes over that place.
    """
    layout = catalog.find(cls)
    requests = requests_over(layout, request_for(layout, seed, rows, start, variant, cyclone), lat_lon_of(over))
    first = next(requests)
    count = whole_number("count", count, 1)
    if over is not None:
        return (cast(P, make(layout, request)) for request in islice(chain([first], requests), count))
    return cast(Iterator[P], _series(layout, first, count))


def _series(layout: Layout, request: WeatherRequest, count: int) -> Iterator[Product]:
    made_by = generator_of(layout)
    names: set[Path] = set()
    for remaining in reversed(range(count)):
        product = make(layout, request)
        skip = SECOND
        while count > 1:
            name = filename(product)
            if name not in names:
                break
            if skip > _LONGEST_SKIP:
                raise UsageError(f"{layout.id} cannot make a series: its name does not change with time")
            request = attrs.evolve(request, start=request.start + skip)
            skip = 2 * skip
            product = make(layout, request)
        if remaining:  # before the caller gets the product, and perhaps changes it
            names.add(name)
            request = attrs.evolve(request, start=_next_start(made_by, request, product))
        yield product


def _next_start(made_by: Generator, request: WeatherRequest, product: Product) -> np.datetime64:
    if made_by.following:
        return cast(np.datetime64, made_by.following(product).astype("M8[ns]"))
    if not layout_of(product).tracks:
        return request.start + SECOND
    times = _times(product)
    sample = times if times.size >= _ENOUGH_ROWS else _times(made_by.make(attrs.evolve(request, rows=_ENOUGH_ROWS)))
    interval = (sample[-1] - sample[0]) / (sample.size - 1) if sample.size > 1 else SECOND
    # The start that was asked for still has the fraction of a second that a format may have dropped.
    first = request.start if abs(request.start - times[0]) < SECOND else times[0]
    return cast(np.datetime64, max(first + interval * times.size, times[-1] + interval))


def _times(product: Product) -> TimeArray:
    times = track_times(product, next(iter(layout_of(product).tracks)))
    return times[~np.isnat(times)]
