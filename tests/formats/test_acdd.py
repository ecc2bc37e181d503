"""`AcddHeader`, as netCDF4 and the IOOS compliance checker see its files."""

import contextlib
import warnings
from enum import IntEnum

import netCDF4
import numpy as np
import pytest
import shapely

import eoscribe
from eoscribe import declare as d
from tests.support import editing, found

TRACK = d.Dimension("time", time="time")
ROW = d.Dimension("row", time="time")
CELL = d.Dimension("cell", 2)
SECONDS = d.Epoch("2000-01-01", d.Real("f8", units="seconds since 2000-01-01"))
NORTH = d.Real("f4", valid=(-90, 90), units="degrees_north")
EAST = d.Real("f4", valid=(-180, 180), units="degrees_east", longitude=True)
KELVIN = d.Real("i2", scale=0.01, offset=273.15, valid=(268, 313), fill=-32768, units="K")
SST = {"standard_name": "sea_surface_temperature"}
WORDS = {"title": "SST", "summary": "Temperatures of the sea.", "keywords": "oceans, temperature"}
START = np.datetime64("2024-03-01T12:00:00", "ms")


class Quality(d.FlagWord):
    CLOUD = 1
    ICE = 2


class Surface(IntEnum):
    SEA = 0
    LAKE = 1


def declare(header=d.AcddHeader, kind="NETCDF4", position=None, **fields):
    body = type("Sst", (d.Product,), {"__annotations__": dict.fromkeys(fields, d.Floats) | {"header": header}} | fields)
    return d.product(id="sst", container=d.NetCDF(kind), filename=d.FileName("sst.nc"), position=position)(body)


def track_class(**more):
    return declare(
        time=d.variable(TRACK, SECONDS, "time"),
        lat=d.variable(TRACK, NORTH, "latitude"),
        lon=d.variable(TRACK, EAST, "longitude"),
        sst=d.variable(TRACK, KELVIN, "temperature", **SST),
        **more,
    )


def track(cls, rows=range(6), **changes):
    rows = np.array(rows)
    fields = {"time": START + rows * np.timedelta64(1500, "ms"), "lat": 10.0 + rows, "lon": 20.0 + rows, "sst": 300.0}
    return cls(**fields | {"header": d.AcddHeader(**WORDS)} | changes)


def swath(kind):
    cls = declare(
        kind=kind,
        position=("lat", "lon"),
        time=d.variable(ROW, SECONDS, "time"),
        lat=d.variable((ROW, CELL), NORTH, "latitude"),
        lon=d.variable((ROW, CELL), EAST, "longitude"),
        depth=d.variable((), d.Real("f4", units="m"), "depth", standard_name="depth", positive="down"),
        sst=d.variable((ROW, CELL), KELVIN, "temperature", **SST),
        quality=d.variable((ROW, CELL), d.Whole("u1" if kind == "NETCDF4" else "i1", enum=Quality), "quality"),
        surface=d.variable(ROW, d.Whole("i1", enum=Surface), "surface"),
    )
    return track(cls, range(2), lat=[[1, 2], [3, 4]], lon=[[5, 6], [7, 8]], depth=0.5, quality=1, surface=0)


def grid():
    lat, lon = d.Dimension("lat"), d.Dimension("lon")
    cls = declare(
        time=d.variable(TRACK, SECONDS, "time", bounds="period"),
        period=d.variable((TRACK, CELL), SECONDS, ""),
        lat=d.variable(lat, NORTH, "latitude"),
        lon=d.variable(lon, EAST, "longitude"),
        sst=d.variable((TRACK, lat, lon), KELVIN, "temperature", **SST),
    )
    return track(cls, range(1), lat=[1, 2], lon=[3, 4, 5], period=[[START - 1000, START + 1000]])


def attributes(path, variable=None):
    with netCDF4.Dataset(path) as file:
        return vars(file[variable] if variable else file)


def objections(path, priority=3):
    """Return what the checker says at a priority or above, for ACDD and the version of CF that the file names."""
    checkers = [name.strip().lower().replace("-", ":") for name in attributes(path)["Conventions"].split(",")]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the checker's own deprecations
        from compliance_checker.suite import CheckSuite

        suite = CheckSuite()
        suite.load_all_available_checkers()
        with contextlib.closing(suite.load_dataset(str(path))) as dataset:
            reports = suite.run_all(dataset, checkers, skip_checks=[])
    assert len(reports) == 2
    assert [crashes for _, crashes in reports.values()] == [{}, {}]
    results = [result for results, _ in reports.values() for result in results if result.weight >= priority]
    return [(result.name, result.msgs) for result in results if result.value[0] != result.value[1]]


