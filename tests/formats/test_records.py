"""The record container, on formats that are declared here as a user would."""

import gzip
import struct

import numpy as np
import pytest

import eoscribe
from eoscribe.codecs.header_values import Choice, Text
from eoscribe.codecs.numbers import Real, Whole
from eoscribe.contents.variables import StoredVariable
from eoscribe.formats.records import (
    BYTE_ORDER,
    ByteOrder,
    Records,
    header_size,
    padding,
    record_count,
    record_number,
    record_size,
    repeat,
    signature,
)
from eoscribe.schema.annotations import Floats, Integers
from eoscribe.schema.decorators import declared, product
from eoscribe.schema.file_name_patterns import FileName, text_part
from eoscribe.schema.header import Header
from eoscribe.schema.header_items import implied, item, spare
from eoscribe.schema.product import Product
from eoscribe.schema.variables import Dimension, variable
from tests.support import found, refusal

SCAN, CHANNEL = Dimension("scan"), Dimension("channel", (2, 5))
LEVEL = Real("i2", scale=0.5, fill=-32768)


@declared
class LoggerHeader(Header):
    byte_order: ByteOrder = implied(BYTE_ORDER, "Byte order", default="little")
    magic = signature("LOGR")
    length = header_size(Whole("u2"))
    scans = record_count(Whole("i4"))
    scan_size = record_size(Whole("u4"))
    site: str = item(Text(6), "Where")
    power: str = item(Choice(("sun", "mains"), 3), "Supply", default="sun")
    reserved = spare(3)


@product(
    id="test-logger",
    container=Records("number", "count", repeat(CHANNEL, "level", "gain"), "offset", padding(2)),
    filename=FileName("{site}.logr", site=text_part("[a-z]+", lambda p: p.header.site, "a word")),
)
class Logger(Product):
    header: LoggerHeader
    number = record_number(SCAN, Whole("u4"), start=0)
    count: Integers = variable(SCAN, Whole("u1"), "Count")
    level: Floats = variable((SCAN, CHANNEL), LEVEL, "Level")
    gain: Floats = variable((SCAN, CHANNEL), Real("f4"), "Gain")
    offset: Integers = variable((SCAN, CHANNEL), Whole("i1"), "Offset")


@product(id="test-bare", container=Records(), filename=FileName("bare.records"))
class Bare(Product):
    level: Floats = variable(SCAN, LEVEL, "Level")
    count: Integers = variable(SCAN, Whole("u1"), "Count")


def logger(scans=2, channels=2, **header):
    index = np.arange(scans * channels).reshape(scans, channels)
    return Logger(
        header=LoggerHeader(site="kew", **header),
        count=np.arange(scans) % 200 + 7,
        level=index % 9000 + 10.5,
        gain=index + 0.25,
        offset=-1 - index % 100,
    )


def by_hand(order="<", *, length=26, scans=2, size=21, reserved=bytes(3), tails=(bytes(2), bytes(2))):
    head = struct.pack(f"{order}4sHiI6s3s", b"LOGR", length, scans, size, b"kew", b"sun") + reserved
    first = struct.pack(f"{order}IBhfhfbb", 0, 7, 21, 0.25, 23, 1.25, -1, -2)
    second = struct.pack(f"{order}IBhfhfbb", 1, 8, 25, 2.25, 27, 3.25, -3, -4)
    return head + first + tails[0] + second + tails[1]


def saved(folder, data, name="kew.logr"):
    (folder / name).write_bytes(data)
    return folder / name


@pytest.mark.parametrize(("byte_order", "order"), [("little", "<"), ("big", ">")])
def test_either_byte_order_is_written_and_detected(tmp_path, byte_order, order):
    given = logger(byte_order=byte_order)
    assert eoscribe.write(given, tmp_path).read_bytes() == by_hand(order)
    again = eoscribe.read(saved(tmp_path, by_hand(order), "renamed"))
    assert again.header.byte_order == byte_order
    assert not eoscribe.diff(given, again, steps=0)


@pytest.mark.parametrize("channels", [2, 5])
def test_many_blocks_of_records_come_back_also_gzipped(tmp_path, channels):
    given = logger(60_001, channels)
    plain, packed = (eoscribe.write(given, tmp_path, compress=compress) for compress in (False, True))
    assert plain.stat().st_size == 26 + 60_001 * (7 + 7 * channels)
    assert gzip.decompress(packed.read_bytes()) == plain.read_bytes()
    assert not eoscribe.diff(given, packed, steps=0)
    assert found(plain) == set()


def test_a_format_needs_no_header(tmp_path):
    path = eoscribe.write(Bare(level=[1.5, np.nan], count=[4, 5]), tmp_path)
    assert path.read_bytes() == struct.pack(">hBhB", 3, 4, -32768, 5)
    assert eoscribe.read(path, Bare).count.tolist() == [4, 5]
    assert found(saved(tmp_path, path.read_bytes()[:-1], path.name)) == {("truncated", "file")}
    assert found(saved(tmp_path, bytes(6), "other")) == {("unknown-product", "file")}


