"""Helpers for the text of messages."""

import difflib
from collections.abc import Iterable
from typing import Any

import numpy as np

from eoscribe.common.arrays import Mask, first_index


def places_of(bad: Mask) -> str:
    """Return how many places a mask has, and the first: "3 places; first at [2, 7]"."""
    return f"{counted(int(bad.sum()), 'place')}; first at {list(first_index(bad))}"


def counted(count: int, noun: str) -> str:
    """Return a count with its noun, such as "1 row" or "3 rows"."""
    return f"{count} {noun}{'' if count == 1 else 's'}"


def plain(value: Any) -> Any:
    """Turn a numpy value into the Python one that prints, compares and serialises as expected."""
    if value is np.ma.masked:
        return None
    if isinstance(value, np.ndarray):
        return plain(value[()]) if value.ndim == 0 else [plain(element) for element in value]
    if isinstance(value, np.datetime64):
        whole = value.astype("M8[s]")
        has_fraction = not np.isnat(value) and whole != value
        return str(value).rstrip("0") if has_fraction else str(whole)
    if isinstance(value, np.floating):
        return float(str(value))  # the shortest decimal, also for float32
    if isinstance(value, bytes):
        return value.decode("utf-8", "backslashreplace")
    return value.item() if isinstance(value, np.generic) else value


def quoted(value: Any, width: int = 80) -> str:
    """Show a value from a user or a file in a message: escaped, and not too long."""
    value = plain(value)
    text = f'"{printable(value)}"' if isinstance(value, str) else printable(str(value))
    return text if len(text) <= width else f"{text[: width - 3]}..."


def contrasted(a: Any, b: Any, width: int = 80) -> tuple[str, str]:
    """Show two values that differ. Long texts are shown from just before their first difference."""
    if isinstance(a, str) and isinstance(b, str) and max(len(a), len(b)) > width - 2:
        differing = (index for index, (x, y) in enumerate(zip(a, b, strict=False)) if x != y)
        start = next(differing, min(len(a), len(b))) - width // 4
        if start > 3:
            a = f"...{a[start:]}"
            b = f"...{b[start:]}"
    return quoted(a, width), quoted(b, width)


def printable(text: str) -> str:
    """Escape whatever could move a terminal's cursor or fail to encode."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def suggestion(word: str, choices: Iterable[str], cutoff: float = 0.6) -> str:
    """Return a sentence that offers the nearest choice, or nothing if none is near."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    # The right name in the wrong group is nearer than any misspelling.
    last_part = word.lower().rpartition(".")[2]
    in_other_group = [key for key in by_lower_case if key.rpartition(".")[2] == last_part]
    nearest = in_other_group or difflib.get_close_matches(word.lower(), by_lower_case, n=1, cutoff=cutoff)
    return f" Did you mean {by_lower_case[nearest[0]]}?" if nearest else ""
