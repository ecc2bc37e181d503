"""What lies below the altimeter, and what delays its pulses. Every value depends on place, time and seed alone."""

import math
from typing import cast

import attrs
import numpy as np
from numpy.typing import NDArray

from eoscribe.earth import coastlines, geodesy
from eoscribe.earth.geodesy import DAY, Floats, Times
from eoscribe.products.scoop.common import GATE_WIDTH, REFERENCE_GATE
from eoscribe.products.scoop.flags import ScoopSurface
from eoscribe.products.scoop.passes import NUMBERED_FROM, nominal_numbers
from eoscribe.synthetic.generators import WeatherRequest
from eoscribe.synthetic.world import terrain
from eoscribe.synthetic.world.noise import RandomField, random_numbers
from eoscribe.synthetic.world.orbit import CRYOSAT_2, SatelliteState
from eoscribe.synthetic.world.weather import Conditions

# Cycle 49, pass 102, like the specification's examples: down the Tyrrhenian Sea to the Tunisian coast.
START = "2013-12-31T21:50:30"
STEP = 0.0477  # s between echoes
RECORDS = 86  # of twenty echoes, in a granule
HIGHEST_WAVES = 14.0  # m
FIRST_CYCLE = 4  # RADS has no earlier one
_LAST_CYCLE = 999  # a name has three digits
_CYCLES_A_YEAR = 13

_HOUR = 3600.0
_LUNAR_TIDE = 12.4206 * _HOUR
_FORTNIGHT = 13.66 * DAY
_CHANDLER = 433 * DAY


@attrs.frozen
class Pass:
    cycle: int
    number: int
    time: np.datetime64  # of the equator crossing
    longitude: float


def pass_at(time: np.datetime64) -> Pass:
    """The pass that a time lies in. Where the mission's numbers end, those of its first year repeat."""
    ahead = geodesy.after(time, CRYOSAT_2.period / 4)
    crossing = max((CRYOSAT_2.crossing_before(ahead, descending=down) for down in (False, True)), key=lambda c: c.time)
    cycle, number = nominal_numbers(crossing.time)
    if crossing.time < NUMBERED_FROM or cycle > _LAST_CYCLE:
        cycle = FIRST_CYCLE + (cycle - FIRST_CYCLE) % _CYCLES_A_YEAR
    return Pass(cycle, number, crossing.time, crossing.longitude)


