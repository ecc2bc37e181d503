"""Finding products. A built-in mission is imported only when it is needed."""

import importlib
import warnings
from collections.abc import Callable
from functools import cache

from eoscribe.common.entry_points import entry_points_in
from eoscribe.common.errors import UsageError
from eoscribe.common.messages import quoted, suggestion
from eoscribe.common.product_index import Indexed, product_index
from eoscribe.parallel.signals import WatchingSignals, handle_signals
from eoscribe.schema import registry
from eoscribe.schema.product import Layout, Product, layout_of

ENTRY_POINTS = "eoscribe.products"
OWN_PRODUCT_ADVICE = (
    "For a product of your own, import its module or put --load FILE.py before the command. "
    "`eoscribe declare` writes one from a sample."
)

_MISSIONS: set[str] = set()  # those that are known to be wholly imported


@cache
def load_packages() -> None:
    """Import the installed packages that declare products."""
    with WatchingSignals():
        for entry_point in entry_points_in(ENTRY_POINTS):
            try:
                entry_point.load()
            except Exception as cause:  # one broken package must not take every product with it
                handle_signals()
                warnings.warn(f"the products of {entry_point.value} are not available: {cause!r}", stacklevel=1)


def layouts() -> list[Layout]:
    """Return every product's layout, by id."""
    return layouts_including(lambda _: True)


def layouts_including(is_needed: Callable[[Indexed], bool]) -> list[Layout]:
    """Return the layouts by id, but perhaps not those of the built-in products that are not needed."""
    load_packages()
    for product in product_index().products.values():
        if product.mission not in _MISSIONS and is_needed(product):
            importlib.import_module(f"eoscribe.products.{product.mission}")
            _MISSIONS.add(product.mission)
    return sorted(registry.LAYOUTS.values(), key=lambda layout: layout.id)


def find(product: str | type[Product]) -> Layout:
    """Return the layout of a product id or class."""
    if not isinstance(product, str):
        return layout_of(product)
    for layout in layouts_including(lambda indexed: indexed.id == product):
        if layout.id == product:
            return layout
    known = [layout.id for layout in layouts()]
    advice = suggestion(product, known) or f" The products are {', '.join(known)}."
    raise UsageError(f"there is no product {quoted(product)}.{advice} {OWN_PRODUCT_ADVICE}")


def is_built_in(layout: Layout) -> bool:
    return layout.cls.__module__.startswith("eoscribe.")
