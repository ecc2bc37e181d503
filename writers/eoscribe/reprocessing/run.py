"""The run itself: its options, its inputs, and the outcome of each."""

import contextlib
import time
from collections.abc import Callable, Generator, Iterable, Mapping
from pathlib import Path
from typing import Any

from eoscribe import catalog
from eoscribe.codecs.range_policy import OutOfRange, check_policy
from eoscribe.common.errors import UsageError
from eoscribe.common.reporting import warn
from eoscribe.common.settings import check_booleans, positive_setting
from eoscribe.files.listing import all_files_in
from eoscribe.files.paths import PathLike, output_directory
from eoscribe.files.same_files import InputFiles, usual_spelling
from eoscribe.files.urls import PathOrUrl
from eoscribe.io.strictness import Allow, Strictness
from eoscribe.parallel.cores import usable_cores
from eoscribe.parallel.signals import WatchingSignals
from eoscribe.reprocessing.arguments import Arguments
from eoscribe.reprocessing.campaign import Campaign
from eoscribe.reprocessing.dispatch import Dispatcher
from eoscribe.reprocessing.inputs import jobs_for
from eoscribe.reprocessing.joining import joined_outcomes
from eoscribe.reprocessing.journal import Journal
from eoscribe.reprocessing.outcomes import Outcome, Summary
from eoscribe.reprocessing.patterns import Patterns
from eoscribe.reprocessing.pruning import remove_unchanged, retire_former_inputs, supersede_other_joining
from eoscribe.reprocessing.publishing import Publisher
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
            None only rewrites or converts. A further required parameter `source` is given the input's path.
        directory: Where to write, with the journal. It may be a URL.
        to: Convert the step's results to this product.
        jobs: The number of local processes; by default one.
        scheduler: A Dask scheduler's address, or a `distributed.Client`, to run on instead.
        overwrite: Replace files that the journal does not know as the same input's outputs.
        out_of_range: As for `write`.
        compress: As for `write`, except that a gzipped input is rewritten compressed.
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
        prune: Remove the unchanged files of earlier runs that their inputs no longer give. Also retire each
            input that is gone or that the patterns leave out, if it failed or its files have been removed.
    """
    began = time.perf_counter()
    folder = output_directory(directory)
    check_booleans(overwrite=overwrite, compress=compress)
    strictness = Strictness.of(strict=strict, allow=allow)
    check_booleans(keep_tree=keep_tree, dry_run=dry_run, fail_fast=fail_fast, join=join, prune=prune)
    patterns = Patterns.of(include=include, exclude=exclude)
    if not (progress is None or callable(progress)):
        raise UsageError(f"progress must be a function, not {type(progress).__name__}")
    _check_workers(jobs, scheduler)
    processes = positive_setting("jobs", 1 if jobs is None else jobs) or 1
    with WatchingSignals():
        function = None if step is None else load_step(step, str(Path.cwd()))
        arguments = Arguments.of(function, params, aux)
    target = catalog.find(to).id if to else None
    if join:
        _check_joinable(to)
    if str(folder).startswith("memory://") and not dry_run:
        raise UsageError("workers are other processes, and cannot write to this one's memory://")
    task = Task(
        step=step,
        keywords=arguments.keywords(),
        folder=str(Path.cwd()),
        to=to,
        history_starts=(
            _history_start(function, arguments.for_history(), target),
            _history_start(function, "", target),
        ),
        directory=folder.absolute() if isinstance(folder, Path) else folder,
        out_of_range=check_policy(out_of_range),
        compress=compress,
        threads=_threads_per_job(processes, scheduler),
        strictness=strictness,
    )
    with WatchingSignals():
        campaign = Campaign(function, arguments, task)
        everything = all_files_in(paths, folder)
        for finding in strictness.unexpected(patterns.unmatched(everything)):
            warn(finding)
        found = patterns.selected(everything)
    outcomes: dict[PathOrUrl, Outcome] = {}
    with WatchingSignals(), contextlib.ExitStack() as stack:
        workers = None if dry_run else stack.enter_context(workers_for(task, processes, scheduler))
        journal = stack.enter_context(Journal(folder, read_only=dry_run))
        if dry_run and join and journal.earlier:  # only a survey shows which finished groups a new input belongs to
            workers = stack.enter_context(workers_for(task, processes, scheduler))
        inputs = jobs_for(found, journal, keep_tree)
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
        supersede_other_joining(journal, publisher.jobs.keys())
        superseded = journal.superseded()
        pruned = remove_unchanged(journal, superseded, protected) if prune else []
        retired = retire_former_inputs(journal, listed, publisher.jobs.keys()) if prune else ()
        journal.finish()
    in_order = tuple(outcomes[job.inputs[0]] for job in inputs)
    left = sorted(set(superseded) - set(pruned))
    return Summary(in_order, time.perf_counter() - began, _paths(folder, left), _paths(folder, pruned), retired)


def _paths(directory: PathOrUrl, names: list[str]) -> tuple[Any, ...]:
    return tuple(directory / name for name in names)


def _check_workers(jobs: int | None, scheduler: Any) -> None:
    if jobs is not None and scheduler is not None:
        raise UsageError("give jobs or a scheduler, not both")
    if not (scheduler is None or isinstance(scheduler, str) or hasattr(scheduler, "get_executor")):
        raise UsageError(f"scheduler must be an address or a distributed.Client, not {type(scheduler).__name__}")


def _check_joinable(to: type[Product] | None) -> None:
    if not (to and joining_key(catalog.find(to).cls)):
        joined = " or ".join(layout.id for layout in catalog.layouts() if joining_key(layout.cls))
        raise UsageError(f"joining needs a product to convert to that is made of many: {joined}")


def _threads_per_job(processes: int, scheduler: Any) -> int:
    if threads := positive_setting("threads", None):
        return threads
    return max(1, usable_cores() // processes) if scheduler is None else 1


def _outcomes(inputs: list[Job], dispatcher: Dispatcher, join: bool) -> Generator[Outcome, None, None]:
    if join:
        yield from joined_outcomes(inputs, dispatcher)
    else:
        yield from (outcome for _, outcome in dispatcher.outcomes(inputs))


def _history_start(step: Step | None, arguments: str, target: str | None) -> str:
    """Return the start of the line that each output's history gets."""
    actions = [] if step is None else [step_name(step) + arguments]
    if target:
        actions.append(f"conversion to {target}")
    return f"eoscribe reprocess: {' and '.join(actions) or 'rewrite'} of"
