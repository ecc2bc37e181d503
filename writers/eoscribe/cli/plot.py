"""The `plot` command."""

from pathlib import Path
from typing import Annotated

import typer

import eoscribe
from eoscribe.cli import options
from eoscribe.cli.output import show_path
from eoscribe.plot import plot


def plot_file(
    file: options.File,
    picture: Annotated[Path, typer.Option("-o", "--output", metavar="PNG", help="The picture to write.")],
    overwrite: options.Overwrite = False,
) -> None:
    """Draw a file's quick look. It needs the extra "plot"."""
    show_path(plot(eoscribe.read(file), picture, overwrite=overwrite))
