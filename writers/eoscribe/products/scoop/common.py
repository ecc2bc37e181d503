"""What the SCOOP products share: fills, attributes, the second, day and MJD, and the echogram."""

from functools import cache
from typing import Any, Literal

import numpy as np

from eoscribe.codecs.epoch import Epoch
from eoscribe.codecs.numbers import Real, Whole
from eoscribe.codecs.times import SECOND
from eoscribe.common.arrays import Array
from eoscribe.common.errors import UsageError
from eoscribe.common.messages import quoted
from eoscribe.formats.netcdf import NetCDF, flag_attributes, number, packing_of
from eoscribe.formats.netcdf.container import Kind
from eoscribe.products.scoop.codecs import Redundant
from eoscribe.schema.plausible import Plausible
from eoscribe.schema.quicklook import Curtain, Quantity
from eoscribe.schema.variables import Variable

Rate = Literal[1, 20]

GATES = 128  # in a waveform without zero padding
REFERENCE_GATE = 64  # where the tracker's range points
GATE_WIDTH = 0.4688  # m

# netCDF's own fills, for the products that specify none.
FILLS = {"i1": -127, "i2": -32767, "i4": -2147483647, "i8": -9223372036854775806}

ORIGIN = "2000-01-01"
UTC_SECONDS = Epoch(ORIGIN, Real("f8", units="seconds"))
SECOND_OF_DAY = Redundant("f8", units="seconds", tolerance=1e-5)


def real(dtype: str, scale: float, units: str, **options: Any) -> Real:
    return Real(dtype, scale=scale, units=units, fill=FILLS[dtype], **options)


def whole(dtype: str, units: str | None = None, **options: Any) -> Whole:
    return Whole(dtype, units=units, fill=FILLS[dtype], **options)


def check_rate(rate: Rate) -> Rate:
    if rate not in (1, 20):
        raise UsageError(f"rate must be 1 or 20 (Hz), not {quoted(rate)}")
    return rate


def days(times: Array) -> Array:
    """Return the whole days since 2000."""
    return np.asarray((times.astype("M8[D]") - np.datetime64(ORIGIN)) / np.timedelta64(1, "D"))


def second_of_day(times: Array) -> Array:
    return np.asarray((times - times.astype("M8[D]")) / SECOND)


def described(variable: Variable) -> dict[str, Any]:
    """Return a variable's attributes in the order of the specification's dumps, which state no valid range."""
    packing = packing_of(variable) or Real("f8")
    return {
        "_FillValue": number(packing.fill, packing.dtype),
        "long_name": variable.long_name,
        "standard_name": None,
        "source": None,
        "units": packing.units,
        **flag_attributes(variable),
        "scale_factor": None if packing.scale == 1 else float(packing.scale),
        "add_offset": float(packing.offset) or None,
        **variable.attributes,
    }


_described_once = cache(described)


def container(kind: Kind) -> NetCDF:
    """Return the container of a product without fills: an integer variable declares one only if it needs it."""

    def attributes(variable: Variable, stored: Array) -> dict[str, Any]:
        declared = _described_once(variable)
        fill = declared["_FillValue"]
        needed = fill is not None and fill.dtype.kind == stored.dtype.kind == "i" and (stored == fill).any()
        return declared if needed else declared | {"_FillValue": None}

    return NetCDF(kind, attributes, advisory=("_FillValue", "comment", "standard_name", "flag_values", "flag_meanings"))


def echogram(times: Array, counts: Array) -> Curtain:
    """Return waveforms as an image, each scaled to its own peak."""
    power = np.ma.filled(counts.astype(np.float32), np.nan).reshape(times.size, -1)
    peaks = np.fmax.reduce(power, axis=1, keepdims=True)
    power /= np.where(peaks > 0, peaks, np.nan)
    below = (np.arange(power.shape[1]) * GATES / power.shape[1] - REFERENCE_GATE) * GATE_WIDTH
    height = Quantity(-below, "Height above the tracker's range", "m")
    return Curtain(times.reshape(-1), height, Quantity(power, "Echo power over its peak", "", (0, 1)))


# The inclination lies between CryoSat-2's and Sentinel-3's.
PLAUSIBLE = Plausible(mission=("2010-04-08", None), ground_speed=6.7, inclination=95)
ABOVE_GROUND = (650e3, 900e3)  # m, for CryoSat-2 and Sentinel-3
# Delays are added to the range, and so are negative. All are in metres.
DRY_DELAY = (-2.6, -0.7)
SMALL_DELAY = (-0.7, 0.02)
WAVES = (-2, 25)
# How far a 1 Hz value may lie from those at 20 Hz.
SAME_PLACE = 0.1
SAME_MERIDIAN = 3
SAME_ALTITUDE = 30
SAME_SECOND = 1.5
