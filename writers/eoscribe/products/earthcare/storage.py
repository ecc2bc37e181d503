"""The dimensions, types and variable attributes of Table 4.3-2."""

from enum import IntEnum, IntFlag
from typing import Any

import numpy as np

from eoscribe.checks.orbit_geometry import Orbit
from eoscribe.codecs.epoch import Epoch, packing_of
from eoscribe.codecs.numbers import Real, Whole
from eoscribe.formats.hdf5.header_group import HeaderGroupHDF5
from eoscribe.schema.plausible import Plausible
from eoscribe.schema.variables import Dimension, Variable

GROUP = "HeaderData"
GEO = "ScienceData/Geo"
DATA = "ScienceData/Data"

RAY = Dimension("nray", time="profile_time")
BIN = (RAY, Dimension("nbin", (218, 544)))
COMPLEX = (*BIN, Dimension("real_imaginary", 2))

_FILL = 9.9692099683868690e36
_Range = tuple[float, float] | tuple[None, None]


def single(units: str | None = None, valid: _Range = (None, None), *, advisory: bool = False) -> Real:
    return Real("f4", fill=_FILL, units=units, valid=valid, advisory=advisory)


def double(units: str, valid: _Range = (None, None), *, longitude: bool = False) -> Real:
    return Real("f8", fill=_FILL, units=units, valid=valid, longitude=longitude)


def short(valid: _Range = (None, None)) -> Whole:
    return Whole("i2", fill=-32767, valid=valid)


def unsigned(size: int, enum: type[IntEnum] | type[IntFlag] | None = None, valid: _Range = (None, None)) -> Whole:
    return Whole(f"u{size}", fill=256**size - 1, valid=valid, enum=enum)


PROFILE_TIME = Epoch("2000-01-01", double("seconds since 2000-01-01 00:00:00", (0, 1.79e308)))
ATTITUDE = single("deg.", (-180, 180))


def camel_case(field: str) -> str:
    first, *rest = field.split("_")
    return first + "".join(word.capitalize() for word in rest)


def attributes_of(variable: Variable) -> dict[str, Any]:
    """The table's four, and CF's `units` on the time, by which readers decode it."""
    is_time = isinstance(variable.codec, Epoch)
    packing = packing_of(variable.codec)
    assert packing
    return {
        "longName": variable.long_name,
        "unit": "seconds" if is_time else packing.units or "unitless",
        "validRange": None if packing.valid == (None, None) else np.array(packing.valid, packing.dtype),
        "_FillValue": np.array(packing.fill, packing.dtype),
        "units": packing.units if is_time else None,
    }


CONTAINER = HeaderGroupHDF5(GROUP, attributes_of, advisory=("units",), optional=("DimensionNames",))


ORBIT = Orbit(period=25 * 86400 / 389, inclination=97.05)
PLAUSIBLE = Plausible(
    mission=("2024-05-28", None),
    ground_speed=7.3,
    inclination=ORBIT.inclination,
    satellite=tuple(f"{axis}_position" for axis in "xyz") + tuple(f"satellite_velocity_{axis}" for axis in "xyz"),
    usual={
        "range_to_intercept": (350e3, 480e3),
        "range_to_first_bin": (330e3, 480e3),
        "ray_header_spat_avg": (250, 1000),
        "ray_header_range_bin_size": (50, 200),
        "ray_header_lambda": (0.0031, 0.0033),
        "ray_status_prf": (5000, 8000),
        "pulse_width": (0, 10),
        "received_echo_power": (0, 1e-6),
        "noise_floor_power": (0, 1e-6),
        "radar_reflectivity_factor": (-np.inf, np.inf),  # for zeros alone; decibels have a rule of their own
        "doppler_velocity": (-20, 20),
        "spectrum_width": (0, 20),
    },
)
