"""The interim RDSAR product of section 5.2, with its global attributes and its name (section 5.1).

It holds retracked pulse-limited echoes, twenty to a record.
"""

import re
from collections.abc import Callable
from typing import Any, Literal

import attrs
import numpy as np

from eoscribe.codecs.epoch import Epoch
from eoscribe.codecs.header_values import Choice, Packed, Text
from eoscribe.codecs.leap_seconds import TaiEpoch, tai_minus_utc
from eoscribe.codecs.numbers import Real, Whole
from eoscribe.codecs.time_text import TimeText
from eoscribe.common.arrays import Array, Mask
from eoscribe.common.findings import Severity
from eoscribe.products.scoop import pass_rules
from eoscribe.products.scoop.codecs import Bits, Counts, Pair
from eoscribe.products.scoop.common import (
    ABOVE_GROUND,
    DRY_DELAY,
    FILLS,
    ORIGIN,
    PLAUSIBLE,
    SAME_ALTITUDE,
    SAME_MERIDIAN,
    SAME_PLACE,
    SAME_SECOND,
    SMALL_DELAY,
    WAVES,
    container,
    echogram,
    real,
    whole,
)
from eoscribe.products.scoop.flags import ScoopSurface
from eoscribe.products.scoop.names import sensing_part, tai_item
from eoscribe.products.scoop.orbit_rules import orbit_rules
from eoscribe.products.scoop.passes import (
    REACH,
    IdPart,
    PassId,
    PassProduct,
    advanced,
    numbers,
    passes_since,
    successors,
    wrong_direction,
)
from eoscribe.products.scoop.rads_header import CYCLE, PASS, equator_longitude_item, equator_time_item
from eoscribe.schema.annotations import Flags, Floats, Integers, OptionalFloats, OptionalTime, Times
from eoscribe.schema.decorators import declared, product
from eoscribe.schema.file_name_patterns import FileName, choice_part, number_part
from eoscribe.schema.header import TEXT, Header, ParsedFile
from eoscribe.schema.header_items import constant, created, derived, implied, item
from eoscribe.schema.quicklook import Panel, Quantity, Series
from eoscribe.schema.rules import rule
from eoscribe.schema.variables import MISSING, Dimension, variable
from eoscribe.stored.coverage import first_time, last_time

FILE_CLASSES = {"LTA": "LTA_", "OFFL": "OFFL", "OPER": "OPER", "RPRO": "RPRO", "TEST": "TEST"}
BASELINES = tuple("ABCDE")

NUMBER = Whole("i4", valid=(0, None))
MOMENT = TimeText("%Y-%m-%d %H:%M:%S", truncate=True, fill="")
VERSION = Text(14)  # what RADS has room for

_SPLIT_SLACK = 5  # records: another writer may split at the highest latitude, where we go by the time


def _start(product: "ScoopL1r") -> np.datetime64:
    start: np.datetime64 = np.fmin.reduce(product.time_20hz, None, initial=first_time(product))
    return start


def _stop(product: "ScoopL1r") -> np.datetime64:
    stop: np.datetime64 = np.fmax.reduce(product.time_20hz, None, initial=last_time(product))
    return stop


NAME = FileName(
    "CS_{file_class}_SIR_SAJ_1B_{start}_{stop}_{baseline}{version}.nc",
    file_class=choice_part(FILE_CLASSES, lambda p: p.header.file_class),
    start=sensing_part(_start),
    stop=sensing_part(_stop),
    baseline=choice_part({letter: letter for letter in BASELINES}, lambda p: p.header.baseline),
    version=number_part(3, lambda p: p.header.version),
)

_PRODUCT = re.compile(r"CS_(?P<file_class>[A-Z]+)_.*_(?P<baseline>[A-Z])(?P<version>[0-9]{3})")


def _from_product(field: str, kind: type = str) -> Callable[[ParsedFile], Any]:
    def recover(found: ParsedFile) -> Any:
        match = _PRODUCT.match(str(found.contents.attributes.get("product")))
        return kind(match[field]) if match else found.name.get(field)

    return recover


