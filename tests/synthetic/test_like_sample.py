"""Test data for a product that was declared from a sample. netCDF4 and h5py look at both."""

import itertools

import h5py
import netCDF4
import numpy as np
import pytest

import eoscribe
from eoscribe import declare as d
from eoscribe.common.arrays import as_floats
from eoscribe.synthetic import synthesize_series, true_wind
from tests.scaffold.judging import declared
from tests.support import REAL, found, needs_real, quietly

DOI = "10.5067/EXAMPLE/L2/07"
UUID = "0a1b2c3d-1111-2222-3333-444455556666"


def sample(path, variables, **attributes):
    with netCDF4.Dataset(path, "w") as file:
        file.setncatts(attributes)
        for name, (dimensions, values, stated) in variables.items():
            for dimension, size in zip(dimensions, values.shape, strict=True):
                if dimension not in file.dimensions:
                    file.createDimension(dimension, size)
            fill = -999 if np.ma.is_masked(values) else None
            file.createVariable(name, values.dtype, dimensions, fill_value=fill).setncatts(stated)
            file[name][...] = values
    return path


def swath(folder, **attributes):
    random = np.random.default_rng(1)
    cell = "row", "cell"
    methane = np.ma.MaskedArray(random.normal(1850, 20, (120, 30)), random.random((120, 30)) < 0.4)
    variables = {
        "time": (["row"], 2.5 * np.arange(120), {"units": "seconds since 2019-03-11 10:00:00"}),
        "lat": (cell, np.add.outer(np.linspace(30, 48, 120), np.zeros(30)), {"units": "degrees_north"}),
        "lon": (cell, np.add.outer(np.zeros(120), np.linspace(300, 306, 30)), {"units": "degrees_east"}),
        "methane": (cell, methane.astype("f4"), {"units": "1e-9"}),
        "rain": (cell, np.maximum(random.normal(-2, 3, (120, 30)), 0), {"units": "mm h-1"}),
        "surface": (cell, random.choice(np.array([0, 3, 200], "u1"), (120, 30), p=[0.7, 0.2, 0.1]), {}),
        "word": (["row"], np.resize(np.array([1, 2**60 + 1], "i8"), 120), {}),
        "height": ([], np.array(411e3), {"units": "m"}),
        "frequency": (["channel"], np.array([6.9, 10.65, 18.7, 89], "f4"), {"units": "GHz"}),
        "scan_index": (["row"], np.arange(120, dtype="i4"), {}),
    }
    return sample(folder / "ch4_07293_20190311T100000.nc", variables, orbit=np.int32(7293), **attributes)


def test_values_are_like_the_samples(tmp_path):
    layout, _, _ = declared(tmp_path, swath(tmp_path))
    path = eoscribe.write(eoscribe.synthesize(layout.cls), tmp_path / "out", strict=True)
    with netCDF4.Dataset(path) as file:
        methane = file["methane"][:]
        assert 1790 < methane.min() < 1835 < np.ma.median(methane) < 1865 < methane.max() < 1910
        assert methane.mask.mean() == pytest.approx(0.4, abs=0.02)
        assert np.abs(np.diff(methane, axis=0)).mean() < 0.3 * methane.std()
        assert (file["rain"][:] == 0).mean() > 0.5 and file["rain"][:].max() > 0
        codes, counts = np.unique(file["surface"][:].data, return_counts=True)
        assert (codes.tolist(), counts / counts.sum()) == ([0, 3, 200], pytest.approx([0.7, 0.2, 0.1], abs=0.02))
        assert set(file["word"][:].tolist()) == {1, 2**60 + 1}
        assert file["height"][...] == 411e3
        assert file["frequency"][:].tolist() == np.array([6.9, 10.65, 18.7, 89], "f4").tolist()
        assert file["scan_index"][:].tolist() == list(range(120))
        assert (file["time"][0], set(np.diff(file["time"][:]))) == (300, {2.5})
        assert (np.ma.median(file["lat"][:]), np.ma.median(file["lon"][:])) == pytest.approx((39, 303), abs=0.5)


