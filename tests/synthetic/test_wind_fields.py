"""A user's wind as the truth. The fields are linear functions, so the right wind is known at every point."""

import netCDF4
import numpy as np
import pytest
import xarray as xr

import eoscribe
from eoscribe.products import AscatBufr, AscatNetcdf, AspsUwi, CfosatNrt, ScoopRads
from eoscribe.products.ascat.bufr import opposite
from eoscribe.synthetic import cmod5n, synthesize_series, true_wind
from tests.support import run

DAY = np.datetime64("2021-07-05", "ns")
HOUR = np.timedelta64(3600, "s")


def eastward(lat, lon, hours):
    return 4 + lat / 20 + 3 * np.cos(np.radians(lon)) + hours


def northward(lat, lon, hours):
    return -6 + 2 * np.sin(np.radians(lon)) - hours / 2 + 0 * lat


def field(lat=np.arange(90, -91, -2.0), lon=np.arange(0, 360, 2.0), hours=(0, 1, 2)):  # noqa: B008
    hours = np.asarray(hours)
    grid = np.meshgrid(hours, lat, lon, indexing="ij")
    axes = "valid_time", "latitude", "longitude"
    winds = {"u10": eastward, "v10": northward}
    return xr.Dataset(
        {name: (axes, wind(grid[1], grid[2], grid[0]), {"units": "m s**-1"}) for name, wind in winds.items()},
        dict(zip(axes, (DAY + hours * HOUR, lat, lon), strict=True)),
    )


def assert_observed(wind, stands_still=False, **options):
    product = eoscribe.synthesize(AscatNetcdf, rows=8, wind=wind, **options)
    hours = 0 if stands_still else (product.time - DAY) / HOUR
    east, north = (component(product.lat, product.lon, hours) for component in (eastward, northward))
    truth = true_wind(product, seed=0, wind=wind)
    assert np.abs([truth.east - east, truth.north - north]).max() < 0.005
    assert abs(np.nanmean(product.wind_speed - np.hypot(east, north))) < 0.1
    assert 0.05 < np.std(product.model_speed - truth.speed) < 2


def with_cf_names(dataset):
    dataset.u10.attrs["standard_name"] = "eastward_wind"
    dataset.v10.attrs["standard_name"] = "northward_wind"
    dataset.latitude.attrs["units"] = "degrees_north"
    dataset.longitude.attrs["standard_name"] = "longitude"
    return dataset.rename(u10="uas", v10="vas", valid_time="t", latitude="y", longitude="x")


STORED_AS = {
    "ERA5": field,
    "rising from -180": lambda: field(np.arange(-89, 90, 2.0), np.arange(-180, 181, 2.0)),
    "regional": lambda: field(np.arange(-10, 20.0), np.arange(-55, -20.0)),
    "backwards": lambda: field(lon=np.arange(358, -1, -2.0), hours=(2, 1, 0)),
    "CF names": lambda: with_cf_names(field()),
    "transposed, with a level": lambda: field().expand_dims(height=[10]).transpose("longitude", ..., "valid_time"),
}


@pytest.mark.parametrize("make", STORED_AS.values(), ids=STORED_AS)
def test_a_field_as_reanalyses_store_it(tmp_path, make):
    assert_observed(make())
    make().to_netcdf(tmp_path / "wind.nc")
    assert_observed(tmp_path / "wind.nc")


@pytest.mark.parametrize("options", [{}, {"decode_cf": False}, {"chunks": {}}])
def test_a_packed_file_however_it_is_opened(tmp_path, options):
    packing = {"dtype": "i2", "scale_factor": 0.001, "add_offset": 1.5, "_FillValue": -32767}
    encoding = {"u10": packing, "v10": packing, "valid_time": {"units": "hours since 1900-01-01", "dtype": "i4"}}
    field().to_netcdf(tmp_path / "wind.nc", format="NETCDF3_64BIT", encoding=encoding)
    assert_observed(str(tmp_path / "wind.nc"))
    with xr.open_dataset(tmp_path / "wind.nc", **options) as dataset:
        assert_observed(dataset)


def test_a_field_of_one_time_stands_still():
    assert_observed(field(hours=[0]), stands_still=True)
    assert_observed(field().isel(valid_time=0), stands_still=True)


@pytest.mark.parametrize(("place", "lon"), [((-30, 0), np.arange(-25, 25.0)), ((-30, 180), np.arange(155, 205.0))])
def test_across_either_seam(place, lon):
    for longitudes in np.arange(0, 360, 2.0), np.arange(-179, 180, 2.0), np.sort(lon % 360), (lon + 180) % 360 - 180:
        assert_observed(field(lon=longitudes, hours=[0]), stands_still=True, over=place)


def test_a_field_of_the_sea_alone():
    masked = field(hours=[0]).where(lambda each: (np.abs(each.latitude - 22) > 9) | (each.longitude > 40))
    desert = eoscribe.synthesize(ScoopRads, rows=5, over=(23, 10), wind=masked)
    assert not true_wind(desert, seed=0, wind=masked).speed.any()
    with pytest.raises(eoscribe.UsageError, match="no value for the sea at latitude"):
        eoscribe.synthesize(AscatNetcdf, rows=5, wind=field().where(lambda each: each.latitude > 30))


