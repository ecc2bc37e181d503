"""What joined pieces have only one of: the header, the extra attributes, and the arrays off the track."""

from collections.abc import Iterable, Iterator, Mapping
from enum import Flag
from typing import Any, NamedTuple

import attrs
import numpy as np

from eoscribe.along_track.pieces import Piece
from eoscribe.along_track.references import BrokenReferenceError
from eoscribe.along_track.summaries import LEFT_OUT, is_summary, survives_join
from eoscribe.along_track.tracks import Member, without_numbers
from eoscribe.codecs.header_values import Choice, Packed
from eoscribe.codecs.numbers import Whole
from eoscribe.common.arrays import Array
from eoscribe.common.findings import Finding, warning
from eoscribe.common.messages import plain, quoted
from eoscribe.contents.contents import Extras
from eoscribe.rewrite.origin import Origin, origin_of
from eoscribe.schema.header import SLACK, Entry, Header, copy_header
from eoscribe.schema.product import Layout, Product, layout_of


class Loss(NamedTuple):
    """Something of a piece that the joined product lacks. `lost` completes the sentence, and several may be listed."""

    location: str
    sentence: str
    lost: str = ""


def loss_warnings(losses: Iterable[Loss]) -> list[Finding]:
    """Return one warning for each thing that differs, however many pieces there are."""
    listed: dict[tuple[str, str], dict[str, None]] = {}
    for loss in losses:
        listed.setdefault((loss.location, loss.sentence), {})[loss.lost] = None
    return [
        warning("conversion-loss", location, f"{sentence}{', '.join(lost)}.")
        for (location, sentence), lost in listed.items()
    ]


@attrs.frozen(eq=False, kw_only=True)
class SharedParts:
    """Those parts of all pieces so far. It shares nothing with them.

    The extra variables have no numbers here. An array that sums up the track is blank, and the writer works it out.
    `left_out` has the fields that every piece left to their default.
    """

    header: Header
    extras: Extras
    origin: Origin
    arrays: Mapping[Member, Array]
    left_out: frozenset[str]

    @classmethod
    def of(cls, piece: Piece) -> "SharedParts":
        product = piece.product
        return cls(
            header=copy_header(product.header),
            extras=without_numbers(product.extras),
            origin=origin_of(product),
            arrays={member: values.copy() for member, values in piece.arrays.items() if not piece.joined_along(member)},
            left_out=frozenset(product._state.left_out),
        )

    def joined_with(self, piece: Piece) -> tuple["SharedParts", list[Loss]]:
        """Return the parts with those of one more piece, and what is lost of it."""
        self._check_same_tables(piece)
        other = SharedParts.of(piece)
        losses = list(_lost_verdicts(layout_of(piece.product), self.origin, other.origin))
        losses += _lost_attributes(self.extras, other.extras)
        result = SharedParts(
            header=_joined_header(self.header, piece.product, losses),
            extras=_joined_extras(self.extras, other.extras, losses),
            origin=Origin.joined([self.origin, other.origin]),
            arrays=_joined_arrays(self.arrays, other.arrays, losses),
            left_out=self.left_out & other.left_out,
        )
        return result, losses

    def _check_same_tables(self, piece: Piece) -> None:
        """Raise BrokenReferenceError if an index of the piece points into arrays that differ from ours."""
        for ragged in piece.references.ragged:
            for member, values in piece.arrays.items():
                earlier = self.arrays.get(member)
                if ragged.instances in member.dimensions and earlier is not None and not _is_same(earlier, values):
                    message = f"differs between the products, and {ragged.member.name} points into it."
                    raise BrokenReferenceError(member.name, message)


def must_agree(entry: Entry) -> bool:
    """Return whether joined products must have one value of a header field. By default choices and codes must."""
    if entry.item.join is not None:
        return entry.item.join == "same"
    codec = entry.codec.codec if isinstance(entry.codec, Packed) else entry.codec
    is_code = isinstance(codec, Whole) and codec.enum is not None and not issubclass(codec.enum, Flag)
    return is_code or isinstance(codec, Choice)


def extra_attributes(extras: Extras) -> dict[str, Any]:
    """Return all extra attributes by their location, but for those that sum up the rows."""
    owners = {"": extras.attributes} | extras.variable_attributes
    owners |= {name: extra.attributes for name, extra in extras.variables.items()}
    return {
        f"{owner}:{name}": value for owner, own in owners.items() for name, value in own.items() if not is_summary(name)
    }


