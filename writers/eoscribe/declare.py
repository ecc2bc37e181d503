"""Everything needed to declare a product of your own."""

from typing import TYPE_CHECKING

from eoscribe.checks.flag_rules import exclusive_flags, reserved_bits
from eoscribe.checks.orbit_geometry import Orbit, wrong_node
from eoscribe.codecs.epoch import Epoch
from eoscribe.codecs.flags import BitCode, FlagWord
from eoscribe.codecs.header_values import Choice, NumberText, Packed, Text
from eoscribe.codecs.narrow import NarrowWhole, Real32
from eoscribe.codecs.numbers import Real, Whole
from eoscribe.codecs.time_text import TimeText
from eoscribe.common.findings import Severity
from eoscribe.common.lazy_import import exports
from eoscribe.formats.attributes import cf_attributes
from eoscribe.formats.netcdf import NetCDF
from eoscribe.formats.netcdf.enhanced import netcdf_version
from eoscribe.schema.annotations import (
    Flags,
    Floats,
    Integers,
    OptionalFloats,
    OptionalIntegers,
    OptionalTexts,
    OptionalTime,
    OptionalTimes,
    Texts,
    Time,
    Times,
)
from eoscribe.schema.composed_times import CalendarTimes, OffsetTimes
from eoscribe.schema.decorators import declared, product
from eoscribe.schema.file_name_patterns import FileName, Part, choice_part, number_part, text_part, time_part
from eoscribe.schema.header import Header, ParsedFile, always_agrees
from eoscribe.schema.header_items import constant, created, derived, group, implied, item
from eoscribe.schema.plausible import Plausible
from eoscribe.schema.product import Product
from eoscribe.schema.quicklook import Curtain, Panel, Quantity, Series, SwathMap
from eoscribe.schema.registry import conversion
from eoscribe.schema.rules import Rule, rule
from eoscribe.schema.typical import Typical
from eoscribe.schema.variables import MISSING, Dimension, Variable, variable
from eoscribe.stored.coverage import Box, ascending_crossing, bounding_box, first_time, last_time
from eoscribe.stored.view import as_given, computed_once

if TYPE_CHECKING:
    from eoscribe.codecs.leap_seconds import TaiEpoch
    from eoscribe.formats.acdd_header import AcddHeader
    from eoscribe.formats.hdf5.container import HDF5
    from eoscribe.schema.scan_lines import ScanLines
else:  # every mission imports this module, and most need none of these
    __getattr__, __dir__ = exports(
        __name__,
        {
            "codecs.leap_seconds": "TaiEpoch",
            "formats.acdd_header": "AcddHeader",
            "formats.hdf5.container": "HDF5",
            "schema.scan_lines": "ScanLines",
        },
        package="eoscribe",
    )


__all__ = [
    "HDF5",
    "MISSING",
    "AcddHeader",
    "BitCode",
    "Box",
    "CalendarTimes",
    "Choice",
    "Curtain",
    "Dimension",
    "Epoch",
    "FileName",
    "FlagWord",
    "Flags",
    "Floats",
    "Header",
    "Integers",
    "NarrowWhole",
    "NetCDF",
    "NumberText",
    "OffsetTimes",
    "OptionalFloats",
    "OptionalIntegers",
    "OptionalTexts",
    "OptionalTime",
    "OptionalTimes",
    "Orbit",
    "Packed",
    "Panel",
    "ParsedFile",
    "Part",
    "Plausible",
    "Product",
    "Quantity",
    "Real",
    "Real32",
    "Rule",
    "ScanLines",
    "Series",
    "Severity",
    "SwathMap",
    "TaiEpoch",
    "Text",
    "Texts",
    "Time",
    "TimeText",
    "Times",
    "Typical",
    "Variable",
    "Whole",
    "always_agrees",
    "as_given",
    "ascending_crossing",
    "bounding_box",
    "cf_attributes",
    "choice_part",
    "computed_once",
    "constant",
    "conversion",
    "created",
    "declared",
    "derived",
    "exclusive_flags",
    "first_time",
    "group",
    "implied",
    "item",
    "last_time",
    "netcdf_version",
    "number_part",
    "product",
    "reserved_bits",
    "rule",
    "text_part",
    "time_part",
    "variable",
    "wrong_node",
]
