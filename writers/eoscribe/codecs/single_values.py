"""One valid number to and from its stored form, in plain Python.

A header has dozens of them, and numpy takes far longer to start on an array than to work on one number. Whatever
is not plainly valid gives None, and is left to the codec, which can say what is wrong with it.
"""

import math
from typing import Any

import numpy as np

from eoscribe.codecs.codec import Codec
from eoscribe.codecs.numbers import Real, Whole

_INTEGERS = (int, np.integer)
_FLOATS = (float, np.float64)


def is_simple(codec: Codec) -> bool:
    """Return whether a codec's numbers can be packed without numpy. A subclass's cannot: it may pack otherwise."""
    if type(codec) is Whole:
        return codec.dtype.kind in "iu" and (codec.scale, codec.offset) == (1, 0)
    if type(codec) is Real:
        is_narrow = codec.dtype.kind in "iu" and codec.dtype.itemsize <= 4
        return is_narrow or (codec.dtype == np.float64 and (codec.scale, codec.offset) == (1, 0))
    return False


def stored_number(codec: Any, value: Any) -> float | None:
    """Return the number that a simple codec stores for a value, which may be None for a missing one."""
    fill: float | None = codec.stored_fill
    if value is None:
        return fill
    if type(codec) is Whole:
        if not isinstance(value, _INTEGERS) or value > 2**62:
            return None
        number: float = int(value)
    elif not isinstance(value, _FLOATS) or not abs(value) < 1e200:
        return None
    elif codec.dtype.kind == "f":
        number = value
    else:
        shifted = float(value) - codec.offset
        inverse = codec.whole_inverse
        number = round(shifted * float(inverse) if inverse else shifted / codec.scale)
        if codec.longitude and value < 0 <= (codec.valid[0] or 0):  # it goes round, even if it rounds to 0
            return None
    low, high = codec.stored_valid
    return number if low <= number <= high and number != fill else None


def value_of(codec: Any, number: float) -> float | None:
    """Return the value of a number that is stored in a simple codec's own type, or None if it is missing."""
    if (number == codec.stored_fill and codec.collision != "value") or math.isnan(number):
        return None
    if type(codec) is Whole or codec.dtype.kind == "f":
        return number
    value: float = number / float(codec.whole_inverse) if codec.whole_inverse else number * float(codec.scale)
    return value + codec.offset if codec.offset else value
