"""A granule of a product made by `declare` keeps its own file name. Only the parts whose values change are renewed."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from eoscribe.common.findings import Finding, warning
from eoscribe.common.messages import quoted
from eoscribe.rewrite.attempts import attempt
from eoscribe.rewrite.origin import origin_of
from eoscribe.schema.file_name_patterns import GZIP_SUFFIX
from eoscribe.schema.header import Entry, Role
from eoscribe.schema.product import Layout, Product, layout_of

_NO_NAME = "<file object>"
_HALF_A_MILLISECOND = np.timedelta64(500, "us")


def parts_in_name(name: str, layout: Layout) -> dict[str, Any]:
    """Return the typed parts of a file's name. The words between them need not be those of a sample."""
    convention = layout.filename
    if not layout.container.settings.keeps_storage:
        return convention.parse(name) or {}
    places = convention.locate(name.removesuffix(GZIP_SUFFIX)) or {}
    return {key: convention.parts[key].parse(name[place]) for key, place in places.items()}


def source_name(product: Product) -> str | None:
    """Return the name of the file that a product was read from, or None if that was a file object without one."""
    name = origin_of(product).file_names[0].removesuffix(GZIP_SUFFIX)
    return None if name == _NO_NAME else name


def empty_unnamed_fields(product: Product) -> None:
    """Empty the fields that the source's name does not give, and mark those that follow the rows as worked out."""
    layout = layout_of(product)
    found = parts_in_name(origin_of(product).file_names[0], layout)
    for entry in _name_fields(layout):
        if entry.item.field not in found:
            entry.assign(product.header, None)  # its default is the sample's
        elif entry.item.follows_rows:
            entry.mark_as_worked_out(product.header)


def name_of(view: Product) -> tuple[str, list[Finding]]:
    """Return the relative path that a product is written under, and what is wrong with it."""
    layout = layout_of(view)
    convention = layout.filename
    granule = origin_of(view).granule
    if granule is None or granule.name is None:
        return convention.build(view)
    name = granule.name
    values = part_values(view)
    changed = [key for key in values if values[key] != granule.name_parts.get(key)]
    if convention.locate(name) is not None:
        return convention.renewed(name, view, changed)
    to_be_given = [entry for entry in _name_fields(layout) if not entry.item.value and not entry.item.creation]
    if to_be_given and all(entry.given_in(view.header) not in (None, "") for entry in to_be_given):
        return convention.build(view)
    creation_times = [entry.item.field for entry in _name_fields(layout) if entry.item.creation]
    stale = [key for key in changed if key not in creation_times]
    path, findings = convention.in_directory(name, view)
    if not stale:
        return path, findings
    message = f"{quoted(name, 120)} is kept, but is not of the declared form, and so lacks the new {', '.join(stale)}."
    return path, [*findings, warning("name-pattern", "file name", message)]


def _name_fields(layout: Layout) -> Iterator[Entry]:
    """Yield the header fields that a file has only in its name."""
    for entry in layout.header_fields:
        item = entry.item
        if item.role is Role.IMPLIED and item.field in layout.filename.parts and (item.creation or not item.recover):
            yield entry


def part_values(view: Product) -> dict[str, str | None]:
    """Return the value of each part of a product's name, as text that can be compared."""
    return {key: _as_text(attempt(part.value, view)) for key, part in layout_of(view).filename.parts.items()}


def _as_text(value: Any) -> str | None:
    """A time counts whole, so that a date and a clock time in two parts are renewed together."""
    if isinstance(value, np.datetime64):
        return str((value + _HALF_A_MILLISECOND).astype("M8[ms]"))  # packing may move it by less
    return None if value is None else str(value) or None
