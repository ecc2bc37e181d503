"""CryoSat-2's passes: where a track crosses the equator, and the numbers that RADS gives it (section 5.1)."""

from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Protocol, cast

import numpy as np

from eoscribe.codecs.times import SECOND
from eoscribe.common.arrays import Array
from eoscribe.earth.angles import signed_degrees
from eoscribe.schema.annotations import Floats, Times
from eoscribe.schema.decorators import declared
from eoscribe.schema.product import Product

PASS_SECONDS = 2976.787517
# The passes in each sub-cycle of the 369-day repeat. RADS calls a sub-cycle a cycle.
_SUB_CYCLES = (840, 840, 782) * 4 + (840,)
_STARTS = np.cumsum((0, *_SUB_CYCLES))
_ANCHOR_CYCLE = 14
_ANCHOR = np.datetime64("2011-04-12T11:40:14", "ns")  # the equator crossing of its pass 1
# From the launch to the change of orbit.
NUMBERED_FROM = np.datetime64("2010-04-08")
NUMBERED_UNTIL = np.datetime64("2020-07-01")

_INCLINATION = np.radians(92.03)
_DRIFT = -12.429  # degrees east that the orbital plane moves over the ground in one pass
_GEOCENTRIC = 0.99398  # the tangent of the satellite's geocentric latitude over that of its geodetic one

# How far a record may lie from its equator crossing, in passes. The orbit is not quite a circle.
REACH = 0.5 + 60 / PASS_SECONDS


class PassHeader(Protocol):
    """The fields by which RADS finds a pass. An l1r granule may span two passes, and has pairs of numbers."""

    equator_time: np.datetime64 | None
    equator_longitude: float | None

    @property
    def cycle_number(self) -> tuple[int, int] | int | None: ...

    @property
    def pass_number(self) -> tuple[int, int] | int | None: ...


@declared
class PassProduct(Product):
    """What an l1r granule and a RADS pass have in common."""

    if TYPE_CHECKING:  # each product declares its own
        header: PassHeader
        time: Times
        lat: Floats
        lon: Floats


class PassId(NamedTuple):
    """What RADS calls a pass."""

    cycle: int
    number: int

    def __str__(self) -> str:
        return f"cycle {self.cycle} pass {self.number}"


IdPart = Literal["cycle", "number"]


class Crossing(NamedTuple):
    """The equator crossing of one pass."""

    time: np.datetime64
    longitude: float
    ascending: bool

    def later(self, passes: int) -> "Crossing":
        return Crossing(*advanced(self.time, self.longitude, passes), self.ascending == (passes % 2 == 0))


def advanced(time: np.datetime64, longitude: float, passes: int) -> tuple[np.datetime64, float]:
    """Return the time and longitude of the equator crossing so many passes later."""
    if passes:
        longitude = float(signed_degrees(longitude + passes * (180 + _DRIFT)))
    return _after(time, passes), longitude


def passes_since(crossing: np.datetime64, times: Any) -> Array:
    """Return the time since an equator crossing, in passes. Its own pass runs from -0.5 to 0.5."""
    # In microseconds, since a difference in nanoseconds overflows after 292 years.
    return np.asarray((times.astype("M8[us]") - crossing.astype("M8[us]")) / SECOND / PASS_SECONDS)


def first_crossing(times: Array, latitude: Array, longitude: Array, ascending: bool | None = None) -> Crossing | None:
    """Return the crossing of the pass on which a track starts, by following the orbit from its nearest record.

    A single record shows no direction. Then `ascending` decides, or else the table of passes.
    """
    times, latitude, longitude = _known_records(times, latitude, longitude)
    if not times.size:
        return None
    elapsed = passes_since(times[0], times)
    ascending = _latitude_first_rises(times, latitude, ascending)
    direction = 1 if ascending else -1

    phase = direction * phase_at(latitude)
    nearest = np.argmin(np.where(phase[0] + elapsed < 0.5, np.abs(phase), np.inf))
    at_equator = float(signed_degrees(longitude[nearest] - swept(phase[nearest])))
    return Crossing(_after(times[nearest], -phase[nearest]), at_equator, ascending)


