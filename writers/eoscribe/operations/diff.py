"""`diff`: where two products, two files or two directories differ."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from numbers import Real

import attrs

from eoscribe import catalog
from eoscribe.common.errors import ReadError, UsageError
from eoscribe.common.messages import quoted, suggestion
from eoscribe.common.reporting import redirect_warnings
from eoscribe.files.listing import is_directory
from eoscribe.files.paths import PathLike, path_or_url
from eoscribe.files.urls import PathOrUrl
from eoscribe.io.read import read
from eoscribe.operations.differences import Allowance, Diff, Difference, covers, differences
from eoscribe.operations.pairing import Pairing, paired
from eoscribe.parallel.processes import in_parallel
from eoscribe.parallel.signals import WatchingSignals
from eoscribe.schema.product import Layout, Product, layout_of


def diff(
    a: Product | PathLike,
    b: Product | PathLike,
    *,
    steps: float = 0.5,
    tolerance: Mapping[str, float] | None = None,
    ignore: Iterable[str] = (),
) -> Diff:
    """Compare two products, files or directories. The creation time does not count.

    Directions and longitudes compare round the circle. The files of directories are paired by their product,
    satellite and time, and one without a partner is a difference.

    Args:
        steps: How many packing steps apart two values may be. The default is what storing a value
            may move it; 0 asks for equality.
        tolerance: By field, how far apart two values may be in its units, or in seconds. A header's is "header.name".
        ignore: Fields that do not count. Here and in `tolerance`, a glob such as "model_*" stands for several.
    """
    allowance = allowance_of(steps, tolerance, ignore)
    if not isinstance(a, Product) and not isinstance(b, Product) and are_directories(a, b):
        with WatchingSignals():
            pairing = paired(path_or_url(a), path_or_url(b), None)
            return Diff(directory_differences(pairing, allowance, None, lambda *_: None))
    first, second = (given if isinstance(given, Product) else read(given) for given in (a, b))
    _check_names(allowance, [layout_of(first), layout_of(second)])
    return Diff(differences(first, second, allowance))


def are_directories(a: PathLike, b: PathLike) -> bool:
    return is_directory(path_or_url(a)) and is_directory(path_or_url(b))


def allowance_of(steps: float, tolerance: Mapping[str, float] | None, ignore: Iterable[str]) -> Allowance:
    if not (isinstance(steps, Real) and steps >= 0):
        raise UsageError(f"steps must be 0 or more, not {quoted(steps)}")
    if not isinstance(tolerance, Mapping | None):
        raise UsageError(f'tolerance is a mapping such as {{"wind_speed": 0.1}}, not {quoted(tolerance)}')
    for field, value in (tolerance or {}).items():
        if not (isinstance(value, Real) and 0 <= float(value) <= math.inf):
            raise UsageError(f"the tolerance of {field} must be 0 or more, not {quoted(value)}")
    return Allowance(steps, dict(tolerance or {}), (ignore,) if isinstance(ignore, str) else tuple(ignore))


def directory_differences(
    pairing: Pairing, allowance: Allowance, processes: int | None, progress: Callable[[int, int], None]
) -> Iterator[Difference]:
    """Yield the differences of each pair, and then one for each file that is in none."""
    if pairing.products:
        _check_names(allowance, [catalog.find(id) for id in pairing.products])
    died = partial(_unreadable, reason="reading it ended the process.")
    for done, found in enumerate(in_parallel(partial(_of_pair, allowance), pairing.pairs, processes, died), 1):
        yield from found
        progress(done, len(pairing.pairs))
    for file, problem in pairing.alone[0]:
        yield Difference("file", problem or "only in the first", files=(str(file), None))
    for file, problem in pairing.alone[1]:
        yield Difference("file", problem or "only in the second", files=(None, str(file)))


def _of_pair(allowance: Allowance, pair: tuple[PathOrUrl, PathOrUrl]) -> list[Difference]:
    try:
        with redirect_warnings(lambda _: None):  # what is odd about one file is for `validate` to say
            found = differences(read(pair[0]), read(pair[1]), allowance)
    except ReadError as failure:
        return _unreadable(pair, str(failure))
    return [attrs.evolve(difference, files=(str(pair[0]), str(pair[1]))) for difference in found]


def _unreadable(pair: tuple[PathOrUrl, PathOrUrl], reason: str) -> list[Difference]:
    return [Difference("file", f"cannot be compared: {reason}", files=(str(pair[0]), str(pair[1])))]


def _check_names(allowance: Allowance, layouts: list[Layout]) -> None:
    """Refuse a name that no field has, since it is probably misspelt."""
    if not allowance.tolerance and not allowance.ignore:
        return
    known = [
        *(v.field for each in layouts for v in each.variables),
        *(e.location for each in layouts for e in each.entries),
    ]
    for pattern in (*allowance.tolerance, *allowance.ignore):
        if not isinstance(pattern, str) or not (pattern.startswith("extras") or any(covers(pattern, k) for k in known)):
            raise UsageError(f"there is no field {quoted(pattern)}.{suggestion(str(pattern), known)}")
