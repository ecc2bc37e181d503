"""Files from other writers, and damaged ones."""

import h5py
import numpy as np
import pytest

import eoscribe
from eoscribe.files.opening import open_source
from eoscribe.formats.hdf5.container import HDF5
from eoscribe.schema.product import layout_of
from tests.products.earthcare.samples import FIXED, MAIN, edited, minimal, replace
from tests.support import found, quietly

LATITUDE = "ScienceData/Geo/latitude"


@pytest.fixture
def path(tmp_path):
    return eoscribe.write(minimal(), tmp_path, sync=False)


def assert_refused(path, code):
    with pytest.raises(eoscribe.ReadError) as raised:
        eoscribe.read(path)
    assert raised.value.code == code
    assert found(path) == {(code, "file")}


@pytest.mark.parametrize("share", [0.01, 0.5, 0.999])
def test_a_truncated_file(path, share):
    path.write_bytes(path.read_bytes()[: int(path.stat().st_size * share)])
    assert_refused(path, "truncated")


def test_an_external_link(path, tmp_path):
    with h5py.File(tmp_path / "other.h5", "w") as other:
        other["latitude"] = np.zeros(28)
    with edited(path) as file:
        del file[LATITUDE]
        file[LATITUDE] = h5py.ExternalLink(str(tmp_path / "other.h5"), "latitude")
    assert_refused(path, "external-data")


@pytest.mark.parametrize("kind", ["numbers", "text", "too many lists"])
def test_a_list_of_scales_that_would_crash_the_library(path, kind):
    with edited(path) as file:
        lists = np.empty(50, h5py.vlen_dtype(h5py.ref_dtype))
        lists[:] = [np.array([file[LATITUDE].ref] * (1 + index % 2), h5py.ref_dtype) for index in range(50)]
        values = {"numbers": np.arange(1.0, 50), "text": "rays", "too many lists": lists}
        file[LATITUDE].attrs["DIMENSION_LIST"] = values[kind]
    assert_refused(path, "unreadable")


def test_an_empty_list_of_strings_in_netcdf_is_empty_text(tmp_path):
    path = eoscribe.write(eoscribe.synthesize("cfosat-nrt", rows=2), tmp_path)
    with h5py.File(path, "r+") as file:
        file.attrs["notes"] = h5py.Empty(h5py.string_dtype())
    notes = eoscribe.read(path).extras.attributes["notes"]
    assert (type(notes), notes) == (str, "")


@pytest.mark.parametrize("fill", [np.zeros(0, "i2"), np.array([1, 2], "i2"), np.bytes_("none"), 1.5, 70000])
def test_a_fill_that_netcdf4_cannot_store_is_refused(tmp_path, fill):
    path = eoscribe.write(eoscribe.synthesize("cfosat-nrt", rows=2), tmp_path)
    with h5py.File(path, "r+") as file:
        file.create_dataset("gain", data=np.int16(3)).attrs["_FillValue"] = fill
    with pytest.raises(eoscribe.ProductError, match="gain:_FillValue: must be one value of the variable's type"):
        eoscribe.write(eoscribe.read(path), tmp_path / "again")


def test_a_tiny_file_that_declares_a_huge_dataset(tmp_path):
    with h5py.File(tmp_path / "tiny.h5", "w") as file:
        file.create_group("HeaderData")
        file.create_dataset(LATITUDE, (10**12,), "f8", chunks=(1000,))
    assert (tmp_path / "tiny.h5").stat().st_size < 10_000
    assert_refused(tmp_path / "tiny.h5", "too-large")


def test_a_damaged_chunk(path):
    with h5py.File(path) as file:
        chunk = file["ScienceData/Data/radarReflectivityFactor"].id.get_chunk_info(0)
    data = bytearray(path.read_bytes())
    data[chunk.byte_offset + 100] ^= 1  # in a stored block, which only the checksum guards
    path.write_bytes(data)
    assert_refused(path, "unreadable")


