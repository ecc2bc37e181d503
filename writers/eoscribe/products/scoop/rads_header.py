"""The global attributes and the path of a RADS pass file (sections 5.1 and 5.3)."""

from collections.abc import Callable
from typing import Any

import numpy as np

from eoscribe.codecs.codec import Codec
from eoscribe.codecs.header_values import Text
from eoscribe.codecs.numbers import Real, Whole
from eoscribe.codecs.time_text import TimeText
from eoscribe.common.findings import Severity
from eoscribe.products.scoop.passes import (
    Crossing,
    IdPart,
    PassProduct,
    first_crossing,
    numbers,
)
from eoscribe.schema.annotations import OptionalTime
from eoscribe.schema.decorators import declared
from eoscribe.schema.file_name_patterns import FileName, number_part, text_part
from eoscribe.schema.header import TEXT, Header
from eoscribe.schema.header_items import constant, derived, item
from eoscribe.stored.coverage import first_time, last_time
from eoscribe.stored.view import computed_once

CYCLE = Whole("i4", valid=(0, 999))
PASS = Whole("i4", valid=(1, 9999))
MOMENT = TimeText("%Y-%m-%d %H:%M:%S.%6f")

NAME = FileName(
    "c2/{mission_phase}/c{cycle_number}/c2p{pass_number}c{cycle_number}.nc",
    mission_phase=text_part("[a-z]", lambda p: p.header.mission_phase, "one lower-case letter"),
    cycle_number=number_part(3, lambda p: p.header.cycle_number),
    pass_number=number_part(4, lambda p: p.header.pass_number),
)


@computed_once
def track_crossing(product: PassProduct) -> Crossing | None:
    number = product.header.pass_number
    first = number[0] if isinstance(number, tuple) else number
    return first_crossing(product.time, product.lat, product.lon, None if first is None else first % 2 == 1)


def _crossing_time(product: PassProduct) -> np.datetime64 | None:
    return found.time if (found := track_crossing(product)) else None


def equator_time_item(codec: Codec) -> Any:
    doc = "When the pass crosses the equator, in UTC; taken from the track if left out"
    return item(codec, doc, default=None, otherwise=_crossing_time)


def equator_longitude_item() -> Any:
    return item(
        Real("f8", valid=(0, 360), units="degrees east", longitude=True, advisory=True),
        "Where it does; likewise",
        default=None,
        otherwise=lambda p: found.longitude % 360 if (found := track_crossing(p)) else None,
    )


def _number(part: IdPart) -> Callable[[Any], int | None]:
    def value(product: PassProduct) -> int | None:
        given = product.header.equator_time
        found = numbers(_crossing_time(product) if given is None else given)
        return getattr(found, part) if found else None

    return value


def _measurement_time(doc: str, time: Callable[[Any], np.datetime64]) -> Any:
    def agrees(found: np.datetime64 | None, product: PassProduct) -> bool:
        return found is not None and not MOMENT.differs(np.asarray(found), np.asarray(time(product)), 2)

    return derived(MOMENT, doc, time, agrees=agrees)


@declared
class ScoopRadsHeader(Header):
    """The global attributes of a RADS pass file."""

    conventions = constant("CF-1.7", name="Conventions")
    title = constant("RADS 4 pass file")
    institution: str = item(TEXT, "Who made the file", default="EUMETSAT / NOAA / TU Delft")
    source = constant("radar altimeter")
    references: str = item(TEXT, "Where the variables are described", default="RADS Data Manual, Version 4.2 or later")
    feature_type = constant("trajectory", name="featureType")
    ellipsoid = constant("TOPEX")
    ellipsoid_axis = constant(6378136.3, Real("f8"))
    ellipsoid_flattening = derived(
        Real("f8"),
        "Always 1 / 298.257",
        lambda _: 1 / 298.257,
        agrees=lambda found, _: found is not None and abs(found - 1 / 298.257) < 1e-12,
    )
    filename = derived(TEXT, "The file name", lambda p: NAME.build(p)[0].rpartition("/")[2], severity=Severity.WARNING)
    mission_name = constant("CRYOSAT2")
    mission_phase: str = item(
        Text(1, example="a"), "The phase of the mission, and its directory", default="a", join="same"
    )
    cycle_number: int | None = item(
        CYCLE, "The cycle; from the time if left out", default=None, otherwise=_number("cycle"), join="same"
    )
    pass_number: int | None = item(
        PASS, "The pass, odd if it ascends; likewise", default=None, otherwise=_number("number"), join="same"
    )
    equator_longitude: float | None = equator_longitude_item()
    equator_time: OptionalTime = equator_time_item(MOMENT)
    first_meas_time = _measurement_time("The earliest 1 Hz time", first_time)
    last_meas_time = _measurement_time("The latest 1 Hz time", last_time)
    original: str = item(TEXT, "The input's software, then its files, one to a line", default="")
    log01: str = item(TEXT, "The first step of the processing", default="")
    history: str = item(TEXT, "Every step, one to a line", default="", provenance=True)
