"""Contents to a plain HDF5 file, each thing in the form that it has or else in the product's usual one."""

import math
from pathlib import Path

import attrs
import numpy as np

from eoscribe.common.arrays import Array
from eoscribe.contents.attribute_values import Stored, bytes_from
from eoscribe.contents.contents import Contents
from eoscribe.contents.forms import Form
from eoscribe.formats.hdf5.chunk_writing import chunk_shape, compressed_chunks, in_byte_order
from eoscribe.formats.hdf5.chunks import WORTH_COMPRESSING
from eoscribe.formats.hdf5.library import NewFile, new_file, own_fill
from eoscribe.formats.hdf5.paths import group_and_name
from eoscribe.schema.container import SaveOptions


@attrs.frozen
class Custom:
    """The forms of attributes that no source file has decided."""

    text: Form
    number: Form


def save(contents: Contents, custom: Custom, path: Path, options: SaveOptions) -> None:
    """Write the contents over the empty file at `path`."""
    storage, chunked = contents.storage, {}
    with new_file(path, oldest="v108") as file:  # older formats cannot hold an attribute of 64 kB
        for name, variable in contents.variables.items():
            form = storage.form(name)
            is_worth_it = variable.nbytes >= WORTH_COMPRESSING and variable.shape and variable.dtype.kind != "U"
            shape = chunk_shape(variable) if options.compress and is_worth_it and not form.is_plain else ()
            if shape and not form.level:
                chunked[name] = in_byte_order(variable, form)
            file.dataset(name, variable, own_fill(variable), shape, form)
            if form.is_scale:
                file.make_scale(name)
            for key, value in variable.attributes.items():
                file.attribute(name, key, *_attribute(value, storage.forms.get((name, key)), custom))
        for key, value in contents.attributes.items():
            file.attribute(*group_and_name(key), *_attribute(value, storage.forms.get(("", key)), custom))
        for group in storage.empty_groups:
            file.group(group)
        _attach_scales(file, contents)
        with compressed_chunks(chunked, options.threads) as chunks:
            for chunk in chunks:
                file.chunk(*chunk)


def _attach_scales(file: NewFile, contents: Contents) -> None:
    for name, variable in contents.variables.items():
        for axis, scale in enumerate(contents.storage.form(name).scales[: len(variable.shape)]):
            if scale and scale in contents.variables and contents.storage.form(scale).is_scale:
                file.attach_scale(name, axis, scale)


def _attribute(value: Stored, form: Form | None, custom: Custom) -> tuple[Array, Form]:
    if isinstance(value, str):
        form = form or custom.text
        raw = np.array([bytes_from(text) for text in form.texts_of(value) or (value,)])
        data = raw.astype(f"S{max(raw.itemsize, form.width)}")
    else:
        form = form or custom.number
        data = np.char.encode(value, "utf-8", "surrogateescape") if value.dtype.kind == "U" else value
    has_shape = math.prod(form.shape) == data.size
    return data.reshape(form.shape if has_shape else () if data.size == 1 else -1), form
