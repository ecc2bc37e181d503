"""Many inputs to one output. A survey finds each input's groups, such as orbits, and then each group is one job."""

import hashlib
from collections import Counter
from collections.abc import Iterator, Sequence

import attrs

from eoscribe.common.findings import warning
from eoscribe.common.messages import counted
from eoscribe.reprocessing.dispatch import Dispatcher
from eoscribe.reprocessing.outcomes import Outcome
from eoscribe.reprocessing.task import Job

_PRECEDENCE = ("failed", "planned", "done", "skipped")  # an input has the first status that one of its groups has


def joined_outcomes(inputs: Sequence[Job], dispatcher: Dispatcher) -> Iterator[Outcome]:
    """Yield the outcome of each input, as soon as all its groups have one."""
    surveys = [attrs.evolve(job, key=f"survey of {job.key}", is_survey=True) for job in inputs]
    for job, outcome in dispatcher.outcomes(surveys):
        if outcome.status in ("failed", "planned") or not dispatcher.groups[job.key]:
            yield outcome
    members: dict[str, list[Job]] = {}
    for job in surveys:
        for group in dispatcher.groups.get(job.key, ()):
            members.setdefault(group, []).append(job)

    groups_left = Counter(job.key for jobs in members.values() for job in jobs)
    parts: dict[str, list[Outcome]] = {}
    finished = set()
    for job, outcome in dispatcher.outcomes(_group_job(group, jobs) for group, jobs in members.items()):
        assert job.group
        if outcome.status in ("done", "skipped"):
            finished.add(job.key)
        outcome = _with_context(job, outcome, dispatcher)
        for index, member in enumerate(members[job.group]):
            of_member = attrs.evolve(outcome, input=member.inputs[0], warnings=() if index else outcome.warnings)  # type: ignore[arg-type]
            parts.setdefault(member.key, []).append(of_member)
            groups_left[member.key] -= 1
            if not groups_left[member.key]:
                yield _merged(parts.pop(member.key))
    if dispatcher.workers:
        dispatcher.publisher.remove_replaced(finished)


def _group_job(group: str, members: list[Job]) -> Job:
    digest = hashlib.sha256(ascii([(job.key, job.stamp) for job in members]).encode()).hexdigest()[:32]
    inputs = tuple(job.inputs[0] for job in members)
    return Job(group, inputs, (len(inputs), digest), members[0].subfolder, group)


def _with_context(job: Job, outcome: Outcome, dispatcher: Dispatcher) -> Outcome:
    """Name the group in an error, and warn if it is made again from fewer inputs."""
    before = dispatcher.publisher.journal.earlier.get(job.key)
    if outcome.status == "done" and before and before.stamp and before.stamp[0] > len(job.inputs):
        message = f"is now made from {counted(len(job.inputs), 'input')}, and was from {before.stamp[0]}."
        return attrs.evolve(outcome, warnings=(*outcome.warnings, warning("conversion-loss", job.key, message)))
    error = f"{job.key}: {outcome.error}" if outcome.error else None
    reason = f"{job.key}: {outcome.reason}" if outcome.reason else None
    return attrs.evolve(outcome, error=error, reason=reason)


def _merged(parts: list[Outcome]) -> Outcome:
    return attrs.evolve(
        min(parts, key=lambda part: _PRECEDENCE.index(part.status)),
        outputs=tuple(path for part in parts for path in part.outputs),
        warnings=tuple(finding for part in parts for finding in part.warnings),
    )
