"""A naming convention from the samples' names: their times, numbers, satellites and versions become parts."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from eoscribe.common.messages import plain, quoted
from eoscribe.earth.geodesy import DAY
from eoscribe.scaffold.items import Coverage, HeaderDraft, Item
from eoscribe.scaffold.name_times import NEAR, NameTime, time_at
from eoscribe.scaffold.python_text import Call, Code, call

# Header items that a number in a name may be, likeliest first.
_COUNTERS = ("cycle", "pass", "orbit", "rev", "granule")
_DIRECTION = re.compile("direction|node|asc.*desc")  # header items that a word such as A or DESC may be
_PART_NAMES = {"first_time": "start", "last_time": "stop"}

# What a whole word may be, each with the pattern that finds it and the pattern of its part.
_WORDS = {
    "satellite": (
        re.compile(
            r"(?i)(?:(?:noaa|goes|himawari|meteosat|msg|jpss|jason|ers)-?[0-9]{1,2}|metop-?(?:[a-c]|0[1-3])"
            r"|(?:sentinel-?|s)[1-6][a-d]|(?:fy|hy)-?[1-4][a-h]|s?npp|[gnj][0-2][0-9]|f1[0-9]|ja[1-3]|terra|aqua)"
            r"(?![a-z0-9])"
        ),
        "[A-Za-z0-9]+(?:-[A-Za-z0-9]{1,2})??",
    ),
    "version": (
        re.compile(r"f?[Vv][0-9]{1,4}(?:[.p][0-9]{1,2}(?![0-9]))*[A-Za-z]?(?![A-Za-z0-9])"),
        r"f?[Vv][0-9]+(?:[.p][0-9]+)*?[A-Za-z]?",
    ),
}
_TEXT_PATTERNS = {"digits": "[0-9]+", "letters": "[A-Za-z]+", "word": "[A-Za-z0-9]+"}


class _Token(NamedTuple):
    """`kind` is a time's format, a key of `_WORDS` or `_TEXT_PATTERNS`, or else the text itself."""

    kind: str
    text: str
    time: NameTime | None = None


def file_name_of(names: list[str], header: HeaderDraft, coverage: Coverage) -> tuple[Call, list[str]]:
    """Return the convention and the guesses in it. The header gains a field for each part that only the name has."""
    ends = (coverage.times or {}).values()
    words = [_words(_tokens(name, [times[index] for times in ends])) for index, name in enumerate(names)]
    guesses = []
    columns = _columns(words)
    if columns is None:
        columns = [[token] for word in words[0] for token in word]
        guesses.append(f"the name {quoted(names[0], 120)} is the pattern. The others have another form.")
    convention = _NameParts(header, coverage)
    template = "".join(map(convention.text_for, columns))
    return Call("FileName", (template,), convention.parts), guesses + convention.guesses


def _tokens(name: str, ends: list[np.datetime64]) -> Iterator[_Token]:
    at = 0
    follows_date = False
    while at < len(name):
        token = _token_at(name, at, ends, follows_date=follows_date)
        yield token
        follows_date |= token.time is not None
        at += len(token.text)


def _token_at(name: str, at: int, ends: list[np.datetime64], *, follows_date: bool) -> _Token:
    text = re.findall("(?s)[0-9]+|[A-Za-z]+|.", name[at:])[0]
    if not text.isascii() or not text.isalnum():
        return _Token(text, text)
    if text.isdigit():
        time = time_at(name, at, ends, follows_date=follows_date)
        return _Token(time.format, time.text, time) if time else _Token("digits", text)
    for kind, (finder, _) in _WORDS.items():
        found = finder.match(name, at)
        if found and not name[:at][-1:].isalnum():
            return _Token(kind, found[0])
    return _Token("letters", text)


def _words(tokens: Iterator[_Token]) -> list[list[_Token]]:
    """Group each run of letters and digits into a word. Any other token is a word by itself."""
    words: list[list[_Token]] = []
    for token in tokens:
        if words and token.kind in _TEXT_PATTERNS and words[-1][0].kind in _TEXT_PATTERNS:
            words[-1].append(token)
        else:
            words.append([token])
    return words


def _columns(names: list[list[list[_Token]]]) -> list[list[_Token]] | None:
    """Return the tokens that have one place in all names, or None if the names are not of one form."""
    if len(set(map(len, names))) > 1:
        return None
    columns: list[list[_Token]] = []
    for words in zip(*names, strict=True):
        texts = ["".join(token.text for token in word) for word in words]
        if len({tuple(token.kind for token in word) for word in words}) == 1:
            columns += map(list, zip(*words, strict=True))
        elif all(re.fullmatch(_TEXT_PATTERNS["word"], text) for text in texts):
            columns.append([_Token("word", text) for text in texts])
        else:
            return None
    return columns