def test_the_record_can_be_edited_and_checks_no_file(tmp_path):
    layout, module, _ = declared(tmp_path, path := swath(tmp_path))
    with netCDF4.Dataset(path, "a") as file:
        file["methane"][:] = 5
        file["surface"][:] = 77
    assert found(path) == set()
    text = module.read_text().replace(layout.id, "edited").replace("values=411000", "range=(1, 2)")
    scope = {"__name__": __name__}
    exec(text.replace('"scan_index": d.Typical', '"gone": d.Typical'), scope)
    with pytest.warns(eoscribe.EoscribeWarning, match="gone: has typical values"):
        assert 1 <= eoscribe.synthesize(scope[layout.cls.__name__]).height <= 2
    with pytest.raises(TypeError, match="must rise"):
        d.Typical(range=(2, 1))


def test_a_series_moves_on_smoothly(tmp_path):
    layout, _, _ = declared(tmp_path, swath(tmp_path))
    series = list(synthesize_series(layout.cls, 3))
    names = [eoscribe.write(granule, tmp_path / "out").name for granule in series]
    assert names == [f"ch4_07294_20190311T10{5 + 5 * n:02}00.nc" for n in range(3)]
    for before, after in itertools.pairwise(series):
        assert after.time[0] - before.time[-1] == np.timedelta64(2500, "ms")
        assert np.abs(after.rain[0] - before.rain[-1]).max() <= 1.5 * np.abs(np.diff(before.rain, axis=0)).max()
        assert not np.array_equal(after.rain, before.rain)


def counted(folder, name, seconds):
    time = ["row"], seconds / 10 * np.arange(10), {"units": "seconds since 2024-03-01 12:00:00"}
    variables = {"time": time, "rev": ([], np.array(700, "i4"), {})}
    counters = {"orbit": np.int32(1234), "pass_number": np.int32(20), "granule": np.int32(42)}
    return declared(folder, sample(folder / name, variables, **counters))[0].cls


@pytest.mark.parametrize(
    ("start", "orbits", "passes"),
    [("2024-03-01T12:00", 0, 0), ("2024-03-02T00:00", 8, 15), ("2024-03-11T12:00", 143, 285)],
)
def test_a_day_has_fourteen_orbits_however_short_the_sample(tmp_path, start, orbits, passes):
    product = eoscribe.synthesize(counted(tmp_path, "a_01234.nc", 120), start=start)
    with netCDF4.Dataset(path := eoscribe.write(product, tmp_path / "out")) as file:
        assert (file.orbit, file["rev"][...], file.pass_number) == (1234 + orbits, 700 + orbits, 20 + passes)
    assert path.name == f"a_{1234 + orbits:05}.nc"


def test_the_orbit_before_zero_is_the_last_that_the_name_holds(tmp_path):
    product = eoscribe.synthesize(counted(tmp_path, "a_01234.nc", 120), start="2023-11-22T12:00")
    assert product.header.orbit == 100_000 + 1234 - 1420  # 100 days earlier


@pytest.mark.parametrize(
    ("seconds", "field", "first"), [(5550, "orbit", 1235), (3370, "pass_number", 21), (120, "granule", 43)]
)
def test_a_series_of_whole_orbits_passes_or_granules_counts_each(tmp_path, seconds, field, first):
    series = synthesize_series(counted(tmp_path, "a_20240301T120000.nc", seconds), 15)
    assert [getattr(each.header, field) for each in series] == list(range(first, first + 15))


def test_short_products_that_are_named_by_orbit_alone_skip_ahead(tmp_path):
    series = synthesize_series(counted(tmp_path, "a_01234.nc", 120), 4)
    assert [eoscribe.filename(each).name for each in series] == [f"a_0{1235 + n}.nc" for n in range(4)]


