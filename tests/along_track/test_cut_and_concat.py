import netCDF4
import numpy as np
import pytest

import eoscribe
from eoscribe.contents.variables import StoredVariable
from eoscribe.schema.product import dimension_sizes
from tests.samples import ascat, ascat_header, cells, cfosat_header, l2a, nrt
from tests.support import BUILT_IN, REAL_ASCAT, REAL_CFOSAT, every_product, needs_real, quietly, said, stored


@every_product
def test_the_pieces_join_to_the_whole(tmp_path, layout):
    whole = eoscribe.synthesize(layout.cls, rows=50)
    if dimension_sizes(whole) == dimension_sizes(eoscribe.synthesize(layout.cls, rows=5)):
        with pytest.raises(eoscribe.UsageError, match="its format fixes the number of rows"):
            eoscribe.cut(whole, slice(0, 1))
        return
    pieces = [eoscribe.cut(whole, rows) for rows in (slice(31, None), slice(0, 30), slice(30, 31))]
    assert not eoscribe.diff(eoscribe.concat(pieces), whole, steps=0)
    with quietly():
        paths = [eoscribe.write(piece, tmp_path / str(index)) for index, piece in enumerate(pieces)]
        assert [eoscribe.validate(path).errors for path in paths] == [(), (), ()]
        assert not eoscribe.diff(eoscribe.concat(map(eoscribe.read, paths)), whole)


def test_the_name_and_the_coverage_follow_a_cut_by_time(tmp_path):
    piece = eoscribe.cut(nrt(), start="2021-08-01T03:10:15", stop="2021-08-01T03:10:23Z")
    path = eoscribe.write(piece, tmp_path)
    assert path.name == "CFO_OPER_SCA_NRT____F_20210801T031015_20210801T031019.nc"
    with netCDF4.Dataset(path) as dataset:
        assert (dataset.geospatial_lat_min, dataset.geospatial_lat_max) == (10.25, 10.5)


def test_a_piece_shares_nothing_with_the_whole():
    whole = nrt()
    piece = eoscribe.cut(whole, slice(None))
    piece.wvc_lat[:], piece.header.comment = 0, "changed"
    assert not eoscribe.diff(whole, nrt())


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({}, "either rows, or start and stop"),
        ({"rows": slice(1, 2), "start": "2021-01-01"}, "either rows"),
        ({"rows": slice(None, None, -1)}, "forward slice"),
        ({"rows": slice(0.5, 2)}, "forward slice"),
        ({"rows": 3}, "forward slice"),
        ({"start": "2022-01-01"}, "leaves none of the 5 rows, from 2021-08-01T03:10:11"),
        ({"stop": "noon"}, 'stop holds "noon"'),
    ],
)
def test_a_cut_that_makes_no_sense(arguments, words):
    with pytest.raises(eoscribe.UsageError, match=words):
        eoscribe.cut(nrt(), **arguments)


@pytest.mark.parametrize(
    ("other", "words"),
    [
        (l2a(), "ascat-netcdf is not cfosat-l2a"),
        (
            ascat("2021-07-06", header=ascat_header(satellite="Metop-C")),
            'header.satellite: is "Metop-B" in one product and "Metop-C"',
        ),
        (ascat("2021-07-06", width=82), "NUMCELLS: is 42 in one product and 82 in another"),
        (
            ascat("2021-07-05T00:06:08"),
            "product 1 starts at 2021-07-05T00:06:08, and product 0 runs to 2021-07-05T00:06:16",
        ),
    ],
)
def test_products_that_do_not_belong_together(other, words):
    with pytest.raises(eoscribe.ProductError, match=words):
        eoscribe.concat([ascat(), other])


def test_the_joined_header_spans_the_pieces_and_says_what_it_drops():
    later = nrt("2021-08-01T05:00", header=cfosat_header(start_orbit_number=15259, ground_station="KUX"))
    with pytest.warns(
        eoscribe.EoscribeWarning, match='header.ground_station: differs between the products; kept "IVK"'
    ):
        header = eoscribe.concat([later, nrt()]).header
    assert (header.start_orbit_number, header.stop_orbit_number) == (15258, 15259)


def test_unknown_variables_are_cut_and_joined_too():
    whole = ascat()
    whole.extras.variables["sst"] = StoredVariable(("NUMCELLS", "NUMROWS"), cells(1, "i2", odd=9).T)
    first, second = eoscribe.cut(whole, slice(2)), eoscribe.cut(whole, slice(2, None))
    assert second.extras.variables["sst"].data[7].tolist() == [9, 1, 1]
    assert not eoscribe.diff(eoscribe.concat([first, second]), whole)
    first.extras.variables.clear()
    with pytest.raises(eoscribe.ProductError, match="is not alike in every product"):
        eoscribe.concat([first, second])


@needs_real
@pytest.mark.parametrize(("path", "name"), [(REAL_ASCAT, "bs_distance"), (REAL_CFOSAT, "row_time")])
def test_real_orbits_keep_their_odd_values_and_timeless_rows(tmp_path, path, name):
    whole = eoscribe.read(path)
    middle = eoscribe.parse_filename(eoscribe.filename(whole)).parts["start"] + np.timedelta64(40, "m")
    joined = eoscribe.concat([eoscribe.cut(whole, start=middle), eoscribe.cut(whole, stop=middle)])
    with quietly():
        np.testing.assert_array_equal(stored(eoscribe.write(joined, tmp_path), name), stored(path, name))


def test_concat_reports_each_header_value_that_it_loses():
    first, second = (eoscribe.cut(ascat(), rows) for rows in (slice(2), slice(2, 5)))
    second.header.software_identification_wind, second.header.orbit_number = 3300, 6
    first.extras.attributes["run"], second.extras.attributes["run"] = 1, 2
    _, findings = said(eoscribe.concat, [first, second])
    assert {finding.location for finding in findings} == {
        ":run",
        "header.software_identification_wind",
        "header.orbit_number",
    }
    assert "kept 3203, not 3300" in findings[1].message


@pytest.mark.parametrize("layout", [layout for layout in BUILT_IN if layout.tracks], ids=lambda layout: layout.id)
def test_concat_drops_repeated_rows_on_request(layout):
    whole = eoscribe.synthesize(layout.cls, rows=9)
    pieces = [eoscribe.cut(whole, rows) for rows in (slice(3, None), slice(6), slice(4, 5))]
    with pytest.raises(eoscribe.ProductError, match="drop_repeats"):
        eoscribe.concat(pieces)
    assert not eoscribe.diff(eoscribe.concat(pieces, drop_repeats=True), whole)


def test_rows_that_are_no_true_repeats_are_told_or_refused():
    first, second = ascat(), ascat("2021-07-05T00:06:12", wind_speed=cells(9))
    joined, [finding] = said(eoscribe.concat, [first, second], drop_repeats=True)
    assert (joined.wind_speed[:, 0].tolist(), finding.location) == ([7.5] * 5 + [9] * 3, "lat, wind_speed")
    with pytest.raises(eoscribe.ProductError, match="repeats none"):
        eoscribe.concat([first, ascat("2021-07-05T00:06:02")], drop_repeats=True)
