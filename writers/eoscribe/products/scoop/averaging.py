"""From twenty values in a record to one. Missing values do not count."""

import numpy as np

from eoscribe.common.arrays import Array


def mean(values: Array) -> Array:
    return _ratio(np.nansum(values, axis=1), count(values))


def spread(values: Array, fitted: int = 1) -> Array:
    """Return the standard deviation, after so many parameters have been fitted."""
    return np.sqrt(_ratio(np.nansum((values - mean(values)[:, None]) ** 2, axis=1), count(values) - fitted))


def trend(offsets: Array, values: Array) -> tuple[Array, Array]:
    """Fit a line, and return its value at an offset of zero and the spread about it."""
    known = ~np.isnan(offsets + values)
    x = np.where(known, offsets, np.nan)
    y = np.where(known, values, np.nan)
    dx = x - mean(x)[:, None]
    dy = y - mean(y)[:, None]
    slope = _ratio(np.nansum(dx * dy, axis=1), np.nansum(dx * dx, axis=1))
    return mean(y) - slope * mean(x), spread(dy - slope[:, None] * dx, fitted=2)


def count(values: Array) -> Array:
    return np.asarray((~np.isnan(values)).sum(axis=1))


def _ratio(above: Array, below: Array) -> Array:
    return np.asarray(above / np.where(below > 0, below, np.nan))
