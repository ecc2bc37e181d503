import numpy as np
import pytest
import xarray

import eoscribe
from eoscribe.common.units import same_unit
from eoscribe.products import AscatNetcdf, CfosatNrt
from tests.samples import ascat, ascat_header, cells, nrt
from tests.support import BUILT_IN, REAL_ASCAT, REAL_CFOSAT, editing, every_product, needs_real, quietly, stored


@every_product
def test_every_product_survives_xarray(tmp_path, layout):
    product = eoscribe.synthesize(layout.cls, rows=30)
    dataset = eoscribe.to_xarray(product)
    assert not eoscribe.diff(eoscribe.from_xarray(layout.cls, dataset.transpose()), product, steps=0)
    dataset.to_netcdf(tmp_path / "saved.nc")
    saved = xarray.load_dataset(tmp_path / "saved.nc", decode_timedelta=False)
    assert not eoscribe.diff(eoscribe.from_xarray(layout.cls, saved), product)


def test_the_dataset_has_coordinates_units_flags_and_the_header():
    dataset = eoscribe.to_xarray(nrt(wvc_quality=cells(16), num_ambigs=cells(2, odd=np.nan)))
    assert set(dataset.coords) == {"row_time", "wvc_lat", "wvc_lon"}
    assert dataset["wind_speed"].dims == ("NUMROWS", "NUMCELLS", "NUMSOLS")
    assert dataset["wind_speed"].attrs["units"] == "m s-1"
    assert (dataset["wvc_quality"].flag_masks[0], dataset["wvc_quality"].flag_meanings.split()[0]) == (16, "morethan_2")
    assert (dataset["wvc_quality"].dtype, np.isnan(dataset["num_ambigs"][2, 7])) == (np.int64, True)
    assert (dataset.attrs["start_orbit_number"], dataset.attrs["ground_station"]) == (15258, "IVK")


def test_a_changed_attribute_reaches_the_header():
    dataset = eoscribe.to_xarray(ascat()).assign_attrs(orbit_number=7, unrelated="ignored")
    assert eoscribe.from_xarray(AscatNetcdf, dataset).header == ascat_header(orbit_number=7)


@pytest.mark.parametrize(
    "state", ["{", "[1]", '{"variables": 3}', '{"stored_extras": {"sst": 1}}', '{"escaped_texts": 3}', '{"labels": 3}']
)
def test_a_damaged_state_is_named(state):
    with pytest.raises(eoscribe.UsageError, match="attribute 'eoscribe' is not as to_xarray left it"):
        eoscribe.from_xarray(AscatNetcdf, eoscribe.to_xarray(ascat()).assign_attrs(eoscribe=state))


def test_a_dataset_made_by_hand():
    dataset = eoscribe.to_xarray(ascat())[["wind_speed", "wind_dir"]].drop_attrs().assign_coords(NUMROWS=range(5))
    assert not eoscribe.diff(eoscribe.from_xarray(AscatNetcdf, dataset, header=ascat_header()), ascat())
    dataset.attrs = {"satellite": "Metop-B", "orbit_number": 45678, "software_identification_wind": 3203}
    assert not eoscribe.diff(eoscribe.from_xarray(AscatNetcdf, dataset), ascat())


def test_all_that_is_wrong_is_listed():
    dataset = eoscribe.to_xarray(nrt()).rename(wind_dir_selection="wind_dir_selected")
    dataset["model_speed"].attrs["units"] = "knots"
    dataset["model_dir"] = ("row", "NUMCELLS"), cells(1)
    del dataset.attrs["ground_station"]
    with pytest.raises(eoscribe.ProductError) as raised:
        eoscribe.from_xarray(CfosatNrt, dataset)
    assert sorted(map(str, raised.value.findings)) == [
        "ground_station: is required (text, at most 3 characters).",
        "model_dir: has dimensions (row, NUMCELLS); expected (NUMROWS, NUMCELLS), in any order.",
        'model_speed: is in "knots"; expected "m s-1". Convert the values and their units.',
        "wind_dir_selected: is not a variable of cfosat-nrt. Did you mean wind_dir_selection?",
        "wind_dir_selection: is required.",
    ]


