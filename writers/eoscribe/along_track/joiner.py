"""The joiner: one product from pieces that come one after another. `concat` and `Writer` both use it."""

import copy
from collections.abc import Iterator, Mapping

import attrs

from eoscribe.along_track.agreement import Agreement
from eoscribe.along_track.columns import Column, Keep
from eoscribe.along_track.joined_packings import repacked
from eoscribe.along_track.overlaps import NewRows, RecentRows
from eoscribe.along_track.pieces import Piece
from eoscribe.along_track.references import BrokenReferenceError, References, unstated_indices
from eoscribe.along_track.shared_parts import Loss, SharedParts
from eoscribe.along_track.summaries import refresh_summaries
from eoscribe.along_track.tracks import Member, fields_and_extras, follow_defaults, resizable_tracks, rows_of
from eoscribe.common.arrays import Array
from eoscribe.common.errors import ProductError
from eoscribe.common.findings import Finding, error
from eoscribe.contents.variables import StoredVariable, UnreadVariable
from eoscribe.encoding.encode import encode_missing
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

    piece: Piece
    new_rows: NewRows
    losses: list[Loss]
    gaps: list[Variable]
    so_far: _SoFar


class Joiner:
    """`prepare` checks a piece and changes nothing, so that a piece which is refused leaves no trace. `add` takes it.

    Args:
        action: What a piece "cannot be", in an error.
        keep: Puts rows where they wait. By default they stay in the pieces' arrays.
        drop_overlap: Where a piece overlaps those before, drop its rows at their times.
        packings: Those of the joined file, where they are not the declared ones. By default the first piece's.
    """

    def __init__(
        self,
        layout: Layout,
        action: str,
        *,
        keep: Keep = list.append,
        drop_overlap: bool = False,
        packings: Mapping[str, OwnPacking] | None = None,
    ) -> None:
        self.layout = layout
        self.track = resizable_tracks(layout, action)[0]
        self.sizes: dict[str, int] = {}  # the rows so far, along each dimension that is joined
        self._action = action
        self._keep = keep
        self._drop_overlap = drop_overlap
        self._packings = packings
        self._columns: dict[Member, Column] = {}
        self._packed: set[Member] = set()
        self._so_far: _SoFar | None = None
        self._has_several = False
        self._has_overlap = False

    @property
    def shared(self) -> SharedParts:
        """What the pieces have only one of. There must be a piece."""
        assert self._so_far
        return self._so_far.shared

    def prepare(self, product: Product) -> Addition:
        """Return what adding a piece would do. Raise ProductError if it does not fit those before."""
        checked_sizes(product, self._action)
        layout = layout_of(product)
        if layout is not self.layout:
            raise self._refusal([error("unknown-product", "product", f"{layout.id} is not {self.layout.id}.")])
        try:
            return self._prepare_next(product, self._so_far) if self._so_far else self._prepare_first(product)
        except BrokenReferenceError as broken:
            raise self._refusal([broken.finding]) from None

    def add(self, addition: Addition, packed: Mapping[Variable, Array] | None = None) -> None:
        """Add a prepared piece. Fields that are `packed` are kept as those stored numbers."""
        piece = addition.piece
        self._has_several = self._so_far is not None
        self._has_overlap |= addition.new_rows.overlap is not None
        self._so_far = addition.so_far
        rows = {**addition.new_rows.rows, **piece.references.rows_alongside(addition.new_rows.rows)}
        for member, given in piece.arrays.items():
            along = piece.joined_along(member)
            if not along:
                continue
            values = given
            if packed and member.variable and member.variable in packed:
                values = packed[member.variable]
                self._packed.add(member)
            values = rows_of(values, member.dimensions, rows)
            if member not in self._columns:
                self._columns[member] = Column(member.dimensions.index(along[0]), values)
            self._fill(member).append(values, self._keep)
        added = dict(piece.sizes) | {dimension: kept.size for dimension, kept in rows.items()}
        self.sizes = {dimension: self.sizes.get(dimension, 0) + added.get(dimension, 0) for dimension in piece.joined}

    def outline(self) -> Outline:
        """Return the outline of all pieces. The columns of stored numbers stay where they are kept."""
        shared = self.shared
        stored: dict[str, StoredVariable] = {}
        arrays = dict(shared.arrays)
        for member in self._columns:
            column = self._fill(member)
            if member in self._packed:
                stored[member.path] = self._unread(member, column)
            else:
                arrays[member] = column.whole()
        values, extras = fields_and_extras(arrays, shared.extras)
        outline = Outline(
            layout=self.layout, header=shared.header, extras=extras, origin=shared.origin, stored=stored, values=values
        )
        if self._has_several:
            refresh_summaries(outline.view(), outline.header, self.sizes, is_join=True)
        has_all_rows = self.sizes[self.track] == shared.origin.sizes.get(self.track) and not self._has_overlap
        if has_all_rows:
            for name, value in shared.origin.summaries.items():
                extras.attributes.setdefault(name, copy.copy(value))
        return outline

    def product(self) -> Product:
        """Return the product of all pieces, none of which was packed."""
        outline = self.outline()
        product = self.layout.build(outline.header, outline.origin, extras=outline.extras, **outline.values)
        follow_defaults(product, self.shared.left_out)
        return product

    def _prepare_first(self, product: Product) -> Addition:
        piece = Piece.of(product if self._packings is None else repacked(product, self._packings), ())
        recent, new_rows = RecentRows(self.track, self._drop_overlap).followed_by(piece)
        so_far = _SoFar(
            references=piece.references,
            agreement=Agreement.of(piece, product),
            shared=SharedParts.of(piece),
            recent=recent,
            obstacle=piece.obstacle(),
        )
        return Addition(piece=piece, new_rows=new_rows, losses=[], gaps=[], so_far=so_far)

    def _prepare_next(self, product: Product, last: _SoFar) -> Addition:
        piece = Piece.of(repacked(product, last.shared.origin.packings), self.sizes.keys())
        agreement = Agreement.of(piece, product)
        obstacle = piece.obstacle() or last.obstacle
        problems = [obstacle] if obstacle else list(last.agreement.errors(agreement))
        if problems:
            raise self._refusal(problems)
        piece = piece.with_references(last.references)
        shared, losses = last.shared.joined_with(piece)
        recent, new_rows = last.recent.followed_by(piece)
        new_rows.findings.extend(unstated_indices(piece.product, piece.references))
        so_far = attrs.evolve(last, agreement=last.agreement.joined_with(agreement), shared=shared, recent=recent)
        gaps = list(self._gaps(piece.product))
        return Addition(piece=piece.renumbered(self.sizes), new_rows=new_rows, losses=losses, gaps=gaps, so_far=so_far)

    def _gaps(self, piece: Product) -> Iterator[Variable]:
        for variable in self.layout.fields:
            if not variable.optional or not any(self.sizes.get(dimension.name) for dimension in variable.dimensions):
                continue
            is_given = getattr(piece, variable.field) is not None
            if is_given != (Member.of(variable) in self._columns):
                yield variable

    def _fill(self, member: Member) -> Column:
        """Return a column with all the rows so far. An optional variable is missing in the pieces that lack it."""
        column = self._columns[member]
        length = self.sizes.get(member.dimensions[column.axis], 0)
        if member.variable is None or column.length == length:
            return column
        if member in self._packed:
            one_missing, _ = encode_missing(self._plan(member))
        else:
            one_missing = member.variable.codec.blank(())
        column.fill_up_to(length, one_missing)
        return column

    def _plan(self, member: Member) -> VariablePlan:
        return plans_of(self.layout)[member.path].with_packing(self.shared.origin.packings.get(member.path))

    def _unread(self, member: Member, column: Column) -> UnreadVariable:
        plan = self._plan(member)
        has_default_fill = plan.packing is not None and self.layout.container.settings.has_default_fill
        return UnreadVariable(plan.dimensions, column, plan.own, has_default_fill=has_default_fill)

    def _refusal(self, problems: list[Finding]) -> ProductError:
        return ProductError(self.layout.cls.__name__, self._action, problems)
