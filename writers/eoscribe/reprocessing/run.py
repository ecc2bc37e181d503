"""The run itself: its options, its inputs, and the outcome of each."""

import contextlib
import posixpath
import sys
import time
from collections.abc import Callable, Generator, Iterable, Mapping
from pathlib import Path
from typing import Any

from eoscribe import catalog
from eoscribe.codecs.range_policy import OutOfRange, check_policy
from eoscribe.common.errors import UsageError
from eoscribe.common.findings import warning
from eoscribe.common.messages import quoted
from eoscribe.common.reporting import warn
from eoscribe.common.settings import check_booleans, positive_setting
from eoscribe.files.atomic import discard
from eoscribe.files.listing import Listed, all_files_in, fits_pattern, resolved, selected
from eoscribe.files.paths import PathLike, output_directory, stamp_of
from eoscribe.files.same_files import InputFiles, RecordedNames, usual_spelling
from eoscribe.files.urls import PathOrUrl
from eoscribe.io.strictness import Allow, Strictness
from eoscribe.parallel.cores import usable_cores
from eoscribe.parallel.signals import WatchingSignals
from eoscribe.reprocessing.arguments import Arguments
from eoscribe.reprocessing.campaign import Campaign
from eoscribe.reprocessing.dispatch import Dispatcher
from eoscribe.reprocessing.joining import joined_outcomes
from eoscribe.reprocessing.journal import SURVEY, Journal
from eoscribe.reprocessing.outcomes import Outcome, Summary
from eoscribe.reprocessing.publishing import Publisher
from eoscribe.reprocessing.retiring import retire_failures
from eoscribe.reprocessing.steps import Step, load_step, step_name
from eoscribe.reprocessing.task import Job, Task
from eoscribe.reprocessing.workers import workers_for
from eoscribe.schema.product import Product
from eoscribe.schema.registry import joining_key


