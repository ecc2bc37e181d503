"""CFOSAT winds and backscatter. For one seed and start, the two products describe one scene."""

import numpy as np
from numpy.typing import NDArray

from eoscribe.earth.geodesy import Floats
from eoscribe.products.cfosat import CfosatFileQuality, CfosatHeader, CfosatL2a, CfosatNrt, Sigma0Flag, WvcQuality
from eoscribe.synthetic.generators import WeatherRequest, mission_generator, note
from eoscribe.synthetic.missions._scatterometer import Radar, Scene, observe
from eoscribe.synthetic.world.orbit import CFOSAT
from eoscribe.synthetic.world.swath import CFOSAT_25KM

_START = "2021-08-01T03:34:00"  # an ascending crossing in the Pacific, so that even a few rows have winds
_RADAR = Radar(
    geometry=CFOSAT_25KM,
    band="Ku",
    polarisations=("VV", "HH", "HH", "VV"),
    footprint=30e3,
    kp=0.08,
    noise_floor=1e-4,
    extra_ambiguities=0.5,
    skill=0.6,
)
_OUTER = 400e3  # from the track; beyond it, the views have too nearly one azimuth


def _header(scene: Scene, seed: int) -> CfosatHeader:
    orbits = scene.swath.track.orbit_number
    crossing = CFOSAT.crossing_before(scene.swath.time[-1])
    return CfosatHeader(
        institution="eoscribe",
        comment=note(seed),
        file_quality_index=CfosatFileQuality.EXCELLENT,
        start_orbit_number=int(orbits[0]),
        stop_orbit_number=int(orbits[-1]),
        equator_crossing_longitude=round(crossing.longitude, 3),
        equator_crossing_date=str(crossing.time.astype("M8[s]")),
        ground_station="IVK",
    )


def _quality(scene: Scene) -> NDArray[np.int64]:
    """The flags that need no wind, in the combinations that a real orbit shows."""
    return (
        WvcQuality.MORETHAN_2.where(True)
        | WvcQuality.LAND.where(scene.land)
        | (WvcQuality.ICE | WvcQuality.KNMI_QC).where(scene.ice)
        | WvcQuality.QUAL_SIGMA0.where(~scene.has_wind)
    )


def _singularity_exponent(scene: Scene) -> Floats:
    """A stand-in that is about 0.1 in a smooth flow, and negative where the wind jumps from cell to cell."""
    wind = scene.weather.wind
    jump = np.hypot(np.gradient(wind.east, axis=1), np.gradient(wind.north, axis=1))
    return np.asarray(np.clip(0.2 - 0.25 * np.sqrt(jump), -1, 1))


@mission_generator(CfosatNrt, _START, _RADAR.flight, [CFOSAT])
def _nrt(request: WeatherRequest) -> CfosatNrt:
    scene = observe(request, _RADAR)
    weather = scene.weather
    ranked = scene.ambiguities
    where_wind = np.where(scene.has_wind, 1, np.nan)
    error = where_wind * np.minimum(0.6 + 0.03 * scene.speed + 0.15 * np.sqrt(scene.residual), 10)
    towards = np.radians(scene.direction)
    return CfosatNrt(
        header=_header(scene, request.seed),
        row_time=scene.row_times,
        wvc_lat=scene.swath.latitude,
        wvc_lon=scene.swath.longitude,
        wvc_quality=_quality(scene)
        | (WvcQuality.RAIN_DETECT | WvcQuality.GMF_DISTANCE | WvcQuality.KNMI_QC).where(scene.rain)
        | (WvcQuality.GMF_DISTANCE | WvcQuality.KNMI_QC).where(scene.rejected)
        | WvcQuality.VAR_QC.where(scene.far_from_model)
        | WvcQuality.SMALL.where(scene.speed <= 3)
        | WvcQuality.LARGE.where(scene.speed > 30),
        model_speed=weather.model_wind.speed,
        model_dir=weather.model_wind.direction,
        wind_speed_selection=scene.speed,
        wind_dir_selection=scene.direction,
        wvc_selection=np.ma.MaskedArray(ranked.selected + 1, ~scene.has_wind),
        num_ambigs=ranked.count,
        # The error across the wind is the larger one.
        wind_u_err=error * (0.7 + 0.3 * np.cos(towards) ** 2),
        wind_v_err=error * (0.7 + 0.3 * np.sin(towards) ** 2),
        rain_prob=where_wind * 100 * (1 - 0.25**weather.rain_rate),
        wvc_se=where_wind * _singularity_exponent(scene),
        max_likelihood_est=ranked.residual,
        wind_speed=ranked.speed,
        wind_dir=(ranked.direction + 180) % 360,  # real files give the ambiguities as where the wind comes from
    )


@mission_generator(CfosatL2a, _START, _RADAR.flight, [CFOSAT])
def _l2a(request: WeatherRequest) -> CfosatL2a:
    scene = observe(request, _RADAR)
    swath = scene.swath
    views = np.ones(scene.sigma0.shape)
    sigma0, flags = CfosatL2a.sigma0_from_linear(
        scene.sigma0,
        Sigma0Flag.POLAR.where(np.array(_RADAR.polarisations) == "VV")
        | Sigma0Flag.AFT.where(swath.beam_delay > 0)
        | Sigma0Flag.OUTER.where(np.abs(CFOSAT_25KM.offsets)[:, None] > _OUTER)
        | Sigma0Flag.LAND.where(scene.land[..., None])
        | Sigma0Flag.ICE.where(scene.ice[..., None])
        | Sigma0Flag.NOISE_RATIO.where(scene.kp > 0.3),
    )
    return CfosatL2a(
        header=_header(scene, request.seed),
        row_time=scene.row_times,
        wvc_lat=swath.latitude,
        wvc_lon=swath.longitude,
        wvc_quality=_quality(scene),
        wvc_attenuation=scene.attenuation,
        wvc_sigma0=sigma0,
        wvc_azimuth=swath.azimuth,
        wvc_incidence=swath.incidence,
        # The variance of sigma0 is (kpa - 1) sigma0² + kpb sigma0 + kpc, with kpc in dB, which suits their ranges.
        wvc_kpa=views * (1 + _RADAR.kp**2),
        wvc_kpb=views * 0,
        wvc_kpc=views * 20 * np.log10(_RADAR.noise_floor),
        sigma0_flag=flags,
        antenna_azimuth=views * swath.antenna_azimuth,
    )
