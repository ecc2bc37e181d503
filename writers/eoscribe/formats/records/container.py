"""The record container: recognising, loading and saving a file."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal

import numpy as np

from eoscribe.codecs.header_values import Choice
from eoscribe.common.findings import Finding, error
from eoscribe.common.messages import quoted
from eoscribe.contents.attribute_values import bytes_from
from eoscribe.contents.contents import Contents
from eoscribe.contents.file_arrays import copy_into
from eoscribe.files.atomic import write_pieces
from eoscribe.files.source import Source
from eoscribe.formats.records.parsing import ORDERS, Parser, kept_name
from eoscribe.formats.records.structure import Part, Structure
from eoscribe.schema.container import Container, SaveOptions
from eoscribe.schema.format_settings import FormatSettings
from eoscribe.schema.product import Layout
from eoscribe.schema.variables import Dimension

ByteOrder = Literal["big", "little"]
BYTE_ORDER = Choice(tuple(ORDERS))

_BYTES_TO_MATCH = 4  # bytes that must be as expected before a file is taken for a product
_BLOCK = 1 << 19  # bytes of records filled at a time, so that they stay in the cache


class Records(Container):
    """A header, and then one record for each index of the dimensions that the records lie `along`.

    The header is the product's header class, line by line without gaps. `record` names the
    variables in the order of their bytes, with `repeat` and `padding` among them. By default a
    record has every variable in the declared order, and lies along the first dimension.

        Records("time", repeat(CHANNEL, "level", "gain"), padding(2))

    A file has the given `byte_order`, unless the header has the field
    `byte_order: ByteOrder = implied(BYTE_ORDER, "...", default="big")`. Then either is written, and
    the reader takes the one in which the header's signatures and sizes make most sense.

    Spare bytes that are not zero are kept among a product's extras, and written back. If a file `may_end_in_zeros`,
    the records at its end that are all zeros are no data.
    """

    settings = FormatSettings(description="binary records")

    def __init__(
        self,
        *record: Part,
        along: Dimension | tuple[Dimension, ...] = (),
        byte_order: ByteOrder = "big",
        may_end_in_zeros: bool = False,
    ) -> None:
        self._may_end_in_zeros = may_end_in_zeros
        self._record = record
        self._along = along if isinstance(along, tuple) else (along,)
        self._byte_order = BYTE_ORDER.convert(byte_order)
        self._structures: dict[Layout, Structure] = {}

    def structure(self, layout: Layout) -> Structure:
        if layout not in self._structures:
            self._structures[layout] = Structure(layout, self._record, self._along)
        return self._structures[layout]

    def check_declaration(self, layout: Layout) -> None:
        self.structure(layout)

    def recognise(self, source: Source, layout: Layout) -> float:
        matching = self._parser(source, layout).matching_bytes
        if matching is None:
            return 0
        if layout.filename.parse(source.name) is not None:  # all that a format without a signature has
            matching += _BYTES_TO_MATCH
        return matching / (matching + _BYTES_TO_MATCH) if matching >= _BYTES_TO_MATCH else 0

    def load(self, source: Source, layout: Layout) -> Contents:
        return self._parser(source, layout).parse(self._may_end_in_zeros)

    def check_contents(self, contents: Contents, layout: Layout) -> Iterator[Finding]:
        structure = self.structure(layout)
        record = structure.record_for(contents.dimensions)
        spares = {kept_name(name): structure.header[name].shape for name in structure.spares}
        for name, value in contents.attributes.items():
            if name in (structure.header.names or ()):
                width = structure.header[name].itemsize
                if isinstance(value, str) and len(bytes_from(value)) > width:
                    yield error("unstorable", f":{name}", f"{quoted(value)} is longer than {width} bytes.")
            elif not _are_bytes(value, spares.get(name)):
                yield error("unstorable", f"extras[{quoted(name)}]", "has no place in a binary header.")
        records = np.broadcast_to(np.zeros((), record.dtype), structure.shape_for(contents.dimensions))
        paddings = {name: slot.of(records).shape for name, slot in record.paddings.items()}
        for name, variable in contents.variables.items():
            if name not in record.variables and not _are_bytes(variable.data, paddings.get(name)):
                yield error("unstorable", f"extras.variables[{quoted(name)}]", "has no place in a binary record.")

    def save(self, contents: Contents, layout: Layout, path: Path, options: SaveOptions) -> None:
        order = ORDERS[contents.implied.get("byte_order", self._orders(layout)[0])]
        write_pieces(path, _pieces(contents, self.structure(layout), order), gzip=options.compress)

    def _orders(self, layout: Layout) -> list[str]:
        """Return the byte orders that a product allows, with the usual one first."""
        field = next((entry.item for entry in layout.entries if entry.location == "header.byte_order"), None)
        if field is None:
            return [self._byte_order]
        usual = field.default if isinstance(field.default, str) else self._byte_order
        return sorted(ORDERS, key=lambda order: order != usual)

    def _parser(self, source: Source, layout: Layout) -> Parser:
        parsers = [Parser(source, self.structure(layout), order) for order in self._orders(layout)]
        possible = [parser for parser in parsers if parser.matching_bytes is not None]
        return max(possible, key=lambda parser: parser.matching_bytes or 0, default=parsers[0])


def _are_bytes(value: Any, shape: tuple[int, ...] | None) -> bool:
    return isinstance(value, np.ndarray) and value.dtype == np.uint8 and value.shape == shape


def _pieces(contents: Contents, structure: Structure, order: Any) -> Iterator[Any]:
    """Yield the file as buffers, each of which is good until the next is asked for."""
    header = np.zeros((), structure.headers[order])
    for entry in structure.entries:
        value = contents.attributes.get(kept_name(entry.name), contents.attributes.get(entry.name))
        if value is not None:
            header[entry.name] = bytes_from(value) if isinstance(value, str) else value
    yield header.tobytes()

    record = structure.record_for(contents.dimensions)
    rows, *rest = structure.shape_for(contents.dimensions)
    step = max(1, _BLOCK // (record.dtype.itemsize * math.prod(rest)))
    block = np.zeros((min(step, rows), *rest), record.dtype.newbyteorder(order))
    slots = {**record.variables, **record.paddings}
    columns = [(slot.of(block), contents.variables[name]) for name, slot in slots.items() if name in contents.variables]
    for start in range(0, rows, step):
        for column, variable in columns:
            part = variable if step >= rows else variable.part((slice(start, start + step),))
            copy_into(column[: rows - start], part.data)
        yield block[: rows - start].reshape(-1).view(np.uint8).data
