"""Clearing a delivery of what earlier runs left: superseded files, and the lines of inputs that have gone."""

from collections.abc import Iterable, Set
from pathlib import Path

import attrs

from eoscribe.files import object_stores
from eoscribe.files.atomic import discard
from eoscribe.files.paths import stamp_of
from eoscribe.files.same_files import InputFiles, usual_spelling
from eoscribe.files.urls import URL_START, Url
from eoscribe.reprocessing.journal import SURVEY, Journal, Record

_WITHDRAWN = "was withdrawn, and its files were removed."


def remove_unchanged(journal: Journal, names: Iterable[str], inputs: InputFiles) -> list[str]:
    """Remove those of these outputs that have their checksum and are no input. Return the ones that are gone.

    If the journal is only read, return the ones that would be.
    """
    directory = journal.directory
    removed = []
    for name in names:
        if inputs.include(directory, name) or not journal.has_checksum(journal.files[name].output):
            continue
        if not journal.is_read_only:
            discard(directory / name)
        if journal.is_read_only or stamp_of(directory / name) is None:
            removed.append(name)
    return removed


def supersede_other_joining(journal: Journal, jobs: Set[str]) -> None:
    """Supersede the files of single inputs that a run's `jobs` have joined, and of groups that they did singly."""
    finished = {key for key in jobs if key not in journal.awaited and journal.latest[key].error is None}
    members = journal.members()
    replaced = []
    for key, record in journal.latest.items():
        if key in jobs or record.retired:
            continue
        if key in members:
            successors = [survey.removeprefix(SURVEY) for survey in members[key]]
        else:
            successors = [SURVEY + key, *journal.groups.get(SURVEY + key, ())]
        if successors and finished.issuperset(successors):
            replaced.append(attrs.evolve(record, stamp=None, outputs=(), error=None, retired=True))
    journal.add(replaced)


def retire_former_inputs(journal: Journal, listed: Set[str], jobs: Set[str]) -> tuple[str, ...]:
    """Retire what has failed or lost its files and is none of a run's `jobs`, if its inputs were left out or are gone.

    They stay on record, and no file is touched. `listed` has the usual spelling of each file that the run has
    found, whether or not its patterns let it pass.
    """
    members = journal.members()
    retired = []
    for key, record in journal.latest.items():
        if record.retired or key in jobs or (record.error is None and not _has_lost_its_files(journal, record)):
            continue
        inputs = members.get(key, [key])
        if all(each not in jobs and _is_listed_or_gone(each, listed) for each in inputs):
            retired.append(attrs.evolve(record, outputs=(), error=record.error or _WITHDRAWN, retired=True))
    journal.add(retired)
    return tuple(record.input for record in retired)


def _has_lost_its_files(journal: Journal, record: Record) -> bool:
    outputs = journal.own_outputs(record)
    return bool(outputs) and not any(journal.earlier_stamp(output.name) for output in outputs)


def _is_listed_or_gone(key: str, listed: Set[str]) -> bool:
    name = key.removeprefix(SURVEY)
    place = Url(name) if URL_START.match(name) else Path(name)
    try:
        if usual_spelling(place) in listed:
            return True
        if isinstance(place, Url):
            return "?" not in place and object_stores.stamp_of(place) is None  # a query is not on record
        place.stat()
    except (FileNotFoundError, NotADirectoryError):
        return True
    except (OSError, ValueError):
        pass  # out of reach is not gone
    return False
