"""Variable attributes as CF has them, and the pieces to build a mission's own set from."""

from collections.abc import Callable, Collection, Iterable, Mapping
from enum import IntFlag
from typing import Any

import numpy as np

from eoscribe.codecs import epoch
from eoscribe.codecs.epoch import Epoch
from eoscribe.codecs.numbers import Whole
from eoscribe.codecs.packing import Packing
from eoscribe.common.arrays import Array
from eoscribe.contents.attribute_values import Stored
from eoscribe.formats.hdf5.nodes import parents
from eoscribe.schema.format_settings import FormatSettings
from eoscribe.schema.product import Layout
from eoscribe.schema.variables import Variable

AttributesOf = Callable[[Variable, Array], Mapping[str, Any]]


def packing_of(variable: Variable) -> Packing | None:
    """Return how a variable's numbers are stored, or None if it is text."""
    return epoch.packing_of(variable.codec)


def number(value: Any, dtype: Any) -> Array | None:
    """Return an attribute value with a definite type. None stays None."""
    return None if value is None else np.asarray(value, dtype)


def typed(attributes: Mapping[str, Any]) -> dict[str, Stored]:
    """Drop the attributes that are None, and store a plain int as int32 and a plain float as float64."""
    return {name: _typed(value) for name, value in attributes.items() if value is not None}


def _typed(value: Any) -> Stored:
    if isinstance(value, str):
        return value
    return np.asarray(value, np.int32 if type(value) is int else None)


def flag_attributes(variable: Variable) -> dict[str, Any]:
    """Return `flag_masks` or `flag_values`, and `flag_meanings`, from the variable's enum."""
    if not isinstance(variable.codec, Whole) or not variable.codec.enum:
        return {}
    members = sorted((member.value, name) for name, member in variable.codec.enum.__members__.items())
    key = "flag_masks" if issubclass(variable.codec.enum, IntFlag) else "flag_values"
    return {
        key: np.array([value % 2**64 for value, _ in members], np.uint64).astype(variable.stored_dtype),
        "flag_meanings": " ".join(name.lower() for _, name in members),
    }


def cf_attributes(variable: Variable, stored: Array) -> dict[str, Any]:
    """Return what CF needs to unpack and describe a `variable`, then the declaration's own attributes.

    It is the default `attributes` of a container, which also passes the `stored` numbers.
    """
    attributes: dict[str, Any] = {"long_name": variable.long_name or None, "units": variable.codec.units}
    if packing := packing_of(variable):
        low, high = (
            None if end is None else stored_end
            for end, stored_end in zip(packing.valid_as_stored, packing.stored_valid, strict=True)
        )
        attributes = {
            "_FillValue": _stored(packing.fill, variable),
            **attributes,
            "scale_factor": None if packing.scale == 1 else float(packing.scale),
            "add_offset": float(packing.offset) or None,
            "valid_min": _stored(low, variable),
            "valid_max": _stored(high, variable),
        }
    return attributes | flag_attributes(variable) | variable.attributes


def _stored(value: float | None, variable: Variable) -> Array | None:
    return None if value is None else np.asarray(value, variable.codec.dtype).view(variable.stored_dtype)


def settings_with_attributes(
    description: str,
    attributes: AttributesOf,
    advisory: Iterable[str],
    optional: Iterable[str],
    metadata: Iterable[str],
) -> FormatSettings:
    """Return the settings that NetCDF and plain HDF5 share: a function gives each variable its `attributes`."""

    def all_attributes(variable: Variable, stored: Array) -> dict[str, Stored]:
        given = attributes(variable, stored)
        return typed({**given, **_unmentioned_packing(variable, given)})

    def added_attributes(variable: Variable) -> Collection[str]:
        return _unmentioned_packing(variable, attributes(variable, np.zeros(1, variable.codec.dtype))).keys()

    return FormatSettings(
        description=description,
        self_describing=True,
        attributes=all_attributes,
        added_attributes=added_attributes,
        advisory=frozenset(advisory),
        optional=frozenset(optional),
        metadata=_outermost([metadata] if isinstance(metadata, str) else metadata),
    )


def _outermost(groups: Iterable[str]) -> tuple[str, ...]:
    listed = dict.fromkeys(groups)
    return tuple(group for group in listed if listed.keys().isdisjoint(parents(group)))


def check_time_units(layout: Layout) -> None:
    """Raise TypeError for a time without units, which no other reader could decode."""
    for variable in layout.variables:
        codec = variable.codec
        if isinstance(codec, Epoch) and not codec.units:
            raise TypeError(f'{layout.cls.__name__}: {variable.field}: needs units="seconds since {codec.origin}"')


def _unmentioned_packing(variable: Variable, given: Mapping[str, Any]) -> dict[str, Any]:
    """Return the attributes without which other readers would get wrong values, if they are not mentioned."""
    packing = packing_of(variable)
    if not packing:
        return {}
    needed = {
        ("_FillValue", "missing_value"): None if packing.collision == "value" else _stored(packing.fill, variable),
        ("scale_factor", "scale"): None if packing.scale == 1 else float(packing.scale),
        ("add_offset",): float(packing.offset) or None,
        ("_Unsigned",): variable.attributes.get("_Unsigned"),
        ("units", "unit"): packing.units if variable.codec.is_time else None,
    }
    return {names[0]: value for names, value in needed.items() if value is not None and given.keys().isdisjoint(names)}
