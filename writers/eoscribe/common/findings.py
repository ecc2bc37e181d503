"""Findings: the problems that checks report, each under a stable code."""

from collections.abc import Iterable
from enum import StrEnum
from typing import Any

import attrs

from eoscribe.common.json_data import as_json_data


class Severity(StrEnum):
    """An error breaks conformance; a warning is worth a look."""

    ERROR = "error"
    WARNING = "warning"


# A product's own rules add their codes to these.
CODES = {
    "unreadable": "The path is not a readable file, or the file is damaged.",
    "truncated": "The file ends before its own header says that it should.",
    "too-large": "The file would decode to more than the size limit, or than there is memory for.",
    "external-data": "The file points to data in another file, which is never followed.",
    "unknown-product": "The content is none of the registered products, or says that it is from another mission.",
    "container": "The file format is not the one that the specification names.",
    "shape": "A dimension is absent or has the wrong size, or a variable has the wrong dimensions.",
    "spelling": "A name has a known spelling other than the one that eoscribe writes.",
    "variable-missing": "A variable of the specification is absent.",
    "variable-type": "A variable has the wrong type.",
    "variable-unknown": "A variable is not in the specification. A rewrite keeps it.",
    "attribute-missing": "A header item or a variable attribute is absent.",
    "attribute-type": "A header item or a variable attribute has the wrong type.",
    "attribute-value": "A header item or a variable attribute has a wrong value.",
    "attribute-unknown": "A header item is not in the specification. A rewrite keeps it.",
    "variant-unknown": "Neither the content nor the name says which variant a file is.",
    "text-form": "Header text departs from the recommended form.",
    "out-of-range": "A value is outside the specification's valid range, or a text is too long for it.",
    "unstorable": "A value cannot be stored faithfully, or a stored one has no meaning.",
    "precision": "Input is float32, which is coarser than the field's step.",
    "fill-collision": "A true value equals the fill, in a format that cannot tell them apart.",
    "no-data": "Every value of a required variable is missing.",
    "time-order": "Time runs backwards.",
    "implausible": "The values are physical nonsense, such as positions in radians or decibels left linear.",
    "derived-mismatch": "A stored coverage, counter, size or other derived value disagrees with the data.",
    "name-pattern": "The file name does not follow the convention.",
    "name-mismatch": "A part of the file name disagrees with the content.",
    "rewrite-change": "A rewrite does not keep an item, an attribute or a type as the source file has it.",
    "conversion-loss": "The target of a conversion cannot hold something that the source has.",
    "inputs-not-recorded": "The format has no item with room for the names of the inputs.",
    "id-taken": "Two files of a STAC catalogue have one name, so the later item's id gets a number.",
    "pattern-unmatched": "A pattern of `include` or `exclude` matches none of the files.",
    "not-written": "In a command's JSON: a file was not written, for a reason other than its content.",
}


@attrs.frozen
class Advice:
    """A sentence with the options that would get past a finding. Python and the command line spell them differently."""

    for_python: str
    for_command_line: str


@attrs.frozen
class Finding:
    """One thing wrong with a product or a file.

    A finding about an array also has the number of offending values, the index and value of the
    first, and the limit that they break.
    """

    severity: Severity
    code: str
    location: str
    message: str
    count: int | None = attrs.field(default=None, kw_only=True)
    index: tuple[int, ...] | None = attrs.field(default=None, kw_only=True)
    value: Any = attrs.field(default=None, kw_only=True)
    limit: Any = attrs.field(default=None, kw_only=True)
    _advice: Advice | None = attrs.field(default=None, kw_only=True, eq=False, repr=False, alias="_advice")
    _outcome: str = attrs.field(default="", kw_only=True, eq=False, repr=False, alias="_outcome")

    def __str__(self) -> str:
        return f"{self.location}: {self.message}"

    def to_dict(self) -> dict[str, Any]:
        """Return the finding as `eoscribe validate --json` prints it. `json.dumps` takes it as it is."""
        return dict(as_json_data(self))


def with_outcome(finding: Finding, outcome: str) -> Finding:
    """Return a warning with a sentence on what the file holds as a result. A refusal leaves that sentence out."""
    return attrs.evolve(finding, message=f"{finding.message} {outcome}", _outcome=outcome) if outcome else finding


def without_outcome(finding: Finding) -> Finding:
    if not finding._outcome:
        return finding
    return attrs.evolve(finding, message=finding.message.removesuffix(finding._outcome).rstrip(), _outcome="")


def with_advice(finding: Finding, advice: Advice) -> Finding:
    """Return the finding with advice after its message."""
    return attrs.evolve(finding, message=f"{finding.message} {advice.for_python}", _advice=advice)


def without_advice(finding: Finding) -> Finding:
    advice = finding._advice.for_python if finding._advice else ""
    return attrs.evolve(finding, message=finding.message.removesuffix(advice).rstrip(), _advice=None)


def for_command_line(finding: Finding) -> Finding:
    """Return the finding with its advice, if it has any, spelt as a command-line option."""
    advice = finding._advice
    if advice is None:
        return finding
    return attrs.evolve(finding, message=f"{without_advice(finding).message} {advice.for_command_line}", _advice=None)


def error(code: str, location: str, message: str) -> Finding:
    return Finding(Severity.ERROR, code, location, message)


def warning(code: str, location: str, message: str) -> Finding:
    return Finding(Severity.WARNING, code, location, message)


def errors_in(findings: Iterable[Finding]) -> list[Finding]:
    return [finding for finding in findings if finding.severity is Severity.ERROR]
