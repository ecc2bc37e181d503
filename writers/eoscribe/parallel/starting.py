"""How a worker process is started.

On Linux it is forked, so a step may be a lambda or hold anything at all, and a script needs no `__main__` guard.
loky would spare the care about locks below, but has to pickle the step and import everything anew.
"""

import contextlib
import importlib
import multiprocessing
import sys
import threading
import time
from collections.abc import Callable, Iterator
from multiprocessing.process import BaseProcess
from typing import Any

_LONGEST_IMPORT = 3.0  # seconds that a fork waits for another thread's import


def start_method() -> str:
    """Return the start method that the program has set, or else ours. Asking does not set one."""
    if chosen := multiprocessing.get_start_method(allow_none=True):
        return chosen
    return "fork" if sys.platform == "linux" else "spawn"


def is_forking() -> bool:
    return start_method() == "fork"


def start_process(method: str, target: Callable[..., None], *arguments: Any) -> BaseProcess:
    """Start a process that Python ends when this one exits."""
    context: Any = multiprocessing.get_context(method)
    process: BaseProcess = context.Process(target=_begin, args=(method, target, arguments), daemon=True)
    if method == "fork":
        _wait_for_imports()
    with _start_method_kept(method), _children_allowed():
        process.start()
    return process


def _begin(method: str, target: Callable[..., None], arguments: tuple[Any, ...]) -> None:
    multiprocessing.current_process().daemon = False  # so that a step may start processes of its own
    if method == "fork":
        _forget_unfinished_imports()
    target(*arguments)


@contextlib.contextmanager
def _start_method_kept(method: str) -> Iterator[None]:
    """Spawning a process sets the default start method, after which the program could not choose its own."""
    is_unset = multiprocessing.get_start_method(allow_none=True) is None
    try:
        yield
    finally:
        if is_unset and method != "fork":
            multiprocessing.set_start_method(None, force=True)


@contextlib.contextmanager
def _children_allowed() -> Iterator[None]:
    """Let a daemon, such as a worker of multiprocessing.Pool, start a child. Ours are safe, since they exit with it.

    multiprocessing has no option for that, and `os.fork` alone would skip the hooks that a step's queues rely on.
    """
    own = multiprocessing.current_process()
    if not own.daemon:
        yield
        return
    own.daemon = False
    try:
        yield
    finally:
        own.daemon = True


def _wait_for_imports() -> None:
    deadline = time.monotonic() + _LONGEST_IMPORT
    while _imports_of_other_threads() and time.monotonic() < deadline:
        time.sleep(0.01)


def _forget_unfinished_imports() -> None:
    """No thread is here to finish them, so they must start again."""
    for name in _imports_of_other_threads():
        sys.modules.pop(name, None)
    _module_locks().clear()


def _imports_of_other_threads() -> list[str]:
    owners = {name: getattr(reference(), "owner", None) for name, reference in _module_locks().copy().items()}
    return [name for name, owner in owners.items() if owner not in (None, threading.get_ident())]


def _module_locks() -> dict[str, Any]:
    """Return importlib's lock for each module that is being imported, or none if Python has moved them.

    A child inherits them as held, and would wait for ever to import such a module. Python resets only its global
    import lock after a fork, and has no public way to list these or to release them.
    """
    locks: dict[str, Any] = getattr(getattr(importlib, "_bootstrap", None), "_module_locks", {})
    return locks
