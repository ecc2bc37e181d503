"""What a comparison must not miss, its figures, and how it pairs files."""

import csv
import json
import shutil

import h5py
import netCDF4
import numpy as np
import pytest

import eoscribe
from eoscribe.products import AspsL20
from tests.samples import ascat, ascat_header, cells, nrt
from tests.support import quietly, run


def orbit(folder, hour=1, version=3203, compress=None, **fields):
    product = ascat(f"2021-07-05T0{hour}", header=ascat_header(software_identification_wind=version), **fields)
    return eoscribe.write(product, folder, compress=compress)


def set_attribute(path, variable, name, value):
    with netCDF4.Dataset(path, "a") as file:
        file[variable].setncattr(name, value)


def rows_of(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_other_units_differ_and_other_spellings_do_not(tmp_path):
    orbit(tmp_path / "a")
    path = orbit(tmp_path / "b")
    set_attribute(path, "wind_speed", "units", "m/s")
    assert not eoscribe.diff(tmp_path / "a", tmp_path / "b")
    set_attribute(path, "wind_speed", "units", "knots")
    [found] = eoscribe.diff(tmp_path / "a", tmp_path / "b", tolerance={"wind_speed": 99})
    assert (found.field, found.a, found.b, found.bias) == ("wind_speed", "m s-1", "knots", None)
    assert not eoscribe.diff(tmp_path / "b", tmp_path / "b")


def test_other_flag_meanings_are_a_difference_of_the_field(tmp_path):
    a = orbit(tmp_path / "a")
    b = orbit(tmp_path / "b")
    with netCDF4.Dataset(b) as file:
        words = file["wvc_quality_flag"].flag_meanings.split()
    set_attribute(b, "wvc_quality_flag", "flag_meanings", " ".join(reversed(words)))
    [found] = eoscribe.diff(a, b, ignore="extras")
    assert (found.field, found.a.split(), found.b.split()) == ("wvc_quality_flag", words, words[::-1])


def test_bias_and_rms_take_in_the_values_within_tolerance():
    a = ascat(wind_speed=cells(8.0, odd=np.nan), wind_dir=359)
    b = ascat(wind_speed=cells(7.9), wind_dir=1)
    b.wind_speed[0] = 10
    speed, direction = eoscribe.diff(a, b, tolerance={"wind_speed": 0.2})
    gaps = np.array([2] * 42 + [-0.1] * 167)
    assert (speed.bias, speed.rms, speed.mean) == pytest.approx((gaps.mean(), np.sqrt(np.mean(gaps**2)), 2))
    assert (direction.bias, direction.rms) == pytest.approx((2, 2))
    [flags] = eoscribe.diff(nrt(wvc_quality=cells(0)), nrt(wvc_quality=cells(1)))
    assert flags.bias is None


def test_the_table_and_the_totals_take_in_the_pairs_within_tolerance(tmp_path):
    for hour, speed in (1, 7.4), (2, 8.5):
        orbit(tmp_path / "a", hour)
        orbit(tmp_path / "b", hour, wind_speed=speed)
    table = tmp_path / "table.csv"
    command = ("diff", tmp_path / "a", tmp_path / "b", "--tolerance=wind_speed=0.2", "--csv", table, "--json")
    [total] = json.loads(run(*command).stdout)["fields"]
    assert (total["files"], total["bias"], total["rms"]) == pytest.approx((1, 0.45, np.sqrt(1.01 / 2)))
    rows = [row for row in rows_of(table) if row["field"] == "wind_speed"]
    assert [float(row["bias"]) for row in rows] == pytest.approx([-0.1, 1])
    assert [(row["differs"], row["compared"]) for row in rows] == [("0", "210"), ("1", "210")]
    again = run(*command)
    assert (again.stdout, "exists" in again.stderr) == ("", True)
    assert run(*command, "--overwrite").stdout


def test_text_in_the_table_is_no_formula(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(orbit("a"), "=1+1.nc")
    shutil.copy(orbit("b", wind_speed=7), "@b.nc")
    assert run("diff", "=1+1.nc", "@b.nc", "--csv", "table.csv").exit_code == 1
    [row] = [row for row in rows_of(tmp_path / "table.csv") if row["differs"] == "1"]
    assert (row["file_a"], row["file_b"], row["bias"]) == ("'=1+1.nc", "'@b.nc", "-0.5")


def test_an_equal_name_pairs_first_also_in_gzip(tmp_path):
    other = orbit(tmp_path / "a", version=3202, wind_speed=5)
    orbit(tmp_path / "a")
    orbit(tmp_path / "b" / "deeper", compress=True)
    [found] = eoscribe.diff(tmp_path / "a", tmp_path / "b")
    assert (found.files, found.message) == ((str(other), None), "only in the first")


def test_an_exact_path_pairs_before_its_gzipped_copy(tmp_path):
    orbit(tmp_path / "a")
    orbit(tmp_path / "b")
    packed = orbit(tmp_path / "a", compress=True, wind_speed=9.0)
    result = run("diff", tmp_path / "a", tmp_path / "b")
    assert result.stdout == f"{packed}: file: only in the first\n"
    assert "1 pair: 0 differ; 1 without a partner" in result.stderr


def test_an_equal_name_pairs_although_the_times_moved(tmp_path):
    orbit(tmp_path / "b", 2).rename(tmp_path / "b" / orbit(tmp_path / "a").name)
    found = {each.field: each for each in eoscribe.diff(tmp_path / "a", tmp_path / "b")}
    assert found["time"].bias == 3600


def test_an_ambiguous_pairing_is_named_and_not_guessed(tmp_path):
    old = [orbit(tmp_path / "a", version=version) for version in (3202, 3203)]
    new = orbit(tmp_path / "b", version=3300)
    found = eoscribe.diff(tmp_path / "a", tmp_path / "b")
    assert [each.files for each in found] == [(str(old[0]), None), (str(old[1]), None), (None, str(new))]
    assert all("ambiguous" in each.message for each in found)
    assert all(str(path) in found[2].message for path in old)


def test_a_file_that_fits_less_well_is_named(tmp_path):
    whole = orbit(tmp_path / "a")
    shorter = eoscribe.read(orbit(tmp_path / "scratch", version=3202), rows=slice(4))
    eoscribe.write(shorter, tmp_path / "a")
    new = orbit(tmp_path / "b", version=3300)
    version, left = eoscribe.diff(tmp_path / "a", tmp_path / "b")
    assert version.files == (str(whole), str(new))
    assert ("ambiguous" in left.message, str(new) in left.message) == (True, True)


def with_compound(folder, gain=1.0, note=1, order="<"):
    path = eoscribe.write(eoscribe.synthesize("earthcare-cpr-l1b", rows=4), folder)
    record = np.dtype([("beam", f"{order}i2"), ("gain", f"{order}f8")], align=order == "<")
    with h5py.File(path, "a") as file:
        file["ScienceData/calibration"] = np.array([(1, gain), (2, np.nan)], record)
        file["ScienceData"].attrs["note"] = np.array((note, 0), record)
    return path


@pytest.mark.slow
def test_parts_that_the_product_does_not_hold(tmp_path):
    a = with_compound(tmp_path / "a")
    assert not eoscribe.diff(a, with_compound(tmp_path / "same", order=">"))
    b = with_compound(tmp_path / "b", gain=2)
    assert str(eoscribe.diff(a, b)) == "unread.ScienceData/calibration: differs"
    assert str(eoscribe.diff(a, with_compound(tmp_path / "c", note=2))) == "unread.ScienceData:note: differs"
    assert not eoscribe.diff(a, b, ignore="unread")
    with eoscribe.collect_findings() as findings:
        assert not eoscribe.diff(eoscribe.read(a), eoscribe.read(b))
    assert "ScienceData/calibration" in [finding.location for finding in findings]
    with h5py.File(b, "a") as file:
        del file["ScienceData/calibration"]
    assert str(eoscribe.diff(a, b)) == "unread.ScienceData/calibration: only in the first"


def test_bytes_after_the_last_record_never_pass_unseen(tmp_path):
    content = eoscribe.write(eoscribe.synthesize(AspsL20, rows=2), tmp_path).read_bytes()
    for name, tail in ("a", b"one"), ("same", b"one"), ("b", b"two"):
        (tmp_path / name).write_bytes(content + tail)
    with quietly():
        assert not eoscribe.diff(tmp_path / "a", tmp_path / "same")
        assert [each.field for each in eoscribe.diff(tmp_path / "a", tmp_path / "b")] == ["unread.file"]


@pytest.mark.slow
def test_other_enum_labels_differ(tmp_path):
    radar = eoscribe.synthesize("earthcare-cpr-l1b", rows=4)
    paths = [eoscribe.write(radar, tmp_path / folder) for folder in "ab"]
    name = "ScienceData/Geo/navigationLandSeaFlg"
    for path, labels in zip(paths, ({"water": 0, "land": 1}, {"water": 1, "land": 0}), strict=True):
        with h5py.File(path, "a") as file:
            values = file[name][()]
            attributes = dict(file[name].attrs)
            del file[name]
            file.create_dataset(name, data=values, dtype=h5py.enum_dtype(labels, values.dtype)).attrs.update(attributes)
    [found] = eoscribe.diff(*paths)
    assert found.message.startswith("enum")
