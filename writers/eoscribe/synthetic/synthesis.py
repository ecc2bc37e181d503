"""`synthesize`, and the register of generators behind it."""

import importlib
import pkgutil
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any, TypeVar, cast

import attrs
import numpy as np

from eoscribe import catalog
from eoscribe.common.errors import UsageError
from eoscribe.common.findings import errors_in, without_advice
from eoscribe.earth import geodesy
from eoscribe.encoding.encode import encode
from eoscribe.rewrite.origin import SYNTHETIC_MARK
from eoscribe.schema.annotations import TimeLike
from eoscribe.schema.product import Layout, Product
from eoscribe.synthetic.any_product.making import duration_of, flight_of, product_of, usual_start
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
from eoscribe.synthetic.wind_fields import wind_field_of
from eoscribe.synthetic.world.gridded_wind import GriddedWind
from eoscribe.synthetic.world.orbit import Orbit
from eoscribe.synthetic.world.overpass import Flight
from eoscribe.synthetic.world.storm import Storm
from eoscribe.synthetic.world.weather import Weather

P = TypeVar("P", bound=Product)

_MISSIONS = "eoscribe.synthetic.missions"
_BEYOND_FORMAT = ("out-of-range", "unstorable")


@attrs.frozen
class Request:
    """What a generator is asked for: the arguments of `synthesize`.

    `rows` is None for a full-size product, and `variant` is empty if there are none.
    """

    seed: int
    rows: int | None
    start: np.datetime64
    variant: str


@attrs.frozen
class WeatherRequest(Request):
    """What the built-in generators get. `orbit` is None for the mission's usual satellite."""

    storm: Storm | None = None
    wind: GriddedWind | None = None
    orbit: Orbit | None = None

    @property
    def weather(self) -> Weather:
        return Weather(self.seed, self.storm, self.wind)

    @property
    def has_chosen_wind(self) -> bool:
        """The user chose the wind, which may then be more than a format holds, and must not be capped."""
        return bool(self.storm or self.wind)


@attrs.frozen
class Generator:
    make: Callable[[WeatherRequest], Product]
    start: str
    following: Callable[[Any], np.datetime64] | None
    flight: Callable[[WeatherRequest], Flight | None] | None = None
    has_weather: bool = False
    other_orbits: tuple[Orbit, ...] = ()  # of the mission's other satellites
    duration: Callable[[WeatherRequest], float] | None = None  # in seconds, where the rows alone do not tell it


_GENERATORS: dict[type[Product], Generator] = {}


def generator(
    cls: type[P], *, start: str, following: Callable[[P], np.datetime64] | None = None
) -> Callable[[Callable[[Request], P]], Callable[[Request], P]]:
    """Register a function that makes a product of `cls` for a `Request`. `start` is the default one.

    `following(product)` is the start of the next product in a series, where that is not simply one
    row after this one's last.
    """

    def register(make: Callable[[Request], P]) -> Callable[[Request], P]:
        _load()  # first, or ours would take the place of a user's
        _GENERATORS[cls] = Generator(make, start, following)
        return make

    return register


def mission_generator(
    cls: type[P],
    start: str,
    flight: Callable[[WeatherRequest], Flight],
    following: Callable[[P], np.datetime64] | None = None,
    other_orbits: tuple[Orbit, ...] = (),
) -> Callable[[Callable[[WeatherRequest], P]], Callable[[WeatherRequest], P]]:
    """Register a built-in generator, which observes the weather along a known `flight`."""

    def register(make: Callable[[WeatherRequest], P]) -> Callable[[WeatherRequest], P]:
        _GENERATORS[cls] = Generator(make, start, following, flight, has_weather=True, other_orbits=other_orbits)
        return make

    return register


def note(seed: int) -> str:
    """The words with which a product says that it is synthetic."""
    return f"{SYNTHETIC_MARK}, seed {seed}. Not a measurement."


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
    return request if satellite is None else _flown_by(satellite, layout, request, keeps_start=start is not None)


def _flown_by(satellite: str, layout: Layout, request: WeatherRequest, *, keeps_start: bool) -> WeatherRequest:
    """By default, another satellite starts at the same point of its orbit as the usual one, in the next orbit."""
    made_by = generator_of(layout)
    flight = made_by.flight(request) if made_by.flight and made_by.has_weather else None
    orbit = orbit_named(layout, satellite, (flight.orbit, *made_by.other_orbits) if flight else ())
    if flight is None or orbit is flight.orbit:
        return request
    crossing = flight.orbit.crossing_before(request.start).time
    later = orbit.crossing_before(geodesy.after(crossing, orbit.period)).time - crossing
    return attrs.evolve(request, orbit=orbit, start=request.start if keeps_start else request.start + later)


def requests_over(layout: Layout, request: WeatherRequest, over: LatLon | None) -> Iterator[WeatherRequest]:
    """Yield a request for each pass `over` a place. Without a place, yield one, moved if need be to see its storm."""
    storm = request.storm
    made_by = generator_of(layout)
    place = over or (storm and (storm.latitude, storm.longitude))
    if not place:
        yield request
        return
    flight = made_by.flight(request) if made_by.flight else None
    if flight is None:
        raise UsageError(f"{layout.id} cannot be sent over a place: it is not made along a known orbit")
    for time in flight.passes(*place, request.start):
        if not over and geodesy.seconds_since(request.start, time) <= flight.duration:
            yield request
        else:
            yield attrs.evolve(request, start=flight.start_for(time), rows=flight.rows)
        if not over:
            return
    raise UsageError(f"the orbit of {layout.id} never reaches latitude {place[0]:g}, longitude {place[1]:g}")


def make(layout: Layout, request: WeatherRequest) -> Product:
    product = generator_of(layout).make(request)
    if request.has_chosen_wind:
        beyond = [each for each in errors_in(encode(product, "error").findings) if each.code in _BEYOND_FORMAT]
        if beyond:
            raise too_strong(layout, request, str(without_advice(beyond[0])))
    return product


def too_strong(layout: Layout, request: WeatherRequest, reason: str) -> UsageError:
    what = f"a cyclone of {request.storm.speed:g} m/s" if request.storm else "the wind field"
    return UsageError(f"{what} is too strong for {layout.id}: {reason}")


def generator_of(layout: Layout) -> Generator:
    """Return the registered generator, or else one that goes by the declaration alone."""
    _load()
    if layout.cls in _GENERATORS:
        return _GENERATORS[layout.cls]

    def make(request: WeatherRequest) -> Product:
        return product_of(layout, request.seed, request.rows, request.start, note(request.seed))

    return Generator(
        make,
        str(usual_start(layout)),
        None,
        lambda request: flight_of(layout, request.rows, request.start),
        duration=lambda request: duration_of(layout, request.rows, request.start),
    )


@cache
def _load() -> None:
    missions = importlib.import_module(_MISSIONS)
    for module in pkgutil.iter_modules(missions.__path__, f"{missions.__name__}."):
        importlib.import_module(module.name)
