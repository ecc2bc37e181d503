"""ASCAT wind products (OSI SAF product user manual 1.17)."""

from eoscribe.products.ascat import orbits  # noqa: F401  (it registers the conversion)
from eoscribe.products.ascat.bufr import AscatBufr
from eoscribe.products.ascat.bufr_header import AscatBufrHeader
from eoscribe.products.ascat.flags import AscatQuality
from eoscribe.products.ascat.netcdf import AscatNetcdf
from eoscribe.products.ascat.netcdf_header import AscatHeader

__all__ = ["AscatBufr", "AscatBufrHeader", "AscatHeader", "AscatNetcdf", "AscatQuality"]
