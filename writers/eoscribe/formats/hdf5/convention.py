"""How a kind of file keeps names, dimensions and text in HDF5's objects."""

from collections.abc import Collection

import attrs
import numpy as np

from eoscribe.common.arrays import Array
from eoscribe.contents.attribute_values import Stored, text_from
from eoscribe.contents.contents import Change, Contents
from eoscribe.contents.forms import USUAL_FORM, Form
from eoscribe.contents.variables import StoredVariable, stored_variable
from eoscribe.formats.hdf5.nodes import SCALE_LINKS, Node, Value


class Convention:
    """The convention of plain HDF5, in which every name and form is kept. The others override where they differ.

    `text_form` and `number_form` are those of an attribute that no source file has given one.
    """

    hidden_attributes: Collection[str] = SCALE_LINKS
    reads_all_attributes = False  # also those of named types and of unread datasets
    has_header_datasets = False
    oldest_format = "v108"
    largest_attribute: int | None = None  # bytes

    def __init__(self, text_form: Form = USUAL_FORM, number_form: Form = USUAL_FORM) -> None:
        self.text_form = text_form
        self.number_form = number_form

    def attribute_key(self, owner: str, name: str) -> str:
        """Return the key in `Contents.attributes`: as in NetCDF, but with a slash in the name doubled."""
        return (f"{owner}/" if owner else "") + name.replace("/", "//")

    def locate(self, key: str) -> tuple[str, str | None]:
        """Return the path of a key's object, and the name of its attribute or None for the object itself."""
        group, _, name = "\0".join(key.rsplit("//")).rpartition("/")
        return group, name.replace("\0", "/")

    def shows_compression(self, node: Node) -> bool:
        """Return whether an object would be compressed if the file's producer compresses."""
        return True

    def can_read(self, value: Value) -> bool:
        return value.data is not None and not value.is_empty

    def can_read_table(self, path: str, value: Value) -> bool:
        return True

    def table_form(self, path: str, node: Node, contents: Contents) -> Form:
        """Return how a compound table is stored. The library compresses it."""
        assert node.value and node.value.row
        row = node.value.row
        return attrs.evolve(
            node.storage_form(others_are_compressed=bool(contents.compressed)),
            is_table=True,
            columns=row.names,
            offsets=row.offsets,
            width=row.width,
            level=node.level,
            unlimited=node.unlimited if any(node.unlimited) else (),
            scales=node.scales,
        )

    def report_losses(self, path: str, node: Node, contents: Contents) -> None:
        """Add the traits of an object that a rewrite does not keep to the contents' changes."""
        if node.value is None and not node.is_group:
            contents.changes.append(Change(path, "as a named type", "nothing"))
        if node.has_more_scales and node.value and self.can_read(node.value):
            contents.changes.append(Change(path, "with several scales on an axis", "the first alone"))

    def attribute_text(self, value: Value, data: Array) -> Stored | None:
        """Return a text attribute as the model holds it, or None if it cannot."""
        return "\n".join(_texts_in(data)) if data.size else None

    def attribute_form(self, value: Value, data: Array) -> Form | None:
        """Return what a rewrite may keep of how an attribute is stored."""
        if data.dtype.kind != "S":
            return _with_type(Form(shape=data.shape), value)
        texts = _texts_in(data) if data.size > 1 else ()
        return _with_type(Form(shape=data.shape, texts=texts, width=data.itemsize), value)

    def add_dataset(self, path: str, node: Node, attributes: dict[str, Stored], contents: Contents) -> Form | None:
        """Put a dataset into the contents, and return what a rewrite may keep of how it is stored."""
        assert node.value and node.value.data is not None
        is_scale = str(attributes.get("CLASS")) == "DIMENSION_SCALE"
        if is_scale:
            del attributes["CLASS"]
        stored = stored_variable((), node.value.data, attributes)
        contents.variables[path] = as_strings(stored) if node.value.is_variable_text else stored
        form = node.storage_form(others_are_compressed=bool(contents.compressed))
        unlimited = node.unlimited if any(node.unlimited) else ()
        return attrs.evolve(_with_type(form, node.value), is_scale=is_scale, unlimited=unlimited, scales=node.scales)


def as_strings(stored: StoredVariable) -> StoredVariable:
    """Return a variable of bytes as one of strings."""
    texts = np.char.decode(stored.data, "utf-8", "surrogateescape").astype(str)
    return StoredVariable(stored.dimensions, texts, stored.attributes, has_default_fill=stored.has_default_fill)


def as_bytes(data: Array) -> Array:
    """Return strings as text of fixed length, and anything else as it is."""
    return np.char.encode(data, "utf-8", "surrogateescape") if data.dtype.kind == "U" else data


def _texts_in(data: Array) -> tuple[str, ...]:
    return tuple(text_from(raw.partition(b"\0")[0]) for raw in data.reshape(-1).tolist())


def _with_type(form: Form, value: Value) -> Form:
    assert value.data is not None
    return attrs.evolve(
        form,
        is_variable_text=value.is_variable_text,
        is_utf8=value.is_utf8 if value.data.dtype.kind == "S" else None,
        is_big_endian=value.data.dtype.str[0] == ">",
        labels=value.labels,
    )