@pytest.mark.parametrize(
    ("name", "following"),
    [
        ("a_20190311T100000_010202.nc", ["a_20190311T100500_010202.nc", "a_20190311T101000_010202.nc"]),
        ("a_20190311_04383.nc", ["a_20190312_04384.nc", "a_20190312_04385.nc"]),
        ("a_38622_010202.nc", ["a_38623_010202.nc", "a_38624_010202.nc"]),
        ("a_v010202_38622.nc", ["a_v010202_38623.nc", "a_v010202_38624.nc"]),
    ],
)
def test_an_unknown_number_is_counted_up_only_if_the_name_needs_it(tmp_path, name, following):
    time = ["row"], 2.5 * np.arange(120), {"units": "seconds since 2019-03-11 10:00:00"}
    layout, _, _ = declared(tmp_path, sample(tmp_path / name, {"time": time}))
    assert [eoscribe.filename(each).name for each in synthesize_series(layout.cls, 2)] == following


def test_passes_over_a_place_have_distinct_names(tmp_path):
    layout, _, _ = declared(tmp_path, swath(tmp_path).rename(tmp_path / "ch4_20190311.nc"))
    passes = list(synthesize_series(layout.cls, 4, rows=3, over=(81, 0)))
    assert len({eoscribe.filename(each) for each in passes}) == 4
    assert all(abs(each.lat[1] - 81).min() < 0.1 for each in passes)


def test_an_imager_is_sent_over_a_place(tmp_path):
    cell = "line", "pixel"
    variables = {
        "time": (["scan"], 1.5 * np.arange(5), {"units": "seconds since 2020-01-01"}),
        "lat": (cell, np.linspace(30, 31, 20 * 99).reshape(20, 99), {"units": "degrees_north"}),
        "lon": (cell, np.linspace(10, 11, 20 * 99).reshape(20, 99), {"units": "degrees_east"}),
    }
    layout, _, _ = declared(tmp_path, sample(tmp_path / "imager.nc", variables))
    image = eoscribe.synthesize(layout.cls, rows=6, over=(-20, 100))
    assert image.lat.shape == (24, 99)
    assert np.hypot(image.lat[12] + 20, image.lon[12] - 100).min() < 0.05


def test_it_says_so_and_has_no_identifier_of_the_sample(tmp_path):
    attributes = {"product_doi": DOI, "tracking_id": UUID, "references": f"See https://doi.org/{DOI}, and the manual"}
    attributes["Header"] = f"DOI={DOI};\nInputFileNames=L1B_20190311.h5;\nSensor=X;\n"
    layout, _, _ = declared(tmp_path, swath(tmp_path, **attributes))
    path = eoscribe.write(eoscribe.synthesize(layout.cls, rows=5), tmp_path / "out", strict=True)
    with netCDF4.Dataset(path) as file:
        assert file.comment.startswith("Synthetic data")
        assert (file.product_doi, file.tracking_id) == ("synthetic", "synthetic")
        assert file.references == "See synthetic, and the manual"
        assert file.Header == "DOI=synthetic;\nInputFileNames=synthetic;\nSensor=X;\n"