def _joined_header(so_far: Header, piece: Product, losses: list[Loss]) -> Header:
    """Return the first piece's header, except where an item's `join` says otherwise."""
    header = copy_header(so_far)
    for entry in layout_of(piece).header_fields:
        item = entry.item
        kept = entry.given_in(header)
        value = entry.given_in(piece.header)
        if item.follows_rows:
            entry.assign(header, None)
        elif item.join == "last":
            entry.assign(header, item.work_out(piece) if value is None and item.value else value)
        elif value == kept:
            continue
        elif item.join == "anew":
            entry.assign(header, None)
        elif must_agree(entry):
            if kept is None:
                entry.assign(header, value)
        elif item.join != "start" and not item.creation and value is not None:
            losses += _lost_field(entry, kept, piece)
    return header


def _lost_field(entry: Entry, kept: Any, piece: Product) -> Iterator[Loss]:
    value = entry.given_in(piece.header)
    if kept is None and entry.item.value:
        if not entry.is_worked_out(piece.header):
            yield Loss(entry.location, "is left to its default in the first product, and so is not ", quoted(value))
    elif kept is None or entry.codec.differ(kept, value, SLACK):
        yield _lost_value(entry.location, kept, value)


def _lost_value(location: str, kept: Any, lost: Any) -> Loss:
    return Loss(location, f"differs between the products; kept {quoted(kept)}, not ", quoted(lost))


def _lost_verdicts(layout: Layout, so_far: Origin, other: Origin) -> Iterator[Loss]:
    """Yield the losses among the derived items that a rewrite keeps as their producer gave them."""
    if not so_far.header_changes and not other.header_changes:
        return
    for entry in layout.entries:
        first = so_far.header_changes.get(entry.name)
        second = other.header_changes.get(entry.name)
        kept = first or second
        if kept and entry.derived and entry.deriving_item.kept == "always":
            # A piece without a change has the value that is derived.
            lost = second.old if first and second else kept.new
            if lost is not None and _attributes_differ(kept.old, lost):
                yield _lost_value(entry.location, kept.old, lost)


def _lost_attributes(so_far: Extras, other: Extras) -> Iterator[Loss]:
    kept = extra_attributes(so_far)
    later = extra_attributes(other)
    for location, value in (later | kept).items():
        if location not in kept or location not in later:
            yield Loss(location, f"is {quoted(value)} in only some of the products, and now stands for all rows")
        elif _attributes_differ(value, later[location]):
            yield _lost_value(location, value, later[location])


def _attributes_differ(a: Any, b: Any) -> bool:
    return bool(plain(np.asarray(a)) != plain(np.asarray(b))) and str(a) != str(b)


def _joined_extras(so_far: Extras, other: Extras, losses: list[Loss]) -> Extras:
    attributes = other.attributes | so_far.attributes
    for name in list(filter(is_summary, attributes)):
        is_in_both = name in so_far.attributes and name in other.attributes
        is_same = is_in_both and not _attributes_differ(attributes[name], other.attributes[name])
        if not survives_join(name, is_same=is_same):
            del attributes[name]
            losses.append(Loss("extras", LEFT_OUT, f":{name}"))
    of_variables = {
        name: other.variable_attributes.get(name, {}) | so_far.variable_attributes.get(name, {})
        for name in other.variable_attributes | so_far.variable_attributes
    }
    return Extras(attributes, so_far.variables, of_variables)


def _joined_arrays(
    so_far: Mapping[Member, Array], other: Mapping[Member, Array], losses: list[Loss]
) -> dict[Member, Array]:
    arrays = {}
    for member, example in {**other, **so_far}.items():
        variable = member.variable
        blank = variable.codec.blank(example.shape) if variable else example  # for an optional one that is absent
        arrays[member] = so_far.get(member, blank)
        if _is_same(arrays[member], other.get(member, blank)):
            continue
        if variable and variable.derive and not variable.required:
            arrays[member] = blank
        else:
            losses.append(Loss(member.name, "differs between the products; kept the first one's"))
    return arrays


def _is_same(a: Any, b: Any) -> bool:
    if a.dtype.kind in "OU":
        return bool(np.array_equal(a, b))
    has_same_mask = np.array_equal(np.ma.getmaskarray(a), np.ma.getmaskarray(b))
    return has_same_mask and np.ma.filled(a, 0).tobytes() == np.ma.filled(b, 0).tobytes()
