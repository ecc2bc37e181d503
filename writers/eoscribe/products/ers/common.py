"""What the ASPS products share: packings, names and averages."""

from collections.abc import Callable
from enum import IntEnum
from typing import Any, Literal

import attrs
import numpy as np

from eoscribe.checks.orbit_geometry import Orbit
from eoscribe.codecs.header_values import Packed
from eoscribe.codecs.numbers import Real, Whole
from eoscribe.codecs.packing import Packing
from eoscribe.codecs.range_policy import FieldCheck
from eoscribe.codecs.time_text import TimeText
from eoscribe.common.arrays import Array
from eoscribe.common.findings import Severity
from eoscribe.contents.attribute_values import Stored
from eoscribe.schema.file_name_patterns import Part, time_part
from eoscribe.schema.plausible import Plausible
from eoscribe.schema.variables import Dimension

BEAM = Dimension("beam", 3)  # fore, mid, aft


def _fill(dtype: str) -> int:
    """The specification has next to no fills. Ours are the most negative value, or all ones."""
    limits = np.iinfo(dtype)
    return int(limits.min or limits.max)


def real(dtype: str, scale: float, units: str, **options: Any) -> Real:
    options.setdefault("fill", _fill(dtype))
    return Real(dtype, scale=scale, units=units, **options)


def whole(dtype: str) -> Whole:
    return Whole(dtype, fill=_fill(dtype))


def code(dtype: str, table: type[IntEnum]) -> Whole:
    return Whole(dtype, enum=table, valid=(int(min(table)), int(max(table))), fill=_fill(dtype))


UTC = TimeText("%d-%b-%Y %H:%M:%S.%3f")
UTC_OR_BLANK = attrs.evolve(UTC, fill=" " * UTC.width)
SHORT = whole("i2")
LONG = whole("i4")
ORBIT = Whole("i4", valid=(0, 2**31 - 1))
LATITUDE = real("i4", 1e-3, "degrees_north", valid=(-90, 90))
LONGITUDE = real("i4", 1e-3, "degrees_east", valid=(0, 360), longitude=True)
HEADING = real("i4", 1e-3, "degrees", valid=(0, 360))
SINCE_NODE = real("i2", 0.2, "s")
SIGMA0 = real("i4", 1e-7, "dB", fill=-999_999_999)
INCIDENCE = real("i2", 0.1, "degrees", valid=(0, 90))
BEARING = real("i2", 0.1, "degrees", valid=(0, 360))
HERTZ = real("i2", 1, "Hz")
YAW = real("i2", 1e-3, "degrees")
ADC_UNITS = real("i4", 1e-3, "ADC units")


@attrs.frozen
class Saturating(Packed):
    """A derived number that may outgrow its field, through no fault of the data. It stops at the limit."""

    def encode(self, value: Any, check: FieldCheck) -> Stored:
        held = self._limited(value)
        if held != value:
            check.report(
                Severity.WARNING, "out-of-range", f"{value:g} does not fit this field.", f"Saturated at {held:g}."
            )
        return super().encode(held, check)

    def differ(self, a: Any, b: Any, steps: float) -> bool:
        return super().differ(self._limited(a), self._limited(b), steps)

    def _limited(self, value: Any) -> Any:
        assert isinstance(self.codec, Packing)
        low, high = (end * self.codec.scale for end in self.codec.storable)
        return None if value is None else min(max(value, low), high)


def start_part(start: Callable[[Any], np.datetime64]) -> Part:
    """The sensing start in a name, which must show the second that the header does after its rounding."""
    return time_part("%y%m%d%H%M%S", lambda product: start(product) + np.timedelta64(500, "us"))


def rounded(values: Array, codec: Real) -> Array:
    """Return values at the nearest of a codec's steps."""
    return codec.physical(codec.numbers(values))


def mean(values: Array, axis: Literal[0] | None = None) -> Array:
    """Return the mean of the values that are not missing, or NaN if there are none."""
    with np.errstate(all="ignore"):
        total = values.sum(dtype=np.float64) if axis is None else np.einsum("i...->...", values, dtype=np.float64)
        if not np.isnan(total).any():
            return np.asarray(total / (values.size if axis is None else len(values)))
        absent = np.isnan(values)
        return np.asarray(np.where(absent, 0, values).sum(axis, np.float64) / np.count_nonzero(~absent, axis=axis))


ORBIT_MODEL = Orbit(period=35 * 86400 / 501, inclination=98.54, swath_offset=480)
PLAUSIBLE = Plausible(
    mission=("1991-07-17", "2011-09-05"),
    ground_speed=6.6,
    inclination=ORBIT_MODEL.inclination,
    cell_spacing={19: 25, 41: 12.5},
)
USUAL = {"sigma0": (-50, -0.5), "incidence_angle": (15, 60), "kp": (0.5, 66), "wind_speed": (0, 40)}
