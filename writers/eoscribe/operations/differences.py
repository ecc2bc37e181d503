"""Where two products differ, field by field."""

import fnmatch
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import attrs
import numpy as np

from eoscribe.codecs.cf_attributes import FLAG_ATTRIBUTES
from eoscribe.codecs.header_values import Packed
from eoscribe.common.arrays import Array, first_index, missing
from eoscribe.common.messages import contrasted, counted, plain, printable, quoted
from eoscribe.common.units import same_unit
from eoscribe.contents.variables import StoredVariable
from eoscribe.operations import array_differences
from eoscribe.rewrite.origin import origin_of
from eoscribe.schema.header import Entry
from eoscribe.schema.product import Layout, Product, checked_sizes, layout_of
from eoscribe.schema.variables import Variable
from eoscribe.stored.plan import plans_of
from eoscribe.stored.view import view_with_defaults


@attrs.frozen
class Difference:
    """One field that differs. For an array, `count` values do, and `a` and `b` are those at `index`, the first.

    Of those, some `appeared` or `vanished`. The others differ by at most `largest`, and by `mean` on average, as the
    second minus the first. `flags` has each flag that changed, with the number of its words.
    Between directories, `files` are the two that differ, with None for the partner that one lacks.

    `bias` and `rms` are of the second minus the first over every value that both have, also those within tolerance.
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
    bias: float | None = None
    rms: float | None = None

    def __str__(self) -> str:
        file = next((f"{file}: " for file in self.files or () if file), "")
        return printable(f"{file}{self.field}: {self.message}")


class Diff(tuple[Difference, ...]):
    """The differences between two products. It is empty, and so false, if there are none."""

    __slots__ = ()

    def __str__(self) -> str:
        return "\n".join(map(str, self)) or "no differences"


class FieldResult(NamedTuple):
    """How one field compares, also if it does not differ. Both sides have `compared` of its values."""

    field: str
    difference: Difference | None
    units: str | None = None
    compared: int = 0
    bias: float | None = None
    rms: float | None = None

    @classmethod
    def of(cls, difference: Difference) -> "FieldResult":
        return cls(difference.field, difference)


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


def compare(a: Product, b: Product, allowance: Allowance) -> list[FieldResult]:
    """Return a result for each variable that either product has, and for whatever else differs."""
    first = _view(a)
    second = _view(b)
    layout = layout_of(first)
    other = layout_of(second)
    if layout is not other:
        return [FieldResult.of(_unequal("product", layout.id, other.id))]
    results = []
    for entry in layout.entries:
        if entry.derived or entry.item.creation:
            continue
        if difference := _compare_entry(entry, first, second, allowance):
            results.append(FieldResult.of(difference))
    for variable in layout.fields:
        if allowance.ignores(variable.field):
            continue
        if result := _compare_variable(variable, first, second, allowance):
            results.append(result)
    results += map(FieldResult.of, _compare_extras("extras", _extras_of(first), _extras_of(second)))
    return [result for result in results if not allowance.ignores(result.field)]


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
        codec = entry.codec.codec if isinstance(entry.codec, Packed) else entry.codec
        is_longitude = getattr(codec, "longitude", False)
        if array_differences.within_tolerance(x, y, tolerance, circular=is_longitude).all():
            return None
    return _unequal(entry.location, a, b)


def _compare_variable(variable: Variable, first: Product, second: Product, allowance: Allowance) -> FieldResult | None:
    a = variable.value(first)
    b = variable.value(second)
    field = variable.field
    if a is None or b is None:
        return None if a is b else FieldResult.of(_only_in_one(field, a))
    units = _units_of(variable, first)
    other_units = _units_of(variable, second)
    if not same_unit(units, other_units):
        message = f"units {quoted(units)} != {quoted(other_units)}; the values are not compared"
        return FieldResult.of(Difference(field, message, units, other_units))
    if a.shape != b.shape:
        return FieldResult.of(Difference(field, f"shape {a.shape} != {b.shape}", a.shape, b.shape))
    result = _compare_values(layout_of(first), variable, a, b, allowance)._replace(units=units)
    meanings = _compare_meanings(variable, first, second)
    if meanings and result.difference:
        message = f"{meanings.message}; {result.difference.message}"
        return result._replace(difference=attrs.evolve(result.difference, message=message))
    return result._replace(difference=meanings or result.difference)


def _compare_values(layout: Layout, variable: Variable, a: Array, b: Array, allowance: Allowance) -> FieldResult:
    field = variable.field
    circular = array_differences.is_circular(layout, variable)
    absent_a = missing(a)
    absent_b = missing(b)
    both = np.asarray(~absent_a & ~absent_b)
    tolerance = allowance.tolerance_of(field)
    differ = np.asarray(
        both & array_differences.differing(variable, a, b, allowance.steps, tolerance, circular=circular)
    )
    bias, rms = array_differences.bias_and_rms(variable, a, b, both, circular=circular) or (None, None)
    found = _first_difference(field, a, b, differ | (absent_a != absent_b))
    if found:
        figures = array_differences.statistics(variable, a, b, differ, circular=circular) if a.ndim else {}
        found = attrs.evolve(found, bias=bias, rms=rms, **figures)
    return FieldResult(field, found, compared=int(both.sum()), bias=bias, rms=rms)


def _units_of(variable: Variable, product: Product) -> str | None:
    """Return the units of a field's values, or of the difference of two times."""
    if variable.codec.is_time:
        return "s"
    return origin_of(product).other_units.get(variable.field, variable.codec.units)


