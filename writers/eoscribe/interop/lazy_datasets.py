"""A product's file as xarray datasets whose values are read when they are used."""

import contextlib
import io
import os
from pathlib import Path
from typing import IO, Any

import attrs
import numpy as np
import xarray
from xarray.backends import BackendArray
from xarray.core import indexing

from eoscribe.codecs.numbers import Whole
from eoscribe.codecs.text_arrays import TextArray
from eoscribe.common.arrays import Array, as_floats
from eoscribe.common.reporting import warnings_about
from eoscribe.contents.variables import StoredVariable, UnreadVariable
from eoscribe.files.object_stores import Stamp
from eoscribe.files.opening import Readable, open_source
from eoscribe.files.paths import path_or_url, stamp_of
from eoscribe.files.source import Source
from eoscribe.files.store_clients import store_errors
from eoscribe.files.urls import PathOrUrl
from eoscribe.interop.dataset_state import READ_ORIGIN
from eoscribe.interop.xarray_datasets import as_dataset, copied_groups, without_mask
from eoscribe.interop.xarray_groups import as_groups
from eoscribe.interop.xarray_options import Options
from eoscribe.io.detect import Detected, detect
from eoscribe.io.read import decoding_errors, read_outline, read_whole, report_reading
from eoscribe.parallel.forking import ProcessLock
from eoscribe.parallel.signals import WatchingSignals
from eoscribe.rewrite.origin import Origin, origin_of
from eoscribe.schema.product import Layout
from eoscribe.schema.variables import Variable
from eoscribe.stored.decode_variables import decode_variable
from eoscribe.stored.outline import Outline
from eoscribe.stored.parts import part_around, values_at
from eoscribe.stored.plan import plans_of

Groups = dict[str, xarray.Dataset]


@attrs.frozen
class _FileObject:
    """The caller's open file, and where the product starts in it. That is None if it cannot be gone back to."""

    file: IO[bytes]
    start: int | None

    def rewound(self) -> IO[bytes]:
        if self.start is not None:
            with contextlib.suppress(OSError), store_errors():  # opening it reports what is wrong
                self.file.seek(self.start)
        return self.file


def _place_of(given: Any) -> PathOrUrl | _FileObject:
    if isinstance(given, bytes | memoryview):  # to xarray, these are a file's content
        return _FileObject(io.BytesIO(given), 0)
    if isinstance(given, os.PathLike) or not hasattr(given, "read"):
        return path_or_url(given)
    with contextlib.suppress(OSError), store_errors():
        return _FileObject(given, given.tell() if given.seekable() else None)
    return _FileObject(given, None)


class _OpenFile:
    """The file behind a dataset. It opens again after `close`, and in another process, unless it has changed."""

    def __init__(self, place: "PathOrUrl | _FileObject", max_bytes: int | None, version: Stamp | None = None) -> None:
        self._place = place.absolute() if isinstance(place, Path) else place
        self._max_bytes = max_bytes
        self._version = version
        self._opened: tuple[Source, Detected] | None = None
        self._lock = ProcessLock()

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._place, self._max_bytes, self._version)

    def __deepcopy__(self, memo: object) -> "_OpenFile":
        return self

    def opened(self) -> tuple[Source, Detected]:
        with self._lock.here(), contextlib.ExitStack() as on_failure:
            if self._opened is None:
                place = self._place
                readable = place.rewound() if isinstance(place, _FileObject) else place
                source = on_failure.enter_context(open_source(readable, self._max_bytes))
                version = None if isinstance(place, _FileObject) else stamp_of(place)
                if self._version not in (None, version):
                    raise source.error("unreadable", "has changed since its dataset was opened.")
                self._opened = source, detect(source)
                self._version = version
                on_failure.pop_all()
            return self._opened

    def close(self) -> None:
        with self._lock.here():
            if self._opened:
                self._opened[0].close()
            self._opened = None

    def origin(self) -> Origin:
        return origin_of(read_whole(*self.opened()))


