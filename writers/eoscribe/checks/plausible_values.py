"""Whether each measurement has the size, the unit and the sign that it usually has."""

from collections.abc import Iterator

import numpy as np

from eoscribe.codecs.numbers import Real
from eoscribe.common.arrays import Array, as_floats, min_and_max
from eoscribe.common.messages import counted
from eoscribe.common.units import is_spelling_of
from eoscribe.schema.plausible import Plausible
from eoscribe.schema.product import Product, layout_of

ENOUGH_DIRECTIONS = 200  # the fewest from which anything is concluded
_ENOUGH_ZEROS = 30
_SAMPLE_SIZE = 20_000  # values from which a median is taken
_COMMON_FILLS = (-999, -999.9, -999.99, -9999, -9999.9, -99999, -32767, -32768, 9999, 99999, 32767, 65535)
_HUGE = 1e20  # any float from this size on is taken for a fill
_LENGTHS = {1000: "kilometres", 0.01: "centimetres", 0.001: "millimetres"}


def odd_values(product: Product, facts: Plausible) -> Iterator[tuple[str, str | None]]:
    directions = {*facts.directions, *(direction for _, direction in facts.winds)}
    for variable in layout_of(product).fields:
        field = variable.field
        usual = facts.usual.get(field)
        values = getattr(product, field) if usual or isinstance(variable.codec, Real) else None
        if values is None:
            continue
        if np.ma.isMaskedArray(values):
            values = as_floats(values)
        least, most = min_and_max(values)
        if least > most:
            continue  # every value is missing
        message = _unmasked_fill(values, least, usual) or _unmasked_fill(values, most, usual)
        if not message and usual:
            units = variable.codec.units or ""
            message = _all_zero(values, usual) if least == most == 0 else _unusual_median(values, usual, units)
        if not message and field in directions:
            message = _in_radians(values, least, most)
        yield field, message


def _in_radians(directions: Array, least: float, most: float) -> str | None:
    is_within_a_turn = least < most and max(-least, most) <= 2 * np.pi + 0.05
    if is_within_a_turn and np.count_nonzero(~np.isnan(directions)) >= ENOUGH_DIRECTIONS:
        return "is never more than 6.3 degrees. Is it in radians?"
    return None


def _unmasked_fill(values: Array, end: float, usual: tuple[float, float] | None) -> str | None:
    """Say if the least or the greatest value, `end`, looks like a fill that should have been NaN.

    It counts only if it stands far from all others, since a height may well be -999 m.
    """
    if not (_HUGE <= abs(end) < np.inf or any(abs(end - mark) < 1e-3 for mark in _COMMON_FILLS)):
        return None
    if usual and np.isfinite(usual).all() and usual[0] <= end <= usual[1]:
        return None
    is_end = values == values.dtype.type(end)
    count = int(is_end.sum())
    has_neighbours = (np.abs(values[~is_end] - end) < abs(end) / 2).any()
    is_only_value = np.count_nonzero(~np.isnan(values)) == 1
    is_unusual = usual is not None and not usual[0] <= end <= usual[1]
    if (has_neighbours or is_only_value) and not (is_unusual and end < 0):
        return None
    return f"has {counted(count, 'value')} of {end:g}. If they mark missing data, give NaN."


def _all_zero(values: Array, usual: tuple[float, float]) -> str | None:
    if usual[0] <= 0 <= usual[1] and np.count_nonzero(values == 0) < _ENOUGH_ZEROS:
        return None
    return "is zero throughout. Was it never filled in?"


def _unusual_median(values: Array, usual: tuple[float, float], units: str) -> str | None:
    # An odd step does not pick the same beam or bin each time.
    sample = values.reshape(-1)[:: values.size // _SAMPLE_SIZE | 1]
    sample = sample[~np.isnan(sample)]
    median = float(np.median(sample if sample.size else values[~np.isnan(values)]))
    if usual[0] <= median <= usual[1]:
        return None
    expected = f"{usual[0]:g} to {usual[1]:g} {units}".strip()
    return f"is typically {median:.4g}; expected {expected}. {_likely_cause(median, usual, units)}"


def _likely_cause(median: float, usual: tuple[float, float], units: str) -> str:
    def fits(value: float) -> bool:
        return usual[0] <= value <= usual[1]

    if is_spelling_of(units, "dB") and median > 0 and fits(10 * np.log10(median)):
        return "Is it linear, not in decibels?"
    if is_spelling_of(units, "W") and median < 0:
        return "Is it in decibels?"
    if fits(-median):
        return "Has it the wrong sign?"
    if units.startswith("deg") and fits(np.degrees(median)):
        return "Is it in radians?"
    if is_spelling_of(units, "m"):
        names = [name for size, name in _LENGTHS.items() if fits(median * size)]
        if names:
            return f"Is it in {' or '.join(names)}?"
    return "Is it in another unit?"
