"""Numbers are stored faithfully or refused."""

import netCDF4
import numpy as np
import pytest

import eoscribe
from eoscribe.codecs.numbers import Real, Whole
from eoscribe.codecs.range_policy import FieldCheck
from tests.samples import SHAPE, ascat, cells, l2a, nrt
from tests.support import editing, refusal, stored


@pytest.mark.parametrize("policy", ["error", "keep"])
@pytest.mark.parametrize("speed", [400.0, np.inf, -np.inf, 1e300, -327.68])
def test_unstorable_values_are_refused_by_field_name(tmp_path, speed, policy):
    product = nrt(wind_speed_selection=cells(7.5, odd=speed))
    finding = refusal(product, tmp_path, out_of_range=policy)["wind_speed_selection"]
    assert (finding.code, finding.count, finding.index, finding.value) == ("unstorable", 1, (2, 7), speed)


def test_one_error_lists_every_problem(tmp_path):
    speed = cells(7.5, odd=400)
    speed[3, :2] = 500
    product = nrt(wind_speed_selection=speed)
    product.header.ground_station = "Inuvik"
    with pytest.raises(eoscribe.ProductError) as raised:
        eoscribe.write(product, tmp_path)
    assert str(raised.value).splitlines() == [
        "CfosatNrt cannot be written (2 problems)",
        "  wind_speed_selection: 3 values outside 0 to 50 m s-1; first at [2, 7] is 400.0. "
        'Pass out_of_range="fill" to store them as missing.',
        '  header.ground_station: "Inuvik" is longer than 3 characters.',
    ]
    assert raised.value.findings[0].limit == (0, 50)


@pytest.mark.parametrize("dtype", ["<f8", ">f8", "<f4", ">f4"])
def test_rounds_to_nearest(tmp_path, dtype):
    path = eoscribe.write(nrt(wind_speed_selection=cells(0.29, dtype, odd=50.004)), tmp_path)
    assert stored(path, "wind_speed_selection")[2, 6:8].tolist() == [29, 5000]
    assert eoscribe.read(path).wind_speed_selection[0, 0] == 0.29


def test_out_of_range_is_refused_kept_or_filled(tmp_path):
    product = nrt(wind_speed_selection=cells(7.5, odd=50.006))
    assert refusal(product, tmp_path)["wind_speed_selection"].code == "out-of-range"
    kept = eoscribe.write(product, tmp_path / "kept", out_of_range="keep")
    assert stored(kept, "wind_speed_selection")[2, 7] == 5001
    assert eoscribe.read(kept).wind_speed_selection[2, 7] == 50.01

    product.wind_speed_selection[0, :2] = np.inf, 400
    with pytest.warns(eoscribe.EoscribeWarning) as caught:
        filled = eoscribe.write(product, tmp_path / "filled", out_of_range="fill")
    assert sum(warning.message.finding.count for warning in caught) == 3
    assert np.argwhere(stored(filled, "wind_speed_selection") == -32768).tolist() == [[0, 0], [0, 1], [2, 7]]


def test_an_unknown_policy_is_refused(tmp_path):
    with pytest.raises(eoscribe.UsageError, match='"error", "keep" or "fill", not "clip"'):
        eoscribe.write(nrt(), tmp_path, out_of_range="clip")


def test_a_rewrite_keeps_only_the_odd_values_that_the_file_had(tmp_path):
    product = eoscribe.read(eoscribe.write(ascat(bs_distance=cells(1, odd=70)), tmp_path / "a", out_of_range="keep"))
    with pytest.warns(eoscribe.EoscribeWarning, match="1 value outside -50 to 50.*Kept"):
        assert stored(eoscribe.write(product, tmp_path / "b"), "bs_distance")[2, 7] == 700
    for new in (80, 70):
        product.bs_distance[0, 0] = new
        assert refusal(product, tmp_path / "c")["bs_distance"].index == (0, 0)


def test_missing_values_become_the_fill_and_come_back_missing(tmp_path):
    times = nrt().row_time.copy()
    times[2] = np.datetime64("NaT", "ns")
    gap = cells(False, bool, odd=True)
    product = nrt(
        row_time=times,
        wvc_lat=cells(10, odd=np.nan),
        wind_speed_selection=cells(7.5, odd=np.nan),
        wind_dir_selection=np.ma.MaskedArray(cells(90, odd=1e9), gap),
        num_ambigs=np.ma.MaskedArray(cells(2, int, odd=999), gap),
        wvc_quality=cells(0, odd=np.nan),
    )
    path = eoscribe.write(product, tmp_path)
    fills = {"wind_speed_selection": -32768, "wind_dir_selection": -32768, "num_ambigs": -128, "wvc_quality": -(2**31)}
    assert {name: stored(path, name)[2, 7] for name in fills} == fills
    assert stored(path, "wvc_lat")[2, 7] == np.float32(-1.7e38)
    assert stored(path, "row_time")[2].tobytes() == b"0000-00-00T00:00:00Z"
    assert (stored(path, "model_speed") == -32768).all()
    again = eoscribe.read(path)
    assert np.isnat(again.row_time).tolist() == [False, False, True, False, False]
    for values in (again.wvc_lat, again.wind_speed_selection, again.wind_dir_selection):
        assert (np.isnan(values) == gap).all()
    assert (again.num_ambigs.mask == gap).all()
    assert (again.wvc_quality.mask == gap).all()


