"""What an operator needs of a run, and the ways in which one could report success and be wrong."""

import json
import multiprocessing
import os
import shutil
import sys
import threading
import time

import numpy as np
import pytest

import eoscribe
from eoscribe.parallel import starting
from eoscribe.products import AscatNetcdf
from eoscribe.synthetic import synthesize_series
from tests.processes import in_process
from tests.reprocessing import steps
from tests.reprocessing.archives import JOURNAL, archive
from tests.support import ROOT, quietly, run


def files_under(folder):
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())


def statuses(summary):
    return [outcome.status for outcome in summary.outcomes]


def test_linked_folders_are_followed_once_and_keep_their_place(tmp_path):
    old, new, _ = archive(tmp_path / "disk", 3)
    (tmp_path / "in" / "2022").mkdir(parents=True)
    new.rename(tmp_path / "in" / "2022" / new.name)
    _.unlink()
    for link, target in {"in/2021": "disk", "in/again": "disk", "in/2022/loop": "in", "in/1999": "in/2022"}.items():
        (tmp_path / link).symlink_to(tmp_path / target)
    for index, inputs in enumerate([tmp_path / "in", f"{tmp_path}/in/**/*.nc"]):
        summary = eoscribe.reprocess(inputs, None, out := tmp_path / f"out{index}", keep_tree=True)
        assert (statuses(summary), files_under(out)) == (
            ["done"] * 2,
            [f"2021/{old.name}", f"2022/{new.name}", JOURNAL],
        )
    assert statuses(eoscribe.reprocess(tmp_path / "in", None, out)) == ["done"] * 2


def test_include_and_exclude(tmp_path):
    wanted = archive(tmp_path / "in" / "2021", 1)
    archive(tmp_path / "in" / "2021" / "old", 2)
    (tmp_path / "in" / "README").write_text("notes")
    for options in ({"include": "*.nc", "exclude": ["old"]}, {"exclude": ["README", "2021/old/*.nc"]}):
        summary = eoscribe.reprocess(tmp_path / "in", None, tmp_path / "out", dry_run=True, **options)
        assert [outcome.input for outcome in summary.outcomes] == wanted
    assert (
        "that the patterns let pass"
        in run("reprocess", tmp_path / "in", "-o", tmp_path / "out", "--include", "x").stderr
    )


def test_whatever_lies_in_the_output_directory_is_no_input(tmp_path):
    paths = archive(tmp_path, 1)
    archive(tmp_path / "out" / "earlier", 2)
    assert [outcome.input for outcome in eoscribe.reprocess(tmp_path, None, tmp_path / "out").outcomes] == paths


def test_a_dry_run_gives_each_reason_and_writes_nothing(tmp_path):
    paths, out = archive(tmp_path / "in", 5, corrupt=1), tmp_path / "out"
    assert (run("reprocess", paths[0], "-o", out, "--dry-run").stdout, out.exists()) == (
        f"do {paths[0]}: it is new\n",
        False,
    )
    eoscribe.reprocess(paths[:4], None, out)
    os.utime(paths[2], (0, 0))
    (out / paths[3].name).unlink()
    before = files_under(out), (out / JOURNAL).read_bytes()
    assert [
        (outcome.status, outcome.reason) for outcome in eoscribe.reprocess(paths, None, out, dry_run=True).outcomes
    ] == [
        ("skipped", "it is finished"),
        ("planned", "it failed before"),
        ("planned", "it has changed"),
        ("planned", "its output is gone or has changed"),
        ("planned", "it is new"),
    ]
    assert "step or its options" in eoscribe.reprocess(paths, steps.faster, out, dry_run=True).outcomes[0].reason
    assert (files_under(out), (out / JOURNAL).read_bytes()) == before


def test_fail_fast(tmp_path):
    paths = archive(tmp_path / "in", 5, corrupt=1)
    result = run("reprocess", tmp_path / "in", "-o", tmp_path / "out", "--fail-fast", "--json")
    outcomes = json.loads(result.stdout)["outcomes"]
    assert (result.exit_code, [each["status"] for each in outcomes]) == (1, ["done", "failed", *["planned"] * 3])
    assert files_under(tmp_path / "out") == [paths[0].name, JOURNAL]


def test_only_a_required_source_is_given_the_path(tmp_path):
    [path] = archive(tmp_path / "in", 1)
    for step, comment in ((steps.naming_source, path.name), (steps.naming_default_source, "default")):
        assert eoscribe.read(eoscribe.reprocess(path, step, tmp_path / "out").outputs[0]).header.comment == comment


def test_the_lock_outlasts_a_look_at_the_journal(tmp_path):
    def look(*_):
        (tmp_path / "out" / JOURNAL).read_bytes()
        seen.append(run("reprocess", tmp_path / "in", "-o", tmp_path / "out").stderr)

    seen = []
    eoscribe.reprocess(archive(tmp_path / "in", 1), None, tmp_path / "out", progress=look)
    assert "in use by another run" in seen[0]


@pytest.mark.usefixtures("forked")
def test_a_slow_flush_serves_many_inputs(tmp_path, monkeypatch):
    paths, flushes, everything_done = archive(tmp_path / "in", 12), [], multiprocessing.Semaphore(0)

    def slow(descriptor):
        """The first commit lasts until the workers have gone through every input."""
        flushes.append(descriptor)
        assert len(flushes) != 2 or all(everything_done.acquire(timeout=60) for _ in paths)

    monkeypatch.setattr(os, "fsync", slow)
    assert eoscribe.reprocess(paths, lambda _: everything_done.release() or [], tmp_path / "out", jobs=2).ok
    assert len(flushes) <= 5


