import functools

import numpy as np
import pytest

import eoscribe
from eoscribe.earth import geodesy
from eoscribe.earth.angles import signed_degrees
from eoscribe.earth.coastlines import is_land
from eoscribe.products import AscatNetcdf, AscatQuality, CfosatL2a, CfosatNrt, Sigma0Flag, WvcQuality
from eoscribe.synthetic import cmod5n, true_wind
from eoscribe.synthetic.generators import WeatherRequest
from eoscribe.synthetic.missions._scatterometer import observe
from eoscribe.synthetic.missions.ascat.netcdf import RADARS
from eoscribe.synthetic.world.backscatter import ku_band
from eoscribe.synthetic.world.weather import Weather
from tests.support import REAL, needs_real


@functools.cache
def orbit(cls, seed=0):
    return eoscribe.synthesize(cls, seed=seed)


def kilometres(latitude, longitude, axis):
    return np.linalg.norm(np.diff(geodesy.cartesian(latitude, longitude), axis=axis), axis=-1) / 1e3


@pytest.mark.slow
def test_full_ascat_orbits_resemble_the_real_one():
    def statistics(product):
        speed, seen = product.wind_speed, ~np.isnan(product.wind_speed)
        pairs = seen[1:] & seen[:-1]
        correlation = np.corrcoef(speed[1:][pairs], speed[:-1][pairs])[0, 1]
        return speed[seen].mean(), speed[seen].std(), correlation, np.nanstd(speed - product.model_speed), seen.mean()

    mean, deviation, correlation, departure, share = np.mean([statistics(orbit(AscatNetcdf, s)) for s in range(6)], 0)
    assert mean == pytest.approx(7.2, abs=0.4)
    assert deviation == pytest.approx(3.2, abs=0.3)
    assert correlation == pytest.approx(0.99, abs=0.003)
    assert departure == pytest.approx(1.1, abs=0.1)
    assert share == pytest.approx(0.45, abs=0.02)

    product = orbit(AscatNetcdf, 0)
    across = kilometres(product.lat, product.lon, axis=1)
    assert np.delete(across, 20, axis=1) == pytest.approx(25, abs=0.2)
    assert across[:, 20] == pytest.approx(754, abs=2)
    assert kilometres(product.lat, product.lon, axis=0).mean() == pytest.approx(25, abs=0.5)
    assert is_land(product.lat, product.lon)[np.isnan(product.wind_speed)].mean() > 0.6


@needs_real
def test_the_default_ascat_orbit_has_the_real_ones_cells_land_and_ice():
    ours, real = orbit(AscatNetcdf, 0), eoscribe.read(next(REAL.glob("ascat_*_250_*.nc")))
    rows = slice(len(ours.lat))
    assert kilometres(np.stack([ours.lat, real.lat[rows]]), np.stack([ours.lon, real.lon[rows]]), axis=0).max() < 25
    for flag in AscatQuality.SOME_PORTION_OF_WVC_IS_OVER_LAND, AscatQuality.SOME_PORTION_OF_WVC_IS_OVER_ICE:
        assert (flag.is_set(ours.wvc_quality_flag) == flag.is_set(real.wvc_quality_flag[rows])).mean() > 0.95


@pytest.mark.parametrize("cls", [AscatNetcdf, CfosatNrt, CfosatL2a])
def test_a_full_orbit_is_written_and_validated_without_a_warning(cls, tmp_path):
    assert eoscribe.validate(eoscribe.write(orbit(cls, 0), tmp_path, sync=False)).findings == ()


def test_ascat_flags_agree_with_the_data():
    product = orbit(AscatNetcdf, 0)
    words, has_wind = product.wvc_quality_flag, ~np.isnan(product.wind_speed)
    ice = AscatQuality.SOME_PORTION_OF_WVC_IS_OVER_ICE.is_set(words)
    assert (has_wind == ~(ice | AscatQuality.NOT_ENOUGH_GOOD_SIGMA0_FOR_WIND_RETRIEVAL.is_set(words))).all()
    assert AscatQuality.SOME_PORTION_OF_WVC_IS_OVER_LAND.is_set(words)[is_land(product.lat, product.lon)].all()
    assert (ice == (product.ice_prob > 0.5)).all()
    assert (AscatQuality.SMALL_WIND_LESS_THAN_OR_EQUAL_TO_3_M_S.is_set(words) == (product.wind_speed <= 3)).all()
    assert 0.97 < product.usable()[has_wind].mean() < 0.998


