"""The generators: geometry, clouds and the receiver, put together as products."""

from typing import Any

import numpy as np

from eoscribe.common.errors import UsageError
from eoscribe.earth import coastlines, geodesy
from eoscribe.earth.sun import sidereal_angle, sun_angles
from eoscribe.products.earthcare import (
    CprBinStatus,
    CprContingencySubMode,
    CprDopplerStatus,
    CprFixedHeader,
    CprHeader,
    CprL1b,
    CprL1bFlight,
    CprMainHeader,
    CprMode,
    CprPulseShape,
    CprSubMode,
    CprSurfaceEstimation,
)
from eoscribe.products.earthcare.conversion import to_flight
from eoscribe.products.earthcare.coverage import frame_stop
from eoscribe.products.earthcare.radar import Radar
from eoscribe.products.earthcare.track import LETTERS, MARGIN, RAYS_PER_SECOND, track_of
from eoscribe.synthetic.generators import WeatherRequest, mission_generator, note
from eoscribe.synthetic.missions.earthcare import geometry
from eoscribe.synthetic.missions.earthcare.clouds import clouds, column, linear
from eoscribe.synthetic.missions.earthcare.geometry import Rays
from eoscribe.synthetic.missions.earthcare.receiver import WAVELENGTH, measure
from eoscribe.synthetic.world import noise, terrain
from eoscribe.synthetic.world.orbit import EARTHCARE
from eoscribe.synthetic.world.overpass import Flight

# The first ray of a frame E. It is all in daylight, as the valid range of the solar elevation demands.
_START = "2024-06-17T13:44:32.54"
_FRAME_RAYS = 9720
_MOST_RAYS = 32767
_BIN = 100.0  # m
_RADAR_COEFFICIENT = 0.032500394
_SURFACE_DBZ = 29.6  # the peak reflectivity of a surface whose sigma zero is 0 dB
_SURFACE_SPREAD = 120.0  # m: the pulse smears the surface over several bins


def _flight(request: WeatherRequest) -> Flight:
    return Flight(orbit=EARTHCARE, rows=request.rows or _FRAME_RAYS, row_interval=1 / RAYS_PER_SECOND)


