"""The spool: a file without a name, in which rows wait until the product that they belong to is whole."""

import bisect
import contextlib
import math
import tempfile
import threading
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from eoscribe.common.arrays import Array
from eoscribe.contents.file_arrays import Block, FileArray, Region, row_ranges, shape_of, whole_region


class Spool:
    """The system removes it when it is closed, or when the process is killed."""

    def __init__(self, folder: Path) -> None:
        self._file = tempfile.TemporaryFile(dir=folder, prefix=".eoscribe-spool-", suffix=".tmp")  # noqa: SIM115
        self._size = 0
        self._lock = threading.Lock()

    def put(self, values: Array) -> int:
        """Store a contiguous array, and return its offset."""
        with self._lock:
            offset, self._size = self._size, self._size + values.nbytes
            self._file.seek(offset)
            self._file.write(values.reshape(-1).view(np.uint8).data)
        return offset

    def get(self, offset: int, shape: tuple[int, ...], dtype: np.dtype[Any]) -> Array:
        with self._lock:
            self._file.seek(offset)
            raw = self._file.read(math.prod(shape) * dtype.itemsize)
        return np.frombuffer(raw, dtype).reshape(shape)

    def close(self) -> None:
        with contextlib.suppress(OSError):  # what could not be flushed is not needed any more
            self._file.close()


class SpooledArray(FileArray):
    """An array that grows along one axis."""

    def __init__(self, spool: Spool, axis: int, first: Array) -> None:
        self._spool, self._axis = spool, axis
        self.shape, self.dtype = (*first.shape[:axis], 0, *first.shape[axis + 1 :]), first.dtype
        self._starts: list[int] = []
        self._pieces: list[tuple[int, int, np.dtype[Any]]] = []  # the offset, the rows and the type of each

    def append(self, values: Array) -> None:
        axis, rows = self._axis, values.shape[self._axis]
        if rows:
            offset = self._spool.put(np.ascontiguousarray(np.moveaxis(values, axis, 0)))
            self._pieces.append((offset, rows, values.dtype))
            self._starts.append(self.shape[axis])
            self.shape = (*self.shape[:axis], self.shape[axis] + rows, *self.shape[axis + 1 :])
            self.dtype = np.result_type(self.dtype, values.dtype)

    def blocks(self, region: Region) -> Iterator[Block]:
        axis, place = self._axis, list(whole_region(shape_of(region)))
        wanted = region[axis]
        for start, stop in row_ranges(wanted.start, wanted.stop, math.prod(self.shape) // self.shape[axis]):
            place[axis] = slice(start - wanted.start, stop - wanted.start)
            yield tuple(place), partial(self._rows, start, stop, (*region[:axis], slice(None), *region[axis + 1 :]))

    def _rows(self, start: int, stop: int, inside: Region) -> Array:
        row, parts = (*self.shape[: self._axis], *self.shape[self._axis + 1 :]), []
        for index in range(bisect.bisect_right(self._starts, start) - 1, bisect.bisect_left(self._starts, stop)):
            offset, rows, dtype = self._pieces[index]
            first, last = max(start - self._starts[index], 0), min(stop - self._starts[index], rows)
            parts.append(self._spool.get(offset + first * math.prod(row) * dtype.itemsize, (last - first, *row), dtype))
        joined = parts[0] if len(parts) == 1 else np.concatenate(parts)
        return np.moveaxis(joined.astype(self.dtype, copy=False), 0, self._axis)[inside]
