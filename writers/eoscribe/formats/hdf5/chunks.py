"""Chunks as HDF5's shuffle and deflate filters would store them, made on a pool of threads."""

import math
import os
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np

from eoscribe.formats.compression import deflated
from eoscribe.model.codec import Array

# Bytes. One row then costs a reader little, and two chunks fit the library's default cache.
_CHUNK_SIZE = 512 << 10
_AHEAD = 4  # chunks in flight for each thread
_MOST_THREADS = 16  # more only wait for the one that writes


def chunk_rows(data: Array) -> int:
    """Return the rows in a chunk. Chunks hold whole rows, and as nearly as possible the same number."""
    most = max(1, _CHUNK_SIZE * len(data) // data.nbytes)
    return math.ceil(len(data) / math.ceil(len(data) / most))


def filled(data: Array, fill: float | None) -> Array:
    """Return the values with `fill` in place of NaN."""
    return data if fill is None else np.where(np.isnan(data), data.dtype.type(fill), data)


def compressed(block: Array, rows: int, fill: float | None) -> bytes:
    """Return the stored form of a chunk of `rows` rows, of which the last chunk has fewer."""
    size, count = block.itemsize, rows * math.prod(block.shape[1:])
    buffer = np.empty((count + 1) * size, np.uint8)
    buffer[block.nbytes :] = 0
    values = np.ndarray(block.shape, block.dtype.newbyteorder("<"), buffer)
    values[...] = block
    if fill is not None and np.isnan(values.min()):
        np.copyto(values, fill, where=np.isnan(values))
    # The shuffle. Narrowing words that start one byte apart is vectorised, and three times as fast as a transpose.
    planes = np.empty((size, count), np.uint8)
    np.copyto(planes, np.ndarray(planes.shape, f"<u{size if size in (2, 4, 8) else 1}", buffer, 0, (1, size)), "unsafe")
    return deflated(planes)


def in_order(jobs: Iterable[Callable[[], bytes]], threads: int | None) -> Generator[bytes, None, None]:
    """Run jobs on at most so many threads, only a few ahead of the caller, and yield their results in order."""
    workers = min(threads or _cores(), _MOST_THREADS)
    if workers == 1:
        yield from (job() for job in jobs)
        return
    pending: deque[Future[bytes]] = deque()
    with ThreadPoolExecutor(workers, "eoscribe-deflate") as pool:
        for job in jobs:
            pending.append(pool.submit(job))
            if len(pending) >= _AHEAD * workers:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
