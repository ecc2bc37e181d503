"""The rows of a product that is being written block by block."""

import copy
from collections.abc import Sequence

import attrs
import numpy as np

from eoscribe.codecs.range_policy import FieldCheck
from eoscribe.common.arrays import Array
from eoscribe.contents.contents import Contents
from eoscribe.contents.file_arrays import row_ranges
from eoscribe.contents.variables import StoredVariable, UnreadVariable
from eoscribe.io.spool import Spool, SpooledArray
from eoscribe.schema.product import Layout, Product, dimension_sizes
from eoscribe.schema.variables import Variable
from eoscribe.stored.coverage import track_times
from eoscribe.stored.outline import placeholder
from eoscribe.stored.plan import plans_of


class SpooledRows:
    """The along-track variables of all blocks so far. `sizes` has the rows of each along-track dimension.

    A field is kept as its stored numbers. If those depend on other rows, its values are kept instead.
    """

    def __init__(self, layout: Layout, spool: Spool) -> None:
        self.sizes = dict.fromkeys(layout.tracks, 0)
        self._layout, self._spool = layout, spool
        self._slower_times: dict[str, Array] = {track: np.zeros(0, "M8[ns]") for track in list(layout.tracks)[1:]}
        self._arrays: dict[tuple[str, str], SpooledArray] = {}

    def has(self, variable: Variable) -> bool:
        return ("numbers", variable.name) in self._arrays or ("values", variable.name) in self._arrays

    def append(self, block: Product, contents: Contents) -> None:
        """Add a block, of which `contents` has the packed fields."""
        sizes, fresh = dimension_sizes(block), self._fresh_rows(block)

        def new(array: Array, track: str, axis: int) -> Array:
            return array.take(fresh[track], axis) if track in fresh else array

        for variable in self._layout.fields:
            axis, values = self._axis([d.name for d in variable.dimensions]), getattr(block, variable.field)
            if axis is None or values is None:
                continue
            track = variable.dimensions[axis].name
            if not self.has(variable):  # an optional variable that the earlier blocks lacked
                for start, stop in row_ranges(0, self.sizes[track], values.size // values.shape[axis]):
                    blank = variable.codec.blank(variable.shape(sizes | {track: stop - start}))
                    self._add_field(
                        variable, axis, blank, variable.codec.encode(blank, FieldCheck(variable.field, blank))
                    )
            numbers = contents.variables[variable.name].data if _is_packed(variable) else values
            self._add_field(variable, axis, new(values, track, axis), new(numbers, track, axis))
        for name, extra in block.extras.variables.items():
            if (axis := self._axis(extra.dimensions)) is not None:
                self._add("extra", name, axis, new(extra.data, extra.dimensions[axis], axis))
        sizes |= {track: len(rows) for track, rows in fresh.items()}
        self.sizes = {track: size + sizes.get(track, 0) for track, size in self.sizes.items()}

    def whole(self, stub: Product) -> tuple[Product, dict[str, StoredVariable]]:
        """Return the outline of all rows, with the rest as in `stub`, and the variables that stay in the spool."""
        outline, packed = copy.copy(stub), dict[str, StoredVariable]()
        object.__setattr__(outline, "_left_out", {})
        for variable in filter(self.has, self._layout.fields):
            if _is_packed(variable):
                plan = plans_of(self._layout)[variable.name]
                packed[variable.name] = UnreadVariable(
                    plan.dimensions, self._arrays["numbers", variable.name], plan.own
                )
                values = placeholder(variable, packed[variable.name].shape[: len(variable.dimensions)])
            else:
                values = self._read("values", variable.name)
                if ("mask", variable.name) in self._arrays:
                    values = np.ma.MaskedArray(values, self._read("mask", variable.name))
            object.__setattr__(outline, variable.field, values)
        for name, extra in outline.extras.variables.items():
            if ("extra", name) in self._arrays:
                outline.extras.variables[name] = attrs.evolve(extra, data=self._read("extra", name))
        return outline, packed

    def _fresh_rows(self, block: Product) -> dict[str, Array]:
        """Return the new rows of each slower rate. Neighbouring cuts may share one, as they may in `concat`."""
        fresh = {}
        for track, seen in self._slower_times.items():
            times = track_times(block, track)
            fresh[track] = np.flatnonzero(~np.isin(times, seen))
            self._slower_times[track] = np.concatenate([seen, times[fresh[track]]])
        return fresh

    def _axis(self, dimensions: Sequence[str]) -> int | None:
        return next((axis for axis, name in enumerate(dimensions) if name in self.sizes), None)

    def _add_field(self, variable: Variable, axis: int, values: Array, numbers: Array) -> None:
        if _is_packed(variable):
            self._add("numbers", variable.name, axis, numbers)
            return
        self._add("values", variable.name, axis, np.asarray(values))
        if np.ma.isMaskedArray(values):
            self._add("mask", variable.name, axis, np.ma.getmaskarray(values))

    def _add(self, kind: str, name: str, axis: int, array: Array) -> None:
        if (kind, name) not in self._arrays:
            self._arrays[kind, name] = SpooledArray(self._spool, axis, array)
        self._arrays[kind, name].append(array)

    def _read(self, kind: str, name: str) -> Array:
        return UnreadVariable((), self._arrays[kind, name], {}).data


def _is_packed(variable: Variable) -> bool:
    return not variable.derive and variable.codec.is_elementwise
