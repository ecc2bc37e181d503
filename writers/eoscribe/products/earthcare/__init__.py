"""EarthCARE cloud profiling radar products (Level 1b product definition, issue B)."""

from eoscribe.products.earthcare import conversion  # noqa: F401
from eoscribe.products.earthcare.flags import (
    CprBinStatus,
    CprContingencySubMode,
    CprDopplerStatus,
    CprMode,
    CprPulseShape,
    CprRayStatus,
    CprSubMode,
    CprSurfaceEstimation,
    CprTxRxStatus,
)
from eoscribe.products.earthcare.flight import (
    CprFlightFixedHeader,
    CprFlightHeader,
    CprFlightMainHeader,
    CprFlightSource,
    CprL1bFlight,
)
from eoscribe.products.earthcare.header import CprFixedHeader, CprHeader, CprMainHeader, CprSource, CprSpecificHeader
from eoscribe.products.earthcare.l1b import CprL1b

__all__ = [
    "CprBinStatus",
    "CprContingencySubMode",
    "CprDopplerStatus",
    "CprFixedHeader",
    "CprFlightFixedHeader",
    "CprFlightHeader",
    "CprFlightMainHeader",
    "CprFlightSource",
    "CprHeader",
    "CprL1b",
    "CprL1bFlight",
    "CprMainHeader",
    "CprMode",
    "CprPulseShape",
    "CprRayStatus",
    "CprSource",
    "CprSpecificHeader",
    "CprSubMode",
    "CprSurfaceEstimation",
    "CprTxRxStatus",
]