@pytest.mark.parametrize(
    ("data", "location"),
    [
        (by_hand(length=23, reserved=b""), ":length"),
        (by_hand(length=30, reserved=bytes(7)), ":length"),
        (by_hand(size=19, tails=(b"", b"")), ":scan_size"),
        (by_hand(size=24, tails=(bytes(5), bytes(5))), ":scan_size"),
    ],
)
def test_the_reader_goes_by_the_stated_sizes_and_validation_reports_them(tmp_path, data, location):
    path = saved(tmp_path, data)
    assert not eoscribe.diff(logger(), path, steps=0)
    assert found(path) == {("derived-mismatch", location)}


@pytest.mark.parametrize(
    ("data", "code", "words"),
    [
        (by_hand()[:-1], "truncated", "calls for 68 bytes, and there are 67"),
        (by_hand()[:10], "truncated", "there are 10"),
        (by_hand(scans=2**31 - 1), "truncated", "45,097,156,613 bytes"),
        (by_hand(size=2**32 - 1), "truncated", "calls for"),
        (by_hand(scans=-2), "unreadable", "number of records is -2"),
        (by_hand(scans=0), "shape", "has 0 records; expected 1 or more"),
        (by_hand(size=18), "unreadable", "a record of 18 bytes cannot hold its 19"),
        (by_hand(length=22), "unreadable", "cannot start at byte 22"),
        (b"LOGS" + by_hand()[4:], "unknown-product", "none of the products"),
    ],
)
def test_a_damaged_file_is_refused_with_the_cause(tmp_path, data, code, words):
    with pytest.raises(eoscribe.ReadError, match=words) as raised:
        eoscribe.read(saved(tmp_path, data))
    assert raised.value.code == code


def test_the_size_limit_counts_the_decoded_values(tmp_path):
    with pytest.raises(eoscribe.ReadError, match="more than 100 bytes"):
        eoscribe.read(saved(tmp_path, by_hand()), max_bytes=100)


def test_bytes_after_the_last_record_and_a_wrong_record_number_are_reported(tmp_path):
    data = bytearray(by_hand() + b"\n")
    data[26] = 9
    assert found(saved(tmp_path, data)) == {("container", "file"), ("derived-mismatch", "number")}


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (by_hand() + b"\n", "1 byte after its last record"),
        (by_hand(length=30, reserved=bytes(6) + b"x"), "more in its header"),
        (by_hand(size=24, tails=(bytes(5), bytes(4) + b"x")), "more in its records"),
    ],
)
def test_a_rewrite_says_what_it_leaves_out(tmp_path, data, words):
    product = eoscribe.read(saved(tmp_path, data))
    with pytest.warns(eoscribe.EoscribeWarning) as said:
        assert eoscribe.write(product, tmp_path / "again").read_bytes() == by_hand()
    assert words in str(said[0].message)


def test_a_rewrite_keeps_spare_bytes_that_are_in_use(tmp_path):
    data = by_hand(reserved=b"abc", tails=(bytes(2), b"xy"))
    path = saved(tmp_path, data)
    assert found(path) == {("attribute-unknown", ":reserved_bytes"), ("variable-unknown", "padding_1")}
    assert eoscribe.write(eoscribe.read(path), tmp_path / "again").read_bytes() == data


def test_what_has_no_place_is_refused(tmp_path):
    given = logger(power="mains")
    given.extras.attributes["note"] = "hello"
    given.extras.variables["more"] = StoredVariable(("scan",), np.zeros(2))
    assert set(refusal(given, tmp_path)) == {":power", 'extras["note"]', 'extras.variables["more"]'}


@declared
class Wordy(Header):
    text: str = item(Text(), "Of any length")


@declared
class Miscounted(Header):
    length = header_size(Whole("u2"), after="nothing")


PAIR = Dimension("pair", 2)


@pytest.mark.parametrize(
    ("container", "head", "inner", "words"),
    [
        (Records("a"), Header, PAIR, "must name b exactly once"),
        (Records("a", "b", "a"), Header, PAIR, "must name a exactly once"),
        (Records("a", "b", "c"), Header, PAIR, "names c, which is not a variable"),
        (Records(repeat(PAIR, "a", "b")), Header, PAIR, "dimensions of a must start with scan, pair"),
        (Records("a", repeat(CHANNEL, "b")), Header, PAIR, "no variable has channel"),
        (Records(), Header, Dimension("bin"), "bin lies inside a record, so it needs a size"),
        (Records(), Header, CHANNEL, r"needs a record_size\(\)"),
        (Records(along=(SCAN, CHANNEL)), Header, CHANNEL, "channel needs one size"),
        (Records(), Wordy, PAIR, "header.text needs a width"),
        (Records(), Miscounted, PAIR, "after nothing, which is not in the header"),
    ],
)
def test_a_slip_in_a_declaration_is_named_at_once(container, head, inner, words):
    with pytest.raises(TypeError, match=words):

        @product(id="test-slip", container=container, filename=FileName("slip"))
        class Slip(Product):
            header: head
            a: Floats = variable(SCAN, LEVEL, "A")
            b: Floats = variable((SCAN, inner), LEVEL, "B")
