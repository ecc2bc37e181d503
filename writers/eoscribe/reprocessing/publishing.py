"""Gives the workers' files their names, without ever losing another file.

If several jobs give one name, all but the first in the order of the inputs fail. Jobs finish in any order, so a later
one may have the name for a while, and then loses its files.
"""

import contextlib
import os
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import attrs

from eoscribe.common.errors import EoscribeError, WriteError
from eoscribe.common.findings import Finding, warning
from eoscribe.common.messages import counted
from eoscribe.common.reporting import log_file
from eoscribe.files.atomic import discard, is_temporary, publish, sync_directory
from eoscribe.files.object_stores import objects_under
from eoscribe.files.paths import is_taken
from eoscribe.files.same_files import InputFiles
from eoscribe.files.urls import PathOrUrl, Url
from eoscribe.operations.diff import diff
from eoscribe.reprocessing.campaign import Campaign
from eoscribe.reprocessing.journal import Journal, Record
from eoscribe.reprocessing.journal_files import TAG
from eoscribe.reprocessing.outcomes import Outcome
from eoscribe.reprocessing.task import Job, Result


@attrs.frozen
class Commit:
    """`outcomes` also has a new one for each job that has lost a name. `postponed` is to be committed again."""

    outcomes: list[tuple[Job, Outcome]] = attrs.Factory(list)
    postponed: list[tuple[Job, Result]] = attrs.Factory(list)


