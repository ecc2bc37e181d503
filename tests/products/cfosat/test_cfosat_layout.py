"""The files as netCDF4 and xarray see them, against the tables of the format specification 1.1."""

import netCDF4
import numpy as np
import pytest
import xarray

import eoscribe
from eoscribe.products import CfosatL2a, CfosatNrt
from tests.samples import SHAPE, cells, l2a, nrt
from tests.support import assert_cf

CELL = ("NUMROWS", "NUMCELLS")
SOLS, VIEWS = (*CELL, "NUMSOLS"), (*CELL, "NUMVIEWS")

# Type, dimensions, packed valid range, fill and scale.
NRT = {
    "wvc_lat": ("f4", CELL, -90, 90, -1.7e38, 1),
    "wvc_lon": ("f4", CELL, -180, 360, -1.7e38, 1),
    "wvc_quality": ("i4", CELL, 0, 2147483646, -2147483648, 1),
    "model_speed": ("i2", CELL, 0, 5000, -32768, 0.01),
    "model_dir": ("i2", CELL, 0, 3600, -32768, 0.1),
    "wind_speed_selection": ("i2", CELL, 0, 5000, -32768, 0.01),
    "wind_dir_selection": ("i2", CELL, 0, 3600, -32768, 0.1),
    "wvc_selection": ("i1", CELL, 1, 4, -128, 1),
    "num_ambigs": ("i1", CELL, 0, 4, -128, 1),
    "wind_u_err": ("i2", CELL, 0, 1000, -32768, 0.01),
    "wind_v_err": ("i2", CELL, 0, 1000, -32768, 0.01),
    "rain_prob": ("i2", CELL, 0, 10000, -32768, 0.01),
    "wvc_se": ("i2", CELL, -1000, 1000, -32768, 0.001),
    "max_likelihood_est": ("i2", SOLS, -30000, 30000, -32768, 0.01),
    "wind_speed": ("i2", SOLS, 0, 5000, -32768, 0.01),
    "wind_dir": ("i2", SOLS, 0, 3600, -32768, 0.1),
}
L2A = {
    "wvc_lat": ("i2", CELL, -9000, 9000, -32768, 0.01),
    "wvc_lon": ("i2", CELL, -18000, 18000, -32768, 0.01),
    "wvc_quality": ("i4", CELL, 0, 2147483646, -2147483648, 1),
    "wvc_attenuation": ("i2", VIEWS, 0, 10000, -32768, 0.001),
    "wvc_sigma0": ("i2", VIEWS, -10000, 10000, -32768, 0.01),
    "wvc_azimuth": ("i2", VIEWS, 0, 3600, -32768, 0.1),
    "wvc_incidence": ("i2", VIEWS, 1600, 6600, -32768, 0.01),
    "wvc_kpa": ("f4", VIEWS, 1, 2, -1.7e38, 1),
    "wvc_kpb": ("f4", VIEWS, 0, 0.001, -1.7e38, 1),
    "wvc_kpc": ("f4", VIEWS, -150, 0, -1.7e38, 1),
    "sigma0_flag": ("i4", VIEWS, 0, 2147483646, -2147483648, 1),
    "antenna_azimuth": ("i2", VIEWS, 0, 3600, -32768, 0.1),
}
GLOBALS = """Conventions title institution references contact netcdf_version_id date_created generator_center
generator_subcenter product_version history platform sensor geospatial_lon_resolution geospatial_lat_resolution
time_coverage_start time_coverage_end time_coverage_duration geospatial_lat_max:f4 geospatial_lat_min:f4
geospatial_lon_max:f4 geospatial_lon_min:f4 file_quality_index:i4 comment processing_level publisher_email
publisher_name publisher_url summary cycle trace start_orbit_number:i4 stop_orbit_number:i4
equator_crossing_longitude:f4 equator_crossing_date ground_station input_files"""
MANDATORY = {"_FillValue", "units", "scale", "long_name", "valid_min", "valid_max", "source", "comment", "references"}


