"""Finding the times in a file's name."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from eoscribe.codecs.time_text import TimeText
from eoscribe.earth.geodesy import DAY

NEAR = 600  # seconds by which a name's time may miss the data's start or end

_DATES = ("%Y%m%d", "%Y-%m-%d", "%Y_%m_%d", "%Y.%m.%d", "%Ym%m%d", "%Y%j")
# Other numbers fit these by chance, so they count only where they agree with the data.
_DOUBTFUL_DATES = ("%Y_%j", "%Y-%j", "%Y.%j", "%y%m%d", "%y%j")
_PERIODS = ("%Y%m", "%Y-%m", "%Y_%m", "%Y.%m", "%Ym%m", "%Y")
_SECONDS = ("%H%M%S", "%H%M%S%1f", "%H%M%S%3f", "%H%M%S%6f")
_CLOCKS = (*_SECONDS, "%H%M%S.%3f", "%H%M%S.%6f", "%H%M", "%H-%M-%S", "%H-%M")
_BEFORE_A_CLOCK = re.compile(r"(?:[ _.-]?[TtSs]|[ _.-])?")
_START_OR_END = re.compile(r"(?<![A-Za-z0-9])[SsTtEe]$")


class NameTime(NamedTuple):
    """A time as a name has it. A clock time that stands apart from its date is on the first day of 1970."""

    format: str
    text: str
    time: np.datetime64

    @property
    def has_date(self) -> bool:
        return self.format.startswith(("%Y", "%y"))

    @property
    def has_clock(self) -> bool:
        return "%H" in self.format

    def is_text_of(self, time: np.datetime64) -> bool:
        return TimeText(self.format, truncate=True).text(time) == self.text

    def seconds_from(self, time: np.datetime64) -> float:
        if self.is_text_of(time):
            return 0
        seconds = float(abs(time.astype("M8[ms]") - self.time.astype("M8[ms]")) / np.timedelta64(1, "s"))
        return seconds if self.has_date else min(seconds % DAY, -seconds % DAY)


def time_at(name: str, at: int, ends: list[np.datetime64], *, follows_date: bool) -> NameTime | None:
    """Return the time that starts at some digits of a name, if any. `ends` are the data's first and last, if known."""

    def distance(found: NameTime) -> float:
        return min((found.seconds_from(end) for end in ends), default=np.inf)

    rest = name[at:]
    has_mark = _START_OR_END.search(name[:at]) is not None
    # GOES marks its times, which have a day of the year. Without data, nothing else tells 2024011 from 202401 and 1.
    dates = _DATES[::-1] if re.search(r"_[sec]$", name[:at]) else _DATES
    dated = list(_dated_times(rest, dates))
    dated += [found for found in _dated_times(rest, _DOUBTFUL_DATES) if distance(found) < DAY]
    dated += [found for found in _times(rest, _PERIODS) if distance(found) == 0]
    if dated:
        return min(dated, key=lambda found: (-len(found.text), distance(found)))
    for clock in _times(rest, (*_SECONDS[:3], "%H%M")):
        has_seconds = "%S" in clock.format
        if has_mark and (follows_date or (has_seconds and distance(clock) < NEAR)):
            return clock
        if distance(clock) == 0 and (follows_date or has_seconds):
            return clock
    return None


def _dated_times(text: str, dates: tuple[str, ...]) -> Iterator[NameTime]:
    for date in dates:
        between = _BEFORE_A_CLOCK.match(text, TimeText(date).width)
        assert between
        clocks = (*_CLOCKS, "%H") if between[0] in ("", "T") else _CLOCKS
        formats = [date, *(date + between[0] + clock for clock in clocks)]
        yield from (found for found in _times(text, formats) if "1957" <= str(found.time) < "2100")


def _times(text: str, formats: Iterable[str]) -> Iterator[NameTime]:
    """Yield the time that a text starts with, in each format that takes all of its digits."""
    for format in formats:
        codec = TimeText(format)
        time = codec.plain_time(text[: codec.width])
        if time is not None and not text[codec.width : codec.width + 1].isdigit():
            yield NameTime(format, text[: codec.width], time)
