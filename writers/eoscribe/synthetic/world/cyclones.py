"""Cyclones that form, travel and fill, one after another, for ever."""

import math

import attrs
import numpy as np

from eoscribe.earth import geodesy
from eoscribe.earth.geodesy import DAY, Floats
from eoscribe.synthetic.world.noise import random_numbers, smoothstep

_GENERATIONS = 1009  # of one family before its storms repeat, which takes over ten years
_REACH = 4.5  # in core radii; a storm has no effect beyond it
_INFLOW = math.radians(18)  # friction turns the surface wind towards the centre


@attrs.frozen(kw_only=True)
class _Kind:
    """The ranges from which a storm is drawn."""

    families: int  # how many are alive at once in each hemisphere
    latitude: tuple[float, float]  # in mid-life
    core: tuple[float, float]  # radius of the strongest wind
    speed: tuple[float, float]  # m/s, of that wind at the storm's peak
    eastward: float  # m/s
    poleward: float  # m/s


_DEPRESSION = _Kind(families=7, latitude=(40, 66), core=(250e3, 550e3), speed=(6, 14), eastward=8, poleward=2)
_TROPICAL = _Kind(families=1, latitude=(13, 23), core=(70e3, 140e3), speed=(12, 32), eastward=-4, poleward=1.5)


class _Family:
    """A succession of storms: each is born, somewhere else, as the one before dies."""

    def __init__(self, kind: _Kind, hemisphere: int, random: np.random.Generator) -> None:
        self._hemisphere = hemisphere
        self._lifetime = random.uniform(4, 7) * DAY
        self._birth = random.uniform(0, self._lifetime)
        latitude = hemisphere * random.uniform(*kind.latitude, _GENERATIONS)
        longitude = random.uniform(-180, 180, _GENERATIONS)
        east, north = geodesy.horizontal(latitude, longitude)
        self._midpoint = geodesy.vertical(latitude, longitude)
        self._path = (kind.eastward * east + hemisphere * kind.poleward * north) * self._lifetime / geodesy.MEAN_RADIUS
        self._core = random.uniform(*kind.core, _GENERATIONS) / geodesy.MEAN_RADIUS
        self._speed = random.uniform(*kind.speed, _GENERATIONS)

    def add_to(self, wind: Floats, storminess: Floats, up: Floats, seconds: Floats) -> None:
        lives = (seconds - self._birth) / self._lifetime
        generation = np.floor(lives)
        storm = generation.astype(np.int64) % _GENERATIONS
        age = lives - generation

        # Most of the globe is out of the storm's reach all its life, and is spared the rest of the work.
        reach = _REACH * self._core + np.linalg.norm(self._path, axis=1) / 2
        near = np.flatnonzero(geodesy.dot(up, self._midpoint.take(storm, axis=0)) > (1 - reach**2 / 2).take(storm))
        storm = storm[near]
        age = age[near]
        up = up[near]

        centre = self._midpoint[storm] + (age - 0.5)[:, None] * self._path[storm]
        centre /= np.linalg.norm(centre, axis=1, keepdims=True)
        inward = (centre - up) / self._core[storm, None]
        distance = np.linalg.norm(inward, axis=1)
        strength = self._speed[storm] * np.sin(math.pi * age) ** 2 * smoothstep(distance, _REACH, 1)
        spiral = math.cos(_INFLOW) * self._hemisphere * np.cross(inward, up) + math.sin(_INFLOW) * inward
        wind[near] += (2 * strength / (1 + distance**2))[:, None] * spiral
        storminess[near] += strength / 15 / (1 + distance**2 / 4)


class Cyclones:
    def __init__(self, seed: int) -> None:
        random = random_numbers(seed, "cyclones")
        self._families = [
            _Family(kind, hemisphere, random)
            for kind in (_DEPRESSION, _TROPICAL)
            for hemisphere in (1, -1)
            for _ in range(kind.families)
        ]

    def sample(self, up: Floats, seconds: Floats) -> tuple[Floats, Floats]:
        """For a flat list of points: the Earth-fixed wind, and a storminess that is about 1 inside a deep low."""
        wind = np.zeros(up.shape)
        storminess = np.zeros(seconds.shape)
        for family in self._families:
            family.add_to(wind, storminess, up, seconds)
        return wind, storminess
