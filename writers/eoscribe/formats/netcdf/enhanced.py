"""Writing the netCDF-4 file format, through netcdf-c. The chunks of compressed variables are stored afterwards."""

import contextlib
import errno
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from eoscribe.codecs.packing import can_store
from eoscribe.common.arrays import Array
from eoscribe.common.findings import Finding, error
from eoscribe.contents.attribute_values import Stored, bytes_from
from eoscribe.contents.contents import Contents
from eoscribe.contents.forms import Storage
from eoscribe.contents.variables import StoredVariable, row_blocks
from eoscribe.formats.hdf5.chunk_writing import RECORDED_LEVEL, chunk_shape, in_byte_order
from eoscribe.formats.hdf5.library_errors import wheel_clash
from eoscribe.formats.hdf5.nodes import parents
from eoscribe.parallel.libraries import hdf5_calls, netcdf_calls
from eoscribe.parallel.signals import handle_signals
from eoscribe.schema.container import SaveOptions

_SURROGATE = re.compile("[\ud800-\udfff]")  # a byte that was not UTF-8

NOT_A_COORDINATE = "_nc4_non_coord_"  # before the name of a variable that a dimension has too
RESERVED = frozenset(
    [
        "CLASS",
        "DIMENSION_LIST",
        "NAME",
        "REFERENCE_LIST",
        "_ARRAY_DIMENSIONS",
        "_Codecs",
        "_Format",
        "_IsNetcdf4",
        "_NCProperties",
        "_Netcdf4Coordinates",
        "_Netcdf4Dimid",
        "_SuperblockVersion",
        "_nc3_strict",
    ]
)


def netcdf_version() -> str:
    """Return the version of the library that writes netCDF-4 files."""
    import netCDF4

    return str(netCDF4.__netcdf4libversion__)


def check(contents: Contents) -> Iterator[Finding]:
    """Report what netcdf-c would refuse, or would store as something else."""
    owners = {"": contents.attributes} | {name: variable.attributes for name, variable in contents.variables.items()}
    for owner, attributes in owners.items():
        for key in attributes:
            name = key.rpartition("/")[2]
            if name in RESERVED or name.lower().startswith("_nczarr"):
                yield error("unstorable", f"{owner}:{key}", "is a name that netCDF-4 reserves for itself.")
    groups = {
        group for path in (*contents.variables, *contents.dimensions, *contents.attributes) for group in parents(path)
    }
    for path in groups & {*contents.variables, *contents.dimensions}:
        yield error("unstorable", path, "has the name of a group.")
    for path, variable in contents.variables.items():
        for dimension in variable.dimensions:
            if groups and _dimension_seen_from(path, dimension, contents) != dimension:
                yield error("unstorable", path, f"cannot use the dimension {dimension} from its group.")
        if variable.dtype.kind == "U" and any(map(_SURROGATE.search, variable.data.flat)):
            yield error("unstorable", path, "holds text that is not UTF-8, as NetCDF's strings must be.")
        if not _has_usable_fill(variable):
            yield error("unstorable", f"{path}:_FillValue", "must be one value of the variable's type in netCDF-4.")


def _has_usable_fill(variable: StoredVariable) -> bool:
    """netCDF4 would fail on any other, or change it without a word."""
    if "_FillValue" not in variable.attributes:
        return True
    fill = np.asarray(variable.attributes["_FillValue"])
    if fill.size != 1 or (fill.dtype.kind in "SU") != (variable.dtype.kind in "SU"):
        return False
    is_plain_integer = variable.dtype.kind in "iu" and "_Unsigned" not in variable.attributes
    return not is_plain_integer or can_store(variable.dtype, fill.item())


def _dimension_seen_from(variable: str, dimension: str, contents: Contents) -> str | None:
    """Return the dimension that a variable gets by the name alone: that of the nearest group around it."""
    name = dimension.rpartition("/")[2]
    nearest_first = [*(f"{group}/{name}" for group in reversed(parents(variable))), name]
    return next((path for path in nearest_first if path in contents.dimensions), None)


@cache
def _dataset_class(base: Any) -> Any:
    """Return a class that stays in define mode, or else netCDF4's own. Call it inside `netcdf_calls`.

    In the classic model netCDF4 leaves define mode after each call, which flushes the file. Staying rests on its
    private methods, so they are tried once on a file in memory.
    """

    class Dataset(base):  # type: ignore[misc]
        def _redef(self) -> None: ...
        def _enddef(self) -> None: ...

    try:
        with Dataset("eoscribe-trial.nc", "w", format="NETCDF4_CLASSIC", diskless=True) as trial:
            variable = trial.createVariable("one", "i1")
            base._enddef(trial)
            variable[...] = 1
    except (AttributeError, TypeError, RuntimeError, OSError):
        return base
    return Dataset


