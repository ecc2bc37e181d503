"""`diff`: where two products, two files or two directories differ."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from numbers import Real
from typing import NamedTuple

import attrs
import numpy as np

from eoscribe import catalog
from eoscribe.common.errors import ReadError, UsageError
from eoscribe.common.messages import quoted, suggestion
from eoscribe.common.reporting import redirect_warnings
from eoscribe.files.listing import is_directory
from eoscribe.files.paths import PathLike, path_or_url
from eoscribe.files.urls import PathOrUrl
from eoscribe.io.read import read
from eoscribe.operations.differences import Allowance, Diff, Difference, FieldResult, compare, covers
from eoscribe.operations.pairing import Pairing, paired
from eoscribe.operations.unread_differences import unread_differences, warn_of_unread
from eoscribe.parallel.processes import in_parallel
from eoscribe.parallel.signals import WatchingSignals
from eoscribe.schema.product import Layout, Product, layout_of
from eoscribe.stored.platform import known_time_span, platform_of


class Comparison(NamedTuple):
    """The results for one pair, or for a file without a partner. The satellite and the start are the first one's."""

    files: tuple[str | None, str | None]
    results: list[FieldResult]
    platform: str | None = None
    start: np.datetime64 | None = None


def diff(
    a: Product | PathLike,
    b: Product | PathLike,
    *,
    steps: float = 0.5,
    tolerance: Mapping[str, float] | None = None,
    ignore: Iterable[str] = (),
) -> Diff:
    """Compare two products, files or directories. The creation time does not count.

    Directions and longitudes compare round the circle. Other units and other flag meanings are differences, and
    so is a change in a part of a file that the product does not hold. The files of directories are paired by name,
    or else by their product, satellite and time, and one without a partner is a difference.

    Args:
        steps: How many packing steps apart two values may be. The default is what storing a value
            may move it; 0 asks for equality.
        tolerance: By field, how far apart two values may be in its units, or in seconds. A header's is "header.name".
        ignore: Fields that do not count. Here and in `tolerance`, a glob such as "model_*" stands for several.
    """
    allowance = allowance_of(steps, tolerance, ignore)
    with WatchingSignals():
        if isinstance(a, Product) or isinstance(b, Product):
            results = _compare_products(_product(a), _product(b), allowance)
        elif are_directories(a, b):
            pairing = paired(path_or_url(a), path_or_url(b), None)
            return differences_in(compare_directories(pairing, allowance, None, lambda *_: None))
        else:
            results = compare_files(a, b, allowance).results
    return Diff(result.difference for result in results if result.difference)


def differences_in(comparisons: Iterable[Comparison]) -> Diff:
    """Return the differences, each with its files."""
    found = []
    for files, results, *_ in comparisons:
        found += [attrs.evolve(result.difference, files=files) for result in results if result.difference]
    return Diff(found)


def are_directories(a: PathLike, b: PathLike) -> bool:
    return is_directory(path_or_url(a)) and is_directory(path_or_url(b))


def allowance_of(steps: float, tolerance: Mapping[str, float] | None, ignore: Iterable[str]) -> Allowance:
    if not (isinstance(steps, Real) and steps >= 0):
        raise UsageError(f"steps must be 0 or more, not {quoted(steps)}")
    if not isinstance(tolerance, Mapping | None):
        raise UsageError(f'tolerance is a mapping such as {{"wind_speed": 0.1}}, not {quoted(tolerance)}')
    for field, value in (tolerance or {}).items():
        if not (isinstance(value, Real) and float(value) >= 0):
            raise UsageError(f"the tolerance of {field} must be 0 or more, not {quoted(value)}")
    return Allowance(steps, dict(tolerance or {}), (ignore,) if isinstance(ignore, str) else tuple(ignore))


def compare_files(a: PathLike, b: PathLike, allowance: Allowance, *, checks_names: bool = True) -> Comparison:
    """Compare two files, with the parts that their products do not hold."""
    first = read(a)
    second = read(b)
    if checks_names:
        _check_names(allowance, [layout_of(first), layout_of(second)])
    results = compare(first, second, allowance)
    if layout_of(first) is layout_of(second):
        results += map(FieldResult.of, unread_differences((first, second), (a, b), allowance))
    span = known_time_span(first)
    files = (str(path_or_url(a)), str(path_or_url(b)))
    return Comparison(files, results, platform_of(first), span[0] if span else None)


def compare_directories(
    pairing: Pairing, allowance: Allowance, processes: int | None, progress: Callable[[int, int], None]
) -> Iterator[Comparison]:
    """Yield the comparison of each pair, and then one for each file that is in none."""
    if pairing.products:
        _check_names(allowance, map(catalog.find, pairing.products))
    died = partial(_unreadable, reason="reading it ended the process.")
    for done, found in enumerate(in_parallel(partial(_compare_pair, allowance), pairing.pairs, processes, died), 1):
        yield found
        progress(done, len(pairing.pairs))
    for file, reason, start in pairing.alone[0]:
        yield _about_files((str(file), None), reason, start)
    for file, reason, start in pairing.alone[1]:
        yield _about_files((None, str(file)), reason, start)


def _product(given: Product | PathLike) -> Product:
    return given if isinstance(given, Product) else read(given)


def _compare_products(first: Product, second: Product, allowance: Allowance) -> list[FieldResult]:
    _check_names(allowance, [layout_of(first), layout_of(second)])
    results = compare(first, second, allowance)
    if layout_of(first) is layout_of(second):
        warn_of_unread((first, second), allowance)
    return results


def _compare_pair(allowance: Allowance, pair: tuple[PathOrUrl, PathOrUrl]) -> Comparison:
    try:
        with redirect_warnings(lambda _: None):  # what is odd about one file is for `validate` to say
            return compare_files(*pair, allowance, checks_names=False)
    except ReadError as failure:
        return _unreadable(pair, str(failure))


def _unreadable(pair: tuple[PathOrUrl, PathOrUrl], reason: str) -> Comparison:
    return _about_files((str(pair[0]), str(pair[1])), f"cannot be compared: {reason}", None)


def _about_files(files: tuple[str | None, str | None], message: str, start: np.datetime64 | None) -> Comparison:
    return Comparison(files, [FieldResult.of(Difference("file", message))], start=start)


def _check_names(allowance: Allowance, layouts: Iterable[Layout]) -> None:
    """Refuse a name that no field has, since it is probably misspelt."""
    if not allowance.tolerance and not allowance.ignore:
        return
    known = []
    for layout in layouts:
        known += [variable.field for variable in layout.variables]
        known += [entry.location for entry in layout.entries]
    for pattern in (*allowance.tolerance, *allowance.ignore):
        if not _is_known(pattern, known):
            raise UsageError(f"there is no field {quoted(pattern)}.{suggestion(str(pattern), known)}")


def _is_known(pattern: object, fields: list[str]) -> bool:
    if not isinstance(pattern, str):
        return False
    return pattern.startswith(("extras", "unread")) or any(covers(pattern, field) for field in fields)
