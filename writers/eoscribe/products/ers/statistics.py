"""What the header of a Level 2.0 product says of its nodes, whether it is binary or NetCDF: counts and biases."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from eoscribe.codecs.codec import Codec
from eoscribe.codecs.flags import FlagWord
from eoscribe.codecs.header_values import HeaderCodec
from eoscribe.common.arrays import Array
from eoscribe.products.ers.common import mean
from eoscribe.products.ers.flags import AspsGeophysical
from eoscribe.products.ers.flags import AspsNodeConfidence1 as First
from eoscribe.products.ers.flags import AspsNodeConfidence2 as Second
from eoscribe.products.ers.words import any_of, any_set, bits_of
from eoscribe.schema.header_items import derived
from eoscribe.stored.view import computed_once

NO_FORECAST = 32767  # in place of a mean bias

_NO_BEAM = First.NO_FORE_BEAM | First.NO_MID_BEAM | First.NO_AFT_BEAM


class NodeCounters:
    """Declares the header items that count nodes. The product's three flag words are given by their fields."""

    def __init__(self, codec: HeaderCodec | Codec, *, first: str, second: str, geophysical: str) -> None:
        fields = {First: first, Second: second, AspsGeophysical: geophysical}
        self._codec = codec
        self._bits = computed_once(lambda p: {table: bits_of(getattr(p, field)) for table, field in fields.items()})
        self._absent_beams = computed_once(lambda p: np.bitwise_count(self._bits(p)[First] & np.uint16(_NO_BEAM)))

    def where(self, doc: str, condition: Callable[[Any], Array]) -> Any:
        def count(product: Any) -> int:
            return int(np.count_nonzero(condition(product)))

        return derived(self._codec, doc, count, agrees=lambda found, p: _is_count_of(found, count(p)))

    def with_beams(self, beams: int) -> Any:
        return self.where(f"Nodes with {beams} of the 3 beams", lambda p: self._absent_beams(p) == 3 - beams)

    def flagged(self, flags: FlagWord) -> Any:
        return self.where(f"Nodes with {any_of(flags)}", lambda p: any_set(self._bits(p)[type(flags)], flags))


def _is_count_of(found: int | None, count: int) -> bool:
    """Return whether a header's counter is right. In 16 bits it may have stopped or, as ESA's do, wrapped."""
    return found in (count, min(count, 65535), count % 65536, (count + 32768) % 65536 - 32768)


class Biases(NamedTuple):
    """The selected wind against the background, over a whole product. NaN without a background."""

    speed: Any = np.nan
    speed_deviation: Any = np.nan
    direction: Any = np.nan


def biases_of(speed: Array, direction: Array) -> Biases:
    average = mean(speed)
    with np.errstate(all="ignore"):
        return Biases(average, np.sqrt(mean((speed - average) ** 2)), mean(direction))
