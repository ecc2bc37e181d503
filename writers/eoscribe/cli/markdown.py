"""Markdown in which text from a declaration or a sample stays text."""

import html
import re
from collections.abc import Iterable, Sequence
from typing import Any

from eoscribe.cli.output import cell
from eoscribe.common.messages import printable

_CODE_SPAN = re.compile(r"(?<!`)`([^`]+)`(?!`)")
# Underscores that follow a letter or a digit start no emphasis.
_MARKUP = re.compile(r"[*\[\]\\]|(?<!\w)_+")
# Not every dialect lets a backslash escape these.
_ENTITIES = str.maketrans({mark: f"&#{ord(mark)};" for mark in "`~${"})


def literal(value: Any) -> str:
    """Return a value as one line that shows just as it is."""
    return _escaped(_one_line(value))


def code(value: Any) -> str:
    """Return a value as a code span, or as plain text if it could break out of the span or of its cell."""
    text = _one_line(value)
    return literal(text) if re.search(r"[`<]|\\\||\\$|^$", text) else f"`{text}`"


def prose(text: str) -> str:
    """Return a sentence of a declaration. Its code spans are its only markup."""
    pieces = _CODE_SPAN.split(_one_line(text))
    return "".join(code(piece) if index % 2 else _escaped(piece) for index, piece in enumerate(pieces))


def paragraph(text: str) -> str:
    """Return prose whose start cannot be taken for that of a heading, a list or a rule."""
    return re.sub(r"^(\d*)([#+=.):!-])", lambda found: f"{found[1]}&#{ord(found[2])};", prose(text))


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Return a table of cells that are Markdown already."""
    lines = [headings, ["---"] * len(headings), *([text.replace("|", "\\|") for text in row] for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _escaped(text: str) -> str:
    text = html.escape(text, quote=False).translate(_ENTITIES)
    return _MARKUP.sub(lambda found: "".join(f"\\{mark}" for mark in found[0]), text)


def _one_line(value: Any) -> str:
    return printable(" ".join(cell(value).split()))
