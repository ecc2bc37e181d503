"""The convention of netCDF-4, by which a file is read from the HDF5 objects that it is made of.

netcdf-c would need the whole file in memory or a path to open, and could not leave the chunks to other threads.
"""

import math
from collections.abc import Iterator
from typing import Any, ClassVar

import attrs
import numpy as np

from eoscribe.codecs.cf_attributes import DEFAULT_FILLS
from eoscribe.common.arrays import Array
from eoscribe.contents.attribute_values import Stored, text_from
from eoscribe.contents.contents import Change, Contents
from eoscribe.contents.file_arrays import Block, FileArray, Region, shape_of, whole_region
from eoscribe.contents.forms import USUAL_FORM, EnumType, Form
from eoscribe.contents.variables import StoredVariable, stored_variable
from eoscribe.files.source import Source
from eoscribe.formats.hdf5.convention import Convention, as_strings
from eoscribe.formats.hdf5.library_errors import LIBRARY_ERRORS
from eoscribe.formats.hdf5.loading import load, nodes_in
from eoscribe.formats.hdf5.nodes import Node, Row, Value, has_netcdf_marks
from eoscribe.formats.netcdf.enhanced import NOT_A_COORDINATE, RESERVED
from eoscribe.parallel.libraries import netcdf_calls

_NO_VARIABLE = b"This is a netCDF dimension but not a netCDF variable"  # the start of such a scale's NAME
_DEFAULT_FILLS = DEFAULT_FILLS | {"i1": -127, "u1": 255}


def parse(source: Source) -> tuple[str, Contents] | None:
    """Return the file's kind and its contents, or None if it is not NetCDF. Names in groups have the group's path."""
    nodes = source.parsed(nodes_in)
    if not nodes:
        return None
    has_scales = any("CLASS" in node.attributes for path, node in nodes.items() if "/" not in path)
    if not has_scales and not is_from_netcdf(nodes):
        return None
    convention = _Netcdf4Convention(source, nodes)
    groups = {path: node for path, node in nodes.items() if node.is_group or (node.link and not node.value)}
    contents = load(source, groups | convention.variables, convention)
    contents.dimensions = convention.sizes
    unlimited = tuple(name for name in convention.sizes if name in convention.unlimited)
    contents.storage = attrs.evolve(contents.storage, unlimited=unlimited, enum_types=convention.enum_types)
    contents.changes += convention.losses_outside_variables()
    return "NETCDF4_CLASSIC" if "_nc3_strict" in nodes[""].attributes else "NETCDF4", contents


def is_from_netcdf(nodes: dict[str, Node]) -> bool:
    """Return whether a NetCDF library wrote an HDF5 file. It can open others too, if they have dimension scales."""
    return has_netcdf_marks(nodes) or any(_text(node, "NAME").startswith(_NO_VARIABLE) for node in nodes.values())


