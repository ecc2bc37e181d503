"""The name and the global attributes of a granule, in a product that was declared from another."""

import io

import attrs
import netCDF4
import numpy as np
import pytest
import xarray

import eoscribe
from eoscribe import catalog
from tests.scaffold.judging import declared, differences, seen_by_netcdf4
from tests.support import editing, said

START = "2024-06-01T00:23:09"
LATER = "2025-01-05T12:00:00"


def granule(path, start=START, seconds=(0, 100, 200, 300), **attributes):
    path.parent.mkdir(exist_ok=True)
    with netCDF4.Dataset(path, "w") as file:
        file.setncatts(attributes)
        file.createDimension("row", len(seconds))
        offset = (np.datetime64(start) - np.datetime64("2024-01-01")) / np.timedelta64(1, "s")
        file.createVariable("time", "f8", "row")[:] = offset + np.array(seconds)
        file["time"].units = "seconds since 2024-01-01"
        file.createVariable("glow", "f4", "row")[:] = np.arange(len(seconds))
    return path


def name_of(product):
    return eoscribe.filename(product).name


# A sample's name; that of a granule from LATER; and that granule's when its first row is cut off, at 12:01:40.
NAMES = [
    (
        "OR_GLM-L2-LCFA_G16_s20241530023090_e20241530028100_c20241530028226.nc",
        "OR_GLM-L2-LCFA_G18_s20250051159596_e20250051205004_c20250051205333.nc",
        "OR_GLM-L2-LCFA_G18_s20250051201400_e20250051205004_c20250051205333.nc",
    ),
    (
        "SVM01_npp_d20240601_t0023084_e0028101_b65281_c20240601015512345678_oeac_ops.nc",
        "SVM01_j01_d20250105_t1159591_e1205003_b36991_c20250105131212000111_oebc_ops.nc",
        "SVM01_j01_d20250105_t1201400_e1205003_b36991_c20250105131212000111_oebc_ops.nc",
    ),
    (
        "MOD021KM.A2024153.0020.061.2024153130512.nc",
        "MYD021KM.A2025005.1155.062.2025006010101.nc",
        "MYD021KM.A2025005.1201.062.2025006010101.nc",
    ),
    (
        "20240601002309-OSISAF-L2P_GHRSST-SSTsubskin-AVHRR_SST_METOP_B-v02.0-fv01.0.nc",
        "20250105115958-OSISAF-L2P_GHRSST-SSTsubskin-AVHRR_SST_METOP_C-v02.1-fv02.0.nc",
        "20250105120140-OSISAF-L2P_GHRSST-SSTsubskin-AVHRR_SST_METOP_C-v02.1-fv02.0.nc",
    ),
    (
        "ECC_GAC_avhrr_noaa19_00084_20240601T0023090Z_20240601T0028090Z.nc",
        "ECC_GAC_avhrr_metopa_00493_20250105T1200001Z_20250105T1205000Z.nc",
        "ECC_GAC_avhrr_metopa_00493_20250105T1201400Z_20250105T1205000Z.nc",
    ),
    (
        "NSS.GHRR.NP.D24153.S0023.E0028.B0123456.WI.nc",
        "NSS.GHRR.M2.D25005.S1200.E1205.B0654321.SV.nc",
        "NSS.GHRR.M2.D25005.S1201.E1205.B0654321.SV.nc",
    ),
    (
        "1C.NOAA19.MHS.XCAL2021-V.20240601-S002308-E002810.078912.V07A.nc",
        "1C.METOPB.MHS.XCAL2016-V.20250105-S115959-E120501.063001.V07B.nc",
        "1C.METOPB.MHS.XCAL2016-V.20250105-S120140-E120501.063001.V07B.nc",
    ),
    (
        "SMAP_L2B_SSS_49855_20240601T002309_R18290_V5.0.nc",
        "SMAP_L2B_SSS_53001_20250105T120000_R19240_V5.1.nc",
        "SMAP_L2B_SSS_53001_20250105T120140_R19240_V5.1.nc",
    ),
    (
        "OMI-Aura_L2-OMNO2_2024m0601t0023-o05731_v003-2024m0602t101112.nc",
        "OMI-Aura_L2-OMNO2_2025m0105t1200-o08900_v004-2025m0107t000102.nc",
        "OMI-Aura_L2-OMNO2_2025m0105t1201-o08900_v004-2025m0107t000102.nc",
    ),
    ("AIR_20240601T002309_S012G01.nc", "AIR_20250105T120000_S013G02.nc", "AIR_20250105T120140_S013G02.nc"),
    ("sst_202406.nc", "sst_202501.nc", "sst_202501.nc"),
    ("rain_2024_153.nc", "rain_2025_005.nc", "rain_2025_005.nc"),
]


