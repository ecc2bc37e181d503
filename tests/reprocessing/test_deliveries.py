"""What a campaign puts on record, that it gives the same delivery every time, and `report`."""

import hashlib
import json
import os
import random
import signal
import subprocess
import time
from functools import partial
from pathlib import Path

import netCDF4
import pytest

import eoscribe
from eoscribe.cli import progress
from eoscribe.products import AscatNetcdf
from eoscribe.synthetic import synthesize_series
from tests.reprocessing import steps
from tests.reprocessing.archives import JOURNAL, archive, process, speed_in, until
from tests.samples import ascat, cells
from tests.support import run

HERE = __name__


def calibrated(product, table, gain=1.0, note=None):
    return steps.faster(product, gain * float(table.read_text()))


def released(product, software):
    product.header.software_identification_wind = software
    return product if software else []


def spiked(product):
    product.wind_speed[0] = 400.0
    return product


def in_parts(product, source, parts, wait_for=None):
    """Give the rows that `parts` has for the input's folder, each under its own name. One input may wait for a file."""
    if wait_for and source.parent.name == wait_for[0]:
        until(Path(wait_for[1]).exists)
    return [eoscribe.cut(product, slice(row, row + 1)) for row in parts[source.parent.name]]


def unevenly(product):
    time.sleep(int.from_bytes(os.urandom(1)) / 5000)
    return steps.several_or_none(product) if product.header.orbit_number < 2 else steps.faster(product)


def statuses(summary):
    return [outcome.status for outcome in summary.outcomes]


def lines_of(out):
    return [json.loads(line) for line in (out / JOURNAL).read_text().splitlines()]


def reported(out, *options):
    result = run("report", out, "--json", *options)
    report = json.loads(result.stdout)
    assert result.exit_code == (not report["ok"])
    return report


def contents(out):
    return {path.name: path.read_bytes() for path in out.iterdir() if path.name != JOURNAL}


def versions(folder, names="abc"):
    """Inputs that give the same names, and differ in their values."""
    return [eoscribe.write(ascat(ice_age=cells(age)), folder / name, sync=False) for age, name in enumerate(names)]


@pytest.fixture(autouse=True)
def _fixed_creation_time(monkeypatch):
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "1700000000")


def test_parameters_and_auxiliary_files_reach_the_step_the_history_and_the_journal(tmp_path):
    [path], out, table = archive(tmp_path / "in", 1), tmp_path / "out", tmp_path / "offset.txt"
    table.write_text("0.5")
    digest = hashlib.sha256(b"0.5").hexdigest()
    command = ["reprocess", path, "-o", out, "--step", f"{HERE}:calibrated", "--aux", f"table={table}"]
    assert run(*command, "--param", "gain=2.0", "--param", "note=a b=c").exit_code == 0
    with netCDF4.Dataset(out / path.name) as file:
        assert file["wind_speed"][0, 0] == 8.5
        assert f'calibrated(gain=2.0, note="a b=c", table=offset.txt sha256:{digest[:12]}) of' in file.history
    first, line = lines_of(out)
    assert (first["version"], line["eoscribe"], line["step_name"]) == (2, eoscribe.__version__, f"{HERE}:calibrated")
    assert line["params"] == {"gain": 2.0, "note": "a b=c"}
    assert line["aux"] == {"table": {"path": str(table), "sha256": digest}}
    assert time.strptime(line["time"], "%Y-%m-%dT%H:%M:%SZ")
    assert "1 skipped" in run(*command, "--param", "note=a b=c", "--param", "gain=2.0").stderr
    assert "1 done" in run(*command, "--param", "note=a b=c", "--param", "gain=3.0").stderr
    assert "gain=3.0" in run("report", out).stdout


@pytest.mark.parametrize("way", ["aux", "params", "partial"])
def test_a_file_that_the_step_is_given_counts_by_its_content(tmp_path, way):
    paths, table = archive(tmp_path / "in", 1), tmp_path / "offset.txt"
    step = partial(calibrated, table=table) if way == "partial" else calibrated
    options = {} if way == "partial" else {way: {"table": table}}
    again = partial(eoscribe.reprocess, paths, step, tmp_path / "out", **options)
    table.write_text("0.5")
    again()
    os.utime(table, (0, 0))
    assert statuses(again()) == ["skipped"]
    table.write_text("1.5")
    assert str(table) in again(dry_run=True).outcomes[0].reason
    assert speed_in(again().outputs[0]) == 9.0


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ([], "missing a required argument: 'software'"),
        (["--param", "sofware=1"], "unexpected keyword argument 'sofware'"),
        (["--param", "software"], "an equals sign"),
        (["--param", "software=1", "--param", "software=2"], "twice"),
        (["--param", "software=1", "--aux", "software=x"], "both a parameter and"),
        (["--aux", "software=absent.txt"], "cannot be read: No such file"),
    ],
)
def test_a_dry_run_refuses_arguments_that_do_not_fit(tmp_path, options, words):
    result = run("reprocess", tmp_path, "-o", tmp_path / "out", "--step", f"{HERE}:released", "--dry-run", *options)
    assert (result.exit_code, words in result.stderr) == (2, True), result.stderr


