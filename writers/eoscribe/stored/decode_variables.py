"""Stored variables to physical values. Large ones are decoded block by block, on several threads."""

import contextlib
import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from eoscribe.codecs.cf_attributes import default_fill, stated_fills
from eoscribe.codecs.epoch import packing_of
from eoscribe.codecs.numbers import Whole
from eoscribe.codecs.packing import can_store
from eoscribe.common.arrays import Array
from eoscribe.common.messages import quoted
from eoscribe.contents.contents import Change
from eoscribe.contents.file_arrays import Region, in_native_order
from eoscribe.contents.variables import StoredVariable, UnreadVariable
from eoscribe.parallel.threads import run_in_order
from eoscribe.schema.product import Layout
from eoscribe.schema.variables import Variable
from eoscribe.stored.plan import plans_of

_WORTH_A_THREAD = 8 << 20  # stored bytes; with fewer, handing the interpreter's lock around costs more than it gains


class Decoding:
    """The decoding of one variable into its `values`. If they `are_valid`, none lies outside the field's range."""

    def __init__(self, layout: Layout, variable: Variable, stored: StoredVariable, *, as_declared: bool) -> None:
        self.variable = variable
        self.stored = stored
        self.failure: ValueError | None = None
        self.values: Array
        self._plan = plans_of(layout)[variable.name]
        self._as_declared = as_declared
        self.are_valid = as_declared or not self._plan.range_check
        self._other_fills = _other_fills_of(variable, stored) if layout.container.settings.keeps_storage else []
        self._fills_found: set[float] = set()

    def jobs(self) -> Iterator[Callable[[], None]]:
        """Yield the work, which any threads may do in any order. Call `finish` after it."""
        stored = self.stored
        # A whole number that is stored as a float may turn out not to be one, and change the type of all values.
        is_whole = isinstance(self.variable.codec, Whole)
        is_elementwise = stored.dtype.kind in "iu" or (stored.dtype.kind == "f" and not is_whole)
        is_in_order = stored.dimensions == self._plan.dimensions and stored.shape
        blocks = stored.blocks() if isinstance(stored, UnreadVariable) and is_elementwise and is_in_order else []
        if len(blocks) > 1 and not (stored.dtype.itemsize == 8 and is_whole):
            with contextlib.suppress(ValueError):
                decode = self._plan.decoder(stored, as_declared=self._as_declared)
                sample = decode(np.zeros(1, stored.dtype.newbyteorder("=")))
                if sample.dtype.kind != "f" or not np.ma.isMaskedArray(sample):
                    data = np.empty(stored.shape, sample.dtype)
                    mask = np.empty(stored.shape, bool) if np.ma.isMaskedArray(sample) else None
                    self.values = data if mask is None else np.ma.MaskedArray(data, mask)
                    yield from (partial(self._decode_block, decode, data, mask, *block) for block in blocks)
                    return
        yield partial(self._decode_whole, blocks[0][1] if len(blocks) == 1 else None)

    def finish(self) -> Array:
        """Return the values, or raise ValueError with the reason why the numbers have no meaning."""
        if self.failure:
            self._decode_whole(None)  # so that the message has the place in the whole variable
        if self.failure:
            raise self.failure
        return self.values

    def fill_changes(self) -> list[Change]:
        """Return a change for each further number that the file used for a missing value. A rewrite uses only one."""
        fill = getattr(packing_of(self.variable.codec), "fill", None)
        ours = "NaN" if fill is None else quoted(fill)
        return [Change(self.variable.name, f"with {mark:g} for missing", ours) for mark in sorted(self._fills_found)]

    def _decode_block(
        self,
        decode: Callable[[Array], Array],
        data: Array,
        mask: Array | None,
        place: Region,
        read: Callable[[], Array],
    ) -> None:
        numbers = self._inspected(in_native_order(read()))
        try:
            values = decode(numbers)
        except ValueError as reason:
            self.failure = reason
            return
        data[place] = values
        if mask is not None:
            mask[place] = np.ma.getmask(values)

    def _decode_whole(self, read: Callable[[], Array] | None) -> None:
        stored = self.stored
        wanted = self._plan.dimensions
        data = self._inspected(in_native_order(read()) if read else stored.data)
        is_reordered = stored.dimensions != wanted and sorted(stored.dimensions) == sorted(wanted)
        if is_reordered and len(set(wanted)) == data.ndim:
            data = data.transpose([stored.dimensions.index(name) for name in wanted])
        if not wanted and data.size == 1:
            data = data.reshape(())
        try:
            decode = self._plan.decoder(stored, as_declared=self._as_declared)
            self.values = decode(data)
            self.failure = None
        except ValueError as reason:
            self.failure = reason

    def _inspected(self, numbers: Array) -> Array:
        """Note whether any of the numbers is out of range or another fill, and return them unchanged."""
        if self.are_valid and self._plan.range_check and numbers.size and not self._plan.range_check(numbers):
            self.are_valid = False
        for mark in self._other_fills:
            if (np.isnan(numbers) if math.isnan(mark) else numbers == mark).any():
                self._fills_found.add(mark)
        return numbers


def _other_fills_of(variable: Variable, stored: StoredVariable) -> list[float]:
    """Return the numbers that would read as missing, other than the one that the writer stores for that."""
    packing = packing_of(variable.codec)
    if packing is None or stored.dtype.kind not in "iuf" or "_Unsigned" in stored.attributes:
        return []
    marks: list[Any] = []
    with contextlib.suppress(ValueError):  # decoding reports it
        marks += stated_fills(stored.dtype, stored.attributes)
    if stored.dtype.kind == "f" or (stored.has_default_fill and packing.fill is not None):
        marks.append(default_fill(stored.dtype, stored.attributes))
    usable = (mark for mark in marks if mark is not None and can_store(stored.dtype, mark))
    others = {stored.dtype.type(mark).item() for mark in usable} - {packing.stored_fill}
    return [*others, math.nan] if packing.stored_fill is not None and stored.dtype.kind == "f" else list(others)


def run_decodings(decodings: Sequence[Decoding], threads: int | None) -> None:
    """Do the work of several variables at once."""
    most = 1 + sum(decoding.stored.nbytes for decoding in decodings) // _WORTH_A_THREAD
    if not all(decoding.stored.allows_threads for decoding in decodings):
        most = 1
    jobs = (job for decoding in decodings for job in decoding.jobs())
    with contextlib.closing(run_in_order(jobs, threads, most)) as done:
        for _ in done:
            pass


def decode_variable(layout: Layout, variable: Variable, stored: StoredVariable, threads: int | None = 1) -> Array:
    """Return a stored variable's physical values, with its dimensions in the declared order."""
    decoding = Decoding(layout, variable, stored, as_declared=plans_of(layout)[variable.name].matches(stored))
    run_decodings([decoding], threads)
    return decoding.finish()
