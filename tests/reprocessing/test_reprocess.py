import json
import multiprocessing
import os
import shutil
import subprocess
import sys
import time
import types
from functools import partial

import psutil
import pytest

import eoscribe
from eoscribe.reprocessing.fingerprints import fingerprint
from eoscribe.reprocessing.publishing import Publisher
from tests.reprocessing import steps
from tests.reprocessing.archives import JOURNAL, archive, assert_finished, process, until, waiting_at
from tests.samples import ascat, ascat_header, cells
from tests.support import every_product, python, quietly, run


def statuses(summary):
    return [outcome.status for outcome in summary.outcomes]


def test_files_directories_and_globs(tmp_path):
    paths = archive(tmp_path / "in [1]" / "deep", 3)
    (tmp_path / "in [1]" / ".hidden").touch()
    before = [path.read_bytes() for path in paths]
    seen = []
    inputs = [paths[0], tmp_path / "in [1]", f"{tmp_path}/*/**/*.nc"]
    summary = eoscribe.reprocess(
        inputs, steps.faster, tmp_path / "out", jobs=2, progress=lambda _, n, of: seen.append((n, of))
    )
    assert (statuses(summary), summary.ok, seen) == (["done"] * 3, True, [(1, 3), (2, 3), (3, 3)])
    assert summary.outputs == tuple(tmp_path / "out" / path.name for path in paths)
    assert_finished(tmp_path / "out", paths)
    assert [path.read_bytes() for path in paths] == before
    history = eoscribe.read(summary.outputs[0]).header.history
    assert history == f"eoscribe reprocess: tests.reprocessing.steps:faster of {paths[0].name}"


@pytest.mark.slow
@every_product
def test_every_product_can_be_reprocessed(tmp_path, layout):
    with quietly():
        path = eoscribe.write(eoscribe.synthesize(layout.cls, rows=4), tmp_path / "in")
    (output,) = eoscribe.reprocess(tmp_path / "in", None, tmp_path / "out").outputs
    assert eoscribe.validate(output).ok
    history = [entry.location for entry in layout.header_fields if entry.item.provenance is True]
    assert [difference.field for difference in eoscribe.diff(path, output)] == history


@pytest.mark.parametrize("jobs", [1, 2])
@pytest.mark.parametrize(
    ("step", "words"), [(steps.raising, "ZeroDivisionError: no luck (steps.py, line"), (steps.dying, "worker died")]
)
def test_a_failure_costs_only_its_own_input(tmp_path, step, words, jobs):
    paths = archive(tmp_path / "in", 6, corrupt=4)
    summary = eoscribe.reprocess([*paths, tmp_path / "absent"], step, tmp_path / "out", jobs=jobs)
    assert statuses(summary) == ["done", "done", "failed", "done", "failed", "done", "failed"]
    errors = [outcome.error for outcome in summary.failed]
    assert (words in errors[0], "truncated" in errors[1], "No such file" in errors[2]) == (True, True, True)
    assert_finished(tmp_path / "out", [paths[n] for n in (0, 1, 3, 5)])


def test_a_step_may_return_several_products_or_none_but_not_nothing(tmp_path):
    summary = eoscribe.reprocess(archive(tmp_path / "in", 4), steps.several_or_none, tmp_path / "out")
    assert [(outcome.status, len(outcome.outputs)) for outcome in summary.outcomes] == [
        ("done", 2),
        ("done", 0),
        ("failed", 0),
        ("failed", 0),
    ]
    assert "must return a product" in summary.failed[0].error
    assert len(list((tmp_path / "out").iterdir())) == 3


def test_resuming_skips_finished_inputs_and_retries_failed_changed_and_lost_ones(tmp_path):
    paths, out = archive(tmp_path / "in", 4, corrupt=1), tmp_path / "out"
    eoscribe.reprocess(paths, steps.faster, out)
    assert statuses(eoscribe.reprocess(paths, steps.faster, out)) == ["skipped", "failed", "skipped", "skipped"]
    shutil.copy(archive(tmp_path / "fresh", 2)[1], paths[1])
    eoscribe.write(
        ascat("2021-07-05T02", header=ascat_header(orbit_number=2), ice_age=cells(1)), tmp_path / "in", overwrite=True
    )
    (out / paths[3].name).unlink()
    os.utime(out / paths[0].name, (0, 0))
    (out / ".eoscribe-reprocess-0123.tmp").touch()
    assert statuses(eoscribe.reprocess(paths, steps.faster, out)) == ["skipped", "done", "done", "done"]
    assert_finished(out, paths)
    assert eoscribe.read(out / paths[2].name).ice_age[0, 0] == 1


