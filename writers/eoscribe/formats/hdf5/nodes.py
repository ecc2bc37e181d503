"""The objects of an HDF5 file as the walk finds them, and the signature by which such a file is known."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

import attrs

from eoscribe.common.arrays import Array
from eoscribe.contents.file_arrays import FileArray
from eoscribe.contents.forms import USUAL_FORM, EnumType, Form
from eoscribe.files.source import Source

DEFLATE, SHUFFLE, FLETCHER32, SZIP, NBIT, SCALE_OFFSET = range(1, 7)  # filters
SCALE_LINKS = ("DIMENSION_LIST", "REFERENCE_LIST")  # the library's own records of dimension scales
NETCDF_MARKS = frozenset(["_NCProperties", "_nc3_strict", "_Netcdf4Dimid", "_Netcdf4Coordinates"])  # attributes
HDF5_MAGIC = b"\x89HDF\r\n\x1a\n"
_NETCDF3_MAGICS = (b"CDF\1", b"CDF\2", b"CDF\5")


class Row(NamedTuple):
    """A compound type: the `names`, `kinds` and `offsets` of its members, and its `width` in bytes."""

    names: tuple[str, ...]
    kinds: tuple[Any, ...]
    offsets: tuple[int, ...]
    width: int


@attrs.define(eq=False, kw_only=True)
class Value:
    """The content of an attribute or a dataset. `data` is None if it is neither numbers nor text.

    Text of any kind is given as bytes of fixed length. `labels` are those of an enum type.
    """

    data: Array | FileArray | None
    is_variable_text: bool = False
    is_utf8: bool = False
    labels: Mapping[str, int] | None = None
    is_empty: bool = False  # it has no dataspace
    other_type: str = ""  # what it is, if it has no data: "an opaque type"
    row: Row | None = None  # of a compound table
    columns: Mapping[str, "Value"] = MappingProxyType({})


@attrs.define(eq=False, kw_only=True)
class Node:
    """A group, a named type or a dataset. Only a dataset has a `value`.

    `unlimited` says for each axis whether it can grow, and `scales` has the path of its dimension scale, if any.
    """

    attributes: dict[str, Value]
    value: Value | None = None
    is_group: bool = False
    has_members: bool = False
    named_type: EnumType | Row | None = None
    shape: tuple[int, ...] = ()
    unlimited: tuple[bool, ...] = ()
    filters: tuple[int, ...] = ()
    has_known_filters: bool = True  # h5py can undo them all
    level: int = 0  # of deflate
    scales: tuple[str | None, ...] = ()
    has_more_scales: bool = False  # than one on an axis
    link: str = ""  # the target of a soft link. Only a link to a dataset of numbers or text has a value

    @property
    def is_compressed(self) -> bool:
        return bool(set(self.filters) - {SHUFFLE, FLETCHER32, NBIT, SCALE_OFFSET})

    def storage_form(self, *, others_are_compressed: bool) -> Form:
        """Return how a rewrite has to compress a dataset, so that it does not grow."""
        is_shuffled = SHUFFLE in self.filters
        if not self.is_compressed:
            return Form(is_plain=True) if others_are_compressed else USUAL_FORM
        if is_shuffled and 0 < self.level <= 4:
            return USUAL_FORM
        return Form(level=self.level or 9, is_shuffled=is_shuffled)


def has_netcdf_marks(nodes: dict[str, Node]) -> bool:
    return any(NETCDF_MARKS.intersection(node.attributes) for node in nodes.values())


def user_block_size(source: Source) -> int | None:
    """Return how many bytes come before the HDF5 signature, or None if the file is not HDF5."""
    head = source.head()
    if head.startswith(_NETCDF3_MAGICS):  # which spares a read at each place
        return None
    offset = 0
    while offset < source.size:
        start = head[offset:] if offset < len(head) else source.read(offset, len(HDF5_MAGIC))
        if start.startswith(HDF5_MAGIC):
            return offset
        offset = 2 * offset or 512  # the only places that the format allows
    return None


def parents(path: str) -> list[str]:
    """Return the groups that lead to an object, outermost first and without the root."""
    steps = path.split("/")
    return ["/".join(steps[:depth]) for depth in range(1, len(steps))]


def as_attribute(data: Array) -> Array:
    """Return values as `Contents` holds an attribute: one without dimensions, or else a row of them."""
    if not data.dtype.isnative:
        data = data.astype(data.dtype.newbyteorder("="))
    return data.reshape(() if data.size == 1 else -1)
