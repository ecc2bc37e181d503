"""A product's stored numbers as the columns of values that ecCodes works with, and back."""

import numpy as np

from eoscribe.common.arrays import Array
from eoscribe.contents.contents import Contents
from eoscribe.contents.file_arrays import in_native_order
from eoscribe.formats.bufr.elements import CALENDAR, DATE_AND_TIME, Element, elements_of, from_calendar, to_calendar
from eoscribe.formats.bufr.library import MISSING, Values
from eoscribe.formats.bufr.template import Columns, Counts, columns_of
from eoscribe.schema.product import Layout
from eoscribe.schema.variables import Variable


def to_columns(contents: Contents, layout: Layout, columns: Columns) -> list[Values]:
    """Return each column for the whole file."""
    values: list[Values] = [None] * len(columns.elements)
    for variable in layout.variables:
        data = contents.variables[variable.name].data
        parts = to_calendar(data) if variable.codec is DATE_AND_TIME else [data]
        for part, element in enumerate(elements_of(variable.codec)):
            values[columns.slices[variable.name, part]] = _values(parts[part], element)
    return values


def _values(stored: Array, element: Element) -> list[Values]:
    """Return the column of each repeat."""
    by_repeat = stored.reshape(stored.shape[0] * stored.shape[1], -1).T
    # The same product as in ecCodes' own range check, which a quotient could miss by a rounding error.
    step = 10.0**-element.scale
    high = int(stored.max())
    if high == stored.item(0) == stored.min():
        return [MISSING if high == element.missing else high * step] * len(by_repeat)
    values = by_repeat.astype(np.float64, order="C")
    values *= step
    if high == element.missing:
        np.copyto(values, MISSING, where=values == high * step)
    return list(values)


class Table:
    """The stored numbers of a file, gathered message by message. Repeats that a message lacks stay missing."""

    def __init__(self, layout: Layout, counts: Counts, subsets: int) -> None:
        self._columns = columns_of(layout, counts)
        self._numbers = np.empty((len(self._columns.elements), subsets), np.int32)
        self._filled = 0

    def add(self, values: Array, columns: Columns) -> None:
        """Append the (subset, column) values of a message, which are used up. Raise ValueError if one is too wide."""
        is_missing = values == MISSING
        values *= columns.scales
        np.rint(values, out=values)
        too_wide = values > columns.missing
        if too_wide.any():
            element = columns.elements[too_wide.any(axis=0).argmax()]
            raise ValueError(f"has a value that is wider than its element, {element.descriptor}")
        np.copyto(values, columns.missing, where=is_missing)

        block = self._numbers[:, self._filled : self._filled + len(values)]
        self._filled += len(values)
        if columns.counts == self._columns.counts:
            block[...] = values.T
            return
        block[...] = self._columns.missing[:, None]
        for key, own in columns.slices.items():
            repeats = values.T[own]
            block[self._columns.slices[key]][: len(repeats)] = repeats

    def stored(self, variable: Variable) -> Array:
        """Return a variable's numbers as (subset, repeat)."""
        if variable.codec is DATE_AND_TIME:
            return from_calendar([self._part(variable, part) for part in range(len(CALENDAR))])
        return self._part(variable, 0)

    def _part(self, variable: Variable, part: int) -> Array:
        return in_native_order(self._numbers[self._columns.slices[variable.name, part]].T)
