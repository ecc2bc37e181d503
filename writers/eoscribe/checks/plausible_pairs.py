"""Whether fields that belong together agree: a wind's parts, a wind and the model's, and one quantity at two rates."""

from collections.abc import Iterator

import numpy as np

from eoscribe.checks.plausible_values import ENOUGH_DIRECTIONS
from eoscribe.common.arrays import Array, Mask
from eoscribe.common.messages import places_of
from eoscribe.earth.angles import signed_degrees
from eoscribe.schema.plausible import Plausible
from eoscribe.schema.product import Product, layout_of
from eoscribe.stored.coverage import track_times

OPPOSITE = "Is one where the wind comes from, and the other where it goes?"
_SPEED_UNITS = {"knots": 1.944, "km/h": 3.6}
_RECORD_WINDOW = np.timedelta64(1, "s")  # how far from a record's time the values that it sums up may lie


def odd_pairs(product: Product, facts: Plausible) -> Iterator[tuple[str, str | None]]:
    for speed, direction in facts.winds:
        yield from _masked_differently(product, speed, direction)
    winds = [(getattr(product, speed), getattr(product, direction)) for speed, direction in facts.winds]
    if len(winds) > 1 and all(part is not None for wind in winds for part in wind):
        retrieved = facts.selected_wind(product) if facts.selected_wind else winds[0]
        yield from _against_model(facts.winds[0], retrieved, winds[1])
    for field, (fine, tolerance) in facts.summaries.items():
        if getattr(product, field) is not None and getattr(product, fine) is not None:
            yield field, _mismatch_between_rates(product, field, fine, tolerance)


def _masked_differently(product: Product, speed_field: str, direction_field: str) -> Iterator[tuple[str, str]]:
    speed = getattr(product, speed_field)
    direction = getattr(product, direction_field)
    if speed is None or direction is None:
        return
    alone = (speed > 0) & np.isnan(direction)
    if alone.any():
        yield direction_field, f"is missing where there is a speed ({places_of(alone)}). Was it masked differently?"
    calm_is_fill = getattr(layout_of(product).by_field[speed_field].codec, "fill", None) == 0
    alone = np.isnan(speed) & ~np.isnan(direction)
    if alone.any() and not calm_is_fill:
        yield speed_field, f"is missing where there is a direction ({places_of(alone)}). Was it masked differently?"


def are_opposite(turns: Array) -> bool:
    """Return whether the degrees between two directions are about 180 throughout."""
    known = turns[~np.isnan(turns)]
    return bool(known.size >= ENOUGH_DIRECTIONS and np.cos(np.radians(known)).mean() < -0.7)


def _against_model(
    fields: tuple[str, str], wind: tuple[Array, Array], model: tuple[Array, Array]
) -> Iterator[tuple[str, str]]:
    speed_field, direction_field = fields
    speed, direction = wind
    model_speed, model_direction = model
    compared = (speed > 4) & (model_speed > 4)  # a light wind may point anywhere
    turns = (direction - model_direction)[compared]
    ratios = (speed / model_speed)[compared]
    if are_opposite(turns):
        yield direction_field, f"is opposite to the model's throughout. {OPPOSITE}"
    # Over ice the speeds are high too, but the directions are not the model's.
    if ratios.size >= 2 * ENOUGH_DIRECTIONS and np.mean(np.abs(signed_degrees(turns)) < 30) > 0.8:
        for unit, size in _SPEED_UNITS.items():
            for factor in (size, 1 / size):
                if abs(np.median(ratios) / factor - 1) < 0.18:
                    yield speed_field, f"is about {factor:.2g} times the model's. Is one of them in {unit}?"


def _mismatch_between_rates(product: Product, field: str, fine: str, tolerance: float) -> str | None:
    codec = layout_of(product).by_field[field].codec
    own = getattr(product, field)
    parts = _by_record(product, field, fine)
    if codec.is_time:
        gaps = (parts.astype("M8[us]") - own.astype("M8[us]")[:, None]) / np.timedelta64(1, "s")
        bad: Mask = (np.abs(gaps) > tolerance).any(axis=1)
        units = "s"
        cause = "Is one in TAI and the other in UTC, or has one another epoch?"
    else:
        gaps = parts - own[:, None]
        if getattr(codec, "longitude", False):
            gaps = signed_degrees(gaps)
        bad = (np.fmin.reduce(gaps, axis=1) > tolerance) | (np.fmax.reduce(gaps, axis=1) < -tolerance)
        units = codec.units or ""
        cause = "Are they in different units, or shifted against each other?"
    limit = f"{tolerance:g} {units}".strip()
    return f"is more than {limit} from {fine} ({places_of(bad)}). {cause}" if bad.any() else None


def _by_record(product: Product, field: str, fine: str) -> Array:
    """Return the values at the high rate with one row for each record, even if they have a track of their own."""
    layout = layout_of(product)
    values = getattr(product, fine)
    track, fine_track = (layout.by_field[name].dimensions[0].name for name in (field, fine))
    if track == fine_track:
        return np.asarray(values.reshape(len(values), -1))
    times, fine_times = (track_times(product, name).astype("M8[us]") for name in (track, fine_track))
    order = np.argsort(fine_times, kind="stable")[: max(np.count_nonzero(~np.isnat(fine_times)), 1)]
    fine_times = fine_times[order]
    values = values[order]
    if layout.by_field[field].codec.is_time:
        after = np.searchsorted(fine_times, times).clip(0, len(order) - 1)
        before = np.maximum(after - 1, 0)
        is_before = np.abs(fine_times[before] - times) < np.abs(fine_times[after] - times)
        return np.asarray(values[np.where(is_before, before, after), None])
    first = np.searchsorted(fine_times, times - _RECORD_WINDOW)
    stop = np.searchsorted(fine_times, times + _RECORD_WINDOW, "right")
    index = first[:, None] + np.arange(np.clip((stop - first).max(), 1, 100))
    return np.where(index < stop[:, None], values[index.clip(0, len(order) - 1)], np.nan)
