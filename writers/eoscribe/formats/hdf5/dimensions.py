"""Names for the axes of HDF5 datasets, which have none of their own."""

from collections import Counter

import attrs

from eoscribe.contents.contents import Contents
from eoscribe.schema.product import Layout


def with_dimensions(found: Contents, layout: Layout) -> Contents:
    """Name each variable's dimensions: by its declaration, or else by their sizes."""
    declared = {
        variable.name: tuple(dimension.name for dimension in variable.stored_dimensions)
        for variable in layout.variables
    }
    in_any_case = {name.lower(): names for name, names in declared.items() if name not in found.variables}
    wanted = {path: declared.get(path, in_any_case.get(path.lower())) for path in found.variables}
    votes: dict[str, Counter[int]] = {}
    for path, stored in found.variables.items():
        names = wanted[path] or ()
        if len(names) == len(stored.shape):
            for name, size in zip(names, stored.shape, strict=True):
                votes.setdefault(name, Counter())[size] += 1
    sizes = {name: count.most_common(1)[0][0] for name, count in votes.items()}
    by_size = {size: name for name, size in reversed(sizes.items()) if size > 1}

    contents = attrs.evolve(found, dimensions=dict(sizes), variables={})
    for path, stored in found.variables.items():
        axes = wanted[path]
        if axes is None or stored.shape != tuple(map(sizes.get, axes)):
            axes = tuple(by_size.get(size) or _unused(f"size_{size}", sizes) for size in stored.shape)
            contents.dimensions |= zip(axes, stored.shape, strict=True)
        contents.variables[path] = stored.relabelled(axes, stored.attributes)
    return contents


def _unused(name: str, taken: dict[str, int]) -> str:
    return _unused(f"{name}_", taken) if name in taken else name
