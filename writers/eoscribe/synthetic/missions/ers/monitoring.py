"""The state of the ERS scatterometer along its orbit, and Level 1.5, which records it. The levels are invented."""

import math
from typing import Any, cast

import attrs
import numpy as np

from eoscribe.common.arrays import Mask
from eoscribe.earth import geodesy
from eoscribe.earth.geodesy import Floats, Times
from eoscribe.products.ers import (
    AspsL15,
    AspsL15Confidence1,
    AspsL15Confidence2,
    AspsL15Header,
    AspsL15Processing,
    ErsSpacecraft,
    ErsStation,
    ErsSubsystem,
)
from eoscribe.synthetic.generators import WeatherRequest, mission_generator
from eoscribe.synthetic.world import noise
from eoscribe.synthetic.world.orbit import ERS_1, ERS_2, Orbit
from eoscribe.synthetic.world.overpass import Flight

# Over the Atlantic, two minutes after an ascending node so that the fore beam's first looks also come after it.
START = "2000-01-01T00:02:00"
LONGEST = 6553  # s from the node, in 16 bits of 200 ms

ORBITS = ERS_2, ERS_1

_SEQUENCE = 1.0  # s, for the three beams
_CLOCK_STEP = 3_906_250  # ns


@attrs.frozen(kw_only=True, eq=False)
class Monitoring:
    """Arrays are (time,) or (time, beam), in the units of Level 1.5."""

    yaw: Floats
    beam_yaw: Floats
    doppler_shift: Floats
    spectrum_cog: Floats
    spectrum_std: Floats
    noise_power_i: Floats
    noise_power_q: Floats
    calibration_level: Floats
    yaw_error: Mask
    arcing: Mask
    bad_checksum: Mask


def monitor(orbit: Orbit, times: Times, seed: int) -> Monitoring:
    """Slow drifts and events depend on the time alone, so that all the products of one seed show the same."""
    track = orbit.track(times)
    phase = np.radians(track.argument_of_latitude)[:, None]

    def drift(name: str, scale: float) -> Floats:
        return noise.RandomField(seed, name, scale=scale, lifetime=3000).at(track.latitude, track.longitude, times)

    def jitter(name: str) -> Floats:
        return noise.random_numbers(seed, f"{name} {times[0]}").standard_normal((len(times), 3))

    yaw = 0.6 * np.sin(phase[:, 0] + 0.7) + 0.7 * drift("yaw", 2500e3)
    shift = yaw[:, None] * np.array([950, 1400, 950]) + 250 * np.cos(phase) * np.array([1, 0.2, -1])
    warmth = np.sin(phase - 1)  # the electronics follow the sunlight round the orbit
    noise_power = np.array([1.05, 0.75, 1.0]) * (1 + 0.03 * warmth)
    return Monitoring(
        yaw=yaw,
        beam_yaw=yaw[:, None] + 0.07 * jitter("beam yaw"),
        doppler_shift=shift + 40 * jitter("shift"),
        spectrum_cog=0.02 * shift + 25 * jitter("centre"),
        spectrum_std=np.array([1650, 2150, 1650]) + 20 * jitter("width"),
        noise_power_i=noise_power + 0.015 * jitter("noise i"),
        noise_power_q=0.96 * noise_power + 0.015 * jitter("noise q"),
        calibration_level=np.array([1210, 1130, 1190]) * (1 - 0.008 * warmth) + 1.5 * jitter("calibration"),
        yaw_error=np.abs(yaw) > 2,
        arcing=drift("arcing", 60e3) > 2.9,
        bad_checksum=drift("checksum", 60e3) > 2.7,
    )


def node_for(orbit: Orbit, times: Times) -> np.datetime64:
    """Return the ascending node before the start, or the next if the end would be out of a record's reach."""
    node = orbit.crossing_before(times[0]).time
    if geodesy.seconds_since(node, times[-1]) > LONGEST - 120:  # the aft beam looks later still
        node = geodesy.after(node, orbit.period)
    return cast(np.datetime64, node.astype("M8[ms]"))


def main_header(orbit: Orbit, start: np.datetime64, node: np.datetime64) -> dict[str, Any]:
    """Return the fields that every binary header has."""
    state = orbit.track(node)
    ticks = geodesy.seconds_since(orbit.crossing_time, node) * 1e9 / _CLOCK_STEP
    return {
        "spacecraft": ErsSpacecraft[orbit.satellite.replace("-", "_")],
        "orbit_number": orbit.crossing_before(start).orbit_number,
        "station": ErsStation.KIRUNA,
        "subsystem": ErsSubsystem.LRDPF,
        "reference_time": node,
        "reference_clock": int(ticks) % 2**31,
        "clock_step": _CLOCK_STEP,
        "processor_version": (1, 0, 0, 0),
        "threshold_table_version": 1,
        "ascending_node_time": node,
        "state_vector_position": state.position,
        "state_vector_velocity": state.velocity,
        "wsp_configuration": 1,
    }


def _flight(request: WeatherRequest) -> Flight:
    seconds = math.ceil(request.orbit.period)
    records = request.rows or math.ceil(seconds / _SEQUENCE)
    # A product cannot outlast its orbit, so any more records lie closer together.
    return Flight(orbit=request.orbit, rows=records, row_interval=min(_SEQUENCE, seconds / records))


@mission_generator(AspsL15, START, _flight, ORBITS)
def _level_15(request: WeatherRequest) -> AspsL15:
    flight = _flight(request)
    elapsed = np.arange(flight.rows) * flight.row_interval
    start = request.start.astype("M8[ms]")
    times = geodesy.after(start, elapsed)
    track = flight.orbit.track(times)
    state = monitor(flight.orbit, times, request.seed)
    # Records count whole steps of 200 ms, so the node moves by less than one for the first to fall on the start.
    to_start = round(float(geodesy.seconds_since(node_for(flight.orbit, times), start)) * 5)
    node = start - np.timedelta64(200 * to_start, "ms")
    raised = {
        AspsL15Processing.YAW_ERROR: state.yaw_error,
        AspsL15Processing.ARCING: state.arcing,
        AspsL15Processing.FRAME_CHECKSUM: state.bad_checksum,
    }
    processing = AspsL15Processing(sum(flag for flag, where in raised.items() if where.any()))
    return AspsL15(
        header=AspsL15Header(**main_header(flight.orbit, start, node), processing=processing),
        confidence_1=AspsL15Confidence1.YAW_ERROR.where(state.yaw_error)
        | AspsL15Confidence1.ARCING_MID.where(state.arcing),
        confidence_2=AspsL15Confidence2.FRAME_CHECKSUM.where(state.bad_checksum),
        time_since_node=to_start / 5 + elapsed,
        heading=track.heading,
        lat=track.latitude,
        lon=track.longitude % 360,
        beam_yaw=state.beam_yaw,
        yaw=state.yaw,
        spectrum_cog=state.spectrum_cog,
        spectrum_std=state.spectrum_std,
        doppler_shift=state.doppler_shift,
        noise_power_i=state.noise_power_i,
        noise_power_q=state.noise_power_q,
        calibration_level=state.calibration_level,
    )
