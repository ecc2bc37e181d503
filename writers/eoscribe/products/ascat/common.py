"""What ASCAT's NetCDF and BUFR products share: satellites, variants and quality screening."""

from collections.abc import Callable
from typing import Any, Literal, get_args

import numpy as np

from eoscribe.declare import Choice, Orbit, ParsedFile, Plausible, SwathMap, as_given, implied
from eoscribe.products._arrays import Array, Mask, missing
from eoscribe.products._winds import wind_colour
from eoscribe.products.ascat.flags import AscatQuality

Satellite = Literal["Metop-A", "Metop-B", "Metop-C"]
Variant = Literal["25km", "12.5km", "coastal"]
Service = Literal["eps", "ear", "N/A"]
Processing = Literal["O", "T", "R"]

SATELLITE = Choice(get_args(Satellite))
SERVICE = Choice(get_args(Service))
PROCESSING = Choice(get_args(Processing))
SERVICE_DOC = "Global or regional service; N/A for the climate data record"
PROCESSING_DOC = "Operational, test, or reprocessed"
SATELLITES: tuple[str, ...] = get_args(Satellite)
# WMO code table 001007 numbers them in the order of building, not of launch.
SATELLITE_IDENTIFIERS = {"Metop-A": 4, "Metop-B": 3, "Metop-C": 5}
CELLS = {"25km": 42, "12.5km": 82, "coastal": 82}

REJECTED = (
    AscatQuality.PRODUCT_MONITORING_EVENT_FLAG
    | AscatQuality.KNMI_QUALITY_CONTROL_FAILS
    | AscatQuality.VARIATIONAL_QUALITY_CONTROL_FAILS
)


def variant_for(cells: int) -> str:
    return "25km" if cells == CELLS["25km"] else "12.5km"


def variant_item(latitude: str, recover: Callable[[ParsedFile], str]) -> Any:
    """Declare the variant, which by default follows from the shape of the field `latitude`."""
    return implied(
        Choice(tuple(CELLS)),
        "The cell spacing; if left out, 25km for 42 cells and 12.5km for 82",
        default=None,
        otherwise=lambda p: variant_for(getattr(as_given(p), latitude).shape[1]),
        recover=recover,
    )


def wrong_cell_count(variant: str | None, cells: int) -> str | None:
    if variant is None or CELLS[variant] == cells:
        return None
    return f"a {variant} product has {CELLS[variant]} cells in a row, and this one has {cells}."


def passes_screening(speed: Array, quality: Any) -> Mask:
    return np.asarray(~missing(speed) & ~missing(quality) & ~REJECTED.is_set(quality))


def wind_map(latitude: Array, longitude: Array, speed: Array, towards: Array, quality: Any) -> SwathMap:
    shown = {
        "land": AscatQuality.SOME_PORTION_OF_WVC_IS_OVER_LAND,
        "ice": AscatQuality.SOME_PORTION_OF_WVC_IS_OVER_ICE,
        "rejected": REJECTED,
    }
    flagged = {label: flag.is_set(quality) for label, flag in shown.items()}
    return SwathMap(latitude, longitude, wind_colour(speed), towards, flagged)


ORBIT = Orbit(period=6081.7, inclination=98.7)


def off_grid(quality: Array) -> Array:
    """Return the km by which each cell may lie off the grid. A coastal cell lies amid the water that it sees."""
    is_moved = AscatQuality.SOME_PORTION_OF_WVC_IS_OVER_LAND.is_set(quality) & (quality.shape[-1] == CELLS["coastal"])
    return np.where(is_moved, 15.0, 0.0)


PLAUSIBLE = Plausible(
    mission=("2006-10-19", None),
    ground_speed=6.6,
    inclination=ORBIT.inclination,
    cell_spacing={42: 25, 82: 12.5},
    nadir_gap=750,
)
