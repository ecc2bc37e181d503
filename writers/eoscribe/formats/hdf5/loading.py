"""An HDF5 or netCDF-4 file to its contents, by a convention. h5py is loaded only for a file that has the signature."""

import attrs
import numpy as np

from eoscribe.common.findings import warning
from eoscribe.contents.attribute_values import Stored
from eoscribe.contents.contents import Contents
from eoscribe.contents.forms import USUAL_FORM, Form, FormKey, Storage
from eoscribe.files.source import Source
from eoscribe.formats.hdf5.convention import Convention
from eoscribe.formats.hdf5.nodes import Node, Value, as_attribute, user_block_size


def nodes_in(source: Source, *, all_shapes: bool = False) -> dict[str, Node] | None:
    """Return a file's objects by path, parents first, or None if it is not HDF5. The root's path is empty.

    NetCDF has no use for the shape of an attribute of one value, so in a file with its marks that takes `all_shapes`.
    """
    if user_block_size(source) is None:
        return None
    from eoscribe.formats.hdf5.walking import walk

    return walk(source, all_shapes)


def load(source: Source, nodes: dict[str, Node], convention: Convention) -> Contents:
    """Return what some of a file's objects hold. The sizes of dimensions are left to the caller."""
    loader = _Loader(convention)
    contents = loader.contents
    size = user_block_size(source)
    if size and source.read(0, size).strip(b"\0"):
        message = f"has a user block of {size} bytes. A rewrite leaves it out."
        contents.report_unread(warning("container", "file", message))
    compressed = [node.is_compressed for node in nodes.values() if convention.shows_compression(node)]
    contents.compressed = any(compressed) if compressed else None
    for path, node in nodes.items():
        if node.link and not node.value:
            continue
        convention.report_losses(path, node, contents)
        if node.value and node.value.row and convention.can_read_table(path, node.value):
            loader.add_table(path, node)
        elif node.value:
            loader.add_dataset(path, node)
        elif node.is_group or convention.reads_all_attributes:
            loader.add_group(path, node)
    links = {path: node.link for path, node in nodes.items() if node.link}
    contents.storage = Storage(loader.forms, (), tuple(loader.empty_groups), links=links)
    return contents


def _not_read(value: Value) -> str:
    reason = "it is empty" if value.is_empty else f"it has {value.other_type or 'a type that the model lacks'}"
    if value.row:
        reason = "it is a compound table that this format's writer cannot store"
    return f"holds neither numbers nor text: {reason}. It is not read, and a rewrite leaves it out."


class _Loader:
    def __init__(self, convention: Convention) -> None:
        self.convention = convention
        self.contents = Contents()
        self.forms: dict[FormKey, Form] = {}
        self.empty_groups: list[str] = []

    def add_group(self, path: str, node: Node) -> None:
        attributes = self._attributes(path, node)
        self.contents.attributes |= attributes
        if path and not attributes and not node.has_members:
            self.empty_groups.append(path)

    def add_table(self, path: str, node: Node) -> None:
        """Add a compound dataset as a group, with a variable for each column."""
        assert node.value
        self.contents.attributes |= self._attributes(path, attrs.evolve(node, value=None))
        self.forms[path, ""] = self.convention.table_form(path, node, self.contents)
        for name, value in node.value.columns.items():
            assert value.data is not None
            column = f"{path}/{name}"
            cell = value.data.shape[len(node.shape) :]
            own = attrs.evolve(node, value=value, attributes={}, shape=value.data.shape)
            own.scales = (*node.scales, *[None] * len(cell)) if node.scales else ()
            own.unlimited = (*node.unlimited, *[False] * len(cell))
            self.add_dataset(column, own)
            self.forms[column, ""] = attrs.evolve(self.forms.get((column, ""), USUAL_FORM), shape=cell)

    def add_dataset(self, path: str, node: Node) -> None:
        assert node.value
        if not self.convention.can_read(node.value):
            if self.convention.reads_all_attributes:
                self._attributes(path, node)
            self.contents.report_unread(warning("variable-type", path, _not_read(node.value)))
            return
        form = self.convention.add_dataset(path, node, self._attributes(path, node), self.contents)
        if form:
            self.forms[path, ""] = form

    def _attributes(self, path: str, node: Node) -> dict[str, Stored]:
        """Return a dataset's attributes by their names, or a group's by their keys, and note their forms."""
        convention = self.convention
        variable = path if node.value else ""
        attributes: dict[str, Stored] = {}
        for name, value in node.attributes.items():
            if name in convention.hidden_attributes:
                continue
            data = value.data
            stored = None
            if isinstance(data, np.ndarray) and convention.can_read(value):
                stored = convention.attribute_text(value, data) if data.dtype.kind == "S" else as_attribute(data)
            if stored is None or not isinstance(data, np.ndarray):
                self.contents.report_unread(warning("attribute-type", f"{path}:{name}", _not_read(value)))
                continue
            key = name if variable else convention.attribute_key(path, name)
            attributes[key] = stored
            if form := convention.attribute_form(value, data):
                self.forms[variable, key] = form
        return attributes
