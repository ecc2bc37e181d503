"""BUFR that other encoders made, and BUFR that is damaged."""

import gzip
import random
from datetime import datetime

import attrs
import numpy as np
import pytest

import eoscribe
from eoscribe.formats.bufr import framing
from eoscribe.products import AscatBufr
from tests.formats.bufr.helpers import NAME, START, bytes_of, field_of, foreign, granule, stored
from tests.support import found

SPEEDS = np.arange(42) * 0.25


def failure(directory, data, **options):
    path = stored(directory, data)
    with pytest.raises(eoscribe.ReadError) as raised:
        eoscribe.read(path, **options)
    assert found(path) == {(raised.value.code, "file")} or options
    return raised.value


def changed(raw, **parts):
    return framing.frame(attrs.evolve(framing.parse(raw), **parts), datetime(2021, 7, 5))


@pytest.mark.parametrize(("version", "key"), [(13, "#6#backscatter"), (16, "wetBackscatter"), (39, "wetBackscatter")])
def test_old_and_new_master_tables(tmp_path, version, key):
    product = eoscribe.read(stored(tmp_path, foreign({key: -SPEEDS}, masterTablesVersionNumber=version)), AscatBufr)
    assert product.header.master_table_version == version
    assert (product.wet_backscatter == -SPEEDS).all()
    rewritten = eoscribe.write(product, tmp_path / "again")
    assert rewritten.read_bytes()[21] == version
    assert field_of(rewritten, 73) == list(-SPEEDS)


def test_tables_newer_than_the_library(tmp_path):
    data = bytearray(foreign({"windSpeedAt10M": SPEEDS}))
    data[21] = 200
    assert (eoscribe.read(stored(tmp_path, data)).wind_speed[0, :, 0] == SPEEDS).all()


@pytest.mark.parametrize(
    ("options", "departure"),
    [
        ({"sample": "BUFR3"}, "file"),
        ({"sample": "BUFR4_local"}, "section 2"),
        ({"dataCategory": 21}, "section 1"),
        ({"compressedData": 0, "factors": [1] * 42}, "section 4"),
    ],
)
def test_departures_are_read_and_reported(tmp_path, options, departure):
    path = stored(tmp_path, foreign({"windSpeedAt10M": SPEEDS}, **options))
    product = eoscribe.read(path)
    assert (product.wind_speed[0, :, 0] == SPEEDS).all()
    assert (product.longitude == -20.25).all()
    assert (product.time == START).all()
    assert {location for code, location in found(path) if code == "container"} == {departure}


def test_bulletins_padding_and_gzip(tmp_path):
    bulletin = b"\x01\r\r\n001\r\r\nISXX01 EHDB 050006\r\r\n%b\r\r\n\x03"
    data = b"".join(bulletin % foreign({"second": second}) for second in (0, 4)) + bytes(300)
    product = eoscribe.read(stored(tmp_path, gzip.compress(data), "renamed"))
    assert list(product.time[:, 0]) == [START, START + np.timedelta64(4, "s")]


def test_messages_with_fewer_ambiguities_are_padded(tmp_path):
    data = foreign({"windSpeedAt10M": 5}) + foreign({"#3#windSpeedAt10M": 6}, factors=[3])
    np.testing.assert_array_equal(
        eoscribe.read(stored(tmp_path, data)).wind_speed[:, 0], [[5, np.nan, np.nan], [np.nan, np.nan, 6]]
    )


def test_a_row_may_span_messages_and_a_message_may_be_empty(tmp_path):
    left, right = (foreign({"crossTrackCellNumber": np.arange(21) + n}, numberOfSubsets=21) for n in (1, 22))
    assert eoscribe.read(stored(tmp_path, left + changed(left, subsets=0) + right)).latitude.shape == (1, 42)
    assert "no BUFR message with data" in failure(tmp_path, changed(left, subsets=0)).reason
    for data in (left, right, right + left, left + right + left):
        assert "does not count whole rows of 42 or 82 cells" in failure(tmp_path, data).reason


def test_other_bufr_is_named_by_its_descriptors(tmp_path):
    other = foreign(descriptors=[301011, 12101], factors=())
    refused = failure(tmp_path, other)
    assert refused.code == "unknown-product"
    assert refused.reason == "BUFR message 1 has the descriptors 301011 012101; expected 312061."
    assert "message 2 has the descriptors 301011" in failure(tmp_path, foreign() + other).reason


