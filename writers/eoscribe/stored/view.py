"""The stored view: a product as its file will hold it, for derived values and rules to work from.

A name or a counter made from unrounded values could disagree with the file that it describes. A view is a real
instance of the product's class, with a header of its own. Each variable is unpacked when it is first read.
"""

import contextlib
import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np

from eoscribe.codecs.times import now
from eoscribe.common.arrays import Array
from eoscribe.common.errors import UnderivableError
from eoscribe.contents.contents import Extras
from eoscribe.schema.header import Header, copy_header
from eoscribe.schema.product import Product, field_shapes, layout_of
from eoscribe.schema.state import Remembered, State, Unpack, ViewValues
from eoscribe.stored.unread_values import UnreadValues

P = TypeVar("P", bound=Product)
T = TypeVar("T")


def new_view(cls: type[P], header: Header, extras: Extras, origin: Remembered | None, values: ViewValues) -> P:
    view = object.__new__(cls)
    object.__setattr__(view, "_state", State(origin, view=values))
    object.__setattr__(view, "header", copy_header(header))
    object.__setattr__(view, "extras", extras)
    return view


def stored_view(product: P) -> P:
    """Return a view of a product. It shows the product's own arrays until `show_as_stored` replaces them."""
    values = ViewValues(functools.partial(getattr, product), functools.partial(field_shapes, product), product)
    return new_view(type(product), product.header, product.extras, product._state.origin, values)


def view_with_defaults(product: P) -> P:
    """Return a view in which the header fields that were left to the writer have their values."""
    view = stored_view(product)
    fill_header_defaults(view, renew=False)
    return view


def show_as_stored(view: Product, field: str, unpack: Unpack) -> None:
    """From now on, let a view show a variable as it is stored."""
    values = view._state.view
    assert values
    values.unpackers[field] = unpack
    values.unpacked.pop(field, None)


def as_given(product: P) -> P:
    """Return a `product` with its values as they were given. Derived items and rules otherwise see them as stored.

    Use it to ask for a variable's shape or presence without the cost of unpacking it. The rows that a `Writer` has
    packed can only be given as they are stored.
    """
    values = _view_values(product)
    if values is None:
        return product
    if values.original is not None:
        return as_given(cast(P, values.original))
    shapes = values.shapes()

    def given(name: str) -> Any:
        if name in values.unpackers and shapes.get(name):
            return UnreadValues(shapes[name], functools.partial(values.value, name))
        return getattr(product, name)

    unread = ViewValues(given, values.shapes)
    return new_view(type(product), product.header, product.extras, product._state.origin, unread)


def is_view_of_outline(product: Product) -> bool:
    """Return whether a product's values are in a file or a spool, and not in memory."""
    values = _view_values(product)
    return values is not None and (values.original is None or is_view_of_outline(values.original))


def part_of(product: Product, field: str, index: Any) -> Array:
    """Return some of a numeric variable's values, without unpacking the others."""
    values = _view_values(product)
    if values and field in values.unpackers:
        return values.unpackers[field](index)
    if values and values.original is not None:
        return part_of(values.original, field, index)
    part: Array = np.asanyarray(getattr(product, field)[index])
    return part


def fill_header_defaults(view: Product, *, renew: bool) -> None:
    """Fill in the view's header fields that were left to the writer. With `renew`, the creation time is now."""
    for entry in layout_of(view).header_fields:
        item = entry.item
        can_be_worked_out = renew if item.creation else item.value is not None
        if can_be_worked_out and entry.is_left_to_writer(view.header, view._state.origin):
            with contextlib.suppress(UnderivableError):
                entry.assign(view.header, now() if item.creation else item.work_out(view))


def computed_once(derive: Callable[[P], T]) -> Callable[[P], T]:
    """Decorate `derive`, a function of a product that several items or rules use, so that it runs once a write."""

    @functools.wraps(derive)
    def once(product: P) -> T:
        values = _view_values(product)
        if values is None:
            return derive(product)
        if derive not in values.results:
            values.results[derive] = derive(product)
        return cast(T, values.results[derive])

    return once


def _view_values(product: object) -> ViewValues | None:
    """A declaration's functions may be tried on any object that has the fields."""
    return product._state.view if isinstance(product, Product) else None
