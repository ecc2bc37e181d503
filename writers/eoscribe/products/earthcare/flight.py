"""The layout of the files from orbit, as its differences from the 2017 one."""

from typing import Any, Literal

import attrs
import numpy as np

from eoscribe.codecs.header_values import Choice, Packed, Text
from eoscribe.codecs.range_policy import FieldCheck
from eoscribe.codecs.time_text import TimeText
from eoscribe.common.arrays import Array, Mask
from eoscribe.contents.attribute_values import Stored
from eoscribe.products.earthcare.coverage import frame_start, frame_stop
from eoscribe.products.earthcare.flight_storage import FlightFile
from eoscribe.products.earthcare.header import (
    CLASS,
    FIXED,
    IDENTITY,
    MAIN,
    SPECIFIC,
    CprFixedHeader,
    CprMainHeader,
    CprSource,
    CprSpecificHeader,
    edge_time,
)
from eoscribe.products.earthcare.names import FLIGHT_NAME
from eoscribe.products.earthcare.radar import Radar
from eoscribe.products.earthcare.storage import DATA, GEO, PLAUSIBLE, RAY, camel_case, single, unsigned
from eoscribe.schema.annotations import Floats, Integers, OptionalTime
from eoscribe.schema.decorators import declared, product
from eoscribe.schema.header import Header
from eoscribe.schema.header_items import constant, created, derived, group, implied, item
from eoscribe.schema.product import Product
from eoscribe.schema.rules import rule
from eoscribe.schema.variables import MISSING, variable
from eoscribe.stored.coverage import first_time, last_time


@attrs.frozen(slots=False)
class _Utc(TimeText):
    """A time after `UTC=`, which is read with any number of decimals."""

    def decode(self, stored: Array) -> Array:
        return TimeText(self.format[4:], fill=self.fill).decode(np.asarray(str(stored).removeprefix("UTC=")))


@attrs.frozen
class _OrbitTime(Packed):
    """The time of a state vector or a node. It has decimals only if it needs them, since a second is 7 km."""

    def encode(self, value: Any, check: FieldCheck) -> Stored:
        return str(super().encode(value, check)).removesuffix(".000000")


TIME = _Utc("UTC=%Y-%m-%dT%H:%M:%S", fill="", truncate=True)
FINE_TIME = _OrbitTime(_Utc("UTC=%Y-%m-%dT%H:%M:%S.%6f", fill=""))


def _sensing(time: Any, edge: Any, doc: str, name: str) -> Any:
    """Declare the time of the first or the last ray. A file may give the frame's end instead, without the margin."""

    def agrees(found: np.datetime64 | None, product: Product) -> bool:
        if found is None:
            return False
        ends = np.array([time(product), edge(product).time])
        return not TIME.differs(np.asarray(found), ends, 1).all()

    return derived(TIME, doc, time, name=name, agrees=agrees, kept="unedited")


@declared
class CprFlightSource(CprSource):
    """What made a flight file."""

    creation_date: OptionalTime = created(TIME, default=None, name="Creation_Date")


@declared
class CprFlightFixedHeader(CprFixedHeader):
    """The Fixed Product Header of a flight file."""

    file_class: str = item(CLASS, "Agency, latency and two letters of baseline", default="JXCA", name="File_Class")
    validity_period = edge_time(TIME, frame_start, "The frame's start", "Validity_Period/Validity_Start")
    validity_stop = edge_time(TIME, frame_stop, "The frame's stop", "Validity_Period/Validity_Stop")
    source: CprFlightSource = group(CprFlightSource, "What made the file", factory=CprFlightSource, name="Source")


@declared
class CprFlightMainHeader(CprMainHeader):
    """The Main Product Header of a flight file."""

    product_type = constant("NOM_", Text(4), name="productType", also=("NOM",))
    sensing_start_time = _sensing(first_time, frame_start, "Time of the first ray", "sensingStartTime")
    sensing_stop_time = _sensing(last_time, frame_stop, "Time of the last ray", "sensingStopTime")
    processing_start_time: OptionalTime = created(TIME, default=None, name="processingStartTime", in_name=True)
    processing_stop_time: OptionalTime = created(TIME, default=None, name="processingStopTime", in_name=True)
    anx_time: OptionalTime = item(FINE_TIME, "When the orbit crosses its ascending node", default=None, name="ANXTime")
    state_vector_time: OptionalTime = item(
        FINE_TIME, "Time of the state vector, near the ascending node", default=None, name="stateVectorTime"
    )
    frame_start_time = edge_time(TIME, frame_start, "When the track enters the frame", "frameStartTime")
    frame_stop_time = edge_time(TIME, frame_stop, "When it leaves", "frameStopTime")


@declared
class CprFlightHeader(Header):
    """The headers of a CPR Level 1b flight product."""

    fixed: CprFlightFixedHeader = group(
        CprFlightFixedHeader, "The fixed header", factory=CprFlightFixedHeader, name=FIXED
    )
    main: CprFlightMainHeader = group(CprFlightMainHeader, "The main header", name=MAIN)
    specific: CprSpecificHeader = group(
        CprSpecificHeader, "The specific header", factory=CprSpecificHeader, name=SPECIFIC
    )
    leap_seconds: Literal["ignored", "counted"] = implied(
        Choice(("ignored", "counted")),
        "Whether the stored `profileTime` counts the leap seconds since 2000. `profile_time` is UTC either way",
        default="ignored",
    )


@product(
    id="earthcare-cpr-l1b-flight",
    plausible=PLAUSIBLE,
    container=FlightFile(),
    filename=FLIGHT_NAME,
    position=("latitude", "longitude"),
    variants=("nominal", "contingency"),
    stored_name=camel_case,
    identity=IDENTITY,
)
class CprL1bFlight(Radar):
    """EarthCARE cloud profiling radar Level 1b in the flight layout."""

    header: CprFlightHeader
    surface_elevation: Floats = variable(RAY, single("m"), "surface elevation", group=GEO, default=MISSING)
    navigation_land_water_flg: Integers = variable(
        RAY, unsigned(2, valid=(0, 1)), "navigation land water flag", group=GEO, default=MISSING
    )
    doppler_velocity_at_surface_bin: Floats = variable(
        RAY, single("m/s"), "doppler velocity at surface bin", group=DATA, default=MISSING
    )
    satellite_velocity_contamination_in_los: Floats = variable(
        RAY,
        single("m/s"),
        "satellite velocity contamination in LOS",
        name="satelliteVelocityContaminationInLOS",
        group=DATA,
        default=MISSING,
    )
    ray_quality_flag: Integers = variable(RAY, unsigned(1), "ray quality flag", group=DATA, default=MISSING)

    @rule("surface-bin", "surface_bin_number")
    def _surface_off_terrain(self) -> Mask:
        """The surface bin is more than 1 km from the elevation of the terrain."""
        return self._surface_bin_is_off(self.surface_elevation)
