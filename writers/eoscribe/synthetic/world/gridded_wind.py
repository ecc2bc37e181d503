"""A user's wind field on a grid of time, latitude and longitude, interpolated linearly to any points."""

from collections.abc import Callable
from contextlib import AbstractContextManager

import attrs
import numpy as np

from eoscribe.common.arrays import Array, Mask
from eoscribe.common.errors import UsageError
from eoscribe.earth import geodesy
from eoscribe.earth.coastlines import is_land
from eoscribe.earth.geodesy import Floats

# From the indices along time, latitude and longitude of some nodes, to the eastward and northward wind at each.
NodeReader = Callable[[Array, Array, Array], Floats]

_MOST_VALUES = 1 << 23  # that are read at once, unless two times alone have more


@attrs.frozen(eq=False)
class Axis:
    """The rising `nodes` of an axis, each with its `index` in the field. Nothing is interpolated across a gap.

    A point up to `slack` beyond a node still counts as on it: a file rounds positions and times.
    """

    nodes: Floats
    index: Array
    is_gap: Mask
    slack: float

    @classmethod
    def of(cls, nodes: Floats, index: Array, *, gap: float, slack: float) -> "Axis":
        """A step is a gap if it is over `gap` times as long as both of its neighbours."""
        steps = np.diff(nodes)
        beside = np.pad(steps, 1, constant_values=np.nan)
        return cls(nodes, index, steps > gap * np.fmax(beside[:-2], beside[2:]), slack)

    @classmethod
    def of_times(cls, seconds: Floats) -> "Axis":
        """A field of one time stands still."""
        if seconds.size == 1:
            return cls.of(np.array([-1e12, 1e12]), np.zeros(2, int), gap=4, slack=0)
        return cls.of(np.sort(seconds), np.argsort(seconds), gap=4, slack=1)

    @classmethod
    def of_latitudes(cls, degrees: Floats) -> "Axis":
        """A grid that ends less than a step from a pole reaches it."""
        nodes = np.sort(degrees)
        south = 0 < nodes[0] + 90 < nodes[1] - nodes[0]
        north = 0 < 90 - nodes[-1] < nodes[-1] - nodes[-2]
        index = np.pad(np.argsort(degrees), (int(south), int(north)), "edge")
        return cls.of(np.concatenate([[-90] * int(south), nodes, [90] * int(north)]), index, gap=4, slack=0.01)

    @classmethod
    def of_longitudes(cls, degrees: Floats) -> "Axis":
        """The nodes go round three times, so a regional field is a global one with a gap."""
        nodes, index = np.unique(np.round(degrees, 5) % 360, return_index=True)
        return cls.of(np.concatenate([nodes - 360, nodes, nodes + 360]), np.tile(index, 3), gap=1.5, slack=0.01)

    def between(self, points: Floats) -> tuple[Array, Floats, Mask]:
        """Return the indices of the two nodes around each point, their weights, and whether the axis covers it."""
        step = np.clip(np.searchsorted(self.nodes, points) - 1, 0, self.nodes.size - 2)
        before = self.nodes[step]
        after = self.nodes[step + 1]
        share = np.clip((points - before) / (after - before), 0, 1)
        is_on_node = np.minimum(np.abs(points - before), np.abs(points - after)) <= self.slack
        is_inside = (points >= before) & (points <= after) & ~self.is_gap[step]
        return self.index[np.stack([step, step + 1])], np.stack([1 - share, share]), is_inside | is_on_node


@attrs.frozen(eq=False)
class GriddedWind:
    """`opened` gives a reader for the time of one call, so that no file stays open."""

    time: Axis  # in seconds since the world's epoch
    latitude: Axis
    longitude: Axis
    opened: Callable[[], AbstractContextManager[NodeReader]]

    def at(self, latitude: Floats, longitude: Floats, seconds: Floats) -> Floats:
        """Return the eastward and the northward wind at each point. Where the field has none on land, it is calm."""
        times, in_time, has_time = self.time.between(seconds)
        rows, in_rows, has_row = self.latitude.between(latitude)
        columns, in_columns, has_column = self.longitude.between(longitude % 360)
        if not has_time.all():
            wanted, first, last = map(_time_text, (seconds[~has_time][0], *self.time.nodes[[0, -1]]))
            advice = f"Its times run from {first} to {last}. Choose the product's time with `start`"
            raise UsageError(f"the wind field does not cover {wanted}. {advice}")
        _refuse_any(~(has_row & has_column), "does not cover", latitude, longitude)

        wind = np.zeros((2, latitude.size))
        times_at_once = max(1, _MOST_VALUES // (self.latitude.nodes.size * self.longitude.nodes.size // 3))
        batches = times[0] // times_at_once
        with self.opened() as read:
            for batch in np.unique(batches):
                part = batches == batch
                corners = read(times[:, None, None, part], rows[:, None, part], columns[:, part])
                weights = in_time[:, None, None, part] * in_rows[:, None, part] * in_columns[:, part]
                wind[:, part] = _mean_of_known(corners, weights)
        is_missing = np.isnan(wind).any(axis=0)
        _refuse_any(is_missing & ~is_land(latitude, longitude), "has no value for the sea at", latitude, longitude)
        return np.where(is_missing, 0, wind)


def _mean_of_known(corners: Floats, weights: Floats) -> Floats:
    """Near a coast, a field of the sea alone has only some of the eight nodes around a point."""
    is_known = np.isfinite(corners).all(axis=0)
    known_weights = np.where(is_known, np.maximum(weights, 1e-12), 0)
    with np.errstate(invalid="ignore"):
        total = (np.where(is_known, corners, 0) * known_weights).sum(axis=(1, 2, 3))
        return np.asarray(total / known_weights.sum(axis=(0, 1, 2)))


def _refuse_any(is_refused: Mask, reason: str, latitude: Floats, longitude: Floats) -> None:
    if is_refused.any():
        first = is_refused.argmax()
        place = f"latitude {latitude[first]:.2f}, longitude {longitude[first]:.2f}"
        count = f"{is_refused.sum()} of the product's {is_refused.size} positions"
        raise UsageError(f"the wind field {reason} {place} ({count}). Choose the rows with `start`, `over` and `rows`")


def _time_text(seconds: float) -> str:
    return str(geodesy.after(geodesy.EPOCH, seconds).astype("M8[s]"))
