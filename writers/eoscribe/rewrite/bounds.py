"""The CF bounds of a time have no units of their own, so they must move with it to another epoch."""

import contextlib
from collections.abc import Collection, Iterator

import numpy as np

from eoscribe.codecs.cf_attributes import PACKING_ATTRIBUTES, Attributes, units_in
from eoscribe.codecs.epoch import Epoch
from eoscribe.codecs.numbers import Real
from eoscribe.codecs.physical_values import physical_values
from eoscribe.codecs.time_units import TimeUnits, has_origin, parse_time_units
from eoscribe.common.arrays import Array, as_floats
from eoscribe.contents.contents import Change, Contents, Extras
from eoscribe.contents.paths import nearest_path
from eoscribe.contents.variables import StoredVariable
from eoscribe.rewrite.origin import Origin
from eoscribe.schema.product import Layout
from eoscribe.stored.plan import plans_of, plans_with

_NOT_OF_NEW_NUMBERS = {*PACKING_ATTRIBUTES, "actual_range"}


def move_bounds(contents: Contents, layout: Layout) -> None:
    """Count the bounds of each time in the units that a rewrite gives that time."""
    for name, plan in plans_of(layout).items():
        time = contents.variables.get(name)
        codec = plan.variable.codec
        if time is None or name in contents.as_declared or not isinstance(codec, Epoch) or plan.packing_in(time):
            continue
        for path in bounds_named(time.attributes, name, contents.variables):
            with contextlib.suppress(ValueError):  # decoding the time reports it
                old = parse_time_units(units_in(time.attributes) or "", str(time.attributes.get("calendar", "")))
                _move(contents, path, old, codec, is_declared=path in plans_of(layout))


def _move(contents: Contents, name: str, old: TimeUnits, new: Epoch, *, is_declared: bool) -> None:
    bounds = contents.variables[name]
    units = units_in(bounds.attributes)
    if old == new.time_units:
        return
    # Bounds may repeat their time's units, and CF then wants the two to stay alike.
    if has_origin(units) and (is_declared or not has_origin(new.units) or parse_time_units(units or "") != old):
        return
    moved = moved_variable(bounds, old, new.time_units)
    if has_origin(units):
        moved.attributes["units"] = new.units or ""
    contents.variables[name] = moved
    contents.as_declared.discard(name)
    contents.changes.append(Change(name, "in the old units of its time", "the same times in the new"))


def moved_counts(counts: Array, old: TimeUnits, new: TimeUnits) -> Array:
    """Return counts of time in other units, with NaN where they are missing."""
    shift = (old.origin - new.origin) / new.step
    return np.asarray(as_floats(counts).astype(np.float64) * old.step / new.step + shift)


def moved_variable(bounds: StoredVariable, old: TimeUnits, new: TimeUnits) -> StoredVariable:
    """Return stored bounds in other units: in their own type if that holds them, and else as float64."""
    numbers = {key: value for key, value in bounds.attributes.items() if key != "units"}
    unitless = bounds.relabelled(bounds.dimensions, numbers)
    moved = moved_counts(physical_values(Real("f8"), unitless, {}, in_product_file=False), old, new)
    attributes = {key: value for key, value in bounds.attributes.items() if key not in _NOT_OF_NEW_NUMBERS}
    with np.errstate(invalid="ignore"):
        in_own_type = moved.astype(bounds.dtype.newbyteorder("="))
    if np.array_equal(in_own_type, moved, equal_nan=True):
        moved = in_own_type
    return StoredVariable(bounds.dimensions, moved, attributes)


def epochs_of_bounds(layout: Layout, extras: Extras, origin: Origin) -> dict[str, Epoch]:
    """Return the codec of the time that each variable of bounds is counted like, unless it has units of its own."""
    plans = plans_with(layout, origin.packings)
    attributes = {name: plan.own | extras.variable_attributes.get(name, {}) for name, plan in plans.items()}
    attributes |= {name: extra.attributes for name, extra in extras.variables.items()}
    epochs = {}
    for name, plan in plans.items():
        if isinstance(plan.variable.codec, Epoch):
            for path in bounds_named(attributes[name], name, attributes):
                is_time = path in plans and plans[path].variable.codec.is_time
                if not is_time and not has_origin(units_in(attributes[path])):
                    epochs[path] = plan.variable.codec
    return epochs


def bounds_named(attributes: Attributes, time: str, variables: Collection[str]) -> Iterator[str]:
    """Yield those of the `variables` that a time with these attributes names as its bounds."""
    for attribute in ("bounds", "climatology"):
        path = nearest_path(str(attributes[attribute]), time, variables) if attribute in attributes else None
        if path is not None:
            yield path
