"""Many inputs to one output. A survey finds each input's groups, such as orbits, and then each group is one job."""

import hashlib
import itertools
from collections import Counter
from collections.abc import Iterator, Sequence

import attrs

from eoscribe.reprocessing.dispatch import Dispatcher
from eoscribe.reprocessing.journal import SURVEY, Journal
from eoscribe.reprocessing.outcomes import Outcome
from eoscribe.reprocessing.publishing import outcome_of
from eoscribe.reprocessing.task import Job

_PRECEDENCE = ("failed", "planned", "done", "skipped")  # an input has the first status that one of its groups has
_HELD = "its file stays, since an input that it was made from now fails. Mend that input, or exclude it"


def joined_outcomes(inputs: Sequence[Job], dispatcher: Dispatcher) -> Iterator[Outcome]:
    """Yield the outcome of each input, as soon as all its groups have one."""
    surveys = [attrs.evolve(job, key=f"{SURVEY}{job.key}", is_survey=True) for job in inputs]
    failed = []
    for job, outcome in dispatcher.outcomes(surveys):
        if outcome.status == "failed":
            failed.append(job.key)
        if outcome.status in ("failed", "planned") or not dispatcher.groups[job.key]:
            yield outcome
    dispatcher.publisher.supersede_empty_groups()
    members: dict[str, list[Job]] = {}
    for job in surveys:
        for group in dispatcher.groups.get(job.key, ()):
            members.setdefault(group, []).append(job)

    group_counts = Counter(job.key for jobs in members.values() for job in jobs)
    parts: dict[str, dict[str, Outcome]] = {}  # for each input, by group
    finished = set()
    held = _groups_with_files(dispatcher.publisher.journal, failed)  # made again, they would lose those inputs' rows
    groups = [_group_job(group, jobs) for group, jobs in members.items()]
    waiting = [(job, outcome_of(job, "planned", reason=_HELD)) for job in groups if job.key in held]
    for job, outcome in itertools.chain(waiting, dispatcher.outcomes(job for job in groups if job.key not in held)):
        assert job.group
        if outcome.status in ("done", "skipped"):
            finished.add(job.key)
        outcome = _with_group_named(job, outcome)
        for index, member in enumerate(members[job.group]):
            of_member = attrs.evolve(outcome, input=member.inputs[0], warnings=() if index else outcome.warnings)  # type: ignore[arg-type]
            parts.setdefault(member.key, {})[job.group] = of_member
            if len(parts[member.key]) == group_counts[member.key]:
                yield _merged([parts[member.key][group] for group in dispatcher.groups[member.key]])
    if not dispatcher.is_dry_run:
        dispatcher.publisher.remove_replaced(finished)


def _groups_with_files(journal: Journal, surveys: list[str]) -> set[str]:
    groups = {group for key in surveys for group in journal.groups.get(key, ())}
    files = (file for file in journal.files.values() if file.owner in groups)
    return {file.owner for file in files if journal.is_intact(file.output)}


def _group_job(group: str, members: list[Job]) -> Job:
    digest = hashlib.sha256(ascii([(job.key, job.stamp) for job in members]).encode()).hexdigest()[:32]
    inputs = tuple(job.inputs[0] for job in members)
    return Job(group, inputs, (len(inputs), digest), members[0].subfolder, group)


def _with_group_named(job: Job, outcome: Outcome) -> Outcome:
    error = f"{job.key}: {outcome.error}" if outcome.error else None
    reason = f"{job.key}: {outcome.reason}" if outcome.reason else None
    return attrs.evolve(outcome, error=error, reason=reason)


def _merged(parts: list[Outcome]) -> Outcome:
    return attrs.evolve(
        min(parts, key=lambda part: _PRECEDENCE.index(part.status)),
        outputs=tuple(path for part in parts for path in part.outputs),
        warnings=tuple(finding for part in parts for finding in part.warnings),
    )
