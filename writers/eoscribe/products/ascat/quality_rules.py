"""What section 5.2.2 says of the quality flag, as rules for the NetCDF and the BUFR product."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from eoscribe.declare import Product, Rule, computed_once, exclusive_flags, reserved_bits, rule
from eoscribe.products._arrays import Array, Mask
from eoscribe.products._winds import flagged_yet_present, lacks, speed_flags_disagree
from eoscribe.products.ascat.flags import AscatQuality as Flag


class Cells(NamedTuple):
    """What the flags are compared with, by row and cell."""

    quality: Array
    speed: Array
    model_speed: Array
    ice_probability: Array


_SMALL = Flag.SMALL_WIND_LESS_THAN_OR_EQUAL_TO_3_M_S
_LARGE = Flag.LARGE_WIND_GREATER_THAN_30_M_S
_ICE = Flag.SOME_PORTION_OF_WVC_IS_OVER_ICE


def quality_rules(field: str, cells_of: Callable[[Any], Cells]) -> tuple[Rule, ...]:
    """Declare the rules for the quality flag in a field."""
    cells_of = computed_once(cells_of)

    @rule("wind-flags", field)
    def wind_flags(product: Product) -> Mask:
        """The small or large wind flag contradicts the selected speed."""
        cells = cells_of(product)
        return speed_flags_disagree(cells.speed, cells.quality, _SMALL, _LARGE)

    @rule("failed-wind", field)
    def failed_wind(product: Product) -> Mask:
        """A cell has a wind although there was not enough sigma0, or the inversion was not successful."""
        cells = cells_of(product)
        unmeasured = flagged_yet_present(Flag.NOT_ENOUGH_GOOD_SIGMA0_FOR_WIND_RETRIEVAL, cells.quality, cells.speed)
        failed = flagged_yet_present(Flag.WIND_INVERSION_NOT_SUCCESSFUL, cells.quality, cells.speed)
        # KNMI also calls an inversion unsuccessful whose wind lies far from the model function.
        return np.asarray(unmeasured | failed & lacks(Flag.DISTANCE_TO_GMF_TOO_LARGE, cells.quality))

    @rule("background-flag", field)
    def unused_background(product: Product) -> Mask:
        """A cell has a model wind although the flag says that no background was used."""
        cells = cells_of(product)
        return flagged_yet_present(Flag.NO_METEOROLOGICAL_BACKGROUND_USED, cells.quality, cells.model_speed)

    @rule("ice-flag", field)
    def unrejected_ice(product: Product) -> Mask:
        """A wind over ice lacks the KNMI quality control flag."""
        cells = cells_of(product)
        is_over_ice = flagged_yet_present(_ICE, cells.quality, cells.speed)
        return np.asarray(is_over_ice & lacks(Flag.KNMI_QUALITY_CONTROL_FAILS, cells.quality))

    @rule("ice-probability", field)
    def unflagged_ice(product: Product) -> Mask:
        """A wind with an ice probability above 0.9 lacks the ice flag."""
        cells = cells_of(product)
        return np.asarray((cells.ice_probability > 0.9) & ~np.isnan(cells.speed) & lacks(_ICE, cells.quality))

    own = wind_flags, failed_wind, unused_background, unrejected_ice, unflagged_ice
    return *own, reserved_bits(field, Flag), exclusive_flags(field, _SMALL | _LARGE)
