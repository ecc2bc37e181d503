"""The l1r granule, and the RADS pass converted from it. A row is a record of twenty echoes."""

from functools import partial
from typing import Any

import attrs
import numpy as np

from eoscribe.common.errors import UsageError
from eoscribe.earth import coastlines, geodesy
from eoscribe.earth.geodesy import DAY, Floats, Times
from eoscribe.products.scoop import RadsSurfaceClass, RadsSurfaceType, ScoopL1r, ScoopL1rHeader, ScoopRads, ScoopSurface
from eoscribe.products.scoop.common import GATE_WIDTH, GATES, REFERENCE_GATE
from eoscribe.products.scoop.rads import CORRECTION
from eoscribe.products.scoop.to_rads import join
from eoscribe.synthetic.generators import WeatherRequest, mission_generator, note
from eoscribe.synthetic.missions.scoop import echoes
from eoscribe.synthetic.missions.scoop.scene import FIRST_CYCLE, RECORDS, START, STEP, Scene, pass_at
from eoscribe.synthetic.world.orbit import CRYOSAT_2
from eoscribe.synthetic.world.overpass import Flight

_NOMINAL_RANGE = 730e3
_PULSES = 80  # independent ones in an echo: enough for the peakiness that RADS accepts
_STAR_TRACKER_1 = 1 << 13

_CORRECTIONS = {
    "dry_tropo": "dry_tropo",
    "wet_tropo": "wet_tropo",
    "inv_baro": "inv_baro",
    "dac": "dyn_atm",
    "iono_gim": "gim_iono",
    "iono_model": "mod_iono",
    "tide_ocean": "oc_eq_tide",
    "tide_lp": "long_tide",
    "tide_load": "oc_load_tide",
    "tide_solid": "sol_earth_tide",
    "tide_pole": "geo_polar_tide",
}
# Rival models of one quantity, with the metres by which they may differ from it.
_RIVALS = {
    "alt_cnes": (0.01, ("alt_gdre", "alt_eig6c")),
    "dry_tropo_ecmwf": (0.004, ("dry_tropo_ncep", "dry_tropo_era")),
    "wet_tropo_ecmwf": (0.0005, ("wet_tropo_ncep", "wet_tropo_era")),
    "iono_bent": (0.007, ("iono_iri2007", "iono_nic09")),
    "ocean_tide": (
        0.01,
        ("tide_ocean_fes04", "tide_ocean_got48", "tide_ocean_got410", "tide_ocean_fes14", "tide_ocean_webtide"),
    ),
    "tide_load_got00": (0.001, ("tide_load_fes04", "tide_load_got48", "tide_load_got410", "tide_load_fes14")),
    "mean_sea": (0.015, ("mss_cnescls11", "mss_cnescls15", "mss_dtu13", "mss_dtu15", "mss_dtu18")),
    "geoid": (0.1, ("geoid_egm2008", "geoid_eigen6", "geoid_xgm2016")),
    "topography": (15, ("topo_dtu10", "topo_srtm30plus", "topo_srtm15plus")),
}


def _flight(request: WeatherRequest, passes: int) -> Flight:
    def earliest(time: np.datetime64) -> np.datetime64:
        return geodesy.after(pass_at(time).time, (0.5 - passes) * CRYOSAT_2.period / 2 + STEP)

    return Flight(orbit=CRYOSAT_2, rows=request.rows or RECORDS, row_interval=20 * STEP, earliest=earliest)


def _record_times(request: WeatherRequest, passes: int) -> Times:
    """A granule holds at most two passes and a pass file one, so the rows may end early, at a pole."""
    first = pass_at(request.start)
    if first.cycle < FIRST_CYCLE:
        known = f"RADS has CryoSat-2 from cycle {FIRST_CYCLE}, in July 2010"
        raise UsageError(f"start lies in cycle {first.cycle}, and {known}")
    left = float(geodesy.seconds_since(request.start, first.time)) + (passes - 0.5) * CRYOSAT_2.period / 2
    rows = min(request.rows or RECORDS, max(int(np.ceil(left / (20 * STEP))), 1))
    return geodesy.after(request.start, 20 * STEP * np.arange(rows))


def _header(scene: Scene, last: np.datetime64) -> ScoopL1rHeader:
    times = scene.track.time
    first = pass_at(times[0])
    final = pass_at(last)
    return ScoopL1rHeader(
        l1r_version="synthetic",
        l1b_proc_time=scene.processed,
        equator_time=first.time,
        equator_longitude=first.longitude % 360,
        abs_orbit_start=CRYOSAT_2.crossing_before(times[0]).orbit_number,
        cycle_number=(first.cycle, final.cycle),
        pass_number=(first.number, final.number),
    )


