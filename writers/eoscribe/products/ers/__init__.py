"""ERS scatterometer products of the Advanced Scatterometer Processing System (ASPS product format 2.5)."""

from eoscribe.products.ers import to_netcdf, to_uwi  # noqa: F401  (they register the conversions)
from eoscribe.products.ers.codes import (
    AspsMeteoTable,
    ErsObrc,
    ErsProductConfidence,
    ErsProductType,
    ErsSpacecraft,
    ErsStation,
    ErsSubsystem,
)
from eoscribe.products.ers.flags import (
    AspsDescription,
    AspsGeophysical,
    AspsL15Confidence1,
    AspsL15Confidence2,
    AspsL15Processing,
    AspsNodeConfidence1,
    AspsNodeConfidence2,
    AspsSelectedRank,
    AspsUwiConfidence,
    AspsUwiMode,
    AspsUwiProcessing,
    AspsUwiRemovalMethod,
)
from eoscribe.products.ers.l15 import AspsL15, AspsL15Header
from eoscribe.products.ers.l20 import AspsL20, AspsL20Header
from eoscribe.products.ers.netcdf import AspsNetcdf
from eoscribe.products.ers.netcdf_header import AspsNetcdfHeader
from eoscribe.products.ers.uwi import AspsUwi, AspsUwiHeader

__all__ = [
    "AspsDescription",
    "AspsGeophysical",
    "AspsL15",
    "AspsL15Confidence1",
    "AspsL15Confidence2",
    "AspsL15Header",
    "AspsL15Processing",
    "AspsL20",
    "AspsL20Header",
    "AspsMeteoTable",
    "AspsNetcdf",
    "AspsNetcdfHeader",
    "AspsNodeConfidence1",
    "AspsNodeConfidence2",
    "AspsSelectedRank",
    "AspsUwi",
    "AspsUwiConfidence",
    "AspsUwiHeader",
    "AspsUwiMode",
    "AspsUwiProcessing",
    "AspsUwiRemovalMethod",
    "ErsObrc",
    "ErsProductConfidence",
    "ErsProductType",
    "ErsSpacecraft",
    "ErsStation",
    "ErsSubsystem",
]