def test_a_pattern_that_matches_nothing_is_named(tmp_path):
    paths = archive(tmp_path / "in", 2)
    patterns = {"include": ["*.nc", "*.h5"], "exclude": [paths[0].name, "rejected"]}
    with eoscribe.collect_findings() as findings:
        eoscribe.reprocess(iter(paths), None, tmp_path / "out", dry_run=True, **patterns)
    assert list(map(str, findings)) == ['include: "*.h5" matches no file.', 'exclude: "rejected" matches no file.']


def test_the_plan_of_a_join_is_what_the_run_does(tmp_path):
    series = synthesize_series("ascat-bufr", 5, rows=16, start="2021-07-05T00:03:20")
    granules = [eoscribe.write(granule, tmp_path / "in", sync=False) for granule in series]
    joined = partial(eoscribe.reprocess, step=None, directory=tmp_path / "out", to=AscatNetcdf, join=True)
    joined(granules[1:])
    before = lines_of(tmp_path / "out"), contents(tmp_path / "out")
    assert statuses(joined(granules, dry_run=True)) == ["planned"] * 3 + ["skipped"] * 2
    assert (lines_of(tmp_path / "out"), contents(tmp_path / "out")) == before
    assert statuses(joined(granules)) == ["done"] * 3 + ["skipped"] * 2
    report = reported(tmp_path / "out", "--verify")
    assert (report["ok"], report["done"], report["files"]) == (True, 2, 2)


def test_warnings_stay_on_record_when_a_run_resumes(tmp_path):
    paths, out = archive(tmp_path / "in", 2), tmp_path / "out"
    [finding] = eoscribe.reprocess(paths[0], spiked, out, out_of_range="fill").outcomes[0].warnings
    eoscribe.reprocess(paths, spiked, out, out_of_range="fill")
    assert lines_of(out)[1]["warnings"] == [
        {"code": finding.code, "location": "wind_speed", "message": finding.message}
    ]
    assert reported(out)["warnings"] == {"unstorable": 2}


@pytest.mark.parametrize("software", [3301, 0], ids=["renamed", "rejected"])
def test_superseded_outputs_are_named_and_pruned_if_unchanged(tmp_path, software):
    paths, out = archive(tmp_path / "in", 2), tmp_path / "out"
    plain, edited = eoscribe.reprocess(paths, released, out, params={"software": 3300}).outputs
    status = edited.stat()
    edited.write_bytes(edited.read_bytes()[:-1] + b"!")
    os.utime(edited, ns=(status.st_atime_ns, status.st_mtime_ns))
    (out / "notes.txt").touch()
    command = ["reprocess", *paths, "-o", out, "--step", f"{HERE}:released", "--param", f"software={software}"]
    assert f"{plain}: is superseded" in run(*command).stderr
    assert reported(out)["superseded"] == [plain.name, edited.name]
    assert f"would remove the superseded {plain}" in run(*command, "--prune", "--dry-run").stderr
    assert plain.exists()
    summary = eoscribe.reprocess(paths, released, out, params={"software": software}, prune=True)
    assert (summary.pruned, summary.superseded) == ((plain,), (edited,))
    assert set(out.iterdir()) == {*summary.outputs, edited, out / "notes.txt", out / JOURNAL}


def test_prune_keeps_the_output_of_an_input_that_fails_or_is_not_in_the_run(tmp_path):
    paths, out = archive(tmp_path / "in", 3), tmp_path / "out"
    outputs = eoscribe.reprocess(paths, None, out).outputs
    assert statuses(eoscribe.reprocess(paths[1:], steps.raising, out, prune=True)) == ["done", "failed"]
    assert all(path.exists() for path in outputs)
    report = reported(out)
    assert [(step["name"], step["inputs"]) for step in report["steps"]] == [(None, 1), (f"{steps.__name__}:raising", 2)]
    assert ([each["input"] for each in report["failures"]], report["superseded"]) == ([str(paths[2])], [paths[2].name])


@pytest.mark.parametrize("slow", "abc")
def test_the_order_of_the_inputs_decides_a_clash(tmp_path, slow):
    paths, parts = versions(tmp_path / "in"), {"a": [0], "b": [0, 2], "c": [2, 4]}
    eoscribe.reprocess(paths, in_parts, tmp_path / "in_order", params={"parts": parts})
    signal_file = tmp_path / "others have finished"

    def note(outcome, count, total):
        if count == 2:
            signal_file.touch()

    params = {"parts": parts, "wait_for": [slow, str(signal_file)]}
    summary = eoscribe.reprocess(paths, in_parts, tmp_path / "out", jobs=3, params=params, progress=note)
    assert statuses(summary) == ["done", "failed", "failed"]
    assert contents(tmp_path / "out").keys() == contents(tmp_path / "in_order").keys() == {summary.outputs[0].name}
    assert eoscribe.read(summary.outputs[0]).ice_age[0, 0] == 0
    report = reported(tmp_path / "out", "--verify")
    assert (report["done"], len(report["failures"]), report["changed"], report["absent"]) == (1, 2, [], [])


