"""The base of every product, and the layout that its declaration amounts to."""

from collections import Counter
from collections.abc import Iterable, Mapping
from enum import IntFlag
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar, cast

import attrs
import numpy as np

from eoscribe.codecs.narrow import refuse_what_does_not_fit
from eoscribe.common.arrays import Array, as_array, broadcast
from eoscribe.common.errors import ProductError, UsageError
from eoscribe.common.findings import Finding, error
from eoscribe.contents.attribute_values import Stored
from eoscribe.contents.contents import Extras
from eoscribe.parallel.forking import cached_property
from eoscribe.schema.composed_times import ComposedTimes
from eoscribe.schema.container import Container
from eoscribe.schema.field_tables import as_html
from eoscribe.schema.file_name_patterns import FileName
from eoscribe.schema.header import Entry, Header, Role, belongs_to_a_product, copy_header
from eoscribe.schema.identity import Identity
from eoscribe.schema.labelled_arrays import apply_array_metadata
from eoscribe.schema.left_out import follow_edits, last_values
from eoscribe.schema.plausible import Plausible
from eoscribe.schema.quicklook import Panel
from eoscribe.schema.rules import Rule
from eoscribe.schema.shapes import Shape, is_one_for_all, is_one_time_per_row, sizes_and_errors
from eoscribe.schema.state import Remembered, State
from eoscribe.schema.typical import Typical
from eoscribe.schema.unknown_keywords import explain_unknown_keywords
from eoscribe.schema.variables import MISSING, Dimension, Variable


@attrs.frozen(eq=False, kw_only=True, slots=False)
class Layout:
    """Everything that generic code knows of a product."""

    id: str
    cls: "type[Product]"
    title: str
    container: Container
    filename: FileName
    variants: tuple[str, ...]
    position: tuple[str, str] | None
    header: type[Header]
    entries: tuple[Entry, ...]
    dimensions: tuple[Dimension, ...]
    variables: tuple[Variable, ...]
    rules: tuple[Rule, ...]
    identity: tuple[Identity, ...] = ()
    plausible: Plausible | None = None
    composed_times: Mapping[str, ComposedTimes] = attrs.Factory(dict)

    @cached_property
    def fields(self) -> list[Variable]:
        """The variables that users give."""
        return [variable for variable in self.variables if variable.given]

    @cached_property
    def by_field(self) -> dict[str, Variable]:
        return {variable.field: variable for variable in self.variables}

    def build(self, header: Header, origin: Remembered | None = None, /, **fields: Any) -> "Product":
        fields |= {"header": header, "_state": State(origin)}
        return self.cls(**fields)

    def own_attributes(self, variable: Variable) -> dict[str, Stored]:
        """Return the attributes that a variable has in the product's files, apart from what its values add."""
        return self.container.settings.attributes(variable, np.zeros(1, variable.codec.dtype))

    @cached_property
    def header_fields(self) -> list[Entry]:
        """The header values that users give."""
        return [entry for entry in self.entries if not entry.derived]

    @cached_property
    def global_entries(self) -> list[Entry]:
        """The header values that a file stores as items of their own, and not on a variable."""
        return [entry for entry in self.entries if entry.item.role is not Role.IMPLIED and not entry.item.on]

    @cached_property
    def tracks(self) -> dict[str, str]:
        """The dimensions that run along the track, each with the field that holds its time."""
        return {dimension.name: dimension.time for dimension in self.dimensions if dimension.time}

    def dimensions_of(self, field: str) -> tuple[Dimension, ...] | None:
        """Return the dimensions of a variable or of composed times. A plain property does not state its own."""
        if field in self.composed_times:
            return self.composed_times[field].dimensions(self.by_field)
        return self.by_field[field].dimensions if field in self.by_field else None

    @cached_property
    def short_names(self) -> dict[str, str]:
        """By field, each variable's name without its groups, or else the field's where several have that name."""
        names = {variable.field: variable.name.rpartition("/")[2] for variable in self.variables}
        counts = Counter([*names.values(), *(field for field, name in names.items() if field != name)])
        return {field: name if counts[name] == 1 else field for field, name in names.items()}


class _HasAnyHeader:
    __slots__ = ()

    if TYPE_CHECKING:
        header: Any  # each product narrows it, which pyright would refuse for a field of the base


