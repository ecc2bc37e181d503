"""What a file holds, as stored numbers. Products are encoded into this, and containers save and load it."""

from typing import Any

import attrs

from eoscribe.common.findings import Finding
from eoscribe.contents.attribute_values import Stored
from eoscribe.contents.forms import Storage
from eoscribe.contents.variables import StoredVariable


@attrs.frozen
class Change:
    """Something in a source file that a rewrite does not keep. `location` is its name there."""

    location: str
    old: str
    new: str

    def __str__(self) -> str:
        return f"{self.location} {self.old} becomes {self.new}"


@attrs.define(eq=False)
class Contents:
    """A whole file. Names are the file's own, with `/` after each group.

    Attributes:
        implied: The header's fields that a file shows without an item of their own, such as the byte order.
        findings: The departures from the format that were noticed while loading.
        unread: Those findings that are about a part of the file that was not read.
        changes: The traits of the file that its container cannot write again.
        compressed: None if the file does not show whether its producer compresses.
        file_names: The file's own spelling of each location that was renamed.
        reader_warnings: What `read` warns of, and not `validate` alone.
        as_declared: The variables whose type, dimensions and attributes are just what the product's writer gives.
    """

    dimensions: dict[str, int] = attrs.Factory(dict)
    variables: dict[str, StoredVariable] = attrs.Factory(dict)
    attributes: dict[str, Stored] = attrs.Factory(dict)
    implied: dict[str, Any] = attrs.Factory(dict)
    findings: list[Finding] = attrs.Factory(list)
    unread: list[Finding] = attrs.Factory(list)
    changes: list[Change] = attrs.Factory(list)
    compressed: bool | None = None
    file_names: dict[str, str] = attrs.Factory(dict)
    reader_warnings: list[Finding] = attrs.Factory(list)
    as_declared: set[str] = attrs.Factory(set)
    storage: Storage = attrs.Factory(Storage)

    def report_unread(self, finding: Finding) -> None:
        """Report a part of the file that is not read, so that a rewrite can warn that it lacks it."""
        self.findings.append(finding)
        self.unread.append(finding)


@attrs.define(eq=False)
class Extras:
    """What a file held beyond its specification. A rewrite puts it back."""

    attributes: dict[str, Any] = attrs.Factory(dict)
    variables: dict[str, StoredVariable] = attrs.Factory(dict)
    variable_attributes: dict[str, dict[str, Any]] = attrs.Factory(dict)
