"""Progress on stderr, for the commands that go through many files."""

import contextlib
import sys
from collections import deque
from collections.abc import Callable, Iterator
from datetime import timedelta
from time import monotonic

from eoscribe.cli.output import show_message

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


@contextlib.contextmanager
def progress(doing: str) -> Iterator[Callable[[int, int], None]]:
    """Yield a function that shows progress: a bar in a terminal, and a line for each twentieth or minute in a log."""
    remaining = TimeRemaining()
    if not sys.stderr.isatty():
        shown_at = monotonic()

        def log(count: int, total: int) -> None:
            nonlocal shown_at
            left = remaining.text(count, total)
            if count * 20 // total > (count - 1) * 20 // total or monotonic() - shown_at >= _LONGEST_SILENCE:
                show_message(f"{count}/{total}, {left}" if left else f"{count}/{total}")
                shown_at = monotonic()

        yield log
        return
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress

    # No refresh thread: workers are forked meanwhile.
    columns = ("{task.description}", BarColumn(), MofNCompleteColumn(), "{task.fields[left]}")
    with Progress(
        *columns, console=Console(stderr=True), auto_refresh=False, redirect_stdout=sys.stdout.isatty()
    ) as bar:
        task = bar.add_task(doing, total=None, left="")
        yield lambda count, total: bar.update(
            task, completed=count, total=total, left=remaining.text(count, total), refresh=True
        )