class _NameParts:
    """Collects the parts of a name and the guesses about them, and adds the fields that they need to the header."""

    def __init__(self, header: HeaderDraft, coverage: Coverage) -> None:
        self.header = header
        self.coverage = coverage
        self.parts: dict[str, Call] = {}
        self.guesses: list[str] = []
        self._shown: dict[str, list[NameTime]] = {end: [] for end in _PART_NAMES}  # what the name has of each end

    def text_for(self, column: list[_Token]) -> str:
        """Return the template's text for one token of every name."""
        kind = column[0].kind
        texts = [token.text for token in column]
        varies = len(set(texts)) > 1
        is_number = kind == "digits" and len(set(map(len, texts))) == 1 and len(texts[0]) <= 18
        may_be_counter = kind == "digits" or kind.startswith("%H")
        item = self._counter(texts) if may_be_counter else self._direction(kind, texts)
        if item:
            key = item
            self.guesses.append(f"{key} is the header item of that name, which has the same value.")
        elif column[0].time:
            key = self._time([token.time for token in column if token.time])
        elif kind in _WORDS:
            key = self._field(kind, call("Text"), "str", texts[0])
            self.parts[key] = call("text_part", _WORDS[kind][1], _of_header(key), f"like {texts[0]}")
        elif is_number and (varies or len(texts[0]) > 1):
            key = self._field("number", call("Whole", "i8"), "int", int(texts[0]))
            self.parts[key] = call("number_part", len(texts[0]), _of_header(key))
        elif varies:
            key = self._field("text", call("Text"), "str", texts[0])
            expected = "letters and digits" if kind == "word" else kind
            self.parts[key] = call("text_part", _TEXT_PATTERNS[kind], _of_header(key), expected)
        else:
            return texts[0].replace("{", "{{").replace("}", "}}")
        return f"{{{key}}}"

    def _time(self, times: list[NameTime]) -> str:
        """Add a part for a time: the data's first or last, one that is near those, or another."""
        time = times[0]
        data = self.coverage.times or {}
        exact = [end for end in data if all(map(NameTime.is_text_of, times, data[end]))]
        free = [end for end in _PART_NAMES if self.coverage.has_times and self._is_free(end, time)]
        near = [end for end in free if self._is_near(end, time)]
        ends = [end for end in free if end in exact] or near or exact
        if not ends:
            return self._other_time(time)
        end = ends[0]
        self._shown[end].append(time)
        name = _part_name(end, time)
        words = end.replace("_", " ")
        if end in exact:
            key = self.header.names.new(name)
            self.parts[key] = call("time_part", time.format, Code(f"d.{end}"))
            self.guesses.append(f"{key} is the data's {words}, as in the sample.")
            return key
        key = self.header.names.new(f"{name}_in_name")
        doc = f"A time in the file's name; the data's {words} if left out"
        codec = call("TimeText", time.format)
        line = call("implied", codec, doc, default=None, otherwise=Code(f"d.{end}"), follows_rows=True)
        guess = "a field, since the sample's data does not give it exactly."
        self.header.items.append(Item(line, "d.OptionalTime", guess, name=key))
        self.parts[key] = call("time_part", time.format, _of_header(key))
        return key

    def _is_free(self, end: str, time: NameTime) -> bool:
        """Return whether the name so far lacks what a time would say of one end. A date and a clock make one."""
        return not any(
            (shown.has_date and time.has_date) or (shown.has_clock and time.has_clock) for shown in self._shown[end]
        )

    def _is_near(self, end: str, time: NameTime) -> bool:
        """Return whether a time may stand for one end of the data. In another form than the start, it must be close."""
        if not self.coverage.times or not time.has_date:
            return True
        starts = self._shown["first_time"]
        is_like_start = not starts or starts[0].format == time.format
        return time.seconds_from(self.coverage.times[end][0]) < (DAY if is_like_start else NEAR)

    def _other_time(self, time: NameTime) -> str:
        codec = call("TimeText", time.format)
        starts = [start.time for start in self._shown["first_time"] if start.has_date]
        if starts and time.has_date and time.has_clock and time.time > starts[0]:
            key = self.header.names.new("created_in_name")
            recover = Code(f'lambda file: file.name.get("{key}")')
            line = call("created", codec, default=None, in_name=True, recover=recover)
            guess = "the time of writing, as it follows the data."
            self.header.items.append(Item(line, "d.OptionalTime", guess, name=key))
        else:
            key = self._field("time", codec, "d.Time", plain(time.time))
        self.parts[key] = call("time_part", time.format, _of_header(key))
        return key

    def _counter(self, texts: list[str]) -> str | None:
        """Add a part for a number that a header item has too. Two digits could agree by chance."""
        if len(texts[0]) <= 2 or len(set(map(len, texts))) > 1:
            return None
        numbers = [int(text) for text in texts]
        for word in _COUNTERS:
            for item in self.header.items:
                is_same = item.values[: len(texts)] == numbers and type(item.values[0]) is int
                if is_same and word in item.name and item.name not in self.parts:
                    self.parts[item.name] = call("number_part", len(texts[0]), _of_header(item.name))
                    return item.name
        return None

    def _direction(self, kind: str, texts: list[str]) -> str | None:
        """Add a part for letters that a header field has too, as the direction of the pass."""
        for item in self.header.items:
            is_same = kind == "letters" and item.annotation == "str" and item.values[: len(texts)] == texts
            if is_same and _DIRECTION.search(item.name) and item.name not in self.parts:
                self.parts[item.name] = call("text_part", _TEXT_PATTERNS[kind], _of_header(item.name), kind)
                return item.name
        return None

    def _field(self, what: str, codec: Call, annotation: str, default: Any) -> str:
        key = self.header.names.new(f"{what}_in_name")
        line = call("implied", codec, f"A {what} in the file's name", default=default)
        guess = "it may differ from file to file. Name it for what it is."
        self.header.items.append(Item(line, annotation, guess, name=key))
        return key


def _part_name(end: str, time: NameTime) -> str:
    name = _PART_NAMES[end]
    if not time.has_date:
        return f"{name}_clock"
    if time.has_clock:
        return name
    return f"{name}_day" if "%d" in time.format or "%j" in time.format else f"{name}_period"


def _of_header(field: str) -> Code:
    return Code(f"lambda p: p.header.{field}")
