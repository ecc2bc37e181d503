"""`convert`: one product's content as another product."""

from collections.abc import Iterable
from typing import TypeVar, cast

from eoscribe import catalog
from eoscribe.common.errors import ProductError, UsageError
from eoscribe.common.reporting import warnings_about
from eoscribe.parallel.signals import WatchingSignals
from eoscribe.rewrite.origin import origin_of
from eoscribe.schema import registry
from eoscribe.schema.product import Layout, Product, as_product_list, checked_sizes, layout_of

P = TypeVar("P", bound=Product)


def convert(product_or_products: Product | Iterable[Product], cls: type[P]) -> list[P]:
    """Convert one product or several into a list of `cls`. One may become many, and many one.

    Products that are already of that class pass unchanged. Whatever the target cannot hold is named
    in an `EoscribeWarning`. Some conversions take a second kind with the first, as UWI does ERS Level 1.5.
    """
    target = catalog.find(cls)
    by_kind: dict[Layout, list[Product]] = {}
    for product in as_product_list(product_or_products):
        checked_sizes(product, "converted")
        if layout_of(product) is not target:
            problems = origin_of(product).refusals()
            if problems:
                raise ProductError(type(product).__name__, "converted", problems)
        by_kind.setdefault(layout_of(product), []).append(product)
    companion_kinds = [layout for layout in by_kind if layout.cls in registry.companion_classes(target.cls)]
    offered = [product for layout in companion_kinds for product in by_kind.pop(layout)]
    converted: list[Product] = []
    unused = {id(companion): companion for companion in offered}
    for source, batch in by_kind.items():
        conversion = find_conversion(source, target)
        if conversion.joins:
            converted += conversion.run(batch)
            continue
        for product in batch:
            companions = conversion.companions_of(product, offered)
            with WatchingSignals(), warnings_about(", ".join(origin_of(product).file_names)):
                converted += conversion.run(product, companions) if conversion.companion else conversion.run(product)
            for companion in companions:
                unused.pop(id(companion), None)
    if unused:
        raise lone_companion_error(layout_of(next(iter(unused.values()))), target)
    return cast(list[P], converted)


def lone_companion_error(companion: Layout, target: Layout) -> UsageError:
    sources = [
        layout_of(source).id
        for (source, cls), conversion in registry.CONVERSIONS.items()
        if cls is target.cls and conversion.companion and conversion.companion.cls is companion.cls
    ]
    needed = f"it needs the {' or '.join(sources)} of the same orbit and time"
    return UsageError(f"there is no conversion from {companion.id} to {target.id} on its own; {needed}")


def find_conversion(source: Layout, target: Layout) -> registry.Conversion:
    """Return the conversion between two products, or raise UsageError with the targets that there are."""
    if source is target:
        return registry.Conversion(lambda product: [product], joins=False)
    if (source.cls, target.cls) not in registry.CONVERSIONS:
        options = " or ".join(targets_of(source)) or "nothing else"
        raise UsageError(f"there is no conversion from {source.id} to {target.id}; it converts to {options}")
    return registry.CONVERSIONS[source.cls, target.cls]


def targets_of(source: Layout) -> list[str]:
    """Return the ids of the products that one can be converted to."""
    return [layout.id for layout in catalog.layouts() if (source.cls, layout.cls) in registry.CONVERSIONS]
