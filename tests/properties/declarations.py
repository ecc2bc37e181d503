"""From a seed: a declared product class, products of it, and what their files must hold."""

import itertools

import attrs
import numpy as np

from eoscribe import declare as d
from tests.properties.columns import START, Column, draw_column, pick, row_numbers, times, with_fill

CLASSIC = ("NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF4_CLASSIC")
CONTAINERS = (*CLASSIC, "NETCDF4", "HDF5", "HDF5 with scales")
ROLES = ("required", "required", "optional", "optional", "absent", "missing", "otherwise", "adjust", "adjust")
STAMP = d.TimeText("%Y-%m-%dT%H:%M:%S.%3f")
TICK = 125  # milliseconds; eighths of a second are exact as floats


@d.declared
class Processing(d.Header):
    version: str = d.item(d.Text(), "Version of the processor", default="1.0")
    stop = d.derived(STAMP, "The latest time", d.last_time)


@d.declared
class DrawnHeader(d.Header):
    conventions = d.constant("CF-1.8", name="Conventions")
    station: int = d.item(d.Whole("i4"), "Number of the station", aliases=("old_station",))
    biases: tuple = d.item(d.Packed(d.Real("f8"), 2), "Bias of each beam")
    start = d.derived(STAMP, "The earliest time", d.first_time)
    row_count = d.derived(d.Whole("i4"), "The number of rows", lambda product: len(product.time))
    processing: Processing = d.group(Processing, "What made the file", factory=Processing)


@attrs.define
class Field:
    """One variable. Its `role` says how it is declared, and whether a product is given its values.

    "optional" and "absent" have `default=None`. "absent", "missing" and "otherwise" are left out of a product.
    """

    name: str
    dimensions: tuple
    column: Column
    role: str = "required"
    group: str = ""
    alias: str = ""
    options: dict = attrs.Factory(dict)

    @property
    def path(self):
        return f"{self.group}/{self.name}".lstrip("/")

    @property
    def track(self):
        return next((dimension.name for dimension in self.dimensions if dimension.time), None)

    def take(self, array, rows):
        """Return a copy of some rows of the values or the stored numbers. `rows` has the indices of each track."""
        if self.track is None:
            return array.copy()
        return array.take(rows[self.track], [dimension.name for dimension in self.dimensions].index(self.track))


@attrs.define
class Block:
    """The indices of some rows of each track, and the optional fields that a product of those rows is not given."""

    rows: dict
    lacks: tuple = ()


@attrs.define
class Case:
    """A product class. `ticks` has the times of each track, the first of which is called "time"."""

    seed: int
    container: str
    compress: bool
    ticks: dict
    fields: list
    cls: type

    @property
    def row_count(self):
        return len(self.ticks["time"])

    def whole(self):
        return Block({track: np.arange(len(ticks)) for track, ticks in self.ticks.items()})

    def arguments(self, block):
        """Return the keywords that build the product of a block."""
        given = [field for field in self.fields if field.role in ("required", "optional", "adjust")]
        arrays = {f.name: f.take(f.column.values, block.rows) for f in given if f.name not in block.lacks}
        return {"header": DrawnHeader(station=self.seed, biases=(0.1, -2.5)), **arrays}

    def product(self, block=None):
        return self.cls(**self.arguments(block or self.whole()))

    def stored(self, field, blocks):
        """Return the numbers that a file of these blocks must hold for a field, or None if it must not have it."""
        if field.role == "absent" or all(field.name in block.lacks for block in blocks):
            return None
        stored = field.column.stored
        for block in blocks:
            if field.name in block.lacks:
                in_block = np.isin(np.arange(len(self.ticks[field.track])), block.rows[field.track])
                stored = with_fill(stored, spread(in_block, field.dimensions, stored.shape), field.column.fill)
        return field.take(stored, joined_rows(blocks))

    def header_items(self, blocks):
        """Return the global attributes that a file of these blocks must have."""
        ticks = self.ticks["time"][joined_rows(blocks)["time"]]
        given = {"Conventions": "CF-1.8", "station": self.seed, "biases": [0.1, -2.5], "version": "1.0"}
        return given | {"row_count": len(ticks), "start": stamp(ticks[0]), "stop": stamp(ticks[-1])}

    def block_at(self, rows):
        """Return the rows that a cut keeps. A second track keeps those in the span of time, or else the nearest."""
        first = self.ticks["time"]
        kept = np.arange(len(first))[rows]
        edges = [-np.inf, *first[1:], np.inf]
        chosen = {"time": kept}
        for track, ticks in list(self.ticks.items())[1:]:
            inside = np.flatnonzero((ticks >= edges[kept[0]]) & (ticks < edges[kept[-1] + 1]))
            chosen[track] = inside if inside.size else np.abs(ticks - first[kept[0]]).argmin(keepdims=True)
        return Block(chosen)