class Scene:
    """The truth at each of some times. Corrections are in metres, to be added to the range, under their L2 names."""

    def __init__(self, request: WeatherRequest, times: Times) -> None:
        self.request = request
        self.seed = request.seed
        self.track: SatelliteState = CRYOSAT_2.track(times)
        self.seconds = geodesy.seconds_since(geodesy.EPOCH, times)
        lat = self.track.latitude
        lon = self.track.longitude
        self._up = geodesy.vertical(lat, lon)
        self.weather: Conditions = request.weather.at(lat, lon, times)

        self.on_land = coastlines.is_land(lat, lon)
        self.terrain = terrain.terrain_height(lat, lon)
        self.geoid = 45 * self.pattern("geoid", 2500e3, octaves=6, gain=0.4, seed=0)
        self.mean_sea = self.geoid + 0.9 * self.pattern("currents", 2000e3, seed=0)
        self.anomaly = 0.25 * self.pattern("eddies", 180e3, 40 * DAY, octaves=3)
        self.sea_state_bias = -0.035 * self.swh
        self.corrections = self._atmosphere() | self._tides()

    def pattern(
        self,
        name: str,
        scale: float,
        lifetime: float = math.inf,
        *,
        octaves: int = 1,
        gain: float = 0.6,
        seed: int | None = None,
    ) -> Floats:
        """A smooth field along the track, strictly between -1 and 1."""
        if seed is None:
            seed = self.seed
        field = RandomField(seed, name, scale=scale, lifetime=lifetime, octaves=octaves, gain=gain)
        return np.tanh(0.6 * field.sample(self._up, self.seconds))

    @property
    def processed(self) -> np.datetime64:
        """When the ground segment would have made the product."""
        return cast(np.datetime64, geodesy.after(self.track.time.flat[-1], DAY).astype("M8[s]"))

    def random(self, name: str) -> np.random.Generator:
        return random_numbers(self.seed, f"{name} {self.track.time.flat[0]}")

    def noise(self, name: str, spread: Floats | float) -> Floats:
        return np.asarray(self.random(name).standard_normal(self.seconds.shape).clip(-3.5, 3.5) * spread)

    def full(self, value: float) -> Floats:
        return np.full(self.seconds.shape, value)

    @property
    def surface(self) -> NDArray[np.int64]:
        antarctica = self.track.latitude < -62
        greenland = (self.track.latitude > 66) & (np.abs(self.track.longitude + 42) < 14)
        ashore = np.where(antarctica | greenland, ScoopSurface.CONTINENTAL_ICE, ScoopSurface.LAND)
        return np.where(self.on_land, ashore, ScoopSurface.OPEN_OCEAN)

    @property
    def swh(self) -> Floats:
        """On land, the roughness that widens an echo as waves do."""
        return np.where(self.on_land, 6.0, np.clip(self.weather.wave_height, 0.3, HIGHEST_WAVES))

    @property
    def waves(self) -> Floats:
        """The wave height that a product reports: none on land."""
        return np.where(self.on_land, np.nan, self.swh)

    @property
    def sigma0(self) -> Floats:
        """At nadir, in dB: a calm sea is a mirror."""
        return np.where(self.on_land, 8.0, 10 * np.log10(0.43 / (0.009 + 0.0036 * self.weather.wind.speed)))

    @property
    def range(self) -> Floats:
        """What a perfect retracker would find."""
        height = self.mean_sea + np.where(self.on_land, self.terrain, self.anomaly + self.sea_state_bias)
        applied = sum(values for name, values in self.corrections.items() if name != "mod_iono")
        return np.asarray(self.track.altitude - height - applied)

    @property
    def epoch(self) -> Floats:
        """The gate at which the tracker holds the surface, give or take its lag."""
        return 34 + 1.5 * np.sin(self.seconds / 1.7) + 0.6 * np.sin(self.seconds / 0.43)

    @property
    def tracker_range(self) -> Floats:
        return self.range - (self.epoch - REFERENCE_GATE) * GATE_WIDTH

    @property
    def agc(self) -> Floats:
        return np.rint(self.sigma0 + 18)

    @property
    def uso(self) -> Floats:
        """The oscillator's relative error."""
        return 4e-9 + 1e-9 * np.sin(self.seconds / (200 * DAY))

    @property
    def attitude(self) -> tuple[Floats, Floats, Floats]:
        """Pitch, roll and yaw, in degrees."""
        angle = np.radians(self.track.argument_of_latitude)
        return -0.05 + 0.02 * np.sin(angle), 0.08 + 0.03 * np.cos(2 * angle), 0.1 * np.sin(angle + 1)

    @property
    def far_inland(self) -> NDArray[np.bool_]:
        """Where neither radiometers nor coastal stations see the water vapour."""
        return coastlines.land_fraction(self.track.latitude, self.track.longitude, 50e3) > 0.95

    @property
    def wet_estimate(self) -> Floats:
        """The wet troposphere correction from observations, or else the model's."""
        change = 0.08 * self.pattern("vapour error", 120e3, DAY / 4, octaves=2)
        return np.asarray(self.corrections["wet_tropo"] * (1 + np.where(self.far_inland, 0, change)))

    def _atmosphere(self) -> dict[str, Floats]:
        pressure = 1013.3 + 11 * self.pattern("pressure", 1500e3, 4 * DAY, octaves=2) - self.weather.pressure_drop
        humidity = 0.6 + 0.25 * self.pattern("vapour", 500e3, 2 * DAY, octaves=4) + 0.15 * self.weather.cloud_cover
        tropical = np.cos(np.radians(self.track.latitude))
        afternoon = np.cos(math.tau * (self.seconds / DAY + self.track.longitude / 360 - 14 / 24))
        iono = -0.09 - 0.022 * afternoon * tropical
        return {
            "dry_tropo": -0.002277 * pressure * np.exp(-np.minimum(self.terrain, 2200) / 8400),
            "wet_tropo": -(0.04 + 0.4 * tropical**4) * humidity * np.exp(-self.terrain / 2000),
            "inv_baro": -0.009948 * (pressure - 1013.3),
            "dyn_atm": 0.035 * self.pattern("surge", 800e3, DAY),
            "gim_iono": iono + 0.006 * self.pattern("ionosphere", 2000e3, 6 * _HOUR),
            "mod_iono": iono,
        }

    def _tides(self) -> dict[str, Floats]:
        lat = np.radians(self.track.latitude)
        lon = np.radians(self.track.longitude)
        moon = math.tau * self.seconds / _LUNAR_TIDE
        in_phase = self.pattern("tide cos", 2500e3, seed=0)
        quadrature = self.pattern("tide sin", 2500e3, seed=0)
        ocean = 0.34 * (np.cos(moon) * in_phase + np.sin(moon) * quadrature)
        return {
            "oc_eq_tide": ocean,
            "long_tide": 0.012 * (1 - 3 * np.sin(lat) ** 2) * np.cos(math.tau * self.seconds / _FORTNIGHT),
            "oc_load_tide": -0.035 * ocean,
            "sol_earth_tide": 0.24 * np.cos(lat) ** 2 * np.cos(moon + 2 * lon),
            "geo_polar_tide": 0.012 * np.sin(2 * lat) * np.cos(math.tau * self.seconds / _CHANDLER - lon),
        }
