"""Contents to an HDF5 file."""

from pathlib import Path

import numpy as np

from eoscribe.common.arrays import Array
from eoscribe.contents.attribute_values import Stored, bytes_from
from eoscribe.contents.contents import Contents
from eoscribe.contents.variables import StoredVariable
from eoscribe.formats.hdf5.chunk_writing import chunk_shape, compressed_chunks
from eoscribe.formats.hdf5.chunks import WORTH_COMPRESSING
from eoscribe.formats.hdf5.library import NewFile, new_file, own_fill
from eoscribe.formats.hdf5.paths import locate
from eoscribe.schema.container import SaveOptions
from eoscribe.schema.product import Layout
from eoscribe.schema.variables import Variable


def save(contents: Contents, layout: Layout, header: str, path: Path, options: SaveOptions) -> None:
    """Write the contents over the empty file at `path`. `header` is the group of the header items."""
    declared = {variable.name: variable for variable in layout.variables}
    variables = {name: _as_dataset(stored, declared.get(name)) for name, stored in contents.variables.items()}
    chunked = {
        name: variable
        for name, variable in variables.items()
        if options.compress and variable.dtype.kind != "S" and variable.nbytes >= WORTH_COMPRESSING
    }
    with new_file(path) as file:
        # Making objects holds the interpreter's lock, so it is done before the threads start.
        for name, variable in variables.items():
            file.dataset(name, variable, own_fill(variable), chunk_shape(variable) if name in chunked else ())
            for key, value in variable.attributes.items():
                file.attribute(name, key, _item(value))
        _save_header(file, contents, layout, header)
        with compressed_chunks(chunked, options.threads) as chunks:
            for chunk in chunks:
                file.chunk(*chunk)


def _as_dataset(stored: StoredVariable, variable: Variable | None) -> StoredVariable:
    is_scalar = variable is not None and not variable.stored_dimensions
    if not is_scalar and stored.dtype.kind != "U":
        return stored
    return StoredVariable((), _storable(stored.data.reshape(-1) if is_scalar else stored.data), stored.attributes)


def _save_header(file: NewFile, contents: Contents, layout: Layout, header: str) -> None:
    widths = {entry.name: entry.codec.dtype.itemsize for entry in layout.entries if entry.codec.dtype.kind == "S"}
    # Datasets come first, so that their attributes find them.
    for key in sorted(contents.attributes, key=lambda key: locate(key, header)[1] is not None):
        (path, attribute), data = locate(key, header), _item(contents.attributes[key], widths.get(key, 0))
        if attribute is None:
            file.dataset(path, StoredVariable((), data))
        else:
            file.attribute(path, attribute, data)


def _item(value: Stored, width: int = 0) -> Array:
    if isinstance(value, str):
        text = bytes_from(value)
        return np.array(text, f"S{max(len(text), width, 1)}")
    return _storable(value.reshape(-1))


def _storable(data: Array) -> Array:
    return np.char.encode(data, "utf-8", "surrogateescape") if data.dtype.kind == "U" else data
