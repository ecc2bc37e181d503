"""Which findings stop a write: `strict`, and the warnings that the user expects with `allow`."""

import json
import shlex
from collections.abc import Collection, Iterable

import attrs

from eoscribe import catalog
from eoscribe.common.errors import ProductError, UsageError
from eoscribe.common.findings import (
    CODES,
    Advice,
    Finding,
    Severity,
    errors_in,
    with_advice,
    without_advice,
    without_outcome,
)
from eoscribe.common.messages import quoted, suggestion
from eoscribe.common.settings import as_list, check_booleans

Allow = str | Iterable[str]

_EXAMPLE = 'a code, or a code and a location, as in "no-data" or "out-of-range:bs_distance"'


@attrs.frozen
class Strictness:
    """`allowed` has a code and a location for each warning that is expected. An empty location stands for any."""

    is_strict: bool = False
    allowed: frozenset[tuple[str, str]] = frozenset()

    @classmethod
    def of(cls, *, strict: bool = False, allow: Allow | None = ()) -> "Strictness":
        """Check a call's arguments."""
        check_booleans(strict=strict)
        return cls(strict, frozenset(map(_code_and_location, as_list(allow))))

    def allows(self, finding: Finding) -> bool:
        return finding.severity is Severity.WARNING and self._names(finding)

    def unexpected(self, findings: Iterable[Finding]) -> list[Finding]:
        return [finding for finding in findings if not self.allows(finding)]

    def passed(self, findings: Iterable[Finding], product: str, action: str) -> list[Finding]:
        """Return the warnings to give, or raise that the product "cannot be `action`"."""
        unexpected = self.unexpected(findings)
        problems = list(map(self._in_refusal, unexpected)) if self.is_strict else errors_in(unexpected)
        if problems:
            raise ProductError(product, action, problems)
        return unexpected

    def _names(self, finding: Finding) -> bool:
        locations = "", finding.location, finding.location.removeprefix(":")
        return any((finding.code, location) in self.allowed for location in locations)

    def _in_refusal(self, finding: Finding) -> Finding:
        """Return a finding with what to pass in order to get a strict write past it."""
        text = f"{finding.code}:{finding.location}"
        for_python = f"allow=[{json.dumps(text, ensure_ascii=False)}]"
        for_command_line = f"--allow {shlex.quote(text)}"
        if finding.severity is Severity.WARNING:
            advice = Advice(
                f"If that is expected, pass {for_python}.", f"If that is expected, pass {for_command_line}."
            )
            return with_advice(without_outcome(finding), advice)
        if finding._advice is None or self._names(finding):
            return finding
        # That advice turns the error into a warning.
        advice = Advice(
            f"{finding._advice.for_python} A strict write then needs {for_python} too.",
            f"{finding._advice.for_command_line} A strict write then needs {for_command_line} too.",
        )
        return with_advice(without_advice(finding), advice)


LENIENT = Strictness()


def _code_and_location(text: object) -> tuple[str, str]:
    if not isinstance(text, str):
        raise UsageError(f"allow takes {_EXAMPLE}, not {quoted(text)}")
    code, colon, location = (part.strip() for part in text.partition(":"))
    if code in CODES and not colon:
        return code, ""
    known = _known_codes()
    is_list = "," in code or any(part.partition(":")[0].strip() in known for part in location.split(",")[1:])
    if is_list:
        raise UsageError(f"allow takes one code at a time, not {quoted(text)}. Give each as an item or an option")
    if code not in known:
        raise UsageError(f"there is no finding code {quoted(code)} to allow.{suggestion(code, known)}")
    if colon and not location:
        raise UsageError(f"allow takes {_EXAMPLE}, not {quoted(text)}")
    return code, location


def _known_codes() -> Collection[str]:
    """One list may serve an archive of several products, so any product's rule counts."""
    return {*CODES, *(rule.code for layout in catalog.layouts() for rule in layout.rules)}
