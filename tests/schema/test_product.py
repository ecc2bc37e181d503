"""Products take input as people hold it, and refuse what cannot be meant."""

import copy
import pickle
import re
from datetime import UTC, datetime, timedelta, timezone

import attrs
import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray

import eoscribe
from eoscribe.products import CfosatFileQuality, CfosatHeader
from tests.samples import ROWS, SHAPE, ascat, ascat_header, cells, cfosat_header, nrt
from tests.support import BUILT_IN, python, refusal, stored

SPEEDS = np.arange(ROWS * 42).reshape(SHAPE) / 10
GAP = cells(False, bool, odd=True)


@pytest.mark.parametrize(
    "hold",
    [
        lambda a: np.ma.MaskedArray(a, GAP),
        lambda a: np.ma.MaskedArray(a, GAP).tolist(),
        lambda a: list(np.ma.MaskedArray(a, GAP)),
        lambda a: [list(row) for row in np.ma.MaskedArray(a, GAP)],
        lambda a: xarray.DataArray(np.where(GAP, np.nan, a)),
        lambda a: np.asfortranarray(np.where(GAP, np.nan, a)),
        lambda a: np.where(GAP, np.nan, a).astype(">f4"),
        lambda a: np.where(GAP, np.nan, a).repeat(2, axis=1)[:, ::2],
    ],
)
def test_arrays_as_people_hold_them(tmp_path, hold):
    path = eoscribe.write(nrt(wind_speed_selection=hold(SPEEDS), wvc_quality=hold(np.rint(SPEEDS))), tmp_path)
    assert (
        stored(path, "wind_speed_selection") == np.where(GAP, -32768, np.arange(ROWS * 42).reshape(SHAPE) * 10)
    ).all()
    assert (stored(path, "wvc_quality") == np.where(GAP, -(2**31), np.rint(SPEEDS))).all()


@pytest.mark.parametrize(
    "time",
    [
        np.datetime64("2021-08-01T03:10:11"),
        np.datetime64("2021-08-01T03:10:10.500"),
        datetime(2021, 8, 1, 3, 10, 11),
        datetime(2021, 8, 1, 3, 10, 11, tzinfo=UTC),
        datetime(2021, 7, 31, 22, 10, 11, tzinfo=timezone(timedelta(hours=-5))),
        pd.Timestamp("2021-08-01T11:10:11+08:00"),
        "2021-08-01T03:10:11Z",
        "2021-08-01 05:10:11+02:00",
        b"20210801T031011",
    ],
)
def test_times_as_people_hold_them(tmp_path, time):
    path = eoscribe.write(nrt(row_time=[time] * 4 + [None]), tmp_path)
    assert [row.tobytes() for row in stored(path, "row_time")[3:]] == [b"2021-08-01T03:10:11Z", b"0000-00-00T00:00:00Z"]


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"row_time": np.arange(ROWS)}, "row_time: must hold times"),
        ({"row_time": ["yesterday"] * ROWS}, 'row_time: holds "yesterday", which is not an ISO 8601 time'),
        ({"row_time": np.full(ROWS, np.datetime64("2600-01-01"))}, "outside the years 1678 to 2261"),
        ({"model_speed": cells("7", "U1")}, "model_speed: must hold numbers, not text"),
        ({"model_speed": cells(1j, complex)}, "model_speed: must hold real numbers. For pairs"),
        ({"model_speed": cells(1, "m8[s]")}, r"not timedelta64\[s\]. In xarray, open the file with decode_timedelta"),
        ({"model_speed": [[1, 2], [3]]}, "model_speed: is not an array"),
        ({"model_speed": [5]}, r"model_speed: has shape \(1,\); expected \(NUMROWS=5, NUMCELLS=42\)\.$"),
        ({"wvc_lat": None}, "wvc_lat: cannot be None"),
        ({"row_time": ["2021-08-01"] * 4}, r"row_time: has shape \(4,\); expected \(NUMROWS=5\)"),
        ({"header": ascat_header()}, "header: must be a CfosatHeader, not AscatHeader"),
    ],
)
def test_input_that_cannot_be_meant(fields, words):
    with pytest.raises(eoscribe.ProductError, match=words):
        nrt(**fields)


