"""Times stored as fixed-width text, formatted and parsed on whole arrays and in no locale."""

import functools
import re
from datetime import datetime, timedelta
from typing import Any

import attrs
import numpy as np

from eoscribe.codecs.codec import Codec
from eoscribe.codecs.range_policy import FieldCheck
from eoscribe.codecs.times import NAT, times_differ, to_times
from eoscribe.common.arrays import Array, Mask, first_index, join_characters
from eoscribe.common.messages import quoted
from eoscribe.parallel.forking import cached_property

_ISO = "0000-00-00T00:00:00.000000000"
_FRACTIONS = {f"%{digits}f": digits for digits in range(6, 0, -1)}
# Where each directive's digits lie in numpy's ISO text.
_ISO_COLUMNS = {
    "%Y": slice(0, 4),
    "%y": slice(2, 4),
    "%m": slice(5, 7),
    "%d": slice(8, 10),
    "%H": slice(11, 13),
    "%M": slice(14, 16),
    "%S": slice(17, 19),
} | {token: slice(20, 20 + digits) for token, digits in _FRACTIONS.items()}
_WIDTHS = {"%b": 3, "%j": 3} | {token: len(_ISO[columns]) for token, columns in _ISO_COLUMNS.items()}
_DAY = 86400 * 10**9
# The directives within a day, finest first.
_NANOSECONDS = {token: 10 ** (9 - digits) for token, digits in _FRACTIONS.items()}
_NANOSECONDS |= {"%S": 10**9, "%M": 60 * 10**9, "%H": 3600 * 10**9}
_MONTH_NAMES = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_MONTHS = np.frombuffer("".join(_MONTH_NAMES).encode(), np.uint8).reshape(12, 3)
# One time goes through Python's datetime, which is many times as quick as an array of one.
_FORMAT_FIELDS = {
    "%Y": "{0.year}",
    "%y": "{1:02}",
    "%m": "{0.month:02}",
    "%b": "{2}",
    "%d": "{0.day:02}",
    "%H": "{0.hour:02}",
    "%M": "{0.minute:02}",
    "%S": "{0.second:02}",
    "%j": "{0:%j}",
} | {token: f"{{3:.{digits}}}" for token, digits in _FRACTIONS.items()}
_DEFAULT_PARTS = dict.fromkeys(_WIDTHS, "0") | {"%Y": "1970", "%m": "1", "%b": "", "%d": "1"}
_EPOCH = datetime(1970, 1, 1)
_SAFE_TICKS = 9 * 10**18
_TOKEN = re.compile(r"%\d?[a-zA-Z]|.", re.DOTALL)


def _pattern_of(token: str) -> str:
    if token == "%b":
        return "[A-Z]{3}"
    return f"[0-9]{{{_WIDTHS[token]}}}" if token in _WIDTHS else re.escape(token)


def _byte_matrix(texts: Array, width: int) -> Array:
    """Return texts as a matrix of bytes, one row for each."""
    return texts.astype(f"S{width}").reshape(-1).view(np.uint8).reshape(-1, width)


def _number(matrix: Array, columns: slice) -> Array:
    """Return the number that some columns of digits spell, for each row."""
    digits = matrix[:, columns].astype(np.int64) - ord("0")
    return np.asarray(digits @ 10 ** np.arange(digits.shape[1] - 1, -1, -1))


