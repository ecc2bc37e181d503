"""The NetCDF product against Tables 8 to 10, and as netCDF4, xarray and the CF checker see it."""

import netCDF4
import numpy as np
import pytest
import xarray

import eoscribe
from eoscribe.products import AspsNetcdf, AspsNodeConfidence1
from tests.products.ers import samples
from tests.support import (
    assert_cf,
    editing,
    form_faults,
    found,
    has_only_tested_rules,
    quietly,
    refusal,
    stored,
)

NODE, BEAMS, RANKS = "numrows numcells", "numbeams numrows numcells", "numwindsol numrows numcells"
SINCE = "seconds since 1950-01-01 00:00:00 UTC"
COEFFICIENT = "surface_normalized_radar_backscatter_coefficient"
b, s, i, f, d = np.int8, np.int16, np.int32, np.float32, np.float64
_ = None

# Type, dimensions, units, valid_min, valid_max, scale_factor, _FillValue.
TABLE_9 = {
    "mean_cmod_dist": (i, "numcells", "1", i(0), i(100000), f(0.001), i(0)),
    "time": (d, "numrows", SINCE, f(0), _, d(1), d(0)),
    "timeacquisition": (s, BEAMS, "s", f(0), _, d(5), s(0)),
    "head": (d, "numrows", "degrees", _, _, d(1000), d(0)),
    "lon": (i, NODE, "degrees_east", i(-180000), i(180000), f(0.001), _),
    "lat": (i, NODE, "degrees_north", i(-90000), i(90000), f(0.001), _),
    "Sigma0": (i, BEAMS, "0.1 lg(re 1)", _, _, f(1e-7), i(-9999999)),
    "wind_speed": (s, RANKS, "m s-1", s(0), s(6000), f(0.01), s(0)),
    "wind_dir": (s, RANKS, "degrees", s(0), s(3600), f(0.1), s(0)),
    "distance": (i, RANKS, "1", s(0), i(100000), f(0.1), i(-1)),
    "wind_speed_bias": (s, NODE, "m s-1", _, _, f(0.01), s(0)),
    "wind_speed_stddev": (s, NODE, "m s-1", s(0), s(6000), f(0.01), s(0)),
    "wind_dir_bias": (s, NODE, "degrees", _, _, f(0.1), s(0)),
    "qcflag_windspeed": (b, NODE, "1", _, _, _, b(0)),
    "inc_angle_trip": (s, BEAMS, "degrees", _, _, f(0.1), s(0)),
    "azi_angle_trip": (s, BEAMS, "degrees", s(-1800), s(1800), f(0.1), s(0)),
    "kp": (s, BEAMS, "1", s(0), s(1000), f(0.001), s(0)),
    "number_of_samples": (s, BEAMS, "1", _, _, _, s(0)),
    "node_confidence_data1_sigma0": (i, NODE, "1", _, _, _, i(0)),
    "node_confidence_data2_sigma0": (i, NODE, "1", _, _, _, i(0)),
    "state_vector_position": (i, "vector", "m", _, _, f(0.01), _),
    "state_vector_velocity": (i, "vector", "m s-1", _, _, f(1e-5), _),
    "state_vector_time": (d, "", SINCE, _, _, _, _),
    "utct": (d, "", SINCE, _, _, _, _),
    "reft": (d, "", SINCE, _, _, _, _),
    "clock": (i, "clockd", "1", _, _, _, _),
    "soft": (s, "softd", "1", _, _, _, _),
}
# standard_name, cell_methods, _CoordinateAxes.
WORDS = {
    "mean_cmod_dist": (_, "lon: mean lat: mean", _),
    "time": ("time", _, _),
    "head": ("platform_course", _, _),
    "lon": ("longitude", _, _),
    "lat": ("latitude", _, _),
    "Sigma0": ("surface_normalized_radar_cross_section", "area: mean", "lat lon"),
    "wind_speed": ("wind_speed", "area: point", "lat lon"),
    "wind_dir": ("wind_from_direction", "area: point", "lat lon"),
    "distance": ("distance_to_model", "area: point", "lat lon"),
    "wind_speed_bias": ("wind_speed_bias_from_background_wind", "area: point", "lat lon"),
    "wind_speed_stddev": ("wind_speed_bias_from_background_wind standard_error", "area: point", "lat lon"),
    "wind_dir_bias": ("wind_direction_bias_from_background_wind", "area: point", "lat lon"),
    "qcflag_windspeed": (f"{COEFFICIENT}_status_flag", _, "lat lon"),
    "inc_angle_trip": ("angle_of_incidence", "area: point", "lat lon"),
    "azi_angle_trip": ("sensor_azimuth_angle", "area: point", "lat lon"),
    "kp": (f"{COEFFICIENT}_standard_error", "area: standard_deviation", "lat lon"),
    "number_of_samples": ("number_of_samples", "area: mean", "lat lon"),
    "node_confidence_data1_sigma0": (f"{COEFFICIENT} status_flag", _, "lat lon"),
    "node_confidence_data2_sigma0": (f"{COEFFICIENT} status_flag", _, "lat lon"),
}


