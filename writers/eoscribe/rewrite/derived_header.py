"""The values of derived header items: as they are stored, as a rewrite keeps them, and as a header gives them."""

import contextlib
import weakref
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from eoscribe.codecs.header_values import HeaderCodec
from eoscribe.codecs.range_policy import FieldCheck
from eoscribe.common.errors import UnderivableError
from eoscribe.contents.attribute_values import Stored, is_identical
from eoscribe.contents.contents import Contents
from eoscribe.rewrite.origin import HeaderChange, Origin, origin_of
from eoscribe.schema.header import Entry, Header, Item, always_agrees
from eoscribe.schema.product import Product, dimension_sizes, layout_of, missing_header_fields
from eoscribe.schema.state import HeaderState
from eoscribe.stored.decode import build_header, stored_item
from eoscribe.stored.plan import constants_of
from eoscribe.stored.view import view_with_defaults


def stored_form(entry: Entry, view: Product) -> Stored | None:
    """Return a header value as a file would hold it, unchecked, or None if the file would lack it."""
    constant = constants_of(layout_of(view)).get(entry)
    if constant is not None:
        return constant
    value = entry.value(view)
    if value is None and entry.item.optional:
        return None
    return entry.codec.encode(value, FieldCheck(entry.location, value, "keep"))


def kept_value(entry: Entry, derived: Stored, origin: Origin, sizes: Mapping[str, int]) -> Stored | None:
    """Return the source file's value of a derived item, if a rewrite keeps that in place of the `derived` one."""
    change = origin.header_changes.get(entry.name)
    kept = entry.deriving_item.kept
    if not change or not change.can_keep or not kept:
        return None
    return change.old if kept == "always" or _is_unedited(change, derived, origin, sizes) else None


def offer_derived_values(product: Product, contents: Contents) -> None:
    """Let the header of a product that was read give its derived items, such as `header.nodes_with_ice`."""
    layout = layout_of(product)
    in_file = {entry: stored_item(entry, contents) for entry in layout.entries if entry.derived}
    reference = weakref.ref(product)  # a cycle would keep the arrays alive until the next collection

    def offer(header: Header, groups: tuple[Item, ...]) -> None:
        derived = partial(_derived_value, reference, in_file, groups)
        object.__setattr__(header, "_state", HeaderState(header._state.worked_out, derived))
        for item in header.__groups__:
            offer(getattr(header, item.field), (*groups, item))

    offer(product.header, ())


def derived_values(product: Product) -> dict[Entry, Any]:
    """Return the value of each derived item that has one."""
    view = view_with_defaults(product)
    values = {}
    for entry in layout_of(product).entries:
        if entry.derived and entry.item.agrees is not always_agrees:
            with contextlib.suppress(UnderivableError, ValueError):
                values[entry] = _decoded(entry, _current(entry, view))
    return values


def _derived_value(
    reference: Callable[[], Product | None],
    in_file: Mapping[Entry, Stored | None],
    groups: tuple[Item, ...],
    field: str,
) -> Any:
    """Return a derived item or group. It follows the product's edits for as long as there is a product."""
    product = reference()
    depth = len(groups)
    entries = [e for e in in_file if e.groups[:depth] == groups and (*e.groups, e.item)[depth].field == field]
    try:
        view = None if product is None else view_with_defaults(product)
        values = {entry: _decoded(entry, _current(entry, view) if view else in_file[entry]) for entry in entries}
    except (UnderivableError, ValueError) as reason:
        raise AttributeError(f"header.{field} has no value: {getattr(reason, 'finding', reason)}") from None
    item = (*entries[0].groups, entries[0].item)[depth]
    if isinstance(item.codec, HeaderCodec):
        return values[entries[0]]
    return build_header(item.codec, values, (*groups, item))


def _current(entry: Entry, view: Product) -> Stored | None:
    """Return the source file's value of a derived item, or the derived one if edits have changed that."""
    origin = origin_of(view)
    change = origin.header_changes.get(entry.name)
    if change and change.new is None:
        return change.old
    if absent := missing_header_fields(view):
        raise ValueError(f"{absent[0].location} is missing")
    with np.errstate(all="ignore"):
        derived = stored_form(entry, view)
    sizes = dimension_sizes(view)
    if derived is None or change is None:
        return derived
    is_unchanged = _is_unedited(change, derived, origin, sizes) or kept_value(entry, derived, origin, sizes) is not None
    return change.old if is_unchanged else derived


def _is_unedited(change: HeaderChange, derived: Stored, origin: Origin, sizes: Mapping[str, int]) -> bool:
    return sizes == origin.sizes and change.new is not None and is_identical(derived, change.new)


def _decoded(entry: Entry, stored: Stored | None) -> Any:
    return None if stored is None else entry.codec.decode(stored)
