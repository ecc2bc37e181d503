"""The `diff` command."""

from collections import Counter
from collections.abc import Iterable
from typing import Annotated, Any

import attrs
import typer

import eoscribe
from eoscribe.cli.app import FAILED, AsJson, Jobs, command
from eoscribe.cli.output import show, show_json, show_message, show_table
from eoscribe.cli.progress import progress
from eoscribe.common.messages import counted, quoted
from eoscribe.files.paths import path_or_url
from eoscribe.operations.diff import allowance_of, are_directories, directory_differences
from eoscribe.operations.differences import Diff, Difference
from eoscribe.operations.pairing import paired


@command("diff")
def diff(
    a: Annotated[str, typer.Argument(metavar="A")],
    b: Annotated[str, typer.Argument(metavar="B")],
    steps: Annotated[float, typer.Option(metavar="N", min=0, help="Packing steps by which values may differ.")] = 0.5,
    as_json: AsJson = False,
    tolerance: Annotated[
        list[str] | None, typer.Option(metavar="FIELD=X", help="By how much a field may differ, in its units.")
    ] = None,
    ignore: Annotated[
        list[str] | None, typer.Option(metavar="FIELD", help="A field, or header.name, to leave out.")
    ] = None,
    jobs: Jobs = None,
) -> int:
    """Compare two files, or the products of two directories, field by field."""
    tolerances = dict(map(_tolerance, tolerance or ()))
    if not are_directories(a, b):
        differences = eoscribe.diff(a, b, steps=steps, tolerance=tolerances, ignore=ignore or ())
        _report(differences, {}, as_json)
        return FAILED if differences else 0

    allowance = allowance_of(steps, tolerances, ignore or ())
    pairing = paired(path_or_url(a), path_or_url(b), jobs)
    if not pairing.pairs and not any(pairing.alone):
        raise eoscribe.UsageError("there is no product in these directories")
    with progress("comparing") as advance:
        differences = Diff(directory_differences(pairing, allowance, jobs, advance))
    only_a, only_b = ([str(file) for file, _ in side] for side in pairing.alone)
    fields = _totals(difference for difference in differences if difference.field != "file")
    _report(
        differences, {"pairs": len(pairing.pairs), "only_in_a": only_a, "only_in_b": only_b, "fields": fields}, as_json
    )
    if fields and not as_json:
        show()
        rows = (each | {"flags": [f"{name} {n}" for name, n in each["flags"].items()]} for each in fields)
        show_table((list(row.values()) for row in rows), list(fields[0]))
    differing = len({difference.files for difference in differences if all(difference.files or ())})
    show_message(f"{counted(len(pairing.pairs), 'pair')}: {differing} differ; {len(only_a + only_b)} without a partner")
    return FAILED if differences else 0


def _report(differences: Diff, more: dict[str, Any], as_json: bool) -> None:
    if as_json:
        show_json({"same": not differences, "differences": [attrs.asdict(each) for each in differences]} | more)
    elif not differences:
        show(str(differences))
    else:
        for difference in differences:
            show("\n  ".join(filter(None, [str(difference), _figures(difference)])))


def _figures(difference: Difference) -> str:
    words = []
    if difference.largest is not None:
        words.append(f"largest {difference.largest:.6g}, mean {difference.mean:+.6g}")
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


def _totals(differences: Iterable[Difference]) -> list[dict[str, Any]]:
    """Return each field's figures over all files."""
    by_field: dict[str, list[Difference]] = {}
    for difference in differences:
        by_field.setdefault(difference.field, []).append(difference)
    return [_total(field, of_field) for field, of_field in by_field.items()]


def _total(field: str, differences: list[Difference]) -> dict[str, Any]:
    means = [(d.mean, (d.count or 0) - d.appeared - d.vanished) for d in differences if d.mean is not None]
    return {
        "field": field,
        "files": len(differences),
        "count": sum(each.count or 1 for each in differences),
        "largest": max((each.largest for each in differences if each.largest is not None), default=None),
        "mean": sum(mean * count for mean, count in means) / sum(count for _, count in means) if means else None,
        "appeared": sum(each.appeared for each in differences),
        "vanished": sum(each.vanished for each in differences),
        "flags": dict(sum((Counter(each.flags) for each in differences), Counter[str]())),
    }
