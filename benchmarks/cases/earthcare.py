"""The EarthCARE CPR frame, beside h5py with its own gzip."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import attrs
import h5py
import numpy as np

from benchmarks.harness import Case, Peer
from eoscribe.products import CprL1b, CprL1bFlight


def _datasets(file: h5py.File) -> list[h5py.Dataset]:
    return [dataset for group in file["ScienceData"].values() for dataset in group.values()]


def _prepare(product: Any, ours: Path, *, same_chunks: bool) -> Callable[[Path], None]:
    """The peer gets the science arrays as they are stored. It checks nothing, and writes no header."""
    with h5py.File(ours) as file:
        arrays = [(d.name, d[()], dict(d.attrs), d.chunks if same_chunks else None) for d in _datasets(file)]

    def write(path: Path) -> None:
        with h5py.File(path, "w") as file:
            for name, data, attributes, chunks in arrays:
                gzip = {"compression": "gzip", "compression_opts": 4, "shuffle": True} if data.size > 1 else {}
                file.create_dataset(name, data=data, chunks=chunks, **gzip).attrs.update(attributes)

    return write


def _read(path: Path) -> list[Any]:
    with h5py.File(path) as file:
        return [np.ma.masked_equal(d[()], d.attrs["_FillValue"][0], copy=False) for d in _datasets(file)]


H5PY = Peer("h5py, gzip 4 and shuffle", partial(_prepare, same_chunks=False), _read, at_least=7, size=1.03)
SAME_CHUNKS = Peer("the same, with our chunks", partial(_prepare, same_chunks=True), at_least=7, size=1.03)

CASES = [
    Case("earthcare-cpr-l1b", CprL1b, (H5PY, SAME_CHUNKS)),
    Case("earthcare-cpr-l1b, polar", CprL1b, (H5PY, SAME_CHUNKS), start="2024-06-17T13:21:42"),  # 40 unused bins
    Case("earthcare-cpr-l1b, one thread", CprL1b, (attrs.evolve(H5PY, at_least=None),), threads=1),
    Case("earthcare-cpr-l1b-flight", CprL1bFlight, (H5PY,)),
]
