"""Real coastlines on a grid of 0.05 degrees.

The mask is made from Natural Earth's 1:10 million land polygons (public domain, naturalearthdata.com) by
`scripts/build_land_mask.py`. Large lakes and the floating ice shelves count as sea.
"""

import functools
import math
from importlib import resources

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray

from eoscribe.earth import geodesy
from eoscribe.earth.geodesy import Floats

_MOST_CHORDS = 9  # across a footprint; they read every row of the mask up to a radius of 25 km


@attrs.frozen(kw_only=True, eq=False)
class _Mask:
    """The grid's rows laid end to end, as alternating runs of sea and land. It is never unpacked."""

    rows: int
    columns: int
    starts: Floats  # of each run, sea first, and then the end of the last
    land_before: Floats  # land cells before each of `starts`

    def row(self, latitude: Floats) -> NDArray[np.int64]:
        return np.minimum(((latitude + 90) * (self.rows / 180)).astype(np.int64), self.rows - 1)

    def is_land(self, latitude: Floats, longitude: Floats) -> NDArray[np.bool_]:
        column = np.floor((longitude + 180) * (self.columns / 360)) % self.columns
        cell = self.row(latitude) * self.columns + column
        return np.asarray(np.searchsorted(self.starts, cell, side="right") % 2 == 0)

    def land_between(self, latitude: Floats, west: Floats, east: Floats) -> Floats:
        """The degrees of land along a parallel. The limits may lie beyond the antimeridian."""
        row = self.row(latitude)
        laps, part = np.divmod((np.stack([west, east]) + 180) / 360, 1)
        per_lap = np.diff(np.interp(np.arange(self.rows + 1) * self.columns, self.starts, self.land_before))
        before = np.interp((row + part) * self.columns, self.starts, self.land_before)
        return np.asarray((before[1] - before[0] + (laps[1] - laps[0]) * per_lap[row]) * (360 / self.columns))


@functools.cache
def _mask() -> _Mask:
    with (resources.files(__package__) / "land_mask.npz").open("rb") as file, np.load(file) as stored:
        rows, columns = stored["shape"].tolist()
        runs = stored["runs"].astype(float)
    land = runs * (np.arange(runs.size) % 2)
    return _Mask(rows=rows, columns=columns, starts=np.r_[0, runs.cumsum()], land_before=np.r_[0, land.cumsum()])


def is_land(latitude: ArrayLike, longitude: ArrayLike) -> NDArray[np.bool_]:
    return _mask().is_land(*geodesy.places(latitude, longitude))


def land_fraction(latitude: ArrayLike, longitude: ArrayLike, radius: float) -> Floats:
    """The share of land, from 0 to 1, in a circular footprint of this radius in metres."""
    if not radius >= 1:
        raise ValueError(f"a footprint's radius must be at least 1 m, not {radius}")
    lat, lon = geodesy.places(latitude, longitude)
    arc = math.degrees(radius / geodesy.MEAN_RADIUS)
    south = np.maximum(lat - arc, -90)
    north = np.minimum(lat + arc, 90)
    chords = min(max(math.ceil(2 * arc * _mask().rows / 180), 3), _MOST_CHORDS)

    land = np.zeros(lat.shape)
    area = np.zeros(lat.shape)
    cos_centre = np.cos(np.radians(lat))
    for chord in range(chords):
        parallel = south + (north - south) * (chord + 0.5) / chords
        cos_parallel = np.cos(np.radians(parallel))
        # The haversine formula, solved for longitude. Round a pole the chord is the whole parallel.
        haversine = (_haversine(arc) - _haversine(parallel - lat)) / (cos_centre * cos_parallel)
        half = 2 * np.degrees(np.arcsin(np.sqrt(np.clip(haversine, 0, 1))))
        land += cos_parallel * _mask().land_between(parallel, lon - half, lon + half)
        area += cos_parallel * 2 * half
    # Rounded so that open sea and deep inland are exactly 0 and 1.
    return np.asarray(np.clip(np.round(land / area, 4), 0, 1))


def _haversine(angle: ArrayLike) -> Floats:
    return np.asarray(np.sin(np.radians(angle) / 2) ** 2)