def reprocess(
    paths: PathLike | Iterable[PathLike],
    step: Step | str | None,
    directory: PathLike,
    *,
    to: type[Product] | None = None,
    jobs: int | None = None,
    scheduler: Any = None,
    overwrite: bool = False,
    out_of_range: OutOfRange = "error",
    compress: bool | None = None,
    progress: Callable[[Outcome, int, int], None] | None = None,
    strict: bool = False,
    keep_tree: bool = False,
    include: str | Iterable[str] = (),
    exclude: str | Iterable[str] = (),
    dry_run: bool = False,
    fail_fast: bool = False,
    join: bool = False,
    allow: Allow = (),
    params: Mapping[str, Any] | None = None,
    aux: Mapping[str, PathLike] | None = None,
    prune: bool = False,
) -> Summary:
    """Read each input, apply a step, and write what it returns. The same call again resumes the run.

    An input that cannot be read, or whose step raises or kills its worker, fails alone.

    Args:
        paths: Files, directories or globs, each of which may be a URL.
        step: A function from a product to a product or a list of them, or its name as "module:function".
            None only rewrites or converts. A required second parameter `source` is given the input's path.
        directory: Where to write, with the journal. It may be a URL.
        to: Convert the step's results to this product.
        jobs: The number of local processes; by default one.
        scheduler: A Dask scheduler's address, or a `distributed.Client`, to run on instead.
        overwrite: Replace files that the journal does not know as the same input's outputs.
        out_of_range: As for `write`.
        compress: As for `write`, except that a gzipped input is rewritten gzipped.
        progress: Called with each outcome, the number of outcomes so far and the number of inputs.
            An input that loses a name to an earlier one comes a second time, as failed.
        strict: As for `write`. Inputs that an earlier run did without it are done again.
        keep_tree: Give each output the subfolder that its input has below the directory that was named.
        include: Take only the files that fit one of these globs, by their name or their path.
        exclude: Leave out the files, or the folders, that fit one of these globs.
        dry_run: Write nothing. Each input is "skipped" or "planned", with the reason. With `join`, a run that
            resumes reads the new inputs and applies the step to them, to find their groups.
        fail_fast: Start no more inputs after one has failed.
        join: Make each product of `to` from all the inputs that it has rows of, as orbits are from granules.
        allow: As for `write`, and also for what reading and the step warn of. If a strict run is resumed with
            an `allow`, the inputs that passed without any are not done again.
        params: Keywords for the step. They are recorded in the journal and in each output's history.
        aux: Keywords for the step whose values are files. The inputs are done again if a file's content changes.
        prune: Remove the unchanged files of earlier runs that their inputs no longer give. Also retire the
            failure of each input that is gone or that the patterns leave out, so that `report` can pass.
    """
    began = time.perf_counter()
    folder = output_directory(directory)
    check_booleans(overwrite=overwrite, compress=compress)
    strictness = Strictness.of(strict=strict, allow=allow)
    check_booleans(keep_tree=keep_tree, dry_run=dry_run, fail_fast=fail_fast, join=join, prune=prune)
    if not (progress is None or callable(progress)):
        raise UsageError(f"progress must be a function, not {type(progress).__name__}")
    if jobs is not None and scheduler is not None:
        raise UsageError("give jobs or a scheduler, not both")
    if not (scheduler is None or isinstance(scheduler, str) or hasattr(scheduler, "get_executor")):
        raise UsageError(f"scheduler must be an address or a distributed.Client, not {type(scheduler).__name__}")
    count = positive_setting("jobs", 1 if jobs is None else jobs) or 1
    with WatchingSignals():
        function = None if step is None else load_step(step, str(Path.cwd()))
        arguments = Arguments.of(function, params, aux)
    target = catalog.find(to).id if to else None
    threads = positive_setting("threads", None) or (max(1, usable_cores() // count) if scheduler is None else 1)
    if join and not (to and joining_key(catalog.find(to).cls)):
        joined = " or ".join(layout.id for layout in catalog.layouts() if joining_key(layout.cls))
        raise UsageError(f"joining needs a product to convert to that is made of many: {joined}")
    if str(folder).startswith("memory://") and not dry_run:
        raise UsageError("workers are other processes, and cannot write to this one's memory://")
    task = Task(
        step=step,
        keywords=arguments.keywords(),
        folder=str(Path.cwd()),
        to=to,
        labels=(_label(function, arguments.for_history(), target), _label(function, "", target)),
        directory=folder.absolute() if isinstance(folder, Path) else folder,
        out_of_range=check_policy(out_of_range),
        compress=compress,
        threads=threads,
        strictness=strictness,
    )
    with WatchingSignals():
        campaign = Campaign(function, arguments, task)
        everything = all_files_in(paths, folder)
        found = _inputs(everything, _patterns("include", include), _patterns("exclude", exclude), strictness)
    outcomes: dict[PathOrUrl, Outcome] = {}
    with WatchingSignals(), contextlib.ExitStack() as stack:
        workers = None if dry_run else stack.enter_context(workers_for(task, count, scheduler))
        journal = stack.enter_context(Journal(folder, read_only=dry_run))
        if dry_run and join and journal.earlier:  # only a survey shows which finished groups a new input belongs to
            workers = stack.enter_context(workers_for(task, count, scheduler))
        inputs = _jobs(found, journal, keep_tree)
        listed = {usual_spelling(file.place) for file in everything} if prune else set()
        del found, everything
        protected = InputFiles([*(job.inputs[0] for job in inputs), *arguments.files()])
        publisher = Publisher(journal, campaign, protected, overwrite)
        if workers and not dry_run:
            publisher.remove_temporary_files()
            stack.callback(publisher.remove_temporary_files)
            stack.callback(workers.close)
        dispatcher = Dispatcher(publisher, workers, fail_fast, dry_run)
        for outcome in stack.enter_context(contextlib.closing(_outcomes(inputs, dispatcher, join))):
            outcomes[outcome.input] = outcome
            if progress:
                progress(outcome, len(outcomes), len(inputs))
        superseded, pruned = _superseded_and_pruned(publisher, prune, dry_run)
        retired = retire_failures(journal, listed, publisher.job_keys()) if prune else ()
    in_order = tuple(outcomes[job.inputs[0]] for job in inputs)
    return Summary(in_order, time.perf_counter() - began, superseded, pruned, retired)


def _superseded_and_pruned(publisher: Publisher, prune: bool, dry_run: bool) -> tuple[tuple[Any, ...], tuple[Any, ...]]:
    directory = publisher.journal.directory
    names = publisher.journal.superseded()
    pruned = set(publisher.removable(names)) if prune else set()
    if not dry_run:
        for name in pruned:
            discard(directory / name)
        pruned = {name for name in pruned if stamp_of(directory / name) is None}
    left = tuple(directory / name for name in names if name not in pruned)
    return left, tuple(directory / name for name in sorted(pruned))


def _inputs(everything: list[Listed], include: list[str], exclude: list[str], strictness: Strictness) -> list[Listed]:
    """Return the files that the patterns let pass, with a warning for each pattern that fits none."""
    findings = []
    for option, patterns in (("include", include), ("exclude", exclude)):
        for pattern in patterns:
            if not any(fits_pattern(file, pattern) for file in everything):
                findings.append(warning("pattern-unmatched", option, f"{quoted(pattern, 200)} matches no file."))
    for finding in strictness.unexpected(findings):
        warn(finding)
    return selected(everything, include, exclude)


def _outcomes(inputs: list[Job], dispatcher: Dispatcher, join: bool) -> Generator[Outcome, None, None]:
    if join:
        yield from joined_outcomes(inputs, dispatcher)
    else:
        yield from (outcome for _, outcome in dispatcher.outcomes(inputs))


def _patterns(name: str, given: str | Iterable[str]) -> list[str]:
    patterns = [given] if isinstance(given, str) or not isinstance(given, Iterable) else list(given)
    if not all(isinstance(pattern, str) for pattern in patterns):
        raise UsageError(f'{name} takes patterns such as "*.nc", not {given!r}')
    return patterns


def _label(step: Step | None, arguments: str, target: str | None) -> str:
    """Return the start of the line that each output's history gets."""
    actions = [step_name(step) + arguments] if step else []
    if target:
        actions.append(f"conversion to {target}")
    return f"eoscribe reprocess: {' and '.join(actions) or 'rewrite'} of"


def _jobs(files: list[Listed], journal: Journal, keep_tree: bool) -> list[Job]:
    """Return a job for each file that is not itself an output in the journal.

    Its size and time are taken before the work, so that a change during the run shows in the next one.
    """
    folder = usual_spelling(journal.directory).rstrip("/")
    jobs = []
    outputs = {f"{folder}/{name}" for name in journal.files}
    stamps = {key.removeprefix(SURVEY): record.stamp for key, record in journal.earlier.items()}
    names = RecordedNames(stamps, (file.place for file in files))
    for file in files:
        place = resolved(file.place)
        if usual_spelling(place) not in outputs:
            subfolder = sys.intern(posixpath.dirname(file.relative)) if keep_tree else ""
            stamp = file.stamp or stamp_of(place)
            jobs.append(Job(names.take(place, stamp), (place,), stamp, subfolder))
    if not jobs:
        raise UsageError("the inputs are all outputs of this directory; write to another one")
    return jobs
