"""A variable as stored numbers, which may still be in their file."""

import math
from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from eoscribe.common.arrays import Array, replace_nan
from eoscribe.contents.attribute_values import Stored
from eoscribe.contents.file_arrays import Block, FileArray, Region, row_ranges, shape_of, whole_region


@attrs.define(eq=False)
class StoredVariable:
    """A variable as the file has it: no scale applied, and fills in place.

    If it `has_default_fill`, cells that were never written hold NetCDF's default fill, unless it states another.
    """

    dimensions: tuple[str, ...]
    data: NDArray[Any]
    attributes: dict[str, Stored] = attrs.Factory(dict)
    has_default_fill: bool = attrs.field(default=False, kw_only=True)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.data.shape

    @property
    def dtype(self) -> np.dtype[Any]:
        return self.data.dtype

    @property
    def nbytes(self) -> int:
        return math.prod(self.shape) * self.dtype.itemsize

    @property
    def allows_threads(self) -> bool:
        """Whether the numbers may be read while threads of ours run."""
        return True

    def unfilled(self) -> tuple[Array, float | None]:
        """Return the numbers at no cost, and the fill that is still to replace any NaN in them."""
        return self.data, None

    def relabelled(self, dimensions: tuple[str, ...], attributes: dict[str, Stored]) -> "StoredVariable":
        """Return the same numbers with other names and attributes, without reading them."""
        return StoredVariable(dimensions, self.data, attributes, has_default_fill=self.has_default_fill)

    def part(self, region: tuple[slice, ...]) -> "StoredVariable":
        """Return a part, with a slice of no step for each of the first axes, without reading it."""
        return attrs.evolve(self, data=self.data[region or ...])


class UnreadVariable(StoredVariable):
    """A variable whose numbers are read from their file when `data` is first used, or block by block."""

    def __init__(
        self,
        dimensions: tuple[str, ...],
        array: FileArray,
        attributes: dict[str, Stored],
        *,
        has_default_fill: bool = False,
        region: Region | None = None,
    ) -> None:
        self.dimensions = dimensions
        self.attributes = attributes
        self.has_default_fill = has_default_fill
        self._array = array
        self._region = whole_region(array.shape) if region is None else region
        self._shape = shape_of(self._region)
        self._data: Array | None = None

    @property
    def data(self) -> Array:  # type: ignore[override]
        if self._data is None:
            data = np.empty(self._shape, self._array.dtype)
            for place, block in self.blocks():
                data[place] = block()
            self._data = data
        return self._data

    @property
    def shape(self) -> tuple[int, ...]:
        return self._shape

    @property
    def dtype(self) -> np.dtype[Any]:
        return self._array.dtype

    @property
    def allows_threads(self) -> bool:
        return self._array.allows_threads

    def blocks(self) -> list[Block]:
        return list(self._array.blocks(self._region)) if all(self.shape) else []

    def relabelled(self, dimensions: tuple[str, ...], attributes: dict[str, Stored]) -> "UnreadVariable":
        return UnreadVariable(
            dimensions, self._array, attributes, has_default_fill=self.has_default_fill, region=self._region
        )

    def part(self, region: tuple[slice, ...]) -> "UnreadVariable":
        spans = (range(own.start, own.stop)[wanted] for own, wanted in zip(self._region, region, strict=False))
        inner = (*(slice(span.start, span.start + len(span)) for span in spans), *self._region[len(region) :])
        return UnreadVariable(
            self.dimensions, self._array, self.attributes, has_default_fill=self.has_default_fill, region=inner
        )


def stored_variable(
    dimensions: tuple[str, ...],
    data: Array | FileArray,
    attributes: dict[str, Stored],
    *,
    has_default_fill: bool = False,
) -> StoredVariable:
    """Return a variable for numbers that have been read, or for those that have not."""
    if isinstance(data, FileArray):
        return UnreadVariable(dimensions, data, attributes, has_default_fill=has_default_fill)
    return StoredVariable(dimensions, data, attributes, has_default_fill=has_default_fill)


def row_blocks(variable: StoredVariable) -> Iterator[tuple[int, Array]]:
    """Yield a variable's numbers along its first axis, with the first row of each block, holding few at a time."""
    if not isinstance(variable, UnreadVariable) or not variable.shape:
        yield 0, variable.data
        return
    for start, stop in row_ranges(0, variable.shape[0], math.prod(variable.shape[1:])):
        yield start, variable.part((slice(start, stop),)).data


class FilledOnDemand(StoredVariable):
    """Floats whose NaN become the fill when `data` is first used.

    A container that works in chunks takes `unfilled()` instead, and so never copies the whole array.
    """

    def __init__(
        self, dimensions: tuple[str, ...], data: Array, attributes: dict[str, Stored], fill: float | None = None
    ) -> None:
        super().__init__(dimensions, data, attributes)
        self._fill = fill

    @property
    def data(self) -> Array:
        self.data = replace_nan(self._numbers, self._fill)
        return self._numbers

    @data.setter
    def data(self, numbers: Array) -> None:
        self._numbers = numbers
        self._fill = None

    @property
    def shape(self) -> tuple[int, ...]:
        return self._numbers.shape

    @property
    def dtype(self) -> np.dtype[Any]:
        return self._numbers.dtype

    def unfilled(self) -> tuple[Array, float | None]:
        return self._numbers, self._fill

    def part(self, region: tuple[slice, ...]) -> "FilledOnDemand":
        return FilledOnDemand(self.dimensions, self._numbers[region or ...], self.attributes, self._fill)

    def relabelled(self, dimensions: tuple[str, ...], attributes: dict[str, Stored]) -> "FilledOnDemand":
        return FilledOnDemand(dimensions, self._numbers, attributes, self._fill)


def loaded(variable: StoredVariable) -> StoredVariable:
    """Return a plain variable with numbers of its own, in the machine's byte order. It outlives its file."""
    data = variable.data.astype(variable.dtype.newbyteorder("="), copy=not isinstance(variable, UnreadVariable))
    return StoredVariable(variable.dimensions, data, variable.attributes, has_default_fill=variable.has_default_fill)
