"""The period that a file's values stand for. That of a mean is longer than the span of its times."""

import contextlib
from collections.abc import Iterator

import numpy as np

from eoscribe.codecs.cf_attributes import units_in
from eoscribe.codecs.physical_values import ANY_TIME, physical_values
from eoscribe.codecs.time_units import has_origin
from eoscribe.codecs.times import one_time
from eoscribe.common.arrays import Array
from eoscribe.contents.contents import Contents
from eoscribe.contents.paths import nearest_path
from eoscribe.contents.variables import StoredVariable
from eoscribe.files.opening import open_source
from eoscribe.files.urls import PathOrUrl
from eoscribe.schema.product import Product, layout_of
from eoscribe.stored.platform import known_time_span

Period = tuple[np.datetime64, np.datetime64]

_BOUNDS = ("bounds", "climatology")


def period_of(product: Product, place: PathOrUrl) -> Period | None:
    """Return the period of a product that was read from a place, or None if it states no time.

    The CF bounds of its times widen it. Without those, a single time gives way to the coverage that the file states.
    """
    layout = layout_of(product)
    span = known_time_span(product)
    is_instant = span is None or span[0] == span[1]
    has_bounds = any(layout.own_attributes(each).keys() & _BOUNDS for each in layout.fields if each.codec.is_time)
    if not layout.container.settings.self_describing or not (is_instant or has_bounds):
        return span
    with open_source(place) as source:
        contents = layout.container.load(source, layout)
        ends = [time for bounds in _time_bounds(contents) for time in (bounds.min(), bounds.max())]
    if is_instant and not ends:
        ends = _stated_coverage(contents)
    ends += span or ()
    return (min(ends), max(ends)) if ends else None


def _time_bounds(contents: Contents) -> Iterator[Array]:
    for name, time in contents.variables.items():
        if not has_origin(units_in(time.attributes)):
            continue
        inherited = {key: time.attributes[key] for key in time.attributes.keys() & {"units", "calendar"}}
        for attribute in time.attributes.keys() & _BOUNDS:
            if path := nearest_path(str(time.attributes[attribute]), name, contents.variables):
                bounds = contents.variables[path]
                with contextlib.suppress(ValueError):  # bounds that are not understood widen nothing
                    stored = StoredVariable(bounds.dimensions, bounds.data, inherited | bounds.attributes)
                    times = physical_values(ANY_TIME, stored, {}, in_product_file=False)
                    if not np.isnat(times).all():
                        yield times[~np.isnat(times)]


def _stated_coverage(contents: Contents) -> list[np.datetime64]:
    try:
        return [one_time(contents.attributes[name], name) for name in ("time_coverage_start", "time_coverage_end")]
    except (KeyError, ValueError):
        return []