def test_a_grid_keeps_its_axes_and_its_bounds_follow(tmp_path):
    latitudes = np.array([-70, -25, 0, 25, 70], "f4")
    variables = {
        "time": (["time"], np.array([0.5, 1.5]), {"units": "days since 2024-03-01", "bounds": "time_bnds"}),
        "time_bnds": (["time", "nv"], np.array([[0.0, 1], [1, 2]]), {}),
        "lat": (["lat"], latitudes, {"units": "degrees_north"}),
        "lon": (["lon"], np.arange(10.0, 50, 10), {"units": "degrees_east", "bounds": "lon_bnds"}),
        "lon_bnds": (["lon", "nv"], np.add.outer(np.arange(10.0, 50, 10), [-5, 5]), {}),
        "sst": (["time", "lat", "lon"], np.linspace(280, 300, 40).reshape(2, 5, 4), {"units": "K"}),
    }
    layout, _, _ = declared(tmp_path, sample(tmp_path / "sst_20240301.nc", variables))
    for number, granule in enumerate(synthesize_series(layout.cls, 2), 1):
        with netCDF4.Dataset(eoscribe.write(granule, tmp_path / "out")) as file:
            assert (file["lat"][:].tolist(), file["lon"][:].tolist()) == (latitudes.tolist(), [10, 20, 30, 40])
            assert np.array_equal(file["lon_bnds"][:], variables["lon_bnds"][1])
            assert (file["time"][:] - 2 * number).tolist() == [0.5, 1.5]
            assert (file["time_bnds"][:] - 2 * number).tolist() == [[0, 1], [1, 2]]
    with pytest.raises(eoscribe.UsageError, match="is a grid"):
        true_wind(granule, seed=0)


def test_a_time_axis_beside_the_positions_advances(tmp_path):
    columns = {"TIME": "seconds since 2023-08-20", "LATITUDE": "degrees_north", "LONGITUDE": "degrees_east"}
    variables = {name: ([name], np.full(6, 7.5), {"units": units}) for name, units in columns.items()}
    variables["TIME"][1][:] = 600 * np.arange(6)
    layout, _, _ = declared(tmp_path, sample(tmp_path / "station.nc", variables))
    station = eoscribe.synthesize(layout.cls)
    assert set(np.diff(station.time) / np.timedelta64(1, "s")) == {600}
    assert set(station.latitude) == {7.5}


def test_a_start_that_cannot_be_stored_is_refused(tmp_path):
    variables = {"time": (["row"], np.array([0, 9000, 18000], "i2"), {"units": "milliseconds since 2018-07-02"})}
    layout, _, _ = declared(tmp_path, sample(tmp_path / "flash.nc", variables))
    assert np.unique(eoscribe.synthesize(layout.cls, rows=50).time).size == 50
    with pytest.raises(
        eoscribe.UsageError, match=r"cannot store the times from 2025-01-05.*time holds only 2018-07-01"
    ):
        eoscribe.synthesize(layout.cls, start="2025-01-05")


@needs_real
@pytest.mark.slow
@pytest.mark.parametrize("path", sorted((REAL / "other-missions").glob("*")), ids=lambda path: path.name[:8])
def test_nine_in_ten_medians_lie_in_a_real_samples_range(tmp_path, path):
    layout, _, _ = declared(tmp_path, path)
    with quietly():
        real = eoscribe.read(path)
        written = eoscribe.write(eoscribe.synthesize(layout.cls), tmp_path)
    made = eoscribe.read(written)
    verdicts = []
    for field in (each.field for each in layout.fields if getattr(real, each.field).dtype.kind in "iuf"):
        known, values = (as_floats(getattr(product, field)) for product in (real, made))
        if not np.isnan(known).all():
            verdicts.append(np.nanmin(known) <= np.nanmedian(values) <= np.nanmax(known))
    assert np.mean(verdicts) >= 0.9
    with (h5py.File if h5py.is_hdf5(written) else netCDF4.Dataset)(written) as file:
        texts = str([*(file.attrs if isinstance(file, h5py.File) else vars(file)).values()])
    assert ("Synthetic data" in texts, "10.5067" in texts) == (True, False)


def test_a_granule_number_in_the_name_follows_the_header(tmp_path):
    series = synthesize_series(counted(tmp_path, "a_20240301T120000_0042.nc", 120), 2)
    for number, granule in enumerate(series, 43):
        with netCDF4.Dataset(path := eoscribe.write(granule, tmp_path / "out")) as file:
            assert (file.granule, path.stem[-4:]) == (number, f"{number:04}")
