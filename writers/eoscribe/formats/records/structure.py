"""Where every byte of a header and of a record lies, as numpy structured types."""

import itertools
import math
from collections.abc import Iterator, Mapping
from enum import Enum
from typing import Any

import attrs
import numpy as np

from eoscribe.common.arrays import Array
from eoscribe.schema.header import Entry, Role, always_agrees
from eoscribe.schema.product import Layout
from eoscribe.schema.variables import Dimension

PURPOSE = "records"  # the key of an item's purpose in its container_options


class Purpose(Enum):
    """What a header item tells a reader about the file."""

    SIGNATURE = "signature"
    HEADER_SIZE = "header size"
    RECORD_COUNT = "record count"
    RECORD_SIZE = "record size"


@attrs.frozen
class Padding:
    size: int


@attrs.frozen
class Repeat:
    dimension: Dimension
    parts: "tuple[Part, ...]"


Part = str | Padding | Repeat


def padding(size: int) -> Padding:
    """Declare unused bytes of a record."""
    return Padding(size)


def repeat(dimension: Dimension, *parts: Part) -> Repeat:
    """Declare parts of a record that take turns along a dimension: `a[0] b[0] a[1] b[1]`, not `a[0] a[1] b[0] b[1]`."""
    return Repeat(dimension, parts)


@attrs.frozen
class Slot:
    """A variable's place in a record: the field names that lead to it, and its dimensions."""

    path: tuple[str, ...]
    dimensions: tuple[str, ...]

    def of(self, records: Array) -> Array:
        for name in self.path:
            records = records[name]
        return records


@attrs.frozen
class Record:
    """One form of a record. `needed` is its size without the padding at its end, which a file may lack."""

    dtype: np.dtype[Any]
    sizes: Mapping[str, int]
    variables: Mapping[str, Slot]
    paddings: Mapping[str, Slot]
    needed: int

    def resized(self, size: int) -> np.dtype[Any]:
        """Return the type of a record that a file says is longer or shorter."""
        fields: Mapping[str, Any] = self.dtype.fields or {}
        names = [name for name, (dtype, offset) in fields.items() if offset + dtype.itemsize <= size]
        formats = [fields[name][0] for name in names]
        offsets = [fields[name][1] for name in names]
        return np.dtype({"names": names, "formats": formats, "offsets": offsets, "itemsize": size})


