"""Local processes and a Dask cluster, each behind futures."""

import contextlib
import math
import pickle
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from typing import Any

from eoscribe.common.errors import UsageError, import_extra
from eoscribe.parallel.processes import Processes
from eoscribe.parallel.signals import handle_signals
from eoscribe.parallel.starting import is_forking
from eoscribe.reprocessing.shipping import ShippedTask
from eoscribe.reprocessing.task import Job, Result, Task


class SchedulerLostError(Exception):
    """A job has no result, and no other will have one."""


class Workers(ABC):
    """Whatever runs the jobs of one task."""

    @property
    @abstractmethod
    def capacity(self) -> int:
        """How many jobs to have in flight."""

    @abstractmethod
    def submit(self, job: Job, before_start: Callable[[], None]) -> Future[Result]:
        """`before_start` is called if a process has to be started here."""

    @abstractmethod
    def wait(self, jobs: Collection[Future[Result]], commit: Future[Any] | None) -> None:
        """Return when the commit or one of the jobs, which `submit` gave, is done."""

    def deserves_retry(self, job: Future[Result]) -> bool:
        """Return whether a job that is done may have been lost only because another one killed their worker."""
        return False

    @abstractmethod
    def close(self) -> None: ...


class LocalWorkers(Workers):
    _SECONDS_BETWEEN_LOOKS = 0.002  # at a commit

    def __init__(self, task: Task, count: int) -> None:
        self._processes = Processes[Job, Result](task if is_forking() else ShippedTask.of(task, by_value=False))
        self._count = count

    @property
    def capacity(self) -> int:
        return self._count

    def submit(self, job: Job, before_start: Callable[[], None]) -> Future[Result]:
        return self._processes.submit(job, before_start)

    def wait(self, jobs: Collection[Future[Result]], commit: Future[Any] | None) -> None:
        if commit and not jobs:
            wait([commit])
        while not _is_any_done(jobs, commit):
            self._processes.collect(self._SECONDS_BETWEEN_LOOKS if commit else None)

    def close(self) -> None:
        self._processes.close()


class DaskWorkers(Workers):
    _SECONDS_BETWEEN_LOOKS = 1.0  # at the cluster's threads, and at the connection

    def __init__(self, task: Task, client: Any) -> None:
        self._task = ShippedTask.of(task, by_value=True)
        self._client = client
        self._executor = client.get_executor(pure=False)
        self._threads = 0
        self._counted_at = -math.inf
        self._remote: dict[Future[Result], Future[Result]] = {}  # Dask's future for each of ours
        self._loss: SchedulerLostError | None = None

    @property
    def capacity(self) -> int:
        """Asked now and then, since workers come and go. One spare job lets an adaptive cluster see the demand."""
        if time.monotonic() - self._counted_at > self._SECONDS_BETWEEN_LOOKS and self._is_connected():
            with self._noting_loss():
                self._threads = int(sum(self._client.nthreads().values()))
            self._counted_at = time.monotonic()
        return self._threads + 1

    def submit(self, job: Job, before_start: Callable[[], None]) -> Future[Result]:
        # A future of our own, since one of Dask's may never end once the scheduler is gone.
        future: Future[Result] = Future()
        if self._is_connected():
            with self._noting_loss():
                # As bytes, since Dask shows the arguments of a failed task in its logs, and a URL may have credentials.
                self._remote[future] = self._executor.submit(_run, pickle.dumps((self._task, job)))
        return future

    def wait(self, jobs: Collection[Future[Result]], commit: Future[Any] | None) -> None:
        while True:
            for future in jobs:
                self._update(future)
            if _is_any_done(jobs, commit):
                return
            pending: list[Future[Any]] = [*self._remote.values()]
            if commit:
                pending.append(commit)
            wait(pending, self._SECONDS_BETWEEN_LOOKS, FIRST_COMPLETED)

    def deserves_retry(self, job: Future[Result]) -> bool:
        failure = job.exception()
        return failure is not None and not isinstance(failure, SchedulerLostError)

    def close(self) -> None:
        if self._is_connected():
            with contextlib.suppress(OSError):
                self._executor.shutdown(wait=False)

    def _update(self, future: Future[Result]) -> None:
        """Finish a future if its job has ended, or never will."""
        remote = self._remote.get(future)
        has_ended = remote is not None and remote.done()
        if remote and has_ended and not remote.cancelled() and remote.exception() is None:
            future.set_result(remote.result())
        elif not self._is_connected():
            future.set_exception(self._loss)
        elif remote and has_ended:
            future.set_exception(CancelledError("Dask cancelled it") if remote.cancelled() else remote.exception())
        else:
            return
        self._remote.pop(future, None)

    def _is_connected(self) -> bool:
        if not self._loss and self._client.status != "running":
            self._note_loss()
        return self._loss is None

    def _note_loss(self) -> None:
        self._loss = SchedulerLostError("the connection to the Dask scheduler was lost. Run again to resume.")

    @contextlib.contextmanager
    def _noting_loss(self) -> Iterator[None]:
        try:
            yield
        except Exception as cause:  # a closed client raises errors of several kinds
            handle_signals()
            if self._is_connected() and not isinstance(cause, OSError):
                raise
            self._note_loss()


def _is_any_done(jobs: Collection[Future[Result]], commit: Future[Any] | None) -> bool:
    return any(job.done() for job in jobs) or (commit is not None and commit.done())


def _run(pickled: bytes) -> Result:
    task, job = pickle.loads(pickled)
    result: Result = task(job)
    return result


@contextlib.contextmanager
def workers_for(task: Task, jobs: int, scheduler: Any) -> Iterator[Workers]:
    with contextlib.ExitStack() as stack:
        if isinstance(scheduler, str):
            distributed = import_extra("distributed", "dask")
            try:
                scheduler = stack.enter_context(distributed.Client(scheduler, set_as_default=False))
            except (OSError, ValueError) as cause:
                handle_signals()
                raise UsageError(f"no Dask scheduler answers at {scheduler}: {cause}") from cause
        workers = LocalWorkers(task, jobs) if scheduler is None else DaskWorkers(task, scheduler)
        yield stack.enter_context(contextlib.closing(workers))
