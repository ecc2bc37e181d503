"""All that a product or a header holds beside its fields. Each has it in one slot, `_state`.

docs/architecture.md has the rule for each way of making one product from another.
"""

from collections.abc import Callable, Mapping
from typing import Any, Protocol, Self

import attrs
import numpy as np

from eoscribe.common.arrays import Array

# Returns the part of a variable at an index, as it will read back.
Unpack = Callable[[Any], Array]


class Remembered(Protocol):
    """What a product's own code needs of its origin. The rest is the business of `rewrite.origin.Origin`."""

    @property
    def created(self) -> tuple[np.datetime64, ...]: ...

    def after_assigning(self, field: str) -> Self: ...


@attrs.frozen(eq=False)
class LeftOut:
    """The array that a left-out field holds, and a copy of the default that it was last filled from."""

    values: Array
    default: Array


@attrs.define(eq=False)
class ViewValues:
    """Where a stored view gets its values: from `unpackers` if the variable is stored, and otherwise as `given`.

    The view of a product has that `original`. The view of an outline has none.
    """

    given: Callable[[str], Any]
    shapes: Callable[[], Mapping[str, tuple[int, ...]]]  # of the fields that have values
    original: Any = None
    unpackers: dict[str, Unpack] = attrs.Factory(dict)
    unpacked: dict[str, Array] = attrs.Factory(dict)
    results: dict[Any, Any] = attrs.Factory(dict)  # of the functions that are `computed_once`

    def value(self, name: str) -> Any:
        if name not in self.unpackers:
            return self.given(name)
        if name not in self.unpacked:
            self.unpacked[name] = self.unpackers[name](...)
        return self.unpacked[name]


@attrs.define(eq=False)
class State:
    """A product's state. No two products share one. Only a stored view has `view`."""

    origin: Remembered | None = None
    left_out: dict[str, LeftOut] = attrs.Factory(dict)
    view: ViewValues | None = None

    def copied(self) -> "State":
        return State(self.origin, dict(self.left_out))


class HeaderState:
    """The state of a header, or of a group in one. It never changes, and takes no part in comparisons.

    `worked_out` has the fields whose values a writer worked out and no user set: creation times and default texts.
    `derived(field)` gives a derived item, in the header of a product from `read` alone.
    """

    __slots__ = ("derived", "worked_out")  # not attrs, so that `attrs.asdict` of a header leaves it closed

    def __init__(self, worked_out: Mapping[str, Any], derived: Callable[[str], Any] | None = None) -> None:
        self.worked_out = worked_out
        self.derived = derived

    def __eq__(self, other: object) -> bool:
        return isinstance(other, HeaderState)

    def __hash__(self) -> int:
        return 0

    def __repr__(self) -> str:
        return f"HeaderState({dict(self.worked_out)})"

    def copied(self) -> "HeaderState":
        return HeaderState(self.worked_out) if self.worked_out else NO_HEADER_STATE

    def after_assigning(self, field: str) -> "HeaderState":
        if field not in self.worked_out:
            return self
        return HeaderState({name: value for name, value in self.worked_out.items() if name != field}, self.derived)


NO_HEADER_STATE = HeaderState({})
