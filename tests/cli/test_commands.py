"""`list`, `describe`, `template`, `info`, `validate`, `diff` and `convert`."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import eoscribe
from tests.samples import ascat, cells, cfosat_header, nrt
from tests.support import BUILT_IN, ROOT, editing, every_product, python, quietly, run


def test_list():
    listing = python("from eoscribe.cli import main; main()", "list").stdout  # without the tests' own products
    assert [line.split()[0] for line in listing.splitlines()[1:]] == [layout.id for layout in BUILT_IN]
    listed = {product["id"]: product for product in json.loads(run("list", "--json").stdout)}
    assert listed["ascat-netcdf"]["variants"] == ["25km", "12.5km", "coastal"]


@every_product
def test_describe_template_and_info(tmp_path, layout):
    fields = [variable.field for variable in layout.variables]
    assert [v["field"] for v in json.loads(run("describe", layout.id, "--json").stdout)["variables"]] == fields
    assert set(fields) <= set(run("describe", layout.id).stdout.split())
    assert run("template", layout.id).stdout == (ROOT / "templates" / layout.id / "header.toml").read_text(
        encoding="utf-8"
    )
    with quietly():
        path = eoscribe.write(eoscribe.synthesize(layout.cls, rows=4), tmp_path)
    assert layout.title in run("info", path).stdout
    assert json.loads(run("info", path, "--json").stdout)["id"] == layout.id


def test_an_unknown_product_gets_the_nearest():
    result = run("describe", "cfosat-ntr")
    assert (result.exit_code, result.stderr) == (
        2,
        'error: there is no product "cfosat-ntr". Did you mean cfosat-nrt? For a product of your own, import its '
        "module or put --load FILE.py before the command. `eoscribe declare` writes one from a sample.\n",
    )


@pytest.mark.parametrize("option", [("--load", "mine.py"), ("--load=mine.py",)])
def test_load_after_the_command_is_told_where_to_go(option):
    result = run("validate", "a.nc", *option)
    assert result.exit_code == 2
    assert "eoscribe --load FILE.py validate" in result.stderr
    assert "No such option" in run("validate", "a.nc", "--lode").stderr


def test_info(tmp_path):
    summary = json.loads(run("info", eoscribe.write(nrt(model_speed=cells(3, odd=np.nan)), tmp_path), "--json").stdout)
    assert summary["time"] == ["2021-08-01T03:10:11", "2021-08-01T03:10:27"]
    assert summary["bounding_box"] == {"south": 10, "north": 11, "west": 20, "east": 30.25}
    assert {"field": "model_speed", "units": "m s-1", "count": 210, "present": 209, "min": 3, "max": 3} in summary[
        "variables"
    ]


def test_validate_statuses(tmp_path):
    good = eoscribe.write(nrt(), tmp_path)
    odd = eoscribe.write(ascat(wind_speed=cells(60)), tmp_path, out_of_range="keep")
    (cut := tmp_path / "cut.nc").write_bytes(good.read_bytes()[:-9])
    cases = [((good, odd), 0), ((odd, "--strict"), 1), ((good, cut), 1), ((cut, tmp_path / "absent"), 2), ((), 2)]
    assert [run("validate", *arguments).exit_code for arguments, _ in cases] == [status for _, status in cases]
    first, second = json.loads(run("validate", odd, cut, "--json").stdout)
    assert (first["ok"], first["findings"][0]["count"], second["ok"], second["findings"][0]["code"]) == (
        True,
        210,
        False,
        "truncated",
    )


def test_diff(tmp_path):
    a, b = (eoscribe.write(nrt(model_speed=cells(3, odd=odd)), tmp_path / str(odd)) for odd in (4, np.nan))
    assert (run("diff", a, a).exit_code, run("diff", a, b).exit_code, run("diff", a, tmp_path).exit_code) == (0, 1, 2)
    (difference,) = json.loads(run("diff", a, b, "--json").stdout)["differences"]
    assert (difference["field"], difference["index"], difference["a"]) == ("model_speed", [2, 7], 4)


def test_convert_goes_on_after_a_bad_input(tmp_path):
    good = eoscribe.write(ascat(), tmp_path, compress=True)
    result = run("convert", tmp_path / "absent", good, "-o", tmp_path / "out")
    assert (result.exit_code, result.stdout) == (1, f"{tmp_path / 'out' / good.name}\n")
    assert result.stderr == f"error: {tmp_path / 'absent'}: No such file or directory.\n"
    assert run("convert", tmp_path / "absent", "-o", tmp_path / "out").exit_code == 2
    assert "--overwrite" in run("convert", good, "-o", tmp_path / "out").stderr
    assert run("convert", good, "-o", tmp_path / "out", "--overwrite").exit_code == 0


def test_convert_never_lets_one_input_replace_anothers_result(tmp_path):
    inputs = [eoscribe.write(nrt(model_speed=cells(speed)), tmp_path / str(speed)) for speed in (3, 4)]
    result = run("convert", *inputs, "-o", tmp_path / "out", "--overwrite")
    assert (result.exit_code, "from another input" in result.stderr) == (1, True)
    assert not eoscribe.diff(result.stdout.strip(), inputs[0])


def test_a_conversion_that_does_not_exist(tmp_path):
    result = run("convert", eoscribe.write(nrt(), tmp_path), "--to", "ascat-netcdf", "-o", tmp_path)
    assert (result.exit_code, "no conversion from cfosat-nrt to ascat-netcdf" in result.stderr) == (2, True)


@pytest.mark.parametrize("command", ["info", "validate", "diff", "convert"])
def test_text_from_a_file_stays_text(tmp_path, command):
    nasty = "[bold]x[/oops]\x1b[2J\r\nforged\x9b\u202e"
    with quietly():
        plain = eoscribe.write(nrt(), tmp_path)
        path = eoscribe.write(nrt(header=cfosat_header(product_version=nasty)), tmp_path / "a\x1b[1m")
    with editing(path) as dataset:
        dataset.setncattr("é\u202e", nasty)
    result = run(command, path, *{"diff": [plain], "convert": ["-o", tmp_path / "out"]}.get(command, []))
    assert r"[bold]x[/oops]\x1b[2J\r\nforged\x9b\u202e" in result.stdout + result.stderr
    assert (result.stdout + result.stderr).replace("\n", "").isprintable()


@pytest.mark.slow
def test_the_module_runs_in_an_ascii_terminal(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")
    path = eoscribe.write(nrt(header=cfosat_header(institution="Météo")), tmp_path)
    result = subprocess.run([sys.executable, "-m", "eoscribe", "info", path], capture_output=True, text=True)
    assert (result.returncode, r"M\xe9t\xe9o" in result.stdout) == (0, True)


@pytest.mark.slow
def test_files_are_written_although_nobody_reads_their_paths(tmp_path):
    command = [sys.executable, "-m", "eoscribe", "synth", "ascat-netcdf", "--rows", "3", "--count", "3", "-o", tmp_path]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        process.stdout.close()
    assert (process.returncode, len(list(tmp_path.iterdir()))) == (0, 3)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full")
def test_output_to_a_full_disk():
    with Path("/dev/full").open("w") as full:
        result = subprocess.run(
            [sys.executable, "-m", "eoscribe", "list"], stdout=full, stderr=subprocess.PIPE, text=True
        )
    assert (result.returncode, result.stderr) == (1, "error: [Errno 28] No space left on device\n")
