"""Which cell each pixel shows. The search is on the globe itself, so the antimeridian and the poles are not special."""

import itertools

import numpy as np
from numpy.typing import NDArray

from eoscribe.earth.geodesy import Floats

Indices = NDArray[np.int64]


def nearest(cells: Floats, pixels: Floats, reach: float) -> Indices:
    """Return the index of the cell nearest to each pixel, or -1 if none is within reach. Both are unit vectors."""
    # Cells that crowd into a fraction of the reach look like one, and would only slow the search.
    kept = np.unique(_box_number(cells, reach / 3), return_index=True)[1]

    # Each cell is filed under every box that it reaches into, so a pixel need look in its own box only.
    corners = np.array(list(itertools.product((-reach, reach), repeat=3)))
    boxes = _box_number(cells[kept, None] + corners, 2 * reach).ravel()
    order = np.argsort(boxes)
    boxes = boxes[order]
    filed = kept[order // len(corners)]

    own = _box_number(pixels, 2 * reach)
    position = np.searchsorted(boxes, own)
    end = np.searchsorted(boxes, own, side="right")
    found = np.full(len(pixels), -1)
    least = np.full(len(pixels), reach**2)
    searching = np.flatnonzero(position < end)
    while searching.size:
        candidate = filed[position[searching]]
        distance = ((cells[candidate] - pixels[searching]) ** 2).sum(axis=1)
        closer = distance < least[searching]
        found[searching[closer]] = candidate[closer]
        least[searching[closer]] = distance[closer]
        position[searching] += 1
        searching = searching[position[searching] < end[searching]]
    return found


def _box_number(points: Floats, size: float) -> Indices:
    """Number the cubes of a lattice, with 21 bits for each axis."""
    return np.asarray((np.floor(points / size).astype(np.int64) + 2**20) @ np.array([2**42, 2**21, 1]))
