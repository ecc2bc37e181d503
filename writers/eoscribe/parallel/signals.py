"""Holding the host's signal handlers back while a C library runs.

h5py calls Python code from HDF5 and from its destructors. An exception that a handler raises there, such as
KeyboardInterrupt, is lost or turns into a failure of the library. So the handlers run a moment later, from our code.
"""

import contextlib
import os
import signal
import threading
from collections.abc import Callable, Iterator
from types import FrameType
from typing import Any, TypeVar

from eoscribe.common.host import run_handler

T = TypeVar("T")

_NUMBERS = [number for number in signal.valid_signals() if isinstance(number, signal.Signals)]
_SOON = 0.01  # seconds

_is_holding = False
_stand_ins: dict[int, "_StandIn"] = {}
_waiting: list[tuple["_StandIn", int, FrameType | None]] = []


class _StandIn:
    """Takes the place of a handler. Outside a hold it just calls that, so it does no harm if it is left installed."""

    def __init__(self, handler: Callable[[int, FrameType | None], Any]) -> None:
        self.handler = handler

    def __call__(self, number: int, frame: FrameType | None) -> None:
        if not _is_holding:
            run_handler(self.handler, number, frame)
        elif all(waiting != number for _, waiting, _ in _waiting):
            _waiting.append((self, number, frame))


@contextlib.contextmanager
def signals_held() -> Iterator[None]:
    """Run the handlers of the signals that arrive in this block when it ends. Only the main thread has any to hold."""
    if not hold_signals():
        yield
        return
    try:
        yield
    finally:
        release_signals()
        handle_waiting_signals()


def hold_signals() -> bool:
    """Start a hold, and return whether the caller has to end it."""
    global _is_holding
    if not _is_main_thread() or _stand_ins:
        return False
    try:
        for number in _NUMBERS:
            handler = signal.getsignal(number)
            if callable(handler):
                _stand_ins[number] = handler if isinstance(handler, _StandIn) else _StandIn(handler)
                signal.signal(number, _stand_ins[number])
    except BaseException:
        release_signals()
        raise
    _is_holding = bool(_stand_ins)
    return _is_holding


def release_signals() -> None:
    """Give the host its handlers back. The signals that wait go on waiting."""
    global _is_holding
    try:
        for number, stand_in in _stand_ins.items():
            is_in_place = signal.getsignal(number) is stand_in  # a handler may have installed another
            if is_in_place:
                signal.signal(number, stand_in.handler)
    finally:
        _is_holding = False
        _stand_ins.clear()


def handle_waiting_signals() -> None:
    """Run the handlers that wait. A long hold calls this wherever an exception does no harm."""
    if _waiting and _is_main_thread():
        stand_in, number, frame = _waiting.pop(0)
        try:
            run_handler(stand_in.handler, number, frame)
        finally:
            handle_waiting_signals()


def interruptibly(work: Callable[[], T]) -> T:
    """Do work that may wait for long, such as reading from a network, with the handlers running at once."""
    global _is_holding
    if not _is_holding or not _is_main_thread():
        return work()
    try:
        _is_holding = False
        handle_waiting_signals()
        return work()
    finally:
        _is_holding = True


def send_waiting_signals_again() -> None:
    """Let the waiting signals arrive a moment later. Python ignores an exception from within a fork hook."""
    while _waiting:
        _, number, _ = _waiting.pop(0)
        threading.Timer(_SOON, os.kill, (os.getpid(), number)).start()


def forget_signals() -> None:
    """End the parent's hold in a forked child."""
    release_signals()
    _waiting.clear()


def _is_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()
