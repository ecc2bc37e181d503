"""The same runs on a real cluster: a scheduler and two worker processes on loopback."""

import functools
import importlib
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import distributed
import numpy as np
import pytest

import eoscribe
from tests.reprocessing import steps
from tests.reprocessing.archives import archive, assert_finished, until, waiting_at
from tests.reprocessing.buoys import PRODUCT, write_buoys
from tests.support import python

pytestmark = pytest.mark.slow  # each starts a server

PIPES = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}


def test_an_edited_step_and_a_killed_worker(tmp_path, cluster, monkeypatch):
    """They share a cluster, which takes seconds to start."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    check_that_workers_run_the_journals_step(tmp_path, cluster.address)
    check_that_a_killed_worker_changes_nothing(tmp_path, cluster)


def check_that_workers_run_the_journals_step(folder, address):
    def speeds(step):
        summary = eoscribe.reprocess(paths, step, folder / "edited", scheduler=address)
        return [outcome.error or eoscribe.read(outcome.outputs[0]).wind_speed[0, 0] for outcome in summary.outcomes]

    paths = archive(folder / "few", 4)
    for speed in (1, 22.5):
        (folder / "edited_step.py").write_text(f"SPEED = {speed}\ndef step(p):\n p.wind_speed = SPEED\n return p")
        sys.modules.pop("edited_step", None)
        importlib.invalidate_caches()
        assert speeds("edited_step:step") == [speed] * 4
    module = sys.modules["edited_step"]
    module.SPEED = 3  # which no worker can know
    assert all("its edited_step differs from this run's" in error for error in speeds(module.step))
    assert all(
        "differs from this run's" in error
        for error in speeds(eval("lambda p: m.SPEED", {"m": module, "__name__": "__main__"}))
    )
    assert speeds(functools.partial(steps.faster, by=np.ones(42))) == speeds(lambda p: steps.faster(p)) == [8.5] * 4


def check_that_a_killed_worker_changes_nothing(tmp_path, cluster):
    paths, gate = archive(tmp_path / "in", 40, corrupt=7), tmp_path / "gate"
    options = ["-o", tmp_path / "out", "--step", "tests.reprocessing.steps:gated", "--scheduler", cluster.address]
    running = cluster.start("eoscribe", "reprocess", tmp_path / "in", *options, **PIPES)
    os.kill(until(lambda: waiting_at(gate))[0], signal.SIGKILL)
    gate.touch()
    stdout, stderr = running.communicate(timeout=120)
    assert (running.returncode, len(stdout.splitlines())) == (1, 39), stderr
    assert_finished(tmp_path / "out", paths[:7] + paths[8:])


@pytest.mark.filterwarnings(
    "ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning"
)  # distributed's sockets
def test_with_a_client_a_step_that_kills_its_worker_fails_alone(tmp_path):
    paths = archive(tmp_path / "in", 5)
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": tmp_path, "silence_logs": 50}
    with (
        distributed.LocalCluster(
            n_workers=1, threads_per_worker=2, scheduler_kwargs={"allowed_failures": 0}, **options
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        summary = eoscribe.reprocess(paths, steps.dying, tmp_path / "out", scheduler=client)
    assert [outcome.input for outcome in summary.failed] == [paths[2]]
    assert_finished(tmp_path / "out", paths[:2] + paths[3:])


def state_of_worker():
    return dict(os.environ), list(sys.path), Path.cwd()


def test_a_runs_settings_and_products_reach_a_cluster_and_leave_it_unchanged(tmp_path, cluster, monkeypatch):
    (path,) = archive(tmp_path / "in", 1)
    monkeypatch.chdir(tmp_path)
    with distributed.Client(cluster.address, set_as_default=False) as client:
        client.run(exec, "import os; os.environ['EOSCRIBE_THREADS'] = '7'")
        before = client.run(state_of_worker)

        monkeypatch.setenv("EOSCRIBE_MAX_BYTES", "100")
        assert "100" in eoscribe.reprocess(path, None, "out", scheduler=client).outcomes[0].error
        monkeypatch.delenv("EOSCRIBE_MAX_BYTES")
        monkeypatch.setenv("SOURCE_DATE_EPOCH", "86400")
        (output,) = eoscribe.reprocess(path, steps.noting_surroundings, "out", scheduler=client).outputs
        assert eoscribe.read(output).header.comment == "86400 None nowhere"
        assert client.run(state_of_worker) == before
    check_that_products_arrive(tmp_path, cluster.address)


def check_that_products_arrive(folder, address):
    """Each has an id and a layout of its own, since a worker keeps the products of earlier runs."""
    program = """
        import sys, eoscribe
        exec(sys.argv[2])
        summary = eoscribe.reprocess(sys.argv[3], None, sys.argv[4], scheduler=sys.argv[1])
        print([outcome.error for outcome in summary.outcomes])
    """
    ways = [("floats", "import floats"), ("rafts", "exec(open('rafts.py').read())"), ("floats", "import floats")]
    for number, (name, declaring) in enumerate(ways):
        # The third has the module of the first, edited.
        text = PRODUCT.replace("buoys", name).replace("speed", f"speed{'_' * number}x")
        (folder / f"{name}.py").write_text(text)
        names = write_buoys(folder / f"in{number}", text)
        result = python(program, address, declaring, f"in{number}", f"out{number}", cwd=folder)
        assert result.stdout == "[None, None]\n", result.stderr
        assert sorted(path.name for path in folder.glob(f"out{number}/*.nc")) == names


def test_a_lost_scheduler_ends_the_run_with_its_summary(tmp_path, cluster):
    paths, gate = archive(tmp_path / "in", 30), tmp_path / "gate"
    command = ["reprocess", tmp_path / "in", "-o", tmp_path / "out", "--step", "tests.reprocessing.steps:gated"]
    running = cluster.start("eoscribe", *command, "--scheduler", cluster.address, "--json", **PIPES)
    until(lambda: len(waiting_at(gate)) == 2)
    cluster.scheduler.kill()
    stdout, stderr = running.communicate(timeout=120)
    summary = json.loads(stdout)
    assert (running.returncode, "Traceback" in stderr, "30 inputs in" in stderr) == (1, False, True), stderr
    assert {each["error"] or each["reason"] for each in summary["outcomes"] if each["status"] != "done"} == {
        "the connection to the Dask scheduler was lost. Run again to resume.",
        "the run stopped when its scheduler was lost",
    }
    gate.touch()
    assert cluster.start("eoscribe", *command).wait(120) == 0
    assert_finished(tmp_path / "out", paths)
