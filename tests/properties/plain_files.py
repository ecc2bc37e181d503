"""The files of drawn products as netCDF4 and h5py see them and edit them."""

import gzip

import attrs
import h5py
import netCDF4
import numpy as np

from tests.support import editing

EXTRA_GAINS = [1.5, 2.5, 4.0]
EXTRA_LIMITS = [-3, 7]


@attrs.define
class Stored:
    """A variable's numbers or strings, and its attributes."""

    data: np.ndarray
    attributes: dict
    is_compressed: bool = False


def decoded(value):
    """Return any kind of text as `str`, and numbers as they are."""
    array = np.asarray(value)
    if array.dtype.kind not in "OSU":
        return array
    words = [word.decode() if isinstance(word, bytes) else word for word in array.ravel().tolist()]
    return np.array(words, object).reshape(array.shape)


def contents(data):
    """Return a variable's numbers, or its strings with any dimension of characters joined."""
    data = np.asarray(data)
    if data.dtype == "S1":
        data = np.ascontiguousarray(data).view(f"S{data.shape[-1]}")[..., 0]
    return decoded(data)


def netcdf_variables(group):
    for variable in group.variables.values():
        variable.set_auto_maskandscale(False)
        variable.set_auto_chartostring(False)
        data = contents(variable[...])
        is_compressed = bool((variable.filters() or {}).get("zlib"))
        yield f"{group.path}/{variable.name}".lstrip("/"), Stored(data, vars(variable), is_compressed)
    for child in group.groups.values():
        yield from netcdf_variables(child)


def hdf5_variables(group):
    for member in group.values():
        if isinstance(member, h5py.Group):
            yield from hdf5_variables(member)
        else:
            data = member[()]
            if isinstance(data, bytes):
                data = np.array(data, object)  # or a text of one letter would pass for a character
            yield member.name.lstrip("/"), Stored(contents(data), dict(member.attrs), bool(member.compression))


def load(path):
    """Return a file's variables by their paths, and its global attributes."""
    if path.suffix == ".gz":
        unpacked = path.with_suffix("")
        unpacked.write_bytes(gzip.decompress(path.read_bytes()))
        return load(unpacked)
    if path.suffix == ".h5":
        with h5py.File(path) as file:
            return dict(hdf5_variables(file)), dict(file.attrs)
    with netCDF4.Dataset(path) as file:
        return dict(netcdf_variables(file)), vars(file)


def extra_numbers(case):
    return (100 + 7 * np.arange(case.row_count)).astype("i4")


def use_aliases(case, path):
    aliased = [field for field in case.fields if field.alias and field.role != "absent"]
    if h5py.is_hdf5(path):  # netCDF-4 too, since netcdf-c fails to rename some variables in groups
        with h5py.File(path, "a") as file:
            for field in aliased:
                file.move(field.path, field.alias)
    else:
        with editing(path) as file:
            for field in aliased:
                file.renameVariable(field.path, field.alias)


def edit_netcdf(case, path):
    with editing(path) as file:
        file.old_station = file.station
        file.delncattr("station")
        file.gains = EXTRA_GAINS
        file["time_row"].limits = np.array(EXTRA_LIMITS, "i2")
        extra = file.createVariable("extra", "i4", ("time",))
        extra[:] = extra_numbers(case)
        extra.gains = EXTRA_GAINS


def edit_hdf5(case, path):
    with h5py.File(path, "a") as file:
        file.attrs["old_station"] = file.attrs.pop("station")
        file.attrs["gains"] = EXTRA_GAINS
        file["time_row"].attrs["limits"] = np.array(EXTRA_LIMITS, "i2")
        extra = file.create_dataset("extra", data=extra_numbers(case))
        extra.attrs["gains"] = EXTRA_GAINS
        if file["time"].is_scale:
            extra.dims[0].attach_scale(file["time"])


def make_foreign(case, path):
    """Make a file another producer's: it uses the aliases, and has extra attributes and a variable along the track."""
    edit = edit_hdf5 if path.suffix == ".h5" else edit_netcdf
    edit(case, path)
    use_aliases(case, path)
