"""GTS bulletins: the heading and the envelope around a message (WMO-No. 386, part II)."""

import itertools
import re
from collections.abc import Sequence
from datetime import datetime
from typing import Any, NamedTuple

import attrs
import numpy as np

from eoscribe.codecs.header_values import Text
from eoscribe.common.arrays import Array
from eoscribe.common.messages import quoted
from eoscribe.formats.bufr.elements import NO_TIME

# TTAAii CCCC, then the day and time YYGGgg, then the BBB of a correction or a delay.
_HEADING = r"([A-Z]{4}[0-9]{2} [A-Z]{4})( (?:0[1-9]|[12][0-9]|3[01])(?:[01][0-9]|2[0-3])[0-5][0-9])?( [A-Z]{3})?"
_LINE = re.compile(rf"({_HEADING})(?: from ([0-9]{{4}}-[0-9]{{2}}-[0-9]{{2}}T[0-9:]{{8}}))?")
_BEFORE_MESSAGE = re.compile(rf"({_HEADING}) *[\r\n]+\Z".encode())
_LONGEST_BULLETIN = 900  # s
_NEW_LINE = b"\r\r\n"


class Bulletin(NamedTuple):
    """The rows from `start` up to `stop`, and their heading if they have one."""

    heading: str | None
    start: int
    stop: int


@attrs.frozen
class BulletinHeadings(Text):
    """One heading for every message, or a line for each: its heading, "from", and the time of its first row."""

    @property
    def summary(self) -> str:
        return "text, like ISXX01 EHDB"

    def convert(self, given: Any) -> str:
        text = super().convert(given)
        _parsed(text)
        return text


def heading_before(gap: bytes) -> str | None:
    """Return the heading that ends the bytes before a message."""
    found = _BEFORE_MESSAGE.search(gap[-64:])
    return found[1].decode() if found else None


def enveloped(message: bytes, heading: str, number: int) -> bytes:
    """Return a message as a bulletin. `number` is its place in the transmission."""
    return _NEW_LINE.join([b"\x01", b"%03d" % (number % 1000), heading.encode(), message + _NEW_LINE + b"\x03"])


def dated(heading: str, time: datetime) -> str:
    """Return a heading with its day and time, which are the data's unless it has them."""
    return re.sub(_HEADING, lambda found: f"{found[1]}{found[2] or f' {time:%d%H%M}'}{found[3] or ''}", heading)


def bulletins_of(headings: str | None, times: Array) -> list[Bulletin]:
    """Return the runs of rows that share a line of the headings. `times` are the stored ones, by row and cell."""
    lines = _parsed(headings or "")
    if len(lines) < 2:
        return [Bulletin(lines[0][1] if lines else None, 0, len(times))]
    lines.sort(key=lambda line: line[0])
    seconds = np.where(times == NO_TIME, np.iinfo(np.int64).max, times).min(axis=1)
    known = (times != NO_TIME).any(axis=1)
    seconds = seconds[np.maximum.accumulate(np.where(known, np.arange(len(times)), known.argmax()))]
    chosen = np.maximum(np.searchsorted([start for start, _ in lines], seconds, "right") - 1, 0)
    edges = [0, *(np.flatnonzero(np.diff(chosen)) + 1).tolist(), len(times)]
    return [Bulletin(lines[chosen[start]][1], start, stop) for start, stop in itertools.pairwise(edges)]


def are_outdated(headings: str | None, times: Array) -> bool:
    """Return whether some rows lie before every listed heading, or long after the last, as when times were edited."""
    starts = [start for start, _ in _parsed(headings or "")]
    known = times[times != NO_TIME]
    return len(starts) > 1 and bool(((known < min(starts)) | (known > max(starts) + _LONGEST_BULLETIN)).any())


def as_lines(bulletins: Sequence[Bulletin], times: Array) -> str:
    """Return the headings as the text that `bulletins_of` takes."""
    lines = []
    for heading, start, stop in bulletins:
        own = times[start:stop]
        if heading and (own != NO_TIME).any():
            lines.append(f"{heading} from {np.datetime64(int(own[own != NO_TIME].min()), 's')}")
    return "\n".join(lines)


def _parsed(headings: str) -> list[tuple[int, str]]:
    """Return the second from which each heading applies, and the heading."""
    lines = headings.splitlines()
    parsed = []
    for line in lines:
        found = _LINE.fullmatch(line)
        if not found:
            raise ValueError(f'must be a heading like "ISXX01 EHDB" or "ISXX01 EHDB 050006", not {quoted(line)}')
        if len(lines) > 1 and not found[5]:
            raise ValueError(f'has several headings, so each needs a start: "{found[1]} from 2021-07-05T00:06:00"')
        parsed.append((int(np.datetime64(found[5] or "1970", "s").astype(np.int64)), found[1]))
    return parsed
