"""Wind, rain, cloud, waves and ice as functions of place and time alone, so that all missions see the same."""

import math

import attrs
import numpy as np
from numpy.typing import ArrayLike

from eoscribe.earth import geodesy
from eoscribe.earth.geodesy import DAY, Floats, TimeOrTimes
from eoscribe.synthetic.world.cyclones import Cyclones
from eoscribe.synthetic.world.gridded_wind import GriddedWind
from eoscribe.synthetic.world.ice import SeaIce
from eoscribe.synthetic.world.noise import RandomField, smoothstep
from eoscribe.synthetic.world.storm import Storm

_HOUR = 3600.0
_BLOCK = 16_384  # points worked on at once, so that the temporary arrays stay in the processor's cache
_NORTHERN_SUMMER = 210 * DAY  # into the year
_FORECAST_LAG = 2 * _HOUR  # the model has its cyclones where they were this long ago


@attrs.frozen(eq=False)
class Wind:
    """A wind at 10 m, in m/s."""

    east: Floats
    north: Floats

    @property
    def speed(self) -> Floats:
        return np.hypot(self.east, self.north)

    @property
    def direction(self) -> Floats:
        """The bearing towards which it blows, as oceanographers give it. Meteorologists add 180 degrees."""
        return geodesy.bearing(self.east, self.north)


@attrs.frozen(kw_only=True, eq=False)
class Conditions:
    """The weather at some points. It takes no notice of land: mask the waves and the ice there."""

    wind: Wind  # the truth
    model_wind: Wind  # a forecast of it: smoother, a little late, and with errors of its own
    rain_rate: Floats  # mm/h, exactly 0 in most places
    cloud_cover: Floats  # 0 to 1
    ice_concentration: Floats  # 0 to 1
    wave_height: Floats  # significant height of wind sea and swell together
    pressure_drop: Floats  # hPa, in a storm that was asked for


class _VectorField:
    """Three random fields as one Earth-fixed vector. Eastward and northward fields would tear at the poles."""

    def __init__(self, seed: int, name: str, *, scale: float, lifetime: float, octaves: int, gain: float) -> None:
        self._components = [
            RandomField(seed, f"{name} {axis}", scale=scale, lifetime=lifetime, octaves=octaves, gain=gain)
            for axis in "xyz"
        ]

    def sample(self, up: Floats, seconds: Floats) -> Floats:
        return np.stack([component.sample(up, seconds) for component in self._components], axis=-1)


