"""Data files: plain NetCDF or `.npz` files of physical values, from a processor in any language."""

import io
import math
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from typing import Any

import attrs
import numpy as np

from eoscribe.codecs.cf_attributes import DECODING_ATTRIBUTES
from eoscribe.common.findings import warning
from eoscribe.common.messages import counted
from eoscribe.common.reporting import log_file, warn
from eoscribe.contents.attribute_values import Stored, same_values
from eoscribe.contents.contents import Contents
from eoscribe.contents.variables import StoredVariable, loaded
from eoscribe.files.opening import open_source
from eoscribe.files.paths import PathLike
from eoscribe.files.source import Source
from eoscribe.formats.netcdf.container import parse
from eoscribe.interop.assembly import assemble, variables_by_name
from eoscribe.interop.data_origins import check_data_origin, has_derived_items
from eoscribe.interop.header_attributes import AttributeValues, header_values_in
from eoscribe.interop.header_toml import header_from
from eoscribe.parallel.signals import WatchingSignals
from eoscribe.rewrite.origin import Origin
from eoscribe.rewrite.reading import mark_creation_times
from eoscribe.schema.product import Layout, Product
from eoscribe.stored.plan import constants_of

_APPLIED = {*DECODING_ATTRIBUTES, "units", "unit", "calendar"}


def read_data(
    path: PathLike, layout: Layout, values: Mapping[str, Any], *, use_attributes: bool, ignore_unknown: bool = False
) -> Product:
    """Build a product from a data file. Unknown variables are refused, unless `ignore_unknown`.

    The header has the `values`, by key. With `use_attributes`, the file's attributes give the others.
    """
    with WatchingSignals(), open_source(path, from_archive=False) as source:
        contents = _read(source, layout)
    log_file("read", source.path)
    arrays = contents.variables
    found = AttributeValues({}, set())
    if use_attributes:
        # Fortran pads its text with blanks.
        attributes = {
            key: value.rstrip(" ") if isinstance(value, str) else value for key, value in contents.attributes.items()
        }
        found = header_values_in(layout, attributes, arrays)
    if_missing = " Give it with --set, or as a global attribute if the data file is NetCDF."
    header, problems = header_from(found.values | dict(values), layout, if_missing)
    origin = None
    if use_attributes and has_derived_items(layout, contents.attributes):  # so this is a rewrite of that file
        origin = Origin(created=mark_creation_times(header, layout))
        for entry in layout.header_fields:
            if entry.key in values:
                entry.assign(header, entry.given_in(header))
    ignorable = arrays if ignore_unknown else contents.dimensions
    product = assemble(layout, arrays, header, problems, by_position=True, ignorable=ignorable, origin=origin)
    unused = [location for location in _attribute_locations(contents, layout) if location not in found.used]
    if unused:
        message = f"{counted(len(unused), 'attribute')} not used: {', '.join(unused)}."
        warn(warning("attribute-unknown", "data", message))
    return product


def _attribute_locations(contents: Contents, layout: Layout) -> Iterator[str]:
    """Yield the attributes that say something else than the product's own, and do not say how to decode the values."""
    constants = {entry.name: stored for entry, stored in constants_of(layout).items()}
    yield from (f":{name}" for name in _differing(contents.attributes, constants))
    variables = variables_by_name(layout)
    for name, array in contents.variables.items():
        if name in variables:
            differing = _differing(array.attributes, layout.own_attributes(variables[name]))
            yield from (f"{name}:{key}" for key in differing if key not in _APPLIED)


def _differing(attributes: Mapping[str, Stored], own: Mapping[str, Stored]) -> list[str]:
    return [name for name, value in attributes.items() if name not in own or not same_values(value, own[name])]


def _read(source: Source, layout: Layout) -> Contents:
    """Return contents that outlive the source."""
    if source.head().startswith(b"PK"):
        return Contents(variables=_from_npz(source))
    parsed = parse(source)
    if not parsed:
        raise source.error("unreadable", "is neither NetCDF nor an .npz file.")
    contents = parsed[1]
    check_data_origin(layout, contents.attributes, contents.variables)
    return attrs.evolve(contents, variables={name: loaded(variable) for name, variable in contents.variables.items()})


def _from_npz(source: Source) -> dict[str, StoredVariable]:
    arrays = {}
    size = 0
    try:
        with zipfile.ZipFile(io.BytesIO(source.whole())) as archive:
            for member in archive.infolist():
                with archive.open(member) as file:
                    is_old = np.lib.format.read_magic(file) == (1, 0)
                    read_header = np.lib.format.read_array_header_1_0 if is_old else np.lib.format.read_array_header_2_0
                    shape, _, dtype = read_header(file)
                    name = member.filename.removesuffix(".npy")
                    if dtype.hasobject:
                        reason = (
                            f"{name} holds Python objects, which are never unpickled. Save numbers, datetime64 or text."
                        )
                        raise source.error("unreadable", reason)
                    size += abs(math.prod(shape)) * max(dtype.itemsize, 8)
                    source.check_size_limit(size)
                    file.seek(0)
                    arrays[name] = StoredVariable((), np.lib.format.read_array(file, allow_pickle=False))
    except (ValueError, OSError, EOFError, RuntimeError, SyntaxError, zipfile.BadZipFile, zlib.error) as cause:
        raise source.error("unreadable", f"is not a sound .npz file ({cause}).") from cause
    return arrays
