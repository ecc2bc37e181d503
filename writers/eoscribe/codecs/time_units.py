"""CF time units, such as "seconds since 2000-01-01": their step and their origin."""

import re
from datetime import timedelta
from functools import lru_cache

import attrs
import numpy as np

from eoscribe.codecs.times import check_calendar, to_times
from eoscribe.common.messages import quoted

_NANO = 10**9
_UNITS = re.compile(r"\s*(?P<step>[a-z]+)\s+since\s+(?P<origin>\S.*?)\s*", re.IGNORECASE)
_ORIGIN = re.compile(
    r"(?P<year>[0-9]{1,4})(?:-(?P<month>[0-9]{1,2})(?:-(?P<day>[0-9]{1,2})"
    r"(?:(?:T|\s+)(?P<hour>[0-9]{1,2})"
    r"(?::(?P<minute>[0-9]{1,2})(?::(?P<second>[0-5]?[0-9])(?:[.,](?P<fraction>[0-9]*))?)?)?)?)?)?"
    r"(?P<zone>(?![0-9]).*)",
    re.IGNORECASE,
)
_UTC = re.compile(r"(UTC|GMT|Z)?\s*([+-]?0{1,2}(:?00?)?)?\s*(UTC)?", re.IGNORECASE)
_OFFSET = re.compile(
    r"(?P<sign>[+-])(?P<hours>[01]?[0-9]|2[0-3])(?::?(?P<minutes>[0-5][0-9]))?(\s*UTC)?", re.IGNORECASE
)

# cftime counts in microseconds, and lacks these symbols.
_NANOSECONDS = ("ns", "nsec", "nanosec", "nanosecond")
_SYMBOLS = {"us": "microseconds", "usec": "microseconds"}


@attrs.frozen
class TimeUnits:
    """A step, and an origin that counts from 1970 in UTC. Both are in nanoseconds."""

    step: int
    origin: int


def has_origin(units: str | None) -> bool:
    """Return whether units have the form of CF's time units, understood or not."""
    return bool(units and _UNITS.fullmatch(units))


@lru_cache(256)
def parse_time_units(units: str, calendar: str = "") -> TimeUnits:
    """Return what CF time units mean. Raise ValueError if any part of them is not understood."""
    check_calendar(calendar)
    match = _UNITS.fullmatch(units)
    try:
        if not match:
            raise ValueError("no origin")
        return TimeUnits(_step(match["step"].lower()), _origin(match["origin"], calendar.lower() or "standard"))
    except (ValueError, OverflowError):
        expected = 'expected some like "seconds since 2000-01-01", in UTC or with an offset such as -06:00'
        raise ValueError(f"has the units {quoted(units)}; {expected}") from None


def _step(word: str) -> int:
    import cftime

    singular = word[:-1] if len(word) > 2 and word.endswith("s") else word
    if singular in _NANOSECONDS:
        return 1
    first, second = cftime.num2date([0, 1], f"{_SYMBOLS.get(singular, singular)} since 2000-01-01")
    return int((second - first) // timedelta(microseconds=1)) * 1000


def _origin(text: str, calendar: str) -> int:
    """Return the origin of time units, in nanoseconds since 1970.

    cftime passes over whatever follows the part that it understands, so it only gets the date and the clock.
    """
    import cftime

    match = _ORIGIN.fullmatch(text)
    offset = match and _zone_offset(match["zone"].strip(), has_clock=match["hour"] is not None)
    if not match or offset is None:
        return _iso_origin(text)
    year, month, day = (int(match[part] or 1) for part in ("year", "month", "day"))
    hour, minute, second = (int(match[part] or 0) for part in ("hour", "minute", "second"))
    if not year:
        raise ValueError("calendars disagree on the year 0")
    moment = cftime.datetime(year, month, day, hour, minute, second, calendar=calendar)
    seconds = int(cftime.date2num(moment, "seconds since 1970-01-01", calendar))
    return (seconds - offset) * _NANO + int((match["fraction"] or "")[:9].ljust(9, "0"))


def _zone_offset(zone: str, *, has_clock: bool) -> int | None:
    """Return the seconds by which a zone is ahead of UTC, or None if it is not understood."""
    if _UTC.fullmatch(zone):
        return 0
    match = _OFFSET.fullmatch(zone)
    if not match or not has_clock:  # after a bare date, UDUNITS takes an offset for the time of day
        return None
    return int(match["sign"] + "1") * (int(match["hours"]) * 3600 + int(match["minutes"] or 0) * 60)


def _iso_origin(text: str) -> int:
    """Read the other forms of ISO 8601, such as 20000101T000000Z."""
    time = to_times(re.sub(r"(?i)\s*(UTC|GMT)$", "", text))
    if np.isnat(time):
        raise ValueError("no time")
    return int(time.astype(np.int64))
