"""Reading an HDF5 file's structure with h5py, after making sure that nothing in it leads outside the file."""

import itertools
import math
from functools import lru_cache
from typing import Any, NamedTuple

import attrs
import numpy as np
from h5py import h5, h5a, h5d, h5ds, h5g, h5i, h5l, h5o, h5p, h5s, h5t, h5z

from eoscribe.common.arrays import Array
from eoscribe.contents.attribute_values import bytes_from, text_from
from eoscribe.contents.file_arrays import ContiguousArray, FileArray, whole_region
from eoscribe.contents.forms import EnumType
from eoscribe.files.source import Source
from eoscribe.formats.hdf5.chunk_reading import ChunkedArray
from eoscribe.formats.hdf5.library_reading import ColumnArray, LibraryArray, with_h5py
from eoscribe.formats.hdf5.nodes import DEFLATE, NETCDF_MARKS, SCALE_LINKS, SHUFFLE, Node, Row, Value, user_block_size

_SMALL = 256  # bytes of a dataset that is read with the structure
_SMALLEST_CHUNK = 16384  # bytes: the library is quicker over many smaller ones
_PLAIN_FILTERS = ((), (DEFLATE,), (SHUFFLE,), (SHUFFLE, DEFLATE))
_OTHER_TYPES = {
    h5t.ARRAY: "an array type",
    h5t.BITFIELD: "a bit field type",
    h5t.COMPOUND: "a compound type",
    h5t.OPAQUE: "an opaque type",
    h5t.REFERENCE: "a reference type",
    h5t.VLEN: "a ragged type",
}


class _Type(NamedTuple):
    """`dtype` is None for what is neither numbers nor text. If it `is_raw`, the stored bytes are numpy's too."""

    dtype: np.dtype[Any] | None
    is_raw: bool = False
    labels: dict[str, int] | None = None
    is_utf8: bool = False
    other_type: str = ""
    row: Row | None = None


def walk(source: Source, all_shapes: bool) -> dict[str, Node]:
    """Refuse links to other files, external storage, cycles of groups, and more data than the size limit."""
    return with_h5py(source, _Walker(source, all_shapes).file)