def save(contents: Contents, path: Path, kind: str, options: SaveOptions) -> None:
    """Write the contents over the empty file at `path`. Raise OSError on failure."""
    _save_with_library(contents, path, kind, options.compress)
    chunked = {
        _dataset_name(name, variable, contents): in_byte_order(variable, contents.storage.form(name))
        for name, variable in contents.variables.items()
        if options.compress and _has_own_chunks(name, contents)
    }
    if not chunked and not contents.storage.links:
        return
    from eoscribe.formats.hdf5.new_file import new_file  # loads h5py
    from eoscribe.formats.hdf5.saving import fill_chunks

    with new_file(path, is_begun=True) as file:
        with hdf5_calls():
            for link, target in contents.storage.links.items():
                file.link(link, target)
        fill_chunks(file, chunked, options.threads)


def _can_be_chunked(variable: StoredVariable) -> bool:
    return bool(variable.dimensions and variable.nbytes) and variable.dtype.kind != "U"


def _can_grow(name: str, contents: Contents) -> bool:
    return any(dimension in contents.storage.unlimited for dimension in contents.variables[name].dimensions)


def _has_own_chunks(name: str, contents: Contents) -> bool:
    """Return whether we compress a variable ourselves. Only netcdf-c can extend an unlimited dimension."""
    form = contents.storage.form(name)
    return _can_be_chunked(contents.variables[name]) and not (form.is_plain or form.level or _can_grow(name, contents))


def _dataset_name(path: str, variable: StoredVariable, contents: Contents) -> str:
    if path not in contents.dimensions or variable.dimensions[0] == path:
        return path
    group, slash, name = path.rpartition("/")
    return group + slash + NOT_A_COORDINATE + name


def _save_with_library(contents: Contents, path: Path, kind: str, compress: bool) -> None:
    import netCDF4

    if os.sep != "\\" and "\\" in str(path.absolute()):  # netcdf-c would take it for a separator
        _save_elsewhere_and_copy(contents, path, kind, compress)
        return
    # As Latin-1, the path reaches the library as the very bytes that the file system has.
    file_name = os.fsencode(path.absolute()).decode("latin-1")
    path.unlink(missing_ok=True)  # the library would truncate it, and ext4 then flushes it on closing
    dataset = None
    with netcdf_calls():
        try:
            dataset = _dataset_class(netCDF4.Dataset)(file_name, "w", clobber=False, format=kind, encoding="latin-1")
            _save(dataset, contents, compress)
            dataset.close()
        except (RuntimeError, AttributeError, OSError) as cause:
            raise _explained(cause, contents, path) from cause
        finally:
            if dataset is not None and dataset.isopen():
                _abandon(dataset, path)


def _abandon(dataset: Any, path: Path) -> None:
    """Close a dataset after a failure. The library writes as it closes, so it first gets the file's room back."""
    with contextlib.suppress(OSError):
        os.truncate(path, 0)
    try:
        dataset.close()
    except (RuntimeError, OSError):
        # Or the garbage collector would try again, on any thread and without a lock.
        with contextlib.suppress(AttributeError):
            type(dataset)._isopen.__set__(dataset, 0)


def _save(dataset: Any, contents: Contents, compress: bool) -> None:
    import netCDF4

    dataset.set_fill_off()
    groups = _Groups(dataset)
    _set_attributes(groups.place, contents.attributes, "", contents.storage)
    for path_in_file, size in contents.dimensions.items():
        group, dimension = groups.place(path_in_file)
        group.createDimension(dimension, None if path_in_file in contents.storage.unlimited else size)
    for type_path, kind in contents.storage.enum_types.items():
        group, name = groups.place(type_path)
        groups.types[type_path] = group.createEnumType(kind.dtype, name, dict(kind.labels))
    defined = {name: _define(groups, name, contents, compress) for name in contents.variables}
    for empty in contents.storage.groups_without_contents:
        groups.place(f"{empty}/")
    if type(dataset) is not netCDF4.Dataset:
        super(type(dataset), dataset)._enddef()
    for name, variable in contents.variables.items():
        if all(variable.shape) and not (compress and _has_own_chunks(name, contents)):
            for start, block in row_blocks(variable):
                _put(defined[name], start, np.asarray(block))
                handle_signals()


def _put(target: Any, first_row: int, block: Array) -> None:
    """Store rows of a variable, or its one value."""
    corner = [first_row, *[0] * block.ndim][: block.ndim]
    if block.dtype.kind == "U":
        region = tuple(slice(start, start + size) for start, size in zip(corner, block.shape, strict=True))
        target[region or ...] = block
    else:
        # Indexing ends in this call. It is slow, and refuses a number without a label in an enum type, such as a fill.
        target._put(block, corner, list(block.shape), [1] * block.ndim)