@attrs.define
class Publisher:
    """Records each result in the journal, and names its files. An outcome is under its job's first input."""

    journal: Journal
    campaign: Campaign
    inputs: InputFiles
    overwrite: bool
    jobs: dict[str, Job] = attrs.field(factory=dict, init=False)  # by key, all that have been planned
    _order: dict[str, int] = attrs.field(factory=dict, init=False)  # each job's number, in the order of the inputs
    _first_to_give: dict[str, str] = attrs.field(factory=dict, init=False)  # for each name, the first job so far
    _holders: dict[str, str] = attrs.field(factory=dict, init=False)  # the finished job whose file has a name
    _renewed: list[Record] = attrs.field(factory=list, init=False)

    def planned(self, job: Job) -> Outcome:
        """Return the outcome of a job that an earlier run finished, or else why it has to be done.

        The order of these calls is the order of the jobs.
        """
        self._order[job.key] = len(self.jobs)
        self.jobs[job.key] = job
        if reason := self._why_unfinished(job):
            self.journal.awaited.add(job.key)
            return outcome_of(job, "planned", reason=reason)
        record = self.journal.earlier[job.key]
        self._hold_names(record)
        if record.provenance is None:
            self._renewed.append(self.campaign.renewed(record, job.subfolder))
        elif len(self.journal.own_outputs(record)) < len(record.outputs):  # as when an archive is moved back
            self._renewed.append(record)
        return outcome_of(job, "skipped", outputs=self._paths(record), reason="it is finished")

    def supersede_empty_groups(self) -> None:
        """Record that the groups of which no input has rows any longer give nothing, which supersedes their files."""
        empty = self.journal.all_groups.difference(*self.journal.groups.values())
        records = []
        for group in sorted(empty):
            last = self.journal.latest.get(group)
            if last and (last.outputs or last.error is not None):
                records.append(self._record(Job(group, inputs=(), stamp=None), Result(), error=None))
        self.journal.add(records)

    def renew_old_lines(self) -> None:
        """Give finished lines of version 1 this run's fingerprint, which misses less, and others their names back."""
        self.journal.add(self._renewed)
        self._renewed = []

    def commit(self, results: Sequence[tuple[Job, Result]], *, may_postpone: bool) -> Commit:
        """Publish what workers made, or record why that failed. The lines are stored first, with one flush for all."""
        commit = Commit()
        records = []
        decided = []
        for job, result in sorted(results, key=lambda pair: self._order[pair[0].key]):
            if may_postpone and self._may_meet_an_upload(job, result):
                commit.postponed.append((job, result))
                continue
            result = attrs.evolve(result, warnings=(*result.warnings, *self._warnings_of_lost_inputs(job, result)))
            error = result.error or self._why_forbidden(job, result)
            if not error:
                error = self._why_too_late(job, result)
                for loser, failure in self._take_names(job, result, will_publish=error is None):
                    records.append(failure)
                    commit.outcomes.append((loser, outcome_of(loser, "failed", error=failure.error)))
            record = self._record(job, result, error)
            self._hold_names(record)
            records.append(record)
            decided.append((job, result, record))
        self.journal.add(records)
        commit.outcomes.extend((job, self._finish(job, result, record)) for job, result, record in decided)
        if isinstance(self.journal.directory, Path):
            for folder in {path.parent for _, outcome in commit.outcomes for path in outcome.outputs}:
                sync_directory(folder)
        return commit

    def remove_temporary_files(self) -> None:
        """Remove leftover temporary files. They are ours, since only one run at a time has the journal."""
        directory = self.journal.directory
        with contextlib.suppress(OSError):
            names = objects_under(directory) if isinstance(directory, Url) else os.listdir(directory)  # noqa: PTH208
            for name in names:
                if is_temporary(name, TAG):
                    discard(directory / name)

    def _why_unfinished(self, job: Job) -> str | None:
        record = self.journal.earlier.get(job.key)
        if not record or record.retired:
            return "it is new"
        if record.error is not None:
            return "it failed before"
        if record.stamp != job.stamp or job.stamp is None:
            return "it has changed"
        if reason := self.campaign.why_different(record, job.subfolder):
            return reason
        if any(output.name in self._holders for output in record.outputs):
            return "an earlier input gives the same name"
        if not all(map(self.journal.is_intact, record.outputs)):
            return "its output is gone or has changed"
        return None

    def _paths(self, record: Record) -> tuple[PathOrUrl, ...]:
        return tuple(self.journal.directory / output.name for output in record.outputs)

    def _record(self, job: Job, result: Result, error: str | None) -> Record:
        return Record(
            job.key,
            job.stamp,
            self.campaign.fingerprint(job.subfolder),
            outputs=() if error else tuple(output for _, output in result.staged),
            error=error,
            groups=result.groups,
            time=f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}",
            provenance=self.campaign.provenance,
            warnings=tuple({"code": f.code, "location": f.location, "message": f.message} for f in result.warnings),
        )

    def _warnings_of_lost_inputs(self, job: Job, result: Result) -> list[Finding]:
        """Return a warning if a group is made again from fewer inputs."""
        before = self.journal.earlier.get(job.key)
        if job.group is None or result.error or before is None or before.stamp is None:
            return []
        count_before = before.stamp[0]
        if len(job.inputs) >= count_before:
            return []
        message = f"is now made from {counted(len(job.inputs), 'input')}, and was from {count_before}."
        return [warning("conversion-loss", job.key, message)]

    def _hold_names(self, record: Record) -> None:
        for output in record.outputs:
            self._holders[output.name] = record.input
            self._first_to_give[output.name] = record.input

    def _comes_too_late(self, job: Job, name: str) -> bool:
        """Return whether a job that is earlier in the order gives a name too."""
        first = self._first_to_give.get(name, job.key)
        return self._order[first] < self._order[job.key]

    def _why_too_late(self, job: Job, result: Result) -> str | None:
        """Say which name an earlier job gives too."""
        for _, output in result.staged:
            if self._comes_too_late(job, output.name):
                return _clash_error(output.name, self._first_to_give[output.name])
        return None

    def _take_names(self, job: Job, result: Result, *, will_publish: bool) -> list[tuple[Job, Record]]:
        """Fail the later jobs that hold one of a job's names. Their files go first, so that no kill leaves one."""
        # In a store, a name that was free for a moment could get a worker's upload. So there it is just replaced.
        is_replacing = will_publish and isinstance(self.journal.directory, Url)
        replaced = {output.name for _, output in result.staged if is_replacing}
        losers = []
        for _, output in result.staged:
            if self._comes_too_late(job, output.name):
                continue
            self._first_to_give[output.name] = job.key
            if holder := self._holders.get(output.name):
                loser = self.jobs[holder]
                for lost in self.journal.latest[holder].outputs:
                    del self._holders[lost.name]
                    if lost.name not in replaced and not self.inputs.include(self.journal.directory, lost.name):
                        discard(self.journal.directory / lost.name)
                losers.append((loser, self._record(loser, Result(), _clash_error(output.name, job.key))))
        return losers

    def _finish(self, job: Job, result: Result, record: Record) -> Outcome:
        error = record.error
        if error is None:
            error = self._publish(result)
            if error is None:
                return outcome_of(job, "done", outputs=self._paths(record), warnings=result.warnings)
            self.journal.add([attrs.evolve(record, outputs=(), error=error)])
            for output in record.outputs:
                del self._holders[output.name]
        self._discard_files(result)
        return outcome_of(job, "failed", error=error, warnings=result.warnings, _refusal=result.refusal)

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
            if file != self.journal.directory / output.name or output.name not in self._holders:
                discard(file)

    def _may_meet_an_upload(self, job: Job, result: Result) -> bool:
        """Return whether a name may be taken by a job that is not yet committed, since workers upload to free names."""
        if not isinstance(self.journal.directory, Url):
            return False
        taken = [output.name for file, output in result.staged if file != self.journal.directory / output.name]
        unheld = [name for name in taken if name not in self._holders]
        if any(name not in self.journal.names_in_store() for name in unheld):
            return True
        # A run that was killed may have left an upload, which its job will find to be the same product.
        return any(name not in self.journal.files for name in unheld) and self._why_forbidden(job, result) is not None

    def _why_forbidden(self, job: Job, result: Result) -> str | None:
        """Say why a job's files may not have their names, whatever the other jobs give."""
        names = [output.name for _, output in result.staged]
        for name, (file, _) in zip(names, result.staged, strict=True):
            target = self.journal.directory / name
            if names.count(name) > 1:
                return f"gives several products with the one name {name}."
            try:
                if file == target or not is_taken(target):
                    continue
            except WriteError as failure:
                return str(failure)
            if self.inputs.include(self.journal.directory, name, file):
                return f"gives {name}, which is an input. Inputs are never changed; write to another directory."
            if name in self._holders or self.overwrite or self._is_outdated(name, job):
                continue
            owner = self.journal.files[name].owner if name in self.journal.files else None
            if owner and owner not in self.jobs and os.path.lexists(owner):
                return _clash_error(name, owner, "Pass overwrite=True (--overwrite) to replace it.")
            # An equal product may be replaced: the journal lost its line, or its input has moved.
            if not _same_product(file, target):
                return f"gives {name}, which already exists. Pass overwrite=True (--overwrite) to replace it."
        return None

    def _is_outdated(self, name: str, job: Job) -> bool:
        """Return whether a file that no job holds is this job's own, or is unchanged and superseded or being redone."""
        file = self.journal.files.get(name)
        if file is None:
            return False
        if file.owner == job.key:
            return True
        is_redone = file.owner in self.jobs or file.owner in map(str, job.inputs)  # alone, or now joined
        is_replaceable = is_redone or self.journal.is_superseded(name)
        return is_replaceable and self.journal.is_intact(file.output)


def _clash_error(name: str, first: str, remedy: str = "Leave out one of the two with exclude (--exclude).") -> str:
    return f"gives {name}, which is already the output of {first}. {remedy}"


def outcome_of(job: Job, status: Any, **fields: Any) -> Outcome:
    first: Any = job.inputs[0]  # a path or a URL
    return Outcome(first, status, _link=job.link, **fields)


def _same_product(a: PathOrUrl, b: PathOrUrl) -> bool:
    try:
        return not diff(a, b, steps=0)
    except EoscribeError:
        return False
