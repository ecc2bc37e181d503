"""The `validate` command."""

import os
import sys
from collections import Counter
from pathlib import Path
from typing import Annotated

import attrs
import typer

import eoscribe
from eoscribe.cli import options
from eoscribe.cli.output import as_argument, show, show_json, show_message
from eoscribe.cli.progress import progress
from eoscribe.cli.status import FAILED, UNUSABLE
from eoscribe.common.findings import error
from eoscribe.common.json_data import public_fields
from eoscribe.common.messages import counted
from eoscribe.files.archives import without_header_files
from eoscribe.files.listing import JOURNAL, Listed, files_in, is_directory
from eoscribe.files.paths import path_or_url, stamp_of
from eoscribe.io.strictness import Strictness
from eoscribe.operations.unrelated_files import is_unrelated_file
from eoscribe.operations.validate import Report
from eoscribe.parallel.processes import in_parallel

_MIN_FILES_FOR_PROCESSES = 4


def validate(
    files: options.Files,
    strict: Annotated[bool, typer.Option("--strict", help="Let warnings fail too.")] = False,
    as_json: options.AsJson = False,
    jobs: options.Jobs = None,
    allow: options.Allow = None,
) -> int:
    """Check files, or every product under a directory, against their specifications."""
    strictness = Strictness.of(allow=allow)
    found = [pair for argument in without_header_files(map(as_argument, files)) for pair in _files_of(argument)]
    has_directory = any(not file.was_named for _, file in found)
    if jobs is None and len(found) < _MIN_FILES_FOR_PROCESSES:
        jobs = 1
    status = 0
    for_json = []
    failures = []
    tally = Counter[str]()
    with progress("validating", is_shown=has_directory) as advance:
        results = in_parallel(_report_on, [file for _, file in found], jobs, _crashed)
        for done, ((name, file), report) in enumerate(zip(found, results, strict=True), 1):
            advance(done, len(found))
            report = attrs.evolve(report, findings=tuple(strictness.unexpected(report.findings)))
            if not report.product and is_unrelated_file(file, report.findings[0].code):
                show_message(f"passed over: {name} is no product")
                continue
            if not report.product and file.was_named and not _is_readable(file):
                status = UNUSABLE
            tally[_verdict(report)] += 1
            if report.errors or (strict and report.warnings):
                status = max(status, FAILED)
                failures.append(f"failed: {name}: {(report.errors or report.warnings)[0]}")
            if as_json:
                for_json.append({"path": name, "ok": report.ok} | public_fields(report))
            else:
                verdict, *findings = str(report).split("\n")
                show(f"{name}: {verdict}", *findings)
    if not tally:
        raise eoscribe.UsageError("there is no product among these files")
    if as_json:
        show_json(for_json)
    if has_directory:
        kinds = ", ".join(f"{tally[kind]} {kind}" for kind in ("valid", "with warnings", "invalid"))
        sys.stdout.flush()  # so that this stands last where both streams go to one log
        show_message(*failures, f"{counted(tally.total(), 'file')}: {kinds}")
    return status


def _verdict(report: Report) -> str:
    if report.errors:
        return "invalid"
    return "with warnings" if report.warnings else "valid"


def _files_of(argument: str) -> list[tuple[str, Listed]]:
    """Return the files that an argument stands for, each with the name to show."""
    place = path_or_url(argument)
    if is_directory(place):
        return [(str(file.place), file) for file in files_in(place)]
    return [] if JOURNAL.fullmatch(place.name) else [(argument, Listed(place, place.name, was_named=True))]


def _report_on(file: Listed) -> Report:
    return eoscribe.validate(file.place)


def _crashed(_: Listed) -> Report:
    return Report(None, (error("unreadable", "file", "reading it ended the process."),))


def _is_readable(file: Listed) -> bool:
    if isinstance(file.place, Path):
        return os.path.isfile(file.place) and os.access(file.place, os.R_OK)  # noqa: PTH113 - Path.is_file can raise
    return stamp_of(file.place) is not None
