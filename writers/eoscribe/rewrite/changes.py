"""What a rewrite changes: the one comparison of a source file with the file that its product gives.

It is made when the file is read, so that whatever the user changes afterwards does not count.
"""

from collections.abc import Collection, Iterable, Iterator
from functools import partial
from typing import Any

import attrs
import numpy as np

from eoscribe.codecs.codec import mismatches
from eoscribe.codecs.range_policy import FieldCheck
from eoscribe.common.arrays import broadcast, first_index
from eoscribe.common.findings import Finding, Severity, warning
from eoscribe.common.messages import contrasted, counted, quoted
from eoscribe.contents.attribute_values import Stored, type_name
from eoscribe.contents.contents import Change, Contents
from eoscribe.contents.variables import StoredVariable
from eoscribe.rewrite.attempts import attempt
from eoscribe.rewrite.derived_header import offer_derived_values, stored_form
from eoscribe.rewrite.origin import Granule, HeaderChange, Origin, origin_of, with_origin
from eoscribe.rewrite.own_attributes import absent_items, empty_absent_fields
from eoscribe.rewrite.own_name import empty_unnamed_fields, part_values, source_name
from eoscribe.schema.header import SLACK, Entry, Role, always_agrees
from eoscribe.schema.product import Layout, Product, dimension_sizes, field_shapes, layout_of, missing_header_fields
from eoscribe.schema.state import ViewValues
from eoscribe.schema.variables import Variable
from eoscribe.stored.decode import other_units, stored_item
from eoscribe.stored.decode_variables import decode_variable
from eoscribe.stored.outline import Outline
from eoscribe.stored.own_packing import is_same_or_absent
from eoscribe.stored.plan import plans_of
from eoscribe.stored.view import new_view, view_with_defaults

_WIDTH = 200  # characters of a value that are quoted
_NOTHING = "nothing"


def remember_source(product: Product, contents: Contents, other_identity: str | None) -> None:
    """Let a product that was just decoded from these contents know what a rewrite has to keep, tell or refuse."""
    _remember_granule(product, contents)
    with np.errstate(all="ignore"):
        view = _view_if_possible(product)
        changes = list(_variable_changes(product, contents, view))
        header_changes = dict(_header_changes(product, contents, view, layout_of(product).entries))
    with_origin(product, _origin_with(product, contents, other_identity, changes, header_changes))
    offer_derived_values(product, contents)


def remember_structure(
    outline: Outline, contents: Contents, other_identity: str | None, *, all_rows: bool = False
) -> None:
    """Like `remember_source`, for an outline. What is derived from the data is compared only if it is always kept.

    A granule that keeps its own attributes also has those compared that follow from a list of times, which is small.
    If `all_rows` will be read, they may be joined again, so each item that a rewrite may keep is compared.
    """
    product = outline.view()
    _remember_granule(product, contents)
    outline.header = product.header
    view = _view_if_possible(product)
    layout = outline.layout
    times = [each.field for each in layout.fields if each.codec.is_time and len(each.dimensions) <= 1]
    readable = times if layout.container.settings.keeps_storage else []
    view_without_data = None if view is None else _without_data(view, readable)
    header_changes = {}
    with np.errstate(all="ignore"):
        for entry in layout.entries:
            kept = entry.deriving_item.kept
            may_read = kept == "always" or (all_rows and kept is not None)
            for name, change in _header_changes(product, contents, view if may_read else view_without_data, [entry]):
                needs_data = entry.derived and change.new is None
                if may_read or not needs_data:
                    header_changes[name] = change
    changes = list(_variable_changes(product, contents, None))
    outline.origin = _origin_with(product, contents, other_identity, changes, header_changes)


def _remember_granule(product: Product, contents: Contents) -> None:
    """Rid a product that was declared from a sample of that sample's defaults, and note what its own file has."""
    layout = layout_of(product)
    if not layout.container.settings.keeps_storage:
        return
    absent = absent_items(layout, contents)
    empty_absent_fields(product.header, absent)
    empty_unnamed_fields(product)
    granule = Granule(
        absent_items=[entry.name for entry in absent],
        name=source_name(product),
        name_parts=part_values(attempt(view_with_defaults, product) or product),
    )
    with_origin(product, attrs.evolve(origin_of(product), granule=granule))


