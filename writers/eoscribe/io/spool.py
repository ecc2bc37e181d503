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
        self._shapes: dict[tuple[int, ...], tuple[int, ...]] = {}
        self._lock = ProcessLock()

    def keep(self, rows: Array) -> Part:
        """Store an array, and return what gives any of its rows back."""
        if rows.dtype.hasobject:
            return rows.copy()
        mask = self.keep(np.ma.getmaskarray(rows)) if np.ma.isMaskedArray(rows) else None
        data = np.ascontiguousarray(rows)
        rest = data.reshape(-1).view(np.uint8).data
        with self._lock.here():
            offset = self._size
            self._size += data.nbytes
            self._file.seek(offset)
            while rest.nbytes:
                rest = rest[self._file.write(rest) :]
        # Most blocks have one shape, so they share its tuple.
        return _SpooledRows(self, offset, self._shapes.setdefault(data.shape, data.shape), data.dtype, mask)

    def read(self, offset: int, size: int) -> bytes:
        if not size:
            return b""
        with self._lock.here():
            self._file.seek(offset)
            return read_up_to(self._file, size)

    def close(self, *, is_owner: bool = True) -> None:
        """The owner also empties it, since a forked child would keep its room taken."""
        with self._lock.here(), contextlib.suppress(OSError), contextlib.closing(self._file):
            if is_owner and not self._file.closed:
                self._file.truncate(0)


@attrs.frozen(weakref_slot=False)
class _SpooledRows:
    spool: Spool
    offset: int
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    mask: Part | None

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, rows: slice) -> Array:
        start, stop, _ = rows.indices(len(self))
        row_size = math.prod(self.shape[1:]) * self.dtype.itemsize
        raw = self.spool.read(self.offset + start * row_size, (stop - start) * row_size)
        data = np.frombuffer(raw, self.dtype).reshape(stop - start, *self.shape[1:])
        return data if self.mask is None else np.ma.MaskedArray(data, self.mask[rows])
