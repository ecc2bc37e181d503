import numpy as np
import pytest

from eoscribe.earth import geodesy
from eoscribe.earth.coastlines import land_fraction
from eoscribe.synthetic.world.cyclones import Cyclones
from eoscribe.synthetic.world.orbit import METOP_C
from eoscribe.synthetic.world.swath import ASCAT_25KM
from eoscribe.synthetic.world.weather import Weather

WEATHER = Weather(seed=3)
NOON = np.datetime64("2021-07-05T12:00")
_random = np.random.default_rng(0)
LAT, LON = np.degrees(np.arcsin(_random.uniform(-1, 1, 20_000))), _random.uniform(-180, 180, 20_000)


def fields(latitude, longitude, time, weather=WEATHER):
    """Every field, with the winds as Earth-fixed vectors so that they compare at a pole."""
    c = weather.at(latitude, longitude, time)
    east, north = (np.moveaxis(axis, -1, 0) for axis in geodesy.horizontal(latitude, longitude))
    winds = [
        e * wind.east + n * wind.north for wind in (c.wind, c.model_wind) for e, n in zip(east, north, strict=True)
    ]
    return np.array([*winds, c.rain_rate, c.cloud_cover, c.ice_concentration, c.wave_height])


def test_an_ascat_orbit_has_the_statistics_of_the_real_one():
    swath = ASCAT_25KM.swath(METOP_C, np.datetime64("2021-07-05T00:06"), 1632)
    latitude, longitude = swath.latitude[:, ::6], swath.longitude[:, ::6]
    sea = land_fraction(latitude, longitude, 50e3) <= 0.02

    def statistics(seed):
        conditions = Weather(seed).at(latitude, longitude, swath.time[:, None])
        speed, seen = conditions.wind.speed, sea & (conditions.ice_concentration < 0.15)
        pairs = seen[1:] & seen[:-1]
        correlation = np.corrcoef(speed[1:][pairs], speed[:-1][pairs])[0, 1]
        departure = (speed - conditions.model_wind.speed)[seen]
        return speed[seen].mean(), speed[seen].std(), correlation, departure.std(), seen.mean()

    mean, deviation, correlation, departure, share = np.mean([statistics(seed) for seed in range(16)], axis=0)
    assert mean == pytest.approx(7.2, abs=0.4)
    assert deviation == pytest.approx(3.2, abs=0.3)
    assert correlation == pytest.approx(0.99, abs=0.003)
    assert departure == pytest.approx(1.1, abs=0.1)
    assert share == pytest.approx(0.45, abs=0.02)


def test_the_weather_depends_on_seed_place_and_time_alone():
    times = geodesy.after(NOON, np.arange(LAT.size) * 1000)
    together = fields(LAT, LON, times)
    assert fields(LAT[::-7], LON[::-7], times[::-7], Weather(3)) == pytest.approx(together[:, ::-7], abs=1e-9)
    assert fields(LAT[5], LON[5], times[5]) == pytest.approx(together[:, 5], abs=1e-9)
    assert np.std(fields(LAT[:500], LON[:500], times[:500], Weather(4))[0] - together[0, :500]) > 3


def test_no_points_give_no_values():
    assert WEATHER.at([], [], NOON).wind.speed.shape == (0,)


def test_there_is_no_seam_at_the_antimeridian_or_the_equator():
    line = np.linspace(-90, 90, 361)
    assert fields(line, 179.99999, NOON) == pytest.approx(fields(line, -179.99999, NOON), abs=0.01)
    assert fields(1e-5, 2 * line, NOON) == pytest.approx(fields(-1e-5, 2 * line, NOON), abs=0.01)


@pytest.mark.parametrize("pole", [90, -90])
def test_a_pole_has_one_weather(pole):
    assert np.ptp(fields(pole, np.arange(0, 360, 10), NOON), axis=1) == pytest.approx(0, abs=1e-6)


def test_nothing_jumps_in_time_as_storms_come_and_go():
    times = np.arange("2016-12-28", "2017-01-04", 2, dtype="datetime64[m]")
    series = fields(np.array([[-55], [-45], [18], [50]]), 10, times)
    assert np.abs(np.diff(series[:6])).max() < 0.5


def test_trades_and_westerlies_blow_where_they_should():
    wind = WEATHER.at(LAT, LON, geodesy.after(NOON, np.arange(LAT.size) * 3600)).wind
    for hemisphere in (1, -1):
        trades, westerlies = (np.abs(hemisphere * LAT - centre) < 4 for centre in (15, 48))
        assert wind.east[trades].mean() < -5
        assert hemisphere * wind.north[trades].mean() < -2
        assert wind.east[westerlies].mean() > 4


def test_cyclones_turn_with_their_hemisphere():
    def wind(latitude, longitude):
        return Cyclones(3).sample(geodesy.vertical(latitude, longitude), np.zeros(latitude.size))

    _, storminess = wind(LAT, LON)
    for hemisphere in (1, -1):
        eye = np.argmax(storminess * (hemisphere * LAT > 0))
        south, north = wind(LAT[eye] + np.array([-2, 2]), LON[eye])[0] @ geodesy.horizontal(LAT[eye], LON[eye])[0]
        assert hemisphere * (south - north) > 10


def test_rain_cloud_and_waves_are_plausible():
    conditions = WEATHER.at(LAT, LON, NOON)
    raining, open_water = conditions.rain_rate > 0, conditions.ice_concentration == 0
    assert 0.03 < raining.mean() < 0.1
    assert (conditions.cloud_cover[raining] == 1).all()
    assert 0.55 < conditions.cloud_cover.mean() < 0.75
    assert 2 < conditions.wave_height[open_water].mean() < 3
    assert np.corrcoef(conditions.wave_height[open_water], conditions.wind.speed[open_water])[0, 1] > 0.6


def test_sea_ice_follows_the_seasons():
    march_and_september = np.array(["2020-03-10", "2020-09-10"], "datetime64[D]")
    places = {(60, -85): [1, 0], (-64, 0): [0, 1], (88, 0): [1, 1], (68, 5): [0, 0]}
    for place, expected in places.items():
        assert WEATHER.at(*place, march_and_september).ice_concentration.tolist() == expected
