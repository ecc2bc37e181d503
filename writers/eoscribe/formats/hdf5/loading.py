"""An HDF5 or netCDF-4 file to its contents, by a convention. h5py is loaded only for a file that has the signature."""

import numpy as np

from eoscribe.common.findings import warning
from eoscribe.contents.attribute_values import Stored
from eoscribe.contents.contents import Change, Contents
from eoscribe.contents.forms import Form, FormKey, Storage
from eoscribe.files.source import Source
from eoscribe.formats.hdf5.convention import Convention
from eoscribe.formats.hdf5.nodes import Node, in_native_order, user_block_size

_NOT_READ = "holds neither numbers nor text. It is not read, and a rewrite leaves it out."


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
        if node.is_dangling:
            contents.changes.append(Change(path, "as a link that leads nowhere", "nothing"))
            continue
        convention.report_losses(path, node, contents)
        if node.value:
            loader.add_dataset(path, node)
        elif node.is_group or convention.reads_all_attributes:
            loader.add_group(path, node)
    contents.storage = Storage(loader.forms, (), tuple(loader.empty_groups))
    return contents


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

    def add_dataset(self, path: str, node: Node) -> None:
        assert node.value
        if not self.convention.can_read(node.value):
            if self.convention.reads_all_attributes:
                self._attributes(path, node)
            self.contents.report_unread(warning("variable-type", path, _NOT_READ))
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
                stored = convention.attribute_text(value, data) if data.dtype.kind == "S" else in_native_order(data)
            if stored is None or not isinstance(data, np.ndarray):
                self.contents.report_unread(warning("attribute-type", f"{path}:{name}", _NOT_READ))
                continue
            key = name if variable else convention.attribute_key(path, name)
            attributes[key] = stored
            if form := convention.attribute_form(value, data):
                self.forms[variable, key] = form
        return attributes
