"""A product's along-track dimensions, and its arrays with the dimensions that they run along."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from eoscribe.common.arrays import Array
from eoscribe.common.errors import UsageError
from eoscribe.schema.product import Layout, Product, dimension_sizes, field_shapes, layout_of
from eoscribe.schema.variables import Variable


@attrs.frozen(cache_hash=True)
class Member:
    """A declared variable of a product, or an extra one. `path` is its name in the file."""

    path: str
    dimensions: tuple[str, ...] = attrs.field(eq=False)
    variable: Variable | None = None

    @classmethod
    def of(cls, variable: Variable) -> "Member":
        return cls(variable.name, tuple(dimension.name for dimension in variable.dimensions), variable)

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


def resizable_tracks(layout: Layout, action: str) -> list[str]:
    """Return the along-track dimensions that can have any size. Raise UsageError if there is none."""
    free = [d.name for d in layout.dimensions if d.time and not isinstance(d.size, int)]
    if not free:
        is_fixed = all(dimension.sizes for dimension in layout.dimensions)
        reason = "its format fixes the number of rows" if is_fixed else "no Dimension of it names its `time`"
        raise UsageError(f"{layout.id} cannot be {action}: {reason}")
    return free


def fill_missing_times(times: Array) -> Array:
    """Give each row without a time that of the row before, or of the first row that has one."""
    known = ~np.isnat(times)
    return np.asarray(times[np.maximum.accumulate(np.where(known, np.arange(times.size), known.argmax()))])