def _view_if_possible(product: Product) -> Product | None:
    return None if missing_header_fields(product) else attempt(view_with_defaults, product)


def _without_data(view: Product, readable: Collection[str]) -> Product:
    """Return a view with the same header and shapes, in which a field that is not `readable` raises LookupError."""

    def value(field: str) -> Any:
        if field not in readable:
            raise LookupError
        return getattr(view, field)

    values = ViewValues(value, partial(field_shapes, view))
    return new_view(type(view), view.header, view.extras, origin_of(view), values)


def _origin_with(
    product: Product,
    contents: Contents,
    other_identity: str | None,
    changes: list[Change],
    header_changes: dict[str, HeaderChange],
) -> Origin:
    all_changes = [*contents.changes, *changes, *_extra_changes(product)]
    return attrs.evolve(
        origin_of(product),
        sizes=dimension_sizes(product),
        changes=tuple(dict.fromkeys(all_changes)),
        header_changes=header_changes,
        other_units=other_units(contents, layout_of(product)),
        other_identity=other_identity,
    )


def rewrite_warnings(origin: Origin, layout: Layout, result: Contents | None) -> list[Finding]:
    """Warn of all that a file does not keep of its product's source. The header is compared if there is a `result`."""
    warnings = [attrs.evolve(finding, severity=Severity.WARNING) for finding in origin.unread]
    changes = list(origin.changes)
    if result and origin.header_changes:
        changes += _changed_items(origin, layout, result)
    if changes:
        message = f"{counted(len(changes), 'thing')} not kept as in the source: {'; '.join(map(str, changes))}."
        warnings.append(warning("rewrite-change", "file", message))
    return warnings


def _changed_items(origin: Origin, layout: Layout, result: Contents) -> Iterator[Change]:
    for entry in layout.entries:
        change = origin.header_changes.get(entry.name)
        if change is None:
            continue
        new = stored_item(entry, result)
        is_edited = not entry.derived and change.new is not None and not is_same_or_absent(new, change.new)
        if not is_edited and not is_same_or_absent(new, change.old):
            yield _change(change.location, change.old, new)


def _header_changes(
    product: Product, contents: Contents, view: Product | None, entries: Iterable[Entry]
) -> Iterator[tuple[str, HeaderChange]]:
    for entry in entries:
        item = entry.item
        is_exempt = item.creation or item.agrees is always_agrees  # such as the version of a library
        if is_exempt or item.role is Role.IMPLIED:
            continue
        old = stored_item(entry, contents)
        if old is None:
            continue
        new = None if entry.derived and view is None else attempt(stored_form, entry, view or product)
        if not is_same_or_absent(old, new):
            location = f"{item.on[0] if item.on else ''}:{entry.name}"
            can_keep = bool(view and attempt(_can_keep, entry, old, view))
            yield entry.name, HeaderChange(contents.file_names.get(location, location), old, new, can_keep)


def _can_keep(entry: Entry, old: Stored, view: Product) -> bool:
    """Return whether a derived item is declared as kept, and the source's value is one to keep."""
    item = entry.deriving_item
    if not item.kept or type_name(old) != type_name(entry.codec.dtype):
        return False
    value = entry.codec.decode(old)
    if item.kept == "always":
        return True
    is_in_own_form = is_same_or_absent(old, entry.codec.encode(value, FieldCheck(entry.location, value, "keep")))
    return is_in_own_form and (item.severity is Severity.WARNING or entry.agrees(value, view))


def _variable_changes(product: Product, contents: Contents, view: Product | None) -> Iterator[Change]:
    layout = layout_of(product)
    for variable in layout.variables:
        stored = contents.variables.get(variable.name)
        if stored is None:
            continue
        name = contents.file_names.get(variable.name, variable.name)
        if variable.name not in contents.as_declared:
            yield from _form_changes(product, contents, variable, name, may_read=view is not None)
        if variable.derive and view:
            change = attempt(_derived_change, view, variable, stored, name)
            if change:
                yield change


