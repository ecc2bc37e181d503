"""Sample files: NetCDF, HDF5, or CDL that `ncgen` makes a NetCDF file of."""

import contextlib
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import attrs

from eoscribe.common.errors import ReadError
from eoscribe.contents.contents import Contents
from eoscribe.contents.links import with_links
from eoscribe.files.opening import open_source
from eoscribe.files.paths import PathLike
from eoscribe.files.source import Source
from eoscribe.formats.hdf5.container import parse as parse_plain_hdf5
from eoscribe.formats.hdf5.loading import nodes_in
from eoscribe.formats.netcdf import container
from eoscribe.formats.netcdf.enhanced_loading import is_from_netcdf
from eoscribe.scaffold.cdl import Cdl
from eoscribe.schema.file_name_patterns import GZIP_SUFFIX

PLAIN_HDF5 = "HDF5"


@attrs.frozen(eq=False)
class Sample:
    """`kind` is that of `NetCDF`, or else plain HDF5. `has_values` is False for CDL without data."""

    name: str
    kind: str
    contents: Contents
    source: Source
    has_values: bool = True
    free_dimensions: tuple[str, ...] = ()  # those that are known to have other sizes in other files


@contextlib.contextmanager
def opened_sample(path: PathLike) -> Iterator[Sample]:
    with open_source(path) as source:
        if sample := _sample(source):
            yield sample
            return
        with _sample_from_cdl(source) as sample:
            yield sample


@contextlib.contextmanager
def _sample_from_cdl(source: Source) -> Iterator[Sample]:
    cdl = Cdl(source)
    max_bytes = None if cdl.has_values else sys.maxsize  # no array is read, however large it is declared
    with tempfile.TemporaryDirectory() as folder:
        path = cdl.make_netcdf(Path(folder))
        try:
            with open_source(path, max_bytes) as made:
                sample = _sample(made)
                assert sample
                sizes = sample.contents.dimensions
                if not cdl.has_values:
                    sizes.update(cdl.unlimited_sizes(sizes))
                free = cdl.free_dimensions(sizes)
                yield attrs.evolve(sample, name=cdl.name, has_values=cdl.has_values, free_dimensions=free)
        except ReadError as failure:
            if failure.path != path:
                raise
            raise source.error(failure.code, failure.reason) from failure  # the user does not know the temporary file


def _sample(source: Source) -> Sample | None:
    name = source.name.removesuffix(GZIP_SUFFIX)
    nodes = source.parsed(nodes_in)
    if nodes and not is_from_netcdf(nodes):
        contents = source.parsed(parse_plain_hdf5)
        return Sample(name, PLAIN_HDF5, with_links(contents, ()), source) if contents else None
    parsed = source.parsed(container.parse)
    return Sample(name, parsed[0], with_links(parsed[1], ()), source) if parsed else None
