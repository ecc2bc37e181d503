"""The run itself: its options, its inputs, and the outcome of each."""

import contextlib
import posixpath
import sys
import time
from collections.abc import Callable, Generator, Iterable
from pathlib import Path
from typing import Any

from eoscribe import catalog
from eoscribe.codecs.range_policy import OutOfRange, check_policy
from eoscribe.common.errors import UsageError
from eoscribe.common.settings import check_booleans, positive_setting
from eoscribe.files.listing import Listed, files_in, resolved
from eoscribe.files.paths import PathLike, output_directory, stamp_of
from eoscribe.files.urls import PathOrUrl
from eoscribe.io.strictness import Allow, Strictness
from eoscribe.parallel.cores import usable_cores
from eoscribe.parallel.signals import WatchingSignals
from eoscribe.reprocessing.dispatch import Dispatcher
from eoscribe.reprocessing.fingerprints import fingerprints
from eoscribe.reprocessing.joining import joined_outcomes
from eoscribe.reprocessing.journal import Journal
from eoscribe.reprocessing.outcomes import Outcome, Summary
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
        strict: As for `write`. Inputs that an earlier run did without it are done again.
        keep_tree: Give each output the subfolder that its input has below the directory that was named.
        include: Take only the files that fit one of these globs, by their name or their path.
        exclude: Leave out the files, or the folders, that fit one of these globs.
        dry_run: Write nothing. Each input is "skipped" or "planned", with the reason.
        fail_fast: Start no more inputs after one has failed.
        join: Make each product of `to` from all the inputs that it has rows of, as orbits are from granules.
        allow: As for `write`, and also for what reading and the step warn of. If a strict run is resumed with
            an `allow`, the inputs that passed without any are not done again.
    """
    began = time.perf_counter()
    folder = output_directory(directory)
    check_booleans(overwrite=overwrite, compress=compress)
    strictness = Strictness.of(strict=strict, allow=allow)
    check_booleans(keep_tree=keep_tree, dry_run=dry_run, fail_fast=fail_fast, join=join)
    if not (progress is None or callable(progress)):
        raise UsageError(f"progress must be a function, not {type(progress).__name__}")
    if jobs is not None and scheduler is not None:
        raise UsageError("give jobs or a scheduler, not both")
    if not (scheduler is None or isinstance(scheduler, str) or hasattr(scheduler, "get_executor")):
        raise UsageError(f"scheduler must be an address or a distributed.Client, not {type(scheduler).__name__}")
    count = positive_setting("jobs", 1 if jobs is None else jobs) or 1
    with WatchingSignals():
        function = None if step is None else load_step(step, str(Path.cwd()))
    target = catalog.find(to).id if to else None
    threads = positive_setting("threads", None) or (max(1, usable_cores() // count) if scheduler is None else 1)
    label = _label(function, target)
    if join and not (to and joining_key(catalog.find(to).cls)):
        joined = " or ".join(layout.id for layout in catalog.layouts() if joining_key(layout.cls))
        raise UsageError(f"joining needs a product to convert to that is made of many: {joined}")
    if str(folder).startswith("memory://") and not dry_run:
        raise UsageError("workers are other processes, and cannot write to this one's memory://")
    task = Task(
        step=step,
        folder=str(Path.cwd()),
        to=to,
        label=label,
        directory=folder.absolute() if isinstance(folder, Path) else folder,
        out_of_range=check_policy(out_of_range),
        compress=compress,
        threads=threads,
        strictness=strictness,
    )
    # Without `strict` or loaded modules, a run keeps the fingerprint that its journal has from release 0.1.0.
    newer_options: list[str | bytes] = ["strict"] if strict else []
    newer_options += [module.text for module in catalog.LOADED]
    with WatchingSignals():
        options = target, out_of_range, compress, *newer_options
        step_fingerprints: tuple[str, ...] = fingerprints(function, *options)
        if strict and strictness.allowed:
            step_fingerprints = fingerprints(function, *options, sorted(strictness.allowed))[0], *step_fingerprints

        found = files_in(
            paths, include=_patterns("include", include), exclude=_patterns("exclude", exclude), without=folder
        )
    outcomes: dict[PathOrUrl, Outcome] = {}
    with WatchingSignals(), contextlib.ExitStack() as stack:
        workers = None if dry_run else stack.enter_context(workers_for(task, count, scheduler))
        journal = stack.enter_context(Journal(folder, read_only=dry_run))
        inputs = _jobs(found, journal, keep_tree)
        del found
        publisher = Publisher(journal, step_fingerprints, {job.key for job in inputs}, overwrite)
        if workers:
            publisher.remove_temporary_files()
            stack.callback(publisher.remove_temporary_files)
            stack.callback(workers.close)
        dispatcher = Dispatcher(publisher, workers, fail_fast)
        for outcome in stack.enter_context(contextlib.closing(_outcomes(inputs, dispatcher, join))):
            outcomes[outcome.input] = outcome
            if progress:
                progress(outcome, len(outcomes), len(inputs))
    return Summary(tuple(outcomes[job.inputs[0]] for job in inputs), time.perf_counter() - began)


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


def _label(step: Step | None, target: str | None) -> str:
    """Return the start of the line that each output's history gets."""
    actions = [step_name(step)] if step else []
    if target:
        actions.append(f"conversion to {target}")
    return f"eoscribe reprocess: {' and '.join(actions) or 'rewrite'} of"


def _jobs(files: list[Listed], journal: Journal, keep_tree: bool) -> list[Job]:
    """Return a job for each file that is not itself an output in the journal.

    Its size and time are taken before the work, so that a change during the run shows in the next one.
    """
    folder = resolved(journal.directory)
    jobs = []
    outputs = {str(folder / name) for name in journal.owners}
    for file in files:
        place = resolved(file.place)
        key = str(place)
        if key not in outputs:
            subfolder = sys.intern(posixpath.dirname(file.relative)) if keep_tree else ""
            jobs.append(Job(key, (place,), file.stamp or stamp_of(place), subfolder))
    if not jobs:
        raise UsageError("the inputs are all outputs of this directory; write to another one")
    return jobs
