"""A swath or a track on a map."""

import itertools
import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.patches import Patch

from eoscribe.earth import geodesy
from eoscribe.earth.geodesy import Floats
from eoscribe.plot.basemap import draw_basemap, pixel_centres
from eoscribe.plot.nearest import Indices, nearest
from eoscribe.plot.projections import Projection, projection_for
from eoscribe.plot.style import colour_scale, is_placed, legible, numbers, say_empty
from eoscribe.schema.quicklook import SwathMap

_ROWS = 680  # of pixels, about as many as the map has on the page
_ARROW_ROWS = 44
_NO_VALUE = "#b9bcc2"
_SURFACE_COLOURS = {"land": "#c9b48a", "ice": "#a9dcec"}
_FLAG_COLOURS = ("#ff3d6e", "#ff9a1f", "#8a4b12", "#000000")


def draw_map(axes: Axes, panel: SwathMap) -> None:
    latitude, longitude = np.broadcast_arrays(numbers(panel.latitude), numbers(panel.longitude))
    placed = is_placed(latitude, longitude)
    projection = projection_for(latitude[placed], longitude[placed])
    scale = colour_scale(axes, panel.colour)

    def of_placed(values: Any) -> Floats:
        return np.asarray(np.broadcast_to(numbers(values), placed.shape)[placed])

    if placed.any():
        up = geodesy.vertical(np.where(placed, latitude, 0), np.where(placed, longitude, 0))
        up[~placed] = np.nan
        pixels = geodesy.vertical(*projection.inverse(*pixel_centres(projection, _ROWS)))
        shown = nearest(up[placed], pixels.reshape(-1, 3), _cell_radius(up, projection)).reshape(_ROWS, -1)
        values = of_placed(panel.colour.values)
        flagged = {label: of_placed(mask) > 0 for label, mask in panel.flagged.items()}
        image, key = _paint(shown, scale.to_rgba(values), np.isnan(values), flagged)
        half = projection.half_height
        axes.imshow(image, origin="lower", extent=(-2 * half, 2 * half, -half, half), zorder=2)
        if key:
            axes.legend(handles=key, loc="upper center", bbox_to_anchor=(0.5, -0.04), ncols=6, frameon=False)
        if panel.towards is not None:
            _arrows(axes, projection, latitude[placed], longitude[placed], of_placed(panel.towards))
    else:
        say_empty(axes, "No cell has a position")
    draw_basemap(axes, projection)


def _cell_radius(up: Floats, projection: Projection) -> float:
    """How far a cell's colour spreads, in radians: to its corners, and at least far enough to be seen."""
    pixel = math.radians(2 * projection.half_height / _ROWS)
    if up.ndim < 3:  # a track is drawn as a line
        return 3.5 * pixel
    steps = [np.linalg.norm(np.diff(up, axis=axis), axis=-1) for axis in range(up.ndim - 1)]
    spacings = [float(np.nanmedian(step)) for step in steps if np.isfinite(step).any()]
    corner = math.hypot(spacings[0], spacings[-1]) / 2 if spacings else 0
    return min(max(1.08 * corner, pixel), 40 * pixel)


def _paint(shown: Indices, colours: Any, absent: Any, flagged: dict[str, Any]) -> tuple[Floats, list[Patch]]:
    """Return the image and its key. A cell shows its first flag: in stripes over its value, or solid if it has none."""
    flag_colours = np.where(absent[:, None], to_rgba(_NO_VALUE), colours)
    others = itertools.cycle(_FLAG_COLOURS)
    taken = np.zeros(absent.shape, bool)
    key = []
    for label, mask in flagged.items():
        colour = _SURFACE_COLOURS.get(label) or next(others)
        flag_colours[mask & ~taken] = to_rgba(colour)
        taken |= mask
        key.append(Patch(color=colour, label=legible(label)))
    if (absent & ~taken).any():
        key.append(Patch(color=_NO_VALUE, label="no value"))
    stripe = np.indices(shown.shape).sum(axis=0) % 4 < 2
    image = np.where((stripe | absent[shown])[..., None], flag_colours[shown], colours[shown])
    image[shown < 0] = 0
    return image, key


def _arrows(axes: Axes, projection: Projection, latitude: Floats, longitude: Floats, towards: Floats) -> None:
    """Draw one arrow in each square of a coarse grid, for the cell nearest to its middle."""
    x, y = projection.forward(latitude, longitude)
    side = 2 * projection.half_height / _ARROW_ROWS
    column, across = np.divmod(x / side, 1)
    row, along = np.divmod(y / side, 1)
    off_centre = np.hypot(across - 0.5, along - 0.5)
    central = np.flatnonzero(~np.isnan(towards) & (off_centre < 0.45))
    central = central[np.argsort(off_centre[central])]
    chosen = central[np.unique((row + 1j * column)[central], return_index=True)[1]]
    if not chosen.size:
        return
    angle = np.radians(towards[chosen] + projection.north(latitude[chosen], longitude[chosen]))
    axes.quiver(
        *(x[chosen], y[chosen], np.sin(angle), np.cos(angle)),
        angles="xy",
        scale_units="xy",
        scale=1.15 / side,
        pivot="middle",
        width=0.0011,
        headwidth=4,
        color="white",
        edgecolor="0.15",
        linewidth=0.15,
        zorder=4,
    )
