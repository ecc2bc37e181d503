"""Many inputs to one output. A survey finds each input's groups, such as orbits, and then each group is one job."""

import hashlib
from collections.abc import Iterator, Sequence

import attrs

from eoscribe.reprocessing.dispatch import Dispatcher
from eoscribe.reprocessing.journal import SURVEY, Journal
from eoscribe.reprocessing.outcomes import Outcome
from eoscribe.reprocessing.pruning import remove_unchanged
from eoscribe.reprocessing.publishing import outcome_of
from eoscribe.reprocessing.task import Job

_FINISHED = ("done", "skipped")
_PRECEDENCE = ("failed", "planned", "done", "skipped")  # an input has the first status that one of its groups has
_HELD = "its file stays, since an input that it was made from now fails. Mend that input, or exclude it"


def joined_outcomes(inputs: Sequence[Job], dispatcher: Dispatcher) -> Iterator[Outcome]:
    """Yield the outcome of each input, as soon as all its groups have one."""
    publisher = dispatcher.publisher
    journal = publisher.journal
    surveys = [attrs.evolve(job, key=f"{SURVEY}{job.key}", is_survey=True) for job in inputs]
    groups_of: dict[str, tuple[str, ...]] = {}  # for each survey that succeeded
    failed = []
    for survey, outcome in dispatcher.outcomes(surveys):
        if outcome.status in _FINISHED:
            groups_of[survey.key] = journal.groups[survey.key]
        elif outcome.status == "failed":
            failed.append(survey.key)
        if not groups_of.get(survey.key):
            yield outcome
    publisher.supersede_empty_groups()

    members: dict[str, list[Job]] = {}
    for survey in surveys:
        for group in groups_of.get(survey.key, ()):
            members.setdefault(group, []).append(survey)

    parts: dict[str, dict[str, Outcome]] = {}  # for each survey, by group
    finished = set()
    for group, outcome in _outcomes_of_groups(members, _groups_with_files(journal, failed), dispatcher):
        if outcome.status in _FINISHED:
            finished.add(group)
        for survey in members[group]:
            so_far = parts.setdefault(survey.key, {})
            so_far[group] = attrs.evolve(outcome, input=survey.inputs[0], _link=survey.link)  # type: ignore[arg-type]
            outcome = attrs.evolve(outcome, warnings=())  # only the first input of a group gets them
            if len(so_far) == len(groups_of[survey.key]):
                yield _merged([so_far[each] for each in groups_of[survey.key]])

    if not dispatcher.is_dry_run:  # a granule that comes late can change its orbit's name
        replaced = [name for name in journal.superseded() if journal.files[name].owner in finished]
        remove_unchanged(journal, replaced, publisher.inputs)


def _outcomes_of_groups(
    members: dict[str, list[Job]], held: set[str], dispatcher: Dispatcher
) -> Iterator[tuple[str, Outcome]]:
    """Make each group from its members, except the `held` ones, which would lose the rows of an input that fails."""
    jobs = []
    for group, surveys in members.items():
        job = _group_job(group, surveys)
        if group in held:
            yield group, _with_group_named(job, outcome_of(job, "planned", reason=_HELD))
        else:
            jobs.append(job)
    for job, outcome in dispatcher.outcomes(jobs):
        yield job.key, _with_group_named(job, outcome)


def _groups_with_files(journal: Journal, surveys: list[str]) -> set[str]:
    """Return the groups that these surveys once found, and whose files are still there."""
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
