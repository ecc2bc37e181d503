"""Extras that sum up a product's rows, such as `actual_range`. They go stale when the rows change."""

import contextlib
import re
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from eoscribe.codecs.packing import Packing, can_store
from eoscribe.codecs.range_policy import FieldCheck
from eoscribe.codecs.times import to_times
from eoscribe.common.arrays import Array, missing
from eoscribe.common.errors import UnderivableError, warn
from eoscribe.common.findings import Finding, warning
from eoscribe.common.messages import plain, quoted
from eoscribe.contents.attribute_values import Stored
from eoscribe.schema.product import Product, layout_of
from eoscribe.schema.variables import Variable
from eoscribe.stored.coverage import bounding_box, time_span

_BOX_EDGES = {
    "south": "geospatial_lat_min southernmost_latitude",
    "north": "geospatial_lat_max northernmost_latitude",
    "west": "geospatial_lon_min westernmost_longitude",
    "east": "geospatial_lon_max easternmost_longitude",
}
_EDGE_OF = {name: edge for edge, names in _BOX_EDGES.items() for name in names.split()}
_END_OF = {"time_coverage_start": 0, "time_coverage_end": 1}
_COVERAGE_SLACK = np.timedelta64(1, "m")
# The other names under which ACDD, GHRSST, ECS and NOAA's tools sum up rows.
_SUMMARY = re.compile(
    r"time_coverage_(start|end|stop|duration)|geospatial_(bounds|(lat|lon|vertical)_(min|max))|.*most_(lat|lon).*"
    r"|.*bounding_?(coordinate|box).*|(start|stop|end)_?(date|time|date_?time)|(first|last)_meas_.*"
    r"|range_?(beginning|ending)_?(date|time|date_?time)|actual_(range|min|max)|data_(min|max)"
)


def is_summary(name: str) -> bool:
    """Return whether an attribute of this name sums up a product's rows."""
    return _SUMMARY.fullmatch(name.rpartition("/")[2].lower()) is not None


def refresh_extras(product: Product) -> None:
    """Update the summaries among a product's extras after its rows have changed. Drop the others, with a warning.

    The header's fields that follow the rows are left to be worked out anew.
    """
    extras, dropped = product.extras, []
    layout = layout_of(product)
    for entry in layout.header_fields:
        if entry.item.follows_rows:
            setattr(entry.holder(product.header), entry.item.field, None)
    along_track = {v.name: v for v in layout.variables if any(d.time for d in v.dimensions)}

    def refresh(attributes: dict[str, Any], owner: str, update: Callable[[str, Any], Stored | None]) -> None:
        for name in [name for name in attributes if is_summary(name)]:
            new = update(name.lower(), attributes[name])
            if new is None:
                dropped.append(f"{owner}:{name} {quoted(attributes.pop(name))}")
            else:
                attributes[name] = new

    refresh(extras.attributes, "", partial(_coverage, product))
    for name, attributes in extras.variable_attributes.items():
        if variable := along_track.get(name):
            refresh(attributes, name, partial(_range_of_field, product, variable))
    for name, extra in extras.variables.items():
        if layout.tracks.keys() & extra.dimensions:
            refresh(extra.attributes, name, lambda *_: None)
    if dropped:
        message = f"describe other rows than the product now has, and are left out: {'; '.join(dropped)}."
        warn(warning("conversion-loss", "extras", message))


def actual_range(variable: Variable, values: Array | None, old: Any) -> Array | None:
    """Return the least and the greatest value, in the type of the `old` attribute, or None if that cannot be done.

    Integers are taken to be stored numbers, as CF has them for a packed variable.
    """
    old, codec = np.asarray(old), variable.codec
    if values is None or old.dtype.kind not in "iuf" or old.size != 2 or not isinstance(codec, Packing):
        return None
    present = np.asarray(values)[~missing(values)]
    if not present.size or not np.isfinite(present).all():
        return None
    stored = codec.encode(codec.convert(present), FieldCheck(variable.field, present, "keep"))
    ends = np.array([stored.min(), stored.max()])
    if old.dtype.kind == "f":
        return np.sort(codec.physical(ends)).astype(old.dtype)  # a negative scale reverses them
    return ends.astype(old.dtype) if all(can_store(old.dtype, end) for end in ends.tolist()) else None


def covers(outer: Array, inner: Array) -> bool:
    """Return whether one range has another in it, to the precision of float32."""
    slack = 1e-6 * float(np.abs(inner, dtype=np.float64).max())
    return bool(outer[0] - slack <= inner[0] and inner[1] <= outer[1] + slack)


def stale_time_coverage(product: Product) -> list[Finding]:
    """Return a warning for each end of an extra time coverage that the product's times lie beyond."""
    findings = []
    for name, end in _END_OF.items():
        with contextlib.suppress(KeyError, ValueError, UnderivableError):
            stated = product.extras.attributes[name]
            limit, found = to_times(np.array(str(stated))), time_span(product)[end]
            if (found - limit if end else limit - found) > _COVERAGE_SLACK:
                message = f"is {quoted(stated)}, but the data has {plain(found)}. Correct it in extras.attributes."
                findings.append(warning("attribute-value", f":{name}", message))
    return findings


def _range_of_field(product: Product, variable: Variable, name: str, old: Any) -> Stored | None:
    return actual_range(variable, getattr(product, variable.field), old) if name == "actual_range" else None


def _coverage(product: Product, name: str, old: Any) -> Stored | None:
    with contextlib.suppress(UnderivableError):
        if name in _END_OF and isinstance(old, str):
            return f"{plain(time_span(product)[_END_OF[name]].astype('M8[ms]'))}Z"
        if name in _EDGE_OF and layout_of(product).position and np.asarray(old).dtype.kind == "f":
            return np.asarray(getattr(bounding_box(product), _EDGE_OF[name]), np.asarray(old).dtype)
    return None
