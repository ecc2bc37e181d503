"""The CF attributes that say how numbers are packed, read as the NetCDF User Guide has them."""

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from eoscribe.common.arrays import Array
from eoscribe.common.messages import plain, quoted
from eoscribe.contents.attribute_values import Stored

# A reader acts on these, so they describe the source's numbers and never carry over to a rewrite.
DECODING_ATTRIBUTES = ("_FillValue", "missing_value", "scale_factor", "scale", "add_offset", "_Unsigned")
PACKING_ATTRIBUTES = (*DECODING_ATTRIBUTES, "valid_min", "valid_max", "valid_range")
APPLIED_ATTRIBUTES = (*PACKING_ATTRIBUTES, "units", "unit", "calendar")
FLAG_ATTRIBUTES = frozenset({"flag_masks", "flag_values", "flag_meanings"})
# Some producers state a packing under these names. No two agree on what they mean, so they are not applied.
OTHER_PACKING = re.compile(
    r"scale_?factor|scaling_?factor|slope|gain|intercept|offset|\w+_(scales|offsets)", re.IGNORECASE
)

# What NetCDF leaves in the cells that were never written, if a variable has no _FillValue.
# Bytes are not here: every one of their few numbers counts as a value.
DEFAULT_FILLS = {
    "i2": -32767,
    "u2": 65535,
    "i4": -2147483647,
    "u4": 4294967295,
    "i8": -9223372036854775806,
    "u8": 18446744073709551614,
    "f4": 9.969209968386869e36,
    "f8": 9.969209968386869e36,
}

Attributes = Mapping[str, Stored]


def is_unapplied_meaning(attribute: str) -> bool:
    """Return whether an attribute says what a field's values mean, and is left for the user to apply."""
    if attribute in APPLIED_ATTRIBUTES:
        return False
    return attribute in FLAG_ATTRIBUTES or OTHER_PACKING.fullmatch(attribute.rpartition("/")[2]) is not None


def units_in(attributes: Attributes) -> str | None:
    """Return the `units`, or else the `unit`."""
    units = attributes.get("units", attributes.get("unit"))
    return None if units is None else str(plain(units))


def with_stated_sign(data: Array, attributes: Attributes) -> Array:
    """Return signed integers as unsigned ones if `_Unsigned` says so."""
    if "_Unsigned" not in attributes or data.dtype.kind not in "iu":
        return data
    stated = str(attributes["_Unsigned"]).strip().lower()
    if stated == "true":
        return data.view(data.dtype.str.replace("i", "u"))
    if stated != "false":
        raise ValueError(f'has an _Unsigned of {quoted(attributes["_Unsigned"])}; expected "true" or "false"')
    if data.dtype.kind == "u" and (data > np.iinfo(data.dtype).max // 2).any():
        raise ValueError('is of an unsigned type with _Unsigned "false", on which readers disagree')
    return data


def stated_scale(dtype: np.dtype[Any], attributes: Attributes, declared: float) -> float | None:
    """Return the `scale_factor`, or else the `scale` of integers. On floats, that is left over from unpacking."""
    has_own_scale = dtype.kind != "f" and not isinstance(attributes.get("scale", ""), str)
    name = "scale" if has_own_scale and "scale_factor" not in attributes else "scale_factor"
    scale = stated_factor(attributes, name, declared)
    if scale == 0:
        raise ValueError("has a scale of zero")
    return scale


def stated_factor(attributes: Attributes, name: str, declared: float) -> float | None:
    """Return a scale or an offset. A short decimal that went through float32 counts as that decimal."""
    if name not in attributes:
        return None
    found = _numbers(attributes, name)
    if len(found) != 1 or not math.isfinite(found[0]):
        raise ValueError(f"has a {name} that is not one finite number")
    factor = float(found[0])
    for meant in (declared, float(f"{factor:.4g}")):
        if abs(meant) < 1e38 and float(np.float32(meant)) == factor:
            return meant
    return factor


def stated_fills(dtype: np.dtype[Any], attributes: Attributes) -> list[float]:
    """Return the stored numbers that `_FillValue` and `missing_value` mark as missing."""
    fills = [fill for name in ("_FillValue", "missing_value") for fill in _numbers(attributes, name)]
    if dtype == np.float64:  # the values or the mark may have been through float32
        singles = [np.float32(fill) for fill in fills if abs(fill) < 1e38]
        rounded = [number for single in singles for number in (float(single), float(str(single)))]
        return fills + [number for number in rounded if number != round(number) or abs(number) > 1e19]
    return [_in_sign_of(dtype, fill) for fill in fills] if "_Unsigned" in attributes else fills


def default_fill(in_file: np.dtype[Any], attributes: Attributes) -> float | None:
    """Return the number in a cell that was never written, or None if no default applies."""
    fill = None if "_FillValue" in attributes else DEFAULT_FILLS.get(in_file.str[1:])
    return fill and _in_sign_of(with_stated_sign(np.zeros(0, in_file), attributes).dtype, fill)


def _in_sign_of(dtype: np.dtype[Any], number: float) -> float:
    """Return a signed integer as the unsigned one with the same bits, if that is the type."""
    states: int = 256**dtype.itemsize
    return number + states if dtype.kind == "u" and -states / 2 <= number < 0 else number


def _numbers(attributes: Attributes, name: str) -> list[float]:
    value = attributes.get(name, "")
    if isinstance(value, str) and not value:
        return []
    if isinstance(value, str) or value.dtype.kind not in "iuf":
        raise ValueError(f"has a {name} of {quoted(value)}, which is not a number")
    return list(value.reshape(-1).tolist())
