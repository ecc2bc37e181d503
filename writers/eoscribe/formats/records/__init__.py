"""The container for fixed binary records: one header, then records of one size, in either byte order."""

from eoscribe.formats.records.container import BYTE_ORDER, ByteOrder, Records
from eoscribe.formats.records.items import header_size, record_count, record_number, record_size, signature
from eoscribe.formats.records.structure import padding, repeat

__all__ = [
    "BYTE_ORDER",
    "ByteOrder",
    "Records",
    "header_size",
    "padding",
    "record_count",
    "record_number",
    "record_size",
    "repeat",
    "signature",
]
