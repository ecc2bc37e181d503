"""The NetCDF container, which hands each of the two file formats to its own module."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, Literal, get_args

import attrs
import numpy as np

from eoscribe.common.arrays import Array
from eoscribe.common.findings import Finding, error
from eoscribe.common.messages import quoted
from eoscribe.contents.attribute_values import Stored
from eoscribe.contents.contents import Change, Contents
from eoscribe.contents.forms import Form, Storage
from eoscribe.contents.links import with_links, without_links
from eoscribe.contents.tables import check_tables, with_whole_tables, without_tables
from eoscribe.contents.variables import StoredVariable
from eoscribe.files.atomic import write_pieces
from eoscribe.files.source import Source
from eoscribe.formats.attributes import AttributesOf, cf_attributes, check_time_units, settings_with_attributes
from eoscribe.formats.fine_times import with_fine_times_noted, with_fine_times_restored
from eoscribe.formats.netcdf import classic, enhanced, enhanced_loading
from eoscribe.formats.netcdf.cdl import cdl
from eoscribe.formats.new_files import Enums, Metadata, NewFileStructure
from eoscribe.parallel.forking import cached_property
from eoscribe.schema.container import Container, SaveOptions
from eoscribe.schema.product import Layout
from eoscribe.stored.name_matching import similarity
from eoscribe.stored.plan import plans_of

Kind = Literal["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF4_CLASSIC", "NETCDF4"]

_DESCRIPTIONS = {
    "NETCDF3_CLASSIC": "netCDF-3 classic",
    "NETCDF3_64BIT_OFFSET": "netCDF-3 with 64-bit offsets",
    "NETCDF3_64BIT_DATA": "netCDF-3 with 64-bit data",
    "NETCDF4_CLASSIC": "netCDF-4 classic model",
    "NETCDF4": "netCDF-4",
}
_CLASSIC_TYPES = {np.dtype(order + name) for order in "<>" for name in classic.TYPES}
_NAME = re.compile(r"[^\x00-/:-@\[-^`{-\x7f\ud800-\udfff][^\x00-\x1f/\x7f\ud800-\udfff]*(?<! )")


class NetCDF(Container):
    """A NetCDF file.

    Args:
        kind: "NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF4_CLASSIC" or "NETCDF4". Only the last has groups,
            unsigned and 64-bit integers, and text of variable length.
        attributes: Gives a variable's attributes in the file's order, from its `Variable` and its stored numbers.
            Those that are None are left out. Packing attributes that it does not mention are added.
        advisory: Attributes whose absence is only a warning.
        spellings: Other names that a file may have for attributes, each with the declared one.
        dimensions: These come first in the file, in this order. One that no variable uses has its size here.
        synonyms: Other words that a file's `flag_meanings` may use, each with the declared one.
        optional: Attributes whose absence is no finding at all.
        compress: Whether the product is compressed by custom.
        metadata: The groups in and below which a file may have any attributes. They are kept among the extras.
            As a mapping, it also gives the attributes that each group has in a new file.
        keep_storage: Let a file have NC_STRING attributes and further unlimited dimensions, and let a rewrite keep
            those, byte orders, compound tables, enum types, soft links, and which variables are compressed.
        tables: The groups that a new file stores as compound tables. Their variables are the columns.
        enums: The variables that have an enum type in a new file, each with the type's path and its labels:
            `{"sky": ("sky_t", {"clear": 0})}`.
        links: The soft links of a new file, each with its target.
    """

    def __init__(
        self,
        kind: Kind,
        attributes: AttributesOf = cf_attributes,
        *,
        advisory: Iterable[str] = (),
        spellings: Mapping[str, str] | None = None,
        dimensions: Mapping[str, int | None] | None = None,
        synonyms: Mapping[str, str] | None = None,
        optional: Iterable[str] = (),
        compress: bool = False,
        metadata: Metadata = (),
        keep_storage: bool = False,
        tables: Iterable[str] = (),
        enums: Enums | None = None,
        links: Mapping[str, str] | None = None,
    ) -> None:
        if kind not in get_args(Kind):
            raise TypeError(f"the kind is one of {', '.join(get_args(Kind))}, not {kind!r}")
        self.settings = attrs.evolve(
            settings_with_attributes(_DESCRIPTIONS[kind], attributes, advisory, optional, metadata),
            compresses_inside=kind.startswith("NETCDF4"),
            compress_by_default=compress,
            has_default_fill=True,
            keeps_storage=keep_storage,
            spellings=spellings or {},
            synonyms=synonyms or {},
            in_own_type=self._in_own_type,
        )
        self._new_files = NewFileStructure.of(metadata, tables, enums, links)
        if not self._new_files.is_empty and not (self.settings.compresses_inside and keep_storage):
            raise TypeError("tables, enums, links and attributes in metadata need netCDF-4 and keep_storage=True")
        self.kind = kind
        self.dimensions = dimensions or {}

    @cached_property
    def _known_storable(self) -> dict[Layout, frozenset[str]]:
        """A cached property, so that it stays out of a step's fingerprint."""
        return {}

    def check_declaration(self, layout: Layout) -> None:
        for variable in layout.variables:
            dtype = variable.stored_dtype
            if not self._has_type(dtype):
                reason = f"{self.settings.description} has no {dtype}"
                if dtype.kind in "SU":
                    reason = "text needs `characters=` and a width"
                raise TypeError(f"{layout.cls.__name__}: {variable.field}: {reason}")
        check_time_units(layout)

    def default_attributes(self) -> dict[str, Stored]:
        return self._new_files.attributes()

    def recognise(self, source: Source, layout: Layout) -> float:
        parsed = source.parsed(parse)
        return similarity(parsed[1], layout) if parsed else 0

    def load(self, source: Source, layout: Layout) -> Contents:
        parsed = source.parsed(parse)
        if not parsed:
            raise source.error("unreadable", "is not a NetCDF file.")
        kind, contents = parsed
        keeps_forms = self.settings.keeps_storage and kind == self.kind
        if keeps_forms:
            contents = with_links(contents, {variable.name for variable in layout.variables})
        else:
            contents = without_tables(without_links(contents))
        findings = list(contents.findings)
        changes = list(contents.changes)
        if kind != self.kind:
            findings.insert(
                0, error("container", "file", f"is {_DESCRIPTIONS[kind]}; expected {self.settings.description}.")
            )
            changes.insert(0, Change("file", f"in {_DESCRIPTIONS[kind]}", self.settings.description))
        if contents.compressed and not self.settings.compresses_inside:
            changes.append(Change("file", "with compressed variables", "one without"))
        storage = contents.storage if keeps_forms else self._kept(contents.storage)
        for (variable, attribute), form in contents.storage.forms.items():
            if attribute and form.is_variable_text and not keeps_forms:
                group, _, name = attribute.rpartition("/")
                location = f"{variable or group}:{name}"
                findings.append(error("attribute-type", location, "is NC_STRING; expected char."))
                changes.append(Change(location, "of type NC_STRING", "char"))
            if form.labels and variable in contents.variables and not (keeps_forms and form.type_path):
                labels = ", ".join(f"{label}={number}" for label, number in form.labels.items())
                plain = contents.variables[variable].dtype.name
                changes.append(Change(variable, f"of the enum type {form.type_path} ({labels})", plain))
        changes += self._structure_changes(contents, storage, layout)
        contents = attrs.evolve(contents, findings=findings, changes=changes, storage=storage)
        if self.settings.keeps_storage:
            contents = with_fine_times_noted(contents, layout)
        return self._new_files.kept_from(contents)

    def _kept(self, found: Storage) -> Storage:
        """Return what remains of a file's storage if its forms are not kept: enum tables, and empty groups."""
        tables = {key: Form(labels=form.labels) for key, form in found.forms.items() if form.labels}
        return Storage(tables, empty_groups=found.empty_groups if self.kind == "NETCDF4" else ())

    def _structure_changes(self, contents: Contents, kept: Storage, layout: Layout) -> Iterator[Change]:
        used = {name for variable in contents.variables.values() for name in variable.dimensions}
        unlimited = {*kept.unlimited, *_unlimited(layout)}
        for name, size in contents.dimensions.items():
            is_unlimited = name in contents.storage.unlimited
            if name not in used and self.dimensions.get(name) != size:
                yield Change(name, f"as an unused dimension of size {size}", "nothing")
            elif is_unlimited and name not in unlimited and (size or not self.settings.compresses_inside):
                yield Change(name, "as an unlimited dimension", "a fixed one")
            elif name in unlimited and not is_unlimited:
                yield Change(name, "as a fixed dimension", "an unlimited one")
        if not kept.empty_groups:
            for group in contents.storage.empty_groups:
                yield Change(group, "as an empty group", "nothing")

    def check_contents(self, contents: Contents, layout: Layout) -> Iterator[Finding]:
        contents = self._new_files.added_to(contents)
        yield from check_tables(contents)
        for name in contents.dimensions:
            yield from self._check_path(name, name)
        for name, variable in contents.variables.items():
            if name in contents.as_declared and name in self._storable_variables(layout):
                continue
            yield from self._check_path(name, name)
            if not self._has_type(variable.dtype):
                yield from self._check_type(name, variable.data)
            for key, value in variable.attributes.items():
                yield from self._check(f"{name}:{key}", key, value)
        for key, value in contents.attributes.items():
            yield from self._check_path(f":{key}", key)
            yield from self._check_type(f":{key}", value)
        held = attrs.evolve(contents, storage=self._storage(contents, layout))
        if self.kind != "NETCDF4" and len(held.storage.unlimited) > 1:
            yield error("unstorable", "file", f"{self.settings.description} has at most one unlimited dimension.")
        yield from enhanced.check(held) if self.settings.compresses_inside else classic.check(held, self.kind)

    def save(self, contents: Contents, layout: Layout, path: Path, options: SaveOptions) -> None:
        contents = with_fine_times_restored(self._new_files.added_to(contents))
        variables = {name: self._storable(variable) for name, variable in contents.variables.items()}
        sizes = {name: size for name, size in {**self.dimensions, **contents.dimensions}.items() if size is not None}
        held = Contents(sizes, variables, self._in_own_types(contents.attributes))
        held.storage = self._storage(contents, layout)
        if self.settings.compresses_inside:
            enhanced.save(with_whole_tables(held), path, self.kind, options)
        else:
            write_pieces(path, classic.serialise(held, self.kind), gzip=options.compress)

    def _storage(self, contents: Contents, layout: Layout) -> Storage:
        unlimited = dict.fromkeys([*contents.storage.unlimited, *_unlimited(layout)])
        present = [name for name in unlimited if name in contents.dimensions or self.dimensions.get(name) is not None]
        return attrs.evolve(contents.storage, unlimited=tuple(present))

    def _check_path(self, location: str, path: str) -> Iterator[Finding]:
        names = path.split("/") if self.kind == "NETCDF4" else [path]
        for name in names:
            yield from _check_name(location, name)

    def _check(self, location: str, name: str, value: Stored) -> Iterator[Finding]:
        yield from _check_name(location, name)
        yield from self._check_type(location, value)

    def _check_type(self, location: str, value: Stored) -> Iterator[Finding]:
        if not isinstance(value, str) and not self._has_type(self._in_own_type(value).dtype):
            yield error(
                "unstorable", location, f"{self.settings.description} has no type for these {value.dtype} values."
            )

    def _has_type(self, dtype: np.dtype[Any]) -> bool:
        return dtype in _CLASSIC_TYPES or (self.kind == "NETCDF4" and dtype.kind in "iuU")

    def _in_own_type(self, values: Array) -> Array:
        """Give integers that the classic model has no type for one that it has, if they fit."""
        if values.dtype.kind not in "iu" or self._has_type(values.dtype):
            return values
        narrow = values.astype(np.int32)
        return narrow if np.array_equal(narrow, values) else values

    def _storable_variables(self, layout: Layout) -> frozenset[str]:
        """Return the declared variables whose names and attributes this format holds. They are checked only once."""
        if layout not in self._known_storable:
            self._known_storable[layout] = frozenset(
                name
                for name, plan in plans_of(layout).items()
                if not any(self._check_path(name, name))
                and not any(any(self._check(name, key, value)) for key, value in plan.own.items())
            )
        return self._known_storable[layout]

    def _storable(self, variable: StoredVariable) -> StoredVariable:
        attributes = self._in_own_types(variable.attributes)
        if self._has_type(variable.dtype):
            return variable.relabelled(variable.dimensions, attributes)
        return StoredVariable(variable.dimensions, self._in_own_type(variable.data), attributes)

    def _in_own_types(self, attributes: dict[str, Stored]) -> dict[str, Stored]:
        return {key: value if isinstance(value, str) else self._in_own_type(value) for key, value in attributes.items()}


def cdl_of(layout: Layout) -> str | None:
    """Return a product's structure as CDL, or None if it is not NetCDF."""
    container = layout.container
    if not isinstance(container, NetCDF):
        return None
    return cdl(layout, container.settings.description, container.dimensions)


def _unlimited(layout: Layout) -> list[str]:
    return [dimension.name for dimension in layout.dimensions if dimension.unlimited]


def _check_name(location: str, name: str) -> Iterator[Finding]:
    if name.isascii() and name.isidentifier() and len(name) <= 256:
        return
    if not _NAME.fullmatch(name) or len(name.encode()) > 256 or not unicodedata.is_normalized("NFC", name):
        yield error("unstorable", location, f"{quoted(name)} is not a name that this file can hold.")


def parse(source: Source) -> tuple[str, Contents] | None:
    if source.head().startswith(classic.MAGIC):
        return classic.parse(source)
    return enhanced_loading.parse(source)
