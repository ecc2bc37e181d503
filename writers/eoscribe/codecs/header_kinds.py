"""Whether a header value of one product means the same in another's header."""

from typing import Any

from eoscribe.codecs.header_values import HeaderCodec, NumberText, Packed
from eoscribe.common.units import same_unit


def is_same_kind(ours: HeaderCodec, theirs: HeaderCodec, value: Any) -> bool:
    """Return whether two items are both text, times, codes of one table, or numbers in one unit."""
    try:
        converted = ours.convert(value)
    except ValueError:  # such as a word that is none of our choices
        return False
    if type(converted) is not type(value) and {type(converted), type(value)} != {int, float}:
        return False
    units = _units_of(ours)
    other_units = _units_of(theirs)
    return not units or not other_units or same_unit(other_units, units)


def _units_of(codec: HeaderCodec) -> str | None:
    if isinstance(codec, Packed) and not codec.codec.is_time:
        return codec.codec.units
    return codec.units if isinstance(codec, NumberText) else None
