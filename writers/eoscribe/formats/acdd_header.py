"""The header of the Attribute Convention for Data Discovery (ACDD) 1.3, for a new product to inherit from."""

from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np

from eoscribe.codecs.header_values import Choice, Text
from eoscribe.codecs.numbers import Real
from eoscribe.codecs.time_text import TimeText
from eoscribe.common.arrays import as_floats
from eoscribe.common.errors import UnderivableError
from eoscribe.formats.acdd_variables import vertical_coordinate, with_discovery_attributes
from eoscribe.schema.annotations import OptionalTime
from eoscribe.schema.decorators import declared
from eoscribe.schema.header import TEXT, Header
from eoscribe.schema.header_items import created, derived, item
from eoscribe.schema.product import Layout, Product, layout_of
from eoscribe.stored.coverage import Box, bounding_box, time_span
from eoscribe.stored.view import computed_once

_TIME = TimeText("%Y-%m-%dT%H:%M:%SZ")
_NUMBER = Real("f8")
_PARTY = Choice(("person", "group", "institution", "position"))
_NOT_BLANK = r"(?s).*\S.*"


def _conventions(product: Product) -> str:
    types = (variable.stored_dtype for variable in layout_of(product).variables)
    has_newer_types = any(dtype.kind == "u" or dtype == np.int64 for dtype in types)
    return f"CF-{'1.9' if has_newer_types else '1.8'}, ACDD-1.3"


@computed_once
def _period(product: Product) -> dict[str, Any]:
    """Return the whole seconds that enclose a product's times."""
    first, last = time_span(product)
    start = first.astype("M8[s]")
    end = (last + np.timedelta64(999_999_999, "ns")).astype("M8[s]")
    minutes, seconds = divmod(int((end - start).astype(np.int64)), 60)
    hours, minutes = divmod(minutes, 60)
    days, hours = divmod(hours, 24)
    return {"start": start, "end": end, "duration": f"P{days}DT{hours}H{minutes}M{seconds}S"}


@computed_once
def _area(product: Product) -> dict[str, Any]:
    box = bounding_box(product)
    units = {"lat_units": "degrees_north", "lon_units": "degrees_east"}
    return {**box._asdict(), **units, "bounds": _well_known_text(box), "crs": "EPSG:4326"}


def _well_known_text(box: Box) -> str:
    if box.west <= box.east:
        return " ".join(_shape(box))
    # Well-known text has no shape that crosses the antimeridian.
    first_kind, first_points = _shape(box._replace(east=180.0))
    second_kind, second_points = _shape(box._replace(west=-180.0))
    if first_kind == second_kind:
        return f"MULTI{first_kind} ({first_points}, {second_points})"
    return f"GEOMETRYCOLLECTION ({first_kind} {first_points}, {second_kind} {second_points})"


def _shape(box: Box) -> tuple[str, str]:
    """Return the kind and the points of a box in well-known text. EPSG:4326 has the latitude first."""
    south, north, west, east = box
    corners = [f"{south} {west}", f"{north} {west}", f"{north} {east}", f"{south} {east}"]
    if south == north and west == east:
        return "POINT", f"({corners[0]})"
    if south == north or west == east:
        return "LINESTRING", f"({corners[0]}, {corners[2]})"
    return "POLYGON", f"(({', '.join([*corners, corners[0]])}))"


@computed_once
def _heights(product: Product) -> dict[str, Any]:
    variable = vertical_coordinate(layout_of(product))
    if variable is None or getattr(product, variable.field) is None:
        return {}
    values = as_floats(getattr(product, variable.field))
    known = values[np.isfinite(values)]
    if not known.size:
        return {}
    return {
        "min": float(known.min()),
        "max": float(known.max()),
        "positive": variable.attributes["positive"],
        "units": variable.codec.units,
    }


def _coverage(codec: Any, doc: str, extent: Callable[[Product], dict[str, Any]], key: str) -> Any:
    """Declare one value of an extent. A product without such values has no such item."""

    def value(product: Product) -> Any:
        try:
            return extent(product).get(key)
        except UnderivableError:
            return None

    return derived(codec, doc, value, optional=True)


