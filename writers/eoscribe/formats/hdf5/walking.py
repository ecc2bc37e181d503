"""Reading an HDF5 file's structure with h5py, after making sure that nothing in it leads outside the file."""

import contextlib
import io
import math
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple

import h5py
import numpy as np
from h5py import h5, h5a, h5d, h5ds, h5g, h5i, h5l, h5o, h5p, h5s, h5t

from eoscribe.common.arrays import Array
from eoscribe.common.errors import ReadError
from eoscribe.contents.attribute_values import bytes_from, text_from
from eoscribe.contents.file_arrays import Block, ContiguousArray, FileArray, Region, shape_of, whole_region
from eoscribe.files.source import Source
from eoscribe.formats.hdf5.chunk_reading import ChunkedArray
from eoscribe.formats.hdf5.nodes import DEFLATE, NETCDF_MARKS, SCALE_LINKS, SHUFFLE, Node, Value, user_block_size
from eoscribe.formats.hdf5.shared_library import LIBRARY_ERRORS, LIBRARY_LOCK, wheel_clash

_SMALL = 256  # bytes of a dataset that is read with the structure
_SMALLEST_CHUNK = 16384  # bytes: the library is quicker over many smaller ones
_PLAIN_FILTERS = ((), (DEFLATE,), (SHUFFLE,), (SHUFFLE, DEFLATE))


class _SourceFile(io.RawIOBase):
    """A source as the file that h5py reads, so that the library never sees a path."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._position = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = 0) -> int:
        self._position = offset + (0, self._position, self._source.size)[whence]
        return self._position

    def tell(self) -> int:
        return self._position

    def readinto(self, buffer: Any) -> int:
        target = memoryview(buffer)
        data = self._source.read(self._position, target.nbytes)
        target[: len(data)] = data
        self._position += len(data)
        return len(data)


@contextlib.contextmanager
def _opened(source: Source) -> Iterator[Any]:
    """Yield an `h5py.File`. A library error inside the block becomes a ReadError."""
    try:
        with LIBRARY_LOCK, h5py.File(io.BufferedReader(_SourceFile(source)), "r", rdcc_nslots=11) as file:
            yield file
    except ReadError:
        raise
    except LIBRARY_ERRORS as cause:
        if "truncated file" in str(cause):
            raise source.error("truncated", "is truncated: it is shorter than its HDF5 header says.") from cause
        if clash := wheel_clash():
            raise source.error("unreadable", f"is damaged ({cause}), or else {clash}.") from cause
        raise source.error("unreadable", f"is a damaged HDF5 file ({cause}).") from cause


class LibraryArray(FileArray):
    """A dataset with a filter or a layout that is left to the library."""

    def __init__(self, source: Source, path: str, shape: tuple[int, ...], dtype: np.dtype[Any]) -> None:
        self._source = source
        self._path = path
        self.shape = shape
        self.dtype = dtype

    def blocks(self, region: Region) -> Iterator[Block]:
        def read() -> Array:
            with _opened(self._source) as file:
                return np.asarray(file[bytes_from(self._path)][region], self.dtype)

        yield whole_region(shape_of(region)), read


class _Type(NamedTuple):
    """`dtype` is None for what is neither numbers nor text. If it `is_raw`, the stored bytes are numpy's too."""

    dtype: np.dtype[Any] | None
    is_raw: bool = False
    labels: dict[str, int] | None = None
    is_utf8: bool = False


def walk(source: Source, all_shapes: bool) -> dict[str, Node]:
    """Refuse links to other files, external storage, cycles of groups, and more data than the size limit."""
    with _opened(source) as file:
        links: list[tuple[bytes, int]] = []
        file.id.links.visit(lambda name, info: links.append((name, info.type)), info=True)
        for name, kind in links:
            if kind not in (h5l.TYPE_HARD, h5l.TYPE_SOFT):
                shown = name.decode("utf-8", "replace")
                raise source.error("external-data", f"{shown} is a link to another file, which is not followed.")
        walker = _Walker(source, all_shapes)
        walker.group("", h5o.open(file.id, b"/"))
        for name, kind in links:
            if kind == h5l.TYPE_SOFT and text_from(name) in walker.nodes:
                walker.nodes[text_from(name)].is_soft_link = True
        return walker.nodes


