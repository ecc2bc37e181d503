"""Small files in the manner of other missions' products."""

import h5py
import netCDF4
import numpy as np
import pytest

import eoscribe
from eoscribe import catalog
from eoscribe.synthetic import synthesize_series
from tests.rewrite.granules import Granule
from tests.scaffold.judging import declared, differences, seen_by_netcdf4

DOI = "10.5067/OMHVSRGFX38O"


def daily_map(folder):
    """It has no time but that in its name."""
    path = folder / "SOIL_L3_20210304_R18290.h5"
    with h5py.File(path, "w") as file:
        for name in ("moisture", "roughness", "opacity"):
            file[name] = np.linspace(0, 1, 12, dtype="f4").reshape(3, 4)
        file.attrs.update(Creation_Date=np.bytes_("20210305"), mode=np.bytes_("passive"))
        texts = {"product_DOI": DOI, "citation": f"See doi:{DOI} for more", "maturity": "validated"}
        file.create_group("Metadata/Series").attrs.update({name: np.bytes_(text) for name, text in texts.items()})
    return path


def soundings(folder, inputs=2):
    """Its stated coverage is wider than its times."""
    time = ("time",), np.arange(6.0), {"units": "hours since 2021-03-04 09:00:00"}
    path = Granule("soundings.nc", {"time": time, "xco2": (("time",), np.arange(6, dtype="f4"), {})}).save(folder)
    with netCDF4.Dataset(path, "a") as file:
        file.setncatts({"time_coverage_start": "20210304T000000Z", "time_coverage_end": "20210305T000000Z"})
        file.createDimension("input", inputs)
        file.createVariable("input_orbit", "i4", ("input",))[:] = np.arange(inputs)
    return path


def test_synthetic_files_lack_the_identifiers_in_the_samples_groups(tmp_path):
    cls = declared(tmp_path, daily_map(tmp_path))[0].cls
    with h5py.File(eoscribe.write(eoscribe.synthesize(cls), tmp_path / "out")) as file:
        texts = dict(file["Metadata/Series"].attrs)
    assert texts == {"product_DOI": b"synthetic", "citation": b"See synthetic for more", "maturity": b"validated"}


def test_a_series_follows_the_date_in_the_samples_name(tmp_path):
    cls = declared(tmp_path, daily_map(tmp_path))[0].cls
    dates = [eoscribe.filename(product).name.split("_")[2] for product in synthesize_series(cls, 3)]
    assert dates == ["20210305", "20210306", "20210307"]


def test_a_creation_date_is_not_tomorrows_in_the_evening(tmp_path, monkeypatch):
    path = daily_map(tmp_path)
    cls = declared(tmp_path, path)[0].cls
    monkeypatch.setenv("SOURCE_DATE_EPOCH", str(np.datetime64("2024-06-01T20:00:00").astype(int)))
    with h5py.File(eoscribe.write(eoscribe.read(path, cls), tmp_path / "out")) as file:
        assert file.attrs["Creation_Date"] == b"20240601"


OLD_DOCSTRING = {"Made by": "Written by"}  # as release 0.2.0 generated it


@pytest.mark.parametrize(
    ("edits", "severity"),
    [
        ({}, "warning"),
        ({"Made by `eoscribe declare`.": "Mine."}, "warning"),
        ({"from_sample=True": "from_sample=False"}, "error"),
        ({"from_sample=True,": ""}, "error"),
        (OLD_DOCSTRING | {"from_sample=True,": ""}, "warning"),
        (OLD_DOCSTRING | {"from_sample=True": "from_sample=False"}, "error"),
    ],
)
def test_only_a_generated_declaration_takes_a_name_and_attributes_for_examples(tmp_path, edits, severity):
    path = daily_map(tmp_path)
    layout, module, _ = declared(tmp_path, path)
    with h5py.File(path, "a") as file:
        del file.attrs["mode"]
    for old, new in edits.items():
        assert old in module.read_text()
        module.write_text(module.read_text().replace(old, new))
    catalog.load_file(module)
    report = eoscribe.validate(path.rename(tmp_path / "other.h5"))
    assert report.product == layout.id
    found = {(finding.location, finding.severity.value) for finding in report.findings}
    assert found == {(":mode", severity), ("file name", severity)}


def test_a_list_beside_the_track_may_have_another_length(tmp_path):
    cls = declared(tmp_path, soundings(tmp_path / "first"))[0].cls
    path = soundings(tmp_path / "second", inputs=3)
    assert differences(seen_by_netcdf4, path, eoscribe.write(eoscribe.read(path, cls), tmp_path / "out")) == {}


def test_blocks_keep_the_stated_coverage_and_a_part_gets_its_own(tmp_path):
    path = soundings(tmp_path)
    cls = declared(tmp_path, path)[0].cls
    with eoscribe.Writer(tmp_path / "out") as writer:
        for block in eoscribe.read_blocks(path, 4, cls):
            writer.append(block)
    assert differences(seen_by_netcdf4, path, writer.path) == {}
    with eoscribe.collect_findings():
        part = eoscribe.write(eoscribe.read(path, cls, rows=slice(1, 3)), tmp_path / "part")
    with netCDF4.Dataset(part) as file:
        assert (file.time_coverage_start, file.time_coverage_end) == ("20210304T100000Z", "20210304T110000Z")


def test_a_saved_dataset_keeps_the_stated_coverage(tmp_path):
    xarray = pytest.importorskip("xarray")
    path = soundings(tmp_path)
    cls = declared(tmp_path, path)[0].cls
    with xarray.open_dataset(path, engine="eoscribe") as dataset:
        dataset.to_netcdf(tmp_path / "saved.nc")
    with xarray.open_dataset(tmp_path / "saved.nc") as saved:
        again = eoscribe.write(eoscribe.from_xarray(cls, saved), tmp_path / "out")
    assert differences(seen_by_netcdf4, path, again) == {}
