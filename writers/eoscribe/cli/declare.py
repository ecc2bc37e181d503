"""The `declare` command."""

from pathlib import Path
from typing import Annotated

import typer

from eoscribe.cli import options
from eoscribe.cli.output import show_message, show_path
from eoscribe.common.errors import UsageError
from eoscribe.common.messages import quoted
from eoscribe.files.atomic import atomic
from eoscribe.files.paths import local_path
from eoscribe.scaffold.declaring import declaration_from


def declare(
    samples: Annotated[
        list[str], typer.Argument(metavar="SAMPLE...", help="NetCDF, HDF5 or CDL files of one product.")
    ],
    id: Annotated[str, typer.Option("--id", metavar="ID", help="For the new product: lower-case words and hyphens.")],
    module: Annotated[Path, typer.Option("-o", "--output", metavar="FILE.py", help="The module to write.")],
    overwrite: options.Overwrite = False,
) -> None:
    """Write a product's declaration from sample files. Use it with `eoscribe --load FILE.py`, or import it."""
    target = local_path(module)
    if target.suffix != ".py":
        raise UsageError(f"a declaration is a Python module, so its name must end in .py, unlike {quoted(str(target))}")
    text, notes = declaration_from(samples, id)
    with atomic(target, overwrite=overwrite, sync=True) as temporary:
        temporary.write_bytes(text.encode())
    for note in notes:
        show_message(f"note: {note}")
    show_path(target)
