"""Python source from values. Whatever a sample holds becomes a literal, an identifier of our making, or a comment.

A call that does not fit a line gets one argument on each, so that a formatter leaves it as it is.
"""

import keyword
import math
import re
import textwrap
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import attrs
import numpy as np

_SHORT_LINE = 88
_LONG_LINE = 120
_LONGEST_NAME = 48
INDENT = "    "


@attrs.frozen
class Code:
    """Python source that is written out as it is, without quoting."""

    text: str


@attrs.frozen
class Call:
    """A function of `eoscribe.declare`, unless its name has a dot."""

    function: str
    arguments: tuple[Any, ...] = ()
    keywords: Mapping[str, Any] = attrs.Factory(dict)


def call(function: str, /, *arguments: Any, **keywords: Any) -> Call:
    return Call(function, arguments, keywords)


def lines_of(value: Any, before: str = "", after: str = "", indent: str = "") -> list[str]:
    """Return the source of a value, between other source."""
    whole = indent + before + _one_line(value) + after
    if len(whole) <= _SHORT_LINE:
        return [whole]
    if isinstance(value, str):
        if len(whole) <= _LONG_LINE:
            return [whole]
        return [_with_noqa(f"{indent}{before}("), *_pieces(value, indent + INDENT), f"{indent}){after}"]
    opening, parts, closing = _bracketed(value)
    if not parts:
        return [_with_noqa(whole)]
    inner = (line for prefix, part in parts for line in lines_of(part, prefix, ",", indent + INDENT))
    return [_with_noqa(indent + before + opening), *inner, indent + closing + after]


def _with_noqa(line: str) -> str:
    """Mark a line that is too long for a linter. A very long name from the sample cannot be broken."""
    return line if len(line) <= _LONG_LINE else f"{line}  # noqa: E501"


def comment(text: str, indent: str = "") -> list[str]:
    """Return a comment that tools cannot take for a directive, as each of its lines starts with words of ours."""
    plain = ascii(text)[1:-1].replace("\\'", "'").replace("#", "\\x23")
    return textwrap.wrap(plain, _LONG_LINE - 10, initial_indent=f"{indent}# ", subsequent_indent=f"{indent}# ... ")


def guess_comment(text: str, indent: str = "") -> list[str]:
    """Return the comment that marks a guess, or nothing for no text."""
    return comment(f"Guess: {text}", indent) if text else []


def docstring(text: str) -> str:
    words = " ".join(re.sub(r"[^A-Za-z0-9(),./:+-]", " ", _ascii(text)).split())
    return f'"""{textwrap.shorten(words, 100, placeholder="").rstrip(". ") or "A product"}."""'


def snake_case(text: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", "_", _ascii(text))
    return "_".join(re.findall("[a-z0-9]+", spaced.lower()))[:_LONGEST_NAME].rstrip("_")


def camel_case(text: str) -> str:
    return "".join(word.capitalize() for word in snake_case(text).split("_"))


class Names:
    """The identifiers of one scope. `prefix` goes before one that would be empty or start with a digit."""

    def __init__(self, prefix: str, taken: Iterable[str] = ()) -> None:
        self._prefix = prefix
        # The single letters look like digits, and linters refuse them.
        self._taken = {*keyword.kwlist, "l", "I", "O", *taken}

    def new(self, wanted: str) -> str:
        base = wanted if wanted[:1].isalpha() else (self._prefix + wanted).rstrip("_")
        name = base
        number = 1
        while name in self._taken:
            number += 1
            name = f"{base}_{number}"
        self._taken.add(name)
        return name


def _ascii(text: str) -> str:
    return unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()


def _one_line(value: Any) -> str:
    opening, parts, closing = _bracketed(value)
    comma = "," if isinstance(value, tuple) and len(value) == 1 else ""
    return opening + ", ".join(prefix + _one_line(part) for prefix, part in parts) + comma + closing


def _bracketed(value: Any) -> tuple[str, list[tuple[str, Any]], str]:
    """Return the source that opens a value, its parts with the prefix of each, and the source that closes it."""
    if isinstance(value, np.ndarray):
        return _bracketed(_typed(value))
    if isinstance(value, Call):
        parts = [("", part) for part in value.arguments]
        parts += [(f"{key}=", part) for key, part in value.keywords.items()]
        name = value.function if "." in value.function else f"d.{value.function}"
        return f"{name}(", parts, ")"
    if isinstance(value, dict):
        return "{", [(f"{_atom(key)}: ", part) for key, part in value.items()], "}"
    if isinstance(value, tuple):
        return "(", [("", part) for part in value], ")"
    if isinstance(value, list):
        return "[", [("", part) for part in value], "]"
    return _atom(value), [], ""


def _atom(value: Any) -> str:
    if isinstance(value, Code):
        return value.text
    if isinstance(value, str):
        return _text(value)
    if isinstance(value, float) and not math.isfinite(value):
        return "-np.inf" if value < 0 else f"np.{value}"  # np.inf or np.nan
    assert value is None or type(value) in (bool, int, float)
    return repr(value).replace("e+", "e")


def shortest(number: Any) -> Any:
    """Return a numpy number as the Python number with the fewest digits that converts back to it."""
    return float(str(number)) if number.dtype.kind == "f" else number.item()


def int_if_whole(number: float) -> float:
    """Return 5 for 5.0, which reads better in source."""
    return int(number) if abs(number) < 1e15 and number == int(number) else number


def _typed(numbers: Any) -> Any:
    """Return an attribute's numbers such that they get their type. A plain int is int32, and a plain float float64."""
    if numbers.ndim:
        return call("np.array", [shortest(number) for number in numbers], numbers.dtype.str[1:])
    number = shortest(numbers[()])
    return number if numbers.dtype in (np.int32, np.float64) else call(f"np.{numbers.dtype.name}", number)


def _text(text: str) -> str:
    quote = "'" if text.count('"') > text.count("'") else '"'
    return quote + text.encode("unicode_escape").decode().replace(quote, "\\" + quote) + quote


def _pieces(text: str, indent: str) -> Iterator[str]:
    """Yield literals that together are a text, broken after spaces where there are some."""
    room = _LONG_LINE - len(indent)
    piece = ""
    for word in re.findall(r"(?s)[^ \n]{1,60}[ \n]?|.", text):
        parts = [word] if len(_text(word)) <= room else list(word)
        for part in parts:
            if len(_text(piece + part)) > room:
                yield indent + _text(piece)
                piece = ""
            piece += part
    yield indent + _text(piece)
