"""The journal: one JSON line for each attempt at a job, from which a run resumes.

A line counts as finished work only while its outputs are there. So a kill loses at most the jobs in flight.
"""

import json
import os
from collections.abc import Collection, Iterable, Mapping, Sequence
from types import TracebackType
from typing import Any, NamedTuple, Self

import attrs

from eoscribe.common.errors import ReadError
from eoscribe.files.atomic import writing_to
from eoscribe.files.object_stores import Stamp, objects_under
from eoscribe.files.paths import sha256_of, stamp_of
from eoscribe.files.urls import PathOrUrl, Url
from eoscribe.parallel.signals import handle_signals
from eoscribe.reprocessing.journal_files import FileLog, Log, StoreLog

VERSION = 2
SURVEY = "survey of "  # starts the key of a job that only finds an input's groups
_FIRST_LINE = json.dumps({"format": "eoscribe-journal", "version": VERSION}).encode() + b"\n"


@attrs.frozen
class Output:
    """A written file, by its path in the output directory. In a store, `mtime_ns` may be a tag such as an ETag."""

    name: str
    size: int
    mtime_ns: int | str
    sha256: str


@attrs.frozen
class Provenance:
    """What made a line's outputs. `aux` has the `path` and the `sha256` of each auxiliary file."""

    eoscribe: str | None
    step_name: str | None
    params: dict[str, Any]
    aux: dict[str, dict[str, str]]
    options: dict[str, Any]


@attrs.frozen
class Record:
    """One attempt. `step` is the fingerprint of the step and its options. A survey has found the input's `groups`.

    A line of version 1 has no time, provenance or warnings. A `retired` line no longer counts: its input has left the
    run, or if it has no error, other jobs have taken over its inputs. It is `unfinished` if its run had more to do.
    """

    input: str
    stamp: Stamp | None
    step: str
    outputs: tuple[Output, ...] = ()
    error: str | None = None
    groups: tuple[str, ...] = ()
    time: str | None = None
    provenance: Provenance | None = None
    warnings: tuple[dict[str, str], ...] = ()
    retired: bool = False
    unfinished: bool = False

    @property
    def is_survey(self) -> bool:
        return self.input.startswith(SURVEY)

    @property
    def fingerprint(self) -> str:
        """`step` without the subfolder that may follow it."""
        return self.step.partition(" ")[0]


class ListedFile(NamedTuple):
    owner: str  # the job that it came from
    output: Output