def table_10(nodes):
    spacing, letter, resolution = ("12.5", "H", "25 km") if nodes == 41 else ("25", "N", "50 km")
    flags = "land ice arcing kp frame_checksum noise_power internal_calibration doppler_cog doppler_std doppler_shift"
    return {
        "Title": f"ERS AMI Level 2 {spacing} km Ocean Surface Wind Vector Product",
        "Title_short_name": f"ERS2-L2-{spacing}km",
        "Conventions": "CF-1.6",
        "Institution": "ESA",
        "Source": "ERS2/AMI",
        "processing_station_id": 12,
        "subsystem_that_generated_the_product": 3,
        "threshold_table_version_number": 25,
        "contents": f"ASPS20_{letter}_971005143027.nc",
        "product_type": "ASPS",
        "spatial_resolution": resolution,
        "wind_field_ambiguity_removal": "Ambiguity removal applied",
        "spatial_filter_method": "Hamming window",
        "c_band_model_distance_used": "Euclidean",
        "wind_retrieval_method": "Precise",
        "processing_level": "L2",
        "start_date_time": "05-OCT-1997 14:30:27.123",
        "stop_date_time": "05-OCT-1997 14:30:34.643",
        "history": "Converted from ASPS Level 2.0 by eoscribe",
        "references": "ASPS Product Format, ERSE-GSEV-EOPG-RS-06-0002",
        "creation_date_time": "14 07 02 40 00 2017",
        "absolute_orbit_number": 12903,
        "number_of_nodes_with_3_valid_sigma_0": 3 * nodes - 3,
        "number_of_nodes_with_2_valid_sigma_0": 2,
        "number_of_nodes_with_1_valid_sigma_0": 1,
        **{f"number_of_nodes_with_{flag}_flag_set": count for count, flag in enumerate(flags.split(), 4)},
        "number_of_nodes_with_yaw_angle_flag_set": 14,
        "number_of_nodes_with_wind": 3 * nodes - 4,
        "number_of_nodes_with_high_wind": 17,
        "number_of_nodes_with_low_wind": 16,
        "number_of_nodes_with_distance_to_wind_model_flag_set": 18,
        "number_of_nodes_with_wind_speed_bias_flag_set": 19,
        "number_of_nodes_with_wind_direction_bias_flag_set": 20,
        "mean_wind_speed_bias": round(1e3 * samples.level_2(nodes).wind_speed_bias.mean()),
        "wind_speed_bias_std_dev": round(1e3 * samples.level_2(nodes).wind_speed_bias.std()),
        "mean_wind_direction_bias": round(1e2 * samples.level_2(nodes).wind_dir_bias.mean()),
        **{f"Meteo_table_ID_{number}": 82 + number for number in (1, 2, 3, 4)},
        "Configuration_file_version_number": 71 << 16 | 72,
    }


def converted(folder, nodes=19):
    with quietly():
        (product,) = eoscribe.convert(samples.level_2(nodes), AspsNetcdf)
    return eoscribe.write(product, folder)


def attribute(variable, name):
    return variable.getncattr(name) if name in variable.ncattrs() else None


@pytest.mark.parametrize("nodes", [19, 41])
def test_layout(tmp_path, monkeypatch, nodes):
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "1500000000")
    path = converted(tmp_path, nodes)
    assert form_faults(path) == set()
    with netCDF4.Dataset(path) as file:
        assert (file.data_model, path.name) == ("NETCDF3_CLASSIC", file.contents)
        sizes = {"numrows": 3, "numcells": nodes, "numbeams": 3, "numwindsol": 4, "vector": 3, "time": 1}
        assert [(name, len(size)) for name, size in file.dimensions.items()] == [
            *sizes.items(),
            ("clockd", 2),
            ("softd", 4),
        ]
        assert list(file.variables) == list(TABLE_9)
        for name, (dtype, dimensions, *expected) in TABLE_9.items():
            variable = file[name]
            assert (variable.dtype, " ".join(variable.dimensions)) == (dtype, dimensions), name
            held = [
                attribute(variable, key) for key in ("units", "valid_min", "valid_max", "scale_factor", "_FillValue")
            ]
            assert [(type(value), value) for value in held] == [(type(value), value) for value in expected], name
            words = tuple(attribute(variable, key) for key in ("standard_name", "cell_methods", "_CoordinateAxes"))
            assert words == WORDS.get(name, (_, _, _)), name
        assert (file["lon"]._CoordinateAxisType, file["lat"]._CoordinateAxisType) == ("Lon", "Lat")
        assert file["Sigma0"].definition == "0: FORE, 1: MID, 2: AFT"
        assert list(vars(file).items()) == list(table_10(nodes).items())
        assert {type(value) for value in vars(file).values()} == {str, i}


