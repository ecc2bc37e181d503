"""What a product and its header carry beside their fields, through each way of making another."""

import copy
import pickle

import attrs
import netCDF4
import numpy as np
import pytest
import xarray

import eoscribe
from eoscribe import declare as d
from eoscribe.products import CfosatNrt, CprHeader, CprL1b, ScoopL1b
from tests.samples import ascat, l2a, nrt
from tests.support import quietly

HANDED_ON = [lambda x: x, copy.copy, copy.deepcopy, attrs.evolve, lambda x: pickle.loads(pickle.dumps(x))]
in_each_way = pytest.mark.parametrize("handed_on", HANDED_ON, ids=["itself", "copy", "deepcopy", "evolve", "pickle"])


@pytest.fixture
def from_2022(tmp_path, monkeypatch):
    """A function that gives the path of a product's file of 2022. Afterwards it is 2026."""

    def written(product):
        monkeypatch.setenv("SOURCE_DATE_EPOCH", "1640995200")
        path = eoscribe.write(product, tmp_path / "old", sync=False)
        monkeypatch.setenv("SOURCE_DATE_EPOCH", "1767225600")
        return path

    return written


def attribute(product, name, tmp_path):
    with quietly():
        path = eoscribe.write(product, tmp_path / "new", overwrite=True, sync=False)
    with netCDF4.Dataset(path) as dataset:
        return dataset.getncattr(name)


@in_each_way
def test_a_header_brings_no_creation_time_into_another_product(from_2022, handed_on, tmp_path):
    old = eoscribe.read(from_2022(l2a()))
    assigned = nrt()
    assigned.header = handed_on(old.header)
    for new in (nrt(header=handed_on(old.header)), assigned):
        assert attribute(new, "date_created", tmp_path).startswith("2026")
        assert not hasattr(new.header, "time_coverage_start")
        assert (
            attribute(eoscribe.from_xarray(CfosatNrt, eoscribe.to_xarray(new)), "date_created", tmp_path)[:4] == "2026"
        )
    assert str(old.header.date_created).startswith("2022")
    assert old.header.time_coverage_start == old.row_time[0]


@in_each_way
def test_a_creation_time_that_the_user_set_stays(from_2022, handed_on, tmp_path):
    old = eoscribe.read(from_2022(nrt()))
    assert attribute(handed_on(old), "date_created", tmp_path).startswith("2026")
    evolved = attrs.evolve(old.header, date_created="2023-05-05")
    assert attribute(nrt(header=evolved), "date_created", tmp_path).startswith("2023")
    old.header.date_created = old.header.date_created
    for product in (handed_on(old), nrt(header=handed_on(old.header))):
        assert attribute(product, "date_created", tmp_path).startswith("2022")


@in_each_way
def test_a_creation_time_in_the_name_stays_with_its_product_alone(from_2022, handed_on):
    made = eoscribe.synthesize(ScoopL1b, rows=3)
    made.header.creation_time = None
    old = eoscribe.read(from_2022(made))
    old.header = handed_on(old.header)
    for same in (handed_on(old), eoscribe.cut(old, slice(2)), eoscribe.from_xarray(ScoopL1b, eoscribe.to_xarray(old))):
        assert "_20220101T000000" in eoscribe.filename(same).name
    made.header = handed_on(old.header)
    assert "_20260101T000000" in eoscribe.filename(made).name


@in_each_way
def test_default_text_follows_the_product_and_the_users_own_does_not(from_2022, handed_on, tmp_path):
    old = eoscribe.read(from_2022(l2a()))
    through_xarray = eoscribe.from_xarray(type(old), eoscribe.to_xarray(old))
    assert (old.header.processing_level, type(old.header.processing_level)) == ("CFOSAT L2A", str)
    for header in (handed_on(old.header), handed_on(old).header, through_xarray.header):
        assert attribute(nrt(header=header), "processing_level", tmp_path) == "CFOSAT NRT"
    old.header.processing_level = old.header.processing_level
    assert attribute(nrt(header=handed_on(old.header)), "processing_level", tmp_path) == "CFOSAT L2A"