def _numbers(part: IdPart) -> Callable[[Any], tuple[int, int] | None]:
    def pair(product: "ScoopL1r") -> tuple[int, int] | None:
        crossing = product.header.equator_time
        if crossing is None:
            return None
        turns = int(passes_since(crossing, last_time(product)) >= 0.5)
        first = numbers(crossing)
        second = numbers(advanced(crossing, 0, turns)[0])
        return (getattr(first, part), getattr(second, part)) if first and second else None

    return pair


def in_second_pass(product: "ScoopL1r") -> Array:
    """Return the records after the turn at the pole, if the header names two passes."""
    header = product.header
    has_two_passes = isinstance(header.pass_number, tuple) and len(set(header.pass_number)) > 1
    if header.equator_time is None or not has_two_passes:
        return np.zeros(len(product.time), bool)
    return np.logical_or.accumulate(passes_since(header.equator_time, product.time) >= 0.5)


def _record_number(product: "ScoopL1r") -> tuple[int, int]:
    second = in_second_pass(product)
    return int((~second).sum()), int(second.sum())


def _is_record_number(found: Any, product: "ScoopL1r") -> bool:
    if None in found or min(found) < 0:
        return False
    first, second = _record_number(product)
    return bool(sum(found) == first + second and abs(found[0] - first) <= _SPLIT_SLACK)


@declared
class ScoopL1rHeader(Header):
    """The global attributes of an l1r file, and the parts of its name."""

    file_class: Literal["LTA", "OFFL", "OPER", "RPRO", "TEST"] = implied(
        Choice(FILE_CLASSES), "The class of the input product", default="LTA", recover=_from_product("file_class")
    )
    baseline: Literal["A", "B", "C", "D", "E"] = implied(
        Choice(BASELINES), "Its processing baseline", default="C", recover=_from_product("baseline")
    )
    version: int = implied(Whole("i4", valid=(0, 999)), "Its version", default=1, recover=_from_product("version", int))

    conventions = constant("COARDS/CF-1.0", name="Conventions")
    title = constant("CryoSat-2 Level-1 Retracked")
    # RADS takes the baseline from character 52, so the dump's "CS_LTA_SIR", one underscore short, will not do.
    product = derived(
        TEXT,
        "The file name, without .nc",
        lambda p: NAME.build(p)[0].removesuffix(".nc"),
        agrees=lambda name, p: not any(NAME.check(f"{name.rstrip()}.nc", p)),
    )
    mle_params: int | None = item(
        Whole("i4", valid=(3, 4)),
        "Parameters that the retracker fits; if left out, 4 with `xi_sq_20hz` and 3 without",
        default=None,
        otherwise=lambda p: 3 if p.xi_sq_20hz is None else 4,
    )
    waveform_avg: int = item(NUMBER, "The retracker's waveform averaging; 0 for none", default=0)
    doris_nav: int = item(NUMBER, "Not 0 if the orbit is the DORIS navigator's", default=0)
    l1r_version: str = item(VERSION, "Version of the retracking software", default="2.06")
    l1r_proc_time: OptionalTime = created(MOMENT, default=None)
    l1b_version: str = item(VERSION, "Software of the input product; RADS needs it to start SIR1SAR", default="SIR1SAR")
    l1b_proc_time: OptionalTime = item(MOMENT, "When the input product was made", default=None)
    equator_time: OptionalTime = equator_time_item(Epoch(ORIGIN, Real("f8")))
    equator_longitude: float | None = equator_longitude_item()
    start_time = tai_item(MOMENT, "The earliest time, in TAI", _start)
    stop_time = tai_item(MOMENT, "The latest time, in TAI", _stop)
    tai_utc = derived(NUMBER, "TAI minus UTC at the start, in seconds", lambda p: tai_minus_utc(_start(p)))
    abs_orbit_start: int = item(NUMBER, "Absolute orbit at the start", default=0)
    cycle_number: tuple[int, int] | int | None = item(
        Pair(CYCLE, 2),
        "Cycle of the first pass and of the last, or one number for both; from the time if left out",
        default=None,
        otherwise=_numbers("cycle"),
        join="anew",
    )
    pass_number: tuple[int, int] | int | None = item(
        Pair(PASS, 2), "The first pass and the last; likewise", default=None, otherwise=_numbers("number"), join="anew"
    )
    record_number = derived(Packed(NUMBER, 2), "Records in each of the two", _record_number, agrees=_is_record_number)


