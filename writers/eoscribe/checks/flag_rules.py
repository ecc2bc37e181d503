"""Rules about flag words that any product can have. A location is a field, or "header.name"."""

import functools
import operator
from collections.abc import Callable
from enum import IntFlag
from typing import Any

import numpy as np

from eoscribe.common.arrays import Array, Mask
from eoscribe.common.findings import Severity
from eoscribe.schema.rules import Rule


def reserved_bits(location: str, flags: type[IntFlag], *, also: int = 0) -> Rule:
    """Declare the warning that a word has a bit set which is none of the `flags`, and not in the mask `also`.

    The `location` of the words is a field, or "header.name".
    """
    defined = functools.reduce(operator.or_, map(int, flags), also)
    doc = "A bit is set that the specification keeps spare."
    check = _check_of_words(location, lambda words: words & ~defined != 0)
    return Rule("reserved-bits", location, Severity.WARNING, doc, check)


def exclusive_flags(location: str, *pairs: IntFlag, severity: Severity = Severity.ERROR) -> Rule:
    """Declare the rule that no word at a `location` has both flags of one of the `pairs`.

    Whatever its `severity`, it stops only a strict write.
    """

    def has_both(words: Array) -> Mask:
        return np.asarray(np.any([words & int(pair) == int(pair) for pair in pairs], axis=0))

    names = " and ".join(str(flag.name) for flag in pairs[0])
    doc = f"Two flags that exclude one another are both set: {names}{', or the like' if pairs[1:] else ''}."
    return Rule("exclusive-flags", location, severity, doc, _check_of_words(location, has_both))


def _check_of_words(location: str, is_wrong: Callable[[Array], Any]) -> Callable[[Any], Any]:
    def broken(product: Any) -> Any:
        words = operator.attrgetter(location)(product)
        if words is None:
            return None
        if isinstance(words, int):  # a header word may be a number of any size, which the range check has reported
            words %= 2**62
        return is_wrong(np.asarray(np.ma.filled(words, 0)).astype(np.int64))

    return broken
