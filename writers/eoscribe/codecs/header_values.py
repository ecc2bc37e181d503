"""The codecs of header values: text, choices, numbers and times."""

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from enum import IntFlag
from numbers import Real as RealNumber
from typing import Any, cast

import attrs
import numpy as np

from eoscribe.codecs.codec import Codec, mismatches
from eoscribe.codecs.numbers import Whole
from eoscribe.codecs.range_policy import FieldCheck
from eoscribe.codecs.single_values import is_simple, stored_number, value_of
from eoscribe.codecs.time_text import TimeText
from eoscribe.common.arrays import missing
from eoscribe.common.findings import Severity
from eoscribe.common.messages import plain, quoted, suggestion
from eoscribe.contents.attribute_values import Stored, bytes_from, text_from


class HeaderCodec(ABC):
    """The codec of a header item. Methods raise ValueError with the reason, and None is a missing value."""

    __slots__ = ()

    @property
    def dtype(self) -> np.dtype[Any]:
        """The stored type. Text is `S`, with its width if it has one."""
        return np.dtype("S")

    @property
    def shape(self) -> tuple[int, ...]:
        return ()

    @property
    @abstractmethod
    def summary(self) -> str:
        """What a user may give, in a few words."""

    @abstractmethod
    def convert(self, given: Any) -> Any: ...

    @abstractmethod
    def encode(self, value: Any, check: FieldCheck) -> Stored: ...

    @abstractmethod
    def decode(self, stored: Stored) -> Any: ...

    def differ(self, a: Any, b: Any, steps: float) -> bool:
        """Return whether two values are more than so many packing steps apart."""
        return bool(a != b)


def _text(stored: Any) -> str:
    if not isinstance(stored, str):
        raise ValueError(f"must be text, not {quoted(stored)}")
    return str(stored)


@attrs.frozen
class Text(HeaderCodec):
    """Free text, in a header item or a variable.

    Args:
        width: The most bytes. Without it, a variable holds strings of variable length.
        form: A regular expression. A header item that departs from it gets a warning.
        example: Shows that form to users. Synthetic data takes it where an item has no default.
        characters: Names the dimension that NetCDF needs for a variable's text of fixed width.
    """

    width: int | None = None
    form: str | None = attrs.field(default=None, kw_only=True)
    example: str = attrs.field(default="", kw_only=True)
    characters: str | None = attrs.field(default=None, kw_only=True, validator=attrs.validators.instance_of(str | None))

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.dtype(f"S{self.width or ''}")

    @property
    def summary(self) -> str:
        width = f", at most {self.width} characters" if self.width else ""
        return f"text{width}" + (f", like {self.example}" if self.example else "")

    def convert(self, given: Any) -> str:
        return _text(given)

    def encode(self, value: str | None, check: FieldCheck) -> Stored:
        text = value or ""
        try:
            size = len(bytes_from(text))
        except UnicodeEncodeError:
            size = -1
        if size < 0 or "\0" in text:
            check.report(Severity.ERROR, "unstorable", f"{quoted(text)} has a character that no file can hold.")
            return ""
        if self.width and size > self.width:
            unit = "characters" if text.isascii() else "bytes, as UTF-8"
            message = f"{quoted(text)} is longer than {self.width} {unit}."
            if check.inherited is None or text not in check.inherited:
                check.report(Severity.ERROR, "out-of-range", message)
            else:
                check.report(Severity.WARNING, "out-of-range", message, "Kept, as in the source file.")
        elif self.form and not re.fullmatch(self.form, text):
            check.report(
                Severity.WARNING, "text-form", f"{quoted(text)} is not in the recommended form, {self.example}."
            )
        return text

    def decode(self, stored: Stored) -> str:
        return stored if isinstance(stored, str) else str(plain(stored))


def _normalized(word: str) -> str:
    """Return a word without case, spaces, hyphens or underscores, for comparison."""
    return re.sub(r"[\s_-]", "", word).lower()


def _as_mapping(choices: Iterable[str] | Mapping[str, str]) -> dict[str, str]:
    return dict(choices) if isinstance(choices, Mapping) else {choice: choice for choice in choices}


