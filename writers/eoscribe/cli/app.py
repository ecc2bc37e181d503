"""The application, the options that commands share, and how errors become an exit status.

Most of the package needs numpy, which `--help` must not wait for. So the functions here import what they use.
"""

import functools
import io
import sys
from collections.abc import Callable
from enum import StrEnum
from pathlib import Path
from typing import Annotated, ParamSpec

import typer

import eoscribe
from eoscribe.cli.commands import FUNCTIONS, OWN_PROCESS, LazyCommands

Arguments = ParamSpec("Arguments")

FAILED = 1
UNUSABLE = 2

app = typer.Typer(
    cls=LazyCommands,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


class Policy(StrEnum):
    ERROR = "error"
    KEEP = "keep"
    FILL = "fill"


ProductId = Annotated[str, typer.Argument(metavar="ID", help="A product id, as `eoscribe list` shows.")]
File = Annotated[str, typer.Argument(metavar="FILE")]
Files = Annotated[list[str], typer.Argument(metavar="FILE...", help="Files, directories or URLs.")]
Directory = Annotated[
    str, typer.Option("-o", "--output", metavar="DIR", help="A directory, made if need be, or a URL.")
]
Jobs = Annotated[int | None, typer.Option("--jobs", "-j", metavar="N", min=1, help="Processes; one a core by default.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace a file of the same name.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Target = Annotated[str | None, typer.Option("--to", metavar="ID", help="The product to convert to.")]
Strict = Annotated[bool, typer.Option("--strict", help="Run every check of validate, and refuse on a warning too.")]
AllowOption = Annotated[
    list[str] | None,
    typer.Option("--allow", metavar="CODE[:LOCATION]", help="Expect this warning, and leave it out. May be repeated."),
]
Compress = Annotated[bool | None, typer.Option("--compress/--no-compress", help="Override the format's custom.")]
OutOfRangeOption = Annotated[
    Policy,
    typer.Option(
        "--out-of-range",
        metavar="error|keep|fill",
        help="Refuse values outside the valid range, keep them, or store them as missing.",
    ),
]


def status_of(failure: "eoscribe.EoscribeError") -> int:
    return FAILED if isinstance(failure, eoscribe.ProductError | eoscribe.WriteError) else UNUSABLE


def overall_status(failures: list[int], *, any_written: bool) -> int:
    """Return the status of a command that writes many files, from those of its failures."""
    return FAILED if failures and any_written else max(failures, default=0)


def command(name: str) -> Callable[[Callable[Arguments, int | None]], Callable[Arguments, None]]:
    """Add a command that returns its exit status. Our errors and warnings go to stderr, without a traceback."""
    from eoscribe.cli.output import show_error, show_warning
    from eoscribe.common.reporting import redirect_warnings

    def add(function: Callable[Arguments, int | None]) -> Callable[Arguments, None]:
        @functools.wraps(function)
        def run(*args: Arguments.args, **kwargs: Arguments.kwargs) -> None:
            try:
                with redirect_warnings(show_warning):
                    status = function(*args, **kwargs)
            except eoscribe.EoscribeError as failure:
                show_error(failure)
                status = status_of(failure)
            raise typer.Exit(status or 0)

        FUNCTIONS[name] = run
        return run

    return add


def _show_version(asked: bool) -> None:
    if asked:
        print(f"eoscribe {eoscribe.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
    load: Annotated[
        list[Path] | None, typer.Option(metavar="FILE.py", help="Run a module that declares products. May be repeated.")
    ] = None,
) -> None:
    """Write, read and validate satellite products.

    Exit status: 0 fine; 1 errors found, files differ or some inputs failed; 2 bad usage or unreadable input.
    """
    from eoscribe import catalog
    from eoscribe.cli.output import show_error

    try:
        for path in load or ():
            catalog.load_file(path)
    except eoscribe.EoscribeError as failure:
        show_error(failure)
        raise typer.Exit(UNUSABLE) from None


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # an ASCII terminal must not stop a report
    try:
        try:
            app(prog_name="eoscribe", obj=OWN_PROCESS)
        finally:
            sys.stdout.flush()
    except OSError as failure:  # files have errors of their own, so this is the output's
        from eoscribe.cli.output import abandon_stdout, show_error

        abandon_stdout()
        if not isinstance(failure, BrokenPipeError):
            show_error(failure)
        sys.exit(FAILED)
