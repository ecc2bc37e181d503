"""What a scatterometer sees along a swath, and the winds that its processor would report.

The winds are the truth with a retrieval's errors; they are not inverted from the backscatter.
Arrays are (row, cell), with a last axis for the beams or the ambiguities where they have one.
"""

from collections.abc import Callable
from typing import Literal

import attrs
import numpy as np
from numpy.typing import NDArray

from eoscribe.common.arrays import Mask
from eoscribe.earth.coastlines import land_fraction
from eoscribe.earth.geodesy import Floats, Times
from eoscribe.synthetic.generators import WeatherRequest
from eoscribe.synthetic.world import backscatter, surfaces
from eoscribe.synthetic.world.ice import shelf_fraction
from eoscribe.synthetic.world.noise import RandomField, random_numbers, smoothstep
from eoscribe.synthetic.world.overpass import Flight
from eoscribe.synthetic.world.swath import Scatterometer, Swath
from eoscribe.synthetic.world.weather import Conditions

RANKS = 4
MOST_LAND = 0.02  # of a footprint, for a wind to be retrieved
LEAST_ICE = 0.15  # concentration at which a cell counts as ice
LARGE_RESIDUAL = 18.0  # beyond which quality control rejects a wind
_FASTEST = 50.0  # m/s that every format holds; only a wind that was asked for may exceed it

Draw = Callable[[str], np.random.Generator]


@attrs.frozen(kw_only=True)
class Radar:
    """How an instrument measures. The defaults suit a C-band one with 25 km cells."""

    geometry: Scatterometer
    band: surfaces.Band = "C"
    polarisations: tuple[Literal["VV", "HH"], ...] = ()  # of each beam; C band is always VV
    footprint: float = 50e3  # radius within which land spoils a cell
    kp: float = 0.025  # relative noise of a strong echo
    noise_floor: float = 4e-5  # linear sigma0 that noise adds to the deviation of any echo
    extra_ambiguities: float = 0.04  # share of cells with more than two solutions
    skill: float = 0.7  # share of cells in which the first rank is the right one

    def flight(self, request: WeatherRequest) -> Flight:
        """One orbit, unless the request says how many rows."""
        return self.geometry.flight(request.orbit, request.rows)


@attrs.frozen(kw_only=True, eq=False)
class Ambiguities:
    """The solutions by rank, best fit first, with NaN in the empty slots."""

    speed: Floats  # in steps of 0.01 m/s, so that flags made from it agree with any file
    direction: Floats  # towards
    residual: Floats  # squared distance to the model function, about 1 for a good fit; it rises with the rank
    selected: NDArray[np.int64]  # counts from 0; 0 where there is no wind

    @property
    def count(self) -> NDArray[np.int64]:
        return np.asarray(np.isfinite(self.speed).sum(axis=-1))

    @property
    def probability(self) -> Floats:
        """Of each solution, from the residuals. A cell's add up to 1, and none is 0."""
        weight = np.exp(-np.minimum(self.residual - self.residual[..., :1], 40) / 2)
        return np.asarray(weight / np.nansum(weight, axis=-1, keepdims=True))

    def of_selected(self, ranked: Floats) -> Floats:
        return np.take_along_axis(ranked, self.selected[..., None], axis=-1)[..., 0]


