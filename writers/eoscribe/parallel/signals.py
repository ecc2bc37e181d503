"""Making sure that an exception from the host's signal handler, such as a time limit or Ctrl-C, reaches the host.

A handler raises in whatever code is running. There its exception can be taken for a failure of the file system, or be
dropped, as by `os.path.isdir`, numpy or a destructor. So during a call we stand in for the handlers, note what they
raise, and raise that again if it went astray. While a C library runs, the handlers wait.
"""

import os
import signal
import threading
from collections.abc import Callable
from types import FrameType
from typing import Any, TypeVar

import attrs

from eoscribe.common import reporting

T = TypeVar("T")

_NUMBERS: list[int] = [number for number in signal.valid_signals() if isinstance(number, signal.Signals)]
_SOON = 0.01  # seconds
_MODULES_THAT_MUST_FINISH = (__name__, reporting.__name__)


@attrs.define
class _Watch:
    """What has happened since the main thread entered its outermost call.

    `waiting` has the signals that came while it `is_holding` the handlers back. `raised` is what a handler raised last.
    """

    stand_ins: dict[int, "_StandIn"] = attrs.Factory(dict)
    waiting: dict[int, FrameType | None] = attrs.Factory(dict)
    raised: BaseException | None = None
    is_holding: bool = True


_watch: _Watch | None = None


class _StandIn:
    """Takes the place of a handler. Without a watch it just calls that, so it does no harm if it is left installed."""

    def __init__(self, handler: Callable[[int, FrameType | None], Any]) -> None:
        self.handler = handler

    def __call__(self, number: int, frame: FrameType | None) -> None:
        watch = _watch
        if watch is None or number not in watch.stand_ins:
            self.handler(number, frame)
        elif watch.is_holding or _must_finish(frame):
            watch.waiting[number] = frame
        else:
            _run_handler(watch, number, frame)


class WatchingSignals:
    """Around a call: whatever a handler raises in this block leaves it as it is. With `hold`, the handlers wait.

    Handlers run on the main thread alone, so on any other this does nothing.
    """

    def __init__(self, *, hold: bool = False) -> None:
        self._hold = hold
        self._watch: _Watch | None = None
        self._is_outermost = False
        self._was_holding = False

    def __enter__(self) -> None:
        if not _is_main_thread():
            return
        self._is_outermost = _watch is None
        self._watch = _watch or _start_watch()
        self._was_holding = self._watch.is_holding and not self._is_outermost
        self._watch.is_holding = self._hold or self._was_holding

    def __exit__(self, *_: object) -> None:
        watch = self._watch
        if watch is None or watch is not _watch:  # a fork has ended it
            return
        watch.is_holding = self._was_holding
        if self._is_outermost:
            _end_watch(watch)
        if not self._was_holding:
            _catch_up(watch)

    def exit_from_fork_hook(self) -> None:
        """Python ignores an exception from a fork hook, so the signals that wait are sent again a moment later."""
        if self._watch and self._watch is _watch:
            self._watch.is_holding = self._was_holding
            if self._is_outermost:
                _end_watch(self._watch)
                for number in self._watch.waiting:
                    threading.Timer(_SOON, os.kill, (os.getpid(), number)).start()


def handle_signals() -> None:
    """Run the handlers that wait, and raise what has gone astray. Call it wherever an exception does no harm."""
    if _watch and (_watch.waiting or _watch.raised) and _is_main_thread():
        _catch_up(_watch)


def interruptibly(work: Callable[[], T]) -> T:
    """Do work that may wait for long, such as reading from a network, with the handlers running at once."""
    watch = _watch
    if watch is None or not _is_main_thread():
        return work()
    was_holding = watch.is_holding
    try:
        watch.is_holding = False
        _catch_up(watch)
        return work()
    finally:
        watch.is_holding = was_holding


def forget_watch() -> None:
    """Give a forked child the host's own handlers."""
    if _watch:
        _end_watch(_watch)


def _start_watch() -> _Watch:
    global _watch
    watch = _Watch()
    for number in _NUMBERS:
        handler = signal.getsignal(number)
        if callable(handler):
            watch.stand_ins[number] = handler if isinstance(handler, _StandIn) else _StandIn(handler)
    try:
        _watch = watch
        for number, stand_in in watch.stand_ins.items():
            signal.signal(number, stand_in)
    except BaseException as raised:
        if isinstance(raised, ValueError) and "main thread" in str(raised):
            watch.stand_ins.clear()  # Python is embedded, and this thread has no say in signals
            return watch
        _end_watch(watch)  # a handler has raised before its turn to be replaced
        _catch_up(watch)
        raise
    return watch


def _end_watch(watch: _Watch) -> None:
    """Put the host's handlers back. Until its own is back, a signal waits."""
    global _watch
    watch.is_holding = True
    try:
        _restore_handlers(watch)
    except BaseException as raised:  # from a handler that is back already
        watch.raised = raised
        _restore_handlers(watch)
    finally:
        _watch = None


def _restore_handlers(watch: _Watch) -> None:
    for number, stand_in in watch.stand_ins.items():
        is_in_place = signal.getsignal(number) is stand_in  # a handler may have installed another
        if is_in_place:
            signal.signal(number, stand_in.handler)


def _catch_up(watch: _Watch) -> None:
    """Run every handler that waits, even if one of them raises. Then raise what any handler has raised."""
    try:
        if watch.waiting:
            number = next(iter(watch.waiting))
            _run_handler(watch, number, watch.waiting.pop(number))
    finally:
        if watch.waiting:
            _catch_up(watch)
    if watch.raised:
        raise watch.raised


def _run_handler(watch: _Watch, number: int, frame: FrameType | None) -> None:
    try:
        watch.stand_ins[number].handler(number, frame)
    except BaseException as raised:
        watch.raised = raised
        raise


def _must_finish(frame: FrameType | None) -> bool:
    """Return whether a frame enters or leaves a block of ours. An exception there would leave its settings in force."""
    if _module_of(frame) in _MODULES_THAT_MUST_FINISH:
        return True
    if _module_of(frame) != "contextlib":
        return False
    while frame and _module_of(frame) == "contextlib":
        frame = frame.f_back
    return _module_of(frame).startswith("eoscribe.")


def _module_of(frame: FrameType | None) -> str:
    return str(frame.f_globals.get("__name__")) if frame else ""


def _is_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()
