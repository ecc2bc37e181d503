"""Contents to an HDF5 file."""

import contextlib
from functools import partial
from pathlib import Path

import numpy as np

from eoscribe.formats.hdf5 import chunks
from eoscribe.formats.hdf5.late_fill import LateFill
from eoscribe.formats.hdf5.library import NewFile, new_file
from eoscribe.formats.hdf5.paths import locate
from eoscribe.model.codec import Array
from eoscribe.model.container import SaveOptions
from eoscribe.model.contents import Contents, Stored, StoredVariable, bytes_from
from eoscribe.model.product import Layout

_WORTH_COMPRESSING = 2048  # bytes: the index of a chunked dataset takes as many


def save(contents: Contents, layout: Layout, header: str, path: Path, options: SaveOptions) -> None:
    late_fills = {v.name: v.codec.stored_fill for v in layout.variables if isinstance(v.codec, LateFill)}
    scalars = {v.name for v in layout.variables if not v.stored_dimensions}
    places, jobs = [], []
    with new_file(path) as file:
        for name, variable in contents.variables.items():
            data = _storable(variable.data.reshape(-1) if name in scalars else variable.data)
            fill = late_fills.get(name) if data.dtype.kind == "f" else None
            if options.compress and data.ndim and data.dtype.kind != "S" and data.nbytes >= _WORTH_COMPRESSING:
                rows = chunks.chunk_rows(data)
                file.dataset(name, data, _own_fill(variable), rows)
                for start in range(0, len(data), rows):
                    places.append((name, (start, *[0] * (data.ndim - 1))))
                    jobs.append(partial(chunks.compressed, data[start : start + rows], rows, fill))
            else:
                file.dataset(name, chunks.filled(data, fill), _own_fill(variable))
            for key, value in variable.attributes.items():
                file.attribute(name, key, _item(value))
        _save_header(file, contents, layout, header)
        with contextlib.closing(chunks.in_order(jobs, options.threads)) as results:
            for (name, offset), compressed in zip(places, results, strict=True):
                file.chunk(name, offset, compressed)


def _save_header(file: NewFile, contents: Contents, layout: Layout, header: str) -> None:
    widths = {entry.name: entry.codec.dtype.itemsize for entry in layout.entries if entry.codec.dtype.kind == "S"}
    # Datasets come first, so that their attributes find them.
    for key in sorted(contents.attributes, key=lambda key: locate(key, header)[1] is not None):
        (path, attribute), data = locate(key, header), _item(contents.attributes[key], widths.get(key, 0))
        if attribute is None:
            file.dataset(path, data)
        else:
            file.attribute(path, attribute, data)


def _item(value: Stored, width: int = 0) -> Array:
    if isinstance(value, str):
        text = bytes_from(value)
        return np.array(text, f"S{max(len(text), width, 1)}")
    return _storable(value.reshape(-1))


def _storable(data: Array) -> Array:
    return np.char.encode(data, "utf-8", "surrogateescape") if data.dtype.kind == "U" else data


def _own_fill(variable: StoredVariable) -> Array | None:
    """The library keeps a fill value too, which netcdf-c and h5dump report."""
    fill = variable.attributes.get("_FillValue")
    is_usable = isinstance(fill, np.ndarray) and fill.size == 1 and fill.dtype == variable.data.dtype
    return np.array(fill) if is_usable and variable.data.dtype.kind in "iuf" else None
