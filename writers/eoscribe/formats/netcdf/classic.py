"""The netCDF-3 file format, to and from bytes.

netcdf-c reads a truncated file as zeros, rewrites the header for each attribute, and needs a lock.
The format is a short header and then the arrays, so this module handles it directly. The tests hold
its output to netcdf-c's, byte for byte.
"""

import math
import struct
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np

from eoscribe.common.arrays import Array
from eoscribe.common.findings import Finding, error
from eoscribe.contents.attribute_values import Stored, bytes_from, text_from
from eoscribe.contents.contents import Contents
from eoscribe.contents.file_arrays import ContiguousArray, row_ranges
from eoscribe.contents.forms import Storage
from eoscribe.contents.variables import StoredVariable, UnreadVariable, row_blocks
from eoscribe.files.source import Source

MAGIC = b"CDF"
TYPES = {"i1": 1, "S1": 2, "i2": 3, "i4": 4, "f4": 5, "f8": 6}

_READ_TYPES = {code: np.dtype(f">{name}") for code, name in enumerate([*TYPES, "u1", "u2", "u4", "i8", "u8"], 1)}
_NATIVE = {dtype: dtype.newbyteorder("=") for dtype in _READ_TYPES.values()}
_KINDS = {1: "NETCDF3_CLASSIC", 2: "NETCDF3_64BIT_OFFSET", 5: "NETCDF3_64BIT_DATA"}
_VERSIONS = {kind: version for version, kind in _KINDS.items()}
# The tags of the header's lists.
_DIMENSIONS = 10
_VARIABLES = 11
_ATTRIBUTES = 12
_WORD = struct.Struct(">I")
_LONG = struct.Struct(">Q")
_USUAL_HEADER = 1 << 16  # bytes
_MAX_SIZE = 2**31 - 2**24  # offsets are 32-bit, and the header needs room too


def check(contents: Contents, kind: str) -> Iterator[Finding]:
    sizes = [variable.nbytes for variable in contents.variables.values()]
    unlimited = contents.storage.unlimited
    if kind == "NETCDF3_CLASSIC" and sum(sizes) > _MAX_SIZE:
        yield error("unstorable", "file", "netCDF-3 classic holds at most 2 GiB.")
    elif max(sizes, default=0) > 2 * _MAX_SIZE:
        yield error("unstorable", "file", "a variable of netCDF-3 holds at most 4 GiB.")
    for name, size in contents.dimensions.items():
        if not size and name not in unlimited:
            yield error("unstorable", name, "netCDF-3 has no fixed dimension of size 0.")
    for name, variable in contents.variables.items():
        if unlimited and unlimited[0] in variable.dimensions[1:]:
            yield error("unstorable", name, f"in netCDF-3, the unlimited dimension {unlimited[0]} must be the first.")


def serialise(contents: Contents, kind: str) -> Iterator[Any]:
    """Yield the file as buffers: the header, the data of each variable of fixed size, and then the records."""
    unlimited = contents.storage.unlimited
    version = _VERSIONS[kind]
    by_record = {
        name: variable
        for name, variable in contents.variables.items()
        if unlimited and variable.dimensions[:1] == unlimited
    }
    fixed = {name: variable for name, variable in contents.variables.items() if name not in by_record}
    sizes = {name: _padded_size(variable.nbytes) for name, variable in fixed.items()}
    sizes |= {name: _padded_size(_row_size(variable)) for name, variable in by_record.items()}

    ids = {name: index for index, name in enumerate(contents.dimensions)}
    dimensions = [_name(name) + _words(0 if name in unlimited else size) for name, size in contents.dimensions.items()]
    records = contents.dimensions[unlimited[0]] if unlimited else 0
    start = (
        MAGIC + bytes([version]) + _words(records) + _list(_DIMENSIONS, dimensions) + _attributes(contents.attributes)
    )
    entries = {
        name: _name(name)
        + _words(len(variable.dimensions), *(ids[dimension] for dimension in variable.dimensions))
        + _attributes(variable.attributes)
        + _words(TYPES[variable.dtype.str[1:]], sizes[name])
        for name, variable in contents.variables.items()
    }
    width = 4 * version  # of an offset
    offset = len(start) + 8 + sum(len(entry) + width for entry in entries.values())
    for name, size in sizes.items():
        entries[name] += offset.to_bytes(width)
        offset += size
    yield start + _list(_VARIABLES, list(entries.values()))
    for variable in fixed.values():
        for _, block in row_blocks(variable):
            yield _big_endian(block).data
        if padding := -variable.nbytes % 4:
            yield bytes(padding)
    if by_record:
        yield from _records(list(by_record.values()), records)


