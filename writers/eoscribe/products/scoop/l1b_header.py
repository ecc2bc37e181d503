"""The global attributes of L1B: Table 3-3, in the spelling and the formats of the dump in section 2.3."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Literal

import attrs
import numpy as np

from eoscribe.checks.orbit_geometry import Orbit
from eoscribe.codecs.header_values import NumberText
from eoscribe.codecs.numbers import Real
from eoscribe.codecs.time_text import TimeText
from eoscribe.common.findings import Severity
from eoscribe.products.scoop.codecs import MicroDegrees, WholeText
from eoscribe.products.scoop.names import MISSION, STAMP, centre_item, class_item, instance_item, tai_item
from eoscribe.products.scoop.passes import PASS_SECONDS, Crossing, first_crossing, passes_since
from eoscribe.schema.annotations import OptionalTime
from eoscribe.schema.decorators import declared
from eoscribe.schema.header import TEXT, Header
from eoscribe.schema.header_items import constant, created, derived, item
from eoscribe.stored.coverage import first_time, last_time
from eoscribe.stored.view import computed_once

if TYPE_CHECKING:  # this cycle must stay: the header follows from the product's track, and one file would be too long
    from eoscribe.products.scoop.l1b import ScoopL1b

ABSENT = "Not available"
MOMENT = TimeText("%d-%b-%Y %H:%M:%S.%6f", fill="")
ORBIT = WholeText(0, width=6, flags="0", valid=(0, 999999))
LATITUDE = MicroDegrees(6, width=12, flags="+0", valid=(-90, 90), units="degrees north")
LONGITUDE = MicroDegrees(6, width=12, flags="+0", valid=(-180, 180), units="degrees east", longitude=True)

CRYOSAT_2 = Orbit(2 * PASS_SECONDS, 92.03)
SENTINEL_3 = Orbit(27 * 86400 / 385, 98.65)


@computed_once
def _crossing(product: "ScoopL1b") -> Crossing | None:
    return first_crossing(product.time, product.lat, product.lon)


def _node(product: "ScoopL1b") -> Crossing | None:
    """The ascending crossing before the first record. Only CryoSat-2's orbit is known here."""
    crossing = _crossing(product)
    if crossing is None or product.header.mission_name != "CR2":
        return None
    if not crossing.ascending:
        return crossing.later(-1)
    return crossing if crossing.time <= first_time(product) else crossing.later(-2)


def _since_node(product: "ScoopL1b", time: np.datetime64) -> float | None:
    node = product.header.orbit_equator_cross_time
    return None if node is None else float(passes_since(node, time)) * PASS_SECONDS


def _at_stop(product: "ScoopL1b") -> tuple[float, float | None]:
    """The orbits begun since the header's node, and the seconds since the last of them began."""
    seconds = _since_node(product, last_time(product))
    period = (CRYOSAT_2 if product.header.mission_name == "CR2" else SENTINEL_3).period
    return (0, seconds) if seconds is None or seconds < 0 else divmod(seconds, period)


def _orbit_at_stop(product: "ScoopL1b") -> float | None:
    """An orbit of 0 is unknown, and stays so."""
    start = product.header.orbit_abs_orbit_start
    return start + _at_stop(product)[0] if start else start


def _relative_time(name: str, doc: str, value: Callable[[Any], float | None]) -> Any:
    def near(found: float | None, product: "ScoopL1b") -> bool:
        expected = value(product)
        return found is None or expected is None or abs(found - expected) < 2

    return derived(NumberText(6, units="s"), doc, value, name=name, agrees=near, severity=Severity.WARNING)


def _end(name: str, codec: MicroDegrees, field: str, index: int) -> Any:
    def value(product: "ScoopL1b") -> float | None:
        known = getattr(product, field)[np.isfinite(getattr(product, field))]
        return float(known[index]) if known.size else None

    def near(found: float | None, product: "ScoopL1b") -> bool:
        expected = value(product)
        return found is None or expected is None or not codec.differ(found, expected, 1e5)  # two seconds of flight

    doc = f"Position of the {'last' if index else 'first'} record"
    return derived(codec, doc, value, name=name, agrees=near, severity=Severity.WARNING)


def _is_ascending(product: "ScoopL1b") -> bool | None:
    crossing = _crossing(product)
    return crossing.ascending if crossing else None


def direction_item(name: str, is_ascending: Callable[[Any], bool | None]) -> Any:
    """Table 3-3 has B for a descending pass, and the dump has D."""

    def value(product: "ScoopL1b") -> str:
        return {True: "A", False: "D", None: ""}[is_ascending(product)]

    def agrees(found: str, product: "ScoopL1b") -> bool:
        return found.replace("B", "D") == value(product)

    doc = "A if the first record is on an ascending pass, else D"
    return derived(TEXT, doc, value, name=name, agrees=agrees, severity=Severity.WARNING)


