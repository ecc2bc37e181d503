"""What a generator of synthetic products is asked for, and the register of generators."""

import importlib
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import attrs
import numpy as np

from eoscribe import catalog
from eoscribe.common.errors import UsageError
from eoscribe.rewrite.origin import SYNTHETIC_MARK
from eoscribe.schema.product import Layout, Product, layout_of
from eoscribe.synthetic.world.gridded_wind import GriddedWind
from eoscribe.synthetic.world.orbit import METOP_C, Orbit
from eoscribe.synthetic.world.overpass import Flight
from eoscribe.synthetic.world.storm import Storm
from eoscribe.synthetic.world.weather import Weather

P = TypeVar("P", bound=Product)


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
    """A request with the parts that only the built-in generators heed: the chosen wind, and the satellite."""

    storm: Storm | None = None
    wind: GriddedWind | None = None
    orbit: Orbit = METOP_C

    @property
    def weather(self) -> Weather:
        return Weather(self.seed, self.storm, self.wind)

    @property
    def has_chosen_wind(self) -> bool:
        """The user chose the wind, which may then be more than a format holds, and must not be capped."""
        return bool(self.storm or self.wind)


@attrs.frozen(kw_only=True)
class Generator:
    """How to make one kind of product.

    Args:
        start: The default one, in ISO 8601.
        flight: Gives the strip of ground that a product would cover, if that is known.
        orbits: Those of a built-in mission's satellites, the usual one first.
        following: Gives the start of the next product in a series, from the one before.
        duration: Gives the seconds to that start from a request. With neither, the rows' times tell it.
    """

    make: Callable[[WeatherRequest], Product]
    start: str
    flight: Callable[[WeatherRequest], Flight | None] = lambda request: None
    orbits: tuple[Orbit, ...] = ()
    following: Callable[[Any], np.datetime64] | None = None
    duration: Callable[[WeatherRequest], float] | None = None

    @property
    def has_weather(self) -> bool:
        return bool(self.orbits)


_GENERATORS: dict[type[Product], Generator] = {}


def generator(
    cls: type[P], *, start: str, following: Callable[[P], np.datetime64] | None = None
) -> Callable[[Callable[[Request], P]], Callable[[Request], P]]:
    """Register a function that makes a product of `cls` for a `Request`. `start` is the default one.

    `following(product)` is the start of the next product in a series, where that is not simply one
    row after this one's last.
    """

    def register(make: Callable[[Request], P]) -> Callable[[Request], P]:
        _register_mission_of(layout_of(cls))  # first, or ours would take the place of a user's
        _GENERATORS[cls] = Generator(make=make, start=start, following=following)
        return make

    return register


def mission_generator(
    cls: type[P],
    start: str,
    flight: Callable[[WeatherRequest], Flight],
    orbits: Sequence[Orbit],
    following: Callable[[P], np.datetime64] | None = None,
) -> Callable[[Callable[[WeatherRequest], P]], Callable[[WeatherRequest], P]]:
    """Register a built-in generator, which observes the weather along a known `flight`."""

    def register(make: Callable[[WeatherRequest], P]) -> Callable[[WeatherRequest], P]:
        _GENERATORS[cls] = Generator(make=make, start=start, flight=flight, orbits=tuple(orbits), following=following)
        return make

    return register


def note(seed: int) -> str:
    """The words with which a product says that it is synthetic."""
    return f"{SYNTHETIC_MARK}, seed {seed}. Not a measurement."


def too_strong(layout: Layout, request: WeatherRequest, reason: str) -> UsageError:
    what = f"a cyclone of {request.storm.speed:g} m/s" if request.storm else "the wind field"
    return UsageError(f"{what} is too strong for {layout.id}: {reason}")


def registered_generator(layout: Layout) -> Generator | None:
    _register_mission_of(layout)
    return _GENERATORS.get(layout.cls)


def _register_mission_of(layout: Layout) -> None:
    if catalog.is_built_in(layout):
        mission = layout.cls.__module__.split(".")[2]
        importlib.import_module(f"eoscribe.synthetic.missions.{mission}")
