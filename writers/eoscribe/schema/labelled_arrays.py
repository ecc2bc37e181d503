"""Arrays that carry metadata, as the values of a field: their units, packing and dimension names are used."""

from collections.abc import Callable, Sequence
from typing import Any

import attrs
import numpy as np

from eoscribe.codecs.array_libraries import is_labelled, labelled
from eoscribe.codecs.cf_attributes import Attributes, units_in
from eoscribe.codecs.epoch import Epoch
from eoscribe.codecs.physical_values import physical_values
from eoscribe.codecs.text_arrays import TextArray
from eoscribe.common.arrays import Array, stack
from eoscribe.common.findings import warning
from eoscribe.common.reporting import warn
from eoscribe.common.units import wrong_unit
from eoscribe.contents.variables import StoredVariable
from eoscribe.schema.variables import Dimension, Variable


def apply_array_metadata(variable: Variable, given: Any, own: Callable[[], Attributes]) -> Any:
    """Return the values in physical units and in the declared order. Raise ValueError if that cannot be done.

    `own()` gives the attributes that the variable has in the product's own files.
    """
    return _apply(variable, variable.dimensions, given, own)


def labelled_values(variable: Variable, stored: StoredVariable, own: Attributes) -> Array:
    """Return the physical values of an array that is not from the product's own file, with its axes as they are."""
    codec = variable.codec
    has_unit = not codec.is_time and not isinstance(codec, TextArray)
    reason = wrong_unit(units_in(stored.attributes), codec.units) if has_unit else None
    if reason:
        raise UnitError(reason)
    _refuse_opposite_direction(variable, stored)
    _refuse_other_time_scale(variable, stored, own)
    mask = np.ma.getmask(stored.data)
    if stored.dtype.kind not in "iuf" and mask.any():
        return stored.data
    unmasked = attrs.evolve(stored, data=np.asarray(np.ma.filled(stored.data, 0) if mask.any() else stored.data))
    if mask.any() and codec.is_time and not mask.all():  # a zero may be no time at all
        unmasked.data[mask] = unmasked.data[~mask].flat[0]
    values = field_values(variable, unmasked, own, in_product_file=False)
    if codec.is_time and stored.dtype == np.float32:
        _check_precision(variable, unmasked, values, own)
    return np.ma.MaskedArray(values, mask) if mask.any() else values


def field_values(variable: Variable, stored: StoredVariable, own: Attributes, *, in_product_file: bool) -> Array:
    """Return the physical values that a stored variable gives for a field."""
    return physical_values(variable.codec, as_it_applies(variable, stored), own, in_product_file=in_product_file)


def as_it_applies(variable: Variable, stored: StoredVariable) -> StoredVariable:
    """Return a stored variable without the `scale_factor` that some flag words have for no reason."""
    if variable.ignores_scale_factor and stored.dtype.kind != "f" and "add_offset" not in stored.attributes:
        return stored.relabelled(stored.dimensions, {k: v for k, v in stored.attributes.items() if k != "scale_factor"})
    return stored


class UnitError(ValueError):
    """An array is in another unit than its field."""


def dimensions_named(
    dimensions: Sequence[Dimension], names: Sequence[str], *, by_position: bool
) -> list[Dimension | None]:
    """Return the dimension for each name. If `by_position`, other names get those that are left."""
    declared = {d.name.rpartition("/")[2].lower(): d for d in dimensions}  # xarray and netCDF4 leave the group out
    declared |= {spelling.lower(): d for d in dimensions for spelling in (d.name, *d.aliases)}
    exact = {dimension.name: dimension for dimension in dimensions}
    found = [exact.get(name) or declared.get(name.lower()) for name in names]
    unnamed = (dimension for dimension in dimensions if by_position and dimension not in found)
    return [dimension or next(unnamed, None) for dimension in found]


def _apply(variable: Variable, dimensions: tuple[Dimension, ...], given: Any, own: Callable[[], Attributes]) -> Any:
    if isinstance(given, list | tuple):
        if not _has_labelled_parts(given):
            return given
        rows = [_apply(variable, dimensions[1:], part, own) for part in given]
        try:
            return stack([variable.codec.convert(row) for row in rows])
        except TypeError as cause:
            raise ValueError(f"is not an array ({cause})") from cause
    array = labelled(given)
    if array is None:
        return given
    values = labelled_values(variable, array, own())
    names = array.dimensions[: values.ndim]
    stacked = set(dimensions_named(variable.dimensions, names, by_position=False)) - {None, *dimensions}
    if stacked:
        raise ValueError(f"is a list whose parts run along {', '.join(names)}. Give one part for each row")
    found = dimensions_named(dimensions, names, by_position=True)
    is_complete = len(found) == values.ndim == len(dimensions) and set(found) == set(dimensions)
    return in_declared_order(values, found, dimensions) if is_complete else values


def in_declared_order(values: Array, found: Sequence[Dimension | None], wanted: Sequence[Dimension]) -> Array:
    """Transpose an array whose axes are those `found`. One that has a dimension twice keeps their order."""
    if list(found) == list(wanted):
        return values
    return values.transpose(sorted(range(len(found)), key=lambda axis: wanted.index(found[axis])))


def _has_labelled_parts(given: list[Any] | tuple[Any, ...]) -> bool:
    if all(kind in (int, float, str, np.ndarray) for kind in set(map(type, given))):
        return False
    return any(_has_labelled_parts(part) if isinstance(part, list | tuple) else is_labelled(part) for part in given)


def _refuse_opposite_direction(variable: Variable, stored: StoredVariable) -> None:
    stated = str(stored.attributes.get("standard_name"))
    own = variable.attributes.get("standard_name")
    if own in (stated.replace("_from_", "_to_"), stated.replace("_to_", "_from_")) and own != stated:
        raise UnitError(f"is a {stated}; expected a {own}. Add 180 degrees, and correct its standard_name")


def _refuse_other_time_scale(variable: Variable, stored: StoredVariable, own: Attributes) -> None:
    """Refuse times that look as if they came from the product's own file, if that does not count in UTC."""
    codec = variable.codec
    attributes = stored.attributes
    if not isinstance(codec, Epoch) or type(codec) is Epoch or "calendar" in attributes:
        return
    if all(str(attributes.get(name)) == own.get(name) for name in ("units", "long_name")):
        raise ValueError("is labelled like this product's own times, which are not UTC. Use eoscribe.read")


def _check_precision(variable: Variable, counts: StoredVariable, times: Array, own: Attributes) -> None:
    nearest = np.where(np.isnat(times), np.float32("nan"), np.nextafter(counts.data, np.float32(0)))
    neighbours = field_values(variable, attrs.evolve(counts, data=nearest), own, in_product_file=False)
    if variable.codec.differs(times, neighbours, 1).any():
        warn(warning("precision", variable.field, "float32 is coarser than the file's step. Store times as float64."))
