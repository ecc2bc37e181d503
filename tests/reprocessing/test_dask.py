"""The same runs on a real cluster: a scheduler and two worker processes on loopback."""

import contextlib
import json
import os
import signal
import subprocess

import distributed
import pytest

import eoscribe
from tests.reprocessing import steps
from tests.reprocessing.archives import archive, assert_finished, process, until, waiting_at

QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}


def test_a_worker_killed_midway_changes_nothing(tmp_path):
    paths, gate, record = archive(tmp_path / "in", 40, corrupt=7), tmp_path / "gate", tmp_path / "scheduler.json"
    loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with contextlib.ExitStack() as stack:

        def start(*arguments, **options):
            return stack.enter_context(process(*arguments, gate=gate, **options))

        start("distributed.cli.dask_scheduler", *loopback, "--port", 0, "--scheduler-file", record, **QUIET)
        address = json.loads(
            until(lambda: record.exists() and record.read_text().endswith("}") and record.read_text())
        )["address"]
        for _ in range(2):
            start(
                "distributed.cli.dask_worker",
                address,
                *loopback,
                "--nthreads",
                1,
                "--no-nanny",
                "--local-directory",
                tmp_path,
                **QUIET,
            )
        with distributed.Client(address) as client:
            client.wait_for_workers(2, timeout=120)
        options = ["-o", tmp_path / "out", "--step", "tests.reprocessing.steps:gated", "--scheduler", address]
        running = start(
            "eoscribe", "reprocess", tmp_path / "in", *options, stdout=subprocess.PIPE, stderr=subprocess.PIPE
        )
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
