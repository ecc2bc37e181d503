"""The timeline of an archive: a bar for each product and satellite, with its gaps above and its overlaps below."""

from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from eoscribe.common.messages import counted
from eoscribe.operations.inventory import Holding, Period, duration
from eoscribe.plot.style import date_axis, date_numbers, legible, say_empty, to_the_minute, with_plain_text

_DATA = "#a9c6e0"
# The colour, the marker and its height above the middle of the bar. Lanes are 1 apart, and go downwards.
_MARKS = {"gap": ("#d62718", "v", 0.21), "duplicate": ("#4b1d86", "^", -0.21), "overlap": ("#e69f00", "^", -0.21)}
_BAR = 0.28
_MOST_LABELS = 8  # of each kind in a lane
_LABEL_WIDTH = 0.17  # of the axis


def inventory_figure(holdings: Sequence[Holding]) -> Figure:
    figure = Figure(figsize=(12, 1.3 + 1.15 * len(holdings)), dpi=130, layout="constrained")
    axes = figure.subplots()
    title = counted(sum(holding.files for holding in holdings), "file")
    times = [time for holding in holdings for time in (holding.start, holding.stop) if time is not None]
    if times:
        date_axis(axes, min(times), max(times))
        title += f", {to_the_minute(min(times))} to {to_the_minute(max(times))} UTC"
    else:
        axes.set_xticks([])
        say_empty(axes, "No file has a time")
    labels = [_draw_lane(axes, -lane, holding) for lane, holding in enumerate(holdings)]
    axes.set_yticks(-np.arange(len(holdings)), labels)
    axes.set_ylim(0.5 - len(holdings), 0.5)
    axes.tick_params(axis="y", length=0)
    axes.spines[["top", "right", "left"]].set_visible(False)
    axes.set_title(title, loc="left", fontsize=11)
    handles: list[Artist] = [Patch(color=_DATA, label="data")]
    for kind, (colour, marker, _) in _MARKS.items():
        handles.append(Line2D([], [], color=colour, marker=marker, linestyle="", label=kind))
    axes.legend(handles=handles, loc="lower right", bbox_to_anchor=(1, 1), ncols=4, frameon=False, borderaxespad=0)
    return with_plain_text(figure)


def _draw_lane(axes: Axes, level: int, holding: Holding) -> str:
    """Draw one holding, and return its label."""
    if holding.start is not None and holding.stop is not None:
        _draw_periods(axes, level, [(holding.start, holding.stop)], _DATA)
    marked: dict[str, list[Period]] = {"overlap": [], "duplicate": [], "gap": holding.gaps}
    for paths in holding.overlaps:
        starts, stops = zip(*(holding._periods[path] for path in paths), strict=True)
        shared = (max(starts), min(stops))
        is_duplicate = 2 * (shared[1] - shared[0]) >= min(np.subtract(stops, starts))
        marked["duplicate" if is_duplicate else "overlap"].append(shared)
    for kind, periods in marked.items():
        if periods:
            _mark(axes, level, periods, kind)
    faults = [counted(len(periods), kind) for kind, periods in reversed(marked.items()) if periods]
    name = legible(f"{holding.product}  {holding.platform or ''}".rstrip())
    return "\n".join([name, counted(holding.files, "file"), ", ".join(faults) or "no gaps"])


def _draw_periods(axes: Axes, level: int, periods: Sequence[Period], colour: str) -> None:
    """The edge keeps a period of seconds visible in a year."""
    days = date_numbers(np.array(periods))
    spans = [(start, stop - start) for start, stop in days]
    axes.broken_barh(spans, (level - _BAR / 2, _BAR), color=colour, linewidth=0.8)


def _mark(axes: Axes, level: int, periods: Sequence[Period], kind: str) -> None:
    """Point at each period, and label the longest ones as far as there is room."""
    colour, marker, height = _MARKS[kind]
    _draw_periods(axes, level, periods, colour)
    days = date_numbers(np.array(periods))
    middles = days.mean(axis=1)
    axes.plot(middles, np.full(len(periods), level + height), marker, color=colour, markersize=7)
    if kind == "overlap":
        return
    left, right = axes.get_xlim()
    room = _LABEL_WIDTH * (right - left)
    places: list[float] = []
    for index in np.argsort(days[:, 0] - days[:, 1], kind="stable"):
        place = min(max(middles[index], left + room / 2), right - room / 2)
        if len(places) < _MOST_LABELS and all(abs(place - other) > room for other in places):
            places.append(place)
            start, stop = periods[index]
            text = f"{start.astype('M8[s]').item():%d %b %H:%M}"
            if kind == "gap":
                text = f"{duration(start, stop)} from {text}"
            axes.text(place, level + 1.65 * height, text, color=colour, ha="center", va="center", fontsize=8.5)
