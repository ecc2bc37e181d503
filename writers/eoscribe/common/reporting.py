"""Where warnings go: to Python's `warnings`, or to a list. Also the log of files."""

import contextlib
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextvars import ContextVar
from types import FrameType

from eoscribe.common.errors import EoscribeWarning
from eoscribe.common.findings import Finding
from eoscribe.common.messages import printable

_listener: ContextVar[Callable[[Finding], None] | None] = ContextVar("listener", default=None)
_subject: ContextVar[str] = ContextVar("subject", default="")


def warn(finding: Finding) -> None:
    """Issue an `EoscribeWarning`, or hand the finding to the function that `redirect_warnings` names."""
    if listener := _listener.get():
        listener(finding)
        return
    caller = _first_frame_outside()
    # With no registry, Python's default filter does not drop the same finding about the next granule.
    warnings.warn_explicit(
        EoscribeWarning(finding, _subject.get()),
        EoscribeWarning,
        caller.f_code.co_filename,
        caller.f_lineno,
        caller.f_globals.get("__name__", "<string>"),
    )


def warn_once(findings: Iterable[Finding], said: set[str]) -> None:
    """Give the warnings that are not among those `said` before, and add them to those."""
    for finding in findings:
        if str(finding) not in said:
            said.add(str(finding))
            warn(finding)


@contextlib.contextmanager
def collect_findings() -> Iterator[list[Finding]]:
    """Give a list that gets each `Finding` of the `with` block, in place of Python's warnings.

    It collects for this thread or asyncio task alone. The findings of a refusal are in the `ProductError`.
    """
    findings: list[Finding] = []
    with redirect_warnings(findings.append):
        yield findings


@contextlib.contextmanager
def redirect_warnings(listener: Callable[[Finding], None]) -> Iterator[None]:
    """Send this thread's warnings to a function. `warnings.catch_warnings` would take every thread's."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


@contextlib.contextmanager
def warnings_about(file: object) -> Iterator[None]:
    """Let the warnings of this block name a file."""
    token = _subject.set(str(file))
    try:
        yield
    finally:
        _subject.reset(token)


def log_file(action: str, path: object, product: str = "") -> None:
    """Log at INFO that a file was read or written. A program that has not imported logging has no handler."""
    if logging := sys.modules.get("logging"):
        suffix = f" ({product})" if product else ""
        logging.getLogger("eoscribe").info("%s %s%s", action, printable(str(path)), suffix)


def _first_frame_outside() -> FrameType:
    """Return the user's line that called into this package."""
    frame = sys._getframe(1)
    while frame.f_back and _is_ours(frame):
        frame = frame.f_back
    return frame


def _is_ours(frame: FrameType) -> bool:
    """Return whether a frame is eoscribe's, or one of attrs or contextlib, which run between ours."""
    package = frame.f_globals.get("__name__", "").partition(".")[0]
    return package in ("eoscribe", "attr", "contextlib") or frame.f_code.co_filename.startswith("<attrs generated")