@declared
class AcddHeader(Header):
    """A header with the discovery metadata of ACDD 1.3, to inherit from or to use as it is.

    `title`, `summary` and `keywords` are required. The coverage in time and space is derived at each write, and ACDD's
    other attributes are optional fields. A subclass may declare any of them again, as a constant or with a default.

    The product's variables get `coordinates` and `coverage_content_type`, and its times and positions their
    `standard_name`, unless the declaration gives them.
    """

    conventions = derived(
        TEXT, "`CF-1.8, ACDD-1.3`; CF-1.9 with unsigned or 64-bit integers", _conventions, name="Conventions"
    )
    title: str = item(Text(form=_NOT_BLANK, example="Winds over the ocean"), "The data, in a short phrase")
    summary: str = item(Text(form=_NOT_BLANK, example="Winds from a radar."), "The data, in a paragraph")
    keywords: str = item(Text(form=_NOT_BLANK, example="oceans, winds"), "Words to find it by, with commas between")
    history: str = item(TEXT, "What was done to the data", default="Created with eoscribe", provenance=True)
    date_created: OptionalTime = created(_TIME, default=None)

    time_coverage_start = _coverage(_TIME, "The earliest time, rounded down to a second", _period, "start")
    time_coverage_end = _coverage(_TIME, "The latest time, rounded up to a second", _period, "end")
    time_coverage_duration = _coverage(TEXT, "The time between them, in ISO 8601", _period, "duration")
    geospatial_lat_min = _coverage(_NUMBER, "Southern edge of the positions, if there are any", _area, "south")
    geospatial_lat_max = _coverage(_NUMBER, "Northern edge", _area, "north")
    geospatial_lat_units = _coverage(TEXT, "`degrees_north`", _area, "lat_units")
    geospatial_lon_min = _coverage(_NUMBER, "Western edge, from -180 to 180", _area, "west")
    geospatial_lon_max = _coverage(_NUMBER, "Eastern edge; the lesser one across the antimeridian", _area, "east")
    geospatial_lon_units = _coverage(TEXT, "`degrees_east`", _area, "lon_units")
    geospatial_bounds = _coverage(TEXT, "The box of those edges, as well-known text", _area, "bounds")
    geospatial_bounds_crs = _coverage(TEXT, "`EPSG:4326`, which has the latitude first", _area, "crs")
    geospatial_vertical_min = _coverage(_NUMBER, "Least height or depth, if there is any", _heights, "min")
    geospatial_vertical_max = _coverage(_NUMBER, "Greatest height or depth", _heights, "max")
    geospatial_vertical_positive = _coverage(TEXT, "`up` for heights, `down` for depths", _heights, "positive")
    geospatial_vertical_units = _coverage(TEXT, "Their units", _heights, "units")

    id: str | None = item(TEXT, "Identifies the data set, without blanks", default=None, optional=True)
    naming_authority: str | None = item(TEXT, "Who gave the id, such as org.example", default=None, optional=True)
    product_version: str | None = item(TEXT, "Version of the data", default=None, optional=True)
    processing_level: str | None = item(TEXT, "Level of processing, such as L2", default=None, optional=True)
    source: str | None = item(TEXT, "How the data was made", default=None, optional=True)
    comment: str | None = item(TEXT, "Anything else worth saying", default=None, optional=True)
    references: str | None = item(TEXT, "Where the data or methods are described", default=None, optional=True)
    metadata_link: str | None = item(TEXT, "URL of fuller metadata", default=None, optional=True)
    license: str | None = item(TEXT, "Terms of use, or their URL", default=None, optional=True)
    acknowledgement: str | None = item(TEXT, "Who supported the work", default=None, optional=True)
    institution: str | None = item(TEXT, "Where the data was made", default=None, optional=True)
    project: str | None = item(TEXT, "Projects that it was made for", default=None, optional=True)
    program: str | None = item(TEXT, "Programmes that those belong to", default=None, optional=True)
    platform: str | None = item(TEXT, "What carries the instrument", default=None, optional=True)
    platform_vocabulary: str | None = item(TEXT, "Where the platform's name is from", default=None, optional=True)
    instrument: str | None = item(TEXT, "What measured the data", default=None, optional=True)
    instrument_vocabulary: str | None = item(TEXT, "Where the instrument's name is from", default=None, optional=True)
    keywords_vocabulary: str | None = item(TEXT, "Where the keywords are from", default=None, optional=True)
    standard_name_vocabulary: str | None = item(TEXT, "The table of standard names", default=None, optional=True)
    cdm_data_type: str | None = item(TEXT, "Kind of data for THREDDS, such as Swath", default=None, optional=True)
    creator_name: str | None = item(TEXT, "Who made the data", default=None, optional=True)
    creator_email: str | None = item(TEXT, "The creator's e-mail address", default=None, optional=True)
    creator_url: str | None = item(TEXT, "The creator's web site", default=None, optional=True)
    creator_type: str | None = item(_PARTY, "What the creator is", default=None, optional=True)
    creator_institution: str | None = item(TEXT, "The creator's institution", default=None, optional=True)
    publisher_name: str | None = item(TEXT, "Who distributes the data", default=None, optional=True)
    publisher_email: str | None = item(TEXT, "The publisher's e-mail address", default=None, optional=True)
    publisher_url: str | None = item(TEXT, "The publisher's web site", default=None, optional=True)
    publisher_type: str | None = item(_PARTY, "What the publisher is", default=None, optional=True)
    publisher_institution: str | None = item(TEXT, "The publisher's institution", default=None, optional=True)
    contributor_name: str | None = item(TEXT, "Who else contributed", default=None, optional=True)
    contributor_role: str | None = item(TEXT, "What they did", default=None, optional=True)
    date_issued: OptionalTime = item(_TIME, "When the data was published", default=None, optional=True)
    date_modified: OptionalTime = item(_TIME, "When its values last changed", default=None, optional=True)
    date_metadata_modified: OptionalTime = item(_TIME, "When its metadata last changed", default=None, optional=True)
    time_coverage_resolution: str | None = item(TEXT, "Intended step, such as PT1S", default=None, optional=True)
    geospatial_lat_resolution: str | None = item(TEXT, "Spacing in latitude", default=None, optional=True)
    geospatial_lon_resolution: str | None = item(TEXT, "Spacing in longitude", default=None, optional=True)
    geospatial_vertical_resolution: str | None = item(TEXT, "Vertical spacing", default=None, optional=True)
    geospatial_bounds_vertical_crs: str | None = item(TEXT, "Such as EPSG:5829", default=None, optional=True)

    @classmethod
    def _completed(cls, layout: Layout) -> Layout:
        for name, count in Counter(entry.name for entry in layout.global_entries).items():
            if count > 1:
                field = next(entry.key for entry in layout.global_entries if entry.name == name)
                raise TypeError(f"{cls.__name__}: {name} is declared twice. To replace it, name the line {field}")
        return with_discovery_attributes(layout)
