"""A granule of a product made by `declare` keeps its own global attributes, and gains none of the sample's."""

import contextlib
from collections.abc import Iterable, Mapping

from eoscribe.common.errors import UnderivableError
from eoscribe.contents.attribute_values import Stored
from eoscribe.contents.contents import Contents
from eoscribe.rewrite.derived_header import stored_form
from eoscribe.rewrite.origin import origin_of
from eoscribe.schema.header import Entry, Header
from eoscribe.schema.product import Layout, Product
from eoscribe.stored.decode import stored_item
from eoscribe.stored.own_packing import is_same_or_absent


def absent_items(layout: Layout, contents: Contents) -> list[Entry]:
    """Return the declared global attributes that a file lacks."""
    return [entry for entry in layout.global_entries if stored_item(entry, contents) is None]


def empty_absent_fields(header: Header, absent: Iterable[Entry]) -> None:
    """Empty the fields that would otherwise have the sample's value, as their default."""
    for entry in absent:
        if not entry.derived and not entry.item.value:
            entry.assign(header, None)


def keep_as_in_source(entry: Entry, view: Product, sizes: Mapping[str, int], contents: Contents) -> bool:
    """Give the contents an item as the source has it or lacks it, unless it was edited. Return whether that is done."""
    origin = origin_of(view)
    if origin.granule is None or entry.item.on or entry.name in origin.undecoded:
        return False
    if entry.name in origin.granule.absent_items:
        return entry.derived or entry.item.creation or entry.given_in(view.header) in (None, "")
    change = origin.header_changes.get(entry.name)
    if change is None:
        return False
    if entry.item.fixed is None:
        has_other_rows = entry.derived and sizes != origin.sizes
        if has_other_rows or not is_same_or_absent(_stored_form_if_any(entry, view), change.new):
            return False
    contents.attributes[entry.name] = change.old
    return True


def _stored_form_if_any(entry: Entry, view: Product) -> Stored | None:
    with contextlib.suppress(UnderivableError):
        return stored_form(entry, view)
    return None
