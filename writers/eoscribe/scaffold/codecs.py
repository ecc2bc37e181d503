"""The codecs that a sample's variable may have, likeliest first."""

import contextlib
import math
import re
from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Any

import numpy as np

from eoscribe.codecs.cf_attributes import (
    default_fill,
    stated_factor,
    stated_fills,
    stated_scale,
    units_in,
    with_stated_sign,
)
from eoscribe.codecs.codec import Codec
from eoscribe.codecs.epoch import Epoch
from eoscribe.codecs.header_values import Text
from eoscribe.codecs.leap_seconds import TaiEpoch, to_tai
from eoscribe.codecs.numbers import Real, Whole
from eoscribe.codecs.packing import can_store
from eoscribe.codecs.time_text import TimeText
from eoscribe.codecs.time_units import has_origin, parse_time_units
from eoscribe.common.arrays import join_characters
from eoscribe.contents.attribute_values import Stored, text_from
from eoscribe.contents.variables import StoredVariable
from eoscribe.scaffold.flag_tables import table_of
from eoscribe.scaffold.python_text import int_if_whole, shortest
from eoscribe.scaffold.time_formats import time_format

_UNITS_OF_COUNTS = ("", "1", "count", "counts", "none", "n/a", "-", "unitless", "dimensionless", "index", "flag")
_PART_OF_A_DATE = re.compile(
    r"(^|/)(year|month|day|day_?of_?(month|year)|hour|minute|(milli_?)?second)$", re.IGNORECASE
)
OTHER_FILL = re.compile(r"_?(fill|missing)_?value", re.IGNORECASE)
_TAI = re.compile(r"(?<![a-z])tai(?![a-z])", re.IGNORECASE)

Attributes = Mapping[str, Stored]


def text_codecs(stored: StoredVariable, characters: tuple[str, int] | None, has_values: bool) -> Iterator[Codec | Text]:
    """`characters` is the dimension along which NetCDF has the text, with its size."""
    if stored.dtype.kind == "U":
        yield Text()
        return
    name, width = characters or (None, stored.dtype.itemsize)
    if has_values:
        texts: Any = join_characters(stored.data) if characters else stored.data
        format = time_format([text_from(texts.flat[0])]) if texts.size else None
        if format and TimeText(format).width == width:
            yield TimeText(format, characters=name)
    yield Text(width, characters=name)


def number_codecs(
    path: str, stored: StoredVariable, has_values: bool, labels: Mapping[str, int] | None
) -> Iterator[Codec]:
    """Raise ValueError if the variable's attributes make no sense."""
    attributes = stored.attributes
    dtype = with_stated_sign(np.zeros(0, stored.dtype.newbyteorder("=")), attributes).dtype
    scale = _as_written(stated_scale(dtype, attributes, 1), attributes.get("scale_factor"), neutral=1)
    offset = _as_written(stated_factor(attributes, "add_offset", 0), attributes.get("add_offset"), neutral=0)
    units = units_in(attributes)
    valid = _valid_range(attributes, stored.dtype, dtype, scale, offset)
    packing: dict[str, Any] = {"fill": _fill(stored, dtype, has_values), "valid": valid, "units": units}
    real = Real(dtype, scale=scale, offset=offset, **packing)
    if has_origin(units):
        with contextlib.suppress(ValueError):
            yield _epoch(path, attributes, real)
    is_whole = dtype.kind != "f" and (scale, offset) == (1, 0)
    is_count = (units or "").strip().lower() in _UNITS_OF_COUNTS or dtype.itemsize == 8
    is_code = "flag_meanings" in attributes or labels or _PART_OF_A_DATE.search(path)
    if is_whole and (is_count or is_code):
        table = table_of(attributes, dtype, labels)
        yield Whole(dtype, enum=table.as_enum() if table else None, **packing)
    spans_the_circle = valid == (-180, 180) or (valid[0] == 0 and 359.9 <= (valid[1] or 0) <= 360)
    if spans_the_circle and "east" in str(units).lower():
        yield Real(dtype, scale=scale, offset=offset, longitude=True, **packing)
    yield real


