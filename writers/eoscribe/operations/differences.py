"""Where two products differ, field by field."""

import fnmatch
from collections.abc import Iterator, Mapping
from typing import Any

import attrs
import numpy as np

from eoscribe.common.arrays import Array, first_index, missing
from eoscribe.common.messages import counted, plain, printable, quoted
from eoscribe.contents.variables import StoredVariable
from eoscribe.operations import array_differences
from eoscribe.schema.header import Entry
from eoscribe.schema.product import Layout, Product, checked_sizes, layout_of
from eoscribe.schema.variables import Variable
from eoscribe.stored.view import view_with_defaults


@attrs.frozen
class Difference:
    """One field that differs. For an array, `count` values do, and `a` and `b` are those at `index`, the first.

    Of those, some `appeared` or `vanished`. The others differ by at most `largest`, and by `mean` on average, as the
    second minus the first. `flags` has each flag that changed, with the number of its words.
    Between directories, `files` are the two that differ, with None for the partner that one lacks.
    """

    field: str
    message: str
    a: Any = None
    b: Any = None
    count: int | None = None
    index: tuple[int, ...] | None = None
    largest: float | None = None
    mean: float | None = None
    appeared: int = 0
    vanished: int = 0
    flags: dict[str, int] = attrs.field(factory=dict, hash=False)
    files: tuple[str | None, str | None] | None = None

    def __str__(self) -> str:
        file = next((f"{file}: " for file in self.files or () if file), "")
        return printable(f"{file}{self.field}: {self.message}")


class Diff(tuple[Difference, ...]):
    """The differences between two products. It is empty, and so false, if there are none."""

    __slots__ = ()

    def __str__(self) -> str:
        return "\n".join(map(str, self)) or "no differences"


@attrs.frozen
class Allowance:
    """What does not count. A pattern is a field's name or a glob, and covers whatever lies below it."""

    steps: float
    tolerance: Mapping[str, float]
    ignore: tuple[str, ...]

    def ignores(self, field: str) -> bool:
        return any(covers(pattern, field) for pattern in self.ignore)

    def tolerance_of(self, field: str) -> float:
        fitting = (value for pattern, value in self.tolerance.items() if covers(pattern, field))
        return self.tolerance.get(field, max(fitting, default=0))


def covers(pattern: str, field: str) -> bool:
    return pattern == field or fnmatch.fnmatchcase(field, pattern) or field.startswith(f"{pattern}.")


def differences(a: Product, b: Product, allowance: Allowance) -> list[Difference]:
    first = _view(a)
    second = _view(b)
    layout = layout_of(first)
    other = layout_of(second)
    if layout is not other:
        return [_unequal("product", layout.id, other.id)]
    entries = (entry for entry in layout.entries if not (entry.derived or entry.item.creation))
    found = [
        *(_compare_entry(entry, first, second, allowance) for entry in entries),
        *(
            _compare_variable(layout, v, first, second, allowance)
            for v in layout.fields
            if not allowance.ignores(v.field)
        ),
        *_compare_extras(
            "extras", attrs.asdict(first.extras, recurse=False), attrs.asdict(second.extras, recurse=False)
        ),
    ]
    return [difference for difference in found if difference and not allowance.ignores(difference.field)]


def _view(product: Product) -> Product:
    checked_sizes(product, "compared")
    return view_with_defaults(product)


def _unequal(field: str, a: Any, b: Any) -> Difference:
    shown = ["missing" if value is None else quoted(value) for value in (a, b)]
    return Difference(field, " != ".join(shown), plain(a), plain(b))


def _only_in_one(field: str, first: Any) -> Difference:
    return Difference(field, f"only in the {'second' if first is None else 'first'}")


def _compare_entry(entry: Entry, first: Product, second: Product, allowance: Allowance) -> Difference | None:
    a = entry.value(first)
    b = entry.value(second)
    if a is None or b is None:
        both_empty = {a, b} <= {None, ""}  # missing text is stored as empty
        return None if both_empty else _unequal(entry.location, a, b)
    if not entry.codec.differ(a, b, allowance.steps):
        return None
    x = np.asarray(a)
    y = np.asarray(b)
    tolerance = allowance.tolerance_of(entry.location)
    if tolerance and x.dtype.kind in "iufM" and y.dtype.kind in "iufM":
        is_longitude = getattr(getattr(entry.codec, "codec", entry.codec), "longitude", False)
        if array_differences.within_tolerance(x, y, tolerance, circular=is_longitude).all():
            return None
    return _unequal(entry.location, a, b)


def _compare_variable(
    layout: Layout, variable: Variable, first: Product, second: Product, allowance: Allowance
) -> Difference | None:
    a = variable.value(first)
    b = variable.value(second)
    field = variable.field
    if a is None or b is None:
        return None if a is b else _only_in_one(field, a)
    if a.shape != b.shape:
        return Difference(field, f"shape {a.shape} != {b.shape}", a.shape, b.shape)
    circular = array_differences.is_circular(layout, variable)
    absent_a = missing(a)
    absent_b = missing(b)
    differ = array_differences.differing(
        variable, a, b, allowance.steps, allowance.tolerance_of(field), circular=circular
    )
    differ = np.asarray(differ & ~absent_a & ~absent_b)
    found = _first_difference(field, a, b, differ | (absent_a != absent_b))
    if not found or not a.ndim:
        return found
    return attrs.evolve(found, **array_differences.statistics(variable, a, b, differ, circular=circular))


def _first_difference(field: str, a: Array, b: Array, differ: Array) -> Difference | None:
    if not differ.any():
        return None
    count = int(differ.sum())
    index = first_index(differ)
    first = _unequal(field, a[index], b[index])
    message = f"{counted(count, 'value')} of {differ.size}; first at {list(index)}: {first.message}"
    return attrs.evolve(first, message=message, count=count, index=index) if index else first


def _compare_extras(field: str, a: Any, b: Any) -> Iterator[Difference | None]:
    if isinstance(a, Mapping) or isinstance(b, Mapping):
        for key in {**(a or {}), **(b or {})}:
            yield from _compare_extras(f"{field}.{key}", (a or {}).get(key), (b or {}).get(key))
    elif a is None or b is None:
        yield _only_in_one(field, a)
    elif isinstance(a, StoredVariable):
        yield from _compare_extras(field, a.data, b.data)
        yield from _compare_extras(field, a.attributes, b.attributes)
    else:
        x = np.asarray(a)
        y = np.asarray(b)
        is_comparable = x.shape == y.shape and (x.dtype.kind in "SU") == (y.dtype.kind in "SU")
        if is_comparable:
            both_nan = (x != x) & (y != y)
            yield _first_difference(field, x, y, np.asarray((x != y) & ~both_nan))
        else:
            yield _unequal(field, a, b)
