"""Making chunks as HDF5's shuffle and deflate filters would store them, without the library and so on any thread."""

import math
import re

import numpy as np

from eoscribe.common.arrays import Array, Mask, replace_nan
from eoscribe.contents.forms import Form
from eoscribe.contents.variables import StoredVariable
from eoscribe.formats.hdf5.planes import deflated

RECORDED_LEVEL = 4  # of deflate, noted with the filter for whoever changes the data later
WORTH_COMPRESSING = 2048  # bytes: the index of a chunked dataset takes as many
# Bytes. One row then costs a reader little, and two chunks fit the library's default cache.
_CHUNK_SIZE = 512 << 10


def chunk_shape(variable: StoredVariable) -> tuple[int, ...]:
    """Chunks hold whole rows, and as nearly as possible the same number."""
    rows, *rest = variable.shape
    most = max(1, _CHUNK_SIZE * rows // variable.nbytes)
    return math.ceil(rows / math.ceil(rows / most)), *rest


def in_byte_order(variable: StoredVariable, form: Form) -> StoredVariable:
    """Return numbers whose little-endian bytes, which are what we store, are those that the form calls for."""
    if not form.is_big_endian or variable.dtype.kind not in "iuf":
        return variable
    swapped = variable.data.astype(variable.dtype.newbyteorder(">")).view(variable.dtype.newbyteorder("<"))
    return StoredVariable(variable.dimensions, swapped, variable.attributes)


def chunk_at(name: str, variable: StoredVariable, start: int, rows: int) -> tuple[str, tuple[int, ...], bytes]:
    """Return a chunk's dataset, the index of its first value, and its stored form."""
    numbers, fill = variable.part((slice(start, start + rows),)).unfilled()
    return name, (start, *[0] * (numbers.ndim - 1)), compressed(numbers, rows, fill)


def compressed(block: Array, rows: int, fill: float | None) -> bytes:
    """Return the stored form of a chunk of `rows` rows, of which the last chunk has fewer."""
    values = np.ascontiguousarray(block, block.dtype.newbyteorder("<")).reshape(len(block), -1)
    if fill is None or not math.isnan(values.min()):
        return deflated(_shuffled(values, rows), len(block))
    absent = np.isnan(values)
    band = _unused_columns(absent)
    if np.count_nonzero(absent) > len(band) * len(block):
        values = np.asarray(replace_nan(values, fill), values.dtype)
    planes = _shuffled(values, rows)
    # Filling the band after the shuffle spares the usual case a copy.
    planes[:, : len(block), band.start : band.stop] = np.array([[[fill]]], values.dtype).view(np.uint8).T
    return deflated(planes, len(block), band)


def _unused_columns(absent: Mask) -> range:
    """Return a band of columns that are missing in every row, such as the bins beyond a radar's window."""
    runs = re.finditer(b"\x01+", (absent[0] & absent[len(absent) // 2] & absent[-1]).tobytes())
    band = max((range(*run.span()) for run in runs), key=len, default=range(0))
    return band if absent[:, band.start : band.stop].all() else range(0)


def _shuffled(values: Array, rows: int) -> Array:
    """Return the first bytes of all the values, then the second, and so on, each padded with zeros to so many rows."""
    raw = values.reshape(-1).view(np.uint8)
    size = values.itemsize
    last = values.size - 1
    planes = np.empty((size, rows * values.shape[1]), np.uint8)
    # Narrowing words that start one byte apart is vectorised, and three times as fast as a transpose.
    words = np.ndarray((size, last), f"<u{size if size in (2, 4, 8) else 1}", raw, 0, (1, size))
    np.copyto(planes[:, :last], words, "unsafe")
    planes[:, last] = raw[-size:]  # the last value's words would run off the end
    planes[:, last + 1 :] = 0
    return planes.reshape(size, rows, -1)
