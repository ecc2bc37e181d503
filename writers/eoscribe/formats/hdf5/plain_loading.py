"""A plain HDF5 file to its contents, with the form in which each thing is stored."""

import attrs
import numpy as np

from eoscribe.contents.attribute_values import Stored, text_from
from eoscribe.contents.contents import Change, Contents
from eoscribe.contents.forms import Form, FormKey, Storage
from eoscribe.contents.variables import StoredVariable, stored_variable
from eoscribe.files.source import Source
from eoscribe.formats.hdf5.opening import nodes_in
from eoscribe.formats.hdf5.paths import group_attribute_key
from eoscribe.formats.hdf5.structure import SCALE_LINKS, Node, Value, not_numbers_or_text, report_user_block


def names_in(source: Source) -> Contents | None:
    """Return contents that are good only for their names, from the structure that other containers read anyway."""
    nodes = source.parsed(nodes_in)
    return _Reader(source, nodes).contents() if nodes else None


def parse(source: Source) -> Contents | None:
    """Return what a file holds, with no dimensions yet, or None if it is not HDF5."""
    nodes = nodes_in(source, exact=True)
    return _Reader(source, nodes).contents() if nodes else None


class _Reader:
    def __init__(self, source: Source, nodes: dict[str, Node]) -> None:
        self.source, self.nodes, self.result = source, nodes, Contents()
        self.forms: dict[FormKey, Form] = {}

    def contents(self) -> Contents:
        result, empty_groups = self.result, []
        report_user_block(self.source, result)
        result.compressed = any(node.is_compressed for node in self.nodes.values())
        for path, node in self.nodes.items():
            if node.is_soft_link:
                result.changes.append(Change(path, "as a link", "a copy"))
            if node.is_group:
                keys = {name: group_attribute_key(path, name) for name in node.attributes}
                result.attributes |= (attributes := self._attributes(node, path, "", keys))
                empty_groups += [path] if path and not attributes and not node.has_members else []
            elif node.value is None:
                result.changes.append(Change(path, "as a named type", "nothing"))
            else:
                self._variable(path, node, node.value)
        result.storage = Storage(self.forms, (), tuple(empty_groups))
        return result

    def _variable(self, path: str, node: Node, value: Value) -> None:
        if value.data is None:
            self.result.report_unread(not_numbers_or_text("variable-type", path))
            return
        attributes = self._attributes(node, path, path, {name: name for name in node.attributes})
        is_scale = str(attributes.get("CLASS")) == "DIMENSION_SCALE"
        if is_scale:
            del attributes["CLASS"]
        if node.has_more_scales:
            self.result.changes.append(Change(path, "with several scales on an axis", "the first alone"))
        stored = stored_variable((), value.data, attributes)
        if value.is_variable_text:
            stored = StoredVariable((), np.char.decode(stored.data, "utf-8", "surrogateescape").astype(str), attributes)
        self.result.variables[path] = stored
        self.forms[path, ""] = attrs.evolve(
            _with_type(node.storage_form(others_are_compressed=bool(self.result.compressed)), value),
            is_scale=is_scale,
            unlimited=node.unlimited if any(node.unlimited) else (),
            scales=node.scales,
        )

    def _attributes(self, node: Node, path: str, variable: str, keys: dict[str, str]) -> dict[str, Stored]:
        attributes: dict[str, Stored] = {}
        for name, value in node.attributes.items():
            data, key = value.data, keys[name]
            if name in SCALE_LINKS:
                continue
            if not isinstance(data, np.ndarray) or value.is_empty or (data.dtype.kind == "S" and not data.size):
                self.result.report_unread(not_numbers_or_text("attribute-type", f"{path}:{name}"))
                continue
            form = _with_type(Form(shape=data.shape), value)
            if data.dtype.kind == "S":
                texts = [text_from(raw.partition(b"\0")[0]) for raw in data.reshape(-1).tolist()]
                attributes[key] = "\n".join(texts)
                form = attrs.evolve(form, texts=tuple(texts) if len(texts) > 1 else (), width=data.itemsize)
            else:
                attributes[key] = data.astype(data.dtype.newbyteorder("=")).reshape(() if data.size == 1 else -1)
            self.forms[variable, key] = form
        return attributes


def _with_type(form: Form, value: Value) -> Form:
    assert value.data is not None
    return attrs.evolve(
        form,
        is_variable_text=value.is_variable_text,
        is_utf8=value.is_utf8 if value.data.dtype.kind == "S" else None,
        is_big_endian=value.data.dtype.str[0] == ">",
        labels=value.labels,
    )
