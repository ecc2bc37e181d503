"""A product's structure in CDL, the notation of ncdump and ncgen."""

import re
from collections.abc import Mapping

import numpy as np

from eoscribe.codecs.range_policy import FieldCheck
from eoscribe.contents.attribute_values import Stored
from eoscribe.formats.hdf5.nodes import parents
from eoscribe.schema.header import Entry
from eoscribe.schema.product import Layout
from eoscribe.schema.variables import Dimension, Variable

# Each type's name, and the suffix of its numbers.
_TYPES = {
    "S1": ("char", ""),
    "U0": ("string", ""),
    "i1": ("byte", "b"),
    "u1": ("ubyte", "UB"),
    "i2": ("short", "s"),
    "u2": ("ushort", "US"),
    "i4": ("int", ""),
    "u4": ("uint", "U"),
    "i8": ("int64", "LL"),
    "u8": ("uint64", "ULL"),
    "f4": ("float", "f"),
    "f8": ("double", ""),
}


def cdl(layout: Layout, description: str, first: Mapping[str, int | None]) -> str:
    dimensions = {name: Dimension(name, size) for name, size in first.items()}
    dimensions |= {
        dimension.name: dimension for variable in layout.variables for dimension in variable.stored_dimensions
    }
    body = _group("", layout, dimensions)
    return "\n".join([f"// {layout.title}: {description}.", f"netcdf {_name(layout.id)} {{", *body, "}", ""])


def _group(path: str, layout: Layout, dimensions: Mapping[str, Dimension]) -> list[str]:
    def is_here(name: str) -> bool:
        return name.rpartition("/")[0] == path

    lines = []
    if own := [dimension for name, dimension in dimensions.items() if is_here(name)]:
        lines += ["dimensions:", *map(_dimension, own)]
    if variables := [variable for variable in layout.variables if is_here(variable.name)]:
        lines += ["variables:", *(line for variable in variables for line in _variable(variable, layout))]
    lines += ["", f"// {'group' if path else 'global'} attributes:"]
    lines += [_entry("", entry) for entry in layout.global_entries if is_here(entry.name)]
    paths = [*dimensions, *(v.name for v in layout.variables), *(entry.name for entry in layout.global_entries)]
    for inner in filter(is_here, dict.fromkeys(group for each in paths for group in parents(each))):
        lines += ["", f"group: {_name(inner)} {{", *_group(inner, layout, dimensions), "}"]
    return lines


def _dimension(dimension: Dimension) -> str:
    remark = "" if isinstance(dimension.size, int) else f" // {dimension.sizes_text}"
    return f"\t{_name(dimension.name)} = {'UNLIMITED' if dimension.unlimited else dimension.usual} ;{remark}"


def _variable(variable: Variable, layout: Layout) -> list[str]:
    name = _name(variable.name)
    axes = ", ".join(_name(dimension.name) for dimension in variable.stored_dimensions)
    shape = f"({axes})" if axes else ""
    remark = " // optional" if variable.optional else ""
    return [
        f"\t{_TYPES[variable.stored_dtype.str[1:]][0]} {name}{shape} ;{remark}",
        *(f"\t\t{name}:{_name(key)} = {_literal(value)} ;" for key, value in layout.own_attributes(variable).items()),
        *(_entry(name, entry) for entry in layout.entries if variable.name in entry.item.on),
    ]


def _entry(owner: str, entry: Entry) -> str:
    value: Stored = "" if entry.codec.dtype.kind == "S" else np.zeros(entry.codec.shape, entry.codec.dtype)
    if entry.preset is not None:
        value = entry.codec.encode(entry.preset, FieldCheck(entry.location, entry.preset))
    remark = " // from the header"
    if entry.derived:
        remark = " // derived" if entry.preset is None else ""
    return f"\t\t{owner}:{_name(entry.name)} = {_literal(value)} ;{remark}"


def _name(path: str) -> str:
    return re.sub(r"^\d|[^\w.@+-]", r"\\\g<0>", path.rpartition("/")[2])


def _literal(value: Stored) -> str:
    if isinstance(value, str):
        return '"' + value.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n") + '"'
    suffix = _TYPES[value.dtype.str[1:]][1]
    return ", ".join(("NaN" if np.isnan(number) else str(number)) + suffix for number in value.reshape(-1))
