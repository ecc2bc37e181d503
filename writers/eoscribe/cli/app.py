"""The application, and the options that come before a command.

Most of the package needs numpy, which `--help` must not wait for. So the functions here import what they use.
"""

import io
import sys
from pathlib import Path
from typing import Annotated

import typer

import eoscribe
from eoscribe.cli.commands import OWN_PROCESS, LazyCommands

app = typer.Typer(
    cls=LazyCommands,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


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
    from eoscribe.cli.status import UNUSABLE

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
        from eoscribe.cli.status import FAILED

        abandon_stdout()
        if not isinstance(failure, BrokenPipeError):
            show_error(failure)
        sys.exit(FAILED)
