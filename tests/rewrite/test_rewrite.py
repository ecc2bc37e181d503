"""A rewrite keeps what its source has, or says that it does not. netCDF4 and h5py are the judges."""

import functools
import gc
import random
import shutil
import subprocess

import h5py
import netCDF4
import numpy as np
import pytest
import xarray

import eoscribe
from eoscribe.codecs.numbers import Real
from eoscribe.products import AscatNetcdf, AspsL20, CfosatL2a, CfosatNrt, CprL1b, CprL1bFlight, ScoopL1b
from eoscribe.schema.variables import Dimension, computed
from eoscribe.stored.extra_ranges import actual_range
from tests.samples import ascat, cells, nrt
from tests.support import BUILT_IN, REAL_ASCAT, REAL_CFOSAT, editing, every_product, needs_real, refusal, run, said

SELF_DESCRIBING = [layout for layout in BUILT_IN if layout.container.settings.self_describing]
EXEMPT = ("creation", "date_created", "netcdf_version_id", "l1r_proc_time")
SPECIFIC = "HeaderData/VariableProductHeader/SpecificProductHeader/"


@functools.cache
def small(cls):
    return eoscribe.synthesize(cls, rows=12)


def written(cls, folder, **options):
    return said(eoscribe.write, small(cls), folder, sync=False, **options)[0]


def rewritten(product, folder):
    """Return the new file, and what the rewrite says that it changed."""
    path, findings = said(eoscribe.write, product, folder / "again", sync=False, overwrite=True)
    changes = [finding.message for finding in findings if finding.code == "rewrite-change"]
    assert len(changes) <= 1
    return path, "".join(changes)


def items(path):
    """Return every attribute, header item and variable type of a file, by (owner, name)."""
    found = {}
    if path.suffix == ".h5":

        def visit(name, node):
            if isinstance(node, h5py.Dataset):
                found[name, None] = node[()] if name.startswith("HeaderData") else node.dtype
                found.update({(name, key): value for key, value in node.attrs.items()})

        with h5py.File(path) as file:
            file.visititems(visit)
        return found
    with netCDF4.Dataset(path) as file:
        found = {("", key): value for key, value in file.__dict__.items()}
        for name, variable in file.variables.items():
            found |= {(name, None): variable.dtype} | {(name, key): value for key, value in variable.__dict__.items()}
    return found


def altered(value, chance):
    if isinstance(value, np.dtype):
        return np.dtype("f4" if value == np.float64 else "f8")
    if isinstance(value, str | bytes):
        text = value.decode() if isinstance(value, bytes) else value
        digit = next((i for i in reversed(range(len(text))) if text[i].isdigit()), None)
        counted = text if digit is None else f"{text[:digit]}{(int(text[digit]) + 1) % 10}{text[digit + 1 :]}"
        text = chance.choice([text + " x", text.swapcase(), counted, "other"])
        return np.bytes_(text) if isinstance(value, bytes) else text
    value = np.asarray(value)
    return chance.choice(
        [value ^ 1 if value.dtype.kind in "iu" else value / 2, value.astype(altered(value.dtype, chance))]
    )


def change(path, owner, name, value):
    if path.suffix == ".h5":
        with h5py.File(path, "a") as file:
            if name:
                file[owner].attrs[name] = value
                return
            attributes, data = dict(file[owner].attrs), file[owner][()]
            del file[owner]
            file[owner] = data.astype(value) if isinstance(value, np.dtype) else value
            file[owner].attrs.update(attributes)
    elif name in (None, "_FillValue"):  # netCDF4 can change neither in place
        dataset = xarray.load_dataset(path, decode_cf=False)
        with netCDF4.Dataset(path) as file:
            kind = file.data_model
        with netCDF4.Dataset(path, "w", format=kind) as file:
            file.setncatts(dataset.attrs)
            for dimension, size in dataset.sizes.items():
                file.createDimension(dimension, size)
            for key, old in dataset.variables.items():
                attributes, dtype = dict(old.attrs), value if (key, name) == (owner, None) else old.dtype
                fill = attributes.pop("_FillValue", None)
                new = file.createVariable(key, dtype, old.dims, fill_value=value if key == owner and name else fill)
                new.set_auto_maskandscale(False)
                new.setncatts(attributes)
                new[...] = old.values
    else:
        with editing(path) as file:
            (file[owner] if owner else file).setncattr(name, value)


