"""The `diff` command."""

import os
from pathlib import Path
from typing import Annotated, Any

import attrs
import typer

import eoscribe
from eoscribe.cli import options
from eoscribe.cli.output import show, show_json, show_message, show_table
from eoscribe.cli.progress import progress
from eoscribe.cli.status import FAILED
from eoscribe.common.messages import counted, quoted
from eoscribe.files.atomic import exists_error
from eoscribe.files.paths import path_or_url
from eoscribe.operations.diff import allowance_of, are_directories, compare_directories, compare_files, differences_in
from eoscribe.operations.diff_tables import totals, write_csv
from eoscribe.operations.differences import Diff, Difference
from eoscribe.operations.pairing import Pairing, paired
from eoscribe.plot import picture_path, plot_bias


def diff(
    a: Annotated[str, typer.Argument(metavar="A")],
    b: Annotated[str, typer.Argument(metavar="B")],
    steps: Annotated[float, typer.Option(metavar="N", min=0, help="Packing steps by which values may differ.")] = 0.5,
    as_json: options.AsJson = False,
    tolerance: Annotated[
        list[str] | None, typer.Option(metavar="FIELD=X", help="By how much a field may differ, in its units.")
    ] = None,
    ignore: Annotated[
        list[str] | None, typer.Option(metavar="FIELD", help="A field, or header.name, to leave out.")
    ] = None,
    jobs: options.Jobs = None,
    table: Annotated[
        Path | None, typer.Option("--csv", metavar="FILE", help="Write a table with a row for each pair and field.")
    ] = None,
    picture: Annotated[Path | None, typer.Option("--plot", metavar="PNG", help="Draw the bias over time.")] = None,
    overwrite: options.Overwrite = False,
) -> int:
    """Compare two files, or the products of two directories, field by field."""
    allowance = allowance_of(steps, dict(map(_tolerance, tolerance or ())), ignore or ())
    if picture:
        picture_path(picture, overwrite=overwrite)
    if table and not overwrite and os.path.lexists(table):
        raise exists_error(table)

    if are_directories(a, b):
        pairing = paired(path_or_url(a), path_or_url(b), jobs)
        if not pairing.pairs and not any(pairing.alone):
            raise eoscribe.UsageError("there is no product in these directories")
        with progress("comparing") as advance:
            comparisons = list(compare_directories(pairing, allowance, jobs, advance))
        differences = differences_in(comparisons)
        _report_directories(differences, pairing, totals(comparisons), as_json)
    else:
        comparisons = [compare_files(a, b, allowance)]
        differences = Diff(result.difference for result in comparisons[0].results if result.difference)
        _report(differences, {}, as_json)

    if table:
        write_csv(comparisons, table, overwrite=overwrite)
        show_message(f"wrote {table}")
    if picture:
        plot_bias(comparisons, picture, overwrite=overwrite)
        show_message(f"wrote {picture}")
    return FAILED if differences else 0


def _report_directories(differences: Diff, pairing: Pairing, fields: list[dict[str, Any]], as_json: bool) -> None:
    only_a = [str(each.file) for each in pairing.alone[0]]
    only_b = [str(each.file) for each in pairing.alone[1]]
    for_json = {"pairs": len(pairing.pairs), "only_in_a": only_a, "only_in_b": only_b, "fields": fields}
    _report(differences, for_json, as_json)
    if fields and not as_json:
        show()
        _show_totals(fields)
    differing = len({difference.files for difference in differences if all(difference.files or ())})
    show_message(f"{counted(len(pairing.pairs), 'pair')}: {differing} differ; {len(only_a + only_b)} without a partner")


def _show_totals(fields: list[dict[str, Any]]) -> None:
    rows = []
    for field in fields:
        flags = [f"{name} {count}" for name, count in field["flags"].items()]
        rows.append(list((field | {"flags": flags}).values()))
    show_table(rows, ["mean of those" if key == "mean" else key for key in fields[0]])


def _report(differences: Diff, for_json: dict[str, Any], as_json: bool) -> None:
    if as_json:
        show_json({"same": not differences, "differences": [attrs.asdict(each) for each in differences]} | for_json)
    elif not differences:
        show(str(differences))
    else:
        for difference in differences:
            show(str(difference))
            if figures := _figures(difference):
                show(f"  {figures}")


def _figures(difference: Difference) -> str:
    words = []
    if difference.bias is not None:
        words.append(f"bias {difference.bias:+.6g}, rms {difference.rms:.6g}")
    if difference.largest is not None:
        words.append(f"largest {difference.largest:.6g}, mean {difference.mean:+.6g} of those that differ")
    if difference.appeared:
        words.append(f"{difference.appeared} appeared")
    if difference.vanished:
        words.append(f"{difference.vanished} vanished")
    words += [f"{name} changed in {counted(count, 'word')}" for name, count in difference.flags.items()]
    return "; ".join(words)


def _tolerance(text: str) -> tuple[str, float]:
    field, equals, number = text.rpartition("=")
    try:
        return field.strip(), float(number if equals else "")
    except ValueError:
        raise eoscribe.UsageError(f"--tolerance is FIELD=X, such as wind_speed=0.05, not {quoted(text)}") from None
