"""The numbers and the attributes of other libraries' arrays: netCDF4, h5py, xarray, scipy and quantities."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from eoscribe.codecs.cf_attributes import DECODING_ATTRIBUTES, Attributes, default_fill
from eoscribe.codecs.packing import can_store
from eoscribe.codecs.time_units import parse_time_units
from eoscribe.common.arrays import Array, as_array
from eoscribe.common.messages import plain
from eoscribe.contents.attribute_values import Stored
from eoscribe.contents.variables import StoredVariable
from eoscribe.parallel.libraries import calls_to

_RELEVANT = (*DECODING_ATTRIBUTES, "units", "unit", "calendar", "long_name", "standard_name")
_BY_LOWER_CASE = {name.lower(): name for name in _RELEVANT}


def is_labelled(given: Any) -> bool:
    """Return whether an array can carry attributes or a unit."""
    if type(given) in (np.ndarray, np.ma.MaskedArray):
        return False
    with calls_to(given):
        has_labels = any(hasattr(given, name) for name in ("attrs", "ncattrs", "_attributes", "units", "unit"))
        return has_labels and hasattr(given, "shape")


def labelled(given: Any) -> StoredVariable | None:
    """Return an array's numbers with the attributes that are still to be applied, or None if it has none.

    The numbers may be masked, and the dimensions may lack their names.
    """
    if not is_labelled(given):
        return None
    with calls_to(given):
        return _labelled(given)


def _labelled(given: Any) -> StoredVariable:
    if hasattr(type(given), "getncattr"):
        return _from_netcdf4(given)
    if hasattr(given, "encoding") and hasattr(given, "dims"):
        return _from_xarray(given)
    names = getattr(given, "dimensions", ())
    names = tuple(map(str, names)) if isinstance(names, tuple) else ()
    if isinstance(getattr(given, "_attributes", None), Mapping):  # scipy
        return StoredVariable(
            names, np.array(given.data), _relevant_attributes(given._attributes), has_default_fill=True
        )
    if isinstance(getattr(given, "attrs", None), Mapping):
        attributes = _relevant_attributes(given.attrs)
        has_default_fill = _is_in_netcdf4_file(given) or _is_packed(attributes)
        return StoredVariable(names, as_array(given), attributes, has_default_fill=has_default_fill)
    values = as_array(getattr(given, "magnitude", given))
    values = values if np.ma.isMaskedArray(values) else np.asarray(values)
    unit = getattr(given, "units", None) or getattr(given, "unit", None)
    is_counted = values.dtype.kind in "iuf"  # the `unit` of pandas' times is their resolution
    return StoredVariable(names, values, {"units": str(unit)} if unit is not None and is_counted else {})


def _from_netcdf4(variable: Any) -> StoredVariable:
    """Read the raw numbers, whatever the variable's switches say. Its own mask hides those out of range."""
    attributes = _relevant_attributes({name: variable.getncattr(name) for name in variable.ncattrs()})
    masks = variable.mask
    scales = variable.scale
    variable.set_auto_maskandscale(False)
    try:
        data = np.asarray(variable[...])
    finally:
        variable.set_auto_mask(masks)
        variable.set_auto_scale(scales)
    return StoredVariable(variable.dimensions, data, attributes, has_default_fill=True)


def _from_xarray(array: Any) -> StoredVariable:
    """Return a DataArray's numbers and attributes, however much of them xarray has decoded.

    xarray moves the attributes that it has applied to `encoding`. It leaves NetCDF's default fills in place.
    """
    is_lazy = hasattr(array.data, "__dask_graph__")
    values = as_array(array.data if is_lazy or np.ma.isMaskedArray(array.data) else array.values)
    attributes = _relevant_attributes(array.attrs)
    if values.dtype.kind == "T":  # numpy's text of any length, as from Zarr
        return StoredVariable(tuple(map(str, array.dims)), values.astype(object), attributes)
    encoding = _relevant_attributes(array.encoding)
    in_file = np.dtype(array.encoding["dtype"]) if "dtype" in array.encoding else None
    stored = StoredVariable(tuple(map(str, array.dims)), values, attributes)
    if values.dtype.kind == "f" and str(attributes.get("_Unsigned")).lower() == "true" and (values < 0).any():
        raise ValueError("is marked _Unsigned, but holds negative floats. Decode it before computing with it")
    if in_file is None or in_file.kind == "T":
        stored.has_default_fill = _is_packed(attributes)
    elif values.dtype.kind == "M":
        stored.attributes = attributes | {name: encoding[name] for name in ("units", "calendar") if name in encoding}
        if in_file.kind in "iu" and not _is_packed(encoding):
            stored.data = _without_unwritten_times(values, default_fill(in_file, encoding), encoding)
    elif values.dtype.kind == "f" and in_file.kind in "iuf" and _is_packed(encoding) and not _is_packed(attributes):
        return _packed_again(stored, in_file, encoding)
    elif values.dtype.kind == "u" and "_Unsigned" in encoding:
        stored.data = np.ma.MaskedArray(values, values == default_fill(in_file, encoding))
    else:
        stored.has_default_fill = "_FillValue" not in encoding and values.dtype == in_file.newbyteorder("=")
    return stored


