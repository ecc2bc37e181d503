"""Objects as release 0.2.0 pickled them, since its fingerprints hold those bytes. They are hashed, and never loaded."""

import copyreg
import io
import pickle
from types import FunctionType
from typing import Any

import attrs

from eoscribe.contents.forms import Form, Storage
from eoscribe.reprocessing.steps import step_name
from eoscribe.rewrite.origin import Origin, origin_of
from eoscribe.schema.header import Header
from eoscribe.schema.product import Product

_FIELDS_ADDED_SINCE = {
    Origin: {"packings", "undecoded", "rounded"},
    Storage: {"enum_types", "links", "fine_times", "is_whole"},
    Form: {"is_table", "columns", "offsets", "type_path"},
}


class DefaultText(str):
    """That release's mark on a header text that equals its default. The class's name is in the pickle."""

    __slots__ = ()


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
        elif type(thing) in _FIELDS_ADDED_SINCE:
            added = _FIELDS_ADDED_SINCE[type(thing)]
            fields = {name: value for name, value in _fields(thing).items() if name not in added}
        else:
            return NotImplemented
        if isinstance(thing, Origin):
            fields["created"] = thing.created[0] if thing.created else None
        return copyreg.__newobj__, (type(thing),), fields  # type: ignore[attr-defined]


def _fields(thing: Any) -> dict[str, Any]:
    return {field.name: getattr(thing, field.name) for field in attrs.fields(type(thing))}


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
