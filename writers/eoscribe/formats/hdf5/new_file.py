"""The calls to h5py that make a file. Its low-level interface takes a fraction of the time for each object."""

import contextlib
import errno
import io
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import attrs
import h5py
import numpy as np
from h5py import h5a, h5d, h5ds, h5g, h5p, h5s, h5t

from eoscribe.common.arrays import Array
from eoscribe.contents.attribute_values import bytes_from
from eoscribe.contents.forms import USUAL_FORM, Form
from eoscribe.contents.variables import StoredVariable, row_blocks
from eoscribe.formats.hdf5.chunk_writing import RECORDED_LEVEL, chunk_shape
from eoscribe.formats.hdf5.library_errors import wheel_clash
from eoscribe.parallel.libraries import hdf5_calls
from eoscribe.parallel.signals import WatchingSignals, handle_signals


class _FailureKeepingFile(io.FileIO):
    """A file that records a failure and does not raise it, since HDF5 would then crash at exit."""

    failure: OSError | None = None

    def write(self, data: Any) -> int:
        rest = memoryview(data)
        try:
            while rest.nbytes and not self.failure:
                rest = rest[super().write(rest) :]
        except OSError as cause:
            self.failure = cause
        return len(data)

    def truncate(self, size: int | None = None) -> int:
        try:
            super().truncate(size)
        except OSError as cause:
            self.failure = self.failure or cause
        return size or 0


class NewFile:
    """An HDF5 file being written. Objects carry no times, so the same calls give the same bytes.

    Call all but `chunk` inside `hdf5_calls`.
    """

    def __init__(self, file: Any, sink: _FailureKeepingFile) -> None:
        self._sink = sink
        self._nodes: dict[str, Any] = {"": file.id}
        self._types: dict[tuple[Any, ...], Any] = {}
        self._spaces: dict[tuple[int, ...], Any] = {}
        self._plain_group = _properties_without_times(h5p.GROUP_CREATE)
        self._plain_dataset = _properties_without_times(h5p.DATASET_CREATE)

    def dataset(self, path: str, variable: StoredVariable, chunk: tuple[int, ...], form: Form) -> None:
        """Store a variable's numbers, or with the shape of a `chunk` prepare for its chunks, unless it has a level."""
        group, _, name = path.rpartition("/")
        fill = _own_fill(variable)
        is_text = variable.dtype.kind == "U"
        if is_text != form.is_variable_text:
            form = attrs.evolve(form, is_variable_text=is_text)
        storage = self._plain_dataset
        space = self._space(variable.shape)
        if chunk or fill is not None or any(form.unlimited):
            storage = storage.copy()
        if fill is not None:
            storage.set_fill_value(fill)
        if any(form.unlimited) and len(form.unlimited) == len(variable.shape):
            largest = (
                h5s.UNLIMITED if grows else size for size, grows in zip(variable.shape, form.unlimited, strict=True)
            )
            space = h5s.create_simple(variable.shape, tuple(largest))
            storage.set_chunk(chunk_shape(variable) if variable.nbytes else (1,) * len(variable.shape))
        if chunk:
            storage.set_chunk(chunk)
            if form.is_shuffled:
                storage.set_shuffle()
            storage.set_deflate(form.level or RECORDED_LEVEL)
        kind = self._type(variable.data if variable.dtype.kind == "S" else np.zeros(0, variable.dtype), form)
        node = h5d.create(self._node(group), bytes_from(name), kind, space, storage)
        self._nodes[path] = node
        if variable.nbytes and (form.level or not chunk):
            _write_rows(node, variable, kind, form)
        handle_signals()

    def chunk(self, path: str, offset: tuple[int, ...], compressed: bytes) -> None:
        with hdf5_calls():
            if path not in self._nodes:
                self._nodes[path] = h5d.open(self._nodes[""], bytes_from(path))
            self._nodes[path].write_direct_chunk(offset, compressed)
        if self._sink.failure:
            raise self._sink.failure
        handle_signals()

    def attribute(self, path: str, name: str, data: Array, form: Form) -> None:
        """Give an object an attribute. An object that does not exist yet becomes a group."""
        if form.is_variable_text and data.dtype.kind != "S":
            form = USUAL_FORM
        kind = self._type(data, form)
        made = h5a.create(self._node(path), bytes_from(name), kind, self._space(data.shape))
        if data.size:
            made.write(*_in_memory(data, kind, form))

    def group(self, path: str) -> None:
        self._node(path)

    def link(self, path: str, target: str) -> None:
        self._nodes[""].links.create_soft(bytes_from(path), bytes_from(target))

    def make_scale(self, path: str) -> None:
        """Make a dataset a dimension scale. Its NAME is left to be an attribute like any other."""
        h5ds.set_scale(self._nodes[path], b"")
        h5a.delete(self._nodes[path], b"NAME")

    def attach_scale(self, path: str, axis: int, scale: str) -> None:
        h5ds.attach_scale(self._nodes[path], self._nodes[scale], axis)

    def _node(self, path: str) -> Any:
        if path not in self._nodes:
            group, _, name = path.rpartition("/")
            self._nodes[path] = h5g.create(self._node(group), bytes_from(name), gcpl=self._plain_group)
        return self._nodes[path]

    def _type(self, data: Array, form: Form) -> Any:
        if data.dtype.names:
            return h5t.py_create(data.dtype, logical=True)
        is_utf8 = form.is_utf8
        if is_utf8 is None:
            is_utf8 = form.is_variable_text or (data.dtype.kind == "S" and not data.tobytes().isascii())
        if form.labels and data.dtype.kind in "iu":
            return h5t.py_create(h5py.enum_dtype(form.labels, _ordered(data.dtype, form)), logical=True)
        key = data.dtype, is_utf8, form.is_variable_text, form.is_big_endian
        if key not in self._types:  # h5py pads fixed-length text with nulls, so the full width is usable
            dtype = _ordered(np.dtype(data.dtype.str), form)
            if dtype.kind in "SU":
                width = None if form.is_variable_text else dtype.itemsize
                dtype = h5py.string_dtype("utf-8" if is_utf8 else "ascii", width)
            self._types[key] = h5t.py_create(dtype, logical=True)
        return self._types[key]

    def _space(self, shape: tuple[int, ...]) -> Any:
        if shape not in self._spaces:
            self._spaces[shape] = h5s.create_simple(shape)
        return self._spaces[shape]


