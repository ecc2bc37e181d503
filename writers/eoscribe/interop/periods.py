"""The period that a file's values stand for. That of a mean is longer than the span of its times."""

import contextlib
from collections.abc import Iterable, Iterator

import numpy as np

from eoscribe.codecs.cf_attributes import units_in
from eoscribe.codecs.epoch import Epoch
from eoscribe.codecs.numbers import Real
from eoscribe.codecs.physical_values import ANY_TIME, physical_values
from eoscribe.codecs.time_units import has_origin
from eoscribe.codecs.times import one_time
from eoscribe.common.arrays import Array
from eoscribe.contents.contents import Contents
from eoscribe.contents.variables import StoredVariable
from eoscribe.rewrite.bounds import bounds_named, epochs_of_bounds
from eoscribe.rewrite.origin import origin_of
from eoscribe.schema.product import Product, layout_of
from eoscribe.stored.platform import known_time_span

Period = tuple[np.datetime64, np.datetime64]


def period_of(product: Product, contents: Contents) -> Period | None:
    """Return the period of a product that was read from these contents, or None if it states no time.

    The CF bounds of its times widen it. Without those, a single time gives way to the coverage that the file states.
    """
    span = known_time_span(product)
    is_instant = span is None or span[0] == span[1]
    declared_times = [variable.name for variable in layout_of(product).fields if variable.codec.is_time]
    ends: list[np.datetime64] = []
    for bounds in _time_bounds(product, contents, contents.variables if is_instant else declared_times):
        if bounds.size:
            ends += bounds.min(), bounds.max()
    if is_instant and not ends:
        ends = _stated_coverage(contents)
    ends += span or ()
    return (min(ends), max(ends)) if ends else None


def _time_bounds(product: Product, contents: Contents, names: Iterable[str]) -> Iterator[Array]:
    """Yield the known times in the bounds of each of these variables that is a time."""
    layout = layout_of(product)
    epochs = epochs_of_bounds(layout, product.extras, origin_of(product))
    decoded = {variable.name: variable.value(product) for variable in layout.fields if variable.codec.is_time}
    for name in names:
        time = contents.variables.get(name)
        if time is None or not has_origin(units_in(time.attributes)):
            continue
        for path in bounds_named(time.attributes, name, contents.variables):
            with contextlib.suppress(ValueError):  # bounds that are not understood widen nothing
                times = decoded.get(path)
                if times is None:
                    times = _times_in(contents.variables[path], time, epochs.get(path))
                yield times[~np.isnat(times)]


def _times_in(bounds: StoredVariable, time: StoredVariable, epoch: Epoch | None) -> Array:
    """Reading has moved the bounds of a declared time to its `epoch`. Others count as their `time` states."""
    if epoch:
        return epoch.times(physical_values(Real("f8"), bounds, {}, in_product_file=False))
    inherited = {key: time.attributes[key] for key in time.attributes.keys() & {"units", "calendar"}}
    stored = bounds.relabelled(bounds.dimensions, inherited | bounds.attributes)
    return physical_values(ANY_TIME, stored, {}, in_product_file=False)


def _stated_coverage(contents: Contents) -> list[np.datetime64]:
    try:
        return [one_time(contents.attributes[name], name) for name in ("time_coverage_start", "time_coverage_end")]
    except (KeyError, ValueError):
        return []
