"""Worker processes, of which one may die without the others.

The parent needs no thread for them, unlike with `ProcessPoolExecutor`, and so has none of ours when it forks the next.
"""

import contextlib
import multiprocessing
import os
import pickle
import signal
import sys
import threading
import traceback
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from multiprocessing.connection import Connection, wait
from typing import Any, Generic, TypeVar

from eoscribe.parallel.cores import usable_cores
from eoscribe.parallel.inheritance import CAPTURES
from eoscribe.parallel.signals import handle_signals
from eoscribe.parallel.starting import is_forking, start_method, start_process

J = TypeVar("J")
R = TypeVar("R")

_SECONDS_TO_EXIT = 3.0  # after which a worker is killed


class WorkerDiedError(Exception):
    """A worker ended before it had answered."""


class Processes(Generic[J, R]):
    """A process for each job in flight. Futures are finished only by `collect`."""

    def __init__(self, work: Callable[[J], R]) -> None:
        self._work = work
        self._method = start_method()
        self._idle: list[_Worker] = []
        self._busy: dict[_Worker, Future[R]] = {}

    def submit(self, job: J, before_start: Callable[[], None] = lambda: None) -> Future[R]:
        """`before_start` is called if a process has to be started, so that the caller can end its threads."""
        while self._idle and not self._idle[-1].process.is_alive():
            self._idle.pop().close()
        if self._idle:
            worker = self._idle.pop()
        else:
            before_start()
            worker = _Worker(self._method, self._work)
        self._busy[worker] = Future()
        worker.send(job)
        return self._busy[worker]

    def collect(self, timeout: float | None = None) -> None:
        """Wait until a job has ended, and finish the future of each one that has."""
        ready = wait([handle for worker in self._busy for handle in worker.handles], timeout)
        for worker in [worker for worker in self._busy if any(handle in ready for handle in worker.handles)]:
            result, failure = worker.receive()
            self._idle.append(worker)
            future = self._busy.pop(worker)
            if failure is None:
                future.set_result(result)
            else:
                future.set_exception(failure)

    def close(self) -> None:
        """End the workers. Those that are busy are interrupted, since nobody waits for their results."""
        workers = [*self._idle, *self._busy]
        for worker in self._busy:
            worker.process.terminate()
        for worker in self._idle:
            worker.dismiss()
        self._idle.clear()
        self._busy.clear()
        with contextlib.ExitStack() as stack:
            for worker in workers:
                stack.callback(worker.close)


def in_parallel(
    work: Callable[[J], R], jobs: Sequence[J], processes: int | None, if_dead: Callable[[J], R]
) -> Iterator[R]:
    """Yield the result of each job, in order. By default there is a process for each core, if they can be forked.

    `if_dead` gives the result of a job whose process died.
    """
    default = usable_cores() if is_forking() else 1
    count = min(len(jobs), processes or default)
    if count <= 1:
        yield from map(work, jobs)
        return
    futures: dict[int, Future[R]] = {}
    started = 0
    with contextlib.closing(Processes(work if is_forking() else _WithParentsState(work))) as pool:
        for index, job in enumerate(jobs):
            while index not in futures or not futures[index].done():
                handle_signals()
                busy = sum(not future.done() for future in futures.values())
                if busy < count and started < len(jobs):
                    futures[started] = pool.submit(jobs[started])
                    started += 1
                else:
                    pool.collect()
            future = futures.pop(index)
            if isinstance(future.exception(), WorkerDiedError):
                yield if_dead(job)
            elif isinstance(future.exception(), _StateMissingError):
                yield work(job)
            else:
                yield future.result()


class _StateMissingError(Exception):
    """A worker lacks something of its parent's, and so might give another result."""


class _WithParentsState(Generic[J, R]):
    """Work that first gives its process the parent's products and settings, which only a fork would inherit."""

    def __init__(self, work: Callable[[J], R]) -> None:
        self._work = work
        self._restores = [capture() for capture in CAPTURES]
        self._is_complete: bool | None = None

    def __call__(self, job: J) -> R:
        if self._is_complete is None:
            self._is_complete = all(restore() for restore in self._restores)
        if not self._is_complete:
            raise _StateMissingError
        return self._work(job)


class _Worker:
    """The parent's end of a worker. It sends each job in a tuple, and an empty tuple to dismiss the worker."""

    def __init__(self, method: str, work: Callable[[Any], Any]) -> None:
        is_forked = method == "fork"
        # Sent with the first job: a worker that dies while it starts would leave large arguments stuck in their pipe.
        self._unsent = [] if is_forked else [pickle.dumps(dict(os.environ)), pickle.dumps(work)]
        self._may_lack_main_guard = not is_forked  # until it has answered once
        self._connection, other_end = multiprocessing.Pipe()
        with other_end:
            self.process = start_process(method, _serve, other_end, work if is_forked else None)
        self.handles: tuple[Any, ...] = (self._connection, self.process.sentinel)

    def send(self, job: Any) -> None:
        messages = [*self._unsent, pickle.dumps((job,))]
        self._unsent = []
        with contextlib.suppress(OSError):  # `receive` will tell of its death
            for message in messages:
                self._connection.send_bytes(message)

    def dismiss(self) -> None:
        if self.process.is_alive():
            with contextlib.suppress(OSError):
                self._connection.send(())

    def receive(self) -> tuple[Any, BaseException | None]:
        """Return a job's result, and its exception if it has one instead."""
        try:
            answer = self._connection.recv_bytes() if self._connection.poll() else None
        except (EOFError, OSError):
            handle_signals()
            answer = None
        if answer is None:
            self._join()
            return None, WorkerDiedError(self._cause_of_death())
        self._may_lack_main_guard = False
        result, failure = pickle.loads(answer)
        return result, failure

    def close(self) -> None:
        with self._connection:
            self._join()

    def _join(self) -> None:
        try:
            self.process.join(_SECONDS_TO_EXIT)
        finally:
            if self.process.is_alive():
                self.process.kill()
                self.process.join()

    def _cause_of_death(self) -> str:
        status = self.process.exitcode or 0
        if status < 0:
            return f"it was ended by signal {-status}"
        if status == 1 and self._may_lack_main_guard:
            return 'it exited with status 1; a script needs `if __name__ == "__main__":` where workers are not forked'
        return f"it exited with status {status}"


def _serve(connection: Connection, work: Callable[[Any], Any] | None) -> None:
    """In a worker, answer jobs until it is dismissed. One that was not forked is sent its `work` first."""
    os.dup2(2, 1)  # what a step prints must not get among the paths or the JSON
    sys.stdout = sys.stderr
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C means
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # unwinds the job, which removes its temporary files
    if hasattr(os, "register_at_fork"):  # but a step's own children end as usual
        os.register_at_fork(after_in_child=lambda: signal.signal(signal.SIGTERM, signal.SIG_DFL))
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    with contextlib.suppress(KeyboardInterrupt, EOFError, ConnectionError):
        if work is None:
            environment = connection.recv()  # a fork server has that of the time when it was started
            os.environ.clear()
            os.environ.update(environment)
            work = connection.recv()
        while message := connection.recv():
            connection.send_bytes(_answer(work, *message))


def _answer(work: Callable[[Any], Any], job: Any) -> bytes:
    try:
        return pickle.dumps((work(job), None))
    except Exception as failure:
        failure.add_note(f"In the worker:\n{traceback.format_exc()}")
        return pickle.dumps((None, failure))


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
