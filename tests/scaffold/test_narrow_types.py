"""A declared imager holds float32 and narrow integers, and loses nothing by it."""

import attrs
import netCDF4
import numpy as np
import pytest
import xarray

import eoscribe
from eoscribe import declare as d
from eoscribe.codecs.range_policy import FieldCheck
from eoscribe.schema.declaration_checks import packing_errors
from eoscribe.schema.variables import SPEC
from tests.scaffold.judging import declared, differences, seen_by_netcdf4

LINES = 6
USUAL = {"scale_factor": 0.01, "add_offset": 273.15}
FINE = {"scale_factor": 1e-6, "add_offset": 273.15}  # float32 has steps of 3e-5 there
LATER = {
    "alike": {},
    "fine": {"packing": FINE},
    "shifted": {"packing": {"scale_factor": 0.02, "add_offset": 100.0}},
    "offset counts": {"count_packing": {"add_offset": np.int16(1000)}},
}


def granule(path, *, start=0, pixels=5, packing=USUAL, spread=32000, count_type="i1", count_packing=None):
    random = np.random.default_rng(start)
    shape = LINES, pixels
    with netCDF4.Dataset(path, "w") as file:
        file.createDimension("line", LINES)
        file.createDimension("pixel", pixels)

        def add(name, dtype, numbers, fill, attributes):
            variable = file.createVariable(name, dtype, ("line", "pixel")[: numbers.ndim], fill_value=fill)
            variable.setncatts(attributes)
            variable.set_auto_maskandscale(False)
            if fill:
                numbers[:, 0] = fill
            variable[:] = numbers

        add("time", "f8", start + np.arange(LINES), None, {"units": "seconds since 2020-01-01"})
        add("sst", "i2", random.integers(-spread, spread + 1, shape), -32768, {"units": "K"} | packing)
        add("fine", "i2", random.integers(-9, 9, shape), -32768, {"units": "K"} | FINE)
        add("counts", count_type, random.integers(0, np.iinfo(count_type).max, shape), -128, count_packing or {})
        flags = {"flag_masks": np.array([1, 128], "u1"), "flag_meanings": "land ice"}
        add("quality", "u1", random.choice([0, 1, 128, 129], shape), None, flags)
    return path


@pytest.fixture
def layout(tmp_path):
    return declared(tmp_path, granule(tmp_path / "sample.nc"))[0]


@pytest.fixture
def sample(layout, tmp_path):
    return eoscribe.read(tmp_path / "sample.nc", layout.cls)


def unpacked(path, name):
    with netCDF4.Dataset(path) as file:
        return file[name][:].astype("f8").filled(np.nan)


@pytest.mark.parametrize("dtype", ["i1", "u1", "i2", "u2"])
def test_every_stored_number_comes_back(dtype):
    random = np.random.default_rng(0)
    numbers = np.resize(np.arange(np.iinfo(dtype).min, np.iinfo(dtype).max + 1).astype(dtype), 70_000)
    accepted = 0
    for _ in range(20):
        scale = float(random.choice([-1, 1]) * 10 ** random.uniform(-6, 3))
        offset = float(scale * 10 ** random.uniform(3, 8))
        codec = d.Real32(dtype, scale=scale, offset=offset, fill=7)
        values = codec.decode(numbers)
        accepted += values.dtype == np.float32
        expected = np.where(numbers == 7, np.nan, numbers * scale + offset).astype(values.dtype)
        np.testing.assert_array_equal(values, expected)
        np.testing.assert_array_equal(codec.decode(numbers[:300]), expected[:300], strict=True)
        check = FieldCheck("", values)
        np.testing.assert_array_equal(codec.encode(values, check), numbers)
        assert not check.findings
    assert 0 < accepted < 20


@pytest.mark.parametrize(
    "codec",
    [
        d.Real32("i4"),
        d.Real32("f8"),
        d.Real32("i2", scale=1e-6, offset=273.15),
        d.Epoch("2000-01-01", d.Real32("i2")),
        d.NarrowWhole("i8"),
        d.NarrowWhole("u1", offset=1900),
    ],
)
def test_a_declaration_that_could_lose_is_refused(codec):
    (problem,) = packing_errors(d.variable((), codec, "").metadata[SPEC])
    assert problem.endswith(("use Real", "use Whole"))


def test_declare_narrows_what_loses_nothing(sample):
    held = [getattr(sample, name).dtype for name in ("sst", "fine", "counts", "quality")]
    assert held == ["f4", "f8", "i1", "u1"]


@pytest.mark.parametrize("value", [128, -129, 1.5, np.inf, 2**64 - 1])
def test_a_value_that_does_not_fit_is_refused(layout, sample, value, tmp_path):
    with pytest.raises(eoscribe.ProductError, match="counts: is held as int8"):
        sample.counts = np.full(sample.counts.shape, value)
    with pytest.raises(eoscribe.ProductError, match="counts: is held as int8"):
        layout.cls(header=sample.header, time=sample.time, quality=0, counts=value)
    with pytest.raises(eoscribe.ProductError, match="counts"):
        eoscribe.write(attrs.evolve(sample, counts=value), tmp_path / "out")