class Weather:
    """The atmosphere and the sea surface of the world that a seed fixes.

    A user's `wind` takes the place of its own, and a `storm` lies on top of either.
    """

    def __init__(self, seed: int = 0, storm: Storm | None = None, wind: GriddedWind | None = None) -> None:
        self._storm = storm
        self._wind = wind
        self._cyclones = Cyclones(seed)
        self._ice = SeaIce(seed)
        self._synoptic = _VectorField(seed, "synoptic", scale=1500e3, lifetime=4 * DAY, octaves=3, gain=0.6)
        self._bands = _VectorField(seed, "bands", scale=260e3, lifetime=DAY, octaves=1, gain=1)
        self._mesoscale = _VectorField(seed, "mesoscale", scale=130e3, lifetime=8 * _HOUR, octaves=2, gain=0.65)
        self._model_error = _VectorField(seed, "model error", scale=350e3, lifetime=DAY, octaves=1, gain=1)
        self._air_mass = RandomField(seed, "air mass", scale=2200e3, lifetime=4 * DAY, octaves=4, gain=0.35)
        self._moisture = RandomField(seed, "moisture", scale=700e3, lifetime=2 * DAY, octaves=2)
        self._showers = RandomField(seed, "showers", scale=110e3, lifetime=5 * _HOUR, octaves=3, gain=0.7)
        self._swell = RandomField(seed, "swell", scale=2000e3, lifetime=4 * DAY, octaves=2, gain=0.4)

    def at(self, latitude: ArrayLike, longitude: ArrayLike, time: TimeOrTimes) -> Conditions:
        """The conditions at each point. For a swath, pass its row times as `swath.time[:, None]`."""
        points = np.broadcast_arrays(*geodesy.places(latitude, longitude), geodesy.seconds_since(geodesy.EPOCH, time))
        lat, lon, seconds = (coordinate.ravel() for coordinate in points)
        blocks = (slice(start, start + _BLOCK) for start in range(0, max(lat.size, 1), _BLOCK))
        given = self._wind.at(lat, lon, seconds).T if self._wind else np.zeros((lat.size, 0))
        parts = [self._fields(lat[block], lon[block], seconds[block], given[block]) for block in blocks]
        fields = np.concatenate(parts, axis=1)
        u, v, model_u, model_v, rain, cloud, ice, waves, drop = (field.reshape(points[0].shape) for field in fields)
        return Conditions(
            wind=Wind(u, v),
            model_wind=Wind(model_u, model_v),
            rain_rate=rain,
            cloud_cover=cloud,
            ice_concentration=ice,
            wave_height=waves,
            pressure_drop=drop,
        )

    def _fields(self, latitude: Floats, longitude: Floats, seconds: Floats, given: Floats) -> Floats:
        """Return the arrays of `Conditions`, stacked. `given` has the user's eastward and northward wind, if any."""
        up = geodesy.vertical(latitude, longitude)
        east, north = geodesy.horizontal(latitude, longitude)
        belt = _belt_latitude(latitude, seconds)
        extratropical = smoothstep(np.abs(belt), 12, 42)

        # What truth and forecast share: the climate, and the highs and troughs that disturb it.
        synoptic = self._synoptic.sample(up, seconds)
        zonal, meridional = _climate(belt)
        shared = zonal[:, None] * east + meridional[:, None] * north + (1.9 + 1.6 * extratropical)[:, None] * synoptic

        # Small features are drawn out into streaks by the large flow, as dye is by a current.
        stirred = _bend(up, synoptic, 170e3)
        bands = (0.7 + 0.4 * extratropical)[:, None] * self._bands.sample(stirred, seconds)

        # A front is where one air mass meets another, and the wind veers within a cell or two.
        air_mass = self._air_mass.sample(up, seconds)
        veer = (0.6 + 1.6 * extratropical)[:, None] * np.cross(up, np.tanh(synoptic[:, ::-1]))
        front = np.exp(-((air_mass / 0.12) ** 2)) * extratropical

        # Cyclones are bent too, or they would be perfect circles.
        bent = _bend(up, synoptic, 70e3)
        cyclones, storminess = self._cyclones.sample(bent, seconds)
        late_cyclones, _ = self._cyclones.sample(bent, seconds - _FORECAST_LAG)

        # Rising air brings cloud, rain and gusts together; under the subtropical highs the wind is steady.
        ascent = (
            0.7 * self._moisture.sample(up, seconds)
            + 1.3 * _bell(belt, 0, 7)
            - 0.6 * _bell(np.abs(belt), 22, 10)
            + 1.5 * np.tanh(storminess)
            + 0.8 * front
        )
        gustiness = 0.45 + 0.9 * smoothstep(ascent, -0.5, 2)
        gusts = gustiness[:, None] * self._mesoscale.sample(stirred, seconds)
        wind = shared + bands + cyclones + np.tanh(air_mass / 0.04)[:, None] * veer + gusts
        model = shared + 0.8 * bands + 0.92 * late_cyclones + np.tanh(air_mass / 0.15 - 0.5)[:, None] * veer
        lasting = shared + cyclones  # waves take hours to grow, so they ignore gusts and fronts
        if self._wind:
            wind = given[:, :1] * east + given[:, 1:] * north
            lasting = wind.copy()
            model = wind - gusts
        model += 0.75 * self._model_error.sample(up, seconds)

        showers = self._showers.sample(stirred, seconds)
        condensation = ascent + 0.65 * showers
        rain = (7 - 4 * extratropical) * np.maximum(condensation - 1.7, 0) ** 1.5
        cloud = smoothstep(condensation + 0.5 * extratropical, -1.0, 0.9)

        ice = self._ice.concentration(latitude, longitude, up, seconds)
        lasting_speed = np.hypot(geodesy.dot(lasting, east), geodesy.dot(lasting, north))
        swell = (1.4 + 0.7 * extratropical) * np.exp(0.2 * self._swell.sample(up, seconds))
        waves = np.hypot(_wind_sea(lasting_speed), swell)

        drop = np.zeros(rain.shape)
        if self._storm:
            storm = self._storm.effects(up, showers)
            wind += storm.share[:, None] * (storm.wind - wind)
            model += storm.share[:, None] * (storm.model_wind - model)
            rain += storm.share * (storm.rain_rate - rain)
            cloud += storm.share * (storm.cloud_cover - cloud)
            waves += storm.share * (storm.wave_height - waves)
            drop += storm.share * storm.pressure_drop

        components = [geodesy.dot(vector, axis) for vector in (wind, model) for axis in (east, north)]
        return np.stack([*components, rain, cloud, ice, waves * (1 - 0.95 * ice), drop])


def _belt_latitude(latitude: Floats, seconds: Floats) -> Floats:
    """Latitude counted from the doldrums, which follow the sun and take the other wind belts with them."""
    doldrums = 3 + 5 * np.cos(math.tau * (seconds - _NORTHERN_SUMMER) / geodesy.YEAR)
    return np.asarray(latitude - doldrums * np.cos(np.radians(latitude)) ** 2)


def _climate(belt: Floats) -> tuple[Floats, Floats]:
    """The mean eastward and northward wind. Both vanish at the poles, where they would have no direction."""
    poleward = np.abs(belt)
    trades = smoothstep(poleward, -10, 10) * smoothstep(poleward, 36, 22)
    # With no continent in their way, the southern westerlies are the stronger and reach the ice.
    northern = 0.65 * smoothstep(poleward, 72, 52)
    southern = 1.08 * smoothstep(poleward, 76, 58)
    westerlies = smoothstep(poleward, 27, 40) * np.where(belt > 0, northern, southern)
    polar_easterlies = smoothstep(poleward, 62, 72) * smoothstep(poleward, 90, 75)
    zonal = -6.5 * trades + 6.6 * westerlies - 2.5 * polar_easterlies
    meridional = np.tanh(belt / 3) * (1.2 * westerlies - 3.2 * trades)
    return zonal, meridional


def _bend(up: Floats, flow: Floats, distance: float) -> Floats:
    """Move each point along the surface, by about `distance` for each unit of `flow`."""
    moved = up + distance / geodesy.MEAN_RADIUS * np.cross(up, flow)
    return np.asarray(moved / np.linalg.norm(moved, axis=1, keepdims=True))


def _wind_sea(speed: Floats) -> Floats:
    """Wave height grows as the square of the wind, until storms pass too quickly to raise a full sea."""
    return np.asarray(0.025 * speed**2 / np.hypot(1, speed / 22))


def _bell(value: Floats, centre: float, width: float) -> Floats:
    return np.asarray(np.exp(-(((value - centre) / width) ** 2)))
