"""The libraries' names are those in the wheels of h5py 3.14.0 and 3.15.1, and of netCDF4 1.7.4."""

import sys
from types import SimpleNamespace

import pytest

from eoscribe.formats.hdf5.library_errors import wheel_clash

NETCDF = ("libhdf5-ba270836.so.310.5.1", "libhdf5_hl-0ce065ed.so.310.0.6")


@pytest.mark.parametrize(
    ("libraries", "clashes"),
    [
        (("libhdf5-7d060e2f.so.310.5.1", "libhdf5_hl-0ce065ed.so.310.0.6"), True),
        (("libhdf5-7d060e2f.so.310.5.1", "libhdf5_hl-a45b8ce6.so.310.0.6"), False),
        (NETCDF, False),
        ((), False),  # conda's packages share the system's library
    ],
)
def test_wheels_that_share_half_of_hdf5_are_named(tmp_path, monkeypatch, libraries, clashes):
    for package, version, files in (("h5py", "3.15.1", libraries), ("netCDF4", "1.7.4", NETCDF)):
        (folder := tmp_path / f"{package.lower()}.libs").mkdir()
        for name in files:
            (folder / name).touch()
        module = SimpleNamespace(__file__=str(tmp_path / package / "__init__.py"), __version__=version)
        monkeypatch.setitem(sys.modules, package, module)
    assert ("h5py 3.15.1 and netCDF4 1.7.4" in (wheel_clash() or "")) == clashes
