"""The ASCAT and CFOSAT NetCDF products."""

from benchmarks.harness import Case
from benchmarks.netcdf_peers import xarray_peer
from eoscribe.products import AscatNetcdf, CfosatL2a, CfosatNrt

CASES = [
    Case("ascat-netcdf", AscatNetcdf, (xarray_peer(at_least=3), xarray_peer("scipy", at_least=1))),
    Case("ascat-netcdf, gzipped", AscatNetcdf, (xarray_peer(gzipped=True, at_least=5),), compress=True),
    Case("cfosat-nrt", CfosatNrt, (xarray_peer(at_least=1.5),)),
    Case("cfosat-l2a", CfosatL2a, (xarray_peer(at_least=1.5),)),
]