def starts_ascending(times: Array, latitude: Array, longitude: Array) -> bool | None:
    """Return the direction of `first_crossing`, without the work of finding it."""
    times, latitude, _ = _known_records(times, latitude, longitude)
    return _latitude_first_rises(times, latitude, None) if times.size else None


def _known_records(times: Array, latitude: Array, longitude: Array) -> tuple[Array, Array, Array]:
    latitude = latitude.astype("f8", copy=False)
    known = ~np.isnat(times) & (np.abs(latitude) <= 90) & np.isfinite(longitude)
    if known.all():
        return times, latitude, longitude
    return times[known], latitude[known], longitude[known]


def _latitude_first_rises(times: Array, latitude: Array, if_unknown: bool | None) -> bool:
    for record in np.flatnonzero(np.diff(latitude)):
        before, after = passes_since(times[0], times[record : record + 2])
        if after - before <= 0.02:  # the satellite may have turned in a gap
            return bool(latitude[record + 1] > latitude[record])
    if if_unknown is not None:
        return if_unknown
    return _nominal_index(times[0]) % 2 == 0


def phase_at(latitude: Array) -> Array:
    """Return the passes since the equator crossing at which an ascending pass reaches a latitude."""
    sine = np.sin(np.arctan(_GEOCENTRIC * np.tan(np.radians(latitude)))) / np.sin(_INCLINATION)
    return np.asarray(np.arcsin(np.clip(sine, -1, 1)) / np.pi)


def swept(phase: float) -> float:
    """Return the degrees east that the track has moved, so many passes after an equator crossing."""
    angle = np.pi * phase
    return float(np.degrees(np.arctan2(np.cos(_INCLINATION) * np.sin(angle), np.cos(angle))) + _DRIFT * phase)


def nominal_numbers(crossing: np.datetime64) -> PassId:
    """Return the cycle and the pass of an equator crossing, as if the first orbit had been kept for ever."""
    repeats, index = divmod(_nominal_index(crossing), int(_STARTS[-1]))
    sub_cycle = int(np.searchsorted(_STARTS, index, "right")) - 1
    return PassId(_ANCHOR_CYCLE + repeats * len(_SUB_CYCLES) + sub_cycle, index - int(_STARTS[sub_cycle]) + 1)


def numbers(crossing: np.datetime64 | None) -> PassId | None:
    """Return the cycle and the pass of an equator crossing, or None if the orbit of the time is not known."""
    if crossing is None or not NUMBERED_FROM <= crossing < NUMBERED_UNTIL:
        return None
    return nominal_numbers(crossing)


def successors(current: PassId, crossing: np.datetime64 | None) -> list[PassId]:
    """Return the cycle and pass that may come next. On an unknown orbit, any descending pass may end a cycle."""
    cycle, number = current
    onward = PassId(cycle, number + 1)
    anew = PassId((cycle + 1) % 1000, 1)  # a name has three digits for the cycle
    if numbers(crossing) is None:
        return [onward] if number % 2 else [onward, anew]
    return [anew if number == _SUB_CYCLES[(cycle - _ANCHOR_CYCLE) % len(_SUB_CYCLES)] else onward]


def wrong_direction(pass_number: Any, phase: Array, latitude: Array) -> Array:
    """Return where a latitude is in the wrong hemisphere for its place in the pass. Odd passes ascend."""
    north = np.where(pass_number % 2 == 1, phase, -phase)
    return np.asarray((north * latitude < 0) & (np.abs(phase) < 0.5) & (np.abs(latitude) > 1))


def _nominal_index(time: np.datetime64) -> int:
    return round(float(passes_since(_ANCHOR, time)))


def _after(time: np.datetime64, passes: float) -> np.datetime64:
    moment = time.astype("M8[us]") + np.timedelta64(round(passes * PASS_SECONDS * 1e6), "us")
    return cast(np.datetime64, moment.astype("M8[ns]"))
