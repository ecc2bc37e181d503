"""`synthesize`: from a user's arguments to a request, and from that to a product."""

from collections.abc import Iterator
from typing import Any, TypeVar, cast

import attrs
import numpy as np

from eoscribe import catalog
from eoscribe.common.errors import UsageError
from eoscribe.common.findings import errors_in, without_advice
from eoscribe.earth import geodesy
from eoscribe.encoding.encode import encode
from eoscribe.schema.annotations import TimeLike
from eoscribe.schema.product import Layout, Product
from eoscribe.synthetic.any_product.making import generator_from
from eoscribe.synthetic.arguments import (
    Cyclone,
    LatLon,
    lat_lon_of,
    orbit_named,
    start_time,
    storm_of,
    variant_of,
    whole_number,
)
from eoscribe.synthetic.generators import Generator, WeatherRequest, registered_generator, too_strong
from eoscribe.synthetic.wind_fields import wind_field_of
from eoscribe.synthetic.world.orbit import Orbit

P = TypeVar("P", bound=Product)

_BEYOND_FORMAT = ("out-of-range", "unstorable")


def synthesize(
    cls: type[P],
    *,
    seed: int = 0,
    rows: int | None = None,
    start: TimeLike | None = None,
    variant: str | None = None,
    over: LatLon | None = None,
    cyclone: Cyclone | None = None,
    wind: Any = None,
    satellite: str | None = None,
) -> P:
    """Make a plausible product with every variable filled. The same arguments give the same product.

    Args:
        seed: Fixes the weather and the noise. Products with one seed observe one world.
        rows: Rows along the track; a full-size product by default. Ignored where the format fixes it.
        start: Time of the first row; by default, a date in the mission's life.
        variant: One of the product's variants; the first by default.
        over: A latitude and a longitude. The rows are centred on the first pass from `start` on that covers it.
        cyclone: The latitude, longitude and peak wind in m/s of a tropical cyclone. Without `over`, rows that
            would miss its centre move to the first pass over it.
        wind: An xarray Dataset or a NetCDF file of eastward and northward wind, which becomes the true wind.
        satellite: Another satellite of the mission, such as "Metop-B" or "ERS-1".

    Raises:
        UsageError: The orbit never reaches the place, `wind` does not cover the product, or the format cannot hold
            the start or the wind.
    """
    layout = catalog.find(cls)
    request = request_for(layout, seed, rows, start, variant, cyclone, wind, satellite)
    return cast(P, make(layout, next(requests_over(layout, request, lat_lon_of(over)))))


def request_for(
    layout: Layout,
    seed: int,
    rows: int | None,
    start: TimeLike | None,
    variant: str | None,
    cyclone: Cyclone | None,
    wind: Any,
    satellite: str | None,
) -> WeatherRequest:
    """Check a user's arguments, and fill in the defaults."""
    made_by = generator_of(layout)
    for what, given in ("a cyclone", cyclone), ("a wind field", wind):
        if given is not None and not made_by.has_weather:
            raise UsageError(f"{layout.id} cannot show {what}: only the built-in products are made from the weather")
    request = WeatherRequest(
        whole_number("seed", seed, 0),
        None if rows is None else whole_number("rows", rows, 1),
        start_time(made_by.start if start is None else start),
        variant_of(layout, variant),
        storm_of(cyclone),
        wind_field_of(wind),
    )
    orbits = made_by.orbits
    if satellite is None:
        return attrs.evolve(request, orbit=orbits[0]) if orbits else request
    orbit = orbit_named(layout, satellite, orbits)
    if start is None and orbit is not orbits[0]:
        request = attrs.evolve(request, start=_at_same_phase(request.start, orbits[0], orbit))
    return attrs.evolve(request, orbit=orbit)


def _at_same_phase(time: np.datetime64, usual: Orbit, other: Orbit) -> np.datetime64:
    """Return when another satellite is as far into its next orbit as the usual one is at this time."""
    crossing = usual.crossing_before(time).time
    return time + (other.crossing_before(geodesy.after(crossing, other.period)).time - crossing)


def requests_over(layout: Layout, request: WeatherRequest, over: LatLon | None) -> Iterator[WeatherRequest]:
    """Yield a request for each pass `over` a place. Without a place, yield one, moved if need be to see its storm."""
    if over:
        latitude, longitude = over
    elif request.storm:
        latitude = request.storm.latitude
        longitude = request.storm.longitude
    else:
        yield request
        return
    flight = generator_of(layout).flight(request)
    if flight is None:
        raise UsageError(f"{layout.id} cannot be sent over a place: it is not made along a known orbit")
    for time in flight.passes(latitude, longitude, request.start):
        centred = attrs.evolve(request, start=flight.start_for(time), rows=flight.rows)
        if not over:
            sees_storm = geodesy.seconds_since(request.start, time) <= flight.duration
            yield request if sees_storm else centred
            return
        yield centred
    raise UsageError(f"the orbit of {layout.id} never reaches latitude {latitude:g}, longitude {longitude:g}")


def make(layout: Layout, request: WeatherRequest) -> Product:
    product = generator_of(layout).make(request)
    if request.has_chosen_wind:
        beyond = [each for each in errors_in(encode(product, "error").findings) if each.code in _BEYOND_FORMAT]
        if beyond:
            raise too_strong(layout, request, str(without_advice(beyond[0])))
    return product


def generator_of(layout: Layout) -> Generator:
    """Return the registered generator, or else one that goes by the declaration alone."""
    return registered_generator(layout) or generator_from(layout)
