"""L1B, the L2 retracked from it, and its wet troposphere correction. A row is one echo."""

from typing import Any

import numpy as np

from eoscribe.earth import geodesy
from eoscribe.products.scoop import GpdFlag, ScoopL1b, ScoopL1bHeader, ScoopL2, ScoopL2Header, ScoopWtc, ScoopWtcHeader
from eoscribe.products.scoop.common import GATE_WIDTH, GATES
from eoscribe.products.scoop.l1b import LOOK
from eoscribe.schema.product import layout_of
from eoscribe.synthetic.generators import WeatherRequest, mission_generator, note
from eoscribe.synthetic.missions.scoop import echoes
from eoscribe.synthetic.missions.scoop.scene import RECORDS, START, STEP, Scene, pass_at
from eoscribe.synthetic.world.orbit import CRYOSAT_2
from eoscribe.synthetic.world.overpass import Flight

CENTRE = "syn"  # L2 and WTC have no place but their name to say what they are

_LIGHT = 299_792_458.0
_REPEAT = 5344  # the orbits of a cycle
_FIRST_ORBIT = 19764  # the one that began cycle 7

_L1B_CORRECTIONS = {
    "dry_tropo": "dry_tropo_correction",
    "wet_tropo": "wet_tropo_correction",
    "inv_baro": "inverse_baro_correction",
    "dyn_atm": "dynamic_atmospheric_correction",
    "gim_iono": "gim_iono_correction",
    "mod_iono": "model_iono_correction",
    "oc_eq_tide": "ocean_equilibrium_tide",
    "long_tide": "long_period_tide",
    "oc_load_tide": "ocean_loading_tide",
    "sol_earth_tide": "solid_earth_tide",
    "geo_polar_tide": "geocentric_polar_tide",
}
# What L2 takes over from L1B, under another name or the same.
_COPIED = {
    **_L1B_CORRECTIONS,
    **{f"{axis}_{kind}": f"{axis}_{kind}" for kind in ("pos", "vel") for axis in "xyz"},
    "altitude": "alt",
    "altitude_rate": "orb_alt_rate",
    "ho": "h0_applied",
    "cor2": "cor2_applied",
    "agc": "agccode_ku",
    "range": "range_ku",
    "range_rate": "range_rate",
    "uso_cor": "uso_cor",
    "int_path": "int_path_cor_ku",
    "waveform_scale": "waveform_scale_factor",
    "scale_factor": "scale_factor_ku",
}


def _flight(request: WeatherRequest) -> Flight:
    return Flight(orbit=CRYOSAT_2, rows=request.rows or 20 * RECORDS, row_interval=STEP)


def _scene(request: WeatherRequest) -> Scene:
    return Scene(request, geodesy.after(request.start, STEP * np.arange(_flight(request).rows)))


def _header(scene: Scene) -> ScoopL1bHeader:
    node = CRYOSAT_2.crossing_before(scene.track.time[0])
    cycles, orbit = divmod(node.orbit_number - _FIRST_ORBIT, _REPEAT)
    return ScoopL1bHeader(
        centre=CENTRE,
        creation_time=scene.processed,
        acq_station_name="Kiruna",
        xref_altimeter_level0=note(scene.seed),
        orbit_phase_code="2",
        orbit_cycle_num=7 + cycles,
        orbit_rel_orbit=orbit + 1,
        orbit_abs_orbit_start=node.orbit_number,
        orbit_equator_cross_time=node.time,
        orbit_equator_cross_long=node.longitude,
    )


def _stack(scene: Scene) -> dict[str, Any]:
    looks = echoes.LOOKS + np.rint(scene.noise("looks", 1.5)).astype(np.int64)
    edge = looks * echoes.LOOK_SPACING / 2
    pitch = np.radians(scene.attitude[0])
    climb = scene.track.altitude_rate / np.linalg.norm(scene.track.velocity, axis=-1)
    centre = pitch + scene.noise("stack centre", 1e-4)
    look = np.arange(LOOK.usual)
    further = echoes.migration((look - looks[:, None] / 2) * echoes.LOOK_SPACING)
    mask = np.maximum(GATES - np.rint(further), 0).astype(np.int64)
    angles = {"look": 0, "doppler": climb, "pointing": -pitch}
    return {
        **{f"{name}_angle_start": turn + edge for name, turn in angles.items()},
        **{f"{name}_angle_stop": turn - edge for name, turn in angles.items()},
        "nb_stack": looks,
        "nb_stack_start_stop": looks,
        "skew_stack": scene.noise("skewness", 0.1),
        "kurt_stack": -0.9 + scene.noise("kurtosis", 0.1),
        "stdev_stack": 0.0055 + scene.noise("stack width", 1e-4),
        "gaussian_fitting_centre_look": centre,
        "gaussian_fitting_centre_pointing": centre - pitch,
        "beam_form": scene.full(100),
        "stack_mask_range_bin": np.where(look < looks[:, None], mask, -1),
    }


