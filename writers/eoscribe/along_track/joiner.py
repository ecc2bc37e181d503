"""The joiner: one product from pieces that come one after another. `concat` and `Writer` both use it."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import attrs

from eoscribe.along_track.agreement import Agreement, own_meanings
from eoscribe.along_track.columns import Column, Part
from eoscribe.along_track.joined_dimensions import (
    check_same_tables,
    joined_dimensions,
    obstacle_to_joining,
    shifted_indices,
)
from eoscribe.along_track.joined_packings import repacked
from eoscribe.along_track.overlaps import NewRows, RecentRows
from eoscribe.along_track.references import BrokenReferenceError, References, references_in, unstated_indices
from eoscribe.along_track.repeats import Rows
from eoscribe.along_track.shared_parts import Loss, SharedParts
from eoscribe.along_track.summaries import refresh_summaries
from eoscribe.along_track.tracks import Member, all_sizes, members_of, resizable_tracks, rows_of
from eoscribe.common.arrays import Array
from eoscribe.common.errors import ProductError
from eoscribe.common.findings import Finding, error
from eoscribe.contents.variables import StoredVariable, UnreadVariable
from eoscribe.encoding.encode import encode_missing
from eoscribe.schema.left_out import follow_edits
from eoscribe.schema.product import Layout, Product, checked_sizes, layout_of
from eoscribe.schema.variables import Variable
from eoscribe.stored.outline import Outline
from eoscribe.stored.own_packing import OwnPacking
from eoscribe.stored.plan import VariablePlan, plans_of


@attrs.frozen(eq=False, kw_only=True)
class _SoFar:
    """All that is known of the pieces so far, apart from their rows. `obstacle` is why no other can join them."""

    references: References
    agreement: Agreement
    shared: SharedParts
    recent: RecentRows
    obstacle: Finding | None


@attrs.frozen(eq=False, kw_only=True)
class Addition:
    """A piece that fits, and all that adding it would change. Its indices count among the joined rows.

    `gaps` are the optional variables that would be missing in some rows.
    """

    piece: Product
    new_rows: NewRows
    losses: list[Loss]
    gaps: list[Variable]
    so_far: _SoFar


class Joiner:
    """`prepare` checks a piece and changes nothing, so that a piece which is refused leaves no trace. `add` takes it.

    Args:
        action: What a piece "cannot be", in an error.
        keep: Gives the form in which rows wait. By default they stay in the pieces' arrays.
        drop_overlap: Where a piece overlaps those before, drop its rows at their times.
        packings: Those of the joined file, where they are not the declared ones. By default the first piece's.
    """

    def __init__(
        self,
        layout: Layout,
        action: str,
        *,
        keep: Callable[[Array], Part] | None = None,
        drop_overlap: bool = False,
        packings: Mapping[str, OwnPacking] | None = None,
    ) -> None:
        self.layout = layout
        self.track = resizable_tracks(layout, action)[0]
        self.sizes: dict[str, int] = {}  # the rows so far, along each dimension that is joined
        self._action = action
        self._keep = keep or (lambda rows: rows)
        self._drop_overlap = drop_overlap
        self._packings = packings
        self._columns: dict[Member, Column] = {}
        self._packed: set[Member] = set()
        self._so_far: _SoFar | None = None
        self._count = 0

    @property
    def shared(self) -> SharedParts | None:
        return self._so_far.shared if self._so_far else None

    def prepare(self, piece: Product) -> Addition:
        """Return what adding a piece would do. Raise ProductError if it does not fit those before."""
        checked_sizes(piece, self._action)
        if layout_of(piece) is not self.layout:
            raise self._refusal(
                [error("unknown-product", "product", f"{layout_of(piece).id} is not {self.layout.id}.")]
            )
        try:
            return self._prepare(piece)
        except BrokenReferenceError as broken:
            raise self._refusal([broken.finding]) from None

    def add(self, addition: Addition, packed: Mapping[Variable, Array] | None = None) -> None:
        """Add a prepared piece. Fields that are `packed` are kept as those stored numbers."""
        piece = addition.piece
        self._so_far = addition.so_far
        rows = dict(addition.new_rows.rows)
        for dimension, track in addition.so_far.references.same_as.items():
            if track in rows:
                rows[dimension] = addition.so_far.references.rows_along(dimension, rows[track])
        own_sizes = all_sizes(piece) | {dimension: kept.size for dimension, kept in rows.items()}
        before = self.sizes or dict.fromkeys(joined_dimensions(piece, addition.so_far.references), 0)
        for member in members_of(piece):
            along = [dimension for dimension in member.dimensions if dimension in before]
            if not along:
                continue
            values = member.values_in(piece)
            if packed and member.variable and member.variable in packed:
                values = packed[member.variable]
                self._packed.add(member)
            values = rows_of(values, member.dimensions, rows)
            column = self._columns.setdefault(member, Column(member.dimensions.index(along[0]), values))
            self._fill(member, before[along[0]])
            column.append(self._keep(values.swapaxes(0, column.axis)))
        self.sizes = {dimension: size + own_sizes.get(dimension, 0) for dimension, size in before.items()}
        self._count += 1

    def outline(self) -> Outline:
        """Return the outline of all pieces. The columns of stored numbers stay where they are kept."""
        outline = self._outline()
        if self._count > 1:
            refresh_summaries(outline.view(), outline.header, self.sizes)
        return outline

    def product(self) -> Product:
        """Return the product of all pieces, none of which was packed."""
        outline = self.outline()
        product = self.layout.build(outline.header, outline.origin, extras=outline.extras, **outline.values)
        assert self.shared
        for variable in self.layout.fields:
            if variable.otherwise and variable.field in self.shared.left_out:
                follow_edits(product, variable, variable.otherwise(product))
        return product

    def _prepare(self, piece: Product) -> Addition:
        last = self._so_far
        packings = last.shared.origin.packings if last else self._packings
        as_given = piece
        if packings is not None:
            piece = repacked(piece, packings)
        references = references_in(piece)
        joined = self.sizes.keys() or joined_dimensions(piece, references)
        agreement = attrs.evolve(Agreement.of(piece, joined), meanings=dict(own_meanings(as_given)))
        obstacle = obstacle_to_joining(piece, references, joined)
        losses: list[Loss] = []
        if last is None:
            shared = SharedParts.of(piece, joined)
        else:
            obstacle = obstacle or last.obstacle
            problems = [obstacle] if obstacle else list(last.agreement.errors(agreement))
            if problems:
                raise self._refusal(problems)
            self._check_references(piece, references, last)
            references = last.references
            agreement = last.agreement.joined_with(agreement)
            shared, losses = last.shared.joined_with(piece, joined)
        rows = self._rows_by_track(piece, references)
        recent = last.recent if last else RecentRows()
        new_rows = recent.new_rows(rows, self.layout.tracks, drop_overlap=self._drop_overlap)
        if last:
            self._check_dropping(new_rows, references)
            new_rows.findings.extend(unstated_indices(piece, references))
        so_far = _SoFar(
            references=references,
            agreement=agreement,
            shared=shared,
            recent=recent.with_piece(rows, drop_overlap=self._drop_overlap),
            obstacle=obstacle,
        )
        piece = _with_arrays(piece, shifted_indices(piece, references, self.sizes))
        return Addition(piece=piece, new_rows=new_rows, losses=losses, gaps=list(self._gaps(piece)), so_far=so_far)

    def _check_references(self, piece: Product, references: References, last: _SoFar) -> None:
        for ragged in set(references.ragged) ^ set(last.references.ragged):
            raise BrokenReferenceError(ragged.member.name, "describes a ragged array in only some of the products.")
        for dimension in last.references.same_as.keys() - references.same_as.keys():
            if dimension in all_sizes(piece):
                raise BrokenReferenceError(dimension, "has the track's rows in only some of the products.")
        check_same_tables(piece, references, last.shared.arrays)

    def _rows_by_track(self, piece: Product, references: References) -> dict[str, Rows]:
        """Return the rows of the first track, and of each other whose rows can be dropped without changing an index."""
        linked = {dimension for ragged in references.ragged for dimension in (ragged.samples, ragged.instances)}
        rows = {}
        for track in dict.fromkeys([self.track, *self.layout.tracks]):
            if track == self.track or (track not in linked and track in all_sizes(piece)):
                again = [dimension for dimension, repeated in references.same_as.items() if repeated == track]
                rows[track] = Rows.of(piece, track, [track, *again])
        return rows

    def _check_dropping(self, new_rows: NewRows, references: References) -> None:
        for ragged in references.ragged:
            if ragged.instances in self.sizes and new_rows.rows.keys() & {ragged.samples, ragged.instances}:
                raise BrokenReferenceError(ragged.member.name, "describes a ragged array. Cut the overlap off first.")

    def _gaps(self, piece: Product) -> Iterator[Variable]:
        for variable in self.layout.fields:
            if not variable.optional or not any(self.sizes.get(dimension.name) for dimension in variable.dimensions):
                continue
            is_given = getattr(piece, variable.field) is not None
            if is_given != (Member.of(variable) in self._columns):
                yield variable

    def _fill(self, member: Member, length: int) -> None:
        """An optional variable is missing in the rows of the pieces that lack it."""
        column = self._columns[member]
        if member.variable is None or column.length == length:
            return
        if member in self._packed:
            one_missing, _ = encode_missing(self._plan(member))
        else:
            one_missing = member.variable.codec.blank(())
        column.fill_up_to(length, one_missing)

    def _plan(self, member: Member) -> VariablePlan:
        assert self.shared
        return plans_of(self.layout)[member.path].with_packing(self.shared.origin.packings.get(member.path))

    def _outline(self) -> Outline:
        assert self._so_far
        shared = self._so_far.shared
        stored: dict[str, StoredVariable] = {}
        arrays: dict[Member, Any] = dict(shared.arrays)
        for member, column in self._columns.items():
            self._fill(member, self.sizes[member.dimensions[column.axis]])
            if member in self._packed:
                plan = self._plan(member)
                has_default_fill = plan.packing is not None and self.layout.container.settings.has_default_fill
                stored[member.path] = UnreadVariable(
                    plan.dimensions, column, plan.own, has_default_fill=has_default_fill
                )
            else:
                arrays[member] = column.whole()
        values = {}
        extras = attrs.evolve(shared.extras, variables=dict(shared.extras.variables))
        for member, array in arrays.items():
            if member.variable is None:
                extras.variables[member.path] = attrs.evolve(extras.variables[member.path], data=array)
            elif array is None:  # the writer works it out anew
                values[member.name] = member.variable.codec.blank(member.variable.shape(self._so_far.agreement.sizes))
            else:
                values[member.name] = array
        return Outline(
            layout=self.layout, header=shared.header, extras=extras, origin=shared.origin, stored=stored, values=values
        )

    def _refusal(self, problems: list[Finding]) -> ProductError:
        return ProductError(self.layout.cls.__name__, self._action, problems)


def _with_arrays(piece: Product, arrays: Mapping[Member, Array]) -> Product:
    if not arrays:
        return piece
    variables = dict(piece.extras.variables)
    fields: dict[str, Any] = {}
    for member, values in arrays.items():
        if member.variable:
            fields[member.name] = values
        else:
            variables[member.path] = attrs.evolve(variables[member.path], data=values)
    return attrs.evolve(piece, extras=attrs.evolve(piece.extras, variables=variables), **fields)
