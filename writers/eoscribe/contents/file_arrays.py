"""Arrays that are still in a file, and are read block by block when they are asked for."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, ClassVar

import numpy as np

from eoscribe.common.arrays import Array
from eoscribe.files.source import Source

Region = tuple[slice, ...]  # one for each axis, with a start and a stop and no step
# Where a block lies in the region that was asked for, and the function that returns it. Any thread may call that.
Block = tuple[Region, Callable[[], Array]]

_BLOCK_VALUES = 1 << 16  # so that a block and what is made of it stay in the cache
_ONE_BLOCK = 5 * _BLOCK_VALUES  # up to here, the calls for several blocks cost more than the cache gains


class FileArray(ABC):
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    allows_threads: ClassVar[bool] = True  # one that netcdf-c reads does not

    @abstractmethod
    def blocks(self, region: Region) -> Iterator[Block]:
        """Yield blocks that cover a region which is not empty. They may be read-only, and in either byte order."""


class RowArray(FileArray):
    """An array whose rows, along the first axis, are cheap to read in any number."""

    @abstractmethod
    def rows(self, start: int, stop: int) -> Array: ...

    def blocks(self, region: Region) -> Iterator[Block]:
        if not region:
            yield (), lambda: self.rows(0, 1).reshape(())
            return
        if math.prod(self.shape) <= _ONE_BLOCK:
            yield whole_region(shape_of(region)), partial(self._part, region[0].start, region[0].stop, region[1:])
            return
        first = region[0]
        rest = whole_region(shape_of(region))[1:]
        for start, stop in row_ranges(first.start, first.stop, math.prod(self.shape[1:])):
            yield (slice(start - first.start, stop - first.start), *rest), partial(self._part, start, stop, region[1:])

    def _part(self, start: int, stop: int, rest: Region) -> Array:
        return self.rows(start, stop)[(slice(None), *rest)]


class ContiguousArray(RowArray):
    """Uncompressed numbers at an offset. `row_size` is the step from row to row, where other data lies between."""

    def __init__(
        self, source: Source, offset: int, shape: tuple[int, ...], dtype: np.dtype[Any], row_size: int = 0
    ) -> None:
        self.shape = shape
        self.dtype = dtype
        self._source = source
        self._offset = offset
        self._row_bytes = math.prod(shape[1:]) * dtype.itemsize
        self._row_size = row_size or self._row_bytes

    def whole(self) -> Array:
        return self.rows(0, self.shape[0] if self.shape else 1).reshape(self.shape).copy()

    def rows(self, start: int, stop: int) -> Array:
        size = (stop - start - 1) * self._row_size + self._row_bytes
        raw = self._source.read(self._offset + start * self._row_size, size)
        if len(raw) < size:
            raise self._source.error("truncated", "is truncated: a variable's data lies beyond its end.")
        strides = [math.prod(self.shape[axis + 1 :]) * self.dtype.itemsize for axis in range(1, len(self.shape))]
        return np.ndarray((stop - start, *self.shape[1:]), self.dtype, raw, 0, (self._row_size, *strides))


def row_ranges(start: int, stop: int, row_values: int) -> Iterator[tuple[int, int]]:
    """Share rows out evenly among blocks."""
    count = max(1, round((stop - start) * row_values / _BLOCK_VALUES))
    step = max(1, math.ceil((stop - start) / count))
    return ((first, min(first + step, stop)) for first in range(start, stop, step))


def whole_region(shape: tuple[int, ...]) -> Region:
    return tuple(slice(0, size) for size in shape)


def shape_of(region: Region) -> tuple[int, ...]:
    return tuple(part.stop - part.start for part in region)


def in_native_order(block: Array) -> Array:
    """Return a block as a contiguous array of the machine's byte order, on which arithmetic is quick."""
    if block.dtype.isnative and block.flags.c_contiguous and block.flags.aligned:
        return block
    result = np.empty(block.shape, block.dtype.newbyteorder("="))
    copy_into(result, block)
    return result


def copy_into(target: Array, values: Array) -> None:
    """Copy to or from the field of a record. numpy would run its inner loop along a last axis, however short."""
    is_strided = not (target.flags.c_contiguous and values.flags.c_contiguous)
    if is_strided and target.ndim > 1 and target.shape[-1] <= 4 and target.size > 4096:
        for index in range(target.shape[-1]):
            target[..., index] = values[..., index]
    else:
        target[...] = values
