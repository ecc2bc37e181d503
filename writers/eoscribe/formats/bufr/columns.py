"""A product's stored numbers as the columns of values that ecCodes works with, and back."""

from collections.abc import Sequence

import numpy as np

from eoscribe.common.arrays import Array
from eoscribe.contents.contents import Contents
from eoscribe.formats.bufr.elements import DATE_AND_TIME, Element, elements_of, from_calendar, to_calendar
from eoscribe.formats.bufr.library import MISSING, Values
from eoscribe.formats.bufr.template import Column, Counts, groups_of
from eoscribe.schema.product import Layout
from eoscribe.schema.variables import Variable


def to_columns(contents: Contents, layout: Layout, columns: Sequence[Column]) -> list[Values]:
    """Return each column for the whole file."""
    values = {}
    for variable in layout.variables:
        data = contents.variables[variable.name].data
        parts = to_calendar(data) if variable.codec is DATE_AND_TIME else [data]
        values[variable.name] = list(map(_values, parts, elements_of(variable.codec)))
    blocks = ((values[name][part] if name else None, repeat) for _, name, part, repeat in columns)
    return [block[repeat] if isinstance(block, np.ndarray) else block for block, repeat in blocks]


def _values(stored: Array, element: Element) -> Array | float:
    """Return the values as (repeat, subset), or the one that they all have."""
    high = int(stored.max())
    if high == stored.item(0) == stored.min():
        return MISSING if high == element.missing else high * 10.0**-element.scale
    by_repeat = stored.reshape(stored.shape[0] * stored.shape[1], -1).T
    # The same product as in ecCodes' own range check, which a quotient could miss by a rounding error.
    values: Array = np.multiply(by_repeat, 10.0**-element.scale, order="C")
    if high == element.missing:
        np.copyto(values, MISSING, where=by_repeat == high)
    return values


class Table:
    """The stored numbers of a file, gathered message by message. Repeats that a message lacks stay missing."""

    def __init__(self, layout: Layout, counts: Counts, subsets: int) -> None:
        self._parts = {
            variable.name: [
                np.full((subsets, count), element.missing, np.int32) for element in elements_of(variable.codec)
            ]
            for group, count in zip(groups_of(layout), counts, strict=True)
            for variable in group.variables
        }
        self._filled = 0

    def add(self, values: Array, columns: Sequence[Column]) -> None:
        """Append the (subset, column) values of a message. Raise ValueError if one is wider than its element."""
        scales = np.array([10.0**column.element.scale for column in columns])[:, None]
        missing = np.array([column.element.missing for column in columns], float)[:, None]
        numbers = np.multiply(values.T, scales, order="C")
        np.rint(numbers, out=numbers)
        np.copyto(numbers, missing, where=numbers < MISSING * 1e-20)
        subsets = slice(self._filled, self._filled + len(values))
        highest = numbers.max(axis=1).tolist()
        for (element, variable, part, repeat), column, top in zip(columns, numbers, highest, strict=True):
            if top > element.missing:
                raise ValueError(f"has a value that is wider than its element, {element.descriptor}")
            if variable:
                self._parts[variable][part][subsets, repeat] = column
        self._filled = subsets.stop

    def stored(self, variable: Variable) -> Array:
        """Return a variable's numbers as (subset, repeat)."""
        parts = self._parts[variable.name]
        return from_calendar(parts) if variable.codec is DATE_AND_TIME else parts[0]
