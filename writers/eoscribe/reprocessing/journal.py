"""The journal: one JSON line for each attempt at a job, from which a run resumes.

A line counts as finished work only while its outputs are there. So a kill loses at most the jobs in flight.
"""

import json
from collections.abc import Collection, Iterable, Mapping, Sequence
from types import TracebackType
from typing import Any, Self

import attrs

from eoscribe.common.errors import ReadError
from eoscribe.files.atomic import writing_to
from eoscribe.files.object_stores import Stamp, objects_under
from eoscribe.files.paths import sha256_of, stamp_of
from eoscribe.files.urls import PathOrUrl, Url
from eoscribe.parallel.signals import handle_signals
from eoscribe.reprocessing.journal_files import FileLog, Log, StoreLog

VERSION = 1
_FIRST_LINE = json.dumps({"format": "eoscribe-journal", "version": VERSION}).encode() + b"\n"


@attrs.frozen
class Output:
    """A written file, by its path in the output directory. In a store, `mtime_ns` may be a tag such as an ETag."""

    name: str
    size: int
    mtime_ns: int | str
    sha256: str


@attrs.frozen
class Record:
    """One attempt. `step` is the fingerprint of the step and its options. A survey has found the input's `groups`."""

    input: str
    stamp: Stamp | None
    step: str
    outputs: tuple[Output, ...] = ()
    error: str | None = None
    groups: tuple[str, ...] = ()


class Journal:
    """The journal of an output directory. Unless it is only read, it keeps other runs out while it is open."""

    def __init__(self, directory: PathOrUrl, *, read_only: bool = False) -> None:
        self.directory = directory
        self.owners: dict[str, str] = {}  # the job that each output name came from
        self.earlier: dict[str, Record] = {}  # each job's last record from before this run
        self._is_read_only = read_only
        self._listed: Mapping[str, Stamp] | None = None

    def __enter__(self) -> Self:
        with writing_to(self.directory):
            self._log: Log
            if isinstance(self.directory, Url):
                self._listed = objects_under(self.directory)  # one listing, in place of a request for each output
                self._log = StoreLog(self.directory, self._listed, _FIRST_LINE, read_only=self._is_read_only)
            else:
                self._log = FileLog(self.directory, _FIRST_LINE, read_only=self._is_read_only)
            try:
                self._load(self._log.lines())
            except BaseException:
                self._log.close(compact=False)
                raise
        return self

    def __exit__(
        self, kind: type[BaseException] | None, failure: BaseException | None, trace: TracebackType | None
    ) -> None:
        self._log.close(compact=kind is None)

    def why_unfinished(self, key: str, stamp: Stamp | None, fingerprints: Collection[str]) -> str | None:
        """Return why a job has to be done, or None if an earlier run has finished it."""
        record = self.earlier.get(key)
        if not record:
            return "it is new"
        if record.error is not None:
            return "it failed before"
        if record.stamp != stamp or stamp is None:
            return "it has changed"
        if record.step not in fingerprints:
            return "the step or its options have changed"
        return None if all(map(self.is_intact, record.outputs)) else "its output is gone or has changed"

    def is_intact(self, output: Output) -> bool:
        """Return whether an output of an earlier run was still there, unchanged, when this one began."""
        place = self.directory / output.name
        stamp = stamp_of(place) if self._listed is None else self._listed.get(output.name)
        if stamp is None or stamp[0] != output.size:
            return False
        try:  # a copied directory has other times
            return stamp[1] == output.mtime_ns or sha256_of(place) == output.sha256
        except OSError:
            handle_signals()
            return False

    def add(self, records: Sequence[Record]) -> None:
        """Store some records, with one flush for all."""
        if records:
            with writing_to(self._log.path):
                self._log.append(b"".join(json.dumps(_as_line(record)).encode() + b"\n" for record in records))
        self.owners |= {output.name: record.input for record in records for output in record.outputs}

    def _load(self, lines: Iterable[bytes]) -> None:
        for number, line in enumerate(lines):
            if not number:
                self._check_version(line)
            elif record := _record_in(line):
                self.earlier[record.input] = record
                self.owners |= {output.name: record.input for output in record.outputs}

    def _check_version(self, line: bytes) -> None:
        try:
            version = json.loads(line)["version"]
        except (ValueError, KeyError, TypeError):
            raise ReadError(self._log.path, "unreadable", "is not a journal. Move it away to start afresh.") from None
        if version != VERSION:
            raise ReadError(self._log.path, "unreadable", f"is a version {version} journal, from a newer eoscribe.")


def _as_line(record: Record) -> dict[str, Any]:
    return attrs.asdict(record, filter=lambda field, value: field.name != "groups" or bool(value))


def _record_in(line: bytes) -> Record | None:
    try:
        entry = json.loads(line)
        outputs = tuple(Output(str(o["name"]), o["size"], o["mtime_ns"], o["sha256"]) for o in entry["outputs"])
        stamp = entry["stamp"] and (entry["stamp"][0], entry["stamp"][1])
        return Record(
            str(entry["input"]), stamp, entry["step"], outputs, entry["error"], tuple(entry.get("groups", ()))
        )
    except (ValueError, LookupError, TypeError):
        return None  # a damaged line only means that its job is done again