@pytest.mark.parametrize(
    ("ours", "same", "other"),
    [
        (
            "m s-1",
            ["m/s", "m s**-1", "m.s^-1", "ms-1", "meters per second", "m s⁻¹", "M/S", "m*s-1"],
            ["km/h", "cm/s", "m", "m s-2", "kt", "1"],
        ),
        ("degree", ["degrees", "deg.", "°", "Degrees", "degree_true"], ["rad", "degC", "0.1 degree"]),
        ("degrees_north", ["degree_N", "degrees north", "deg"], ["degrees_east"]),
        ("0.1 lg(re 1)", ["dB", "decibels"], ["1", "dBZ"]),
        ("percent", ["%", "N/A", ""], ["1"]),
        ("1", ["unitless", "count", "m/m"], ["%", "m"]),
        ("mm6/m3", ["mm^6 m^-3", "mm⁶/m³"], ["dBZ"]),
        ("m", ["metres"], ["mm", "km", "1e-3 m", "10 m"]),
    ],
)
def test_units(ours, same, other):
    assert [unit for unit in same + other if same_unit(unit, ours)] == same


def test_extras_travel_too(tmp_path):
    path = eoscribe.write(ascat(), tmp_path)
    with editing(path) as dataset:
        dataset.reviewed = np.int16([1, 2])
        dataset["lat"].datum = "WGS-84"
        sst = dataset.createVariable("sst", "i2", ("NUMROWS",), fill_value=-1)
        sst[:] = [1, 2, 3, 4, -1]
    assert not eoscribe.diff(eoscribe.from_xarray(AscatNetcdf, eoscribe.to_xarray(eoscribe.read(path))), path)


@needs_real
def test_the_real_orbits_odd_values_travel(tmp_path):
    with quietly():
        path = eoscribe.write(
            eoscribe.from_xarray(AscatNetcdf, eoscribe.to_xarray(eoscribe.read(REAL_ASCAT))), tmp_path
        )
    assert (stored(path, "bs_distance") > 500).sum() == 34


@needs_real
@pytest.mark.parametrize("decode", [True, False])
@pytest.mark.parametrize(("path", "cls"), [(REAL_ASCAT, AscatNetcdf), (REAL_CFOSAT, CfosatNrt)])
def test_a_real_file_opened_by_xarray(path, cls, decode):
    product = eoscribe.from_xarray(cls, xarray.load_dataset(path, mask_and_scale=decode, decode_times=decode))
    assert [d.field for d in eoscribe.diff(product, path) if not d.field.startswith("extras")] == []


@pytest.mark.parametrize(
    "layout", [p for p in BUILT_IN if "netCDF" in p.container.settings.description], ids=lambda p: p.id
)
def test_a_products_own_file_opened_by_xarray_is_right_or_refused(tmp_path, layout):
    """xarray takes l1r's TAI for UTC, and applies scales that the model does not."""
    with quietly():
        path = eoscribe.write(eoscribe.synthesize(layout.cls, rows=30), tmp_path)
    dataset = xarray.load_dataset(path, decode_timedelta=False)
    if layout.id in ("scoop-l1b", "scoop-l1r"):
        with pytest.raises(eoscribe.ProductError, match=r"Use eoscribe\.read"):
            eoscribe.from_xarray(layout.cls, dataset)
    else:
        header = eoscribe.read(path).header if layout.id in ("scoop-wtc", "scoop-l2") else None  # it is in their names
        steps = 50 if layout.id == "asps-netcdf" else 0.5  # xarray applies its float32 scales in float32
        assert not eoscribe.diff(eoscribe.from_xarray(layout.cls, dataset, header=header), path, steps=steps)
