"""How large each dimension of a product is, for the number of rows that was asked for."""

from eoscribe.common.errors import UsageError
from eoscribe.schema.product import Layout
from eoscribe.schema.scan_lines import ScanLines
from eoscribe.schema.variables import Dimension

_USUAL_ROWS = 200
_USUAL_SIZE = 20


def position_dimensions(layout: Layout) -> tuple[Dimension, ...]:
    """Return those of the latitude, if the product has one."""
    return next(iter(_position_axes(layout)), ())


def is_grid(layout: Layout) -> bool:
    """Return whether the latitude and the longitude lie along different dimensions."""
    return len(set(_position_axes(layout))) > 1


def _position_axes(layout: Layout) -> list[tuple[Dimension, ...]]:
    return [layout.by_field[field].dimensions for field in layout.position or () if field in layout.by_field]


def row_dimension(layout: Layout) -> Dimension | None:
    """Return the dimension that `rows` is the size of: the first along the track, or else the first of any size."""
    tracks = [dimension for dimension in layout.dimensions if dimension.time]
    free = [each for each in (*position_dimensions(layout), *layout.dimensions) if not isinstance(each.size, int)]
    return next(iter(tracks + free), None)


def sizes_for(layout: Layout, rows: int | None) -> dict[str, int]:
    sizes = {dimension.name: _usual_size(dimension, _USUAL_SIZE) for dimension in layout.dimensions}
    along = row_dimension(layout)
    if along is None or isinstance(along.size, int):
        return sizes
    if rows is not None and not along.allows(rows):
        raise UsageError(f"{layout.id} has {along.sizes_text} rows, not {rows}")
    usual_rows = _usual_size(along, _USUAL_ROWS)
    rows = rows or usual_rows
    for other in layout.dimensions:  # a track at another rate grows in proportion to the rows
        if other.time and not other.sizes:
            sizes[other.name] = max(1, round((other.default or usual_rows) * rows / usual_rows))
    sizes[along.name] = rows
    for lines in layout.dimensions:
        if isinstance(lines, ScanLines):
            sizes[lines.name] = lines.per_scan * sizes[lines.scans.name]
    return sizes


def _usual_size(dimension: Dimension, otherwise: int) -> int:
    return dimension.usual if dimension.default or dimension.sizes else otherwise
