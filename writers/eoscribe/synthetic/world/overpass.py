"""When an instrument passes over a place."""

from collections.abc import Callable, Iterator

import attrs
import numpy as np

from eoscribe.earth import geodesy
from eoscribe.earth.geodesy import DAY, Floats
from eoscribe.synthetic.world.orbit import Orbit

NADIR_REACH = 49.8e3  # so that a record lies within 50 km, though they are up to 7 km apart
_LONGEST_WAIT = 384 * DAY  # every ground track has closed by then
_BLOCK = 16 * DAY


@attrs.frozen(kw_only=True)
class Flight:
    """What a product covers: a strip of ground beside an orbit, for some time."""

    orbit: Orbit
    rows: int
    row_interval: float  # s
    offsets: tuple[float, ...] = (0.0,)  # of each cell to the right of the ground track
    reach: float = NADIR_REACH  # from a cell to the places that it covers
    earliest: Callable[[np.datetime64], np.datetime64] | None = None  # the first start of a product that has this time

    @property
    def duration(self) -> float:
        return (self.rows - 1) * self.row_interval

    def start_for(self, middle: np.datetime64) -> np.datetime64:
        """Return the start that puts the middle row at this time, or as near to it as the product allows."""
        start = geodesy.after(middle, -(self.rows // 2) * self.row_interval).astype("M8[ms]")
        if self.earliest:
            start = max(start, self.earliest(middle))
        return np.datetime64(start, "ns")

    def passes(self, latitude: float, longitude: float, start: np.datetime64) -> Iterator[np.datetime64]:
        """Yield the times from `start` on at which a row covers the place. They end if none comes for a year."""
        place = geodesy.vertical(latitude, longitude)
        last = -np.inf
        guesses = np.arange(0, _BLOCK + self.orbit.period, self.orbit.period / 3)
        block = 0.0
        while block < max(last, 0) + _LONGEST_WAIT:
            for seconds in np.sort(self._abreast(place, start, block + guesses)):
                if seconds >= 0 and seconds > last + self.orbit.period / 4:  # several guesses find each pass
                    last = seconds
                    yield geodesy.after(start, float(seconds))
            block += _BLOCK

    def _abreast(self, place: Floats, start: np.datetime64, seconds: Floats) -> Floats:
        """Move each guess to the time when the satellite is abreast of the place, and keep those that cover it."""
        for _ in range(6):
            track = self.orbit.track(geodesy.after(start, seconds))
            east, north = geodesy.horizontal(track.latitude, track.longitude)
            sin = np.sin(np.radians(track.heading))
            cos = np.cos(np.radians(track.heading))
            eastward = east @ place
            northward = north @ place
            up = geodesy.vertical(track.latitude, track.longitude) @ place
            ahead = np.arctan2(sin * eastward + cos * northward, up) * geodesy.MEAN_RADIUS
            seconds = seconds + ahead / track.ground_speed
        right = np.arctan2(cos * eastward - sin * northward, up) * geodesy.MEAN_RADIUS
        is_covered = np.abs(right[:, None] - self.offsets).min(axis=1) <= self.reach
        return np.asarray(seconds[is_covered & (np.abs(ahead) < 1e3)])
