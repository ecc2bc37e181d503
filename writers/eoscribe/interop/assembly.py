"""Assembling a product from arrays that come with names, dimension names and units."""

from collections.abc import Collection, Mapping
from typing import Any

from eoscribe.codecs.epoch import Epoch
from eoscribe.codecs.numbers import Real
from eoscribe.codecs.time_units import has_origin, parse_time_units
from eoscribe.common.arrays import Array
from eoscribe.common.errors import ProductError
from eoscribe.common.findings import Finding, error
from eoscribe.common.messages import suggestion
from eoscribe.contents.contents import Extras
from eoscribe.contents.variables import StoredVariable
from eoscribe.rewrite.bounds import epochs_of_bounds
from eoscribe.rewrite.origin import NO_ORIGIN, Origin
from eoscribe.schema.header import Header
from eoscribe.schema.labelled_arrays import UnitError, dimensions_named, in_declared_order, labelled_values
from eoscribe.schema.product import Layout, Product
from eoscribe.schema.variables import Variable
from eoscribe.stored.plan import VariablePlan, plans_with

# Starts the names of the coordinates from `join_labels.py`, which are no part of a product.
LABEL_START = "eoscribe_own_"


def variables_by_name(layout: Layout) -> dict[str, Variable]:
    """Return each variable under every name that an array may have for it."""
    known = {name: v for v in layout.variables for name in (*v.aliases, v.field, v.name)}
    return known | {layout.short_names[variable.field]: variable for variable in layout.variables}


def assemble(
    layout: Layout,
    arrays: Mapping[str, StoredVariable],
    header: Header,
    problems: list[Finding],
    *,
    by_position: bool,
    ignorable: Collection[str] = (),
    extras: Extras | None = None,
    origin: Origin | None = None,
) -> Product:
    """Build a product, or raise all that is wrong together with the `problems` so far.

    Arrays may have the specification's names or the fields'. One without dimension names is in the declared order.
    If `by_position`, a dimension whose name is not the product's is taken to be the one that belongs in its place.
    """
    short = layout.short_names
    known = variables_by_name(layout)
    fields: dict[str, Any] = {}
    problems = list(problems)
    seen = set()
    extras = extras or Extras()
    plans = plans_with(layout, (origin or NO_ORIGIN).packings)
    epochs = epochs_of_bounds(layout, extras, origin or NO_ORIGIN)
    for name, array in arrays.items():
        variable = known.get(name)
        if variable is None and name not in ignorable and LABEL_START not in name:
            nearest = suggestion(name, (n for v in layout.fields for n in (v.field, short[v.field])), cutoff=0.4)
            problems.append(error("variable-unknown", name, f"is not a variable of {layout.id}.{nearest}"))
        elif variable in seen:
            problems.append(error("variable-unknown", name, "is given twice, under two names."))
        elif variable and variable.given:
            seen.add(variable)
            try:
                values = _values(plans[variable.name], array, layout, epochs.get(variable.name))
                fields[variable.field] = _in_order(variable, values, array.dimensions, by_position)
            except _DimensionError as mismatch:
                problems.append(error("shape", name, f"{mismatch}."))
            except ValueError as reason:
                code = "attribute-value" if isinstance(reason, UnitError) else "unstorable"
                problems.append(error(code, name, f"{reason}."))
    for variable in layout.fields:
        if variable.required and variable not in seen:
            problems.append(error("variable-missing", short[variable.field], "is required."))
    if problems:
        raise ProductError(layout.cls.__name__, "built", problems)
    return layout.build(header, origin, extras=extras, **fields)


def _values(plan: VariablePlan, array: StoredVariable, layout: Layout, epoch: Epoch | None) -> Array:
    """`epoch` is that of the time whose bounds these are."""
    codec = plan.variable.codec
    is_counted_time = not codec.is_time and has_origin(codec.units)
    if is_counted_time and array.dtype.kind == "M":
        units = parse_time_units(codec.units or "")
        epoch = Epoch("1970-01-01", Real("f8")).repacked(Real("f8"), units)
    if epoch and array.dtype.kind == "M":
        return epoch.seconds(epoch.convert(array.data))
    variable = plan.variable if is_counted_time else layout.by_field[plan.variable.field]
    return labelled_values(variable, array, layout.own_attributes(variable))


class _DimensionError(Exception):
    """An array has other dimensions than its field."""


def _in_order(variable: Variable, values: Array, names: tuple[str, ...], by_position: bool) -> Array:
    wanted = variable.dimensions
    names = names[: values.ndim]  # text has lost its dimension of characters
    if not wanted and values.size == 1:
        return values.reshape(())
    if not values.ndim or (by_position and len(names) != len(wanted)):
        return values
    found = dimensions_named(wanted, names, by_position=by_position)
    if wanted and found == [wanted[0]] and wanted[0].time == variable.field:
        return values  # one time for each row
    if len(found) != len(wanted) or set(found) != set(wanted):
        expected = ", ".join(dimension.name for dimension in wanted)
        raise _DimensionError(f"has dimensions ({', '.join(names)}); expected ({expected}), in any order")
    return in_declared_order(values, found, wanted)