class Structure:
    """The bytes of one product. Raise TypeError if its declaration does not fit a record format."""

    def __init__(self, layout: Layout, parts: tuple[Part, ...], along: tuple[Dimension, ...]) -> None:
        self._layout = layout
        self._variables = {variable.field: variable for variable in layout.variables}
        self._parts = parts or tuple(self._variables)
        self.along = along or layout.dimensions[:1]

        self.entries = [entry for entry in layout.entries if entry.item.role is not Role.IMPLIED]
        self.header = np.dtype([(entry.name, self._type_of(entry), entry.codec.shape) for entry in self.entries])
        self.headers = {"<": self.header.newbyteorder("<"), ">": self.header.newbyteorder(">")}
        self.spares = [entry.name for entry in self.entries if _is_spare(entry)]
        # Like a record's padding, the spares at the end of the header may be absent.
        last = list(itertools.takewhile(_is_spare, reversed(self.entries)))
        self.header_needed = self.header.itemsize - sum(entry.codec.shape[0] for entry in last)

        self.signatures = [
            entry for entry in self.entries if entry.item.container_options.get(PURPOSE) is Purpose.SIGNATURE
        ]
        self.items = {
            entry.item.container_options[PURPOSE]: entry
            for entry in self.entries
            if PURPOSE in entry.item.container_options
        }
        self.size_starts_at = self._size_starts_at()

        inner = [dimension for dimension in layout.dimensions if dimension not in self.along]
        self._check(inner)
        choices = itertools.product(*(dimension.sizes or () for dimension in inner))
        names = [dimension.name for dimension in inner]
        self.records = [self._record(dict(zip(names, sizes, strict=True))) for sizes in choices]
        self.records.sort(key=lambda record: record.needed)
        told_apart = len({record.needed for record in self.records}) == len(self.records)
        self._require(
            len(self.records) == 1 or (told_apart and Purpose.RECORD_SIZE in self.items),
            "a record has several forms, so they must differ in size and the header needs a record_size()",
        )

    def record_for(self, sizes: Mapping[str, int]) -> Record:
        """Return the form of record for a product's dimensions."""
        fitting = (
            record
            for record in self.records
            if all(sizes.get(name, size) == size for name, size in record.sizes.items())
        )
        return next(fitting)

    def shape_for(self, sizes: Mapping[str, int]) -> tuple[int, ...]:
        return tuple(sizes.get(dimension.name, dimension.usual) for dimension in self.along)

    def shape_of(self, count: int) -> tuple[int, ...] | None:
        """Return how so many records lie along the dimensions, or None if they cannot."""
        rest = tuple(dimension.usual for dimension in self.along[1:])
        rows, left = divmod(count, math.prod(rest))
        return (rows, *rest) if not left and self.along[0].allows(rows) else None

    def _check(self, inner: list[Dimension]) -> None:
        self._require(bool(self.along), "there is no variable to make records of")
        for dimension in inner:
            self._require(bool(dimension.sizes), f"{dimension.name} lies inside a record, so it needs a size")
        for dimension in self.along[1:]:
            self._require(len(dimension.sizes or ()) == 1, f"{dimension.name} needs one size, to count records by")
        placed = list(_fields_in(self._parts))
        for field in dict.fromkeys([*placed, *self._variables]):
            self._require(field in self._variables, f"the record names {field}, which is not a variable")
            self._require(placed.count(field) == 1, f"the record must name {field} exactly once")
            self._require(not self._variables[field].optional, f"a record cannot leave out {field}: default=MISSING")

    def _type_of(self, entry: Entry) -> np.dtype[Any]:
        width = entry.codec.dtype.itemsize or getattr(entry.codec, "width", None)
        self._require(bool(width), f"{entry.location} needs a width")
        return np.dtype(f"S{width}") if entry.codec.dtype.kind == "S" else entry.codec.dtype

    def _size_starts_at(self) -> int:
        entry = self.items.get(Purpose.HEADER_SIZE)
        after = entry.item.container_options["after"] if entry else None
        if after is None:
            return 0
        fields = [entry.item.field for entry in self.entries]
        self._require(after in fields, f"header_size() counts from after {after}, which is not in the header")
        return sum(self.header[index].itemsize for index in range(fields.index(after) + 1))

    def _record(self, sizes: dict[str, int]) -> Record:
        variables: dict[str, Slot] = {}
        paddings: dict[str, Slot] = {}

        def build(parts: tuple[Part, ...], path: tuple[str, ...], outer: tuple[str, ...]) -> np.dtype[Any]:
            fields: list[tuple[str, Any, tuple[int, ...]]] = []
            for index, part in enumerate(parts):
                if isinstance(part, Repeat):
                    name = f"repeat {index}"
                    dimension = part.dimension.name
                    self._require(dimension in sizes, f"no variable has {dimension} inside a record")
                    fields.append((name, build(part.parts, (*path, name), (*outer, dimension)), (sizes[dimension],)))
                elif isinstance(part, Padding):
                    name = f"padding_{len(paddings) + 1}"
                    paddings[name] = Slot((*path, name), (*outer, f"{name}_bytes"))
                    fields.append((name, "u1", (part.size,)))
                else:
                    variable = self._variables[part]
                    names = tuple(dimension.name for dimension in variable.stored_dimensions)
                    self._require(
                        names[: len(outer)] == outer, f"the dimensions of {part} must start with {', '.join(outer)}"
                    )
                    variables[variable.name] = Slot((*path, part), names)
                    fields.append((part, variable.codec.dtype, self._shape(variable.stored_dimensions, outer, sizes)))
            return np.dtype(fields)

        dtype = build(self._parts, (), tuple(dimension.name for dimension in self.along))
        last = self._parts[-1]
        end_padding = last.size if isinstance(last, Padding) else 0
        return Record(dtype, sizes, variables, paddings, dtype.itemsize - end_padding)

    @staticmethod
    def _shape(dimensions: tuple[Dimension, ...], outer: tuple[str, ...], sizes: dict[str, int]) -> tuple[int, ...]:
        return tuple(sizes.get(dimension.name, dimension.usual) for dimension in dimensions[len(outer) :])

    def _require(self, condition: bool, otherwise: str) -> None:
        if not condition:
            raise TypeError(f"{self._layout.cls.__name__}: {otherwise}")


def _is_spare(entry: Entry) -> bool:
    return entry.item.agrees is always_agrees and entry.codec.dtype == np.uint8 and bool(entry.codec.shape)


def _fields_in(parts: tuple[Part, ...]) -> Iterator[str]:
    for part in parts:
        if isinstance(part, Repeat):
            yield from _fields_in(part.parts)
        elif isinstance(part, str):
            yield part
