"""Checks of a declaration. They run when it is imported, so that a mistake never reaches a file."""

import math
from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np

from eoscribe.codecs.cf_attributes import units_in
from eoscribe.codecs.epoch import Epoch, packing_of
from eoscribe.codecs.narrow import NarrowWhole, Real32
from eoscribe.codecs.numbers import Real, Whole
from eoscribe.codecs.packing import Packing, can_store
from eoscribe.codecs.time_units import has_origin, parse_time_units
from eoscribe.schema.header import Header
from eoscribe.schema.product import Layout, Product
from eoscribe.schema.variables import Variable, is_same_factor


def declaration_errors(layout: Layout) -> Iterator[str]:
    """Yield each mistake in a product's declaration."""
    known = {spec.field for spec in layout.fields} | {field.name for field in attrs.fields(Product)}
    yield from (f"{f.name} is not a variable()" for f in attrs.fields(layout.cls) if f.name not in known)
    for name in (*layout.tracks.values(), *(layout.position or ())):
        if not hasattr(layout.cls, name):
            yield f"there is no field {name}"
    for name, composed in layout.composed_times.items():
        if unknown := [field for field in composed.fields if field not in layout.by_field]:
            yield from (f"{name}: there is no field {field}" for field in unknown)
            return
        yield from composed.declaration_errors(layout.by_field)
    for track, field in layout.tracks.items():
        dimensions = layout.dimensions_of(field)
        if dimensions is not None and track not in [dimension.name for dimension in dimensions]:
            yield f"{field} does not run along {track}. For a reference time with offsets, see OffsetTimes"
    for names in ([d.name for d in layout.dimensions], [v.name for v in layout.variables]):
        yield from (f"{name} is declared twice" for name in set(names) if names.count(name) > 1)
    for variable in layout.variables:
        yield from (f"{variable.field}: {problem}" for problem in packing_errors(variable))


def header_declaration_errors(header: type[Header]) -> Iterator[str]:
    """Yield the lines of a header that look like items, but would never reach a file."""
    items = {spec.field for spec in header.__items__} | {field.name for field in attrs.fields(Header)}
    yield from (f"{field.name} is not an item()" for field in attrs.fields(header) if field.name not in items)
    for name, line in vars(header).items():
        if isinstance(line, str | int | float) and not name.startswith("_") and not name.isupper():
            yield f"{name} is not a constant()"


def packing_errors(variable: Variable) -> Iterator[str]:
    """Yield each way in which a variable's codec and attributes contradict themselves."""
    packing = packing_of(variable.codec)
    if packing is None:
        return
    if not packing.scale > 0 and not (packing.scale < 0 and type(variable.codec) in (Real, Real32)):
        yield "the scale must be positive, or for a measurement negative"
    if packing.fill is not None and not _can_be_fill(packing.dtype, packing.fill):
        yield f"{packing.dtype} cannot hold the fill {packing.fill}"
        return
    if isinstance(packing, Real32) and (variable.codec.is_time or not packing.is_narrow):
        yield "float32 is too coarse for this packing; use Real"
    if isinstance(packing, NarrowWhole) and not packing.is_narrow:
        yield "a NarrowWhole is an integer of up to 32 bits, with no scale or offset; use Whole"
    given = {name: value for name, value in variable.attributes.items() if value is not None}
    agreed = {
        "_FillValue": (packing.fill, _is_fill(given.get("_FillValue"), variable, packing)),
        "missing_value": (packing.fill, packing.fill is not None),
        "add_offset": (packing.offset, is_same_factor(given.get("add_offset"), packing.offset)),
        "units": (packing.units, units_in(given) == packing.units),
    }
    if not isinstance(packing, Whole):  # some formats give their flag words a scale that means nothing
        agreed["scale_factor"] = packing.scale, is_same_factor(given.get("scale_factor"), packing.scale)
    for name, (value, agrees) in agreed.items():
        if name in given and not agrees:
            yield f"{name} belongs to the codec, which has {value}"
    if variable.stored_dtype.kind == "i" == packing.dtype.kind and str(given.get("_Unsigned")).lower() == "true":
        yield "with _Unsigned, the codec's type is the unsigned one"
    codec = variable.codec
    if isinstance(codec, Epoch) and codec.dtype == np.float32:
        yield "float32 is too coarse for a time; use f8 or an integer type"
    if isinstance(codec, Epoch) and has_origin(codec.units) and not _has_true_units(codec):
        yield f"the units must count from {codec.origin}"


def _can_be_fill(dtype: np.dtype[Any], fill: float) -> bool:
    if math.isnan(fill):
        return dtype.kind == "f"
    return math.isfinite(fill) and can_store(dtype, fill)


def _is_fill(given: Any, variable: Variable, packing: Packing) -> bool:
    stated = np.asarray(given)
    if packing.fill is None or stated.dtype.kind not in "iuf" or stated.size != 1:
        return False
    fill = np.asarray(packing.fill, packing.dtype)
    if fill.dtype.kind == "f":
        return np.array_equal(stated.reshape(()).astype(fill.dtype), fill, equal_nan=True)
    return stated.item() in (fill.item(), fill.view(variable.stored_dtype).item())


def _has_true_units(codec: Epoch) -> bool:
    """Return whether a reader that goes by a time's units would get the declared origin."""
    try:
        stated = parse_time_units(codec.units or "")
    except ValueError:
        return True  # no reader can go by them
    # A count of TAI seconds may start at midnight UTC, when a TAI clock was some seconds further.
    return abs(stated.origin - codec.time_units.origin) <= (0 if type(codec) is Epoch else 60 * 10**9)
