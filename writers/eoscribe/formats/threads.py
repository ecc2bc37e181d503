"""Compressing or packing pieces of a file on several threads."""

import os
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor

_AHEAD = 8  # pieces in flight for each thread


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_order(jobs: Iterable[Callable[[], bytes]], threads: int | None, most: int) -> Generator[bytes, None, None]:
    """Run jobs on so many threads, or on every core, but on at `most` that many. Yield their results in order."""
    workers = min(threads or usable_cores(), most)
    if workers <= 1:
        yield from (job() for job in jobs)
        return
    pending: deque[Future[bytes]] = deque()
    with ThreadPoolExecutor(workers, "eoscribe") as pool:
        for job in jobs:
            pending.append(pool.submit(job))
            if len(pending) >= _AHEAD * workers:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