class Journal:
    """The journal of an output directory. Unless it is only read, it keeps other runs out while it is open."""

    def __init__(self, directory: PathOrUrl, *, read_only: bool = False) -> None:
        self.directory = directory
        self.files: dict[str, ListedFile] = {}  # every name in any line, as the last line with it has it
        self.latest: dict[str, Record] = {}  # each job's last record
        self.earlier: dict[str, Record] = {}  # the same, from before this run
        self.groups: dict[str, tuple[str, ...]] = {}  # what each survey found when it last succeeded
        self.all_groups: set[str] = set()  # that any survey has ever found
        self.last: Record | None = None
        self.awaited: set[str] = set()  # the jobs that this run has yet to record
        self.is_read_only = read_only
        self._listed: Mapping[str, Stamp] | None = None  # what a store held when the journal was opened
        self._log: Log

    def __enter__(self) -> Self:
        with writing_to(self.directory):
            if isinstance(self.directory, Url):
                self._listed = objects_under(self.directory)  # one listing, in place of a request for each output
                self._log = StoreLog(self.directory, self._listed, _FIRST_LINE, read_only=self.is_read_only)
            else:
                self._log = FileLog(self.directory, _FIRST_LINE, read_only=self.is_read_only)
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

    def names_in_store(self) -> Collection[str]:
        """Return the objects that an output directory in a store had when the journal was opened."""
        return self._listed or ()

    def members(self) -> dict[str, list[str]]:
        """Return the surveys that give each group."""
        members: dict[str, list[str]] = {group: [] for group in self.all_groups}
        for survey, groups in self.groups.items():
            for group in groups:
                members[group].append(survey)
        return members

    def own_outputs(self, record: Record) -> list[Output]:
        """Return those of a line's outputs whose names no other job has taken since."""
        return [output for output in record.outputs if self.files[output.name].owner == record.input]

    def is_superseded(self, name: str) -> bool:
        """Return whether the job that once gave a name has since finished without it."""
        record = self.latest[self.files[name].owner]
        return record.error is None and all(output.name != name for output in record.outputs)

    def superseded(self) -> list[str]:
        """Return the superseded files that are still there."""
        names = list(filter(self.is_superseded, self.files))
        if self._listed is not None:
            names = [name for name in names if name in self._listed]
        return sorted(name for name in names if stamp_of(self.directory / name))

    def earlier_stamp(self, name: str) -> Stamp | None:
        """Return the stamp of an earlier run's output, or None if it is gone."""
        return stamp_of(self.directory / name) if self._listed is None else self._listed.get(name)

    def is_intact(self, output: Output) -> bool:
        """Return whether an output of an earlier run was still there, unchanged, when this one began."""
        stamp = self.earlier_stamp(output.name)
        if stamp is None or stamp[0] != output.size:
            return False
        return stamp[1] == output.mtime_ns or self.has_checksum(output)  # a copied directory has other times

    def has_checksum(self, output: Output) -> bool:
        try:
            return sha256_of(self.directory / output.name) == output.sha256
        except OSError:
            handle_signals()
            return False

    def add(self, records: Sequence[Record]) -> None:
        """Store some records, with one flush for all. A journal that is only read just takes note of them."""
        marked = []
        for record in records:
            self.awaited.discard(record.input)
            # The groups are planned only after the last survey.
            marked.append(attrs.evolve(record, unfinished=bool(self.awaited) or record.is_survey))
        self._store(marked)

    def finish(self) -> None:
        """Record that nothing is left to do, unless the last line already says so."""
        if self.last and self.last.unfinished and not self.awaited:
            self._store([attrs.evolve(self.last, unfinished=False)])

    def _store(self, records: Sequence[Record]) -> None:
        if records and not self.is_read_only:
            with writing_to(self._log.path):
                self._log.append(b"".join(json.dumps(_as_line(record)).encode() + b"\n" for record in records))
        for record in records:
            self._note(record)

    def _note(self, record: Record) -> None:
        self.last = record
        self.latest[record.input] = record
        if record.is_survey and record.error is None:
            self.groups[record.input] = record.groups
            self.all_groups.update(record.groups)
        self.files |= {output.name: ListedFile(record.input, output) for output in record.outputs}

    def _load(self, lines: Iterable[bytes]) -> None:
        provenance = None
        for number, line in enumerate(lines):
            if number == 0:
                self._check_version(line)
            elif record := _record_in(line, provenance):
                provenance = record.provenance
                self._note(record)
        self.earlier = dict(self.latest)

    def _check_version(self, line: bytes) -> None:
        try:
            version = json.loads(line)["version"]
        except (ValueError, KeyError, TypeError, RecursionError):
            raise ReadError(self._log.path, "unreadable", "is not a journal. Move it away to start afresh.") from None
        if version not in (1, VERSION):
            raise ReadError(self._log.path, "unreadable", f"is a version {version} journal, from a newer eoscribe.")


def _as_line(record: Record) -> dict[str, Any]:
    line = attrs.asdict(record)
    for optional in ("groups", "retired", "unfinished"):
        if not line[optional]:
            del line[optional]
    provenance: dict[str, Any] = line.pop("provenance") or {}
    return line | provenance


def _record_in(line: bytes, last_provenance: Provenance | None) -> Record | None:
    try:
        entry = json.loads(line)
        provenance = _provenance_in(entry)
        if provenance == last_provenance:
            provenance = last_provenance  # one copy for a whole run
        stamp = entry["stamp"]
        return Record(
            str(entry["input"]),
            (int(stamp[0]), stamp[1]) if stamp else None,
            str(entry["step"]),
            outputs=tuple(map(_output_in, entry["outputs"])),
            error=None if entry["error"] is None else str(entry["error"]),
            groups=tuple(map(str, entry.get("groups", ()))),
            time=str(entry["time"]) if entry.get("time") else None,
            provenance=provenance,
            warnings=tuple(each | {"code": str(each["code"])} for each in entry.get("warnings", ())),
            retired=entry.get("retired") is True,
            unfinished=entry.get("unfinished") is True,
        )
    except (ValueError, LookupError, TypeError, OverflowError, RecursionError):
        return None  # a damaged line only means that its job is done again


def _output_in(entry: dict[str, Any]) -> Output:
    name = str(entry["name"])
    if name.startswith("/") or ".." in name.split("/") or b"\0" in os.fsencode(name):
        raise ValueError(f"{name} is no file in the directory")
    return Output(name, entry["size"], entry["mtime_ns"], entry["sha256"])


def _provenance_in(entry: dict[str, Any]) -> Provenance | None:
    if "step_name" not in entry:
        return None
    aux = {key: {"path": file["path"], "sha256": file["sha256"]} for key, file in dict(entry["aux"]).items()}
    version = None if entry["eoscribe"] is None else str(entry["eoscribe"])
    return Provenance(version, entry["step_name"], dict(entry["params"]), aux, dict(entry["options"]))