class _Groups:
    """The groups of a file that is being defined, each made when something is first put in it, and its `types`."""

    def __init__(self, dataset: Any) -> None:
        self._groups = {"": dataset}
        self.types: dict[str, Any] = {}

    def place(self, path: str) -> tuple[Any, str]:
        """Return the group that a path leads to, and the name in it."""
        group, _, name = path.rpartition("/")
        if group not in self._groups:
            import netCDF4

            parent, own_name = self.place(group)
            self._groups[group] = netCDF4.Group(parent, own_name)
        return self._groups[group], name


def _save_elsewhere_and_copy(contents: Contents, path: Path, kind: str, compress: bool) -> None:
    with tempfile.TemporaryDirectory() as folder:
        if "\\" in folder:
            raise OSError(errno.EINVAL, "the NetCDF library cannot write to a path with a backslash in it")
        elsewhere = Path(folder, path.name)
        _save_with_library(contents, elsewhere, kind, compress)
        shutil.copyfile(elsewhere, path)


def _explained(cause: Exception, contents: Contents, path: Path) -> OSError:
    """netcdf-c says "HDF error" or "Permission denied", whatever the system said."""
    if clash := wheel_clash():
        return OSError(errno.EIO, clash)
    if shutil.disk_usage(path.parent).free < sum(variable.nbytes for variable in contents.variables.values()):
        return OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
    if not _can_lock(path):
        advice = "Set HDF5_USE_FILE_LOCKING=FALSE before Python starts"
        return OSError(errno.ENOLCK, f"this file system cannot lock files, as the NetCDF library does. {advice}")
    if "HDF error" in str(cause) or isinstance(cause, PermissionError):
        return OSError(errno.EIO, f"the NetCDF library failed, as it does on a full disk or quota ({cause})")
    return OSError(errno.EIO, f"the NetCDF library refused it ({cause})")


def _can_lock(path: Path) -> bool:
    if sys.platform == "win32":
        return True
    import fcntl

    try:
        with path.open("rb") as file:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as cause:
        return cause.errno not in (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, 524)  # 524 is Lustre's ENOTSUPP
    return True


def _named_type(groups: _Groups, path: str, contents: Contents) -> Any:
    """Return a variable's compound or enum type, or None if it has neither."""
    dtype = contents.variables[path].dtype
    type_path = contents.storage.form(path).type_path
    if not dtype.names:
        kind = groups.types.get(type_path)
        return kind if kind is not None and kind.dtype == dtype else None
    type_path = type_path or f"{path}_t"
    if type_path not in groups.types:
        group, name = groups.place(type_path)
        groups.types[type_path] = group.createCompoundType(dtype, name)
    return groups.types[type_path]


def _define(groups: _Groups, path: str, contents: Contents, compress: bool) -> Any:
    variable = contents.variables[path]
    form = contents.storage.form(path)
    attributes = dict(variable.attributes)
    is_text = variable.dtype.kind == "U"
    fill: Any = attributes.pop("_FillValue", None)
    if isinstance(fill, str) and not is_text:
        fill = bytes_from(fill) or b"\0"  # a character's fill is one character
    options: dict[str, Any] = {"endian": "big"} if form.is_big_endian and not is_text else {}
    if _can_be_chunked(variable) and compress and not form.is_plain:
        options |= {"compression": "zlib", "shuffle": form.is_shuffled, "complevel": form.level or RECORDED_LEVEL}
        options["chunksizes"] = chunk_shape(variable)
    elif _can_be_chunked(variable) and _can_grow(path, contents):
        options["chunksizes"] = chunk_shape(variable)
    group, name = groups.place(path)
    byte_order: Any = ">" if form.is_big_endian else "="
    dtype = str if is_text else variable.dtype.newbyteorder(byte_order)
    if named := _named_type(groups, path, contents):
        dtype = named
        options.pop("endian", None)
    dimensions = [dimension.rpartition("/")[2] for dimension in variable.dimensions]
    target = group.createVariable(name, dtype, dimensions, fill_value=fill, **options)
    _set_attributes(lambda key: (target, key), attributes, path, contents.storage)
    target.set_auto_maskandscale(False)
    target.set_auto_chartostring(False)
    return target


def _set_attributes(
    place: Callable[[str], tuple[Any, str]], attributes: dict[str, Stored], variable: str, storage: Storage
) -> None:
    for key, value in attributes.items():
        owner, name = place(key)
        form = storage.form(variable, key)
        if not isinstance(value, str):
            owner.setncatts({name: value})
        elif form.is_variable_text and not _SURROGATE.search(value):
            owner.setncattr_string(name, list(form.texts_of(value) or ()) or value)
        else:
            # Bytes are stored as `char`. A str with an accent would become NC_STRING, which Fortran readers fail on.
            owner.setncatts({name: bytes_from(value)})
