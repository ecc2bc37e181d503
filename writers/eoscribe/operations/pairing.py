"""Pairing the files of two directories: by name, or else by time, since names change from version to version."""

import bisect
import itertools
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from eoscribe.files.listing import files_in
from eoscribe.files.urls import PathOrUrl
from eoscribe.operations.file_summaries import FileSummary, summaries_of

_PACKED = re.compile(r"(\.(gz|bz2|zip|tar|tgz))+$", re.IGNORECASE)
_MOST_NAMED = 3


class Unpaired(NamedTuple):
    file: PathOrUrl
    reason: str
    start: np.datetime64 | None


class Pairing(NamedTuple):
    """`alone` has each directory's files without a partner."""

    pairs: list[tuple[PathOrUrl, PathOrUrl]]
    alone: tuple[list[Unpaired], list[Unpaired]]
    products: set[str]


class _Fit(NamedTuple):
    """How well two files suit each other. The greater is the better."""

    same_path_and_ending: bool
    same_path: bool
    same_name: bool
    same_variant: bool
    shared_time: float


def paired(a: PathOrUrl, b: PathOrUrl, processes: int | None) -> Pairing:
    """Pair the products of two directories, and say of each that is left over why it is."""
    files_a = files_in(a, without=b)
    files_b = files_in(b, without=a)
    found = list(summaries_of(files_a + files_b, processes))
    # From here on a file is its index in `found`.
    first = [i for i in range(len(files_a)) if found[i].product or found[i].problem]
    second = [j for j in range(len(files_a), len(found)) if found[j].product or found[j].problem]
    fits = {pair: _fit(found[pair[0]], found[pair[1]]) for pair in _candidates(found, first, second)}

    partners, rivals = _matched(fits)

    def unpaired(files: list[int], side: str) -> list[Unpaired]:
        left = (file for file in files if file not in partners)
        return [_unpaired(found[file], side, [found[other] for other in sorted(rivals[file])]) for file in left]

    pairs = [(found[i].file.place, found[partners[i]].file.place) for i in first if i in partners]
    products = {each.product for each in found if each.product}
    return Pairing(pairs, (unpaired(first, "first"), unpaired(second, "second")), products)


def _matched(fits: dict[tuple[int, int], _Fit]) -> tuple[dict[int, int], dict[int, list[int]]]:
    """Pair the best fits first. Where several fit equally well, none is chosen.

    Return the partner of each file that has one, and for each other file the rivals that make its pairing ambiguous.
    """
    partners: dict[int, int] = {}
    rivals: dict[int, list[int]] = defaultdict(list)
    ranked = sorted(fits, key=fits.__getitem__, reverse=True)
    for _, equally_good in itertools.groupby(ranked, fits.__getitem__):
        free = [pair for pair in equally_good if not any(file in partners or file in rivals for file in pair)]
        choices = Counter(itertools.chain.from_iterable(free))
        for i, j in free:
            if choices[i] == choices[j] == 1:
                partners |= {i: j, j: i}
            else:
                rivals[i].append(j)
                rivals[j].append(i)
    # A file is also ambiguous if what it fits was left over, or went to another file by a close call.
    for pair in sorted(fits):
        for file, other in (pair, pair[::-1]):
            if file in partners or other in rivals.get(file, ()):
                continue
            if other not in partners or _is_close_call(fits[pair], fits[_ordered(other, partners[other])]):
                rivals[file].append(other)
    return partners, rivals


def _ordered(one: int, other: int) -> tuple[int, int]:
    return min(one, other), max(one, other)


def _is_close_call(lost: _Fit, won: _Fit) -> bool:
    """Return whether the times alone decided between two fits."""
    return not won.same_name and lost.same_variant == won.same_variant


def _unpaired(summary: FileSummary, side: str, rivals: list[FileSummary]) -> Unpaired:
    reason = f"only in the {side}"
    if summary.problem:
        reason = f"cannot be compared: {summary.problem.message}"
    elif rivals:
        names = ", ".join(str(each.file.place) for each in rivals[:_MOST_NAMED])
        if len(rivals) > _MOST_NAMED:
            names += f" and {len(rivals) - _MOST_NAMED} more"
        cause = "it fits" if len(rivals) > 1 else "it is not the only file that fits"
        reason = f"not compared, since its pairing is ambiguous: {cause} {names}"
    return Unpaired(summary.file.place, reason, summary.span[0] if summary.span else None)


def _path(summary: FileSummary) -> str:
    return _PACKED.sub("", summary.file.relative)


def _name(summary: FileSummary) -> str:
    return _path(summary).rpartition("/")[2]


def _fit(one: FileSummary, other: FileSummary) -> _Fit:
    return _Fit(
        same_path_and_ending=one.file.relative == other.file.relative,
        same_path=_path(one) == _path(other),
        same_name=_name(one) == _name(other),
        same_variant=one.variant == other.variant,
        shared_time=_shared_time(one, other),
    )


def _shared_time(one: FileSummary, other: FileSummary) -> float:
    """Return the part of the longer file's time that both cover."""
    if not one.span or not other.span:
        return 0
    start, stop = one.seconds()
    other_start, other_stop = other.seconds()
    # A second more, so that single rows and rounded times have something to share.
    shared = min(stop, other_stop) - max(start, other_start) + 1
    return shared / (max(stop - start, other_stop - other_start) + 1)


def _candidates(found: list[FileSummary], first: list[int], second: list[int]) -> Iterator[tuple[int, int]]:
    """Yield the files of one product and satellite that have the same path, or half of their time, in common.

    A name that neither directory has twice will do for a path.
    """
    for pair in itertools.chain(_namesakes(found, first, second), _contemporaries(found, first, second)):
        one, other = (found[file] for file in pair)
        if one.product and (one.product, one.platform) == (other.product, other.platform):
            yield pair


def _namesakes(found: list[FileSummary], first: list[int], second: list[int]) -> Iterator[tuple[int, int]]:
    by_path = defaultdict(list)
    by_name = defaultdict(list)
    for j in second:
        by_path[_path(found[j])].append(j)
        by_name[_name(found[j])].append(j)
    uses = Counter(_name(found[i]) for i in first)
    for i in first:
        name = _name(found[i])
        is_unique = uses[name] == len(by_name[name]) == 1
        yield from ((i, j) for j in (by_name[name] if is_unique else by_path[_path(found[i])]))


def _contemporaries(found: list[FileSummary], first: list[int], second: list[int]) -> Iterator[tuple[int, int]]:
    order = sorted((found[j].seconds()[0], j) for j in second if found[j].span)
    starts = [start for start, _ in order]
    for i in first:
        if not found[i].span:
            continue
        start, stop = found[i].seconds()
        reach = stop - start + 1
        near = order[bisect.bisect_left(starts, start - reach) : bisect.bisect_right(starts, stop + 1)]
        yield from ((i, j) for _, j in near if _shared_time(found[i], found[j]) >= 0.5)