@pytest.mark.parametrize(("kept", "redone"), [(slice(-20), 1), (slice(10), 3), (slice(0), 3)])
def test_a_torn_journal_with_its_outputs_already_in_place(tmp_path, kept, redone):
    paths, out = archive(tmp_path / "in", 3), tmp_path / "out"
    eoscribe.reprocess(paths, steps.faster, out)
    (out / JOURNAL).write_bytes((out / JOURNAL).read_bytes()[kept])
    summary = eoscribe.reprocess(paths, steps.faster, out)
    assert (summary.ok, len(summary.done)) == (True, redone)
    assert [len(json.loads(line)) > 0 for line in (out / JOURNAL).read_text().splitlines()] == [True] * 4
    assert_finished(out, paths)


def test_a_version_1_journal_resumes(tmp_path):
    """The lines are typed out, so that a change to the format shows."""
    (path,), out = archive(tmp_path / "in", 1), tmp_path / "out"
    out.mkdir()
    output = shutil.copy2(path, out / path.name).stat()
    record = {
        "input": str(path),
        "stamp": [output.st_size, output.st_mtime_ns],
        "step": "8fd99babc11501996c74f78f6e8133aa",
        "outputs": [{"name": path.name, "size": output.st_size, "mtime_ns": output.st_mtime_ns, "sha256": ""}],
        "error": None,
    }
    (out / JOURNAL).write_text(f'{{"format": "eoscribe-journal", "version": 1}}\n{json.dumps(record)}\n')
    assert statuses(eoscribe.reprocess(path, None, out)) == ["skipped"]
    (out / JOURNAL).write_text('{"format": "eoscribe-journal", "version": 3}\n')
    with pytest.raises(eoscribe.ReadError, match="version 3 journal"):
        eoscribe.reprocess(path, None, out)


def test_a_different_step_is_not_finished_work(tmp_path):
    paths, out = archive(tmp_path / "in", 1), tmp_path / "out"
    for by in (1, 2):
        summary = eoscribe.reprocess(paths, partial(steps.faster, by=by), out)
        assert (statuses(summary), eoscribe.read(summary.outputs[0]).wind_speed[0, 0]) == (["done"], 7.5 + by)


def test_the_fingerprint_follows_code_constants_helpers_and_state():
    source = """
GAIN, TABLE = 1.02, {"a", "b", "c"}
def helper(x): return x * GAIN + len(TABLE)
class Step:
    def __init__(self, bias): self.bias = bias
    def __call__(self, p): return helper(p) + self.bias
step = Step(0.5)
"""

    def of(text):
        module = {"__name__": "mine"}
        exec(text, module)
        return fingerprint(module["step"])

    changes = [("1.02", "1.03"), ("x * GAIN", "x / GAIN"), ("0.5", "0.6"), ("+ self", "- self"), ('"c"', '"d"')]
    assert len({of(source), *(of(source.replace(*change)) for change in changes)}) == 6
    assert of(f"# a comment\nUNUSED = 3\n{source}") == of(source)


@pytest.mark.parametrize(
    "helper",
    [
        "class K:\n @staticmethod\n def b(): return NUMBER",
        "class K:\n @classmethod\n def b(cls): return NUMBER",
        "class K:\n @property\n def b(self): return NUMBER",
        "class K:\n @functools.cached_property\n def b(self): return NUMBER",
        "class K:\n def __init__(self): self.b = NUMBER",
        "@dataclasses.dataclass\nclass K:\n def __post_init__(self): self.b = NUMBER",
        "@numpy.vectorize\ndef K(x): return NUMBER",
        "def b(x): return NUMBER\nK = numpy.vectorize(b)",
    ],
)
def test_the_fingerprint_sees_through_wrappers(helper, monkeypatch):
    def of(number):
        module = types.ModuleType("mine")
        monkeypatch.setitem(sys.modules, "mine", module)
        code = f"import dataclasses, functools, numpy\n{helper.replace('NUMBER', number)}\ndef step(p): return K"
        exec(compile(code, "mine.py", "exec"), vars(module))
        return fingerprint(module.step)

    assert of("1.25") == of("1.25") != of("2.5")


def test_an_interrupted_command_says_how_to_go_on(tmp_path, monkeypatch):
    def interrupted(*arguments, **options):
        raise KeyboardInterrupt

    monkeypatch.setattr(eoscribe, "reprocess", interrupted)
    result = run("reprocess", tmp_path, "-o", tmp_path / "out")
    assert result.exit_code != 0 and "the same command again resumes the run" in result.stderr


@pytest.mark.parametrize("overwrite", [False, True])
def test_two_inputs_with_one_output_name(tmp_path, overwrite):
    paths = [eoscribe.write(ascat(ice_age=cells(age)), tmp_path / str(age)) for age in (1, 2)]
    for first in ("done", "skipped"):
        summary = eoscribe.reprocess(paths, steps.faster, tmp_path / "out", overwrite=overwrite)
        assert statuses(summary) == [first, "failed"]
        assert f"already the output of {paths[0]}" in summary.failed[0].error
        assert eoscribe.read(summary.outputs[0]).ice_age[0, 0] == 1