def _records(variables: list[StoredVariable], count: int) -> Iterator[Any]:
    """Yield the variables' rows in turn. Each is padded, unless there is only one variable."""
    sizes = [_row_size(variable) for variable in variables]
    if len(variables) > 1:
        sizes = [_padded_size(size) for size in sizes]
    for start, stop in row_ranges(0, count, sum(sizes)):
        block = np.zeros((stop - start, sum(sizes)), np.uint8)
        column = 0
        for variable, size in zip(variables, sizes, strict=True):
            rows = _big_endian(variable.part((slice(start, stop),)).data).reshape(stop - start, -1)
            block[:, column : column + rows.shape[1]] = rows
            column += size
        yield block.reshape(-1).data


def _row_size(variable: StoredVariable) -> int:
    return math.prod(variable.shape[1:]) * variable.dtype.itemsize


def _big_endian(numbers: Array) -> Array:
    return np.ascontiguousarray(numbers, numbers.dtype.newbyteorder(">")).reshape(-1).view(np.uint8)


def _padded_size(size: int) -> int:
    return size + -size % 4


def _words(*numbers: int) -> bytes:
    return struct.pack(f">{len(numbers)}I", *numbers)


def _counted(count: int, raw: bytes) -> bytes:
    return count.to_bytes(4) + raw + bytes(-len(raw) % 4)


@lru_cache(4096)  # names and texts recur in every variable and every file
def _name(name: str) -> bytes:
    raw = bytes_from(name)
    return _counted(len(raw), raw)


def _list(tag: int, entries: list[bytes]) -> bytes:
    return _words(tag if entries else 0, len(entries)) + b"".join(entries)


def _attributes(attributes: dict[str, Stored]) -> bytes:
    entries = []
    for name, value in attributes.items():
        if isinstance(value, str):
            is_nul_fill = name == "_FillValue" and not value  # a fill is one character, even if that is NUL
            text = "\0" if is_nul_fill else value
            entries.append(_name(name) + TYPES["S1"].to_bytes(4) + _name(text))
        else:
            raw = value.astype(value.dtype.newbyteorder(">")).tobytes()
            entries.append(_name(name) + TYPES[value.dtype.str[1:]].to_bytes(4) + _counted(value.size, raw))
    return _list(_ATTRIBUTES, entries)


def parse(source: Source) -> tuple[str, Contents]:
    """Return the file's kind and its contents, whose arrays are read on demand."""
    return _Parser(source).parse()


