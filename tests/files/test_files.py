"""A file appears whole or not at all."""

import errno
import gzip
import os
import signal
import stat
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import netCDF4
import pytest

import eoscribe
from eoscribe.files import compression
from tests.samples import ascat, cells, cfosat_header, nrt
from tests.support import python, stored

both_kinds = pytest.mark.parametrize("make", [ascat, nrt])


@both_kinds
def test_an_existing_file_is_kept_unless_overwriting(tmp_path, make):
    path = eoscribe.write(make(), tmp_path)
    with pytest.raises(eoscribe.OutputExistsError, match="overwrite=True") as raised:
        eoscribe.write(make(model_speed=cells(3)), tmp_path)
    assert isinstance(raised.value, FileExistsError)
    assert stored(path, "model_speed")[0, 0] < 0
    assert stored(eoscribe.write(make(model_speed=cells(3)), tmp_path, overwrite=True), "model_speed")[0, 0] == 300
    assert list(tmp_path.iterdir()) == [path]


@both_kinds
def test_overwriting_an_open_file_harms_neither_copy(tmp_path, make):
    path = eoscribe.write(make(model_speed=cells(3)), tmp_path)
    with netCDF4.Dataset(path) as old:
        eoscribe.write(make(model_speed=cells(4)), tmp_path, overwrite=True)
        assert (old["model_speed"][:] == 3).all()
        assert (eoscribe.read(path).model_speed == 4).all()


@pytest.mark.parametrize("links", [True, False])
def test_racing_writers_yield_one_file_and_one_error(tmp_path, monkeypatch, links):
    barrier, link = threading.Barrier(2), os.link

    def link_together(*arguments):
        barrier.wait(30)
        if not links:
            raise OSError(errno.EPERM, "no hard links here")
        link(*arguments)

    monkeypatch.setattr(os, "link", link_together)
    with ThreadPoolExecutor(2) as pool:
        writes = [pool.submit(eoscribe.write, ascat(model_speed=cells(speed)), tmp_path) for speed in (0, 1)]
    failures = [type(write.exception()) for write in writes]
    assert set(failures) == {type(None), eoscribe.OutputExistsError}
    (path,) = tmp_path.iterdir()
    assert eoscribe.read(path).model_speed[0, 0] == failures.index(type(None))


@pytest.mark.slow
def test_eight_threads_write_and_read_at_once(tmp_path):
    def work(index):
        for make in (ascat, nrt) * 3:
            path = eoscribe.write(make(model_speed=cells(index)), tmp_path / str(index), overwrite=True, sync=False)
            assert (eoscribe.read(path).model_speed == index).all()
        return eoscribe.validate(path).ok

    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(work, range(8))) == [True] * 8


# A limit on the size of files stops the writer partway: by a signal that kills, or as a full disk does.
LIMITED = """
    import resource, signal, sys
    import eoscribe
    from tests import samples
    product = getattr(samples, sys.argv[1])(model_speed=samples.cells(4))
    signal.signal(signal.SIGXFSZ, getattr(signal, sys.argv[3]))
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    sys.dont_write_bytecode = True  # or the limit would cut short the cache of a module
    resource.setrlimit(resource.RLIMIT_FSIZE, (6000, 6000))
    try:
        eoscribe.write(product, sys.argv[2], overwrite=True)
    except eoscribe.WriteError as failure:
        print(failure, flush=True)
"""


@pytest.mark.slow
@both_kinds
def test_a_writer_killed_midway_leaves_the_old_file(tmp_path, make):
    path = eoscribe.write(make(), tmp_path)
    before = path.read_bytes()
    assert python(LIMITED, make.__name__, tmp_path, "SIG_DFL").returncode == -signal.SIGXFSZ
    assert path.read_bytes() == before
    assert [other.name[0] for other in tmp_path.iterdir() if other != path] == ["."]


@pytest.mark.slow
@both_kinds
def test_a_full_disk_leaves_the_old_file_and_nothing_else(tmp_path, make):
    path = eoscribe.write(make(), tmp_path)
    before = path.read_bytes()
    result = python(LIMITED, make.__name__, tmp_path, "SIG_IGN")
    assert f"{path}: cannot be written" in result.stdout
    assert (list(tmp_path.iterdir()), path.read_bytes()) == ([path], before)
    if result.returncode == -signal.SIGSEGV and netCDF4.__hdf5libversion__ == "1.14.2":
        pytest.xfail("after a failed write, HDF5 1.14.2 crashes as Python exits, also without eoscribe")
    assert (result.returncode, result.stderr) == (0, "")


