import gzip

import netCDF4
import numpy as np
import pytest

import eoscribe
from eoscribe.products import AscatNetcdf, CfosatL2a, CfosatNrt
from tests.samples import ascat, l2a, nrt
from tests.support import editing, python, refusal


@pytest.mark.parametrize(("make", "cls"), [(ascat, AscatNetcdf), (nrt, CfosatNrt), (l2a, CfosatL2a)])
def test_a_renamed_and_gzipped_file_is_told_by_its_content(tmp_path, make, cls):
    (tmp_path / "x.dat").write_bytes(gzip.compress(eoscribe.write(make(), tmp_path).read_bytes()))
    assert type(eoscribe.read(tmp_path / "x.dat")) is cls
    assert not eoscribe.diff(eoscribe.read(tmp_path / "x.dat", cls), make())


def test_another_product_than_the_one_asked_for(tmp_path):
    with pytest.raises(eoscribe.ReadError, match="is cfosat-l2a, not cfosat-nrt"):
        eoscribe.read(eoscribe.write(l2a(), tmp_path), CfosatNrt)


def test_time_and_position_alone_are_no_product(tmp_path):
    with netCDF4.Dataset(tmp_path / "grid.nc", "w") as dataset:
        for name in ("time", "lat", "lon", "wind_speed"):
            dataset.createVariable(name, "f4")
        dataset.setncatts({"title": "a", "Conventions": "CF-1.7", "history": "b"})
    with pytest.raises(eoscribe.ReadError, match="none of the products"):
        eoscribe.read(tmp_path / "grid.nc")


def test_the_size_limit_is_adjustable(tmp_path, monkeypatch):
    path = eoscribe.write(ascat(), tmp_path, compress=True)
    with pytest.raises(eoscribe.ReadError, match="more than 15,000 bytes"):
        eoscribe.read(path, max_bytes=15_000)
    monkeypatch.setenv("EOSCRIBE_MAX_BYTES", "5000")
    assert [finding.code for finding in eoscribe.validate(path).findings] == ["too-large"]
    assert eoscribe.validate(path, max_bytes=10**6).ok


def test_a_file_without_a_required_header_item_reads_but_does_not_write(tmp_path):
    path = eoscribe.write(nrt(), tmp_path / "a")
    with editing(path) as dataset:
        dataset.delncattr("ground_station")
    product = eoscribe.read(path)
    assert product.header.ground_station is None
    assert set(refusal(product, tmp_path / "b")) == {"header.ground_station"}


def test_header_text_with_no_meaning_survives_a_rewrite(tmp_path):
    path = eoscribe.write(nrt(), tmp_path / "a")
    with editing(path) as dataset:
        dataset.setncatts({"equator_crossing_date": "unknown", "ground_station": "Inuvik"})
    with pytest.warns(eoscribe.EoscribeWarning, match="Kept, as in the source file") as caught:
        rewritten = eoscribe.write(eoscribe.read(path), tmp_path / "b")
    assert len(caught) == 2
    with netCDF4.Dataset(rewritten) as dataset:
        assert (dataset.equator_crossing_date, dataset.ground_station) == ("unknown", "Inuvik")


def test_what_is_read_can_be_changed(tmp_path):
    product = eoscribe.read(eoscribe.write(ascat(), tmp_path))
    product.wind_speed[0, 0], product.wvc_index[0, 0] = 1, np.ma.masked
    assert {difference.field for difference in eoscribe.diff(product, ascat())} == {"wind_speed", "wvc_index"}


def test_importing_loads_no_heavy_library():
    heavy = "{'netCDF4', 'h5py', 'typer', 'rich', 'eccodes', 'xarray', 'matplotlib', 'distributed', 'isal'}"
    everything = "from eoscribe import *; from eoscribe.products import *"
    result = python(f"import sys; {everything}; print(sorted({heavy} & sys.modules.keys()))")
    assert result.stdout == "[]\n"


@pytest.mark.parametrize(
    ("units", "time"),
    [
        ("secs since 1970-01-01", "1970-01-01T00:02"),
        ("s since 2000-01-01", "2000-01-01T00:02"),
        ("min since 2000-1-1 0:0:0 UTC", "2000-01-01T02:00"),
        ("ms since 2000-01-01", "2000-01-01T00:00:00.12"),
        ("microseconds since 2000-01-01", "2000-01-01T00:00:00.00012"),
        ("nanoseconds since 2000-01-01T01:00+01:00", "2000-01-01T00:00:00.00000012"),
        ("weeks since 2000-01-01", None),
        ("seconds after 2000-01-01", None),
    ],
)
def test_times_go_by_the_files_own_units_or_not_at_all(tmp_path, units, time):
    path = eoscribe.write(ascat(), tmp_path)
    with editing(path) as dataset:
        dataset["time"].units, dataset["time"][:] = units, 120
    if time:
        assert (eoscribe.read(path).time == np.datetime64(time)).all()
    else:
        with pytest.raises(eoscribe.ReadError, match=f'time: has the units "{units}"'):
            eoscribe.read(path)


def test_values_in_other_units_are_read_with_a_warning(tmp_path):
    path = eoscribe.write(ascat(), tmp_path)
    with editing(path) as dataset:
        dataset["wind_speed"].units, dataset["model_speed"].units = "knots", "m/s"
    with pytest.warns(eoscribe.EoscribeWarning) as caught:
        winds = eoscribe.read(path)
    assert (winds.wind_speed == ascat().wind_speed).all()
    assert [(one.field, one.a) for one in eoscribe.diff(winds, ascat())] == [("wind_speed", "knots")]
    assert [str(one.message) for one in caught] == [
        f'wind_speed: is in "knots"; expected "m s-1". The values are not converted. [{path}]'
    ]
