"""ERS backscatter and winds: Level 2.0, and the NetCDF and UWI products that are made from it."""

from typing import Any

import attrs
import numpy as np

from eoscribe.codecs.numbers import Real
from eoscribe.common.arrays import Array
from eoscribe.earth import geodesy
from eoscribe.earth.angles import signed_degrees
from eoscribe.products.ers import (
    AspsDescription,
    AspsGeophysical,
    AspsL20,
    AspsL20Header,
    AspsMeteoTable,
    AspsNetcdf,
    AspsSelectedRank,
    AspsUwi,
)
from eoscribe.products.ers import AspsNodeConfidence1 as First
from eoscribe.products.ers import AspsNodeConfidence2 as Second
from eoscribe.products.ers.losses import Losses
from eoscribe.products.ers.netcdf import mean_distance
from eoscribe.products.ers.to_netcdf import netcdf_arrays, netcdf_header
from eoscribe.products.ers.to_uwi import framed, frames_of
from eoscribe.products.ers.uwi import MIDDLE, SIDE
from eoscribe.schema.product import layout_of
from eoscribe.synthetic.generators import WeatherRequest, mission_generator, note, too_strong
from eoscribe.synthetic.missions._scatterometer import Radar, Scene, observe
from eoscribe.synthetic.missions.ers.monitoring import LONGEST, ORBITS, START, main_header, monitor, node_for
from eoscribe.synthetic.world.overpass import Flight
from eoscribe.synthetic.world.swath import ERS_12KM, ERS_25KM

_RADARS = {
    "nominal": Radar(geometry=ERS_25KM, kp=0.04, extra_ambiguities=0.5, skill=0.6),
    "high": Radar(geometry=ERS_12KM, footprint=25e3, kp=0.075, noise_floor=8e-5, extra_ambiguities=0.5, skill=0.55),
}
_SAMPLES = {"nominal": 620, "high": 160}  # of the mid beam, in the middle of the swath


def _flight(request: WeatherRequest) -> Flight:
    return _RADARS[request.variant].flight(request)


@mission_generator(AspsL20, START, _flight, ORBITS)
def _level_2(request: WeatherRequest) -> AspsL20:
    scene = observe(request, _RADARS[request.variant])
    swath = scene.swath
    node = node_for(request.orbit, swath.time)
    since_node = geodesy.seconds_since(node, swath.time)[:, None, None] + swath.beam_delay
    model = scene.weather.model_wind
    speed_bias = scene.speed - model.speed
    direction_bias = signed_degrees(scene.direction - model.direction)
    first, second = _confidence(scene, request, speed_bias, direction_bias)
    samples = _SAMPLES[request.variant] * np.sqrt(swath.incidence / 35) * (1 + 0.01 * np.sin(swath.beam_delay))
    return AspsL20(
        header=AspsL20Header(
            **main_header(request.orbit, swath.time[0], node),
            description=AspsDescription.SCIENTIFIC_UPGRADE
            | AspsDescription.AMBIGUITY_REMOVAL
            | AspsDescription.MAXIMUM_LIKELIHOOD_DISTANCE,
            wsp_version=1,
            meteo_table_ids=(0, 6, 12, 18),
            meteo_table_type=AspsMeteoTable.ERA_40,
        ),
        time=swath.time.astype("M8[ms]"),
        heading=swath.track.heading,
        lat=swath.latitude,
        lon=swath.longitude % 360,
        time_since_node=np.where(np.abs(since_node) < LONGEST, since_node, np.nan),
        sigma0=np.maximum(10 * np.log10(scene.sigma0), -50),
        incidence_angle=swath.incidence,
        look_angle=swath.azimuth,
        kp=100 * np.minimum(scene.kp, 0.25),
        number_of_samples=np.rint(samples),
        wind_speed=scene.ambiguities.speed,
        wind_dir=(scene.ambiguities.direction + 180) % 360,
        distance=np.sqrt(scene.ambiguities.residual),
        wind_speed_bias=speed_bias,
        sea_ice_probability=np.rint(100 * scene.ice_probability),
        wind_dir_bias=direction_bias,
        confidence_1=first,
        confidence_2=second,
        geophysical_flags=AspsGeophysical.LAND.where(scene.too_much_land) | AspsGeophysical.ICE.where(scene.ice),
    )