@explain_unknown_keywords
@attrs.define(kw_only=True, eq=False, repr=False, getstate_setstate=False)
class Product(_HasAnyHeader):
    """The base of every product. It has a `header`, and `extras` holds whatever a file had beyond its specification."""

    __layout__: ClassVar[Layout]
    # Beside the layout, since neither changes what is written, and so neither may change a step's fingerprint.
    __typical__: ClassVar[Mapping[str, Typical]]
    __from_sample__: ClassVar[bool]

    if not TYPE_CHECKING:
        header: Header = attrs.field(factory=Header)
    extras: Extras = attrs.field(factory=Extras)
    _state: State = attrs.field(factory=State, alias="_state")  # a field, so that `attrs.evolve` hands it on

    def __attrs_post_init__(self) -> None:
        layout = layout_of(self)
        handed_on = self._state
        object.__setattr__(self, "_state", State(handed_on.origin))
        findings = self._convert(layout)
        sizes, wrong_shapes = check_shapes(self, per_row=True)
        if findings or wrong_shapes:
            raise ProductError(type(self).__name__, "built", findings + wrong_shapes)
        object.__setattr__(self, "header", header_for(self, self.header))
        self._complete(layout, sizes)
        for field, left_out in handed_on.left_out.items():
            if field not in self._state.left_out and left_out.values is getattr(self, field):
                self._state.left_out[field] = left_out

    if not TYPE_CHECKING:  # or a type checker would accept any attribute name

        def __getattr__(self, name):
            """A stored view leaves its fields unset until they are read."""
            if name in getattr(type(self), "__lines__", ()) and self._state.view:
                return self._state.view.value(name)
            return object.__getattribute__(self, name)

    def __getstate__(self) -> dict[str, Any]:
        fields = {field.name: getattr(self, field.name) for field in attrs.fields(type(self))}
        return fields | {"_state": self._state.copied()}

    def __setstate__(self, fields: dict[str, Any]) -> None:
        for name, value in fields.items():
            object.__setattr__(self, name, value)
        object.__setattr__(self, "header", header_for(self, self.header))

    def __repr__(self) -> str:
        sizes = ", ".join(f"{name}={size}" for name, size in dimension_sizes(self).items())
        return f"<{type(self).__name__} {sizes}>"

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(repr(self))  # or hypothesis prints every array of an attrs class

    def _repr_html_(self) -> str:
        return as_html(layout_of(self).fields, repr(self))

    def quicklook(self) -> tuple[Panel, ...]:
        """Return what `eoscribe plot` draws. If that is nothing, it chooses a map or some lines itself."""
        return ()

    def _convert(self, layout: Layout) -> list[Finding]:
        findings = []
        if not isinstance(self.header, layout.header):
            message = f"must be a {layout.header.__name__}, not {type(self.header).__name__}."
            findings.append(error("unstorable", "header", message))
        for variable in layout.fields:
            given = getattr(self, variable.field)
            try:
                if given is None and not variable.optional and not variable.required:
                    given = MISSING
                held = given if given is MISSING else convert_field(layout, variable, given)
                if held is not MISSING and self._state.origin is None:  # a file may hold more than is declared
                    refuse_what_does_not_fit(variable.codec, held)
            except ValueError as reason:
                held = None
                findings.append(error("unstorable", variable.field, f"{reason}."))
            object.__setattr__(self, variable.field, held)
        return findings

    def _complete(self, layout: Layout, sizes: dict[str, int]) -> None:
        """Give every field its full shape, and those that were left out their defaults."""
        defaults = []
        for variable in layout.fields:
            values = getattr(self, variable.field)
            if values is MISSING:
                values = variable.codec.blank(variable.shape(sizes))
                if variable.otherwise:
                    defaults.append((variable, variable.otherwise))
            elif values is not None and is_one_for_all(variable, values.shape):
                values = broadcast(values, variable.shape(sizes)).copy()
            elif values is not None and is_one_time_per_row(variable, values.shape):
                column = values.reshape(-1, *[1] * (len(variable.dimensions) - 1))
                values = np.broadcast_to(column, variable.shape(sizes)).copy()
            else:
                continue
            object.__setattr__(self, variable.field, values)
        for variable, otherwise in defaults:
            default = otherwise(self)
            setattr(self, variable.field, broadcast(as_array(default), variable.shape(sizes)).copy())
            follow_edits(self, variable, default)


