"""The sizes of a product's dimensions, and the arrays that do not fit them."""

from collections import Counter
from collections.abc import Mapping

import attrs

from eoscribe.common.findings import Finding, error
from eoscribe.schema.variables import Dimension, Variable

Shape = tuple[int, ...]


def sizes_and_errors(shapes: Mapping[Variable, Shape], *, per_row: bool) -> tuple[dict[str, int], list[Finding]]:
    """Return the size that most arrays have in each dimension, and an error for each array that differs.

    With `per_row`, the times of a swath may be given as one for each row, and any variable as one value.
    """
    agreed = _agreed_sizes(shapes)
    if agreed is not None:
        return agreed, []
    if per_row:
        shapes = {variable: shape for variable, shape in shapes.items() if not is_one_for_all(variable, shape)}
    sizes = _usual_sizes(shapes)
    errors = []
    for variable, shape in shapes.items():
        dimensions = variable.dimensions
        if per_row and is_one_time_per_row(variable, shape):
            dimensions = dimensions[:1]
        if not _fits(dimensions, shape, sizes):
            errors.append(_shape_error(variable, shape, sizes))
    return sizes, errors


def _agreed_sizes(shapes: Mapping[Variable, Shape]) -> dict[str, int] | None:
    """Return the sizes if every array fits them, as is usual."""
    sizes: dict[str, int] = {}
    before = None
    for variable, shape in shapes.items():
        if (variable.dimensions, shape) == before:  # neighbours are mostly alike
            continue
        if not _fits(variable.dimensions, shape, sizes):
            return None
        for dimension, size in zip(variable.dimensions, shape, strict=True):
            if sizes.setdefault(dimension.name, size) != size:
                return None
        before = variable.dimensions, shape
    return sizes


def _usual_sizes(shapes: Mapping[Variable, Shape]) -> dict[str, int]:
    votes: dict[str, Counter[int]] = {}
    for variable, shape in shapes.items():
        if _fits(variable.dimensions, shape, {}):
            for dimension, size in zip(variable.dimensions, shape, strict=True):
                votes.setdefault(dimension.name, Counter())[size] += 1
    return {name: count.most_common(1)[0][0] for name, count in votes.items()}


def is_one_for_all(variable: Variable, shape: Shape) -> bool:
    """Return whether one value is given for a whole variable."""
    return bool(variable.dimensions) and not shape


def is_one_time_per_row(variable: Variable, shape: Shape) -> bool:
    """Return whether times that are stored for each cell are given for each row."""
    is_track_time = len(variable.dimensions) > 1 and variable.dimensions[0].time == variable.field
    return is_track_time and len(shape) == 1


def _fits(dimensions: tuple[Dimension, ...], shape: tuple[int, ...], sizes: dict[str, int]) -> bool:
    return len(shape) == len(dimensions) and all(
        dimension.allows(size) and sizes.get(dimension.name, size) == size
        for dimension, size in zip(dimensions, shape, strict=True)
    )


def _shape_error(variable: Variable, shape: tuple[int, ...], sizes: dict[str, int]) -> Finding:
    axes = ", ".join(f"{d.name}={sizes.get(d.name, d.sizes_text)}" for d in variable.dimensions)
    expected = f"({axes})" if axes else "one value"
    message = f"has shape {shape}; expected {expected}."
    transposed = (shape[::-1], shape[1:] + shape[:1], shape[-1:] + shape[:-1])
    if len(shape) > 1 and any(_fits(variable.dimensions, other, sizes) for other in transposed):
        message += " It looks transposed."
    return attrs.evolve(error("shape", variable.field, message), value=shape, limit=variable.shape(sizes))
