"""A product's header and variables, each filled by what its declaration says of it."""

from typing import Any

import numpy as np

from eoscribe.codecs.header_values import Choice, NumberText, Packed, Text
from eoscribe.codecs.numbers import Whole
from eoscribe.codecs.packing import Packing
from eoscribe.codecs.text_arrays import TextArray
from eoscribe.common.arrays import Array
from eoscribe.common.errors import UsageError
from eoscribe.earth.coordinates import coordinate_of
from eoscribe.schema.header import Entry, Header
from eoscribe.schema.product import Layout, Product
from eoscribe.schema.variables import Dimension, Variable
from eoscribe.stored.decode import build_header
from eoscribe.synthetic.any_product import places, values
from eoscribe.synthetic.any_product.clock import Clock, storable_times
from eoscribe.synthetic.world.noise import generator
from eoscribe.synthetic.world.overpass import NADIR_REACH, Flight

_USUAL_ROWS = 200
_USUAL_SIZE = 20
_WORD = "synthetic"


def product_of(layout: Layout, seed: int, rows: int | None, start: np.datetime64, note: str) -> Product:
    """Make a product with every variable filled. Its header has the `note`, if there is a place for that."""
    along = _row_dimension(layout)
    sizes = _sizes(layout, along, rows)
    maker = _Maker(layout, sizes, Clock(layout, sizes, start, along.name if along else None), seed, along)
    fields = {variable.field: maker.values(variable) for variable in layout.fields if not variable.otherwise}
    for times in layout.composed_times.values():
        whole_times = maker.clock.times(times.dimensions(layout.by_field))
        for field, part in times.taken_apart(layout.by_field, whole_times).items():
            codec = layout.by_field[field].codec
            fields[field] = values.storable(codec, part) if isinstance(codec, Packing) else part
    return layout.build(_header(layout, start, note), **fields)


def flight_of(layout: Layout, rows: int | None, start: np.datetime64) -> Flight | None:
    """Return the strip of ground that `product_of` covers, or None if the product lies along no track."""
    along = _row_dimension(layout)
    axes = [layout.dimensions_of(field) or () for field in layout.position or ()]
    if along is None or not axes or axes[0] != axes[1] or not {along.name, *layout.tracks} & {d.name for d in axes[0]}:
        return None
    sizes = _sizes(layout, along, rows)
    across = (sizes[d.name] for d in axes[0] if d.name not in (along.name, *layout.tracks) and sizes[d.name] > 1)
    cells = next(across, 1)
    spacing = places.cell_spacing(layout, cells)
    return Flight(
        orbit=places.orbit_of(layout),
        rows=sizes[along.name],
        row_interval=Clock(layout, sizes, start, along.name).interval,
        offsets=tuple(spacing * (cell - (cells - 1) / 2) for cell in range(cells)),
        reach=NADIR_REACH if cells == 1 else spacing / 2,
    )


def _row_dimension(layout: Layout) -> Dimension | None:
    """Return the dimension that `rows` is the size of: the first along the track, or else the first of any size."""
    located = layout.dimensions_of(layout.position[0]) or () if layout.position else ()
    tracks = [dimension for dimension in layout.dimensions if dimension.time]
    free = (dimension for dimension in (*located, *layout.dimensions) if not isinstance(dimension.size, int))
    return tracks[0] if tracks else next(free, None)


def _sizes(layout: Layout, along: Dimension | None, rows: int | None) -> dict[str, int]:
    sizes = {d.name: d.usual if d.default or d.sizes else _USUAL_SIZE for d in layout.dimensions}
    if along is None or isinstance(along.size, int):
        return sizes
    usual = along.usual if along.default or along.sizes else _USUAL_ROWS
    if rows is not None and not along.allows(rows):
        raise UsageError(f"{layout.id} has {along.sizes_text} rows, not {rows}")
    for other in layout.dimensions:  # a track at another rate grows in proportion to the rows
        if other.time and not other.sizes:
            sizes[other.name] = max(1, round((other.default or usual) * (rows or usual) / usual))
    return sizes | {along.name: rows or usual}


class _Maker:
    def __init__(self, layout: Layout, sizes: dict[str, int], clock: Clock, seed: int, along: Dimension | None) -> None:
        self.layout = layout
        self.sizes = sizes
        self.clock = clock
        self.seed = seed
        self.tracks = {*layout.tracks, along and along.name}
        axes = [layout.dimensions_of(field) or () for field in layout.position or ()]
        self.is_grid = bool(axes) and axes[0] != axes[1]

    def values(self, variable: Variable) -> Any:
        codec = variable.codec
        shape = variable.shape(self.sizes)
        if codec.is_time:
            return storable_times(codec, self.clock.times(variable.dimensions))
        if isinstance(codec, TextArray):
            return _WORD[: codec.width]
        assert isinstance(codec, Packing)
        if coordinate := self._coordinate(variable):
            return values.storable(codec, np.broadcast_to(self._place(variable, codec, coordinate), shape))
        field = values.smooth(generator(self.seed, variable.field), shape)
        words = values.flags(codec, field) if isinstance(codec, Whole) else None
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
        standard_name = str(variable.attributes.get("standard_name"))
        return declared.get(variable.field) or coordinate_of(variable.name, standard_name, variable.codec.units or "")

    def _place(self, variable: Variable, codec: Packing, coordinate: str) -> Array:
        shape = variable.shape(self.sizes)
        if self.is_grid and len(shape) == 1:
            return places.grid_axis(codec, coordinate, shape[0])
        others = (i for i, d in enumerate(variable.dimensions) if d.name not in self.tracks and shape[i] > 1)
        axis = next(others, None)
        cells = 1 if axis is None else shape[axis]
        across = np.zeros(()) if axis is None else np.indices(shape, sparse=True)[axis]
        times = self.clock.by_row(variable.dimensions)
        found = places.below_orbit(self.layout, times, np.asarray(across - (cells - 1) / 2), cells)[coordinate]
        return places.in_convention(codec, found) if coordinate == "longitude" else found


def _header(layout: Layout, start: np.datetime64, note: str) -> Header:
    given = {e: _required(layout, e, start) if e.required else e.preset for e in layout.header_fields}
    places_for_note = [
        e
        for e in layout.header_fields
        if e.codec == Text() and (e.item.provenance is True or e.name.lower() == "comment")
    ]
    return build_header(layout.header, given | dict.fromkeys(places_for_note[:1], note))


def _required(layout: Layout, entry: Entry, start: np.datetime64) -> Any:
    """Return a plain value for a header field that has no default."""
    codec = entry.codec
    if isinstance(codec, Choice):
        return next(iter(codec.choices))
    if isinstance(codec, NumberText):
        return float(np.clip(1, *codec.valid))
    if isinstance(codec, Packed):
        value: Any = start
        inner = codec.codec
        if isinstance(inner, Packing):
            code = values.flags(inner, np.zeros(())) if isinstance(inner, Whole) else None
            value = values.storable(inner, np.ones(())) if code is None else code
        return np.broadcast_to(value, codec.shape)
    assert isinstance(codec, Text)
    accepted = (rule.accepted[0] for rule in layout.identity if entry.name in rule.names)
    return str(next(accepted, codec.example or _WORD[: codec.width]))