def _confidence(scene: Scene, request: WeatherRequest, speed_bias: Array, direction_bias: Array) -> tuple[Array, Array]:
    """The flags of the instrument, as Level 1.5 has them at each row's time, and those of the wind."""
    events = monitor(request.orbit, scene.swath.time, request.seed)
    rows = np.zeros(scene.ice.shape, np.int64)
    first = rows | (First.YAW_ERROR.where(events.yaw_error) | First.FRAME_CHECKSUM.where(events.bad_checksum))[:, None]
    raised = {
        Second.ARCING_MID: events.arcing[:, None],
        Second.KP_LIMIT: scene.kp.max(axis=-1) > 0.2,
        Second.DISTANCE_TO_MODEL: scene.ambiguities.residual[..., 0] > 16,
        Second.WIND_SPEED_BIAS: np.abs(speed_bias) > 4,
        Second.WIND_DIRECTION_BIAS: np.abs(direction_bias) > 60,
        Second.LOW_WIND: scene.speed <= 3,
        Second.HIGH_WIND: scene.speed > 25,
    }
    second = sum(flag.where(condition) for flag, condition in raised.items())
    return first, AspsSelectedRank.put(second, scene.ambiguities.selected)


@mission_generator(AspsNetcdf, START, _flight, ORBITS)
def _netcdf(request: WeatherRequest) -> AspsNetcdf:
    source = _level_2(request)
    arrays = netcdf_arrays(source)
    arrays["wind_speed_stddev"] = 0.5 + 0.05 * source.selected_wind()[0]
    arrays["timeacquisition"] = np.where(arrays["timeacquisition"] < 0, np.nan, arrays["timeacquisition"])
    for field in ("timeacquisition", "azi_angle_trip", "wind_speed_bias", "wind_dir_bias"):
        arrays[field] = _off_zero(arrays[field], layout_of(AspsNetcdf).by_field[field].codec)
    del arrays["mean_cmod_dist"]  # the binary product's is of finer distances than this one has
    header = attrs.evolve(netcdf_header(source.header), institution="eoscribe", history=note(request.seed))
    product = AspsNetcdf(header=header, **arrays)
    product.mean_cmod_dist = mean_distance(product)
    return product


def _off_zero(values: Array, codec: Any) -> Array:
    """Zero is this format's fill, so a value that would be stored as zero takes the next step."""
    assert isinstance(codec, Real)
    return np.where(codec.numbers(values) == 0, np.copysign(codec.scale, values), values)


def _frame_flight(request: WeatherRequest) -> Flight:
    return ERS_25KM.flight(request.orbit, SIDE)


def _after_frame(product: AspsUwi) -> np.datetime64:
    return product.header.sensing_start + np.timedelta64(round(SIDE * ERS_25KM.row_interval * 1e3), "ms")


@mission_generator(AspsUwi, START, _frame_flight, ORBITS, following=_after_frame)
def _uwi(request: WeatherRequest) -> AspsUwi:
    source = _level_2(attrs.evolve(request, rows=SIDE, variant="nominal"))
    fastest = np.nanmax(source.selected_wind()[0], initial=0)
    codec = layout_of(AspsUwi).by_field["wind_speed"].codec
    assert isinstance(codec, Real)
    most = (codec.storable[1] - 1) * codec.scale
    if request.has_chosen_wind and fastest > most:  # framing would leave it out
        raise too_strong(layout_of(AspsUwi), request, f"wind_speed holds at most {most:g} m/s")
    (product,) = framed(source, frames_of(source.time), Losses(source, AspsUwi))
    instrument = monitor(request.orbit, source.time, request.seed)
    for field in ("spectrum_cog", "spectrum_std", "noise_power_i", "noise_power_q", "calibration_level"):
        setattr(product.header, field, getattr(instrument, field)[MIDDLE])
    return product
