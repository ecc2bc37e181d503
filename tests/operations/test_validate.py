"""Each finding code, from a file that triggers it."""

import gzip

import h5py
import netCDF4
import numpy as np
import pytest

import eoscribe
from eoscribe.common.findings import CODES
from tests.formats.test_netcdf import copy_with_netcdf_c
from tests.samples import ascat, cells, nrt
from tests.support import editing, found

TRIGGERS = []


def trigger(severity, code, location, make=ascat):
    def add(damage):
        TRIGGERS.append(pytest.param(make, damage, (severity, code, location), id=f"{code}-{location}"))
        return damage

    return add


def edit(severity, code, location, change, make=ascat):
    @trigger(severity, code, location, make)
    def damage(path):
        with editing(path) as dataset:
            change(dataset)


def put(name, index, value):
    return lambda dataset: dataset[name].__setitem__(index, value)


def retyped(dataset):
    dataset.renameVariable("ice_age", "old")
    dataset.createVariable("ice_age", "f4", ("NUMROWS", "NUMCELLS"))[:] = 1


def transposed(dataset):
    dataset.renameVariable("ice_age", "old")
    dataset.createVariable("ice_age", "i2", ("NUMCELLS", "NUMROWS"))[:] = 1


edit("error", "shape", "NUMCELLS", lambda d: d.renameDimension("NUMCELLS", "x"))
edit("error", "shape", "ice_age", transposed)
edit("warning", "spelling", "NUMROWS", lambda d: d.renameDimension("NUMROWS", "numrows"))
edit("warning", "spelling", ":publisher_name", lambda d: d.renameAttribute("publisher_name", "pubisher_name"), nrt)
edit("error", "variable-missing", "ice_age", lambda d: d.renameVariable("ice_age", "x"))
edit("error", "variable-missing", "wind_speed", lambda d: d.renameVariable("wind_speed", "x"))
edit("error", "variable-type", "ice_age", retyped)
edit("warning", "variable-unknown", "x", lambda d: d.createVariable("x", "i4"))
edit("error", "attribute-missing", ":orbit_number", lambda d: d.delncattr("orbit_number"))
edit("error", "attribute-missing", "wind_speed:units", lambda d: d["wind_speed"].delncattr("units"))
edit("error", "attribute-missing", "wvc_se:scale", lambda d: d["wvc_se"].delncattr("scale"), nrt)
edit("error", "attribute-type", ":orbit_number", lambda d: d.setncattr("orbit_number", "45678"))
edit("error", "attribute-type", "lat:scale_factor", lambda d: d["lat"].setncattr("scale_factor", np.float32(1e-5)))
edit("error", "attribute-value", "wind_speed:units", lambda d: d["wind_speed"].setncattr("units", "knots"))
edit("error", "attribute-value", ":service_type", lambda d: d.setncattr("service_type", "abc"))
edit("warning", "attribute-unknown", ":x", lambda d: d.setncattr("x", 1.0))
edit("warning", "text-form", ":product_version", lambda d: d.setncattr("product_version", "3.3"), nrt)
edit("warning", "out-of-range", "wind_speed", put("wind_speed", (0, 0), 5001))
edit("warning", "out-of-range", ":ground_station", lambda d: d.setncattr("ground_station", "Inuvik"), nrt)
edit("error", "unstorable", "wvc_lat", put("wvc_lat", (0, 0), np.inf), nrt)
edit("error", "unstorable", "row_time", put("row_time", (1, 5), b"9"), nrt)
edit("error", "unstorable", "lat", lambda d: d["lat"].setncattr("scale_factor", "big"))
edit("warning", "no-data", "wind_speed", put("wind_speed", ..., -32767))
edit("error", "no-data", "time", put("time", ..., -2147483647))
edit("warning", "time-order", "time", put("time", 3, 994291561))
edit("error", "derived-mismatch", ":stop_time", lambda d: d.setncattr("stop_time", "00:06:17"))
edit("error", "derived-mismatch", ":Conventions", lambda d: d.setncattr("Conventions", "CF-1.0"), nrt)
edit("error", "unknown-product", "file", lambda d: d.setncattr("platform", "HY-2"), nrt)
edit(
    "error",
    "derived-mismatch",
    ":time_coverage_end",
    lambda d: d.setncattr("time_coverage_end", "2021-08-01T03:10:28Z"),
    nrt,
)
edit(
    "warning",
    "derived-mismatch",
    ":geospatial_lat_max",
    lambda d: d.setncattr("geospatial_lat_max", np.float32(12)),
    nrt,
)
edit("error", "name-mismatch", "file name", lambda d: d.setncattr("orbit_number", np.int32(1)))
trigger("error", "name-pattern", "file name")(lambda path: path.rename(path.with_name("winds.nc")))
trigger("error", "unreadable", "file")(lambda path: path.unlink())
trigger("error", "unknown-product", "file")(lambda path: path.write_text("wind"))
trigger("error", "truncated", "file")(lambda path: path.write_bytes(path.read_bytes()[:-8]))
trigger("error", "truncated", "file", nrt)(lambda path: path.write_bytes(path.read_bytes()[:-8]))
trigger("error", "truncated", "file")(lambda path: path.write_bytes(gzip.compress(path.read_bytes())[:-8]))


