"""The container for HDF5 whose header is a group of datasets."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from eoscribe.common.arrays import Array
from eoscribe.common.findings import Finding, error, warning
from eoscribe.contents.attribute_values import Stored, bytes_from, text_from
from eoscribe.contents.contents import Change, Contents
from eoscribe.contents.forms import Form, Storage
from eoscribe.contents.links import without_links
from eoscribe.contents.variables import StoredVariable, stored_variable
from eoscribe.files.source import Source
from eoscribe.formats.hdf5.chunk_writing import WORTH_COMPRESSING
from eoscribe.formats.hdf5.convention import Convention, as_bytes
from eoscribe.formats.hdf5.dimensions import with_dimensions
from eoscribe.formats.hdf5.loading import load, nodes_in
from eoscribe.formats.hdf5.nodes import SCALE_LINKS, Node, Value, as_attribute
from eoscribe.formats.hdf5.storable import check_storable
from eoscribe.schema.container import Container, SaveOptions
from eoscribe.schema.format_settings import FormatSettings
from eoscribe.schema.product import Layout
from eoscribe.schema.variables import Variable
from eoscribe.stored.name_matching import similarity

_UNCOMPRESSED = Form(is_plain=True)


class HeaderGroupHDF5(Container):
    """An HDF5 file that version 1.8 of the library reads, with no dimension scales.

    Header items are datasets in nested groups under `header`: text of rank 0, fixed in length and padded with nulls,
    and numbers of shape (1,), like the variables that have no dimension. `attributes(variable)` gives a variable's
    attributes; those that are None are left out, and a file may lack the `advisory` ones, with a warning.
    Any dataset may have or lack the `optional` ones.
    """

    def __init__(
        self,
        header: str,
        attributes: Callable[[Variable], Mapping[str, Any]],
        *,
        advisory: Iterable[str] = (),
        optional: Iterable[str] = (),
    ) -> None:
        self.header = header
        self._convention = _HeaderGroupConvention(header)
        self._attributes = attributes
        self.settings = FormatSettings(
            description="HDF5",
            compress_by_default=True,
            compresses_inside=True,
            saves_in_chunks=True,
            self_describing=True,
            attributes=self._stored_attributes,
            advisory=frozenset(advisory),
            optional=frozenset(optional),
        )

    def _stored_attributes(self, variable: Variable, stored: Array) -> dict[str, Stored]:
        given = self._attributes(variable).items()
        return {
            key: value if isinstance(value, str) else np.asarray(value) for key, value in given if value is not None
        }

    def recognise(self, source: Source, layout: Layout) -> float:
        found = source.parsed(self._parse)
        return similarity(found, layout) if found else 0

    def load(self, source: Source, layout: Layout) -> Contents:
        found = source.parsed(self._parse)
        if not found:
            raise source.error("unreadable", f"is not an HDF5 file with a group {self.header}.")
        return _with_declared_shapes(found, layout)

    def check_contents(self, contents: Contents, layout: Layout) -> Iterator[Finding]:
        return check_storable(contents, self._convention)

    def save(self, contents: Contents, layout: Layout, path: Path, options: SaveOptions) -> None:
        from eoscribe.formats.hdf5.saving import save  # loads h5py

        save(self._as_datasets(contents, layout), self._convention, path, options)

    def _parse(self, source: Source) -> Contents | None:
        """Return what a file holds, with no dimensions yet, or None if it is not HDF5 with the header group."""
        nodes = source.parsed(nodes_in)
        if not nodes or self.header not in nodes or not nodes[self.header].is_group:
            return None
        contents = without_links(load(source, nodes, self._convention))
        contents.storage = Storage(contents.storage.forms)  # an empty group is not kept
        return contents

    def _as_datasets(self, contents: Contents, layout: Layout) -> Contents:
        """Return the contents as the file has them, with header items among the variables and no source's forms."""
        scalars = {variable.name for variable in layout.variables if not variable.stored_dimensions}
        widths = {entry.name: entry.codec.dtype.itemsize for entry in layout.entries if entry.codec.dtype.kind == "S"}
        result = Contents()
        for name, stored in contents.variables.items():
            result.variables[name] = stored
            if name in scalars or stored.dtype.kind == "U":
                data = stored.data.reshape(-1) if name in scalars else stored.data
                result.variables[name] = StoredVariable((), as_bytes(data), stored.attributes)
        uncompressed = [name for name, stored in result.variables.items() if stored.dtype.kind == "S"]
        for key, value in contents.attributes.items():
            if self._convention.locate(key)[1] is None:
                result.variables[key] = StoredVariable((), _header_data(value, widths.get(key, 0)))
                uncompressed.append(key)
            else:
                result.attributes[key] = value
        result.storage = Storage({(name, ""): _UNCOMPRESSED for name in uncompressed})
        return result