@attrs.frozen(slots=False)
class TimeText(Codec):
    """A time as text.

    `format` takes `%Y %m %d %H %M %S`, `%y` (1970 to 2069), `%b` (`JAN`), `%j` (the day of the year), and `%1f` to
    `%6f` for the fraction. Times are rounded to the nearest step, or cut off if `truncate` is set. A format without a
    day gives the month or the year that a time is in.
    `fill` is the text of a missing time, and `valid` has the earliest and the latest one in ISO 8601.
    For a variable, `characters` names the dimension that NetCDF needs for the text, and `units` is its attribute.
    """

    is_time = True

    format: str
    fill: str | None = attrs.field(default=None, kw_only=True)
    valid: tuple[str, str] | None = attrs.field(default=None, kw_only=True)
    truncate: bool = attrs.field(default=False, kw_only=True)
    characters: str | None = attrs.field(default=None, kw_only=True, validator=attrs.validators.instance_of(str | None))
    units: str | None = attrs.field(default=None, kw_only=True)

    @property
    def dtype(self) -> np.dtype[Any]:  # type: ignore[override]
        return np.dtype("S1" if self.characters else f"S{self.width}")

    @cached_property
    def width(self) -> int:
        return self._tokens[-1][1].stop or 0

    @cached_property
    def step(self) -> int:
        """The format's resolution, in nanoseconds. It is a day at most."""
        return next((size for token, size in _NANOSECONDS.items() if token in self.format), _DAY)

    @property
    def valid_text(self) -> str:
        return " to ".join(self.valid or ())

    @cached_property
    def pattern(self) -> str:
        """A regular expression for the text."""
        return "".join(_pattern_of(token) for token, _ in self._tokens)

    def convert(self, given: Any) -> Array:
        return to_times(given)

    def blank(self, shape: tuple[int, ...]) -> Array:
        return np.full(shape, NAT)

    def text(self, time: np.datetime64) -> str:
        """Format one time, unchecked."""
        if type(time) is not np.datetime64 or time.dtype != NAT.dtype:
            time = np.asarray(time, "M8[ns]")[()]  # type: ignore[assignment]
        ticks = time.item()  # None for NaT
        if not isinstance(ticks, int) or abs(ticks) > _SAFE_TICKS or self._period:
            return self._formatted(self._rounded(np.asarray(time))).tobytes().decode()
        ticks += 0 if self.truncate else self.step // 2
        moment = _EPOCH + timedelta(microseconds=(ticks - ticks % self.step) // 1000)
        return self._template.format(
            moment, moment.year % 100, _MONTH_NAMES[moment.month - 1], f"{moment.microsecond:06}"
        )

    def plain_text(self, time: Any) -> str | None:
        """Return the text of one time, or of None for a missing one, if it needs no check. Else return None."""
        if time is None:
            return self.fill if len(self.fill or "") in (0, self.width) else None
        is_plain = type(time) is np.datetime64 and not np.isnat(time) and not self.valid and "%y" not in self.format
        return self.text(time) if is_plain else None

    def plain_time(self, text: str) -> np.datetime64 | None:
        """Return the time of a text that is just as this format writes it, or None for any other text."""
        found = self._expression.fullmatch(text)
        if found is None:
            return None
        parts = _DEFAULT_PARTS | dict(zip(self._directives, found.groups(), strict=True))
        try:
            month = _MONTH_NAMES.index(parts["%b"]) + 1 if parts["%b"] else int(parts["%m"])
            year = 1970 + (int(parts["%y"]) - 70) % 100 if "%y" in self.format else int(parts["%Y"])
            fraction = sum(int(parts[token]) * _NANOSECONDS[token] for token in _FRACTIONS) // 1000
            day, hour, minute, second = (int(parts[token]) for token in ("%d", "%H", "%M", "%S"))
            moment = datetime(year, month, day, hour, minute, second, fraction)
            if "%j" in self.format:
                moment = moment.replace(month=1, day=1) + timedelta(int(parts["%j"]) - 1)
        except (ValueError, OverflowError):
            return None
        if moment.year != year:
            return None
        return np.datetime64(moment, "ns") if 1678 <= moment.year <= 2261 and text != self.fill else None

    def encode(self, values: Array, check: FieldCheck) -> Array:
        absent = np.isnat(values)
        times = self._rounded(values)
        check.can_fill &= self.fill is not None
        if self.fill is None:
            check.unstorable(absent, "missing, and this field has no fill value")
        if "%y" in self.format:
            ambiguous = (times < np.datetime64("1970")) | (times >= np.datetime64("2070"))
            check.unstorable(ambiguous, "outside the years 1970 to 2069, which two digits can tell apart")
            absent = absent | ambiguous
        if self.valid:
            beyond = self.outside(values) & ~absent
            if not check.out_of_range(beyond, f"outside {self.valid_text}", self.valid):
                absent = absent | beyond
        matrix = self._formatted(times)
        matrix[absent.reshape(-1)] = _byte_matrix(np.asarray(self.fill or ""), self.width)
        return matrix.view(self.dtype).reshape((*values.shape, self.width) if self.characters else values.shape)

    def decode(self, stored: Array) -> Array:
        if stored.dtype.kind not in "SU":
            raise ValueError("holds numbers, not text")
        stored = join_characters(stored)
        if stored.dtype == f"S{self.width}":  # the usual case, in which nothing needs tidying
            times, parsed = self._parsed(_byte_matrix(stored, self.width))
            if parsed.all() and not (stored == (self.fill or "").encode()).any():
                return times.reshape(stored.shape)
        texts = np.char.strip(np.char.encode(stored, "ascii", "replace") if stored.dtype.kind == "U" else stored)
        texts = np.asarray(texts).reshape(-1)
        times, parsed = self._parsed(_byte_matrix(np.char.upper(texts), self.width))
        parsed &= np.char.str_len(texts) == self.width
        absent = (texts == b"") | (texts == (self.fill or "").strip().encode())
        times[absent] = NAT
        for position in np.flatnonzero(~parsed & ~absent):
            try:  # another ISO 8601 spelling still says what the time is
                times[position] = to_times(texts[position])
            except ValueError:
                at = first_index((np.arange(texts.size) == position).reshape(stored.shape))
                where = f" at {list(at)}" if at else ""
                example = self.text(np.datetime64("2021-07-05T00:06"))
                raise ValueError(f"holds {quoted(texts[position])}{where}, not a time like {example}") from None
        return times.reshape(stored.shape)

    def as_stored(self, values: Array, stored: Array) -> Array:
        return self._rounded(values)

    def outside(self, values: Array) -> Mask:
        if not self.valid:
            return np.zeros(values.shape, bool)
        times = self._rounded(values)
        return np.asarray((times < np.datetime64(self.valid[0])) | (times > np.datetime64(self.valid[1])))

    def differs(self, a: Array, b: Array, steps: float) -> Mask:
        if self.truncate or self._period:
            a = self._rounded(a)
            b = self._rounded(b)
        return times_differ(a, b, steps * self.step)

    @property
    def _period(self) -> str | None:
        """The type of a month or a year, if the format has nothing finer. Those have no fixed length."""
        if self.step < _DAY or "%d" in self.format or "%j" in self.format:
            return None
        return "M8[M]" if "%m" in self.format or "%b" in self.format else "M8[Y]"

    @cached_property
    def _tokens(self) -> list[tuple[str, slice]]:
        """Each directive or literal character, with its place in the text."""
        tokens = []
        start = 0
        for token in _TOKEN.findall(self.format):
            if len(token) > 1 and token not in _WIDTHS:
                raise ValueError(f"unknown directive {token} in the time format {self.format}")
            width = _WIDTHS.get(token, 1)
            tokens.append((token, slice(start, start + width)))
            start += width
        return tokens

    @cached_property
    def _directives(self) -> list[str]:
        return [token for token, _ in self._tokens if token in _WIDTHS]

    @cached_property
    def _expression(self) -> re.Pattern[str]:
        return re.compile("".join(f"({_pattern_of(t)})" if t in _WIDTHS else _pattern_of(t) for t, _ in self._tokens))

    @cached_property
    def _template(self) -> str:
        """The format for `str.format` of a datetime, its short year, its month's name and its six decimals."""
        return "".join(
            _FORMAT_FIELDS.get(token) or token.replace("{", "{{").replace("}", "}}") for token, _ in self._tokens
        )

    @cached_property
    def _characters(self) -> tuple[Array, Array]:
        """The lowest byte that each place in the text may have, and by how much it may be higher."""
        kinds = dict.fromkeys(_WIDTHS, (ord("0"), 9)) | {"%b": (ord("A"), 25)}
        places = []
        for token, at in self._tokens:
            allowed = kinds.get(token) or (ord(token.upper()) % 256, 0)
            places += [allowed] * (at.stop - at.start)
        lowest, span = np.array(places, np.uint8).T[:, :, None]
        return lowest, span

    def _rounded(self, times: Array) -> Array:
        if self._period:
            return np.asarray(times.astype(self._period).astype("M8[ns]"))
        ticks = np.where(np.isnat(times), 0, times.view(np.int64)) + (0 if self.truncate else self.step // 2)
        return np.where(np.isnat(times), NAT, np.asarray(ticks - ticks % self.step).view("M8[ns]"))

    def _formatted(self, times: Array) -> Array:
        iso = _byte_matrix(times, len(_ISO))
        matrix = np.empty((len(iso), self.width), np.uint8)
        for token, at in self._tokens:
            if token == "%b":
                matrix[:, at] = _MONTHS[(_number(iso, _ISO_COLUMNS["%m"]) - 1) % 12]
            elif token == "%j":
                days = (times.astype("M8[D]") - times.astype("M8[Y]")).astype(np.int64).reshape(-1, 1) + 1
                matrix[:, at] = days // [100, 10, 1] % 10 + ord("0")
            else:
                matrix[:, at] = iso[:, _ISO_COLUMNS[token]] if token in _ISO_COLUMNS else ord(token)
        return matrix

    def _parsed(self, matrix: Array) -> tuple[Array, Mask]:
        """Return the times, and which rows of characters really are times."""
        columns = np.ascontiguousarray(matrix.T)  # so that each step runs along the many rows
        lowest, span = self._characters
        digits = columns - lowest
        good = (digits <= span).all(axis=0)
        parts: dict[str, Any] = {"%Y": 1970, "%m": 1, "%d": 1} | dict.fromkeys(_NANOSECONDS, 0)
        for token, at in self._tokens:
            if token == "%b":
                is_month = (columns[at] == _MONTHS[:, :, None]).all(axis=1)
                parts["%m"] = is_month.argmax(axis=0) + 1
                good = good & is_month.any(axis=0)
            elif token in _WIDTHS:
                parts[token] = functools.reduce(lambda n, digit: 10 * n + digit, digits[at].astype(np.int64))
        year = 1970 + (parts["%y"] - 70) % 100 if "%y" in parts else parts["%Y"]
        good &= (year >= 1678) & (year <= 2261) & (parts["%m"] >= 1) & (parts["%m"] <= 12)
        good &= (parts["%H"] < 24) & (parts["%M"] < 60) & (parts["%S"] <= 60)  # 60 is a leap second
        month = np.where(good, (year - 1970) * 12 + parts["%m"] - 1, 0).astype("M8[M]")
        day = month.astype("M8[D]") + np.where(good, parts["%d"] - 1, 0).astype("m8[D]")
        good &= day.astype("M8[M]") == month
        if "%j" in parts:
            new_year = month.astype("M8[Y]")
            day = new_year.astype("M8[D]") + np.where(good, parts["%j"] - 1, 0).astype("m8[D]")
            good &= day.astype("M8[Y]") == new_year
        ticks = sum(parts[token] * size for token, size in _NANOSECONDS.items() if token in self.format)
        return day.astype("M8[ns]") + np.where(good, ticks, 0).astype("m8[ns]"), good
