"""Variables drawn at random: a codec, awkward values, and the numbers that a file must hold for them.

The stored numbers are drawn first and the values follow by plain arithmetic, so no codec has a say in what is expected.
"""

import attrs
import numpy as np

from eoscribe import declare as d

START = np.datetime64("2024-03-01T00:00:00", "ns")
TEXT_WIDTH = 8
WORDS = ["", "a", "two word", "12345678", "é", "風速", "éééé", "nan", "0"]
EDGES = [0, 1, -1, 127, 128, 2**15, 2**24 + 1, 2**31, 2**53 + 1, -(2**53) - 1, 2**60 + 7, 2**63 - 1, 2**63, 2**63 + 7]


@attrs.define
class Column:
    """What a processor gives as `values`, and a file holds as `stored`. A missing value is stored as `fill`."""

    codec: object
    values: np.ndarray
    stored: np.ndarray
    fill: object = None
    attributes: dict = attrs.Factory(dict)  # those that a reader needs to make sense of the numbers


def pick(rng, choices):
    return choices[rng.integers(len(choices))]


def sample(rng, choices, dtype, shape):
    return np.asarray(np.array(choices, dtype)[rng.integers(len(choices), size=shape)], dtype)


def gaps(rng, shape, fill):
    """Return where values are missing. Without a fill, none is."""
    share = 0 if fill is None else pick(rng, [0, 0.3, 0.3, 0.9])
    return np.asarray(rng.random(shape) < share)


def with_fill(stored, missing, fill):
    stored = stored.copy()
    if fill is not None:
        stored[missing] = fill
    return stored


def numeric_column(codec, values, numbers, missing, **attributes):
    if codec.fill is None:
        return Column(codec, values, numbers, None, attributes)
    fill = numbers.dtype.type(codec.fill)
    return Column(codec, values, with_fill(numbers, missing, fill), fill, attributes | {"_FillValue": fill})


def integers(rng, dtype, shape):
    """Return a fill or None, and other integers at the edges of their type and of narrower ones."""
    limits = np.iinfo(dtype)
    fill = pick(rng, [None, limits.min, limits.max, limits.max, 0])
    edges = [limits.min, limits.min + 1, limits.max - 1, limits.max, *EDGES]
    return fill, sample(rng, [n for n in edges if limits.min <= n <= limits.max and n != fill], dtype, shape)


def whole(rng, dtype, shape):
    fill, numbers = integers(rng, dtype, shape)
    missing = gaps(rng, shape, fill)
    return numeric_column(d.Whole(dtype, fill=fill), np.ma.MaskedArray(numbers.copy(), missing), numbers, missing)


def packed(rng, dtype, shape):
    fill, numbers = integers(rng, dtype, shape)
    missing = gaps(rng, shape, fill)
    scale = pick(rng, [0.01, 0.25, 3.0])
    offset = pick(rng, [-40.0, 273.15])
    between_steps = numbers + rng.uniform(-0.3, 0.3, shape)
    values = np.where(missing, np.nan, between_steps * scale + offset)
    codec = d.Real(dtype, scale=scale, offset=offset, fill=fill, units="K")
    return numeric_column(codec, values, numbers, missing, scale_factor=scale, add_offset=offset, units="K")


def floating(rng, dtype, shape):
    limits = np.finfo(dtype)
    numbers = sample(rng, [0.0, -0.0, 0.1, -1 / 3, 2**24 + 1, limits.tiny, limits.max, limits.min], dtype, shape)
    fill = pick(rng, [np.nan, -9999.0])
    missing = gaps(rng, shape, fill)
    values = np.where(missing, np.nan, numbers).astype(pick(rng, [dtype, "f8"]))
    return numeric_column(d.Real(dtype, fill=fill, units="m"), values, numbers, missing, units="m")


def fixed_text(rng, dtype, shape):
    words = sample(rng, WORDS, object, shape)
    return Column(d.Text(TEXT_WIDTH, characters="letters"), words.astype(str), words, "")


def free_text(rng, dtype, shape):
    words = sample(rng, [*WORDS, "longer than any width " * 5], object, shape)
    return Column(d.Text(), words.astype(str), words, "")


def times(dtype, milliseconds):
    """Return times after `START`. The 64-bit counts are beyond 2**53, and the others are exact in their type."""
    if dtype == "i8":
        origin, step = "1970-01-01", "nanoseconds"
        stored = START.astype("i8") + milliseconds * 10**6
    elif dtype == "i4":
        origin, step = "2024-03-01", "milliseconds"
        stored = milliseconds
    else:
        origin, step = "2024-03-01", "seconds"
        stored = milliseconds / 1000
    units = f"{step} since {origin}"
    codec = d.Epoch(origin, d.Real(dtype, units=units))
    return Column(codec, START + milliseconds.astype("m8[ms]"), stored.astype(dtype), None, {"units": units})


def row_numbers(count):
    numbers = np.arange(count, dtype="i2")
    return Column(d.Whole("i2"), numbers.copy(), numbers)


def as_signed(column):
    """Return an unsigned column as the classic model holds it: the same bits in a signed type, and `_Unsigned`."""
    signed = column.stored.dtype.str.replace("u", "i")
    attributes = column.attributes | {"_Unsigned": "true"}
    fill = column.fill
    if fill is not None:
        fill = attributes["_FillValue"] = fill.view(signed)
    return attrs.evolve(column, stored=column.stored.view(signed), fill=fill, attributes=attributes)


CLASSIC_KINDS = [
    *[(whole, dtype) for dtype in ("i1", "i4", "u1", "u2", "u4")],
    *[(packed, dtype) for dtype in ("i2", "i4", "u1", "u2")],
    (floating, "f4"),
    (floating, "f8"),
    (fixed_text, "O"),
]
EXTENDED_KINDS = [(whole, "u8"), (whole, "i8"), (free_text, "O")]


def draw_column(rng, shape, *, is_classic):
    kinds = CLASSIC_KINDS
    if not is_classic and rng.random() < 0.45:
        kinds = EXTENDED_KINDS
    make, dtype = pick(rng, kinds)
    column = make(rng, dtype, shape)
    if dtype in ("u1", "u2", "u4") and (is_classic or rng.random() < 0.3):
        return as_signed(column)
    return column
