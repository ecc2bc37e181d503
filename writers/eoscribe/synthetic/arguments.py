"""Checks of the arguments with which users ask for synthetic products."""

import math
import re
from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np

from eoscribe.codecs.times import one_time
from eoscribe.common.errors import UsageError
from eoscribe.common.messages import quoted
from eoscribe.schema.annotations import TimeLike
from eoscribe.schema.product import Layout
from eoscribe.synthetic.world.orbit import Orbit
from eoscribe.synthetic.world.storm import Storm

LatLon = tuple[float, float]
Cyclone = tuple[float, float, float]

_LATEST_START = np.datetime64("2250-01-01")  # so that no row lies beyond 2262, where nanoseconds wrap round
_WEAKEST = 10  # m/s
_STRONGEST = 100  # m/s


def whole_number(name: str, given: Any, least: int) -> int:
    if isinstance(given, bool) or not isinstance(given, Integral) or int(given) < least:
        raise UsageError(f"{name} must be a whole number from {least}, not {quoted(given)}")
    return int(given)


def start_time(given: TimeLike) -> np.datetime64:
    start = one_time(given, "start")
    if start >= _LATEST_START:
        raise UsageError(f"start must lie in the years 1678 to 2249, not {quoted(given)}")
    return start


def variant_of(layout: Layout, variant: str | None) -> str:
    if variant is None:
        return next(iter(layout.variants), "")
    if variant not in layout.variants:
        options = f"its variants are {', '.join(layout.variants)}" if layout.variants else "it has none"
        raise UsageError(f"{layout.id} has no variant {quoted(variant)}; {options}")
    return variant


def orbit_named(layout: Layout, satellite: Any, orbits: Sequence[Orbit]) -> Orbit:
    """Return the orbit of one of a mission's satellites. Case, spaces and hyphens do not matter."""

    def plain(name: Any) -> str:
        return re.sub(r"[\s_\-\u2010-\u2015]", "", str(name)).casefold()

    for orbit in orbits:
        if plain(orbit.satellite) == plain(satellite):
            return orbit
    names = ", ".join(sorted(orbit.satellite for orbit in orbits))
    options = f"it has {names}" if names else "only the built-in products have any to choose from"
    raise UsageError(f"{layout.id} has no satellite {quoted(satellite)}; {options}")


def lat_lon_of(over: Any) -> LatLon | None:
    if over is None:
        return None
    latitude, longitude = _located("over", over, ("latitude", "longitude"))
    return latitude, longitude


def storm_of(cyclone: Any) -> Storm | None:
    if cyclone is None:
        return None
    storm = Storm(*_located("cyclone", cyclone, ("latitude", "longitude", "speed")))
    if not storm.latitude:
        raise UsageError("a cyclone cannot lie on the equator, where nothing turns it one way or the other")
    if not _WEAKEST <= storm.speed <= _STRONGEST:
        raise UsageError(f"a cyclone's speed must be from {_WEAKEST} to {_STRONGEST} m/s, not {storm.speed:g}")
    return storm


def _located(name: str, given: Any, parts: tuple[str, ...]) -> list[float]:
    """Return the numbers of an argument that starts with a latitude and a longitude."""
    is_sequence = isinstance(given, tuple | list) or (isinstance(given, np.ndarray) and given.ndim == 1)
    items = list(given) if is_sequence else []
    if len(items) != len(parts) or not all(isinstance(item, Real) and not isinstance(item, bool) for item in items):
        raise UsageError(f"{name} must be the numbers ({', '.join(parts)}), not {quoted(given)}")
    if not (abs(items[0]) <= 90 and abs(items[1]) <= 360 and abs(items[-1]) < math.inf):
        raise UsageError(
            f"{name} must be finite, with a latitude within ±90 and then a longitude within ±360, not {quoted(given)}"
        )
    return [float(item) for item in items]
