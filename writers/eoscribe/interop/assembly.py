"""Assembling a product from arrays that come with names, dimension names and units."""

from collections.abc import Collection, Hashable, Mapping
from typing import Any

from eoscribe import catalog
from eoscribe.codecs.epoch import Epoch
from eoscribe.codecs.numbers import Real
from eoscribe.codecs.time_units import has_origin, parse_time_units
from eoscribe.common.arrays import Array
from eoscribe.common.errors import ProductError
from eoscribe.common.findings import Finding, error, warning
from eoscribe.common.messages import suggestion
from eoscribe.common.reporting import warn
from eoscribe.contents.attribute_values import Stored
from eoscribe.contents.contents import Contents, Extras
from eoscribe.contents.variables import StoredVariable
from eoscribe.interop.granule_datasets import LABEL
from eoscribe.rewrite.bounds import epochs_of_bounds
from eoscribe.rewrite.origin import NO_ORIGIN, Origin
from eoscribe.schema.header import Header
from eoscribe.schema.labelled_arrays import UnitError, dimensions_named, in_declared_order, labelled_values
from eoscribe.schema.product import Layout, Product
from eoscribe.schema.variables import Variable
from eoscribe.stored.identity import check_identity
from eoscribe.stored.name_matching import with_declared_names
from eoscribe.stored.plan import VariablePlan, plans_with


def has_own_header(layout: Layout, attributes: Collection[Hashable]) -> bool:
    """Return whether data is from a file of the product itself. No user would give it the derived items."""
    return _has_most({entry.name for entry in layout.entries if entry.derived}, attributes)


def refuse_own_file(layout: Layout, attributes: Collection[Hashable]) -> None:
    """Refuse data from a file of the product itself, if reading it by CF's rules would give wrong values."""
    misread = _misread_by_cf(layout)
    if misread and has_own_header(layout, attributes):
        problem = error("unstorable", "data", _use_read_advice(layout, misread))
        raise ProductError(layout.cls.__name__, "built", [problem])


def warn_of_other_products_file(attributes: Collection[Hashable], variables: Collection[Hashable]) -> None:
    """Warn of data from any product's file that CF's rules misread. The caller may have corrected it already."""
    for layout in catalog.layouts_including(lambda product: _has_most(set(product.global_attributes), attributes)):
        misread = [name for name in _misread_by_cf(layout) if name in variables]
        if misread and _has_most({entry.name for entry in layout.global_entries}, attributes):
            warn(warning("conversion-loss", "data", _use_read_advice(layout, misread)))
            return


def _misread_by_cf(layout: Layout) -> list[str]:
    return [layout.short_names[variable.field] for variable in layout.fields if _is_misread_by_cf(variable)]


def _has_most(names: set[str], attributes: Collection[Hashable]) -> bool:
    return 2 * len(names.intersection(attributes)) > len(names)


def _use_read_advice(layout: Layout, misread: list[str]) -> str:
    stored = f"which stores {', '.join(misread)} otherwise than CF would have it"
    return f"is from a {layout.id} file, {stored}. Use eoscribe.read."


def refuse_other_mission(layout: Layout, attributes: Mapping[str, Stored]) -> None:
    """Refuse data from a file that has this product's header, and says in it that it is something else."""
    contents = with_declared_names(Contents(attributes=dict(attributes)), layout)
    names = {entry.name for entry in layout.global_entries}
    if not _has_most(names, contents.attributes):
        return
    if refusal := check_identity(contents, layout).refusal:
        raise ProductError(layout.cls.__name__, "built", [error("unknown-product", "data", refusal)])


def _is_misread_by_cf(variable: Variable) -> bool:
    codec = variable.codec
    if isinstance(codec, Epoch):
        return type(codec) is not Epoch or not has_origin(codec.units)
    return variable.ignores_scale_factor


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
    plans = plans_with(layout, (origin or NO_ORIGIN).packings)
    epochs = epochs_of_bounds(layout, extras or Extras(), origin or NO_ORIGIN)
    for name, array in arrays.items():
        variable = known.get(name)
        if variable is None and name not in ignorable and LABEL not in name:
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
    problems += [
        error("variable-missing", short[v.field], "is required.") for v in layout.fields if v.required and v not in seen
    ]
    if problems:
        raise ProductError(layout.cls.__name__, "built", problems)
    return layout.build(header, origin, extras=extras or Extras(), **fields)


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
