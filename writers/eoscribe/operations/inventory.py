"""`inventory`: what an archive holds of each product and satellite, with its gaps and overlaps."""

import itertools
import statistics
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import attrs
import numpy as np

from eoscribe.common.reporting import warn
from eoscribe.files.listing import files_in
from eoscribe.files.paths import PathLike
from eoscribe.operations.file_summaries import FileSummary, summaries_of
from eoscribe.parallel.signals import WatchingSignals

Period = tuple[np.datetime64, np.datetime64]

_GAP = 1.5  # steps from row to row, beyond which a row is missing
_ROUNDING = 1.0  # seconds: some products store whole ones


@attrs.frozen
class Holding:
    """The `files` of one product and satellite, counted. `start` and `stop` are None if none of them has a time.

    Each of the `gaps` has the last time before it and the first after it. Each of the `overlaps` has two paths.
    """

    product: str
    platform: str | None
    files: int
    start: np.datetime64 | None
    stop: np.datetime64 | None
    gaps: list[Period]
    overlaps: list[tuple[str, str]]
    _periods: dict[str, Period] = attrs.field(factory=dict, repr=False, eq=False)  # by path, for the timeline


class _Granule(NamedTuple):
    """A file that has times. The numbers are in seconds, and `step` is 0 if it has only one time."""

    start: float
    stop: float
    path: str
    step: float
    period: Period
    variant: str | None


def inventory(paths: PathLike | Iterable[PathLike]) -> list[Holding]:
    """Return what files, directories or globs hold, for each product and satellite. Only headers and times are read.

    Each item has `product`, `platform`, `files` (a count), `start`, `stop`, `gaps` (pairs of times) and `overlaps`
    (pairs of paths). A product that cannot be read is left out, with a warning.
    """
    with WatchingSignals():
        summaries = list(summaries_of(files_in(paths), None))
    for summary in summaries:
        if summary.problem:
            warn(summary.problem)
    return holdings_in(summaries)


def holdings_in(summaries: Iterable[FileSummary]) -> list[Holding]:
    groups: dict[tuple[str, str | None], list[FileSummary]] = {}
    for summary in summaries:
        if summary.product:
            groups.setdefault((summary.product, summary.platform), []).append(summary)
    holdings = [_holding(product, platform, group) for (product, platform), group in groups.items()]
    return sorted(holdings, key=lambda holding: (holding.product, holding.platform or ""))


def duration(start: np.datetime64, stop: np.datetime64) -> str:
    """Return the length of a period in the unit that suits it, such as "3.4 h"."""
    seconds = (stop - start) / np.timedelta64(1, "s")
    for unit, length in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:.1f} {unit}"
    return f"{seconds:.0f} s"


def _holding(product: str, platform: str | None, summaries: list[FileSummary]) -> Holding:
    granules = sorted(_granules(summaries))
    return Holding(
        product,
        platform,
        files=len(summaries),
        start=granules[0].period[0] if granules else None,
        stop=max((granule.period[1] for granule in granules), default=None),
        gaps=list(_gaps(granules)),
        overlaps=list(_overlaps(granules)),
        periods={granule.path: granule.period for granule in granules},
    )


def _granules(summaries: list[FileSummary]) -> Iterator[_Granule]:
    for summary in summaries:
        if summary.span:
            start, stop = summary.seconds()
            step = (stop - start) / (summary.rows - 1) if summary.rows > 1 else 0
            yield _Granule(start, stop, str(summary.file.place), step, summary.span, summary.variant)


def _gaps(granules: list[_Granule]) -> Iterator[Period]:
    """Yield each pause between files that has room for a row."""
    if not granules:
        return
    usual_step = _usual_step(granules)
    latest = granules[0]
    for granule in granules[1:]:
        # A file with a hole in it has long steps on average, so the shorter of the two is the true one.
        step = min(filter(None, (latest.step, granule.step)), default=usual_step)
        if granule.start - latest.stop > _GAP * step + _ROUNDING:
            yield latest.period[1], granule.period[0]
        if granule.stop >= latest.stop:
            latest = granule


def _usual_step(granules: list[_Granule]) -> float:
    """Return the usual time from row to row. Where each file has one time, as a daily grid has, it is a row."""
    steps = [granule.step for granule in granules if granule.step]
    if not steps:
        steps = [b.start - a.start for a, b in itertools.pairwise(granules) if b.start > a.start]
    return statistics.median_low(steps or [0])


def _overlaps(granules: list[_Granule]) -> Iterator[tuple[str, str]]:
    """Yield each file that repeats some time, after the earlier file of its variant that reaches furthest."""
    latest: dict[str | None, _Granule] = {}
    for granule in granules:
        earlier = latest.get(granule.variant)
        if earlier and (granule.start < earlier.stop or granule.start == earlier.start):
            yield earlier.path, granule.path
        if not earlier or granule.stop >= earlier.stop:
            latest[granule.variant] = granule
