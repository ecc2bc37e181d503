"""A product as a piece of a join: the dimensions that grow, and the counts and indices that must stay true."""

from collections.abc import Collection, Mapping

import attrs
import numpy as np

from eoscribe.along_track.references import BrokenReferenceError, References, references_in
from eoscribe.along_track.tracks import Member, all_sizes, fields_and_extras, members_of
from eoscribe.common.arrays import Array
from eoscribe.common.findings import Finding
from eoscribe.schema.product import Product, layout_of


@attrs.frozen(eq=False)
class Piece:
    """A product with its `arrays` and `sizes`. `joined` are the dimensions along which the pieces are put together."""

    product: Product
    arrays: Mapping[Member, Array]
    sizes: Mapping[str, int]
    references: References
    joined: Collection[str]

    @classmethod
    def of(cls, product: Product, joined: Collection[str]) -> "Piece":
        """The first piece is given nothing as `joined`, and decides that for the others."""
        members = members_of(product)
        sizes = all_sizes(product)
        references = references_in(product, members, sizes)
        arrays = {member: member.values_in(product) for member in members}
        return cls(product, arrays, sizes, references, joined or _joined_dimensions(product, references))

    def joined_along(self, member: Member) -> list[str]:
        """Return those of an array's dimensions that are joined."""
        return [dimension for dimension in member.dimensions if dimension in self.joined]

    def obstacle(self) -> Finding | None:
        """Return why the piece cannot be joined to any other, if so. Alone it is sound."""
        try:
            self._check_joinable()
        except BrokenReferenceError as broken:
            return broken.finding
        return None

    def with_references(self, earlier: References) -> "Piece":
        """Return the piece with the references of those before it. Raise BrokenReferenceError if it has others."""
        for ragged in set(self.references.ragged) ^ set(earlier.ragged):
            raise BrokenReferenceError(ragged.member.name, "describes a ragged array in only some of the products.")
        for dimension in earlier.same_as:
            if dimension in self.sizes and dimension not in self.references.same_as:
                raise BrokenReferenceError(dimension, "has the track's rows in only some of the products.")
        return attrs.evolve(self, references=earlier)

    def renumbered(self, rows_before: Mapping[str, int]) -> "Piece":
        """Return the piece with its indices as they count among the joined rows."""
        shifted = {}
        for ragged in self.references.ragged:
            if ragged.member in self.arrays and not ragged.has_counts and rows_before.get(ragged.instances):
                owners = ragged.owners(self.product)
                has_owner = np.flatnonzero(owners >= 0)
                numbers = owners[has_owner] + rows_before[ragged.instances]
                shifted[ragged.member] = ragged.with_numbers(self.arrays[ragged.member], has_owner, numbers)
        if not shifted:
            return self
        fields, extras = fields_and_extras(shifted, self.product.extras)
        product = attrs.evolve(self.product, extras=extras, **fields)
        return attrs.evolve(self, product=product, arrays={member: member.values_in(product) for member in self.arrays})

    def _check_joinable(self) -> None:
        self.references.check_gathered(self.joined)
        for dimension in layout_of(self.product).dimensions:
            if dimension.name in self.joined and not dimension.time and isinstance(dimension.size, int):
                message = f"grows with the rows, but is declared with {dimension.size}."
                raise BrokenReferenceError(dimension.name, message)
        for member in self.arrays:
            along = self.joined_along(member)
            if len(along) > 1:
                raise BrokenReferenceError(member.name, f"runs along {' and '.join(along)}, which both grow.")
        for ragged in self.references.ragged:
            if ragged.has_counts and ragged.samples in self.joined and (ragged.owners(self.product) < 0).any():
                raise BrokenReferenceError(ragged.member.name, f"counts fewer rows than {ragged.samples} has.")


def _joined_dimensions(product: Product, references: References) -> set[str]:
    """Return the tracks, and the dimensions whose rows go with theirs."""
    joined = {*layout_of(product).tracks, *references.same_as}
    known = 0
    while known < len(joined):
        known = len(joined)
        for ragged in references.ragged:
            # An index into a table of stations, say, stays true if every piece has the same table.
            if ragged.instances in joined or (ragged.samples in joined and ragged.has_counts):
                joined |= {ragged.samples, ragged.instances}
    return joined
