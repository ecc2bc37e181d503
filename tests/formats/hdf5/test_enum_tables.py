"""The table of an enum type is known after loading, whether or not the container can write it again."""

import h5py
import numpy as np
import pytest

import eoscribe
from eoscribe.files.opening import open_source
from eoscribe.formats.hdf5.container import HDF5
from eoscribe.formats.netcdf import NetCDF
from eoscribe.schema.product import layout_of
from tests.products.earthcare.samples import edited, minimal
from tests.samples import nrt
from tests.support import editing, said

TABLE = {"sea": 0, "land": 3}
VALUES = [0, 3, 3]


def netcdf4_file(folder):
    path = eoscribe.write(nrt(), folder, sync=False)
    with h5py.File(path, "r+") as file:
        del file.attrs["_nc3_strict"]  # the classic model has no enums
    with editing(path) as dataset:
        dataset.createDimension("three", 3)
        kind = dataset.createEnumType("i1", "surface_type", TABLE)
        dataset.createVariable("surface", kind, ("three",))[:] = np.array(VALUES, "i1")
        dataset.setncattr_string("note", "a string")
    return path


def header_group_file(folder):
    path = eoscribe.write(minimal(), folder, sync=False)
    with edited(path) as file:
        file["surface"] = np.array(VALUES, h5py.enum_dtype(TABLE, "i1"))
    return path


def loaded(path, product, container=None):
    layout = layout_of(product)
    with open_source(path) as source:
        return (container or layout.container).load(source, layout)


@pytest.mark.parametrize("keep_storage", [False, True])
def test_netcdf4(tmp_path, keep_storage):
    path = netcdf4_file(tmp_path)
    contents = loaded(path, nrt(), NetCDF("NETCDF4", keep_storage=keep_storage))
    assert contents.storage.form("surface").labels == TABLE
    assert any(finding.location == ":note" for finding in contents.findings) == (not keep_storage)


@pytest.mark.parametrize("container", [None, HDF5()], ids=["header group", "plain"])
def test_hdf5(tmp_path, container):
    assert loaded(header_group_file(tmp_path), minimal(), container).storage.form("surface").labels == TABLE


@pytest.mark.parametrize("make", [netcdf4_file, header_group_file])
def test_a_rewrite_stores_plain_integers_and_says_so(tmp_path, make):
    path, findings = said(eoscribe.write, eoscribe.read(make(tmp_path)), tmp_path / "again")
    with h5py.File(path) as file:
        assert h5py.check_enum_dtype(file["surface"].dtype) is None
        assert file["surface"][:].tolist() == VALUES
    assert any("enum type" in finding.message for finding in findings)
