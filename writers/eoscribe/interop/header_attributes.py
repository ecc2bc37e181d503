"""A header from the attributes of another program's file or dataset."""

import contextlib
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from eoscribe.contents.attribute_values import Stored
from eoscribe.contents.contents import Contents, Extras
from eoscribe.contents.variables import StoredVariable
from eoscribe.schema.header import ParsedFile, Role
from eoscribe.schema.product import Layout
from eoscribe.stored.decode import header_values
from eoscribe.stored.name_matching import with_declared_names


class AttributeValues(NamedTuple):
    """The header's `values` by key, and the location of each attribute that was `used`, such as ":title"."""

    values: dict[str, Any]
    used: set[str]


def header_values_in(
    layout: Layout, attributes: Mapping[str, Any], variables: Mapping[str, StoredVariable]
) -> AttributeValues:
    """Take each field from the attribute that has its key, or from the one that the product's own file has for it."""
    values = {entry.key: attributes[entry.key] for entry in layout.header_fields if entry.key in attributes}
    used = {f":{key}" for key in values}
    labels = {name: StoredVariable((), np.zeros(0), variable.attributes) for name, variable in variables.items()}
    contents = with_declared_names(Contents({}, labels, as_stored(attributes)), layout)
    arrays = {field: variables[name].data for field, name in layout.short_names.items() if name in variables}
    with contextlib.suppress(KeyError):  # an implied field may rest on a variable that is missing, and reported as such
        undecoded = Extras()
        for entry, value in header_values(layout, ParsedFile(contents, {}, arrays), undecoded).items():
            is_given_by_key = entry.item.role is Role.IMPLIED and entry.key in values
            if is_given_by_key or entry.name in undecoded.attributes:
                continue
            values[entry.key] = "" if value is None else value
            locations = [f"{owner}:{entry.name}" for owner in entry.item.on or [""]]
            used.update(contents.file_names.get(location, location) for location in locations)
    return AttributeValues(values, used)


def as_stored(attributes: Mapping[Any, Any]) -> dict[str, Stored]:
    """Return attributes as a file has them. Those that no file could hold are left out."""
    stored: dict[str, Stored] = {}
    for key, value in attributes.items():
        with contextlib.suppress(ValueError):
            stored[str(key)] = value if isinstance(value, str) else np.asarray(value)
    return stored
