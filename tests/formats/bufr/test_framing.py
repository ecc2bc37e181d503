"""Finding messages in a file, and taking their sections apart."""

import struct
from datetime import datetime
from pathlib import Path

import attrs
import pytest

from eoscribe import ReadError
from eoscribe.files.source import InMemory, Source
from eoscribe.formats.bufr import framing
from eoscribe.formats.bufr.framing import Identification, Message

HEADING = b"0000777700\x01\r\r\n123\r\r\nISXX01 EHDB 050006\r\r\n"
ENDING = b"\r\r\n\x03"

SECTION_1 = {
    4: bytes([0, 0, 22, 0, 1, 2, 0, 3, 4, 0, 12, 7, 8, 13, 0, 7, 229, 7, 5, 0, 6, 1]),
    3: bytes([0, 0, 18, 0, 3, 98, 4, 0, 12, 139, 13, 1, 12, 11, 2, 0, 9, 0]),
}


def message(edition=4, local=b"", data=b"data"):
    first = bytearray(SECTION_1[edition])
    first[9 if edition == 4 else 7] = 128 * bool(local)
    body = bytes(first) + ((len(local) + 4).to_bytes(3) + b"\0" + local if local else b"")
    body += bytes([0, 0, 11, 0, 0, 42, 0xC0, 0xCC, 61, 1, 7]) + (len(data) + 4).to_bytes(3) + b"\0" + data
    return b"BUFR" + (len(body) + 12).to_bytes(3) + bytes([edition]) + body + b"7777"


def messages_in(data):
    return framing.messages_in(Source(Path("file"), InMemory(data), 1 << 20))


def failure(data):
    with pytest.raises(ReadError) as raised:
        messages_in(data)
    return raised.value


def test_edition_4_is_parsed_and_framed():
    identification = Identification(
        centre=258, sub_centre=3, update_sequence_number=4, data_category=12, international_sub_category=7,
        local_sub_category=8, master_table_version=13,
    )  # fmt: skip
    expected = Message(identification=identification, descriptors=("312061", "001007"), subsets=42, data=b"data")
    assert messages_in(message()) == [attrs.evolve(expected, time=datetime(2021, 7, 5, 0, 6, 1))]
    assert framing.frame(expected, datetime(2021, 7, 5, 0, 6, 1)) == message()


def test_edition_3_with_a_local_section():
    [found] = messages_in(message(3, local=b"BUFR7777"))
    assert (found.edition, found.has_local_section, found.data) == (3, True, b"data")
    assert found.identification == Identification(
        centre=98, sub_centre=3, update_sequence_number=4, data_category=12, local_sub_category=139
    )


@pytest.mark.parametrize(
    ("before", "after"),
    [(b"", b""), (HEADING, ENDING), (b"", b"\0" * 4000), (b"", b"\xdfq"), (struct.pack("<I", 53),) * 2],
    ids=["plain", "bulletins", "padding", "stray bytes", "fortran records"],
)
def test_what_lies_around_messages_is_skipped(before, after):
    data = b"".join(before + message(data=inside) + after for inside in (b"one", b"BUFR7777", b"three"))
    assert [found.data for found in messages_in(data)] == [b"one", b"BUFR7777", b"three"]


def test_every_cut_of_the_last_message_is_truncation():
    for kept in range(1, len(message())):
        refused = failure(message() + message()[:kept])
        assert refused.code == "truncated"
        assert "message 2" in refused.reason


def test_a_message_whose_start_is_damaged_is_not_skipped():
    lost = b"BUFX" + message(data=b"x" * 200)[4:]
    assert "should start near byte 53" in failure(message() + lost + message()).reason
    assert failure(message() + lost).code == "unreadable"


@pytest.mark.parametrize(
    ("offset", "value", "words"),
    [
        (6, 0, "does not end in 7777"),
        (-1, 0, "does not end in 7777"),
        (7, 2, "edition 2"),
        (10, 21, "section 1 of impossible length"),
        (11, 10, "master table 10"),
        (30, 1, "section 3 of impossible length"),
        (43, 9, "section 4 of impossible length"),
        (43, 7, "do not add up"),
    ],
)
def test_damage_is_named(offset, value, words):
    data = bytearray(message())
    data[offset] = value
    assert words in failure(bytes(data)).reason


@pytest.mark.parametrize("data", [b"CDF\x01\0\0\0\0from BUFR\0\0\0\4time" + bytes(40), b"A note on BUFR files.", b"\0"])
def test_other_files_with_the_word_are_not_bufr(data):
    assert messages_in(data) == []