def _retracked(scene: Scene) -> dict[str, Any]:
    """The 20 Hz variables, without their suffix."""
    track = scene.track
    shape = echoes.pulse_limited(scene)
    # A peak of 65535 would be the fill of a pass file.
    counts, amplitude = echoes.measured(shape, _PULSES, scene.random("RDSAR speckle"), 65534)
    precision = 0.06 + 0.018 * scene.swh
    pitch, roll, yaw = scene.attitude
    gains = {
        "dagc_eta": 10 * np.log10(1 + track.altitude / geodesy.MEAN_RADIUS),
        "dagc_alt": 30 * np.log10(track.altitude / _NOMINAL_RANGE),
        "dagc_xi": 11 * (pitch**2 + roll**2),
        "dagc_swh": 0.002 * scene.swh,
    }
    power = scene.sigma0 - sum(gains.values())
    return gains | {
        "time": track.time,
        "lat": track.latitude,
        "lon": track.longitude,
        "alt": track.altitude,
        "alt_rate": track.altitude_rate,
        "doppler_corr": -0.0019 * track.altitude_rate,
        "uso_corr": scene.uso,
        "instr_config_flags": scene.full(_STAR_TRACKER_1),
        "fbr_mcd": scene.full(0),
        "attitude_pitch": np.radians(pitch),
        "attitude_roll": np.radians(roll),
        "attitude_yaw": np.radians(yaw),
        "instr_range_corr": scene.full(-0.031),
        "range": scene.tracker_range - _NOMINAL_RANGE * scene.uso,
        "drange": (scene.epoch - REFERENCE_GATE) * GATE_WIDTH + scene.noise("RDSAR range", precision),
        "swh": np.abs(scene.waves + scene.noise("RDSAR waves", 0.55)),
        "xi_sq": pitch**2 + roll**2 + scene.noise("off nadir", 0.04),
        "noise": power + 10 * np.log10(echoes.NOISE_FLOOR) + scene.noise("noise floor", 0.2),
        "echo_scale": power - 10 * np.log10(amplitude),
        "agc": scene.agc,
        "agc_amp": power + scene.noise("RDSAR power", 0.2),
        "mqe": np.mean((counts / amplitude[..., None] - shape) ** 2, axis=-1).astype(np.float32),
        "peakiness": counts.max(axis=-1) * 2 * (GATES - REFERENCE_GATE) / counts.sum(axis=-1),
        "retrack_flag": scene.on_land & (scene.noise("lost lock", 1) > 0.8),
        "nr_iter": 5 + np.rint(np.abs(scene.noise("iterations", 2))),
        "nr_echoes": scene.full(256),
        "waveform_flags": scene.full(0),
        "sig_amp": 0.02 * amplitude,
        "sig_range": precision,
        "sig_swh": scene.full(0.55),
        "rho_amp_range": 0.35 + scene.noise("amplitude and range", 0.02),
        "rho_amp_swh": 0.15 + scene.noise("amplitude and waves", 0.02),
        "rho_range_swh": 0.6 + scene.noise("range and waves", 0.02),
        "waveform": counts,
    }


def _granule(scene: Scene, last: np.datetime64) -> ScoopL1r:
    track = scene.track
    slots = track.time[:, None] + np.rint((np.arange(20) - 9.5) * STEP * 1e6).astype("m8[us]")
    at_20hz = _retracked(Scene(scene.request, slots))
    fields = {f"{name}_20hz": values for name, values in at_20hz.items()}
    fields |= {name: scene.corrections[key] for name, key in _CORRECTIONS.items()}
    return ScoopL1r(
        header=_header(scene, last),
        time=track.time,
        lat=track.latitude,
        lon=track.longitude,
        alt=track.altitude,
        surface_type=scene.surface,
        corr_status_flags=scene.full(0xFFF0),
        corr_error_flags=scene.full(0),
        **fields,
    )


@mission_generator(ScoopL1r, START, partial(_flight, passes=2), [CRYOSAT_2])
def _l1r(request: WeatherRequest) -> ScoopL1r:
    times = _record_times(request, passes=2)
    return _granule(Scene(request, times), times[-1])


def _next_pass(product: ScoopRads) -> np.datetime64:
    """A pass has one file, so a series goes on just after the pole."""
    return geodesy.after(pass_at(product.time[0]).time, CRYOSAT_2.period / 4 + STEP)


@mission_generator(ScoopRads, START, partial(_flight, passes=1), [CRYOSAT_2], following=_next_pass)
def _rads(request: WeatherRequest) -> ScoopRads:
    scene = Scene(request, _record_times(request, passes=1))
    (converted,), _ = join([_granule(scene, request.start)])
    header = attrs.evolve(converted.header, history=note(request.seed))
    product = attrs.evolve(converted, header=header, **_models(scene, converted), **_surroundings(scene))
    product.ssha = _storable_anomaly(product.compute_ssha(1))
    product.ssha_20hz = _storable_anomaly(product.compute_ssha(20))
    return product


