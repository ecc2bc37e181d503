"""`concat`: join products along the track."""

from collections.abc import Iterable
from typing import TypeVar, cast

import numpy as np

from eoscribe.along_track.joining import (
    in_time_order,
    incompatibilities,
    joined_header,
    warn_of_coarse_pieces,
    warn_of_lost_differences,
)
from eoscribe.along_track.repeats import new_rows
from eoscribe.along_track.rows import from_rows, resizable_tracks
from eoscribe.common.arrays import Array
from eoscribe.common.errors import ProductError, UsageError
from eoscribe.common.findings import error
from eoscribe.common.settings import check_booleans
from eoscribe.schema.product import Product, as_product_list, layout_of
from eoscribe.stored.coverage import track_times

P = TypeVar("P", bound=Product)


def concat(products: Iterable[P], *, drop_repeats: bool = False) -> P:
    """Join products of one kind along the track, in time order.

    The header is the first one's, with a warning for each value that differs in another.

    Args:
        drop_repeats: Where products overlap, keep the earlier one's rows and drop their repeats.
            A warning says if those have other values.

    Raises:
        ProductError: They differ in kind, shape or a header field that must agree, or they overlap in time.
    """
    check_booleans(drop_repeats=drop_repeats)
    pieces = cast(list[P], as_product_list(products))
    if not pieces:
        raise UsageError("concat needs at least one product")
    layout, name = layout_of(pieces[0]), type(pieces[0]).__name__
    if strangers := {layout_of(piece).id for piece in pieces} - {layout.id}:
        raise ProductError(
            name, "joined", [error("unknown-product", "product", f"{layout.id} is not {min(strangers)}.")]
        )
    first, *others = resizable_tracks(layout, "joined")
    problems = incompatibilities(layout, pieces)
    pieces, overlaps = in_time_order(pieces, first)
    chosen: list[dict[str, Array]] = [{} for _ in pieces]
    if drop_repeats and overlaps and not problems:
        rows, overlaps = new_rows(pieces, first)
        chosen = [{first: kept} for kept in rows]
    if problems or overlaps:
        raise ProductError(name, "joined", problems + overlaps)
    for track in others:  # neighbouring cuts may share a row of a slower rate
        times = [track_times(piece, track) for piece in pieces]
        for index in range(1, len(pieces)):
            chosen[index][track] = np.flatnonzero(~np.isin(times[index], np.concatenate(times[:index])))
    warn_of_lost_differences(layout, pieces)
    warn_of_coarse_pieces(layout, pieces)
    return from_rows(pieces, chosen, joined_header(layout, pieces))