@attrs.define(eq=False)
class _LazyArray(BackendArray):
    """A field's values, or the numbers of an extra variable, by its name in the file."""

    file: _OpenFile
    name: str
    shape: tuple[int, ...]
    dtype: np.dtype[Any]

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        with WatchingSignals():
            return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.BASIC, self._read)

    def _read(self, index: tuple[Any, ...]) -> Array:
        source, (layout, contents, _) = self.file.opened()
        variable = next((variable for variable in layout.fields if variable.name == self.name), None)
        if variable is None:
            part, inside = part_around(contents.variables[self.name], index)
            return np.asarray(part.data[inside], self.dtype)
        with decoding_errors(source, self.name):
            values = values_at(layout, variable, contents.variables[self.name], index or ...)
        return np.asarray(as_floats(values) if np.ma.is_masked(values) else values, self.dtype)


def open_lazily(given: Readable, max_bytes: int | None, options: Options, *, grouped: bool) -> Groups:
    """Return a file's datasets by group. Unless `grouped`, all is in the root, ""."""
    place = _place_of(given)
    is_stream = isinstance(place, _FileObject) and place.start is None
    file = _OpenFile(place, max_bytes)
    with WatchingSignals(), contextlib.ExitStack() as on_failure:
        on_failure.callback(file.close)
        source, found = file.opened()
        outline = None if is_stream else read_outline(source, found)
        if outline is None:
            groups = copied_groups(read_whole(source, found), grouped=grouped)
        else:
            groups = _lazy_groups(file, outline, grouped)
        with warnings_about(source.path):
            report_reading(source, found)
        groups = options.apply(groups)
        for dataset in groups.values():
            dataset.set_close(file.close)  # open_mfdataset calls it, even where all was read at once
        if outline is not None:
            groups[""].encoding[READ_ORIGIN] = file.origin
            on_failure.pop_all()
    return groups


def _lazy_groups(file: _OpenFile, outline: Outline, grouped: bool) -> Groups:
    source, (layout, contents, _) = file.opened()

    def field_data(variable: Variable) -> tuple[Any, dict[str, Any]]:
        stored = contents.variables[variable.name]
        with decoding_errors(source, variable.name):
            dtype = _type_of_values(layout, variable, stored)
            if dtype is None or not isinstance(stored, UnreadVariable) or not variable.dimensions:
                return without_mask(decode_variable(layout, variable, stored))
        array = _LazyArray(file, variable.name, stored.shape[: len(variable.dimensions)], dtype)
        return indexing.LazilyIndexedArray(array), {}

    def extra_data(name: str, extra: StoredVariable) -> Any:
        return indexing.LazilyIndexedArray(_LazyArray(file, name, extra.shape, extra.dtype.newbyteorder("=")))

    view = outline.view()
    return as_groups(as_dataset(view, field_data, extra_data), layout, view.extras, grouped=grouped)


def _type_of_values(layout: Layout, variable: Variable, stored: StoredVariable) -> np.dtype[Any] | None:
    """Return the type that holds whatever a variable turns out to have, or None if only its values can tell."""
    codec = variable.codec
    if codec.is_time:
        return np.dtype("M8[ns]")
    if isinstance(codec, TextArray):
        return np.dtype(object)
    if isinstance(codec, Whole):
        if stored.dtype.kind in "iu" and stored.dtype.itemsize == 8:
            return None  # floats would round it
        has_fill = stored.has_default_fill or "_FillValue" in stored.attributes or "missing_value" in stored.attributes
        is_never_missing = codec.collision == "value" or (codec.fill is None and not has_fill)
        stays_whole = is_never_missing and plans_of(layout)[variable.name].matches(stored)
        return codec.blank(()).dtype if stays_whole else np.dtype(np.float64)
    sample = StoredVariable((), np.zeros(1, stored.dtype), stored.attributes, has_default_fill=stored.has_default_fill)
    return decode_variable(layout, variable, sample).dtype
