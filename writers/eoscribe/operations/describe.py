"""Plain data for printing: what a declaration says, and what a product holds."""

from typing import Any

import numpy as np

from eoscribe.codecs.epoch import packing_of
from eoscribe.codecs.numbers import Whole
from eoscribe.common.arrays import Array, missing
from eoscribe.common.errors import UnderivableError
from eoscribe.common.messages import plain
from eoscribe.interop.header_toml import plain_header_value
from eoscribe.operations.convert import targets_of
from eoscribe.rewrite.derived_header import derived_values
from eoscribe.schema.header import Entry, Role
from eoscribe.schema.product import Layout, Product, dimension_sizes, layout_of
from eoscribe.schema.variables import Variable
from eoscribe.stored.coverage import bounding_box, time_span


def overview(layout: Layout) -> dict[str, Any]:
    """Return the few facts that `eoscribe list` shows."""
    return {
        "id": layout.id,
        "class": layout.cls.__name__,
        "title": layout.title,
        "container": layout.container.settings.description,
        "variants": list(layout.variants),
    }


def describe(layout: Layout) -> dict[str, Any]:
    """Return all that a declaration says, for `eoscribe describe` and the reference pages."""
    tables = (v.codec.enum for v in layout.variables if isinstance(v.codec, Whole) and v.codec.enum)
    return overview(layout) | {
        "filenames": list(layout.filename.templates),
        "converts_to": targets_of(layout),
        "dimensions": {dimension.name: dimension.sizes_text for dimension in layout.dimensions},
        "variables": [
            _variable(variable) | layout.container.settings.describe_storage(variable) for variable in layout.variables
        ],
        "header": [_entry(entry) for entry in layout.entries],
        "flags": {table.__name__: {name: m.value for name, m in table.__members__.items()} for table in tables},
        "rules": [{"code": rule.code, "severity": rule.severity.value, "meaning": rule.doc} for rule in layout.rules],
    }


def _variable(variable: Variable) -> dict[str, Any]:
    codec = variable.codec
    packing = packing_of(variable.codec)
    return {
        "field": variable.field,
        "name": variable.name,
        "long_name": variable.long_name,
        "dimensions": [dimension.name for dimension in variable.dimensions],
        "type": "text" if codec.dtype.kind in "SU" else codec.dtype.name,
        "units": codec.units,
        "scale": packing.scale if packing else None,
        "offset": packing.offset if packing else None,
        "fill": getattr(packing or codec, "fill", None),
        "valid": codec.valid_text,
        "flags": codec.enum.__name__ if isinstance(codec, Whole) and codec.enum else None,
        "given": _how_given(variable),
    }


def _how_given(variable: Variable) -> str:
    if not variable.given:
        return "derived"
    if variable.required:
        return "required"
    if variable.optional:
        return "else omitted"
    return "else derived" if variable.otherwise else "else missing"


def _how_entry_is_given(entry: Entry) -> str:
    if entry.derived:
        return "derived"
    return "required" if entry.required else "optional"


def _entry(entry: Entry) -> dict[str, Any]:
    return {
        "field": entry.key,
        "name": None if entry.item.role is Role.IMPLIED else entry.name,
        "given": _how_entry_is_given(entry),
        "value": entry.codec.summary,
        "default": None if entry.derived or entry.preset is None else plain_header_value(entry.preset),
        "meaning": entry.item.doc,
    }


def summarise(product: Product) -> dict[str, Any]:
    """Return a product's coverage, header and statistics, for `eoscribe info`."""
    layout = layout_of(product)
    held = ((variable, getattr(product, variable.field)) for variable in layout.fields)
    return overview(layout) | {
        "time": _time_span(product) if layout.tracks else None,
        "bounding_box": _bounding_box(product) if layout.position else None,
        "dimensions": dimension_sizes(product),
        "header": _plain_by_key({entry: entry.value(product) for entry in layout.header_fields}),
        "derived": _plain_by_key(derived_values(product)),
        "variables": [_statistics(variable, values) for variable, values in held if values is not None],
        "extras": [*product.extras.variables, *(f":{name}" for name in product.extras.attributes)],
    }


def _time_span(product: Product) -> list[str] | None:
    try:
        return [plain(time) for time in time_span(product)]
    except UnderivableError:
        return None


def _bounding_box(product: Product) -> dict[str, float] | None:
    try:
        return bounding_box(product)._asdict()
    except UnderivableError:
        return None


def _plain_by_key(values: dict[Entry, Any]) -> dict[str, Any]:
    return {entry.key: plain_header_value(value) for entry, value in values.items() if value is not None}


def _statistics(variable: Variable, values: Array) -> dict[str, Any]:
    present = np.asarray(values)[~missing(values)]
    return {
        "field": variable.field,
        "units": "UTC" if values.dtype.kind == "M" else variable.codec.units,
        "count": values.size,
        "present": present.size,
        "min": plain(present.min()) if present.size else None,
        "max": plain(present.max()) if present.size else None,
    }
