"""The three product headers: items 1 to 98 of Table 4.3-2."""

from collections.abc import Callable
from typing import Any, Literal

import attrs
import numpy as np

from eoscribe.codecs.header_values import Choice, Packed, Text
from eoscribe.codecs.numbers import Real, Whole
from eoscribe.codecs.time_text import TimeText
from eoscribe.common.findings import Severity
from eoscribe.earth.angles import signed_degrees
from eoscribe.products.earthcare import coverage
from eoscribe.products.earthcare.coverage import Edge, frame_start, frame_stop
from eoscribe.products.earthcare.names import EXTENSION, FILE_CLASS, NAME, NAME_ITEM, VERSION
from eoscribe.products.earthcare.science import Science
from eoscribe.products.earthcare.storage import GROUP
from eoscribe.products.earthcare.track import LETTERS, main_frame
from eoscribe.schema.annotations import OptionalTime
from eoscribe.schema.decorators import declared
from eoscribe.schema.header import Header, ParsedFile
from eoscribe.schema.header_items import constant, created, derived, group, implied, item
from eoscribe.schema.product import layout_of
from eoscribe.stored.coverage import first_time, last_time
from eoscribe.stored.view import computed_once

FIXED = f"{GROUP}/FixedProductHeader"
MAIN = f"{GROUP}/VariableProductHeader/MainProductHeader"
SPECIFIC = f"{GROUP}/VariableProductHeader/SpecificProductHeader"

IDENTITY = {
    f"{FIXED}/Mission": "EarthCARE",
    f"{MAIN}/missionID": "ECA",
    f"{FIXED}/File_Type": "CPR_NOM_1B",
    f"{MAIN}/fileCategory": "CPR",
}

TIME = TimeText("%Y-%m-%dT%H:%M:%S.%3f", fill="")
FINE_TIME = TimeText("%Y-%m-%dT%H:%M:%S.%6f", fill="")
CLASS = Text(4, form=FILE_CLASS, example="JXOA")
PROSE = Text(2000)
SYSTEM = Text(10)
SWITCH = Whole("i1", valid=(0, 1))
RELEASE = Whole("i2", valid=(0, None))
COUNT = Whole("i8")
METRES = Real("f8", units="m")
SPEED = Real("f8", units="m/s")
ANGLE = Real("f8", units="deg.")
BEAMWIDTH = Real("f4", units="deg.")
LATITUDE = Real("f4", valid=(-90, 90), units="deg.")
LONGITUDE = Real("f4", valid=(-180, 180), units="deg.", longitude=True)

_STATE_VECTOR_SOURCES = ("UndefinedSource", "GENERATED", "FOS_PREDICTED", "FOS_RESTITUTED", "ONBOARD_GPS")


@computed_once
def _logical_name(product: Science) -> str:
    return layout_of(product).filename.build(product)[0].removesuffix(EXTENSION)


def _is_logical_name(found: str, product: Science) -> bool:
    return not any(layout_of(product).filename.check(found.removesuffix(EXTENSION) + EXTENSION, product))


def _name(name: str) -> Any:
    return derived(Text(60), "The file name, without .h5", _logical_name, name=name, agrees=_is_logical_name)


def _from_name(part: str) -> Callable[[ParsedFile], Any]:
    """The name inside the file outlasts a renaming."""

    def recover(found: ParsedFile) -> Any:
        inside = str(found.contents.attributes.get(NAME_ITEM)).removesuffix(EXTENSION)
        return (NAME.parse(inside + EXTENSION) or found.name).get(part)

    return recover


def usual_class(kind: str | None, version: str | None) -> str:
    """Item 7: JAXA, no latency, the environment and the baseline."""
    return f"JX{'T' if kind == 'test' else 'O'}{(version or 'A')[0]}"


def edge_time(codec: TimeText, edge: Callable[[Any], Edge], doc: str, name: str) -> Any:
    def agrees(found: np.datetime64 | None, product: Science) -> bool:
        return edge(product).admits(found, codec.step / 1e9 * codec.truncate)

    return derived(codec, doc, lambda p: edge(p).time, name=name, agrees=agrees, kept="unedited")


