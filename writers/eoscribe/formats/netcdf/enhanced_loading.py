"""Reading the netCDF-4 file format, from the HDF5 objects that it is made of.

netcdf-c would need the whole file in memory or a path to open, and could not leave the chunks to other threads.
"""

import math
from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np

from eoscribe.codecs.cf_attributes import DEFAULT_FILLS
from eoscribe.common.arrays import Array
from eoscribe.contents.attribute_values import Stored, text_from
from eoscribe.contents.contents import Change, Contents
from eoscribe.contents.file_arrays import Block, FileArray, Region, shape_of, whole_region
from eoscribe.contents.forms import USUAL_FORM, Form, FormKey, Storage
from eoscribe.contents.variables import StoredVariable, stored_variable
from eoscribe.files.source import Source
from eoscribe.formats.hdf5.opening import nodes_in
from eoscribe.formats.hdf5.structure import (
    LIBRARY_ERRORS,
    LIBRARY_LOCK,
    SCALE_OFFSET,
    Node,
    Value,
    not_numbers_or_text,
    report_user_block,
)
from eoscribe.formats.netcdf.enhanced import NOT_A_COORDINATE, RESERVED

_NO_VARIABLE = b"This is a netCDF dimension but not a netCDF variable"  # the start of such a scale's NAME


def parse(source: Source) -> tuple[str, Contents] | None:
    """Return the file's kind and its contents, or None if it is not NetCDF. Names in groups have the group's path."""
    nodes = source.parsed(nodes_in)
    if not nodes:
        return None
    has_scales = any("CLASS" in node.attributes for path, node in nodes.items() if "/" not in path)
    if not has_scales and not is_from_netcdf(nodes):
        return None
    contents = _Reader(source, nodes).contents()
    return "NETCDF4_CLASSIC" if "_nc3_strict" in nodes[""].attributes else "NETCDF4", contents


def is_from_netcdf(nodes: dict[str, Node]) -> bool:
    """Return whether a NetCDF library wrote an HDF5 file. It can open others too, if they have dimension scales."""
    marks = {"_NCProperties", "_nc3_strict", "_Netcdf4Dimid", "_Netcdf4Coordinates"}
    return any(
        marks & node.attributes.keys() or _text(node, "NAME").startswith(_NO_VARIABLE) for node in nodes.values()
    )


def attribute_location(variable: str, key: str) -> str:
    """Return how a finding names an attribute. That of a group has the group's path in its key."""
    group, _, name = key.rpartition("/")
    return f"{variable or group}:{name}"


