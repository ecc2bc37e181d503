"""What no HDF5 file can hold."""

from collections.abc import Iterator

from eoscribe.common.findings import Finding, error
from eoscribe.common.messages import quoted
from eoscribe.contents.attribute_values import Stored
from eoscribe.formats.hdf5.paths import parents
from eoscribe.formats.hdf5.structure import SCALE_LINKS


def check_paths(datasets: list[str], others: list[str]) -> Iterator[Finding]:
    """Report each dataset whose path is taken, by another or by a group on the way to any of these."""
    taken = {group for path in (*datasets, *others) for group in parents(path)}
    for path in datasets:
        if path in taken:
            yield error("unstorable", path, "has the name of a group or of another dataset.")
        taken.add(path)


def check_value(location: str, path: str, attribute: str | None, value: Stored) -> Iterator[Finding]:
    """Check the name and the type of a dataset, or of an `attribute` of the object at a path."""
    name = path if attribute is None else attribute
    steps = path.split("/") if path or attribute is None else []
    if not name or not (path + name).isprintable() or {"", "."}.intersection(steps) or attribute in SCALE_LINKS:
        yield error("unstorable", location, f"{quoted(name)} is not a name that this file can hold.")
    elif not isinstance(value, str) and value.dtype.kind not in "iufSU":
        yield error("unstorable", location, f"this file has no type for {value.dtype} values.")
