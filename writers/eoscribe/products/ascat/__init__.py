"""ASCAT wind products (OSI SAF product user manual 1.17)."""

from eoscribe.products.ascat.flags import AscatQuality
from eoscribe.products.ascat.netcdf import AscatNetcdf
from eoscribe.products.ascat.netcdf_header import AscatHeader

__all__ = ["AscatHeader", "AscatNetcdf", "AscatQuality"]
