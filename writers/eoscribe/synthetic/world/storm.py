"""A tropical cyclone that a user asks for. It stands still, so every pass over its place finds it there."""

import math

import attrs
import numpy as np

from eoscribe.earth import geodesy
from eoscribe.earth.geodesy import Floats
from eoscribe.synthetic.world.noise import smoothstep

_EYEWALL = 55e3  # radius of the strongest wind
_REACH = 16  # in such radii; the storm has no effect beyond it
_INFLOW = math.radians(20)  # friction turns the surface wind towards the centre
_PEAKEDNESS = 1.4  # Holland's B
# A model's grid makes a storm weaker and wider.
_FORECAST_SHARE = 0.7
_FORECAST_WIDENING = 1.5


@attrs.frozen(kw_only=True, eq=False)
class Effects:
    """A storm at some points. Winds are Earth-fixed vectors."""

    share: Floats  # 1 where it has replaced the weather, and 0 beyond its reach
    wind: Floats
    model_wind: Floats
    rain_rate: Floats
    cloud_cover: Floats
    wave_height: Floats
    pressure_drop: Floats  # hPa


@attrs.frozen
class Storm:
    """Its centre, and its peak wind in m/s."""

    latitude: float
    longitude: float
    speed: float

    def effects(self, up: Floats, showers: Floats) -> Effects:
        """`showers` is a standard normal field, which breaks the rain bands into cells."""
        centre = geodesy.vertical(self.latitude, self.longitude)
        east, north = geodesy.horizontal(self.latitude, self.longitude)
        turn = math.copysign(1, self.latitude)
        radius = np.maximum(np.linalg.norm(centre - up, axis=1) * geodesy.MEAN_RADIUS / _EYEWALL, 1e-3)
        across = np.cross(centre, up)
        across /= np.maximum(np.linalg.norm(across, axis=1, keepdims=True), 1e-12)
        spiral = math.cos(_INFLOW) * turn * across + math.sin(_INFLOW) * np.cross(up, across)

        # Two arms wind inwards with the flow.
        azimuth = turn * np.arctan2(geodesy.dot(up, north), geodesy.dot(up, east))
        arms = smoothstep(np.cos(2 * (azimuth + 2.4 * np.log(radius))) + 0.25 * showers, 0.35, 1.1)
        bands = arms * smoothstep(radius, 1.4, 2.2) * smoothstep(radius, 9, 4)
        eyewall = smoothstep(radius, 0.5, 0.85) * smoothstep(radius, 1.6, 1.1)
        rain = (1 + 0.006 * self.speed**2) * (eyewall + 0.4 * bands) * np.exp(0.15 * showers)
        sea = self.speed * _holland(np.maximum(radius, 1))  # waves run on into the eye
        return Effects(
            share=smoothstep(radius, _REACH, 2),
            wind=(self.speed * _holland(radius))[:, None] * spiral,
            model_wind=(_FORECAST_SHARE * self.speed * _holland(radius / _FORECAST_WIDENING))[:, None] * spiral,
            rain_rate=rain,
            cloud_cover=smoothstep(radius, 0.25, 0.7) * np.maximum(smoothstep(radius, 11, 5), 0.3),
            wave_height=14 * np.tanh(sea / 45),
            pressure_drop=0.022 * self.speed**2 * (1 - np.exp(-(radius**-_PEAKEDNESS))),
        )


def _holland(radius: Floats) -> Floats:
    """Holland's wind profile of 1980, as a share of the peak."""
    scaled = radius**-_PEAKEDNESS
    return np.asarray(np.sqrt(scaled * np.exp(1 - scaled)))
