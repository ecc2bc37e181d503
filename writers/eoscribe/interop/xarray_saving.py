"""What `to_netcdf` and `to_zarr` need of a dataset, and undoing what xarray decodes when it opens one again."""

import contextlib
import re
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np
import xarray

from eoscribe.codecs.numbers import Whole
from eoscribe.codecs.time_units import parse_time_units
from eoscribe.common.arrays import Array
from eoscribe.common.messages import plain
from eoscribe.contents.attribute_values import bytes_from
from eoscribe.contents.variables import StoredVariable
from eoscribe.interop.xarray_names import is_netcdf_name
from eoscribe.schema.variables import Variable

_PACKING = ("_FillValue", "missing_value", "scale_factor", "add_offset", "_Unsigned")
_NOT_ON_TEXT = ("_FillValue", "missing_value", "_Encoding")  # xarray cannot save text with them, or changes it
_KEEP_NUMBERS = "Open the dataset with decode_times=False and decode_timedelta=False"
_KEEP_PACKED = "Open the dataset with mask_and_scale=False"


@attrs.frozen
class Escapes:
    """Texts that are not UTF-8, which xarray cannot save. `originals` has each by its form with backslashes."""

    originals: dict[str, str] = attrs.Factory(dict)

    def savable(self, attributes: Mapping[Any, Any]) -> dict[str, Any]:
        return {str(name): self._savable(value) for name, value in attributes.items()}

    def restored(self, attributes: Mapping[Any, Any]) -> dict[str, Any]:
        return {
            str(name): self.originals.get(value, value) if isinstance(value, str) else value
            for name, value in attributes.items()
        }

    def _savable(self, value: Any) -> Any:
        if isinstance(value, np.ndarray):
            if value.dtype.kind in "SUO":
                return plain(value)
            return value.reshape(())[()] if value.size == 1 else value
        if not isinstance(value, str):
            return value
        escaped = plain(bytes_from(value))
        if escaped != value:
            self.originals[escaped] = value
        return escaped


def describe_extra(extra: StoredVariable, dimensions: Mapping[str, str]) -> dict[str, Any]:
    """Return what saving may lose of an extra variable. `dimensions` has the paths of its own, by name in xarray."""
    description: dict[str, Any] = {
        "dimensions": dimensions,
        "dtype": extra.dtype.newbyteorder("=").str,
        "attributes": {name: _type_of(value) for name, value in extra.attributes.items()},
        "withheld": {name: plain(value) for name, value in extra.attributes.items() if not _can_save(extra, name)},
    }
    if extra.dtype == "S1" and extra.dimensions:
        description["characters"] = extra.dimensions[-1], extra.shape[-1]
    return description


def _can_save(extra: StoredVariable, attribute: str) -> bool:
    if extra.dtype.kind in "SU" and attribute in _NOT_ON_TEXT:
        return False
    return is_netcdf_name(attribute) and np.ndim(extra.attributes[attribute]) < 2


def restored_extra(variable: xarray.Variable, description: Mapping[str, Any]) -> xarray.Variable:
    """Return an extra variable as its file stores it. Raise ValueError if xarray's decoding has lost its numbers."""
    dimensions = [description["dimensions"].get(name, name) for name in variable.dims]
    attributes = _restored_attributes(variable, description)
    dtype = np.dtype(description["dtype"])
    if dtype.kind in "iuf":
        return xarray.Variable(dimensions, _encoded(variable, attributes, dtype), attributes)
    if dtype.kind not in "SU":
        return xarray.Variable(dimensions, variable.values, attributes)
    texts = variable.values
    if texts.dtype.kind in "OT":
        texts = np.array(texts.tolist(), dtype.kind)
    if texts.dtype == "S1" and texts.ndim and variable.dims[-1] not in description["dimensions"]:
        added = re.fullmatch(r"string\d+", str(variable.dims[-1]))  # by `to_netcdf`, and left by `decode_cf=False`
        if added:
            return xarray.Variable(dimensions[:-1], texts.copy().view(f"S{texts.shape[-1]}")[..., 0], attributes)
    characters, width = description.get("characters", (None, 0))
    if characters and characters not in dimensions and texts.dtype == f"S{width}":  # xarray has joined them
        return xarray.Variable([*dimensions, characters], texts[..., None].copy().view("S1"), attributes)
    return xarray.Variable(dimensions, texts, attributes)


def _restored_attributes(variable: xarray.Variable, description: Mapping[str, Any]) -> dict[str, Any]:
    types = description["attributes"]
    moved = {name: variable.encoding[name] for name in types if name in variable.encoding}
    attributes = description["withheld"] | moved | variable.attrs
    if "dtype" in variable.encoding:  # xarray has saved it, and added these
        if "_FillValue" not in types and _is_nan(attributes.get("_FillValue")):
            del attributes["_FillValue"]
        if "coordinates" not in types:
            attributes.pop("coordinates", None)
    return {name: _with_type(value, types.get(name)) for name, value in attributes.items()}


