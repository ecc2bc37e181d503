"""The names that a product's dimensions and variables have in xarray, where no name may hold a `/`."""

import re
from collections import Counter
from collections.abc import Collection, Iterable
from posixpath import basename, dirname, join
from typing import NamedTuple

from eoscribe.contents.contents import Extras
from eoscribe.schema.product import Layout
from eoscribe.schema.variables import Variable


class Names(NamedTuple):
    """By its path in the file, the name of each dimension, and the path in a tree or the name of each variable."""

    dimensions: dict[str, str]
    variables: dict[str, str]


def is_netcdf_name(name: str) -> bool:
    """Return whether NetCDF takes a name. Plain HDF5 takes more."""
    return bool(re.fullmatch(r"\w([^/]*[^/ ])?", name)) and name.isprintable()


def names_in_dataset(layout: Layout, extras: Extras) -> Names:
    """Return the names in one dataset: without their groups, unless several would then be the same."""
    dimensions = _dimension_paths(layout, extras)
    dimension_names = _without_groups(dimensions, taken=())
    not_for_scalars = set(dimension_names.values())
    variables: dict[str, str] = {}
    for variable in layout.fields:
        name = layout.short_names[variable.field]
        is_usable = is_netcdf_name(name) and (variable.dimensions or name not in not_for_scalars)
        variables[variable.name] = name if is_usable else _unused(variable.field, not_for_scalars)
    variables |= _without_groups(extras.variables, taken=variables.values())
    for path, extra in extras.variables.items():
        if not extra.dimensions and variables[path] in not_for_scalars:
            variables[path] = _unused(variables[path], {*not_for_scalars, *variables.values()})
    return Names(dimension_names, variables)


def names_in_tree(layout: Layout, extras: Extras) -> Names:
    """Return the names in a tree: the file's, unless xarray would take one for something of a group above."""
    dimensions = _dimension_paths(layout, extras)
    dimension_names: dict[str, str] = {}
    for path in dimensions:
        is_usable = is_netcdf_name(basename(path)) and not _hides(path, dimensions)
        taken = {*map(basename, dimensions), *dimension_names.values()}
        dimension_names[path] = basename(path) if is_usable else _unused(_as_one_word(path), taken)

    shapes: dict[str, Collection[object]] = {variable.name: variable.dimensions for variable in layout.fields}
    shapes |= {path: extra.dimensions for path, extra in extras.variables.items()}
    fields = {variable.name: variable.field for variable in layout.fields}
    variables: dict[str, str] = {}
    for path, shape in shapes.items():
        is_named_as_dimension = basename(path) in dimension_names.values()
        clashes = is_named_as_dimension and (not shape or _hides(path, [*dimensions, *shapes]))
        if is_netcdf_name(basename(path)) and not clashes:
            variables[path] = path
        else:
            wanted = join(dirname(path), fields.get(path) or _as_one_word(path))
            variables[path] = _unused(wanted, {*shapes, *variables.values()})
    return Names(dimension_names, variables)


def name_with_paths(layout: Layout, variable: Variable, extras: Collection[str]) -> str:
    """Return a field's name in a dataset with paths, beside extra variables of these names."""
    short = layout.short_names[variable.field]
    return variable.name if short in extras else short


def field_named(layout: Layout, path: str) -> Variable | None:
    """Return the variable that a dataset or a tree has under this name."""
    for variable in layout.variables:
        if path == layout.short_names[variable.field]:
            return variable
    for variable in layout.variables:
        renamed = (variable.field, join(dirname(variable.name), variable.field))
        if path == variable.name or path in renamed or path.rstrip("_") in renamed:
            return variable
    return None


def dimension_path(variable: Variable, name: str) -> str:
    """Return the path of a variable's dimension that xarray has under this name, or else the name."""
    paths = [dimension.name for dimension in variable.dimensions]
    if name in paths:
        return name
    renamed = (path for path in paths if name.rstrip("_") == _as_one_word(path).rstrip("_"))
    shortened = (path for path in paths if name == basename(path))
    return next(renamed, None) or next(shortened, name)


def _dimension_paths(layout: Layout, extras: Extras) -> list[str]:
    declared = [dimension.name for variable in layout.fields for dimension in variable.dimensions]
    return list(dict.fromkeys([*declared, *(name for extra in extras.variables.values() for name in extra.dimensions)]))


def _without_groups(paths: Collection[str], taken: Iterable[str]) -> dict[str, str]:
    used = set(taken)
    counts = Counter(map(basename, paths))
    names = {}
    for path in paths:
        name = basename(path)
        if (counts[name] == 1 or name == path) and name not in used and is_netcdf_name(name):
            names[path] = name
    used.update(names.values())
    for path in paths:
        if path not in names:
            names[path] = _unused(_as_one_word(path), used)
            used.add(names[path])
    return names


def _hides(path: str, others: Iterable[str]) -> bool:
    """Return whether a group above has something of the same name."""
    namesakes = (other for other in others if other != path and basename(other) == basename(path))
    return any(path.startswith(other.removesuffix(basename(other))) for other in namesakes)


def _as_one_word(path: str) -> str:
    return re.sub(r"\W", "_", path)


def _unused(name: str, taken: Collection[str]) -> str:
    while name in taken:
        name += "_"
    return name
