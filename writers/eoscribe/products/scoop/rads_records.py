"""The variables of a RADS pass that an l1r granule gives, record by record, as RADS's own converter has them."""

import numpy as np

from eoscribe.common.arrays import Array, Mask
from eoscribe.products.scoop.averaging import count, mean, spread, trend
from eoscribe.products.scoop.flags import RadsFlag, RadsStarTracker, ScoopSurface
from eoscribe.products.scoop.l1r import TAI, ScoopL1r

# The l1r variables that a pass has no place for.
DROPPED = (
    *("fbr_mcd_20hz", "nr_iter_20hz", "nr_echoes_20hz", "waveform_flags_20hz", "corr_status_flags", "corr_error_flags"),
    *("sig_amp_20hz", "sig_range_20hz", "sig_swh_20hz", "rho_amp_range_20hz", "rho_amp_swh_20hz", "rho_range_swh_20hz"),
)

_CORRECTIONS = {
    "dry_tropo_ecmwf": "dry_tropo",
    "wet_tropo_ecmwf": "wet_tropo",
    "iono_bent": "iono_model",
    "iono_gim": "iono_gim",
    "inv_bar_static": "inv_baro",
    "tide_solid": "tide_solid",
    "tide_ocean_got00": "tide_ocean",
    "tide_load_got00": "tide_load",
    "tide_pole": "tide_pole",
    "tide_equil": "tide_lp",
}
_STAR_TRACKER_BITS = {RadsStarTracker.STR1_ON: 13, RadsStarTracker.STR2_ON: 12, RadsStarTracker.STR3_ON: 11}
_MLE3_ATTITUDE_BIAS = {"pitch": 0.096, "roll": 0.086, "yaw": 0.0}  # degrees
_WORST_FIT = 20
_FEWEST_USED = 11
_NOMINAL_RANGE = 730e3  # m, to which the USO's factor is applied
# Baseline C removed these biases, and RADS removes them from earlier data.
_OLD_RANGE_BIAS = -0.673
_OLD_TIME_BIAS = 520.795e-6


def records(granule: ScoopL1r) -> dict[str, Array]:
    """Return the variables by name. The granule's header must have its blanks filled in."""
    present = ~np.isnat(granule.time_20hz)
    used = _used(granule)
    found = {
        **_orbit(granule, present),
        **_range(granule, present, used),
        **_echoes(granule, present, used),
        **_attitude(granule, present),
        **{theirs: getattr(granule, ours) for theirs, ours in _CORRECTIONS.items()},
        "inv_bar_mog2d": granule.inv_baro + granule.dac,
    }
    return found | {"flags": _flags(granule, found)}


def gaps(granule: ScoopL1r) -> dict[tuple[str, str], Mask]:
    """Return the records that lose something for want of an input, by the variable and the reason."""
    used = _used(granule)
    no_altitude = used & ~_has_altitude(granule)
    no_gain = used & ~np.isnan(granule.agc_amp_20hz) & np.isnan(_gains(granule))
    no_clock = used & np.isnan(_uso(granule)).all()
    has_range = ~np.isnat(granule.time_20hz) & ~np.isnan(granule.range_20hz + granule.drange_20hz)
    unjudged = has_range & (np.isnan(granule.mqe_20hz) | np.ma.getmaskarray(granule.retrack_flag_20hz))
    return {
        ("range_ku", "echoes left out, since mqe_20hz or retrack_flag_20hz is missing"): unjudged.any(axis=1),
        ("range_ku", "no range, since the granule has no uso_corr_20hz"): no_clock.any(axis=1),
        ("range_ku", "echoes left out of the fit, since alt or alt_20hz is missing"): no_altitude.any(axis=1),
        ("sig0_ku", "echoes left out of the mean, since a dagc term is missing"): no_gain.any(axis=1),
        ("flags", "no flag word, since surface_type is missing"): np.ma.getmaskarray(granule.surface_type),
    }


def _used(granule: ScoopL1r) -> Mask:
    retracked = ~np.isnan(granule.range_20hz + granule.drange_20hz) & (granule.retrack_flag_20hz.filled(1) == 0)
    return np.asarray(~np.isnat(granule.time_20hz) & retracked & (granule.mqe_20hz <= _WORST_FIT))


def _uso(granule: ScoopL1r) -> Array:
    """Return each echo's correction for the clock. One that has none takes the granule's first, as all do in RADS."""
    factors = granule.uso_corr_20hz.astype(np.float64)
    known = factors[~np.isnan(factors)]
    return _NOMINAL_RANGE * np.where(np.isnan(factors), known[0] if known.size else np.nan, factors)


def _has_altitude(granule: ScoopL1r) -> Mask:
    return np.asarray(~np.isnan(granule.alt_20hz + granule.alt[:, None]))


def _gains(granule: ScoopL1r) -> Array:
    return np.asarray(granule.dagc_eta_20hz + granule.dagc_alt_20hz + granule.dagc_xi_20hz + granule.dagc_swh_20hz)


def _only(where: Mask, values: Array) -> Array:
    return np.where(where, values.astype(np.float64), np.nan)


def _is_old(granule: ScoopL1r) -> bool:
    return bool(granule.header.baseline < "C")


