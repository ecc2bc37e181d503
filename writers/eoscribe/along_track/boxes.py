"""Which rows have a position in a box of longitudes and latitudes."""

from collections.abc import Sequence

import attrs
import numpy as np

from eoscribe.common.arrays import Mask, as_floats
from eoscribe.common.errors import UsageError
from eoscribe.common.messages import quoted
from eoscribe.schema.product import Product, dimension_sizes, layout_of
from eoscribe.schema.scan_lines import ScanLines


@attrs.frozen
class Area:
    """A box with its edges. It runs `width` degrees eastwards from `west`."""

    west: float
    width: float
    south: float
    north: float

    @classmethod
    def of(cls, bbox: Sequence[float]) -> "Area":
        """Check a user's west, south, east and north. Across the antimeridian, west is the greater."""
        try:
            west, south, east, north = map(float, () if isinstance(bbox, str) else bbox)
        except (TypeError, ValueError):
            raise UsageError(f"bbox must be four numbers: west, south, east and north, not {quoted(bbox)}") from None
        if not -90 <= south <= north <= 90:
            raise UsageError(f"bbox has the latitudes {south:g} to {north:g}; they must rise from -90 to 90 at most")
        if not (-180 <= west <= 360 and -180 <= east <= 360):
            raise UsageError(f"bbox has the longitudes {west:g} and {east:g}; they must lie from -180 to 360")
        width = east - west if east >= west else (east - west) % 360
        return cls(west, width, south, north)

    def rows_inside(self, product: Product) -> tuple[str, Mask]:
        """Return the track that the positions run along, and which of its rows have one in the box."""
        layout = layout_of(product)
        if not layout.position or any(getattr(product, field) is None for field in layout.position):
            raise UsageError(f"{layout.id} has no positions, so it cannot be cut by a box")
        latitude, longitude = (as_floats(getattr(product, field)) for field in layout.position)
        axes, axes_of_longitude = map(layout.dimensions_of, layout.position)
        if axes:
            dimensions = [each.scans.name if isinstance(each, ScanLines) else each.name for each in axes]
        else:  # a property does not state its dimensions
            dimensions = list(layout.tracks)
        track = next((name for name in dimensions if name in layout.tracks), None)
        if axes != axes_of_longitude or track is None:
            raise UsageError(f"the positions of {layout.id} do not run along its rows, so it cannot be cut by a box")
        with np.errstate(invalid="ignore"):
            inside = (np.abs(longitude) <= 360) & ((longitude.astype(np.float64) - self.west) % 360 <= self.width)
            inside &= (latitude >= self.south) & (latitude <= self.north)
        by_row = np.moveaxis(inside, dimensions.index(track), 0)
        return track, np.asarray(by_row.reshape(dimension_sizes(product)[track], -1).any(axis=1))
