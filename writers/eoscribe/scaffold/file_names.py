"""A naming convention from the samples' names: their times and numbers become parts, and the rest stays."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from eoscribe.codecs.time_text import TimeText
from eoscribe.common.messages import plain
from eoscribe.scaffold.items import Coverage, HeaderDraft, Item
from eoscribe.scaffold.python_text import Call, Code, call
from eoscribe.scaffold.time_formats import STAMP, format_of

_COUNTERS = ("cycle", "pass", "orbit", "rev")  # header items that a number in a name may be, likeliest first
_PART_NAMES = {"first_time": "start", "last_time": "stop"}
_NEAR = 86400  # seconds from the data within which a time in its name is taken to be about the data


class _Token(NamedTuple):
    """`kind` is a time's format, "digits", "letters", or else the text itself."""

    kind: str
    text: str


def file_name_of(names: list[str], header: HeaderDraft, coverage: Coverage) -> tuple[Call, list[str]]:
    """Return the convention and the guesses in it. The header gains a field for each part that only the name has."""
    tokens = [list(_tokens(name)) for name in names]
    guesses = []
    if len({tuple(token.kind for token in of_name) for of_name in tokens}) > 1:
        tokens = tokens[:1]
        guesses.append("the first sample's name is the pattern. The others have another form.")
    builder = _Builder(header, coverage, len(tokens))
    template = "".join(
        builder.text_for(column[0].kind, [t.text for t in column]) for column in zip(*tokens, strict=True)
    )
    return Call("FileName", (template,), builder.parts), guesses + builder.guesses


def _tokens(name: str) -> Iterator[_Token]:
    at = 0
    while at < len(name):
        stamp = STAMP.match(name, at)
        if stamp and ":" not in stamp[0] and TimeText(format_of(stamp)).plain_time(stamp[0]) is not None:
            token = _Token(format_of(stamp), stamp[0])
        else:
            text = re.findall("(?s)[0-9]+|[A-Za-z]+|.", name[at:])[0]
            token = _Token(_kind_of(text), text)
        yield token
        at += len(token.text)


def _kind_of(text: str) -> str:
    if text[0] in "0123456789":
        return "digits"
    return "letters" if text.isascii() and text.isalpha() else text


class _Builder:
    def __init__(self, header: HeaderDraft, coverage: Coverage, count: int) -> None:
        self.header = header
        self.coverage = coverage
        self.count = count
        self.parts: dict[str, Call] = {}
        self.guesses: list[str] = []
        self._ends_used: list[str] = []

    def text_for(self, kind: str, texts: list[str]) -> str:
        """Return the template's text for one token of every name."""
        key = None
        varies = len(set(texts)) > 1
        if kind.startswith("%Y"):
            key = self._first_or_last_time(kind, texts) or self._other_time(kind, texts)
        elif kind == "digits" and len({len(text) for text in texts}) == 1 and len(texts[0]) <= 18:
            key = self._first_or_last_time("%H%M%S", texts) or self._counter(texts)
            if not key and (varies or (self.count == 1 and len(texts[0]) > 2)):
                key = self._field("number", call("Whole", "i8"), "int", int(texts[0]))
                self.parts[key] = call("number_part", len(texts[0]), _of_header(key))
        elif varies:
            key = self._field("text", call("Text"), "str", texts[0])
            self.parts[key] = call("text_part", "[0-9]+" if kind == "digits" else "[A-Za-z]+", _of_header(key), kind)
        return f"{{{key}}}" if key else texts[0].replace("{", "{{").replace("}", "}}")

    def _first_or_last_time(self, format: str, texts: list[str]) -> str | None:
        """Add a part for a time that is the data's first or last. If it is both, use the first, and next the last."""
        codec = TimeText(format, truncate=True)
        ends = self.coverage.times or {}
        fitting = [name for name, times in ends.items() if [codec.text(t) for t in times[: self.count]] == texts]
        if not fitting:
            return None
        function = min(fitting, key=lambda name: f"{name} {format}" in self._ends_used)
        self._ends_used.append(f"{function} {format}")
        name = _PART_NAMES[function]
        if "%d" not in format:
            name += "_clock"
        elif "%H" not in format:
            name += "_day"
        key = self.header.names.new(name)
        self.parts[key] = call("time_part", format, Code(f"d.{function}"))
        self.guesses.append(f"{key} is the data's {function.replace('_', ' ')}, as in the sample.")
        return key

    def _other_time(self, format: str, texts: list[str]) -> str:
        time: Any = TimeText(format).plain_time(texts[0])
        unused = [name for name in _PART_NAMES if not any(used.startswith(name) for used in self._ends_used)]
        if self.coverage.times:
            gaps = {name: abs(self.coverage.times[name][0] - time).item() / 1e9 for name in unused}
            unused = [name for name in unused if gaps[name] < _NEAR]
        if unused and self.coverage.has_times:
            self._ends_used.append(unused[0])
            key = self.header.names.new(f"{_PART_NAMES[unused[0]]}_in_name")
            doc = f"A time in the file's name; the data's {unused[0].replace('_', ' ')} if left out"
            end = Code(f"d.{unused[0]}")
            line = call("implied", call("TimeText", format), doc, default=None, otherwise=end, follows_rows=True)
            guess = "a field, since the sample's data does not give it exactly."
            self.header.items.append(Item(key, line, "d.OptionalTime", guess))
        else:
            key = self._field("time", call("TimeText", format), "d.Time", plain(time))
        self.parts[key] = call("time_part", format, _of_header(key))
        return key

    def _counter(self, texts: list[str]) -> str | None:
        """Add a part for a number that a header item has too. Two digits could agree by chance."""
        if len(texts[0]) <= 2:
            return None
        numbers = [int(text) for text in texts]
        for word in _COUNTERS:
            for item in self.header.items:
                is_same = item.values[: self.count] == numbers and type(item.values[0]) is int
                if is_same and word in item.name and item.name not in self.parts:
                    self.parts[item.name] = call("number_part", len(texts[0]), _of_header(item.name))
                    self.guesses.append(f"{item.name} is the header item of that name, which has the same value.")
                    return item.name
        return None

    def _field(self, what: str, codec: Call, annotation: str, default: Any) -> str:
        key = self.header.names.new(f"{what}_in_name")
        line = call("implied", codec, f"A {what} in the file's name", default=default)
        self.header.items.append(Item(key, line, annotation, "it differs from file to file. Name it for what it is."))
        return key


def _of_header(field: str) -> Code:
    return Code(f"lambda p: p.header.{field}")
