"""Pairing the files of two directories by product, satellite and time. Names change from version to version."""

import bisect
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from eoscribe.common.errors import ReadError
from eoscribe.common.reporting import redirect_warnings
from eoscribe.files.listing import Listed, files_in
from eoscribe.files.opening import open_source
from eoscribe.files.urls import PathOrUrl
from eoscribe.io.detect import detect
from eoscribe.io.read import decoding_errors, read_outline, read_whole
from eoscribe.operations.directories import is_unrelated_file
from eoscribe.parallel.processes import in_parallel
from eoscribe.stored.platform import known_time_span, platform_of


class Pairing(NamedTuple):
    """`alone` has each directory's files without a partner, each with the reason if it could not be read."""

    pairs: list[tuple[PathOrUrl, PathOrUrl]]
    alone: tuple[list[tuple[PathOrUrl, str]], list[tuple[PathOrUrl, str]]]
    products: set[str]


class _FileSummary(NamedTuple):
    """A file's product and satellite, and its first and last time in seconds, which are 0 if it has none."""

    file: Listed
    kind: tuple[str, str | None] | None = None
    variant: str | None = None
    start: float = 0
    stop: float = 0
    problem: str = ""


def paired(a: PathOrUrl, b: PathOrUrl, processes: int | None) -> Pairing:
    files_a = files_in(a, without=b)
    files_b = files_in(b, without=a)
    found = list(in_parallel(_summarise, files_a + files_b, processes, _crashed))
    first = [each for each in found[: len(files_a)] if each.kind or each.problem]
    second = [each for each in found[len(files_a) :] if each.kind or each.problem]

    partners: dict[int, int] = {}  # from an index in `first` to one in `second`
    taken: set[int] = set()
    for _, i, j in sorted(_candidates(first, second), key=lambda candidate: candidate[0], reverse=True):
        if i not in partners and j not in taken:
            partners[i] = j
            taken.add(j)

    pairs = [(first[i].file.place, second[j].file.place) for i, j in sorted(partners.items())]
    alone_a = [(each.file.place, each.problem) for i, each in enumerate(first) if i not in partners]
    alone_b = [(each.file.place, each.problem) for j, each in enumerate(second) if j not in taken]
    return Pairing(pairs, (alone_a, alone_b), {each.kind[0] for each in found if each.kind})


def _crashed(file: Listed) -> _FileSummary:
    return _FileSummary(file, problem="ended the process")


def _summarise(file: Listed) -> _FileSummary:
    try:
        with redirect_warnings(lambda _: None), open_source(file.place) as source:
            found = detect(source)
            outline = read_outline(source, found)
            product = read_whole(source, found, 1) if outline is None else outline.view()
            with decoding_errors(source):
                span = known_time_span(product)
            start, stop = (float(time.astype("M8[ms]").astype(np.int64)) / 1e3 for time in span) if span else (0, 0)
            variant = getattr(product.header, "variant", None)
            return _FileSummary(file, (found.layout.id, platform_of(product)), variant, start, stop)
    except ReadError as failure:
        if is_unrelated_file(file, failure.code):
            return _FileSummary(file)
        return _FileSummary(file, problem=f"cannot be compared: {failure.reason}")


def _candidates(first: list[_FileSummary], second: list[_FileSummary]) -> Iterator[tuple[tuple[float, ...], int, int]]:
    """Yield the pairs that share at least half of their time, each with how well it fits.

    Files without any time must have the same path.
    """
    order = sorted(range(len(second)), key=lambda index: second[index].start)
    starts = [second[index].start for index in order]
    by_path = {each.file.relative: index for index, each in enumerate(second)}
    for i, one in enumerate(first):
        if one.stop:
            reach = one.stop - one.start + 1
            near = order[bisect.bisect_left(starts, one.start - reach) : bisect.bisect_right(starts, one.stop + 1)]
        else:
            near = [by_path[one.file.relative]] if one.file.relative in by_path else []
        for j in near:
            other = second[j]
            # A second more, so that single rows and rounded times have something to share.
            shared = min(one.stop, other.stop) - max(one.start, other.start) + 1
            share = shared / (max(one.stop - one.start, other.stop - other.start) + 1)
            if one.kind and one.kind == other.kind and share >= 0.5:
                same_name = one.file.place.name == other.file.place.name
                yield (one.variant == other.variant, share, same_name, one.file.relative == other.file.relative), i, j