def _level_1(scene: Scene) -> tuple[ScoopL1b, geodesy.Floats, geodesy.Floats]:
    """Return the product, and the amplitude in counts and the shape that its echoes were made with."""
    track = scene.track
    shape = echoes.delay_doppler(scene)
    tracker = scene.tracker_range
    counts, amplitude = echoes.measured(shape, 120, scene.random("SAR speckle"), 65535)
    to_sigma0 = np.round(145 + 30 * np.log10(track.altitude / 730e3), 2)
    product = ScoopL1b(
        header=_header(scene),
        time=track.time,
        lat=track.latitude,
        lon=track.longitude,
        alt=track.altitude,
        orb_alt_rate=track.altitude_rate,
        satellite_mispointing=np.stack(scene.attitude, axis=-1),
        seq_count=np.floor(scene.seconds / STEP) % 16384,
        oper_instr=scene.full(0),
        sar_mode=scene.full(0),
        h0_applied=np.rint(2 * tracker / _LIGHT / (3.125e-9 / 64)),
        cor2_applied=np.rint(2 * track.altitude_rate * STEP / _LIGHT / (3.125e-9 / 1024)),
        agccode_ku=scene.agc,
        surf_type=scene.surface,
        range_ku=tracker,
        uso_cor=scene.uso * tracker,
        int_path_cor_ku=scene.full(-0.0312),
        range_rate=track.altitude_rate,
        scale_factor_ku=to_sigma0,
        altimeter_clock=3.2e8 * (1 - scene.uso),
        pri_lrm=scene.full(55e-6),
        i2q2_meas_ku=counts,
        waveform_scale_factor=(10 ** ((scene.sigma0 - to_sigma0) / 10) / amplitude).astype(np.float32),
        **{f"{axis}_pos": track.position[:, index] for index, axis in enumerate("xyz")},
        **{f"{axis}_vel": track.velocity[:, index] for index, axis in enumerate("xyz")},
        **{name: scene.corrections[key] for key, name in _L1B_CORRECTIONS.items()},
        **_stack(scene),
    )
    return product, amplitude, shape


@mission_generator(ScoopL1b, START, _flight, [CRYOSAT_2])
def _l1b(request: WeatherRequest) -> ScoopL1b:
    return _level_1(_scene(request))[0]


@mission_generator(ScoopL2, START, _flight, [CRYOSAT_2])
def _l2(request: WeatherRequest) -> ScoopL2:
    scene = _scene(request)
    l1b, amplitude, shape = _level_1(scene)
    residual = ((shape + echoes.NOISE_FLOOR) * amplitude[:, None] - np.asarray(l1b.i2q2_meas_ku)) / 65535
    high = {name: np.asarray(getattr(l1b, source), np.float64) for name, source in _COPIED.items()} | {
        "pitch": scene.attitude[0],
        "roll": scene.attitude[1],
        "epoch": scene.epoch + scene.noise("SAR range", (0.03 + 0.008 * scene.swh) / GATE_WIDTH),
        "swh": np.abs(scene.waves + scene.noise("SAR waves", 0.3)),
        "pu": amplitude * (1 + scene.noise("SAR power", 0.02)),
        "misfit": 100 * np.sqrt(np.mean(residual**2, axis=-1)),
    }
    elapsed = STEP * np.arange(len(l1b.time), dtype=np.float64)
    low = CRYOSAT_2.track(geodesy.after(request.start, _each_second(elapsed)))
    fields: dict[str, Any] = {f"{name}_20hz": values for name, values in high.items()}
    fields |= {f"{name}_1hz": _each_second(values) for name, values in high.items()}
    product = ScoopL2(
        header=ScoopL2Header(centre=CENTRE, creation_time=l1b.header.creation_time),
        time_20hz=l1b.time,
        latitude_20hz=l1b.lat,
        longitude_20hz=l1b.lon,
        surf_type=l1b.surf_type,
        nb_stack=l1b.nb_stack,
        nb_stack_start=l1b.nb_stack_start_stop,
        time_1hz=low.time,
        latitude_1hz=low.latitude,
        longitude_1hz=low.longitude,
        **fields,
    )
    product.sigma0_20hz = product.compute_sigma0(20)
    product.sigma0_1hz = product.compute_sigma0(1)
    return product


def _each_second(values: geodesy.Floats) -> geodesy.Floats:
    """Means of twenty. As in the specification's example, the rest at the end is left out."""
    size = min(len(values), 20)
    return np.asarray(values[: len(values) // size * size].reshape(-1, size).mean(axis=1))


@mission_generator(ScoopWtc, START, _flight, [CRYOSAT_2])
def _wtc(request: WeatherRequest) -> ScoopWtc:
    scene = _scene(request)
    track = scene.track
    header = _header(scene)
    # The name depends on the ends alone.
    ends = Scene(request, track.time[[0, -1]])
    name, _ = layout_of(ScoopL1b).filename.build(_level_1(ends)[0])

    unobserved = scene.far_inland
    estimate = scene.wet_estimate
    flags = np.where(scene.weather.rain_rate > 8, GpdFlag.UNRELIABLE, GpdFlag.VALID_ESTIMATE)
    half_orbits = np.floor(geodesy.seconds_since(pass_at(track.time[0]).time, track.time) / CRYOSAT_2.period * 2 + 0.5)
    _, firsts, index = np.unique(half_orbits, return_index=True, return_inverse=True)
    numbers = np.array([(found.cycle, found.number) for found in map(pass_at, track.time[firsts])])[index]
    return ScoopWtc(
        header=ScoopWtcHeader(l1b_name=name, cycle=header.orbit_cycle_num, orbit=header.orbit_rel_orbit),
        sub_cycle=numbers[:, 0],
        pass_number=numbers[:, 1],
        time=track.time,
        latitude=track.latitude,
        longitude=track.longitude,
        wet_gpd=estimate,
        formal_error=np.where(unobserved, 0.03, 0.006 - 0.03 * estimate),
        flag_gpd=np.where(unobserved, GpdFlag.MODEL, flags),
    )
