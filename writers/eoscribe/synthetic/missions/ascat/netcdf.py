"""ASCAT winds in NetCDF, and the radars and quality word that the BUFR product shares."""

import numpy as np
from numpy.typing import NDArray

from eoscribe.earth.geodesy import Floats
from eoscribe.products.ascat.flags import AscatQuality
from eoscribe.products.ascat.netcdf import AscatHeader, AscatNetcdf
from eoscribe.synthetic.generators import WeatherRequest, mission_generator, note
from eoscribe.synthetic.missions._scatterometer import Radar, Scene, observe
from eoscribe.synthetic.world.orbit import METOP_A, METOP_B, METOP_C
from eoscribe.synthetic.world.overpass import Flight
from eoscribe.synthetic.world.swath import ASCAT_12KM, ASCAT_25KM

ORBITS = METOP_C, METOP_A, METOP_B
START = "2021-07-05T00:06:00"

RADARS = {
    "25km": Radar(geometry=ASCAT_25KM),
    "12.5km": Radar(geometry=ASCAT_12KM, footprint=35e3, kp=0.045, noise_floor=8e-5),
    "coastal": Radar(geometry=ASCAT_12KM, footprint=18e3, kp=0.04, noise_floor=8e-5),
}


def _flight(request: WeatherRequest) -> Flight:
    return RADARS[request.variant].flight(request)


def quality_word(scene: Scene) -> NDArray[np.int64]:
    """The flags, in the combinations that real orbits show."""
    misfit = scene.rejected | (scene.ice & (scene.weather.ice_concentration > 0.9))
    raised = {
        AscatQuality.SOME_PORTION_OF_WVC_IS_OVER_LAND: scene.land,
        AscatQuality.NOT_ENOUGH_GOOD_SIGMA0_FOR_WIND_RETRIEVAL: scene.too_much_land,
        AscatQuality.SOME_PORTION_OF_WVC_IS_OVER_ICE: scene.ice,
        AscatQuality.KNMI_QUALITY_CONTROL_FAILS: scene.rejected | scene.ice,
        AscatQuality.DISTANCE_TO_GMF_TOO_LARGE | AscatQuality.WIND_INVERSION_NOT_SUCCESSFUL: misfit,
        AscatQuality.VARIATIONAL_QUALITY_CONTROL_FAILS: scene.far_from_model,
        AscatQuality.ANY_BEAM_NOISE_CONTENT_ABOVE_THRESHOLD: scene.kp.max(axis=-1) > 0.15,
        AscatQuality.SMALL_WIND_LESS_THAN_OR_EQUAL_TO_3_M_S: scene.speed <= 3,
        AscatQuality.LARGE_WIND_GREATER_THAN_30_M_S: scene.speed > 30,
    }
    return np.asarray(sum(flag.where(condition) for flag, condition in raised.items()))


def backscatter_distance(scene: Scene) -> Floats:
    """The residual of each ambiguity, signed by the side of the model function on which the cell lies."""
    side = np.where(scene.draw("side").random(scene.ice.shape) < 0.5, -1, 1)
    return np.asarray(side[..., None] * np.minimum(scene.ambiguities.residual, 50))


@mission_generator(AscatNetcdf, START, _flight, ORBITS)
def _netcdf(request: WeatherRequest) -> AscatNetcdf:
    scene = observe(request, RADARS[request.variant])
    swath = scene.swath
    model = scene.weather.model_wind
    crossing = request.orbit.crossing_before(swath.time[0])
    return AscatNetcdf(
        header=AscatHeader(
            satellite=request.orbit.satellite,  # type: ignore[arg-type]
            variant=request.variant,  # type: ignore[arg-type]
            orbit_number=crossing.orbit_number,
            equator_crossing=str(crossing.time.astype("M8[s]")),
            equator_crossing_longitude=round(crossing.longitude % 360, 3),
            institution="eoscribe",
            background_wind_source="Synthetic forecast",
            history=note(request.seed),
        ),
        time=scene.row_times,
        lat=swath.latitude,
        lon=swath.longitude % 360,
        model_speed=model.speed,
        model_dir=model.direction,
        ice_prob=scene.ice_probability,
        ice_age=scene.ice_age,
        wvc_quality_flag=quality_word(scene),
        wind_speed=scene.speed,
        wind_dir=scene.direction,
        bs_distance=scene.ambiguities.of_selected(backscatter_distance(scene)),
    )
