"""`cut`: some rows of a product."""

from collections.abc import Sequence
from typing import TypeVar

from eoscribe.along_track.selector import select_rows, take_rows
from eoscribe.schema.annotations import TimeLike
from eoscribe.schema.product import Product, checked_sizes

P = TypeVar("P", bound=Product)


def cut(
    product: P,
    rows: slice | None = None,
    *,
    start: TimeLike | None = None,
    stop: TimeLike | None = None,
    bbox: Sequence[float] | None = None,
) -> P:
    """Return a copy of some rows: a slice of them, or those from `start` up to but not including `stop`.

    With `bbox`, only the rows that have a position in that box are kept, each of them whole. It is west, south, east
    and north in degrees. Across the antimeridian, west is the greater.

    A row without a time goes with the row before it. Where a product has several rates, `rows`
    counts the first, and the others are cut at the same times.
    """
    checked_sizes(product, "cut")
    return take_rows(product, select_rows(product, rows, start, stop, bbox))
