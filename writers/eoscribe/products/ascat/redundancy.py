"""Which cells of a global product were sent earlier in regional granules (section 5.2)."""

from collections.abc import Iterable

import numpy as np

from eoscribe.common.arrays import Array, Mask
from eoscribe.common.errors import UsageError
from eoscribe.earth.geodesy import MEAN_RADIUS, vertical
from eoscribe.products.ascat.bufr_fields import Level1
from eoscribe.products.ascat.common import variant_for
from eoscribe.schema.product import as_product_list, checked_sizes
from eoscribe.stored.coverage import row_times

_SWATH = 1050e3  # m: the number of cells times their spacing, near enough
_SAME_TIME = np.timedelta64(3, "s")  # half a row of 25 km, and the rounding of two times to the second


def sent_before(product: Level1, regional: Level1 | Iterable[Level1]) -> Mask:
    """Return the cells that lie within half a spacing of a regional cell of the same time and cell number."""
    if product.header.service_type == "ear":
        raise UsageError("the redundancy flag is set in a global product, and this one is regional (service_type ear)")
    checked_sizes(product, "flagged")
    times = row_times(product.time)
    places = _places(product)
    near = _SWATH / product.latitude.shape[1] / 2 / MEAN_RADIUS
    sent = np.zeros(product.latitude.shape, bool)
    for granule in as_product_list(regional):
        if not isinstance(granule, type(product)) or granule.header.service_type != "ear":
            raise UsageError("the granules must be regional AscatBufr products (service_type ear)")
        checked_sizes(granule, "compared")
        if _kind(granule) == _kind(product):
            rows, theirs = np.nonzero(np.abs(times[:, None] - row_times(granule.time)) <= _SAME_TIME)
            apart = places[rows] - _places(granule)[theirs]
            np.logical_or.at(sent, rows, np.linalg.norm(apart, axis=-1) <= near)
    return sent


def _places(product: Level1) -> Array:
    """Return each cell's position as a unit vector, or NaN if it has none."""
    known = (np.abs(product.latitude) <= 90) & np.isfinite(product.longitude)
    up = vertical(np.where(known, product.latitude, 0), np.where(known, product.longitude, 0))
    return np.where(known[..., None], up, np.nan)


def _kind(product: Level1) -> tuple[str, str, int]:
    """Return the satellite and the sampling."""
    cells = product.latitude.shape[1]
    return product.header.satellite, product.header.variant or variant_for(cells), cells
