"""The ERS products. The binary ones are set against numpy that rounds, fills the same records and calls `tofile`."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import eoscribe
from benchmarks.harness import Case, Peer
from benchmarks.netcdf_peers import xarray_peer
from eoscribe.products import AspsL15, AspsL20, AspsNetcdf, AspsUwi

# A field is (name, type, count, steps to the unit, fill), and a group is (name, fields, count).
# One without steps is stored as it is.
I2, I4 = -(2**15), -(2**31)
POSITION = [("lat", "i4", (), 1e3, I4), ("lon", "i4", (), 1e3, I4)]
LOOK = [("sigma0", "i4", (), 1e7, -999999999), ("incidence_angle", "i2", (), 10, I2), ("look_angle", "i2", (), 10, I2)]
NODE = [
    *POSITION,
    ("time_since_node", "i2", 3, 5, I2),
    ("beam", [*LOOK, ("kp", "u2", (), 1e3, 65535), ("number_of_samples", "i2", (), None, I2)], 3),
    ("rank", [("wind_speed", "i2", (), 100, I2), ("wind_dir", "i2", (), 10, I2), ("distance", "i4", (), 1e3, I4)], 4),
    ("wind_speed_bias", "i2", (), 100, I2),
    ("sea_ice_probability", "i2", (), None, I2),
    ("wind_dir_bias", "i2", (), 10, I2),
    ("confidence_1", "u2", (), None, 0),
    ("confidence_2", "u2", (), None, 0),
    ("geophysical_flags", "u1", (), None, 0),
]
NUMBER, HEADING = ("record_number", "i4", (), None, 0), ("heading", "i4", (), 1e3, I4)
LEVEL_15 = [
    NUMBER,
    ("confidence_1", "u2", (), None, 0),
    ("confidence_2", "u1", (), None, 0),
    ("time_since_node", "i2", (), 5, I2),
    HEADING,
    *POSITION,
    ("beam_yaw", "i2", 3, 1e3, I2),
    ("yaw", "i2", (), 1e3, I2),
    ("spectrum", [("spectrum_cog", "i2", (), 1, I2), ("spectrum_std", "i2", (), 1, I2)], 3),
    ("doppler_shift", "i2", 3, 1, I2),
    ("noise", [("noise_power_i", "i4", (), 1e3, I4), ("noise_power_q", "i4", (), 1e3, I4)], 3),
    ("calibration_level", "i4", 3, 1e3, I4),
    ("spare", "u2", (), None, 0),
]
UWI = [
    NUMBER,
    *POSITION,
    ("beam", [*LOOK, ("kp", "u1", (), 10, 255), ("number_of_samples", "i1", (), 1 / 8, -128)], 3),
    ("wind_speed", "u1", (), 5, 255),
    ("wind_dir", "u1", (), 0.5, 255),
    ("confidence", "u2", (), None, 0),
]


def _level_2(nodes: int) -> list[Any]:
    return [NUMBER, ("time", "S24", (), None, b""), HEADING, ("node", NODE, nodes)]


def _dtype(fields: list[Any]) -> np.dtype[Any]:
    return np.dtype([(name, _dtype(kind) if isinstance(kind, list) else kind, n) for name, kind, n, *_ in fields])


def _fill(records: Any, fields: list[Any], value: Callable[[str], Any]) -> None:
    for name, kind, _, *packing in fields:
        if isinstance(kind, list):
            _fill(records[name], kind, value)
        elif packing[0] is None:
            records[name] = np.ma.filled(value(name), packing[1])
        else:
            numbers = np.rint(value(name) * packing[0])
            numbers[np.isnan(numbers)] = packing[1]
            records[name] = numbers


def _unpack(records: Any, fields: list[Any]) -> list[Any]:
    arrays = []
    for name, kind, _, *packing in fields:
        if isinstance(kind, list):
            arrays += _unpack(records[name], kind)
        else:
            stored, (steps, fill) = records[name], packing
            arrays.append(stored.copy() if steps is None else np.where(stored == fill, np.nan, stored / steps))
    return arrays


def numpy_peer(fields: list[Any], order: Any, header_size: int, at_least: float | None = None) -> Peer:
    """The peer checks nothing, and is handed its header, row times and summary bits ready-made."""
    dtype = _dtype(fields).newbyteorder(order)

    def prepare(product: Any, ours: Path) -> Callable[[Path], object]:
        header, stored = ours.read_bytes()[:header_size], np.fromfile(ours, dtype, offset=header_size)
        again: Any = eoscribe.read(ours)
        shape = again.record_number.shape
        ready = {name: getattr(again, name, None) for name in ("confidence", "confidence_1", "confidence_2")}
        ready |= {"record_number": np.arange(1, math.prod(shape) + 1).reshape(shape), "spare": 0}
        ready |= {"time": stored["time"].copy()} if "time" in (dtype.names or ()) else {}

        def write(path: Path) -> None:
            records = np.empty(shape, dtype)
            _fill(records, fields, lambda name: ready[name] if name in ready else getattr(product, name))
            with path.open("wb") as file:
                file.write(header)
                records.tofile(file)

        write(trial := ours.with_name("trial"))
        if trial.read_bytes() != ours.read_bytes():
            raise AssertionError("the peer does not write the same bytes")
        return write

    return Peer("numpy", prepare, lambda path: _unpack(np.fromfile(path, dtype, offset=header_size), fields), at_least)


CASES = [
    Case("asps-l20, high", AspsL20, (numpy_peer(_level_2(41), ">", 176 + 239, at_least=1 / 1.5),), variant="high"),
    Case("asps-l20, nominal", AspsL20, (numpy_peer(_level_2(19), ">", 176 + 239, at_least=1 / 1.5),)),
    Case("asps-l15", AspsL15, (numpy_peer(LEVEL_15, "<", 176 + 100),)),
    Case("asps-uwi", AspsUwi, (numpy_peer(UWI, "<", 176 + 294),)),
    Case("asps-netcdf, high", AspsNetcdf, (xarray_peer(),), variant="high"),
]
