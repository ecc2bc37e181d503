"""The page: a title, and the panels one below another."""

import numpy as np
from matplotlib.figure import Figure

from eoscribe.common.errors import UnderivableError, UsageError
from eoscribe.plot.default_panels import default_panels
from eoscribe.plot.ground_track import GroundTrack
from eoscribe.plot.maps import draw_map
from eoscribe.plot.style import legible, with_plain_text
from eoscribe.plot.timelines import draw_curtain, draw_series
from eoscribe.rewrite.origin import SYNTHETIC_MARK, origin_of
from eoscribe.schema.product import Product, layout_of
from eoscribe.schema.quicklook import Curtain, Series, SwathMap
from eoscribe.stored.coverage import time_span

# In inches.
_WIDTH = 12.0
_TITLE_HEIGHT = 0.6
_HEIGHTS = {SwathMap: 5.8, Curtain: 3.7, Series: 2.7}

_DPI = 130


def figure_of(product: Product) -> Figure:
    layout = layout_of(product)
    with np.errstate(all="ignore"):  # a damaged file holds any numbers at all
        panels = product.quicklook() or default_panels(product)
    if not panels:
        raise UsageError(f"{layout.id} has no numbers to draw")
    heights = [_HEIGHTS[type(panel)] for panel in panels]
    figure = Figure(figsize=(_WIDTH, round(_TITLE_HEIGHT + sum(heights), 2)), dpi=_DPI, layout="compressed")
    figure.suptitle(legible(_title(product)) + "\n" + legible(_subtitle(product)), fontsize=11)
    column = figure.subplots(len(panels), squeeze=False, height_ratios=heights)[:, 0]
    track = GroundTrack(product)
    for axes, panel in zip(column, panels, strict=True):
        if isinstance(panel, SwathMap):
            draw_map(axes, panel)
        elif isinstance(panel, Curtain):
            draw_curtain(axes, panel, track)
        else:
            draw_series(axes, panel, track)
    return with_plain_text(figure)


def _title(product: Product) -> str:
    layout = layout_of(product)
    texts = [*(entry.value(product) for entry in layout.header_fields), *product.extras.attributes.values()]
    is_synthetic = any(SYNTHETIC_MARK in str(text) for text in texts)
    return layout.title.rstrip(".") + (" (synthetic)" if is_synthetic else "")


def _subtitle(product: Product) -> str:
    path = origin_of(product).path
    parts = [path.name] if path else []
    if layout_of(product).tracks:
        try:
            first, last = (str(time.astype("M8[s]")).replace("T", " ") for time in time_span(product))
            parts.append(f"{first} to {last.removeprefix(first[:11])} UTC")
        except UnderivableError:
            parts.append("no times")
    return "  ·  ".join(parts)