def _storable_anomaly(heights: Floats) -> Floats:
    """Over land, the surface may lie further from the mean sea than the variable holds."""
    return np.where(np.abs(heights) < (CORRECTION.storable[1] - 1) * CORRECTION.scale, heights, np.nan)


def _models(scene: Scene, converted: Any) -> dict[str, Any]:
    """What RADS adds from orbits, grids and models of the atmosphere and the tides."""
    onto_topex = converted.alt_cnes - scene.track.altitude
    depth = 3500 + 1500 * scene.pattern("sea floor", 400e3, octaves=4, seed=0)
    truths = {
        "ocean_tide": scene.corrections["oc_eq_tide"] + scene.corrections["long_tide"],
        "mean_sea": scene.mean_sea + onto_topex,
        "geoid": scene.geoid + onto_topex,
        "topography": np.where(scene.on_land, scene.terrain, -20 - depth * np.tanh(_offshore(scene) / 120)),
    }
    wobble = 3 * np.pi * scene.pattern("model error", 900e3, 10 * DAY)
    found: dict[str, Any] = {}
    for truth, (spread, names) in _RIVALS.items():
        values = truths[truth] if truth in truths else getattr(converted, truth)
        found |= {name: values + spread * np.sin(wobble + 2 * index) for index, name in enumerate(names)}
    year = 2 * np.pi * scene.seconds / geodesy.YEAR
    return found | {
        "wet_tropo_uporto": scene.wet_estimate,
        "ssb_hyb": scene.sea_state_bias,
        "inv_bar_mog2d_mean": 0.05 * np.sin(np.radians(2 * scene.track.latitude)) ** 2 - 0.02,
        "gia": 0.001 * scene.pattern("rebound", 3000e3, seed=0) * scene.seconds / geodesy.YEAR,
        "mss_annual": -0.05 * np.sin(np.radians(scene.track.latitude)) * np.sin(year),
        "tide_non_equil": 0.1 * scene.corrections["long_tide"],
        "ref_frame_offset": scene.full(0),
        "dry_tropo_airtide": 0.002 * np.sin(2 * (2 * np.pi * scene.seconds / DAY + np.radians(scene.track.longitude))),
    }


def _surroundings(scene: Scene) -> dict[str, Any]:
    """What RADS adds about the weather and the coast."""
    weather = scene.weather
    lat = np.radians(scene.track.latitude)
    offshore = _offshore(scene)
    vapour = -scene.corrections["wet_tropo"] / 0.0064
    ice_sheet = scene.surface == ScoopSurface.CONTINENTAL_ICE
    mean_temperature = 30 * np.cos(lat) ** 2 - 1.5
    ashore = [ice_sheet, scene.on_land]
    return {
        "dsig0_atmos_ku": 0.1 + 0.004 * vapour,
        "water_vapor_content_gfs": vapour,
        "liquid_water_gfs": 0.3 * weather.cloud_cover**2,
        "wind_speed_alt": np.abs(weather.wind.speed + scene.noise("wind", 0.3)),
        "swh_ww3": scene.waves * (1 + 0.1 * scene.pattern("wave model", 600e3, DAY)),
        "seaice_conc": np.where(scene.on_land, 0, np.rint(100 * weather.ice_concentration)),
        "sst": mean_temperature + 2 * np.cos(lat) * scene.anomaly / 0.25,
        "sst_mean": mean_temperature,
        "dist_coast": np.where(scene.on_land, -offshore, offshore),
        "prox_coast": 2 * coastlines.land_fraction(scene.track.latitude, scene.track.longitude, 10e3) - 1,
        "basin": np.where(scene.on_land, 0, np.array([1, 2, 3, 1])[np.digitize(scene.track.longitude, (-70, 20, 120))]),
        "surface_type": np.select(ashore, [RadsSurfaceType.CONTINENTAL_ICE, RadsSurfaceType.LAND]),
        "surface_class": np.select(ashore, [RadsSurfaceClass.CONTINENTAL_ICE_SNOW, RadsSurfaceClass.LAND]),
    }


def _offshore(scene: Scene) -> Floats:
    """The kilometres to the coast, from either side: the largest of some circles that does not reach it."""
    distance = scene.full(1)
    for radius in (5, 10, 20, 40, 80, 160, 320):
        share = coastlines.land_fraction(scene.track.latitude, scene.track.longitude, radius * 1e3)
        distance = np.where((np.abs(share - scene.on_land) < 1e-6) & (2 * distance >= radius - 3), radius, distance)
    return distance
