"""What `write` and `convert` share: several inputs, of which one may fail alone, and the report of them."""

import contextlib
from collections.abc import Iterator
from typing import Any

import attrs

import eoscribe
from eoscribe.cli.app import overall_status, status_of
from eoscribe.cli.output import show_error, show_json, show_message, show_path
from eoscribe.codecs.range_policy import OutOfRange
from eoscribe.common.errors import EoscribeError, OutputExistsError, ProductError, ReadError
from eoscribe.common.findings import Finding, error, for_command_line
from eoscribe.common.messages import printable
from eoscribe.common.reporting import redirect_warnings
from eoscribe.files.paths import output_directory
from eoscribe.files.urls import PathOrUrl
from eoscribe.io.strictness import Strictness
from eoscribe.schema.product import Product


@attrs.define(kw_only=True)
class Batch:
    """Writes products into a directory. Messages go to stderr, and the paths or else the JSON to stdout."""

    directory: str
    overwrite: bool
    out_of_range: OutOfRange
    strict: bool
    allow: list[str]
    as_json: bool
    names_inputs: bool = True  # in its messages
    _strictness: Strictness = attrs.field(init=False)
    _outputs: list[PathOrUrl] = attrs.field(factory=list, init=False)
    _findings: list[dict[str, Any]] = attrs.field(factory=list, init=False)
    _failures: list[int] = attrs.field(factory=list, init=False)

    def __attrs_post_init__(self) -> None:
        self._strictness = Strictness.of(strict=self.strict, allow=self.allow)

    @contextlib.contextmanager
    def working_on(self, name: str | None, status: int | None = None) -> Iterator[None]:
        """Report the warnings and the failure of a block, which is about an input. `status` is that of any failure."""
        shown = name if self.names_inputs else None

        def on_warning(finding: Finding) -> None:
            if not self._strictness.allows(finding):
                show_message(printable(f"warning: {shown}: {finding}" if shown else f"warning: {finding}"))
                self._findings.append(finding.to_dict() | {"input": name})

        try:
            with redirect_warnings(on_warning):
                yield
        except EoscribeError as failure:
            show_error(failure, None if isinstance(failure, ReadError) else shown)
            self._findings += [finding.to_dict() | {"input": name} for finding in _findings_of(failure)]
            self._failures.append(status or status_of(failure))

    def write(self, product: Product, compress: bool | None, inputs: list[str] | None = None) -> None:
        # Even with --overwrite, one input's result must not take the place of another's.
        if self.overwrite and self._outputs:
            path = output_directory(self.directory) / eoscribe.filename(product, compress=compress)
            if path in self._outputs:
                raise OutputExistsError(path, "has just been written from another input.")
        path = eoscribe.write(
            product,
            self.directory,
            overwrite=self.overwrite,
            compress=compress,
            out_of_range=self.out_of_range,
            strict=self.strict,
            allow=self.allow,
            inputs=inputs or (),
        )
        self._outputs.append(path)
        if not self.as_json:
            show_path(path)

    def finish(self) -> int:
        """Print the JSON if it is asked for, and return the exit status."""
        if self.as_json:
            show_json({"outputs": self._outputs, "findings": self._findings})
        return overall_status(self._failures, any_written=bool(self._outputs))


def _findings_of(failure: EoscribeError) -> list[Finding]:
    if isinstance(failure, ProductError):
        return list(map(for_command_line, failure.findings))
    if isinstance(failure, ReadError):
        return [error(failure.code, "file", failure.reason)]
    return [error("not-written", "file", str(failure))]
