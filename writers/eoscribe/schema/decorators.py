"""The decorators that turn a class body into a header or a product."""

import inspect
import re
import sys
from collections.abc import Callable, Mapping
from typing import Any, TypeVar, dataclass_transform

import attrs

from eoscribe.codecs.header_values import HeaderCodec
from eoscribe.codecs.narrow import NarrowWhole, refuse_what_does_not_fit
from eoscribe.common.arrays import Array, broadcast
from eoscribe.common.errors import ProductError
from eoscribe.common.findings import error
from eoscribe.schema import registry
from eoscribe.schema.composed_times import ComposedTimes
from eoscribe.schema.container import Container
from eoscribe.schema.declaration_checks import declaration_errors, header_declaration_errors
from eoscribe.schema.field_tables import as_text
from eoscribe.schema.file_name_patterns import FileName
from eoscribe.schema.header import Header, Item, entries_of, given_items
from eoscribe.schema.header_items import created, group, implied, item
from eoscribe.schema.identity import Identity
from eoscribe.schema.left_out import FollowingField
from eoscribe.schema.plausible import Plausible
from eoscribe.schema.product import Layout, Product, convert_field, dimension_sizes, header_for, layout_of
from eoscribe.schema.rules import Rule
from eoscribe.schema.shapes import is_one_for_all
from eoscribe.schema.typical import Typical
from eoscribe.schema.unknown_keywords import explain_unknown_keywords
from eoscribe.schema.variables import SPEC, Variable, variable

C = TypeVar("C", bound=Header | Product)
P = TypeVar("P", bound=Product)

_DOCSTRING_MARK = "Written by `eoscribe declare`"  # in a module of release 0.2.0, which has no `from_sample`
PRODUCT_ID = re.compile(r"[a-z0-9]+([-._][a-z0-9]+)*")


def _on_setattr(instance: Any, attribute: "attrs.Attribute[Any]", given: Any) -> Any:
    """Convert and check a value that is assigned to a field."""
    spec = attribute.metadata.get(SPEC)
    try:
        if isinstance(spec, Variable):
            return _assigned_values(instance, attribute.name, given)
        if isinstance(spec, Item):
            value = spec.convert(given)
            object.__setattr__(instance, "_state", instance._state.after_assigning(attribute.name))
            return value
        if attribute.name == "header" and isinstance(instance, Product):
            if isinstance(attribute.type, type) and not isinstance(given, attribute.type):
                raise ValueError(f"must be a {attribute.type.__name__}")
            return given if given is instance.header else header_for(instance, given)
        return given
    except ValueError as reason:
        problem = error("unstorable", attribute.name, f"{reason}.")
        raise ProductError(type(instance).__name__, "changed", [problem]) from None


def _assigned_values(product: Product, field: str, given: Any) -> Array | None:
    layout = layout_of(product)
    variable = layout.by_field[field]
    values = convert_field(layout, variable, given)
    if isinstance(variable.codec, NarrowWhole):
        before = getattr(product, field)
        if before is None or before.dtype == variable.codec.dtype:  # or else its file held more than is declared
            refuse_what_does_not_fit(variable.codec, values)
    if values is not None and is_one_for_all(variable, values.shape):
        values = broadcast(values, variable.shape(dimension_sizes(product))).copy()
    state = product._state
    if field in state.left_out and values is not state.left_out[field].values:  # `+=` assigns the same array
        del state.left_out[field]
    if state.origin:
        state.origin = state.origin.after_assigning(field)
    return values


@dataclass_transform(kw_only_default=True, field_specifiers=(item, created, implied, group, variable))
def declared(cls: type[C]) -> type[C]:
    """Declare the class `cls` as a header, a group in one, or the variables and rules that several products share.

    A subclass adds its lines after those of its base; a line with the same name keeps its place.
    A line may be a tuple of rules.
    """
    # attrs keeps no order between fields and other lines, so the class body is read first.
    lines: dict[str, Any] = {}
    for base in reversed(cls.__mro__[1:]):
        lines |= vars(base).get("__lines__", {})
    for name, line in vars(cls).items():
        spec = getattr(line, "metadata", {}).get(SPEC, line)
        if isinstance(spec, Item | Variable):
            lines[name] = attrs.evolve(spec, field=name)
        elif isinstance(spec, Rule | ComposedTimes):
            lines[name] = spec
        elif isinstance(spec, tuple) and spec and all(isinstance(part, Rule) for part in spec):
            lines |= {f"{name}[{index}]": part for index, part in enumerate(spec)}
    is_header = issubclass(cls, Header)
    # A constant or a derived item takes the place of a base's field, which attrs would hand down.
    derived = {name for name, line in vars(cls).items() if isinstance(line, Item)} - inspect.get_annotations(cls).keys()
    built: Any = attrs.define(
        cls,
        kw_only=True,
        eq=is_header,
        repr=is_header,
        on_setattr=_on_setattr,
        getstate_setstate=False,
        field_transformer=lambda _, fields: [field for field in fields if field.name not in derived],
    )
    built.__lines__ = lines
    for name, line in list(vars(built).items()):
        if isinstance(line, Variable | Item):
            setattr(built, name, lines[name])  # the copy that knows its field
        elif isinstance(lines.get(name), Variable) and lines[name].otherwise:
            setattr(built, name, FollowingField(line, lines[name]))
    if is_header:
        built.__items__ = tuple(
            attrs.evolve(spec, name=spec.name or name) if isinstance(spec.codec, HeaderCodec) else spec
            for name, spec in lines.items()
        )
        built.__groups__ = tuple(spec for spec in given_items(built) if not isinstance(spec.codec, HeaderCodec))
        if errors := list(header_declaration_errors(built)):
            raise TypeError(f"{cls.__name__}: {'; '.join(errors)}")
    result: type[C] = explain_unknown_keywords(built)
    return result


