"""The weather's cloud and rain, given the height structure that a 94 GHz radar sees."""

from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from eoscribe.earth import geodesy
from eoscribe.synthetic.world.noise import RandomField, smoothstep
from eoscribe.synthetic.world.orbit import SatelliteState
from eoscribe.synthetic.world.weather import Conditions

Curtain = NDArray[Any]  # (ray, bin), in float32

_LEVEL = 400.0  # m between the heights at which the texture is drawn
_LEVELS = 45
_ASPECT = 22  # how much wider than tall a cloud's features are


@attrs.frozen(eq=False)
class Clouds:
    reflectivity: Curtain  # mm6/m3, before attenuation
    fall_speed: Curtain  # m/s, towards the ground
    extinction: Curtain  # dB/km, one way, gases included


def column(values: Any) -> Curtain:
    return np.asarray(values, np.float32)[:, None]


def linear(decibels: Any) -> Curtain:
    return np.asarray(np.exp(decibels * np.float32(np.log(10) / 10)))


def clouds(seed: int, track: SatelliteState, weather: Conditions, ground: NDArray[Any], height: Curtain) -> Clouds:
    def field(name: str, scale: float) -> Any:
        pattern = RandomField(seed, name, scale=scale, lifetime=4e4, octaves=5)
        return pattern.at(track.latitude, track.longitude, track.time)

    warmth = np.cos(np.radians(track.latitude)) ** 2
    melting = 5600 * warmth - 700
    tropopause = 9000 + 7000 * warmth
    texture = _texture(seed, track, height)
    cover = weather.cloud_cover
    cells = field("radar cells", 25e3)
    rain = weather.rain_rate * np.exp(0.5 * cells)

    # Rain below the melting level, and snow that thins out towards the top of the cloud above it.
    depth = (tropopause - melting) * (0.3 + 0.62 * np.tanh(np.sqrt(rain)))
    aloft = np.maximum(height - column(melting), 0) / column(depth)
    liquid = np.clip((column(melting) - height) / 400 + 0.5, 0, 1)
    base = column(np.minimum(12 + 9 * np.log10(rain + 1e-9), 20))
    bright_band = 12 * liquid * (1 - liquid)
    thinning = 42 * np.minimum(aloft, 2) ** 3
    storm = base - 4 * (1 - liquid) + bright_band - thinning + (1.5 + 4 * aloft.clip(0, 1)) * texture

    # Ice cloud spreads where the sky is covered, and hangs lower the thicker it is.
    amount = smoothstep(cover + 0.22 * field("radar cirrus", 400e3), 0.55, 1.3)
    middle = tropopause * (0.8 - 0.17 * amount)
    half = 500 + 0.17 * tropopause * amount
    across = np.clip((height - column(middle)) / column(half), -3, 3)
    cirrus = column(-62 + 58 * np.sqrt(amount)) - 24 * across**2 - 7 * across + 5 * texture

    # Broken low cloud, with drizzle under its thicker parts.
    low = smoothstep(cover + 0.25 * field("radar stratus", 150e3), 0.15, 0.9)
    below_top = column(ground + 1300 + 500 * low + 130 * cells) - height
    metres_per_decibel = np.where(below_top > 250, 70, 14).astype("f4")
    stratus = column(-62 + 40 * low + 5 * cells) - np.abs(below_top - 250) / metres_per_decibel

    is_air = height > column(ground)
    storm_echo, cirrus_echo, stratus_echo = (linear(np.maximum(dbz, -120)) * is_air for dbz in (storm, cirrus, stratus))
    total = storm_echo + cirrus_echo + stratus_echo
    drops = column(3.2 + 1.3 * np.tanh(rain / 3))
    ice = 0.85 * (total + 1e-9) ** 0.09
    in_storm = liquid * drops + (1 - liquid) * ice
    speed = (storm_echo * in_storm + cirrus_echo * ice + stratus_echo * 0.3) / (total + 1e-12)
    gases = column(0.1 + 0.55 * warmth) * np.exp(-np.maximum(height, 0) / 2200)
    extinction = (gases + liquid * column(0.8 * rain**0.8) + 0.02 * storm_echo * (1 - liquid)) * is_air
    return Clouds(total, speed - (0.15 + 0.5 * column(np.tanh(rain / 5))) * texture, extinction)


def _texture(seed: int, track: SatelliteState, height: Curtain) -> Curtain:
    """A standard normal field in three dimensions, which the wind's shear draws out into fall streaks."""
    levels = np.arange(_LEVELS) * _LEVEL
    up = geodesy.vertical(track.latitude, track.longitude)[:, None]
    sheared = np.array([0, 0, 1]) * (levels**2 / 2500)[:, None]
    points = up + (up * (_ASPECT * levels)[:, None] + sheared) / geodesy.MEAN_RADIUS
    seconds = geodesy.seconds_since(geodesy.EPOCH, track.time)[:, None]
    drawn = RandomField(seed, "radar texture", scale=45e3, lifetime=7200, octaves=4, gain=0.7).sample(points, seconds)

    place = np.clip(height / _LEVEL, 0, _LEVELS - 1.001)
    lower = place.astype(np.intp)
    below, above = (np.take_along_axis(drawn.astype("f4"), lower + step, axis=1) for step in (0, 1))
    return np.asarray(below + (place - np.floor(place)) * (above - below))
