"""Checks of values: ranges, time order, rules, and a file's derived values and name against its data."""

from collections.abc import Iterable, Iterator

import attrs
import numpy as np

from eoscribe.checks.plausibility import check_plausibility
from eoscribe.codecs.codec import mismatches
from eoscribe.codecs.numbers import Whole
from eoscribe.codecs.range_policy import FieldCheck
from eoscribe.common.arrays import first_index, is_outside, missing
from eoscribe.common.errors import UnderivableError
from eoscribe.common.findings import Finding, Severity, error, warning
from eoscribe.common.messages import contrasted, counted, plain
from eoscribe.contents.attribute_values import Stored
from eoscribe.contents.contents import Contents
from eoscribe.encoding.encode import Encoded
from eoscribe.rewrite.changes import rewrite_warnings
from eoscribe.rewrite.origin import origin_of, plans_for
from eoscribe.schema.header import SLACK, Entry, Role
from eoscribe.schema.product import Product, dimension_sizes, layout_of, missing_header_fields
from eoscribe.schema.rules import Rule
from eoscribe.schema.variables import Variable
from eoscribe.stored.coverage import track_times
from eoscribe.stored.decode import stored_item
from eoscribe.stored.decode_variables import decode_variable
from eoscribe.stored.view import fill_header_defaults, view_with_defaults


def all_findings(encoded: Encoded) -> list[Finding]:
    """Return what encoding a product found, and what the checks find that a plain write does not run."""
    if encoded.view is None:
        return encoded.findings
    unchecked = [rule for rule in layout_of(encoded.view).rules if not rule.stops_write]
    return encoded.findings + _check_product(encoded.view, unchecked)


def check_block(view: Product, first_row: int) -> list[Finding]:
    """Return what is wrong with a block of rows, whatever the other rows of its product turn out to be."""
    layout = layout_of(view)
    fill_header_defaults(view, renew=True)
    findings = rewrite_warnings(origin_of(view), layout, None)
    for finding in _run(_checks_of_rows(view, layout.rules)):
        if finding.index:  # a verdict on the product as a whole has none
            where = f" The block starts at row {first_row}." if first_row else ""
            findings.append(attrs.evolve(finding, message=finding.message + where))
    return findings


def check_file(product: Product, contents: Contents, name: str) -> list[Finding]:
    """Check a product against the file that it was just read from."""
    layout = layout_of(product)
    view = view_with_defaults(product)
    sizes = dimension_sizes(product)
    present = [plan.variable for plan in plans_for(product).values() if plan.variable.name in contents.variables]
    checks = [_values(view, variable, contents, sizes) for variable in present]
    checks += [_given_item(product, entry) for entry in layout.header_fields]
    if absent := missing_header_fields(product):
        unknown = [entry for entry in absent if entry.item.role is Role.IMPLIED]
        return _run(checks) + [error("attribute-missing", e.location, "cannot be told from the file.") for e in unknown]
    for entry in layout.entries:
        stored = stored_item(entry, contents)
        if entry.derived and stored is not None:
            checks.append(_derived_item(view, entry, stored))
    checks.append(layout.filename.check(name, view))
    return _run(checks) + _check_product(view, layout.rules)


def _check_product(view: Product, rules: Iterable[Rule]) -> list[Finding]:
    """Check that a product has data, that it is in time order, that it obeys the rules, and that it is plausible."""
    findings = _run([*_checks_of_rows(view, rules), check_plausibility(view)])
    for variable in layout_of(view).fields:
        if variable.required and missing(getattr(view, variable.field)).all():
            findings.append(warning("no-data", variable.field, "every value is missing."))
    return findings


def _run(checks: Iterable[Iterator[Finding]]) -> list[Finding]:
    """Gather the findings of checks, each a generator that has not started.

    One that needs a value which cannot be derived reports that, once, and the others go on.
    """
    findings: list[Finding] = []
    for check in checks:
        try:
            with np.errstate(all="ignore"):
                findings += check
        except UnderivableError as failure:
            if failure.finding not in findings:
                findings.append(failure.finding)
    return findings