def test_a_hurricane_raises_the_large_wind_flag():
    product = orbit(AscatNetcdf, 7)
    large = AscatQuality.LARGE_WIND_GREATER_THAN_30_M_S.is_set(product.wvc_quality_flag)
    assert large.any() and (large == (product.wind_speed > 30)).all()


def test_cfosat_ambiguities_are_ranked_and_the_selected_one_is_right():
    product = orbit(CfosatNrt, 0)
    has_wind = ~np.isnan(product.wind_speed_selection)
    assert (product.num_ambigs == np.isfinite(product.wind_dir).sum(axis=-1)).all()
    assert set(product.num_ambigs[has_wind].tolist()) == {2, 3, 4}
    assert set(product.wvc_selection.compressed()) == {1, 2}
    assert np.nanmin(np.diff(product.max_likelihood_est)) > 0
    first, second = product.wind_dir[has_wind].T[:2]
    assert np.abs(signed_degrees(first - second + 180)).max() < 40
    selected = np.where(product.wvc_selection[has_wind] == 1, first, second)
    assert signed_degrees(selected + 180 - product.wind_dir_selection[has_wind]) == pytest.approx(0, abs=1e-9)
    assert np.nanmedian(np.abs(signed_degrees(product.wind_dir_selection - true_wind(product, seed=0).direction))) < 3


def test_cfosat_flags_rain_where_it_falls():
    product = orbit(CfosatNrt, 0)
    flagged = WvcQuality.RAIN_DETECT.is_set(product.wvc_quality)
    rate = Weather(0).at(product.wvc_lat[flagged], product.wvc_lon[flagged], product.row_time[flagged.nonzero()[0]])
    assert flagged.sum() > 100 and rate.rain_rate.min() > 0.1
    assert product.rain_prob[flagged].min() >= np.nanmax(product.rain_prob[~flagged])


def test_cfosat_backscatter_follows_the_wind_with_the_noise_that_it_states():
    views, winds = orbit(CfosatL2a, 0), orbit(CfosatNrt, 0)
    truth = true_wind(views, seed=0)
    sea = (winds.wvc_quality == WvcQuality.MORETHAN_2) & (winds.rain_prob == 0) & (np.abs(views.wvc_lat) < 45)
    for view in range(4):
        at = (*sea.nonzero(), view)
        polarisation = "VV" if Sigma0Flag.POLAR.is_set(views.sigma0_flag[at]).all() else "HH"
        upwind = truth.direction[sea] + 180 - views.wvc_azimuth[at]
        expected = ku_band(truth.speed[sea], upwind, views.wvc_incidence[at], polarisation)
        variance = (views.wvc_kpa[at] - 1) * expected**2 + 10 ** (views.wvc_kpc[at] / 10)
        score = (views.linear_sigma0()[at] - expected) / np.sqrt(variance)
        assert (score.mean(), score.std()) == pytest.approx((0, 1), abs=0.05)


def test_c_band_backscatter_is_cmod5n_at_sea_and_has_no_direction_ashore():
    scene = observe(WeatherRequest(0, 450, np.datetime64("2021-07-05T00:06"), "25km"), RADARS["25km"])
    wind, swath = scene.weather.wind, scene.swath
    sea = ~scene.land & (scene.weather.ice_concentration == 0) & (scene.weather.rain_rate == 0) & (wind.speed > 1)
    expected = cmod5n(wind.speed[..., None], wind.direction[..., None] + 180 - swath.azimuth, swath.incidence)
    score = ((scene.sigma0 / expected - 1) / scene.kp)[sea]
    assert (score.mean(), score.std()) == pytest.approx((0, 1), abs=0.05)

    for solid in scene.land_fraction == 1, scene.ice & (scene.weather.ice_concentration == 1):
        fore, _, aft = 10 * np.log10(scene.sigma0[solid].T)
        assert fore.min() > -28 and fore.max() < -5 and np.std(fore - aft) < 0.3
    assert np.nansum(scene.ambiguities.probability, axis=-1) == pytest.approx(scene.has_wind * 1.0)
