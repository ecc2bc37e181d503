"""Chunks as HDF5's shuffle and deflate filters would store them."""

import math

import numpy as np

from eoscribe.formats.compression import deflated
from eoscribe.model.codec import Array

# Bytes. One row then costs a reader little, and two chunks fit the library's default cache.
_CHUNK_SIZE = 512 << 10


def chunk_rows(data: Array) -> int:
    """Return the rows in a chunk. Chunks hold whole rows, and as nearly as possible the same number."""
    most = max(1, _CHUNK_SIZE * len(data) // data.nbytes)
    return math.ceil(len(data) / math.ceil(len(data) / most))


def filled(data: Array, fill: float | None) -> Array:
    """Return the values with `fill` in place of NaN."""
    return data if fill is None else np.where(np.isnan(data), data.dtype.type(fill), data)


def compressed(block: Array, rows: int, fill: float | None) -> bytes:
    """Return the stored form of a chunk of `rows` rows, of which the last chunk has fewer."""
    values = np.ascontiguousarray(block, block.dtype.newbyteorder("<"))
    if fill is not None and np.isnan(values.min()):
        values = values.copy()
        np.copyto(values, fill, where=np.isnan(values))
    raw, size, last = values.reshape(-1).view(np.uint8), values.itemsize, values.size - 1
    planes = np.empty((size, rows * math.prod(block.shape[1:])), np.uint8)
    # The shuffle. Narrowing words that start one byte apart is vectorised, and three times as fast as a transpose.
    words = np.ndarray((size, last), f"<u{size if size in (2, 4, 8) else 1}", raw, 0, (1, size))
    np.copyto(planes[:, :last], words, "unsafe")
    planes[:, last], planes[:, last + 1 :] = raw[-size:], 0  # the last value's words would run off the end
    return deflated(planes)
