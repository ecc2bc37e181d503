"""Compressing, packing or unpacking pieces of a file on several threads."""

import contextlib
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable
from contextvars import copy_context
from queue import Empty, SimpleQueue
from typing import Generic, TypeVar

from eoscribe.common.settings import positive_setting
from eoscribe.parallel.cores import usable_cores
from eoscribe.parallel.libraries import THREAD_NAME, job_of_our_thread
from eoscribe.parallel.signals import WatchingSignals, handle_signals, interruptibly

T = TypeVar("T")

MOST_THREADS = 16  # more only wait for the interpreter's lock
_AHEAD = 8  # pieces in flight for each thread


def run_in_order(
    jobs: Iterable[Callable[[], T]], threads: int | None, most: int = MOST_THREADS
) -> Generator[T, None, None]:
    """Run jobs on several threads, and yield their results in order. Close the generator, which ends the threads.

    There are as many as `threads` or `EOSCRIBE_THREADS` says, or else one per core, but never more than `most`.
    The caller's thread is one of them, and takes a job whenever the next result is not ready. A thread more than
    there are cores would spend the gain on handing the interpreter's lock around.
    """
    wanted = positive_setting("threads", threads)
    count = min(wanted or usable_cores(), most, MOST_THREADS) if most > 1 else 1
    if count <= 1:
        yield from (job() for job in jobs)
        return
    pool: _Pool[T] = _Pool()
    try:
        pool.start(count - 1)
        for job in jobs:
            pool.submit(job)
            if len(pool.pending) >= _AHEAD * count:
                yield pool.next_result()
        while pool.pending:
            yield pool.next_result()
    finally:
        pool.stop()


class _Job(Generic[T]):
    """Its outcome is its result in a tuple, or its exception.

    That arrives in a queue, which unlike a `Future` has no lock that an interrupt could leave held.
    """

    def __init__(self, work: Callable[[], T]) -> None:
        self.work = work
        self.outcome: SimpleQueue[tuple[T] | BaseException] = SimpleQueue()


class _Pool(Generic[T]):
    """Plain threads, since those of `concurrent.futures` refuse work once the main thread has ended."""

    def __init__(self) -> None:
        self.pending: deque[_Job[T]] = deque()
        self._unclaimed: SimpleQueue[_Job[T] | None] = SimpleQueue()
        self._threads: list[threading.Thread] = []

    def start(self, count: int) -> None:
        # While Python shuts down, or at the system's limit, there may be no thread to be had. The caller does it all.
        with WatchingSignals(hold=True), contextlib.suppress(RuntimeError):
            for _ in range(count):
                self._start_thread()

    def submit(self, work: Callable[[], T]) -> None:
        self.pending.append(_Job(work))
        self._unclaimed.put(self.pending[-1])

    def next_result(self) -> T:
        first = self.pending.popleft()
        with contextlib.suppress(Empty):
            while first.outcome.empty():
                job = self._unclaimed.get_nowait()
                assert job
                job.outcome.put(_outcome_here(job))
        outcome = interruptibly(first.outcome.get)
        if isinstance(outcome, BaseException):
            raise outcome
        return outcome[0]

    def stop(self) -> None:
        with WatchingSignals(hold=True):
            with contextlib.suppress(Empty):
                while True:
                    self._unclaimed.get_nowait()
            for _ in self._threads:
                self._unclaimed.put(None)
            while self._threads:
                self._threads.pop().join()

    def _start_thread(self) -> None:
        # In the caller's context, so that what a job warns of goes where the caller's warnings go.
        thread = threading.Thread(target=copy_context().run, args=(self._assist,), name=THREAD_NAME, daemon=True)
        thread.start()
        self._threads.append(thread)

    def _assist(self) -> None:
        while job := self._unclaimed.get():
            with job_of_our_thread():
                try:
                    job.outcome.put((job.work(),))
                except BaseException as failure:
                    job.outcome.put(failure)


def _outcome_here(job: _Job[T]) -> tuple[T] | Exception:
    """A job's own failure waits for its turn, so that the same one is reported on any number of threads."""
    try:
        return (job.work(),)
    except Exception as failure:
        handle_signals()
        return failure
