"""Finding the wind and its axes in a user's dataset or NetCDF file, as reanalyses store them."""

import contextlib
import os
import sys
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

import attrs
import numpy as np

from eoscribe.codecs.array_libraries import labelled
from eoscribe.codecs.codec import Codec
from eoscribe.codecs.numbers import Real
from eoscribe.codecs.physical_values import ANY_TIME, physical_values
from eoscribe.codecs.time_units import has_origin
from eoscribe.common.arrays import Array, as_floats
from eoscribe.common.errors import UsageError
from eoscribe.common.messages import quoted
from eoscribe.common.units import same_unit
from eoscribe.contents.file_arrays import Region
from eoscribe.contents.variables import StoredVariable
from eoscribe.earth import geodesy
from eoscribe.earth.coordinates import coordinate_of
from eoscribe.earth.geodesy import Floats
from eoscribe.files.opening import open_source
from eoscribe.formats.netcdf.container import parse
from eoscribe.parallel.signals import WatchingSignals
from eoscribe.synthetic.world.gridded_wind import Axis, GriddedWind, NodeReader

_COMPONENTS = {"u10": "eastward_wind", "v10": "northward_wind"}
_AXES = ("time", "latitude", "longitude")
_NUMBERS = Real("f8")


@attrs.frozen
class _Variable:
    """A variable whose numbers are still where the user has them. `part` reads a region."""

    name: str
    sizes: dict[str, int]
    attributes: Mapping[str, Any]
    holds_dates: bool
    part: Callable[[Region], StoredVariable]

    def text(self, attribute: str) -> str:
        return str(self.attributes.get(attribute, ""))

    @property
    def axis(self) -> str | None:
        if self.holds_dates or has_origin(self.text("units")):
            return "time"
        return coordinate_of(self.name, self.text("standard_name"), self.text("units"))

    def values(self, codec: Codec, region: Region, picked: Any = ...) -> Array:
        """Return the physical values of a region. Only those that are `picked` from it are decoded."""
        stored = self.part(region)
        few = StoredVariable((), stored.data[picked], stored.attributes, has_default_fill=stored.has_default_fill)
        try:
            return physical_values(codec, few, {}, in_product_file=False)
        except ValueError as reason:
            raise UsageError(f"the wind field's {quoted(self.name)} {reason}") from None


def wind_field_of(given: Any) -> GriddedWind | None:
    """Check a user's `wind`, and read its axes."""
    if given is None:
        return None
    with _variables_of(given) as variables:
        eastward, northward = _components(variables)
        if eastward.sizes != northward.sizes:
            raise UsageError(f"the wind field's {eastward.name} and {northward.name} are not on one grid")
        coordinates = _coordinates(variables, eastward)
        nodes = {axis: _nodes(coordinate) for axis, coordinate in coordinates.items()}
    dimensions = {next(iter(coordinate.sizes)): axis for axis, coordinate in coordinates.items()}

    @contextlib.contextmanager
    def opened() -> Iterator[NodeReader]:
        with _variables_of(given) as variables:
            yield partial(_at_nodes, _components(variables), dimensions)

    time = Axis.of_times(nodes.get("time", np.zeros(1)))
    return GriddedWind(time, Axis.of_latitudes(nodes["latitude"]), Axis.of_longitudes(nodes["longitude"]), opened)


@contextlib.contextmanager
def _variables_of(given: Any) -> Iterator[list[_Variable]]:
    if isinstance(given, str | os.PathLike):
        # A month of a reanalysis is beyond the limit on a product's size, and only a box of it is read.
        with WatchingSignals(), open_source(given, sys.maxsize, from_archive=False) as source:
            parsed = parse(source)
            if not parsed:
                raise source.error("unreadable", "is not NetCDF. Open a wind field of another format with xarray.")
            yield [_from_file(name, variable) for name, variable in parsed[1].variables.items()]
    elif hasattr(type(given), "data_vars"):
        yield [_from_xarray(str(name), variable) for name, variable in given.variables.items()]
    else:
        raise UsageError(f"wind must be an xarray Dataset or the path of a NetCDF file, not {type(given).__name__}")


