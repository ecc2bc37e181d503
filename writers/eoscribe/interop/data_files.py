"""Data files: plain NetCDF or `.npz` files of physical values, from a processor in any language."""

import io
import math
import zipfile
import zlib

import numpy as np

from eoscribe.contents.variables import StoredVariable, loaded
from eoscribe.files.opening import open_source
from eoscribe.files.paths import PathLike
from eoscribe.files.source import Source
from eoscribe.formats.netcdf.container import parse
from eoscribe.interop.assembly import assemble, refuse_other_mission, refuse_own_file, warn_of_other_products_file
from eoscribe.schema.header import Header
from eoscribe.schema.product import Layout, Product


def read_data(path: PathLike, layout: Layout, header: Header, *, ignore_unknown: bool = False) -> Product:
    """Build a product from a data file and a header. Unknown variables are refused, unless `ignore_unknown`."""
    with open_source(path, from_archive=False) as source:
        arrays, dimensions = _read(source, layout)
    return assemble(layout, arrays, header, [], by_position=True, ignorable=arrays if ignore_unknown else dimensions)


def _read(source: Source, layout: Layout) -> tuple[dict[str, StoredVariable], list[str]]:
    """Return the arrays, and the names of the dimensions."""
    if source.head().startswith(b"PK"):
        return _from_npz(source), []
    parsed = parse(source)
    if not parsed:
        raise source.error("unreadable", "is neither NetCDF nor an .npz file.")
    contents = parsed[1]
    refuse_own_file(layout, contents.attributes)
    warn_of_other_products_file(contents.attributes, contents.variables)
    refuse_other_mission(layout, contents.attributes)
    return {name: loaded(variable) for name, variable in contents.variables.items()}, list(contents.dimensions)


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
