"""Decoding: the contents of a file to a product."""

import contextlib
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from eoscribe.codecs.cf_attributes import FLAG_ATTRIBUTES, PACKING_ATTRIBUTES, units_in
from eoscribe.codecs.epoch import packing_of
from eoscribe.codecs.header_values import DefaultText, HeaderCodec, Text
from eoscribe.codecs.range_policy import FieldCheck
from eoscribe.common.arrays import Array
from eoscribe.common.errors import ProductError, UnderivableError
from eoscribe.common.findings import Finding, error, warning
from eoscribe.common.messages import quoted
from eoscribe.common.units import same_unit
from eoscribe.contents.attribute_values import Stored, is_identical, same_values, type_name
from eoscribe.contents.contents import Contents, Extras
from eoscribe.contents.variables import loaded
from eoscribe.files.source import Source
from eoscribe.schema.header import Entry, Header, Item, ParsedFile, Role, given_items
from eoscribe.schema.origin import Origin
from eoscribe.schema.product import Layout, Product, layout_of, missing_header_fields, with_origin
from eoscribe.schema.variables import Variable
from eoscribe.stored.decode_variables import Decoding, run_decodings
from eoscribe.stored.plan import plans_of


def decode(contents: Contents, layout: Layout, source: Source, threads: int | None = None) -> Product:
    """Build the product from contents under the declared names. Raise ProductError if a variable will not do."""
    decodings = [
        Decoding(layout, variable, contents.variables[variable.name], as_declared=variable.name in contents.as_declared)
        for variable in layout.fields
        if variable.name in contents.variables
    ]
    run_decodings(decodings, threads)
    values: dict[str, Any] = {}
    findings = [missing_variable(v) for v in layout.fields if v.required and v.name not in contents.variables]
    for decoding in decodings:
        try:
            values[decoding.variable.field] = decoding.finish()
            contents.changes += decoding.merged_marks()
        except ValueError as reason:
            findings.append(error("unstorable", decoding.variable.name, f"{reason}."))
    if findings:
        raise ProductError(layout.cls.__name__, "read", findings)

    outside = _values_out_of_range([decoding.variable for decoding in decodings if not decoding.are_valid], values)
    product = build_product(contents, layout, source, values, values, outside)
    product.extras.variables = {name: loaded(extra) for name, extra in product.extras.variables.items()}
    mark_default_texts(product, product)
    return product


def build_product(
    contents: Contents,
    layout: Layout,
    source: Source,
    fields: Mapping[str, Any],
    values: Mapping[str, Array],
    outside: Mapping[str, Array],
) -> Product:
    """Return a product of these `fields`, with the file's header and extras. The extra variables are not read.

    A header field may be told from the `values`. Those that are `outside` their valid range are kept in a rewrite.
    """
    extras = _extras(contents, layout)
    found = header_values(layout, ParsedFile(contents, layout.filename.parse(source.name) or {}, values), extras)
    created = next((found.get(entry) for entry in layout.entries if entry.item.creation), None)
    meaningless = {f":{entry.name}": np.zeros(0) for entry in found if entry.name in extras.attributes}
    origin = Origin(
        path=source.path,
        file_names=(source.name,),
        gzipped=source.gzipped,
        compressed=contents.compressed,
        storage=contents.storage,
        created=created,
        out_of_range={**outside, **_items_out_of_range(found), **meaningless},
        unread=tuple(contents.unread),
    )
    return with_origin(layout.build(build_header(layout.header, found), extras=extras, **fields), origin)


def mark_default_texts(product: Product, with_values: Product) -> None:
    """Mark the header texts that equal their default, so that they follow later changes to the product."""
    if missing_header_fields(product):
        return
    for entry in layout_of(product).header_fields:
        default = entry.item.value
        if not (default and isinstance(entry.codec, Text) and (text := entry.value(product))):
            continue
        with contextlib.suppress(UnderivableError):
            if text == default(with_values):
                setattr(entry.holder(product.header), entry.item.field, DefaultText(text))


def other_units(contents: Contents, layout: Layout) -> dict[str, str]:
    """Return the unit of each field that a file has in another one than the model. Times are converted instead."""
    departing = contents.variables.keys() - contents.as_declared
    present = (v for v in layout.fields if v.name in departing and not v.codec.is_time)
    stated = ((variable, units_in(contents.variables[variable.name].attributes)) for variable in present)
    return {variable.field: units for variable, units in stated if units and not same_unit(units, variable.codec.units)}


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
        stored, packing = contents.variables.get(variable.name), packing_of(variable.codec)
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
            elif item.role is Role.IMPLIED and (value := _implied(item, parsed)) is not None:
                found[entry] = item.convert(value)
            elif item.optional:
                found[entry] = None
        except ValueError:
            if stored is not None:
                found[entry], extras.attributes[entry.name] = None, stored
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
        if held.size and (is_outside := variable.codec.outside(held)).any():
            outside[variable.field] = np.asarray(held)[is_outside]
    return outside


def _items_out_of_range(found: dict[Entry, Any]) -> dict[str, Array]:
    outside = {}
    for entry, value in found.items():
        check = FieldCheck(entry.location, value)
        if value is not None:
            entry.codec.encode(value, check)
        if any(finding.code == "out-of-range" for finding in check.findings):
            outside[entry.location] = np.asarray(check.values).reshape(-1)
    return outside


def _extras(contents: Contents, layout: Layout) -> Extras:
    """Return whatever a file has that its declaration does not."""
    declared = {variable.name: variable for variable in layout.variables}
    header = {entry.name for entry in layout.global_entries}
    extras = Extras({name: value for name, value in contents.attributes.items() if name not in header})
    for name, stored in contents.variables.items():
        if name not in declared:
            extras.variables[name] = stored
        if name not in declared or name in contents.as_declared:
            continue
        ours = plans_of(layout)[name].own
        known = {*ours, *PACKING_ATTRIBUTES, *(entry.name for entry in layout.entries if name in entry.item.on)}
        free = filter(layout.container.settings.keeps_attribute, ours.keys() & stored.attributes.keys())
        reworded = {key for key in free if not is_identical(stored.attributes[key], ours[key])}
        # Only the producer knows what its flags mean.
        flags = FLAG_ATTRIBUTES & ours.keys() & stored.attributes.keys()
        if not all(same_values(stored.attributes[key], ours[key]) for key in flags):
            reworded |= flags
        if theirs := {key: value for key, value in stored.attributes.items() if key not in known - reworded}:
            extras.variable_attributes[name] = theirs
    return extras
