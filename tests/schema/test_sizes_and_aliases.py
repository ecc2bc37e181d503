"""A dimension's sizes as a list, and the alias of a variable in a group."""

import netCDF4
import numpy as np

import eoscribe
from eoscribe import declare as d


def test_sizes_as_a_list_and_an_alias_in_a_group(tmp_path):
    cell = d.Dimension("cell", [2, 3])

    @d.product(id="waves", container=d.NetCDF("NETCDF4"), filename=d.FileName("waves.nc"))
    class Waves(d.Product):
        ssh: d.Floats = d.variable(cell, d.Real("f4"), "", group="ku")
        swh: d.Floats = d.variable(cell, d.Real("f4"), "", group="ku", aliases=("swh_ocean",), default=d.MISSING)

    with netCDF4.Dataset(path := tmp_path / "waves.nc", "w") as file:
        file.createDimension("cell", 3)
        for name in ("ku/ssh", "ku/swh_ocean"):
            file.createVariable(name, "f4", "cell")[:] = np.arange(3)
    assert eoscribe.read(path, Waves).swh.tolist() == [0, 1, 2]