def _packed_again(unpacked: StoredVariable, in_file: np.dtype[Any], encoding: Attributes) -> StoredVariable:
    """Undo xarray's unpacking if the values are still the file's. It may have used float32, or an unused scale."""
    values = unpacked.data
    factors = {name: encoding[name] for name in ("scale_factor", "add_offset") if name in encoding}
    scale = float(np.ravel(factors.get("scale_factor", 1))[0])
    offset = float(np.ravel(factors.get("add_offset", 0))[0])
    default = default_fill(in_file, encoding)
    with np.errstate(all="ignore"):
        rounding = 2 * np.spacing(np.maximum(np.abs(values), values.dtype.type(abs(offset))))
        if default is not None:
            values = np.where(np.abs(values - np.float64(default * scale + offset)) <= rounding, np.nan, values)
        numbers = np.rint((values.astype(np.float64) - offset) / scale)
        is_edited = (np.abs(numbers * scale + offset - values) > rounding).any() or np.isinf(values).any()
        is_too_coarse = (rounding > abs(scale) / 2).any()  # which the writer warns of
    if in_file.kind == "f" or is_edited or is_too_coarse:
        own_fill = {"_FillValue": np.array(np.nan)} if "_FillValue" in encoding else {}
        return StoredVariable(unpacked.dimensions, values, unpacked.attributes | own_fill)
    absent = np.isnan(numbers) | np.ma.getmaskarray(unpacked.data)
    integers = np.where(absent, 0, numbers).astype(np.int64)
    data = np.ma.MaskedArray(integers.astype(in_file) if _can_store_all(integers, in_file) else integers, absent)
    return StoredVariable(unpacked.dimensions, data, unpacked.attributes | factors)


def _can_store_all(integers: Array, dtype: np.dtype[Any]) -> bool:
    return can_store(dtype, int(integers.min(initial=0))) and can_store(dtype, int(integers.max(initial=0)))


def _without_unwritten_times(times: Array, count: float | None, encoding: Attributes) -> Array:
    if count is None:
        return times
    try:
        units = parse_time_units(str(encoding.get("units")), str(encoding.get("calendar", "")))
        unwritten = np.datetime64(units.origin + int(count) * units.step, "ns")
    except (ValueError, OverflowError):
        return times
    return np.where(times == unwritten, np.datetime64("NaT"), times)


def _is_packed(attributes: Attributes) -> bool:
    return any(name in attributes for name in DECODING_ATTRIBUTES if name != "scale")


def _is_in_netcdf4_file(dataset: Any) -> bool:
    """Return whether an h5py dataset is in a netCDF-4 file. Those have default fills, and plain HDF5 has none."""
    return hasattr(dataset, "file") and ("DIMENSION_LIST" in dataset.attrs or "_NCProperties" in dataset.file.attrs)


def _relevant_attributes(attributes: Mapping[Any, Any]) -> dict[str, Stored]:
    """Return the attributes that decide what an array means, as text or arrays, in any letter case."""
    found: dict[str, Stored] = {}
    for spelling in attributes:
        name = _BY_LOWER_CASE.get(str(spelling).lower())
        if not name or (spelling != name and name in attributes):  # the exact spelling wins
            continue
        value = attributes[spelling]
        if value is not None:
            array = np.asarray(value)
            is_text = array.size == 1 and array.dtype.kind in "SUO" and not isinstance(array.item(), int | float)
            found[name] = str(plain(array.item())) if is_text else array
    return found