@pytest.mark.slow
@pytest.mark.parametrize(
    "make",
    [lambda: track(track_class()), lambda: swath("NETCDF4"), lambda: swath("NETCDF3_CLASSIC"), grid],
    ids=["track", "swath", "classic", "grid"],
)
def test_the_checker_has_no_finding_of_high_priority(tmp_path, make):
    path = eoscribe.write(make(), tmp_path, strict=True)
    assert objections(path) == []
    assert [name for name, _ in objections(path, 2) if "extents" in name] == []


@pytest.mark.slow
def test_the_checker_wants_a_standard_name_that_only_the_author_knows(tmp_path):
    cls = track_class(bias=d.variable(TRACK, KELVIN, "bias", default=d.MISSING))
    assert objections(eoscribe.write(track(cls), tmp_path)) == [
        ('variable "bias" missing the following attributes:', ["standard_name"])
    ]


def coverage(path):
    stated = attributes(path)
    times = [stated[f"time_coverage_{name}"] for name in ("start", "end", "duration")]
    edges = [stated[f"geospatial_{name}"] for name in ("lat_min", "lon_min", "lat_max", "lon_max")]
    assert list(shapely.from_wkt(stated["geospatial_bounds"]).bounds) == edges
    assert attributes(path, "sst")["coordinates"] == "lat lon"
    assert found(path) == set()
    return [*times, *edges]


def test_the_coverage_follows_the_rows(tmp_path):
    cls = track_class()
    whole = ["2024-03-01T12:00:00Z", "2024-03-01T12:00:08Z", "P0DT0H0M8S", 10, 20, 15, 25]
    path = eoscribe.write(track(cls), tmp_path / "whole")
    assert coverage(path) == whole

    part = eoscribe.cut(eoscribe.read(path), start="2024-03-01T12:00:01", stop="2024-03-01T12:00:05")
    assert coverage(eoscribe.write(part, tmp_path / "cut")) == [
        *("2024-03-01T12:00:01Z", "2024-03-01T12:00:05Z", "P0DT0H0M4S"),
        *(11, 21, 13, 23),
    ]

    rows = [range(1), range(1, 6)]
    pieces = [eoscribe.read(eoscribe.write(track(cls, each), tmp_path / str(len(each)))) for each in rows]
    assert coverage(eoscribe.write(eoscribe.concat(pieces), tmp_path / "joined")) == whole

    with eoscribe.Writer(tmp_path / "streamed", inputs=["l1.nc"]) as writer:
        for piece in pieces:
            writer.append(piece)
    assert coverage(writer.path) == whole
    assert attributes(writer.path)["history"] == "Created with eoscribe\neoscribe: made from l1.nc"


def test_a_product_comes_back_from_xarray(tmp_path):
    product = swath("NETCDF4")
    path = eoscribe.write(product, tmp_path / "a")
    dataset = eoscribe.to_xarray(eoscribe.read(path)).isel(row=[1])
    again = eoscribe.write(eoscribe.from_xarray(type(product), dataset), tmp_path / "b")
    assert attributes(again)["geospatial_lat_min"] == 3
    assert attributes(again, "sst")["coordinates"] == "time lat lon depth"


def test_a_stale_coverage_is_an_error(tmp_path):
    path = eoscribe.write(track(track_class()), tmp_path)
    with editing(path) as file:
        file.geospatial_lat_max = 80.0
    assert [finding.location for finding in eoscribe.validate(path).errors] == [":geospatial_lat_max"]


@pytest.mark.parametrize(
    ("lat", "lon", "kind"),
    [
        ([1, 2], [179, 181], "MultiPolygon"),
        ([1, 1], [179, 181], "MultiLineString"),
        ([1, 2], [180, -179], "GeometryCollection"),
        ([1.1, 1.1], [2.2, 2.2], "Point"),
    ],
)
def test_the_bounds_are_a_small_valid_shape_around_the_positions(tmp_path, lat, lon, kind):
    path = eoscribe.write(track(track_class(), range(2), lat=lat, lon=lon), tmp_path)
    shape = shapely.from_wkt(attributes(path)["geospatial_bounds"])
    assert (shape.geom_type, shape.is_valid, shape.area <= 2) == (kind, True, True)
    with netCDF4.Dataset(path) as file:
        assert shapely.intersects_xy(shape, file["lat"][:].astype(float), file["lon"][:].astype(float)).all()


