"""Filling the compressed datasets of a file, whose chunks are made on several threads."""

import contextlib
import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from typing import Any

from eoscribe.contents.forms import Form
from eoscribe.contents.variables import StoredVariable
from eoscribe.formats.hdf5 import chunks
from eoscribe.parallel.threads import AHEAD, MOST_THREADS, run_in_order

# Bytes. One row then costs a reader little, and two chunks fit the library's default cache.
_CHUNK_SIZE = 512 << 10
_WORTH_A_THREAD = 256 << 10

Chunk = tuple[str, tuple[int, ...], bytes]  # its dataset, the index of its first value, and its stored form


@contextlib.contextmanager
def compressed_chunks(
    variables: Mapping[str, StoredVariable], threads: int | None, meanwhile: Callable[[], None] | None = None
) -> Iterator[Iterator[Chunk]]:
    """Yield the chunks of some variables, in order. Each dataset must have the chunks that `chunk_shape` gives.

    `meanwhile` is other work, which is done while the first chunks are made.
    """
    jobs = (
        partial(_chunk, name, variable, start, rows)
        for name, variable in variables.items()
        for rows in chunk_shape(variable)[:1]
        for start in range(0, variable.shape[0], rows)
    )
    most = 1 + sum(variable.nbytes for variable in variables.values()) // _WORTH_A_THREAD
    work: Iterable[Callable[[], Any]] = itertools.chain([meanwhile] if meanwhile else [], jobs)
    # Small chunks take little memory, so that more of them may wait.
    ahead = max(len(variables), AHEAD) if meanwhile else AHEAD
    with contextlib.closing(run_in_order(work, threads, min(most, MOST_THREADS), ahead)) as results:
        if meanwhile:
            next(results)
        yield results


def chunk_shape(variable: StoredVariable) -> tuple[int, ...]:
    """Chunks hold whole rows, and as nearly as possible the same number."""
    rows, *rest = variable.shape
    most = max(1, _CHUNK_SIZE * rows // variable.nbytes)
    return math.ceil(rows / math.ceil(rows / most)), *rest


def in_byte_order(variable: StoredVariable, form: Form) -> StoredVariable:
    """Return numbers whose little-endian bytes, which are what we store, are those that the form calls for."""
    if not form.is_big_endian or variable.dtype.kind not in "iuf":
        return variable
    swapped = variable.data.astype(variable.dtype.newbyteorder(">")).view(variable.dtype.newbyteorder("<"))
    return StoredVariable(variable.dimensions, swapped, variable.attributes)


def _chunk(name: str, variable: StoredVariable, start: int, rows: int) -> Chunk:
    numbers, fill = variable.part((slice(start, start + rows),)).unfilled()
    return name, (start, *[0] * (numbers.ndim - 1)), chunks.compressed(numbers, rows, fill)