class _Walker:
    def __init__(self, source: Source, all_shapes: bool) -> None:
        self.source = source
        self._all_shapes = all_shapes
        self._skips_shapes = False
        self.nodes: dict[str, Node] = {}
        self._groups: set[int] = set()
        self._size = 0
        self._tracks_order = False  # of attributes, in some group
        self._has_plain_addresses = not user_block_size(source)  # versions differ on whether they count a user block

    def group(self, path: str, handle: Any) -> None:
        if hash(handle) in self._groups:
            raise self.source.error("unreadable", f"the group {path} is linked more than once.")
        self._groups.add(hash(handle))
        properties = handle.get_create_plist()
        names: list[bytes] = []
        self._tracks_order = self._tracks_order or bool(properties.get_attr_creation_order())
        handle.links.iterate(names.append, idx_type=_order(properties.get_link_creation_order()))
        self.nodes[path] = Node(attributes=self._attributes(handle), is_group=True, has_members=bool(names))
        for name in names:
            member = h5o.open(handle, name)
            inner = f"{path}/{text_from(name)}".lstrip("/")
            if isinstance(member, h5g.GroupID):
                self.group(inner, member)
            elif isinstance(member, h5d.DatasetID):
                self.nodes[inner] = self._dataset(inner, member)
            else:
                self.nodes[inner] = Node(
                    attributes=self._attributes(member), labels=_type_encoded_as(member.encode()).labels
                )

    def _dataset(self, path: str, handle: Any) -> Node:
        space = handle.get_space()
        stored_type = handle.get_type()
        shape = space.shape
        kind = _type_encoded_as(stored_type.encode())
        # Bytes that we read ourselves lead nowhere else, so the usual dataset needs none of its slow properties.
        offset = handle.get_offset() if kind.is_raw and self._has_plain_addresses else None
        chunk, filters = self._storage(path, handle) if offset is None else ((), {})
        # Values take eight bytes in the model, and a chunk is inflated whole.
        self._size += max(math.prod(shape or ()), math.prod(chunk)) * max(stored_type.get_size(), 8)
        self.source.check_size_limit(self._size)

        node = Node(attributes=self._attributes(handle), shape=shape or (), filters=tuple(filters))
        if filters.get(DEFLATE):
            node.level = min(filters[DEFLATE][0], 9)
        if chunk:
            node.unlimited = tuple(size == h5s.UNLIMITED for size in space.get_simple_extent_dims(True))
        if "DIMENSION_LIST" in node.attributes and "_Netcdf4Coordinates" not in node.attributes:
            counts = [h5ds.get_num_scales(handle, axis) for axis in range(len(node.shape))]
            node.scales = tuple(
                h5ds.iterate(handle, axis, _path_of) if count else None for axis, count in enumerate(counts)
            )
            node.has_more_scales = max(counts, default=0) > 1
        if shape is None or kind.dtype is None:
            node.value = Value(data=None, is_empty=shape is None)
        elif offset is not None:
            array = ContiguousArray(self.source, offset, shape, kind.dtype)
            is_small = 0 < math.prod(shape) * kind.dtype.itemsize <= _SMALL
            node.value = _value(array.whole() if is_small else array, kind)
        elif kind.dtype.kind == "O" or (not chunk and math.prod(shape) * kind.dtype.itemsize <= _SMALL):
            data = np.zeros(shape, kind.dtype)
            if data.size:
                handle.read(h5s.ALL, h5s.ALL, data, stored_type if kind.is_raw else None)
            node.value = _value(data, kind)
        else:
            direct = self._in_chunks(path, handle, node, chunk, kind.dtype) if kind.is_raw and chunk else None
            node.value = _value(direct or LibraryArray(self.source, path, shape, kind.dtype), kind)
        return node

    def _storage(self, path: str, handle: Any) -> tuple[tuple[int, ...], dict[int, tuple[int, ...]]]:
        """Return the shape of a dataset's chunks and their filters with the settings of each, if it has any."""
        storage = handle.get_create_plist()
        layout = storage.get_layout()
        if storage.get_external_count() or layout == h5d.VIRTUAL:
            raise self.source.error("external-data", f"{path} keeps its data in another file, which is not read.")
        if layout != h5d.CHUNKED:
            return (), {}
        filters = [storage.get_filter(index) for index in range(storage.get_nfilters())]
        if len({code for code, *_ in filters}) < len(filters):
            raise self.source.error("unreadable", f"{path} has a filter twice.")
        return storage.get_chunk(), {code: settings for code, _, settings, _ in filters}

    def _in_chunks(
        self, path: str, handle: Any, node: Node, chunk: tuple[int, ...], dtype: np.dtype[Any]
    ) -> FileArray | None:
        """Return a way to read a dataset without the library, if it is stored whole and in a usual way."""
        if not self._has_plain_addresses or node.filters not in _PLAIN_FILTERS:
            return None
        count = math.prod(-(-size // step) for size, step in zip(node.shape, chunk, strict=True))
        if (count > 4 and math.prod(chunk) * dtype.itemsize < _SMALLEST_CHUNK) or not hasattr(handle, "chunk_iter"):
            return None
        listed: list[Any] = []
        handle.chunk_iter(listed.append)
        if len(listed) != count or any(each.filter_mask for each in listed):
            return None
        places = {each.chunk_offset: (each.byte_offset, each.size) for each in listed}
        return ChunkedArray(self.source, path, node.shape, dtype, chunk, places, node.filters)

    def _attributes(self, handle: Any) -> dict[str, Value]:
        names: list[bytes] = []
        try:
            h5a.iterate(handle, names.append, index_type=_order(self._tracks_order))
        except RuntimeError:  # this object does not track their order
            names.clear()
            h5a.iterate(handle, names.append)
        raw_names = {text_from(raw): raw for raw in names}
        if not self._all_shapes and not NETCDF_MARKS.isdisjoint(raw_names):
            self._skips_shapes = True
        return {
            name: Value(data=None) if name in SCALE_LINKS else self._attribute(h5a.open(handle, raw))
            for name, raw in raw_names.items()
        }

    def _attribute(self, handle: Any) -> Value:
        stored_type = handle.get_type()
        kind = _type_encoded_as(stored_type.encode())
        if kind.dtype is None:
            return Value(data=None)
        shape = () if self._skips_shapes and _is_one_value(handle, kind.dtype) else handle.shape
        if shape is None:
            return Value(data=np.zeros(0, kind.dtype), is_empty=True)
        if shape:
            self.source.check_size_limit(math.prod(shape) * kind.dtype.itemsize)
        data = np.zeros(shape, kind.dtype)
        if data.size:
            handle.read(data, stored_type if kind.is_raw else None)
        return _value(data, kind)


def _is_one_value(attribute: Any, dtype: np.dtype[Any]) -> bool:
    """Most attributes are one value, which their size shows in a tenth of the time that their shape takes."""
    try:
        return bool(dtype.kind != "O" and attribute.get_storage_size() == dtype.itemsize)
    except RuntimeError:  # h5py takes a size of 0 for a failure
        return False


@lru_cache(1024)
def _type_encoded_as(encoded: bytes) -> _Type:
    return _classified(h5t.decode(encoded))


def _classified(stored_type: Any) -> _Type:
    family = stored_type.get_class()
    if family == h5t.ENUM:
        members = range(stored_type.get_nmembers())
        labels = {text_from(stored_type.get_member_name(i)): stored_type.get_member_value(i) for i in members}
        return _classified(stored_type.get_super())._replace(labels=labels)
    if family == h5t.STRING:
        is_raw = not stored_type.is_variable_str() and stored_type.get_strpad() != h5t.STR_SPACEPAD
        dtype = np.dtype(f"S{stored_type.get_size()}") if is_raw else stored_type.dtype
        return _Type(dtype, is_raw, is_utf8=stored_type.get_cset() == h5t.CSET_UTF8)
    if family in (h5t.INTEGER, h5t.FLOAT):
        return _Type(stored_type.dtype, stored_type == h5t.py_create(stored_type.dtype))
    return _Type(None)


def _value(data: Array | FileArray, kind: _Type) -> Value:
    if isinstance(data, FileArray) or data.dtype.kind != "O":
        return Value(data=data, labels=kind.labels, is_utf8=kind.is_utf8)
    texts = [bytes_from(text) if isinstance(text, str) else text or b"" for text in data.flat]
    return Value(data=np.array(texts, "S").reshape(data.shape), is_variable_text=True, is_utf8=kind.is_utf8)


def _order(tracking: int | None) -> int:
    """Go by the order of creation where the file has it, as netcdf-c does."""
    return int(h5.INDEX_CRT_ORDER if (tracking or 0) & h5p.CRT_ORDER_TRACKED else h5.INDEX_NAME)


def _path_of(scale: Any) -> str:
    return text_from(h5i.get_name(scale) or b"").lstrip("/")