def is_same(a, b):
    a, b = np.asarray(a), np.asarray(b)
    return (a.dtype.kind in "SU" or a.dtype == b.dtype) and str(a.ravel().tolist()) == str(b.ravel().tolist())


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("layout", SELF_DESCRIBING, ids=lambda layout: layout.id)
def test_one_changed_item_is_kept_named_or_refused(layout, tmp_path):
    sound, chance, outcomes = written(layout.cls, tmp_path / "sound"), random.Random(layout.id), set()
    before, path = items(sound), tmp_path / sound.name
    keys = [
        k
        for k, v in before.items()
        if not any(word in str(k).lower() for word in EXEMPT) and not is_same(v, np.dtype("S1"))
    ]
    header = [key for key in keys if not key[0] or key[0].startswith("HeaderData")]
    for owner, name in chance.sample(keys, 9) + chance.sample(header, min(len(header), 7)):
        shutil.copy(sound, path)
        change(path, owner, name, altered(before[owner, name], chance))
        try:
            again, told = rewritten(eoscribe.read(path), tmp_path)
        except eoscribe.EoscribeError:
            continue
        is_kept = is_same(items(path)[owner, name], items(again).get((owner, name)))
        outcomes.add(is_kept)
        assert is_kept or (f"{owner}:{name} " if name else f"{owner} ") in told, (owner, name)
    assert False in outcomes


@every_product
def test_an_untouched_edited_or_cut_product_rewrites_without_a_change_to_tell(layout, tmp_path):
    product = eoscribe.read(written(layout.cls, tmp_path))
    assert rewritten(product, tmp_path)[1] == ""
    for field in layout.position:
        setattr(product, field, getattr(product, field) * 0.999)
    for entry in layout.header_fields:
        if entry.item.provenance:
            setattr(entry.holder(product.header), entry.item.field, "edited")
    assert rewritten(product, tmp_path)[1] == ""
    if layout.id != "asps-uwi":
        assert rewritten(eoscribe.cut(product, slice(2, 9)), tmp_path)[1] == ""


def test_all_changes_are_in_one_warning_with_the_old_and_the_new_value(tmp_path):
    with editing(path := eoscribe.write(ascat(), tmp_path)) as file:
        file.title = "Our winds"
        file["wind_speed"].valid_range = np.array([0, 99], "i2")
        file.renameVariable("wind_dir", "Wind_Dir")
        file["Wind_Dir"].long_name = "heading"
        file.createDimension("spare", 3)
    product = eoscribe.read(path)
    for same in (
        product,
        eoscribe.cut(product, slice(2)),
        eoscribe.from_xarray(AscatNetcdf, eoscribe.to_xarray(product)),
    ):
        told = rewritten(same, tmp_path)[1]
        assert told.startswith("5 things not kept")
        assert ':title "Our winds" becomes "MetOp-B ASCAT Level 2 25.0 km' in told
        assert "wind_speed:valid_range [0, 99] becomes nothing" in told
        assert 'Wind_Dir:long_name "heading" becomes "wind direction at 10 m"' in told


def test_derived_bits_that_a_source_has_otherwise_are_told(tmp_path):
    path = written(AspsL20, tmp_path)
    raw = bytearray(path.read_bytes())
    raw[-4] ^= 1  # the summary bit of the last node's first confidence word
    path.write_bytes(raw)
    assert "confidence_1 at [11, 18]" in rewritten(eoscribe.read(path), tmp_path)[1]


def test_what_only_the_producer_knows_is_kept(tmp_path):
    path, version = written(CprL1bFlight, tmp_path), "HeaderData/FixedProductHeader/File_Version"
    with h5py.File(path, "a") as file:
        file[SPECIFIC + "dataQuality"][()], file[SPECIFIC + "missingRayNumber"][0], file[version][()] = (
            b"FAIR",
            7,
            b"0003",
        )
    product = eoscribe.read(path)
    assert (product.header.specific.data_quality, product.header.fixed.file_version) == ("FAIR", "0003")
    for same, count in (
        (product, 7),
        (said(eoscribe.convert, product, CprL1b)[0][0], 7),
        (eoscribe.cut(product, slice(5)), 0),
    ):
        again, told = rewritten(same, tmp_path)
        with h5py.File(again) as file:
            assert (file[SPECIFIC + "dataQuality"][()], file[version][()]) == (b"FAIR", b"0003")
            assert file[SPECIFIC + "missingRayNumber"][0] == count
        assert ("missingRayNumber 7 becomes 0" in told) == (count == 0)


