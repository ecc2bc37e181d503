"""The samples from which `keep_runs` has `declare` generate modules. netCDF4 and h5py write them."""

import contextlib
import runpy
import subprocess
import sys
from pathlib import Path

import h5py
import netCDF4
import numpy as np

import eoscribe


def keep_declarations() -> None:
    """Declare a product from a sample of each format, and keep a second granule and its dataset."""
    for id, write in (("kept-track", write_track), ("kept-swath", write_swath)):
        Path(id).mkdir()
        with contextlib.chdir(id):
            command = [sys.executable, "-m", "eoscribe", "declare", write(Path("sample"), 1), "--id", id]
            subprocess.run([*command, "-o", "declaration.py"], check=True)
            runpy.run_path("declaration.py", run_name=id.replace("-", "_"))
            eoscribe.to_xarray(eoscribe.read(write(Path("granule"), 2))).to_netcdf("dataset.nc")


def write_track(folder: Path, day: int) -> Path:
    folder.mkdir()
    path = folder / f"tide_{411 + day:05}_2024030{day}T120000.nc"
    with netCDF4.Dataset(path, "w") as file:
        file.setncatts({"platform": "Tide-1", "orbit_number": np.int32(411 + day)})
        file.time_coverage_start = f"2024-03-0{day}T12:00:00Z"
        file.createDimension("time", 3 + day)
        steps = np.arange(3 + day)
        flags = {"flag_masks": np.array([1, 2], "i1"), "flag_meanings": "land ice"}
        for name, dtype, values, attributes in (
            ("time", "f8", day * 86400 + steps, {"units": "seconds since 2024-02-29 12:00:00"}),
            ("lat", "f4", 10 + steps / 16, {"units": "degrees_north"}),
            ("lon", "f4", 20 + steps / 64, {"units": "degrees_east"}),
            ("ssh", "i2", np.ma.masked_equal(steps / 4, 0.5), {"units": "m", "scale_factor": 0.001}),
            ("quality", "i1", steps % 4, flags),
        ):
            variable = file.createVariable(name, dtype, ("time",), fill_value=32767 if dtype == "i2" else None)
            variable.setncatts(attributes)
            variable[:] = values
    return path


def write_swath(folder: Path, day: int) -> Path:
    folder.mkdir()
    path = folder / f"imager_2024030{day}.h5"
    with h5py.File(path, "w") as file:
        file.attrs["instrument"] = np.bytes_("Imager")
        counts = np.arange(day, day + 20, dtype="u2").reshape(4, 5)
        file["Data/radiance"] = counts
        file["Data/radiance"].attrs.update({"scale_factor": 0.5, "_FillValue": np.uint16(7), "units": np.bytes_("W")})
        file["Data/quality"] = (counts % 3).astype("u1")
    return path