class _Walker:
    def __init__(self, source: Source, all_shapes: bool) -> None:
        self.source = source
        self._all_shapes = all_shapes
        self._skips_shapes = False
        self.nodes: dict[str, Node] = {}
        self._groups: set[int] = set()
        self._soft_links: dict[str, str] = {}
        self._size = 0
        self._tracks_order = False  # of attributes, in some group
        self._has_plain_addresses = not user_block_size(source)  # versions differ on whether they count a user block

    def file(self, file: Any) -> dict[str, Node]:
        links: list[tuple[bytes, int]] = []
        file.id.links.visit(lambda name, info: links.append((name, info.type)), info=True)
        for name, kind in links:
            if kind not in (h5l.TYPE_HARD, h5l.TYPE_SOFT):
                shown = name.decode("utf-8", "replace")
                raise self.source.error("external-data", f"{shown} is a link to another file, which is not followed.")
        self._soft_links = {
            text_from(name): text_from(file.id.links.get_val(name)) for name, kind in links if kind == h5l.TYPE_SOFT
        }
        self.group("", h5o.open(file.id, b"/"))
        return self.nodes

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
            inner = f"{path}/{text_from(name)}".lstrip("/")
            member = self._member(handle, name, inner)
            if inner in self._soft_links:
                self.nodes[inner] = self._link(inner, member)
            elif isinstance(member, h5g.GroupID):
                self.group(inner, member)
            elif isinstance(member, h5d.DatasetID):
                self.nodes[inner] = self._dataset(inner, member)
            else:
                self.nodes[inner] = Node(attributes=self._attributes(member), named_type=_named_type(member))

    def _link(self, path: str, member: Any) -> Node:
        has_values = isinstance(member, h5d.DatasetID) and _classified(member.get_type()).dtype is not None
        node = self._dataset(path, member) if has_values else Node(attributes={})
        node.link = self._soft_links[path]
        return node

    def _member(self, group: Any, name: bytes, path: str) -> Any:
        """Return an object, or None for a soft link that leads to none."""
        try:
            return h5o.open(group, name)
        except (KeyError, RuntimeError):
            if path in self._soft_links:
                return None
            raise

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
        node.has_known_filters = all(map(h5z.filter_avail, filters))
        if filters.get(DEFLATE):
            node.level = min(filters[DEFLATE][0], 9)
        if chunk:
            node.unlimited = tuple(size == h5s.UNLIMITED for size in space.get_simple_extent_dims(True))
        if "DIMENSION_LIST" in node.attributes and "_Netcdf4Coordinates" not in node.attributes and node.shape:
            self._add_scales(path, handle, node)
        if shape is not None and kind.row:
            node.value = Value(data=None, row=kind.row, columns=self._columns(path, handle, shape, kind.row))
        elif shape is None or kind.dtype is None:
            node.value = Value(data=None, is_empty=shape is None, other_type=kind.other_type)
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

    def _add_scales(self, path: str, handle: Any, node: Node) -> None:
        # The library reads this attribute without a look at its type or size, and would overrun its buffer.
        listed = h5a.open(handle, b"DIMENSION_LIST")
        kind = listed.get_type()
        is_references = kind.get_class() == h5t.VLEN and kind.get_super().get_class() == h5t.REFERENCE
        if not is_references or listed.shape != (len(node.shape),):
            raise self.source.error("unreadable", f"{path} has a DIMENSION_LIST that does not list its axes' scales.")
        counts = [h5ds.get_num_scales(handle, axis) for axis in range(len(node.shape))]
        node.scales = tuple(
            h5ds.iterate(handle, axis, _path_of) if count else None for axis, count in enumerate(counts)
        )
        node.has_more_scales = max(counts) > 1

    def _columns(self, path: str, handle: Any, shape: tuple[int, ...], row: Row) -> dict[str, Value]:
        self._size += 8 * math.prod(shape) * sum(math.prod(kind.dtype.shape) for kind in row.kinds)
        self.source.check_size_limit(self._size)
        columns = {}
        for name, kind in zip(row.names, row.kinds, strict=True):
            array = ColumnArray(self.source, path, shape, name, kind.dtype)
            is_text = array.dtype.kind == "O"  # of variable length, whose width shows only when it is read
            columns[name] = _value(array.read_from(handle, whole_region(array.shape)) if is_text else array, kind)
        return columns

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
        # Where a later axis alone can grow, the library may list each chunk under another's offset.
        if node.unlimited.count(True) == 1 and not node.unlimited[0]:
            return None
        count = math.prod(-(-size // step) for size, step in zip(node.shape, chunk, strict=True))
        if (count > 4 and math.prod(chunk) * dtype.itemsize < _SMALLEST_CHUNK) or not hasattr(handle, "chunk_iter"):
            return None
        listed: list[Any] = []
        handle.chunk_iter(listed.append)
        places = {each.chunk_offset: (each.byte_offset, each.size) for each in listed}
        if len(listed) != count or any(each.filter_mask for each in listed):
            return None
        grid = itertools.product(*(range(0, size, step) for size, step in zip(node.shape, chunk, strict=True)))
        if places.keys() != set(grid):
            return None
        if node.filters and _may_have_unfiltered_edges(node.shape, chunk, dtype, places):
            return None
        return ChunkedArray(self.source, path, node.shape, dtype, chunk, places, node.filters)

    def _attributes(self, handle: Any) -> dict[str, Value]:
        listed: dict[str, tuple[bytes, int]] = {}

        def note(raw_name: bytes, info: Any) -> None:
            listed[text_from(raw_name)] = raw_name, info.data_size

        try:
            h5a.iterate(handle, note, index_type=_order(self._tracks_order), info=True)
        except RuntimeError:  # this object does not track their order
            listed.clear()
            h5a.iterate(handle, note, info=True)
        if not self._all_shapes and not NETCDF_MARKS.isdisjoint(listed):
            self._skips_shapes = True
        return {
            name: Value(data=None) if name in SCALE_LINKS else self._attribute(h5a.open(handle, raw_name), size)
            for name, (raw_name, size) in listed.items()
        }

    def _attribute(self, handle: Any, size: int) -> Value:
        stored_type = handle.get_type()
        kind = _type_encoded_as(stored_type.encode())
        if kind.dtype is None:
            return Value(data=None, other_type=kind.other_type)
        # Most attributes are one value, which their size shows. Asking for the shape is slow.
        is_one_value = kind.dtype.kind != "O" and size == kind.dtype.itemsize
        shape = () if self._skips_shapes and is_one_value else handle.shape
        if shape is None:
            return attrs.evolve(_value(np.zeros(0, kind.dtype), kind), is_empty=True)
        if shape:
            self.source.check_size_limit(math.prod(shape) * kind.dtype.itemsize)
        data = np.zeros(shape, kind.dtype)
        if data.size:
            handle.read(data, stored_type if kind.is_raw else None)
        return _value(data, kind)


def _may_have_unfiltered_edges(
    shape: tuple[int, ...], chunk: tuple[int, ...], dtype: np.dtype[Any], places: dict[tuple[int, ...], tuple[int, int]]
) -> bool:
    """A dataset can leave its partly filled chunks unfiltered. h5py does not say so, but those have their full size."""
    full_size = math.prod(chunk) * dtype.itemsize
    for corner, (_, size) in places.items():
        is_edge = any(start + step > end for start, step, end in zip(corner, chunk, shape, strict=True))
        if is_edge and size == full_size:
            return True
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
    if family == h5t.COMPOUND:
        return _compound(stored_type)
    return _Type(None, other_type=_OTHER_TYPES.get(family, ""))


def _compound(stored_type: Any) -> _Type:
    """Only a compound of numbers, text and arrays of those is a table."""
    members = range(stored_type.get_nmembers())
    names = tuple(text_from(stored_type.get_member_name(index)) for index in members)
    kinds = tuple(_cell(stored_type.get_member_type(index)) for index in members)
    for name, kind in zip(names, kinds, strict=True):
        if kind.dtype is None:
            return _Type(None, other_type=f"a compound type whose member {name} has {kind.other_type or 'another'}")
        if "/" in name or name in ("", ".") or not name.isprintable():
            return _Type(None, other_type=f"a compound type with a member named {name!r}")
    offsets = tuple(stored_type.get_member_offset(index) for index in members)
    row = Row(names, kinds, offsets, stored_type.get_size())
    return _Type(None, other_type=_OTHER_TYPES[h5t.COMPOUND], row=row if names else None)


def _cell(stored_type: Any) -> _Type:
    """Return the type of a table's member, such that h5py reads it unchanged."""
    is_array = stored_type.get_class() == h5t.ARRAY
    element = stored_type.get_super() if is_array else stored_type
    kind = _classified(element)
    if kind.dtype is None or (is_array and kind.dtype.kind == "O"):
        return _Type(None, other_type=kind.other_type or _OTHER_TYPES[h5t.ARRAY])
    dtype = h5t.enum_dtype(kind.labels, kind.dtype) if kind.labels else element.dtype
    return kind._replace(dtype=np.dtype((dtype, stored_type.get_array_dims())) if is_array else dtype)


def _named_type(stored_type: Any) -> EnumType | Row | None:
    kind = _type_encoded_as(stored_type.encode())
    if kind.labels and kind.dtype is not None:
        return EnumType(kind.dtype.str[1:], kind.labels)
    return kind.row


def _value(data: Array | FileArray, kind: _Type) -> Value:
    if not isinstance(data, np.ndarray) or data.dtype.kind != "O":
        return Value(data=data, labels=kind.labels, is_utf8=kind.is_utf8)
    texts = [bytes_from(text) if isinstance(text, str) else text or b"" for text in data.flat]
    return Value(data=np.array(texts, "S").reshape(data.shape), is_variable_text=True, is_utf8=kind.is_utf8)


def _order(tracking: int | None) -> int:
    """Go by the order of creation where the file has it, as netcdf-c does."""
    return int(h5.INDEX_CRT_ORDER if (tracking or 0) & h5p.CRT_ORDER_TRACKED else h5.INDEX_NAME)


def _path_of(scale: Any) -> str:
    return text_from(h5i.get_name(scale) or b"").lstrip("/")