@attrs.frozen(kw_only=True, eq=False)
class Scene:
    swath: Swath
    weather: Conditions  # the true and the model wind, and the rain rate
    land_fraction: Floats
    ice: Mask  # never where land alone rules out a wind
    ice_probability: Floats  # over 0.5 exactly where `ice`; NaN on land and in warm seas
    ice_age: Floats  # dB; NaN likewise
    sigma0: Floats  # measured, linear and positive
    kp: Floats  # its relative deviation, such as 0.03
    attenuation: Floats  # dB; `sigma0` is corrected for all of it but the rain's share
    ambiguities: Ambiguities
    draw: Draw  # `draw("purpose")` gives further random numbers that belong to this seed and start

    @property
    def row_times(self) -> Times:
        """In whole seconds, with the fraction cut off."""
        return self.swath.time.astype("M8[s]")

    @property
    def land(self) -> Mask:
        """Some of the footprint is land. Up to `MOST_LAND`, the cell still has a wind."""
        return self.land_fraction > 0

    @property
    def too_much_land(self) -> Mask:
        return self.land_fraction > MOST_LAND

    @property
    def has_wind(self) -> Mask:
        return ~self.too_much_land & ~self.ice

    @property
    def rain(self) -> Mask:
        """Enough rain falls on a cell with a wind for a Ku-band processor to notice."""
        return self.has_wind & (self.weather.rain_rate > 0.2)

    @property
    def speed(self) -> Floats:
        """Of the selected wind; NaN where there is none, as are `direction` and `residual`."""
        return self.ambiguities.of_selected(self.ambiguities.speed)

    @property
    def direction(self) -> Floats:
        return self.ambiguities.of_selected(self.ambiguities.direction)

    @property
    def residual(self) -> Floats:
        return self.ambiguities.of_selected(self.ambiguities.residual)

    @property
    def rejected(self) -> Mask:
        """The wind fits the backscatter too badly to pass quality control."""
        return self.residual > LARGE_RESIDUAL

    @property
    def far_from_model(self) -> Mask:
        """The wind is so unlike the forecast that variational quality control would refuse it."""
        towards = np.radians(self.direction)
        model = self.weather.model_wind
        return np.hypot(self.speed * np.sin(towards) - model.east, self.speed * np.cos(towards) - model.north) > 6.5


def observe(request: WeatherRequest, radar: Radar) -> Scene:
    """The scene is fixed by the arguments, so two products of one swath agree."""
    swath = radar.geometry.swath(request.orbit, request.start, radar.flight(request).rows)

    def draw(purpose: str) -> np.random.Generator:
        return random_numbers(request.seed, f"{purpose} {swath.time[0]}")

    weather = request.weather.at(swath.latitude, swath.longitude, swath.time[:, None])
    land = _land_seen(swath, radar)
    at_sea = land <= MOST_LAND
    ice = at_sea & (weather.ice_concentration > LEAST_ICE)
    brightness = surfaces.ice_brightness(swath.latitude, swath.longitude)

    attenuation = surfaces.attenuation(weather.rain_rate, weather.cloud_cover, swath.incidence, radar.band)
    dry = surfaces.attenuation(0 * weather.rain_rate, weather.cloud_cover, swath.incidence, radar.band)
    echo = _surface_sigma0(swath, weather, land, brightness, radar) * 10 ** ((dry - attenuation) / 10)
    echo += surfaces.rain_sigma0(weather.rain_rate, radar.band)
    kp = np.minimum(np.hypot(radar.kp, radar.noise_floor / echo), 0.4)

    cold = at_sea & (ice | (np.abs(swath.latitude) > 44))
    open_water = 13 * np.log10(np.maximum(weather.wind.speed, 0.5) / 15)
    return Scene(
        swath=swath,
        weather=weather,
        land_fraction=land,
        ice=ice,
        ice_probability=np.where(cold, smoothstep(weather.ice_concentration, 0, 2 * LEAST_ICE), np.nan),
        ice_age=np.where(cold, np.where(ice, brightness, open_water), np.nan),
        sigma0=backscatter.with_kp_noise(echo, kp, draw("speckle")),
        kp=kp,
        attenuation=attenuation,
        ambiguities=_retrieve(swath, weather, at_sea & ~ice, request, radar, draw),
        draw=draw,
    )


def _land_seen(swath: Swath, radar: Radar) -> Floats:
    """The skirt of the footprint counts for little: it flags a fringe of cells along a coast that keep their wind."""
    core, whole = (land_fraction(swath.latitude, swath.longitude, radar.footprint * size) for size in (1, 1.6))
    return np.maximum(core + 0.05 * (whole - core), shelf_fraction(swath.latitude, swath.longitude))


