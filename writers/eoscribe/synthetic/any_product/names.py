"""What makes one granule's name differ from the next one's: its times, and its counters."""

import re

import numpy as np

from eoscribe.earth import geodesy
from eoscribe.schema.file_name_patterns import Part, digits_of, is_time_part
from eoscribe.schema.product import Layout

_COUNTER = re.compile(
    r"((abs(olute)?|rel(ative)?|start|stop|end|first|last)_)?(?P<unit>orbit|pass|rev|revolution|granule)"
    r"(_(number|num|no|nr|id|count(er)?))?(_(start|stop|end))?(_\d+)?"
)
_ORBITS_IN = {"orbit": 1, "rev": 1, "revolution": 1, "pass": 0.5}
_UNKNOWN_NUMBER = re.compile(r"number(_in_name)?(_\d+)?")  # as `declare` calls one that it does not understand
_COUNTER_DIGITS = 4  # at least
_NEW_YEAR = np.datetime64("2001-01-01", "us")


def is_counter(field: str) -> bool:
    return bool(_COUNTER.fullmatch(field))


def orbits_per_count(field: str) -> float | None:
    """Return how many orbits it takes for a counter to rise by one, or None if it counts products."""
    match = _COUNTER.fullmatch(field)
    return _ORBITS_IN.get(match["unit"]) if match else None


def time_parts(layout: Layout) -> list[Part]:
    return [part for part in layout.filename.parts.values() if is_time_part(part)]


def digits_in_name(layout: Layout, field: str) -> int | None:
    part = layout.filename.parts.get(field)
    return digits_of(part) if part else None


def name_tells_apart(layout: Layout, first: np.datetime64, second: np.datetime64) -> bool:
    return any(part.render(first) != part.render(second) for part in time_parts(layout))


def guessed_counter(layout: Layout, duration: float) -> str | None:
    """Return the unknown number in a name that must be its counter, since nothing else tells granules apart.

    `duration` is the seconds from one granule to the next. Any other unknown number may be a version.
    """
    parts = layout.filename.parts
    if any(map(is_counter, parts)) or name_tells_apart(layout, _NEW_YEAR, geodesy.after(_NEW_YEAR, duration)):
        return None
    for key in filter(_UNKNOWN_NUMBER.fullmatch, parts):
        is_version = re.search(rf"(?i)(?<![a-z])(v|ver|version)[_-]?\{{{key}\}}", layout.filename.templates[0])
        if not is_version and (digits_in_name(layout, key) or 0) >= _COUNTER_DIGITS:
            return key
    return None
