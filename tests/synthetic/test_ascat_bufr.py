"""Synthetic ASCAT granules."""

import re
import runpy

import numpy as np
import pytest

import eoscribe
from eoscribe.common.arrays import missing
from eoscribe.earth.angles import signed_degrees
from eoscribe.products import AscatBufr, AscatNetcdf
from eoscribe.schema.product import layout_of
from tests.formats.bufr.helpers import decoded, subsets_of
from tests.support import ROOT, found


@pytest.mark.parametrize(
    ("variant", "shape", "ending"),
    [("25km", (48, 42), "250"), ("12.5km", (96, 82), "125"), ("coastal", (96, 82), "coa_ovw")],
)
def test_a_granule_is_three_minutes_with_every_field(tmp_path, variant, shape, ending):
    product = eoscribe.synthesize(AscatBufr, variant=variant)
    path = eoscribe.write(product, tmp_path)
    assert (product.latitude.shape, path.name) == (shape, f"ascat_20210705_002100_metopc_13795_eps_t_{ending}.l2_bufr")
    assert found(path) == set()
    names = [variable.field for variable in layout_of(product).fields]
    soil = names[names.index("software_identification_soil_moisture") : names.index("software_identification_wind")]
    assert [name for name in names if missing(getattr(product, name)).all()] == (soil if variant == "coastal" else [])


@pytest.mark.parametrize("seed", range(6))
def test_any_seed_start_and_size_is_valid(tmp_path, seed):
    start = np.datetime64("2016-12-31T23:59:58") + np.timedelta64(1013 * seed, "s")
    options = {"seed": seed, "rows": 1 + 9 * seed, "start": start, "variant": ("25km", "12.5km", "coastal")[seed % 3]}
    first, second = (eoscribe.write(eoscribe.synthesize(AscatBufr, **options), tmp_path / part) for part in "ab")
    assert {code for code, _ in found(first)} <= {"no-data"}
    assert (first.name, first.read_bytes()) == (second.name, second.read_bytes())


def test_pybufrkit_finds_the_manuals_values(tmp_path):
    product = eoscribe.synthesize(AscatBufr, rows=2, variant="12.5km")
    table = np.array(subsets_of(decoded(eoscribe.write(product, tmp_path))), float)
    field = dict(enumerate(table.T, 1))
    for number, value in {1: 99, 2: 0, 4: 5, 5: 190, 15: 12500, 21: 1, 35: 2, 49: 3, 84: 91, 92: 4}.items():
        assert set(field[number]) == {value}
    assert field[17].tolist() == 2 * list(range(1, 83))
    assert np.isnan(field[91]).tolist() == (field[90] == 0).tolist()
    assert set(field[89][field[90] == 0].astype(int) & (4194304 | 32768)) == {4194304 | 32768}
    assert np.nansum(10 ** table[field[90] > 0, 95::4], axis=1) == pytest.approx(1, abs=0.002)
    np.testing.assert_allclose(table[:, 92::4], product.wind_speed.reshape(-1, 4), atol=1e-9)


def test_azimuths_point_at_the_satellite_as_in_real_granules():
    # A real granule that heads for 347 degrees has its mid beam at 77 in the left swath and 257 in the right.
    product = eoscribe.synthesize(AscatBufr, rows=1, start="2021-07-05T00:05:06")
    assert product.direction_of_motion[0, 0] == pytest.approx(347, abs=1)
    np.testing.assert_allclose(product.antenna_beam_azimuth[0, [0, -1]], [[122, 77, 32], [212, 257, 302]], atol=2)


def test_a_granule_converts_to_the_synthetic_netcdf():
    options = {"seed": 3, "rows": 20, "start": "2021-07-05T00:21:00", "variant": "coastal"}
    [converted] = eoscribe.convert(eoscribe.synthesize(AscatBufr, **options), AscatNetcdf)
    direct = eoscribe.synthesize(AscatNetcdf, **options)
    assert [d.field for d in eoscribe.diff(converted, direct) if not d.field.startswith("header.")] == []
    assert np.nanmax(np.abs(signed_degrees(converted.wind_dir - direct.wind_dir))) < 1e-9


@pytest.mark.slow
def test_the_example_recovers_the_true_wind_also_in_a_cyclone(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(ROOT / "examples" / "invert_backscatter.py"), run_name="__main__")
    ordinary, stormy = sorted(tmp_path.rglob("*.l2_bufr"))
    assert_accurate(ordinary, None)
    assert assert_accurate(stormy, (20, -50, 40)) > 24
    assert len(re.findall(r"speed bias +[-+]0\.\d\d m/s", capsys.readouterr().out)) == 2


def assert_accurate(path, cyclone):
    """Return the fastest wind that was scored."""
    assert found(path) == set()
    product = eoscribe.read(path, AscatBufr)
    true = eoscribe.synthetic.true_wind(product, seed=7, cyclone=cyclone)
    good = product.usable() & (true.speed <= 25)
    speed, origin = product.selected(product.wind_speed), np.radians(product.selected(product.wind_direction))
    assert good.mean() > 0.8
    assert np.std((-speed * np.sin(origin) - true.east)[good]) < 2
    assert np.std((-speed * np.cos(origin) - true.north)[good]) < 2
    assert abs(np.mean((speed - true.speed)[good])) < 0.5
    return true.speed[good].max()
