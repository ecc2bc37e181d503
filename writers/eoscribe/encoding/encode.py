"""Encoding: one pass that checks a product and packs it into the contents of a file."""

import contextlib
from collections.abc import Mapping
from functools import partial
from typing import Any

import attrs

from eoscribe.codecs.range_policy import FieldCheck, OutOfRange, check_policy
from eoscribe.common.arrays import Array, broadcast
from eoscribe.common.errors import UnderivableError
from eoscribe.common.findings import Finding, error, errors_in, warning, with_outcome
from eoscribe.contents.contents import Contents
from eoscribe.contents.variables import FilledOnDemand, StoredVariable
from eoscribe.encoding.extras import ExtrasEncoder, sized
from eoscribe.rewrite.changes import rewrite_warnings
from eoscribe.rewrite.derived_header import kept_value
from eoscribe.rewrite.origin import origin_of, plans_for
from eoscribe.rewrite.own_attributes import keep_as_in_source
from eoscribe.rewrite.own_name import name_of
from eoscribe.schema.header import Entry, Role
from eoscribe.schema.product import Product, check_shapes, layout_of, missing_header_fields
from eoscribe.schema.variables import Variable
from eoscribe.stored.extra_ranges import stale_time_coverage
from eoscribe.stored.outline import Outline
from eoscribe.stored.parts import values_at
from eoscribe.stored.plan import VariablePlan, constants_of
from eoscribe.stored.view import fill_header_defaults, part_of, show_as_stored, stored_view


@attrs.frozen
class Encoded:
    """What to write and under which name. It is complete only if no finding is an error."""

    contents: Contents
    name: str
    findings: list[Finding]
    view: Product | None


def encode(product: Product | Outline, out_of_range: OutOfRange = "error") -> Encoded:
    """Check and pack a product, or what is not yet packed of an outline. What is wrong is in the findings."""
    if isinstance(product, Outline):
        return _Encoder(product.view(), check_policy(out_of_range)).run(product.stored)
    return _Encoder(product, check_policy(out_of_range)).run({})


def encode_block(block: Product, out_of_range: OutOfRange, first_rows: Mapping[str, int]) -> Encoded:
    """Check and pack the fields of some rows, which start at `first_rows` of a file. The header is only checked."""
    return _Encoder(block, out_of_range, first_rows).run_on_block()


def encode_missing(plan: VariablePlan) -> tuple[Array, list[Finding]]:
    """Return how one missing value of a variable is stored, and the findings if it cannot be."""
    blank = plan.variable.codec.blank((1,))
    check = FieldCheck(plan.variable.field, blank)
    return plan.pack(blank, check)[0, ...], check.findings


def encode_name(product: Product) -> tuple[str, list[Finding]]:
    """Return a product's name, or the reasons why it has none. Only the variables that the name needs are packed."""
    return _Encoder(product, "keep").run_for_name()


