"""The SCOOP altimetry products: a granule of 82 s, as in the specification's examples, and a long pass."""

from benchmarks.harness import Case
from benchmarks.netcdf_peers import xarray_peer
from eoscribe.products import ScoopL1b, ScoopL1r, ScoopL2, ScoopRads, ScoopWtc

CASES = [
    Case("scoop-l1b", ScoopL1b, (xarray_peer(at_least=1.5),)),
    Case("scoop-l2", ScoopL2, (xarray_peer(), xarray_peer("scipy"))),
    Case("scoop-l1r", ScoopL1r, (xarray_peer(), xarray_peer("scipy"))),
    Case("scoop-rads", ScoopRads, (xarray_peer(at_least=2.5), xarray_peer("scipy"))),
    Case("scoop-rads, 1000 records", ScoopRads, (xarray_peer(at_least=2.5), xarray_peer("scipy")), rows=1000),
    Case("scoop-wtc", ScoopWtc, (xarray_peer(), xarray_peer("scipy"))),
]
