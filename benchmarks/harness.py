"""What a benchmark case is, and how its sides are timed."""

import gc
import itertools
import statistics
import time
import tracemalloc
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import attrs

import eoscribe


@attrs.frozen
class Peer:
    """A hand-written way to store a product.

    `prepare(product, file)` gets the product and our file of it, does what is not timed, and returns
    a function that writes to a path. `read(path)` loads the peer's file into physical values.
    `at_least` is the target for the peer's time over ours, and `size` for our size over the peer's.
    """

    name: str
    prepare: Callable[[Any, Path], Callable[[Path], object]]
    read: Callable[[Path], object] | None = None
    at_least: float | None = None
    size: float | None = None


@attrs.frozen
class Case:
    """A synthetic product at its usual size, and its peers."""

    name: str
    cls: type[eoscribe.Product]
    peers: tuple[Peer, ...]
    variant: str | None = None
    rows: int | None = None
    compress: bool | None = None
    start: str | None = None
    threads: int | None = None

    def product(self) -> eoscribe.Product:
        return eoscribe.synthesize(self.cls, variant=self.variant, rows=self.rows, start=self.start)


def interleaved(
    sides: Mapping[str, Callable[[], object]], clean: Callable[[], None], seconds: float
) -> dict[str, float]:
    """Return each side's median time. The sides take turns, so that a busy moment slows them all."""
    times: dict[str, list[float]] = {name: [] for name in sides}
    deadline = time.perf_counter() + seconds
    for repeat in itertools.count():
        if repeat > 11 and (repeat > 60 or time.perf_counter() > deadline):
            break
        for name, side in sides.items():
            clean()
            start = time.perf_counter()
            side()
            times[name].append(time.perf_counter() - start)
    return {name: statistics.median(taken[1:]) for name, taken in times.items()}  # the first turn warms up


def peak_memory(work: Callable[[], object]) -> int:
    """Return the most bytes that Python and numpy held at once beyond what they held before."""
    gc.collect()
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