@pytest.mark.parametrize(
    ("values", "words"),
    [
        (cells(2, odd=2.5), "not whole"),
        (cells(2, int, odd=258), "outside 0 to 4"),
        (cells(2, "u8", odd=2**64 - 1), "outside 0 to 4"),
        (cells(2, odd=np.inf), "infinite"),
        (cells(2, int, odd=-128), "equal to the fill"),
    ],
)
def test_integers_never_wrap(tmp_path, values, words):
    finding = refusal(nrt(num_ambigs=values), tmp_path)["num_ambigs"]
    assert (finding.code, finding.index) == ("unstorable", (2, 7))
    assert words in finding.message


def test_a_float64_beyond_float32_is_refused(tmp_path):
    product = l2a(wvc_kpa=np.full((*SHAPE, 4), 1e39))
    assert refusal(product, tmp_path, out_of_range="keep")["wvc_kpa"].code == "unstorable"


def test_the_end_of_a_float32_range_is_inside_it(tmp_path):
    assert eoscribe.validate(eoscribe.write(l2a(wvc_kpb=np.full((*SHAPE, 4), 0.001)), tmp_path)).findings == ()


def test_longitudes_come_in_either_convention(tmp_path):
    assert stored(eoscribe.write(ascat(lon=cells(-10, odd=350)), tmp_path), "lon")[2, 6:8].tolist() == [35000000] * 2
    assert stored(eoscribe.write(l2a(wvc_lon=cells(-10, odd=350)), tmp_path), "wvc_lon")[2, 6:8].tolist() == [-1000] * 2
    assert refusal(ascat(lon=cells(10, odd=400)), tmp_path / "no")["lon"].value == 400


def test_float32_that_is_coarser_than_the_step_gets_a_warning(tmp_path):
    with pytest.warns(eoscribe.EoscribeWarning, match="lon: float32 resolves only") as caught:
        eoscribe.write(ascat(lon=cells(300.1, "f4")), tmp_path)
    assert caught[0].message.finding.code == "precision"
    assert caught[0].filename == __file__


def test_the_reader_uses_the_files_own_packing(tmp_path):
    path = eoscribe.write(ascat(wind_speed=cells(7.5, odd=1)), tmp_path)
    with editing(path) as dataset:
        dataset["wind_speed"].setncatts(
            {"scale_factor": np.float32(0.02), "add_offset": 1.0, "missing_value": np.int16(100)}
        )
        dataset["time"].units = "minutes since 1990-1-1 0:0:0"
        dataset["time"][:] = 90
    product = eoscribe.read(path)
    np.testing.assert_equal(product.wind_speed[2, 6:8], [16, np.nan])
    assert product.time[0, 0] == np.datetime64("1990-01-01T01:30")


def test_a_bad_value_far_into_a_large_array_is_found():
    values = np.zeros(100_000)
    values[-1] = 400
    check = FieldCheck("x", values)
    Real("i2", scale=0.01, fill=-32768).encode(values, check)
    assert [finding.index for finding in check.findings] == [(99_999,)]


@pytest.mark.parametrize("dtype", ["f4", "f8"])
@pytest.mark.parametrize("fill", [-32768, 7, 32767])
@pytest.mark.parametrize("gaps", [slice(0, 1), slice(0, 70_000), slice(50_000, 50_001), slice(None, None, 3)])
def test_a_large_array_is_packed_alike_wherever_its_gaps_lie(gaps, fill, dtype):
    numbers = np.arange(100_000) % 4000 * 2 - 4000
    values = (numbers / 100 + 150).astype(dtype)
    values[gaps] = np.nan
    numbers[gaps] = fill
    codec = Real("i2", scale=0.01, offset=150, fill=fill)
    check = FieldCheck("x", values)
    assert (codec.encode(values, check).tolist(), check.findings) == (numbers.tolist(), [])
    values[-2] = 600
    codec.encode(values, check)
    assert [finding.index for finding in check.findings] == [(99_998,)]