def _from_file(name: str, variable: StoredVariable) -> _Variable:
    sizes = dict(zip(variable.dimensions, variable.shape, strict=False))
    return _Variable(name.rpartition("/")[2], sizes, variable.attributes, False, variable.part)


def _from_xarray(name: str, variable: Any) -> _Variable:
    def part(region: Region) -> StoredVariable:
        return labelled(variable[region]) or StoredVariable((), variable[region].values)

    holds_dates = variable.dtype.kind == "M" or has_origin(variable.encoding.get("units"))
    return _Variable(name, dict(variable.sizes), variable.attrs, holds_dates, part)


def _components(variables: list[_Variable]) -> list[_Variable]:
    components = []
    for name, standard_name in _COMPONENTS.items():
        named = [each for each in variables if each.name.lower() == name]
        found = named or [each for each in variables if each.text("standard_name") == standard_name]
        if not found:
            raise UsageError(f"the wind field has no variable {name}, and none with the standard name {standard_name}")
        if len(found) > 1:
            names = ", ".join(quoted(each.name) for each in found)
            raise UsageError(f"the wind field has several variables for {standard_name}: {names}. Keep that at 10 m")
        units = found[0].text("units")
        if not same_unit(units, "m s-1"):
            raise UsageError(f"the wind field's {quoted(found[0].name)} is in {quoted(units)}, not m/s")
        components += found
    return components


def _coordinates(variables: list[_Variable], wind: _Variable) -> dict[str, _Variable]:
    """Return the variable that gives each axis. A forecast's time is that for which it is valid."""
    coordinates: dict[str, _Variable] = {}
    for dimension, size in wind.sizes.items():
        if size == 1:
            continue
        along = [each for each in variables if list(each.sizes) == [dimension] and each.axis]
        along.sort(key=lambda each: (each.name != "valid_time", each.name != dimension.rpartition("/")[2]))
        if not along or along[0].axis in coordinates:
            reason = (
                "needs a coordinate of latitudes, longitudes or times. Times are datetime64, or numbers with units "
                'such as "hours since 2024-01-01", and not cftime. If it is a level or a member, select one'
            )
            raise UsageError(f"the wind field's dimension {quoted(dimension)}, of size {size}, {reason}")
        coordinates[str(along[0].axis)] = along[0]
    if not {"latitude", "longitude"} <= coordinates.keys():
        raise UsageError("the wind field needs an axis of latitudes and one of longitudes, each with two or more")
    return coordinates


def _nodes(coordinate: _Variable) -> Floats:
    region = tuple(slice(0, size) for size in coordinate.sizes.values())
    if coordinate.axis == "time":
        nodes = (coordinate.values(ANY_TIME, region) - geodesy.EPOCH) / np.timedelta64(1, "s")
    else:
        nodes = as_floats(coordinate.values(_NUMBERS, region)).astype(np.float64)
    if not nodes.size or not np.isfinite(nodes).all() or np.unique(nodes).size < nodes.size:
        raise UsageError(f"the wind field's axis {quoted(coordinate.name)} is empty, or has missing or repeated values")
    return np.asarray(nodes)


def _at_nodes(components: list[_Variable], axes: Mapping[str, str], *indices: Array) -> Floats:
    """Read the smallest box around the nodes. `axes` says which axis each dimension is."""
    by_axis = dict(zip(_AXES, np.broadcast_arrays(*indices), strict=True))
    first_of_one = np.zeros_like(by_axis["time"])
    winds = []
    for component in components:
        wanted = [by_axis[axes[name]] if name in axes else first_of_one for name in component.sizes]
        region = tuple(slice(int(index.min()), int(index.max()) + 1) for index in wanted)
        picked = tuple(index - index.min() for index in wanted)
        winds.append(as_floats(component.values(_NUMBERS, region, picked)))
    return np.stack(winds).astype(np.float64)
