"""The rules that l1r and RADS share, about the header fields by which RADS finds a pass."""

import numpy as np

from eoscribe.earth.angles import signed_degrees
from eoscribe.products.scoop.passes import PASS_SECONDS, PassHeader, PassProduct, numbers, passes_since, phase_at, swept
from eoscribe.schema.rules import rule
from eoscribe.stored.view import computed_once

_POLAR = 80  # degrees: nearer a pole, a record says too little about the crossing
_TIME_TOLERANCE = 30  # s
_LONGITUDE_TOLERANCE = 1  # degrees


def _renumbered(header: PassHeader, which: int) -> str | None:
    given = (header.cycle_number, header.pass_number)[which]
    expected = numbers(header.equator_time)
    first = given[0] if isinstance(given, tuple) else given
    if first is None or expected is None or first == expected[which]:
        return None
    return f"is {first}, but the time gives cycle {expected[0]}, pass {expected[1]}."


@computed_once
def _from_track(product: PassProduct) -> tuple[float, float] | None:
    """Return the seconds by which the record nearest the equator misses equator_time, and the longitude it gives."""
    crossing = product.header.equator_time
    usable = ~np.isnat(product.time) & (np.abs(product.lat) < _POLAR) & np.isfinite(product.lon)
    if crossing is None or not usable.any():
        return None
    nearest = np.argmin(np.where(usable, np.abs(product.lat), np.inf))
    phase = float(passes_since(crossing, product.time[nearest]))
    # Sizes alone are compared: the direction and the span have their own rules.
    gap = abs(abs(phase - round(phase)) - abs(float(phase_at(product.lat[nearest]))))
    return gap * PASS_SECONDS, float(product.lon[nearest] - swept(phase)) % 360


@rule("cycle-number", "header.cycle_number")
def other_cycle(product: PassProduct) -> str | None:
    """The cycle is not that of the time. It is known until July 2020."""
    return _renumbered(product.header, 0)


@rule("pass-number", "header.pass_number")
def other_pass(product: PassProduct) -> str | None:
    """The pass is not that of the time. It is known until July 2020."""
    return _renumbered(product.header, 1)


@rule("equator-time", "header.equator_time")
def other_equator_time(product: PassProduct) -> str | None:
    """The time of the crossing is more than 30 s from the track's."""
    found = _from_track(product)
    return f"is at least {found[0]:.0f} s from the track's crossing." if found and found[0] > _TIME_TOLERANCE else None


@rule("equator-longitude", "header.equator_longitude")
def other_equator_longitude(product: PassProduct) -> str | None:
    """The longitude of the crossing is more than 1 degree from the track's."""
    given = product.header.equator_longitude
    found = _from_track(product)
    if given is None or found is None or found[0] > _TIME_TOLERANCE:
        return None
    far = abs(signed_degrees(given - found[1])) > _LONGITUDE_TOLERANCE
    return f"is {given:g}, but the track gives {found[1]:.1f}." if far else None
