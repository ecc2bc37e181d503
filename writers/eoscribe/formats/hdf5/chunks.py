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
    size, count = block.itemsize, rows * math.prod(block.shape[1:])
    buffer = np.empty((count + 1) * size, np.uint8)
    buffer[block.nbytes :] = 0
    values = np.ndarray(block.shape, block.dtype.newbyteorder("<"), buffer)
    values[...] = block
    if fill is not None and np.isnan(values.min()):
        np.copyto(values, fill, where=np.isnan(values))
    # The shuffle. Narrowing words that start one byte apart is vectorised, and three times as fast as a transpose.
    planes = np.empty((size, count), np.uint8)
    np.copyto(planes, np.ndarray(planes.shape, f"<u{size if size in (2, 4, 8) else 1}", buffer, 0, (1, size)), "unsafe")
    return deflated(planes)
