"""The synthetic CPR frame."""

import netCDF4
import numpy as np
import pytest

import eoscribe
from eoscribe.common.arrays import missing
from eoscribe.earth import geodesy
from eoscribe.products import CprL1b, CprL1bFlight
from eoscribe.schema.product import layout_of
from eoscribe.synthetic.synthesis import generator_of
from eoscribe.synthetic.world import terrain
from eoscribe.synthetic.world.weather import Weather
from tests.support import REAL, found, needs_real, quietly


@pytest.fixture(scope="module")
def frame():
    return eoscribe.synthesize(CprL1bFlight)


@pytest.fixture(scope="module")
def frame_f(frame):
    return eoscribe.synthesize(CprL1b, start=generator_of(layout_of(frame)).following(frame))


def test_the_default_is_a_whole_frame_with_everything_filled(frame, tmp_path):
    assert ((frame.latitude > 22.5).sum(), (frame.latitude < -22.5).sum()) == (28, 28)
    assert [v.field for v in layout_of(frame).fields if missing(getattr(frame, v.field)).any()] == []
    assert "Synthetic" in frame.header.fixed.notes
    path = eoscribe.write(frame, tmp_path, sync=False)
    assert path.name.endswith("_00306E.h5") and found(path) == set()


def test_the_next_frame_overlaps_by_both_margins(frame, frame_f):
    assert frame_f.profile_time[0] == frame.profile_time[-56]
    assert abs((frame_f.latitude > -22.5).sum() - 28) <= 1 and abs((frame_f.latitude < -67.5).sum() - 28) <= 1
    assert np.isnan(frame_f.doppler_velocity[-1, 178:]).all() and frame_f.range_bin_valid_number[-1] == 178


@needs_real
def test_the_track_agrees_with_a_real_frame(frame_f):
    (path,) = REAL.glob("ECA_J_CPR_NOM_1BS_*_location.nc")
    with netCDF4.Dataset(path) as dataset:
        real = dataset["lat"][:].data, dataset["lon"][:].data
    ours = frame_f.latitude, frame_f.longitude
    assert eoscribe.filename(frame_f).name[:52] == path.name[:52]
    assert np.array(ours)[:, [0, -1]] == pytest.approx(np.array(real)[:, [0, -1]], abs=0.1)

    real_steps, our_steps = (np.linalg.norm(np.diff(geodesy.cartesian(*p), axis=0), axis=1) for p in (real, ours))
    for part in (slice(0, 1400), slice(-1400, None)):  # the real frame has a gap between these
        assert np.median(our_steps[part]) == pytest.approx(np.median(real_steps[part]), rel=0.005)
        assert our_steps[part].mean() == pytest.approx(real_steps[part].mean(), rel=0.01)  # our orbit is a circle
        waits = [np.median(np.sort(steps[part])[-100:]) for steps in (our_steps, real_steps)]  # for the next second
        assert waits[0] == pytest.approx(waits[1], rel=0.05)

    flown, duration = np.cumsum(real_steps), np.ptp(frame_f.profile_time).astype(float)  # the file has no times
    bare = CprL1b(
        header=frame_f.header,
        profile_time=frame_f.profile_time[0] + np.append(0, flown / flown[-1] * duration).astype("m8[ns]"),
        latitude=real[0],
        longitude=real[1],
        radar_reflectivity_factor=frame_f.radar_reflectivity_factor[: len(real[0])],
    )
    assert found(bare) == set() and eoscribe.filename(bare).name.endswith("_00306F_vCa.h5")
    assert [(piece.header.main.frame_id, piece.latitude.size) for piece in bare.frames()] == [("F", 9666)]


def test_the_surface_echo_is_at_the_terrain(frame):
    ground = terrain.terrain_height(frame.latitude, frame.longitude)
    clear = frame.sigma_zero > -5
    peak = frame.radar_reflectivity_factor.argmax(axis=1)
    assert ground.max() > 500 and clear.mean() > 0.9
    assert np.abs(frame.bin_height[np.arange(len(peak)), peak] - ground)[clear].max() < 100
    assert np.abs(frame.heights_from_range() - frame.bin_height).max() < 0.1