class _Netcdf4Convention(Convention):
    """Dimensions are scales, and text attributes are characters or strings. Each file needs its own."""

    hidden_attributes = RESERVED

    def __init__(self, source: Source, nodes: dict[str, Node]) -> None:
        super().__init__()
        self._source = source
        self._nodes = nodes
        self._scales = {
            path: node
            for path, node in nodes.items()
            if node.shape and not node.link and _text(node, "CLASS") == b"DIMENSION_SCALE"
        }
        numbers = {path: _integers(node, "_Netcdf4Dimid")[:1] for path, node in self._scales.items()}
        self._scale_by_number = {number[0]: path for path, number in numbers.items() if number}
        self.sizes = {path: self._scales[path].shape[0] for path in sorted(numbers, key=numbers.__getitem__)}
        self.unlimited = {path for path, node in self._scales.items() if any(node.unlimited[:1])}
        self.variables: dict[str, Node] = {}
        self._axes: dict[str, tuple[str, ...]] = {}
        for path, node in nodes.items():
            if node.value and not _text(node, "NAME").startswith(_NO_VARIABLE):
                group, slash, name = path.rpartition("/")
                name = group + slash + name.removeprefix(NOT_A_COORDINATE)
                self.variables[name] = node
                self._axes[name] = self._dimensions(path, node)
        self._types = {path: node.named_type for path, node in nodes.items() if node.named_type}
        self.enum_types = {path: kind for path, kind in self._types.items() if isinstance(kind, EnumType)}
        source.check_size_limit(sum(8 * math.prod(self._shape(name)) for name in self.variables))

    def attribute_key(self, owner: str, name: str) -> str:
        return f"{owner}/{name}" if owner else name

    def shows_compression(self, node: Node) -> bool:
        return bool(node.shape)

    def can_read(self, value: Value) -> bool:
        return value.data is not None and (value.data.dtype.kind != "f" or value.data.dtype.itemsize in (4, 8))

    def report_losses(self, path: str, node: Node, contents: Contents) -> None:
        for name, value in node.attributes.items():
            if value.labels and name != "_FillValue":
                contents.changes.append(Change(f"{path}:{name}", "of an enum type", "a plain number"))

    def losses_outside_variables(self) -> Iterator[Change]:
        """Yield what netcdf-c has no place for, and the types that a rewrite has no use for."""
        for path, node in self._scales.items():
            if _text(node, "NAME").startswith(_NO_VARIABLE):
                for name in sorted(node.attributes.keys() - RESERVED):
                    yield Change(f"{path}:{name}", "as an attribute of a dimension without a variable", "nothing")
        used = {self._type_path(node.value.row) for node in self.variables.values() if node.value}
        for path, node in self._nodes.items():
            is_type = not (node.is_group or node.value or node.link)
            if is_type and path not in used and path not in self.enum_types:
                yield Change(path, "as a named type", "nothing")

    def can_read_table(self, path: str, value: Value) -> bool:
        """netCDF4 writes only plain numbers and characters in a compound type."""
        for column in value.columns.values():
            if column.data is None or column.labels or column.is_variable_text or not self.can_read(column):
                return False
            if not column.data.dtype.isnative or (column.data.dtype.kind == "S" and column.data.dtype.itemsize > 1):
                return False
        return path not in self.sizes and path in self._nodes

    def table_form(self, path: str, node: Node, contents: Contents) -> Form:
        """Also give each column its dimensions. Those of an array in a cell belong to the table."""
        assert node.value
        for name, column in node.value.columns.items():
            assert column.data is not None
            cell = {f"{path}/{name}_{axis}": size for axis, size in enumerate(column.data.shape[len(node.shape) :])}
            self.sizes |= cell
            self._axes[f"{path}/{name}"] = (*self._axes[path], *cell)
        form = super().table_form(path, node, contents)
        return attrs.evolve(form, type_path=self._type_path(node.value.row), unlimited=(), scales=())

    def _type_path(self, wanted: EnumType | Row | None) -> str:
        """As in netcdf-c, a variable has the first named type that equals its own."""
        return next((path for path, kind in self._types.items() if kind == wanted), "")

    def attribute_text(self, value: Value, data: Array) -> str:
        if not data.ndim:
            return text_from(data.item()).replace("\0", "")
        between = b"\n" if value.is_variable_text or data.itemsize > 1 else b""
        return text_from(between.join(data.reshape(-1).tolist())).replace("\0", "")

    def attribute_form(self, value: Value, data: Array) -> Form | None:
        if not value.is_variable_text:
            return None
        texts = map(text_from, data.reshape(-1).tolist()) if data.size > 1 else ()
        return Form(is_variable_text=True, texts=tuple(texts))

    def add_dataset(self, path: str, node: Node, attributes: dict[str, Stored], contents: Contents) -> Form | None:
        assert node.value and node.value.data is not None
        data = node.value.data
        is_column = path not in self.variables
        if not node.has_known_filters and not is_column:
            data = _PluginArray(self._source, path, node.shape, data.dtype)
        stored = stored_variable(self._axes[path], data, attributes, has_default_fill=True)
        if node.value.is_variable_text or (data.dtype.kind == "S" and data.dtype.itemsize > 1):
            stored = as_strings(stored)
        shape = self._shape(path)
        contents.variables[path] = stored if stored.shape == shape else _padded(stored, shape, is_column=is_column)
        form = node.storage_form(others_are_compressed=bool(contents.compressed))
        is_big_endian = data.dtype.str[0] == ">"
        if is_big_endian:
            form = attrs.evolve(form, is_big_endian=True)
        if labels := node.value.labels:
            form = attrs.evolve(form, labels=labels, type_path=self._type_path(EnumType(data.dtype.str[1:], labels)))
        return None if form is USUAL_FORM else form

    def _shape(self, variable: str) -> tuple[int, ...]:
        """An unlimited dimension makes every variable as long as the longest."""
        return tuple(self.sizes[name] for name in self._axes[variable])

    def _dimensions(self, path: str, node: Node) -> tuple[str, ...]:
        """Return a variable's dimensions. An axis that has none gets one by its size, as in netcdf-c."""
        numbers = _integers(node, "_Netcdf4Coordinates")
        stated = [self._scale_by_number.get(number) for number in numbers] or [*node.scales]
        if path in self._scales:
            stated = [path, *stated[1:]]
        sizes = self.sizes
        names: list[str] = []
        for axis, size in enumerate(node.shape):
            name = stated[axis] if axis < len(stated) else None
            if name is not None and name in self.unlimited:
                sizes[name] = max(sizes[name], size)
            elif name is None or sizes.get(name) != size:
                spare = (each for each in sizes if each not in self._scales and each not in names)
                same_size = (each for each in spare if sizes[each] == size)
                name = next(same_size, f"phony_dim_{len(sizes) - len(self._scales)}")
                sizes[name] = size
            names.append(name)
        return tuple(names)


