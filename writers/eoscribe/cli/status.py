"""Exit statuses, and how an error becomes one."""

import functools
from collections.abc import Callable
from typing import Any

import typer

from eoscribe.cli.output import show_error, show_warning
from eoscribe.common.errors import EoscribeError, ProductError, WriteError
from eoscribe.common.reporting import redirect_warnings

FAILED = 1
UNUSABLE = 2


def status_of(failure: EoscribeError) -> int:
    return FAILED if isinstance(failure, ProductError | WriteError) else UNUSABLE


def overall_status(failures: list[int], *, any_written: bool) -> int:
    """Return the status of a command that writes many files, from those of its failures."""
    return FAILED if failures and any_written else max(failures, default=0)


def with_exit_status(function: Callable[..., int | None]) -> Callable[..., None]:
    """Wrap a command that returns its status. Our errors and warnings go to stderr, without a traceback."""

    @functools.wraps(function)
    def run(**arguments: Any) -> None:
        try:
            with redirect_warnings(show_warning):
                status = function(**arguments)
        except EoscribeError as failure:
            show_error(failure)
            status = status_of(failure)
        raise typer.Exit(status or 0)

    return run
