"""Locks that a forked process cannot inherit in a held state."""

import contextlib
import os
import threading
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any


def around_fork(before: Callable[[], Any], after: Callable[[], Any]) -> None:
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(before=before, after_in_parent=after, after_in_child=after)


def library_lock() -> "threading.RLock":
    """Return a lock for the calls to a C library. A fork waits for it, so no child finds the library in mid-call."""
    lock = threading.RLock()
    around_fork(lock.acquire, lock.release)
    return lock


class ForkGate:
    """Any number of threads may be `inside` at once. A fork waits until none is."""

    def __init__(self) -> None:
        self._door, self._count, self._nobody_inside = threading.Lock(), threading.Lock(), threading.Lock()
        self._inside = 0
        around_fork(self._close, self._open)

    @contextlib.contextmanager
    def inside(self) -> Iterator[None]:
        with self._door, self._count:
            self._inside += 1
            if self._inside == 1:
                self._nobody_inside.acquire()
        try:
            yield
        finally:
            with self._count:
                self._inside -= 1
                if not self._inside:
                    self._nobody_inside.release()

    def _close(self) -> None:
        for lock in (self._door, self._nobody_inside, self._count):
            lock.acquire()

    def _open(self) -> None:
        for lock in (self._count, self._nobody_inside, self._door):
            lock.release()


if TYPE_CHECKING:
    from functools import cached_property as cached_property
else:

    class cached_property:
        """As in functools, but without the lock that all instances share in Python 3.11."""

        def __init__(self, compute):
            self._compute, self.__doc__ = compute, compute.__doc__

        def __get__(self, instance, owner=None):
            if instance is None:
                return self
            value = instance.__dict__[self._compute.__name__] = self._compute(instance)
            return value
