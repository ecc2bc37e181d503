"""Many inputs to one output. A survey finds each input's groups, such as orbits, and then each group is one job."""

import hashlib
from collections import Counter
from collections.abc import Iterator, Sequence

import attrs

from eoscribe.reprocessing.dispatch import Dispatcher
from eoscribe.reprocessing.journal import SURVEY
from eoscribe.reprocessing.outcomes import Outcome
from eoscribe.reprocessing.task import Job

_PRECEDENCE = ("failed", "planned", "done", "skipped")  # an input has the first status that one of its groups has


def joined_outcomes(inputs: Sequence[Job], dispatcher: Dispatcher) -> Iterator[Outcome]:
    """Yield the outcome of each input, as soon as all its groups have one."""
    surveys = [attrs.evolve(job, key=f"{SURVEY}{job.key}", is_survey=True) for job in inputs]
    for job, outcome in dispatcher.outcomes(surveys):
        if outcome.status in ("failed", "planned") or not dispatcher.groups[job.key]:
            yield outcome
    members: dict[str, list[Job]] = {}
    for job in surveys:
        for group in dispatcher.groups.get(job.key, ()):
            members.setdefault(group, []).append(job)

    group_counts = Counter(job.key for jobs in members.values() for job in jobs)
    parts: dict[str, dict[str, Outcome]] = {}  # for each input, by group
    finished = set()
    for job, outcome in dispatcher.outcomes(_group_job(group, jobs) for group, jobs in members.items()):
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