def _orbit(granule: ScoopL1r, present: Mask) -> dict[str, Array]:
    late = _OLD_TIME_BIAS * _is_old(granule)
    delay = np.timedelta64(round(late * 1e9), "ns")
    rate = mean(_only(present, granule.alt_rate_20hz))
    # The TOPEX ellipsoid lies below WGS-84: by 0.7 m at the equator, and by 0.7137 m at the poles.
    rise = 0.7 + 0.013682 * np.sin(np.radians(granule.lat, dtype="f8")) ** 2 + late * np.nan_to_num(rate)
    return {
        "time": granule.time + delay,
        "time_20hz": granule.time_20hz + delay,
        "lat": granule.lat,
        "lat_20hz": _only(present, granule.lat_20hz),
        "lon": granule.lon,
        "lon_20hz": _only(present, granule.lon_20hz),
        "alt_rate": rate,
        "alt_cnes": granule.alt + rise,
        "alt_cnes_20hz": _only(present, granule.alt_20hz) + rise[:, None],
    }


def _range(granule: ScoopL1r, present: Mask, used: Mask) -> dict[str, Array]:
    uso = _uso(granule)
    # Without the clock's correction there is no range, but the fit still has its scatter.
    unknown = np.nan if np.isnan(uso).all() else 0
    tracker = _only(present, granule.range_20hz) + np.nan_to_num(uso) + _OLD_RANGE_BIAS * _is_old(granule)
    retracked = _only(used, tracker + granule.drange_20hz)
    # The line goes through the height, which varies far less than the range, and in TAI, which does not jump.
    offsets = TAI.seconds(granule.time_20hz) - TAI.seconds(granule.time)[:, None]
    fitted = used & _has_altitude(granule)
    below, scatter = trend(offsets, _only(fitted, retracked - granule.alt_20hz))
    return {
        "drange_cal": mean(_only(present, granule.instr_range_corr_20hz)),
        "drange_fm": mean(_only(present, granule.doppler_corr_20hz)),
        "range_ku": granule.alt + below + unknown,
        "range_20hz_ku": retracked + unknown,
        "range_used_20hz_ku": (~fitted).astype(np.int64),
        "range_rms_ku": scatter,
        "range_numval_ku": fitted.sum(axis=1),
        "range_tracker_20hz_ku": tracker + unknown,
    }


def _echoes(granule: ScoopL1r, present: Mask, used: Mask) -> dict[str, Array]:
    counts = granule.waveform_20hz
    found = {
        "agc_ku": mean(_only(used, granule.agc_20hz)),
        "agc_20hz_ku": _only(present, granule.agc_20hz),
        "waveform_scale_20hz": _only(present, granule.echo_scale_20hz),
        "waveform_20hz": np.ma.MaskedArray(counts.data, np.ma.getmaskarray(counts) | ~present[..., None]),
    }
    for name, values in (
        ("swh", granule.swh_20hz),
        ("sig0", granule.agc_amp_20hz + _gains(granule)),
        ("noise_floor", granule.noise_20hz),
    ):
        kept = _only(used, values)
        found |= {f"{name}_20hz_ku": kept, f"{name}_ku": mean(kept), f"{name}_rms_ku": spread(kept)}
    peakiness = _only(used, granule.peakiness_20hz)
    misfit = _only(used, granule.mqe_20hz)
    found |= {
        "peakiness_20hz_ku": peakiness,
        "peakiness_ku": mean(peakiness),
        "mqe_20hz_ku": misfit,
        "mqe": mean(misfit),
    }
    if granule.header.mle_params == 4 and granule.xi_sq_20hz is not None:
        squared = _only(used, granule.xi_sq_20hz)
        found |= {"off_nadir_angle2_wf_ku": mean(squared), "off_nadir_angle2_wf_rms_ku": spread(squared)}
    return found


def _attitude(granule: ScoopL1r, present: Mask) -> dict[str, Array]:
    found: dict[str, Array] = {}
    for axis, bias in _MLE3_ATTITUDE_BIAS.items():
        angles = np.degrees(_only(present, getattr(granule, f"attitude_{axis}_20hz")))
        angles -= bias * (granule.header.mle_params != 4)
        found |= {f"attitude_{axis}_20hz": angles, f"attitude_{axis}": mean(angles)}
    words = np.ma.masked_where(~present, granule.instr_config_flags_20hz)
    bits = np.bitwise_or.reduce(words.filled(0).astype(np.int64), axis=1)
    trackers = sum(flag.where(bits >> bit & 1) for flag, bit in _STAR_TRACKER_BITS.items())
    return found | {
        "off_nadir_angle2_pf": found["attitude_pitch"] ** 2 + found["attitude_roll"] ** 2,
        "flags_star_tracker": np.ma.MaskedArray(trackers, np.ma.getmaskarray(words).all(axis=1)),
    }


def _flags(granule: ScoopL1r, found: dict[str, Array]) -> Array:
    surface = granule.surface_type
    words = (
        RadsFlag.SAR_MODE.value
        | RadsFlag.CONTINENTAL_ICE.where(surface == ScoopSurface.CONTINENTAL_ICE)
        | RadsFlag.ALT_LAND.where(surface >= ScoopSurface.CONTINENTAL_ICE)
        | RadsFlag.ALT_NON_OCEAN.where(surface != ScoopSurface.OPEN_OCEAN)
        | RadsFlag.RANGE_SUSPECT.where(found["range_numval_ku"] < _FEWEST_USED)
        | RadsFlag.SWH_SUSPECT.where(count(found["swh_20hz_ku"]) < _FEWEST_USED)
        | RadsFlag.BACKSCATTER_SUSPECT.where(count(found["sig0_20hz_ku"]) < _FEWEST_USED)
    )
    # No bit says that the surface is unknown, and clear ones would say open ocean.
    return np.ma.MaskedArray(words, np.ma.getmaskarray(surface))
