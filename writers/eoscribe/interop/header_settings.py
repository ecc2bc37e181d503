"""Header values as they are typed on a command line: `--set KEY=VALUE`."""

import re
import tomllib
from collections.abc import Iterable
from typing import Any

from eoscribe.codecs.header_values import Choice, Text
from eoscribe.common.errors import ProductError
from eoscribe.common.findings import Finding, error
from eoscribe.common.messages import quoted
from eoscribe.interop.header_toml import header_value, unknown_keys
from eoscribe.schema.header import Entry
from eoscribe.schema.product import Layout

_QUOTES = "\"'"
_CURLY_QUOTES = "\u201c\u201d\u201e\u2018\u2019"


def values_of_settings(settings: Iterable[str], layout: Layout) -> dict[str, Any]:
    """Return the values by key. Raise ProductError with all that is wrong."""
    entries = {entry.key: entry for entry in layout.header_fields}
    values: dict[str, Any] = {}
    problems: list[Finding] = []
    for setting in settings:
        key, equals, text = (part.strip() for part in setting.partition("="))
        key = key if key in entries else key.removeprefix("header.")
        if not equals or not key:
            problems.append(error("attribute-value", quoted(setting), "is not of the form KEY=VALUE."))
        elif key not in entries:
            problems += unknown_keys([key], layout)
        else:
            try:
                value = _value(entries[key], text)
                if values.setdefault(key, value) != value:
                    raise ValueError("is set twice, to different values")
            except ValueError as reason:
                problems.append(error("attribute-value", key, f"{reason}."))
    if problems:
        raise ProductError("--set", "used for the header", problems)
    return values


def _value(entry: Entry, text: str) -> Any:
    """Text is taken as it is typed, so that "1.50" or "#3" stays that. Quotes and lists are read as in TOML."""
    is_text = isinstance(entry.codec, Text | Choice)
    if len(text) > 1 and text[0] in _CURLY_QUOTES and text[-1] in _CURLY_QUOTES:
        raise ValueError(f"{quoted(text)} is in curly quotes. Use straight ones, or none")
    value: Any = text
    if _is_quoted(text) or (not is_text and re.fullmatch(r"\[[^#\n]*\]|true|false", text)):
        try:
            value = tomllib.loads(f"value = {text}")["value"]
        except (ValueError, RecursionError):
            raise ValueError(f"{quoted(text)} is not valid as a value in TOML") from None
    header_value(entry, value)  # refuses what the field cannot hold
    return value


def _is_quoted(text: str) -> bool:
    """Return whether text is in one pair of straight quotes."""
    if len(text) < 2 or text[0] not in _QUOTES or text[-1] != text[0]:
        return False
    return text[0] not in text[1:-1].replace('\\"', "")
