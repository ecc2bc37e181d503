"""Matching the names in a file with those of a declaration."""

from collections.abc import Iterable, Mapping
from functools import cache, lru_cache
from typing import TypeVar

import attrs

from eoscribe.codecs.cf_attributes import PACKING_ATTRIBUTES
from eoscribe.common.findings import warning
from eoscribe.contents.contents import Change, Contents
from eoscribe.schema.product import Layout
from eoscribe.stored.plan import plans_of

T = TypeVar("T")
Names = Iterable[tuple[str, tuple[str, ...]]]  # each with its other spellings


@lru_cache(4096)
def normalized(name: str) -> str:
    """OPeNDAP servers put NC_GLOBAL. before the name of a global attribute."""
    return name.lower().replace(" ", "_").removeprefix("nc_global.")


@lru_cache(512)  # every product is tried on every file
def _spellings(names: tuple[tuple[str, tuple[str, ...]], ...]) -> dict[str, str]:
    return {normalized(spelling): name for name, aliases in names for spelling in (*aliases, name)}


def _renamed(found: Mapping[str, T], names: Names) -> dict[str, str]:
    """Return the declared name for each found one, or itself if it has none or the declared name is taken."""
    declared = dict(names)
    if found.keys() <= declared.keys():
        return {name: name for name in found}
    spellings = _spellings(tuple(declared.items()))
    taken = set(found)
    result = {}
    for name in found:
        ours = name if name in declared else spellings.get(normalized(name), name)
        result[name] = name if ours in taken else ours
        taken.add(ours)
    return result


@cache
def _variable_spellings(layout: Layout) -> frozenset[str]:
    return frozenset(normalized(name) for variable in layout.variables for name in (variable.name, *variable.aliases))


@cache
def _header_names(layout: Layout) -> list[tuple[str, tuple[str, ...]]]:
    return [(e.name, e.item.aliases) for e in layout.global_entries]


def declared_name(layout: Layout, name: str) -> str:
    """Return the declared name of a variable that a file has under some name."""
    return _renamed({name: None}, ((variable.name, variable.aliases) for variable in layout.variables))[name]


def similarity(contents: Contents, layout: Layout) -> float:
    """Return how much a self-describing file looks like a product, from 0 to 1, by the names in it."""
    if _variable_spellings(layout).isdisjoint(map(normalized, contents.variables)):
        return 0
    variables = set(_renamed(contents.variables, ((v.name, v.aliases) for v in layout.variables)).values())
    attributes = set(_renamed(contents.attributes, _header_names(layout)).values())
    header_names = {name for name, _ in _header_names(layout)}
    settings = layout.container.settings
    if settings.metadata:
        attributes = {name for name in attributes if name in header_names or not settings.is_metadata(name)}
    if settings.keeps_storage:  # its sample had these, though no header item could hold them
        attributes -= set(settings.optional) - header_names
    wanted_variables = {v.name for v in layout.variables if not v.optional or v.name in variables}
    optional = {entry.name for entry in layout.entries if entry.item.optional} - attributes
    wanted_attributes = header_names - optional
    in_variables = len(variables & wanted_variables)
    in_header = len(attributes & wanted_attributes)
    if not has_enough_names(in_variables, len(wanted_variables), in_header, len(wanted_attributes)):
        return 0
    return (in_variables + in_header) / (len(variables | wanted_variables) + len(attributes | wanted_attributes))


def has_enough_names(variables: int, wanted_variables: int, attributes: int, wanted_attributes: int) -> bool:
    """Return whether a file that has so many of a product's variables and attributes can be that product."""
    # Time and position alone are in any file, so a few variables count only with the header's support.
    has_many_variables = variables >= max(5, wanted_variables / 2)
    has_most_names = 2 * (variables + attributes) > wanted_variables + wanted_attributes
    return variables > 0 and (has_many_variables or has_most_names)


def has_required_variables(contents: Contents, layout: Layout) -> bool:
    """Return whether contents under the declared names have each variable that is not optional."""
    return all(variable.optional or variable.name in contents.variables for variable in layout.variables)


def with_declared_names(contents: Contents, layout: Layout) -> Contents:
    """Return the contents under the declared names, with a finding for each that was spelt otherwise."""
    result = attrs.evolve(
        contents, findings=list(contents.findings), changes=list(contents.changes), file_names={}, as_declared=set()
    )

    def renamed(found: Mapping[str, T], names: Names, owner: str = "", owner_in_file: str = "") -> dict[str, str]:
        declared = _renamed(found, names)
        for theirs, ours in declared.items():
            if theirs != ours:
                result.findings.append(warning("spelling", f"{owner}{ours}", f"is spelt {theirs}."))
                result.changes.append(Change(f"{owner_in_file}{theirs}", "as a name", ours))
                result.file_names[f"{owner}{ours}"] = f"{owner_in_file}{theirs}"
        return declared

    dimension_names = ((d.name, d.aliases) for v in layout.variables for d in v.stored_dimensions)
    dimensions = renamed(contents.dimensions, dimension_names)
    result.dimensions = {ours: contents.dimensions[theirs] for theirs, ours in dimensions.items()}

    plans = plans_of(layout)
    aliases = layout.container.settings.spellings
    result.variables = {}
    for theirs, ours in renamed(contents.variables, ((v.name, v.aliases) for v in layout.variables)).items():
        stored = contents.variables[theirs]
        attributes = stored.attributes
        if ours == theirs and ours in plans and plans[ours].matches(stored):
            result.variables[ours] = stored
            result.as_declared.add(ours)
            continue
        if ours in plans:
            known = [*PACKING_ATTRIBUTES, *plans[ours].own]
            names = [(name, tuple(alias for alias in aliases if aliases[alias] == name)) for name in known]
            keys = renamed(attributes, names, f"{ours}:", f"{theirs}:")
            attributes = {new: attributes[old] for old, new in keys.items()}
        axes = tuple(dimensions.get(name, name) for name in stored.dimensions)
        result.variables[ours] = stored.relabelled(axes, attributes)

    header = renamed(contents.attributes, _header_names(layout), ":", ":")
    result.attributes = {ours: contents.attributes[theirs] for theirs, ours in header.items()}
    return result