def test_a_flags_meaning_is_kept(tmp_path):
    with editing(path := eoscribe.write(ascat(), tmp_path)) as file:
        flag = file["wvc_quality_flag"]
        flag.flag_meanings = meanings = flag.flag_meanings.replace(
            "rain_flag_not_usable", "not_usable_for_visualisation"
        )
    again, told = rewritten(eoscribe.read(path), tmp_path)
    assert (items(again)["wvc_quality_flag", "flag_meanings"], told) == (meanings, "")
    assert eoscribe.validate(again).findings == ()


def test_values_in_another_unit_are_never_relabelled(tmp_path):
    with h5py.File(path := written(CprL1b, tmp_path), "a") as file:
        file["ScienceData/Data/noiseFloorPower"].attrs["unit"] = np.bytes_("dBm")
    product, [finding] = said(eoscribe.read, path)
    assert finding.location == "noise_floor_power"
    assert "dBm" in refusal(eoscribe.cut(product, slice(3)), tmp_path / "out")["noise_floor_power"].message
    with pytest.raises(eoscribe.ProductError, match="dBm"):
        eoscribe.convert(product, CprL1bFlight)
    with pytest.raises(eoscribe.ProductError, match="dBm"):
        eoscribe.from_xarray(CprL1b, eoscribe.to_xarray(product))
    product.noise_floor_power = 10 ** (product.noise_floor_power / 10) / 1000
    assert 'unit "dBm" becomes "W"' in rewritten(product, tmp_path)[1]


@pytest.mark.parametrize("compress", [True, False])
@pytest.mark.parametrize(("cls", "name"), [(CfosatL2a, "wvc_sigma0"), (CprL1b, "ScienceData/Data/dopplerVelocity")])
def test_compression_inside_the_file_is_kept(cls, name, compress, tmp_path):
    product = eoscribe.read(written(cls, tmp_path, compress=compress))
    with h5py.File(rewritten(product, tmp_path)[0]) as kept:
        assert bool(kept[name].compression) == compress
    with h5py.File(said(eoscribe.write, product, tmp_path / "other", compress=not compress)[0]) as other:
        assert bool(other[name].compression) != compress


def test_types_that_the_model_lacks_are_told(tmp_path):
    with netCDF4.Dataset(path := written(ScoopL1b, tmp_path), "a") as file:
        file.createDimension("n", None)
        file.createVariable("surface", file.createEnumType("u1", "kind", {"sea": 0}), ("n",), fill_value=0)[:] = [0]
        file.createVariable("mark", "S1", ("n",), fill_value=b"\0")
    with h5py.File(path, "a") as file:
        file["blob"] = np.void(b"abcd")
    again, findings = said(eoscribe.write, eoscribe.read(path), tmp_path / "again")
    assert [finding.location for finding in findings] == ["blob", "file"]
    assert "n as an unlimited dimension" in findings[1].message
    assert "surface of the enum type kind (sea=0) becomes uint8" in findings[1].message
    with h5py.File(again) as file:
        assert file["mark"].attrs.get_id("_FillValue").get_storage_size() == 1


def test_summaries_among_the_extras_follow_a_cut_or_are_dropped(tmp_path):
    with editing(path := eoscribe.write(ascat(), tmp_path)) as file:
        file.setncatts(
            {"time_coverage_end": "2021-07-05T00:06:16Z", "geospatial_lat_max": 11.0, "geospatial_bounds": "x"}
        )
        file["lat"].actual_range = np.array([10, 11.0])
        file["wind_speed"].actual_range = np.array([750, 750], "i2")
    part, [finding] = said(eoscribe.cut, eoscribe.read(path), slice(2))
    assert ":geospatial_bounds" in finding.message
    part.wind_speed[0, 0] = 9
    again, [finding] = said(eoscribe.write, part, tmp_path / "again")
    found = items(again)
    assert (found["", "time_coverage_end"], found["", "geospatial_lat_max"]) == ("2021-07-05T00:06:04Z", 10.25)
    assert (found["lat", "actual_range"].tolist(), found["wind_speed", "actual_range"].tolist()) == (
        [10, 10.25],
        [750, 900],
    )
    assert ("", "geospatial_bounds") not in found