def test_one_missing_row_is_filled_from_its_neighbours_and_two_are_refused():
    wind = field(hours=[0])
    holed = wind.where(wind.latitude != -30)
    product = eoscribe.synthesize(AscatNetcdf, rows=5, over=(-30.5, -120), wind=holed)
    is_beside = np.abs(product.lat + 30) < 2
    neighbour = np.where(product.lat < -30, -32, -28)
    errors = true_wind(product, seed=0, wind=holed).east - eastward(neighbour, product.lon, 0)
    assert np.abs(errors[is_beside]).max() < 0.005
    with pytest.raises(eoscribe.UsageError, match="no value for the sea"):
        eoscribe.synthesize(AscatNetcdf, rows=5, over=(-30.5, -120), wind=holed.where(wind.latitude != -32))


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: field(hours=(5, 6)), "not cover 2021-07-05T00:06:00. Its times run from 2021-07-05T05:00:00"),
        (lambda: field(hours=(-25, -24, 24, 25)), "not cover 2021-07-05T00:06:00.*with `start`"),
        (lambda: field(lat=np.arange(30, 60.0)), "not cover latitude"),
        (lambda: field(lon=np.array([0, 10.0])), "not cover latitude"),
        (lambda: field(hours=(0, 0, 1)), "repeated"),
        (lambda: field().drop_vars("v10"), "no variable v10"),
        (lambda: field().expand_dims(level=[850, 1000]), '"level", of size 2'),
        (lambda: field().drop_vars("latitude"), '"latitude", of size 91, needs a coordinate of latitudes'),
        (lambda: field().assign_coords(valid_time=[0, 1, 2]), "numbers with units such as"),
        (lambda: field().rename(valid_time="time").convert_calendar("noleap"), "not cftime"),
        (lambda: field().pipe(lambda each: each.assign(u10=each.u10.assign_attrs(units="knots"))), "not m/s"),
        (lambda: with_cf_names(field()).assign(u100=lambda each: each.uas), "several variables"),
        (lambda: field() * 20, "too strong"),
        (lambda: field().u10, "must be an xarray Dataset"),
    ],
)
def test_a_field_that_cannot_be_used(make, words):
    with pytest.raises(eoscribe.UsageError, match=words):
        eoscribe.synthesize(AscatNetcdf, rows=3, wind=make())


def test_other_missions_a_series_and_a_cyclone():
    wind = field(hours=[0])
    for granule in synthesize_series(CfosatNrt, 2, rows=5, wind=wind):
        speed = np.hypot(*(each(granule.wvc_lat, granule.wvc_lon, 0) for each in (eastward, northward)))
        assert abs(np.nanmedian(granule.wind_speed_selection - speed)) < 0.2
    for cls, name in (ScoopRads, "wind_speed_alt"), (AspsUwi, "wind_speed"):
        product = eoscribe.synthesize(cls, rows=30, wind=wind)
        assert abs(np.nanmedian(getattr(product, name) - true_wind(product, seed=0, wind=wind).speed)) < 0.3
    assert 43 < np.nanmax(eoscribe.synthesize(AscatNetcdf, rows=20, cyclone=(18, -55, 45), wind=wind).wind_speed) < 47


def test_inverting_the_backscatter_recovers_the_field():
    granule = eoscribe.synthesize(AscatBufr, rows=6, start="2021-07-05T00:06", wind=field())
    hours = (granule.time - DAY) / HOUR
    true = np.hypot(*(each(granule.latitude, granule.longitude, hours) for each in (eastward, northward)))
    speeds, towards = np.meshgrid(np.arange(4, 14, 0.05), np.arange(0, 360, 3.0), indexing="ij")
    errors = []
    for cell in zip(*np.nonzero(granule.land_fraction.max(axis=-1) == 0), strict=True):
        if cell[1] % 5 == 0:
            angle = towards[..., None] + 180 - opposite(granule.antenna_beam_azimuth[cell])
            modelled = 10 * np.log10(cmod5n(speeds[..., None], angle, granule.radar_incidence_angle[cell]))
            best = ((modelled - granule.backscatter[cell]) ** 2).sum(axis=-1).argmin()
            errors.append(speeds.flat[best] - true[cell])
    assert len(errors) > 30
    assert abs(np.mean(errors)) < 0.2


def test_the_command(tmp_path):
    field(hours=[0]).to_netcdf(tmp_path / "wind.nc")
    result = run("synth", "ascat-netcdf", "--rows", "5", "--wind", tmp_path / "wind.nc", "-o", tmp_path)
    with netCDF4.Dataset(result.stdout.strip()) as file:
        speed = np.hypot(*(each(file["lat"][:], file["lon"][:], 0) for each in (eastward, northward)))
        assert abs((file["wind_speed"][:] - speed).mean()) < 0.1
    (tmp_path / "wind.grib").write_bytes(b"GRIB" + bytes(99))
    for name, words in ("wind.grib", "with xarray"), ("absent.nc", "absent.nc"):
        result = run("synth", "ascat-netcdf", "--wind", tmp_path / name, "-o", tmp_path)
        assert (result.exit_code, words in result.stderr) == (2, True)
