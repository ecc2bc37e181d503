import time
from functools import partial

import pytest

from eoscribe.parallel.threads import run_in_order


def job(number, started):
    started.append(number)
    time.sleep(0.002 * (number % 3 == 0))
    if number in (70, 71):
        raise ValueError(number)
    return bytes([number])


@pytest.mark.parametrize("threads", [1, 2, 5])
def test_results_and_the_first_failure_come_in_order(threads):
    results = []
    with pytest.raises(ValueError, match="70"):
        results.extend(run_in_order((partial(job, number, []) for number in range(100)), threads, 16))
    assert b"".join(results) == bytes(range(70))


def test_jobs_stop_when_nobody_takes_the_results():
    started = []
    results = run_in_order((partial(job, number, started) for number in range(60)), 2, 16)
    assert next(results) == b"\0"
    results.close()
    assert len(started) <= 16
