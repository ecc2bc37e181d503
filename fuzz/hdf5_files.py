"""HDF5 files of odd structure, which h5py builds as the fuzzer's bytes tell it.

A changed byte in a real file mostly fails a checksum in the library, and never reaches our walk.
"""

import contextlib
import io
import math
from collections.abc import Sequence
from typing import Any, TypeVar

import h5py
import numpy as np

T = TypeVar("T")

MOST_CHANGES = 12
NAMES = ["a", "b", "time", "é", "a b", "_nc4_non_coord_a", "HeaderData", "wind_speed"]
ATTRIBUTES = [
    *["CLASS", "NAME", "DIMENSION_LIST", "REFERENCE_LIST", "_Netcdf4Dimid", "_Netcdf4Coordinates", "_nc3_strict"],
    *["_NCProperties", "_FillValue", "_Unsigned", "scale_factor", "valid_range", "units", "bounds", "a/b", "title"],
]
TEXTS = [b"", b"DIMENSION_SCALE", b"This is a netCDF dimension but not a netCDF variable", b"s since 2000-1-1", b"\xff"]
SHAPES = [(), (1,), (2,), (0,), (3, 2), (1, 42), (2, 0), (40, 130), (2, 1, 3)]
TYPES = [
    *["i1", "u1", "<i2", ">i2", "u4", "i8", ">u8", "f2", "f4", ">f8", "c8", "?", "S1", "S60", "V3"],
    h5py.string_dtype(),
    h5py.string_dtype("ascii"),
    h5py.vlen_dtype("i2"),
    h5py.ref_dtype,
    h5py.enum_dtype({"clear": 0, "cloud": 1}, "u1"),
    [("count", "i2"), ("pair", ">f4", (2,))],
    [("label", "S4"), ("note", h5py.string_dtype())],
    [("inner", [("x", "f4")])],
]
STORAGES: list[dict[str, Any]] = [
    {},
    {"chunks": True},
    {"compression": "gzip", "shuffle": True},
    {"compression": "lzf"},
    {"fletcher32": True},
    {"track_order": True},
]


class _Choices:
    def __init__(self, data: bytes) -> None:
        self.left = list(reversed(data))
        self.has_odd_attributes = False

    def among(self, options: Sequence[T]) -> T:
        return options[(self.left.pop() if self.left else 0) % len(options)]

    def values(self) -> np.ndarray:
        shape = self.among(SHAPES)
        dtype = np.dtype(self.among(TYPES))
        if dtype.kind in "iuf":
            return (np.arange(math.prod(shape)) + self.among(range(-2, 254))).astype(dtype).reshape(shape)
        values = np.zeros(shape, dtype)
        if h5py.check_string_dtype(dtype):
            values[...] = self.among(TEXTS)
        return values


def built_from(data: bytes, start: bytes) -> bytes:
    """Return the file `start`, or a new one if that is empty, with the changes that the data chooses."""
    choices = _Choices(data)
    buffer = io.BytesIO(start)
    with h5py.File(buffer, "r+" if start else "w") as file:
        paths = ["/"]
        file.visit(paths.append)
        for _ in range(MOST_CHANGES):
            if choices.left:
                with contextlib.suppress(Exception):  # h5py refuses many of them
                    _change(file, paths, choices)
    return buffer.getvalue()


def _change(file: h5py.File, paths: list[str], choices: _Choices) -> None:
    action = choices.among(["dataset", "growing", "attribute", "nothing", "group", "link", "type", "scale", "delete"])
    path = choices.among(paths[::-1])
    choices.has_odd_attributes |= action in ("attribute", "nothing")
    if action == "attribute":
        file[path].attrs[choices.among(ATTRIBUTES)] = choices.values()
    elif action == "nothing":
        file[path].attrs[choices.among(ATTRIBUTES)] = h5py.Empty(choices.among(TYPES))
    elif action == "scale":
        if choices.has_odd_attributes:  # those can crash the library's functions for scales
            return
        scale = file[choices.among(paths[::-1])]
        scale.make_scale()
        file[path].dims[choices.among([0, 1])].attach_scale(scale)
    elif action == "delete":
        del file[path]
    else:
        if path in file and isinstance(file[path], h5py.Group):
            path = f"{path}/{choices.among(NAMES)}"
        file.pop(path, None)
        _add(file, path, action, choices.among(paths), choices)
        paths.append(path)


def _add(file: h5py.File, path: str, kind: str, other: str, choices: _Choices) -> None:
    if kind == "group":
        file.create_group(path, track_order=choices.among([False, True]))
    elif kind == "link":
        file[path] = h5py.SoftLink(f"/{other}") if choices.among([False, True]) else file[other]
    elif kind == "type":
        file[path] = np.dtype(choices.among(TYPES))
    elif kind == "growing":
        values = choices.values()
        limits = tuple(choices.among([None, size]) for size in values.shape)
        file.create_dataset(path, data=values, maxshape=limits, **choices.among(STORAGES))
    else:
        file.create_dataset(path, data=choices.values(), **choices.among(STORAGES))
