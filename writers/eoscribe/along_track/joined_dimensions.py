"""The dimensions along which pieces are joined, and the counts and indices that must stay true across them."""

from collections.abc import Collection, Mapping

import numpy as np

from eoscribe.along_track.references import BrokenReferenceError, References
from eoscribe.along_track.shared_parts import is_same_array
from eoscribe.along_track.tracks import Member, members_of
from eoscribe.common.arrays import Array
from eoscribe.common.findings import Finding
from eoscribe.schema.product import Product, layout_of


def joined_dimensions(piece: Product, references: References) -> set[str]:
    """Return the tracks, and the dimensions whose rows go with theirs."""
    layout = layout_of(piece)
    joined = {*layout.tracks, *references.same_as}
    known = 0
    while known < len(joined):
        known = len(joined)
        for ragged in references.ragged:
            # An index into a table of stations, say, stays true if every piece has the same table.
            if ragged.instances in joined or (ragged.samples in joined and ragged.has_counts):
                joined |= {ragged.samples, ragged.instances}
    return joined


def obstacle_to_joining(piece: Product, references: References, joined: Collection[str]) -> Finding | None:
    """Return why a piece cannot be joined to any other, if so. Alone it is sound."""
    try:
        _check_joinable(piece, references, joined)
    except BrokenReferenceError as broken:
        return broken.finding
    return None


def _check_joinable(piece: Product, references: References, joined: Collection[str]) -> None:
    references.check_gathered(joined)
    for dimension in layout_of(piece).dimensions:
        if dimension.name in joined and not dimension.time and isinstance(dimension.size, int):
            raise BrokenReferenceError(dimension.name, f"grows with the rows, but is declared with {dimension.size}.")
    for member in members_of(piece):
        along = [dimension for dimension in member.dimensions if dimension in joined]
        if len(along) > 1:
            raise BrokenReferenceError(member.name, f"runs along {' and '.join(along)}, which both grow.")
    for ragged in references.ragged:
        if ragged.has_counts and ragged.samples in joined and (ragged.owners(piece) < 0).any():
            raise BrokenReferenceError(ragged.member.name, f"counts fewer rows than {ragged.samples} has.")


def check_same_tables(piece: Product, references: References, shared: Mapping[Member, Array | None]) -> None:
    """Raise BrokenReferenceError if an index points into arrays that differ from those `shared` so far."""
    for ragged in references.ragged:
        for member in members_of(piece):
            earlier = shared.get(member)
            if ragged.instances not in member.dimensions or earlier is None:
                continue
            if not is_same_array(earlier, member.values_in(piece)):
                raise BrokenReferenceError(
                    member.name, f"differs between the products, and {ragged.member.name} points into it."
                )


def shifted_indices(piece: Product, references: References, rows_before: Mapping[str, int]) -> dict[Member, Array]:
    """Return a piece's indices as they count among the joined rows."""
    shifted = {}
    for ragged in references.ragged:
        is_given = ragged.member.variable is None or ragged.member.variable.given
        if is_given and not ragged.has_counts and rows_before.get(ragged.instances):
            owners = ragged.owners(piece)
            has_owner = np.flatnonzero(owners >= 0)
            numbers = owners[has_owner] + rows_before[ragged.instances]
            shifted[ragged.member] = ragged.with_numbers(ragged.member.values_in(piece), has_owner, numbers)
    return shifted
