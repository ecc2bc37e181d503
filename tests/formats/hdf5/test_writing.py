"""What plain h5py reads from the chunks that we compress ourselves."""

import errno
import sys
import threading
import time
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import h5py
import numpy as np
import pytest

import eoscribe
from eoscribe.contents.variables import StoredVariable
from eoscribe.formats.hdf5 import chunk_writing, planes
from tests.products.earthcare.samples import minimal, stored
from tests.support import python, refusal

FILL = np.float32(9.969209968386869e36)
VELOCITY = "ScienceData/Data/dopplerVelocity"


def noise(*shape):
    values = np.random.default_rng(shape).standard_normal(shape, "f4")
    values[-1:, -9:] = np.nan
    return values


@pytest.mark.parametrize("rays", [1, 3, 601, 1201, 1301])
def test_any_number_of_rays(tmp_path, deflater, rays):
    velocity, covariance = noise(rays, 218), noise(rays, 218, 2)
    status = np.ma.masked_greater(np.random.default_rng(0).integers(0, 255, (rays, 218)), 250)
    product = minimal(rays=rays, doppler_velocity=velocity, covariance_coeff=covariance, bin_status_flag=status)
    with h5py.File(eoscribe.write(product, tmp_path)) as file:
        assert np.array_equal(file[VELOCITY], np.nan_to_num(velocity, nan=FILL))
        assert np.array_equal(file["ScienceData/Data/covarianceCoeff"], np.nan_to_num(covariance, nan=FILL))
        assert np.array_equal(file["ScienceData/Data/binStatusFlag"], status.filled(255))
        assert np.array_equal(file["ScienceData/Geo/latitude"], product.latitude)
        assert (file["ScienceData/Data/spectrumWidth"][()] == FILL).all()  # left out, and so all missing
        if rays > 1000:
            rows, bins = file[VELOCITY].chunks
            assert rays % rows and bins == 218 and rows * bins * 4 <= 512 * 1024
    assert np.isnan(velocity[-1, -1])


@pytest.mark.parametrize("compress", [True, False])
@pytest.mark.parametrize(
    "held",
    [
        np.asfortranarray,
        lambda a: a.astype(">f4"),
        lambda a: a.astype(">f8", order="F"),
        lambda a: a[::-1].copy()[::-1],
    ],
    ids=["fortran", "big-endian", "both-and-double", "backwards"],
)
def test_any_memory_layout(tmp_path, held, compress):
    velocity = noise(701, 218)
    given = held(velocity)
    given.flags.writeable = False
    found = stored(minimal(rays=701, doppler_velocity=given), tmp_path, VELOCITY, compress=compress)
    assert np.array_equal(found, np.nan_to_num(velocity, nan=FILL))


@pytest.mark.parametrize("bad", [np.inf, -np.inf, FILL])
def test_the_fast_check_misses_nothing(tmp_path, bad):
    velocity = noise(701, 218)
    velocity[700, 3] = bad
    product = minimal(rays=701, doppler_velocity=velocity)
    assert refusal(product, tmp_path)["doppler_velocity"].index == (700, 3)
    with pytest.warns(eoscribe.EoscribeWarning):
        assert stored(product, tmp_path, VELOCITY, out_of_range="fill")[700, 3] == FILL


@pytest.mark.parametrize("unused", [np.s_[178:], np.s_[:40], np.s_[100:130], np.s_[:5], np.s_[20:]], ids=str)
@pytest.mark.parametrize("also", [np.s_[:0], np.s_[7, 50], np.s_[0], np.s_[:300, 90:]], ids=["", "bin", "ray", "rays"])
def test_bins_that_no_ray_uses(tmp_path, unused, also):
    covariance = np.random.default_rng(0).standard_normal((701, 218, 2), "f4")
    covariance[:, unused] = covariance[also] = np.nan
    velocity = covariance[..., 0].copy()
    velocity[500, unused] = 1.5  # so the last chunk has no such band, although the rays at its ends do
    with h5py.File(
        eoscribe.write(minimal(rays=701, doppler_velocity=velocity, covariance_coeff=covariance), tmp_path)
    ) as file:
        assert np.array_equal(file[VELOCITY], np.nan_to_num(velocity, nan=FILL))
        assert np.array_equal(file["ScienceData/Data/covarianceCoeff"], np.nan_to_num(covariance, nan=FILL))


def test_threads_are_limited_and_do_not_change_the_bytes(tmp_path, monkeypatch):
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "1718640000")
    product, files, used = minimal(rays=1301), set(), set()

    def watched(*arguments):
        used.add(threading.get_ident())
        time.sleep(0.001)  # or the first thread might take every job
        return planes.deflated(*arguments)

    monkeypatch.setattr(chunk_writing, "deflated", watched)
    for threads in (1, 3):
        used.clear()
        files.add(eoscribe.write(product, tmp_path / str(threads), threads=threads).read_bytes())
        assert used == {threading.get_ident()} if threads == 1 else 1 < len(used) <= threads
    assert len(files) == 1


def test_writers_on_several_threads(tmp_path):
    product = minimal(rays=700)
    with ThreadPoolExecutor(4) as pool:
        paths = list(pool.map(lambda n: eoscribe.write(product, tmp_path / str(n)), range(4)))
    assert not any(eoscribe.diff(product, path) for path in paths)


def test_the_arrays_are_not_copied(tmp_path):
    product = minimal(rays=9000, latitude=np.linspace(-23, -67, 9000))
    product.doppler_velocity = product.spectrum_width = noise(9000, 218)
    tracemalloc.start()
    try:
        eoscribe.write(product, tmp_path, sync=False, threads=2)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 0.5 * 9000 * 218 * 29  # a bin has 29 bytes in all


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the file size")
@pytest.mark.parametrize("limit", [1000, 300_000])
def test_a_full_disk_gives_a_write_error_and_a_clean_exit(tmp_path, limit):
    code = """
        import resource, sys, eoscribe
        from eoscribe.products import CprL1b
        product = eoscribe.synthesize(CprL1b, rows=200)
        sys.dont_write_bytecode = True  # or the limit would cut short the cache of a module
        resource.setrlimit(resource.RLIMIT_FSIZE, (int(sys.argv[2]),) * 2)
        try:
            eoscribe.write(product, sys.argv[1])
        except eoscribe.WriteError as failure:
            print(failure.errno)
    """
    result = python(code, tmp_path, limit)
    assert (result.returncode, result.stdout.strip(), result.stderr) == (0, str(errno.EFBIG), "")
    assert list(tmp_path.iterdir()) == []


def test_extras_that_the_file_cannot_hold_are_refused(tmp_path):
    product = minimal()
    product.extras.variables["ScienceData/Geo"] = StoredVariable((), np.asarray(1))
    product.extras.variables["a//b"] = StoredVariable((), np.asarray(1))
    product.extras.variables["complex"] = StoredVariable((), np.asarray(1j))
    product.extras.attributes["long"] = "x" * 70_000
    assert set(refusal(product, tmp_path)) == {"ScienceData/Geo", "a//b", "complex", ":long"}
