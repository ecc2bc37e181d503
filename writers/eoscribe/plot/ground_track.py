"""Where a product is at each time, for the labels of a time axis."""

import numpy as np

from eoscribe.common.arrays import Array
from eoscribe.earth import geodesy
from eoscribe.plot.style import numbers
from eoscribe.schema.product import Product, layout_of
from eoscribe.stored.coverage import track_times


class GroundTrack:
    """The positions of a product's rows, or of their middle cells."""

    def __init__(self, product: Product) -> None:
        times, latitude, longitude = _rows(product)
        known = np.flatnonzero(~np.isnat(times) & (np.abs(latitude) <= 90) & (np.abs(longitude) <= 720))
        known = known[np.argsort(times[known])]
        self._seconds = geodesy.seconds_since(geodesy.EPOCH, times[known])
        self._up = geodesy.vertical(latitude[known], longitude[known])

    def __bool__(self) -> bool:
        return bool(self._seconds.size)

    def label(self, time: np.datetime64) -> str:
        """Return the latitude and the longitude on two lines, or nothing far from any row."""
        seconds = float(geodesy.seconds_since(geodesy.EPOCH, time))
        steps = np.diff(self._seconds)
        if not self or np.abs(self._seconds - seconds).min() > max(2, 3 * np.median(steps) if steps.size else 0):
            return ""
        up = np.array([np.interp(seconds, self._seconds, axis) for axis in self._up.T])
        north, east = map(float, geodesy.place_below(up))
        digits = 1 if np.ptp(self._seconds) > 120 else 2
        return f"{abs(north):.{digits}f}°{'SN'[int(north >= 0)]}\n{abs(east):.{digits}f}°{'WE'[int(east >= 0)]}"


def _rows(product: Product) -> tuple[Array, Array, Array]:
    layout = layout_of(product)
    fields = layout.position or ()
    axes = [[dimension.name for dimension in layout.dimensions_of(field) or ()] for field in fields]
    track = next((name for name in layout.tracks if axes and all(name in each for each in axes)), None)
    if track is None or any(getattr(product, field) is None for field in fields):
        return np.empty(0, "M8[ns]"), np.empty(0), np.empty(0)

    def along(field: str, names: list[str]) -> Array:
        values = numbers(getattr(product, field))
        middle = (slice(None) if name == track else size // 2 for name, size in zip(names, values.shape, strict=True))
        return values[tuple(middle)]

    latitude, longitude = map(along, fields, axes)
    return track_times(product, track), latitude, longitude