P = TypeVar("P", bound=Product)


def header_for(product: Product, given: Header) -> Header:
    """Return the header that a product takes. One that belongs to another gives only the values of its fields."""
    if not belongs_to_a_product(given):
        return given
    header = copy_header(given)
    for entry in layout_of(product).header_fields:
        if entry.is_from_another_file(header, product._state.origin):
            entry.assign(header, None)
    return header


def with_header(product: P, header: Header, /, **fields: Any) -> P:
    """Return a copy of a product with another header, and perhaps other fields."""
    fields["header"] = header
    return attrs.evolve(product, **fields)


def as_product_list(products: Product | Iterable[Product]) -> list[Product]:
    """Return one product, or any iterable of them, as a list. Raise UsageError for anything else."""
    is_many = isinstance(products, Iterable) and not isinstance(products, str)
    listed = list(cast(Iterable[Product], products)) if is_many else [cast(Product, products)]
    for product in listed:
        layout_of(type(product))
    return listed


def convert_field(layout: Layout, variable: Variable, given: Any) -> Array | None:
    """Return what a user gave for a field as the model holds it, or raise ValueError with the reason."""
    if given is None:
        if not variable.optional:
            raise ValueError("cannot be None")
        return None
    values = apply_array_metadata(variable, given, partial(layout.own_attributes, variable))
    flags = getattr(variable.codec, "enum", None)
    if flags and issubclass(flags, IntFlag):
        values = as_array(values)
        if values.dtype == bool and values.any():
            example = f"{flags.__name__}.{next(iter(flags)).name}"
            raise ValueError(f"holds flag words, not booleans. Name the flag: {example}.where(...)")
    return variable.codec.convert(values)


def layout_of(product: object) -> Layout:
    """Return the layout of a product or of its class."""
    layout = getattr(product, "__layout__", None)
    if not isinstance(layout, Layout):
        cls = product if isinstance(product, type) else type(product)
        advice = ". eoscribe.read opens a file" if issubclass(cls, str | Path) else ""
        raise UsageError(f"expected a product such as eoscribe.products.CfosatNrt, not {cls.__name__}{advice}")
    return layout


def checked_product(product: Product) -> Product:
    """Return a product, or raise UsageError if it is the class of one."""
    if isinstance(product, type):
        raise UsageError(f"expected a product, not the class {product.__name__} itself")
    return product


def missing_header_fields(product: Product) -> list[Entry]:
    """Return the required header fields that have no value. Derived values and rules need them all."""
    return [entry for entry in layout_of(product).header_fields if entry.item.required and entry.value(product) is None]


def field_shapes(product: Product) -> Mapping[str, Shape]:
    """Return the shape of each field that has values. A stored view gives them without unpacking anything."""
    if product._state.view:
        return product._state.view.shapes()
    shapes = {}
    for variable in layout_of(product).fields:
        values = last_values(product, variable.field) if variable.otherwise else getattr(product, variable.field)
        if isinstance(values, np.ndarray):
            shapes[variable.field] = values.shape
    return shapes


def check_shapes(product: Product, *, per_row: bool = False) -> tuple[dict[str, int], list[Finding]]:
    """Return the size of each dimension that some array has, and an error for each array that does not fit."""
    layout = layout_of(checked_product(product))
    shapes = {layout.by_field[field]: shape for field, shape in field_shapes(product).items()}
    sizes, errors = sizes_and_errors(shapes, per_row=per_row)
    return {d.name: sizes[d.name] for d in layout.dimensions if d.name in sizes}, errors


def dimension_sizes(product: Product) -> dict[str, int]:
    """Return the size of each dimension that some array has."""
    return check_shapes(product)[0]


def checked_sizes(product: Product, action: str) -> dict[str, int]:
    """Return the size of each dimension. If an array does not fit, raise that the product "cannot be `action`"."""
    sizes, wrong_shapes = check_shapes(product)
    if wrong_shapes:
        raise ProductError(type(product).__name__, action, wrong_shapes)
    return sizes
