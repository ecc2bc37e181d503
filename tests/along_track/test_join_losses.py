"""What a join loses or keeps of the things that its pieces have only one of, and what a strict `Writer` does then."""

import netCDF4
import numpy as np
import pytest

import eoscribe
from eoscribe import declare as d
from eoscribe.products import CfosatNrt
from tests.support import quietly, said, stored

SUMMARIES = {"start_time": "00:00:00", "time_coverage_duration": "P0DT0H0M6S"}


@pytest.fixture
def scans():
    epoch = d.Epoch("2024-01-01", d.Real("f8", units="seconds since 2024-01-01"))

    @d.product(id="scans", container=d.NetCDF("NETCDF4"), filename=d.FileName("scans.nc"))
    class Scans(d.Product):
        time: d.Times = d.variable(d.Dimension("scan", time="time"), epoch, "time")
        band: d.Floats = d.variable(d.Dimension("band", 2), d.Real("f4"), "band")

    def piece(seconds, band=(1, 2), **attributes):
        product = Scans(time=np.datetime64("2024", "s") + np.array(seconds), band=band)
        product.extras.attributes.update(attributes)
        return product

    return piece


def attributes(path):
    with netCDF4.Dataset(path) as file:
        return file.__dict__


@pytest.mark.parametrize(
    ("change", "location"), [({"band": (1, 3)}, "band"), ({"mode": "b"}, ":mode"), ({"stop_time": "x"}, "extras")]
)
def test_a_strict_writer_warns_of_what_a_block_loses_as_concat_does(scans, tmp_path, change, location):
    with eoscribe.collect_findings() as findings, eoscribe.Writer(tmp_path, strict=True) as writer:
        writer.append(scans([0, 1], mode="a"))
        writer.append(scans([2, 3], **{"mode": "a"} | change))
    assert [(each.code, each.location) for each in findings] == [("conversion-loss", location)]
    assert stored(writer.path, "time").tolist() == [0, 1, 2, 3]


def test_a_header_value_that_is_set_on_the_writer_stands_for_all_blocks(tmp_path):
    winds = eoscribe.synthesize(CfosatNrt, rows=20)
    good, poor = eoscribe.cut(winds, slice(10)), eoscribe.cut(winds, slice(10, 20))
    good.header.file_quality_index = "EXCELLENT"
    poor.header.file_quality_index = "SUSPECT"
    with eoscribe.collect_findings() as findings, eoscribe.Writer(tmp_path, strict=True) as writer:
        writer.append(good)
        writer.header.file_quality_index = "SUSPECT"
        writer.append(poor)
    assert (attributes(writer.path)["file_quality_index"], findings) == (2, [])


def test_a_join_keeps_a_start_that_all_pieces_have_and_works_out_the_duration(scans, joined):
    found = attributes(joined([scans([0, 6], **SUMMARIES), scans([14, 20], **SUMMARIES)]))
    assert found == {"start_time": "00:00:00", "time_coverage_duration": "PT20S"}


def test_a_summary_that_differs_is_dropped_and_does_not_come_back(scans, joined):
    path, [finding] = said(joined, [scans([row], stop_time=stop) for row, stop in enumerate("abbb")])
    assert ":stop_time" in finding.message
    assert attributes(path) == {}


@pytest.mark.parametrize(("chosen", "expected"), [((0, 1, 2), SUMMARIES), ((1, 2), {})])
def test_only_all_the_blocks_of_a_file_get_its_summaries_back(scans, joined, tmp_path, chosen, expected):
    path = eoscribe.write(scans(range(6), **SUMMARIES), tmp_path)
    with quietly():
        blocks = list(eoscribe.read_blocks(path, 2))
    assert not blocks[0].extras.attributes
    assert attributes(joined([blocks[number] for number in chosen])) == expected


def test_as_many_rows_as_the_file_has_are_not_all_its_rows(scans, joined, tmp_path):
    path = eoscribe.write(scans(range(4), **SUMMARIES), tmp_path / "a")
    other = eoscribe.write(scans(range(4, 8), start_time="00:00:04"), tmp_path / "b")
    with quietly():
        half = eoscribe.read(path, rows=slice(2))
        assert attributes(joined([half, eoscribe.read(other, rows=slice(2))])) == {}
        with eoscribe.Writer(tmp_path / "twice") as writer:
            writer.append(half)
            writer.append(half)
    assert attributes(writer.path) == {}
