"""An HDF5 file to its contents."""

import math

import attrs
import numpy as np

from eoscribe.common.arrays import Array
from eoscribe.common.findings import Finding, error, warning
from eoscribe.contents.attribute_values import Stored, text_from
from eoscribe.contents.contents import Change, Contents
from eoscribe.contents.variables import StoredVariable, stored_variable
from eoscribe.files.source import Source
from eoscribe.formats.hdf5.chunks import WORTH_COMPRESSING
from eoscribe.formats.hdf5.dimensions import with_dimensions
from eoscribe.formats.hdf5.opening import nodes_in
from eoscribe.formats.hdf5.paths import attribute_key
from eoscribe.formats.hdf5.structure import SCALE_LINKS, Node, Value, not_numbers_or_text, report_user_block
from eoscribe.schema.product import Layout


def parse(source: Source, header: str) -> Contents | None:
    """Return what a file holds, with no dimensions yet, or None if it is not HDF5 with that header group."""
    nodes = source.parsed(nodes_in)
    if not nodes or header not in nodes or not nodes[header].is_group:
        return None
    contents = Contents()
    report_user_block(source, contents)
    for path, node in nodes.items():
        attributes = _attributes(node, path, contents)
        if node.value is None:
            if not attributes and not node.has_members:
                contents.changes.append(Change(path, "as an empty group or a named type", "nothing"))
        elif node.value.data is None:
            contents.report_unread(not_numbers_or_text("variable-type", path))
            continue
        else:
            contents.changes += _type_changes(path, node.value)
            stored = stored_variable((), node.value.data, attributes)
            if stored.nbytes >= WORTH_COMPRESSING and stored.dtype.kind != "S" and not contents.compressed:
                contents.compressed = node.is_compressed
            if not path.startswith(f"{header}/") or len(stored.shape) > 1:
                contents.variables[path] = stored
                continue
            contents.attributes[path] = _item(stored.data)
            contents.findings += _check_item(path, stored.data)
        contents.attributes |= {attribute_key(path, name): value for name, value in attributes.items()}
    return contents


def _attributes(node: Node, path: str, contents: Contents) -> dict[str, Stored]:
    attributes = {}
    for name, value in node.attributes.items():
        location = f"{path}:{name}"
        if isinstance(value.data, np.ndarray) and not value.is_empty:
            attributes[name] = _item(value.data)
            contents.changes += _type_changes(location, value)
            if value.data.ndim > 1:
                contents.changes.append(Change(location, f"of shape {value.data.shape}", "flat"))
        elif name in SCALE_LINKS:
            contents.changes.append(Change(location, "as a link to dimension scales", "nothing"))
        else:
            contents.report_unread(not_numbers_or_text("attribute-type", location))
    return attributes


def _type_changes(location: str, value: Value) -> list[Change]:
    """Return what is lost of a type when its values are held as plain numbers or fixed-length text."""
    assert value.data is not None
    if value.is_variable_text:
        return [Change(location, "as text of variable length", "text of fixed length")]
    if value.labels:
        return [Change(location, f"of an enum type ({', '.join(value.labels)})", value.data.dtype.name)]
    return [Change(location, "in big-endian order", "little-endian")] if value.data.dtype.str[0] == ">" else []


def _check_item(path: str, data: Array) -> list[Finding]:
    expected = (1,) if data.dtype.kind in "iuf" else ()
    if data.size == 1 and data.shape != expected:
        return [warning("shape", f":{path}", f"has shape {data.shape}; expected {expected}.")]
    return []


def _item(values: Array) -> Stored:
    values = values.reshape(() if values.size == 1 else -1)
    if values.dtype.kind == "S" and not values.ndim:
        return text_from(values.item().partition(b"\0")[0])
    return values.astype(values.dtype.newbyteorder("="))


def with_declared_shapes(found: Contents, layout: Layout) -> Contents:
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
