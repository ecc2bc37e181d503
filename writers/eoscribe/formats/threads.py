"""Compressing or packing pieces of a file on several threads."""

import os
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor

Job = Callable[[], bytes]

_AHEAD = 8  # pieces in flight for each thread


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_order(jobs: Iterable[Job], threads: int | None, most: int) -> Generator[bytes, None, None]:
    """Run jobs on so many threads, or on every core, but on at `most` that many. Yield their results in order.

    The caller's thread is one of them, and takes a job whenever the next result is not ready. A thread more than
    there are cores would spend the gain on handing the interpreter's lock around.
    """
    workers = min(threads or usable_cores(), most)
    if workers <= 1:
        yield from (job() for job in jobs)
        return
    unclaimed: deque[tuple[Job, Future[bytes]]] = deque()
    results: deque[Future[bytes]] = deque()

    def work() -> bool:
        try:
            job, result = unclaimed.popleft()
        except IndexError:
            return False
        try:
            result.set_result(job())
        except BaseException as failure:
            result.set_exception(failure)
        return True

    def first() -> bytes:
        while not results[0].done() and work():
            pass
        return results.popleft().result()

    with ThreadPoolExecutor(workers - 1, "eoscribe") as pool:
        try:
            for job in jobs:
                results.append(Future())
                unclaimed.append((job, results[-1]))
                pool.submit(work)
                if len(results) >= _AHEAD * workers:
                    yield first()
            while results:
                yield first()
        finally:
            unclaimed.clear()
