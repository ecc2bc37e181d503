"""What lies under and over a swath: sea, land, coastlines, parallels and meridians."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from eoscribe.earth.angles import signed_degrees
from eoscribe.earth.coastlines import land_fraction
from eoscribe.earth.geodesy import MEAN_RADIUS, Floats
from eoscribe.plot.projections import Projection, Region

_SEA = "#f3f7fa"
_LAND = "#e4e1da"
_COAST = "#4a4a4a"
_GRID: dict[str, Any] = {"color": "0.55", "linewidth": 0.4, "alpha": 0.6}
_COAST_ROWS = 360
_STEPS = (1, 2, 5, 10, 20, 30)  # degrees between grid lines


def pixel_centres(projection: Projection, rows: int) -> tuple[Floats, Floats]:
    """Return x and y over the whole map, from the bottom left."""
    steps = (np.arange(2 * rows) + 0.5) / rows
    x, y = np.meshgrid(2 * steps - 2, 2 * steps[:rows] - 1)
    return x * projection.half_height, y * projection.half_height


def draw_basemap(axes: Axes, projection: Projection) -> None:
    half = projection.half_height
    x, y = pixel_centres(projection, _COAST_ROWS)
    # A footprint of at least one cell of the mask rounds its corners off.
    radius = max(math.radians(half / _COAST_ROWS) * MEAN_RADIUS, 6e3)
    land = land_fraction(*projection.inverse(x, y), radius)
    if land.min() < 0.5 < land.max():
        axes.contourf(x, y, land, [0.5, 2], colors=[_LAND], zorder=0)
        axes.contour(x, y, land, [0.5], colors=[_COAST], linewidths=0.5, zorder=3)
    axes.set(facecolor=_LAND if land.min() >= 0.5 else _SEA, xlim=(-2 * half, 2 * half), ylim=(-half, half), aspect=1)
    axes.tick_params(labelsize=9, length=2)
    if isinstance(projection, Region):
        _regional_grid(axes, projection, x, y)
        return
    axes.set_xticks(range(-180, 181, 60), [_degrees(east, "WE") for east in range(-180, 181, 60)])
    axes.set_yticks(range(-90, 91, 30), [_degrees(north, "SN") for north in range(-90, 91, 30)])
    axes.grid(**_GRID)


def _regional_grid(axes: Axes, region: Region, x: Floats, y: Floats) -> None:
    """Draw the grid, and label each line where it meets the left or the bottom edge."""
    latitude, longitude = region.inverse(x, y)
    longitude = region.longitude + signed_degrees(longitude - region.longitude)
    parallels = _round_numbers(latitude)
    meridians = _round_numbers(longitude)
    along_parallel = np.linspace(longitude.min(), longitude.max(), 361)
    along_meridian = np.linspace(latitude.min(), latitude.max(), 361)
    lines = [region.forward(np.asarray(north), along_parallel) for north in parallels]
    lines += [region.forward(along_meridian, np.asarray(east)) for east in meridians]
    for line_x, line_y in lines:
        # On the far side of the globe, neighbouring points may lie on opposite sides of the map.
        axes.plot(np.where(np.hypot(line_x, line_y) < 150, line_x, np.nan), line_y, zorder=1, **_GRID)
    left = _crossings(y[:, 0], latitude[:, 0], parallels)
    bottom = _crossings(x[0], longitude[0], meridians)
    axes.set_yticks(list(left), [_degrees(north, "SN") for north in left.values()])
    axes.set_xticks(list(bottom), [_degrees(float(signed_degrees(east)), "WE") for east in bottom.values()])


def _round_numbers(degrees: Floats) -> Floats:
    step = next((step for step in _STEPS if np.ptp(degrees) < 9 * step), _STEPS[-1])
    return np.arange(np.ceil(degrees.min() / step), np.floor(degrees.max() / step) + 1) * step


def _crossings(along: Floats, degrees: Floats, lines: Floats) -> dict[float, float]:
    """Return where along an edge it crosses each line, leaving out those too close together to label."""
    smooth = np.abs(np.diff(degrees)) < 90
    places = sorted((along[i], line) for line in lines for i in np.flatnonzero(np.diff(degrees > line) & smooth))
    spaced: dict[float, float] = {}
    for place, line in places:
        if place - max(spaced, default=-np.inf) > np.ptp(along) / 20:
            spaced[place] = line
    return spaced


def _degrees(angle: float, sides: str) -> str:
    """`sides` has the letters of the negative and the positive angles. 0 and 180 have none."""
    side = sides[int(angle > 0)] if angle % 180 else ""
    return f"{abs(angle):g}°{side}"
