"""`eoscribe write` as a Fortran or C processor calls it, and the JSON of `write` and `convert`."""

import json
import shutil

import netCDF4
import numpy as np
import pytest

import eoscribe
from eoscribe.products import CfosatNrt
from tests.support import run

HEADER = {"start_orbit_number": np.int32(15258), "ground_station": "IVK     "}
SET = "--set", "start_orbit_number=15258", "--set", "ground_station=IVK"


def data_file(path, day=1, speed=None, **attributes):
    winds = eoscribe.synthesize(CfosatNrt, rows=6, start=f"2021-08-0{day}T03:00")
    with netCDF4.Dataset(path, "w", format="NETCDF3_CLASSIC") as file:
        file.createDimension("row", 6)
        file.createDimension("cell", 42)
        file.setncatts(attributes)
        file.createVariable("row_time", "f8", "row").units = "seconds since 2021-01-01"
        file["row_time"][:] = (winds.row_time - np.datetime64("2021")) / np.timedelta64(1, "s")
        for name in ("wvc_lat", "wvc_lon", "wind_speed_selection", "wind_dir_selection"):
            file.createVariable(name, "f8", ("row", "cell"))[:] = getattr(winds, name)
        if speed:
            file["wind_speed_selection"][0, 0] = speed
    return path


def write(folder, *arguments):
    return run("write", "cfosat-nrt", "-o", folder / "out", *arguments)


def header_of(result):
    assert result.exit_code == 0, result.stderr
    with netCDF4.Dataset(result.stdout.strip()) as file:
        return file.__dict__


def test_the_header_is_the_data_files_attributes_unless_it_is_set(tmp_path):
    data = data_file(
        tmp_path / "a.nc", **HEADER, institution="Theirs", comment="Theirs", date_created="2022-02-02T00:00:00Z"
    )
    result = write(tmp_path, "--data", data, "--set", "comment=Ours", "--input", "/in/l2a.nc", "--strict")
    header = header_of(result)
    names = "ground_station", "institution", "comment", "input_files", "date_created"
    assert [header[name] for name in names] == ["IVK", "Theirs", "Ours", "l2a.nc", "2022-02-02T00:00:00Z"]
    assert (int(header["start_orbit_number"]), result.stderr) == (15258, "")


def test_set_completes_and_overrides_a_header_file(tmp_path):
    (tmp_path / "header.toml").write_text('ground_station = "KUX"\ncomment = "From the file"\n')
    data = data_file(tmp_path / "a.nc", comment="From the data")
    result = write(tmp_path, "--data", data, "--header", tmp_path / "header.toml", *SET)
    assert [header_of(result)[name] for name in ("ground_station", "comment")] == ["IVK", "From the file"]
    assert "1 attribute not used: :comment" in result.stderr


def test_unused_attributes_are_named_and_do_not_stop_strict(tmp_path):
    data = data_file(tmp_path / "a.nc", **HEADER, commit="4f2a9c1", time_coverage_start="yesterday")
    with netCDF4.Dataset(data, "a") as file:
        file["wind_speed_selection"].setncatts({"model_function": "NSCAT-4DS", "units": "m/s"})
    result = write(tmp_path, "--data", data, "--strict")
    assert result.exit_code == 0
    assert ":commit, :time_coverage_start, wind_speed_selection:model_function." in result.stderr
    assert write(tmp_path, "--data", data, "--overwrite", "--allow", "attribute-unknown:data").stderr == ""


def test_a_products_own_file_as_data_gets_a_new_creation_time(tmp_path, monkeypatch):
    winds = eoscribe.synthesize(CfosatNrt, rows=6)
    winds.header.date_created = "2022-02-02"
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "1767225600")
    assert header_of(write(tmp_path, "--data", eoscribe.write(winds, tmp_path)))["date_created"].startswith("2026")


def test_a_data_file_that_fails_does_not_stop_the_rest(tmp_path):
    files = [
        data_file(tmp_path / "fast.nc", 1, speed=400, **HEADER),
        tmp_path / "absent.nc",
        data_file(tmp_path / "sound.nc", 2, **HEADER),
        data_file(tmp_path / "bare.nc", 3),
        data_file(tmp_path / "twin.nc", 2, **HEADER),
        data_file(tmp_path / "last.nc", 4, **HEADER),
    ]
    result = write(tmp_path, *(word for file in files for word in ("--data", file)), "--json", "--overwrite")
    report = json.loads(result.stdout)
    assert (result.exit_code, report["outputs"]) == (1, sorted(map(str, (tmp_path / "out").iterdir())))
    assert [(finding["input"], finding["code"]) for finding in report["findings"]] == [
        (str(files[0]), "unstorable"),
        (str(files[1]), "unreadable"),
        *[(str(files[3]), "attribute-missing")] * 2,
        (str(files[4]), "not-written"),
    ]
    assert len(report["outputs"]) == 2
    assert all(files[number].name in result.stderr for number in (0, 1, 3, 4))


