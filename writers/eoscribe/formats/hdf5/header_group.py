"""The container for HDF5 whose header is a group of datasets. It hands loading and saving to their own modules."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from eoscribe.common.arrays import Array
from eoscribe.common.findings import Finding, error
from eoscribe.contents.attribute_values import Stored, bytes_from
from eoscribe.contents.contents import Contents
from eoscribe.files.source import Source
from eoscribe.formats.hdf5 import loading
from eoscribe.formats.hdf5.name_checks import check_paths, check_value
from eoscribe.formats.hdf5.paths import locate
from eoscribe.schema.container import Container, SaveOptions
from eoscribe.schema.format_settings import FormatSettings
from eoscribe.schema.product import Layout
from eoscribe.schema.variables import Variable
from eoscribe.stored.name_matching import similarity

_LARGEST_ATTRIBUTE = 64_000  # bytes: it must fit one message of an object header


class HeaderGroupHDF5(Container):
    """An HDF5 file that version 1.8 of the library reads, with no dimension scales.

    Header items are datasets in nested groups under `header`: text of rank 0, fixed in length and padded with nulls,
    and numbers of shape (1,), like the variables that have no dimension. `attributes(variable)` gives a variable's
    attributes; those that are None are left out, and a file may lack the `advisory` ones, with a warning.
    Any dataset may have or lack the `optional` ones.
    """

    def __init__(
        self,
        header: str,
        attributes: Callable[[Variable], Mapping[str, Any]],
        *,
        advisory: Iterable[str] = (),
        optional: Iterable[str] = (),
    ) -> None:
        self.header = header
        self._attributes = attributes
        self.settings = FormatSettings(
            description="HDF5",
            compress_by_default=True,
            compresses_inside=True,
            saves_in_chunks=True,
            self_describing=True,
            attributes=self._stored_attributes,
            advisory=frozenset(advisory),
            optional=frozenset(optional),
        )

    def _stored_attributes(self, variable: Variable, stored: Array) -> dict[str, Stored]:
        given = self._attributes(variable).items()
        return {
            key: value if isinstance(value, str) else np.asarray(value) for key, value in given if value is not None
        }

    def recognise(self, source: Source, layout: Layout) -> float:
        found = source.parsed(self._parse)
        return similarity(found, layout) if found else 0

    def load(self, source: Source, layout: Layout) -> Contents:
        found = source.parsed(self._parse)
        if not found:
            raise source.error("unreadable", f"is not an HDF5 file with a group {self.header}.")
        return loading.with_declared_shapes(found, layout)

    def check_contents(self, contents: Contents, layout: Layout) -> Iterator[Finding]:
        places = {key: locate(key, self.header) for key in contents.attributes}
        datasets = [*contents.variables, *(path for path, attribute in places.values() if attribute is None)]
        yield from check_paths(datasets, [path for path, _ in places.values()])
        for path, variable in contents.variables.items():
            yield from _check(path, path, None, np.zeros(0, variable.dtype))
            for name, value in variable.attributes.items():
                yield from _check(f"{path}:{name}", path, name, value)
        for key, value in contents.attributes.items():
            yield from _check(f":{key}", *places[key], value)

    def save(self, contents: Contents, layout: Layout, path: Path, options: SaveOptions) -> None:
        from eoscribe.formats.hdf5.saving import save  # loads h5py

        save(contents, layout, self.header, path, options)

    def _parse(self, source: Source) -> Contents | None:
        return loading.parse(source, self.header)


def _check(location: str, path: str, attribute: str | None, value: Stored) -> Iterator[Finding]:
    yield from check_value(location, path, attribute, value)
    if attribute and _size_of(value) > _LARGEST_ATTRIBUTE:
        yield error("unstorable", location, f"is larger than the {_LARGEST_ATTRIBUTE:,} bytes that an attribute holds.")


def _size_of(value: Stored) -> int:
    return len(bytes_from(value)) if isinstance(value, str) else value.nbytes
