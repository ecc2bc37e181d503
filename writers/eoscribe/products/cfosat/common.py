"""The dimensions, packings, variable attributes and name that both CFOSAT products use."""

from typing import Any

from eoscribe.declare import (
    Dimension,
    FileName,
    FlagWord,
    NetCDF,
    Orbit,
    Plausible,
    Real,
    TimeText,
    Variable,
    Whole,
    cf_attributes,
    first_time,
    last_time,
    time_part,
)
from eoscribe.products._arrays import Array

IDENTITY = {"platform": "CFOSAT", "sensor": ("SCAT", "CSCAT", "RFSCAT")}

ROW = Dimension("NUMROWS", time="row_time")
CELL = (ROW, Dimension("NUMCELLS", 42))

ROW_TIME = TimeText(
    "%Y-%m-%dT%H:%M:%SZ",
    fill="0000-00-00T00:00:00Z",
    valid=("2000-01-01T00:00:00", "2099-12-31T23:59:59"),
    characters="NUMTIME",
    units="1",
)


def short(scale: float, low: float, high: float, units: str = "1", *, longitude: bool = False) -> Real:
    return Real("i2", scale=scale, valid=(low, high), fill=-32768, units=units, longitude=longitude)


def single(low: float, high: float, units: str = "1") -> Real:
    return Real("f4", valid=(low, high), fill=-1.7e38, units=units)


def flag_word(table: type[FlagWord]) -> Whole:
    return Whole("i4", valid=(0, 2147483646), fill=-2147483648, units="1", enum=table)


ANGLE = short(0.1, 0, 360, "degree")


def _attributes(variable: Variable, stored: Array) -> dict[str, Any]:
    """The nine attributes of section 2.3, then CF's. No library applies `scale`, so `scale_factor` repeats it."""
    codec = variable.codec
    cf = cf_attributes(variable, stored)
    first, last = (f"{end}Z" for end in ROW_TIME.valid or ())
    mandatory = {
        "_FillValue": None,  # text has none: a char fill is one character
        "units": codec.units,
        "scale": float(codec.scale) if isinstance(codec, Real | Whole) else 1.0,
        "long_name": variable.long_name,
        "valid_min": first,
        "valid_max": last,
        "source": "CFOSAT SCAT L1B",
        "comment": "N/A",
        "references": "CFOSAT Scatterometer NRT and L2A Products Format Specification 1.1",
    }
    is_data = len(variable.dimensions) > 1 and variable.name not in ("wvc_lat", "wvc_lon")
    return mandatory | cf | {"coordinates": "wvc_lat wvc_lon" if is_data else None}


_ADDED = ("standard_name", "coordinates", "flag_masks", "flag_meanings")
CONTAINER = NetCDF("NETCDF4_CLASSIC", _attributes, advisory=_ADDED, optional=(*_ADDED, "scale_factor"))


def file_name(kind: str) -> FileName:
    return FileName(
        f"CFO_OPER_SCA_{kind}____F_{{start}}_{{stop}}.nc",
        start=time_part("%Y%m%dT%H%M%S", first_time),
        stop=time_part("%Y%m%dT%H%M%S", last_time),
    )


ORBIT = Orbit(period=13 * 86400 / 197, inclination=97.45)
PLAUSIBLE = Plausible(
    mission=("2018-10-29", None), ground_speed=7.0, inclination=ORBIT.inclination, cell_spacing={42: 25}
)