def test_an_earlier_input_that_comes_late_takes_its_name(tmp_path):
    first, second = versions(tmp_path / "in", "ab")
    eoscribe.reprocess(second, None, tmp_path / "out")
    for status in ("done", "skipped"):
        summary = eoscribe.reprocess([first, second], None, tmp_path / "out")
        assert (statuses(summary), eoscribe.read(summary.outputs[0]).ice_age[0, 0]) == ([status, "failed"], 0)


def test_an_input_may_take_a_name_that_another_no_longer_gives(tmp_path):
    paths = versions(tmp_path / "in", "ab")
    for parts in ({"a": [0], "b": [2]}, {"a": [2], "b": [0]}):
        assert eoscribe.reprocess(paths, in_parts, tmp_path / "out", params={"parts": parts}).ok
    assert reported(tmp_path / "out", "--verify")["ok"]


def test_a_report_names_each_file_that_is_not_as_the_journal_says(tmp_path):
    paths, out = archive(tmp_path / "in" / "2021", 4), tmp_path / "out"
    touched, cut, altered, gone = eoscribe.reprocess(tmp_path / "in", None, out, keep_tree=True).outputs
    os.utime(touched, (0, 0))
    report = reported(out, "--verify")
    assert (report["ok"], report["done"], report["files"], report["versions"]) == (True, 4, 4, [eoscribe.__version__])
    cut.write_bytes(b"CDF")
    status = altered.stat()
    altered.write_bytes(altered.read_bytes()[::-1])
    os.utime(altered, ns=(status.st_atime_ns, status.st_mtime_ns))
    gone.unlink()
    (out / "2021" / ".stray").touch()
    names = [f"2021/{path.name}" for path in paths]
    assert reported(out)["changed"] == names[1:2]
    report = reported(out, "--verify")
    assert (report["changed"], report["absent"], report["unaccounted"]) == (names[1:3], names[3:], ["2021/.stray"])
    assert f"absent       {names[3]}" in run("report", out).stdout


@pytest.mark.parametrize(
    ("name", "words"), [(".", "has no journal"), ("absent", "No such"), ("file", "cannot be read")]
)
def test_a_report_needs_a_journal(tmp_path, name, words):
    (tmp_path / "file").touch()
    result = run("report", tmp_path / name)
    assert (result.exit_code, words in result.stderr, len(list(tmp_path.iterdir()))) == (2, True, 1), result.stderr


def test_a_long_run_shows_the_time_remaining(monkeypatch, capsys):
    clock = [0.0]
    monkeypatch.setattr(progress, "monotonic", lambda: clock[0])
    with progress.progress("working") as advance:
        for count in range(1, 1001):
            clock[0] += 0 if count <= 500 else 3  # the first half is skipped
            advance(count, 1000)
    lines = capsys.readouterr().err.splitlines()
    assert (lines[0], "600/1000, about 0:20:00 left" in lines, lines[-1]) == ("50/1000", True, "1000/1000")


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(os, "killpg"), reason="needs process groups")
@pytest.mark.parametrize("has_clashes", [False, True])
@pytest.mark.parametrize("jobs", [1, 2, 3])
def test_runs_that_are_killed_at_random_give_the_same_delivery(tmp_path, jobs, has_clashes):
    chance, out = random.Random(jobs + 10 * has_clashes), tmp_path / "out"
    paths = archive(tmp_path / "in", 16)
    if has_clashes:  # each comes just before the other version of its orbit
        for path in paths[::4]:
            other = eoscribe.read(path)
            other.ice_age = cells(3)
            paths.insert(paths.index(path), eoscribe.write(other, tmp_path / "other", sync=False))
    expected = eoscribe.reprocess(paths, unevenly, tmp_path / "expected")
    command = ["reprocess", *paths, "-o", out, "--step", f"{HERE}:unevenly"]
    options = {"gate": "", "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL, "start_new_session": True}
    for attempt in range(3):
        with process("eoscribe", *command, "--jobs", jobs, **options) as running:
            for _ in range(chance.randint(1, 3)):
                running.stdout.readline()
            time.sleep(chance.uniform(0, 0.03))
            os.killpg(running.pid, signal.SIGKILL)
        assert attempt or running.returncode == -signal.SIGKILL
    summary = eoscribe.reprocess(paths, unevenly, out, jobs=chance.randint(1, 3))
    assert summary.skipped
    assert [outcome.input for outcome in summary.failed] == [outcome.input for outcome in expected.failed]
    assert contents(out) == contents(tmp_path / "expected")
    report = reported(out, "--verify")
    assert (report["ok"], len(report["failures"])) == (not has_clashes, 4 * has_clashes)
    assert not any(report[problem] for problem in ("changed", "absent", "superseded", "unaccounted"))