@pytest.mark.parametrize("fill", [-32768, 0, 32767])
def test_the_fill_may_lie_below_inside_or_above_the_data(fill):
    values = np.array([-1.0, np.nan, 1.0])
    check = FieldCheck("x", values)
    assert Real("i2", scale=0.1, fill=fill).encode(values, check).tolist() == [-10, fill, 10]
    assert check.findings == []


def test_a_missing_value_needs_a_fill():
    for codec in (Real("i2"), Whole("i2")):
        values = codec.convert([1, None])
        check = FieldCheck("x", values, "fill")
        codec.encode(values, check)
        assert [(finding.severity, finding.index) for finding in check.findings] == [("error", (1,))]


def test_a_format_whose_fill_is_a_true_value_warns():
    values = np.array([0.0, 1.0])
    check = FieldCheck("x", values)
    assert Real("i2", fill=0, collision="warning").encode(values, check).tolist() == [0, 1]
    assert [(finding.severity, finding.code) for finding in check.findings] == [("warning", "fill-collision")]


def test_int64_keeps_every_digit():
    codec, values = Whole("i8"), np.ma.MaskedArray([2**63 - 1, -(2**62) - 1])
    assert codec.decode(codec.encode(values, FieldCheck("x", values))).tolist() == values.tolist()


def test_an_int64_fill_that_no_float64_holds():
    values = np.array([1.0, np.nan])
    assert Real("i8", fill=-(2**63) + 2).encode(values, FieldCheck("x", values)).tolist() == [1, -(2**63) + 2]


def test_an_integer_with_an_offset():
    codec = Whole("i2", offset=32768, fill=32767)
    values = codec.convert([0, 65534, None, 65535, 65536])
    check = FieldCheck("x", values)
    assert codec.encode(values[:3], FieldCheck("x", values[:3])).tolist() == [-32768, 32766, 32767]
    codec.encode(values, check)
    assert sorted(finding.value for finding in check.findings) == [65535, 65536]


def test_netcdf4_masks_what_we_call_missing(tmp_path):
    with netCDF4.Dataset(eoscribe.write(ascat(wind_speed=cells(0, odd=np.nan)), tmp_path)) as dataset:
        assert np.argwhere(dataset["wind_speed"][:].mask).tolist() == [[2, 7]]


@pytest.mark.parametrize(("dtype", "signalling"), [("f4", 0x7F800001), ("f8", 0x7FF0000000000001)])
@pytest.mark.parametrize("size", [5, 5001])
def test_a_signalling_nan_hides_no_value(dtype, signalling, size):
    """Uninitialised memory can hold one, and numpy's fmax forgets what came before it."""
    codec, values = Real(dtype, fill=-9999, valid=(0, 50)), np.ones(size, dtype)
    for place in (1, size - 2):
        values[:] = 1
        values.view(f"u{values.itemsize}")[place] = signalling
        assert codec.encode(values, FieldCheck("speed", values))[place] == -9999
        assert codec.encode_unfilled(values)[1] == -9999
        values[0] = 400
        assert codec.encode_unfilled(values) is None
        codec.encode(values, check := FieldCheck("speed", values))
        assert [(finding.code, finding.value) for finding in check.findings] == [("out-of-range", 400)]
        assert np.flatnonzero(codec.outside(values)).tolist() == [0]


@pytest.mark.parametrize("dtype", ["i1", "u1", "i2", "u2"])
@pytest.mark.parametrize(("scale", "offset"), [(0.01, 0), (-0.3, 7.5), (1, 0)])
def test_a_large_array_decodes_as_its_small_parts_do(dtype, scale, offset):
    stored = np.full((512, 260), 5, dtype)[:, ::-1]  # every other number is the fill
    stored[:, ::2] = np.resize(np.arange(2**16).astype(dtype), (512, 130))
    for codec in (
        Real(dtype, scale=scale, offset=offset),
        Real(dtype, scale=scale, offset=offset, fill=5).with_other_fills([100]),
        Real(dtype, scale=scale, offset=offset, fill=5, collision="value"),
    ):
        values = codec.decode(stored)
        np.testing.assert_array_equal(values, [codec.decode(row) for row in stored], strict=True)
        is_missing = np.isin(stored, (5, 100)) & (len(codec.fills) == 2)
        np.testing.assert_allclose(values, np.where(is_missing, np.nan, stored * float(scale) + offset), atol=1e-9)


def test_a_large_array_decodes_by_the_formula_of_a_subclass():
    class Squared(Real):
        def physical(self, stored):
            return super().physical(stored) ** 2

    values = Squared("i2", fill=5).decode(np.tile(np.array([3, 5], "i2"), 2**16))
    np.testing.assert_array_equal(values, np.tile([9, np.nan], 2**16))