def test_flag_lists(tmp_path):
    def states(variable):
        return list(zip(variable.flag_masks, variable.flag_values, variable.flag_meanings.split(), strict=True))

    def pairs(masks):
        return [(mask, value) for mask in masks for value in (0, mask)]

    with netCDF4.Dataset(converted(tmp_path)) as file:
        flagged = [file[name] for name in TABLE_9 if name.startswith(("qcflag", "node_"))]
        assert [variable.valid_range.tolist() for variable in flagged] == [[0, 3], [0, 65536], [0, 65536]]
        surface, first, second = map(states, flagged)
    assert [state[:2] for state in surface] == pairs([1, 2])
    assert [state[:2] for state in first] == pairs(2**bit for bit in range(16))
    ranks = [(49152, value) for value in (0, 16384, 32768, 49152)]
    assert [state[:2] for state in second] == pairs([1, 4, 8, 16, 32, 64, 128, 256, 512, 1024, 2048, 4096]) + ranks
    assert (2, 2, "Node_contains_sea_ice") in surface
    assert {(8, 8, "Mid_beam_not_computed"), (16, 0, "Aft_beam_ok"), (16384, 16384, "Yaw_angle_nok")} < set(first)
    assert {
        (128, 128, "Kp_value_outside_of_confidence_interval"),
        (2048, 2048, "wind_speed_below_low_threshold"),
        (4096, 4096, "Wind_speed_above_high_threshold"),
        (49152, 32768, "Ambiguity_removal_selected_rank_3_solution"),
    } < set(second)


@pytest.mark.slow
def test_cf(tmp_path):
    excused = {
        r"^Type of (time|timeacquisition|distance):valid_min": "Table 9 gives these types",
        r"^Attribute 'valid_min' .* variable '(time|timeacquisition|distance)'": "Likewise",
        r"^flag_(values|masks) .* same data type as qcflag_windspeed": "Likewise",
        r"^When scale_factor is of type float": "Table 9 gives int variables a float scale",
        r"^mean_cmod_dist's cell_methods name component (lon|lat)": "Table 9 words it so",
        r"flag_values must be independent": "Table 9 lists the clear state of every bit",
        r"^standard_name (distance_to|surface_normalized|number_of_samples|wind_\w+_bias_from)": "Table 9's own names",
        r"^units attribute for variable node_confidence_data": "Table 9 gives the flags a unit",
        r"global attribute title should exist": "Table 10 spells it Title",
        r":_FillValue \(0\) should be outside": "Table 9's fill is 0",
    }
    assert_cf(converted(tmp_path), "1.6", excused)


def test_ordinary_values_are_not_masked_by_default_readers(tmp_path):
    expected = {"Sigma0": -15, "inc_angle_trip": 30, "wind_speed_bias": -1.25, "wind_dir_bias": -12.5}
    expected |= {"timeacquisition": 1235, "head": 345.678, "number_of_samples": -400, "qcflag_windspeed": 3}
    given = samples.least_netcdf()
    for name, value in expected.items():
        setattr(given, name.lower(), np.full(getattr(given, name.lower()).shape, value))
    path = eoscribe.write(given, tmp_path)
    dataset = xarray.load_dataset(path)
    with netCDF4.Dataset(path) as file:
        for name, value in expected.items():
            assert not np.ma.is_masked(file[name][:]), name
            np.testing.assert_allclose(file[name][:], value, rtol=1e-6)
            np.testing.assert_allclose(dataset[name], value, rtol=1e-6)
        assert np.ma.getmaskarray(file["state_vector_position"][:]).all()
    assert np.isnan(dataset.state_vector_position).all()
    assert abs(dataset.time.values[0] - samples.START) < np.timedelta64(1, "us")
    assert (stored(path, "timeacquisition").flat[0], stored(path, "head")[0]) == (247, pytest.approx(0.345678))
    assert form_faults(path) == set()


def test_a_north_wind_is_written_as_360(tmp_path):
    direction = np.full((4, 2, 19), 90.0)
    direction[0, 0, :3] = 0, 0.04, 360
    path = eoscribe.write(samples.least_netcdf(wind_dir=direction, head=[0, 12]), tmp_path)
    assert stored(path, "wind_dir")[0, 0, :4].tolist() == [3600, 3600, 3600, 900]
    assert eoscribe.read(path).head.tolist() == [360, 12]
    assert direction[0, 0, 0] == 0


