"""l1r granules to RADS passes: split at the poles, and joined within a pass."""

from collections import Counter
from collections.abc import Iterator

import attrs
import numpy as np

from eoscribe.codecs.range_policy import FieldCheck
from eoscribe.common.arrays import Array, missing
from eoscribe.common.errors import ProductError
from eoscribe.common.findings import Finding, Severity, error, warning
from eoscribe.common.messages import counted, printable
from eoscribe.common.reporting import warn
from eoscribe.products.scoop.l1r import MOMENT, NAME, TAI, ScoopL1r, in_second_pass
from eoscribe.products.scoop.passes import PassId, advanced
from eoscribe.products.scoop.rads import ScoopRads
from eoscribe.products.scoop.rads_header import ScoopRadsHeader
from eoscribe.products.scoop.rads_records import DROPPED, gaps, records
from eoscribe.rewrite.origin import origin_of
from eoscribe.schema import registry
from eoscribe.schema.product import layout_of
from eoscribe.schema.rules import Rule
from eoscribe.schema.variables import Variable
from eoscribe.stored.view import view_with_defaults

_SAME_RECORD = 0.25  # s: records of two granules that lie this close are one measurement


@attrs.frozen(eq=False)
class _Piece:
    """The records that one granule has of one pass."""

    granule: ScoopL1r
    is_second: int
    values: dict[str, Array]
    seconds: Array

    @property
    def pass_id(self) -> PassId:
        header = self.granule.header
        assert isinstance(header.cycle_number, tuple) and isinstance(header.pass_number, tuple)  # see _settled
        return PassId(header.cycle_number[self.is_second], header.pass_number[self.is_second])


def _which_pass(product: ScoopRads) -> str:
    return f"cycle {product.header.cycle_number} pass {product.header.pass_number}"


@registry.conversion(ScoopL1r, ScoopRads, joins=True, key=_which_pass)
def _to_rads(granules: list[ScoopL1r]) -> list[ScoopRads]:
    passes, losses = join(granules)
    for loss in losses:
        warn(loss)
    return passes


def join(granules: list[ScoopL1r]) -> tuple[list[ScoopRads], list[Finding]]:
    """Return the passes in time order, and what they could not hold."""
    settled = [_settled(granule) for granule in granules]
    losses = [*_left_behind(granules), *_incomplete(settled)]
    pieces = [piece for granule in settled for piece in _pieces(granule)]
    by_pass: dict[PassId, list[_Piece]] = {}
    for piece in sorted(pieces, key=lambda piece: piece.seconds.min()):
        by_pass.setdefault(piece.pass_id, []).append(piece)
    return [_pass(pieces, losses) for pieces in by_pass.values()], losses


def _loss(location: str, message: str) -> Finding:
    return warning("conversion-loss", location, message)


def _left_behind(granules: list[ScoopL1r]) -> Iterator[Finding]:
    names = [name for name in DROPPED if not all(missing(getattr(granule, name)).all() for granule in granules)]
    names += dict.fromkeys(name for each in granules for name in (*each.extras.variables, *each.extras.attributes))
    if names:
        yield _loss("scoop-rads", f"has no place for {', '.join(names)}.")
    if untimed := sum(int(np.isnat(granule.time).sum()) for granule in granules):
        yield _loss("time", f"{counted(untimed, 'record')} without a time left out.")


def _incomplete(granules: list[ScoopL1r]) -> Iterator[Finding]:
    totals: Counter[tuple[str, str]] = Counter()
    for granule in granules:
        with np.errstate(all="ignore"):
            totals.update({gap: int((rows & ~np.isnat(granule.time)).sum()) for gap, rows in gaps(granule).items()})
    for (location, reason), total in totals.items():
        if total:
            yield _loss(location, f"{counted(total, 'record')} with {reason}.")


def _settled(granule: ScoopL1r) -> ScoopL1r:
    """Return the granule with its equator crossing and its passes, or raise why they are not known."""
    view = view_with_defaults(granule)
    if np.isnat(granule.time).all():
        problems = [error("no-data", "time", "every value is missing.")]
    elif view.header.equator_time is None or view.header.equator_longitude is None:
        problems = [error("no-data", "header.equator_time", "the crossing is left out, and no record has a position.")]
    else:
        rules: list[Rule] = [rule for rule in layout_of(granule).rules if rule.code.startswith("pass-")]
        findings = [rule.check(view) for rule in rules if rule.severity is Severity.ERROR]
        problems = [finding for finding in findings if finding]
    if problems:
        raise ProductError(type(granule).__name__, "converted", problems)
    return view


