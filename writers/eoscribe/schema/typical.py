"""What a product's variables usually hold. It is a hint for test data, and no file is checked against it."""

from collections.abc import Mapping, Sequence
from typing import Any

import attrs


def _numbers(given: Any) -> tuple[float, ...]:
    if isinstance(given, str):
        return tuple(int(word) if word.lstrip("-").isdigit() else float(word) for word in given.split())
    return tuple(given) if isinstance(given, Sequence) else (given,)


@attrs.frozen(kw_only=True)
class Typical:
    """What one variable usually holds, for `synthesize` alone. No file is checked against it.

    Args:
        range: The lowest and the highest of its usual values.
        median: The value that half of them lie below; the middle of the range by default.
        codes: Codes, flag words or other single values, each with its share of the cells that have a value.
        missing: The share of the cells that have none.
        values: One number for a constant. For an axis, all its numbers, or the two ends of even steps. They may be
            one text, with spaces between them.
        step: For a time, the seconds from one value to the next along each axis. For an index, what is added to its
            first value in each row.
        start: For a time, the sample's first, in ISO 8601. Test data follows on the sample, unless it is given a start.
    """

    range: tuple[float, float] | None = None
    median: float | None = None
    codes: Mapping[float, float] = attrs.Factory(dict)
    missing: float = 0
    values: Any = attrs.field(default=(), converter=_numbers)
    step: Any = attrs.field(default=(), converter=_numbers)
    start: str | None = None

    def __attrs_post_init__(self) -> None:
        if not all(0 <= share <= 1 for share in (self.missing, *self.codes.values())):
            raise TypeError("the shares in a Typical lie from 0 to 1")
        low, high = self.range or (0, 0)
        if not low <= (low if self.median is None else self.median) <= high:
            raise TypeError("a Typical's range must rise, and have its median in it")
