"""A product's along-track dimensions, and its arrays with the dimensions that they run along."""

import copy
from collections.abc import Collection, Mapping
from functools import cache
from typing import Any

import attrs
import numpy as np

from eoscribe.common.arrays import Array
from eoscribe.common.errors import UsageError
from eoscribe.contents.contents import Extras
from eoscribe.schema.left_out import follow_edits
from eoscribe.schema.product import Layout, Product, dimension_sizes, field_shapes, layout_of
from eoscribe.schema.variables import Variable


@attrs.frozen(cache_hash=True)
class Member:
    """A declared variable of a product, or an extra one. `path` is its name in the file."""

    path: str
    dimensions: tuple[str, ...] = attrs.field(eq=False)
    variable: Variable | None = None

    @staticmethod
    @cache
    def of(variable: Variable) -> "Member":
        return Member(variable.name, tuple(dimension.name for dimension in variable.dimensions), variable)

    @property
    def name(self) -> str:
        """What a user calls it."""
        return self.variable.field if self.variable else self.path

    def values_in(self, product: Product) -> Any:
        """Return a field's values, or an extra variable's stored numbers."""
        if self.variable:
            return getattr(product, self.variable.field)
        return product.extras.variables[self.path].data


def members_of(product: Product) -> list[Member]:
    """Return the fields that have values, and the extra variables."""
    by_field = layout_of(product).by_field
    fields = [Member.of(by_field[field]) for field in field_shapes(product)]
    return fields + [Member(path, extra.dimensions) for path, extra in product.extras.variables.items()]


def all_sizes(product: Product) -> dict[str, int]:
    """Return the size of each dimension, also of those that only extra variables have."""
    sizes: dict[str, int] = {}
    for extra in product.extras.variables.values():
        sizes.update(zip(extra.dimensions, extra.shape, strict=False))
    return sizes | dimension_sizes(product)


def rows_of(values: Array, dimensions: tuple[str, ...], rows: Mapping[str, Array]) -> Array:
    """Return the chosen `rows` along each dimension that has some. If none has, that is the array itself."""
    for axis, dimension in enumerate(dimensions):
        if dimension in rows:
            values = values.take(rows[dimension], axis)
    return values


def rows_first(values: Array, axis: int) -> Array:
    """Swap an axis with the first, or back. A needless view of a masked array would take long to make."""
    return values.swapaxes(0, axis) if axis else values


def without_numbers(extras: Extras) -> Extras:
    """Return a copy of the extras that shares nothing with them, and in which the variables are empty."""
    variables = {name: attrs.evolve(extra, data=np.zeros(0)) for name, extra in extras.variables.items()}
    return copy.deepcopy(attrs.evolve(extras, variables=variables))


def fields_and_extras(arrays: Mapping[Member, Array], extras: Extras) -> tuple[dict[str, Any], Extras]:
    """Return the declared arrays by their field, and the extras with the other arrays in their variables."""
    fields = {}
    variables = dict(extras.variables)
    for member, values in arrays.items():
        if member.variable:
            fields[member.name] = values
        else:
            variables[member.path] = attrs.evolve(variables[member.path], data=values)
    return fields, attrs.evolve(extras, variables=variables)


def follow_defaults(product: Product, left_out: Collection[str]) -> None:
    """Let the fields that were left out of the old rows follow their defaults in a new product too."""
    for variable in layout_of(product).fields:
        if variable.otherwise and variable.field in left_out:
            follow_edits(product, variable, variable.otherwise(product))


def resizable_tracks(layout: Layout, action: str) -> list[str]:
    """Return the along-track dimensions that can have any size. Raise UsageError if there is none."""
    free = [each.name for each in layout.dimensions if each.time and not isinstance(each.size, int)]
    if not free:
        is_fixed = all(dimension.sizes for dimension in layout.dimensions)
        reason = "its format fixes the number of rows" if is_fixed else "no Dimension of it names its `time`"
        raise UsageError(f"{layout.id} cannot be {action}: {reason}")
    return free


def fill_missing_times(times: Array) -> Array:
    """Give each row without a time that of the row before, or of the first row that has one."""
    known = ~np.isnat(times)
    return np.asarray(times[np.maximum.accumulate(np.where(known, np.arange(times.size), known.argmax()))])
