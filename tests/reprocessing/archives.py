import contextlib
import os
import subprocess
import sys
import time

import numpy as np

import eoscribe
from tests.samples import ascat, ascat_header
from tests.support import ROOT

JOURNAL = "eoscribe-journal.jsonl"


def archive(folder, count, corrupt=None):
    """Write small products whose orbit numbers count from 0."""
    starts = np.datetime64("2021-07-05T00:00:00") + np.arange(count) * np.timedelta64(1, "h")
    paths = [
        eoscribe.write(ascat(start, header=ascat_header(orbit_number=n)), folder, sync=False)
        for n, start in enumerate(starts)
    ]
    if corrupt is not None:
        paths[corrupt].write_bytes(paths[corrupt].read_bytes()[:-100])
    return paths


def assert_finished(out, inputs):
    """The directory holds each input's output, 1 m/s faster, the journal, and nothing else."""
    assert sorted(path.name for path in out.iterdir()) == sorted([JOURNAL, *(path.name for path in inputs)])
    for path in inputs:
        assert eoscribe.validate(out / path.name).ok
        assert (eoscribe.read(out / path.name).wind_speed == 8.5).all()


@contextlib.contextmanager
def process(*arguments, gate, **options):
    command = [sys.executable, "-m", *map(str, arguments)]
    with subprocess.Popen(command, cwd=ROOT, env=os.environ | {"GATE": str(gate)}, text=True, **options) as running:
        try:
            yield running
        finally:
            running.kill()


def until(condition):
    deadline = time.monotonic() + 120
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return result


def waiting_at(gate):
    return [int(path.name.partition("-")[2]) for path in gate.parent.glob("waiting-*")]


def speed_in(path):
    return eoscribe.read(path).wind_speed[0, 0]
