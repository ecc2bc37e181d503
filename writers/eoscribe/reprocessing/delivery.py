"""What a journal says of its output directory, and whether the directory agrees."""

import os
import posixpath
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path, PurePosixPath
from typing import Any

import attrs

from eoscribe.common.errors import ReadError, WriteError
from eoscribe.files.listing import JOURNAL
from eoscribe.files.paths import PathLike, path_or_url
from eoscribe.parallel.signals import WatchingSignals, handle_signals
from eoscribe.reprocessing.campaign import with_allow
from eoscribe.reprocessing.journal import Journal, Provenance, Record

_NOT_RECORDED = Provenance(eoscribe=None, step_name=None, params={}, aux={}, options={})


@attrs.frozen
class StepUsed:
    """A step with its arguments and options, and the number of inputs whose last attempt was with it."""

    name: str | None
    params: dict[str, Any]
    aux: dict[str, Any]
    options: dict[str, Any]
    fingerprint: str
    inputs: int


@attrs.frozen
class Failure:
    input: str
    error: str


@attrs.frozen(kw_only=True)
class Delivery:
    """Files go by their names in the directory. `files` counts the outputs of the inputs that are `done`.

    With `join`, an orbit or a pass counts as one input. Release 0.2.0 and those before it recorded no time, version
    or warning, and `without_details` counts their inputs. `retired` has former inputs, failed or withdrawn.
    A delivery `is_mixed` if its files are not all from one step with the same arguments and options.
    """

    steps: list[StepUsed]
    is_mixed: bool
    is_finished: bool
    versions: list[str]
    first_time: str | None
    last_time: str | None
    done: int
    without_details: int
    files: int
    is_verified: bool
    warnings: dict[str, int]
    failures: list[Failure]
    retired: list[Failure]
    changed: list[str]
    absent: list[str]
    superseded: list[str]
    unaccounted: list[str]

    @property
    def ok(self) -> bool:
        problems = self.failures or self.changed or self.absent or self.superseded or self.unaccounted
        return self.is_finished and not problems


def delivery_in(
    directory: PathLike, *, verify: bool = False, progress: Callable[[int, int], None] | None = None
) -> Delivery:
    """Compare a directory with its journal. Without `verify`, a file with its size and time counts as unchanged."""
    folder = path_or_url(directory)
    try:
        with WatchingSignals(), Journal(folder, read_only=True) as journal:
            present = set(_files_under(folder, journal) if isinstance(folder, Path) else journal.names_in_store())
            if not any(map(JOURNAL.fullmatch, present)):
                raise ReadError(folder, "unreadable", "has no journal. Give the output directory of `reprocess`.")
            return _compared(journal, present, verify, progress)
    except ReadError:
        raise
    except (OSError, WriteError) as cause:
        reason = getattr(cause.__cause__ or cause, "strerror", None) or cause
        raise ReadError(folder, "unreadable", f"cannot be read: {reason}.") from cause


def _compared(
    journal: Journal, present: set[str], verify: bool, progress: Callable[[int, int], None] | None
) -> Delivery:
    records = []
    retired = []
    for record in journal.latest.values():
        if record.retired:
            if record.error:
                retired.append(Failure(record.input, record.error))
        elif record.outputs and not journal.own_outputs(record):
            continue  # its files were replaced, or its input has moved
        elif record.error is not None or not record.is_survey:
            records.append(record)
    expected = {output.name: output for record in records for output in journal.own_outputs(record)}
    outputs = [expected[name] for name in sorted(expected)]
    is_unchanged = journal.has_checksum if verify else journal.is_intact
    changed = []
    for count, output in enumerate(outputs, 1):
        handle_signals()
        if output.name in present and not is_unchanged(output):
            changed.append(output.name)
        if progress:
            progress(count, len(outputs))
    times = [record.time for record in records if record.time]
    versions = {record.provenance.eoscribe for record in records if record.provenance}
    codes = Counter(finding["code"] for record in records for finding in record.warnings)
    others = sorted(name for name in present if name not in expected and not JOURNAL.fullmatch(name))
    return Delivery(
        steps=_steps_of(records),
        is_mixed=_is_mixed(records),
        is_finished=journal.last is not None and not journal.last.unfinished,
        versions=sorted(filter(None, versions)),
        first_time=min(times, default=None),
        last_time=max(times, default=None),
        done=sum(record.error is None for record in records),
        without_details=len(records) - len(times),
        files=len(outputs),
        is_verified=verify,
        warnings=dict(sorted(codes.items())),
        failures=[Failure(record.input, record.error) for record in records if record.error is not None],
        retired=retired,
        changed=changed,
        absent=sorted(expected.keys() - present),
        superseded=[name for name in others if name in journal.files],
        unaccounted=[name for name in others if name not in journal.files],
    )


def _steps_of(records: list[Record]) -> list[StepUsed]:
    counts = Counter(record.fingerprint for record in records)
    provenances = {record.fingerprint: record.provenance or _NOT_RECORDED for record in records}
    return [
        StepUsed(known.step_name, known.params, known.aux, known.options, fingerprint, counts[fingerprint])
        for fingerprint, known in provenances.items()
    ]


def _is_mixed(records: list[Record]) -> bool:
    steps = _steps_of([record for record in records if record.outputs])
    if len(steps) == 2:  # a strict run with an `allow` keeps the files that passed without any
        first, second = steps
        return not (_only_adds_allow(first, second) or _only_adds_allow(second, first))
    return len(steps) > 1


def _only_adds_allow(before: StepUsed, after: StepUsed) -> bool:
    return with_allow(before.fingerprint, after.options.get("allow", [])) == after.fingerprint


def _files_under(directory: Path, journal: Journal) -> Iterator[str]:
    """Yield every name, hidden ones too. A link to a folder is followed only if outputs were written through it."""
    used = set()
    for folder in set(map(posixpath.dirname, journal.files)):
        used.add(folder)
        used.update(map(str, PurePosixPath(folder).parents))
    waiting = [""]
    while waiting:
        folder = waiting.pop()
        with os.scandir(directory / folder) as entries:
            for entry in entries:
                name = posixpath.join(folder, entry.name)
                if entry.is_dir(follow_symlinks=name in used):
                    waiting.append(name)
                else:
                    yield name
