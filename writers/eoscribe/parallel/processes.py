"""Worker processes behind `concurrent.futures`, of which one may die without the others.

They are forked where that is Python's custom, so a step may be a lambda or hold anything at all, and a script needs
no `__main__` guard. loky would spare the care about locks below, but has to pickle the step and import everything anew.
"""

import contextlib
import importlib
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from typing import Any, Generic, TypeVar

from eoscribe.parallel.cores import usable_cores

J = TypeVar("J")
R = TypeVar("R")

_LONGEST_IMPORT = 3.0  # seconds that a fork waits for another thread's import

_work: Callable[[Any], Any]


def is_forking() -> bool:
    return multiprocessing.get_start_method() == "fork"


class Processes(Generic[J, R]):
    """A pool of one process for each job in flight: a death breaks a whole pool, and should cost only one job."""

    def __init__(self, work: Callable[[J], R]) -> None:
        self._work = work
        self._last: dict[ProcessPoolExecutor, Future[R]] = {}

    def submit(self, job: J) -> Future[R]:
        idle = next((pool for pool, future in self._last.items() if future.done()), None)
        pool = idle or ProcessPoolExecutor(1, initializer=_start_worker, initargs=(self._work,))
        try:
            with contextlib.nullcontext() if idle else _ready_to_start():
                self._last[pool] = pool.submit(_do, job)
        except BrokenProcessPool:
            del self._last[pool]
            pool.shutdown()
            return self.submit(job)
        return self._last[pool]

    def close(self) -> None:
        for pool in self._last:
            pool.shutdown(cancel_futures=True)


def in_parallel(
    work: Callable[[J], R], jobs: Sequence[J], processes: int | None, if_dead: Callable[[J], R]
) -> Iterator[R]:
    """Yield the result of each job, in order. By default there is a process for each core, if they can be forked."""
    count = min(len(jobs), processes or (usable_cores() if is_forking() else 1))
    if count <= 1:
        yield from map(work, jobs)
        return
    futures: dict[int, Future[R]] = {}
    started = 0
    with contextlib.closing(Processes(work)) as pool:
        for index, job in enumerate(jobs):
            while index not in futures or not futures[index].done():
                busy = [future for future in futures.values() if not future.done()]
                if len(busy) < count and started < len(jobs):
                    futures[started] = pool.submit(jobs[started])
                    started += 1
                else:
                    wait(busy, return_when=FIRST_COMPLETED)
            future = futures.pop(index)
            yield if_dead(job) if isinstance(future.exception(), BrokenProcessPool) else future.result()


@contextlib.contextmanager
def _ready_to_start() -> Iterator[None]:
    deadline = time.monotonic() + _LONGEST_IMPORT
    while is_forking() and _imports_of_other_threads() and time.monotonic() < deadline:
        time.sleep(0.01)
    # A daemon, such as a worker of multiprocessing.Pool, may not start children. Ours are safe: they exit with it.
    own = multiprocessing.current_process()
    was_daemon, own.daemon = own.daemon, False
    try:
        yield
    finally:
        own.daemon = was_daemon


def _module_locks() -> dict[str, Any]:
    locks: dict[str, Any] = getattr(getattr(importlib, "_bootstrap", None), "_module_locks", {})
    return locks


def _imports_of_other_threads() -> list[str]:
    owners = {name: getattr(reference(), "owner", None) for name, reference in _module_locks().copy().items()}
    return [name for name, owner in owners.items() if owner not in (None, threading.get_ident())]


def _start_worker(work: Callable[[Any], Any]) -> None:
    global _work
    _work = work
    for name in _imports_of_other_threads():  # no such thread is here to finish them, so they must start again
        sys.modules.pop(name, None)
    _module_locks().clear()
    os.dup2(2, 1)  # what a step prints must not get among the paths or the JSON
    sys.stdout = sys.stderr
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C means
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _do(job: Any) -> Any:
    return _work(job)
