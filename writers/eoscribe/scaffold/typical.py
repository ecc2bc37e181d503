"""The record of what the samples' variables hold, from which `synthesize` makes data like them."""

import math
from typing import Any

import numpy as np

from eoscribe.codecs.narrow import widened
from eoscribe.codecs.numbers import Whole
from eoscribe.codecs.packing import Packing
from eoscribe.common.arrays import Array, missing
from eoscribe.scaffold.python_text import Call, int_if_whole
from eoscribe.schema.product import Layout, Product, layout_of
from eoscribe.schema.variables import Variable

_ENOUGH_VALUES = 100_000
_MOST_CODES = 16
_SHORT_TABLE = 64  # values, as of an instrument's channels
_LONGEST_AXIS = 5000  # uneven values that are still written out
_MARKER_SHARE = 0.02  # at which the lowest or highest value is taken for a marker, such as 0 or -9999


def typical_of(products: list[Product]) -> dict[str, Call]:
    """Return a `Typical` for each field that the samples tell something of."""
    layout = layout_of(products[0])
    parts_of_times = {field for times in layout.composed_times.values() for field in times.fields}
    found = {name: _of_times(getattr(products[0], name)) for name in layout.composed_times}
    for variable in layout.fields:
        arrays = [getattr(product, variable.field) for product in products]
        arrays = [widened(variable.codec, array) for array in arrays if array is not None and array.size]
        if not arrays or variable.field in parts_of_times:
            continue
        if variable.codec.is_time:
            found[variable.field] = _of_one_period(products[0], arrays[0]) | _of_times(arrays[0])
        elif isinstance(variable.codec, Packing):
            found[variable.field] = _of_axis(layout, variable, arrays[0]) or _of_numbers(variable.codec, arrays)
    return {field: Call("Typical", (), keywords) for field, keywords in found.items() if keywords}


def _of_times(times: Array) -> dict[str, Any]:
    steps = tuple(_time_step(times, axis) for axis in range(times.ndim))
    step = steps[0] if len(steps) == 1 else steps
    keywords: dict[str, Any] = {"step": step} if any(steps) else {}
    known = times[~np.isnat(times)]
    if not known.size:
        return {}
    return keywords | {"start": str(known.min().astype("M8[s]"))}


def _of_one_period(product: Product, times: Array) -> dict[str, Any]:
    """One time has no step, but the coverage that the file states says when the next one is due."""
    if times.shape != (1,):
        return {}
    start, end = (getattr(product.header, f"time_coverage_{name}", None) for name in ("start", "end"))
    if not isinstance(start, np.datetime64) or not isinstance(end, np.datetime64) or not start < end:
        return {}
    return {"step": math.ceil((end - start) / np.timedelta64(1, "s"))}


def _time_step(times: Array, axis: int) -> float:
    """Return the seconds between neighbours along an axis, as the lesser of the mean and the median step.

    A gap would lengthen the mean, and rows that share a time would lengthen the median.
    """
    lines = np.moveaxis(times, axis, -1).reshape(-1, times.shape[axis])
    line = np.sort(lines[np.isnat(lines).sum(axis=1).argmin()])
    steps = np.diff(line[~np.isnat(line)]) / np.timedelta64(1, "s")
    return float(f"{min(steps.mean(), np.median(steps[steps > 0])):.6g}") if steps.any() else 0


