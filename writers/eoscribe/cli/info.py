"""The `info` command."""

from typing import Any

import eoscribe
from eoscribe.cli import options
from eoscribe.cli.output import as_argument, cell, show, show_json, show_table
from eoscribe.operations.describe import summarise


def info(file: options.File, as_json: options.AsJson = False) -> None:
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
    _show_items("header", summary["header"])
    if summary["derived"]:
        _show_items("derived", summary["derived"])
    show_table(map(_variable_row, summary["variables"]), ("variable", "present", "min", "max", "units"))


def _show_items(heading: str, items: dict[str, Any]) -> None:
    show_table([(key, value) for key, value in items.items() if cell(value)], (heading, "value"))
    show()


def _variable_row(variable: dict[str, Any]) -> list[Any]:
    present = variable["present"] / variable["count"]
    return [variable["field"], f"{present:.1%}", variable["min"], variable["max"], variable["units"]]
