"""Compound tables. The model holds one as a group with a variable for each column, and the file as one array."""

from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np

from eoscribe.common.findings import Finding, error, warning
from eoscribe.contents.contents import Contents
from eoscribe.contents.forms import Form, Storage
from eoscribe.contents.variables import StoredVariable

_LEVEL = 4  # of deflate. With a level the library compresses, and our own way suits only numbers


def columns_of(contents: Contents, table: str) -> dict[str, StoredVariable]:
    """Return a table's columns by name, in the order of its source file."""
    found = _members(contents.variables, table)
    return {name: found[name] for name in [*contents.storage.form(table).columns, *found] if name in found}


def check_tables(contents: Contents) -> Iterator[Finding]:
    for table in contents.storage.tables:
        columns = columns_of(contents, table)
        rank = _rank(contents, table)
        if len({column.shape[:rank] for column in columns.values()}) > 1:
            yield error("shape", table, "is a compound table, so its columns must have the same rows.")
        for name, column in columns.items():
            for attribute in column.attributes:
                yield error("unstorable", f"{table}/{name}:{attribute}", "a column of a table can have no attributes.")


def with_whole_tables(contents: Contents) -> Contents:
    """Return the contents with one variable for each table, in the place of its first column."""
    storage = contents.storage
    tables = {table for table in storage.tables if columns_of(contents, table)}
    if not tables:
        return contents
    variables = {}
    for path, stored in contents.variables.items():
        table = _owner(path)
        if table not in tables:
            variables[path] = stored
        elif table not in variables:
            variables[table] = _whole(contents, table)
    forms = dict(storage.forms)
    for table in tables:
        for name in variables[table].attributes:
            if ("", f"{table}/{name}") in forms:
                forms[table, name] = forms["", f"{table}/{name}"]
        forms[table, ""] = attrs.evolve(storage.form(table), level=storage.form(table).level or _LEVEL)
    return attrs.evolve(
        contents,
        dimensions={name: size for name, size in contents.dimensions.items() if _owner(name) not in tables},
        variables=variables,
        attributes={key: value for key, value in contents.attributes.items() if _owner(key) not in tables},
        storage=attrs.evolve(storage, forms=forms),
    )


def without_tables(contents: Contents) -> Contents:
    """Return the contents for a container that cannot write tables, with a finding for each."""
    tables = contents.storage.tables
    if not tables:
        return contents
    message = "is a compound table, which this product cannot hold. It is not read, and a rewrite leaves it out."
    findings = [warning("variable-type", table, message) for table in tables]
    return attrs.evolve(
        contents,
        dimensions={name: size for name, size in contents.dimensions.items() if _owner(name) not in tables},
        variables={path: stored for path, stored in contents.variables.items() if _owner(path) not in tables},
        attributes={key: value for key, value in contents.attributes.items() if _owner(key) not in tables},
        findings=[*contents.findings, *findings],
        unread=[*contents.unread, *findings],
    )


def _owner(path: str) -> str:
    return path.rpartition("/")[0]


def _members(by_path: dict[str, Any], table: str) -> dict[str, Any]:
    return {path.rpartition("/")[2]: value for path, value in by_path.items() if _owner(path) == table}


def _rank(contents: Contents, table: str) -> int:
    """Return how many axes a table has. A column's further axes are those of an array in each cell."""
    columns = columns_of(contents, table).items()
    return min(
        (len(own.shape) - len(contents.storage.form(f"{table}/{name}").shape) for name, own in columns), default=0
    )


def _whole(contents: Contents, table: str) -> StoredVariable:
    columns = columns_of(contents, table)
    rank = _rank(contents, table)
    first = next(iter(columns.values()))
    data = np.zeros(first.shape[:rank], _row_type(columns, rank, table, contents.storage))
    for name, column in columns.items():
        data[name] = column.data
    return StoredVariable(first.dimensions[:rank], data, _members(contents.attributes, table))


def _row_type(columns: dict[str, StoredVariable], rank: int, table: str, storage: Storage) -> np.dtype[Any]:
    """Return the type of a row. It has the source's padding, unless a column has outgrown that."""
    kinds = [
        np.dtype((_cell_type(column, storage.form(f"{table}/{name}")), column.shape[rank:]))
        for name, column in columns.items()
    ]
    packed = np.dtype({"names": list(columns), "formats": kinds})
    form = storage.form(table)
    if tuple(columns) != form.columns or not form.offsets:
        return packed
    starts = sorted([*form.offsets, form.width])
    for offset, kind in zip(form.offsets, kinds, strict=True):
        if offset + kind.itemsize > starts[starts.index(offset) + 1]:
            return packed
    return np.dtype({"names": list(columns), "formats": kinds, "offsets": list(form.offsets), "itemsize": form.width})


def _cell_type(column: StoredVariable, form: Form) -> np.dtype[Any]:
    """The keys of the metadata are those by which h5py knows text of variable length and enum types."""
    if column.dtype.kind == "U":
        return np.dtype("O", metadata={"vlen": bytes if form.is_utf8 is False else str})
    dtype = column.dtype.newbyteorder(">" if form.is_big_endian else "<")
    if dtype.kind == "S":
        return np.dtype(dtype.str, metadata={"h5py_encoding": "utf-8" if form.is_utf8 else "ascii"})
    if form.labels and dtype.kind in "iu":
        return np.dtype(dtype.str, metadata={"enum": dict(form.labels)})
    return dtype
