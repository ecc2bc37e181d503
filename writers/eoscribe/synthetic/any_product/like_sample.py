"""Values that follow a variable's `Typical`."""

import numpy as np

from eoscribe.codecs.packing import Packing
from eoscribe.common.arrays import Array
from eoscribe.schema.typical import Typical
from eoscribe.synthetic.any_product.values import storable

# The levels of a smooth field, each with the share of a large field that lies below it.
_LEVELS = (0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1)
_SHARES = (0, 0.025, 0.095, 0.21, 0.35, 0.5, 0.65, 0.79, 0.905, 0.975, 1)


def fixed_values(codec: Packing, typical: Typical, shape: tuple[int, ...]) -> Array:
    """Return a constant or an axis. An axis of another length than the sample's keeps its ends."""
    values = np.array(typical.values)
    size = shape[-1] if shape else 1
    if typical.step:
        values = values[0] + typical.step[0] * np.arange(size)
    elif values.size not in (1, size):
        values = np.interp(np.linspace(0, values.size - 1, size), np.arange(values.size), values)
    return np.broadcast_to(_valid(codec, values), shape or (1,)).reshape(shape).copy()


def varying_values(codec: Packing, typical: Typical, field: Array) -> Array:
    """Return values of the range and the codes, which rise and fall with a smooth field."""
    codes = sorted(typical.codes)
    shares = np.array([typical.codes[code] for code in codes])
    if not typical.range:
        limits = np.cumsum(shares)[:-1] / max(shares.sum(), 1e-9)
        return np.asarray(_valid(codec, np.array(codes))[np.searchsorted(_levels_at(field, limits), field)])
    low, high = typical.range
    median = (low + high) / 2 if typical.median is None else typical.median
    below = sum(share for code, share in typical.codes.items() if code <= median)
    above = max(below, 1 - (shares.sum() - below))
    # A level means the same in every granule, so a series is smooth across its joins.
    rank = np.interp(field, _LEVELS, _SHARES)
    values = np.interp(rank, np.linspace(below, above, 3), [low, median, high])
    start = 0.0
    for code, share in zip(codes, shares, strict=True):
        start = max(start, above) if code > median else start
        values = np.where((rank >= start) & (rank < start + share), code, values)
        start += share
    return storable(codec, values)


def with_gaps(codec: Packing, values: Array, share: float, field: Array) -> Array:
    """Return the values without that `share` of them, which lies where a smooth field is lowest."""
    can_be_missing = codec.fill is not None or codec.dtype.kind == "f"
    if not share or not can_be_missing:
        return values
    is_missing = np.ones(field.shape, bool) if share == 1 else field < _levels_at(field, share)
    return np.ma.MaskedArray(values, is_missing)


def _levels_at(field: Array, shares: Array | float) -> Array:
    return np.asarray(np.quantile(field.ravel()[:: 1 + field.size // 100_003], shares, method="lower"))


def _valid(codec: Packing, values: Array) -> Array:
    """A flag word of 64 bits would not pass through a float."""
    is_wide = values.dtype.kind in "iu" and np.abs(values.astype(np.float64)).max() > 2**53
    return values if is_wide and not codec.outside(values).any() else storable(codec, values)