@dataclass_transform(kw_only_default=True, eq_default=False, field_specifiers=(variable,))
def product(
    *,
    id: str,
    container: Container,
    filename: FileName,
    position: tuple[str, str] | None = None,
    variants: tuple[str, ...] = (),
    stored_name: Callable[[str], str] = str,
    identity: Mapping[Any, Any] | None = None,
    plausible: Plausible | None = None,
    typical: Mapping[str, Typical] | None = None,
    from_sample: bool | None = None,
) -> Callable[[type[P]], type[P]]:
    """Declare and register a product. The first line of the class's docstring is its title.

    Args:
        id: Lower-case words and hyphens, by which the commands know it.
        container: A `NetCDF` or an `HDF5`.
        filename: Its naming convention.
        position: Names the latitude and longitude fields.
        variants: The names of its kinds, which a synthetic generator is asked for.
        stored_name: Gives a field's name in the file, where the variable does not state one.
        identity: The items by which a file says what it is, each with the word or the number that it must have, or
            a tuple of several: `{"platform": "CFOSAT"}`. A file that says something else is not this product. Text
            may have more words, and case, spaces and hyphens do not matter. Of a tuple of names, the first in the
            file counts.
        plausible: The facts from which `validate` tells physical nonsense. Without it, none is looked for.
        typical: What each field usually holds, for `synthesize` alone.
        from_sample: The file name and the global attributes were guessed from a sample, so `validate` only warns of
            a file that departs from them. Left out, it is true only in a module that release 0.2.0 generated.
    """
    if not PRODUCT_ID.fullmatch(id):
        raise TypeError(f"a product id is lower-case words and hyphens, not {id!r}")
    if not isinstance(container, Container) or not isinstance(filename, FileName):
        raise TypeError(
            'a product needs a container such as NetCDF("NETCDF4"), and a filename such as FileName("a.nc")'
        )

    if from_sample is None:
        caller = sys._getframe(1).f_globals  # a module that `runpy` or `exec` runs has no other trace
        from_sample = _DOCSTRING_MARK in (caller.get("__doc__") or "")

    def declare(body: type[P]) -> type[P]:
        cls = declared(body)
        lines = vars(cls)["__lines__"]
        variables = tuple(
            attrs.evolve(spec, name="/".join(filter(None, (spec.group, spec.name or stored_name(spec.field)))))
            for spec in lines.values()
            if isinstance(spec, Variable)
        )
        header = attrs.fields(attrs.resolve_types(cls)).header.type or Header
        layout = Layout(
            id=id,
            cls=cls,
            title=(inspect.getdoc(cls) or id).splitlines()[0].rstrip("."),
            container=container,
            filename=filename,
            variants=variants,
            position=position,
            header=header,
            entries=tuple(entries_of(header)),
            dimensions=tuple(dict.fromkeys(d for spec in variables for d in spec.dimensions)),
            variables=variables,
            rules=tuple(spec for spec in lines.values() if isinstance(spec, Rule)),
            identity=tuple(Identity.of(names, accepted) for names, accepted in (identity or {}).items()),
            plausible=plausible,
            composed_times={name: line for name, line in lines.items() if isinstance(line, ComposedTimes)},
        )
        cls.__layout__ = header._completed(layout)
        if errors := list(declaration_errors(cls.__layout__)):
            raise TypeError(f"{cls.__name__}: {'; '.join(errors)}")
        if unknown := set(plausible.fields() if plausible else ()) - cls.__layout__.by_field.keys():
            raise TypeError(f"{cls.__name__}: plausible names {', '.join(sorted(unknown))}, which it has no field for")
        cls.__typical__ = dict(typical or {})
        cls.__from_sample__ = from_sample
        container.check_declaration(cls.__layout__)
        cls.__doc__ = f"{inspect.getdoc(cls) or id}\n\n{as_text(cls.__layout__.fields)}"
        registry.register(cls.__layout__)
        return cls

    return declare
