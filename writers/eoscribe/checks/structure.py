"""Checks of structure: a file's dimensions, variables and attributes against its declaration."""

from collections.abc import Iterator

from eoscribe.codecs.cf_attributes import APPLIED_ATTRIBUTES, is_unapplied_meaning
from eoscribe.codecs.time_units import has_origin, parse_time_units
from eoscribe.common.findings import Finding, Severity, error, warning
from eoscribe.common.messages import contrasted, plain, quoted
from eoscribe.common.units import is_spelling_of
from eoscribe.contents.attribute_values import Stored, same_values, type_name
from eoscribe.contents.contents import Contents
from eoscribe.contents.variables import StoredVariable
from eoscribe.rewrite.origin import SYNTHETIC_MARK
from eoscribe.schema.format_settings import FormatSettings
from eoscribe.schema.header import Entry, Role
from eoscribe.schema.product import Layout
from eoscribe.schema.variables import Variable
from eoscribe.stored.decode import missing_variable, stored_item
from eoscribe.stored.plan import plans_of

_NEUTRAL_VALUES = {"scale_factor": 1, "add_offset": 0}


def check_structure(contents: Contents, layout: Layout) -> Iterator[Finding]:
    """Yield each way in which a file's structure departs from the declaration."""
    yield from contents.findings
    yield from _check_dimensions(contents, layout)
    yield from _check_variables(contents, layout)
    yield from _check_header(contents, layout)


def _check_dimensions(contents: Contents, layout: Layout) -> Iterator[Finding]:
    present = [variable for variable in layout.variables if variable.name in contents.variables]
    for dimension in dict.fromkeys(d for variable in present for d in variable.stored_dimensions):
        size = contents.dimensions.get(dimension.name)
        if size is None or not dimension.allows(size):
            found = "is absent" if size is None else f"has size {size}"
            yield error("shape", dimension.name, f"the dimension {found}; expected {dimension.sizes_text}.")


def _check_variables(contents: Contents, layout: Layout) -> Iterator[Finding]:
    for variable in layout.variables:
        if variable.name in contents.variables:
            yield from _check_variable(variable, contents.variables[variable.name], layout)
        elif not variable.optional:
            yield missing_variable(variable)
    declared = {variable.name for variable in layout.variables}
    for name in contents.variables:
        if name not in declared:
            yield warning("variable-unknown", name, "is not in the specification.")


def _check_header(contents: Contents, layout: Layout) -> Iterator[Finding]:
    entries = {entry.name: entry for entry in layout.entries if entry.item.role is not Role.IMPLIED}
    for entry in entries.values():
        yield from _check_entry(entry, stored_item(entry, contents))
    settings = layout.container.settings
    for name, value in contents.attributes.items():
        is_expected = name.rpartition("@")[2] in settings.optional or settings.is_metadata(name)
        is_synthetic_mark = isinstance(value, str) and value.startswith(SYNTHETIC_MARK)
        if name not in entries and not is_expected and not is_synthetic_mark:
            yield warning("attribute-unknown", f":{name}", "is not in the specification.")


def _check_variable(variable: Variable, stored: StoredVariable, layout: Layout) -> Iterator[Finding]:
    settings = layout.container.settings
    found = type_name(stored.dtype)
    expected = type_name(variable.stored_dtype)
    if found != expected:
        yield error("variable-type", variable.name, f"is {found}; expected {expected}.")
    dimensions = tuple(dimension.name for dimension in variable.stored_dimensions)
    if stored.dimensions != dimensions:
        message = f"has dimensions ({', '.join(stored.dimensions)}); expected ({', '.join(dimensions)})."
        yield error("shape", variable.name, message)
    plan = plans_of(layout)[variable.name]
    declared = plan.attributes(stored)
    packing = plan.packing_in(stored)
    if found == expected and packing is None:
        from_header = [entry.name for entry in layout.entries if variable.name in entry.item.on]
        yield from _check_undeclared_packing(variable.name, stored, [*declared, *from_header])
    own_packing = packing.attributes if packing else {}
    for name, ours in declared.items():
        location = f"{variable.name}:{name}"
        theirs = stored.attributes.get(name)
        is_our_addition = name in plan.own and name not in plan.stated and name not in _NEUTRAL_VALUES
        may_vary_by_file = settings.keeps_storage and (name not in APPLIED_ATTRIBUTES or name in own_packing)
        is_lenient = name in settings.advisory or is_our_addition or may_vary_by_file
        severity = Severity.WARNING if is_lenient else Severity.ERROR
        if theirs is None and name in settings.optional:
            continue
        if theirs is None:
            if name in _NEUTRAL_VALUES and ours == _NEUTRAL_VALUES[name]:
                severity = Severity.WARNING
            yield Finding(severity, "attribute-missing", location, "is absent.")
        elif may_vary_by_file and not _says_what_numbers_mean(name):
            continue
        elif type_name(theirs) != type_name(ours):
            yield Finding(severity, "attribute-type", location, f"is {type_name(theirs)}; expected {type_name(ours)}.")
        elif not _means_the_same(name, theirs, ours, settings):
            if name.lower().replace("_", "") == "longname":
                severity = Severity.WARNING
            message = "is {}; expected {}.".format(*contrasted(theirs, ours))
            yield Finding(severity, "attribute-value", location, message)


def _says_what_numbers_mean(attribute: str) -> bool:
    """Return whether an attribute gives the numbers a meaning that reading does not apply, unlike a scale."""
    return attribute == "standard_name" or is_unapplied_meaning(attribute)


def _check_undeclared_packing(name: str, stored: StoredVariable, declared: list[str]) -> Iterator[Finding]:
    """Report an attribute that the product does not have, and that makes readers change every value."""
    for key, neutral in (_NEUTRAL_VALUES | {"_Unsigned": "false"}).items():
        value = stored.attributes.get(key)
        if value is not None and key not in declared and plain(value) != neutral:
            message = f"is {quoted(value)}, which changes every value. The specification has no such attribute here."
            yield error("attribute-value", f"{name}:{key}", message)


def _means_the_same(name: str, theirs: Stored, ours: Stored, settings: FormatSettings) -> bool:
    if name == "flag_meanings" and isinstance(theirs, str):
        return [settings.synonyms.get(word, word) for word in theirs.split()] == str(ours).split()
    if name in ("units", "unit") and isinstance(theirs, str) and theirs != ours:
        return _is_same_unit(theirs, str(ours))
    return name in settings.free_text or same_values(theirs, ours)


def _is_same_unit(theirs: str, ours: str) -> bool:
    if not has_origin(ours):
        return is_spelling_of(theirs or "1", ours)
    try:
        return parse_time_units(theirs) == parse_time_units(ours)
    except ValueError:
        return False


def _check_entry(entry: Entry, stored: Stored | None) -> Iterator[Finding]:
    location = f":{entry.name}"
    if stored is None:
        if not entry.item.optional:
            severity = Severity.WARNING if entry.item.on else Severity.ERROR
            yield Finding(severity, "attribute-missing", location, "is absent.")
    elif type_name(stored) != type_name(entry.codec.dtype):
        yield error("attribute-type", location, f"is {type_name(stored)}; expected {type_name(entry.codec.dtype)}.")
    else:
        try:
            value = entry.codec.decode(stored)
        except ValueError as reason:
            yield error("attribute-value", location, f"{reason}.")
        else:
            if value is None and entry.item.required and not entry.derived:
                yield error("attribute-value", location, "has no value.")
