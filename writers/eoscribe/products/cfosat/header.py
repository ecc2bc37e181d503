"""The 37 global attributes of section 2.2."""

import re
from typing import Any

import numpy as np

from eoscribe.declare import (
    Header,
    OptionalTime,
    Product,
    Real,
    Severity,
    Text,
    TimeText,
    Whole,
    always_agrees,
    ascending_crossing,
    bounding_box,
    constant,
    created,
    declared,
    derived,
    exclusive_flags,
    first_time,
    item,
    last_time,
    netcdf_version,
    reserved_bits,
    rule,
    wrong_node,
)
from eoscribe.products.cfosat.common import ORBIT
from eoscribe.products.cfosat.flags import CfosatFileQuality, WvcQuality

SECOND = np.timedelta64(1, "s")
TEXT = Text()
ISO_TIME = TimeText("%Y-%m-%dT%H:%M:%SZ", fill="")
VERSION = Text(form=r"\d\d\.\d\d", example="01.00")
_STAMP = TimeText("%Y%m%dT%H%M%S")
_PERIOD = r"\w{3}_[\dTZ:-]+_[\dTZ:-]+"
PERIODS = Text(form=rf"N/A|{_PERIOD}(/{_PERIOD})*", example="078_20210801T031012_20210801T044512")
ORBIT_NUMBER = Whole("i4", valid=(0, None))
DEGREES = Real("f4", units="degree")
LONGITUDE = Real("f4", valid=(-180, 180), units="degrees_east", longitude=True)


def _title(product: Product) -> str:
    return (type(product).__doc__ or "").splitlines()[0].rstrip(".")


def _crossing(product: Product) -> tuple[np.datetime64, float] | tuple[None, None]:
    return ascending_crossing(product) or (None, None)