@declared
class ScoopL1bHeader(Header):
    """The global attributes of an L1B file, and the parts of its name."""

    centre: str = centre_item("isd")
    instance_id: str | None = instance_item()
    class_id: str | None = class_item()

    creation_time: OptionalTime = created(TimeText(f"_{STAMP}_", truncate=True), default=None, in_name=True)
    conventions = constant("netcdf4", name="Conventions")
    mission_name: Literal["CR2", "S3A", "S3B", "S3_"] = item(MISSION, "The mission", default="CR2")
    altimeter_sensor_name: str = item(TEXT, "The altimeter", default="RX_1")
    gnss_sensor_name: str = item(TEXT, "The GNSS receiver", default=ABSENT)
    doris_sensor_name: str = item(TEXT, "The DORIS receiver", default=ABSENT)
    acq_station_name: str = item(TEXT, "The acquisition station", default=ABSENT)
    first_meas_time = tai_item(MOMENT, "The earliest time, in TAI", first_time)
    last_meas_time = tai_item(MOMENT, "The latest time, in TAI", last_time)
    xref_altimeter_level0: str = item(TEXT, "The level 0 file", default=ABSENT)
    xref_altimeter_orbit: str = item(TEXT, "The orbit file", default=ABSENT)
    xref_doris_uso: str = item(TEXT, "The file of USO frequencies", default=ABSENT, name="xref_doris_USO")
    xref_altimeter_ltm_sar_cal1: str = item(TEXT, "The file of SAR CAL1 parameters", default=ABSENT)
    xref_altimeter_ltm_ku_cal2: str = item(TEXT, "The file of Ku-band CAL2 parameters", default=ABSENT)
    xref_altimeter_ltm_c_cal2: str = item(TEXT, "The file of C-band CAL2 parameters", default=ABSENT)
    xref_altimeter_characterisation: str = item(TEXT, "The characterisation file", default=ABSENT)
    semi_major_ellipsoid_axis: str = item(TEXT, "Of the reference ellipsoid, in metres", default="6378137")
    ellipsoid_flattening: str = item(TEXT, "Of the reference ellipsoid", default="0.003352810664747")
    orbit_phase_code: str = item(TEXT, "The mission phase; X if not used", default="X")
    orbit_cycle_num: int = item(WholeText(0, width=4, flags="+0", valid=(0, 999)), "Cycle; 0 if not used", default=0)
    orbit_rel_orbit: int = item(
        WholeText(0, width=6, flags="+0", valid=(0, 99999)),
        "Relative orbit at the start; 0 if not used",
        default=0,
        name="orbit_REL_Orbit",
    )
    orbit_abs_orbit_start: int = item(
        WholeText(0, width=6, flags="0", valid=(0, 499999)),
        "Absolute orbit at the start",
        default=0,
        name="orbit_ABS_Orbit_Start",
    )
    orbit_rel_time_asc_node_start = _relative_time(
        "orbit_Rel_Time_ASC_Node_Start", "From the ascending node to the start", lambda p: _since_node(p, first_time(p))
    )
    orbit_abs_orbit_stop = derived(
        ORBIT,
        "Absolute orbit at the stop",
        _orbit_at_stop,
        name="orbit_ABS_Orbit_Stop",
        severity=Severity.WARNING,
    )
    orbit_rel_time_asc_node_stop = _relative_time(
        "orbit_Rel_Time_ASC_Node_Stop", "From the last ascending node to the stop", lambda p: _at_stop(p)[1]
    )
    orbit_equator_cross_time: OptionalTime = item(
        MOMENT,
        "The ascending node of the start's orbit; for CryoSat-2, taken from the track if left out",
        default=None,
        name="orbit_Equator_Cross_Time",
        otherwise=lambda p: node.time if (node := _node(p)) else None,
    )
    orbit_equator_cross_long: float | None = item(
        LONGITUDE,
        "Its longitude; likewise",
        default=None,
        name="orbit_Equator_Cross_Long",
        otherwise=lambda p: node.longitude if (node := _node(p)) else None,
    )
    orbit_ascending_flag = direction_item("orbit_Ascending_Flag", _is_ascending)
    start_lat = _end("Start_Lat", LATITUDE, "lat", 0)
    start_long = _end("Start_Long", LONGITUDE, "lon", 0)
    stop_lat = _end("Stop_Lat", LATITUDE, "lat", -1)
    stop_long = _end("Stop_Long", LONGITUDE, "lon", -1)

    # An attribute of one variable, but its value depends on another.
    mask_scale = attrs.evolve(
        derived(Real("f8"), "The zero-padding factor", lambda p: p.zero_padding, name="scale_factor"),
        on=("stack_mask_range_bin_l1b_echo_sar_ku",),
    )