def _checks_of_rows(view: Product, rules: Iterable[Rule]) -> list[Iterator[Finding]]:
    orders = [_time_order(view, track) for track in layout_of(view).tracks]
    return [*orders, *(_rule(view, rule) for rule in rules), _impossible_positions(view)]


def _impossible_positions(view: Product) -> Iterator[Finding]:
    """Warn of positions that are not on the Earth, apart from those that their own valid range reports."""
    layout = layout_of(view)
    for field, limit in zip(layout.position or (), (90, 360), strict=False):
        values = getattr(view, field)
        if values is None:
            continue
        is_impossible = is_outside(values, -limit, limit)
        if not is_impossible.any():
            continue
        is_impossible &= ~missing(values)
        if variable := layout.by_field.get(field):
            codec = plans_for(view)[variable.name].variable.codec
            if codec.valid_text:
                is_impossible &= ~codec.outside(values)
        check = FieldCheck(field, values)
        check.warn("implausible", is_impossible, f"not on the Earth, outside -{limit} to {limit} degrees")
        yield from check.findings


def _rule(view: Product, rule: Rule) -> Iterator[Finding]:
    if finding := rule.check(view):
        yield finding


def _time_order(view: Product, dimension: str) -> Iterator[Finding]:
    times = track_times(view, dimension)
    backwards = times < np.fmax.accumulate(times)
    if backwards.any():
        count = int(backwards.sum())
        index = first_index(backwards)
        message = f"{counted(count, 'row')} earlier than a row before; first at {list(index)} is {plain(times[index])}."
        field = layout_of(view).tracks[dimension]
        yield Finding(Severity.WARNING, "time-order", field, message, count=count, index=index)


def _values(view: Product, variable: Variable, contents: Contents, sizes: dict[str, int]) -> Iterator[Finding]:
    """Check a variable's range, and compare it with what it is derived from."""
    codec = variable.codec
    try:
        if variable.given:
            values = getattr(view, variable.field)
        else:
            values = decode_variable(layout_of(view), variable, contents.variables[variable.name])
    except ValueError as reason:
        yield error("unstorable", variable.name, f"{reason}.")
        return
    check = FieldCheck(variable.field, values, can_fill=False)
    if values.dtype.kind == "f":
        check.unstorable(np.isinf(np.asarray(values)), "infinite")
    if values.dtype.kind == "f" and isinstance(codec, Whole):
        check.unstorable(np.ma.filled(values % 1 > 0, False), "not whole, in an integer field")
    if codec.valid_text and values.size:
        check.warn("out-of-range", codec.outside(values), f"outside {codec.valid_text}")
    expected = variable.value(view) if variable.derive else None
    if expected is not None and values.shape != variable.shape(sizes):
        check.findings.append(error("shape", variable.name, f"has shape {values.shape}, unlike the others."))
    elif expected is not None:
        check.mismatch(mismatches(codec, values, expected, SLACK))
    yield from check.findings


def _given_item(product: Product, entry: Entry) -> Iterator[Finding]:
    """Check a header field as the writer would."""
    value = entry.value(product)
    if value is None:
        return
    inherited = origin_of(product).out_of_range.get(entry.location)
    check = FieldCheck(f":{entry.name}", value, inherited=inherited, can_fill=False)
    entry.codec.encode(value, check)
    yield from check.findings


def _derived_item(view: Product, entry: Entry, stored: Stored) -> Iterator[Finding]:
    """Compare a stored header item with what the data gives."""
    try:
        found = entry.codec.decode(stored)
    except ValueError:
        return  # the structure check has said so
    if not entry.agrees(found, view):
        message = "is {}, but the product gives {}.".format(*contrasted(found, entry.value(view)))
        yield Finding(entry.deriving_item.severity, "derived-mismatch", f":{entry.name}", message, value=plain(found))