def run_while_other_threads_hold_locks(folder):
    bufr = eoscribe.synthesize("ascat-bufr", rows=3)
    path = eoscribe.write(bufr, folder / "in")
    (folder / "endless.py").write_text(
        "import threading\nif threading.current_thread().daemon: threading.Event().wait()"
    )
    sys.path.append(str(folder))

    def busy():
        while True:
            eoscribe.read(eoscribe.write(bufr, folder / "scratch", overwrite=True, sync=False))

    def step(product):
        import endless  # noqa: F401

        return product

    for work in (busy, lambda: __import__("endless")):
        threading.Thread(target=work, daemon=True).start()
    while "endless" not in sys.modules:
        time.sleep(0.01)
    starting._LONGEST_IMPORT = 0.05
    multiprocessing.set_start_method("fork", force=True)
    multiprocessing.current_process().daemon = True  # as in a worker of multiprocessing.Pool
    os._exit(not all(eoscribe.reprocess(path, step, folder / str(attempt)).ok for attempt in range(5)))


@pytest.mark.slow
@pytest.mark.usefixtures("forked")
def test_no_lock_of_another_thread_hangs_a_worker(tmp_path):
    status, output = in_process(run_while_other_threads_hold_locks, tmp_path, cwd=ROOT)
    assert status == 0, output


@pytest.fixture
def granules(tmp_path, monkeypatch):
    """Six, of which the third has the end of one orbit and the start of the next."""
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "1700000000")
    series = synthesize_series("ascat-bufr", 6, rows=16, start="2021-07-05T00:03:20")
    return [eoscribe.write(granule, tmp_path / "in", sync=False) for granule in series]


def assert_as_convert(out, inputs, to="ascat-netcdf"):
    converted = out.with_name("converted")
    shutil.rmtree(converted, ignore_errors=True)
    assert run("convert", *inputs, "--to", to, "-o", converted).exit_code == 0
    assert [name for name in files_under(out) if name != JOURNAL] == files_under(converted)
    assert all((out / name).read_bytes() == (converted / name).read_bytes() for name in files_under(converted))


def test_a_late_or_changed_granule_redoes_only_its_orbit(tmp_path, granules):
    def joined(inputs, **options):
        return eoscribe.reprocess(inputs, None, tmp_path / "out", to=AscatNetcdf, join=True, jobs=2, **options)

    first = joined(granules[1:])
    assert ([len(outcome.outputs) for outcome in first.outcomes], len(first.outputs)) == ([1, 2, 1, 1, 1], 2)
    assert statuses(joined(granules, dry_run=True))[0] == "planned"
    assert statuses(joined(granules)) == ["done"] * 3 + ["skipped"] * 3
    assert_as_convert(tmp_path / "out", granules)
    granule = eoscribe.read(granules[5])
    granule.model_wind_speed = 4
    eoscribe.write(granule, tmp_path / "in", overwrite=True)
    assert statuses(joined(granules)) == ["skipped"] * 2 + ["done"] * 4
    assert_as_convert(tmp_path / "out", granules)
    assert "from 3 inputs, and was from 4" in str(joined(granules[:5]).outcomes[2].warnings)


def joined_until_killed(inputs, out):
    def die(outcome, *_):
        os.kill(os.getpid(), 9)

    # With `fail_fast`, the second orbit starts only when the first is committed, and so cannot finish before the kill.
    eoscribe.reprocess(inputs, None, out, to=AscatNetcdf, join=True, progress=die, fail_fast=True)


@pytest.mark.slow
def test_a_join_that_is_killed_resumes(tmp_path, granules):
    assert in_process(joined_until_killed, granules, tmp_path / "out", cwd=ROOT)[0] == -9
    result = run("reprocess", tmp_path / "in", "-o", tmp_path / "out", "--to", "ascat-netcdf", "--join")
    assert (result.exit_code, "2 skipped" in result.stderr, len(result.stdout.splitlines())) == (0, True, 1), (
        result.stderr
    )
    assert_as_convert(tmp_path / "out", granules)


def test_l1r_granules_join_to_passes_and_a_bad_one_fails_alone(tmp_path, monkeypatch):
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "1700000000")
    starts = np.datetime64("2013-12-31T22:26:40") + np.arange(3) * np.timedelta64(9, "s")
    with quietly():
        paths = [eoscribe.write(eoscribe.synthesize("scoop-l1r", rows=8, start=at), tmp_path / "in") for at in starts]
    (tmp_path / "in" / "cut.nc").write_bytes(paths[0].read_bytes()[:-50])
    result = run("reprocess", tmp_path / "in", "-o", tmp_path / "out", "--to", "scoop-rads", "--join")
    assert (result.exit_code, "3 done, 0 skipped, 1 failed" in result.stderr) == (1, True), result.stderr
    assert_as_convert(tmp_path / "out", paths, "scoop-rads")
    assert "ascat-netcdf or scoop-rads" in run("reprocess", tmp_path / "in", "-o", tmp_path / "out", "--join").stderr
