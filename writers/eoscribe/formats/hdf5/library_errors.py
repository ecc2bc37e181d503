"""The errors of h5py and netCDF4, and wheels that cannot work together."""

import sys
from pathlib import Path

# What h5py and netCDF4 raise on a damaged file.
LIBRARY_ERRORS = (OSError, RuntimeError, KeyError, ValueError, TypeError, IndexError, AttributeError, OverflowError)


def wheel_clash() -> str | None:
    """Return what to tell the user, if the two wheels are loaded and clash.

    Each brings its own HDF5 in two libraries. Where only the second has the same name in both, the loader uses
    one copy of it, which then calls the wrong HDF5.
    """
    h5py_core, h5py_high = _bundled("h5py")
    netcdf_core, netcdf_high = _bundled("netCDF4")
    if not h5py_high & netcdf_high or h5py_core == netcdf_core:
        return None
    versions = " and ".join(f"{name} {sys.modules[name].__version__}" for name in ("h5py", "netCDF4"))
    return f"the wheels of {versions} cannot work in one process. Install another version of either"


def _bundled(package: str) -> tuple[set[str], set[str]]:
    """Return the names of a loaded wheel's copies of HDF5's core and high-level libraries."""
    start = getattr(sys.modules.get(package), "__file__", None)
    if not start:
        return set(), set()
    folders = [Path(start).parents[1] / f"{name}.libs" for name in (package, package.lower())]
    names = {file.name for folder in folders for file in folder.glob("libhdf5*")}
    high = {name for name in names if name.startswith("libhdf5_hl")}
    return names - high, high
