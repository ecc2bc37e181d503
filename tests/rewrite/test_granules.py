"""In a product from `declare`, each granule keeps its own epoch, packing, fills and attributes."""

import runpy

import attrs
import netCDF4
import numpy as np
import pytest

import eoscribe
from tests.rewrite.granules import KINDS, ROWS, family, plain_granule
from tests.scaffold.judging import declared, differences, seen_by_h5py, seen_by_netcdf4
from tests.support import said

COUNTS = np.arange(14000, 14000 + ROWS, dtype="i2")


def saved(folder, granules):
    """Return the class that the first granule gives, and the path of each."""
    paths = [granule.save(folder / f"in{number}") for number, granule in enumerate(granules)]
    return declared(folder, paths[0])[0].cls, paths


def by_blocks(path, cls, folder):
    with eoscribe.Writer(folder, sync=False) as writer:
        for start in range(0, ROWS, 2):
            writer.append(eoscribe.read(path, cls, rows=slice(start, start + 2)))
    return writer.path


def by_halves(path, cls, folder):
    product = eoscribe.read(path, cls)
    halves = [eoscribe.cut(product, rows=rows) for rows in (slice(0, 3), slice(3, None))]
    return eoscribe.write(eoscribe.concat(halves), folder, sync=False)


def by_dataset(path, cls, folder):
    dataset = eoscribe.to_xarray(eoscribe.read(path, cls))
    return eoscribe.write(eoscribe.from_xarray(cls, dataset), folder, sync=False)


def directly(path, cls, folder):
    return eoscribe.write(eoscribe.read(path, cls), folder, sync=False)


def drawn_name(random, day):
    """The first day's name is the pattern. The second has other words, and the third another form."""
    satellite = random.choice(["noaa19", "metopa", "npp"])
    orbit = random.integers(100_000)
    if day == 3:
        return f"{orbit}.A2024{60 + day:03}"
    mode = "nrt" if day == 2 else "offline"
    return f"{satellite}_{mode}_202403{day:02}_{orbit:05}_v{random.integers(1, 12)}.{random.integers(10)}"


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(4))
def test_each_granule_of_a_family_is_rewritten_as_it_was(tmp_path, kind, seed):
    look = seen_by_h5py if kind == "HDF5" else seen_by_netcdf4
    cls, paths = saved(tmp_path, family(seed, kind, name_of=drawn_name))
    for number, path in enumerate(paths):
        report = eoscribe.validate(path)
        assert report.errors == ()
        for way in (directly, by_blocks, by_halves, by_dataset):
            again, findings = said(way, path, cls, tmp_path / f"{way.__name__}{number}")
            assert (again.name, differences(look, path, again)) == (path.name, {}), way.__name__
            assert findings == [], way.__name__


def physical(path, name):
    with netCDF4.Dataset(path) as file:
        return np.ma.filled(file[name][:].astype("f8"), np.nan)


def bounds_in(path):
    with netCDF4.Dataset(path) as file:
        return [time.isoformat() for time in netCDF4.num2date(file["time_bnds"][:], file["time"].units).flat]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_granules_are_read_as_netcdf4_reads_them(tmp_path, seed):
    cls, paths = saved(tmp_path, family(seed, "NETCDF4"))
    for path in paths:
        product = eoscribe.read(path, cls)
        for name in ("height", "column", "counts"):
            values = np.ma.filled(np.ma.asarray(getattr(product, name), "f8"), np.nan)
            np.testing.assert_allclose(values, physical(path, name), atol=1e-3)


def packed(day, scale, step="hours", **attributes):
    return plain_granule(day, step=step, tb=(COUNTS, {"scale_factor": scale, "units": "K", **attributes}))


def joined_by_concat(products, folder):
    return eoscribe.write(eoscribe.concat(products), folder, sync=False)


def joined_by_writer(products, folder):
    with eoscribe.Writer(folder, sync=False) as writer:
        for product in products:
            writer.append(product)
    return writer.path