def _period(product: Science) -> str:
    return f"{TIME.text(frame_start(product).time)}_{TIME.text(frame_stop(product).time)}"


def _is_period(found: str, product: Science) -> bool:
    try:
        start, stop = map(Packed(TIME).decode, found.split("_"))
    except ValueError:
        return False
    return frame_start(product).admits(start) and frame_stop(product).admits(stop)


def _margin(edge: Callable[[Any], Edge], doc: str, name: str) -> Any:
    def near(found: float | None, product: Science) -> bool:
        return found is not None and abs(found - edge(product).margin) <= 2

    km = Real("f8", units="km")
    return derived(
        km, doc, lambda p: edge(p).margin, name=name, agrees=near, severity=Severity.WARNING, kept="unedited"
    )


@attrs.frozen
class _Roughly(Packed):
    """Degrees that another processor takes from its orbit file, and we from the rays."""

    def differ(self, a: Any, b: Any, steps: float) -> bool:
        return not abs(signed_degrees(a - b)) < 0.1


@declared
class _Place(Header):
    latitude: float | None = item(LATITUDE, "Geodetic latitude", name="geographicLatitude")
    longitude: float | None = item(LONGITUDE, "Longitude", name="geographicLongitude")


@declared
class _RoughPlace(Header):
    latitude: float = item(_Roughly(LATITUDE), "Geodetic latitude", name="geographicLatitude")
    longitude: float = item(_Roughly(LONGITUDE), "Longitude", name="geographicLongitude")


@computed_once
def _first_ray(product: Science) -> _Place:
    latitude, longitude = coverage.ray_position(product, 0)
    return _Place(latitude=latitude, longitude=longitude)


@computed_once
def _last_ray(product: Science) -> _Place:
    latitude, longitude = coverage.ray_position(product, -1)
    return _Place(latitude=latitude, longitude=longitude)


def _ray_place(ray: Callable[[Any], _Place], doc: str, name: str) -> Any:
    return derived(_Place, doc, ray, name=name, kept="unedited")


def _edge_place(edge: Callable[[Any], Edge], doc: str, name: str) -> Any:
    place = computed_once(lambda p: _RoughPlace(latitude=edge(p).latitude, longitude=edge(p).longitude))
    return derived(_RoughPlace, doc, place, name=name, severity=Severity.WARNING, kept="unedited")


@declared
class CprSource(Header):
    """What made the file."""

    system: str = item(SYSTEM, "The processing centre", default="JAXAxxxxxx", name="System")
    creator: str = item(SYSTEM, "The system that made the file", default="JAXAxxxxxx", name="Creator")
    creator_version = constant("0001", Text(4), name="Creator_Version", kept="always")
    creation_date: OptionalTime = created(TIME, default=None, name="Creation_Date")


@declared
class CprFixedHeader(Header):
    """The Fixed Product Header."""

    file_name = _name("File_Name")
    file_description: str = item(PROSE, "The file type in one line", default="CPR Level 1b", name="File_Description")
    notes: str = item(PROSE, "Anything worth saying", default="", name="Notes", provenance=True)
    mission = constant("EarthCARE", Text(9), name="Mission")
    file_class: str | None = item(
        CLASS,
        "Agency, latency, environment and baseline; from the product's kind and version if left out",
        default=None,
        name="File_Class",
        otherwise=lambda p: usual_class(p.header.product_kind, p.header.product_version),
    )
    file_type = constant("CPR_NOM_1B", Text(10), name="File_Type")
    validity_period = derived(
        Text(47), "The frame's start and stop", _period, name="Validity_Period", agrees=_is_period
    )
    file_version = constant("0001", Text(4), name="File_Version", kept="always")
    source: CprSource = group(CprSource, "What made the file", factory=CprSource, name="Source")


