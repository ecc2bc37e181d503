"""The CF bounds of a time have no units of their own, so they must move with it to the declared epoch."""

import contextlib
from fractions import Fraction

import numpy as np

from eoscribe.codecs.cf_attributes import units_in
from eoscribe.codecs.epoch import Epoch
from eoscribe.codecs.numbers import Real
from eoscribe.codecs.physical_values import physical_values
from eoscribe.codecs.time_units import TimeUnits, has_origin, parse_time_units
from eoscribe.contents.contents import Change, Contents
from eoscribe.contents.paths import nearest_path
from eoscribe.contents.variables import StoredVariable
from eoscribe.schema.product import Layout

_NOT_OF_NEW_NUMBERS = {
    *("scale_factor", "add_offset", "_FillValue", "missing_value", "_Unsigned"),
    *("valid_min", "valid_max", "valid_range", "actual_range"),
}


def move_bounds(contents: Contents, layout: Layout) -> None:
    """Count the bounds of each time in the units that a rewrite gives that time."""
    for variable in layout.fields:
        time = contents.variables.get(variable.name)
        if time is None or variable.name in contents.as_declared or not isinstance(variable.codec, Epoch):
            continue
        units = units_in(time.attributes)
        for attribute in {"bounds", "climatology"} & time.attributes.keys():
            name = nearest_path(str(time.attributes[attribute]), variable.name, contents.variables)
            if name is None or not units or not has_origin(units):
                continue
            with contextlib.suppress(ValueError):  # decoding the time reports it
                old = parse_time_units(units, str(time.attributes.get("calendar", "")))
                _move(contents, name, old, variable.codec.time_units)


def _move(contents: Contents, name: str, old: TimeUnits, new: TimeUnits) -> None:
    bounds = contents.variables[name]
    if old == new or has_origin(units_in(bounds.attributes)):
        return
    counts = physical_values(Real("f8"), bounds, {}, in_product_file=False).astype(np.float64)
    moved = counts * (old.step / new.step) + float(Fraction(old.origin - new.origin, new.step))
    attributes = {key: value for key, value in bounds.attributes.items() if key not in _NOT_OF_NEW_NUMBERS}
    with np.errstate(invalid="ignore"):
        in_own_type = moved.astype(bounds.dtype.newbyteorder("="))
    if np.array_equal(in_own_type, moved, equal_nan=True):
        moved = in_own_type
    contents.variables[name] = StoredVariable(bounds.dimensions, moved, attributes)
    contents.as_declared.discard(name)
    contents.changes.append(Change(name, "in the old units of its time", "the same times in the new"))
