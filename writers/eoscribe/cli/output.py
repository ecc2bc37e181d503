"""Printing. Text from users and files is escaped here, so it stays text in any terminal."""

import json
import os
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from eoscribe.common.errors import ProductError
from eoscribe.common.findings import Finding
from eoscribe.common.json_data import as_json_data
from eoscribe.common.messages import printable
from eoscribe.files.urls import URL_START, PathOrUrl, Url


def as_argument(text: str) -> str:
    """Return a file's argument such that it can be printed: a URL without its credentials."""
    return Url(text) if URL_START.match(text) else text


def show(text: str = "") -> None:
    """Print lines of a report on stdout."""
    print(_escaped(text))


def show_message(text: str) -> None:
    """Print a message on stderr."""
    print(_escaped(text), file=sys.stderr)


def show_error(failure: object, about: object = None) -> None:
    """Print an error on stderr, with any advice spelt as command-line options."""
    if isinstance(failure, ProductError):
        failure = failure._for_command_line()
    show_message(f"error: {failure}" if about is None else f"error: {printable(str(about))}: {failure}")


def show_warning(finding: Finding) -> None:
    show_message(printable(f"warning: {finding}"))


def show_path(path: PathOrUrl) -> None:
    """Print a written file's path. A pipe gets its exact bytes, for the next program to open."""
    if sys.stdout.isatty() or not hasattr(sys.stdout, "buffer"):
        print(printable(str(path)), flush=True)
    else:
        try:
            sys.stdout.flush()
            sys.stdout.buffer.write(os.fsencode(path) + b"\n")
            sys.stdout.buffer.flush()
        except BrokenPipeError:  # nobody reads on, but the files are still wanted
            abandon_stdout()


def abandon_stdout() -> None:
    """Send the rest of stdout nowhere, once its reader has gone."""
    with Path(os.devnull).open("wb") as nowhere:
        os.dup2(nowhere.fileno(), sys.stdout.fileno())


def show_json(data: Any) -> None:
    print(json.dumps(as_json_data(data), indent=2, allow_nan=False))


def show_table(rows: Iterable[Sequence[Any]], headings: Sequence[str] = ()) -> None:
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    rows = list(rows)
    table = Table(box=None, show_header=bool(headings), pad_edge=False, header_style="bold")
    for heading in headings or [""] * len(rows[0] if rows else ()):
        table.add_column(heading, overflow="fold")
    for row in rows:
        table.add_row(*(Text(printable(cell(value))) for value in row))
    if sys.stdout.isatty():
        Console().print(table)
        return
    console = Console(width=10_000)  # a pipe gets each row on one line
    with console.capture() as captured:
        console.print(table)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()))


def cell(value: Any) -> str:
    """Return a value as the text of a table cell."""
    if isinstance(value, list):
        return ", ".join(map(cell, value))
    if isinstance(value, float):
        return f"{value:.10g}"
    return "" if value is None else str(value)


def _escaped(text: str) -> str:
    """Escape text for a terminal, except its newlines. Those from outside were escaped when the message was made."""
    return "\n".join(map(printable, text.split("\n")))