def test_what_is_assigned_keeps_its_value(sample):
    sample.counts = np.ma.masked_greater(np.resize([127, 999], sample.counts.shape), 500)
    assert (sample.counts.dtype, sample.counts[0, :2].tolist()) == ("i1", [127, None])
    sample.sst = 280.123456789
    assert sample.sst[0, 0].item() == 280.123456789


@pytest.mark.parametrize("pixels", [5, pytest.param(12_000, marks=pytest.mark.slow)])
@pytest.mark.parametrize("later", LATER)
def test_a_later_granule_keeps_its_numbers(tmp_path, later, pixels):
    layout, _, _ = declared(tmp_path, granule(tmp_path / "sample.nc", pixels=pixels))
    path = granule(tmp_path / "later.nc", start=60, pixels=pixels, **LATER[later])
    product = eoscribe.read(path, layout.cls)
    assert product.sst.dtype == ("f8" if later == "fine" else "f4")
    np.testing.assert_array_equal(product.counts.astype("f8").filled(np.nan), unpacked(path, "counts"))
    halves = [eoscribe.cut(product, slice(4)), eoscribe.cut(product, slice(4, None))]
    eoscribe.to_xarray(product).to_netcdf(tmp_path / "saved.nc")
    ways = {
        "rewritten": product,
        "joined": eoscribe.concat(halves),
        "xarray": eoscribe.from_xarray(layout.cls, eoscribe.to_xarray(product)),
        "saved": eoscribe.from_xarray(layout.cls, xarray.load_dataset(tmp_path / "saved.nc")),
    }
    written = [eoscribe.write(each, tmp_path / way) for way, each in ways.items()]
    with eoscribe.Writer(tmp_path / "streamed") as writer:
        for half in halves:
            writer.append(half)
    for each in [*written, *(tmp_path / "streamed").iterdir()]:
        assert differences(seen_by_netcdf4, path, each) == {}


def test_joining_into_a_finer_packing_adds_no_rounding(layout, tmp_path):
    paths = [granule(tmp_path / "a.nc", spread=3), granule(tmp_path / "b.nc", start=60, packing=FINE)]
    first, second = (eoscribe.read(path, layout.cls) for path in paths)
    joined = eoscribe.concat([first, second])
    expected = np.concatenate([unpacked(path, "sst") for path in paths])
    for name, product in {"once": joined, "repeated": eoscribe.concat([first, joined], drop_repeats=True)}.items():
        np.testing.assert_allclose(unpacked(eoscribe.write(product, tmp_path / name), "sst"), expected, 0, 1e-9)


def test_wider_integers_are_read_and_never_wrapped(layout, tmp_path):
    path = granule(tmp_path / "wider.nc", count_type="i2")
    product = eoscribe.cut(eoscribe.read(path, layout.cls), slice(None))
    np.testing.assert_array_equal(product.counts.astype("f8").filled(np.nan), unpacked(path, "counts"))
    with pytest.raises(eoscribe.ProductError, match="outside what the file can hold"):
        eoscribe.write(product, tmp_path / "out")


def test_large_counts_with_a_scale_keep_their_fractions(tmp_path):
    layout, _, _ = declared(tmp_path, granule(tmp_path / "sample.nc", pixels=12_000))
    path = granule(tmp_path / "later.nc", pixels=12_000, count_packing={"scale_factor": 0.5})
    np.testing.assert_array_equal(eoscribe.read(path, layout.cls).counts.filled(np.nan), unpacked(path, "counts"))


def test_diff_does_not_count_the_rounding_to_float32(sample, tmp_path):
    exact = unpacked(tmp_path / "sample.nc", "sst")
    assert not eoscribe.diff(sample, attrs.evolve(sample, sst=exact), steps=0)
    moved = attrs.evolve(sample, sst=(exact + 0.01).astype("f4"))
    assert not eoscribe.diff(sample, moved, steps=1)
    assert not eoscribe.diff(sample, moved, steps=0, tolerance={"sst": 0.01})
    assert eoscribe.diff(sample, moved, steps=0.8)
    (difference,) = eoscribe.diff(sample, attrs.evolve(sample, quality=sample.quality ^ 128))
    assert difference.flags == {"ICE": sample.quality.size}


def test_a_synthetic_product_reads_back(layout, tmp_path):
    made = eoscribe.synthesize(layout.cls, rows=9)
    assert made.quality.dtype == "u1"
    assert not eoscribe.diff(made, eoscribe.read(eoscribe.write(made, tmp_path / "made"), layout.cls), steps=0)
