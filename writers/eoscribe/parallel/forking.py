"""Locks that a forked process cannot inherit in a held state. Those of the C libraries are in `libraries`."""

import os
import threading
from typing import TYPE_CHECKING


class ProcessLock:
    """A lock of which each process has its own. A thread may take it again."""

    def __init__(self) -> None:
        self._by_process: dict[int, threading.RLock] = {}

    def here(self) -> "threading.RLock":
        return self._by_process.setdefault(os.getpid(), threading.RLock())


if TYPE_CHECKING:
    from functools import cached_property as cached_property
else:

    class cached_property:
        """As in functools, but without the lock that all instances share in Python 3.11."""

        def __init__(self, compute):
            self._compute = compute
            self.__doc__ = compute.__doc__

        def __get__(self, instance, owner=None):
            if instance is None:
                return self
            value = self._compute(instance)
            instance.__dict__[self._compute.__name__] = value
            return value