def _following(product: Radar) -> np.datetime64:
    """Neighbouring frames overlap by both their margins. A shorter piece is simply continued."""
    is_whole = len(product.latitude) > 2 * MARGIN and 14 <= frame_stop(product).margin <= 16
    times = product.profile_time
    period = np.timedelta64(10**6 // RAYS_PER_SECOND, "us")
    return np.datetime64(times[-2 * MARGIN] if is_whole else times[-1] + period)


@mission_generator(CprL1b, _START, _flight, [EARTHCARE], following=_following)
def _l1b(request: WeatherRequest) -> CprL1b:
    if request.start < geodesy.EPOCH:
        raise UsageError("start must be in 2000 or later, since profileTime counts from then")
    if request.rows and request.rows > _MOST_RAYS:
        raise UsageError(f"rows must be at most {_MOST_RAYS}, which is what rayNumber holds")
    rays = geometry.rays_from(request.start, request.rows or geometry.rays_to_frame_end(request.start))
    random = noise.random_numbers(request.seed, f"radar {request.start}")
    fields = _instrument(rays, random, is_contingency=request.variant == "contingency")
    fields |= _echoes(request, rays, random, fields)
    product = CprL1b(header=CprHeader(main=CprMainHeader(orbit_number=0)), **fields)
    product.header = _header(request.seed, product)
    return product


@mission_generator(CprL1bFlight, _START, _flight, [EARTHCARE], following=_following)
def _flight_layout(request: WeatherRequest) -> CprL1bFlight:
    (product,) = to_flight(_l1b(request))
    rays = np.arange(len(product.latitude))
    product.doppler_velocity_at_surface_bin = product.doppler_velocity[rays, product.surface_bin_number]
    speed = np.hypot(np.hypot(product.satellite_velocity_x, product.satellite_velocity_y), product.satellite_velocity_z)
    product.satellite_velocity_contamination_in_los = speed * np.sin(np.radians(product.pitch_angle))
    product.ray_quality_flag = (product.pulse_shape_warn_flag | product.doppler_status_flag) != 0
    return product


def _header(seed: int, product: CprL1b) -> CprHeader:
    """The orbit is that of the frame with the most rays. Frame A starts before its own node."""
    track = track_of(product)
    frame = np.bincount(track.frame).argmax()
    in_frame = product.profile_time[track.frame == frame][0]
    node = EARTHCARE.crossing_before(geodesy.after(in_frame, EARTHCARE.period * (1 / 4 - frame / len(LETTERS))))
    at_node = (node.time + np.timedelta64(500, "ms")).astype("M8[s]")  # flight headers have whole seconds
    state = EARTHCARE.track(at_node)
    processed = (product.profile_time[-1] + np.timedelta64(95, "m")).astype("M8[s]")
    main = CprMainHeader(
        description=note(seed),
        processor_name="eoscribe",
        processing_start_time=processed,
        processing_stop_time=processed + np.timedelta64(40, "s"),
        orbit_number=max(node.orbit_number, 1),
        frame_id=LETTERS[frame],
        anx_time=str(at_node),
        anx_longitude=node.longitude,
        state_vector_source="GENERATED",
        state_vector_time=str(at_node),
        **{f"{axis}_position": value for axis, value in zip("xyz", state.position, strict=True)},
        **{f"{axis}_velocity": value for axis, value in zip("xyz", state.velocity, strict=True)},
        orbit_semi_major_axis=EARTHCARE.radius,
        orbit_eccentricity=0,
        orbit_inclination=EARTHCARE.inclination,
        perigee_argument=0,
        right_ascension=float(node.longitude + sidereal_angle(node.time)) % 360,
        mean_anomaly=0,
    )
    return CprHeader(product_version="Ca", fixed=CprFixedHeader(notes=note(seed)), main=main)


def _instrument(rays: Rays, random: np.random.Generator, *, is_contingency: bool) -> dict[str, Any]:
    """Return the fields that do not depend on the weather."""
    track = rays.track
    count = len(rays.number)
    seconds = geodesy.seconds_since(geodesy.EPOCH, track.time)

    def wobble(size: float, period: float) -> Any:
        return size * (np.sin(2 * np.pi * seconds / period) + 0.1 * random.standard_normal(count))

    pitch = wobble(0.002, 97)
    roll = wobble(0.003, 131)
    power = 1500 + wobble(12, 5553)
    slant = 1 / (np.cos(np.radians(pitch)) * np.cos(np.radians(roll)))
    is_polar = np.abs(track.latitude) > 60  # where the window is lower
    if is_contingency:
        bins = 544
        top = np.full(count, 40e3)
        prf = np.full(count, 6100.0)
        mode = CprMode.CONTINGENCY
        sub_mode = np.full(count, CprContingencySubMode.OBSERVATION)
    else:
        bins = 218
        top = np.where(is_polar, 16.7e3, 20.7e3)
        prf = geometry.PULSES / rays.duration
        mode = CprMode.NORMAL
        sub_mode = np.where(is_polar, CprSubMode.WINDOW_16_KM, CprSubMode.WINDOW_20_KM)
    first_range = np.rint((track.altitude - top) / _BIN) * _BIN  # the window moves a whole bin at a time
    heights = track.altitude[:, None] - (first_range[:, None] + _BIN * np.arange(bins)) / slant[:, None]
    pulses = np.rint(rays.duration * prf)
    elevation, azimuth = sun_angles(track.time, track.latitude, track.longitude)
    return geometry.placement(track) | {
        "profile_time": track.time,
        "time_flag": np.ones(count),
        "ray_header_spat_avg": track.ground_speed * rays.duration,
        "processing_frame_no": rays.number,
        "range_to_intercept": track.altitude * slant,
        "bin_height": heights.astype("f4"),
        "range_to_first_bin": first_range,
        "ray_header_range_bin_size": _BIN,
        "pitch_angle": pitch,
        "roll_angle": roll,
        "yaw_angle": 3.7 * np.cos(np.radians(track.argument_of_latitude)),  # steered along the ground track
        "solar_elevation_angle": elevation,
        "solar_azimuth_angle": azimuth,
        "operational_mode": np.full(count, mode),
        "sub_operational_mode": sub_mode,
        "range_bin_valid_number": np.where(is_polar & (not is_contingency), 178, bins),
        "ray_status_prf": prf,
        "integration_number_echo": pulses,
        "integration_number_doppler": np.rint(pulses * 21 / 22),  # a burst of 22 pulses has 21 pairs
        "ray_header_cal_vers": 1,
        "ray_header_lambda": WAVELENGTH,
        "radar_coefficient": _RADAR_COEFFICIENT * power / 1500,
        "pulse_width": 3.3 + wobble(0.004, 2776),
        "transmit_power": power,
        "transmit_power_avg": 1500.0,
        "pulse_shape_warn_flag": CprPulseShape.TX_POWER_WARNING.where(random.random(count) < 5e-4),
        "tx_rx_status_flag": np.zeros(count),
        "doppler_status_flag": CprDopplerStatus.TX_PHASE_WARNING.where(random.random(count) < 1e-3),
        "ray_status_flag": np.zeros(count),
    }


def _echoes(
    request: WeatherRequest, rays: Rays, random: np.random.Generator, instrument: dict[str, Any]
) -> dict[str, Any]:
    """Return the fields that the atmosphere and the surface decide."""
    track = rays.track
    height = instrument["bin_height"]
    weather = request.weather.at(track.latitude, track.longitude, track.time)
    is_land = coastlines.is_land(track.latitude, track.longitude)
    ground = terrain.terrain_height(track.latitude, track.longitude)
    sky = clouds(request.seed, track, weather, ground, height)
    loss = np.cumsum(sky.extinction, axis=1) * np.float32(2 * _BIN / 1000)  # dB, there and back

    speckle = random.standard_normal(len(ground))
    sigma_zero = np.where(is_land, 5 + 2.5 * speckle, 14.5 - 0.45 * weather.wind.speed + 0.3 * speckle) - loss[:, -1]
    offset = (height - column(ground)) / _SURFACE_SPREAD
    surface = linear(np.maximum(column(sigma_zero + _SURFACE_DBZ) - 2.17 * offset**2, -120))
    atmosphere = sky.reflectivity * linear(-np.minimum(loss, 120))
    floor = 1.4e-15 * (1 + 0.08 * is_land + 0.002 * random.standard_normal(len(ground)))  # W; land is warmer
    ranges = column(instrument["range_to_first_bin"]) + np.arange(height.shape[1], dtype="f4") * _BIN
    seen = measure(
        random,
        reflectivity=atmosphere + surface,
        velocity=sky.fall_speed * atmosphere / (atmosphere + surface),
        gain=column(instrument["radar_coefficient"]) / ranges**2,
        noise=column(floor),
        prf=column(instrument["ray_status_prf"]),
        pulses=column(instrument["integration_number_echo"]),
    )

    unused = np.arange(height.shape[1]) >= instrument["range_bin_valid_number"][:, None]
    for values in (seen.power, seen.reflectivity, seen.covariance, seen.velocity, seen.width):
        values[unused] = np.nan
    saturated = CprBinStatus.LOG_DETECTOR_HIGH_WARNING | CprBinStatus.IQ_DETECTOR_HIGH_WARNING
    surface_bin = (height[:, 0] - ground) / _BIN
    return {
        "dem_elevation": ground,
        "navigation_land_sea_flg": is_land,
        "received_echo_power": seen.power,
        "noise_floor_power": floor,
        "radar_reflectivity_factor": seen.reflectivity,
        "doppler_velocity": seen.velocity,
        "spectrum_width": seen.width,
        "covariance_coeff": seen.covariance,
        "bin_status_flag": np.ma.MaskedArray(saturated.where(seen.reflectivity > 10**4), unused),
        "sigma_zero": sigma_zero,
        "surface_bin_number": np.rint(surface_bin),
        "surface_bin_fraction": surface_bin - np.rint(surface_bin),
        "surface_estimation_flag": CprSurfaceEstimation.RAIN_ATTENUATION.where(loss[:, -1] > 25),
    }