def _form_changes(
    product: Product, contents: Contents, variable: Variable, name: str, *, may_read: bool
) -> Iterator[Change]:
    stored = contents.variables[variable.name]
    plan = plans_of(layout_of(product))[variable.name].with_packing(origin_of(product).packings.get(variable.name))
    old_type = type_name(stored.dtype)
    new_type = type_name(variable.stored_dtype)
    if old_type != new_type:
        yield Change(name, f"of type {old_type}", new_type)
    if stored.dimensions != plan.dimensions:
        yield Change(name, f"with dimensions ({', '.join(stored.dimensions)})", f"({', '.join(plan.dimensions)})")
    sample = stored if may_read else _stand_in_for(stored)
    for key, old, new in _attribute_changes(product, contents, variable, plan.attributes(sample)):
        yield _change(contents.file_names.get(f"{variable.name}:{key}", f"{name}:{key}"), old, new)


def _stand_in_for(stored: StoredVariable) -> StoredVariable:
    """Without the numbers, those that the variable's own fill marks are taken to be among them."""
    fill = np.asarray(stored.attributes.get("_FillValue", 0)).reshape(-1)
    is_number = fill.dtype.kind in "iuf" and fill.size
    return StoredVariable((), fill if is_number else np.zeros(1))


def _attribute_changes(
    product: Product, contents: Contents, variable: Variable, own: dict[str, Stored]
) -> Iterator[tuple[str, Stored | None, Stored | None]]:
    layout = layout_of(product)
    stored = contents.variables[variable.name]
    written: dict[str, Stored | None] = dict(own)
    written |= {entry.name: stored_item(entry, contents) for entry in layout.entries if variable.name in entry.item.on}
    kept = product.extras.variable_attributes.get(variable.name, {})
    for key, old in stored.attributes.items():
        if key not in kept and not is_same_or_absent(old, written.get(key)):
            yield key, old, written.get(key)
    for key, neutral in (("scale_factor", 1), ("add_offset", 0)):  # the only additions that change the numbers
        is_stated = key in stored.attributes or (
            key == "scale_factor" and is_same_or_absent(stored.attributes.get("scale"), written.get(key))
        )
        if not is_stated and not np.all(written.get(key, neutral) == neutral):
            yield key, None, written[key]


def _derived_change(view: Product, variable: Variable, stored: StoredVariable, name: str) -> Change | None:
    """Return how the values of a variable that the writer works out, in whole or in part, will change."""
    old = getattr(view, variable.field) if variable.given else decode_variable(layout_of(view), variable, stored)
    new = variable.value(view)
    if new is None:
        return Change(name, "with its values", _NOTHING)
    new = broadcast(new, old.shape)
    differs = mismatches(variable.codec, old, new, SLACK)
    if not differs.any():
        return None
    index = first_index(differs)
    others = int(differs.sum()) - 1
    more = f", and {counted(others, 'more value')} likewise" if others else ""
    return Change(name, f"at {list(index)} {quoted(old[index])}", f"{quoted(new[index])}{more}")


def _extra_changes(product: Product) -> Iterator[Change]:
    """Yield the extras that the product's format has to store in another type."""
    extras = product.extras
    in_own_type = layout_of(product).container.settings.in_own_type
    values = {f":{key}": value for key, value in extras.attributes.items()}
    for name, extra in extras.variables.items():
        if extra.dtype.kind in "iu" and in_own_type(np.zeros(1, extra.dtype)).dtype != extra.dtype:
            values[name] = extra.data
    owners = {name: extra.attributes for name, extra in extras.variables.items()} | extras.variable_attributes
    values |= {f"{name}:{key}": value for name, attributes in owners.items() for key, value in attributes.items()}
    for location, value in values.items():
        if isinstance(value, str):
            continue
        new_type = type_name(in_own_type(value))
        if new_type != type_name(value):
            yield Change(location, f"of type {type_name(value)}", new_type)


def _change(location: str, old: Stored | None, new: Stored | None) -> Change:
    if isinstance(old, str) and isinstance(new, str):
        return Change(location, *contrasted(old, new, _WIDTH))
    show_types = old is not None and new is not None and type_name(old) != type_name(new)

    def shown(value: Stored | None, absent: str) -> str:
        if value is None:
            return absent
        return f"{quoted(value, _WIDTH)} ({type_name(value)})" if show_types else quoted(value, _WIDTH)

    return Change(location, shown(old, "absent"), shown(new, _NOTHING))
