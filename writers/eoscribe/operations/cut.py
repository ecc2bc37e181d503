"""`cut`: some rows of a product."""

from typing import TypeVar

from eoscribe.along_track.selector import select_rows, take_rows
from eoscribe.schema.annotations import TimeLike
from eoscribe.schema.product import Product, checked_sizes

P = TypeVar("P", bound=Product)


def cut(product: P, rows: slice | None = None, *, start: TimeLike | None = None, stop: TimeLike | None = None) -> P:
    """Return a copy of some rows: a slice of them, or those from `start` up to but not including `stop`.

    A row without a time goes with the row before it. Where a product has several rates, `rows`
    counts the first, and the others are cut at the same times.
    """
    checked_sizes(product, "cut")
    return take_rows(product, select_rows(product, rows, start, stop))
