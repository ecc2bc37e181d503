"""The attributes that CF and ACDD ask of each variable, as far as they follow from a declaration."""

from enum import IntFlag
from posixpath import basename, dirname

import attrs

from eoscribe.codecs.epoch import Epoch
from eoscribe.codecs.numbers import Real, Whole
from eoscribe.codecs.time_units import has_origin
from eoscribe.earth.coordinates import coordinate_of
from eoscribe.schema.product import Layout
from eoscribe.schema.variables import Variable

_AXES = {"time": "T", "latitude": "Y", "longitude": "X"}


def with_discovery_attributes(layout: Layout) -> Layout:
    """Return a layout whose variables have those attributes too. What the declaration gives itself stays."""
    layout = attrs.evolve(layout, position=layout.position or _position_by_units(layout))
    coordinates = _coordinates(layout)
    bounds = _named_by(layout, "bounds") | _named_by(layout, "climatology")
    variables = []
    for variable in layout.variables:
        # CF 7.1: bounds take their meaning from their coordinate.
        added = {} if basename(variable.name) in bounds else _attributes(variable, layout, coordinates)
        added = {name: value for name, value in added.items() if value and name not in variable.attributes}
        variables.append(attrs.evolve(variable, attributes=variable.attributes | added))
    return attrs.evolve(layout, variables=tuple(variables))


def vertical_coordinate(layout: Layout) -> Variable | None:
    """Return the one variable that has the attribute `positive`, by which CF 4.3 knows a height or a depth."""
    found = [variable for variable in layout.variables if variable.attributes.get("positive")]
    return found[0] if len(found) == 1 else None


def _position_by_units(layout: Layout) -> tuple[str, str] | None:
    latitudes = [variable.field for variable in layout.variables if _standard_name(variable) == "latitude"]
    longitudes = [variable.field for variable in layout.variables if _standard_name(variable) == "longitude"]
    return (latitudes[0], longitudes[0]) if len(latitudes) == len(longitudes) == 1 else None


def _coordinates(layout: Layout) -> list[Variable]:
    """Return the variables that say when and where the others were measured."""
    times = list(layout.tracks.values())
    if not times:
        times = [variable.field for variable in layout.fields if variable.codec.is_time][:1]
    fields = [*times, *(layout.position or ())]
    if vertical := vertical_coordinate(layout):
        fields.append(vertical.field)
    return [layout.by_field[field] for field in dict.fromkeys(fields) if field in layout.by_field]


def _attributes(variable: Variable, layout: Layout, coordinates: list[Variable]) -> dict[str, str | None]:
    standard_name = _standard_name(variable)
    if variable not in coordinates and not _is_axis(variable):
        return {
            "standard_name": standard_name,
            "coordinates": " ".join(_reference(each, variable) for each in coordinates if _locates(each, variable)),
            "coverage_content_type": _content_type(variable, layout),
        }
    axis = "Z" if variable is vertical_coordinate(layout) else _AXES.get(standard_name or "")
    return {
        "standard_name": standard_name,
        "axis": axis if variable in coordinates and _is_axis(variable) else None,
        "coverage_content_type": "coordinate",
    }


def _standard_name(variable: Variable) -> str | None:
    """Return the standard name that a variable's units imply. What a measurement is, only its author knows."""
    units = variable.codec.units or ""
    if isinstance(variable.codec, Epoch) and has_origin(units):
        return "time"
    return coordinate_of("", "", units)


def _content_type(variable: Variable, layout: Layout) -> str:
    """Return the kind of a variable's values, as a code of ISO 19115-1."""
    codec = variable.codec
    if "grid_mapping_name" in variable.attributes:
        return "referenceInformation"
    if basename(variable.name) in _named_by(layout, "ancillary_variables"):
        return "qualityInformation"
    if isinstance(codec, Whole) and codec.enum:
        return "qualityInformation" if issubclass(codec.enum, IntFlag) else "thematicClassification"
    return "physicalMeasurement" if isinstance(codec, Real) else "auxiliaryInformation"


def _locates(coordinate: Variable, variable: Variable) -> bool:
    """Return whether a variable's `coordinates` name this one. An axis needs no mention, and a file must have it."""
    if _is_axis(coordinate) or coordinate.optional or not variable.dimensions:
        return False
    return set(coordinate.dimensions) <= set(variable.dimensions)


def _is_axis(variable: Variable) -> bool:
    return [dimension.name for dimension in variable.dimensions] == [variable.name]


def _reference(target: Variable, source: Variable) -> str:
    """Return how an attribute of one variable names another, which CF 2.7 lets be in another group."""
    is_in_same_group = dirname(target.name) == dirname(source.name)
    return basename(target.name) if is_in_same_group else f"/{target.name}"


def _named_by(layout: Layout, attribute: str) -> set[str]:
    """Return the names, without their groups, that any variable lists in an attribute."""
    lists = (str(variable.attributes.get(attribute) or "") for variable in layout.variables)
    return {basename(path) for listed in lists for path in listed.split()}
