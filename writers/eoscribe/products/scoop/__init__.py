"""SCOOP altimetry products (product specification 1.5)."""

from eoscribe.products.scoop import to_rads as _to_rads  # noqa: F401 (registers the conversion)
from eoscribe.products.scoop.flags import (
    GpdFlag,
    RadsFlag,
    RadsStarTracker,
    RadsSurfaceClass,
    RadsSurfaceType,
    ScoopSurface,
)
from eoscribe.products.scoop.l1b import ScoopL1b
from eoscribe.products.scoop.l1b_header import ScoopL1bHeader
from eoscribe.products.scoop.l1r import ScoopL1r, ScoopL1rHeader
from eoscribe.products.scoop.l2 import ScoopL2, ScoopL2Header
from eoscribe.products.scoop.rads import ScoopRads
from eoscribe.products.scoop.rads_header import ScoopRadsHeader
from eoscribe.products.scoop.wtc import ScoopWtc, ScoopWtcHeader

__all__ = [
    "GpdFlag",
    "RadsFlag",
    "RadsStarTracker",
    "RadsSurfaceClass",
    "RadsSurfaceType",
    "ScoopL1b",
    "ScoopL1bHeader",
    "ScoopL1r",
    "ScoopL1rHeader",
    "ScoopL2",
    "ScoopL2Header",
    "ScoopRads",
    "ScoopRadsHeader",
    "ScoopSurface",
    "ScoopWtc",
    "ScoopWtcHeader",
]
