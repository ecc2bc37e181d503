"""Angles in degrees, from one convention to another."""

from typing import Any

import numpy as np

from eoscribe.common.arrays import Array


def signed_degrees(angles: Any) -> Any:
    """Return angles from -180 up to 180."""
    return (angles + 180) % 360 - 180


def wrap_to_360(angles: Array) -> Array:
    """Add 360 to angles from -180 to 0. Angles below -180 are mistakes, and are left for the writer to report."""
    return np.asarray(angles + 360.0 * ((angles < 0) & (angles >= -180)))


def wrap_to_180(angles: Array) -> Array:
    """Subtract 360 from angles above 180. Angles above 360 are mistakes, and are left for the writer to report."""
    return np.asarray(angles - 360.0 * ((angles > 180) & (angles <= 360)))
