"""Decoding: the contents of a file to a product's fields, header and extras."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from eoscribe.codecs.cf_attributes import APPLIED_ATTRIBUTES, FLAG_ATTRIBUTES, PACKING_ATTRIBUTES, units_in
from eoscribe.codecs.epoch import packing_of
from eoscribe.codecs.header_values import HeaderCodec
from eoscribe.common.arrays import Array
from eoscribe.common.errors import ProductError
from eoscribe.common.findings import Finding, error, warning
from eoscribe.common.messages import quoted
from eoscribe.common.units import same_unit
from eoscribe.contents.attribute_values import Stored, is_identical, same_values, type_name
from eoscribe.contents.contents import Contents, Extras
from eoscribe.schema.header import Entry, Header, Item, ParsedFile, Role, given_items
from eoscribe.schema.product import Layout
from eoscribe.schema.variables import Variable
from eoscribe.stored.decode_variables import Decoding, run_decodings
from eoscribe.stored.own_packing import OwnPacking
from eoscribe.stored.plan import plans_of, plans_with


class DecodedFields(NamedTuple):
    """The `values` of each field, and those among them that lie `outside` its valid range.

    `packings` has the variables that the file stores in a way of its own, by name.
    """

    values: dict[str, Array]
    outside: dict[str, Array]
    packings: dict[str, OwnPacking]


def decode_fields(contents: Contents, layout: Layout, threads: int | None = None) -> DecodedFields:
    """Decode contents that are under the declared names. Raise ProductError if a variable will not do."""
    decodings = [
        Decoding(layout, variable, contents.variables[variable.name], as_declared=variable.name in contents.as_declared)
        for variable in layout.fields
        if variable.name in contents.variables
    ]
    run_decodings(decodings, threads)
    values = {}
    findings = [missing_variable(v) for v in layout.fields if v.required and v.name not in contents.variables]
    for decoding in decodings:
        try:
            values[decoding.variable.field] = decoding.finish()
            contents.changes += decoding.fill_changes()
        except ValueError as reason:
            findings.append(error("unstorable", decoding.variable.name, f"{reason}."))
    if findings:
        raise ProductError(layout.cls.__name__, "read", findings)
    found = {decoding.variable.name: decoding.own_packing() for decoding in decodings}
    packings = {name: packing for name, packing in found.items() if packing}
    plans = plans_with(layout, packings)
    unchecked = [plans[decoding.variable.name].variable for decoding in decodings if not decoding.are_valid]
    return DecodedFields(values, _values_out_of_range(unchecked, values), packings)


def stated_packings(contents: Contents, layout: Layout) -> dict[str, OwnPacking]:
    """Return the packings that a file's attributes show to be its own. Only its numbers show which fill it uses."""
    packings = {}
    for name, plan in plans_of(layout).items():
        if name in contents.variables and name not in contents.as_declared:
            packing = plan.packing_in(contents.variables[name])
            if packing and packing.attributes:
                packings[name] = packing
    return packings


def other_units(contents: Contents, layout: Layout) -> dict[str, str]:
    """Return the unit of each field that a file has in another one than the model. Times are converted instead."""
    departing = contents.variables.keys() - contents.as_declared
    present = (v for v in layout.fields if v.name in departing and not v.codec.is_time)
    stated = ((variable, units_in(contents.variables[variable.name].attributes)) for variable in present)
    other = {}
    for variable, units in stated:
        if units and not same_unit(units, variable.codec.units):
            packing = plans_of(layout)[variable.name].packing_in(contents.variables[variable.name])
            is_own_epoch = packing is not None and "units" in packing.attributes
            if not is_own_epoch:
                other[variable.field] = units
    return other


def misleading_attributes(contents: Contents, layout: Layout) -> Iterator[Finding]:
    """Warn of the variables whose attributes, taken as they are, give other values than a user would expect."""
    for field, units in other_units(contents, layout).items():
        expected = quoted(layout.by_field[field].codec.units)
        yield warning(
            "attribute-value", field, f"is in {quoted(units)}; expected {expected}. The values are not converted."
        )
    for variable in layout.fields:
        if variable.name in contents.as_declared:
            continue
        stored = contents.variables.get(variable.name)
        packing = packing_of(variable.codec)
        if not stored or not packing or (packing.scale, packing.offset) == (1, 0):
            continue
        factors = {"scale_factor", "scale", "add_offset"}
        is_bare = type_name(stored.dtype) == packing.dtype.name and not factors & stored.attributes.keys()
        if is_bare and factors & plans_of(layout)[variable.name].stated.keys():
            message = "states no packing, unlike the specification. The values are the stored numbers as they are."
            yield warning("attribute-missing", variable.field, message)


