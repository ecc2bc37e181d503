"""The exceptions of the program that eoscribe runs in.

A signal handler raises in whatever code is running, so an alarm's `TimeoutError` can turn up where an `OSError` of
the file system is expected. Whatever catches so broadly asks here first.
"""

import contextlib
import functools
import inspect
import itertools
import signal
import traceback
from collections.abc import Callable, Iterator
from types import CodeType, FrameType


def run_handler(handler: Callable[[int, FrameType | None], object], number: int, frame: FrameType | None) -> None:
    """Call a signal handler of the host's, so that what it raises is known as the host's."""
    handler(number, frame)


def reraise_if_hosts(cause: BaseException) -> None:
    """Raise an exception again if it came from a signal handler."""
    handlers = {_code_of(signal.getsignal(number)) for number in signal.valid_signals()}
    handlers.add(run_handler.__code__)
    frames = [frame for frame, _ in traceback.walk_tb(cause.__traceback__)]
    for caller, frame in itertools.pairwise(frames):
        # A handler may have uninstalled itself. Then it shows by its argument, which is the frame that it interrupted.
        if frame.f_code in handlers or any(value is caller for value in _arguments(frame)):
            raise cause


@contextlib.contextmanager
def ignoring(*kinds: type[Exception]) -> Iterator[None]:
    """Like `contextlib.suppress`, but an exception from a signal handler passes."""
    try:
        yield
    except kinds as cause:
        reraise_if_hosts(cause)


def _code_of(handler: object) -> CodeType | None:
    while isinstance(handler, functools.partial):
        handler = handler.func
    if callable(handler) and not inspect.isroutine(handler):
        handler = type(handler).__call__
    return getattr(handler, "__code__", None)


def _arguments(frame: FrameType) -> list[object]:
    names = frame.f_code.co_varnames[: frame.f_code.co_argcount]
    return [frame.f_locals.get(name) for name in names]