@both_kinds
@pytest.mark.parametrize("name", ["vent d'été 風", "a#mode=zarr?b", os.fsdecode(b"caf\xe9")])
def test_any_directory_name_works(tmp_path, make, name):
    path = eoscribe.write(make(), tmp_path / name / "deeper")
    assert eoscribe.validate(path).findings == ()


@both_kinds
def test_permissions_follow_the_umask(tmp_path, make):
    before = os.umask(0o027)
    try:
        assert stat.S_IMODE(eoscribe.write(make(), tmp_path).stat().st_mode) == 0o640
    finally:
        os.umask(before)


def test_a_file_in_place_of_the_directory(tmp_path):
    (tmp_path / "out").touch()
    with pytest.raises(eoscribe.WriteError, match="out: is not a directory"):
        eoscribe.write(nrt(), tmp_path / "out")


@pytest.mark.slow
@both_kinds
@pytest.mark.parametrize("compress", [False, True])
def test_the_same_creation_time_gives_the_same_bytes(tmp_path, monkeypatch, make, compress):
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "1700000000")
    ours = eoscribe.write(make(), tmp_path / "a", compress=compress)
    code = f"""
        import eoscribe, sys, tests.samples
        eoscribe.write(tests.samples.{make.__name__}(), sys.argv[1], compress={compress})
    """
    python(code, tmp_path / "b").check_returncode()
    assert ours.read_bytes() == (tmp_path / "b" / ours.name).read_bytes()


def test_the_creation_time_is_the_given_one_or_that_of_writing(tmp_path, monkeypatch):
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "1700000000")
    path = eoscribe.write(nrt(header=cfosat_header(date_created="2022-02-02")), tmp_path / "a")
    rewritten = eoscribe.write(eoscribe.read(path), tmp_path / "b")
    with netCDF4.Dataset(path) as first, netCDF4.Dataset(rewritten) as second:
        assert (first.date_created, second.date_created) == ("2022-02-02T00:00:00Z", "2023-11-14T22:13:20Z")
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "soon")
    with pytest.raises(eoscribe.UsageError, match="SOURCE_DATE_EPOCH"):
        eoscribe.write(nrt(), tmp_path)


@pytest.mark.parametrize("isal", [True, False])
def test_gzip_is_standard(tmp_path, monkeypatch, request, isal):
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "0")
    if not isal:
        monkeypatch.setitem(sys.modules, "isal", None)
    compression.deflater.cache_clear()
    request.addfinalizer(compression.deflater.cache_clear)
    plain, packed = (eoscribe.write(ascat(), tmp_path, compress=compress) for compress in (False, True))
    assert packed.name == f"{plain.name}.gz"
    assert gzip.decompress(packed.read_bytes()) == plain.read_bytes()


def test_urls_without_a_server(tmp_path, monkeypatch):
    path = eoscribe.write(nrt(), (tmp_path / "a b").as_uri())
    assert (path.parent, bool(eoscribe.diff(path.as_uri(), nrt()))) == (tmp_path / "a b", False)
    with pytest.raises(eoscribe.UsageError, match="Protocol not known"):
        eoscribe.read("nowhere://orbit.nc")
    monkeypatch.setitem(sys.modules, "fsspec", None)
    with pytest.raises(eoscribe.MissingExtraError, match=r"eoscribe\[cloud\]"):
        eoscribe.write(nrt(), "s3://bucket")


def test_a_file_name_is_not_taken_for_a_directory(tmp_path):
    with pytest.raises(eoscribe.UsageError, match="looks like a file"):
        eoscribe.write(ascat(), tmp_path / "result.nc")
    assert list(tmp_path.iterdir()) == []
    (tmp_path / "result.nc").mkdir()
    assert eoscribe.write(ascat(), tmp_path / "result.nc").parent.name == "result.nc"


def test_a_path_in_place_of_a_product(tmp_path):
    path = eoscribe.write(ascat(), tmp_path)
    for call in (lambda: eoscribe.concat([path]), lambda: eoscribe.write(str(path), tmp_path)):
        with pytest.raises(eoscribe.UsageError, match=r"eoscribe\.read opens a file"):
            call()