@pytest.mark.parametrize(("first", "second", "cut"), NAMES, ids=[names[0][:9] for names in NAMES])
def test_names_of_other_missions(tmp_path, monkeypatch, first, second, cut):
    # Some names have the time of writing, and at 20:24 that looks like the sample's year.
    monkeypatch.setenv("SOURCE_DATE_EPOCH", str(np.datetime64("2026-07-07T11:11:11").astype(int)))
    layout, _, _ = declared(tmp_path, sample := granule(tmp_path / first))
    assert eoscribe.validate(sample).findings == ()
    path = granule(tmp_path / second, LATER)
    assert eoscribe.validate(path).errors == ()
    product = eoscribe.read(path, layout.cls)
    assert eoscribe.write(product, tmp_path / "again", strict=True).name == second
    assert name_of(eoscribe.cut(product, slice(1, 4))) == cut
    assert name_of(eoscribe.read(path, layout.cls, rows=slice(1, 4))) == cut
    new = name_of(layout.cls(header=layout.header(), time=[LATER], glow=[1]))
    assert "25" in new
    assert not any(old in new for old in ("2024", "24153", "0023", "0028")), new


def through_writer(blocks, folder):
    with eoscribe.Writer(folder) as writer:
        for block in blocks:
            writer.append(block)
    return writer.path


@pytest.mark.parametrize("name", [NAMES[1][1], "another {form}.nc"])
def test_a_granule_keeps_its_name_and_attributes_on_each_way(tmp_path, name):
    own = {"Conventions": "CF-1.6", "station": "Kiruna", "gain": np.float32(2), "shift": np.int16([1, 2])}
    own |= {"epoch": "2024-06-01T00:00:00Z", "time_coverage_start": "2024-06-01T00:23:09Z", "orbit": np.int32(5)}
    layout, _, _ = declared(tmp_path, granule(tmp_path / NAMES[1][0], **own))
    other = {"Conventions": "CF-1.8", "gain": 0.1, "shift": np.int32([3, 4]), "epoch": "2025-01-05 00:00:00.5"}
    path = granule(tmp_path / name, LATER, time_coverage_start="2025-01-05T11:59:00.0Z", added="new", **other)
    assert eoscribe.validate(path).errors == ()
    product = eoscribe.read(path, layout.cls)
    assert (product.header.station, product.header.orbit) == (None, None)

    halves = [eoscribe.cut(product, rows) for rows in (slice(2), slice(2, 4))]
    again = eoscribe.from_xarray(layout.cls, eoscribe.to_xarray(product))
    written = [
        eoscribe.write(product, tmp_path / "rewrite", strict=True),
        eoscribe.write(again, tmp_path / "xarray", strict=True),
        eoscribe.write(eoscribe.concat(halves), tmp_path / "concat", strict=True),
        through_writer(halves, tmp_path / "writer"),
    ]
    for each in written:
        assert (each.name, differences(seen_by_netcdf4, path, each)) == (name, {}), each
    blocks = through_writer(eoscribe.read_blocks(path, 3), tmp_path / "blocks")
    assert blocks.name == name
    assert differences(seen_by_netcdf4, path, blocks).keys() <= {("/", "time_coverage_start")}

    product.header.station = "Svalbard"
    product.header.gain = 3
    with netCDF4.Dataset(said(eoscribe.write, product, tmp_path / "edited")[0]) as file:
        assert (file.station, file.gain, "orbit" in file.ncattrs()) == ("Svalbard", 3, False)


