"""A stored array and its attributes to physical values. Files and other libraries' arrays both go through this."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from eoscribe.codecs.cf_attributes import (
    Attributes,
    default_fill,
    stated_factor,
    stated_fills,
    stated_scale,
    units_in,
    with_stated_sign,
)
from eoscribe.codecs.codec import Codec
from eoscribe.codecs.epoch import Epoch
from eoscribe.codecs.numbers import Real
from eoscribe.codecs.packing import Packing
from eoscribe.codecs.text_arrays import TextArray
from eoscribe.codecs.time_text import TimeText
from eoscribe.codecs.time_units import TimeUnits, has_origin, parse_time_units
from eoscribe.codecs.times import check_calendar, to_times
from eoscribe.common.arrays import Array, join_characters
from eoscribe.common.units import is_spelling_of
from eoscribe.contents.variables import StoredVariable

P = TypeVar("P", bound=Packing)

_XARRAY_NAT = np.iinfo(np.int64).min
ANY_TIME = Epoch("1970-01-01", Real("f8", units="seconds since 1970-01-01"))  # for times that belong to no field
_COUNTED_TIME = Epoch("1970-01-01", Real("f8"))


def physical_values(codec: Codec, stored: StoredVariable, own: Attributes, *, in_product_file: bool) -> Array:
    """Return what an array means, by its attributes. Raise ValueError for whatever is not understood.

    Args:
        codec: That of the field which the values are for.
        own: The attributes that the product's own files have. What those leave unsaid, the codec supplies,
            but only to an array that is `in_product_file` and states nothing else.
    """
    return decoder(codec, stored, own, in_product_file=in_product_file)(stored.data)


def decoder(
    codec: Codec, stored: StoredVariable, own: Attributes, *, in_product_file: bool
) -> Callable[[Array], Array]:
    """Return the function that gives `physical_values` for any part of a variable's numbers, without reading them."""
    attributes = stored.attributes
    if isinstance(codec, TextArray):
        return codec.decode
    if stored.dtype.kind not in "iuf":
        return lambda data: _decode_non_numeric(codec, data, in_product_file)
    dtype = with_stated_sign(np.zeros(0, stored.dtype), attributes).dtype
    if not codec.is_time:
        assert isinstance(codec, Packing)
        stated = stated_packing(codec, dtype, stored, own, in_product_file)
        return lambda data: stated.decode(with_stated_sign(data, attributes))

    units = stated_time_units(codec, attributes, own, in_product_file)
    # Only a product's own file is in its time scale. Any other array is in UTC.
    epoch = codec if isinstance(codec, Epoch) and (in_product_file or units is None) else _COUNTED_TIME
    packing = stated_packing(epoch.packing, dtype, stored, own, in_product_file, is_time=True)
    counted = epoch.repacked(packing, units)
    return lambda data: counted.decode(with_stated_sign(data, attributes))


def _decode_non_numeric(codec: Codec, data: Array, in_product_file: bool) -> Array:
    if isinstance(codec, TimeText) and data.dtype.kind in "SU":
        return codec.decode(data)
    if codec.is_time and data.dtype.kind in "SU":
        return to_times(join_characters(data))
    if in_product_file:
        raise ValueError("holds text, not numbers")
    return data  # times, booleans or objects, which the codec converts or refuses


def stated_time_units(codec: Codec, attributes: Attributes, own: Attributes, in_product_file: bool) -> TimeUnits | None:
    """Return the units of counted times, or None if they are the product's own."""
    units = units_in(attributes)
    calendar = str(attributes.get("calendar", ""))
    check_calendar(calendar)
    if isinstance(codec, Epoch):
        own_texts = [text for text in (codec.units, own.get("unit")) if isinstance(text, str)]
        if in_product_file and (not units or units in own_texts):
            return None
        if units and any(not has_origin(text) and is_spelling_of(units, text) for text in own_texts):
            return None
    if not units:
        raise ValueError(
            'must hold times: datetime64, ISO 8601 text, or numbers with units like "seconds since 2000-01-01"'
        )
    return parse_time_units(units, calendar)


def stated_packing(
    declared: P,
    dtype: np.dtype[Any],
    stored: StoredVariable,
    own: Attributes,
    in_product_file: bool,
    *,
    is_time: bool = False,
) -> P:
    """Return the declared codec with the array's own type, scale, offset and fills."""
    dtype = dtype.newbyteorder("=")
    attributes = stored.attributes
    scale = stated_scale(dtype, attributes, declared.scale)
    offset = stated_factor(attributes, "add_offset", declared.offset)
    if in_product_file and dtype == declared.dtype and scale is None and offset is None:
        # Binary records have no attributes at all, so there the declaration alone says how numbers are packed.
        scale = None if own.keys() & {"scale_factor", "scale"} else declared.scale
        offset = None if "add_offset" in own else declared.offset
    scale = scale or 1
    offset = offset or 0
    is_as_declared = (dtype, scale, offset) == (declared.dtype, declared.scale, declared.offset)
    is_own = is_as_declared and (in_product_file or (scale, offset) != (1, 0))

    fills = stated_fills(dtype, attributes)
    if is_own and declared.fill is not None and _needs_declared_fill(declared, attributes, own):
        fills.append(declared.fill)
    default = default_fill(stored.dtype, attributes) if stored.has_default_fill or dtype.kind == "f" else None
    if default is not None and not (is_own and _is_a_value(declared, default)):
        fills.append(default)
    if is_time and dtype == np.int64:
        fills.append(_XARRAY_NAT)
    if is_own and declared.collision == "value":
        fills = [fill for fill in fills if fill != declared.fill]
    return declared.repacked(dtype, scale, offset, fills, keep_class=in_product_file or is_as_declared)


def _needs_declared_fill(declared: Packing, attributes: Attributes, own: Attributes) -> bool:
    """Return whether the declared fill marks missing values although the array does not say so."""
    if "_FillValue" not in own:
        return True
    return "_FillValue" not in attributes and declared.collision == "error"  # or else it is an ordinary number too


def _is_a_value(declared: Packing, number: float) -> bool:
    """Return whether the product's writer stores a number as a value: it is valid, and the field has no fill."""
    has_no_fill = declared.fill is None or declared.collision == "value"
    return declared.dtype.kind != "f" and has_no_fill and declared.stored_valid[0] <= number <= declared.stored_valid[1]
