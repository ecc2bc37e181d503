"""A product's variables, each filled by what its declaration says of it."""

from collections.abc import Callable, Iterator
from typing import Any

import attrs
import numpy as np

from eoscribe.codecs.epoch import Epoch
from eoscribe.codecs.numbers import Whole
from eoscribe.codecs.packing import Packing
from eoscribe.codecs.text_arrays import TextArray
from eoscribe.common.arrays import Array
from eoscribe.earth.coordinates import coordinate_of
from eoscribe.rewrite.bounds import bounds_named
from eoscribe.schema.product import Layout
from eoscribe.schema.typical import Typical
from eoscribe.schema.variables import Dimension, Variable
from eoscribe.synthetic.any_product import like_sample, places, values
from eoscribe.synthetic.any_product.clock import Clock, typical_of
from eoscribe.synthetic.any_product.headers import WORD
from eoscribe.synthetic.any_product.names import is_counter
from eoscribe.synthetic.any_product.sizes import is_grid
from eoscribe.synthetic.any_product.time_limits import storable_times
from eoscribe.synthetic.world.noise import random_numbers
from eoscribe.synthetic.world.orbit import Orbit


@attrs.frozen(kw_only=True)
class Granule:
    """One product in the succession that follows the sample."""

    layout: Layout
    clock: Clock
    orbit: Orbit
    seed: int
    start: np.datetime64
    elapsed: float  # seconds since the start of the first granule after the sample
    counts_since_sample: Callable[[str], int]  # by how much the counter of this name has risen
    _positions: dict[tuple[Dimension, ...], tuple[Array, Array]] = attrs.field(factory=dict, init=False)

    def fields(self) -> dict[str, Any]:
        layout = self.layout
        fields = {variable.field: self._values(variable) for variable in layout.fields if not variable.otherwise}
        for name, times in layout.composed_times.items():
            for field, part in times.taken_apart(layout.by_field, self.clock.times(self.start, name)).items():
                codec = layout.by_field[field].codec
                fields[field] = values.storable(codec, part) if isinstance(codec, Packing) else part
        for axis, bounds in self._axes_with_bounds():
            if axis.field in fields:
                edges = self._edges(axis, bounds, np.broadcast_to(fields[axis.field], axis.shape(self.clock.sizes)))
                if edges is not None:
                    fields[bounds.field] = edges
        return fields

    def _values(self, variable: Variable) -> Any:
        codec = variable.codec
        if codec.is_time:
            return storable_times(self.layout, variable, self.clock.times(self.start, variable.field))
        if isinstance(codec, TextArray):
            return WORD[: codec.width]
        assert isinstance(codec, Packing)
        typical = typical_of(self.layout, variable.field)
        numbers = self._numbers(variable, codec, typical)
        if not typical.missing or self._coordinate(variable):
            return numbers
        # All variables have their gaps in the same places, as under a cloud.
        return like_sample.with_gaps(codec, numbers, typical.missing, self._smooth(variable, "gaps"))

    def _axes_with_bounds(self) -> Iterator[tuple[Variable, Variable]]:
        """Yield each variable of one dimension that has CF bounds, with those."""
        by_name = {variable.name: variable for variable in self.layout.fields}
        for axis in self.layout.fields:
            for path in bounds_named(axis.attributes, axis.name, by_name):
                bounds = by_name[path]
                if bounds.dimensions[:1] == axis.dimensions and bounds.shape(self.clock.sizes)[1:] == (2,):
                    yield axis, bounds

    def _edges(self, axis: Variable, bounds: Variable, centres: Array) -> Array | None:
        """Return bounds that lie halfway between an axis's values, or None if it has no such thing."""
        if axis.codec.is_time:
            half = (self.clock.steps(axis.field).get(axis.dimensions[0].name) or self.clock.duration) / 2
            edges = centres[:, None] + np.rint([-half * 1e6, half * 1e6]).astype("m8[us]")
            if bounds.codec.is_time:
                return storable_times(self.layout, bounds, edges)
            if isinstance(axis.codec, Epoch) and isinstance(bounds.codec, Packing):
                return values.storable(bounds.codec, axis.codec.seconds(edges.astype("M8[ns]")))
        elif centres.size > 1 and isinstance(axis.codec, Packing) and isinstance(bounds.codec, Packing):
            beyond = np.pad(centres.astype(np.float64), 1, "reflect", reflect_type="odd")
            edges = (beyond[:-1] + beyond[1:]) / 2
            return values.storable(bounds.codec, np.column_stack([edges[:-1], edges[1:]]))
        return None

    def _smooth(self, variable: Variable, name: str) -> Array:
        """Return a field that goes on along the rows from where the product before left off."""
        steps = self.clock.row_steps(variable.dimensions)
        origin = [self.elapsed / steps[d.name] if steps.get(d.name) else 0 for d in variable.dimensions]
        return values.smooth(random_numbers(self.seed, name), variable.shape(self.clock.sizes), origin)

    def _numbers(self, variable: Variable, codec: Packing, typical: Typical) -> Array:
        shape = variable.shape(self.clock.sizes)
        if typical.values:
            fixed = like_sample.fixed_values(codec, typical, shape)
            is_counted = is_counter(variable.field) and isinstance(codec, Whole) and not codec.enum
            return values.counted_on(codec, fixed, self.counts_since_sample(variable.field)) if is_counted else fixed
        if coordinate := self._coordinate(variable):
            return values.storable(codec, np.broadcast_to(self._place(variable, codec, coordinate), shape))
        field = self._smooth(variable, variable.field)
        if typical.range or typical.codes:
            return like_sample.varying_values(codec, typical, field)
        words = values.flags(codec, field)
        if words is not None:
            return words
        declared = self.layout.plausible.usual.get(variable.field) if self.layout.plausible else None
        low, high = declared or values.usual_range(codec)
        if [dimension.name for dimension in variable.dimensions] == [variable.name]:  # a coordinate must rise
            is_count = codec.dtype.kind != "f" and None in codec.valid
            if is_count:
                high = low + (shape[0] - 1) * codec.scale
            field = np.linspace(0, 1, shape[0])
        return values.storable(codec, low + field * (high - low))

    def _coordinate(self, variable: Variable) -> str | None:
        declared = dict(zip(self.layout.position or (), ("latitude", "longitude"), strict=False))
        standard_name = str(variable.attributes.get("standard_name", ""))
        return declared.get(variable.field) or coordinate_of(variable.name, standard_name, variable.codec.units or "")

    def _place(self, variable: Variable, codec: Packing, coordinate: str) -> Array:
        axes = variable.dimensions
        if is_grid(self.layout) and len(axes) == 1:
            return places.grid_axis(codec, coordinate, self.clock.sizes[axes[0].name])
        if axes not in self._positions:
            self._positions[axes] = places.below_orbit(self.layout, self.clock, self.orbit, self.start, axes)
        latitude, longitude = self._positions[axes]
        if coordinate == "latitude":
            return latitude
        return places.in_convention(codec, typical_of(self.layout, variable.field), longitude)
