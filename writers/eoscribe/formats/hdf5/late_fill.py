"""Large float arrays that reach the file without being copied."""

import math

import attrs
import numpy as np

from eoscribe.model.audit import Audit
from eoscribe.model.codec import Array
from eoscribe.model.packing import Real

_BLOCK = 1 << 17  # values, so that the second of two passes finds them in the cache


@attrs.frozen(slots=False)
class LateFill(Real):
    """Floats that keep NaN in their stored form. The HDF5 container puts the fill in, a chunk at a time."""

    def encode(self, values: Array, audit: Audit) -> Array:
        numbers = self.numbers(values)
        if not self.longitude and self._is_safe(numbers, *_extremes(numbers)):
            return numbers
        return super().encode(values, audit)

    def decode(self, stored: Array) -> Array:
        is_physical = stored.dtype == self.dtype and self.dtype.kind == "f" and (self.scale, self.offset) == (1, 0)
        return stored if is_physical and not self._is_fill(stored).any() else super().decode(stored)


def _extremes(numbers: Array) -> tuple[float, float]:
    """Return the least and the greatest number; an empty span if there is none."""
    flat, low, high = numbers.ravel("K"), math.inf, -math.inf
    for start in range(0, flat.size, _BLOCK):
        block = flat[start : start + _BLOCK]
        low, high = float(np.fmin.reduce(block, initial=low)), float(np.fmax.reduce(block, initial=high))
    return low, high
