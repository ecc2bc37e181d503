"""Invented terrain behind the real coastlines."""

import numpy as np
from numpy.typing import ArrayLike

from eoscribe.earth.coastlines import is_land, land_fraction
from eoscribe.earth.geodesy import Floats
from eoscribe.synthetic.world.noise import RandomField, smoothstep


def terrain_height(latitude: ArrayLike, longitude: ArrayLike) -> Floats:
    """Metres above sea level: 0 at sea, rising from the coast to plains and ranges.

    The relief is invented. It is the same for every seed, and its mountains are not where the real ones are.
    """
    ranges = smoothstep(RandomField(0, "ranges", scale=1200e3, octaves=3).at(latitude, longitude), 0, 2.2)
    peaks = smoothstep(RandomField(0, "peaks", scale=90e3, octaves=6).at(latitude, longitude), -3, 3)
    inland = smoothstep(land_fraction(latitude, longitude, 60e3), 0.4, 1)
    return np.where(is_land(latitude, longitude), 2 + inland * (100 + 400 * peaks) * (1 + 9 * ranges), 0.0)