class _Encoder:
    def __init__(self, product: Product, policy: OutOfRange, first_rows: Mapping[str, int] | None = None) -> None:
        self.first_rows = first_rows
        self.layout = layout_of(product)
        self.plans = plans_for(product)
        self.constants = constants_of(self.layout)
        self.product = product
        self.origin = origin_of(product)
        self.policy = policy
        self.sizes, self.findings = check_shapes(product)
        self.view = stored_view(product)
        self.contents = Contents(storage=self.origin.storage)
        self.extras = ExtrasEncoder(self.view, self.contents, self.findings)

    def run(self, packed: Mapping[str, StoredVariable]) -> Encoded:
        if not self._given_variables(packed):
            # Nothing can be derived, but the header's own faults still belong in the one report.
            self._given_entries()
            return Encoded(self.contents, "", self.findings, None)

        fill_header_defaults(self.view, renew=True)
        for variable in self.layout.variables:
            if variable.derive:
                self._attempt(self._variable, variable)
        held = self.contents.variables
        self.contents.variables = {v.name: held[v.name] for v in self.layout.variables if v.name in held}
        self.contents.dimensions = {
            name: size for stored in self.contents.variables.values() for name, size in sized(stored)
        }
        for entry in self.layout.entries:
            self._attempt(self._entry, entry)
        name = self._attempt(self._name) or ""
        for rule in self.layout.rules:
            finding = self._attempt(rule.check, self.view) if rule.stops_write else None
            if finding:
                self.findings.append(finding)
        self.extras.add_all()
        self.findings += stale_time_coverage(self.view)
        self.findings += rewrite_warnings(self.origin, self.layout, self.contents)
        if not errors_in(self.findings):
            self.findings += self.layout.container.check_contents(self.contents, self.layout)
        return Encoded(self.contents, name, self.findings, self.view)

    def run_on_block(self) -> Encoded:
        if self._given_variables({}):
            for variable in self.layout.fields:
                if variable.derive:
                    self._adjusted_on_block(variable)
        self._given_entries()
        is_whole = not errors_in(self.findings)
        return Encoded(self.contents, "", self.findings, self.view if is_whole else None)

    def run_for_name(self) -> tuple[str, list[Finding]]:
        if not self.findings and not missing_header_fields(self.product):
            for variable in self.layout.variables:
                if not variable.derive and getattr(self.product, variable.field) is not None:
                    show_as_stored(self.view, variable.field, partial(self._packed_on_demand, variable))
            fill_header_defaults(self.view, renew=True)
            name = self._attempt(self._name)
            if name and not any(finding.location == "file name" for finding in errors_in(self.findings)):
                return name, []
        return "", errors_in(encode(self.product, "keep").findings)

    def _packed_on_demand(self, variable: Variable, index: Any) -> Array:
        self._variable(variable)  # from now on the view shows it as stored
        return part_of(self.view, variable.field, index)

    def _adjusted_on_block(self, variable: Variable) -> None:
        with contextlib.suppress(UnderivableError):  # the whole may have what these rows lack
            self._variable(variable)

    def _given_variables(self, packed: Mapping[str, StoredVariable]) -> bool:
        """Pack the fields that nothing is derived for. Return whether the product is whole enough to derive from."""
        wrong_shapes = {finding.location for finding in self.findings}
        for variable in self.layout.fields:
            if stored := packed.get(variable.name):
                attributes = self.plans[variable.name].attributes(stored.part(()))  # a part does not keep its numbers
                self.contents.variables[variable.name] = stored.relabelled(stored.dimensions, attributes)
                show_as_stored(self.view, variable.field, partial(values_at, self.layout, variable, stored))
            elif not variable.derive and variable.field not in wrong_shapes:
                self._variable(variable)
        self.findings += self.origin.refusals()
        absent = missing_header_fields(self.product)
        self.findings += [error("attribute-missing", entry.location, "is required.") for entry in absent]
        return not wrong_shapes and not absent

    def _given_entries(self) -> None:
        for entry in self.layout.header_fields:
            if entry.value(self.view) is not None:
                self._entry(entry)

    def _attempt(self, step: Any, *arguments: Any) -> Any:
        """Run a step that derives a value. If the data does not give one, note why and return None."""
        try:
            return step(*arguments)
        except UnderivableError as failure:
            if failure.finding not in self.findings:
                self.findings.append(failure.finding)
            return None

    def _field_check(self, location: str, values: Any, *, can_fill: bool) -> FieldCheck:
        inherited = self.origin.out_of_range.get(location)
        return FieldCheck(location, values, self.policy, inherited, can_fill, self.findings)

    def _variable(self, variable: Variable) -> None:
        """Check and pack one variable, and let the view show it as stored."""
        values = variable.value(self.view) if variable.derive else getattr(self.product, variable.field)
        if values is None:
            return
        plan = self.plans[variable.name]
        codec = plan.variable.codec
        if values.shape != variable.shape(self.sizes):  # only a derived variable gets here
            values = codec.convert(broadcast(values, variable.shape(self.sizes)))

        findings_before = len(self.findings)
        unfilled = codec.encode_unfilled(values) if self.layout.container.settings.saves_in_chunks else None
        if unfilled:
            numbers, fill = unfilled
            stored: StoredVariable = FilledOnDemand(plan.dimensions, numbers, {}, fill)
        else:
            check = self._field_check(variable.field, values, can_fill=True)
            if self.first_rows:
                check.corner = tuple(self.first_rows.get(dimension.name, 0) for dimension in variable.dimensions)
            stored = StoredVariable(plan.dimensions, plan.pack(values, check))
            numbers = stored.data.view(codec.dtype) if plan.signed else stored.data
        stored.attributes = plan.attributes(stored)
        if plan.is_fixed and not plan.packing and variable.name not in self.product.extras.variable_attributes:
            self.contents.as_declared.add(variable.name)
        self.contents.variables[variable.name] = stored
        is_clean = len(self.findings) == findings_before

        def unpack(index: Any) -> Array:
            return codec.as_stored(values[index], numbers[index]) if is_clean else codec.decode(numbers[index])

        show_as_stored(self.view, variable.field, unpack)

    def _entry(self, entry: Entry) -> None:
        """Check and store one header value."""
        if keep_as_in_source(entry, self.view, self.sizes, self.contents):
            return
        if entry in self.constants and not self.origin.header_changes:
            self.contents.attributes[entry.name] = self.constants[entry]
            return
        item = entry.item
        value = entry.value(self.view)
        if value is None and (item.optional or item.role is Role.IMPLIED):
            return
        if value is None and self.extras.is_undecoded(entry.name):
            in_source = self.product.extras.attributes[entry.name]
            self.contents.attributes[entry.name] = self.extras.stored(entry.name, in_source)
            finding = warning("attribute-value", entry.location, "has no meaning.")
            self.findings.append(with_outcome(finding, "Kept, as in the source file."))
            return
        check = self._field_check(entry.location, value, can_fill=False)
        if entry.derived and (self.origin.out_of_range or self.origin.undecoded):  # it may repeat a kept odd value
            check.policy = "keep"
        stored = entry.codec.encode(value, check)
        kept = kept_value(entry, stored, self.origin, self.sizes) if self.origin.header_changes else None
        if kept is not None:
            stored = kept
        if item.role is Role.IMPLIED:
            self.contents.implied[item.field] = value
        elif item.on:
            for name in self.contents.variables.keys() & item.on:
                self.contents.variables[name].attributes[entry.name] = stored
                self.contents.as_declared.discard(name)
        else:
            self.contents.attributes[entry.name] = stored

    def _name(self) -> str:
        name, findings = name_of(self.view)
        self.findings += findings
        return name
