"""Rows that refer to other rows, in files that netCDF4 wrote and reads."""

import h5py
import netCDF4
import numpy as np
import pytest

import eoscribe
from eoscribe import catalog
from eoscribe import declare as d
from tests.support import quietly, run, said, stored

SECONDS = "seconds since 2024-03-01"
TIME = d.Epoch("2024-03-01", d.Real("f8", units=SECONDS))


def netcdf(path, **variables):
    """Write variables of (dimensions, type, values, attributes). `__` in a name stands for a group's slash."""
    with netCDF4.Dataset(path, "w") as file:
        for name, (dimensions, kind, values, attributes) in variables.items():
            group, _, name = name.rpartition("__")
            holder = file.createGroup(group) if group else file
            for dimension, size in zip(dimensions.split(), np.shape(values), strict=True):
                if dimension not in holder.dimensions:
                    holder.createDimension(dimension, size)
            if isinstance(kind, dict):
                kind = file.createEnumType("u1", "sky_t", kind)
            variable = holder.createVariable(name, kind, dimensions.split())
            variable[:] = np.asarray(values, variable.dtype)
            variable.setncatts(attributes)
    return path


def track(dimension, seconds):
    steps = np.arange(len(seconds))
    return {
        "time": (dimension, "f8", seconds, {"units": SECONDS}),
        "lat": (dimension, "f4", steps, {"units": "degrees_north"}),
        "lon": (dimension, "f4", steps, {"units": "degrees_east"}),
    }


def declared(sample):
    module = sample.with_name("soundings.py")
    assert run("declare", sample, "--id", "soundings", "-o", module).exit_code == 0
    catalog.load_file(module)
    return sample


@pytest.fixture(params=["cut", "read"])
def rows_of(request):
    def rows(path, *span):
        if request.param == "cut":
            return eoscribe.cut(eoscribe.read(path), slice(*span))
        return eoscribe.read(path, rows=slice(*span))

    return rows


def in_file(product, tmp_path, *names):
    path = eoscribe.write(product, tmp_path / "out", overwrite=True, sync=False)
    return [stored(path, name).tolist() for name in names]


COUNTS = ("profile", "i4", [1, 2, 0, 3], {"sample_dimension": "obs"})
INDEX = ("obs", "i1", [0, 3, 1, 3, 1, 3], {"instance_dimension": "profile"})
LEVELS = ("obs", "f4", [10, 20, 21, 40, 41, 42], {"units": "K"})


def test_counts_on_the_track_take_their_samples_along(tmp_path, rows_of, joined):
    path = declared(netcdf(tmp_path / "a.nc", **track("profile", range(4)), count=COUNTS, level=LEVELS))
    assert in_file(rows_of(path, 1, 4, 2), tmp_path, "count", "level") == [[2, 3], [20, 21, 40, 41, 42]]
    again = joined([rows_of(path, 0, 1), rows_of(path, 1, 4)])
    assert [stored(again, name).tolist() for name in ("count", "level")] == [COUNTS[2], LEVELS[2]]
    with pytest.raises(eoscribe.ProductError, match="obs: would be left with no rows"):
        rows_of(path, 2, 3)
    with pytest.raises(eoscribe.ProductError, match="Cut the overlap off first"):
        eoscribe.concat([rows_of(path, 0, 2), rows_of(path, 1, 4)], drop_repeats=True)


def test_counts_follow_a_cut_of_their_samples(tmp_path, rows_of, joined):
    station = ("profile", "i4", [7, 8, 9, 10], {})
    path = declared(netcdf(tmp_path / "a.nc", **track("obs", range(6)), count=COUNTS, station=station))
    assert in_file(rows_of(path, 2, 5), tmp_path, "count", "station") == [[1, 2], [8, 10]]
    again = joined([rows_of(path, 0, 2), rows_of(path, 2, 6)])
    assert np.repeat(stored(again, "station"), stored(again, "count")).tolist() == [7, 8, 8, 10, 10, 10]