@pytest.mark.parametrize("engine", ["eoscribe", "netcdf4"])
def test_a_granule_that_xarray_opens_keeps_its_name(tmp_path, engine):
    first, second, cut = NAMES[1]
    layout, _, _ = declared(tmp_path, granule(tmp_path / first, station="Kiruna", Conventions="CF-1.6"))
    with xarray.open_dataset(granule(tmp_path / second, LATER, Conventions="CF-1.8"), engine=engine) as dataset:
        whole = eoscribe.from_xarray(layout.cls, dataset)
        piece = eoscribe.from_xarray(layout.cls, dataset.isel(row=slice(1, 4)))
    assert (name_of(whole), name_of(piece)) == (second, cut)
    with netCDF4.Dataset(eoscribe.write(whole, tmp_path / "again")) as file:
        assert file.__dict__ == {"Conventions": "CF-1.8"}


def test_other_data_that_xarray_opens_gives_a_new_product(tmp_path):
    layout, _, _ = declared(tmp_path, granule(tmp_path / "a_20240601T002309.nc", station="Kiruna"))
    with xarray.open_dataset(granule(tmp_path / "input.nc", LATER), engine="netcdf4") as dataset:
        product = eoscribe.from_xarray(layout.cls, dataset)
    assert (name_of(product), product.header.station) == ("a_20250105T120000.nc", "Kiruna")


def test_the_name_follows_edits_of_the_times_and_of_the_header(tmp_path):
    layout, _, _ = declared(tmp_path, path := granule(tmp_path / "a_20240601T002300_07.nc"))
    product = eoscribe.read(path)
    moved = attrs.evolve(product, time=product.time + np.timedelta64(1, "D"))
    assert name_of(moved) == "a_20240602T002309_07.nc"
    assert name_of(eoscribe.from_xarray(layout.cls, eoscribe.to_xarray(moved))) == "a_20240602T002309_07.nc"
    assert name_of(layout.cls(header=product.header, time=[LATER], glow=[1])) == "a_20250105T120000_07.nc"
    product.header.start_in_name = "2024-06-01T00:20:00"
    product.header.number_in_name = 8
    assert name_of(product) == "a_20240601T002000_08.nc"


def test_a_name_of_another_form_is_never_completed_from_the_sample(tmp_path):
    layout, _, _ = declared(tmp_path, granule(tmp_path / "a_20240601T002309_07.nc"))
    path = granule(tmp_path / "download.nc", LATER)
    piece = eoscribe.cut(eoscribe.read(path), slice(1, 3))
    written, findings = said(eoscribe.write, piece, tmp_path / "cut")
    assert (written.name, [finding.code for finding in findings]) == ("download.nc", ["name-pattern"])
    piece.header.number_in_name = 9
    assert name_of(piece) == "a_20250105T120140_09.nc"
    with pytest.raises(eoscribe.ProductError, match="number_in_name is missing"):
        eoscribe.filename(eoscribe.read(io.BytesIO(path.read_bytes()), layout.cls))


def test_samples_whose_words_differ_are_each_valid(tmp_path):
    samples = granule(tmp_path / "1C.KS1.20240601T002309.nc"), granule(tmp_path / "1C.SVA.20250105T120000.nc", LATER)
    declared(tmp_path, *samples)
    assert [eoscribe.validate(path).findings for path in samples] == [(), ()]
    assert eoscribe.read(samples[1]).header.text_in_name == "SVA"


def test_samples_whose_names_have_two_forms_get_a_note(tmp_path):
    _, _, notes = declared(tmp_path, granule(tmp_path / "a_20240601.nc"), granule(tmp_path / "b.nc"))
    assert "The name b.nc is not of the declared form" in notes