def _write_rows(node: Any, variable: StoredVariable, kind: Any, form: Form) -> None:
    for start, block in row_blocks(variable):
        if block.shape == variable.shape:
            node.write(h5s.ALL, h5s.ALL, *_in_memory(block, kind, form))
        else:
            rows = node.get_space()
            rows.select_hyperslab((start, *[0] * (block.ndim - 1)), block.shape)
            node.write(h5s.create_simple(block.shape), rows, *_in_memory(block, kind, form))


def _properties_without_times(kind: Any) -> Any:
    properties = h5p.create(kind)
    properties.set_obj_track_times(False)
    return properties


def _ordered(dtype: np.dtype[Any], form: Form) -> np.dtype[Any]:
    return dtype.newbyteorder(">" if form.is_big_endian else "<")


def _in_memory(data: Array, kind: Any, form: Form) -> tuple[Array, Any]:
    """Return what to hand to the library, and its type. h5py itself converts text of variable length."""
    if data.dtype.names:
        return np.asarray(data, order="C"), None
    if not form.is_variable_text:
        return np.asarray(data, _ordered(data.dtype, form), order="C"), kind
    texts = [bytes_from(text) if isinstance(text, str) else text for text in data.reshape(-1).tolist()]
    return np.array(texts, h5py.string_dtype("ascii")).reshape(data.shape), None


def _own_fill(variable: StoredVariable) -> Array | None:
    """Return the fill for the library's own record of it, which netcdf-c and h5dump report."""
    fill = variable.attributes.get("_FillValue")
    is_usable = isinstance(fill, np.ndarray) and fill.size == 1 and fill.dtype == variable.dtype
    return np.array(fill) if is_usable and variable.dtype.kind in "iuf" else None


@contextlib.contextmanager
def new_file(path: Path, *, is_begun: bool = False, oldest: str = "earliest") -> Iterator[NewFile]:
    """Write over the empty file at `path`, or go on with one that netcdf-c has begun. Raise OSError on failure."""
    with WatchingSignals(hold=True), _FailureKeepingFile(path, "r+") as sink:
        try:
            with hdf5_calls():
                file = h5py.File(
                    sink, "r+" if is_begun else "w", libver=(oldest, "v108"), track_order=False, rdcc_nslots=11
                )
                target = NewFile(file, sink)
            try:
                yield target
            finally:
                with hdf5_calls(interruptible=False):
                    vars(target).clear()  # releasing a handle is a library call too
                    file.close()
                    del file
        except (RuntimeError, ValueError, OSError) as cause:
            if not sink.failure:
                raise OSError(errno.EIO, wheel_clash() or f"the HDF5 library failed ({cause})") from cause
        if sink.failure:
            raise sink.failure
