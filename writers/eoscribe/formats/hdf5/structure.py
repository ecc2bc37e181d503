"""What HDF5 and netCDF-4 files share: the signature, the libraries' lock, and a file's objects without their data."""

from collections.abc import Mapping

import attrs

from eoscribe.common.arrays import Array
from eoscribe.common.findings import Finding, warning
from eoscribe.contents.contents import Contents
from eoscribe.contents.file_arrays import FileArray
from eoscribe.contents.forms import USUAL_FORM, Form
from eoscribe.files.source import Source
from eoscribe.parallel.forking import library_lock

DEFLATE, SHUFFLE, FLETCHER32, SZIP, NBIT, SCALE_OFFSET = range(1, 7)  # filters
SCALE_LINKS = ("DIMENSION_LIST", "REFERENCE_LIST")  # the library's own records of dimension scales
HDF5_MAGIC = b"\x89HDF\r\n\x1a\n"

# netcdf-c is not thread-safe, and it may share one HDF5 library with h5py.
LIBRARY_LOCK = library_lock()

# What h5py and netCDF4 raise on a damaged file.
LIBRARY_ERRORS = (OSError, RuntimeError, KeyError, ValueError, TypeError, IndexError, AttributeError, OverflowError)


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


@attrs.define(eq=False, kw_only=True)
class Node:
    """A group, a named type or a dataset. Only a dataset has a `value`.

    `unlimited` says for each axis whether it can grow, and `scales` has the path of its dimension scale, if any.
    """

    attributes: dict[str, Value]
    value: Value | None = None
    is_group: bool = False
    has_members: bool = False
    labels: Mapping[str, int] | None = None  # of a named enum type
    shape: tuple[int, ...] = ()
    unlimited: tuple[bool, ...] = ()
    filters: tuple[int, ...] = ()
    level: int = 0  # of deflate
    scales: tuple[str | None, ...] = ()
    has_more_scales: bool = False  # than one on an axis
    is_soft_link: bool = False

    @property
    def is_compressed(self) -> bool:
        return bool(set(self.filters) - {SHUFFLE, FLETCHER32, NBIT, SCALE_OFFSET})

    def storage_form(self, *, others_are_compressed: bool) -> Form:
        """Return how a rewrite has to compress a dataset, so that it does not grow."""
        is_shuffled = SHUFFLE in self.filters
        if not self.is_compressed:
            return Form(is_plain=True) if others_are_compressed else USUAL_FORM
        return (
            USUAL_FORM if is_shuffled and 0 < self.level <= 4 else Form(level=self.level or 9, is_shuffled=is_shuffled)
        )


def user_block_size(source: Source) -> int | None:
    """Return how many bytes come before the HDF5 signature, or None if the file is not HDF5."""
    offset = 0
    while offset < source.size:
        if source.read(offset, len(HDF5_MAGIC)) == HDF5_MAGIC:
            return offset
        offset = 2 * offset or 512  # the only places that the format allows
    return None


def report_user_block(source: Source, contents: Contents) -> None:
    size = user_block_size(source)
    if size and source.read(0, size).strip(b"\0"):
        contents.report_unread(
            warning("container", "file", f"has a user block of {size} bytes. A rewrite leaves it out.")
        )


def not_numbers_or_text(code: str, location: str) -> Finding:
    """Return the finding about a variable or an attribute of a type that has no place in the model."""
    return warning(code, location, "holds neither numbers nor text. It is not read, and a rewrite leaves it out.")