def test_an_index_into_the_track_is_renumbered(tmp_path, rows_of, joined):
    path = declared(netcdf(tmp_path / "a.nc", **track("profile", range(4)), owner=INDEX, level=LEVELS))
    assert in_file(rows_of(path, 1, 4), tmp_path, "owner", "level") == [[2, 0, 2, 0, 2], [20, 21, 40, 41, 42]]
    again = joined([rows_of(path, 0, 2), rows_of(path, 2, 4)])
    assert stored(again, "owner")[np.argsort(stored(again, "level"))].tolist() == INDEX[2]


def test_an_index_into_a_table_needs_the_same_table(tmp_path, rows_of, joined):
    station = ("profile", "i4", [7, 8, 9, 10], {})
    path = declared(netcdf(tmp_path / "a.nc", **track("obs", range(6)), owner=INDEX, station=station))
    first, second = rows_of(path, 0, 2), rows_of(path, 2, 6)
    assert stored(joined([first, second]), "owner").tolist() == INDEX[2]
    second.station[1] = 99
    with pytest.raises(eoscribe.ProductError, match="station: differs between the products, and owner points into it"):
        joined([first, second])


def test_a_ragged_array_among_the_extras(tmp_path, rows_of, joined):
    declared(netcdf(tmp_path / "a.nc", **track("profile", range(4))))
    path = netcdf(tmp_path / "a.nc", **track("profile", range(4)), owner=INDEX, level=LEVELS)
    assert in_file(rows_of(path, 3, 4), tmp_path, "owner", "level") == [[0, 0, 0], [20, 40, 42]]
    assert stored(joined([rows_of(path, 0, 3), rows_of(path, 3, 4)]), "owner").tolist() == [0, 1, 1, 3, 3, 3]

    many = eoscribe.read(netcdf(tmp_path / "a.nc", **track("profile", range(-127, 0)), owner=INDEX, level=LEVELS))
    with pytest.raises(eoscribe.ProductError, match="owner: is int8, which cannot hold 130"):
        joined([many, eoscribe.read(netcdf(path, **track("profile", range(4)), owner=INDEX, level=LEVELS))])


def test_a_dimension_that_a_group_defines_again_has_the_tracks_rows(tmp_path, rows_of, joined):
    ozone = ("time", "f4", range(300, 306), {"units": "DU"})
    path = declared(netcdf(tmp_path / "a.nc", **track("time", range(6)), retrieval__ozone=ozone))
    assert in_file(rows_of(path, 4, 6), tmp_path, "retrieval/ozone") == [[304, 305]]
    again = joined([rows_of(path, 0, 1), rows_of(path, 1, 6)])
    assert stored(again, "retrieval/ozone").tolist() == list(range(300, 306))
    overlapping = eoscribe.concat([rows_of(path, 0, 4), rows_of(path, 2, 6)], drop_repeats=True)
    assert overlapping.ozone.tolist() == list(range(300, 306))


def test_such_a_dimension_of_fixed_size_is_refused(joined):
    row, again = d.Dimension("time", time="time"), d.Dimension("retrieval/time", 2)

    @d.product(id="columns", container=d.NetCDF("NETCDF4"), filename=d.FileName("columns.nc"))
    class Columns(d.Product):
        time: d.Times = d.variable(row, TIME, "time")
        ozone: d.Floats = d.variable(again, d.Real("f4"), "ozone", group="retrieval")

    first, second = (Columns(time=np.datetime64(day, "s") + np.arange(2), ozone=[1, 2]) for day in ("2024", "2025"))
    assert stored(joined([first]), "retrieval/ozone").tolist() == [1, 2]
    with pytest.raises(eoscribe.ProductError, match="retrieval/time: would have 1 rows, but is declared with 2"):
        eoscribe.cut(first, slice(1))
    with pytest.raises(eoscribe.ProductError, match="retrieval/time: grows with the rows"):
        joined([first, second])


