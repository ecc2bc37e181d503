"""The rules that l1r and RADS share, about the header fields by which RADS finds a pass."""

from typing import NamedTuple

import numpy as np

from eoscribe.common.findings import Severity
from eoscribe.earth.angles import signed_degrees
from eoscribe.products.scoop.passes import (
    NUMBERED_FROM,
    NUMBERED_UNTIL,
    PASS_SECONDS,
    IdPart,
    PassProduct,
    numbers,
    passes_since,
    phase_at,
    swept,
)
from eoscribe.schema.rules import rule
from eoscribe.stored.view import computed_once

_POLAR = 80  # degrees: nearer a pole, a record says too little about the crossing
_TIME_TOLERANCE = 30  # s
_LONGITUDE_TOLERANCE = 1  # degrees


@rule("pass-unknown", "header.pass_number", Severity.ERROR)
def unnumbered(product: PassProduct) -> str | None:
    """The cycle and pass are left out, at a time for which they cannot be worked out."""
    if product.header.cycle_number is not None and product.header.pass_number is not None:
        return None
    return (
        f"passes are numbered from their time only from {NUMBERED_FROM} to {NUMBERED_UNTIL}. Give the cycle and pass."
    )


def _renumbered(product: PassProduct, given: tuple[int, int] | int | None, part: IdPart) -> str | None:
    expected = numbers(product.header.equator_time)
    first = given[0] if isinstance(given, tuple) else given
    if first is None or expected is None or first == getattr(expected, part):
        return None
    return f"is {first}, but the time gives cycle {expected.cycle}, pass {expected.number}."


class _TrackCrossing(NamedTuple):
    """What the record nearest the equator says: the seconds by which it misses equator_time, and the longitude."""

    miss: float
    longitude: float


@computed_once
def _from_track(product: PassProduct) -> _TrackCrossing | None:
    crossing = product.header.equator_time
    usable = ~np.isnat(product.time) & (np.abs(product.lat) < _POLAR) & np.isfinite(product.lon)
    if crossing is None or not usable.any():
        return None
    nearest = np.argmin(np.where(usable, np.abs(product.lat), np.inf))
    phase = float(passes_since(crossing, product.time[nearest]))
    # Sizes alone are compared: the direction and the span have their own rules.
    gap = abs(abs(phase - round(phase)) - abs(float(phase_at(product.lat[nearest]))))
    return _TrackCrossing(gap * PASS_SECONDS, float(product.lon[nearest] - swept(phase)) % 360)


@rule("cycle-number", "header.cycle_number")
def _other_cycle(product: PassProduct) -> str | None:
    """The cycle is not that of the time. It is known until July 2020."""
    return _renumbered(product, product.header.cycle_number, "cycle")


@rule("pass-number", "header.pass_number")
def _other_pass(product: PassProduct) -> str | None:
    """The pass is not that of the time. It is known until July 2020."""
    return _renumbered(product, product.header.pass_number, "number")


@rule("equator-time", "header.equator_time")
def _other_equator_time(product: PassProduct) -> str | None:
    """The time of the crossing is more than 30 s from the track's."""
    found = _from_track(product)
    if found is None or found.miss <= _TIME_TOLERANCE:
        return None
    return f"is at least {found.miss:.0f} s from the track's crossing."


@rule("equator-longitude", "header.equator_longitude")
def _other_equator_longitude(product: PassProduct) -> str | None:
    """The longitude of the crossing is more than 1 degree from the track's."""
    given = product.header.equator_longitude
    found = _from_track(product)
    if given is None or found is None or found.miss > _TIME_TOLERANCE:
        return None
    far = abs(signed_degrees(given - found.longitude)) > _LONGITUDE_TOLERANCE
    return f"is {given:g}, but the track gives {found.longitude:.1f}." if far else None


HEADER_AGAINST_TRACK = (_other_cycle, _other_pass, _other_equator_time, _other_equator_longitude)
