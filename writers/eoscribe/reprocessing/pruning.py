"""Clearing a delivery of what earlier runs left: superseded files, and the failures of inputs that have gone."""

from collections.abc import Iterable, Set
from pathlib import Path

import attrs

from eoscribe.files import object_stores
from eoscribe.files.atomic import discard
from eoscribe.files.paths import stamp_of
from eoscribe.files.same_files import InputFiles, usual_spelling
from eoscribe.files.urls import URL_START, Url
from eoscribe.reprocessing.journal import SURVEY, Journal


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


def retire_failures(journal: Journal, listed: Set[str], jobs: Set[str]) -> tuple[str, ...]:
    """Retire the failures of what is none of a run's `jobs`, if its inputs were left out or are gone.

    They stay on record, and no file is touched. `listed` has the usual spelling of each file that the run has
    found, whether or not its patterns let it pass.
    """
    members: dict[str, list[str]] = {group: [] for group in journal.all_groups}
    for survey, groups in journal.groups.items():
        for group in groups:
            members[group].append(survey)
    retired = []
    for key, record in journal.latest.items():
        if record.error is None or record.retired or key in jobs:
            continue
        inputs = members.get(key, [key])
        if all(each not in jobs and _is_listed_or_gone(each, listed) for each in inputs):
            retired.append(attrs.evolve(record, retired=True))
    journal.add(retired)
    return tuple(record.input for record in retired)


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