@declared
class CprMainHeader(Header):
    """The Main Product Header."""

    product_name = _name("productName")
    original_product_name: str = item(Text(60), "The name before a renaming", default="", name="originalProductName")
    mission_id = constant("ECA", Text(3), name="missionID")
    file_class = derived(Text(4), "As in the fixed header", lambda p: p.header.fixed.file_class, name="fileClass")
    file_category = constant("CPR_", Text(4), name="fileCategory")
    product_type = constant("NOM", Text(3), name="productType", also=("NOM_",))
    product_level = constant("1B", Text(2), name="productLevel")
    sensing_start_time = derived(TIME, "Time of the first ray", first_time, name="sensingStartTime")
    sensing_stop_time = derived(TIME, "Time of the last ray", last_time, name="sensingStopTime")
    degraded_product_quality_flag: int = item(
        SWITCH, "1 if the product has significant errors", default=0, name="degradedProductQualityFlag"
    )
    description: str = item(PROSE, "A comment on the product", default="")
    processor_name: str = item(PROSE, "The processor", default="JAXA CPR L1 Processor", name="processorName")
    processor_major_version: int = item(RELEASE, "Its configuration's version", default=1, name="processorMajorVersion")
    processor_minor_version: int = item(RELEASE, "The minor part", default=0, name="processorMinorVersion")
    executable_major_version: int = item(RELEASE, "Its executable's version", default=1, name="executableMajorVersion")
    executable_minor_version: int = item(RELEASE, "The minor part", default=0, name="executableMinorVersion")
    format_major_version: int = item(RELEASE, "The format's version", default=1, name="formatMajorVersion")
    format_minor_version: int = item(RELEASE, "The minor part", default=0, name="formatMinorVersion")
    subsetted_product: int = item(SWITCH, "1 if extracted from another product", default=0, name="subsettedProduct")
    acquisition_station: str = item(SYSTEM, "The downlink station", default="XXXXXXXXXX", name="acquisitionStation")
    processing_centre = derived(
        SYSTEM, "The fixed header's system", lambda p: p.header.fixed.source.system, name="processingCentre"
    )
    processing_start_time: OptionalTime = created(TIME, default=None, name="processingStartTime", in_name=True)
    processing_stop_time: OptionalTime = created(TIME, default=None, name="processingStopTime", in_name=True)
    orbit_number: int = item(Whole("u4", valid=(1, 99999)), "The orbit, which starts with frame A", name="orbitNumber")
    frame_id: str | None = item(
        Choice(LETTERS, 1),
        "The frame; the one with the most rays if left out",
        default=None,
        name="frameID",
        otherwise=main_frame,
        join="anew",
    )
    anx_time: OptionalTime = item(FINE_TIME, "When the orbit crosses its ascending node", default=None, name="ANXTime")
    anx_longitude: float | None = item(ANGLE, "Where it does", default=None, name="ANXLongitude")
    state_vector_source: str = item(
        Choice({source: source.ljust(15, "x") for source in _STATE_VECTOR_SOURCES}, 15),
        "Origin of the state vector",
        default="UndefinedSource",
        name="stateVectorSource",
    )
    state_vector_time: OptionalTime = item(
        FINE_TIME, "Time of the state vector, near the ascending node", default=None, name="stateVectorTime"
    )
    x_position: float | None = item(METRES, "Earth-fixed position, x", default=None, name="xPosition")
    y_position: float | None = item(METRES, "Earth-fixed position, y", default=None, name="yPosition")
    z_position: float | None = item(METRES, "Earth-fixed position, z", default=None, name="zPosition")
    x_velocity: float | None = item(SPEED, "Earth-fixed velocity, x", default=None, name="xVelocity")
    y_velocity: float | None = item(SPEED, "Earth-fixed velocity, y", default=None, name="yVelocity")
    z_velocity: float | None = item(SPEED, "Earth-fixed velocity, z", default=None, name="zVelocity")
    orbit_semi_major_axis: float | None = item(METRES, "Semi-major axis", default=None, name="orbitSemiMajorAxis")
    orbit_eccentricity: float | None = item(Real("f8"), "Eccentricity", default=None, name="orbitEccentricity")
    orbit_inclination: float | None = item(ANGLE, "Inclination", default=None, name="orbitInclination")
    perigee_argument: float | None = item(ANGLE, "Argument of perigee", default=None, name="perigeeArgument")
    right_ascension: float | None = item(ANGLE, "Right ascension of the node", default=None, name="rightAscension")
    mean_anomaly: float | None = item(ANGLE, "Mean anomaly", default=None, name="meanAnomaly")
    frame_start_coordinates = _edge_place(frame_start, "Below the satellite at the start", "frameStartCoordinates")
    frame_stop_coordinates = _edge_place(frame_stop, "Below the satellite at the stop", "frameStopCoordinates")
    frame_start_time = edge_time(TIME, frame_start, "When the track enters the frame", "frameStartTime")
    frame_stop_time = edge_time(TIME, frame_stop, "When it leaves", "frameStopTime")
    frame_start_margin = _margin(frame_start, "Length of the data before the frame", "frameStartMargin")
    frame_stop_margin = _margin(frame_stop, "Length of the data after it", "frameStopMargin")


