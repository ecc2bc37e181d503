"""The one door to the C libraries: netcdf-c, HDF5 and ecCodes. It owns their locks, and the fork hooks.

The order is: the gate, then HDF5's locks, then that of ecCodes. HDF5's locks are ours, h5py's and xarray's, since
netcdf-c and h5py may share one HDF5. The host takes the last two in orders of its own, so we never wait long for one
of them while we hold another.
"""

import contextlib
import math
import os
import sys
import threading
import time
import traceback
from collections.abc import Iterator
from contextlib import AbstractContextManager
from typing import Any

from eoscribe.parallel import signals

THREAD_NAME = "eoscribe"

_PATIENCE = 0.01  # seconds that we wait for one lock while holding another
_PATIENCE_OF_A_FORK = 5.0  # seconds, for xarray's locks: the thread that forks may be their holder


class _Gate:
    """Any number of threads may be `inside` at once, unless one has `closed` it."""

    def __init__(self) -> None:
        self._entrance = threading.RLock()
        self._inside: set[int] = set()

    @contextlib.contextmanager
    def inside(self) -> Iterator[None]:
        thread = threading.get_ident()
        if thread in self._inside:
            yield
            return
        try:
            with self._entrance:
                self._inside.add(thread)
            yield
        finally:
            self._inside.discard(thread)

    @contextlib.contextmanager
    def closed(self, *, interruptible: bool = True) -> Iterator[None]:
        while not self._entrance.acquire(timeout=_PATIENCE):
            _while_waiting(interruptible)
        try:
            while self._inside - {threading.get_ident()}:
                time.sleep(0.0002)
                _while_waiting(interruptible)
            yield
        finally:
            self._entrance.release()


class _Hdf5Locks:
    """Our lock, with h5py's and xarray's if those are loaded. A thread may take them again."""

    def __init__(self) -> None:
        self._own = threading.Lock()
        self._holder: int | None = None
        self.abandoned: list[Any] = []  # in a forked child, the locks that a thread of the parent had

    @contextlib.contextmanager
    def held(self, *, interruptible: bool = True, patience: float = math.inf) -> Iterator[None]:
        """Take all the locks, or let go of them and try again. After `patience` seconds, do without xarray's."""
        if self._holder == threading.get_ident():
            yield
            return
        give_up = time.monotonic() + patience
        while True:
            theirs = [] if time.monotonic() > give_up else self._xarrays()
            with contextlib.ExitStack() as taken:
                taken.enter_context(_h5py_lock() or contextlib.nullcontext())
                busy = self._take([self._own, *theirs], taken)
                if busy is None:
                    self._holder = threading.get_ident()
                    taken.callback(setattr, self, "_holder", None)
                    yield
                    return
            if busy.acquire(timeout=_PATIENCE):
                busy.release()
            _while_waiting(interruptible)

    def _take(self, locks: list[Any], taken: contextlib.ExitStack) -> Any:
        """Take each lock, and return the first that is busy, if any."""
        for lock in locks:
            if not lock.acquire(blocking=False):
                if lock is not self._own and _is_only_thread():
                    continue  # our caller has it
                if not lock.acquire(timeout=_PATIENCE):
                    return lock
            taken.callback(lock.release)
        return None

    def _xarrays(self) -> list[Any]:
        return [lock for lock in _xarray_locks() if lock not in self.abandoned]


def _h5py_lock() -> Any:
    return getattr(sys.modules.get("h5py._objects"), "phil", None)


def _xarray_locks() -> list[Any]:
    module = sys.modules.get("xarray.backends.locks")
    return [getattr(module, name) for name in ("NETCDFC_LOCK", "HDF5_LOCK") if hasattr(module, name)]


def _is_only_thread() -> bool:
    """Return whether the host has no other thread than this one."""
    others = (thread for thread in threading.enumerate() if thread is not threading.current_thread())
    return all(thread.name == THREAD_NAME for thread in others)


def _while_waiting(interruptible: bool) -> None:
    if interruptible:
        signals.handle_signals()


_gate = _Gate()
_hdf5 = _Hdf5Locks()
_eccodes = threading.RLock()


@contextlib.contextmanager
def hdf5_calls(*, interruptible: bool = True) -> Iterator[None]:
    """Call h5py in this block, and let go of its objects there too. Import it first.

    The wait for the locks is `interruptible`, unless the block has to run in order to clean up.
    """
    with signals.WatchingSignals(hold=True), _hdf5.held(interruptible=interruptible), _dropping_objects():
        yield


@contextlib.contextmanager
def netcdf_calls() -> Iterator[None]:
    """Call netCDF4 in this block. None of our threads runs meanwhile.

    The garbage collector runs on any thread, and takes no lock when it closes a dataset that the host has left open.
    """
    with signals.WatchingSignals(hold=True), _gate.closed(), _hdf5.held(), _dropping_objects():
        yield


@contextlib.contextmanager
def _dropping_objects() -> Iterator[None]:
    """The frames of a traceback would keep the library's objects, and release them later without a lock."""
    try:
        yield
    except BaseException as failure:
        for each in filter(None, (failure, failure.__cause__, failure.__context__)):
            traceback.clear_frames(each.__traceback__)
        raise


def eccodes_calls(*, in_parallel: bool = False) -> AbstractContextManager[Any]:
    """Call ecCodes in this block. Calls `in_parallel` must share no handle, in a library that is built for threads."""
    return _gate.inside() if in_parallel else _eccodes


def calls_to(array: object) -> AbstractContextManager[None]:
    """Use a user's array in this block. Any attribute of one from netCDF4 or h5py may be a call to its library."""
    package = type(array).__module__.partition(".")[0]
    if package == "netCDF4":
        return netcdf_calls()
    return hdf5_calls() if package in ("h5py", "h5netcdf") else contextlib.nullcontext()


def job_of_our_thread() -> AbstractContextManager[None]:
    """Do a job in this block, on a thread of ours. It waits while netcdf-c runs, and must not call that."""
    return _gate.inside()


# A fork waits until no library is in mid-call, so that the child can use them all.
_forking = threading.local()


def _before_fork() -> None:
    _forking.signals = signals.WatchingSignals(hold=True)
    _forking.signals.__enter__()
    _forking.locks = contextlib.ExitStack()
    # h5py's own hook may have run already. Whoever we have to wait for may need its lock.
    h5py_lock = _h5py_lock()
    is_lent = h5py_lock is not None and h5py_lock._is_owned()
    if is_lent:
        h5py_lock.release()
    try:
        _forking.locks.enter_context(_gate.closed(interruptible=False))
        _forking.locks.enter_context(_hdf5.held(interruptible=False, patience=_PATIENCE_OF_A_FORK))
        _forking.locks.enter_context(_eccodes)
    finally:
        if is_lent:
            h5py_lock.acquire()


def _release_after_fork() -> None:
    getattr(_forking, "locks", contextlib.ExitStack()).close()


def _after_fork_in_parent() -> None:
    _release_after_fork()
    if "signals" in vars(_forking):
        vars(_forking).pop("signals").exit_from_fork_hook()


def _after_fork_in_child() -> None:
    _release_after_fork()
    _hdf5.abandoned = [lock for lock in _xarray_locks() if lock.locked()]
    signals.forget_watch()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_before_fork, after_in_parent=_after_fork_in_parent, after_in_child=_after_fork_in_child)
