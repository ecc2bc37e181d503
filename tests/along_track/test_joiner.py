"""`concat` and `Writer` are one joiner, so each test runs on both."""

import numpy as np
import pytest

import eoscribe
from eoscribe import declare as d
from eoscribe.products import CfosatNrt, ScoopL2, WvcQuality
from tests.samples import cfosat_header, nrt
from tests.support import BUILT_IN, quietly, said, stored


@pytest.fixture
def lightning():
    scan, flash = d.Dimension("scan", time="scan_time"), d.Dimension("flash", time="flash_time")
    time = d.Epoch("2024-01-01", d.Real("f8", units="seconds since 2024-01-01"))

    @d.product(id="lightning", container=d.NetCDF("NETCDF4"), filename=d.FileName("lightning.nc"))
    class Lightning(d.Product):
        scan_time: d.Times = d.variable(scan, time, "time")
        flash_time: d.Times = d.variable(flash, time, "time")
        energy: d.Floats = d.variable(flash, d.Real("f4"), "energy")
        cover: d.OptionalIntegers = d.variable(scan, d.Whole("u1", fill=255), "cover", default=None, _Unsigned="true")
        mode: d.OptionalIntegers = d.variable(scan, d.Whole("i1", fill=-1), "mode", default=None)
        word: d.OptionalIntegers = d.variable(
            scan, d.Whole("u8", fill=0), "word", default=None, adjust=lambda p: p.word
        )

    def piece(scans, flashes=(0,), energy=0, **fields):
        start = np.datetime64("2024", "s")
        return Lightning(
            scan_time=start + np.array(scans), flash_time=start + np.array(flashes), energy=energy, **fields
        )

    return piece


def test_an_optional_variable_is_missing_where_a_piece_lacks_it(lightning, joined):
    path = joined([lightning([0, 1]), lightning([2, 3], cover=[7, 200]), lightning([4])])
    assert stored(path, "cover").tolist() == [-1, -1, 7, 200 - 256, -1]


def test_words_of_64_bits_keep_every_bit(lightning, joined):
    words = [1, 2**60 + 7, 2**63 + 7, 5]
    path = joined([lightning([0, 1], word=words[:2]), lightning([2, 3], word=np.array(words[2:], "u8"))])
    assert stored(path, "word").tolist() == words


@pytest.mark.parametrize(
    ("flashes", "energy", "expected"),
    [
        ([1, 1, 2], [3, 4, 5], [1, 2, 3, 4, 5]),
        ([1, 1, 2], [3, 2, 5], [1, 2, 3, 5]),
        ([1, 1], [2, 2], [1, 2, 2]),
        ([1], [2], [1, 2]),
    ],
)
def test_a_row_of_a_second_track_is_a_repeat_only_with_the_same_values(lightning, joined, flashes, energy, expected):
    path = joined([lightning([0, 1], [0, 1], [1, 2]), lightning([2, 3], flashes, energy)])
    assert stored(path, "energy").tolist() == expected


def test_rows_may_share_a_time_across_pieces_if_they_do_within_them(lightning, joined):
    path = joined([lightning([0, 0, 1], mode=[1, 2, 3]), lightning([1, 2], mode=[4, 5])])
    assert stored(path, "mode").tolist() == [1, 2, 3, 4, 5]
    overlapping = [lightning([0, 1, 1], mode=[1, 2, 3]), lightning([1, 1, 2], mode=[3, 4, 5])]
    assert eoscribe.concat(overlapping, drop_repeats=True).mode.tolist() == [1, 2, 3, 4, 5]


def test_cuts_of_one_row_give_each_slower_row_once(joined):
    whole = eoscribe.synthesize(ScoopL2, rows=45)
    path = joined([eoscribe.cut(whole, slice(row, row + 1)) for row in range(45)])
    assert not eoscribe.diff(eoscribe.read(path), whole)


def test_a_header_value_that_only_a_later_piece_gives_is_told(joined):
    later = nrt("2021-08-01T04:00", header=cfosat_header(equator_crossing_longitude=-61.25))
    _, [finding] = said(joined, [nrt(), later])
    assert finding.location == "header.equator_crossing_longitude"
    assert "-61.25" in finding.message


def test_no_array_among_the_extra_attributes_is_shared(tmp_path):
    block, gains = nrt(), np.array([1.0, 2.0])
    block.extras.attributes["gains"] = gains
    for result in (eoscribe.cut(block, slice(2)), eoscribe.concat([block])):
        result.extras.attributes["gains"][:] = 7
    with eoscribe.Writer(tmp_path) as writer:
        writer.append(block)
        assert gains.tolist() == [1, 2]
        gains[:] = 9
    assert eoscribe.read(writer.path).extras.attributes["gains"].tolist() == [1, 2]


@pytest.mark.parametrize("strict", [False, True])
def test_blocks_that_share_a_row_are_told_like_a_step_back(tmp_path, strict):
    winds = eoscribe.synthesize(CfosatNrt, rows=20)
    with eoscribe.Writer(tmp_path, strict=strict) as writer:
        writer.append(eoscribe.cut(winds, slice(11)))
        with pytest.raises(eoscribe.ProductError) if strict else pytest.warns(eoscribe.EoscribeWarning) as told:
            writer.append(eoscribe.cut(winds, slice(10, 20)))
    assert "row_time: a block starts at" in str(told.value if strict else told[0].message)
    assert len(stored(writer.path, "row_time")) == (11 if strict else 21)


def test_a_strict_writer_refuses_a_bad_block_at_once_and_goes_on(tmp_path):
    winds = eoscribe.synthesize(CfosatNrt, rows=20)
    first, second, bad = (eoscribe.cut(winds, rows) for rows in (slice(10), slice(10, 20), slice(10, 20)))
    bad.rain_prob = 99.0
    bad.wvc_quality = WvcQuality.RAIN_DETECT.clear(bad.wvc_quality)
    with eoscribe.Writer(tmp_path, strict=True) as writer:
        writer.append(first)
        with pytest.raises(eoscribe.ProductError, match="The block starts at row 10") as raised:
            writer.append(bad)
        writer.append(second)
    assert [finding.code for finding in raised.value.findings] == ["rain-flag"]
    assert not eoscribe.diff(eoscribe.read(writer.path), winds)


@pytest.mark.parametrize("layout", [layout for layout in BUILT_IN if layout.tracks], ids=lambda layout: layout.id)
def test_a_strict_writer_takes_sound_blocks_of_any_size(tmp_path, layout):
    whole = eoscribe.synthesize(layout.cls, rows=70)
    with quietly():
        expected = eoscribe.write(whole, tmp_path / "whole", strict=True)
    with eoscribe.Writer(tmp_path / "blocks", strict=True) as writer:
        for start, stop in [(0, 1), (1, 4), (4, 5), (5, 41), (41, 69), (69, 70)]:
            writer.append(eoscribe.cut(whole, slice(start, stop)))
    assert not eoscribe.diff(eoscribe.read(writer.path), eoscribe.read(expected), steps=0)
