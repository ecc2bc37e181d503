"""How one file stores a variable, where a declaration that was made from a sample gives only the default."""

import math
import re
from collections.abc import Collection, Mapping
from typing import Any

import attrs
import numpy as np

from eoscribe.codecs.cf_attributes import (
    APPLIED_ATTRIBUTES,
    OTHER_PACKING,
    Attributes,
    default_fill,
    stated_fills,
    units_in,
    with_stated_sign,
)
from eoscribe.codecs.codec import Codec
from eoscribe.codecs.epoch import Epoch, packing_of
from eoscribe.codecs.packing import Packing, can_store
from eoscribe.codecs.physical_values import stated_packing, stated_time_units
from eoscribe.codecs.time_units import TimeUnits, has_origin
from eoscribe.common.units import same_unit
from eoscribe.contents.attribute_values import Stored, is_identical
from eoscribe.contents.variables import StoredVariable
from eoscribe.schema.labelled_arrays import as_it_applies
from eoscribe.schema.variables import Variable, is_same_factor

_OTHER_FILL = re.compile(r"_?(fill|missing)_?value", re.IGNORECASE)
_OTHER_OFFSET = re.compile(r"intercept|offset", re.IGNORECASE)
_OF_THE_RANGE = {"valid_min", "valid_max", "valid_range"}


@attrs.frozen(eq=False, kw_only=True)
class OwnPacking:
    """A file's own epoch, packing and fills for one variable.

    Attributes:
        attributes: Those that state all this otherwise than the declaration. One that the file lacks is None.
        fills: The stored numbers that mean a missing value. The first is the one that is written.
        uses_fill: The file has missing values, and so has shown which fill comes first.
        time_units: None if they are the declared ones.
    """

    attributes: Mapping[str, Stored | None]
    scale: float = 1
    offset: float = 0
    fills: tuple[float, ...] = ()
    uses_fill: bool = False
    valid: tuple[float | None, float | None] = (None, None)
    time_units: TimeUnits | None = None

    def codec(self, declared: Codec) -> Codec:
        """Return the codec that stores values as the file does."""
        packing = packing_of(declared)
        if packing is None:
            return declared
        own: Any = attrs.evolve(
            packing,
            scale=self.scale,
            offset=self.offset,
            fill=self.fills[0] if self.fills else None,
            _other_fills=self.fills[1:],
            valid=self.valid,
            units=units_in(self.applied_to({})) or packing.units,
        )
        codec: Codec = declared.repacked(own, self.time_units) if isinstance(declared, Epoch) else own
        return codec

    def applied_to(self, declared: Attributes) -> dict[str, Stored]:
        """Return the declared attributes with the file's own in their place."""
        return {name: value for name, value in {**declared, **self.attributes}.items() if value is not None}

    def using(self, found: Collection[float]) -> "OwnPacking":
        """Return this packing with the fills first that were `found` among the file's numbers."""
        fills = sorted(self.fills, key=lambda fill: not is_among(fill, found))
        return attrs.evolve(self, fills=tuple(fills), uses_fill=bool(found))

    def to_plain(self) -> dict[str, Any]:
        return attrs.asdict(self, filter=lambda field, value: field.name == "attributes" or value != field.default)

    @classmethod
    def from_plain(cls, state: Mapping[str, Any]) -> "OwnPacking":
        held: dict[str, Any] = {key: tuple(value) if isinstance(value, list) else value for key, value in state.items()}
        if "time_units" in held:
            held["time_units"] = TimeUnits(**held["time_units"])
        return cls(**held)


def is_stated_alike(a: OwnPacking | None, b: OwnPacking | None) -> bool:
    """Return whether two files read each other's numbers alike. None is the declared packing."""
    first, second = ({} if packing is None else packing.attributes for packing in (a, b))
    return first.keys() == second.keys() and all(is_same_or_absent(first[name], second[name]) for name in first)


def is_same_or_absent(a: Stored | None, b: Stored | None) -> bool:
    if a is None or b is None:
        return a is b
    return is_identical(a, b)


def is_among(fill: float, fills: Collection[float]) -> bool:
    return any(map(math.isnan, fills)) if math.isnan(fill) else fill in fills


