"""The start method of workers, and a real Dask cluster: a scheduler and two worker processes on loopback."""

import contextlib
import json
import multiprocessing
import os
import subprocess
from typing import NamedTuple

import pytest

from tests.reprocessing.archives import process, until


@pytest.fixture(autouse=True)
def _start_method():
    """`START_METHOD=spawn pytest tests/reprocessing` starts workers as macOS and Windows do."""
    multiprocessing.set_start_method(os.environ.get("START_METHOD"), force=True)
    yield
    multiprocessing.set_start_method(None, force=True)


@pytest.fixture
def forked():
    """For a test whose step shares the test's memory."""
    if "fork" not in multiprocessing.get_all_start_methods():
        pytest.skip("workers cannot be forked")
    multiprocessing.set_start_method("fork", force=True)


class Cluster(NamedTuple):
    """`start(module, *arguments)` runs a program that shares the workers' gate and is killed after the test."""

    address: str
    start: object
    scheduler: subprocess.Popen


@pytest.fixture
def cluster(tmp_path):
    import distributed

    record, quiet = tmp_path / "scheduler.json", {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with contextlib.ExitStack() as stack:

        def start(*arguments, **options):
            return stack.enter_context(process(*arguments, gate=tmp_path / "gate", **quiet | options))

        scheduler = start("distributed.cli.dask_scheduler", *loopback, "--port", 0, "--scheduler-file", record)
        for _ in range(2):
            options = ["--nthreads", 1, "--no-nanny", "--local-directory", tmp_path, "--scheduler-file", record]
            start("distributed.cli.dask_worker", *loopback, *options)
        address = json.loads(until(lambda: record.exists() and record.read_text().endswith("}") and record.read_text()))
        with distributed.Client(address["address"]) as client:
            client.wait_for_workers(2, timeout=120)
        yield Cluster(address["address"], start, scheduler)
