"""Values that suit a variable's codec: smooth measurements in range, and valid flags."""

from collections.abc import Sequence
from enum import IntFlag
from typing import Any

import numpy as np

from eoscribe.codecs.numbers import Whole
from eoscribe.codecs.packing import Packing
from eoscribe.common.arrays import Array

# Where a declaration has no range, a variable's units are all that there is to go by.
_USUAL_RANGES = {
    "k": (271, 303),
    "kelvin": (271, 303),
    "m s-1": (2, 14),
    "m/s": (2, 14),
    "db": (-22, -8),
    "%": (0, 100),
}


def smooth(random: np.random.Generator, shape: tuple[int, ...], origin: Sequence[float]) -> Array:
    """Return a field from 0 to 1 that varies slowly along every axis. Its indices count from the `origin`."""
    total = np.zeros(shape)
    weights = (0.5, 0.3, 0.2)
    for octave, weight in enumerate(weights):
        rates = [random.uniform(0.5, 1.5) * 2**octave * 6 / max(size, 60) for size in shape]
        axes = zip(rates, np.indices(shape, sparse=True), origin, strict=True)
        steps = (rate * (index + first) for rate, index, first in axes)
        total += weight * np.sin(sum(steps, start=np.asarray(random.uniform(0, 2 * np.pi))))
    return np.asarray((total + 1) / 2)


def allowed_range(codec: Packing) -> tuple[float, float]:
    low, high = sorted(end * codec.scale + codec.offset for end in codec.stored_valid)
    return low, high


def usual_range(codec: Packing) -> tuple[float, float]:
    """Return the middle of the valid range or, where that is no guide, a modest range that the codec can store."""
    low, high = allowed_range(codec)
    if None not in codec.valid and high - low < 1e12:
        return low + 0.1 * (high - low), high - 0.1 * (high - low)
    span = 10 if codec.dtype.kind == "f" else min(1000 * abs(codec.scale), (high - low) / 4)
    start = min(max(codec.offset, low), high - span)
    first, last = _USUAL_RANGES.get((codec.units or "").lower(), (start, start + span))
    if low <= first and last <= high:
        return first, last
    return max(start, low), min(start + span, high)


def storable(codec: Packing, values: Array) -> Array:
    """Return the nearest values that are valid, and that do not mark a missing one."""
    low, high = codec.stored_valid
    numbers = np.clip(codec.numbers(np.asarray(values, float)), low, high)
    for _ in range(4):  # the number next to a fill value may mark a missing value too
        is_fill = codec.is_fill(numbers.astype(codec.dtype))
        if not is_fill.any():
            break
        step = np.abs(np.spacing(numbers)) if codec.dtype.kind == "f" else 1
        numbers = np.where(is_fill, numbers + np.where(numbers < (low + high) / 2, step, -step), numbers)
    return codec.physical(numbers.astype(codec.dtype))


def counted_on(codec: Packing, counters: Array, steps: int, digits: int | None = None) -> Array:
    """Return counters so many steps on. They roll over at the end of their valid range, or of so many `digits`."""
    low, high = allowed_range(codec)
    first = int(max(low, 0))
    last = int(min(high, 2**53))
    if digits:
        last = min(last, 10**digits - 1)
    span = max(last - first + 1, 1)
    return storable(codec, first + (counters - first + steps) % span)


def flags(codec: Packing, field: Array) -> Array | None:
    """Return one valid code or bit in each patch of a smooth field, or None if the codec has no such thing."""
    if not isinstance(codec, Whole) or not codec.enum:
        return None
    members = [int(member) for member in codec.enum.__members__.values()]
    # Most cells of a real product have no flag set.
    choices: Any = [0] * len(members) + members if issubclass(codec.enum, IntFlag) else members
    low, high = allowed_range(codec)
    valid = np.array([choice for choice in choices if low <= choice <= min(high, 2**62)], np.int64)
    valid = valid[~codec.is_fill(codec.numbers(valid).astype(codec.dtype))]
    if not valid.size:
        return None
    return np.asarray(valid[np.minimum(field * valid.size, valid.size - 1).astype(int)])
