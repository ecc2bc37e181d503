"""WMO FM 94 BUFR, for swaths with one subset to a cell. ecCodes packs and unpacks the data."""

from eoscribe.formats.bufr.container import Bufr
from eoscribe.formats.bufr.elements import DATE_AND_TIME, real, whole

__all__ = ["DATE_AND_TIME", "Bufr", "real", "whole"]
