"""ASCAT wind products (OSI SAF product user manual 1.17)."""

from eoscribe.products.ascat import orbits  # noqa: F401  (it registers the conversion)
from eoscribe.products.ascat.bufr import AscatBufr, AscatBufrHeader
from eoscribe.products.ascat.flags import AscatQuality
from eoscribe.products.ascat.netcdf import AscatHeader, AscatNetcdf

__all__ = ["AscatBufr", "AscatBufrHeader", "AscatHeader", "AscatNetcdf", "AscatQuality"]
