"""The leap-second table, and times stored in TAI."""

import attrs
import numpy as np

from eoscribe.codecs.epoch import Epoch
from eoscribe.codecs.range_policy import FieldCheck
from eoscribe.codecs.times import SECOND
from eoscribe.common.arrays import Array, Mask

# The months that began just after a leap second, as announced in the IERS's Bulletin C.
_MONTHS = (
    *("1972-07", "1973-01", "1974-01", "1975-01", "1976-01", "1977-01", "1978-01", "1979-01", "1980-01"),
    *("1981-07", "1982-07", "1983-07", "1985-07", "1988-01", "1990-01", "1991-01", "1992-07", "1993-07"),
    *("1994-07", "1996-01", "1997-07", "1999-01", "2006-01", "2009-01", "2012-07", "2015-07", "2017-01"),
)
VALID_FROM = np.datetime64("1972-01-01")
VALID_UNTIL = np.datetime64("2027-06-28")

_FIRST_OFFSET = 10
_STEPS = np.array(_MONTHS, "M8[ns]")
_STEPS_IN_TAI = _STEPS + (_FIRST_OFFSET + 1 + np.arange(len(_STEPS))) * SECOND


def tai_minus_utc(utc: Array | np.datetime64) -> Array:
    """Return the whole seconds by which TAI is ahead. Outside the table, its nearest end holds."""
    return np.asarray(_FIRST_OFFSET + np.searchsorted(_STEPS, utc, "right"))


def to_tai(utc: Array | np.datetime64) -> Array:
    """Return what a TAI clock shows at these times.

    datetime64 has no second 60, so a track passes twice through the first second of the new day.
    Where an array does so, the first passage is the leap second.
    """
    times = np.asarray(utc).reshape(-1)
    offsets = tai_minus_utc(times)
    for step in _STEPS[(np.fmin.reduce(times) - SECOND < _STEPS) & (np.fmax.reduce(times) >= _STEPS)]:
        inside = np.flatnonzero((times >= step) & (times < step + SECOND))
        repeats = np.flatnonzero(times[inside[1:]] <= times[inside[:-1]])
        if repeats.size == 1:
            offsets[inside[: repeats[0] + 1]] -= 1
    return (times + offsets * SECOND).reshape(np.shape(utc))


def to_utc(tai: Array) -> Array:
    """Return the UTC time of each TAI reading. A leap second becomes the first second of the new day."""
    return np.asarray(tai - (_FIRST_OFFSET + np.searchsorted(_STEPS_IN_TAI, tai, "right")) * SECOND)


@attrs.frozen(slots=False)
class TaiEpoch(Epoch):
    """Like `Epoch`, but counted by `packing` from when a TAI clock showed `origin`. The model's times are UTC.

    Times that the leap-second table does not cover get a warning.
    """

    is_elementwise = False  # only its neighbours tell a leap second from the one after it

    @property
    def valid_text(self) -> str:
        return f"{VALID_FROM} to {VALID_UNTIL}, which the leap-second table covers"

    def outside(self, values: Array) -> Mask:
        return np.asarray((values < VALID_FROM) | (values >= VALID_UNTIL))

    def encode(self, values: Array, check: FieldCheck) -> Array:
        outcome = "TAI is taken to be as far ahead as at the table's nearest end."
        check.warn("out-of-range", self.outside(values), f"outside {self.valid_text}", outcome=outcome)
        return super().encode(values, check)

    def seconds(self, times: Array) -> Array:
        return super().seconds(to_tai(times))

    def times(self, counts: Array) -> Array:
        return to_utc(super().times(counts))
