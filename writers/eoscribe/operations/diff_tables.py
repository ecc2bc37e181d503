"""The figures of a comparison as tables: for each pair and field, and for each field over all pairs."""

import csv
import math
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from eoscribe.common.messages import plain, printable
from eoscribe.common.units import same_unit
from eoscribe.files.atomic import atomic
from eoscribe.operations.diff import Comparison
from eoscribe.operations.differences import Difference, FieldResult

_OF_PAIR = ("file_a", "file_b", "platform", "start")
_OF_FIELD = ("field", "units", "compared", "bias", "rms")
_OF_DIFFERENCE = ("count", "largest", "appeared", "vanished", "message")
_FORMULA_STARTS = ("=", "+", "-", "@")


def write_csv(comparisons: Iterable[Comparison], path: Path, *, overwrite: bool) -> None:
    """Write a row for each pair and field. The file appears complete or not at all."""
    with (
        atomic(path, overwrite=overwrite, sync=True) as temporary,
        temporary.open("w", encoding="utf-8", newline="") as file,
    ):
        table = csv.writer(file)
        table.writerow([*_OF_PAIR, *_OF_FIELD, "differs", *_OF_DIFFERENCE])
        for files, results, platform, start in comparisons:
            for result in results:
                row = [*files, platform, plain(start), *(getattr(result, name) for name in _OF_FIELD)]
                row.append(int(result.difference is not None))
                row += [getattr(result.difference, name, None) for name in _OF_DIFFERENCE]
                table.writerow(map(_cell, row))


def _cell(value: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if not isinstance(value, str):
        return value
    text = printable(value)
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text


def pooled(results: Sequence[FieldResult]) -> tuple[float, float] | None:
    """Return a field's bias and RMS over all values of these pairs, or None if there are none or their units differ."""
    measured = [each for each in results if each.bias is not None]
    if not measured or not all(same_unit(each.units, measured[0].units) for each in measured):
        return None
    count = sum(each.compared for each in measured)
    total = sum((each.bias or 0) * each.compared for each in measured)
    squares = sum((each.rms or 0) * (each.rms or 0) * each.compared for each in measured)
    return total / count, math.sqrt(squares / count)


def totals(comparisons: Iterable[Comparison]) -> list[dict[str, Any]]:
    """Return the figures of each field that differs somewhere. Its bias and RMS take in the other pairs too."""
    by_field: dict[str, list[FieldResult]] = {}
    for comparison in comparisons:
        for result in comparison.results:
            by_field.setdefault(result.field, []).append(result)
    by_field.pop("file", None)
    return [_total(field, results) for field, results in by_field.items() if any(r.difference for r in results)]


def _total(field: str, results: list[FieldResult]) -> dict[str, Any]:
    differences = [result.difference for result in results if result.difference]
    bias, rms = pooled(results) or (None, None)
    return {
        "field": field,
        "bias": bias,
        "rms": rms,
        "files": len(differences),
        "count": sum(each.count or 1 for each in differences),
        "largest": max((each.largest for each in differences if each.largest is not None), default=None),
        "mean": _mean(differences),
        "appeared": sum(each.appeared for each in differences),
        "vanished": sum(each.vanished for each in differences),
        "flags": dict(sum((Counter(each.flags) for each in differences), Counter[str]())),
    }


def _mean(differences: list[Difference]) -> float | None:
    """Return the mean difference of all values that differ and that both sides have."""
    total = 0.0
    count = 0
    for each in differences:
        if each.mean is not None:
            changed = (each.count or 0) - each.appeared - each.vanished
            total += each.mean * changed
            count += changed
    return total / count if count else None
