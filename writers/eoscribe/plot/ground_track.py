"""Where a product is at each time, for the labels of a time axis."""

import numpy as np

from eoscribe.common.arrays import Array
from eoscribe.earth import geodesy
from eoscribe.plot.style import is_placed, numbers
from eoscribe.schema.product import Product, layout_of
from eoscribe.stored.coverage import track_times


class GroundTrack:
    """The positions of a product's rows, or of their middle cells."""

    def __init__(self, product: Product) -> None:
        times, latitude, longitude = _rows(product)
        known = np.flatnonzero(~np.isnat(times) & is_placed(latitude, longitude))
        known = known[np.argsort(times[known])]
        self._seconds = geodesy.seconds_since(geodesy.EPOCH, times[known])
        self._up = geodesy.vertical(latitude[known], longitude[known])
        steps = np.diff(self._seconds)
        self._reach = max(2, 3 * np.median(steps)) if steps.size else 2  # seconds from a row

    def label(self, time: np.datetime64) -> str:
        """Return the latitude and the longitude on two lines, or nothing far from any row."""
        seconds = float(geodesy.seconds_since(geodesy.EPOCH, time))
        if np.abs(self._seconds - seconds).min(initial=np.inf) > self._reach:
            return ""
        up = np.array([np.interp(seconds, self._seconds, axis) for axis in self._up.T])
        north, east = map(float, geodesy.place_below(up))
        digits = 1 if np.ptp(self._seconds) > 120 else 2
        north_or_south = "N" if north >= 0 else "S"
        east_or_west = "E" if east >= 0 else "W"
        return f"{abs(north):.{digits}f}°{north_or_south}\n{abs(east):.{digits}f}°{east_or_west}"


def middle_line(values: Array, axis: int) -> Array:
    """Return the values along one axis, through the middle of the others."""
    along_last = np.moveaxis(values, axis, -1)
    return np.asarray(along_last[tuple(size // 2 for size in along_last.shape[:-1])])


def _rows(product: Product) -> tuple[Array, Array, Array]:
    """Return the time, latitude and longitude of each row of the first track that has positions."""
    layout = layout_of(product)
    if layout.position and all(getattr(product, field) is not None for field in layout.position):
        axes = {field: [each.name for each in layout.dimensions_of(field) or ()] for field in layout.position}
        for track in layout.tracks:
            if all(track in names for names in axes.values()):
                lines = (middle_line(numbers(getattr(product, field)), axes[field].index(track)) for field in axes)
                latitude, longitude = lines
                return track_times(product, track), latitude, longitude
    return np.empty(0, "M8[ns]"), np.empty(0), np.empty(0)
