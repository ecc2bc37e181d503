"""The arguments and options that several commands share."""

from enum import StrEnum
from typing import Annotated

import typer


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
Allow = Annotated[
    list[str] | None,
    typer.Option("--allow", metavar="CODE[:LOCATION]", help="Expect this warning, and leave it out. May be repeated."),
]
Compress = Annotated[bool | None, typer.Option("--compress/--no-compress", help="Override the format's custom.")]
OutOfRange = Annotated[
    Policy,
    typer.Option(
        "--out-of-range",
        metavar="error|keep|fill",
        help="Refuse values outside the valid range, keep them, or store them as missing.",
    ),
]
