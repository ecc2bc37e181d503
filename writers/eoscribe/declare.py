"""Everything needed to declare a product of your own."""

from eoscribe.formats.netcdf import NetCDF
from eoscribe.model.coverage import first_time, last_time
from eoscribe.model.declaring import declared, product
from eoscribe.model.epoch import Epoch
from eoscribe.model.flags import FlagWord
from eoscribe.model.header import Header, constant, created, derived, item
from eoscribe.model.hints import Flags, Floats, Integers, OptionalFloats, OptionalIntegers, OptionalTime, Time, Times
from eoscribe.model.names import FileName, number_part, text_part, time_part
from eoscribe.model.packing import Real, Whole
from eoscribe.model.product import Product
from eoscribe.model.rules import rule
from eoscribe.model.scalars import Choice, Text
from eoscribe.model.timetext import TimeText
from eoscribe.model.variables import MISSING, Dimension, variable

__all__ = [
    "MISSING",
    "Choice",
    "Dimension",
    "Epoch",
    "FileName",
    "FlagWord",
    "Flags",
    "Floats",
    "Header",
    "Integers",
    "NetCDF",
    "OptionalFloats",
    "OptionalIntegers",
    "OptionalTime",
    "Product",
    "Real",
    "Text",
    "Time",
    "TimeText",
    "Times",
    "Whole",
    "constant",
    "created",
    "declared",
    "derived",
    "first_time",
    "item",
    "last_time",
    "number_part",
    "product",
    "rule",
    "text_part",
    "time_part",
    "variable",
]
