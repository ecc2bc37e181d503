"""Outlines: products whose values are still stored numbers, in a file or in a spool."""

from collections.abc import Mapping
from functools import partial

import attrs

from eoscribe.common.arrays import Array
from eoscribe.contents.contents import Extras
from eoscribe.contents.variables import StoredVariable
from eoscribe.schema.header import Header
from eoscribe.schema.product import Layout, Product
from eoscribe.schema.shapes import Shape
from eoscribe.schema.state import Remembered, ViewValues
from eoscribe.stored.parts import values_at
from eoscribe.stored.view import new_view, show_as_stored


@attrs.define(eq=False, kw_only=True)
class Outline:
    """A product's header, extras and shapes. A variable is among the `stored`, by its name, or the `values`, by field.

    `read(rows=)` and the xarray engine start from a file's outline, and a `Writer` ends with that of its rows.
    """

    layout: Layout
    header: Header
    extras: Extras
    origin: Remembered | None
    stored: Mapping[str, StoredVariable]
    values: Mapping[str, Array] = attrs.Factory(dict)

    def shapes(self) -> dict[str, Shape]:
        """Return the shape of each field that has values."""
        shapes = {}
        for variable in self.layout.fields:
            if variable.name in self.stored:
                shapes[variable.field] = self.stored[variable.name].shape[: len(variable.dimensions)]
            elif variable.field in self.values:
                shapes[variable.field] = self.values[variable.field].shape
        return shapes

    def view(self) -> Product:
        """Return a stored view, which reads a variable or a part of it when it is asked for."""
        values = ViewValues(self.values.get, self.shapes)
        view = new_view(self.layout.cls, self.header, self.extras, self.origin, values)
        for variable in self.layout.variables:
            if variable.name in self.stored:
                unpack = partial(values_at, self.layout, variable, self.stored[variable.name])
                show_as_stored(view, variable.field, unpack)
        return view