def test_a_matrix_along_the_track_is_cut_both_ways_and_not_joined(tmp_path, rows_of, joined):
    matrix = ("time time", "f4", np.arange(9).reshape(3, 3), {})
    declared(netcdf(tmp_path / "a.nc", **track("time", range(3))))
    path = netcdf(tmp_path / "a.nc", **track("time", range(3)), covariance=matrix)
    assert in_file(rows_of(path, 1, 3), tmp_path, "covariance") == [[[4, 5], [7, 8]]]
    with pytest.raises(eoscribe.ProductError, match="covariance: runs along time and time, which both grow"):
        joined([rows_of(path, 0, 1), rows_of(path, 1, 3)])


def test_gathered_positions_are_not_cut(tmp_path, rows_of):
    wet = ("wet", "i4", [0, 2], {"compress": "time"})
    path = declared(netcdf(tmp_path / "a.nc", **track("time", range(3)), wet=wet))
    with pytest.raises(eoscribe.ProductError, match="wet: lists positions along time"):
        rows_of(path, 1, 3)


def test_an_index_that_does_not_say_what_it_counts_gets_a_warning():
    fast, slow = d.Dimension("fast", time="time"), d.Dimension("slow", time="slow_time")

    @d.product(id="rates", container=d.NetCDF("NETCDF4"), filename=d.FileName("rates.nc"))
    class Rates(d.Product):
        time: d.Times = d.variable(fast, TIME, "time")
        slow_time: d.Times = d.variable(slow, TIME, "time")
        index_1hz: d.Integers = d.variable(fast, d.Whole("i2"), "record")

    times = np.datetime64("2024", "s") + np.arange(4)
    _, [finding] = said(eoscribe.cut, Rates(time=times, slow_time=times[::2], index_1hz=[0, 0, 1, 1]), slice(2, 4))
    assert (finding.location, "instance_dimension" in finding.message) == ("index_1hz", True)


@pytest.mark.parametrize("library", ["netCDF4", "h5py"])
def test_enum_tables_must_agree(tmp_path, joined, library):
    def sky(hour, table):
        path = tmp_path / f"sky_20240301T0{hour}0000.nc"
        if library == "netCDF4":
            return netcdf(path, **track("time", 3600 * hour + np.arange(2)), sky=("time", table, [0, 1], {}))
        with h5py.File(path, "w") as file:
            for name, (_, kind, values, attributes) in track("time", 3600 * hour + np.arange(2)).items():
                file.create_dataset(name, data=values, dtype=kind).attrs.update(attributes)
            file["sky"] = np.array([0, 1], h5py.enum_dtype(table, "u1"))
        return path

    first = eoscribe.read(declared(sky(0, {"clear": 0, "cloudy": 1})))
    with quietly():
        assert stored(joined([first, eoscribe.read(sky(1, {"cloudy": 1, "clear": 0}))]), "sky").tolist() == [0, 1] * 2
        with pytest.raises(eoscribe.ProductError, match=r"the enum type of sky: .*clear=0.*cloudy=0"):
            joined([first, eoscribe.read(sky(1, {"cloudy": 0, "clear": 1}))])


@pytest.mark.parametrize("kind", ["f8", "i2"])
def test_bounds_stay_around_their_times(tmp_path, joined, kind):
    @d.product(id="means", container=d.NetCDF("NETCDF4"), filename=d.FileName("means.nc"))
    class Means(d.Product):
        time: d.Times = d.variable(d.Dimension("time", time="time"), TIME, "")

    def day(number):
        time = ("time", "f8", [6, 18], {"units": f"hours since 2024-03-0{number}", "bounds": "time_bnds"})
        bounds = ("time nv", "f8" if number == 1 else kind, [[0, 12], [12, 24]], {})
        return eoscribe.read(netcdf(tmp_path / "means.nc", time=time, time_bnds=bounds), Means)

    with quietly():
        path = joined([day(1), day(2)])
    assert (stored(path, "time") / 3600).tolist() == [6, 18, 30, 42]
    assert (stored(path, "time_bnds") / 3600).tolist() == [[0, 12], [12, 24], [24, 36], [36, 48]]