@attrs.frozen
class Choice(HeaderCodec):
    """One of a few words, in a header item. Case, spaces and hyphens do not matter.

    Args:
        choices: The words, or a mapping from each to its stored text.
        width: The bytes that it takes, in a format that fixes them.
    """

    choices: dict[str, str] = attrs.field(converter=_as_mapping, hash=False)
    width: int | None = None

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.dtype(f"S{self.width or ''}")

    @property
    def summary(self) -> str:
        return "one of " + ", ".join(self.choices)

    def convert(self, given: Any) -> str:
        text = _text(given)
        if text in self.choices:
            return text
        for word, stored in self.choices.items():
            if _normalized(text) in (_normalized(word), _normalized(stored)):
                return word
        raise ValueError(f"must be {self.summary}, not {quoted(text)}")

    def encode(self, value: str | None, check: FieldCheck) -> Stored:
        return "" if value is None else self.choices[value]

    def decode(self, stored: Stored) -> str:
        return self.convert(stored)


@attrs.frozen
class NumberText(HeaderCodec):
    """A number that a header item stores as text.

    Args:
        decimals: Places after the point.
        width: Characters that it is padded to, and may not exceed.
        flags: Those of Python's `format`, such as "+0".
        valid: The lowest and the highest value.
        units: Shown to users.
        fill: The text of a missing value.
        longitude: It may be given from -180 to 360, and is stored in the convention of `valid`.
    """

    decimals: int
    width: int = attrs.field(default=0, kw_only=True)
    flags: str = attrs.field(default="", kw_only=True)
    valid: tuple[float, float] = attrs.field(default=(-1e15, 1e15), kw_only=True)
    units: str = attrs.field(default="", kw_only=True)
    fill: str = attrs.field(default="", kw_only=True)
    longitude: bool = attrs.field(default=False, kw_only=True)

    @property
    def summary(self) -> str:
        return f"number in {self.units}" if self.units else "number"

    def convert(self, given: Any) -> float | None:
        if isinstance(given, bool) or not isinstance(given, RealNumber):
            raise ValueError(f"must be a number, not {quoted(given)}")
        return None if given != given else float(given)

    def encode(self, value: float | None, check: FieldCheck) -> Stored:
        if value is None:
            return self.fill
        low, high = self.valid
        if self.longitude and -180 <= value <= 360 and not low <= value <= high:
            value = (value - low) % 360 + low
        text = f"{value:{self.flags}{self.width or ''}.{self.decimals}f}"
        if not np.isfinite(value) or len(text) > (self.width or len(text)):
            check.report(Severity.ERROR, "unstorable", f"{value} does not fit the text of this item.")
        else:
            check.out_of_range(np.asarray(not low <= float(text) <= high), f"outside {low:g} to {high:g}", self.valid)
        return text

    def decode(self, stored: Stored) -> float | None:
        if isinstance(stored, str) and stored.strip() in ("", self.fill):
            return None
        try:
            return self.convert(float(stored))
        except (ValueError, TypeError):
            raise ValueError(f"must be a number, not {quoted(stored)}") from None

    def differ(self, a: float, b: float, steps: float) -> bool:
        gap = min(abs(a - b), abs(abs(a - b) - 360)) if self.longitude else abs(a - b)
        return a != b and not gap <= steps * 10.0**-self.decimals * (1 + 1e-6)


