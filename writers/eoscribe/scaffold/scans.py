"""Guessing which dimensions are the lines of an imager's scans."""

import math

from eoscribe.scaffold.axes import Axes


def lines_per_scan(scans: str, image: tuple[str, ...], axes: Axes) -> dict[str, int]:
    """Return the lines of the `image` that the positions are on, and of each image of its shape at another resolution.

    The result is empty if the scans do not share out the lines evenly.
    """
    if len(image) != 2 or not _per_scan(image[0], scans, axes):
        return {}
    found = {}
    for dimensions in (image, *axes.of_variable.values()):
        if len(dimensions) < 2 or dimensions[-2] == scans:
            continue
        lines = dimensions[-2]
        per_scan = _per_scan(lines, scans, axes)
        if per_scan and math.isclose(_aspect(dimensions, axes), _aspect(image, axes), rel_tol=0.02):
            found[lines] = per_scan
    return found


def _per_scan(lines: str, scans: str, axes: Axes) -> int:
    """Return how many lines each scan has in every sample, or 0."""
    counts = {size / count if count else 0 for size, count in zip(axes.sizes[lines], axes.sizes[scans], strict=False)}
    count = counts.pop()
    return int(count) if not counts and count == int(count) else 0


def _aspect(dimensions: tuple[str, ...], axes: Axes) -> float:
    return axes.sizes[dimensions[-1]][0] / axes.sizes[dimensions[-2]][0]
