"""Adding to a file's contents what its product's source had beyond the specification."""

from typing import Any

import numpy as np

from eoscribe.codecs.cf_attributes import FLAG_ATTRIBUTES, PACKING_ATTRIBUTES
from eoscribe.codecs.range_policy import FieldCheck
from eoscribe.common.findings import Finding, error, warning
from eoscribe.common.messages import quoted, suggestion
from eoscribe.contents.attribute_values import Stored
from eoscribe.contents.contents import Contents
from eoscribe.contents.variables import StoredVariable
from eoscribe.rewrite.origin import origin_of, plans_for
from eoscribe.schema.header import TEXT
from eoscribe.schema.product import Product, layout_of
from eoscribe.schema.variables import Variable
from eoscribe.stored.extra_ranges import actual_range, covers
from eoscribe.stored.plan import plans_of


class ExtrasEncoder:
    """Adds the extras of a stored view to `contents`, and what is wrong with them to `findings`."""

    def __init__(self, view: Product, contents: Contents, findings: list[Finding]) -> None:
        self.view = view
        self.contents = contents
        self.findings = findings
        self.layout = layout_of(view)

    def is_undecoded(self, name: str) -> bool:
        """Whether the extras hold a header item that could not be understood when it was read."""
        return name in self.view.extras.attributes and name in origin_of(self.view).undecoded

    def add_all(self) -> None:
        """Add what the source file had beyond its specification."""
        extras = self.view.extras
        declared = {entry.name: entry for entry in self.layout.global_entries}
        for name, value in extras.attributes.items():
            if name not in declared:
                self.contents.attributes[name] = self.stored(name, value)
            elif not self.is_undecoded(name):
                entry = declared[name]
                reason = "is derived at each write" if entry.derived else f"is {entry.location}; set that"
                self._refuse_extra(name, reason)
        for name, extra in extras.variables.items():
            self._extra_variable(name, extra)
        for name, attributes in extras.variable_attributes.items():
            self._extra_attributes(name, attributes)

    def _extra_variable(self, name: str, extra: StoredVariable) -> None:
        if not isinstance(extra, StoredVariable):
            self._refuse_extra(name, "did not come from a file. For further variables, declare a product of your own")
        elif name in self.contents.variables:
            self._refuse_extra(name, "has the name of a declared variable")
        elif not self._add_dimensions(extra):
            self._refuse_extra(name, f"has shape {extra.shape}, which does not fit {extra.dimensions}", "shape")
        else:
            attributes = {key: self.stored(f"{name}:{key}", value) for key, value in extra.attributes.items()}
            self.contents.variables[name] = StoredVariable(extra.dimensions, extra.data, attributes)

    def _add_dimensions(self, extra: StoredVariable) -> bool:
        """Add the dimensions of an extra variable, and return whether it fits those that the file has."""
        if len(extra.dimensions) != len(extra.shape):
            return False
        return all(self.contents.dimensions.setdefault(name, size) == size for name, size in sized(extra))

    def _extra_attributes(self, name: str, attributes: dict[str, Any]) -> None:
        if name not in self.contents.variables:
            names = [variable.name for variable in self.layout.variables]
            if name not in names:
                self._refuse_extra(name, f"is no variable of the file.{suggestion(name, names)}".rstrip("."))
            return
        own = self.contents.variables[name].attributes
        if FLAG_ATTRIBUTES & attributes.keys():
            _drop_unfitting_flags(own, attributes)
        for key, value in attributes.items():
            is_free = self.layout.container.settings.keeps_attribute(key) or key in FLAG_ATTRIBUTES
            if key in PACKING_ATTRIBUTES or (key in own and not is_free):
                self._refuse_extra(f"{name}:{key}", "is set by the specification")
            else:
                own[key] = self.stored(f"{name}:{key}", value)
        if "actual_range" in attributes and name in plans_of(self.layout):
            self._check_actual_range(plans_for(self.view)[name].variable, own)

    def _check_actual_range(self, variable: Variable, attributes: dict[str, Stored]) -> None:
        """Update an `actual_range` that an edit has left the values outside of."""
        old = attributes["actual_range"]
        new = actual_range(variable, getattr(self.view, variable.field), old)
        if new is not None and not isinstance(old, str) and not covers(old, new):
            attributes["actual_range"] = new
            message = f"{quoted(old)} no longer covers the values, and becomes {quoted(new)}."
            self.findings.append(warning("attribute-value", f"{variable.name}:actual_range", message))

    def _refuse_extra(self, name: str, reason: str, code: str = "unstorable") -> None:
        self.findings.append(error(code, f"extras[{quoted(name)}]", f"{reason}."))

    def stored(self, name: str, value: Any) -> Stored:
        location = f"extras[{quoted(name)}]"
        if isinstance(value, str):
            return TEXT.encode(value, FieldCheck(location, value, can_fill=False, findings=self.findings))
        try:
            numbers = np.asarray(value)
        except ValueError:
            numbers = np.asarray(None)
        if numbers.dtype.kind not in "iufSU" or numbers.ndim > 1:
            self.findings.append(error("unstorable", location, f"must be text or numbers, not {quoted(value)}."))
        return numbers


def sized(variable: StoredVariable) -> "zip[tuple[str, int]]":
    return zip(variable.dimensions, variable.shape, strict=True)


def _drop_unfitting_flags(own: dict[str, Stored], theirs: dict[str, Any]) -> None:
    """Remove our flag attributes that list another number of flags than the source file's."""

    def count(value: Any) -> int:
        return len(value.split()) if isinstance(value, str) else int(np.size(value))

    counts = {count(theirs[key]) for key in FLAG_ATTRIBUTES & theirs.keys()}
    for key in (FLAG_ATTRIBUTES & own.keys()) - theirs.keys():
        if count(own[key]) not in counts:
            del own[key]
