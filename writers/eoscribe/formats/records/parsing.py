"""The bytes of a record file to stored numbers. No size in the header is trusted before it is checked."""

import math

import numpy as np

from eoscribe.common.findings import error, warning
from eoscribe.common.messages import counted
from eoscribe.contents.attribute_values import Stored, text_from
from eoscribe.contents.contents import Contents
from eoscribe.contents.variables import UnreadVariable
from eoscribe.files.source import Source
from eoscribe.formats.records.structure import Purpose, Record, Structure
from eoscribe.formats.records.table import Column, Table
from eoscribe.parallel.forking import cached_property
from eoscribe.schema.header import Entry

ORDERS = {"big": ">", "little": "<"}


def kept_name(spare: str) -> str:
    """The name among the extras of spare header bytes that are not all zero."""
    return f"{spare}_bytes"


class Parser:
    """A file taken as one product in one byte order."""

    def __init__(self, source: Source, structure: Structure, order: str) -> None:
        self.source = source
        self.structure = structure
        self.order = order
        self._header = self._header_within(source.size)

    @cached_property
    def matching_bytes(self) -> int | None:
        """How many bytes of the header are as they should be, or None if a signature is wrong."""
        structure = self.structure
        if any(self._value(entry) != entry.preset for entry in structure.signatures):
            return None
        start, size, count = self._sizes
        is_right = {
            Purpose.HEADER_SIZE: start == structure.header.itemsize,
            Purpose.RECORD_SIZE: any(size == record.dtype.itemsize for record in structure.records),
            Purpose.RECORD_COUNT: count > 0 and start + count * size == self.source.size,
        }
        sizes = [entry for purpose, entry in structure.items.items() if is_right.get(purpose)]
        return sum(structure.header[entry.name].itemsize for entry in (*structure.signatures, *sizes))

    def parse(self, may_end_in_zeros: bool) -> Contents:
        """Return the contents, whose arrays are read on demand."""
        structure = self.structure
        source = self.source
        self._need(structure.header_needed)
        start, size, count = self._sizes
        self._require(start >= structure.header_needed, f"the records cannot start at byte {start:,}")
        fitting = [record for record in structure.records if record.needed <= size]
        self._require(bool(fitting), f"a record of {size:,} bytes cannot hold its {structure.records[0].needed:,}")
        self._require(count >= 0, f"the number of records is {count:,}")
        end = start + count * size
        self._need(end)
        empty = self._empty_at_end(start, size, count) if may_end_in_zeros else 0
        count -= empty
        shape = structure.shape_of(count)
        if shape is None:
            expected = " by ".join(dimension.sizes_text for dimension in structure.along)
            raise self.source.error("shape", f"has {counted(count, 'record')}; expected {expected}.")

        self._header = self._header_within(start)
        contents = Contents(attributes=self._attributes(), implied={"byte_order": self.order})
        self._add_variables(contents, fitting[-1], size, shape, start)
        if empty:
            self._leave_out_empty(contents, empty)
        if end < source.size:
            message = f"has {counted(source.size - end, 'byte')} after its last record. A rewrite leaves them out."
            is_padding = may_end_in_zeros and not source.read(end, source.size).strip(b"\0")
            finding = warning if is_padding else error
            contents.report_unread(finding("container", "file", message))
        known = structure.header.itemsize
        self._report_unknown_bytes(contents, "header", np.frombuffer(source.read(known, start - known), np.uint8))
        if size > fitting[-1].dtype.itemsize:
            records = np.frombuffer(source.read(start, count * size), np.uint8).reshape(count, size)
            self._report_unknown_bytes(contents, "records", records[:, fitting[-1].dtype.itemsize :])
        return contents

    def _empty_at_end(self, start: int, size: int, count: int) -> int:
        """Return how many of the last records are all zeros."""
        stop = count * size
        step = size
        while stop > 0:
            first = max(stop - step, 0)
            if filled := len(self.source.read(start + first, stop - first).rstrip(b"\0")):
                return count - math.ceil((first + filled) / size)
            stop = first
            step = min(2 * step, 1 << 20)
        return count

    def _leave_out_empty(self, contents: Contents, empty: int) -> None:
        finding = warning("container", "file", f"ends in {counted(empty, 'record')} of zeros, left out as no data.")
        contents.report_unread(finding)
        contents.reader_warnings.append(finding)
        if entry := self.structure.items.get(Purpose.RECORD_COUNT):
            stated = np.asarray(contents.attributes[entry.name])
            contents.attributes[entry.name] = np.asarray(stated - empty, stated.dtype)

    @staticmethod
    def _report_unknown_bytes(contents: Contents, part: str, unknown: np.ndarray) -> None:
        if unknown.any():
            message = f"has more in its {part} than is known. A rewrite leaves that out."
            contents.report_unread(warning("container", "file", message))

    def _add_variables(self, contents: Contents, record: Record, size: int, shape: tuple[int, ...], start: int) -> None:
        self._require(size < 2**31, f"a record is {size:,} bytes long")
        dtype = record.resized(size).newbyteorder(ORDERS[self.order])  # type: ignore[arg-type]
        table = Table(self.source, start, dtype, shape)
        columns = {name: Column(table, slot) for name, slot in record.variables.items()}
        self.source.check_size_limit(8 * sum(math.prod(column.shape) for column in columns.values()))
        paddings = {name: slot for name, slot in record.paddings.items() if slot.path[0] in (dtype.names or ())}
        used = table.not_all_zero(paddings)
        for name, slot in {**record.variables, **used}.items():
            column = columns.get(name) or Column(table, slot)
            contents.variables[name] = UnreadVariable(slot.dimensions, column, {})
            contents.dimensions.update(zip(slot.dimensions, column.shape, strict=True))

    def _attributes(self) -> dict[str, Stored]:
        attributes = {entry.name: self._stored(entry) for entry in self.structure.entries}
        used_spares = (name for name in self.structure.spares if self._header[name].any())
        return attributes | {kept_name(name): attributes[name] for name in used_spares}

    def _header_within(self, size: int) -> np.ndarray:
        """Return the header, with zeros for whatever lies beyond so many bytes."""
        dtype = self.structure.headers[ORDERS[self.order]]
        start = self.source.head()
        if len(start) < dtype.itemsize:
            start = self.source.read(0, dtype.itemsize)
        return np.ndarray((), dtype, start[: min(size, dtype.itemsize)].ljust(dtype.itemsize, b"\0"))

    def _stored(self, entry: Entry) -> Stored:
        field = self._header[entry.name]
        return text_from(field.tobytes()) if field.dtype.kind == "S" else field.astype(field.dtype.newbyteorder("="))

    def _value(self, entry: Entry) -> object:
        try:
            return entry.codec.decode(self._stored(entry))
        except ValueError:
            return None

    @cached_property
    def _sizes(self) -> tuple[int, int, int]:
        """Where the records start, their size and their number, as the header has them."""
        structure = self.structure
        uncounted = structure.size_starts_at
        start = uncounted + self._stated(Purpose.HEADER_SIZE, structure.header.itemsize - uncounted)
        size = self._stated(Purpose.RECORD_SIZE, structure.records[0].dtype.itemsize)
        # Rounded up, so that a last record that stops short counts as a cut.
        to_the_end = max(0, -((start - self.source.size) // max(size, 1)))
        return start, size, self._stated(Purpose.RECORD_COUNT, to_the_end)

    def _stated(self, purpose: Purpose, otherwise: int) -> int:
        """Return a size from the header, -1 if that is no number, or `otherwise` if the product has no such item."""
        if purpose not in self.structure.items:
            return otherwise
        value = self._value(self.structure.items[purpose])
        return int(value) if isinstance(value, int | float) and math.isfinite(value) else -1

    def _need(self, size: int) -> None:
        if size > self.source.size:
            message = f"is truncated: its header calls for {size:,} bytes, and there are {self.source.size:,}."
            raise self.source.error("truncated", message)

    def _require(self, condition: bool, otherwise: str) -> None:
        if not condition:
            raise self.source.error("unreadable", f"has a damaged header: {otherwise}.")