@pytest.mark.parametrize(
    ("setting", "name", "expected"),
    [
        ("comment=1.50", "comment", "1.50"),
        ("comment=a=b # c", "comment", "a=b # c"),
        (" comment = true\r", "comment", "true"),
        ('comment=" padded "', "comment", " padded "),
        ('comment="a" and "b"', "comment", '"a" and "b"'),
        ("comment=[draft]", "comment", "[draft]"),
        ("header.stop_orbit_number=015259", "stop_orbit_number", "15259"),
        ("date_created=2022-02-02T01:00+01:00", "date_created", "2022-02-02T00:00:00Z"),
    ],
)
def test_what_is_set_is_what_is_stored(tmp_path, setting, name, expected):
    assert (
        str(header_of(write(tmp_path, "--data", data_file(tmp_path / "a.nc"), *SET, "--set", setting))[name])
        == expected
    )


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("comment", "is not of the form KEY=VALUE"),
        ("coment=a", "Did you mean comment"),
        ("time_coverage_start=2021-01-01", "is derived"),
        ("stop_orbit_number=15,259", "stop_orbit_number"),
        ("stop_orbit_number=0x10", "stop_orbit_number"),
        ("equator_crossing_longitude=1,5", "equator_crossing_longitude"),
        ("date_created=01/02/2024", "date_created"),
        ("ground_station=KUX", "is set twice"),
        ("comment=\u201cdraft\u201d", "curly quotes"),
    ],
)
def test_a_bad_setting_is_refused_and_nothing_is_written(tmp_path, setting, words):
    result = write(tmp_path, "--data", data_file(tmp_path / "a.nc"), *SET, "--set", setting, "--json")
    assert (result.exit_code, words in result.stderr, json.loads(result.stdout)["outputs"]) == (2, True, [])
    assert not (tmp_path / "out").exists()


def test_convert_gives_its_outputs_and_findings_as_json(tmp_path):
    winds = eoscribe.synthesize(CfosatNrt, rows=6)
    winds.model_speed[0, 0] = 60
    path = eoscribe.write(winds, tmp_path, out_of_range="keep")
    for options, outputs, status in ((["--strict"], [], 1), ([], [str(tmp_path / "out" / path.name)], 0)):
        result = run("convert", path, "-o", tmp_path / "out", "--json", *options)
        report = json.loads(result.stdout)
        assert (result.exit_code, report["outputs"]) == (status, outputs)
        assert [(finding["code"], finding["index"]) for finding in report["findings"]] == [("out-of-range", [0, 0])]


@pytest.mark.parametrize("through_link", [False, True])
def test_cut_does_not_replace_its_input(tmp_path, through_link):
    path = eoscribe.write(eoscribe.synthesize(CfosatNrt, rows=6), tmp_path / "archive")
    before = path.stat().st_ino, path.read_bytes()
    (tmp_path / "link").symlink_to(path.parent)
    directory = tmp_path / "link" if through_link else path.parent
    result = run("cut", "--start", "2000-01-01", path, "-o", directory, "--overwrite")
    assert (result.exit_code, result.stdout) == (1, "")
    assert "is an input, which is never replaced" in result.stderr
    assert (path.stat().st_ino, path.read_bytes()) == before
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize("command", ["write cfosat-nrt --data", "convert"])
def test_a_file_can_be_rewritten_in_place(tmp_path, command):
    path = eoscribe.write(eoscribe.synthesize(CfosatNrt, rows=6), tmp_path)
    before = path.stat().st_ino
    result = run(*command.split(), path, "-o", tmp_path, "--overwrite")
    assert (result.exit_code, result.stdout.strip()) == (0, str(path))
    assert path.stat().st_ino != before


def test_one_of_several_data_files_is_not_replaced(tmp_path):
    path = eoscribe.write(eoscribe.synthesize(CfosatNrt, rows=6), tmp_path)
    before = path.stat().st_ino
    copy = shutil.copy(path, tmp_path / "copy.nc")
    result = run("write", "cfosat-nrt", "--data", copy, "--data", path, "-o", tmp_path, "--overwrite")
    assert (result.exit_code, result.stdout, path.stat().st_ino) == (1, "", before)
    assert "is an input, which is never replaced" in result.stderr


def test_a_file_that_is_recorded_as_an_input_is_not_replaced(tmp_path):
    arguments = "--data", data_file(tmp_path / "data.nc"), *SET, "--overwrite"
    first = write(tmp_path, *arguments).stdout.strip()
    assert write(tmp_path, *arguments).exit_code == 0
    result = write(tmp_path, *arguments, "--input", first)
    assert (result.exit_code, "is an input" in result.stderr) == (1, True)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("write cfosat-nrt --data a.nc --allow no-dta", "no-dta"),
        ("write mysst --data a.nc", "mysst"),
        ("convert a.nc --allow no-dta", "no-dta"),
        ("cut a.nc", "--bbox"),
    ],
)
def test_the_json_follows_a_refused_argument(tmp_path, arguments, cause):
    result = run(*arguments.split(), "-o", tmp_path, "--json")
    report = json.loads(result.stdout)
    [finding] = report["findings"]
    assert (result.exit_code, report["outputs"], finding["input"]) == (2, [], None)
    assert cause in finding["message"]
    assert run(*arguments.split(), "-o", tmp_path).stdout == ""


def test_a_required_item_is_told_where_it_can_come_from(tmp_path):
    assert "with --set, or as a global attribute if" in write(tmp_path, "--data", data_file(tmp_path / "a.nc")).stderr
    (tmp_path / "header.toml").write_text('institution = "Ours"')
    result = write(tmp_path, "--data", data_file(tmp_path / "b.nc", **HEADER), "--header", tmp_path / "header.toml")
    assert result.stderr.count("with --header, the data file's attributes are not used") == len(HEADER)


def test_numbers_for_times_in_an_npz_file_are_told_what_it_can_hold(tmp_path):
    np.savez(tmp_path / "a.npz", row_time=np.arange(6.0))
    assert "must hold times: datetime64, ISO 8601 text" in write(tmp_path, "--data", tmp_path / "a.npz", *SET).stderr
