"""Reading chunks that HDF5's shuffle and deflate filters stored, without the library and so on any thread."""

import itertools
import math
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import attrs
import numpy as np

from eoscribe.common.arrays import Array
from eoscribe.common.errors import ReadError
from eoscribe.contents.file_arrays import Block, FileArray, Region
from eoscribe.files.compression import inflated
from eoscribe.files.source import Source
from eoscribe.formats.hdf5.nodes import DEFLATE, SHUFFLE


@attrs.define(eq=False)
class ChunkedArray(FileArray):
    """`places` has each chunk's offset and size in the file, by the index of its first value."""

    source: Source
    path: str
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    chunk: tuple[int, ...]
    places: Mapping[tuple[int, ...], tuple[int, int]]
    filters: tuple[int, ...]

    def blocks(self, region: Region) -> Iterator[Block]:
        axes = [_overlaps(wanted, step) for wanted, step in zip(region, self.chunk, strict=True)]
        for overlap in itertools.product(*axes):
            corner, inside, place = zip(*overlap, strict=True)
            yield place, partial(self._read, corner, inside)

    def _read(self, corner: tuple[int, ...], inside: Region) -> Array:
        size = math.prod(self.chunk) * self.dtype.itemsize
        try:
            raw = self.source.read(*self.places[corner])
            raw = inflated(raw, size) if DEFLATE in self.filters else raw
            if len(raw) != size:
                raise ValueError(f"it does not hold {size:,} bytes")
        except ReadError:
            raise
        except (KeyError, ValueError) as cause:
            reason = "it is not in the index" if isinstance(cause, KeyError) else cause
            where = f"{self.path} has a damaged chunk at {list(corner)}"
            raise self.source.error("unreadable", f"{where} ({reason}).") from cause
        values = _unshuffled(raw, self.dtype) if SHUFFLE in self.filters else np.frombuffer(raw, self.dtype)
        return values.reshape(self.chunk)[inside]


def _overlaps(wanted: slice, step: int) -> list[tuple[int, slice, slice]]:
    """Return, for each chunk along an axis: its start, the part of it that is wanted, and where that part goes."""
    overlaps = []
    for corner in range(wanted.start - wanted.start % step, wanted.stop, step):
        start = max(corner, wanted.start)
        stop = min(corner + step, wanted.stop)
        overlaps.append(
            (corner, slice(start - corner, stop - corner), slice(start - wanted.start, stop - wanted.start))
        )
    return overlaps


def _unshuffled(raw: bytes, dtype: np.dtype[Any]) -> Array:
    """Return values from their first bytes, followed by their second bytes, and so on."""
    planes: Array = np.frombuffer(raw, np.uint8).reshape(dtype.itemsize, -1)
    if dtype.itemsize not in (1, 2, 4, 8):
        return planes.T.copy().view(dtype)
    # Joining neighbouring planes into words of twice the width is vectorised, and a transpose is not.
    while len(planes) > 1:
        words = planes[1::2].astype(f"<u{2 * planes.itemsize}")
        words <<= 8 * planes.itemsize
        words |= planes[::2]
        planes = words
    return planes.view(dtype)