def test_an_actual_range_starts_with_the_least_value_even_if_the_scale_is_negative():
    depth = computed(Dimension("row"), Real("i2", scale=-0.5), "depth", lambda _: None)
    values = np.array([3.0, 1.0, 2.0])
    assert actual_range(depth, values, np.zeros(2)).tolist() == [1, 3]
    assert actual_range(depth, values, np.zeros(2, "i2")).tolist() == [-6, -2]


def test_a_derived_header_item_gives_its_value_or_says_why_not(tmp_path):
    with pytest.raises(AttributeError, match="derived from a product's data"):
        _ = small(AspsL20).header.nodes_with_ice
    product = eoscribe.read(path := written(AspsL20, tmp_path))
    product.geophysical_flags[...] = 0
    product.geophysical_flags[0, :3] = 2
    assert product.header.nodes_with_ice == 3
    header = eoscribe.read(path).header
    gc.collect()
    assert header.dsr_count == 12
    assert any(line.split() == ["dsr_count", "12"] for line in run("info", path).stdout.splitlines())
    other = eoscribe.cut(product, slice(2))
    other.header = header
    assert not hasattr(other.header, "dsr_count")
    assert header.dsr_count == 12


@pytest.mark.parametrize("where", [(-999.3, -999.3), (10, -999.3), (95, 100)])
def test_an_impossible_position_is_not_in_the_bounding_box(where, tmp_path):
    product = nrt()
    product.wvc_lat[2, 7], product.wvc_lon[2, 7] = where
    found = items(eoscribe.write(product, tmp_path, out_of_range="keep"))
    assert [found["", f"geospatial_{edge}"] for edge in ("lat_min", "lat_max", "lon_min", "lon_max")] == [
        10,
        11,
        20,
        30.25,
    ]


def test_advice_never_leads_to_loss(tmp_path):
    signed = ascat(wind_dir=cells(90, odd=-90), wind_speed=np.linspace(100, 300, 210).reshape(5, 42))
    findings = refusal(signed, tmp_path)
    assert findings["wind_dir"].message.endswith("give `values % 360`.")
    assert findings["wind_speed"].message.endswith("check their unit.")


def through_xarray(source, target):
    dataset = xarray.load_dataset(source)
    speed = "wind_speed_selection" if "wvc_lat" in dataset else "wind_speed"
    dataset[speed] = (dataset[speed].where(dataset[speed] < 15) * 1.1).assign_attrs(dataset[speed].attrs)
    dataset.to_netcdf(target)


def through_nco(*arguments):
    def edit(source, target):
        if not shutil.which(arguments[0]):
            pytest.skip("NCO is not installed")
        subprocess.run([*arguments, source, target], check=True, capture_output=True)

    return edit


TRIPS = {
    "xarray": through_xarray,
    "unpacked": through_nco("ncpdq", "-U"),
    "arithmetic": through_nco("ncap2", "-s", "model_speed=model_speed*1.1"),
    "repacked": through_nco("ncap2", "-s", "model_speed=pack(model_speed*1.1)"),
}


@needs_real
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("trip", TRIPS)
@pytest.mark.parametrize(("source", "cls"), [(REAL_ASCAT, AscatNetcdf), (REAL_CFOSAT, CfosatNrt)])
def test_a_real_orbit_that_another_tool_rewrote_reads_as_in_xarray(source, cls, trip, tmp_path):
    TRIPS[trip](source, tmp_path / "trip.nc")
    product = eoscribe.read(tmp_path / "trip.nc", cls)
    for name, expected in xarray.load_dataset(tmp_path / "trip.nc").variables.items():
        if expected.dtype.kind == "M":
            np.testing.assert_array_equal(getattr(product, name), expected.values)
        elif expected.dtype.kind in "iuf":
            found = np.ma.filled(getattr(product, name).astype(float), np.nan)
            np.testing.assert_allclose(found, expected.values, rtol=1e-6, atol=1e-5, err_msg=name)