def missing_variable(variable: Variable) -> Finding:
    return error("variable-missing", variable.name, "is absent.")


def stored_item(entry: Entry, contents: Contents) -> Stored | None:
    """Return what a file has for a header value, or None."""
    if not entry.item.on:
        return contents.attributes.get(entry.name)
    holders = (contents.variables[name].attributes for name in entry.item.on if name in contents.variables)
    return next((attributes[entry.name] for attributes in holders if entry.name in attributes), None)


def header_values(layout: Layout, parsed: ParsedFile, extras: Extras) -> dict[Entry, Any]:
    """Return what the file says for each header field, by its entry. Text with no meaning goes to the extras."""
    found: dict[Entry, Any] = {}
    for entry in layout.header_fields:
        item = entry.item
        stored = None if item.role is Role.IMPLIED else stored_item(entry, parsed.contents)
        try:
            if stored is not None:
                found[entry] = entry.codec.decode(stored)
                continue
            implied = _implied(item, parsed) if item.role is Role.IMPLIED else None
            if implied is not None or item.optional:
                found[entry] = item.convert(implied)
        except ValueError:
            if stored is not None:
                found[entry] = None
                extras.attributes[entry.name] = stored
    return found


def _implied(item: Item, parsed: ParsedFile) -> Any:
    if item.recover:
        return item.recover(parsed)
    return parsed.contents.implied.get(item.field, parsed.name.get(item.field))


def build_header(cls: type[Header], found: dict[Entry, Any], groups: tuple[Item, ...] = ()) -> Header:
    """Build a header, and the groups in it, from values by entry."""
    fields = {entry.item.field: value for entry, value in found.items() if entry.groups == groups}
    for item in given_items(cls):
        if not isinstance(item.codec, HeaderCodec):
            fields[item.field] = build_header(item.codec, found, (*groups, item))
        elif item.required:
            fields.setdefault(item.field, None)  # the reader lets it pass; the writer will not
    return cls(**fields)


def _values_out_of_range(variables: list[Variable], values: dict[str, Array]) -> dict[str, Array]:
    outside = {}
    for variable in variables:
        held = values[variable.field]
        if not held.size:
            continue
        is_outside = variable.codec.outside(held)
        if is_outside.any():
            outside[variable.field] = np.asarray(held)[is_outside]
    return outside


def extras_in(contents: Contents, layout: Layout) -> Extras:
    """Return whatever a file has that its declaration does not. The variables are not read."""
    plans = plans_of(layout)
    header = {entry.name for entry in layout.global_entries}
    extras = Extras({name: value for name, value in contents.attributes.items() if name not in header})
    for name, stored in contents.variables.items():
        if name not in plans:
            extras.variables[name] = stored
        elif name not in contents.as_declared:
            attributes = extra_attributes_of(layout, name, stored.attributes)
            if plans[name].packing_in(stored):  # which has those that a reader applies
                attributes = {key: value for key, value in attributes.items() if key not in APPLIED_ATTRIBUTES}
            if attributes:
                extras.variable_attributes[name] = attributes
    return extras


def extra_attributes_of(layout: Layout, name: str, theirs: dict[str, Stored]) -> dict[str, Stored]:
    """Return the attributes of a declared variable that are unknown, or that the producer has worded otherwise."""
    ours = plans_of(layout)[name].own
    known = {*ours, *PACKING_ATTRIBUTES, *(entry.name for entry in layout.entries if name in entry.item.on)}
    free = filter(layout.container.settings.keeps_attribute, ours.keys() & theirs.keys())
    reworded = {key for key in free if not is_identical(theirs[key], ours[key])}
    # Only the producer knows what its flags mean.
    flags = FLAG_ATTRIBUTES & ours.keys() & theirs.keys()
    if not all(same_values(theirs[key], ours[key]) for key in flags):
        reworded |= flags
    return {key: value for key, value in theirs.items() if key in reworded or key not in known}
