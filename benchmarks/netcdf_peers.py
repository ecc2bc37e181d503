"""xarray as the peer of any NetCDF product."""

import gzip
from collections.abc import Callable
from pathlib import Path
from typing import Any

import netCDF4
import xarray

from benchmarks.harness import Peer


def xarray_peer(engine: str = "netcdf4", *, gzipped: bool = False, at_least: float | None = None) -> Peer:
    """`to_netcdf` of the same physical values, with the same packing, attributes and format as our file."""

    def prepare(product: Any, ours: Path) -> Callable[[Path], object]:
        plain = ours.with_name("plain.nc")
        plain.write_bytes(gzip.decompress(ours.read_bytes()) if gzipped else ours.read_bytes())
        with netCDF4.Dataset(plain) as file:
            kind = file.data_model
        dataset = xarray.load_dataset(plain, decode_timedelta=False)

        def write(path: Path) -> None:
            dataset.to_netcdf(path, engine=engine, format=kind)
            if gzipped:
                path.write_bytes(gzip.compress(path.read_bytes(), 6))

        return write

    def read(path: Path) -> object:
        if gzipped:
            return xarray.load_dataset(gzip.decompress(path.read_bytes()), engine="scipy")
        return xarray.load_dataset(path, engine=engine, decode_timedelta=False)

    name = "xarray, then gzip 6" if gzipped else f"xarray on {'netCDF4' if engine == 'netcdf4' else engine}"
    return Peer(name, prepare, read, at_least)
