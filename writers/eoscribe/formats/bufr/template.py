"""The order of a product's elements in a subset, and a check that a message's data has that form."""

import functools
import itertools

import attrs
import numpy as np

from eoscribe.formats.bufr.elements import REPLICATION_FACTOR, Element, elements_of
from eoscribe.formats.bufr.framing import Message
from eoscribe.schema.product import Layout
from eoscribe.schema.variables import Dimension, Variable

# How often each group is repeated in a subset.
Counts = tuple[int, ...]

_INCREMENT_WIDTH = 6  # bits in which compressed data states the width of an element's increments
_WIDEST_INCREMENT = 32
_MOST_PADDING = 64  # bits; edition 3 fills a section to an even length, and some encoders to a word


@attrs.frozen
class Group:
    """Neighbouring variables that are repeated together along a third dimension, or that have none."""

    dimension: Dimension | None
    variables: tuple[Variable, ...]
    elements: tuple[Element, ...]  # of one repeat

    @property
    def delayed(self) -> bool:
        """Whether the data states the number of repeats."""
        return self.dimension is not None and not isinstance(self.dimension.size, int)


class Columns:
    """The elements of a subset whose groups are repeated `counts` times. Each is a column of a message's values."""

    def __init__(self, layout: Layout, counts: Counts) -> None:
        self.counts = counts
        self.elements: list[Element] = []
        # The columns of a variable, one for each repeat. A time has six parts, and any other variable has part 0.
        self.slices: dict[tuple[str, int], slice] = {}
        for group, count in zip(groups_of(layout), counts, strict=True):
            if group.delayed:
                self.elements.append(REPLICATION_FACTOR)
            start = len(self.elements)
            self.elements += group.elements * count
            parts = [(each.name, part) for each in group.variables for part in range(len(elements_of(each.codec)))]
            for first, key in enumerate(parts, start):
                self.slices[key] = slice(first, len(self.elements), len(parts))
        self.scales = np.array([10.0**element.scale for element in self.elements])
        self.missing = np.array([element.missing for element in self.elements], float)


@functools.cache
def groups_of(layout: Layout) -> tuple[Group, ...]:
    runs = itertools.groupby(layout.variables, lambda variable: next(iter(variable.dimensions[2:]), None))
    groups = []
    for dimension, run in runs:
        variables = tuple(run)
        elements = tuple(element for variable in variables for element in elements_of(variable.codec))
        groups.append(Group(dimension, variables, elements))
    return tuple(groups)


@functools.lru_cache(maxsize=32)
def columns_of(layout: Layout, counts: Counts) -> Columns:
    return Columns(layout, counts)


def replication_counts(message: Message, layout: Layout) -> Counts:
    """Step over a message's data without unpacking it, and return its counts. Raise ValueError if it does not fit.

    ecCodes believes the widths and the replication factors that it finds, so it only gets data that has passed here.
    """
    cursor = _Cursor(message)
    passes = 1 if message.compressed else message.subsets
    found = {tuple(cursor.step_over(group) for group in groups_of(layout)) for _ in range(passes)}
    if len(found) > 1:
        raise ValueError("has subsets with different replication factors")
    if cursor.left > _MOST_PADDING:
        raise ValueError(f"has {cursor.left // 8} more bytes of data than its descriptors account for")
    return found.pop()


class _Cursor:
    def __init__(self, message: Message) -> None:
        self._message = message
        self.left = 8 * len(message.data)

    def step_over(self, group: Group) -> int:
        """Move past a group, and return how often it is repeated."""
        count = group.dimension.usual if group.dimension else 1
        if group.dimension and group.delayed:
            count = self._read(REPLICATION_FACTOR.width)
            if self._message.compressed and self._read(_INCREMENT_WIDTH):
                raise ValueError("has subsets with different replication factors")
            if not group.dimension.allows(count):
                raise ValueError(f"has a replication factor of {count}; expected {group.dimension.sizes_text}")
        if not self._message.compressed:
            self.left -= count * sum(element.width for element in group.elements)
            self._check_not_past_end()
            return count
        for element in group.elements * count:
            self.left -= element.width
            width = self._read(_INCREMENT_WIDTH)
            if width > _WIDEST_INCREMENT:
                raise ValueError(f"has increments of {width} bits for the element {element.descriptor}")
            self.left -= width * self._message.subsets
        self._check_not_past_end()
        return count

    def _check_not_past_end(self) -> None:
        if self.left < 0:
            raise ValueError("has less data than its descriptors call for")

    def _read(self, bits: int) -> int:
        """Return the next number, of at most nine bits."""
        self.left -= bits
        self._check_not_past_end()
        data = self._message.data
        last = len(data) - 1 - self.left // 8
        last_bytes = data[last - 1] << 8 | data[last]
        return (last_bytes >> (self.left % 8)) & ((1 << bits) - 1)