def _surface_sigma0(swath: Swath, weather: Conditions, land: Floats, brightness: Floats, radar: Radar) -> Floats:
    """Sea, ice and land, each by its share of the footprint."""
    speed = np.maximum(weather.wind.speed, 0.2)[..., None]  # the sea is never a perfect mirror
    angle = backscatter.relative_direction(weather.wind.direction[..., None], swath.azimuth)
    if radar.band == "C":
        sigma0 = backscatter.cmod5n(speed, angle, swath.incidence)
    else:
        beams = (
            backscatter.ku_band(speed[..., 0], angle[..., beam], swath.incidence[..., beam], polarisation)
            for beam, polarisation in enumerate(radar.polarisations)
        )
        sigma0 = np.stack(list(beams), axis=-1)
    ice = surfaces.ice_sigma0(brightness, swath.incidence, radar.band)
    sigma0 += weather.ice_concentration[..., None] * (ice - sigma0)
    ashore = land > 0
    ground = surfaces.land_sigma0(swath.latitude[ashore], swath.longitude[ashore], swath.incidence[ashore], radar.band)
    sigma0[ashore] += land[ashore, None] * (ground - sigma0[ashore])
    return sigma0


def _retrieve(
    swath: Swath, weather: Conditions, has_wind: Mask, request: WeatherRequest, radar: Radar, draw: Draw
) -> Ambiguities:
    """Make the solutions in the order right, opposite and the two across, and then rank them."""
    true = weather.wind.speed
    shape = (*has_wind.shape, RANKS)
    spoiling = weather.rain_rate * (1.0 if radar.band == "Ku" else 0.08)

    # Neighbouring cells share much of their footprint, and so of their error. It is mostly small, with bad patches.
    patches = RandomField(request.seed, "retrieval", scale=200e3, lifetime=3600)
    shared = patches.at(swath.latitude, swath.longitude, swath.time[:, None])
    scatter = draw("direction").standard_normal(shape)
    sideways = 0.38 * shared**3 + 0.1 * scatter[..., 0]
    right = weather.wind.direction + np.degrees(np.arctan2(sideways, true + 0.5))
    direction = (right[..., None] + np.array([0, 180, 90, 270]) + np.array([0, 7, 14, 14]) * scatter) % 360

    moderate = smoothstep(true, 42, 28)
    felt = np.sqrt(true**2 + 6 * spoiling * moderate)[..., None]  # rain passes for wind, until the sea outshines it
    mistaken = np.array([1, 0.95, 0.95, 0.95]) + moderate[..., None] * np.array([0, 0.08, 0.17, 0.17])
    noise = draw("speed").standard_normal(shape) * np.array([0.06, 0.25, 0.4, 0.4])
    speed = np.round(np.clip(felt * mistaken + noise, 0.2, None if request.has_chosen_wind else _FASTEST), 2)

    # Rain, a fickle light wind and stray ice all take the backscatter away from the model function.
    misfit = 0.5 + 5 * np.sqrt(spoiling) + 15 / (1 + true**2) + 150 * weather.ice_concentration + 0.1 * shared**4
    best = misfit * draw("residual").chisquare(1, has_wind.shape)
    if request.storm:  # its downpours never pass quality control
        best += LARGE_RESIDUAL * (weather.rain_rate > 1) * (weather.pressure_drop > 0)
    chance = draw("ranking").random((*has_wind.shape, 2))
    behind = draw("margin").exponential(size=shape) * np.array([0, 2, 4, 6]) + np.array([0, 0.05, 0.5, 0.5])
    residual = np.minimum(best, 200)[..., None] + np.minimum(behind.cumsum(axis=-1), 50)
    has_third = chance[..., 0] < radar.extra_ambiguities
    has_fourth = chance[..., 0] < radar.extra_ambiguities / 2
    count = has_wind * (2 + has_third + has_fourth)

    swapped = has_wind & (chance[..., 1] > radar.skill)
    for values in (speed, direction):
        values[swapped, :2] = values[swapped, 1::-1]
    for values in (speed, direction, residual):
        values[np.arange(RANKS) >= count[..., None]] = np.nan
    return Ambiguities(speed=speed, direction=direction, residual=residual, selected=swapped.astype(np.int64))