def test_clear_air_is_noise(frame):
    high = slice(0, 15)
    assert (frame.received_echo_power[:, high] / frame.noise_floor_power[:, None]).mean() == pytest.approx(1, abs=0.001)
    assert 10 * np.log10(frame.radar_reflectivity_factor[:, high].std()) == pytest.approx(-35, abs=1.5)
    assert frame.doppler_velocity[:, high].std() > 3


def test_clouds_are_coherent_and_rain_falls_where_the_weather_has_it(frame):
    aloft = frame.bin_height - frame.surface_elevation[:, None]
    cloudy = (frame.reflectivity_dbz() > -25) & (aloft > 1000)
    assert 0.02 < cloudy.mean() < 0.3
    assert (cloudy[1:] & cloudy[:-1]).sum() > 0.9 * cloudy.sum()
    raining = Weather(0).at(frame.latitude, frame.longitude, frame.profile_time).rain_rate > 0.5
    rain = raining[:, None] & (aloft > 1500) & (aloft < 3000)
    assert rain.any() and cloudy[rain].mean() > 0.9
    assert 2.5 < np.median(frame.doppler_velocity[rain]) < 5
    assert 0.3 < np.median(frame.doppler_velocity[cloudy & (aloft > 8000)]) < 1.5


def test_doppler_width_and_covariance_agree(frame):
    strong = frame.reflectivity_dbz() > -10
    covariance = (frame.covariance_coeff @ [1, 1j])[strong]
    scale = np.broadcast_to((frame.ray_header_lambda * frame.ray_status_prf)[:, None], strong.shape)[strong]
    signal = (1 - frame.noise_floor_power[:, None] / frame.received_echo_power)[strong]
    assert np.allclose(frame.doppler_velocity[strong], scale / (4 * np.pi) * np.angle(covariance), atol=1e-3)
    width = scale / (2 * np.sqrt(2) * np.pi) * np.sqrt(np.log(signal / np.abs(covariance)))
    assert np.allclose(frame.spectrum_width[strong], width, atol=1e-3)


def test_the_sun_stands_where_it_should(frame):
    at_equator = np.abs(frame.latitude).argmin()  # at 14:00 local time, near the June solstice
    assert frame.solar_elevation_angle[at_equator] == pytest.approx(52, abs=2)
    assert frame.solar_azimuth_angle[at_equator] == pytest.approx(310, abs=3)


@pytest.mark.parametrize(
    ("cls", "variant", "rows", "start"),
    [
        (CprL1b, "nominal", 1, "2024-06-17T13:50:00"),
        (CprL1bFlight, "contingency", 1, "2024-06-17T13:20:00"),
        (CprL1bFlight, "nominal", 300, "2016-12-31T23:59:50"),
        (CprL1b, "contingency", 2, "2031-03-01T00:00:00"),
        (CprL1b, "nominal", 400, "2024-06-17T14:30:40"),  # from one orbit's frame H into the next one's A
        (CprL1b, "nominal", 57, "2000-01-01T00:00:00"),
    ],
)
def test_any_request_is_valid_and_repeatable(tmp_path, monkeypatch, cls, variant, rows, start):
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "2000000000")
    products = [eoscribe.synthesize(cls, seed=rows, rows=rows, start=start, variant=variant) for _ in range(2)]
    with quietly():
        first, second = (eoscribe.write(product, tmp_path / str(n)) for n, product in enumerate(products))
    assert (first.name, first.read_bytes()) == (second.name, second.read_bytes())
    assert (len(products[0].latitude), products[0].profile_time[0]) == (rows, np.datetime64(start))
    too_early = {("implausible", "profile_time")} if start < "2024" else set()
    assert found(first) - {("out-of-range", "solar_elevation_angle"), ("frame-extent", "latitude")} == too_early


@pytest.mark.parametrize("request_", [{"rows": 32768}, {"start": "1999-12-31"}])
def test_what_the_format_cannot_hold_is_refused(request_):
    with pytest.raises(eoscribe.UsageError, match=next(iter(request_))):
        eoscribe.synthesize(CprL1b, **request_)