def test_a_transposed_array_is_refused_with_a_hint(tmp_path):
    words = r"wvc_lat: has shape \(42, 5\); expected \(NUMROWS=5, NUMCELLS=42\). It looks transposed."
    with pytest.raises(eoscribe.ProductError, match=words):
        nrt(wvc_lat=cells(1).T)
    with pytest.raises(eoscribe.ProductError, match=r"wind_speed: .* It looks transposed"):
        nrt(wind_speed=np.zeros((4, *SHAPE)))
    changed = nrt()
    changed.wvc_lat = cells(1).T
    changed.header.ground_station = "Inuvik"
    assert set(refusal(changed, tmp_path)) == {"wvc_lat", "header.ground_station"}


def test_a_product_has_at_least_one_row():
    empty = np.zeros((0, 42))
    with pytest.raises(eoscribe.ProductError, match="NUMROWS=1 or more"):
        nrt(
            row_time=np.zeros(0, "M8[s]"),
            wvc_lat=empty,
            wvc_lon=empty,
            wind_speed_selection=empty,
            wind_dir_selection=empty,
        )


@pytest.mark.filterwarnings("ignore::eoscribe.EoscribeWarning")
def test_the_callers_arrays_are_never_changed(tmp_path):
    given = {
        "lon": cells(-10, odd=np.nan),
        "wind_speed": cells(7.504, odd=400),
        "wind_dir": np.ma.MaskedArray(cells(90), GAP),
        "wvc_quality_flag": np.ma.MaskedArray(cells(64, int), GAP),
    }
    before = copy.deepcopy(given)
    product = ascat(**given)
    eoscribe.write(product, tmp_path, out_of_range="fill")
    for name, array in given.items():
        np.testing.assert_equal(np.asarray(array), np.asarray(before[name]))
        np.testing.assert_equal(np.ma.getmaskarray(array), np.ma.getmaskarray(before[name]))
    assert product.header == ascat_header()


def test_assignment_converts_and_a_misspelt_field_is_an_error():
    product = nrt()
    product.model_speed = cells(3).tolist()
    product.header.file_quality_index = "suspect"
    assert product.model_speed.dtype == np.float64
    assert product.header.file_quality_index is CfosatFileQuality.SUSPECT
    with pytest.raises(AttributeError):
        product.model_sped = cells(3)
    with pytest.raises(eoscribe.ProductError, match="model_speed: must hold numbers"):
        product.model_speed = "fast"


def test_a_header_lists_all_its_wrong_types():
    with pytest.raises(eoscribe.ProductError) as raised:
        CfosatHeader(start_orbit_number="many", ground_station=3, file_quality_index="excelent")
    assert [f.location for f in raised.value.findings] == [
        "header.file_quality_index",
        "header.start_orbit_number",
        "header.ground_station",
    ]
    assert "Did you mean EXCELLENT?" in str(raised.value)


@pytest.mark.parametrize(
    ("product", "location"),
    [
        (nrt(header=cfosat_header(start_orbit_number=2**31)), "header.start_orbit_number"),
        (nrt(header=cfosat_header(start_orbit_number=1.5)), "header.start_orbit_number"),
        (nrt(header=cfosat_header(start_orbit_number=None)), "header.start_orbit_number"),
        (nrt(header=cfosat_header(comment="a\0b")), "header.comment"),
        (nrt(header=cfosat_header(ground_station="ÅÅ")), "header.ground_station"),
        (ascat(header=ascat_header(orbit_number=100000)), "file name"),
        (ascat(header=ascat_header(orbit_number=-1)), "file name"),
        (ascat(header=ascat_header(equator_crossing_longitude=np.inf)), "header.equator_crossing_longitude"),
        (ascat(time=np.full(ROWS, np.datetime64("2060-01-01"))), "time"),
        (nrt(row_time=[None] * ROWS), "row_time"),
    ],
)
def test_what_does_not_fit_is_refused(tmp_path, product, location):
    assert location in refusal(product, tmp_path)


def test_a_header_value_is_never_filled(tmp_path):
    product = nrt(header=cfosat_header(start_orbit_number=2**31))
    assert "header.start_orbit_number" in refusal(product, tmp_path, out_of_range="fill")


def test_products_survive_pickling():
    product = nrt(num_ambigs=cells(2, odd=np.nan))
    assert not eoscribe.diff(pickle.loads(pickle.dumps(product)), product, steps=0)


