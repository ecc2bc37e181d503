"""Retiring the failures of inputs that have left a campaign. They stay on record, and no file is touched."""

from collections.abc import Set
from pathlib import Path

import attrs

from eoscribe.files import object_stores
from eoscribe.files.same_files import usual_spelling
from eoscribe.files.urls import URL_START, Url
from eoscribe.reprocessing.journal import SURVEY, Journal


def retire_failures(journal: Journal, listed: Set[str], jobs: Set[str]) -> tuple[str, ...]:
    """Retire the failures of what is none of a run's `jobs`, if its inputs were left out or are gone.

    `listed` has the usual spelling of each file that the run has found, whether or not its patterns let it pass.
    """
    members: dict[str, list[str]] = {group: [] for group in journal.all_groups}
    for survey, groups in journal.groups.items():
        for group in groups:
            members[group].append(survey)
    retired = []
    for key, record in journal.latest.items():
        if record.error is None or record.retired or key in jobs:
            continue
        if all(each not in jobs and _is_listed_or_gone(each, listed) for each in members.get(key, [key])):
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