@pytest.mark.parametrize("join", [joined_by_concat, joined_by_writer])
def test_joined_granules_keep_their_values_and_bounds(tmp_path, join):
    cls, paths = saved(tmp_path, [packed(1, 0.5), packed(2, 0.01), packed(3, 0.02, "minutes", add_offset=1.0)])
    path = join([eoscribe.read(path, cls) for path in paths[1:]], tmp_path / "out")
    np.testing.assert_allclose(physical(path, "tb"), [*physical(paths[1], "tb"), *physical(paths[2], "tb")])
    assert bounds_in(path) == bounds_in(paths[1]) + bounds_in(paths[2])


def test_concat_takes_the_packing_that_holds_every_granule(tmp_path):
    cls, paths = saved(tmp_path, [packed(1, 0.02), packed(2, 0.01)])
    products = [eoscribe.read(path, cls) for path in paths]
    path = joined_by_concat(products, tmp_path / "out")
    np.testing.assert_allclose(physical(path, "tb"), [*COUNTS * 0.02, *COUNTS * 0.01])
    with pytest.raises(eoscribe.ProductError, match="tb: comes from granules with different packings"):
        joined_by_writer(products, tmp_path / "blocks")


def test_values_that_no_packing_holds_are_rounded_only_on_request(tmp_path):
    cls, paths = saved(tmp_path, [packed(1, 0.01), packed(2, 0.01, add_offset=0.004)])
    joined = eoscribe.concat([eoscribe.read(path, cls) for path in paths])
    np.testing.assert_allclose(joined.tb[ROWS:], COUNTS * 0.01 + 0.004)
    for product in (joined, eoscribe.from_xarray(cls, eoscribe.to_xarray(joined))):
        with pytest.raises(eoscribe.ProductError, match="would round its values"):
            eoscribe.write(product, tmp_path / "out")
    joined.tb = joined.tb
    np.testing.assert_allclose(physical(eoscribe.write(joined, tmp_path / "out"), "tb")[ROWS:], COUNTS * 0.01)


@pytest.mark.parametrize("other", [{"Slope": 0.02}, {}])
def test_granules_with_another_slope_are_not_joined(tmp_path, other):
    cls, paths = saved(tmp_path, [plain_granule(1, tb=(COUNTS, {"Slope": 0.01})), plain_granule(2, tb=(COUNTS, other))])
    with pytest.raises(eoscribe.ProductError, match="tb:Slope"):
        eoscribe.concat([eoscribe.read(path, cls) for path in paths])


def test_the_samples_fill_is_a_value_in_a_granule_that_does_not_state_it(tmp_path):
    granules = [packed(1, 0.01, missing_value=COUNTS[0]), packed(2, 0.01), packed(3, 0.01, missing_value=COUNTS[1])]
    cls, paths = saved(tmp_path, granules)
    assert [np.flatnonzero(np.isnan(eoscribe.read(path, cls).tb)).tolist() for path in paths] == [[0], [], [1]]


def test_a_new_product_has_the_declared_packing(tmp_path):
    cls, paths = saved(tmp_path, [packed(1, 0.01), packed(2, 0.02)])
    granule = eoscribe.read(paths[1], cls)
    new = cls(header=granule.header, time=granule.time, time_bnds=granule.time_bnds + 24, tb=granule.tb)
    with netCDF4.Dataset(eoscribe.write(new, tmp_path / "out")) as file:
        assert (file["tb"].scale_factor, file["time"].units) == (0.01, "hours since 2024-03-01")


def test_a_value_that_would_read_as_unwritten_is_not_stored_silently(tmp_path):
    cls, paths = saved(tmp_path, [packed(1, 0.01)])
    product = attrs.evolve(eoscribe.read(paths[0], cls), tb=np.full(ROWS, -327.67))
    _, findings = said(eoscribe.write, product, tmp_path / "out")
    assert [(finding.code, finding.location) for finding in findings] == [("fill-collision", "tb")]