def test_other_hdf5_is_no_product(tmp_path):
    with h5py.File(tmp_path / "other.h5", "w") as file:
        file["HeaderData/x"] = 1
    assert_refused(tmp_path / "other.h5", "unknown-product")


def test_other_habits_are_read_and_reported(path):
    replace(path, LATITUDE, minimal().latitude.astype(">f8"))
    replace(path, "ScienceData/Geo/rayHeaderRangeBinSize", np.float32(100))
    replace(path, f"{MAIN}/orbitNumber", np.uint32(306))
    replace(path, f"{FIXED}/Notes", np.array("Variable length, é", h5py.string_dtype()))
    product = eoscribe.read(path)
    assert np.array_equal(product.latitude, minimal().latitude)
    assert (product.ray_header_range_bin_size, product.header.main.orbit_number) == (100, 306)
    assert product.header.fixed.notes == "Variable length, é"
    assert found(path) == {
        ("variable-type", LATITUDE),
        ("shape", "ScienceData/Geo/rayHeaderRangeBinSize"),
        ("shape", f":{MAIN}/orbitNumber"),
    }


@pytest.mark.parametrize("shape", [(27, 218), (218, 28), (28,), (0, 218)])
def test_a_variable_of_the_wrong_shape(path, shape):
    replace(path, "ScienceData/Data/dopplerVelocity", np.zeros(shape, "f4"))
    assert ("shape", "ScienceData/Data/dopplerVelocity") in found(path)


def test_a_rewrite_keeps_what_the_specification_does_not_know(path, tmp_path):
    datasets = {
        "ScienceData/Data/more": np.full((28, 218), np.nan, "f4"),
        "Other/labels": np.array([b"a", b"bc"]),
        "Other/one": np.array(5, "i8"),
        "Other/none": np.zeros(0),
        f"{MAIN}/extra": np.array([1, 2], "i2"),
        f"{MAIN}/words": np.array(b"text"),
    }
    owners = ["/", "ScienceData", LATITUDE, f"{MAIN}/orbitNumber", "ScienceData/Data/more"]
    with edited(path) as file:
        file.update(datasets)
        for owner in owners:
            file[owner].attrs.update({"note": f"of {owner}", "pair": [1.5, 2.5]})
    product = eoscribe.read(path)
    assert product.extras.variables["ScienceData/Data/more"].dimensions == ("nray", "nbin")
    with quietly(), h5py.File(eoscribe.write(product, tmp_path / "again")) as file:
        for name, values in datasets.items():
            np.testing.assert_array_equal(np.asarray(file[name]), values, name, strict=True)
        for owner in owners:
            assert (file[owner].attrs["note"].decode(), list(file[owner].attrs["pair"])) == (f"of {owner}", [1.5, 2.5])


def test_a_type_that_is_not_read_is_named(path):
    with edited(path) as file:
        file["table"] = np.zeros(2, "i4,f4")
        file.attrs["empty"] = h5py.Empty("f4")
    assert found(path) == {("variable-type", "table"), ("attribute-type", ":empty")}
    assert eoscribe.validate(path).ok
    product = eoscribe.concat([eoscribe.cut(eoscribe.read(path), slice(start, start + 14)) for start in (0, 14)])
    with pytest.warns(eoscribe.EoscribeWarning, match="a rewrite leaves it out") as caught:
        eoscribe.write(product, path.parent / "again")
    assert sorted(one.message.finding.location for one in caught) == [":empty", "table"]


@pytest.mark.parametrize("marks", [{}, {"_NCProperties": "version=2"}], ids=["plain", "marked by NetCDF"])
def test_plain_hdf5_keeps_the_shape_of_an_attribute_of_one_value(path, marks):
    shapes = {"scalar": (), "row": (1,), "table": (1, 1)}
    with edited(path) as file:
        file.attrs.update(marks | {name: np.ones(shape) for name, shape in shapes.items()})
    with open_source(path) as source:
        storage = HDF5().load(source, layout_of(minimal())).storage
    assert {name: storage.form("", name).shape for name in shapes} == shapes
