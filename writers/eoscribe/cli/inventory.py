"""The `inventory` command."""

from pathlib import Path
from typing import Annotated

import numpy as np
import typer

import eoscribe
from eoscribe.cli import options
from eoscribe.cli.output import as_argument, show, show_error, show_json, show_message, show_table
from eoscribe.cli.progress import progress
from eoscribe.cli.status import FAILED, UNUSABLE
from eoscribe.common.messages import printable
from eoscribe.files.listing import files_in
from eoscribe.operations.file_summaries import summaries_of
from eoscribe.operations.inventory import Holding, duration, holdings_in
from eoscribe.plot import picture_path, plot_inventory


def inventory(
    paths: Annotated[list[str], typer.Argument(metavar="PATH...", help="Files, directories, globs or URLs.")],
    as_json: options.AsJson = False,
    picture: Annotated[Path | None, typer.Option("--plot", metavar="PNG", help="Draw the timeline.")] = None,
    overwrite: options.Overwrite = False,
    jobs: options.Jobs = None,
) -> int:
    """Show what an archive holds of each product and satellite, with its gaps and overlaps."""
    if picture:
        picture_path(picture, overwrite=overwrite)
    files = files_in(map(as_argument, paths))
    summaries = []
    with progress("reading") as advance:
        for summary in summaries_of(files, jobs):
            summaries.append(summary)
            advance(len(summaries), len(files))
    problems = [summary.problem for summary in summaries if summary.problem]
    for problem in problems:
        show_error(printable(problem.message), problem.location)
    holdings = holdings_in(summaries)
    if not holdings and problems:
        return UNUSABLE
    if not holdings:
        raise eoscribe.UsageError("there is no product among these files")
    if as_json:
        show_json(holdings)
    else:
        _report(holdings)
    if picture:
        plot_inventory(holdings, picture, overwrite=overwrite)
        show_message(f"wrote {picture}")
    return FAILED if problems else 0


def _report(holdings: list[Holding]) -> None:
    rows = []
    for each in holdings:
        period = [_time(each.start), _time(each.stop)]
        rows.append([each.product, each.platform, each.files, *period, len(each.gaps), len(each.overlaps)])
    show_table(rows, ["product", "platform", "files", "start", "stop", "gaps", "overlaps"])
    for holding in holdings:
        if holding.gaps or holding.overlaps:
            show()
            show(f"{holding.product} {holding.platform or ''}".rstrip())
        for start, stop in holding.gaps:
            show(f"  gap: {_time(start)} to {_time(stop)} ({duration(start, stop)})")
        for one, other in holding.overlaps:
            show(f"  overlap: {one} and {other}")


def _time(time: np.datetime64 | None) -> str:
    return "" if time is None else str(time.astype("M8[s]"))
