"""What Level 1.5 adds to the header of a UWI frame: spectra, noise powers and calibration levels."""

from collections.abc import Sequence

import numpy as np

from eoscribe.codecs.times import SECOND
from eoscribe.common.arrays import Array
from eoscribe.products.ers.common import mean
from eoscribe.products.ers.l15 import AspsL15
from eoscribe.products.ers.l20 import AspsL20
from eoscribe.products.ers.uwi import MIDDLE, SIDE

_AT_THE_CENTRE = ("spectrum_cog", "spectrum_std")  # section 2.3.7
_AVERAGED = ("noise_power_i", "noise_power_q", "calibration_level")


def is_same_orbit(winds: AspsL20, monitoring: AspsL15) -> bool:
    """Return whether two products are of one satellite, and overlap in time."""
    times = monitoring.time
    first = np.fmin.reduce(winds.time)
    last = np.fmax.reduce(winds.time)
    overlaps = np.fmin.reduce(times) <= last and np.fmax.reduce(times) >= first
    return bool(winds.header.spacecraft == monitoring.header.spacecraft and overlaps)


class Monitoring:
    """The records of one or more Level 1.5 products."""

    def __init__(self, products: Sequence[AspsL15]) -> None:
        self._times = np.concatenate([product.time for product in products])
        self._values = {
            field: np.concatenate([getattr(product, field) for product in products])
            for field in (*_AT_THE_CENTRE, *_AVERAGED)
        }

    def of_frame(self, start: np.datetime64, interval: float) -> dict[str, Array]:
        """Return each header field's value by beam, or NaN where no record has one. Rows are `interval` s apart."""
        row = (self._times - start) / SECOND / interval
        inside = np.flatnonzero((row >= -0.5) & (row < SIDE - 0.5))
        off_centre = np.abs(row[inside] - MIDDLE)
        central = inside[off_centre <= min(off_centre.min(initial=np.inf), 1)][:1]
        return {
            field: mean(values[central if field in _AT_THE_CENTRE else inside], axis=0)
            for field, values in self._values.items()
        }
