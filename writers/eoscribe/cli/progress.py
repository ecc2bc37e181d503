"""Progress on stderr, for the commands that go through many files."""

import contextlib
import sys
from collections import deque
from collections.abc import Callable, Iterator
from datetime import timedelta
from time import monotonic

from eoscribe.cli.output import show_message

Advance = Callable[[int, int], None]  # takes how many are done, and the total

_LONG_RUN = 10  # seconds, after which the time remaining is shown
_LONGEST_SILENCE = 60  # seconds between the lines of a log
_MARKS = 60  # a second or more apart, over which the rate is taken


class TimeRemaining:
    """Estimates from the recent rate. The first second does not count: a run that resumes skips many inputs in it."""

    def __init__(self) -> None:
        self._began = monotonic()
        self._marks: deque[tuple[float, int]] = deque(maxlen=_MARKS)

    def text(self, count: int, total: int) -> str:
        now = monotonic()
        if not self._marks or now - self._marks[-1][0] >= 1:
            self._marks.append((now, count))
        then, count_then = self._marks[min(1, len(self._marks) - 1)]
        if now - self._began < _LONG_RUN or count in (count_then, total):
            return ""
        seconds = (total - count) * (now - then) / (count - count_then)
        return f"about {timedelta(seconds=round(seconds))} left"


def progress(doing: str, *, is_shown: bool = True) -> contextlib.AbstractContextManager[Advance]:
    """Give a function that shows progress: a bar in a terminal, and a line for each twentieth or minute in a log."""
    if not is_shown:
        return contextlib.nullcontext(lambda count, total: None)
    return _bar(doing) if sys.stderr.isatty() else _log()


@contextlib.contextmanager
def _log() -> Iterator[Advance]:
    remaining = TimeRemaining()
    shown_at = monotonic()

    def advance(count: int, total: int) -> None:
        nonlocal shown_at
        left = remaining.text(count, total)
        ends_a_twentieth = count * 20 // total > (count - 1) * 20 // total
        if ends_a_twentieth or monotonic() - shown_at >= _LONGEST_SILENCE:
            show_message(f"{count}/{total}, {left}" if left else f"{count}/{total}")
            shown_at = monotonic()

    yield advance


@contextlib.contextmanager
def _bar(doing: str) -> Iterator[Advance]:
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress

    remaining = TimeRemaining()
    columns = ("{task.description}", BarColumn(), MofNCompleteColumn(), "{task.fields[left]}")
    # No refresh thread: workers are forked meanwhile.
    bar = Progress(*columns, console=Console(stderr=True), auto_refresh=False, redirect_stdout=sys.stdout.isatty())
    with bar:
        task = bar.add_task(doing, total=None, left="")

        def advance(count: int, total: int) -> None:
            bar.update(task, completed=count, total=total, left=remaining.text(count, total), refresh=True)

        yield advance
