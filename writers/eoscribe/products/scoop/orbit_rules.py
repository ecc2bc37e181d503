"""The rules that tie an altimeter's range, its altitude and their rates together."""

import numpy as np

from eoscribe.common.arrays import Array, Mask, in_seconds
from eoscribe.earth.geodesy import geodetic
from eoscribe.schema.product import Product
from eoscribe.schema.rules import Rule, rule

_SURFACES = (-600, 9000)  # m above the ellipsoid, with room for the tracker's window
_RATE_SLACK = 2  # m/s


def orbit_rules(time: str, altitude: str, rate: str, distance: str) -> tuple[Rule, ...]:
    """Declare the rules for the fields of the time, the altitude, its rate, and the range."""

    @rule("surface-height", distance)
    def surface_height(product: Product) -> Mask | None:
        """The altitude less the range is not the height of any surface on Earth."""
        above = getattr(product, altitude)
        measured = getattr(product, distance)
        if above is None or measured is None:
            return None
        return np.asarray((above - measured < _SURFACES[0]) | (above - measured > _SURFACES[1]))

    @rule("altitude-rate", rate)
    def altitude_rate(product: Product) -> bool:
        """The rate is mostly more than 2 m/s from that at which the altitude changes."""
        above = getattr(product, altitude)
        stated = getattr(product, rate)
        if above is None or stated is None:
            return False
        seconds = np.diff(in_seconds(getattr(product, time)).reshape(-1))
        gaps = np.abs(np.diff(above.reshape(-1)) / seconds - stated.reshape(-1)[1:])[(seconds > 0) & (seconds < 2)]
        return bool(np.count_nonzero(gaps > _RATE_SLACK) > np.count_nonzero(gaps <= _RATE_SLACK))

    return surface_height, altitude_rate


def off_position(altitude: Array, *position: Array) -> Mask:
    """Return where an altitude is more than 100 m from that of an Earth-fixed x, y and z."""
    return np.asarray(np.abs(geodetic(np.stack(position, axis=-1).astype(np.float64))[2] - altitude) > 100)
