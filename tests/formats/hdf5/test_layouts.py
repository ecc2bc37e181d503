"""However a dataset is laid out, any of its rows read as they do in h5py."""

import ctypes

import h5py
import numpy as np
import pytest

import eoscribe
from eoscribe import declare as d
from eoscribe.files.opening import open_source
from eoscribe.formats.hdf5.chunk_reading import ChunkedArray
from eoscribe.formats.hdf5.loading import nodes_in
from tests.samples import nrt
from tests.support import said

KEEP_EDGES_UNFILTERED = 2


@pytest.fixture
def cube():
    row = d.Dimension("row", time="time")
    seconds = d.Epoch("2024-01-01", d.Real("f8", units="seconds since 2024-01-01"))

    @d.product(id="cube", container=d.HDF5(), filename=d.FileName("cube.h5"))
    class Cube(d.Product):
        time: d.Times = d.variable(row, seconds, "")
        counts: d.Integers = d.variable((row, d.Dimension("cell"), d.Dimension("band")), d.Whole("i4"), "")

    return Cube


def random_file(path, seed):
    random = np.random.default_rng(seed)

    def pick(*choices):
        return choices[random.integers(len(choices))]

    chunk = pick((32, 32, 4), (16, 64, 4), (64, 32, 2), (8, 8, 1))
    side = pick(1, 2, 2, 3)
    shape = tuple(step * pick(side, side, 1) - pick(0, 0, step // 2) for step in chunk)
    largest = tuple(
        pick(size, size, h5py.h5s.UNLIMITED, size + 2 * step) for size, step in zip(shape, chunk, strict=True)
    )
    largest = tuple(map(max, largest, chunk))
    storage = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    storage.set_chunk(chunk)
    for name in pick("", "deflate", "shuffle", "shuffle deflate", "shuffle deflate", "deflate fletcher32").split():
        getattr(storage, f"set_{name}")()
    version = pick("earliest", "v108", "v110", "latest", "latest")
    if version in ("v110", "latest") and pick(True, False, False):
        library = ctypes.CDLL(h5py.h5p.__file__)  # h5py has no call for it
        assert library.H5Pset_chunk_opts(ctypes.c_int64(storage.id), KEEP_EDGES_UNFILTERED) >= 0
    kind = np.dtype(pick("<i4", "<i4", ">i4"))
    with h5py.File(path, "w", libver=version, userblock_size=pick(0, 0, 0, 512)) as file:
        file["time"] = np.arange(shape[0], dtype="f8")
        file["time"].attrs["units"] = "seconds since 2024-01-01"
        space = h5py.h5s.create_simple(shape, largest)
        counts = h5py.Dataset(h5py.h5d.create(file.id, b"counts", h5py.h5t.py_create(kind), space, storage))
        numbers = random.integers(1, pick(50, 2**31), shape).astype(kind)
        written = np.s_[pick(0, 0, 0, 0, shape[0] // 2) :]
        counts[written] = numbers[written]
        if pick(True, False, False, False, False):  # a chunk that skips its filters
            raw = np.full(chunk, 7, kind).tobytes()
            counts.id.write_direct_chunk((0, 0, 0), raw, 2 ** storage.get_nfilters() - 1)
    start = random.integers(shape[0])
    return slice(start, random.integers(start, shape[0]) + 1, pick(1, 1, 3))


@pytest.mark.parametrize("first", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (60, 120, 180, 240))])
def test_any_layout(tmp_path, cube, first):
    read_by_us = 0
    for seed in range(first, first + 60):
        path = tmp_path / f"{seed}.h5"
        rows = random_file(path, seed)
        with h5py.File(path) as file:
            expected = file["counts"][...]
        np.testing.assert_array_equal(eoscribe.read(path, cube).counts, expected, f"seed {seed}")
        np.testing.assert_array_equal(eoscribe.read(path, cube, rows=rows).counts, expected[rows], f"seed {seed}")
        with open_source(path) as source:
            read_by_us += isinstance(nodes_in(source)["counts"].value.data, ChunkedArray)
    assert 5 < read_by_us < 55


def test_a_filter_that_only_h5py_has(tmp_path):
    path = eoscribe.write(nrt(), tmp_path)
    with h5py.File(path, "r+") as file:
        file.create_dataset("rain", data=np.arange(4200.0), compression="lzf")
    assert eoscribe.read(path).extras.variables["rain"].data.tolist() == list(range(4200))


@pytest.mark.parametrize("target", ["/nowhere", "/link", "wvc_lat/below"])
@pytest.mark.parametrize("name", ["cfosat-nrt", "earthcare-cpr-l1b"])
def test_a_soft_link_that_leads_nowhere_is_no_damage(tmp_path, name, target):
    product = eoscribe.synthesize(name, rows=12)
    path = eoscribe.write(product, tmp_path)
    with h5py.File(path, "r+") as file:
        file["link"] = h5py.SoftLink(target)
    assert eoscribe.validate(path).ok
    again = eoscribe.read(path)
    assert not eoscribe.diff(again, product)
    _, [finding] = said(eoscribe.write, again, tmp_path / "again")
    assert "link as a link that leads nowhere" in finding.message
