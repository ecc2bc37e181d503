"""`validate`: everything that is wrong with a file or a product, as a report."""

import attrs

from eoscribe.checks.structure import check_structure
from eoscribe.checks.values import all_findings, check_file
from eoscribe.common.errors import ProductError, ReadError
from eoscribe.common.findings import Finding, Severity, error, errors_in
from eoscribe.common.messages import counted, printable
from eoscribe.common.report_lines import grouped_lines
from eoscribe.common.reporting import log_file
from eoscribe.encoding.encode import encode
from eoscribe.files.opening import open_source
from eoscribe.files.paths import PathLike
from eoscribe.files.source import Source
from eoscribe.io.detect import detect
from eoscribe.io.strictness import Allow, Strictness
from eoscribe.parallel.signals import WatchingSignals
from eoscribe.rewrite.reading import product_in
from eoscribe.schema.product import Product, layout_of, missing_header_fields


@attrs.frozen
class Report:
    """The findings, errors first. `product` is the product's id, or None if the file could not be read at all."""

    product: str | None
    findings: tuple[Finding, ...]

    @property
    def ok(self) -> bool:
        """Whether there is no error. There may be warnings."""
        return not self.errors

    @property
    def errors(self) -> tuple[Finding, ...]:
        return tuple(errors_in(self.findings))

    @property
    def warnings(self) -> tuple[Finding, ...]:
        return tuple(finding for finding in self.findings if finding.severity is Severity.WARNING)

    def __bool__(self) -> bool:
        return self.ok

    def __str__(self) -> str:
        tally = f"{counted(len(self.errors), 'error')}, {counted(len(self.warnings), 'warning')}"
        if not self.product:
            verdict = "unreadable"
        elif self.ok:
            verdict = f"valid {self.product}"
        else:
            verdict = f"invalid {self.product}"
        lines = [printable(line) for line in grouped_lines(self.findings)]
        return "\n  ".join([f"{verdict} ({tally})", *lines])


def validate(path_or_product: PathLike | Product, *, max_bytes: int | None = None, allow: Allow = ()) -> Report:
    """Check a file against its specification, or a product as `write` would and against its rules.

    A bad file never raises: whatever is wrong with it is in the report. The warnings that you `allow`, as in `write`,
    are left out.
    """
    strictness = Strictness.of(allow=allow)
    product: str | None = None
    try:
        with WatchingSignals():
            if isinstance(path_or_product, Product):
                product = layout_of(path_or_product).id
                findings = all_findings(encode(path_or_product))
            else:
                product, findings = _of_file(path_or_product, max_bytes)
    except MemoryError as cause:
        reason = f"needs more memory than this process can have. {cause}".strip()
        return Report(product, (error("too-large", "file", reason),))
    unique = {(finding.code, finding.location, finding.message): finding for finding in strictness.unexpected(findings)}
    return Report(product, tuple(sorted(unique.values(), key=lambda finding: finding.severity is not Severity.ERROR)))


def _of_file(path: PathLike, max_bytes: int | None) -> tuple[str | None, list[Finding]]:
    try:
        with open_source(path, max_bytes) as source:
            return _of_source(source)
    except ReadError as failure:
        return None, [error(failure.code, "file", failure.reason)]


def _of_source(source: Source) -> tuple[str, list[Finding]]:
    layout, contents, _ = detect(source)
    log_file("read", source.path, layout.id)
    findings = list(check_structure(contents, layout))
    try:
        product = product_in(contents, layout, source)
    except ProductError as problems:
        return layout.id, [*findings, *problems.findings]
    findings += contents.reader_warnings + check_file(product, contents, source.name)
    if layout.cls.__from_sample__ and not missing_header_fields(product):
        findings = [attrs.evolve(each, severity=Severity.WARNING) if _is_guessed(each) else each for each in findings]
    return layout.id, findings


def _is_guessed(finding: Finding) -> bool:
    """Return whether a finding is about a name or a global attribute, of which a sample gives only an example."""
    if finding.location == "file name":
        return True
    return finding.location.startswith(":") and finding.code.startswith(("attribute-", "derived-"))