class _Parser:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.header = source.read(0, _USUAL_HEADER)  # it grows if need be
        self.position = 0
        self.version = self.padded(len(MAGIC) + 1)[-1]
        self.require(self.version in _KINDS, "its version is unknown")
        self.count_format = _LONG if self.version == 5 else _WORD

    def parse(self) -> tuple[str, Contents]:
        records = self.count()
        declared = [(self.name(), self.count()) for _ in self.entries(_DIMENSIONS)]
        contents = Contents({name: size or records for name, size in declared}, attributes=self.attributes())
        self.require(len(contents.dimensions) == len(declared), "two dimensions have one name")
        contents.storage = Storage(unlimited=tuple(name for name, size in declared if not size))
        entries = [self.variable(declared) for _ in self.entries(_VARIABLES)]

        # The rows of the variables on the unlimited dimension take turns, record by record.
        rows = [math.prod(shape[1:]) * dtype.itemsize for _, _, shape, _, dtype, _ in entries if shape[:1] == [0]]
        record_size = rows[0] if len(rows) == 1 else sum(map(_padded_size, rows))
        decoded = 0
        for name, dimensions, shape, attributes, dtype, begin in entries:
            self.require(name not in contents.variables, "two variables have one name")
            self.require(0 not in shape[1:] and begin >= self.position, f"the entry of {name} makes no sense")
            size = _padded_size(math.prod(shape) * dtype.itemsize)
            row_size = 0
            if shape[:1] == [0]:
                size = (records - 1) * record_size + math.prod(shape[1:]) * dtype.itemsize if records else 0
                shape[0] = records
                row_size = record_size
            if size:
                self.need(begin + size)
            decoded += 8 * math.prod(length or 1 for length in shape)  # what it takes in the model
            self.source.check_size_limit(decoded)
            data = ContiguousArray(self.source, begin, tuple(shape), dtype, row_size)
            contents.variables[name] = UnreadVariable(dimensions, data, attributes, has_default_fill=True)
        return _KINDS[self.version], contents

    def variable(
        self, declared: list[tuple[str, int]]
    ) -> tuple[str, tuple[str, ...], list[int], dict[str, Stored], np.dtype[Any], int]:
        name = self.name()
        rank = self.count()
        self.require(rank <= 32, f"{name} has {rank} dimensions")
        ids = [self.count() for _ in range(rank)]
        self.require(all(index < len(declared) for index in ids), f"{name} has a dimension that does not exist")
        attributes = self.attributes()
        dtype = self.dtype()
        self.count()  # the size, which follows from the shape
        begin = self.number(_WORD if self.version == 1 else _LONG)
        return name, tuple(declared[i][0] for i in ids), [declared[i][1] for i in ids], attributes, dtype, begin

    def attributes(self) -> dict[str, Stored]:
        attributes: dict[str, Stored] = {}
        for _ in self.entries(_ATTRIBUTES):
            name = self.name()
            dtype = self.dtype()
            count = self.number(self.count_format)
            raw = self.padded(count * dtype.itemsize)
            if dtype.kind == "S":
                attributes[name] = text_from(raw).replace("\0", "")
            else:
                attributes[name] = np.ndarray(() if count == 1 else count, dtype, raw).astype(_NATIVE[dtype])
        return attributes

    def entries(self, tag: int) -> range:
        found = self.number(_WORD)
        count = self.count()
        self.require(found == tag or found == count == 0, "a list has the wrong tag")
        return range(count)

    def dtype(self) -> np.dtype[Any]:
        code = self.number(_WORD)
        if not 0 < code <= len(_READ_TYPES if self.version == 5 else TYPES):
            raise self.damaged(f"type {code} is unknown")
        return _READ_TYPES[code]

    def name(self) -> str:
        size = self.number(self.count_format)
        if not 0 < size <= 256:
            raise self.damaged(f"a name is {size} bytes long")
        return text_from(self.padded(size))

    def count(self) -> int:
        return self.number(self.count_format)

    def number(self, form: struct.Struct) -> int:
        start = self.position
        self.position = start + form.size
        if self.position > len(self.header):
            self.read_further()
        value: int = form.unpack_from(self.header, start)[0]
        return value

    def padded(self, size: int) -> bytes:
        start = self.position
        self.position = start + size + -size % 4
        if self.position > len(self.header):
            self.read_further()
        return self.header[start : start + size]

    def read_further(self) -> None:
        self.need(self.position)
        self.header += self.source.read(len(self.header), max(self.position - len(self.header), len(self.header)))

    def need(self, size: int) -> None:
        if size > self.source.size:
            reason = f"is truncated: it has {self.source.size:,} bytes, and its header calls for at least {size:,}."
            raise self.source.error("truncated", reason)

    def require(self, condition: bool, otherwise: str) -> None:
        if not condition:
            raise self.damaged(otherwise)

    def damaged(self, reason: str) -> Exception:
        return self.source.error("unreadable", f"has a damaged netCDF-3 header: {reason}.")