def refuse_lossy_decoding(variable: xarray.Variable, field: Variable) -> None:
    """Raise ValueError if xarray, on opening a dataset, has rounded a field's numbers or turned them into times."""
    if isinstance(field.codec, Whole):
        _refuse_rounded_integers(variable)
    if not field.codec.is_time and variable.dtype == object and " since " in str(variable.encoding.get("units")):
        raise ValueError(f"holds numbers, which xarray has turned into cftime dates. {_KEEP_NUMBERS}")


def _refuse_rounded_integers(variable: xarray.Variable) -> None:
    saved = np.dtype(variable.encoding.get("dtype", variable.dtype))
    was_wide_integer = variable.dtype.kind == "f" and saved.kind in "iu" and saved.itemsize == 8
    if was_wide_integer and (np.abs(variable.values) >= 2**53).any():
        raise ValueError(f"holds 64-bit integers, which xarray has rounded to floats. {_KEEP_PACKED}")


def _encoded(variable: xarray.Variable, attributes: Mapping[str, Any], dtype: np.dtype[Any]) -> Array:
    """Return the numbers from which xarray decoded a variable that had these attributes."""
    applied = {name: attributes[name] for name in _PACKING if name in attributes and name not in variable.attrs}
    values: Array = variable.values
    if values.dtype.kind in "MmO" and "units" in variable.encoding:
        values = _counts(values, variable.encoding)  # bounds have the units of their times there
    elif not applied:
        return values
    _refuse_rounded_integers(variable)
    return _packed_again(values, applied, dtype)


def _packed_again(values: Array, applied: Mapping[str, Any], dtype: np.dtype[Any]) -> Array:
    """Undo the `applied` attributes. Raise ValueError unless that gives exactly the numbers that were stored."""
    marks = (np.ravel(applied.get(name, [])) for name in ("_FillValue", "missing_value"))
    fills = [fill for mark in marks if mark.dtype.kind in "iuf" for fill in mark]
    absent = np.isnan(values)
    if len(np.unique(fills)) > 1 and absent.any():
        raise ValueError(f"has several marks for a missing value, which xarray has made one. {_KEEP_PACKED}")
    scale = np.float64(applied.get("scale_factor", 1))
    offset = np.float64(applied.get("add_offset", 0))
    is_scaled = scale != 1 or offset != 0
    if is_scaled and dtype.kind == "f":
        raise ValueError(f"holds floats, which xarray has rounded in scaling them. {_KEEP_PACKED}")
    numbers = np.rint((values - offset) / scale) if is_scaled else values
    sign = {"true": "u", "false": "i"}.get(str(applied.get("_Unsigned")).lower(), dtype.kind)
    with np.errstate(all="ignore"):
        stored = numbers.astype(f"{sign}{dtype.itemsize}")
        fits = stored == numbers
        if is_scaled:
            rounding = 2 * np.spacing(np.maximum(np.abs(values), values.dtype.type(abs(offset))))
            fits &= (np.abs(numbers * scale + offset - values) <= rounding) & (rounding <= abs(scale) / 2)
    stored = np.array(stored).view(dtype)
    fits &= ~np.isin(stored, fills)
    has_no_fill = absent.any() and not fills and dtype.kind != "f"
    if has_no_fill or not (fits | absent).all():
        raise ValueError(f"cannot be packed again as its file had it. {_KEEP_PACKED}, or clear the variable's encoding")
    if fills:
        stored[absent] = np.asarray(fills[0]).astype(dtype)
    return stored


def _counts(times: Array, encoding: Mapping[Any, Any]) -> Array:
    """Return the whole numbers that xarray turned into times. It rounds any others, so those are refused."""
    if times.dtype.kind == "M" and not encoding.keys() & {"scale_factor", "add_offset"}:
        with contextlib.suppress(ValueError, OverflowError):
            units = parse_time_units(str(encoding.get("units")), str(encoding.get("calendar", "")))
            elapsed = times.astype("M8[ns]").astype(np.int64).astype(object) - units.origin
            counts = np.where(np.isnat(times), np.nan, elapsed // units.step).astype(np.float64)
            is_whole = np.isnat(times) | (elapsed % units.step == 0)
            if np.all(is_whole) and not (np.abs(counts) >= 2**53).any():
                return counts
    raise ValueError(f"holds numbers, which xarray has rounded to times. {_KEEP_NUMBERS}")


def _type_of(value: Any) -> tuple[str, int] | None:
    if isinstance(value, str):
        return None
    array = np.asarray(value)
    return array.dtype.str, array.ndim


def _with_type(value: Any, wanted: tuple[str, int] | None) -> Any:
    """Return an attribute in the type that it had, unless it has been given a value which that cannot hold."""
    if isinstance(value, str) and wanted is None:
        return value
    array = np.asarray(value)
    if wanted is None:
        return array
    dtype, ndim = wanted
    with contextlib.suppress(ValueError, OverflowError), np.errstate(all="ignore"):
        typed = np.array(array.astype(dtype), ndmin=ndim)
        if np.array_equal(typed.astype(array.dtype).ravel(), array.ravel(), equal_nan=array.dtype.kind == "f"):
            return typed
    return value if isinstance(value, str) else array


def _is_nan(value: Any) -> bool:
    return isinstance(value, float | np.floating) and bool(np.isnan(value))