@trigger("error", "container", "file", nrt)
def as_netcdf3(path):
    copy_with_netcdf_c(path.rename(path.with_name("old")), path, "NETCDF3_CLASSIC")


@trigger("error", "attribute-type", ":comment", nrt)
def with_nc_string(path):
    copy_with_netcdf_c(path.rename(path.with_name("old")), path, "NETCDF4")
    with editing(path) as dataset:
        dataset.setncattr_string("comment", "é")


@trigger("error", "too-large", "file", nrt)
def with_a_huge_variable(path):
    with editing(path) as dataset:
        dataset.createDimension("vast", 2**31 - 8)
        dataset.createVariable("x", "f8", "vast", chunksizes=[1024])


@trigger("error", "external-data", "file", nrt)
def with_an_external_link(path):
    with h5py.File(path, "a") as file:
        file["x"] = h5py.ExternalLink("other.h5", "/x")


@trigger("error", "external-data", "file", nrt)
def with_external_storage(path):
    with h5py.File(path, "a") as file:
        file.create_dataset("x", (4,), "u1", external=[("other.bin", 0, 4)])


@trigger("warning", "implausible", "lat", ascat)
def with_positions_of_zero(path):
    with netCDF4.Dataset(path, "a") as dataset:
        dataset["lat"][:] = dataset["lon"][:] = 0


@trigger("warning", "variant-unknown", "header.variant", lambda: ascat(width=82))
def without_a_word_of_the_sampling(path):
    with netCDF4.Dataset(path, "a") as dataset:
        dataset.setncatts({"title": "ASCAT winds", "title_short_name": "ASCAT", "granule_name": "winds.nc"})
    path.rename(path.with_name("winds.nc"))


@pytest.mark.parametrize(("make", "damage", "expected"), TRIGGERS)
def test_a_file_triggers_the_code(tmp_path, make, damage, expected):
    path = eoscribe.write(make(), tmp_path)
    assert found(path) == set()
    damage(path)
    report = eoscribe.validate(path if path.exists() else next(tmp_path.iterdir(), path))
    assert expected in [(finding.severity, finding.code, finding.location) for finding in report.findings]
    assert report.ok == (expected[0] == "warning" and expected[1] != "variant-unknown")  # which needs a wrong name


def test_every_code_that_a_file_can_have_is_triggered():
    # These arise while writing or converting, and are tested there.
    of_products = {"precision", "fill-collision", "conversion-loss", "rewrite-change"}
    of_products |= {"inputs-not-recorded", "not-written", "pattern-unmatched", "id-taken"}
    assert {case.values[2][1] for case in TRIGGERS} == CODES.keys() - of_products


def test_a_product_is_validated_as_write_would_and_against_its_rules():
    report = eoscribe.validate(nrt(wind_speed_selection=cells(7.5, odd=60), wvc_quality=cells(0, int)))
    assert [(finding.severity, finding.code) for finding in report.findings] == [
        ("error", "out-of-range"),
        ("warning", "wind-flags"),
    ]
    assert (report.product, report.ok, bool(report)) == ("cfosat-nrt", False, False)


def test_free_text_attributes_may_say_anything(tmp_path):
    path = eoscribe.write(nrt(), tmp_path)
    with netCDF4.Dataset(path, "a") as dataset:
        dataset["wind_dir"].setncatts({"comment": "null", "source": "L1B", "references": ""})
    assert found(path) == set()
