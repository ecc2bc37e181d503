"""Contents to an HDF5 file, each thing in the form that it has or else in the convention's usual one."""

import contextlib
import math
from collections.abc import Mapping
from functools import partial
from pathlib import Path

import numpy as np

from eoscribe.common.arrays import Array
from eoscribe.contents.attribute_values import Stored, bytes_from
from eoscribe.contents.contents import Contents
from eoscribe.contents.forms import Form
from eoscribe.contents.tables import with_whole_tables
from eoscribe.contents.variables import StoredVariable
from eoscribe.formats.hdf5.chunk_writing import WORTH_COMPRESSING, chunk_at, chunk_shape, in_byte_order
from eoscribe.formats.hdf5.convention import Convention, as_bytes
from eoscribe.formats.hdf5.new_file import NewFile, new_file
from eoscribe.parallel.libraries import hdf5_calls
from eoscribe.parallel.threads import run_in_order
from eoscribe.schema.container import SaveOptions

_WORTH_A_THREAD = 256 << 10  # bytes


def save(contents: Contents, convention: Convention, path: Path, options: SaveOptions) -> None:
    """Write the contents over the empty file at `path`."""
    contents = with_whole_tables(contents)
    form_of = contents.storage.form
    compressed = {
        name: variable
        for name, variable in contents.variables.items()
        if options.compress and _is_worth_compressing(variable) and not form_of(name).is_plain
    }
    in_own_chunks = {
        name: in_byte_order(variable, form_of(name)) for name, variable in compressed.items() if not form_of(name).level
    }
    with new_file(path, oldest=convention.oldest_format) as file:
        with hdf5_calls():  # once for all objects, and before the threads start: h5py holds the interpreter's lock
            _define(file, contents, convention, compressed)
        fill_chunks(file, in_own_chunks, options.threads)


def fill_chunks(file: NewFile, variables: Mapping[str, StoredVariable], threads: int | None) -> None:
    """Compress variables on several threads, into datasets that have the chunks which `chunk_shape` gives."""
    jobs = (
        partial(chunk_at, name, variable, start, rows)
        for name, variable in variables.items()
        for rows in chunk_shape(variable)[:1]
        for start in range(0, variable.shape[0], rows)
    )
    most = 1 + sum(variable.nbytes for variable in variables.values()) // _WORTH_A_THREAD
    with contextlib.closing(run_in_order(jobs, threads, most)) as chunks:
        for chunk in chunks:
            file.chunk(*chunk)


def _is_worth_compressing(variable: StoredVariable) -> bool:
    return variable.nbytes >= WORTH_COMPRESSING and bool(variable.shape) and variable.dtype.kind != "U"


def _define(
    file: NewFile, contents: Contents, convention: Convention, compressed: Mapping[str, StoredVariable]
) -> None:
    """Store all but the chunks that we compress ourselves."""
    storage = contents.storage
    for name, variable in contents.variables.items():
        form = storage.form(name)
        file.dataset(name, variable, chunk_shape(variable) if name in compressed else (), form)
        if form.is_scale:
            file.make_scale(name)
        for key, value in variable.attributes.items():
            file.attribute(name, key, *_attribute(value, storage.forms.get((name, key)), convention))
    for key, value in contents.attributes.items():
        owner, own_name = convention.locate(key)
        assert own_name is not None
        file.attribute(owner, own_name, *_attribute(value, storage.forms.get(("", key)), convention))
    for group in storage.groups_without_contents:
        file.group(group)
    for path, target in storage.links.items():
        file.link(path, target)
    _attach_scales(file, contents)


def _attach_scales(file: NewFile, contents: Contents) -> None:
    for name, variable in contents.variables.items():
        for axis, scale in enumerate(contents.storage.form(name).scales[: len(variable.shape)]):
            if scale and scale in contents.variables and contents.storage.form(scale).is_scale:
                file.attach_scale(name, axis, scale)


def _attribute(value: Stored, form: Form | None, convention: Convention) -> tuple[Array, Form]:
    if isinstance(value, str):
        form = form or convention.text_form
        data = np.array([bytes_from(text) for text in form.texts_of(value) or (value,)])
        if form.width > data.itemsize:
            data = data.astype(f"S{form.width}")
    else:
        form = form or convention.number_form
        data = as_bytes(value)
    if math.prod(form.shape) == data.size:
        return data.reshape(form.shape), form
    return data.reshape(() if data.size == 1 else -1), form
