"""Damaged input gets a quick, clear error or finding, for every product."""

import functools
import gzip
import struct
import sys
import tempfile
import warnings
import zlib
from pathlib import Path

import h5py
import netCDF4
import pytest
import xarray

import eoscribe
from eoscribe import catalog
from eoscribe.interop.xarray_engine import Engine
from tests.processes import in_process
from tests.samples import ascat
from tests.support import BUILT_IN, ROOT, every_product, quietly, run

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the caps on memory and time need Linux")


def small_file(layout, folder, **options):
    with quietly():
        return eoscribe.write(eoscribe.synthesize(layout.cls, **{"rows": 3} | options), folder, sync=False)


def assert_refused(path, *codes):
    report = eoscribe.validate(path)
    assert not report.ok
    assert {finding.code for finding in report.errors} <= set(codes), str(report)
    with pytest.raises(eoscribe.ReadError) as raised:
        eoscribe.read(path)
    assert raised.value.code in codes
    for read in (
        functools.partial(eoscribe.read, rows=slice(1)),
        functools.partial(xarray.load_dataset, engine=Engine),
    ):
        with pytest.raises(eoscribe.ReadError) as raised:
            read(path)
        assert raised.value.code in codes


def run_capped(check, *arguments):
    from fuzz import mutate

    print(mutate.capped(functools.partial(check, *arguments)) or "", end="")


def capped(check, *arguments):
    """Run a function of this module with capped memory and time."""
    assert in_process(run_capped, check, *arguments, cwd=ROOT) == (0, "")


def cuts_and_changes(id):
    from fuzz.mutate import exercise, mutated

    with tempfile.TemporaryDirectory() as folder:
        path = small_file(catalog.find(id), folder)
        sound = path.read_bytes()
        for size in (1, 3, 8, 30, 100, len(sound) // 2, len(sound) - 1):
            path.write_bytes(sound[:size])
            assert_refused(path, "truncated", *["unknown-product", "unreadable"] * (size <= 30))
        if sound.startswith(b"\x89HDF") and h5py.version.hdf5_version_tuple < (2,):
            return  # a changed byte can crash that library, as the manual says
        for seed in range(15):
            path.write_bytes(mutated(sound, seed))
            exercise(path)


@pytest.mark.slow
@every_product
def test_cuts_and_changed_bytes(layout):
    capped(cuts_and_changes, layout.id)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("layout", "variant"),
    [pytest.param(layout, v, id=f"{layout.id}-{v}") for layout in BUILT_IN for v in layout.variants or [None]],
)
@pytest.mark.parametrize(("rows", "start"), [(1, None), (7, "2016-12-31T23:59:58"), (40, "2004-02-29T11:22:33.456")])
def test_a_synthetic_file_validates_and_rewrites_until_it_is_cut(tmp_path, layout, variant, rows, start):
    path = small_file(layout, tmp_path, rows=rows, start=start, variant=variant)
    assert eoscribe.validate(path).errors == ()
    with quietly():
        assert not eoscribe.diff(path, eoscribe.write(eoscribe.read(path), tmp_path / "again", sync=False), steps=0)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 9 // 10])
    assert_refused(path, "truncated")


@every_product
def test_what_is_no_product_under_a_products_name(tmp_path, layout):
    path = small_file(layout, tmp_path)
    for content in (
        b"",
        b"\x89PNG\r\n\x1a\n" + bytes(4000),
        b"<html>404</html>" * 100,
        gzip.compress(b""),
        b"\x1f\x8bxxxxxxxxxxxx",
    ):
        path.write_bytes(content)
        assert_refused(path, "unreadable", "unknown-product")
    path.unlink()
    path.mkdir()
    assert_refused(path, "unreadable")
    result = run("info", path)
    assert (result.exit_code, result.stderr) == (2, f"error: {path}: is a directory, not a file.\n")


def too_large(path):
    assert [finding.code for finding in eoscribe.validate(path).findings] == ["too-large"]


@pytest.mark.slow
def test_a_gzip_bomb_is_refused_without_being_held(tmp_path):
    """It is 5 GiB, and the cap is 1 GiB."""
    stream = zlib.compressobj(9, wbits=31)
    (tmp_path / "bomb.nc.gz").write_bytes((stream.compress(bytes(64 << 20)) + stream.flush()) * 80)
    capped(too_large, tmp_path / "bomb.nc.gz")


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "sparse").open("wb") as file:
        file.truncate(5 << 30)
    capped(too_large, tmp_path / "sparse")


def truncated(path):
    assert_refused(Path(path), "truncated")


@pytest.mark.parametrize("rows", [2**31 - 1, 2**32 - 1])
def test_a_netcdf3_header_that_declares_huge_dimensions(tmp_path, rows):
    path = eoscribe.write(ascat(), tmp_path)
    path.write_bytes(path.read_bytes().replace(b"NUMROWS\0\0\0\0\x05", b"NUMROWS\0" + struct.pack(">I", rows)))
    capped(truncated, path)


@pytest.mark.parametrize("dtype", ["i4", "f8"])
def test_variables_of_another_type_than_the_declared_one(tmp_path, dtype):
    """The attributes of this product depend on its numbers, and take them to be of the declared type."""
    from fuzz.mutate import exercise

    sound = small_file(catalog.find("asps-netcdf"), tmp_path / "sound")
    with (
        netCDF4.Dataset(sound) as source,
        netCDF4.Dataset(tmp_path / sound.name, "w", format=source.data_model) as target,
    ):
        source.set_auto_maskandscale(False)
        target.setncatts(source.__dict__)
        for dimension in source.dimensions.values():
            target.createDimension(dimension.name, len(dimension))
        for old in source.variables.values():
            new = target.createVariable(old.name, dtype, old.dimensions, fill_value=-7)
            new[...] = old[...].clip(-100, 100)
            new.setncatts({name: value for name, value in old.__dict__.items() if name != "_FillValue"})
    with warnings.catch_warnings():
        exercise(tmp_path / sound.name)
    assert "variable-type" in {finding.code for finding in eoscribe.validate(tmp_path / sound.name).errors}