def test_what_a_product_lacks_has_no_coverage(tmp_path):
    nowhere = eoscribe.write(track(track_class(), lat=np.nan), tmp_path / "a")
    assert not [name for name in attributes(nowhere) if name.startswith("geospatial")]
    assert found(nowhere) <= {("no-data", "lat")}
    table = declare(gain=d.variable(CELL, d.Real("f4", units="1"), "gain"))
    path = eoscribe.write(table(header=d.AcddHeader(**WORDS), gain=[1, 2]), tmp_path / "b", strict=True)
    assert list(attributes(path)) == ["Conventions", *WORDS, "history", "date_created"]
    assert found(path) == set()


def test_each_variable_gets_its_coordinates_and_content_type(tmp_path):
    path = eoscribe.write(swath("NETCDF4"), tmp_path)
    stated = {name: attributes(path, name) for name in ("lat", "sst", "quality", "surface")}
    assert {name: (each.get("coordinates"), each["coverage_content_type"]) for name, each in stated.items()} == {
        "lat": (None, "coordinate"),
        "sst": ("time lat lon depth", "physicalMeasurement"),
        "quality": ("time lat lon depth", "qualityInformation"),
        "surface": ("time depth", "thematicClassification"),
    }
    header = attributes(path)
    assert header["Conventions"] == "CF-1.9, ACDD-1.3"
    assert [header[f"geospatial_vertical_{key}"] for key in ("min", "max", "positive")] == [0.5, 0.5, "down"]


def test_the_declaration_has_the_last_word(tmp_path):
    cls = track_class(
        model=d.variable(TRACK, KELVIN, "model", coverage_content_type="modelResult", coordinates=None),
        raw=d.variable(TRACK, KELVIN, "raw", group="expert"),
        height=d.variable(TRACK, d.Real("f4", units="m"), "height", positive="up", default=None),
    )
    path = eoscribe.write(track(cls, model=300, raw=300), tmp_path)
    assert attributes(path, "model")["coverage_content_type"] == "modelResult"
    assert "coordinates" not in attributes(path, "model")
    assert attributes(path, "expert/raw")["coordinates"] == "/lat /lon"


def test_a_subclass_declares_an_item_again(tmp_path):
    @d.declared
    class Header(d.AcddHeader):
        conventions = d.constant("CF-1.11, ACDD-1.3", name="Conventions")
        title = d.constant("Our SST")
        license: str = d.item(d.Text(), "Terms", default="CC-BY-4.0")
        geospatial_vertical_min: float = d.item(d.Real("f8"), "Depth", default=0.0)

    header = Header(summary="a", keywords="b", creator_name="Ada")
    path = eoscribe.write(track(track_class(header=Header), header=header), tmp_path, strict=True)
    stated = attributes(path)
    names = ("Conventions", "title", "license", "geospatial_vertical_min", "creator_name")
    assert [stated[name] for name in names] == ["CF-1.11, ACDD-1.3", "Our SST", "CC-BY-4.0", 0, "Ada"]
    assert eoscribe.read(path).header.title == "Our SST"
    with pytest.raises(TypeError, match="derived at each write"):
        Header(title="Mine", summary="a", keywords="b")


def test_an_item_under_a_second_field_is_refused():
    @d.declared
    class Header(d.AcddHeader):
        Conventions = d.constant("CF-1.6")

    with pytest.raises(TypeError, match=r"Conventions is declared twice.*name the line conventions"):
        track_class(header=Header)


def test_a_blank_title_gets_a_warning(tmp_path):
    with pytest.warns(eoscribe.EoscribeWarning, match="header.title"):
        eoscribe.write(track(track_class(), header=d.AcddHeader(**WORDS | {"title": " "})), tmp_path)


def test_synthetic_data_is_valid():
    assert eoscribe.validate(eoscribe.synthesize(track_class(), rows=4)).findings == ()
