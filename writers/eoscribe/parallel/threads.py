"""Compressing, packing or unpacking pieces of a file on several threads."""

import contextlib
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from queue import Empty, SimpleQueue
from typing import TypeVar

from eoscribe.parallel.cores import usable_cores

T = TypeVar("T")

MOST_THREADS = 16  # more only wait for the interpreter's lock
AHEAD = 8  # pieces in flight for each thread


def run_in_order(
    jobs: Iterable[Callable[[], T]], threads: int | None, most: int = MOST_THREADS, ahead: int = AHEAD
) -> Generator[T, None, None]:
    """Run jobs on `threads` threads (by default one per core), but never more than `most`. Yield results in order.

    The caller's thread is one of them, and takes a job whenever the next result is not ready. A thread more than
    there are cores would spend the gain on handing the interpreter's lock around.
    """
    workers = min(threads or usable_cores(), most)
    if workers <= 1:
        yield from (job() for job in jobs)
        return
    unclaimed: SimpleQueue[tuple[Callable[[], T], Future[T]] | None] = SimpleQueue()
    results: deque[Future[T]] = deque()

    def assist() -> None:
        while claim := unclaimed.get():
            _run(*claim)

    def first() -> T:
        with contextlib.suppress(Empty):
            while not results[0].done() and (claim := unclaimed.get_nowait()):
                _run(*claim)
        return results.popleft().result()

    with ThreadPoolExecutor(workers - 1, "eoscribe") as pool:
        try:
            for _ in range(workers - 1):
                pool.submit(assist)
            for job in jobs:
                results.append(Future())
                unclaimed.put((job, results[-1]))
                if len(results) >= ahead * workers:
                    yield first()
            while results:
                yield first()
        finally:
            for result in results:
                result.cancel()
            for _ in range(workers - 1):
                unclaimed.put(None)


def _run(job: Callable[[], T], result: Future[T]) -> None:
    if result.set_running_or_notify_cancel():
        try:
            result.set_result(job())
        except BaseException as failure:
            result.set_exception(failure)
