"""Gives the workers' files their names, without ever losing another file."""

import contextlib
import os
from collections.abc import Sequence, Set
from pathlib import Path
from typing import Any

import attrs

from eoscribe.common.errors import EoscribeError, WriteError
from eoscribe.common.reporting import log_file
from eoscribe.files.atomic import discard, is_temporary, publish, sync_directory
from eoscribe.files.listing import resolved
from eoscribe.files.object_stores import objects_under
from eoscribe.files.paths import is_taken
from eoscribe.files.urls import PathOrUrl, Url
from eoscribe.operations.diff import diff
from eoscribe.reprocessing.journal import Journal, Record
from eoscribe.reprocessing.outcomes import Outcome
from eoscribe.reprocessing.task import TAG, Job, Result


@attrs.define
class Publisher:
    """Records each result in the journal, and names its files. An outcome is under its job's first input."""

    journal: Journal
    fingerprints: tuple[str, ...]  # this run's, then those of runs whose outputs are as good
    inputs: Set[str]
    overwrite: bool
    _claims: dict[str, str] = attrs.field(factory=dict, init=False)  # the names that this run's jobs hold

    def planned(self, job: Job) -> Outcome:
        """Return the outcome of a job that an earlier run finished, or else why it has to be done."""
        if reason := self.journal.why_unfinished(job.key, job.stamp, self._fingerprints_of(job)):
            return _outcome_of(job, "planned", reason=reason)
        record = self.journal.earlier[job.key]
        self._claims |= {output.name: job.key for output in record.outputs}
        return _outcome_of(job, "skipped", outputs=self._paths(record), reason="it is finished")

    def commit(self, results: Sequence[tuple[Job, Result]]) -> list[Outcome]:
        """Publish what workers made, or record why that failed. The lines are stored first, with one flush for all."""
        records = [self._record(job, result) for job, result in results]
        self.journal.add(records)
        outcomes = []
        failures = []
        for (job, result), record in zip(results, records, strict=True):
            error = record.error
            if error is None:
                error = self._publish(result)
                if error:
                    failures.append(attrs.evolve(record, outputs=(), error=error))
                    self._claims = {name: key for name, key in self._claims.items() if key != job.key}
            if error is None:
                outcomes.append(_outcome_of(job, "done", outputs=self._paths(record), warnings=result.warnings))
            else:
                self._discard_files(result)
                outcomes.append(
                    _outcome_of(job, "failed", error=error, warnings=result.warnings, _refusal=result.refusal)
                )
        self.journal.add(failures)
        if isinstance(self.journal.directory, Path):
            for folder in {path.parent for outcome in outcomes for path in outcome.outputs}:
                sync_directory(folder)
        return outcomes

    def remove_replaced(self, groups: Set[str]) -> None:
        """Remove the earlier files of some finished groups. A granule that comes late can change its orbit's name."""
        for name, owner in self.journal.owners.items():
            if owner in groups and name not in self._claims:
                discard(self.journal.directory / name)

    def remove_temporary_files(self) -> None:
        """Remove leftover temporary files. They are ours, since only one run at a time has the journal."""
        directory = self.journal.directory
        with contextlib.suppress(OSError):
            names = objects_under(directory) if isinstance(directory, Url) else os.listdir(directory)  # noqa: PTH208
            for name in names:
                if is_temporary(name, TAG):
                    discard(directory / name)

    def _fingerprints_of(self, job: Job) -> list[str]:
        """Return the fingerprints with the job's subfolder, so that an input is done again if that changes."""
        return [f"{each} in {job.subfolder}" if job.subfolder else each for each in self.fingerprints]

    def _paths(self, record: Record) -> tuple[PathOrUrl, ...]:
        return tuple(self.journal.directory / output.name for output in record.outputs)

    def _record(self, job: Job, result: Result) -> Record:
        error = result.error or self._conflict(job, result)
        outputs = () if error else tuple(output for _, output in result.staged)
        self._claims |= {output.name: job.key for output in outputs}
        return Record(job.key, job.stamp, self._fingerprints_of(job)[0], outputs, error, result.groups)

    def _publish(self, result: Result) -> str | None:
        try:
            for file, output in result.staged:
                target = self.journal.directory / output.name
                if target != file:
                    publish(file, target, overwrite=isinstance(target, Url) or is_taken(target), sync=False)
                log_file("wrote", target)
        except WriteError as failure:
            return str(failure)
        return None

    def _discard_files(self, result: Result) -> None:
        for file, output in result.staged:
            if file != self.journal.directory / output.name or output.name not in self._claims:
                discard(file)

    def _conflict(self, job: Job, result: Result) -> str | None:
        """Say why a job's files may not have their names."""
        names = [output.name for _, output in result.staged]
        for name, (file, _) in zip(names, result.staged, strict=True):
            target = self.journal.directory / name
            owner = self.journal.owners.get(name)
            if names.count(name) > 1:
                return f"gives several products with the one name {name}."
            if name in self._claims:
                return f"gives {name}, which is already the output of {self._claims[name]}."
            if file == target or not is_taken(target):
                continue
            if str(resolved(target)) in self.inputs:
                return f"gives {name}, which is an input. Inputs are never changed; write to another directory."
            if owner == job.key or self.overwrite:
                continue
            if owner and (owner in self.inputs or os.path.lexists(owner)):
                return f"gives {name}, which is already the output of {owner}."
            # An equal product may be replaced: the journal lost its line, or its input has moved.
            if not _same_product(file, target):
                return f"gives {name}, which already exists. Pass overwrite=True (--overwrite) to replace it."
        return None


def _outcome_of(job: Job, status: Any, **fields: Any) -> Outcome:
    first: Any = job.inputs[0]  # a path or a URL
    return Outcome(first, status, **fields)


def _same_product(a: PathOrUrl, b: PathOrUrl) -> bool:
    try:
        return not diff(a, b, steps=0)
    except EoscribeError:
        return False