def own_packing(variable: Variable, declared: Attributes, stored: StoredVariable) -> OwnPacking | None:
    """Return how a file stores a variable, or None if its type is another. Raise ValueError if it makes no sense.

    `declared` are the attributes that the declaration gives the variable.
    """
    codec = variable.codec
    packing = packing_of(codec)
    absent: dict[str, Stored | None] = dict.fromkeys(name for name in declared if name not in stored.attributes)
    if packing is None:
        return OwnPacking(attributes=absent | _differing(stored.attributes, declared, APPLIED_ATTRIBUTES))
    dtype = with_stated_sign(np.zeros(0, stored.dtype.newbyteorder("=")), stored.attributes).dtype
    has_declared_type = dtype == packing.dtype and stored.dtype.kind == variable.stored_dtype.kind
    if not has_declared_type or packing.collision == "value":
        return None

    other_names = _other_names(packing, declared)
    attributes = absent | _differing(stored.attributes, declared, (*APPLIED_ATTRIBUTES, *other_names.values()))
    if not _keeps_units(codec, units_in(stored.attributes)):
        attributes = {name: value for name, value in attributes.items() if name not in ("units", "unit")}

    in_cf_terms: dict[str, Stored] = {}
    if other_names.keys() & {"scale_factor", "add_offset"}:  # one of the two may be stated nowhere
        in_cf_terms = {"scale_factor": np.asarray(packing.scale), "add_offset": np.asarray(packing.offset)}
    in_cf_terms |= {cf: stored.attributes[name] for cf, name in other_names.items() if name in stored.attributes}
    numbers = np.zeros(0, stored.dtype)
    described = StoredVariable((), numbers, in_cf_terms | stored.attributes, has_default_fill=stored.has_default_fill)
    described = as_it_applies(variable, described)
    states_its_fill = {"_FillValue", "missing_value"} & {*declared, *other_names}
    if states_its_fill or stated_fills(dtype, described.attributes):
        packing = attrs.evolve(packing, fill=None, _other_fills=())
    stated = stated_packing(packing, dtype, described, declared, in_product_file=True, is_time=codec.is_time)
    time_units = stated_time_units(codec, stored.attributes, declared, in_product_file=True) if codec.is_time else None

    valid = packing.valid
    is_as_declared = (stated.scale, stated.offset, time_units) == (packing.scale, packing.offset, None)
    is_in_numbers = codec.is_time or _OF_THE_RANGE & declared.keys()
    if _OF_THE_RANGE & attributes.keys() or (is_in_numbers and not is_as_declared):
        valid = _stated_range(stored, stated)
    return OwnPacking(
        attributes=attributes,
        scale=stated.scale,
        offset=stated.offset,
        fills=_fills(stated, described),
        valid=valid,
        time_units=time_units,
    )


def _differing(found: Attributes, declared: Attributes, names: Collection[str]) -> dict[str, Stored]:
    stated = {name: value for name, value in found.items() if name in names}
    return {name: value for name, value in stated.items() if not is_same_or_absent(value, declared.get(name))}


def _keeps_units(codec: Codec, units: str | None) -> bool:
    """The unit is part of the structure, but its spelling and an epoch are the file's."""
    if codec.is_time:
        return has_origin(units)
    return not units or same_unit(units, codec.units) or (has_origin(units) and has_origin(codec.units))


def _other_names(packing: Packing, declared: Attributes) -> dict[str, str]:
    """By CF's name, return each attribute, such as `Slope`, that states a part of the codec in its place."""
    names = {}
    for name, value in declared.items():
        if isinstance(value, str) or name in APPLIED_ATTRIBUTES:
            continue
        if _OTHER_FILL.fullmatch(name) and packing.stored_fill in value.reshape(-1).tolist():
            names["missing_value"] = name
        elif (packing.scale, packing.offset) == (1, 0) or declared.keys() & {"scale_factor", "scale", "add_offset"}:
            continue
        elif _OTHER_OFFSET.fullmatch(name) and is_same_factor(value, packing.offset):
            names["add_offset"] = name
        elif OTHER_PACKING.fullmatch(name) and is_same_factor(value, packing.scale):
            names["scale_factor"] = name
    return names


def _fills(stated: Packing, stored: StoredVariable) -> tuple[float, ...]:
    """Return every number that reads as missing, the likeliest first."""
    dtype = stated.dtype
    fills = [*stated_fills(dtype, stored.attributes)]
    if dtype.kind == "f":
        fills.append(math.nan)
    default = default_fill(stored.dtype, stored.attributes)
    if default is not None and stored.has_default_fill:
        fills.append(default)
    usable: list[float] = []
    for fill in (*fills, *stated.fills):
        is_storable = can_store(dtype, fill) or (dtype.kind == "f" and math.isnan(fill))
        if is_storable and not is_among(dtype.type(fill).item(), usable):
            usable.append(dtype.type(fill).item())
    return tuple(usable)


def _stated_range(stored: StoredVariable, packing: Packing) -> tuple[float | None, float | None]:
    """Return a file's valid range in physical units. Floats that limit integers are in those already."""
    attributes = stored.attributes
    pair = np.ravel(attributes.get("valid_range", ()))
    ends: list[float | None] = []
    for name, in_pair in zip(("valid_min", "valid_max"), pair if pair.size == 2 else ("", ""), strict=True):
        end = np.ravel(attributes.get(name, in_pair))
        if end.dtype.kind not in "iuf" or end.size != 1 or not np.isfinite(end[0]):
            ends.append(None)
            continue
        if end.dtype == stored.dtype.newbyteorder("="):
            end = end.view(packing.dtype)
        is_physical = end.dtype.kind == "f" and packing.dtype.kind != "f"
        ends.append(end.item() if is_physical else end.item() * packing.scale + packing.offset)
    low, high = ends if packing.scale > 0 else reversed(ends)
    if low is not None and high is not None and low >= high:
        return None, None
    return low, high