def test_other_files_are_replaced_only_on_request_and_inputs_never(tmp_path):
    (path,), (other,) = archive(tmp_path / "in", 1), archive(tmp_path / "out", 1)
    assert "already exists" in eoscribe.reprocess(path, steps.faster, other.parent).failed[0].error
    assert eoscribe.reprocess(path, steps.faster, other.parent, overwrite=True).ok
    assert "is an input" in eoscribe.reprocess(path.parent, steps.faster, path.parent, overwrite=True).failed[0].error
    assert eoscribe.read(path).wind_speed[0, 0] == 7.5


def test_an_output_directory_among_the_inputs(tmp_path):
    archive(tmp_path, 2)
    assert [statuses(eoscribe.reprocess(tmp_path, steps.faster, tmp_path / "out")) for _ in range(2)] == [
        ["done"] * 2,
        ["skipped"] * 2,
    ]


def test_work_in_flight_is_bounded_however_slow_the_commits(tmp_path, monkeypatch):
    commit = Publisher.commit

    def slow_commit(*arguments, **options):
        time.sleep(0.1)
        return commit(*arguments, **options)

    monkeypatch.setattr(Publisher, "commit", slow_commit)
    monkeypatch.setattr("eoscribe.reprocessing.dispatch._MOST_WAITING", 1)
    staged = []
    count = lambda *_: staged.append(len(list((tmp_path / "out").glob(".*.tmp"))))  # noqa: E731
    eoscribe.reprocess(archive(tmp_path / "in", 12), steps.faster, tmp_path / "out", jobs=2, progress=count)
    assert (len(staged), max(staged) <= 4) == (12, True)  # each worker's result in a commit, and its next one


@pytest.mark.slow
@pytest.mark.parametrize("method", sorted(set(multiprocessing.get_all_start_methods()) - {"fork"}))
def test_where_workers_are_not_forked(tmp_path, method):
    paths = archive(tmp_path / "in", 2)
    code = """
        import multiprocessing, sys, eoscribe
        multiprocessing.set_start_method(sys.argv[1])
        eoscribe.reprocess(sys.argv[2], "tests.reprocessing.steps:faster", sys.argv[3])
        eoscribe.reprocess(sys.argv[2], lambda product: product, sys.argv[3])
    """
    assert "define it at the top of a module" in python(code, method, tmp_path / "in", tmp_path / "out").stderr
    assert_finished(tmp_path / "out", paths)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--step", "faster"], "module:function"),
        (["--step", "no_such_module:f"], "No module named"),
        (["--step", "os:sep"], "must be a function"),
        (["--to", "ascat"], "no product"),
        (["--jobs", "2", "--scheduler", "tcp://127.0.0.1:1"], "not both"),
        (["nothing*.nc"], "has no input files"),
    ],
)
def test_bad_usage(tmp_path, options, words):
    result = run("reprocess", *archive(tmp_path / "in", 1), "-o", tmp_path / "out", *options)
    assert (result.exit_code, words in result.stderr, (tmp_path / "out").exists()) == (2, True, False)


@pytest.mark.slow
def test_a_run_that_is_killed_midway_resumes(tmp_path):
    paths, out, gate = archive(tmp_path / "in", 40, corrupt=7), tmp_path / "out", tmp_path / "gate"
    command = ["reprocess", tmp_path / "in", "-o", out, "--step", "tests.reprocessing.steps:gated", "--jobs", 2]
    with process("eoscribe", *command, gate=gate, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as first:
        until(lambda: len(waiting_at(gate)) == 2)
        workers = [psutil.Process(pid) for pid in waiting_at(gate)]
        assert "in use by another run" in run(*command).stderr
        first.kill()

    def gone(worker):
        try:
            return worker.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    until(lambda: all(map(gone, workers)))
    assert 15 < len(list(out.glob("*.nc"))) < 20
    gate.touch()
    with process("eoscribe", *command, "--json", gate=gate, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as second:
        stdout, stderr = second.communicate(timeout=120)
    summary = json.loads(stdout)
    assert (second.returncode, summary["failed"], summary["done"] + summary["skipped"]) == (1, 1, 39)
    assert summary["skipped"] > 15
    assert f"error: {paths[7]}: is truncated" in stderr
    assert "40/40" in stderr
    assert_finished(out, paths[:7] + paths[8:])


def test_a_script_with_a_module_beside_it_and_a_second_run_on_its_outputs(tmp_path):
    archive(tmp_path / "in", 1)
    (tmp_path / "mine.py").write_text(
        "import settings\ndef step(p):\n print('hello'); p.wind_speed += settings.BIAS; return p"
    )

    def speeds(folder, out):
        arguments = ["reprocess", folder, "-o", out, "--step", "mine:step", "--json"]
        summary = json.loads(python("from eoscribe.cli import main; main()", *arguments, cwd=tmp_path).stdout)
        return [eoscribe.read(tmp_path / outcome["outputs"][0]).wind_speed[0, 0] for outcome in summary["outcomes"]]

    for bias in (1, 2.5):
        (tmp_path / "settings.py").write_text(f"BIAS = {bias}")
        assert speeds("in", "out") == [7.5 + bias]
    assert speeds("out", "again") == [12.5]
