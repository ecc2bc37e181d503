"""What follows from the nodes of a Level 2.0 product, whether it is binary or NetCDF.

Arrays here have their beams or ranks last.
"""

from typing import Literal

import numpy as np

from eoscribe.common.arrays import Array, Mask
from eoscribe.products._winds import wind_colour
from eoscribe.products.ers.common import start_part
from eoscribe.products.ers.flags import AspsGeophysical, AspsSelectedRank
from eoscribe.products.ers.flags import AspsNodeConfidence1 as First
from eoscribe.products.ers.flags import AspsNodeConfidence2 as Second
from eoscribe.products.ers.words import (
    any_set,
    bits_of,
    replaced,
    with_both_summaries,
    with_missing_beams,
    with_summary,
)
from eoscribe.schema.file_name_patterns import choice_part
from eoscribe.schema.quicklook import SwathMap
from eoscribe.stored.coverage import first_time

Variant = Literal["nominal", "high"]
NODES: dict[Variant, int] = {"nominal": 19, "high": 41}

NAME_STEM = "ASPS20_{variant}_{start}"
NAME_PARTS = {
    "variant": choice_part({"nominal": "N", "high": "H"}, lambda p: p.variant),
    "start": start_part(first_time),
}

ARCING = Second.ARCING_FORE | Second.ARCING_MID | Second.ARCING_AFT
DOPPLER_COG = First.DOPPLER_COG_FORE | First.DOPPLER_COG_MID | First.DOPPLER_COG_AFT
DOPPLER_STD = First.DOPPLER_STD_FORE | First.DOPPLER_STD_MID | First.DOPPLER_STD_AFT
DOPPLER_SHIFT = First.DOPPLER_SHIFT_FORE | First.DOPPLER_SHIFT_MID | First.DOPPLER_SHIFT_AFT

_SECOND_LIMITATIONS = 0x3FFE  # bits 2 to 14


def variant_for(nodes: int) -> Variant:
    return "high" if nodes == NODES["high"] else "nominal"


def first_word(first: Array, second: Array, sigma0: Array) -> Array:
    """Return confidence 1 as it is stored."""
    bits = with_missing_beams(bits_of(first), sigma0, First.NO_FORE_BEAM)
    return replaced(first, with_both_summaries(bits, any_set(bits_of(second), _SECOND_LIMITATIONS)))


def second_word(second: Array) -> Array:
    """Return confidence 2 as it is stored."""
    return replaced(second, with_summary(bits_of(second), Second.SUMMARY_2, of=_SECOND_LIMITATIONS))


def selected(ranked: Array, second: Array) -> Array:
    """Return the value of each node's selected rank."""
    return np.take_along_axis(ranked, AspsSelectedRank.of(bits_of(second)).data[..., None], axis=-1)[..., 0]


def selects_no_wind(direction: Array, second: Array) -> Mask:
    return np.asarray(np.isnan(selected(direction, second)) & ~np.isnan(direction[..., 0]))


def flagged_yet_measured(words: Array, sigma0: Array, fore_flag: int) -> Mask:
    bits = bits_of(words)
    return np.asarray(np.stack([any_set(bits, fore_flag << beam) for beam in range(3)], axis=-1) & ~np.isnan(sigma0))


def wind_map(lat: Array, lon: Array, wind: tuple[Array, Array], flagged: dict[str, Mask]) -> SwathMap:
    speed, comes_from = wind
    return SwathMap(lat, lon, wind_colour(speed), (comes_from + 180) % 360, flagged)


def surfaces(geophysical: Array) -> dict[str, Mask]:
    return {"land": AspsGeophysical.LAND.is_set(geophysical), "ice": AspsGeophysical.ICE.is_set(geophysical)}