RECORD = Dimension("time", time="time")
SLOT = (RECORD, Dimension("meas_ind", 20))
SAMPLE = (*SLOT, Dimension("wf_ind", 256))

TAI = TaiEpoch(ORIGIN, Real("f8", fill=0, units="seconds since 2000-01-01"))  # RADS takes 0 for an empty slot
LATITUDE = real("i4", 1e-7, "degrees_north", valid=(-90, 90))
LONGITUDE = real("i4", 1e-7, "degrees_east", valid=(-180, 180), longitude=True)
METRES = real("i4", 1e-3, "m")
SHORT_METRES = real("i2", 1e-3, "m")
DECIBELS = real("i4", 1e-3, "dB")
SHORT_DECIBELS = real("i2", 1e-3, "dB")
ANGLE = real("i2", 1e-6, "radians")
CORRELATION = real("i2", 1e-4, "count", valid=(-1, 1))
FORMAL_ERROR = real("i2", 1e-3, "m", valid=(0, None))
WORD = Bits("i4", fill=FILLS["i4"], units="count")
SHORT_WORD = Bits("i2", fill=FILLS["i2"], units="count")
SURFACE = whole("i1", "count", valid=(0, 4), enum=ScoopSurface)
# Every stored number is a count that an echo may have (netCDF's fill is 1), so a missing one is stored as no power.
WAVEFORM = Counts("i2", offset=32768, fill=-32768, collision="value", units="count")


def _slots_in_use(product: "ScoopL1r") -> Array:
    return np.asarray((~np.isnat(product.time_20hz)).sum(axis=1))


