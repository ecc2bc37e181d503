"""A product's file as an xarray dataset whose values are read when they are used."""

import contextlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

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
from eoscribe.files.opening import open_source
from eoscribe.files.paths import PathLike, path_or_url, stamp_of
from eoscribe.files.source import Source
from eoscribe.interop.dataset_state import READ_ORIGIN
from eoscribe.interop.xarray_datasets import as_dataset, to_xarray, without_mask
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


class _OpenFile:
    """The file behind a dataset. It opens again after `close`, and in another process, unless it has changed."""

    def __init__(self, path: PathLike, max_bytes: int | None, version: Stamp | None = None) -> None:
        place = path_or_url(path)
        self._path = place.absolute() if isinstance(place, Path) else place
        self._max_bytes = max_bytes
        self._version = version
        self._opened: tuple[Source, Detected] | None = None
        self._lock = ProcessLock()

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._path, self._max_bytes, self._version)

    def __deepcopy__(self, memo: object) -> "_OpenFile":
        return self

    def opened(self) -> tuple[Source, Detected]:
        with self._lock.here(), contextlib.ExitStack() as on_failure:
            if self._opened is None:
                source = on_failure.enter_context(open_source(self._path, self._max_bytes))
                version = stamp_of(self._path)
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


def open_lazily(path: PathLike, max_bytes: int | None, dropped: str | Iterable[str]) -> xarray.Dataset:
    file = _OpenFile(path, max_bytes)
    with WatchingSignals(), contextlib.ExitStack() as on_failure:
        on_failure.callback(file.close)
        source, found = file.opened()
        outline = read_outline(source, found)
        dataset = to_xarray(read_whole(source, found)) if outline is None else _lazy_dataset(file, outline)
        with warnings_about(source.path):
            report_reading(source, found)
        dataset = dataset.drop_vars(dropped, errors="ignore")
        dataset.set_close(file.close)  # open_mfdataset calls it, even where all was read at once
        if outline is not None:
            dataset.encoding[READ_ORIGIN] = file.origin
            on_failure.pop_all()
    return dataset


def _lazy_dataset(file: _OpenFile, outline: Outline) -> xarray.Dataset:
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

    return as_dataset(outline.view(), field_data, extra_data)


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
        marks = stored.has_default_fill or {"_FillValue", "missing_value"} & stored.attributes.keys()
        is_never_missing = codec.collision == "value" or (codec.fill is None and not marks)
        stays_whole = is_never_missing and plans_of(layout)[variable.name].matches(stored)
        return np.dtype(np.int64 if stays_whole else np.float64)
    sample = StoredVariable((), np.zeros(1, stored.dtype), stored.attributes, has_default_fill=stored.has_default_fill)
    return decode_variable(layout, variable, sample).dtype