@pytest.mark.slow
def test_mypy_rejects_a_misspelt_field_and_a_missing_one(tmp_path):
    (tmp_path / "user.py").write_text(
        "import eoscribe\n"
        "from eoscribe.products import CfosatHeader, CfosatNrt\n"
        "h = CfosatHeader(start_orbit_number=1, ground_station='IVK', date_created='2021-08-01')\n"
        "a = [[1.0]]\n"
        "CfosatNrt(header=h, row_time=['2021'], wvc_lat=a, wvc_lon=a, wind_speed_selection=a, wind_dir_selection=a)\n"
        "CfosatNrt(header=h, row_time=a, wvc_lat=a, wvc_lon=a, wind_speed_selection=a, wind_dir_selection=a, rain=a)\n"
        "CfosatNrt(header=h, row_time=a, wvc_lat=a, wvc_lon=a, wind_speed_selection=a)\n"
        "CfosatHeader(start_orbit_number=1)\n"
        "eoscribe.read('f', CfosatNrt).wvc_lat.mean()\n"
        "eoscribe.read('f', CfosatNrt).wvc_latitude\n"
    )
    output = python("from mypy.__main__ import console_entry; console_entry()", tmp_path / "user.py").stdout
    errors = [line.split("user.py:")[-1] for line in output.splitlines() if re.search(r"user.py:\d+: error:", line)]
    assert [line.split('"')[:2] for line in errors] == [
        ["6: error: Unexpected keyword argument ", "rain"],
        ["7: error: Missing named argument ", "wind_dir_selection"],
        ["8: error: Missing named argument ", "ground_station"],
        ["10: error: ", "CfosatNrt"],
    ]


@pytest.mark.slow
def test_mypy_knows_every_required_field(tmp_path):
    classes = list(dict.fromkeys(cls for layout in BUILT_IN for cls in (layout.cls, layout.header)))
    (tmp_path / "user.py").write_text(
        "\n".join(["import eoscribe.products as p", *(f"p.{c.__name__}()" for c in classes)])
    )
    output = python("from mypy.__main__ import console_entry; console_entry()", tmp_path / "user.py").stdout
    required = {(f.name, cls.__name__) for cls in classes for f in attrs.fields(cls) if f.default is attrs.NOTHING}
    assert set(re.findall(r'Missing named argument "(\w+)" for "(\w+)"', output)) == required


def test_another_calendar_is_refused():
    with pytest.raises(eoscribe.ProductError, match='in the calendar "noleap"'):
        nrt(row_time=netCDF4.num2date(range(ROWS), "days since 2021-01-01", "noleap"))


def test_extras_that_cannot_be_written_are_not_dropped(tmp_path):
    product = ascat()
    product.extras.attributes |= {"history": "x", "title": "x"}
    product.extras.variable_attributes |= {"wind_sped": {"note": "x"}, "lat": {"units": "x", "scale": 2.0}}
    product.extras.variables["mine"] = cells(1)
    names = ("history", "title", "wind_sped", "lat:units", "lat:scale", "mine")
    findings = refusal(product, tmp_path)
    assert set(findings) == {f'extras["{name}"]' for name in names}
    assert findings['extras["history"]'].message == "is header.history; set that."


@pytest.mark.parametrize(
    "call",
    [
        lambda folder: eoscribe.write(type(nrt()), folder),
        lambda folder: eoscribe.write({}, folder),
        lambda folder: eoscribe.write(nrt(), folder, overwrite="no"),
        lambda folder: eoscribe.write(nrt(), folder, compress="none"),
        lambda folder: eoscribe.diff(nrt(), nrt(), steps="1"),
        lambda folder: eoscribe.reprocess(folder, None, folder, progress=True),
    ],
)
def test_an_argument_of_the_wrong_kind(tmp_path, call):
    with pytest.raises(eoscribe.UsageError):
        call(tmp_path)


def test_one_integer_for_a_whole_field_gives_a_masked_array_like_any_other():
    assigned = nrt()
    assigned.num_ambigs = 2
    for product in (nrt(num_ambigs=2), assigned):
        assert "selection-missing" not in {finding.code for finding in eoscribe.validate(product).findings}
        product.num_ambigs[0, 1] = np.ma.masked
        assert product.num_ambigs[0, :3].tolist() == [2, None, 2]
