"""The `report` command."""

import json
from collections.abc import Iterator
from typing import Annotated

import typer

from eoscribe.cli import options
from eoscribe.cli.output import show, show_json
from eoscribe.cli.progress import progress
from eoscribe.cli.status import FAILED
from eoscribe.common.json_data import public_fields
from eoscribe.common.messages import counted
from eoscribe.reprocessing.delivery import Delivery, StepUsed, delivery_in


def report(
    directory: Annotated[str, typer.Argument(metavar="DIR", help="The output directory of reprocess, or its URL.")],
    verify: Annotated[bool, typer.Option("--verify", help="Check the checksum of each file.")] = False,
    as_json: options.AsJson = False,
) -> int:
    """Say what the journal knows of a delivery, and whether the files agree with it."""
    with progress("verifying", is_shown=verify) as advance:
        delivery = delivery_in(directory, verify=verify, progress=advance)
    if as_json:
        show_json({"ok": delivery.ok} | public_fields(delivery))
    else:
        for heading, text in _lines(delivery):
            show(f"{heading:<12} {text}")
    return 0 if delivery.ok else FAILED


def _lines(delivery: Delivery) -> Iterator[tuple[str, str]]:
    for step in delivery.steps:
        yield from _lines_of_step(step)
    if delivery.versions:
        yield "eoscribe", ", ".join(delivery.versions)
        yield "made", f"{delivery.first_time} to {delivery.last_time}"
    yield "inputs", f"{delivery.done} done, {len(delivery.failures)} failed"
    if delivery.without_details:
        yield "", f"{delivery.without_details} by a release that recorded no time, version or warnings"
    yield "files", f"{delivery.files}, checked by {'checksum' if delivery.is_verified else 'size and time'}"
    yield "warnings", ", ".join(f"{count} {code}" for code, count in delivery.warnings.items()) or "none on record"
    if delivery.is_mixed:
        yield "mixed", "the files are not all from one step with the same parameters and options"
    for heading, failures in (("failed", delivery.failures), ("retired", delivery.retired)):
        for failure in failures:
            yield heading, f"{failure.input}: {' '.join(failure.error.split())}"
    for problem in ("changed", "absent", "superseded", "unaccounted"):
        for name in getattr(delivery, problem):
            yield problem, name
    if not delivery.is_finished:
        yield "unfinished", "the last run did not finish, or is still going. The same command again resumes it"
    yield "result", "the delivery is in order" if delivery.ok else "the delivery is NOT in order"


def _lines_of_step(step: StepUsed) -> Iterator[tuple[str, str]]:
    without_name = "none" if step.options else "not recorded"
    yield "step", f"{step.name or without_name}, for {counted(step.inputs, 'input')} (fingerprint {step.fingerprint})"
    for key, value in step.params.items():
        yield "  param", f"{key}={json.dumps(value, ensure_ascii=False)}"
    for key, file in step.aux.items():
        yield "  aux", f"{key}={file['path']} (SHA-256 {file['sha256']})"
    settings = [f"{key}={json.dumps(value)}" for key, value in step.options.items() if value not in (None, [])]
    if settings:
        yield "  options", ", ".join(settings)
