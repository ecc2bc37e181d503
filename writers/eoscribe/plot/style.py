"""What all panels share: clean numbers, labels and colour scales."""

import textwrap
from typing import Any

import numpy as np
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num
from matplotlib.figure import Figure
from matplotlib.text import Text

from eoscribe.common.arrays import Mask
from eoscribe.common.messages import printable
from eoscribe.earth.geodesy import Floats
from eoscribe.schema.quicklook import Quantity

_TOO_LARGE_TO_DRAW = 1e30  # matplotlib's own arithmetic overflows on the largest floats
_BAR_LABEL_WIDTH = 32
# The ends of a colour bar that get an arrow, by whether there are values below its scale, and above it.
_BAR_ARROWS = {(False, False): "neither", (True, False): "min", (False, True): "max", (True, True): "both"}


def numbers(values: Any) -> Floats:
    """Return floats, with NaN for whatever is masked or cannot be drawn."""
    with np.errstate(invalid="ignore"):
        floats = np.ma.filled(np.ma.asarray(values).astype(float), np.nan)
    return np.where(np.abs(floats) < _TOO_LARGE_TO_DRAW, floats, np.nan)


def is_placed(latitude: Floats, longitude: Floats) -> Mask:
    """Return where positions are on the Earth, in any convention of longitudes."""
    return (np.abs(latitude) <= 90) & (np.abs(longitude) <= 720)


def legible(text: str) -> str:
    """Escape the characters that the font cannot draw."""
    font = font_manager.get_font(font_manager.findfont(font_manager.FontProperties()))
    return "".join(c if font.get_char_index(ord(c)) else c.encode("unicode_escape").decode() for c in printable(text))


def caption(label: str, units: str) -> str:
    return legible(f"{label} ({units})" if label and units else label or units)


def limits_of(quantity: Quantity, trim: float = 0) -> tuple[float, float]:
    """Return the declared limits, or else the values' own, less `trim` percent at each end. They always differ."""
    if quantity.limits:
        return quantity.limits
    values = numbers(quantity.values)
    known = values[~np.isnan(values)]
    low, high = map(float, np.percentile(known, [trim, 100 - trim])) if known.size else (0.0, 1.0)
    if quantity.signed:
        high = max(-low, high)
        low = -high
    if high - low > 1e-9 * abs(high):
        return low, high
    margin = abs(high) / 100 or 1
    return low - margin, high + margin


def colour_scale(axes: Axes, quantity: Quantity) -> ScalarMappable:
    """Put a colour bar beside the axes, and return its scale."""
    low, high = limits_of(quantity, trim=1)
    scale = ScalarMappable(Normalize(low, high), "RdBu_r" if quantity.signed else "viridis")
    values = numbers(quantity.values)
    extend = _BAR_ARROWS[bool((values < low).any()), bool((values > high).any())]
    bar = axes.inset_axes((1.012, 0, 0.016, 1))
    axes.figure.colorbar(scale, cax=bar, extend=extend, label=_wrapped(quantity))
    bar.tick_params(labelsize=9)
    return scale


def _wrapped(quantity: Quantity) -> str:
    """Return the caption in lines that are no longer than a colour bar."""
    whole = caption(quantity.label, quantity.units)
    parts = [whole] if len(whole) <= _BAR_LABEL_WIDTH or not quantity.units else [quantity.label, f"({quantity.units})"]
    return "\n".join(textwrap.fill(legible(part), _BAR_LABEL_WIDTH) for part in parts if part)


def date_axis(axes: Axes, first: np.datetime64, last: np.datetime64) -> None:
    """Show this period, with a margin, along the x axis. The ticks are short, so the title should state it."""
    start, stop = (time.astype("M8[ms]") for time in (first, last))
    margin = (stop - start) / 60 or np.timedelta64(1, "h")
    locator = AutoDateLocator(tz="UTC", minticks=4, maxticks=12)  # type: ignore[no-untyped-call]
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator, tz="UTC", show_offset=False))  # type: ignore[no-untyped-call]
    axes.set_xlim(start - margin, stop + margin)
    axes.grid(axis="x", color="0.9")
    axes.set_axisbelow(True)


def date_numbers(times: Any) -> Floats:
    return np.asarray(date2num(times))  # type: ignore[no-untyped-call]


def to_the_minute(time: np.datetime64) -> str:
    return str(time.astype("M8[m]")).replace("T", " ")


def with_plain_text(figure: Figure) -> Figure:
    for text in figure.findobj(Text):  # a `$` in a file is a dollar sign
        text.set(parse_math=False, usetex=False)
    return figure


def say_empty(axes: Axes, reason: str) -> None:
    axes.text(0.5, 0.5, reason, transform=axes.transAxes, ha="center", va="center", color="0.3")