def _pieces(granule: ScoopL1r) -> Iterator[_Piece]:
    with np.errstate(all="ignore"):
        values = records(granule)
    seconds = TAI.seconds(granule.time)
    second = in_second_pass(granule)
    for is_second in (0, 1):
        rows = (second == is_second) & ~np.isnan(seconds)
        if rows.any():
            yield _Piece(granule, is_second, {name: array[rows] for name, array in values.items()}, seconds[rows])


def _pass(pieces: list[_Piece], losses: list[Finding]) -> ScoopRads:
    label = str(pieces[0].pass_id)
    seconds = np.concatenate([piece.seconds for piece in pieces])
    source = np.repeat(np.arange(len(pieces)), [len(piece.seconds) for piece in pieces])
    order = np.argsort(seconds, kind="stable")
    repeated = (np.diff(seconds[order]) < _SAME_RECORD) & (np.diff(source[order]) != 0)
    repeated |= np.diff(seconds[order]) == 0
    if repeated.any():
        losses.append(_loss("time", f"{counted(int(repeated.sum()), 'repeated record')} of {label} left out."))
    rows = order[np.concatenate([[True], ~repeated])]

    values = {}
    for variable in layout_of(ScoopRads).fields:
        if any(variable.field in piece.values for piece in pieces):
            joined = _joined([_column(piece, variable) for piece in pieces], rows)
            if variable.required or not missing(joined).all():
                values[variable.field] = _storable(variable, joined, label, losses)
    return ScoopRads(header=_header(pieces), **values)


def _column(piece: _Piece, variable: Variable) -> Array:
    if variable.field in piece.values:
        return variable.codec.convert(piece.values[variable.field])
    return variable.codec.blank(variable.shape({"time": len(piece.seconds)}))


def _joined(columns: list[Array], rows: Array) -> Array:
    data: Array = np.concatenate([np.asarray(column) for column in columns])[rows]
    if isinstance(columns[0], np.ma.MaskedArray):
        return np.ma.MaskedArray(data, np.concatenate([missing(column) for column in columns])[rows])
    return data


def _storable(variable: Variable, values: Array, label: str, losses: list[Finding]) -> Array:
    """RADS has narrower types than l1r in places. What does not fit becomes missing, as it does in RADS."""
    check = FieldCheck(variable.field, values, "fill")
    stored = variable.codec.encode(values, check)
    misfits = [finding for finding in check.findings if finding.count]
    losses += [attrs.evolve(f, code="conversion-loss", message=f"in {label}, {f.message}") for f in misfits]
    return variable.codec.decode(stored) if misfits else values


def _header(pieces: list[_Piece]) -> ScoopRadsHeader:
    # A granule states the crossing of its first pass. That of its second is only an estimate.
    best = min(pieces, key=lambda piece: piece.is_second)
    header = best.granule.header
    assert header.equator_time is not None and header.equator_longitude is not None  # see _settled
    time, longitude = advanced(header.equator_time, header.equator_longitude, best.is_second)
    made = "" if header.l1b_proc_time is None else f" data of {MOMENT.text(header.l1b_proc_time)}"
    software = f"L1R ({header.l1r_version}) from L1B ({header.l1b_version}){made}"
    return ScoopRadsHeader(
        cycle_number=best.pass_id.cycle,
        pass_number=best.pass_id.number,
        equator_time=time,
        equator_longitude=longitude % 360,
        original="\n".join([software, *dict.fromkeys(name for piece in pieces for name in _names(piece.granule))]),
        log01=f"eoscribe convert: RAW data from {software}",
        history="eoscribe convert --to scoop-rads",
    )


def _names(granule: ScoopL1r) -> list[str]:
    """Return the names of the files that a granule was read from, or else the one that it would get."""
    return [printable(name) for name in origin_of(granule).file_names] or [NAME.build(granule)[0]]