def joined_rows(blocks):
    return {track: np.concatenate([block.rows[track] for block in blocks]) for track in blocks[0].rows}


def stamp(tick):
    return np.datetime_as_string(START + np.timedelta64(tick * TICK, "ms"), "ms")


def spread(by_row, dimensions, shape):
    """Repeat one value for each row over a variable's other dimensions."""
    return np.broadcast_to(np.reshape(by_row, [-1 if dimension.time else 1 for dimension in dimensions]), shape)


def draw_slices(rng, size, count):
    """Divide rows into so many slices, at least two. One of them has a single row."""
    sizes = [1, *(1 + rng.multinomial(size - count, np.ones(count - 1) / (count - 1)))]
    edges = [0, *np.cumsum(rng.permutation(sizes)).tolist()]
    return [slice(start, stop) for start, stop in itertools.pairwise(edges)]


def draw_cuts(rng, case):
    return draw_slices(rng, case.row_count, rng.integers(2, 6))


def draw_blocks(rng, case):
    """Divide each track by itself, as a processor may. Each block lacks some of the optional fields."""
    count = rng.integers(2, min(4, *map(len, case.ticks.values())) + 1)
    slices = {track: draw_slices(rng, len(ticks), count) for track, ticks in case.ticks.items()}
    optional = [f.name for f in case.fields if f.role == "optional" and f.track and f.column.fill is not None]
    blocks = []
    for index in range(count):
        rows = {track: np.arange(own[index].start, own[index].stop) for track, own in slices.items()}
        blocks.append(Block(rows, tuple(name for name in optional if rng.random() < 0.5)))
    return blocks


def second_ticks(rng, first, rate):
    """Return the times of a second track. It never has as many rows as the first: plain HDF5 tells them by size."""
    if rate == "slower":
        return first[::3] + rng.integers(-3, 4)
    if rate == "faster":
        return np.sort(np.concatenate([first - 1, first, first + 2]))
    return np.repeat(first[::2] + rng.integers(0, 2), 3)  # several rows at each time


def blank_every_third(field, counter):
    """Declare an `adjust` that makes each third row missing, and expect that of the file."""

    def adjust(product):
        values = getattr(product, field.name)
        blanked = spread(np.asarray(getattr(product, counter.name)) % 3 == 2, field.dimensions, values.shape)
        if values.dtype.kind in "iu":
            return np.ma.masked_where(blanked, values)
        return np.where(blanked, np.nan if values.dtype.kind == "f" else "", values)

    column = field.column
    blanked = spread(counter.column.stored % 3 == 2, field.dimensions, column.stored.shape)
    column.stored = with_fill(column.stored, blanked, column.fill)
    field.options = {"adjust": adjust}


def with_role(field, role, counter):
    """Return the fields that give one a role. It stays required if it cannot have that role."""
    can_be_missing = field.column.fill is not None
    if role == "otherwise":
        options = {"default": d.MISSING, "otherwise": lambda product: getattr(product, field.name)}
        return [field, attrs.evolve(field, name=f"{field.name}_again", role=role, alias="", options=options)]
    if role in ("optional", "absent"):
        field.options = {"default": None}
    elif role == "missing" and can_be_missing:
        field.options = {"default": d.MISSING}
        field.column.stored = with_fill(field.column.stored, ..., field.column.fill)
    elif role == "adjust" and can_be_missing and field.track:
        blank_every_third(field, counter)
    else:
        return [field]
    return [attrs.evolve(field, role=role)]


