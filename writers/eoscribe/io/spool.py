"""The spool: a file without a name, in which rows wait until the product that they belong to is whole."""

import contextlib
import math
import tempfile
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from eoscribe.along_track.columns import Part
from eoscribe.common.arrays import Array
from eoscribe.files.source import read_up_to
from eoscribe.parallel.forking import ProcessLock


class Spool:
    """The system removes it when it is closed, or when the process is killed.

    It has no buffer, which a forked child would write out again as it exits.
    """

    def __init__(self, folder: Path) -> None:
        self._file = tempfile.TemporaryFile(buffering=0, dir=folder, prefix=".eoscribe-spool-", suffix=".tmp")  # noqa: SIM115
        self._size = 0
        self._lock = ProcessLock()

    def keep(self, parts: list[Part], rows: Array) -> None:
        """Store an array, and let the `parts` of its column end with it."""
        if rows.dtype.hasobject:
            parts.append(rows.copy())
            return
        run = _Run(self, self._size, rows.shape, rows.dtype, np.ma.isMaskedArray(rows))
        self._write(rows)
        if run.is_masked:
            self._write(np.ma.getmaskarray(rows))
        if parts and isinstance(parts[-1], _Run) and parts[-1].is_continued_by(run):
            parts[-1].extend(run)
        else:
            parts.append(run)

    def read(self, offset: int, size: int) -> bytes:
        with self._lock.here():
            self._file.seek(offset)
            return read_up_to(self._file, size)

    def close(self, *, is_owner: bool = True) -> None:
        """The owner also empties it, since a forked child would keep its room taken."""
        with self._lock.here(), contextlib.suppress(OSError), contextlib.closing(self._file):
            if is_owner and not self._file.closed:
                self._file.truncate(0)

    def _write(self, values: Array) -> None:
        rest = np.ascontiguousarray(values).reshape(-1).view(np.uint8).data
        with self._lock.here():
            self._file.seek(self._size)
            self._size += rest.nbytes
            while rest.nbytes:
                rest = rest[self._file.write(rest) :]


@attrs.define(weakref_slot=False, eq=False)
class _Run:
    """A `count` of arrays of one shape and type, `step` bytes apart. The mask of each follows its numbers.

    Blocks of one size make one run for each variable, so they take no more memory however many there are.
    """

    spool: Spool
    offset: int
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    is_masked: bool
    count: int = 1
    step: int = 0

    def is_continued_by(self, later: "_Run") -> bool:
        is_alike = (later.shape, later.dtype, later.is_masked) == (self.shape, self.dtype, self.is_masked)
        return is_alike and (self.count == 1 or later.offset == self.offset + self.count * self.step)

    def extend(self, later: "_Run") -> None:
        self.step = (later.offset - self.offset) // self.count
        self.count += 1

    def __getitem__(self, rows: slice) -> Array:
        start, stop, _ = rows.indices(self.count * self.shape[0])
        data = self._read(start, stop, self.offset, self.dtype)
        if not self.is_masked:
            return data
        first_mask = self.offset + math.prod(self.shape) * self.dtype.itemsize
        return np.ma.MaskedArray(data, self._read(start, stop, first_mask, np.dtype(bool)))

    def _read(self, start: int, stop: int, offset: int, dtype: np.dtype[Any]) -> Array:
        length, *row_shape = self.shape
        row_size = math.prod(row_shape) * dtype.itemsize
        pieces = []
        for index in range(start // length, math.ceil(stop / length)):
            first = max(start - index * length, 0)
            last = min(stop - index * length, length)
            pieces.append(self.spool.read(offset + index * self.step + first * row_size, (last - first) * row_size))
        return np.frombuffer(b"".join(pieces), dtype).reshape(stop - start, *row_shape)
