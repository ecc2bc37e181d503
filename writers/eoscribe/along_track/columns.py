"""Columns: one array of all joined pieces, as the parts that it is made of."""

import bisect
import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Protocol

import numpy as np

from eoscribe.along_track.tracks import rows_first
from eoscribe.common.arrays import Array, broadcast, with_common_integer_type
from eoscribe.contents.file_arrays import Block, FileArray, Region, row_ranges, shape_of, whole_region


class Part(Protocol):
    """Rows along the first axis: an array, or one that waits on disk."""

    def __getitem__(self, rows: slice, /) -> Array: ...


# Adds rows to a column's parts: as a new part, or to the end of the last.
Keep = Callable[[list[Part], Array], None]


class Column(FileArray):
    """An array that grows along one `axis`. Its parts have that axis and the first swapped."""

    def __init__(self, axis: int, first: Array) -> None:
        self.axis = axis
        self.shape = (*first.shape[:axis], 0, *first.shape[axis + 1 :])
        self.dtype = first.dtype
        self._parts: list[Part] = []
        self._starts: list[int] = []

    @property
    def length(self) -> int:
        return self.shape[self.axis]

    def append(self, values: Array, keep: Keep = list.append) -> None:
        if not values.shape[self.axis]:
            return
        keep(self._parts, rows_first(values, self.axis))
        if len(self._parts) > len(self._starts):
            self._starts.append(self.length)
        self.shape = self._shape_with(self.length + values.shape[self.axis])
        self.dtype = np.result_type(self.dtype, values.dtype)  # text may be longer in a later part

    def fill_up_to(self, length: int, one_missing: Array) -> None:
        """Add rows of missing values, which take no memory."""
        self.append(broadcast(one_missing, self._shape_with(length - self.length)))

    def whole(self) -> Array:
        """Return a new array of all rows, with a mask if the parts have one."""
        return _concatenated(self._pieces(0, self.length), self.axis)

    def blocks(self, region: Region) -> Iterator[Block]:
        wanted = region[self.axis]
        inside = (*region[: self.axis], slice(None), *region[self.axis + 1 :])
        place = list(whole_region(shape_of(region)))
        for start, stop in row_ranges(wanted.start, wanted.stop, math.prod(self.shape) // self.length):
            place[self.axis] = slice(start - wanted.start, stop - wanted.start)
            yield tuple(place), partial(self._block, start, stop, inside)

    def _shape_with(self, length: int) -> tuple[int, ...]:
        return (*self.shape[: self.axis], length, *self.shape[self.axis + 1 :])

    def _block(self, start: int, stop: int, inside: Region) -> Array:
        pieces = self._pieces(start, stop)
        rows = pieces[0] if len(pieces) == 1 else _concatenated(pieces, self.axis)
        return rows.astype(self.dtype, copy=False)[inside]

    def _pieces(self, start: int, stop: int) -> list[Array]:
        pieces = []
        for index in range(bisect.bisect_right(self._starts, start) - 1, bisect.bisect_left(self._starts, stop)):
            first = self._starts[index]
            pieces.append(rows_first(self._parts[index][max(start - first, 0) : stop - first], self.axis))
        return pieces


def _concatenated(arrays: list[Array], axis: int) -> Array:
    data = np.concatenate([np.asarray(array) for array in with_common_integer_type(arrays)], axis)
    if not any(map(np.ma.isMaskedArray, arrays)):
        return data
    return np.ma.MaskedArray(data, np.concatenate([np.ma.getmaskarray(array) for array in arrays], axis))