def _as_written(factor: float | None, stated: Stored | None, *, neutral: int) -> float:
    """Return a scale or an offset as the producer's specification has it: for a float32, the decimal behind it."""
    if factor is None or factor == neutral:
        return neutral
    if stated is None or isinstance(stated, str) or stated.dtype != np.float32 or factor in (0, 1):
        return factor
    return float(shortest(stated.flat[0]))


def _fill(stored: StoredVariable, dtype: np.dtype[Any], has_values: bool) -> float | None:
    """Return the stated fill, or else NetCDF's default one if the sample has cells that were never written."""
    fills = stated_fills(dtype, stored.attributes)
    for name, value in stored.attributes.items():
        if not fills and OTHER_FILL.fullmatch(name) and not isinstance(value, str):
            fills = value.reshape(-1).tolist()
    if fills:
        fill = fills[0]
        if dtype.kind == "f" and math.isnan(fill):
            return fill
        if can_store(dtype, fill):
            return float(shortest(dtype.type(fill))) if dtype.kind == "f" else int(fill)
    default = default_fill(stored.dtype, stored.attributes) if stored.has_default_fill or dtype.kind == "f" else None
    if default is None or not has_values:
        return None
    unwritten = stored.dtype.type(default_fill(stored.dtype, {}))  # in the file's own sign
    return default if (stored.data == unwritten).any() else None


def _valid_range(
    attributes: Attributes, in_file: np.dtype[Any], dtype: np.dtype[Any], scale: float, offset: float
) -> tuple[float | None, float | None]:
    """Return the range in physical units. As in CF, it is stated in stored numbers, unless floats limit integers."""
    pair = attributes.get("valid_range")
    stated = list(pair) if isinstance(pair, np.ndarray) and pair.size == 2 else [None, None]
    ends: list[float | None] = []
    for end in (attributes.get("valid_min", stated[0]), attributes.get("valid_max", stated[1])):
        number = np.asarray(end)
        if number.dtype.kind not in "iuf" or number.size != 1 or not np.isfinite(number):
            ends.append(None)
            continue
        if number.dtype == in_file.newbyteorder("="):
            number = number.view(dtype)  # `_Unsigned` applies to it too
        value = shortest(number.flat[0])
        is_stored = (scale, offset) != (1, 0) and (number.dtype.kind != "f" or dtype.kind == "f")
        if is_stored:
            value = float(Decimal(str(value)) * Decimal(str(scale)) + Decimal(str(offset)))
        ends.append(int_if_whole(value))
    low, high = ends if scale > 0 else reversed(ends)
    if low is not None and high is not None and low >= high:
        return None, None
    return low, high


def _epoch(path: str, attributes: Attributes, packing: Real) -> Epoch:
    units = parse_time_units(packing.units or "", str(attributes.get("calendar", "")))
    if units != parse_time_units(packing.units or ""):
        raise ValueError("its calendar differs from the usual one at its origin")
    whole_seconds, fraction = divmod(units.origin, 10**9)
    origin: Any = np.datetime64(whole_seconds, "s")
    if origin < np.datetime64("1583"):  # numpy's calendar is not CF's there, so the date is taken as it is written
        written = re.split(r"(?i)\s+since\s+", packing.units or "")[1]
        year, month, day, *_ = map(int, [*re.findall("[0-9]+", written), 1, 1])
        return Epoch(f"{year:04}-{month:02}-{day:02}", packing)
    if fraction and abs(units.origin) < 2**63:
        origin = np.datetime64(units.origin, "ns")
    words = " ".join([path, *(str(attributes.get(name, "")) for name in ("long_name", "standard_name", "time_scale"))])
    if not _TAI.search(words):
        return Epoch(_short_text(origin), packing)
    if re.search("(?i)tai.?93", words):  # TAI93 counts from midnight UTC
        origin = to_tai(origin)[()]
    return TaiEpoch(_short_text(origin), packing)


def _short_text(time: Any) -> str:
    return str(np.datetime_as_string(time, unit="auto"))
