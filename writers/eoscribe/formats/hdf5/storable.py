"""What an HDF5 file cannot hold."""

from collections.abc import Iterator

import numpy as np

from eoscribe.common.findings import Finding, error
from eoscribe.common.messages import quoted
from eoscribe.contents.attribute_values import Stored, bytes_from
from eoscribe.contents.contents import Contents
from eoscribe.formats.hdf5.convention import Convention
from eoscribe.formats.hdf5.nodes import SCALE_LINKS, parents


def check_storable(contents: Contents, convention: Convention) -> Iterator[Finding]:
    places = {key: convention.locate(key) for key in contents.attributes}
    datasets = [*contents.variables, *(path for path, attribute in places.values() if attribute is None)]
    owners = [path for path, _ in places.values() if path]
    taken = {group for path in (*datasets, *owners) for group in parents(path)}
    if not convention.has_header_datasets:
        taken.update(owners)  # each is a group
    for path in datasets:
        if path in taken:
            yield error("unstorable", path, "has the name of a group or of another dataset.")
        taken.add(path)
    largest = convention.largest_attribute
    for path, variable in contents.variables.items():
        yield from _check(path, path, None, np.zeros(0, variable.dtype), largest)
        for name, value in variable.attributes.items():
            yield from _check(f"{path}:{name}", path, name, value, largest)
    for key, value in contents.attributes.items():
        yield from _check(f":{key}", *places[key], value, largest)


def _check(location: str, path: str, attribute: str | None, value: Stored, largest: int | None) -> Iterator[Finding]:
    """Check the name and the type of a dataset, or of an `attribute` of the object at a path."""
    name = path if attribute is None else attribute
    steps = path.split("/") if path or attribute is None else []
    if not name or not (path + name).isprintable() or {"", "."}.intersection(steps) or attribute in SCALE_LINKS:
        yield error("unstorable", location, f"{quoted(name)} is not a name that this file can hold.")
    elif not isinstance(value, str) and value.dtype.kind not in "iufSU":
        yield error("unstorable", location, f"this file has no type for {value.dtype} values.")
    if attribute and largest and _size_of(value) > largest:
        yield error("unstorable", location, f"is larger than the {largest:,} bytes that an attribute holds.")


def _size_of(value: Stored) -> int:
    return len(bytes_from(value)) if isinstance(value, str) else value.nbytes