EARLIER_MODULE = """
from eoscribe import declare as d

ROW = d.Dimension("row", time="time")

@d.declared
class OldHeader(d.Header):
    source = d.constant("first")
    number_in_name: int = d.implied(d.Whole("i8"), "A number in the file's name", default=84)

FILE_NAME = d.FileName(
    "GAC_noaa19_{number_in_name}_{start}.nc",
    number_in_name=d.number_part(5, lambda p: p.header.number_in_name),
    start=d.time_part("%Y%m%dT%H%M%S", d.first_time),
)

@d.product(id="fixed-words", container=d.NetCDF("NETCDF4", keep_storage=True), filename=FILE_NAME)
class Old(d.Product):
    header: OldHeader
    time: d.Times = d.variable(ROW, d.Epoch("2024-01-01", d.Real("f8", units="seconds since 2024-01-01")), "")
    glow: d.Floats = d.variable(ROW, d.Real("f4"), "")
"""


def test_a_module_that_has_the_samples_satellite_as_fixed_text(tmp_path):
    (tmp_path / "fixed_words.py").write_text(EARLIER_MODULE)
    catalog.load_file(tmp_path / "fixed_words.py")
    path = granule(tmp_path / "GAC_metopa_00493_20250105T115959.nc", LATER, source="second")
    product = eoscribe.read(path, catalog.find("fixed-words").cls)
    assert (product.header.number_in_name, name_of(product)) == (493, path.name)
    with netCDF4.Dataset(eoscribe.write(eoscribe.cut(product, slice(1, 2)), tmp_path / "cut")) as file:
        assert (file.filepath().endswith("GAC_metopa_00493_20250105T120140.nc"), file.source) == (True, "second")


def test_coverage_in_tenths_of_a_second(tmp_path):
    layout, _, _ = declared(tmp_path, granule(tmp_path / "a.nc", time_coverage_start=f"{START}.0Z"))
    new = layout.cls(header=layout.header(), time=[f"{LATER}.3"], glow=[1])
    with netCDF4.Dataset(eoscribe.write(new, tmp_path / "new")) as file:
        assert file.time_coverage_start == f"{LATER}.3Z"


@pytest.mark.parametrize(
    ("sample", "sister", "stranger"),
    [
        ({"platform": "Sentinel-6A"}, {"platform": "Sentinel-6B"}, {"platform": "Jason-3"}),
        ({"platform": "NOAA-19", "sensor": "MHS"}, {"platform": "Metop-A", "sensor": "MHS"}, {"sensor": "ATMS"}),
    ],
)
def test_a_sister_satellite_has_the_same_product(tmp_path, sample, sister, stranger):
    layout, _, _ = declared(tmp_path, granule(tmp_path / "a.nc", **sample))
    path = granule(tmp_path / "b.nc", **sister)
    assert differences(seen_by_netcdf4, path, eoscribe.write(eoscribe.read(path, layout.cls), tmp_path / "out")) == {}
    with pytest.warns(eoscribe.EoscribeWarning, match="cannot be written"):
        eoscribe.read(granule(tmp_path / "c.nc", **stranger), layout.cls)


def test_an_exact_identity_beats_a_partial_one(tmp_path):
    paths = [granule(tmp_path / str(n) / "a.nc", platform=name) for n, name in enumerate(["Glow-2", "Glow-2B"])]
    classes = [declared(tmp_path, path)[0].cls for path in paths]
    assert [type(eoscribe.read(path)) for path in paths] == classes
    assert type(eoscribe.read(paths[1], classes[0])) is classes[0]


@pytest.mark.slow
@pytest.mark.parametrize("instrument", ["ASCAT", "OSCAT"])
def test_a_class_reads_its_sample_that_looks_like_a_built_in_product(tmp_path, instrument):
    made = eoscribe.write(eoscribe.synthesize("ascat-netcdf", rows=4), tmp_path, compress=False)
    with editing(sample := made.rename(tmp_path / "winds.nc")) as file:
        file.setncatts(dict.fromkeys(["title", "source", "title_short_name"], f"{instrument} winds"))
    layout, _, _ = declared(tmp_path, sample)
    assert type(eoscribe.read(sample, layout.cls)) is type(eoscribe.read(sample)) is layout.cls
