"""Local processes and a Dask cluster, each behind `concurrent.futures`."""

import contextlib
import math
import pickle
import time
from abc import ABC, abstractmethod
from collections.abc import Iterator
from concurrent.futures import Future
from typing import Any

from eoscribe.common.errors import UsageError, import_extra
from eoscribe.parallel.processes import Processes, is_forking
from eoscribe.reprocessing.shipping import ShippedTask
from eoscribe.reprocessing.task import Job, Result, Task


class Workers(ABC):
    can_lose_several_jobs = False  # when one worker dies

    @property
    @abstractmethod
    def capacity(self) -> int:
        """How many jobs to have in flight."""

    @abstractmethod
    def submit(self, job: Job) -> Future[Result]: ...

    @abstractmethod
    def close(self) -> None: ...


class LocalWorkers(Workers):
    def __init__(self, task: Task, count: int) -> None:
        self._processes = Processes[Job, Result](task if is_forking() else ShippedTask.of(task, pickle.dumps))
        self._count = count

    @property
    def capacity(self) -> int:
        return self._count

    def submit(self, job: Job) -> Future[Result]:
        return self._processes.submit(job)

    def close(self) -> None:
        self._processes.close()


class DaskWorkers(Workers):
    can_lose_several_jobs = True
    _SECONDS_BETWEEN_COUNTS = 1.0  # of the cluster's threads

    def __init__(self, task: Task, client: Any) -> None:
        self._task = ShippedTask.of(task, import_extra("distributed.protocol.pickle", "dask").dumps)
        self._client = client
        self._executor = client.get_executor(pure=False)
        self._threads = 0
        self._counted_at = -math.inf

    @property
    def capacity(self) -> int:
        """Asked now and then, since workers come and go. One spare job lets an adaptive cluster see the demand."""
        if time.monotonic() - self._counted_at > self._SECONDS_BETWEEN_COUNTS:
            self._threads = int(sum(self._client.nthreads().values()))
            self._counted_at = time.monotonic()
        return self._threads + 1

    def submit(self, job: Job) -> Future[Result]:
        # As bytes, since Dask shows the arguments of a failed task in its logs, and a URL may have credentials.
        future: Future[Result] = self._executor.submit(_run, pickle.dumps((self._task, job)))
        return future

    def close(self) -> None:
        self._executor.shutdown(wait=False)


def _run(pickled: bytes) -> Result:
    task, job = pickle.loads(pickled)
    result: Result = task(job)
    return result


@contextlib.contextmanager
def workers_for(task: Task, jobs: int, scheduler: Any) -> Iterator[Workers]:
    with contextlib.ExitStack() as stack:
        if isinstance(scheduler, str):
            try:
                scheduler = stack.enter_context(
                    import_extra("distributed", "dask").Client(scheduler, set_as_default=False)
                )
            except (OSError, ValueError) as cause:
                raise UsageError(f"no Dask scheduler answers at {scheduler}: {cause}") from cause
        workers = LocalWorkers(task, jobs) if scheduler is None else DaskWorkers(task, scheduler)
        yield stack.enter_context(contextlib.closing(workers))