def test_a_calm_reads_back_as_missing_with_a_warning(tmp_path):
    speed = np.full((4, 2, 19), 5.0)
    speed[0, 1, 2] = 0
    with pytest.warns(eoscribe.EoscribeWarning, match=r"wind_speed: 1 value .* \[0, 1, 2\].*missing") as caught:
        path = eoscribe.write(samples.least_netcdf(wind_speed=speed, wind_dir=speed + 10), tmp_path)
    assert [warning.message.finding.code for warning in caught] == ["fill-collision"]
    assert np.argwhere(np.isnan(eoscribe.read(path).wind_speed)).tolist() == [[0, 1, 2]]
    with netCDF4.Dataset(path) as file:
        assert file.number_of_nodes_with_wind == 38


def test_a_clear_flag_word_reads_back_as_zero(tmp_path):
    fields = ("qcflag_windspeed", "node_confidence_data1_sigma0", "node_confidence_data2_sigma0")
    again = eoscribe.read(eoscribe.write(samples.least_netcdf(**dict.fromkeys(fields, np.zeros((2, 19)))), tmp_path))
    assert [getattr(again, field).tolist() for field in fields] == [[[0] * 19] * 2] * 3


def test_a_sigma0_that_equals_the_fill_is_refused(tmp_path):
    given = samples.least_netcdf()
    given.sigma0[1, 1, 1] = -0.9999999
    assert refusal(given, tmp_path)["sigma0"].index == (1, 1, 1)


def test_a_mean_distance_is_kept_only_if_the_distances_allow_it(tmp_path):
    given = np.full(19, 2.034)
    given[1:3] = 7, np.nan
    path = eoscribe.write(samples.least_netcdf(distance=np.full((4, 2, 19), 2.0), mean_cmod_dist=given), tmp_path)
    assert stored(path, "mean_cmod_dist")[:3].tolist() == [2034, 2000, 2000]


def test_the_spellings_of_the_table_and_of_real_files_are_read(tmp_path):
    path = converted(tmp_path)
    expected = eoscribe.read(path)
    with editing(path) as file:
        file["lon"][:] = file["lon"][:] % 360000
        for name in ("lat", "lon"):
            file[name].renameAttribute("scale_factor", "Scale_factor")
            file[name].renameAttribute("standard_name", "Standard_name")
        file["kp"].renameAttribute("cell_methods", "cell_method")
        file["qcflag_windspeed"].renameAttribute("flag_masks", "flag_mask")
        file["qcflag_windspeed"].valid_range = np.array([0, 2], "i1")
        file["timeacquisition"].units = "seconds since ascending node crossing time"
        file["number_of_samples"].scale_factor = s(1)
        file["Sigma0"].setncatts({"valid_min": i(-9999998), "valid_max": i(9999999)})
        file.renameVariable("Sigma0", "sigma0")
    assert eoscribe.validate(path).ok
    with pytest.warns(eoscribe.EoscribeWarning, match="lon:Scale_factor as a name becomes scale_factor"):
        again = eoscribe.write(eoscribe.read(path), tmp_path / "again")
    assert not eoscribe.diff(expected, again)
    assert form_faults(again) == set()


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("number_of_nodes_with_land_flag_set", i(5)),
        ("mean_wind_speed_bias", i(-3000)),
        ("wind_speed_bias_std_dev", i(32767)),
    ],
)
def test_a_derived_attribute_that_disagrees_is_reported(tmp_path, name, value):
    with editing(path := converted(tmp_path)) as file:
        file.setncattr(name, value)
    assert form_faults(path) == {("derived-mismatch", f":{name}")}


def test_counters_do_not_saturate_but_may_have(tmp_path):
    with editing(path := eoscribe.write(samples.least_netcdf(1600, 41), tmp_path)) as file:
        assert file.number_of_nodes_with_3_valid_sigma_0 == 65600
        file.number_of_nodes_with_3_valid_sigma_0 = i(65535)
    assert form_faults(path) == set()


def test_every_rule_has_a_file(tmp_path):
    given = eoscribe.read(converted(tmp_path))
    given.wind_dir[1, 0, 1] = given.wind_speed[1, 0, 1] = np.nan
    given.node_confidence_data1_sigma0 = AspsNodeConfidence1.NO_AFT_BEAM.set(given.node_confidence_data1_sigma0)
    codes = {
        code for code, _ in found(eoscribe.write(given, tmp_path / "again")) - found(converted(tmp_path / "sound"))
    }
    assert codes == {"selected-rank", "beam-flag"} and has_only_tested_rules(AspsNetcdf, codes)
