"""A file's contents to a product or an outline that knows where it came from."""

import contextlib
from collections.abc import Iterator, Mapping
from typing import Any

import attrs
import numpy as np

from eoscribe.codecs.header_values import Text
from eoscribe.codecs.range_policy import FieldCheck
from eoscribe.common.arrays import Array
from eoscribe.common.errors import UnderivableError
from eoscribe.contents.contents import Contents
from eoscribe.contents.variables import UnreadVariable, loaded
from eoscribe.files.source import Source
from eoscribe.rewrite.origin import Origin, origin_of
from eoscribe.rewrite.own_name import parts_in_name
from eoscribe.schema.header import Entry, Header, ParsedFile
from eoscribe.schema.product import Layout, Product, check_shapes, layout_of, missing_header_fields
from eoscribe.stored.decode import DecodedFields, build_header, decode_fields, extras_in, header_values, stated_packings
from eoscribe.stored.decode_variables import decode_variable
from eoscribe.stored.outline import Outline
from eoscribe.stored.plan import plans_of


def product_in(contents: Contents, layout: Layout, source: Source, threads: int | None = None) -> Product:
    """Build the product from contents under the declared names. Raise ProductError if a variable will not do."""
    fields = decode_fields(contents, layout, threads)
    product = _built(_outline(contents, layout, source, fields.values), fields)
    _mark_default_texts(product.header, product)
    return product


def outline_in(contents: Contents, layout: Layout, source: Source) -> Outline | None:
    """Return the outline of a file, or None if nothing is gained or the file is too irregular to be read in parts."""
    if not any(isinstance(stored, UnreadVariable) for stored in contents.variables.values()):
        return None
    for variable in layout.fields:
        stored = contents.variables.get(variable.name)
        if stored is None and variable.optional:
            continue
        if stored is None or stored.dimensions != plans_of(layout)[variable.name].dimensions:
            return None
    outline = _outline(contents, layout, source, _ValuesOnDemand(contents, layout))
    view = outline.view()
    _, wrong_shapes = check_shapes(view)
    if wrong_shapes:
        return None
    _mark_default_texts(outline.header, view)
    return outline


def part_in(outline: Outline, contents: Contents, spans: Mapping[str, slice], threads: int | None) -> Product:
    """Return the product of a span of each of some dimensions of a file. Only that part is read."""
    variables = {
        name: stored.part(tuple(spans.get(dimension, slice(None)) for dimension in stored.dimensions))
        for name, stored in contents.variables.items()
    }
    fields = decode_fields(attrs.evolve(contents, variables=variables, changes=[]), outline.layout, threads)
    extras = attrs.evolve(outline.extras, variables={name: variables[name] for name in outline.extras.variables})
    return _built(attrs.evolve(outline, extras=extras), fields)


def mark_creation_times(header: Header, layout: Layout) -> tuple[np.datetime64, ...]:
    """Note that the creation times in a header are a file's and not the user's, and return them."""
    entries = [entry for entry in layout.header_fields if entry.item.creation and entry.given_in(header) is not None]
    for entry in entries:
        entry.mark_as_worked_out(header)
    return tuple(entry.given_in(header) for entry in entries)


def _outline(contents: Contents, layout: Layout, source: Source, values: Mapping[str, Array]) -> Outline:
    """A header field may be told from the `values`."""
    extras = extras_in(contents, layout)
    found = header_values(layout, ParsedFile(contents, parts_in_name(source.name, layout), values), extras)
    header = build_header(layout.header, found)
    origin = Origin(
        path=source.path,
        file_names=(source.name,),
        gzipped=source.gzipped,
        compressed=contents.compressed,
        storage=contents.storage,
        packings=stated_packings(contents, layout),
        created=mark_creation_times(header, layout),
        out_of_range=_items_out_of_range(found),
        undecoded=frozenset(entry.name for entry in found if entry.name in extras.attributes),
        unread=tuple(contents.unread),
    )
    return Outline(layout=layout, header=header, extras=extras, origin=origin, stored=contents.variables)


def _built(outline: Outline, fields: DecodedFields) -> Product:
    """Return a product that no longer needs its file. A rewrite keeps the values that are outside their range."""
    origin = origin_of(outline)
    out_of_range = {**fields.outside, **origin.out_of_range}
    origin = attrs.evolve(origin, out_of_range=out_of_range, packings={**origin.packings, **fields.packings})
    variables = {name: loaded(extra) for name, extra in outline.extras.variables.items()}
    extras = attrs.evolve(outline.extras, variables=variables)
    return outline.layout.build(outline.header, origin, extras=extras, **fields.values)


def _mark_default_texts(header: Header, product: Product) -> None:
    """Mark the header texts that equal their default, so that they follow later changes to the product."""
    if missing_header_fields(product):
        return
    for entry in layout_of(product).header_fields:
        if not entry.item.value or not isinstance(entry.codec, Text):
            continue
        text = entry.given_in(header)
        with contextlib.suppress(UnderivableError):
            if text and text == entry.item.work_out(product):
                entry.mark_as_worked_out(header)


def _items_out_of_range(found: dict[Entry, Any]) -> dict[str, Array]:
    outside = {}
    for entry, value in found.items():
        check = FieldCheck(entry.location, value)
        if value is not None:
            entry.codec.encode(value, check)
        if any(finding.code == "out-of-range" for finding in check.findings):
            outside[entry.location] = np.asarray(check.values).reshape(-1)
    return outside


class _ValuesOnDemand(Mapping[str, Array]):
    """A file's values by field, each read when it is asked for."""

    def __init__(self, contents: Contents, layout: Layout) -> None:
        self._contents = contents
        self._layout = layout
        self._present = {variable.field: variable for variable in layout.fields if variable.name in contents.variables}

    def __getitem__(self, field: str) -> Array:
        variable = self._present[field]
        return decode_variable(self._layout, variable, self._contents.variables[variable.name])

    def __iter__(self) -> Iterator[str]:
        return iter(self._present)

    def __len__(self) -> int:
        return len(self._present)
