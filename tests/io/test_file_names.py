from pathlib import Path

import numpy as np
import pytest

import eoscribe
from eoscribe.products import AscatNetcdf, CfosatL2a
from eoscribe.schema.file_name_patterns import FileName, text_part
from tests.samples import ascat, ascat_header, cells, l2a, nrt


def test_names():
    assert eoscribe.filename(l2a()) == Path("CFO_OPER_SCA_L2A____F_20210801T031011_20210801T031027.nc")
    assert (
        eoscribe.filename(ascat(), compress=True).name
        == "ascat_20210705_000600_metopb_45678_eps_o_250_3203_ovw.l2.nc.gz"
    )


def test_a_swath_across_midnight(tmp_path):
    path = eoscribe.write(nrt("2021-12-31T23:59:52"), tmp_path)
    assert path.name == "CFO_OPER_SCA_NRT____F_20211231T235952_20220101T000008.nc"


def test_the_name_follows_the_stored_time(tmp_path):
    path = eoscribe.write(ascat("2021-07-05T23:59:59.6"), tmp_path)
    assert path.name.startswith("ascat_20210706_000000_")
    assert eoscribe.validate(path).ok


def test_a_bad_value_does_not_stand_in_the_way_of_a_name_but_a_bad_part_does():
    assert eoscribe.filename(ascat(wind_speed=cells(400))) == eoscribe.filename(ascat())
    with pytest.raises(eoscribe.ProductError, match="orbit_number cannot be 100000; it must be 0 to 99999"):
        eoscribe.filename(ascat(header=ascat_header(orbit_number=100000)))


def test_parsing():
    cls, parts = eoscribe.parse_filename("in/ascat_20090826_051502_metopa_14797_eps_o_coa_1018_ovw.l2.nc.gz")
    assert cls is AscatNetcdf
    assert parts == {
        "start": np.datetime64("2009-08-26T05:15:02"),
        "satellite": "Metop-A",
        "orbit_number": 14797,
        "service_type": "eps",
        "processing_type": "O",
        "variant": "coastal",
        "software": 1018,
    }
    assert "software" not in eoscribe.parse_filename("ascat_20070213_021503_metopa_01653_eps_o_250_ovw.l2.nc").parts
    assert eoscribe.parse_filename("CFO_OPER_SCA_L2A____F_20210801T031011_20210801T031027.nc").cls is CfosatL2a


@pytest.mark.parametrize("name", ["winds.nc", "CFO_OPER_SCA_NRT____F_20210231T031011_20210801T031027.nc", ""])
def test_a_name_of_no_convention(name):
    with pytest.raises(eoscribe.UsageError, match="no product's naming convention"):
        eoscribe.parse_filename(name)


@pytest.mark.parametrize("text", ["..", "../x", "a\\b", "c:", "a\x1b[2J"])
def test_no_part_can_steer_a_path(text):
    _, problems = FileName("{site}/data.nc", site=text_part(".*", lambda _: text, "any text")).build(None)
    assert [problem.location for problem in problems] == ["file name"]


def test_a_class_has_no_file_name():
    with pytest.raises(eoscribe.UsageError, match="not the class CfosatNrt itself"):
        eoscribe.filename(eoscribe.products.CfosatNrt)
