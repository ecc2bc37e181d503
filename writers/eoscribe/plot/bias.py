"""The bias and the RMS of each field over time, with a point for each pair of files."""

import textwrap
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from eoscribe.common.messages import counted
from eoscribe.operations.diff import Comparison
from eoscribe.operations.diff_tables import pooled
from eoscribe.operations.differences import FieldResult
from eoscribe.plot.style import (
    caption,
    date_axis,
    date_numbers,
    legible,
    numbers,
    say_empty,
    to_the_minute,
    with_plain_text,
)

_MOST_FIELDS = 8
_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "0.3")
_NOT_COMPARED = "#d62718"

Points = list[tuple[Comparison, FieldResult]]


def bias_figure(comparisons: Sequence[Comparison]) -> Figure:
    timed = [each for each in comparisons if each.start is not None]
    series = _series(timed)
    shown = list(series)[:_MOST_FIELDS]
    figure = Figure(figsize=(12, 1.2 + 2 * max(len(shown), 1)), dpi=130, layout="constrained")
    figure.suptitle(_title(comparisons, [field for field, _ in shown]), fontsize=11)
    if not shown:
        axes = figure.subplots()
        axes.set_axis_off()
        say_empty(axes, "No field has a bias" if timed else "No file has a time")
        return with_plain_text(figure)

    grid = figure.subplots(len(shown), 2, squeeze=False, sharex=True, width_ratios=(3, 2))
    starts = [each.start for each in timed if each.start is not None]
    platforms = sorted({each.platform or "" for each in timed if all(each.files)})
    colours = {platform: _COLOURS[index % len(_COLOURS)] for index, platform in enumerate(platforms)}
    for row, (field, units) in zip(grid, shown, strict=True):
        points = series[field, units]
        overall = pooled([result for _, result in points]) or (np.nan, np.nan)
        absent = [each.start for each in timed if _lacks_bias(each, field)]
        for axes, name, value in zip(row, ("bias", "rms"), overall, strict=True):
            date_axis(axes, min(starts), max(starts))
            _draw_panel(axes, points, name, value, colours)
            if absent:
                at_foot = np.full(len(absent), 0.04)
                style = {"color": _NOT_COMPARED, "transform": axes.get_xaxis_transform(), "label": "not compared"}
                axes.plot(date_numbers(absent), at_foot, "x", **style)
        row[0].set_title(legible(f"{field}: bias {overall[0]:+.3g} {units or ''}"), loc="left", fontsize=10)
        row[1].set_title(legible(f"RMS {overall[1]:.3g} {units or ''}"), loc="left", fontsize=10)
        row[0].set_ylabel(caption("B - A", units or ""))
    key = {line.get_label(): line for axes in grid.flat for line in axes.get_legend_handles_labels()[0]}
    figure.legend(key.values(), list(map(str, key)), loc="outside lower center", ncols=6, frameon=False)
    return with_plain_text(figure)


def _series(comparisons: Sequence[Comparison]) -> dict[tuple[str, str | None], Points]:
    """Return the points of each field and unit that is not the same throughout, those beyond tolerance first."""
    series: dict[tuple[str, str | None], Points] = {}
    for comparison in comparisons:
        for result in comparison.results:
            if result.bias is not None:
                series.setdefault((result.field, result.units), []).append((comparison, result))
    changed = [key for key, points in series.items() if any(result.rms for _, result in points)]
    changed.sort(key=lambda key: not any(result.difference for _, result in series[key]))
    return {key: series[key] for key in changed}


def _lacks_bias(comparison: Comparison, field: str) -> bool:
    """Return whether a file has no partner, or a pair has the field but could not be compared in it."""
    return any(each.field in (field, "file") and each.difference and each.bias is None for each in comparison.results)


def _draw_panel(axes: Axes, points: Points, name: str, overall: float, colours: dict[str, str]) -> None:
    axes.axhline(0, color="0.2", linewidth=0.8)
    axes.axhline(float(numbers(overall)), color="0.1", linewidth=1, linestyle="--", zorder=3, label="all pairs")
    for platform, colour in colours.items():
        own = [(each.start, getattr(result, name)) for each, result in points if (each.platform or "") == platform]
        if own:
            starts, values = zip(*own, strict=True)
            size = 3 if len(points) > 50 else 6
            label = legible(platform or "one pair")
            axes.plot(date_numbers(starts), numbers(values), "o", color=colour, markersize=size, label=label)
    axes.margins(y=0.15)
    axes.spines[["top", "right"]].set_visible(False)


def _title(comparisons: Sequence[Comparison], drawn: Sequence[str]) -> str:
    pairs = [each for each in comparisons if all(each.files)]
    lines = [f"B minus A in {counted(len(pairs), 'pair')}; {counted(len(comparisons) - len(pairs), 'file')} unpaired"]
    starts = [each.start for each in comparisons if each.start is not None]
    if starts:
        lines[0] += f"; {to_the_minute(min(starts))} to {to_the_minute(max(starts))} UTC"
    differing = {result.field: None for each in pairs for result in each.results if result.difference}
    others = [field for field in differing if field not in drawn]
    if others:
        lines.append(textwrap.shorten(f"Not drawn, but different: {', '.join(others)}", 140, placeholder=" ..."))
    return "\n".join(map(legible, lines))
