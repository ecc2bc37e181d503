"""Digests of the parts of an HDF5 file that no product holds, such as compound values, so that they can be compared."""

import hashlib
from collections.abc import Collection, Iterator
from functools import partial
from typing import Any

import h5py
import numpy as np

from eoscribe.files.source import Source
from eoscribe.formats.hdf5.library_errors import LIBRARY_ERRORS
from eoscribe.formats.hdf5.library_reading import with_h5py
from eoscribe.formats.hdf5.nodes import SCALE_LINKS, user_block_size
from eoscribe.formats.hdf5.walking import walk


def unread_digests(source: Source, locations: Collection[str]) -> dict[str, bytes]:
    """Return a digest for each of these that can be read: "dataset", "object:attribute", or "file" (the user block)."""
    paths = [path for path, node in walk(source, False).items() if not node.link]  # with the walk's guards
    digests = with_h5py(source, partial(_digests, paths, locations))
    digests.setdefault("file", hashlib.sha256(source.read(0, user_block_size(source) or 0).rstrip(b"\0")).digest())
    return digests


def _digests(paths: list[str], locations: Collection[str], file: Any) -> dict[str, bytes]:
    digests = {}
    for location in locations:
        owners = [path for path in paths if location == path or location.startswith(f"{path}:")]
        if not owners:
            continue
        path = max(owners, key=len)
        digest = hashlib.sha256()
        try:
            for value in _values(file[path or "/"], location[len(path) + 1 :]):
                for piece in _pieces(value, file):
                    digest.update(len(piece).to_bytes(8))
                    digest.update(piece)
        except LIBRARY_ERRORS:  # a type or a filter that h5py lacks
            continue
        digests[location] = digest.digest()
    return digests


def _values(owner: Any, attribute: str) -> Iterator[Any]:
    """Yield one attribute, or else a dataset and all its attributes."""
    if attribute:
        yield owner.attrs[attribute]
        return
    yield owner[()]
    for name in sorted(owner.attrs):
        if name not in SCALE_LINKS and not name.startswith("_Netcdf4"):
            yield name
            yield owner.attrs[name]


def _pieces(value: Any, file: Any) -> Iterator[bytes]:
    """Yield a value as bytes that are free of padding, byte order and addresses."""
    if isinstance(value, h5py.Reference):
        yield repr(file[value].name if value else None).encode()
        if value and isinstance(value, h5py.RegionReference):
            yield h5py.h5r.get_region(value, file.id).encode()
        return
    if isinstance(value, h5py.Empty):
        return
    array = np.asarray(value)
    yield repr(array.shape).encode()
    if array.dtype.names:
        for name in array.dtype.names:
            yield name.encode()
            yield from _pieces(array[name], file)
    elif array.dtype.kind == "O":
        for element in array.flat:
            yield from _pieces(element, file)
    else:
        little_endian = array.astype(array.dtype.newbyteorder("<"))
        yield little_endian.dtype.str.encode()
        yield little_endian.tobytes()