def _duration(product: Product) -> str:
    minutes, seconds = divmod(int((last_time(product) - first_time(product)) // SECOND), 60)
    return f"PT{minutes // 60}H{minutes % 60}M{seconds}S"


def _box_edge(edge: str, doc: str) -> Any:
    """Processors differ on what they bound, the cells or the track, so a mismatch is only a warning."""

    def value(product: Product) -> Any:
        return getattr(bounding_box(product), edge)

    def near(found: float | None, product: Product) -> bool:
        return found is not None and bool(np.isclose(found, value(product), rtol=0, atol=0.011))

    return derived(DEGREES, doc, value, agrees=near, severity=Severity.WARNING)


@declared
class CfosatHeader(Header):
    """The global attributes of both CFOSAT products."""

    conventions = constant("CF-1.7", name="Conventions")
    title: str | None = item(TEXT, "Title of the file; the product's own if left out", default=None, otherwise=_title)
    institution: str = item(TEXT, "Who made the file", default="CNES")
    references: str = item(
        TEXT, "Where the data or methods are described", default="CFOSAT SCAT format specification 1.1"
    )
    contact: str = item(TEXT, "Whom to ask about the data", default="N/A")
    netcdf_version_id = derived(TEXT, "Version of the NetCDF library", lambda _: netcdf_version(), agrees=always_agrees)
    date_created: OptionalTime = created(ISO_TIME, default=None)
    generator_center: str = item(TEXT, "Main generating centre", default="FROGS")
    generator_subcenter: str = item(TEXT, "Generating subcentre, such as CWWIC", default="N/A")
    product_version: str = item(VERSION, "Release number of the file", default="01.00")
    history: str = item(TEXT, "Applications that have changed the data", default="N/A", provenance=True)
    platform = constant("CFOSAT")
    sensor = constant("SCAT")
    geospatial_lon_resolution: str = item(TEXT, "Resolution in longitude", default="25 km")
    geospatial_lat_resolution: str = item(TEXT, "Resolution in latitude", default="25 km")
    time_coverage_start = derived(ISO_TIME, "The earliest row time", first_time)
    time_coverage_end = derived(ISO_TIME, "The latest row time", last_time)
    time_coverage_duration = derived(TEXT, "The time between them, in ISO 8601", _duration, severity=Severity.WARNING)
    geospatial_lat_max = _box_edge("north", "Northern edge of the cells")
    geospatial_lat_min = _box_edge("south", "Southern edge of the cells")
    geospatial_lon_max = _box_edge("east", "Eastern edge; less than the western one across the antimeridian")
    geospatial_lon_min = _box_edge("west", "Western edge")
    file_quality_index: CfosatFileQuality | int = item(
        Whole("i4", valid=(0, 2), enum=CfosatFileQuality),
        "Overall quality",
        default=CfosatFileQuality.UNKNOWN,
        join="first",
    )
    comment: str = item(TEXT, "Anything else worth saying", default="N/A")
    processing_level: str | None = item(
        TEXT,
        "Processing level and who defines it; the product's own if left out",
        default=None,
        otherwise=lambda product: product.LEVEL,
    )
    publisher_email: str = item(TEXT, "E-mail address of the distributor", default="N/A")
    publisher_name: str = item(TEXT, "Name of the distributor", default="N/A", aliases=("pubisher_name",))
    publisher_url: str = item(TEXT, "Web site of the distributor", default="N/A")
    summary: str | None = item(
        TEXT, "What the file holds; the product's title if left out", default=None, otherwise=_title
    )
    cycle: str = item(PERIODS, "Cycle numbers with their dates, joined by /", default="N/A")
    trace: str = item(PERIODS, "Revolution numbers with their dates, joined by /", default="N/A")
    start_orbit_number: int = item(
        ORBIT_NUMBER, "Orbit of the first measurement", aliases=("start_orbit_num",), join="start"
    )
    stop_orbit_number: int | None = item(
        ORBIT_NUMBER,
        "Orbit of the last measurement; the first one's if left out",
        default=None,
        aliases=("stop_orbit_num",),
        join="last",
        otherwise=lambda product: product.header.start_orbit_number,
    )
    equator_crossing_longitude: float | None = item(
        LONGITUDE,
        "Where the orbit crosses the equator; taken from the swath if left out",
        default=None,
        otherwise=lambda product: _crossing(product)[1],
    )
    equator_crossing_date: OptionalTime = item(
        ISO_TIME,
        "When it does; taken from the swath if left out",
        default=None,
        otherwise=lambda product: _crossing(product)[0],
    )
    ground_station: str = item(Text(3), "Receiving station, such as IVK for Inuvik")
    input_files: str = item(TEXT, "Files that the product was made from", default="N/A", provenance="inputs")


@declared
class CfosatProduct(Product):
    """The header of both products, with its rules."""

    header: CfosatHeader

    @rule("orbit-order", "header.stop_orbit_number")
    def _stops_before_it_starts(self) -> bool:
        """The last measurement's orbit is before the first one's."""
        stop = self.header.stop_orbit_number
        return stop is not None and stop < self.header.start_orbit_number

    @rule("orbit-count", "header.stop_orbit_number")
    def _more_orbits_than_time(self) -> bool:
        """The orbit numbers are further apart than the times allow."""
        stop = self.header.stop_orbit_number
        orbits = (last_time(self) - first_time(self)) / SECOND / ORBIT.period
        return stop is not None and bool(stop - self.header.start_orbit_number > orbits + 2)

    @rule("equator-crossing", "header.equator_crossing_date")
    def _crossing_off_track(self) -> str | None:
        """The equator crossing is not that of the swath."""
        time = self.header.equator_crossing_date
        longitude = self.header.equator_crossing_longitude
        return wrong_node(self, ORBIT, time, longitude, either_way=True)

    @rule("resolution", "header.geospatial_lat_resolution")
    def _other_resolution(self) -> bool:
        """A resolution is not the grid's, which is 25 km or about 0.25 degrees."""
        texts = self.header.geospatial_lat_resolution, self.header.geospatial_lon_resolution
        sizes = [float(found[0]) for text in texts if (found := re.search(r"\d+(\.\d+)?", text))]
        return any(size not in (25, 25000) and not 0.2 <= size <= 0.25 for size in sizes)

    @rule("period-dates", "header.cycle")
    def _periods_elsewhere(self) -> bool:
        """The dates of the cycle or of the trace do not include any of the data."""
        first = _STAMP.text(first_time(self))
        last = _STAMP.text(last_time(self))
        for text in self.header.cycle, self.header.trace:
            stamps = re.findall(r"_(\d{8}T\d{6})", re.sub("[-:]", "", text))
            if len(stamps) > 1 and (max(stamps) < first or min(stamps) > last):
                return True
        return False

    _reserved_bits = reserved_bits("wvc_quality", WvcQuality)
    _small_and_large = exclusive_flags("wvc_quality", WvcQuality.SMALL | WvcQuality.LARGE)
