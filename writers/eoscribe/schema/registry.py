"""The products and conversions that have been declared."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any, TypeVar

import attrs

from eoscribe.common.product_index import product_index
from eoscribe.schema.product import Layout, Product

F = TypeVar("F", bound=Callable[..., Sequence[Product]])


@attrs.frozen
class Companion:
    """A second kind of input that adds to a conversion. `belongs(source, companion)` pairs them."""

    cls: type[Product]
    belongs: Callable[[Any, Any], bool]


@attrs.frozen
class Conversion:
    """`run` takes a list of products if it `joins` them, else one, and returns a list.

    With a `companion`, its second argument is the list of those that belong to the product.
    """

    run: Callable[..., Sequence[Product]]
    joins: bool
    companion: Companion | None = None
    key: Callable[[Any], Any] | None = None

    def companions_of(self, product: Product, offered: Iterable[Product]) -> list[Product]:
        kind = self.companion
        return [other for other in offered if kind and isinstance(other, kind.cls) and kind.belongs(product, other)]


LAYOUTS: dict[str, Layout] = {}
CONVERSIONS: dict[tuple[type[Product], type[Product]], Conversion] = {}


def companion_classes(target: type[Product]) -> tuple[type[Product], ...]:
    """Return the products that only add to conversions to a target."""
    return tuple(c.companion.cls for (_, cls), c in CONVERSIONS.items() if cls is target and c.companion)


def register(layout: Layout) -> None:
    """Add a product. Raise TypeError if another class has its id."""
    owner = _owner_of(layout)
    # The same class again is a module reloaded or a notebook cell run twice.
    if owner not in (None, _class_name(layout)):
        raise TypeError(f"the product id {layout.id} already belongs to {owner}")
    LAYOUTS[layout.id] = layout


def _owner_of(layout: Layout) -> str | None:
    """Return the name of the class that has a layout's id. A built-in one has it even before it is imported."""
    if layout.id in LAYOUTS:
        return _class_name(LAYOUTS[layout.id])
    if layout.cls.__module__.startswith("eoscribe."):  # one that has moved must import, for the index to be renewed
        return None
    built_in = product_index().products.get(layout.id)
    return built_in.class_name if built_in else None


def _class_name(layout: Layout) -> str:
    return f"{layout.cls.__module__}.{layout.cls.__name__}"


def conversion(
    source: type[Product], target: type[Product], *, joins: bool = False, key: Callable[[Any], Any] | None = None
) -> Callable[[F], F]:
    """Register a function that turns one `source` product, or a list of them if it `joins`, into a list of `target`.

    For `reprocess --join`, `key(result)` gives what tells a result from the others, such as its orbit. It must not
    depend on which of its sources were there.
    """
    return _registering(source, target, partial(Conversion, joins=joins, key=key))


def joining_key(target: type[Product]) -> Callable[[Any], Any] | None:
    return next((each.key for (_, cls), each in CONVERSIONS.items() if cls is target and each.joins and each.key), None)


def group_of(result: Product) -> str:
    """Return the name of a joined product, such as an orbit, whatever its rows."""
    key = joining_key(type(result))
    assert key
    return str(key(result))


def conversion_with(source: type[Product], target: type[Product], companion: Companion) -> Callable[[F], F]:
    """Register a conversion that also gets the companions of its source."""
    return _registering(source, target, partial(Conversion, joins=False, companion=companion))


def _registering(source: type[Product], target: type[Product], make: Callable[..., Conversion]) -> Callable[[F], F]:
    def declare(run: F) -> F:
        CONVERSIONS[source, target] = make(run)
        return run

    return declare
