"""A job for each input, under the name by which the journal knows it."""

import os
import posixpath
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path

from eoscribe.common.errors import UsageError
from eoscribe.files.listing import Listed, resolved
from eoscribe.files.object_stores import Stamp
from eoscribe.files.paths import stamp_of
from eoscribe.files.same_files import spelling_of_folder, usual_spelling
from eoscribe.files.urls import URL_START, PathOrUrl, Url, without_query_digest
from eoscribe.reprocessing.journal import SURVEY, Journal
from eoscribe.reprocessing.task import Job


def jobs_for(files: list[Listed], journal: Journal, keep_tree: bool) -> list[Job]:
    """Return a job for each file that is not itself an output in the journal.

    Its size and time are taken before the work, so that a change during the run shows in the next one.
    """
    folder = spelling_of_folder(journal.directory)
    jobs = []
    outputs = {folder + name for name in journal.files}
    stamps = {key.removeprefix(SURVEY): record.stamp for key, record in journal.earlier.items()}
    names = RecordedNames(stamps, (file.place for file in files))
    for file in files:
        place = resolved(file.place)
        if usual_spelling(place) not in outputs:
            subfolder = sys.intern(posixpath.dirname(file.relative)) if keep_tree else ""
            stamp = file.stamp or stamp_of(place)
            link = file.place if isinstance(file.place, Path) and os.path.islink(file.place) else None  # noqa: PTH114
            jobs.append(Job(names.take(place, stamp), (place,), stamp, subfolder, link=link))
    if not jobs:
        raise UsageError("the inputs are all outputs of this directory; write to another one")
    return jobs


class RecordedNames:
    """Finds the name under which a journal knows an input. `stamps` has each name in the journal, with its stamp."""

    def __init__(self, stamps: Mapping[str, Stamp | None], inputs: Iterable[PathOrUrl]) -> None:
        self._stamps = stamps
        unused = stamps.keys() - map(str, inputs)
        self._unused = {usual_spelling(Url(name)): name for name in sorted(unused) if URL_START.match(name)}

    def take(self, place: PathOrUrl, stamp: Stamp | None) -> str:
        """Return an input's own name, or another that it had before. Each name is given only once."""
        if isinstance(place, Path) or place in self._stamps:
            return str(place)
        spelling = usual_spelling(place)
        if spelling in self._unused:
            return self._unused.pop(spelling)
        spelling = without_query_digest(spelling)  # as release 0.2.0 recorded it
        if spelling in self._unused and self._stamps[self._unused[spelling]] == stamp:
            return self._unused.pop(spelling)
        return str(place)
