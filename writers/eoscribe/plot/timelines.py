"""Curtains and lines against time."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.patches import Patch

from eoscribe.earth.geodesy import DAY, EPOCH, Floats
from eoscribe.plot.ground_track import GroundTrack
from eoscribe.plot.nearest import Indices
from eoscribe.plot.style import caption, colour_scale, legible, limits_of, numbers, say_empty
from eoscribe.schema.quicklook import Curtain, Quantity, Series

_COLUMNS = 1400  # of a curtain's image
_ROWS = 400
_GAP = 5  # usual steps between two samples, beyond which nothing joins them
# Neither colour is in a colour scale.
_CLEAR = "#fbf6e4"
_MISSING = "0.6"
_CURTAIN_KEY = {"clear, or too weak": _CLEAR, "no data": _MISSING}


def draw_curtain(axes: Axes, panel: Curtain, track: GroundTrack) -> None:
    days = _days(panel.time)
    values = numbers(panel.colour.values)
    levels = np.broadcast_to(numbers(panel.level.values), values.shape)
    scale = colour_scale(axes, panel.colour)
    first, last = _time_axis(axes, days, track)
    low, high = limits_of(panel.level)
    heights = _centres(low, high, _ROWS)
    clear = np.broadcast_to(False if panel.clear is None else panel.clear, values.shape)
    image = np.full((_ROWS, _COLUMNS), np.nan)
    is_clear = np.zeros((_ROWS, _COLUMNS), bool)
    for column, profile in enumerate(_nearest_samples(days, _centres(first, last, _COLUMNS))):
        if profile >= 0:
            level = _nearest_samples(levels[profile], heights)
            image[:, column] = np.where(level >= 0, values[profile, level], np.nan)
            is_clear[:, column] = (level >= 0) & clear[profile, level]
    colours = scale.to_rgba(image)
    colours[is_clear] = to_rgba(_CLEAR)
    axes.imshow(colours, aspect="auto", origin="lower", extent=(first, last, low, high))
    axes.set(ylabel=caption(panel.level.label, panel.level.units), facecolor=_MISSING)
    if panel.clear is not None:
        key = [Patch(facecolor=colour, edgecolor="0.3", label=text) for text, colour in _CURTAIN_KEY.items()]
        axes.legend(handles=key, loc="lower right", bbox_to_anchor=(1, 0.98), ncols=2, frameon=False, fontsize=9)
    if np.isnan(image).all() and not is_clear.any():
        say_empty(axes, "No values")


def draw_series(axes: Axes, panel: Series, track: GroundTrack) -> None:
    if np.asarray(panel.time).dtype.kind in "iuf":
        days = numbers(panel.time)
        axes.set_xlabel("Index")
    else:
        days = _days(panel.time)
        _time_axis(axes, days, track)
    gaps = np.flatnonzero(np.abs(np.diff(days)) > _GAP * _usual_step(days)) + 1
    drawn = []
    empty = True
    for line in panel.lines:
        x, y = (np.insert(coordinate, gaps, np.nan) for coordinate in (days, numbers(line.values)))
        known = np.pad(~np.isnan(x + y), 1)
        alone = known[1:-1] & ~known[:-2] & ~known[2:]  # a line through one point is invisible
        drawn += axes.plot(x, y, linewidth=0.9, marker=".", markersize=4, markevery=alone.tolist())
        empty &= not known.any()
    if panel.lines:
        _value_axis(axes, panel.lines)
    if len(drawn) > 1:
        labels = [legible(line.label) for line in panel.lines]
        axes.legend(drawn, labels, loc="lower right", bbox_to_anchor=(1, 0.98), ncols=5, frameon=False, fontsize=9)
    axes.set_title(legible(panel.title), loc="left", fontsize=10)
    axes.grid(color="0.85", linewidth=0.5)
    if empty:
        say_empty(axes, "No values")


def _value_axis(axes: Axes, lines: tuple[Quantity, ...]) -> None:
    first = lines[0]
    axes.set_ylabel(caption(first.label if len(lines) == 1 else "", first.units))
    if first.limits:
        axes.set_ylim(first.limits)
    elif first.signed:
        top = 1.05 * max(np.abs(limits_of(line)).max() for line in lines)
        axes.set_ylim(-top, top)


def _days(time: Any) -> Floats:
    """Return times as numbers, with NaN where they are missing."""
    return np.asarray((np.asarray(time, "M8[us]") - EPOCH) / np.timedelta64(1, "D"))


def _time_axis(axes: Axes, days: Floats, track: GroundTrack) -> tuple[float, float]:
    """Label the axis with UTC and the place, and return its ends, which lie half a step beyond the samples."""
    if np.isnan(days).all():
        axes.set_xticks([])
        return 0, 1
    margin = (_usual_step(days) or 1 / DAY) / 2
    first = float(np.nanmin(days) - margin)
    last = float(np.nanmax(days) + margin)
    # Plain clock times, since matplotlib's automatic dates warn on some short spans.
    steps = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 14400)
    span = (last - first) * DAY
    step = next((step for step in steps if span < 9 * step), DAY * np.ceil(span / DAY / 7))
    ticks = np.arange(np.ceil(first * DAY / step), last * DAY / step) * step
    times = EPOCH + np.rint(ticks * 1000).astype("m8[ms]")
    digits = _label_digits(step)
    axes.set_xticks(ticks / DAY, [f"{str(time)[digits]}\n{track.label(time)}".strip() for time in times])
    axes.set(xlim=(first, last), xlabel="Time (UTC)")
    axes.tick_params(labelsize=9)
    return first, last


def _label_digits(step: float) -> slice:
    """Return the part of an ISO 8601 time that labels ticks which are `step` seconds apart."""
    if step >= DAY:
        return slice(0, 10)  # 2021-07-05
    if step >= 60:
        return slice(11, 16)  # 00:06
    if step >= 1:
        return slice(11, 19)  # 00:06:30
    return slice(11, 22)  # 00:06:30.25


def _usual_step(positions: Floats) -> float:
    steps = np.diff(np.unique(positions[~np.isnan(positions)]))
    return float(np.median(steps)) if steps.size else 0.0


def _centres(start: float, end: float, count: int) -> Floats:
    return start + (end - start) * (np.arange(count) + 0.5) / count


def _nearest_samples(positions: Floats, wanted: Floats) -> Indices:
    """Return the index of the sample nearest to each wanted position, or -1 in a gap and beyond the ends."""
    order = np.argsort(positions)[: np.count_nonzero(~np.isnan(positions))]
    if not order.size:
        return np.full(wanted.shape, -1)
    known = positions[order]
    index = np.searchsorted((known[1:] + known[:-1]) / 2, wanted)
    step = _usual_step(positions) or np.inf
    after = np.searchsorted(known, wanted)
    # A wait of up to three steps is no gap: some instruments pause after every few samples.
    bridged = np.diff(known, prepend=-np.inf, append=np.inf)[after] <= 3 * step
    return np.where(bridged | (np.abs(known[index] - wanted) <= step / 2), order[index], -1)
