"""Our objects and declared classes in the shape that release 0.2.0 gave them, since its fingerprints rest on that.

What is made here is only ever hashed.
"""

import copyreg
import io
import pickle
from collections.abc import Mapping
from types import FunctionType
from typing import Any

import attrs

from eoscribe.common.findings import Finding
from eoscribe.contents.forms import Form, Storage
from eoscribe.operations.differences import Difference
from eoscribe.reprocessing.steps import step_name
from eoscribe.rewrite.origin import Origin, origin_of
from eoscribe.schema.header import Header
from eoscribe.schema.product import Product
from eoscribe.schema.state import HeaderState, LeftOut, State

_ATTRS_SETATTR = "_ClassBuilder.add_setattr.<locals>.__setattr__"
_FIELDS_ADDED_SINCE = {
    Origin: {"packings", "undecoded", "rounded", "granule", "summaries"},
    Storage: {"enum_types", "links", "fine_times", "is_whole"},
    Form: {"is_table", "columns", "offsets", "type_path"},
    Finding: {"_outcome"},
    Difference: {"bias", "rms"},
}


class DefaultText(str):
    """That release's mark on a header text that equals its default. The class's name is in the pickle."""

    __slots__ = ()


@attrs.define(kw_only=True)
class _ProductOf020:
    """The fields that a product had in place of `_state`."""

    _origin: Origin = attrs.field(factory=Origin, alias="_origin")
    _left_out: Mapping[str, LeftOut] = attrs.field(factory=dict, alias="_left_out")


def members_of_0_2_0(cls: type) -> dict[str, Any]:
    """Return the members of a class. In that release, attrs gave each declared class its own methods for pickling."""
    lacks_them = issubclass(cls, Product | Header) and "__getstate__" not in vars(cls)
    members = {}
    for name, member in vars(cls).items():
        members[name] = member
        if name == "__attrs_attrs__" and lacks_them:
            donor = vars(attrs.make_class("Donor", [], slots=True))
            members["__getstate__"] = donor["__getstate__"]
            members["__setstate__"] = donor["__setstate__"]
    return members


def closure_of_0_2_0(function: FunctionType) -> list[Any]:
    """Return the values in a function's closure. The `__setattr__` of a declared class has a table of its fields."""
    values = [cell.cell_contents for cell in function.__closure__ or ()]
    if function.__code__.co_qualname != _ATTRS_SETATTR:
        return values
    return [_with_old_fields(value) if isinstance(value, dict) else value for value in values]


def _with_old_fields(table: dict[str, Any]) -> dict[str, Any]:
    old_table = {}
    for name, entry in table.items():
        field, hook = entry
        if name != "_state" or field.type not in (State, HeaderState):
            old_table[name] = entry
        elif field.type is State:  # a header had nothing in its place
            for old in attrs.fields(_ProductOf020):
                old_table[old.name] = old.evolve(inherited=True), hook
    return old_table


def pickle_of_0_2_0(thing: Any) -> bytes:
    buffer = io.BytesIO()
    _Pickler(buffer, 4).dump(thing)
    return buffer.getvalue()


class _Pickler(pickle.Pickler):
    def persistent_id(self, thing: Any) -> str | None:
        """Name our classes and functions without their private modules."""
        is_ours = isinstance(thing, FunctionType | type) and str(thing.__module__).startswith("eoscribe.")
        return step_name(thing) if is_ours else None

    def reducer_override(self, thing: Any) -> Any:
        if isinstance(thing, Product):
            fields = _fields_of_product(thing)
        elif isinstance(thing, Header):
            fields = _fields_of_header(thing)
        elif isinstance(thing, Origin):
            fields = _fields_of_origin(thing)
        elif type(thing) in _FIELDS_ADDED_SINCE:
            fields = _fields(thing)
        else:
            return NotImplemented
        return copyreg.__newobj__, (type(thing),), fields  # type: ignore[attr-defined]


def _fields(thing: Any) -> dict[str, Any]:
    added = _FIELDS_ADDED_SINCE.get(type(thing), ())
    return {field.name: getattr(thing, field.name) for field in attrs.fields(type(thing)) if field.name not in added}


def _fields_of_origin(origin: Origin) -> dict[str, Any]:
    fields = _fields(origin)
    fields["created"] = origin.created[0] if origin.created else None
    return fields


def _fields_of_product(product: Product) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for name, value in _fields(product).items():
        if name == "_state":
            fields["_origin"] = origin_of(product)
            fields["_left_out"] = product._state.left_out
        else:
            fields[name] = value
    return fields


def _fields_of_header(header: Header) -> dict[str, Any]:
    fields = _fields(header)
    for name, value in fields.pop("_state").worked_out.items():
        if isinstance(value, str):
            fields[name] = DefaultText(value)
    return fields