@declared
class CprSpecificHeader(Header):
    """The Specific Product Header. A line is one ray, so its first, middle and last samples have one position."""

    calibration_parameters_quality = constant(
        "UNDEFINED_QUALITY", Text(17), name="calibrationParametersQuality", kept="always"
    )
    data_quality = derived(
        Choice(("GOOD", "FAIR"), 5),
        "FAIR if the share of missing and flagged rays is above the threshold",
        coverage.data_quality,
        name="dataQuality",
        kept="always",
        severity=Severity.WARNING,
    )
    data_quality_threshold: float | None = item(
        Real("f8", valid=(0, 1)),
        f"The share of missing or flagged rays above which the quality is FAIR; {coverage.USUAL_THRESHOLD} if left out",
        default=None,
        name="dataQuality@threshold",
        optional=True,
    )
    first_line_first_sample_coord = _ray_place(_first_ray, "The first ray", "firstLineFirstSampleCoord")
    first_line_middle_sample_coord = _ray_place(_first_ray, "The first ray", "firstLineMiddleSampleCoord")
    first_line_last_sample_coord = _ray_place(_first_ray, "The first ray", "firstLineLastSampleCoord")
    last_line_first_sample_coord = _ray_place(_last_ray, "The last ray", "lastLineFirstSampleCoord")
    last_line_middle_sample_coord = _ray_place(_last_ray, "The last ray", "lastLineMiddleSampleCoord")
    last_line_last_sample_coord = _ray_place(_last_ray, "The last ray", "lastLineLastSampleCoord")
    rds_count = constant(0, COUNT, name="RDSCount")
    qds_count = constant(0, COUNT, name="QDSCount")
    ads_count = constant(0, COUNT, name="ADSCount")
    mds_count = constant(1, COUNT, name="MDSCount")
    input_file_name: str = item(
        PROSE, "The Level 1a, orbit and attitude files", default="", name="inputFileName", provenance="inputs"
    )
    orbit_file_flag: int = item(
        Whole("i1", valid=(0, 2)),
        "The orbit file: 0 PDGS reconstructed, 1 FOS reconstituted, 2 FOS predicted",
        default=0,
        name="orbitFileFlag",
    )
    missing_ray_number = derived(
        Whole("i2"),
        "Rays of the frame that are absent or empty",
        coverage.missing_rays,
        name="missingRayNumber",
        kept="unedited",
        severity=Severity.WARNING,
    )
    beamwidth_at: float | None = item(BEAMWIDTH, "Beamwidth along the track", default=0.095, name="beamwidthAT")
    beamwidth_ct: float | None = item(BEAMWIDTH, "Beamwidth across it", default=0.095, name="beamwidthCT")


@declared
class CprHeader(Header):
    """The headers of a CPR Level 1b product."""

    product_kind: Literal["standard", "test"] = implied(
        Choice(("standard", "test")), "S or T in the name", default="standard", recover=_from_name("kind")
    )
    product_version: str = implied(
        Text(2, form=VERSION, example="Ab"), "Major and minor version", default="Aa", recover=_from_name("version")
    )
    fixed: CprFixedHeader = group(CprFixedHeader, "The fixed header", factory=CprFixedHeader, name=FIXED)
    main: CprMainHeader = group(CprMainHeader, "The main header", name=MAIN)
    specific: CprSpecificHeader = group(
        CprSpecificHeader, "The specific header", factory=CprSpecificHeader, name=SPECIFIC
    )
