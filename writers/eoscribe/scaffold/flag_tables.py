"""Enums from a variable's `flag_meanings`."""

import re
from collections.abc import Mapping
from enum import IntEnum, IntFlag
from typing import Any, NamedTuple, cast

import numpy as np

from eoscribe.codecs.flags import FlagWord
from eoscribe.contents.attribute_values import Stored
from eoscribe.scaffold.python_text import INDENT, Names, snake_case


class Table(NamedTuple):
    """The members of an enum to declare: the bits of a flag word if `is_bits`, and else codes."""

    is_bits: bool
    members: tuple[tuple[str, int], ...]

    def as_enum(self) -> type[IntEnum] | type[IntFlag]:
        base: Any = FlagWord if self.is_bits else IntEnum
        return cast(type[IntFlag], base("Table", self.members))

    def lines(self, name: str) -> list[str]:
        members = (f"{INDENT}{member} = {self._shown(value)}" for member, value in self.members)
        return [f"class {name}({'d.FlagWord' if self.is_bits else 'IntEnum'}):", *members]

    def _shown(self, value: int) -> str:
        return f"1 << {value.bit_length() - 1}" if self.is_bits and value.bit_count() == 1 else str(value)


def table_of(attributes: Mapping[str, Stored], dtype: np.dtype[Any], labels: Mapping[str, int] | None) -> Table | None:
    """Return the table that a variable's attributes give, or else the `labels` of its enum type, or None.

    With masks and values, only single bits count.
    """
    masks, values = (_numbers(attributes.get(name, "")) for name in ("flag_masks", "flag_values"))
    pairs = list(zip(_words(attributes), masks or values, strict=False))
    if not pairs and labels:
        pairs = sorted(labels.items(), key=lambda pair: pair[1])
    elif masks and values:
        with_values = zip(pairs, values, strict=False)
        pairs = [(word, mask) for (word, mask), value in with_values if mask == value and mask.bit_count() == 1]
    if masks or dtype.kind == "u":  # a negative number stands for its unsigned bits
        pairs = [(word, number % 256**dtype.itemsize) for word, number in pairs]
    names = Names("FLAG_")
    members = ((names.new(snake_case(word).upper()), number) for word, number in pairs)
    return Table(bool(masks), tuple(members)) if pairs else None


def has_every_meaning(attributes: Mapping[str, Stored], members: int) -> bool:
    """Return whether a table with so many members has all of a variable's flags."""
    numbers = _numbers(attributes.get("flag_masks", attributes.get("flag_values", "")))
    return len(_words(attributes)) == len(numbers) == members


def _words(attributes: Mapping[str, Stored]) -> list[str]:
    meanings = attributes.get("flag_meanings")
    return meanings.replace(",", " ").split() if isinstance(meanings, str) else []


def _numbers(stated: Stored) -> list[int]:
    """Return the whole numbers in an attribute. Some producers list them as text, such as "0b, 1b"."""
    if isinstance(stated, str):
        return [int(number) for number in re.findall(r"-?[0-9]{1,18}", stated)]
    listed = stated.reshape(-1).tolist()
    return [int(number) for number in listed] if all(float(number).is_integer() for number in listed) else []