@pytest.mark.parametrize(("make", "table", "third"), [(nrt, NRT, "NUMSOLS"), (l2a, L2A, "NUMVIEWS")])
def test_layout(tmp_path, make, table, third):
    with netCDF4.Dataset(eoscribe.write(make(), tmp_path)) as dataset:
        assert dataset.data_model == "NETCDF4_CLASSIC"
        assert {name: len(d) for name, d in dataset.dimensions.items()} == {
            "NUMROWS": 5,
            "NUMCELLS": 42,
            "NUMTIME": 20,
            third: 4,
        }
        assert list(dataset.variables) == ["row_time", *table]
        for name, (dtype, dimensions, low, high, fill, scale) in table.items():
            variable = dataset[name]
            assert (variable.dtype, variable.dimensions) == (dtype, dimensions)
            assert set(variable.ncattrs()) >= MANDATORY
            limits = [variable.valid_min, variable.valid_max, variable._FillValue]
            assert [(n, n.dtype) for n in limits] == [(n, dtype) for n in np.array([low, high, fill], dtype)]
            mandated = variable.getncattr("scale")  # `variable.scale` is netCDF4's own switch
            assert (mandated, mandated.dtype, getattr(variable, "scale_factor", 1)) == (scale, "f8", scale)
        time = dataset["row_time"]
        assert (time.dtype, time.dimensions, set(time.ncattrs())) == (
            "S1",
            ("NUMROWS", "NUMTIME"),
            MANDATORY - {"_FillValue"},
        )
        assert (time.valid_min, time.valid_max) == ("2000-01-01T00:00:00Z", "2099-12-31T23:59:59Z")
        typed = [name if isinstance(v, str) else f"{name}:{v.dtype.str[1:]}" for name, v in dataset.__dict__.items()]
        assert (len(typed), typed) == (37, GLOBALS.split())
        assert (dataset.Conventions, dataset.platform, dataset.sensor) == ("CF-1.7", "CFOSAT", "SCAT")
        coverage = (dataset.time_coverage_start, dataset.time_coverage_end, dataset.time_coverage_duration)
        assert coverage == ("2021-08-01T03:10:11Z", "2021-08-01T03:10:27Z", "PT0H0M16S")


def test_flag_tables(tmp_path):
    quality = """morethan_2 full_beam gmf_distance redundant no_background rain_detect rain_fail small large inversion
        ice land var_qc knmi_qc monvalue monflag kp azimuth qual_sigma0"""
    sigma0 = """low_res aft outer ephemeris attitude temperature freq_shift convergence pulse range negative noise_ratio
        usability land ice ice_map atten_map polar"""
    with netCDF4.Dataset(eoscribe.write(l2a(), tmp_path)) as dataset:
        for name, meanings, bits in (("wvc_quality", quality, range(4, 23)), ("sigma0_flag", sigma0, range(3, 21))):
            assert dataset[name].flag_meanings.split() == meanings.split()
            assert dataset[name].flag_masks.tolist() == [2**bit for bit in bits]


def test_other_readers_get_physical_values_by_default(tmp_path):
    paths = (
        eoscribe.write(nrt(wind_speed_selection=cells(7.5, odd=np.nan)), tmp_path),
        eoscribe.write(l2a(wvc_incidence=np.full((*SHAPE, 4), 41.25)), tmp_path),
    )
    expected = (
        {"wind_speed_selection": cells(7.5, odd=np.nan), "wind_dir_selection": 90},
        {"wvc_sigma0": -15, "wvc_incidence": 41.25},
    )
    for path, values in zip(paths, expected, strict=True):
        with netCDF4.Dataset(path) as plain, xarray.open_dataset(path) as labelled:
            for name, value in values.items():
                np.testing.assert_allclose(plain[name][:].filled(np.nan), value)
                np.testing.assert_allclose(labelled[name], value)
            assert labelled["wvc_lat"][1, 0] == plain["wvc_lat"][1, 0] == 10.25
            assert labelled["row_time"].values[1] == b"2021-08-01T03:10:15Z"


@pytest.mark.parametrize(
    ("longitudes", "west", "east"),
    [
        (np.linspace(170, 190, 42), 170, -170),
        (np.linspace(-10, 10, 42) % 360, -10, 10),
        (np.linspace(-100, 100, 42), -100, 100),
    ],
)
def test_bounding_box(tmp_path, longitudes, west, east):
    for make in (nrt, l2a):
        with netCDF4.Dataset(eoscribe.write(make(wvc_lon=np.tile(longitudes, (5, 1))), tmp_path)) as dataset:
            assert (dataset.geospatial_lon_min, dataset.geospatial_lon_max) == (west, east)
            assert (dataset.geospatial_lat_min, dataset.geospatial_lat_max) == (10, 11)


@pytest.mark.slow
@pytest.mark.parametrize("cls", [CfosatNrt, CfosatL2a])
def test_cf(tmp_path, cls):
    assert_cf(eoscribe.write(eoscribe.synthesize(cls, rows=20), tmp_path), "1.7", {})
