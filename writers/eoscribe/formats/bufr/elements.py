"""Codecs for BUFR elements. A stored number is the value times ten to the scale, before the reference is taken off."""

from typing import Any

import attrs
import numpy as np

from eoscribe.codecs.codec import Codec
from eoscribe.codecs.epoch import Epoch
from eoscribe.codecs.numbers import Real, Whole
from eoscribe.common.arrays import Array


@attrs.frozen
class Element:
    """A line of Table B."""

    descriptor: str
    scale: int
    reference: int
    width: int

    @property
    def missing(self) -> int:
        """The stored number whose bits are all ones."""
        return self.reference + (1 << self.width) - 1

    def packing(self) -> dict[str, Any]:
        return {"element": self, "fill": self.missing, "limits": (self.reference, self.missing - 1)}


@attrs.frozen(slots=False)
class RealElement(Real):
    element: Element = attrs.field(kw_only=True)


@attrs.frozen(slots=False)
class WholeElement(Whole):
    element: Element = attrs.field(kw_only=True)


def real(descriptor: str, scale: int, reference: int, width: int, units: str = "1", **options: Any) -> Real:
    """Declare a measured quantity. `options` are those of `Real`."""
    packing = Element(descriptor, scale, reference, width).packing()
    return RealElement("i4", scale=float(f"1e{-scale}"), units=units, **packing, **options)


def whole(descriptor: str, width: int, **options: Any) -> Whole:
    """Declare a count, or an entry of a code or flag table. `options` are those of `Whole`."""
    return WholeElement("i4", **Element(descriptor, 0, 0, width).packing(), **options)


REPLICATION_FACTOR = Element("031001", 0, 0, 8)
CALENDAR = tuple(Element(f"00400{n}", 0, 0, width) for n, width in enumerate((12, 4, 6, 5, 6, 6), 1))
_MISSING_PARTS = np.array([[element.missing] for element in CALENDAR])

NO_TIME = -(1 << 40)
# The model has one time where the file has the six elements of CALENDAR.
DATE_AND_TIME = Epoch("1970-01-01", Real("i8", fill=NO_TIME))


def elements_of(codec: Codec) -> tuple[Element, ...]:
    if isinstance(codec, RealElement | WholeElement):
        return (codec.element,)
    if codec is DATE_AND_TIME:
        return CALENDAR
    raise TypeError("a BUFR variable is declared with real(), whole() or DATE_AND_TIME")


def to_calendar(seconds: Array) -> list[Array]:
    """Split stored times into the stored numbers of CALENDAR."""
    times, repeats = _runs(seconds.reshape(1, -1))
    days, clock = np.divmod(times[0], 86400)
    months = days.view("M8[D]").astype("M8[M]")
    year, month = np.divmod(months.view(np.int64), 12)
    day = days - months.astype("M8[D]").view(np.int64)
    parts = np.array([year + 1970, month + 1, day + 1, clock // 3600, clock // 60 % 60, clock % 60])
    parts[:, times[0] == NO_TIME] = _MISSING_PARTS
    return list(np.repeat(parts, repeats, axis=1).reshape(-1, *seconds.shape))


def from_calendar(stored: list[Array]) -> Array:
    """Join the stored numbers of CALENDAR. A time that lacks a part is missing, and second 60 runs over."""
    parts, repeats = _runs(np.reshape(stored, (len(CALENDAR), -1)))
    absent = (parts == _MISSING_PARTS).any(axis=0)
    year, month, day, hour, minute, second = parts.astype(np.int64)
    months = ((year - 1970) * 12 + month - 1).view("M8[M]")
    days = months.astype("M8[D]") + (day - 1).view("m8[D]")
    exists = (month >= 1) & (month <= 12) & (days.astype("M8[M]") == months)
    impossible = ~absent & ~(exists & (hour < 24) & (minute < 60) & (second <= 60))
    if impossible.any():
        first = parts[:, impossible.argmax()]
        raise ValueError("holds {}-{:02}-{:02} {:02}:{:02}:{:02}, which is not a time".format(*first))
    seconds = np.where(absent, NO_TIME, days.view(np.int64) * 86400 + hour * 3600 + minute * 60 + second)
    return np.repeat(seconds, repeats).reshape(stored[0].shape)


def _runs(table: Array) -> tuple[Array, Array]:
    """Return one of each run of equal columns, and the lengths of the runs.

    The cells of a row share a time, and numpy's calendar is slow.
    """
    is_edge = np.ones(table.shape[1] + 1, bool)
    is_edge[1:-1] = (table[:, 1:] != table[:, :-1]).any(axis=0)
    edges = np.flatnonzero(is_edge)
    return table[:, edges[:-1]], edges[1:] - edges[:-1]
