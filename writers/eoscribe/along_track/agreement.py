"""What pieces must have alike, or their joined numbers would mean two things."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

import attrs

from eoscribe.along_track.pieces import Piece
from eoscribe.along_track.shared_parts import extra_attributes, must_agree
from eoscribe.codecs.cf_attributes import is_unapplied_meaning
from eoscribe.codecs.time_units import has_origin
from eoscribe.common.findings import Finding, error
from eoscribe.common.messages import plain, quoted
from eoscribe.contents.variables import StoredVariable
from eoscribe.rewrite.origin import origin_of
from eoscribe.schema.composed_times import OffsetTimes
from eoscribe.schema.product import Product, layout_of
from eoscribe.stored.name_matching import declared_name
from eoscribe.stored.plan import plans_of

_UNSTATED = "as declared"


@attrs.frozen(eq=False)
class Agreement:
    """Values by their location. A piece may leave one of the `values` or the `sizes` open, but none of the others."""

    values: Mapping[str, Any]
    sizes: Mapping[str, int]
    meanings: Mapping[str, str]  # attributes that say what the numbers mean
    extra_variables: Mapping[str, Any]

    @classmethod
    def of(cls, piece: Piece, as_given: Product) -> "Agreement":
        """`as_given` is the piece before it got the packings of the others."""
        extras = piece.product.extras.variables
        declared = {dimension.name for dimension in layout_of(piece.product).dimensions}
        return cls(
            {location: value for location, value in _values(piece.product) if value is not None},
            {name: size for name, size in piece.sizes.items() if name in declared and name not in piece.joined},
            dict(own_meanings(as_given)),
            {name: _storage_of(extra, piece.joined) for name, extra in extras.items()},
        )

    def joined_with(self, other: "Agreement") -> "Agreement":
        return attrs.evolve(self, values={**other.values, **self.values}, sizes={**other.sizes, **self.sizes})

    def errors(self, other: "Agreement") -> Iterator[Finding]:
        for location, value in self.values.items():
            yield from _compared("attribute-value", location, value, other.values.get(location, value))
        for name, size in self.sizes.items():
            yield from _compared("shape", name, size, other.sizes.get(name, size))
        for location in {**self.meanings, **other.meanings}:
            first = self.meanings.get(location, _UNSTATED)
            second = other.meanings.get(location, _UNSTATED)
            yield from _compared("attribute-value", location, first, second)
        for name in {**self.extra_variables, **other.extra_variables}:
            if self.extra_variables.get(name) != other.extra_variables.get(name):
                yield error("variable-unknown", f"extras.variables[{quoted(name)}]", "is not alike in every product.")


def _compared(code: str, location: str, first: Any, second: Any) -> Iterator[Finding]:
    if first != second:
        shown = [quoted(getattr(value, "name", value)) for value in (first, second)]
        yield error(code, location, f"is {shown[0]} in one product and {shown[1]} in another.")


def _values(piece: Product) -> Iterator[tuple[str, Any]]:
    layout = layout_of(piece)
    for entry in filter(must_agree, layout.header_fields):
        yield entry.location, entry.value(piece)
    for times in layout.composed_times.values():
        if isinstance(times, OffsetTimes):  # offsets mean nothing beside another reference
            yield times.reference, plain(getattr(piece, times.reference).reshape(()))
    for (variable, attribute), form in origin_of(piece).storage.forms.items():
        if form.labels and not attribute:
            table = sorted((number, label) for label, number in form.labels.items())
            text = ", ".join(f"{label}={number}" for number, label in table)
            yield f"the enum type of {declared_name(layout, variable)}", text


def own_meanings(piece: Product) -> Iterator[tuple[str, str]]:
    """Yield the attributes by which a granule's values mean something else than the declaration says, as text.

    A built-in product's flags are its specification's, whatever a file calls them.
    """
    layout = layout_of(piece)
    if not layout.container.settings.keeps_storage:
        return
    for location, value in extra_attributes(piece.extras).items():
        if is_unapplied_meaning(location.rpartition(":")[2]):
            yield location, str(value)
    for name, packing in origin_of(piece).packings.items():
        codec = plans_of(layout)[name].variable.codec
        for key, stated in packing.attributes.items():
            if stated is None and is_unapplied_meaning(key):
                yield f"{name}:{key}", "absent"
            elif key == "units" and not codec.is_time and (codec.units is None or has_origin(str(stated))):
                yield f"{name}:{key}", str(stated)


def _storage_of(extra: StoredVariable, joined: Collection[str]) -> tuple[Any, ...]:
    sizes = [None if name in joined else size for name, size in zip(extra.dimensions, extra.shape, strict=False)]
    kind = "text" if extra.dtype.kind == "U" else extra.dtype
    names = ("scale_factor", "add_offset", "_FillValue", "missing_value", "_Unsigned", "units", "calendar")
    return extra.dimensions, sizes, kind, [str(extra.attributes.get(name)) for name in names]