@attrs.frozen
class Packed(HeaderCodec):
    """A header item that is a tuple of `count` numbers or times, each stored by `codec`. Without a count it is one."""

    codec: Codec
    count: int | None = None
    _is_simple: bool = attrs.field(
        default=attrs.Factory(lambda self: is_simple(self.codec), takes_self=True), init=False, repr=False, eq=False
    )

    @property
    def dtype(self) -> np.dtype[Any]:
        return self.codec.dtype

    @property
    def shape(self) -> tuple[int, ...]:
        return () if self.count is None else (self.count,)

    @property
    def summary(self) -> str:
        return self._summary_of_one if self.count is None else f"{self.count} values, each {self._summary_of_one}"

    @property
    def _summary_of_one(self) -> str:
        codec = self.codec
        if isinstance(codec, Whole) and codec.enum:
            lead = "any of" if issubclass(codec.enum, IntFlag) else "one of"
            return f"{lead} {', '.join(codec.enum.__members__)}"
        if codec.is_time:
            return "UTC time"
        kind = "integer" if isinstance(codec, Whole) else "number"
        if codec.valid_text:
            return f"{kind}, {codec.valid_text}"
        return kind if codec.units in (None, "1") else f"{kind}, in {codec.units}"

    def convert(self, given: Any) -> Any:
        listed = self._as_sequence(given) if self._is_simple else None
        if listed:
            simple = [self._simple_value(each) for each in listed]
            if NotImplemented not in simple:
                return self._one_or_all(simple)
        if type(given) is np.datetime64 and given.dtype == "M8[ns]" and self.count is None and self.codec.is_time:
            return None if np.isnat(given) else given
        values = self.codec.convert(self._from_names(given))
        if values.shape != self.shape:
            raise ValueError("must be one value" if self.count is None else f"must be {self.count} values")
        return self._python_values(values)

    def encode(self, value: Any, check: FieldCheck) -> Stored:
        listed = self._as_sequence(value) if self._is_simple else None
        if listed:
            numbers = [stored_number(self.codec, each) for each in listed]
            if None not in numbers:
                return np.array(self._one_or_all(numbers), self.codec.dtype)
        if isinstance(self.codec, TimeText) and self.count is None:
            text = self.codec.plain_text(value)
            if text is not None:
                return text
        check.values = self.codec.blank(self.shape) if value is None else self.codec.convert(value)
        stored = self.codec.encode(check.values, check)
        return text_from(stored.tobytes()) if isinstance(self.codec, TimeText) else stored

    def decode(self, stored: Stored) -> Any:
        if isinstance(self.codec, TimeText):
            time = self.codec.plain_time(_text(stored)) if self.count is None else None
            return self._python_values(self.codec.decode(np.asarray(stored))) if time is None else time
        if isinstance(stored, str):  # a number in the wrong type still says what it is
            stored = np.asarray(NumberText(0).decode(stored), np.float64)
        if stored.dtype.kind not in "iuf" or stored.size != (self.count or 1):
            expected = f"{self.count} numbers" if self.count else "one number"
            raise ValueError(f"must be {expected}, not {quoted(stored)}")
        if self._is_simple and stored.dtype == self.codec.dtype and stored.dtype != np.uint64:
            values = [value_of(self.codec, number) for number in stored.reshape(-1).tolist()]
            return self._one_or_all([self._as_enum_member(value) if type(value) is int else value for value in values])
        return self._python_values(self.codec.decode(stored.reshape(self.shape)))

    def differ(self, a: Any, b: Any, steps: float) -> bool:
        return bool(mismatches(self.codec, self.codec.convert(a), self.codec.convert(b), steps).any())

    def _simple_value(self, given: Any) -> Any:
        """Return one number as the model holds it, or NotImplemented if it is not plainly one."""
        if given is None:
            return None
        if isinstance(self.codec, Whole):
            is_integer = isinstance(given, int | np.integer) and -(2**62) < given < 2**62
            return self._as_enum_member(int(given)) if is_integer else NotImplemented
        if isinstance(given, float):
            return None if math.isnan(given) else float(given)
        return NotImplemented

    def _as_enum_member(self, number: int) -> int:
        enum = getattr(self.codec, "enum", None)
        try:
            return cast(int, enum(number)) if enum and number >= 0 else number
        except ValueError:
            return number  # a code that the table lacks is still the stored value

    def _one_or_all(self, values: list[Any]) -> Any:
        return values[0] if self.count is None else tuple(values)

    def _as_sequence(self, given: Any) -> Sequence[Any] | None:
        """Return the values one by one, if they are plainly as many as this item holds."""
        if type(given) is np.ndarray and given.shape == self.shape and given.dtype in (np.float64, np.int64):
            return given.reshape(-1).tolist()
        if self.count is None:
            return (given,)
        return given if isinstance(given, tuple | list) and len(given) == self.count else None

    def _from_names(self, given: Any) -> Any:
        """Let a code be given by its name, and a flag word by a list of names."""
        enum = self.codec.enum if isinstance(self.codec, Whole) else None
        names = [given] if isinstance(given, str) else given
        if not enum or self.count or not isinstance(names, list) or not all(isinstance(name, str) for name in names):
            return given
        if len(names) != 1 and not issubclass(enum, IntFlag):
            raise ValueError(f"must be {self.summary}")
        members = {_normalized(name): member for name, member in enum.__members__.items()}
        word = 0
        for name in names:
            if _normalized(name) not in members:
                advice = suggestion(name, enum.__members__) or f" It is {self.summary}"
                raise ValueError(f"has no {quoted(name)}.{advice}")
            word |= int(members[_normalized(name)])
        return word

    def _python_values(self, values: Any) -> Any:
        """Return Python numbers, enum members or datetime64 values, with None for a missing one."""
        gaps = missing(values).reshape(-1)
        held = [
            None if gap else self._python_value(value) for value, gap in zip(np.asarray(values).flat, gaps, strict=True)
        ]
        return self._one_or_all(held)

    def _python_value(self, value: Any) -> Any:
        if isinstance(value, np.datetime64):
            return value
        return self._as_enum_member(int(value)) if value.dtype.kind == "i" else plain(value)
