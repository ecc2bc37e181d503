"""Whether a product's times lie together, in the mission's life, and before its creation."""

from collections.abc import Iterator

import numpy as np

from eoscribe.common.arrays import Array, first_index
from eoscribe.common.messages import counted, plain
from eoscribe.schema.plausible import Plausible
from eoscribe.schema.product import Product, layout_of

_CREATION_TOLERANCE = np.timedelta64(1, "m")  # a creation time may be cut off at the minute


def odd_times(product: Product, facts: Plausible) -> Iterator[tuple[str, str | None]]:
    layout = layout_of(product)
    all_times = {field: getattr(product, field) for field in layout.tracks.values()}
    if facts.row_times:
        all_times["header"] = facts.row_times(product)
    starts = []
    for field, times in all_times.items():
        seconds = times.astype("M8[s]")
        known = seconds[~np.isnat(seconds)]
        if known.size:
            usual = np.partition(known.view(np.int64), known.size // 2)[known.size // 2].view("M8[s]")
            yield field, _outliers(seconds, usual, facts.longest) or _outside_mission(usual, facts)
            starts.append(known.min())
    if not starts:
        return
    for entry in layout.header_fields:
        created = entry.value(product) if entry.item.creation else None
        if created is not None and created.astype("M8[s]") < min(starts) - _CREATION_TOLERANCE:
            yield entry.location, f"is {plain(created)}, before the data. Is it a default, or are the times wrong?"


def _outliers(times: Array, usual: np.datetime64, longest: float) -> str | None:
    is_outlier = np.abs(times - usual) > np.timedelta64(round(longest), "s")
    if not is_outlier.any():
        return None
    index = first_index(is_outlier)
    count = counted(int(is_outlier.sum()), "time")
    first = f"first at {list(index)} is {plain(times[index])}"
    return f"{count} more than {longest / 3600:.3g} hours from the others; {first}. Is it an unset time?"


def _outside_mission(usual: np.datetime64, facts: Plausible) -> str | None:
    if not facts.mission:
        return None
    launch, end = facts.mission
    if usual >= np.datetime64(launch) and not (end and usual.astype("M8[D]") > np.datetime64(end)):
        return None
    life = f"{launch} to {end}" if end else f"from {launch}"
    return f"is around {plain(usual)}, outside the mission's life, {life}. Is the epoch or the unit wrong?"
