"""Stored variables to physical values. Large ones are decoded block by block, on several threads."""

import contextlib
import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from eoscribe.codecs.cf_attributes import default_fill, stated_fills, with_stated_sign
from eoscribe.codecs.codec import Codec
from eoscribe.codecs.epoch import packing_of
from eoscribe.codecs.numbers import Whole
from eoscribe.codecs.packing import can_store
from eoscribe.common.arrays import Array
from eoscribe.common.messages import quoted
from eoscribe.contents.contents import Change
from eoscribe.contents.file_arrays import Block, Region, in_native_order
from eoscribe.contents.variables import StoredVariable, UnreadVariable
from eoscribe.parallel.threads import run_in_order
from eoscribe.schema.product import Layout
from eoscribe.schema.variables import Variable
from eoscribe.stored.own_packing import OwnPacking, is_among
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
        self._packing = self._plan.packing_in(stored)
        self._fills: Sequence[float] = ()
        if self._packing:
            self._fills = self._packing.fills
            self.are_valid &= as_declared or self._packing.valid == (None, None)
        elif layout.container.settings.keeps_storage:
            self._fills = _fills_of(variable, stored)
        self._fills_found: set[float] = set()

    def jobs(self) -> Iterator[Callable[[], None]]:
        """Yield the work, which any threads may do in any order. Call `finish` after it."""
        blocks = self._blocks()
        decoder = self._allocate() if len(blocks) > 1 else None
        if decoder:
            yield from (partial(self._decode_block, decoder, *block) for block in blocks)
        else:
            yield partial(self._decode_whole, blocks[0][1] if len(blocks) == 1 else None)

    def _blocks(self) -> list[Block]:
        """Return the variable's blocks if each can be decoded without the others, and else none."""
        stored = self.stored
        # A whole number that is stored as a float may turn out not to be one, and change the type of all values.
        is_elementwise = stored.dtype.kind in ("iu" if isinstance(self.variable.codec, Whole) else "iuf")
        is_in_order = stored.dimensions == self._plan.dimensions and stored.shape
        return stored.blocks() if isinstance(stored, UnreadVariable) and is_elementwise and is_in_order else []

    def _allocate(self) -> Callable[[Array], Array] | None:
        """Make room for the values, and return their decoder. None means that their type depends on the numbers."""
        stored = self.stored
        is_whole = isinstance(self.variable.codec, Whole)
        if is_whole and stored.dtype.itemsize == 8:
            return None
        try:
            decoder = self._plan.decoder(stored, as_declared=self._as_declared)
            # Several numbers, since a scale may leave some counts whole and not others.
            sample = decoder(np.arange(4 if is_whole else 1, dtype=stored.dtype.newbyteorder("=")))
        except ValueError:
            return None
        is_masked = np.ma.isMaskedArray(sample)
        if is_masked and sample.dtype.kind == "f":
            return None
        self._data = np.empty(stored.shape, sample.dtype)
        self._mask = np.empty(stored.shape, bool) if is_masked else None
        self.values = self._data if self._mask is None else np.ma.MaskedArray(self._data, self._mask)
        return decoder

    def finish(self) -> Array:
        """Return the values, or raise ValueError with the reason why the numbers have no meaning."""
        if self.failure:
            self._decode_whole(None)  # so that the message has the place in the whole variable
        if self.failure:
            raise self.failure
        return self.values

    def own_packing(self) -> OwnPacking | None:
        """Return what a rewrite needs to store the values as this file does, or None if the declaration will do."""
        if self._packing is None:
            return None
        has_other_fill = self._fills_found and not is_among(_written_fill(self.variable.codec), self._fills_found)
        return self._packing.using(self._fills_found) if self._packing.attributes or has_other_fill else None

    def fill_changes(self) -> list[Change]:
        """Return a change for each further number that the file used for a missing value. A rewrite uses only one."""
        if not self._fills_found:
            return []
        fill = _written_fill(self._plan.with_packing(self.own_packing()).variable.codec)
        ours = "NaN" if math.isnan(fill) else quoted(fill)
        others = sorted(mark for mark in self._fills_found if not is_among(mark, [fill]))
        return [Change(self.variable.name, f"with {mark:g} for missing", ours) for mark in others]

    def _decode_block(self, decoder: Callable[[Array], Array], place: Region, read: Callable[[], Array]) -> None:
        numbers = self._inspected(in_native_order(read()))
        try:
            values = decoder(numbers)
        except ValueError as reason:
            self.failure = reason
            return
        self._data[place] = values
        if self._mask is not None:
            self._mask[place] = np.ma.getmask(values)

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
        """Note whether any of the numbers is out of range or a fill, and return them unchanged."""
        if self.are_valid and self._plan.range_check and numbers.size and not self._plan.range_check(numbers):
            self.are_valid = False
        in_own_sign = numbers
        if self._packing and self._plan.signed:
            in_own_sign = with_stated_sign(numbers, self.stored.attributes)
        for mark in self._fills:
            if mark not in self._fills_found and _holds(in_own_sign, mark):
                self._fills_found.add(mark)
        return numbers


def _holds(numbers: Array, mark: float) -> bool:
    return bool((np.isnan(numbers) if math.isnan(mark) else numbers == mark).any())


def _written_fill(codec: Codec) -> float:
    fill = getattr(packing_of(codec), "stored_fill", None)
    return math.nan if fill is None else fill


def _fills_of(variable: Variable, stored: StoredVariable) -> list[float]:
    """Return the numbers that would read as missing in a variable that is not of the declared type."""
    if packing_of(variable.codec) is None or stored.dtype.kind not in "iuf" or "_Unsigned" in stored.attributes:
        return []
    marks: list[Any] = []
    with contextlib.suppress(ValueError):  # decoding reports it
        marks += stated_fills(stored.dtype, stored.attributes)
    if stored.dtype.kind == "f" or stored.has_default_fill:
        marks.append(default_fill(stored.dtype, stored.attributes))
    usable = {stored.dtype.type(mark).item() for mark in marks if mark is not None and can_store(stored.dtype, mark)}
    return [*usable, math.nan] if stored.dtype.kind == "f" else list(usable)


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