class _Reader:
    def __init__(self, source: Source, nodes: dict[str, Node]) -> None:
        self.source, self.nodes, self.result = source, nodes, Contents()
        scales = {
            path: node for path, node in nodes.items() if node.shape and _text(node, "CLASS") == b"DIMENSION_SCALE"
        }
        numbers = {path: _integers(node, "_Netcdf4Dimid")[:1] for path, node in scales.items()}
        self.by_number = {number[0]: path for path, number in numbers.items() if number}
        self.result.dimensions = {path: scales[path].shape[0] for path in sorted(scales, key=numbers.__getitem__)}
        self.unlimited = {path for path, node in scales.items() if any(node.unlimited[:1])}
        self.scales = scales.keys()
        self.forms: dict[FormKey, Form] = {}

    def contents(self) -> Contents:
        result = self.result
        report_user_block(self.source, result)
        variables = {p: n for p, n in self.nodes.items() if n.value and not _text(n, "NAME").startswith(_NO_VARIABLE)}
        axes = {path: self._dimensions(path, node) for path, node in variables.items()}
        # An unlimited dimension makes every variable as long as the longest.
        shapes = {path: tuple(result.dimensions[name] for name in names) for path, names in axes.items()}
        self.source.check_size_limit(sum(8 * math.prod(shape) for shape in shapes.values()))
        result.compressed = any(node.is_compressed for node in variables.values()) if any(axes.values()) else None
        empty_groups = []
        for path, node in self.nodes.items():
            if node.is_group:
                result.attributes |= (attributes := self._attributes(node, "", f"{path}/".lstrip("/")))
                empty_groups += [path] if path and not attributes and not node.has_members else []
        for path, node in variables.items():
            self._variable(path, node, axes[path], shapes[path])
        unlimited = tuple(name for name in result.dimensions if name in self.unlimited)
        result.storage = Storage(self.forms, unlimited, tuple(empty_groups))
        return result

    def _dimensions(self, path: str, node: Node) -> tuple[str, ...]:
        """Return a variable's dimensions. An axis that has none gets one by its size, as in netcdf-c."""
        stated = [self.by_number.get(number) for number in _integers(node, "_Netcdf4Coordinates")] or [*node.scales]
        stated = [path, *stated[1:]] if path in self.scales else stated
        sizes, names = self.result.dimensions, list[str]()
        for axis, size in enumerate(node.shape):
            name = stated[axis] if axis < len(stated) else None
            if name is not None and name in self.unlimited:
                sizes[name] = max(sizes[name], size)
            elif name is None or sizes.get(name) != size:
                spare = (n for n in sizes if n not in self.scales and sizes[n] == size and n not in names)
                name = next(spare, f"phony_dim_{len(sizes) - len(self.scales)}")
                sizes[name] = size
            names.append(name)
        return tuple(names)

    def _variable(self, path: str, node: Node, dimensions: tuple[str, ...], shape: tuple[int, ...]) -> None:
        group, slash, name = path.rpartition("/")
        name, value = group + slash + name.removeprefix(NOT_A_COORDINATE), node.value
        if value is None or value.data is None or not _is_netcdf_type(value.data.dtype):
            self.result.report_unread(not_numbers_or_text("variable-type", name))
            return
        if value.labels:
            kind = next((named for named, other in self.nodes.items() if other.labels == value.labels), "")
            labels = ", ".join(f"{label}={number}" for label, number in value.labels.items())
            self.result.changes.append(Change(name, f"of the enum type {kind} ({labels})", value.data.dtype.name))
        data = value.data
        if max(node.filters, default=0) > SCALE_OFFSET:
            data = _PluginArray(self.source, name, node.shape, data.dtype)
        stored = stored_variable(dimensions, data, self._attributes(node, name), has_default_fill=True)
        if value.is_variable_text or (data.dtype.kind == "S" and data.dtype.itemsize > 1):
            texts = np.char.decode(stored.data, "utf-8", "surrogateescape").astype(str)
            stored = StoredVariable(dimensions, texts, stored.attributes, has_default_fill=True)
        self.result.variables[name] = stored if stored.shape == shape else _padded(stored, shape)
        form = node.storage_form(others_are_compressed=bool(self.result.compressed))
        form = attrs.evolve(form, is_big_endian=True) if data.dtype.str[0] == ">" else form
        if form is not USUAL_FORM:
            self.forms[name, ""] = form

    def _attributes(self, node: Node, owner: str, prefix: str = "") -> dict[str, Stored]:
        """Return the attributes of a variable, or those of a group with its path as the `prefix` of their names."""
        attributes: dict[str, Stored] = {}
        for own_name, value in node.attributes.items():
            if own_name in RESERVED:
                continue
            data, name = value.data, prefix + own_name
            if not isinstance(data, np.ndarray) or not _is_netcdf_type(data.dtype):
                self.result.report_unread(not_numbers_or_text("attribute-type", attribute_location(owner, name)))
            elif data.dtype.kind == "S":
                attributes[name] = self._attribute_text((owner, name), value, data)
            else:
                attributes[name] = data.astype(data.dtype.newbyteorder("="), copy=False).reshape(
                    -1 if data.size != 1 else ()
                )
        return attributes

    def _attribute_text(self, place: FormKey, value: Value, data: Array) -> str:
        if value.is_variable_text:
            texts = map(text_from, data.reshape(-1).tolist()) if data.size > 1 else ()
            self.forms[place] = Form(is_variable_text=True, texts=tuple(texts))
        between = b"\n" if value.is_variable_text or data.itemsize > 1 else b""
        return text_from(between.join(data.reshape(-1).tolist())).replace("\0", "")


@attrs.define(eq=False)
class _PluginArray(FileArray):
    """A variable with a filter such as Zstandard, for which netCDF4 brings the plug-in and h5py does not."""

    source: Source
    name: str
    shape: tuple[int, ...]
    dtype: np.dtype[Any]

    def blocks(self, region: Region) -> Iterator[Block]:
        yield whole_region(shape_of(region)), lambda: self._read(region)

    def _read(self, region: Region) -> Array:
        import netCDF4

        data = self.source.parsed(Source.whole)
        try:
            with LIBRARY_LOCK, netCDF4.Dataset("in-memory", memory=data) as dataset:
                dataset.set_auto_maskandscale(False)
                dataset.set_auto_chartostring(False)
                return np.asarray(dataset[self.name][region], self.dtype)
        except LIBRARY_ERRORS as cause:
            raise self.source.error("unreadable", f"{self.name} is damaged, or needs a filter ({cause}).") from cause


def _is_netcdf_type(dtype: np.dtype[Any]) -> bool:
    return dtype.kind != "f" or dtype.itemsize in (4, 8)


def _padded(stored: StoredVariable, shape: tuple[int, ...]) -> StoredVariable:
    """Return a variable that stops short of its unlimited dimension, with fills for the rest."""
    default = "" if stored.dtype.kind in "SU" else (DEFAULT_FILLS | {"i1": -127, "u1": 255})[stored.dtype.str[1:]]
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
