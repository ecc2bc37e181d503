"""CFOSAT scatterometer products (format specification 1.1)."""

from eoscribe.products.cfosat.flags import CfosatFileQuality, Sigma0Flag, WvcQuality
from eoscribe.products.cfosat.header import CfosatHeader
from eoscribe.products.cfosat.l2a import CfosatL2a
from eoscribe.products.cfosat.nrt import CfosatNrt

__all__ = ["CfosatFileQuality", "CfosatHeader", "CfosatL2a", "CfosatNrt", "Sigma0Flag", "WvcQuality"]