@attrs.define(eq=False)
class _PluginArray(FileArray):
    """A variable with a filter such as Zstandard, for which netCDF4 brings the plug-in and h5py does not."""

    source: Source
    name: str
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    allows_threads: ClassVar[bool] = False

    def blocks(self, region: Region) -> Iterator[Block]:
        yield whole_region(shape_of(region)), lambda: self._read(region)

    def _read(self, region: Region) -> Array:
        import netCDF4

        data = self.source.parsed(Source.whole)
        try:
            with netcdf_calls(), netCDF4.Dataset("in-memory", memory=data) as dataset:
                dataset.set_auto_maskandscale(False)
                dataset.set_auto_chartostring(False)
                return np.asarray(dataset[self.name][region], self.dtype)
        except LIBRARY_ERRORS as cause:
            raise self.source.error("unreadable", f"{self.name} is damaged, or needs a filter ({cause}).") from cause


def _padded(stored: StoredVariable, shape: tuple[int, ...], *, is_column: bool) -> StoredVariable:
    """Return a variable that stops short of its unlimited dimension, with fills for the rest."""
    default = "" if stored.dtype.kind in "SU" else _DEFAULT_FILLS[stored.dtype.str[1:]]
    if is_column and default:
        default = 0  # a compound type has no default fill
    data = np.empty(shape, stored.dtype)
    fill = stored.attributes.get("_FillValue", default)
    is_usable = np.size(fill) == 1 and isinstance(fill, str) == isinstance(default, str)
    data[...] = np.asarray(fill if is_usable else default).astype(stored.dtype)
    data[whole_region(stored.shape)] = stored.data
    return StoredVariable(stored.dimensions, data, stored.attributes, has_default_fill=True)


def _text(node: Node, name: str) -> bytes:
    data = node.attributes[name].data if name in node.attributes else None
    return bytes(data.item()) if isinstance(data, np.ndarray) and data.dtype.kind == "S" and data.size == 1 else b""


def _integers(node: Node, name: str) -> list[int]:
    data = node.attributes[name].data if name in node.attributes else None
    return data.reshape(-1).tolist() if isinstance(data, np.ndarray) and data.dtype.kind in "iu" else []
