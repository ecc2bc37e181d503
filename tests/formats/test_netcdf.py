"""Our netCDF-3 code against netcdf-c, and what both kinds of NetCDF keep and refuse."""

import h5py
import netCDF4
import numpy as np
import pytest

import eoscribe
from eoscribe.files.opening import open_source
from eoscribe.formats.netcdf import classic
from tests.samples import ascat, ascat_header, cells, cfosat_header, nrt
from tests.support import BUILT_IN, editing, found, quietly, refusal


def copy_with_netcdf_c(source, target, kind=None, unlimited=None):
    with netCDF4.Dataset(source) as old, netCDF4.Dataset(target, "w", format=kind or old.data_model) as new:
        old.set_auto_maskandscale(False)
        new.set_fill_off()
        new.setncatts(old.__dict__)
        for name, dimension in old.dimensions.items():
            new.createDimension(name, None if name == unlimited else len(dimension))
        for name, variable in old.variables.items():
            attributes = variable.__dict__
            fill = attributes.pop("_FillValue") if next(iter(attributes), "") == "_FillValue" and kind else None
            new.createVariable(name, variable.dtype, variable.dimensions, fill_value=fill).setncatts(attributes)
        new.set_auto_maskandscale(False)
        for name, variable in old.variables.items():
            new[name][...] = variable[...]


@pytest.mark.parametrize(
    "layout",
    [layout for layout in BUILT_IN if layout.container.settings.description == "netCDF-3 classic"],
    ids=lambda layout: layout.id,
)
def test_netcdf_c_writes_the_same_bytes(tmp_path, layout):
    with quietly():
        ours = eoscribe.write(eoscribe.synthesize(layout.cls, rows=4), tmp_path)
    copy_with_netcdf_c(ours, tmp_path / "theirs")
    theirs, size = (tmp_path / "theirs").read_bytes(), ours.stat().st_size
    assert theirs[:size] == ours.read_bytes()
    assert not any(theirs[size:])  # netcdf-c may leave a small file padded to its block size


@pytest.mark.parametrize("unlimited", [None, "NUMROWS"])
@pytest.mark.parametrize("kind", ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA", "NETCDF4"])
def test_every_kind_that_netcdf_c_writes_is_read(tmp_path, kind, unlimited):
    product = eoscribe.synthesize(eoscribe.products.CfosatNrt, rows=7)
    copy_with_netcdf_c(eoscribe.write(product, tmp_path), tmp_path / "copy", kind, unlimited)
    assert not eoscribe.diff(product, tmp_path / "copy")
    (tmp_path / "cut").write_bytes((tmp_path / "copy").read_bytes()[:-3000])
    with pytest.raises(eoscribe.ReadError, match="is truncated"):
        eoscribe.read(tmp_path / "cut")


def test_a_lone_record_variable_has_no_padding(tmp_path):
    with netCDF4.Dataset(tmp_path / "f", "w", format="NETCDF3_CLASSIC") as dataset:
        dataset.createDimension("t", None)
        dataset.createVariable("v", "i2", "t")[:] = [1, 2, 3]
    assert classic.parse(open_source(tmp_path / "f"))[1].variables["v"].data.tolist() == [1, 2, 3]


@pytest.mark.parametrize("lacking", [1, 4096])
def test_a_netcdf3_file_that_lacks_its_end_is_an_error(tmp_path, lacking):
    path = eoscribe.write(ascat(), tmp_path)
    path.write_bytes(path.read_bytes()[:-lacking])
    with pytest.raises(eoscribe.ReadError, match="is truncated") as raised:
        eoscribe.read(path)
    assert raised.value.code == "truncated"


def test_an_accented_attribute_is_char(tmp_path):
    path = eoscribe.write(nrt(header=cfosat_header(institution="Météo-France")), tmp_path)
    with h5py.File(path) as file:
        assert not file.attrs.get_id("institution").get_type().is_variable_str()
        assert file.attrs["institution"] == "Météo-France".encode()
    assert eoscribe.read(path).header.institution == "Météo-France"
    with netCDF4.Dataset(eoscribe.write(ascat(header=ascat_header(institution="Météo-France")), tmp_path)) as dataset:
        assert dataset.institution == "Météo-France"


@pytest.mark.parametrize("make", [ascat, nrt])
def test_a_rewrite_keeps_what_the_specification_does_not_know(tmp_path, make):
    path = eoscribe.write(make(), tmp_path / "a")
    with editing(path) as dataset:
        dataset.setncatts({"reviewed": np.int16([1, 2]), "latin": b"caf\xe9"})
        dataset["model_speed"].setncatts({"model": "IFS", "comment": "from the 06 UTC run"})
        dataset.createDimension("pair", 2)
        sst = dataset.createVariable("sst", "i2", ("NUMROWS", "pair"), fill_value=-1)
        sst[:] = 290
        sst.scale_factor = np.float32(0.1)
    rewritten = eoscribe.write(eoscribe.read(path), tmp_path / "b")
    with editing(rewritten) as dataset:
        assert (dataset.reviewed.dtype, dataset.reviewed.tolist()) == ("i2", [1, 2])
        assert dataset.getncattr("latin", encoding="latin-1") == "café"
        assert (dataset["model_speed"].model, dataset["model_speed"].comment) == ("IFS", "from the 06 UTC run")
        assert dataset["sst"].__dict__ == {"_FillValue": -1, "scale_factor": np.float32(0.1)}
        assert (dataset["sst"].dimensions, dataset["sst"][:].tolist()) == (("NUMROWS", "pair"), [[290, 290]] * 5)
    assert not eoscribe.diff(path, rewritten)
    assert {difference.field for difference in eoscribe.diff(path, make())} == {
        "extras.attributes.reviewed",
        "extras.attributes.latin",
        "extras.variables.sst",
        "extras.variable_attributes.model_speed.model",
        "extras.variable_attributes.model_speed.comment",
    }


@pytest.mark.parametrize("make", [ascat, nrt])
def test_a_users_own_attributes_are_checked(tmp_path, make):
    product = make()
    for name, value in {"big": 2**40, "a/b": 1, "odd": {"x": 1}, "list": ["a", "b"]}.items():
        product.extras.attributes = {name: value}
        assert [finding.code for finding in refusal(product, tmp_path).values()] == ["unstorable"]
    product.extras.attributes = {"run": 7}
    with netCDF4.Dataset(eoscribe.write(product, tmp_path)) as dataset:
        assert (dataset.run, dataset.run.dtype) == (7, "i4")


def test_netcdf4_compresses_inside_the_file(tmp_path):
    path = eoscribe.write(nrt(model_speed=cells(3), model_dir=cells(80)), tmp_path, compress=True)
    with netCDF4.Dataset(path) as dataset:
        assert dataset["model_speed"].filters()["zlib"]
    assert (path.suffix, found(path)) == (".nc", set())
