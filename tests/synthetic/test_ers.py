"""The synthetic ERS products."""

import numpy as np
import pytest

import eoscribe
from eoscribe.common.arrays import missing
from eoscribe.earth.angles import signed_degrees
from eoscribe.products import AspsGeophysical, AspsL15, AspsL20, AspsNetcdf, AspsUwi
from eoscribe.schema.product import layout_of
from eoscribe.schema.quicklook import Series
from eoscribe.synthetic.world.backscatter import cmod5n
from eoscribe.synthetic.world.weather import Weather
from tests.support import found, run

KINDS = [(AspsL15, None), (AspsUwi, None), *((cls, v) for cls in (AspsL20, AspsNetcdf) for v in ("nominal", "high"))]


@pytest.fixture(scope="module")
def orbit():
    return eoscribe.synthesize(AspsL20)


@pytest.mark.parametrize(("cls", "variant"), KINDS)
@pytest.mark.parametrize(
    ("seed", "rows", "start"),
    [(0, 1, None), (1, 40, "1998-12-31T23:59:00"), (2, 2, "2000-01-01T00:00:00"), (3, 25, "1997-06-30T23:59:59.9999")],
)
def test_any_product_is_valid_and_repeatable(tmp_path, cls, variant, seed, rows, start):
    product, again = (eoscribe.synthesize(cls, seed=seed, rows=rows, start=start, variant=variant) for _ in range(2))
    path = eoscribe.write(product, tmp_path)
    assert found(path) == set()
    assert not eoscribe.diff(path, again)
    assert eoscribe.filename(again).name == path.name


@pytest.mark.parametrize("cls", [AspsL15, AspsL20, AspsNetcdf, AspsUwi])
def test_a_whole_product_has_every_variable(tmp_path, cls):
    path = eoscribe.write(eoscribe.synthesize(cls), tmp_path)
    product = eoscribe.read(path)
    assert found(path) == set()
    assert [v.field for v in layout_of(cls).fields if missing(getattr(product, v.field)).all()] == []
    assert [entry.key for entry in layout_of(cls).header_fields if entry.value(product) is None] == []


@pytest.mark.slow
@pytest.mark.parametrize("cls", [AspsL15, AspsL20, AspsNetcdf, AspsUwi])
def test_a_product_has_a_plot(tmp_path, cls):
    path = eoscribe.write(eoscribe.synthesize(cls, rows=19), tmp_path)
    assert run("plot", path, "-o", tmp_path / "look.png").exit_code == 0
    assert (tmp_path / "look.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(("cls", "rows"), [(AspsL15, None), (AspsL15, 14_000), (AspsNetcdf, 2000)])
def test_a_product_may_start_late_in_an_orbit_and_be_long(cls, rows):
    assert found(eoscribe.synthesize(cls, start="2000-01-01T01:20:00", rows=rows)) == set()


def test_the_wind_is_the_worlds_and_comes_from_its_direction(orbit):
    speed, direction = orbit.selected_wind()
    true = Weather(0).at(orbit.lat, orbit.lon, orbit.time[:, None]).wind
    assert np.nanmedian(np.abs(speed - true.speed)) < 0.3
    assert np.nanmedian(np.abs(signed_degrees(direction + 180 - true.direction))) < 8
    assert np.nanmedian(np.abs(signed_degrees(orbit.quicklook()[0].towards - true.direction))) < 8
    assert (np.isnan(speed) == (AspsGeophysical.LAND | AspsGeophysical.ICE).is_set(orbit.geophysical_flags)).all()


def test_three_beams_look_to_the_right_and_see_the_wind(orbit):
    looks = np.median(signed_degrees(orbit.look_angle - orbit.heading[:, None, None]), axis=(0, 1))
    np.testing.assert_allclose(looks, [45, 90, 135], atol=3)
    speed, direction = (values[..., None] for values in orbit.selected_wind())
    modelled = 10 * np.log10(cmod5n(speed, direction - orbit.look_angle, orbit.incidence_angle))
    assert np.nanmedian(np.abs(orbit.sigma0 - modelled)) < 0.5


def test_level_15_monitors_the_same_orbit(orbit):
    monitoring = eoscribe.synthesize(AspsL15)
    assert (monitoring.time[0], monitoring.header.orbit_number) == (orbit.time[0], orbit.header.orbit_number)
    assert abs(monitoring.time[-1] - orbit.time[-1]) < np.timedelta64(4, "s")
    assert [(type(panel), len(panel.lines)) for panel in monitoring.quicklook()] == [(Series, 3)] * 4


def test_netcdf_says_that_it_is_synthetic():
    assert "Synthetic" in eoscribe.synthesize(AspsNetcdf, rows=1).header.history