class _HeaderGroupConvention(Convention):
    """Everything has one form, so that any other is a change.

    In `Contents.attributes`, a key inside the header group is a dataset. `owner@name` is an attribute of a group or
    of a header dataset, and any other key is an attribute of the root.
    """

    reads_all_attributes = True
    has_header_datasets = True
    oldest_format = "earliest"
    largest_attribute = 64_000  # in that format it must fit one message of an object header

    def __init__(self, header: str) -> None:
        super().__init__(number_form=Form(shape=(1,)))
        self._prefix = f"{header}/"

    def attribute_key(self, owner: str, name: str) -> str:
        return f"{owner}@{name}" if owner or "@" in name or "/" in name else name

    def locate(self, key: str) -> tuple[str, str | None]:
        if "@" in key:
            owner, _, name = key.partition("@")
            return owner, name
        return (key, None) if key.startswith(self._prefix) else ("", key)

    def shows_compression(self, node: Node) -> bool:
        data = node.value.data if node.value else None
        if data is None or data.dtype.kind == "S":
            return False
        return math.prod(data.shape) * data.dtype.itemsize >= WORTH_COMPRESSING

    def can_read_table(self, path: str, value: Value) -> bool:
        return False

    def report_losses(self, path: str, node: Node, contents: Contents) -> None:
        for name, value in node.attributes.items():
            location = f"{path}:{name}"
            if name in SCALE_LINKS:
                contents.changes.append(Change(location, "as a link to dimension scales", "nothing"))
            elif isinstance(value.data, np.ndarray) and not value.is_empty:
                contents.changes += _type_changes(location, value)
                if value.data.ndim > 1 and (value.data.size != 1 or value.is_variable_text):
                    contents.changes.append(Change(location, f"of shape {value.data.shape}", "flat"))
        if node.value:
            contents.changes += _type_changes(path, node.value)
        elif not node.has_members and not any(map(self.can_read, node.attributes.values())):
            contents.changes.append(Change(path, "as an empty group or a named type", "nothing"))

    def attribute_text(self, value: Value, data: Array) -> Stored:
        return _item(data)

    def attribute_form(self, value: Value, data: Array) -> None:
        return None

    def add_dataset(self, path: str, node: Node, attributes: dict[str, Stored], contents: Contents) -> Form | None:
        assert node.value and node.value.data is not None
        stored = stored_variable((), node.value.data, attributes)
        if not path.startswith(self._prefix) or len(stored.shape) > 1:
            contents.variables[path] = stored
            return Form(labels=node.value.labels) if node.value.labels else None
        contents.attributes[path] = _item(stored.data)
        contents.attributes |= {self.attribute_key(path, name): value for name, value in attributes.items()}
        expected = (1,) if stored.dtype.kind in "iuf" else ()
        if stored.data.size == 1 and stored.shape != expected:
            contents.findings.append(warning("shape", f":{path}", f"has shape {stored.shape}; expected {expected}."))
        return None


def _type_changes(location: str, value: Value) -> list[Change]:
    """Return what is lost of a type when its values are held as plain numbers or fixed-length text."""
    if value.data is None:
        return []
    if value.is_variable_text:
        return [Change(location, "as text of variable length", "text of fixed length")]
    if value.labels:
        return [Change(location, f"of an enum type ({', '.join(value.labels)})", value.data.dtype.name)]
    return [Change(location, "in big-endian order", "little-endian")] if value.data.dtype.str[0] == ">" else []


def _item(data: Array) -> Stored:
    if data.dtype.kind == "S" and data.size == 1:
        return text_from(data.item().partition(b"\0")[0])
    return as_attribute(data).copy()


def _header_data(value: Stored, width: int) -> Array:
    if isinstance(value, str):
        text = bytes_from(value)
        return np.array(text, f"S{max(len(text), width, 1)}")
    return as_bytes(value.reshape(-1))


def _with_declared_shapes(found: Contents, layout: Layout) -> Contents:
    """Name the dimensions, and give a variable that is declared without any its one value."""
    declared = {variable.name.lower(): variable for variable in layout.variables}
    contents = attrs.evolve(found, variables=dict(found.variables), findings=list(found.findings))
    for path, stored in found.variables.items():
        variable = declared.get(path.lower())
        if variable and stored.dtype.str.startswith(">"):
            contents.findings.append(error("variable-type", path, "is big-endian; expected little-endian."))
        if variable and not variable.stored_dimensions and math.prod(stored.shape) == 1:
            if stored.shape != (1,):
                contents.findings.append(error("shape", path, f"has shape {stored.shape}; expected (1,)."))
            contents.variables[path] = StoredVariable((), stored.data.reshape(()), stored.attributes)
    return with_dimensions(contents, layout)
