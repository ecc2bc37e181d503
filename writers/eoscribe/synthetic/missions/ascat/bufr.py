"""ASCAT granules in BUFR, of the same scene as the NetCDF orbits."""

from typing import Any

import attrs
import numpy as np

from eoscribe.earth.geodesy import DAY
from eoscribe.products.ascat.bufr import AscatBufr, AscatBufrHeader, opposite
from eoscribe.synthetic.generators import WeatherRequest, mission_generator
from eoscribe.synthetic.missions._scatterometer import Scene, observe
from eoscribe.synthetic.missions.ascat.netcdf import ORBITS, RADARS, backscatter_distance, quality_word
from eoscribe.synthetic.world.noise import RandomField, smoothstep
from eoscribe.synthetic.world.overpass import Flight

START = "2021-07-05T00:21:00"  # off Labrador, where a granule has land and cold sea
GRANULE = 180  # s
NO_SOFTWARE = 0  # the version of a processor that never ran


def _flight(request: WeatherRequest) -> Flight:
    geometry = RADARS[request.variant].geometry
    return geometry.flight(request.orbit, request.rows or round(GRANULE / geometry.row_interval))


@mission_generator(AscatBufr, START, _flight, ORBITS)
def _granule(request: WeatherRequest) -> AscatBufr:
    scene = observe(attrs.evolve(request, rows=_flight(request).rows), RADARS[request.variant])
    satellite = request.orbit.satellite
    return AscatBufr(
        # BUFR has no free text, so the name's mark of a test product is what says that this one is synthetic.
        header=AscatBufrHeader(satellite=satellite, variant=request.variant, processing_type="T"),  # type: ignore[arg-type]
        **_level_1(scene),
        **({} if request.variant == "coastal" else _soil_moisture(scene, request.seed)),
        **_winds(scene),
    )


def _level_1(scene: Scene) -> dict[str, Any]:
    swath = scene.swath
    cells = np.ones(scene.ice.shape)
    beams = np.ones(scene.sigma0.shape)
    flawless = (
        "kp_estimate_quality",
        "sigma0_usability",
        "use_of_synthetic_data",
        "synthetic_data_quality",
        "orbit_and_attitude_quality",
        "solar_array_reflection_contamination",
        "telemetry_presence_and_quality",
        "extrapolated_reference_function",
    )
    return dict.fromkeys(flawless, 0 * beams) | {
        "software_identification_level_1": NO_SOFTWARE,
        "direction_of_motion": swath.track.heading[:, None] * cells,
        "time": scene.row_times,
        "latitude": swath.latitude,
        "longitude": swath.longitude,
        "orbit_number": swath.track.orbit_number,
        "height_of_atmosphere": 12500 * cells,  # this and the next two are the same in every real granule
        "loss_per_unit_length": 2.3e-9 * cells,
        "beam_collocation": 1,
        "radar_incidence_angle": swath.incidence,
        "antenna_beam_azimuth": opposite(swath.azimuth),
        "backscatter": np.maximum(10 * np.log10(scene.sigma0), -50),
        "radiometric_resolution": 100 * scene.kp,
        "land_fraction": scene.land_fraction[..., None] * beams,
    }


def _soil_moisture(scene: Scene, seed: int) -> dict[str, Any]:
    """Change detection in reverse: the dry and wet references are placed so that the echo gives the moisture."""
    swath = scene.swath

    def pattern(name: str, lifetime: float = np.inf) -> Any:
        field = RandomField(seed, name, scale=400e3, lifetime=lifetime, octaves=3)
        return smoothstep(field.at(swath.latitude, swath.longitude, swath.time[:, None]), -2.5, 2.5)

    moisture = pattern("soil moisture", 5 * DAY)
    cover = pattern("vegetation")
    relief = pattern("relief")
    slope = -0.18 + 0.1 * cover
    sensitivity = 6 - 4 * cover
    noise = 4.343 * scene.kp.mean(axis=-1) / np.sqrt(3)
    at_40 = (10 * np.log10(scene.sigma0) - slope[..., None] * (swath.incidence - 40)).mean(axis=-1).clip(-40, 20)
    frozen = smoothstep(np.abs(swath.latitude), 55, 80)
    on_land = {
        "surface_soil_moisture": 100 * moisture,
        "surface_soil_moisture_error": 100 * noise / sensitivity,
        "sigma0_40": at_40,
        "sigma0_40_error": noise,
        "slope_40": slope,
        "slope_40_error": 0.01 + 0.02 * relief,
        "soil_moisture_sensitivity": sensitivity,
        "dry_backscatter": at_40 - moisture * sensitivity,
        "wet_backscatter": at_40 + (1 - moisture) * sensitivity,
        "mean_surface_soil_moisture": 0.2 + 0.5 * cover,
        "rain_fall_detection": smoothstep(scene.weather.rain_rate, 0, 2),
        "soil_moisture_processing_flag": 0,
        "soil_moisture_quality": 100 * np.maximum(frozen, 0.4 * relief),
        "snow_cover": 100 * frozen**2,
        "frozen_land_surface_fraction": 100 * frozen,
        "inundation_and_wetland_fraction": 20 * moisture * (1 - relief),
        "topographic_complexity": 40 * relief,
    }
    return {name: np.where(scene.land_fraction > 0.5, values, np.nan) for name, values in on_land.items()} | {
        "software_identification_soil_moisture": NO_SOFTWARE,
        "database_identification": 0,
        "soil_moisture_correction_flag": 0,
    }


def _winds(scene: Scene) -> dict[str, Any]:
    solutions = scene.ambiguities
    model = scene.weather.model_wind
    return {
        "software_identification_wind": NO_SOFTWARE,
        "model_wind_speed": model.speed,
        "model_wind_direction": opposite(model.direction),
        "ice_probability": scene.ice_probability,
        "ice_age": scene.ice_age,
        "wind_vector_cell_quality": quality_word(scene),
        "index_of_selected_wind": np.where(scene.has_wind, solutions.selected + 1, np.nan),
        "wind_speed": solutions.speed,
        "wind_direction": opposite(solutions.direction),
        "backscatter_distance": backscatter_distance(scene),
        "likelihood": np.log10(solutions.probability),
    }