def _of_axis(layout: Layout, variable: Variable, array: Array) -> dict[str, Any]:
    """Return the values of a coordinate, of a short table or of a row counter, and nothing for any other field."""
    if array.ndim != 1 or array.size < 2 or missing(array).any():
        return {}
    assert isinstance(variable.codec, Packing)
    dimension = variable.dimensions[0].name
    values = np.asarray(array)
    steps = np.diff(values.astype(np.float64))
    is_even = bool(steps[0]) and np.ptp(steps) <= 1e-3 * abs(steps[0])
    first, last = (_as_literal(variable.codec, value) for value in values[[0, -1]])
    is_grid = len({layout.dimensions_of(field) for field in layout.position or ()}) > 1
    is_coordinate = dimension == variable.name or (is_grid and variable.field in (layout.position or ()))
    if dimension in layout.tracks:
        is_index = is_even and (is_coordinate or (steps[0] == 1 and isinstance(first, int)))
        return {"values": first, "step": _as_literal(variable.codec, steps[0])} if is_index else {}
    is_table = bool(layout.tracks) and array.size <= _SHORT_TABLE
    if not steps.any() or not (is_coordinate or is_table):
        return {}
    if is_even:
        return {"values": (first, last)}
    if array.size > _LONGEST_AXIS:
        return {}
    return {"values": " ".join(str(_as_literal(variable.codec, value)) for value in values)}


def _of_numbers(codec: Packing, arrays: list[Array]) -> dict[str, Any]:
    """Return the share of missing values, and the others as one value, as codes or as a range."""
    known = np.concatenate([np.asarray(array)[~missing(array)] for array in arrays])
    known = known[np.isfinite(known)]
    if not known.size:
        return {"missing": 1}
    absent = _share(1 - known.size / sum(array.size for array in arrays))
    keywords: dict[str, Any] = {"missing": absent} if absent else {}
    if known.min() == known.max():
        return {"values": _as_literal(codec, known[0])} | keywords
    if known.size > _ENOUGH_VALUES:
        known = known[np.random.default_rng(0).integers(known.size, size=_ENOUGH_VALUES)]
    values, counts = np.unique(known, return_counts=True)
    common = np.sort(np.argsort(-counts, kind="stable")[:_MOST_CODES])
    if _holds_codes(codec, values.size, counts[common].sum(), known.size):
        return {"codes": _codes(codec, values[common], counts[common] / counts[common].sum())} | keywords
    markers = [end for end in (0, values.size - 1) if counts[end] > max(2, _MARKER_SHARE * known.size)]
    rest = known[~np.isin(known, values[markers])]
    if markers:
        keywords = {"codes": _codes(codec, values[markers], counts[markers] / known.size)} | keywords
    return (_spread(rest.astype(np.float64)) if rest.size else {}) | keywords


def _holds_codes(codec: Packing, distinct: int, common: int, total: int) -> bool:
    """Of `total` values, so many are `distinct`, and so many are one of the most `common`."""
    if distinct <= min(_MOST_CODES, total / 8):
        return True
    if not isinstance(codec, Whole):
        return False
    return bool(codec.enum) or distinct <= _MOST_CODES or (not codec.units and common > 0.9 * total)


def _spread(values: Array) -> dict[str, Any]:
    """Return the range of 98 in 100 values, and their median, to about three digits of that range."""
    low, median, high = map(float, np.percentile(values, [1, 50, 99], method="nearest"))
    if low == high or not math.isfinite(high - low):
        return {"range": (median, median)}
    digits = 2 - math.floor(math.log10(min(high - low, 10 * (median - low) or math.inf)))
    low, median, high = (int_if_whole(round(number, digits)) for number in (low, median, high))
    return {"range": (low, high), "median": median}


def _codes(codec: Packing, values: Array, shares: Array) -> dict[float, float]:
    return {_as_literal(codec, value): _share(share) for value, share in zip(values, shares, strict=True)}


def _share(share: float) -> float:
    """Round a share to two digits, but never to 0 or to 1."""
    return float(f"{share:.2g}") if share < 0.99 else math.floor(share * 1e4) / 1e4


def _as_literal(codec: Packing, value: Any) -> float:
    """Return the shortest number that the codec stores as it does the value."""
    if np.issubdtype(type(value), np.integer):
        return int(value)
    return int_if_whole(float(str(np.float32(value)) if codec.dtype == np.float32 else f"{value:.15g}"))
