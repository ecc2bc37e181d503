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


def show(*lines: str) -> None:
    """Print lines of a report on stdout. A line break inside one is escaped too."""
    print("\n".join(map(printable, lines)))


def show_message(*lines: str) -> None:
    """Print lines on stderr."""
    print("\n".join(map(printable, lines)), file=sys.stderr)


def show_error(failure: object, about: object = None) -> None:
    """Print an error on stderr, with any advice spelt as command-line options. Its text may have several lines."""
    if isinstance(failure, ProductError):
        failure = failure._for_command_line()
    first, *others = str(failure).split("\n")
    show_message(f"error: {first}" if about is None else f"error: {about}: {first}", *others)


def show_warning(warning: Finding | str, about: object = None) -> None:
    show_message(f"warning: {warning}" if about is None else f"warning: {about}: {warning}")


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
    if rows and not headings:
        headings = [""] * len(rows[0])
    for heading in headings:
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
