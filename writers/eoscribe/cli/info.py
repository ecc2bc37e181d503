"""The `info` command."""

import eoscribe
from eoscribe.cli.app import AsJson, File, command
from eoscribe.cli.output import as_argument, cell, show, show_json, show_table
from eoscribe.operations.describe import summarise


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
