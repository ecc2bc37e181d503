"""A product's own cross-field rules."""

import inspect
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from eoscribe.common.arrays import first_index
from eoscribe.common.findings import Finding, Severity
from eoscribe.common.messages import places_of

Verdict = np.ndarray[Any, Any] | np.bool_ | bool | str | None


@attrs.frozen
class Rule:
    """What `rule` makes, for annotating a function that returns some. A line of a product may be a tuple of them."""

    code: str
    location: str
    severity: Severity
    doc: str
    broken: Callable[[Any], Verdict]
    stops_write: bool = False

    def check(self, product: object) -> Finding | None:
        """Return the finding, or None if the product obeys the rule."""
        with np.errstate(all="ignore"):  # a damaged file holds any numbers at all
            verdict = self.broken(product)
        if isinstance(verdict, str):
            return Finding(self.severity, self.code, self.location, verdict)
        if verdict is None:
            return None
        where = np.asarray(np.ma.filled(np.ma.asarray(verdict), False), bool)
        if not where.any():
            return None
        if not where.ndim:
            return Finding(self.severity, self.code, self.location, self.doc)
        count = int(where.sum())
        index = first_index(where)
        message = f"{self.doc.rstrip('.')} ({places_of(where)})."
        return Finding(self.severity, self.code, self.location, message, count=count, index=index)


def rule(
    code: str, location: str, severity: Severity = Severity.WARNING, *, stops_write: bool = True
) -> Callable[[Callable[[Any], Verdict]], Rule]:
    """Declare a method of a product as a rule. Its docstring says what is wrong.

    Its finding has the `code`, and the field that it is about as its `location`.

    The method returns where the rule is broken, as a mask or a bool, or a message of its own.
    Validation runs every rule. A rule is a warning, unless its `severity` is `Severity.ERROR`:
    then writing runs it too, and refuses the product. With `stops_write=False`, only a strict write does.
    """
    if severity not in list(Severity):
        raise TypeError(f"a severity is Severity.ERROR or Severity.WARNING, not {severity!r}")

    def declare(broken: Callable[[Any], Verdict]) -> Rule:
        doc = " ".join((inspect.getdoc(broken) or code).split())
        return Rule(code, location, Severity(severity), doc, broken, stops_write and severity == Severity.ERROR)

    return declare
