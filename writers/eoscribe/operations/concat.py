"""`concat`: join products along the track."""

from collections.abc import Iterable, Iterator, Sequence
from typing import TypeVar, cast

import numpy as np

from eoscribe.along_track.joined_packings import common_packings
from eoscribe.along_track.joiner import Joiner
from eoscribe.along_track.shared_parts import loss_warnings
from eoscribe.along_track.tracks import fill_missing_times, resizable_tracks
from eoscribe.codecs.range_policy import FieldCheck
from eoscribe.common.errors import ProductError, UsageError
from eoscribe.common.findings import Finding, error, errors_in
from eoscribe.common.messages import plain
from eoscribe.common.reporting import warn
from eoscribe.common.settings import check_booleans
from eoscribe.schema.product import Product, as_product_list, checked_sizes, layout_of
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
    layout = layout_of(pieces[0])
    other_kinds = {layout_of(piece).id for piece in pieces} - {layout.id}
    if other_kinds:
        problem = error("unknown-product", "product", f"{layout.id} is not {min(other_kinds)}.")
        raise ProductError(layout.cls.__name__, "joined", [problem])

    order = _in_time_order(pieces, resizable_tracks(layout, "joined")[0])
    packings = common_packings([pieces[number] for number in order])
    joiner = Joiner(layout, "joined", drop_overlap=drop_repeats, packings=packings)
    findings: list[Finding] = []
    losses = []
    before = None
    for number in order:
        try:
            addition = joiner.prepare(pieces[number])
        except ProductError as refusal:
            findings += refusal.findings
            continue
        if overlap := addition.new_rows.overlap:
            message = (
                f"product {number} starts at {plain(overlap.start)}, and product {before} runs to {plain(overlap.end)}."
                " Pass drop_repeats=True if they share those rows."
            )
            findings.append(error("time-order", layout.tracks[joiner.track], message))
        findings += addition.new_rows.findings
        losses += addition.losses
        joiner.add(addition)
        before = number

    findings = list(dict.fromkeys(findings))
    if errors_in(findings):
        raise ProductError(layout.cls.__name__, "joined", errors_in(findings))
    for finding in (*findings, *loss_warnings(losses), *_coarse_pieces(pieces)):
        warn(finding)
    return cast(P, joiner.product())


def _in_time_order(pieces: Sequence[Product], track: str) -> list[int]:
    """Return the numbers of the pieces, sorted by time. One without times follows the piece given before it."""
    starts = []
    ends = []
    for piece in pieces:
        checked_sizes(piece, "joined")
        times = track_times(piece, track)
        starts.append(np.fmin.reduce(times))
        ends.append(np.fmax.reduce(times))
    order = np.lexsort((fill_missing_times(np.array(ends)), fill_missing_times(np.array(starts))))
    return [int(number) for number in order]


def _coarse_pieces(pieces: Sequence[Product]) -> Iterator[Finding]:
    """Warn of float32 that is too coarse for its field. Once it is joined to float64, the writer cannot tell."""
    for variable in layout_of(pieces[0]).fields:
        given = [getattr(piece, variable.field) for piece in pieces]
        arrays = [values for values in given if values is not None]
        singles = [values.ravel() for values in arrays if values.dtype == np.float32]
        if 0 < len(singles) < len(arrays):
            values = np.concatenate(singles)
            check = FieldCheck(variable.field, values, "keep")
            variable.codec.encode(values, check)
            yield from (finding for finding in check.findings if finding.code == "precision")
