"""Sea ice that advances and retreats with the seasons. The edges are rough sketches of the real ones."""

import math

import numpy as np

from eoscribe.earth import geodesy
from eoscribe.earth.geodesy import DAY, Floats
from eoscribe.synthetic.world.noise import RandomField, smoothstep

# Longitude, then the edge's distance from the equator at the end of winter and at the end of summer.
_ARCTIC = np.array(
    [
        (-170, 59, 75),  # Bering Sea
        (-150, 63, 74),
        (-120, 62, 73),
        (-85, 51, 75),  # Hudson Bay
        (-58, 52, 78),  # Labrador
        (-48, 62, 79),
        (-25, 68, 76),  # Denmark Strait
        (5, 78, 81),  # kept open by the Gulf Stream
        (35, 76, 82),
        (60, 68, 81),
        (120, 62, 79),
        (145, 48, 78),  # Sea of Okhotsk
        (165, 59, 76),
    ]
)
_ANTARCTIC = np.array(
    [
        (-150, 62, 73),
        (-80, 65, 70),
        (-50, 59, 64),  # Weddell Sea
        (0, 55, 69),
        (80, 59, 66),
        (130, 63, 65),
        (180, 64, 74),  # Ross Sea
    ]
)
# Longitude, then the latitude south of the fronts of the Ronne, Amery and Ross shelves. Between them, none.
_SHELF_FRONTS = np.array(
    [
        *((-85, 90), (-84, 76), (-62, 74.8), (-48, 77.7), (-30, 78), (-29, 90)),
        *((65, 90), (66, 68.5), (75, 69.3), (76, 90)),
        *((157, 90), (158, 77.6), (195, 78.4), (215, 77.5), (216, 90)),
    ]
)
_ARCTIC_PEAK = 68 * DAY  # into the year; the Antarctic peaks half a year later


class SeaIce:
    def __init__(self, seed: int) -> None:
        self._edge = RandomField(seed, "ice edge", scale=600e3, lifetime=20 * DAY, octaves=4)

    def concentration(self, latitude: Floats, longitude: Floats, up: Floats, seconds: Floats) -> Floats:
        northern_winter = (1 + np.cos(math.tau * (seconds - _ARCTIC_PEAK) / geodesy.YEAR)) / 2
        inside = np.where(
            latitude > 0,
            latitude - _edge(_ARCTIC, longitude, northern_winter),
            -latitude - _edge(_ANTARCTIC, longitude, 1 - northern_winter),
        )
        return smoothstep(inside + 0.8 * self._edge.sample(up, seconds), -1, 2)


def shelf_fraction(latitude: Floats, longitude: Floats) -> Floats:
    """The share of the great floating ice shelves in a cell. Processors count them as land; the land mask does not."""
    return smoothstep(-latitude - np.interp(longitude, _SHELF_FRONTS[:, 0], _SHELF_FRONTS[:, 1], period=360), -0.4, 0.4)


def _edge(table: Floats, longitude: Floats, winter: Floats) -> Floats:
    widest, narrowest = (np.interp(longitude, table[:, 0], edge, period=360) for edge in table.T[1:])
    return np.asarray(narrowest + winter * (widest - narrowest))
