"""What sums up a product's rows, such as the extra `time_coverage_end`, and so goes stale when the rows change."""

import contextlib
import re
from collections.abc import Callable, Collection
from functools import partial
from typing import Any

import numpy as np

from eoscribe.common.errors import UnderivableError
from eoscribe.common.findings import warning
from eoscribe.common.messages import plain, quoted
from eoscribe.common.reporting import warn
from eoscribe.contents.attribute_values import Stored
from eoscribe.rewrite.origin import plans_for
from eoscribe.schema.header import Header
from eoscribe.schema.product import Product, layout_of
from eoscribe.schema.variables import Variable
from eoscribe.stored.coverage import bounding_box, time_span
from eoscribe.stored.extra_ranges import COVERAGE_ENDS, actual_range

_BOX_EDGES = {
    "south": "geospatial_lat_min southernmost_latitude",
    "north": "geospatial_lat_max northernmost_latitude",
    "west": "geospatial_lon_min westernmost_longitude",
    "east": "geospatial_lon_max easternmost_longitude",
}
_EDGE_OF = {name: edge for edge, names in _BOX_EDGES.items() for name in names.split()}
_DURATION = "time_coverage_duration"
LEFT_OUT = "describe other rows than the product now has, and are left out: "
# The other names under which ACDD, GHRSST, ECS and NOAA's tools sum up rows.
_SUMMARY = re.compile(
    r"time_coverage_(start|end|stop|duration)|geospatial_(bounds|(lat|lon|vertical)_(min|max))|.*most_(lat|lon).*"
    r"|.*bounding_?(coordinate|box).*|(start|stop|end)_?(date|time|date_?time)|(first|last)_meas_.*"
    r"|range_?(beginning|ending)_?(date|time|date_?time)|actual_(range|min|max)|data_(min|max)"
)


def is_summary(name: str) -> bool:
    """Return whether an attribute of this name sums up a product's rows."""
    return _SUMMARY.fullmatch(name.rpartition("/")[2].lower()) is not None


def survives_join(name: str, *, is_same: bool) -> bool:
    """Return whether a join can work out a global summary, or else keep it, if it `is_same` in all the pieces.

    A start, an end or a bound that each piece has is that of the whole. A duration is not.
    """
    return _is_worked_out_by_a_join(name) or (is_same and not name.lower().endswith("duration"))


def _is_worked_out_by_a_join(name: str) -> bool:
    return name.lower() in (*COVERAGE_ENDS, *_EDGE_OF, _DURATION)


def refresh_summaries(product: Product, header: Header, changed: Collection[str], *, is_join: bool = False) -> None:
    """Update the summaries among the extras of a product or a view, whose rows have `changed` along some dimensions.

    Those that cannot be updated are dropped, with a warning. The fields of its `header` that follow the rows are left
    to be worked out anew.
    """
    layout = layout_of(product)
    extras = product.extras
    for entry in layout.header_fields:
        if entry.item.follows_rows:
            entry.assign(header, None)
    along = {*layout.tracks, *changed}
    dropped = _refresh(extras.attributes, "", partial(_joined_coverage if is_join else _coverage, product))
    for variable in layout.variables:
        attributes = extras.variable_attributes.get(variable.name)
        if attributes and any(dimension.name in along for dimension in variable.dimensions):
            dropped += _refresh(attributes, variable.name, partial(_range_of_field, product, variable))
    for name, extra in extras.variables.items():
        if along.intersection(extra.dimensions):
            dropped += _refresh(extra.attributes, name, lambda *_: None)
    if dropped:
        warn(warning("conversion-loss", "extras", f"{LEFT_OUT}{'; '.join(dropped)}."))


def _refresh(attributes: dict[str, Any], owner: str, update: Callable[[str, Any], Stored | None]) -> list[str]:
    """Update the summaries among some attributes. Remove those that have no new value, and return them as text."""
    dropped = []
    for name in list(filter(is_summary, attributes)):
        new = update(name.lower(), attributes[name])
        if new is None:
            dropped.append(f"{owner}:{name} {quoted(attributes.pop(name))}")
        else:
            attributes[name] = new
    return dropped


def _range_of_field(product: Product, variable: Variable, name: str, old: Any) -> Stored | None:
    as_stored = plans_for(product)[variable.name].variable
    return actual_range(as_stored, getattr(product, variable.field), old) if name == "actual_range" else None


def _joined_coverage(product: Product, name: str, old: Stored) -> Stored | None:
    if not _is_worked_out_by_a_join(name):
        return old  # every piece has this value, or it would have been left out
    if name == _DURATION and str(old).startswith("P"):
        return _iso_duration(product)
    return _coverage(product, name, old)


def _iso_duration(product: Product) -> str | None:
    try:
        first, last = time_span(product)
    except UnderivableError:
        return None
    seconds = (last - first) / np.timedelta64(1, "s")
    return f"PT{np.format_float_positional(seconds, 3, trim='-')}S"


def _coverage(product: Product, name: str, old: Any) -> Stored | None:
    with contextlib.suppress(UnderivableError):
        if name in COVERAGE_ENDS and isinstance(old, str):
            return f"{plain(time_span(product)[COVERAGE_ENDS[name]].astype('M8[ms]'))}Z"
        if name in _EDGE_OF and layout_of(product).position and np.asarray(old).dtype.kind == "f":
            return np.asarray(getattr(bounding_box(product), _EDGE_OF[name]), np.asarray(old).dtype)
    return None
