"""A file is what it says that it is."""

import h5py
import netCDF4
import pytest
import xarray

import eoscribe
from eoscribe import declare as d
from eoscribe.common.product_index import product_index
from eoscribe.products import AscatNetcdf, AspsNetcdf, CfosatNrt, CprL1b, ScoopL1b, ScoopL1r, ScoopRads
from eoscribe.schema import registry
from tests.samples import ascat
from tests.support import REAL, editing, needs_real, refusal, said


def saying(cls, folder, **attributes):
    with editing(path := said(eoscribe.write, eoscribe.synthesize(cls, rows=3), folder, sync=False)[0]) as file:
        file.setncatts(attributes)
    return path


@pytest.mark.parametrize(
    ("cls", "name", "text", "expected"),
    [
        (ScoopRads, "mission_name", "JASON-3", "CRYOSAT2"),
        (AscatNetcdf, "source", "HY-2B HSCAT", "ASCAT"),
        (CfosatNrt, "sensor", "HSCAT", "SCAT"),
        (AspsNetcdf, "Source", "Metop-A/ASCAT", "ERS"),
        (ScoopL1b, "mission_name", "S6A", "CR2"),
        (ScoopL1r, "title", "Jason-3 Level-1 Retracked", "CryoSat-2"),
    ],
)
def test_another_missions_file_is_refused_and_never_relabelled(cls, name, text, expected, tmp_path):
    path, sentence = saying(cls, tmp_path, **{name: text}), f"is {text}, not {expected}"
    with pytest.raises(eoscribe.ReadError, match=sentence):
        eoscribe.read(path)
    assert [finding.code for finding in eoscribe.validate(path).findings] == ["unknown-product"]
    product, [finding] = said(eoscribe.read, path, cls)
    assert sentence in finding.message
    assert sentence in refusal(eoscribe.cut(product, slice(2)), tmp_path / "out")["source file"].message


def test_nor_does_it_get_in_through_xarray(tmp_path):
    path = saying(ScoopRads, tmp_path, mission_name="JASON-3")
    with pytest.raises(eoscribe.ProductError, match="is JASON-3"):
        eoscribe.from_xarray(ScoopRads, xarray.load_dataset(path))
    dataset = eoscribe.to_xarray(said(eoscribe.read, path, ScoopRads)[0])
    assert "source file" in refusal(eoscribe.from_xarray(ScoopRads, dataset), tmp_path / "out")


@pytest.mark.parametrize("text", ["CryoSat-2", "cryosat 2", "", "N/A"])
def test_another_spelling_or_none_still_reads(text, tmp_path):
    assert type(eoscribe.read(saying(ScoopRads, tmp_path, mission_name=text))) is ScoopRads


def test_identity_tells_users_products_of_one_structure_apart(tmp_path, monkeypatch):
    monkeypatch.setattr(registry, "LAYOUTS", dict(registry.LAYOUTS))

    def declare(platform):
        @d.declared
        class Header(d.Header):
            name = d.constant(platform, name="platform")

        @d.product(
            id=platform, container=d.NetCDF("NETCDF4"), filename=d.FileName("a.nc"), identity={"platform": platform}
        )
        class Levels(d.Product):
            header: Header
            level: d.Floats = d.variable(d.Dimension("n"), d.Real("f8"), "level")

        return Levels(header=Header(), level=[1])

    for product in (declare("ebb"), declare("flood")):
        assert type(eoscribe.read(eoscribe.write(product, tmp_path, overwrite=True))) is type(product)


@needs_real
def test_the_real_files_of_other_missions_are_none_of_ours():
    paths = sorted((REAL / "other-missions").iterdir())
    assert len(paths) == 6
    assert {finding.code for path in paths for finding in eoscribe.validate(path).findings} == {"unknown-product"}


def test_an_opendap_download_has_its_header(tmp_path):
    with editing(path := eoscribe.write(ascat(), tmp_path).rename(tmp_path / "download.nc")) as file:
        for name in file.ncattrs():
            file.setncattr(f"NC_GLOBAL.{name}", file.getncattr(name))
            file.delncattr(name)
    assert not eoscribe.diff(ascat(), path)


@pytest.mark.parametrize("cls", [CprL1b, CfosatNrt])
def test_a_user_block_is_passed_over_and_told(cls, tmp_path):
    path = said(eoscribe.write, eoscribe.synthesize(cls, rows=3), tmp_path)[0]
    (tmp_path / "block").write_bytes(b"<header/>".ljust(1024) + path.read_bytes())
    assert h5py.is_hdf5(tmp_path / "block")
    assert not eoscribe.diff(path, product := eoscribe.read(tmp_path / "block"))
    assert any("user block" in finding.message for finding in said(eoscribe.write, product, tmp_path / "again")[1])


ACDD = [item.name or item.field for item in d.AcddHeader.__items__]


@pytest.mark.parametrize("attributes", [["platform"], [*ACDD, "featureType", "filename", "cycle_number"]])
@pytest.mark.parametrize("others", ["sst flags", "sst flags ssha surface_type dist_coast wind_speed wind_dir"])
def test_common_names_make_no_built_in_product(tmp_path, attributes, others):
    with netCDF4.Dataset(tmp_path / "mine.nc", "w") as file:
        file.createDimension("time", 3)
        file.setncatts(dict.fromkeys(attributes, "MYSAT-1"))
        for name in ("time", "lat", "lon", *others.split()):
            file.createVariable(name, "f8", "time")[:] = 1
    with pytest.raises(eoscribe.ReadError, match=r"none of the products.*--load"):
        eoscribe.read(tmp_path / "mine.nc")


def test_acdd_is_under_three_quarters_of_each_built_in_header():
    headers = [product.netcdf_names[1] for product in product_index().products.values() if product.netcdf_names]
    common = {name.lower() for name in ACDD}
    shares = [len(common.intersection(names.spellings)) / names.required for names in headers if names.required]
    assert 0.5 < max(shares) < 0.75


@pytest.mark.parametrize("others", [(), ("sst", "flags")])
def test_a_rads_file_with_common_variables_alone_is_told_by_its_header(tmp_path, others):
    whole = eoscribe.synthesize(ScoopRads, rows=3)
    fields = {name: getattr(whole, name) for name in ("time", "lat", "lon", *others)}
    path = eoscribe.write(ScoopRads(header=whole.header, **fields), tmp_path).rename(tmp_path / "renamed.nc")
    assert type(eoscribe.read(path)) is ScoopRads


def test_a_rads_file_without_its_header_is_told_by_its_variables(tmp_path):
    with editing(path := saying(ScoopRads, tmp_path)) as file:
        for name in file.ncattrs():
            file.delncattr(name)
    assert type(said(eoscribe.read, path)[0]) is ScoopRads