def test_a_file_that_xarray_opened_is_rewritten_with_a_new_creation_time(from_2022, tmp_path):
    path = from_2022(nrt())
    dataset = xarray.load_dataset(path)
    assert attribute(eoscribe.from_xarray(CfosatNrt, dataset), "date_created", tmp_path).startswith("2026")
    edited = dataset.assign_attrs(date_created="2023-05-05T00:00:00Z")
    assert attribute(eoscribe.from_xarray(CfosatNrt, edited), "date_created", tmp_path).startswith("2023")
    path.unlink()
    assert attribute(eoscribe.from_xarray(CfosatNrt, dataset), "date_created", tmp_path).startswith("2026")


def test_a_header_that_the_user_made_is_shared_like_an_array():
    first = nrt()
    assert nrt(header=first.header).header is first.header


def test_the_state_takes_no_part_in_comparing_headers(from_2022):
    header = eoscribe.read(from_2022(nrt())).header
    typed = type(header)(**{name: value for name, value in attrs.asdict(header).items() if name != "_state"})
    assert typed == header
    assert attrs.asdict(typed) == attrs.asdict(header)


def test_a_group_speaks_for_no_other_product(from_2022):
    old = eoscribe.read(from_2022(eoscribe.synthesize(CprL1b, rows=12)))
    new = eoscribe.synthesize(CprL1b, rows=12, start="2025-03-01T05:00")
    new.header.main = old.header.main
    for header in (new.header, attrs.evolve(old.header), attrs.evolve(new, header=copy.copy(old.header)).header):
        assert not hasattr(header.main, "sensing_start_time")
    assert old.header.main.sensing_start_time < np.datetime64("2025")


def test_a_header_class_that_needs_other_variables_is_refused_by_name(tmp_path):
    seconds = d.Epoch("2000-01-01", d.Real("f8", units="seconds since 2000-01-01"))

    @d.product(id="cloud-top", container=d.HDF5(), filename=d.FileName("top.h5"))
    class CloudTop(d.Product):
        header: CprHeader
        time: d.Times = d.variable(d.Dimension("ray", time="time"), seconds, "time")

    radar = eoscribe.synthesize(CprL1b, rows=12)
    with pytest.raises(eoscribe.ProductError, match="is worked out from profile_time, which CloudTop does not have"):
        eoscribe.write(CloudTop(header=radar.header, time=radar.profile_time), tmp_path)


@in_each_way
def test_a_left_out_field_still_follows_if_it_is_handed_on_after_an_edit(handed_on):
    product = attrs.evolve(eoscribe.synthesize("scoop-l2", rows=3), ssh_20hz=d.MISSING)
    heights = product.ssh_20hz
    product.range_20hz = product.range_20hz + 1
    again = handed_on(product)
    again.range_20hz = again.range_20hz + 1
    np.testing.assert_allclose(again.ssh_20hz, heights - 2)


def test_a_default_may_read_its_own_field():
    row = d.Dimension("row")

    @d.product(id="tank", container=d.NetCDF("NETCDF4"), filename=d.FileName("tank.nc"))
    class Tank(d.Product):
        level: d.Floats = d.variable(row, d.Real("f4"), "level")
        twice: d.Floats = d.variable(
            row, d.Real("f4"), "twice", default=d.MISSING, otherwise=lambda p: 2 * p.level[: len(p.twice)]
        )

    tank = Tank(level=[1, 2])
    tank.level = [3, 4]
    assert tank.twice.tolist() == [6, 8]


def test_a_warning_points_at_the_callers_line(tmp_path):
    product = nrt(wind_speed_selection=400.0)
    with pytest.warns(eoscribe.EoscribeWarning) as caught:
        eoscribe.write(product, tmp_path, out_of_range="fill")
        with eoscribe.Writer(tmp_path, out_of_range="fill", overwrite=True) as writer:
            writer.append(product)
        ascat(time=xarray.DataArray(np.arange(5, dtype="f4") + 1e9, attrs={"units": "seconds since 1990-01-01"}))
    assert [each.filename.rpartition("/")[2] for each in caught] == ["test_state.py", "test_state.py", "samples.py"]