def draw_track(rng, track, ticks, cell, container, count):
    """Return the time and the row number along a track, and so many variables of random kinds."""
    is_classic = container in CLASSIC
    group = track.name.rpartition("/")[0]
    time_type = pick(rng, ["f8", "i4"] if is_classic else ["f8", "i4", "i8"])
    counter = Field(f"{track.time}_row", (track,), row_numbers(len(ticks)), group=group)
    fields = [Field(track.time, (track,), times(time_type, ticks * TICK), group=group), counter]
    shapes = [(track,), (track,), (track, cell), (cell, track), (cell,), ()]
    if is_classic and track.unlimited:
        shapes.remove((cell, track))  # the classic model wants the unlimited dimension first
    for number in range(count):
        dimensions = pick(rng, shapes)
        shape = tuple(len(ticks) if dimension.time else cell.size for dimension in dimensions)
        name = f"{track.time}_value_{number}"
        field = Field(name, dimensions, draw_column(rng, shape, is_classic=is_classic), group=group)
        if container == "HDF5" and isinstance(field.column.codec, d.Text):
            field.column.codec = d.Text(field.column.codec.width)  # a string type, not a dimension of characters
        if not is_classic and not group:
            field.group = pick(rng, ["", "science", "science/detail"])
        if rng.random() < 0.3:
            field.alias = f"{field.path}_old"
        fields += with_role(field, pick(rng, ROLES), counter)
    return fields


def declaration(field):
    options = dict(field.options)
    if "_Unsigned" in field.column.attributes:
        options["_Unsigned"] = "true"
    if field.alias:
        options["aliases"] = (field.alias,)
    return d.variable(field.dimensions, field.column.codec, field.name, group=field.group, **options)


def annotation(field):
    kinds = {d.Real: "Floats", d.Whole: "Integers", d.Epoch: "Times", d.Text: "Texts"}
    prefix = "Optional" if field.role in ("optional", "absent") else ""
    return getattr(d, prefix + kinds[type(field.column.codec)])


def declare(seed, container, fields):
    body = {field.name: declaration(field) for field in fields}
    body["__annotations__"] = {"header": DrawnHeader} | {field.name: annotation(field) for field in fields}
    body |= {"__module__": __name__, "__doc__": "A product of random structure."}
    if container.startswith("HDF5"):
        format, name = d.HDF5(scales=container != "HDF5"), "drawn.h5"
    else:
        format, name = d.NetCDF(container), "drawn.nc"
    register = d.product(id=f"drawn-{seed}", container=format, filename=d.FileName(name))
    cls = register(type(f"Drawn{seed}", (d.Product,), body))
    globals()[cls.__name__] = cls  # where pickle looks for it
    return cls


def draw_case(seed):
    """Declare and register a product. Any twelve seeds in a row have each container, with and without compression."""
    rng = np.random.default_rng(seed)
    container = CONTAINERS[seed % len(CONTAINERS)]
    compress = seed // len(CONTAINERS) % 2 == 1
    cell = d.Dimension("cell", pick(rng, [2, 600, 600] if compress else [1, 2, 3]))  # small variables stay plain
    track = d.Dimension("time", time="time", unlimited=bool(rng.random() < 0.3))
    ticks = {"time": 8 * np.cumsum(rng.integers(1, 3, size=rng.integers(5, 12)))}
    fields = draw_track(rng, track, ticks["time"], cell, container, 7)
    rate = pick(rng, [None, "slower", "faster", "in bursts"])
    if rate:
        name = "event" if container in CLASSIC else pick(rng, ["event", "events/event"])
        ticks[name] = second_ticks(rng, ticks["time"], rate)
        fields += draw_track(rng, d.Dimension(name, time="event"), ticks[name], cell, container, 3)
    return Case(seed, container, compress, ticks, fields, declare(seed, container, fields))
