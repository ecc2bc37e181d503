"""The generator of a product that has none of its own. Its granules follow on the sample, along one orbit."""

import math
from functools import cache, lru_cache, partial

import numpy as np

from eoscribe.codecs.times import one_time
from eoscribe.common.findings import warning
from eoscribe.common.reporting import warn
from eoscribe.earth import geodesy
from eoscribe.schema.product import Layout, Product
from eoscribe.synthetic.any_product import places
from eoscribe.synthetic.any_product.clock import Clock, dating_entry, time_fields, typical_of
from eoscribe.synthetic.any_product.headers import header_of
from eoscribe.synthetic.any_product.names import guessed_counter, name_tells_apart, orbits_per_count, time_parts
from eoscribe.synthetic.any_product.time_limits import can_store, storable_start
from eoscribe.synthetic.any_product.variables import Granule
from eoscribe.synthetic.generators import Generator, Request, note

_NAME_STEPS = 1, 60, 3600, 86400, 31 * 86400, 366 * 86400  # seconds in which a time in a name may change


@cache
def generator_from(layout: Layout) -> Generator:
    """Return a generator that goes by the declaration alone."""
    clock_for = lru_cache(8)(partial(Clock, layout))
    usual_duration = clock_for(None).duration
    usual_start = _usual_start(layout, usual_duration)
    sample_start = _sample_start(layout)
    if sample_start is None:
        sample_start = geodesy.after(usual_start, -usual_duration)
    orbit = places.orbit_of(layout, geodesy.after(usual_start, usual_duration / 2))
    counter = guessed_counter(layout, usual_duration)

    def make(request: Request) -> Product:
        clock = clock_for(request.rows)
        for name in sorted(layout.cls.__typical__.keys() - {*layout.by_field, *layout.composed_times}):
            warn(warning("variable-unknown", name, f"has typical values, but is no field of {layout.cls.__name__}."))
        elapsed = float(geodesy.seconds_since(usual_start, request.start))

        def counts_since_sample(field: str) -> int:
            if orbits := orbits_per_count(field):
                seconds = float(geodesy.seconds_since(sample_start, request.start))
                return _periods_begun(seconds, orbits * orbit.period, usual_duration)
            # A product that is longer than usual counts as several.
            return 1 + round(elapsed / min(clock.duration, usual_duration))

        granule = Granule(
            layout=layout,
            clock=clock,
            orbit=orbit,
            seed=request.seed,
            start=request.start,
            elapsed=elapsed,
            counts_since_sample=counts_since_sample,
        )
        fields = granule.fields()
        header, extras = header_of(layout, request.start, counts_since_sample, counter, note(request.seed))
        return layout.build(header, extras=extras, **fields)

    return Generator(
        make=make,
        start=str(usual_start),
        flight=lambda request: places.flight_of(layout, clock_for(request.rows), orbit),
        duration=lambda request: clock_for(request.rows).duration,
    )


def _periods_begun(seconds: float, period: float, sample_duration: float) -> int:
    """Return how many orbits or passes have begun so long after the sample's start.

    The granule after the sample begins one, so that it never has the sample's name.
    """
    if abs(sample_duration / period - 1) < 0.2:  # the sample is a whole one, and so gives its mission's own period
        period = sample_duration
    return math.ceil((seconds - min(sample_duration, period) / 2) / period)


def _usual_start(layout: Layout, duration: float) -> np.datetime64:
    """Return the start of a granule that follows the sample under a name of its own, or else any that can be stored."""
    sample = _sample_start(layout)
    if sample is not None:
        length = np.timedelta64(math.ceil(duration), "s")
        codecs = [variable.codec for variable in layout.fields if variable.codec.is_time]
        for seconds in _NAME_STEPS:
            start = sample + max(length, np.timedelta64(seconds, "s"))
            is_new = not time_parts(layout) or name_tells_apart(layout, sample, start)
            if is_new and all(can_store(codec, np.array([start, start + length])) for codec in codecs):
                return start
    return storable_start(layout)


def _sample_start(layout: Layout) -> np.datetime64 | None:
    if entry := dating_entry(layout):
        return one_time(entry.preset, entry.item.field)
    for field in time_fields(layout):
        if start := typical_of(layout, field).start:
            return one_time(start, "the start in a Typical")
    return None
