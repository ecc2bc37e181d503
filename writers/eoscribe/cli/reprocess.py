"""The `reprocess` command."""

import contextlib
import logging
from collections.abc import Callable, Iterator
from typing import Annotated

import typer

import eoscribe
from eoscribe import catalog
from eoscribe.cli import options
from eoscribe.cli.options import Policy
from eoscribe.cli.output import show, show_error, show_json, show_message, show_path, show_warning
from eoscribe.cli.parameters import pairs_of, parameters_of
from eoscribe.cli.progress import Advance, progress
from eoscribe.cli.status import FAILED
from eoscribe.common.json_data import public_fields

_PLANS = {"planned": "do", "skipped": "skip", "failed": "fail"}


def reprocess(
    inputs: Annotated[list[str], typer.Argument(metavar="INPUT...", help="Files, directories, globs or URLs.")],
    directory: options.Directory,
    step: Annotated[str | None, typer.Option(metavar="MODULE:FUNCTION", help="What to do with each product.")] = None,
    to: options.Target = None,
    jobs: Annotated[
        int | None, typer.Option("--jobs", "-j", metavar="N", min=1, help="Local processes; one by default.")
    ] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.")] = None,
    overwrite: options.Overwrite = False,
    compress: options.Compress = None,
    out_of_range: options.OutOfRange = Policy.ERROR,
    as_json: options.AsJson = False,
    strict: options.Strict = False,
    keep_tree: Annotated[bool, typer.Option("--keep-tree", help="Give the outputs the inputs' subfolders.")] = False,
    include: Annotated[list[str] | None, typer.Option(metavar="GLOB", help="Take only these files.")] = None,
    exclude: Annotated[list[str] | None, typer.Option(metavar="GLOB", help="Leave out these files or folders.")] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Say what would be done with each input, and why.")
    ] = False,
    fail_fast: Annotated[bool, typer.Option("--fail-fast", help="Stop at the first input that fails.")] = False,
    join: Annotated[bool, typer.Option("--join", help="With --to: join granules into orbits or passes.")] = False,
    allow: options.Allow = None,
    param: Annotated[
        list[str] | None, typer.Option(metavar="KEY=VALUE", help="A keyword for the step: TOML, or else text.")
    ] = None,
    aux: Annotated[
        list[str] | None, typer.Option(metavar="KEY=FILE", help="A file for the step, which counts by its content.")
    ] = None,
    prune: Annotated[
        bool, typer.Option("--prune", help="Remove superseded outputs, and retire failed or withdrawn former inputs.")
    ] = False,
) -> int:
    """Apply a step or a conversion to many files. The same command again resumes the run."""
    with _resumable(), _without_dask_tracebacks(), progress("reprocessing") as advance:
        summary = eoscribe.reprocess(
            inputs,
            step,
            directory,
            to=catalog.find(to).cls if to else None,
            jobs=jobs,
            scheduler=scheduler,
            overwrite=overwrite,
            out_of_range=out_of_range.value,
            compress=compress,
            progress=_reporter(advance, dry_run=dry_run, as_json=as_json),
            strict=strict,
            keep_tree=keep_tree,
            include=include or (),
            exclude=exclude or (),
            dry_run=dry_run,
            fail_fast=fail_fast,
            join=join,
            allow=allow or (),
            params=parameters_of(param),
            aux=pairs_of("--aux", aux),
            prune=prune,
        )
    _show_summary(summary, dry_run=dry_run, prune=prune)
    if as_json:
        counts = {status: len(getattr(summary, status)) for status in ("done", "skipped", "failed", "planned")}
        show_json({"ok": summary.ok} | counts | public_fields(summary))
    return 0 if summary.ok else FAILED


def _reporter(advance: Advance, *, dry_run: bool, as_json: bool) -> Callable[[eoscribe.Outcome, int, int], None]:
    """Return the function that tells of each input as it is finished."""
    shown: set[object] = set()

    def report(outcome: eoscribe.Outcome, count: int, total: int) -> None:
        name = outcome._link or outcome.input
        for finding in outcome.warnings:
            show_warning(finding, name)
        if outcome.error:
            show_error(outcome._refusal or outcome.error, name)
        if outcome.status == "done" and not as_json:
            for path in outcome.outputs:
                if path not in shown:
                    show_path(path)
        shown.update(outcome.outputs)  # several inputs may give one name
        if not dry_run:
            advance(count, total)
        elif not as_json:
            show(f"{_PLANS[outcome.status]} {outcome.input}: {outcome.reason or outcome.error}")

    return report


def _show_summary(summary: eoscribe.Summary, *, dry_run: bool, prune: bool) -> None:
    for path in summary.pruned:
        show_message(f"{'would remove' if dry_run else 'removed'} the superseded {path}")
    for name in summary.retired:
        show_message(f"{'would retire' if dry_run else 'retired'} the former input {name}")
    if not dry_run:
        for reason in dict.fromkeys(outcome.reason for outcome in summary.planned):
            show_message(f"still to do: {reason}")
    advice = "It stays, since it has changed, is in use or cannot be removed." if prune else "--prune removes it."
    for path in summary.superseded:
        show_warning(f"is superseded. {advice}", path)
    show_message(str(summary))


@contextlib.contextmanager
def _without_dask_tracebacks() -> Iterator[None]:
    """Dask logs one when its scheduler is lost, which the outcomes already say in plain words.

    It comes from the client, or from its event loop if a result was being fetched.
    """

    def has_no_traceback(record: logging.LogRecord) -> bool:
        return not record.exc_info

    with contextlib.ExitStack() as filters:
        for name in ("distributed.client", "tornado.application"):
            logger = logging.getLogger(name)
            logger.addFilter(has_no_traceback)
            filters.callback(logger.removeFilter, has_no_traceback)
        yield


@contextlib.contextmanager
def _resumable() -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        show_message("interrupted: the same command again resumes the run")
        raise
