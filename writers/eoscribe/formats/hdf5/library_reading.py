"""Reading a source through h5py."""

import io
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, TypeVar

import h5py
import numpy as np

from eoscribe.common.arrays import Array
from eoscribe.contents.attribute_values import bytes_from
from eoscribe.contents.file_arrays import Block, FileArray, Region, shape_of, whole_region
from eoscribe.files.source import Source
from eoscribe.formats.hdf5.library_errors import LIBRARY_ERRORS, wheel_clash
from eoscribe.parallel.libraries import hdf5_calls
from eoscribe.parallel.signals import interruptibly

T = TypeVar("T")

_LOCAL_BUFFER = 1 << 17  # bytes: most of a usual file's structure, which the library reads in many small pieces


def with_h5py(source: Source, work: Callable[[Any], T]) -> T:
    """Return what `work` makes of the `h5py.File`, which must hold none of its objects. Raise ReadError on failure."""
    with hdf5_calls():
        raw = _SourceFile(source)
        try:
            buffer_size = io.DEFAULT_BUFFER_SIZE if source.content.may_block else _LOCAL_BUFFER
            result = _with_file(io.BufferedReader(raw, buffer_size), work)
        except (*LIBRARY_ERRORS, SystemError) as cause:
            if raw.failure is not None:  # the library may have made something else of it
                raise raw.failure from None
            raise source.error(*_explained(cause)) from cause
        if raw.failure is not None:
            raise raw.failure
        return result


def _with_file(reader: io.BufferedIOBase, work: Callable[[Any], T]) -> T:
    with h5py.File(reader, "r", rdcc_nslots=11) as file:
        return work(file)


def _explained(cause: Exception) -> tuple[str, str]:
    """Return the code and the reason for a ReadError."""
    if "truncated file" in str(cause):
        return "truncated", "is truncated: it is shorter than its HDF5 header says."
    if clash := wheel_clash():
        return "unreadable", f"is damaged ({cause}), or else {clash}."
    return "unreadable", f"is a damaged HDF5 file ({cause})."


class _SourceFile(io.RawIOBase):
    """A source as the file that h5py reads, so that the library never sees a path."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._position = 0
        self.failure: BaseException | None = None

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = 0) -> int:
        self._position = offset + (0, self._position, self._source.size)[whence]
        return self._position

    def tell(self) -> int:
        return self._position

    def readinto(self, buffer: Any) -> int:
        target = memoryview(buffer)
        read = partial(self._source.read, self._position, target.nbytes)
        try:
            data = interruptibly(read) if self._source.content.may_block else read()
        except BaseException as failure:
            self.failure = self.failure or failure
            raise
        target[: len(data)] = data
        self._position += len(data)
        return len(data)


class LibraryArray(FileArray):
    """A dataset with a filter or a layout that is left to the library."""

    def __init__(self, source: Source, path: str, shape: tuple[int, ...], dtype: np.dtype[Any]) -> None:
        self._source = source
        self._path = path
        self.shape = shape
        self.dtype = dtype

    def blocks(self, region: Region) -> Iterator[Block]:
        def read(file: Any) -> Array:
            return np.asarray(file[bytes_from(self._path)][region], self.dtype)

        yield whole_region(shape_of(region)), partial(with_h5py, self._source, read)


class ColumnArray(FileArray):
    """One member of a compound dataset of some `shape`. The type of a `cell` may be an array, which adds its axes."""

    def __init__(self, source: Source, path: str, shape: tuple[int, ...], name: str, cell: np.dtype[Any]) -> None:
        self._source = source
        self._path = path
        self._rank = len(shape)
        self._member = np.dtype([(name, cell)])
        self._name = name
        self.shape = (*shape, *cell.shape)
        self.dtype = cell.base

    def blocks(self, region: Region) -> Iterator[Block]:
        def read(file: Any) -> Array:
            return self.read_from(h5py.h5d.open(file.id, bytes_from(self._path)), region)

        yield whole_region(shape_of(region)), partial(with_h5py, self._source, read)

    def read_from(self, dataset: Any, region: Region) -> Array:
        rows = region[: self._rank]
        data = np.zeros(shape_of(rows), self._member)
        if data.size:
            space = dataset.get_space()
            if rows:
                space.select_hyperslab(tuple(part.start for part in rows), data.shape)
            dataset.read(h5py.h5s.create_simple(data.shape), space, data)
        cells: Any = (..., *region[self._rank :])
        return np.asarray(data[self._name][cells])