def test_a_second_marker_in_one_granule_is_told(tmp_path):
    cls, paths = saved(tmp_path, [packed(1, 0.01), packed(2, 0.01, _FillValue=COUNTS[0], missing_value=COUNTS[1])])
    _, findings = said(directly, paths[1], cls, tmp_path / "out")
    assert "tb with 14001 for missing becomes 14000" in findings[0].message


def test_times_that_are_held_as_numbers_keep_their_epoch(tmp_path):
    seconds = np.arange(ROWS, dtype="f4")
    granules = [plain_granule(day, lag=(seconds, {"units": f"seconds since 2024-03-0{day}"})) for day in (1, 2)]
    cls, paths = saved(tmp_path, granules)
    assert differences(seen_by_netcdf4, paths[1], directly(paths[1], cls, tmp_path / "out")) == {}
    with pytest.raises(eoscribe.ProductError, match="lag:units"):
        eoscribe.concat([eoscribe.read(path, cls) for path in paths])


def test_a_unit_that_the_sample_lacks_is_kept_and_not_joined_to_another(tmp_path):
    stated = [{}, {"units": "K"}, {"units": "degC"}]
    cls, paths = saved(tmp_path, [plain_granule(day, tb=(COUNTS, each)) for day, each in enumerate(stated, 1)])
    assert differences(seen_by_netcdf4, paths[1], directly(paths[1], cls, tmp_path / "out")) == {}
    with pytest.raises(eoscribe.ProductError, match="tb:units"):
        eoscribe.concat([eoscribe.read(path, cls) for path in paths[1:]])


def test_another_unit_is_still_an_error(tmp_path):
    _, paths = saved(tmp_path, [packed(1, 0.01), packed(2, 0.01, units="degC")])
    assert [finding.location for finding in eoscribe.validate(paths[1]).errors] == ["tb:units"]


def test_a_slope_that_the_codec_applies_is_each_granules_own(tmp_path):
    granules = [plain_granule(day, tb=(COUNTS, {"Slope": 0.01 * day, "units": "K"})) for day in (1, 2)]
    paths = [granule.save(tmp_path / str(number)) for number, granule in enumerate(granules)]
    module = declared(tmp_path, paths[0])[1]
    text = module.read_text().replace('id="', 'id="edited-').replace('d.Real("i2",', 'd.Real("i2", scale=0.01,')
    module.write_text(text.replace("Slope=0.01", "Slope=0.01, scale_factor=None"))
    [cls] = (each for each in runpy.run_path(module).values() if hasattr(each, "__layout__"))
    np.testing.assert_allclose(eoscribe.read(paths[1], cls).tb, COUNTS * 0.02)
    assert differences(seen_by_netcdf4, paths[1], directly(paths[1], cls, tmp_path / "out")) == {}


@pytest.mark.parametrize("repeats_units", [False, True])
def test_bounds_move_with_the_time_of_a_built_in_product(tmp_path, repeats_units):
    source = eoscribe.write(eoscribe.synthesize(eoscribe.products.ScoopRads), tmp_path / "in")
    with netCDF4.Dataset(source, "a") as file:
        time = file["time"]
        units = "seconds since 2010-01-01"
        counts = np.round(netCDF4.date2num(netCDF4.num2date(time[:], time.units), units))
        time.setncatts({"units": units, "bounds": "time_bnds"})
        time[:] = counts
        file.createDimension("nv", 2)
        file.createVariable("time_bnds", "f8", ("time", "nv"))[:] = np.stack([counts - 0.5, counts + 0.5], 1)
        if repeats_units:
            file["time_bnds"].units = units
    again, _ = said(eoscribe.write, eoscribe.read(source), tmp_path / "out")
    assert bounds_in(again) == bounds_in(source)
    with netCDF4.Dataset(again) as file:
        assert getattr(file["time_bnds"], "units", file["time"].units) == file["time"].units != units
