"""The items by which a file says what mission and instrument it is from."""

import re
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from eoscribe.common.messages import plain, quoted
from eoscribe.contents.contents import Contents

_UNSTATED = ("", "n/a", "na", "none", "unknown", "-")


@attrs.frozen
class Identity:
    """The first of `names` that a file states, as a header item or a variable, must have one of the `accepted`."""

    names: tuple[str, ...]
    accepted: tuple[Any, ...]

    @classmethod
    def of(cls, names: str | tuple[str, ...], accepted: Any) -> "Identity":
        choices = tuple(accepted) if isinstance(accepted, tuple | list) else (accepted,)
        if not choices or not all(isinstance(choice, str | int) and choice != "" for choice in choices):
            raise TypeError(f"the identity {names} needs a word or a whole number, or a tuple of them")
        return cls((names,) if isinstance(names, str) else tuple(names), choices)

    def said_in(self, contents: Contents, fill_of: Callable[[str], Any]) -> tuple[str, list[Any]] | None:
        """Return the name of the item that a file has, and its distinct values."""
        attributes = {name.lower().removeprefix("nc_global."): value for name, value in contents.attributes.items()}
        for name in self.names:
            stored = contents.variables[name].data if name in contents.variables else attributes.get(name.lower(), "")
            values = [stored.strip()] if isinstance(stored, str) else plain(np.unique(stored))
            stated = [value for value in values if str(value).lower() not in _UNSTATED and value != fill_of(name)]
            if stated:
                return name, stated
        return None

    def accepts(self, value: Any) -> bool:
        return any(
            _has_word(str(value), choice) if isinstance(choice, str) else str(value) == str(int(choice))
            for choice in self.accepted
        )

    def is_exactly(self, value: Any) -> bool:
        """Return whether a value is an accepted one and no more, whatever its case and separators."""
        return any(
            _bare(value) == _bare(choice if isinstance(choice, str) else int(choice)) for choice in self.accepted
        )

    def refusal(self, name: str, value: Any) -> str:
        """Return the sentence that says what a file is instead."""
        said = quoted(value).strip('"')
        expected = " or ".join(map(str, self.accepted))
        return f"is {said}, not {expected}, by its {name.rpartition('/')[2]}."


def _bare(value: Any) -> str:
    return re.sub(r"[\s_-]", "", str(value)).lower()


def _has_word(text: str, word: str) -> bool:
    """Return whether a word starts somewhere in a text, whatever its case and the separators inside it."""
    letters = r"[\s_-]?".join(re.escape(letter) for letter in word if not re.match(r"[\s_-]", letter))
    end = "(?![0-9])" if word[-1].isdigit() else ""
    return re.search(rf"(?<![a-z0-9]){letters}{end}", text, re.IGNORECASE) is not None
