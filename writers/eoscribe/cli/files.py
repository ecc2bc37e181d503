"""The commands that describe files: `info` and `stac`."""

import json
from typing import Annotated

import typer

import eoscribe
from eoscribe.cli.app import FAILED, UNUSABLE, AsJson, command
from eoscribe.cli.output import as_argument, cell, show, show_error, show_json, show_table
from eoscribe.files.listing import files_in
from eoscribe.operations.describe import summarise
from eoscribe.operations.directories import is_unrelated_file

File = Annotated[str, typer.Argument(metavar="FILE")]


@command("info")
def info(file: File, as_json: AsJson = False) -> None:
    """Summarise a file: its product, coverage, header and variables."""
    file = as_argument(file)
    summary = summarise(eoscribe.read(file))
    if as_json:
        show_json({"path": file} | summary)
        return
    facts = [
        ("file", file),
        ("product", f"{summary['id']} ({summary['title']})"),
        ("time", " to ".join(summary["time"] or ())),
        ("area", [f"{edge} {degrees:.2f}" for edge, degrees in (summary["bounding_box"] or {}).items()]),
        ("dimensions", [f"{name}={size}" for name, size in summary["dimensions"].items()]),
        ("extras", summary["extras"]),
    ]
    show_table(fact for fact in facts if fact[1])
    show()
    show_table(((key, value) for key, value in summary["header"].items() if cell(value)), ("header", "value"))
    show()
    if summary["derived"]:
        show_table(((key, value) for key, value in summary["derived"].items() if cell(value)), ("derived", "value"))
        show()
    rows = (
        (v["field"], f"{v['present'] / v['count']:.1%}", v["min"], v["max"], v["units"]) for v in summary["variables"]
    )
    show_table(rows, ("variable", "present", "min", "max", "units"))


@command("stac")
def stac(files: Annotated[list[str], typer.Argument(metavar="FILE...", help="Files, directories or URLs.")]) -> int:
    """Print a STAC item for each product, as one line of JSON. It needs the extra "stac"."""
    items = 0
    failures = 0
    for file in files_in(files):
        try:
            print(json.dumps(eoscribe.stac_item(file.place)))
            items += 1
        except (eoscribe.ReadError, eoscribe.UsageError) as failure:
            if not is_unrelated_file(file, getattr(failure, "code", "")):
                show_error(failure)
                failures += 1
    if not failures:
        return 0
    return FAILED if items else UNUSABLE
