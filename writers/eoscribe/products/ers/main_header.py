"""The Main Product Header of the three binary products (Table C)."""

from typing import Any

from eoscribe.codecs.header_values import Packed, Text
from eoscribe.codecs.numbers import Whole
from eoscribe.formats.records import BYTE_ORDER, ByteOrder, header_size, record_count, record_size, signature
from eoscribe.products.ers.codes import (
    ErsObrc,
    ErsProductConfidence,
    ErsProductType,
    ErsSpacecraft,
    ErsStation,
    ErsSubsystem,
)
from eoscribe.products.ers.common import LONG, ORBIT, SHORT, UTC, UTC_OR_BLANK, code, real, whole
from eoscribe.products.ers.words import FlagsWithout, header_word, stored_as
from eoscribe.schema.annotations import OptionalTime
from eoscribe.schema.decorators import declared
from eoscribe.schema.header import Header
from eoscribe.schema.header_items import created, derived, implied, item, spare
from eoscribe.stored.coverage import first_time

Triple = tuple[float | None, ...]
Numbers = tuple[int | None, ...]

NO_TRIPLE = (None, None, None)
SPACECRAFT = Whole("u1", enum=ErsSpacecraft, valid=(1, 2))
SIZE = Whole("i4")
IDENTITY = {"spacecraft": (1, 2)}


def product_type(kind: ErsProductType) -> Any:
    return signature(kind, Whole("u1", enum=ErsProductType))


def _confidence_word(header: "MainHeader") -> int:
    flags = header_word(header.product_confidence)
    return flags | bool(flags)


@declared
class MainHeader(Header):
    """The first 176 bytes of a binary product. Each product states its own type, and has an `orbit_number`."""

    byte_order: ByteOrder = implied(BYTE_ORDER, "Byte order of the whole file", default="little")
    originator: str = item(
        Text(1, form="[IMJK]", example="I, M, J or K"), "Originator of the logical schedule", default="M"
    )
    schedule_counter = derived(ORBIT, "The orbit number", lambda p: p.header.orbit_number)
    unused_identifier = spare(12)
    type_of_product = product_type(ErsProductType.RATSR)
    spacecraft: ErsSpacecraft = item(SPACECRAFT, "The satellite")
    sensing_start = derived(UTC, "Time of the earliest record", first_time)
    station: ErsStation | None = item(code("u1", ErsStation), "Where the data was processed", default=None)
    product_confidence: ErsProductConfidence = implied(
        FlagsWithout(Whole("u2", enum=ErsProductConfidence), others=1),
        "How the data reached the processor",
        default=0,
        recover=stored_as("product_confidence_word"),
    )
    product_confidence_word = derived(
        Whole("u2"), "`product_confidence` with its summary bit", lambda p: _confidence_word(p.header)
    )
    creation: OptionalTime = created(UTC, default=None)
    sph_size = header_size(SIZE, after="state_vector_velocity")
    dsr_count = record_count(SIZE)
    dsr_size = record_size(SIZE)
    subsystem: ErsSubsystem | None = item(code("u1", ErsSubsystem), "What generated the product", default=None)
    obrc: ErsObrc | None = item(code("u1", ErsObrc), "Range compression, for SAR only", default=ErsObrc.NOT_USED)
    reference_time: OptionalTime = item(UTC_OR_BLANK, "UTC at `reference_clock`", default=None)
    reference_clock: int | None = item(whole("u4"), "Binary time of the satellite clock", default=None)
    clock_step: int | None = item(LONG, "Step of the satellite clock, in nanoseconds", default=None)
    processor_version: Numbers = item(Packed(SHORT, 4), "Version of the processor", default=(0, 0, 0, 0))
    threshold_table_version: int | None = item(SHORT, "Version of the threshold table", default=0)
    main_spare = spare(2)
    ascending_node_time: OptionalTime = item(
        UTC_OR_BLANK, "Time of the ascending node and its state vector", default=None, join="same"
    )
    state_vector_position: Triple = item(Packed(real("i4", 1e-2, "m"), 3), "Earth-fixed x, y, z", default=NO_TRIPLE)
    state_vector_velocity: Triple = item(Packed(real("i4", 1e-5, "m s-1"), 3), "Their rates", default=NO_TRIPLE)