def _compare_meanings(variable: Variable, first: Product, second: Product) -> Difference | None:
    """Return where the same numbers would stand for other flags or classes."""
    ours = _meanings_of(variable, first)
    theirs = _meanings_of(variable, second)
    our_labels = origin_of(first).storage.form(variable.name).labels
    their_labels = origin_of(second).storage.form(variable.name).labels
    if our_labels and their_labels:  # a product that no file gave has none
        ours["enum"] = repr(dict(sorted(our_labels.items())))
        theirs["enum"] = repr(dict(sorted(their_labels.items())))
    for key in sorted(ours.keys() | theirs.keys()):
        a = ours.get(key)
        b = theirs.get(key)
        if a != b:
            shown = ["missing" if value is None else text for value, text in zip((a, b), contrasted(a, b), strict=True)]
            return Difference(variable.field, f"{key} {' != '.join(shown)}", a, b)
    return None


def _meanings_of(variable: Variable, product: Product) -> dict[str, str]:
    """Return a variable's flag attributes as words: the file's own, or else the declared ones."""
    layout = layout_of(product)
    synonyms = layout.container.settings.synonyms
    attributes = {**plans_of(layout)[variable.name].own, **product.extras.variable_attributes.get(variable.name, {})}
    meanings = {}
    for key in FLAG_ATTRIBUTES & attributes.keys():
        words = " ".join(map(str, plain(np.ravel(attributes[key])))).split()
        meanings[key] = " ".join(synonyms.get(word, word) for word in words)
    return meanings


def _extras_of(product: Product) -> dict[str, Any]:
    """Return the extras, without the flag attributes that are compared with their fields."""
    fields = {variable.name for variable in layout_of(product).fields}
    others = {}
    for name, attributes in product.extras.variable_attributes.items():
        compared = FLAG_ATTRIBUTES if name in fields else ()
        others[name] = {key: value for key, value in attributes.items() if key not in compared}
    return attrs.asdict(product.extras, recurse=False) | {"variable_attributes": others}


def _first_difference(field: str, a: Array, b: Array, differ: Array) -> Difference | None:
    if not differ.any():
        return None
    count = int(differ.sum())
    index = first_index(differ)
    first = _unequal(field, a[index], b[index])
    message = f"{counted(count, 'value')} of {differ.size}; first at {list(index)}: {first.message}"
    return attrs.evolve(first, message=message, count=count, index=index) if index else first


def _compare_extras(field: str, a: Any, b: Any) -> Iterator[Difference]:
    if isinstance(a, Mapping) or isinstance(b, Mapping):
        first = a or {}
        second = b or {}
        for key in {**first, **second}:
            yield from _compare_extras(f"{field}.{key}", first.get(key), second.get(key))
    elif a is None or b is None:
        yield _only_in_one(field, a)
    elif isinstance(a, StoredVariable):
        yield from _compare_extras(field, a.data, b.data)
        yield from _compare_extras(field, a.attributes, b.attributes)
    elif difference := _compare_stored(field, a, b):
        yield difference


def _compare_stored(field: str, a: Any, b: Any) -> Difference | None:
    """Compare the numbers of an extra variable, or an attribute, exactly."""
    x = np.asarray(a)
    y = np.asarray(b)
    is_comparable = x.shape == y.shape and (x.dtype.kind in "SU") == (y.dtype.kind in "SU")
    if not is_comparable:
        return _unequal(field, a, b)
    both_nan = (x != x) & (y != y)
    return _first_difference(field, x, y, np.asarray((x != y) & ~both_nan))
