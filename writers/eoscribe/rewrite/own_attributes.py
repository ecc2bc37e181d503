"""A granule of a product made by `declare` keeps its own global attributes, and gains none of the sample's."""

import contextlib
import json
from collections.abc import Mapping

from eoscribe.common.errors import UnderivableError
from eoscribe.contents.attribute_values import Stored, is_identical
from eoscribe.contents.contents import Contents
from eoscribe.rewrite.derived_header import stored_form
from eoscribe.rewrite.origin import HeaderChange, origin_of
from eoscribe.schema.header import Entry, Role
from eoscribe.schema.product import Product, layout_of
from eoscribe.stored.decode import stored_item

# Among an origin's header changes, `old` lists the items that the source lacks. No attribute can have this key.
_KEY = "/absent items"


def remember_absent_items(product: Product, contents: Contents) -> dict[str, HeaderChange]:
    """Empty the header fields that a product's source lacks, and return what its origin has to hold."""
    stored = (entry for entry in layout_of(product).entries if entry.item.role is not Role.IMPLIED)
    absent = [entry for entry in stored if stored_item(entry, contents) is None and not entry.item.on]
    for entry in absent:
        if not entry.derived and not entry.item.value:
            entry.assign(product.header, None)  # its default is the sample's
    return {_KEY: HeaderChange("header", json.dumps([entry.name for entry in absent]), None)}


def keep_as_in_source(entry: Entry, view: Product, sizes: Mapping[str, int], contents: Contents) -> bool:
    """Give the contents an item as the source has it or lacks it, unless it was edited. Return whether that is done."""
    origin = origin_of(view)
    absent = origin.header_changes.get(_KEY)
    if absent is None or entry.item.on or entry.name in origin.undecoded:
        return False
    if entry.name in json.loads(str(absent.old)):
        return entry.derived or entry.item.creation or entry.given_in(view.header) in (None, "")
    change = origin.header_changes.get(entry.name)
    if change is None:
        return False
    if entry.item.fixed is None:
        has_other_rows = entry.derived and sizes != origin.sizes
        if has_other_rows or not _is_same(_stored_form_if_any(entry, view), change.new):
            return False
    contents.attributes[entry.name] = change.old
    return True


def _stored_form_if_any(entry: Entry, view: Product) -> Stored | None:
    with contextlib.suppress(UnderivableError):
        return stored_form(entry, view)
    return None


def _is_same(a: Stored | None, b: Stored | None) -> bool:
    return a is b if a is None or b is None else is_identical(a, b)