@product(
    id="scoop-l1r",
    plausible=attrs.evolve(
        PLAUSIBLE,
        usual={"dry_tropo": DRY_DELAY, "swh_20hz": WAVES}
        | dict.fromkeys(("alt", "alt_20hz", "range_20hz"), ABOVE_GROUND)
        | dict.fromkeys(("wet_tropo", "iono_gim", "iono_model"), SMALL_DELAY),
        summaries={
            "time": ("time_20hz", SAME_SECOND),
            "lat": ("lat_20hz", SAME_PLACE),
            "lon": ("lon_20hz", SAME_MERIDIAN),
            "alt": ("alt_20hz", SAME_ALTITUDE),
        },
    ),
    container=container("NETCDF3_CLASSIC"),
    filename=NAME,
    position=("lat", "lon"),
    identity={"title": "CryoSat-2"},
)
class ScoopL1r(PassProduct):
    """SCOOP RDSAR retracked Level 1 granule (l1r)."""

    header: ScoopL1rHeader

    # Time, orbit and instrument, at 20 Hz
    time_20hz: Times = variable(SLOT, TAI, "time")
    lat_20hz: Floats = variable(SLOT, LATITUDE, "latitude", default=MISSING)
    lon_20hz: Floats = variable(SLOT, LONGITUDE, "longitude", default=MISSING)
    alt_20hz: Floats = variable(SLOT, METRES, "orbital altitude", default=MISSING)
    alt_rate_20hz: Floats = variable(SLOT, real("i4", 1e-3, "m/s"), "orbital altitude rate", default=MISSING)
    doppler_corr_20hz: Floats = variable(SLOT, SHORT_METRES, "Doppler correction", default=MISSING)
    uso_corr_20hz: Floats = variable(SLOT, real("i4", 1e-15, "count"), "USO correction factor", default=MISSING)
    instr_config_flags_20hz: Integers = variable(SLOT, WORD, "Instrument configuration flags", default=MISSING)
    fbr_mcd_20hz: Integers = variable(SLOT, WORD, "FBR measurement confidence data", default=MISSING)
    attitude_pitch_20hz: Floats = variable(SLOT, ANGLE, "attitude pitch", default=MISSING)
    attitude_roll_20hz: Floats = variable(SLOT, ANGLE, "attitude roll", default=MISSING)
    attitude_yaw_20hz: Floats = variable(SLOT, ANGLE, "attitude yaw", default=MISSING)

    # Retracker outputs
    instr_range_corr_20hz: Floats = variable(SLOT, METRES, "instrument correction to range", default=MISSING)
    range_20hz: Floats = variable(SLOT, METRES, "tracker range")
    drange_20hz: Floats = variable(SLOT, SHORT_METRES, "retracker range correction", default=MISSING)
    swh_20hz: Floats = variable(SLOT, SHORT_METRES, "significant wave height", default=MISSING)
    xi_sq_20hz: OptionalFloats = variable(SLOT, real("i2", 1e-4, "degrees^2"), "off-nadir angle squared", default=None)
    noise_20hz: Floats = variable(SLOT, DECIBELS, "pre-arrival noise", default=MISSING)
    echo_scale_20hz: Floats = variable(SLOT, DECIBELS, "echo scale factor", default=MISSING)
    agc_20hz: Floats = variable(SLOT, real("i2", 0.01, "dB"), "automatic gain control", default=MISSING)
    dagc_eta_20hz: Floats = variable(SLOT, SHORT_DECIBELS, "flat earth correction to backscatter", default=MISSING)
    dagc_alt_20hz: Floats = variable(SLOT, SHORT_DECIBELS, "altitude correction to backscatter", default=MISSING)
    dagc_xi_20hz: Floats = variable(SLOT, SHORT_DECIBELS, "off-nadir angle correction to backscatter", default=MISSING)
    dagc_swh_20hz: Floats = variable(
        SLOT, SHORT_DECIBELS, "significant wave height correction to backscatter", default=MISSING
    )
    agc_amp_20hz: Floats = variable(SLOT, DECIBELS, "retracker backscatter", default=MISSING)
    mqe_20hz: Floats = variable(SLOT, Real("f4", units="count"), "mean square error of retracker fit", default=MISSING)
    peakiness_20hz: Floats = variable(SLOT, real("i2", 0.01, "count"), "waveform peakiness", default=MISSING)
    retrack_flag_20hz: Integers = variable(SLOT, whole("i1", "count"), "retracking status flag", default=MISSING)
    nr_iter_20hz: Integers = variable(
        SLOT, whole("i1", "count", valid=(0, None)), "number of retracker iterations", default=MISSING
    )
    nr_echoes_20hz: Integers = variable(
        SLOT, whole("i2", "count", valid=(0, None)), "number of echoes averaged in waveform", default=MISSING
    )
    waveform_flags_20hz: Integers = variable(SLOT, SHORT_WORD, "wave form flags", default=MISSING)

    # Time and orbit, at 1 Hz
    time: Times = variable(RECORD, TAI, "time")
    lat: Floats = variable(RECORD, LATITUDE, "latitude")
    lon: Floats = variable(RECORD, LONGITUDE, "longitude")
    alt: Floats = variable(RECORD, METRES, "orbital altitude", default=MISSING)
    nr_valid: Integers = variable(
        RECORD, whole("i1", "count", valid=(0, 20)), "number of 20-Hz values", default=MISSING, otherwise=_slots_in_use
    )

    # Geophysical corrections
    dry_tropo: Floats = variable(RECORD, SHORT_METRES, "dry tropospheric correction", default=MISSING)
    wet_tropo: Floats = variable(RECORD, SHORT_METRES, "wet tropospheric correction", default=MISSING)
    inv_baro: Floats = variable(RECORD, SHORT_METRES, "inverse barometer correction", default=MISSING)
    dac: Floats = variable(RECORD, SHORT_METRES, "dynamic atmospheric correction", default=MISSING)
    iono_gim: Floats = variable(RECORD, SHORT_METRES, "GIM ionospheric correction", default=MISSING)
    iono_model: Floats = variable(RECORD, SHORT_METRES, "model ionospheric correction", default=MISSING)
    tide_ocean: Floats = variable(RECORD, SHORT_METRES, "equilibrium ocean tide", default=MISSING)
    tide_lp: Floats = variable(RECORD, SHORT_METRES, "long-period tide", default=MISSING)
    tide_load: Floats = variable(RECORD, SHORT_METRES, "loading tide", default=MISSING)
    tide_solid: Floats = variable(RECORD, SHORT_METRES, "solid earth tide", default=MISSING)
    tide_pole: Floats = variable(RECORD, SHORT_METRES, "pole tide", default=MISSING)
    surface_type: Flags[ScoopSurface] = variable(
        RECORD, SURFACE, "surface type", default=MISSING, flag_values=None, flag_meanings=None
    )
    corr_status_flags: Integers = variable(
        RECORD, SHORT_WORD, "correction status flags", default=MISSING, scale_factor=1e-3
    )
    corr_error_flags: Integers = variable(
        RECORD, SHORT_WORD, "correction error flags", default=MISSING, scale_factor=1e-3
    )

    # Formal errors of the fit, and the waveform
    sig_amp_20hz: Floats = variable(
        SLOT, real("i2", 0.1, "count", valid=(0, None)), "formal error of waveform amplitude", default=MISSING
    )
    rho_amp_range_20hz: Floats = variable(SLOT, CORRELATION, "correlation between amplitude and range", default=MISSING)
    sig_range_20hz: Floats = variable(SLOT, FORMAL_ERROR, "formal error of tracker range", default=MISSING)
    rho_amp_swh_20hz: Floats = variable(SLOT, CORRELATION, "correlation between amplitude and SWH", default=MISSING)
    rho_range_swh_20hz: Floats = variable(SLOT, CORRELATION, "correlation between range and SWH", default=MISSING)
    sig_swh_20hz: Floats = variable(SLOT, FORMAL_ERROR, "formal error of significant wave height", default=MISSING)
    waveform_20hz: Integers = variable(
        SAMPLE, WAVEFORM, "waveform", default=MISSING, otherwise=lambda _: 0, _FillValue=None
    )

    def quicklook(self) -> tuple[Panel, ...]:
        waves = Quantity(self.swh_20hz.reshape(-1), "Significant wave height", "m")
        return echogram(self.time_20hz, self.waveform_20hz), Series(self.time_20hz.reshape(-1), (waves,))

    _unnumbered = pass_rules.unnumbered

    @rule("pass-span", "time", Severity.ERROR)
    def _outside_the_passes(self) -> Mask | None:
        """A record lies outside the one or two passes that equator_time and pass_number stand for."""
        crossing = self.header.equator_time
        if crossing is None or self.header.pass_number is None:
            return None
        return np.asarray(np.abs(passes_since(crossing, self.time) - in_second_pass(self)) > REACH)

    @rule("pass-pair", "header.pass_number", Severity.ERROR)
    def _not_consecutive(self) -> str | None:
        """The second cycle and pass are neither the same as the first nor the next."""
        header: Any = self.header
        if header.cycle_number is None or header.pass_number is None:
            return None
        first, second = map(PassId, header.cycle_number, header.pass_number)
        if None in (*first, *second):
            return None
        following = successors(first, header.equator_time)
        if second in (first, *following):
            return None
        return f"{first} is followed by {following[0]}, not by {second}."

    @rule("pass-direction", "header.pass_number")
    def _wrong_direction(self) -> Mask | None:
        """Odd passes ascend and even ones descend, but the latitude says otherwise."""
        header: Any = self.header
        if header.equator_time is None or header.pass_number is None or None in header.pass_number:
            return None
        second = in_second_pass(self)
        phase = passes_since(header.equator_time, self.time) - second
        return wrong_direction(np.where(second, header.pass_number[1], header.pass_number[0]), phase, self.lat)

    _header_rules = pass_rules.HEADER_AGAINST_TRACK

    @rule("slot-count", "nr_valid")
    def _wrong_slot_count(self) -> Mask:
        """nr_valid is more than the number of 20 Hz times in the record."""
        return self.nr_valid > _slots_in_use(self)

    @rule("mle4", "xi_sq_20hz")
    def _no_off_nadir_angle(self) -> bool:
        """The variable is absent although mle_params is 4, and RADS will ask for it."""
        return self.header.mle_params == 4 and self.xi_sq_20hz is None

    _orbit_rules = orbit_rules("time_20hz", "alt_20hz", "alt_rate_20hz", "range_20hz")