def test_a_truncated_last_message(tmp_path):
    data = bytes_of(granule(rows=50), tmp_path)
    refused = failure(tmp_path, data[:-100])
    assert refused.code == "truncated"
    assert "message 2 has" in refused.reason


@pytest.mark.parametrize("parts", [{"month": 13}, {"month": 0}, {"day": 0}, {"month": 6, "day": 31}, {"hour": 24}])
def test_an_impossible_date_is_refused(tmp_path, parts):
    assert "which is not a time" in failure(tmp_path, foreign(parts)).reason


def test_a_leap_second_and_an_incomplete_time(tmp_path):
    leap = {"year": 2016, "month": 12, "day": 31, "hour": 23, "minute": 59, "second": 60}
    times = eoscribe.read(stored(tmp_path, foreign(leap) + foreign({"minute": -1e100}))).time[:, 0]
    assert list(times.astype("M8[s]").astype(str)) == ["2017-01-01T00:00:00", "NaT"]


def test_data_that_does_not_fit_its_descriptors_never_reaches_eccodes(tmp_path, capfd):
    sound = foreign({"#1#centre": [1, 254]})
    data = framing.parse(sound).data
    uneven = foreign(compressedData=0, factors=[1] * 41 + [2])
    cases = {
        "less data than": changed(sound, data=data[:-20]),
        "20 more bytes": changed(sound, data=data + bytes(20)),
        "increments of 63 bits for the element 001033": changed(sound, data=data[:1] + b"\xff" + data[2:]),
        "replication factor of 145; expected 1 to 144": foreign(factors=[145]),
        "replication factor of 0": foreign(factors=[0]),
        "different replication factors": uneven,
        "wider than its element, 001033": changed(sound, data=b"\x80" + data[1:]),
    }
    for words, damaged in cases.items():
        assert words in failure(tmp_path, damaged).reason
    assert capfd.readouterr() == ("", "")


def test_a_small_file_that_claims_many_subsets_is_refused_before_unpacking(tmp_path):
    constant = foreign({"crossTrackCellNumber": 1}, factors=[144])
    assert failure(tmp_path, changed(constant, subsets=65535) * 10).code == "too-large"
    assert failure(tmp_path, foreign(), max_bytes=10_000).code == "too-large"


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_mutations_give_a_product_or_our_error_and_print_nothing(tmp_path, capfd, seed):
    sources = (
        bytes_of(eoscribe.synthesize(AscatBufr, rows=1), tmp_path),
        foreign(sample="BUFR3_local") * 2,
        bytes_of(granule(), tmp_path),
    )
    draw, outcomes = random.Random(seed), set()
    for _ in range(120):
        data = bytearray(sources[seed])
        for _ in range(draw.choice([1, 1, 2, 8])):
            at = draw.randrange(draw.choice([60, len(data), len(data)]))
            flipped = bytes([data[at] ^ 1 << draw.randrange(8)])
            data[at : at + 1] = draw.choice([flipped, flipped, flipped, b"\0", b"\xff", b"", draw.randbytes(2)])
        path = stored(tmp_path, data, NAME)
        report = eoscribe.validate(path)
        try:
            outcomes.add(type(eoscribe.read(path)))
        except eoscribe.ReadError:
            outcomes.add(eoscribe.ReadError)
            assert not report.ok
    assert outcomes == {AscatBufr, eoscribe.ReadError}
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("other", "location"), [({"updateSequenceNumber": 2}, "section 1"), ({"sample": "BUFR4_local"}, "section 2")]
)
def test_a_rewrite_says_what_it_leaves_out_of_the_messages(tmp_path, other, location):
    product = eoscribe.read(stored(tmp_path, foreign({"second": 0}) + foreign({"second": 4}, **other)))
    with pytest.warns(eoscribe.EoscribeWarning) as caught:
        eoscribe.write(product, tmp_path / "again")
    assert location in [one.message.finding.location for one in caught]


def test_the_ending_of_the_manuals_pattern_is_read(tmp_path):
    path = eoscribe.write(granule(2, 82, {"variant": "coastal", "processing_type": "T"}), tmp_path)
    short = path.rename(path.with_suffix(".l2_buf"))
    assert found(short) == set()
    assert eoscribe.filename(eoscribe.read(short)).name == path.name
