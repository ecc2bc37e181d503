"""The records of a file as one array for each variable, read on demand."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from eoscribe.common.arrays import Array
from eoscribe.contents.file_arrays import Block, ContiguousArray, Region, RowArray
from eoscribe.files.source import Source
from eoscribe.formats.records.structure import Slot

_SCAN_BYTES = 1 << 19


class Table:
    """The records of a file. Every variable is in each of them, so those that were last read are kept."""

    def __init__(self, source: Source, start: int, dtype: np.dtype[Any], shape: tuple[int, ...]) -> None:
        self.array = ContiguousArray(source, start, shape, dtype)
        self._kept = 0, np.zeros((0, *shape[1:]), dtype)

    def rows(self, start: int, stop: int) -> Array:
        first, rows = self._kept
        if not first <= start <= stop <= first + len(rows):
            first = start
            rows = self.array.rows(start, stop)
            self._kept = (first, rows)
        return rows[start - first : stop - first]

    def not_all_zero(self, slots: dict[str, Slot]) -> dict[str, Slot]:
        """Return the slots that hold anything, and never have more than a block of the file in memory."""
        if not slots:
            return {}
        count, *rest = self.array.shape
        step = max(1, _SCAN_BYTES // (math.prod(rest) * self.array.dtype.itemsize))
        used: set[str] = set()
        for start in range(0, count, step):
            rows = self.array.rows(start, min(start + step, count))
            used.update(name for name, slot in slots.items() if slot.of(rows).any())
        return {name: slot for name, slot in slots.items() if name in used}


class Column(RowArray):
    """One variable of the records."""

    def __init__(self, table: Table, slot: Slot) -> None:
        self._table = table
        self._slot = slot
        no_rows = slot.of(table.rows(0, 0))
        self.shape = (table.array.shape[0], *no_rows.shape[1:])
        self.dtype = no_rows.dtype

    def blocks(self, region: Region) -> Iterator[Block]:
        self._table.rows(region[0].start, region[0].stop)  # read once for all the blocks
        return super().blocks(region)

    def rows(self, start: int, stop: int) -> Array:
        return self._slot.of(self._table.rows(start, stop))
