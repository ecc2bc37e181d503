"""What `write`, `convert` and `cut` share: several inputs, of which one may fail alone, and the report of them."""

import contextlib
import functools
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from eoscribe.cli.options import Policy
from eoscribe.cli.output import show_error, show_json, show_path, show_warning
from eoscribe.cli.status import overall_status, status_of
from eoscribe.common.errors import EoscribeError, OutputExistsError, ProductError, ReadError
from eoscribe.common.findings import Finding, error, for_command_line
from eoscribe.common.reporting import redirect_warnings
from eoscribe.encoding.encode import Encoded
from eoscribe.files.paths import PathLike, output_directory, path_or_url
from eoscribe.files.same_files import InputFiles
from eoscribe.files.urls import PathOrUrl
from eoscribe.io.strictness import Strictness
from eoscribe.io.write import full_name, save_options, write_file
from eoscribe.parallel.signals import WatchingSignals
from eoscribe.schema.product import Product, checked_product, layout_of


class Batch:
    """Writes products into a directory. Messages go to stderr, and the paths or else the JSON to stdout.

    Even with `overwrite`, it replaces none of the `protected` inputs, and none of its own outputs.
    """

    def __init__(
        self, protected: Iterable[PathLike], directory: str, strictness: Strictness, *, overwrite: bool, as_json: bool
    ) -> None:
        self.names_inputs = True  # in its messages
        self._inputs = InputFiles(map(path_or_url, protected))
        self._directory = directory
        self._strictness = strictness
        self._overwrite = overwrite
        self._as_json = as_json
        self._outputs: list[PathOrUrl] = []
        self._findings: list[tuple[Finding, str | None]] = []  # each with its input
        self._failures: list[int] = []

    @contextlib.contextmanager
    def working_on(self, name: str | None, status: int | None = None) -> Iterator[None]:
        """Report the warnings and the failure of a block, which is about an input. `status` is that of any failure."""
        shown = name if self.names_inputs else None

        def on_warning(finding: Finding) -> None:
            if not self._strictness.allows(finding):
                show_warning(finding, shown)
                self._findings.append((finding, name))

        try:
            with redirect_warnings(on_warning):
                yield
        except EoscribeError as failure:
            show_error(failure, None if isinstance(failure, ReadError) else shown)
            self._findings += [(finding, name) for finding in _findings_of(failure)]
            self._failures.append(status or status_of(failure))

    def write(
        self, product: Product, compress: bool | None, policy: Policy = Policy.ERROR, input_names: tuple[str, ...] = ()
    ) -> None:
        folder = output_directory(self._directory)
        options = save_options(product, compress)

        def check_name(encoded: Encoded) -> Encoded:
            self._check_replaceable(folder, full_name(encoded.name, layout_of(product), options))
            return encoded

        with WatchingSignals():
            path = write_file(
                checked_product(product),
                folder,
                options,
                overwrite=self._overwrite,
                sync=True,
                out_of_range=policy.value,
                strictness=self._strictness,
                inputs=input_names,
                alter=check_name,  # the name is certain only once the values are packed
            )
        self._outputs.append(path)
        if not self._as_json:
            show_path(path)

    def _check_replaceable(self, folder: PathOrUrl, name: str) -> None:
        if self._inputs.include(folder, name):
            raise OutputExistsError(folder / name, "is an input, which is never replaced. Choose another directory.")
        if self._overwrite and folder / name in self._outputs:
            raise OutputExistsError(folder / name, "has just been written from another input.")

    def finish(self) -> int:
        """Print the JSON if it is asked for, and return the exit status."""
        if self._as_json:
            _show_report(self._outputs, self._findings)
        return overall_status(self._failures, any_written=bool(self._outputs))


def with_json_refusal(command: Callable[..., int]) -> Callable[..., int]:
    """Wrap a command, so that it prints its JSON also if it refuses its arguments before it has a batch."""

    @functools.wraps(command)
    def run(**arguments: Any) -> int:
        try:
            return command(**arguments)
        except EoscribeError as failure:
            if arguments["as_json"]:
                _show_report([], [(finding, None) for finding in _findings_of(failure)])
            raise

    return run


def _show_report(outputs: list[PathOrUrl], findings: list[tuple[Finding, str | None]]) -> None:
    entries = [finding.to_dict() | {"input": name} for finding, name in findings]
    show_json({"outputs": outputs, "findings": entries})


def _findings_of(failure: EoscribeError) -> list[Finding]:
    if isinstance(failure, ProductError):
        return list(map(for_command_line, failure.findings))
    if isinstance(failure, ReadError):
        return [error(failure.code, "file", failure.reason)]
    return [error("not-written", "file", str(failure))]
