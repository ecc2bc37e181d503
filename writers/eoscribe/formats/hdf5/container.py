"""The container for plain HDF5."""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Literal

import attrs

from eoscribe.common.findings import Finding
from eoscribe.contents.attribute_values import Stored
from eoscribe.contents.contents import Change, Contents
from eoscribe.contents.forms import Form, Storage
from eoscribe.contents.links import with_links
from eoscribe.contents.tables import check_tables
from eoscribe.files.source import Source
from eoscribe.formats.attributes import AttributesOf, cf_attributes, check_time_units, settings_with_attributes
from eoscribe.formats.fine_times import with_fine_times_noted, with_fine_times_restored
from eoscribe.formats.hdf5.convention import Convention
from eoscribe.formats.hdf5.dimensions import with_dimensions
from eoscribe.formats.hdf5.loading import load, nodes_in
from eoscribe.formats.hdf5.nodes import has_netcdf_marks
from eoscribe.formats.hdf5.storable import check_storable
from eoscribe.formats.new_files import Metadata, NewFileStructure
from eoscribe.schema.container import Container, SaveOptions
from eoscribe.schema.product import Layout
from eoscribe.stored.name_matching import similarity

_TEXT_KINDS = {"S": "text of fixed length", "U": "text of variable length"}


class HDF5(Container):
    """A plain HDF5 file, which version 1.8 of the library reads. Header items are attributes of its groups.

    A rewrite keeps each thing in the source file's form: its byte order, its kind of text, its shape and its scales.

    Args:
        attributes: Gives a variable's attributes, as in `NetCDF`.
        scales: In a new file, a variable that has the name of its one dimension is that dimension's scale.
        text: Whether a new file's text attributes have "fixed" or "variable" length.
        number_shape: The shape of a new file's attributes that are one number: `()` or `(1,)`.
        compress: Whether the product is compressed by custom.
        advisory: Attributes whose absence is only a warning.
        optional: Attributes whose absence is no finding at all.
        metadata: The groups in and below which a file may have any attributes. They are kept among the extras.
            As a mapping, it also gives the attributes that each group has in a new file.
        tables: The groups that a new file stores as compound tables. Their variables are the columns.
        enums: The variables that have an enum type in a new file, each with its labels: `{"sky": {"clear": 0}}`.
        links: The soft links of a new file, each with its target.
    """

    def __init__(
        self,
        attributes: AttributesOf = cf_attributes,
        *,
        scales: bool = False,
        text: Literal["fixed", "variable"] = "fixed",
        number_shape: tuple[int, ...] = (),
        compress: bool = False,
        advisory: Iterable[str] = (),
        optional: Iterable[str] = (),
        metadata: Metadata = (),
        tables: Iterable[str] = (),
        enums: Mapping[str, Mapping[str, int]] | None = None,
        links: Mapping[str, str] | None = None,
    ) -> None:
        if text not in ("fixed", "variable") or number_shape not in ((), (1,)):
            raise TypeError('text is "fixed" or "variable", and number_shape is () or (1,)')
        self.settings = attrs.evolve(
            settings_with_attributes("HDF5", attributes, advisory, optional, metadata),
            compresses_inside=True,
            compress_by_default=compress,
            keeps_storage=True,
        )
        self._has_scales = scales
        unnamed = {variable: ("", labels) for variable, labels in (enums or {}).items()}
        self._new_files = NewFileStructure.of(metadata, tables, unnamed, links)
        self._convention = Convention(Form(is_variable_text=text == "variable"), Form(shape=number_shape))

    def check_declaration(self, layout: Layout) -> None:
        check_time_units(layout)

    def default_attributes(self) -> dict[str, Stored]:
        return self._new_files.attributes()

    def recognise(self, source: Source, layout: Layout) -> float:
        found = source.parsed(parse)
        return similarity(found, layout) if found else 0

    def load(self, source: Source, layout: Layout) -> Contents:
        found = source.parsed(parse)
        if not found:
            raise source.error("unreadable", "is not an HDF5 file.")
        nodes = source.parsed(nodes_in)
        if nodes and has_netcdf_marks(nodes):
            found = load(source, nodes_in(source, all_shapes=True) or {}, self._convention)
        found = with_links(found, {variable.name for variable in layout.variables})
        found = self._new_files.kept_from(with_fine_times_noted(found, layout))
        changes = list(found.changes)
        for variable in layout.variables:
            if variable.name not in found.variables:
                continue
            old = found.variables[variable.name].dtype.kind
            new = variable.codec.dtype.kind
            if {old, new} == _TEXT_KINDS.keys():
                changes.append(Change(variable.name, f"as {_TEXT_KINDS[old]}", _TEXT_KINDS[new]))
        return attrs.evolve(with_dimensions(found, layout), changes=changes)

    def check_contents(self, contents: Contents, layout: Layout) -> Iterator[Finding]:
        held = self._new_files.added_to(contents)
        yield from check_storable(held, self._convention)
        yield from check_tables(held)

    def save(self, contents: Contents, layout: Layout, path: Path, options: SaveOptions) -> None:
        from eoscribe.formats.hdf5.saving import save  # loads h5py

        held = attrs.evolve(contents, storage=self._storage(contents, layout))
        held = with_fine_times_restored(self._new_files.added_to(held))
        save(held, self._convention, path, options)

    def _storage(self, contents: Contents, layout: Layout) -> Storage:
        """Add a form for each variable that no source file has given one."""
        variables = contents.variables
        forms = dict(contents.storage.forms)
        scales = {name for name, stored in variables.items() if self._has_scales and stored.dimensions == (name,)}
        unlimited = {dimension.name for dimension in layout.dimensions if dimension.unlimited}
        for name, stored in variables.items():
            own_scales = tuple(dimension if dimension in scales else None for dimension in stored.dimensions)
            usual = Form(
                is_scale=name in scales,
                unlimited=tuple(dimension in unlimited for dimension in stored.dimensions),
                scales=() if name in scales else own_scales,
            )
            forms.setdefault((name, ""), usual)
        return attrs.evolve(contents.storage, forms=forms)


def parse(source: Source) -> Contents | None:
    """Return what a file holds, with no dimensions yet, or None if it is not HDF5."""
    nodes = source.parsed(nodes_in)
    return load(source, nodes, Convention()) if nodes else None
