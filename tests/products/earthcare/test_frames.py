"""Section 3.3: frames, bin heights and decibels."""

import h5py
import numpy as np
import pytest

import eoscribe
from eoscribe.contents.variables import StoredVariable
from eoscribe.products import CprL1b
from eoscribe.synthetic.world.orbit import EARTHCARE
from tests.products.earthcare.samples import MAIN, START, minimal, times
from tests.support import found


def crossing(first_inside, count=200, **fields):
    """Rays that enter frame F at this index, numbered from 1 at index 0."""
    rays = np.arange(count)
    usual = {"latitude": -22.5 - 0.0046 * (rays - first_inside + 0.5), "processing_frame_no": rays % 14 + 1}
    return minimal(rays=count, **usual | fields)


def span(frame):
    return tuple(round((time - START) / np.timedelta64(1, "s") * 14) for time in frame.profile_time[[0, -1]])


@pytest.mark.parametrize("numbered", [True, False])
@pytest.mark.parametrize("first_inside", [91, 92])  # rays 8 and 9 of their second, as in Figure 3.3-4
def test_a_frame_starts_on_an_odd_ray_and_has_margins(first_inside, numbered):
    before, after = crossing(first_inside, **({} if numbered else {"processing_frame_no": None})).frames()
    assert [frame.header.main.frame_id for frame in (before, after)] == ["E", "F"]
    assert (span(before), span(after)) == ((0, 91 + 28), (92 - 28, 199))


def test_the_header_has_the_crossing_and_the_margin(tmp_path):
    path = eoscribe.write(crossing(92).frames()[1], tmp_path)
    assert found(path) == set()
    with h5py.File(path) as file:
        assert file[f"{MAIN}/frameStartTime"][()] == b"2024-06-17T14:00:06.536"  # 91.5 rays
        assert file[f"{MAIN}/sensingStartTime"][()] == b"2024-06-17T14:00:04.571"
        assert file[f"{MAIN}/frameStartCoordinates/geographicLatitude"][0] == -22.5
        assert (file[f"{MAIN}/frameStartMargin"][0], file[f"{MAIN}/frameStopMargin"][0]) == (14, 0)


def test_the_satellite_decides_the_frame_and_not_the_beam():
    track = EARTHCARE.track(np.datetime64("2024-06-17T13:56:03") + (times(np.arange(200)) - START))
    position = {f"{axis}_position": track.position[:, i] for i, axis in enumerate("xyz")}
    inside = int(np.argmax(track.latitude < -22.5))
    assert span(crossing(inside + 20, **position).frames()[1])[0] == inside + inside % 2 - 28


def test_a_margin_does_not_cross_a_gap():
    rays = np.r_[0:100, 1100:1200]
    before, after = minimal(rays=rays, latitude=-20 - 0.0046 * rays).frames()
    assert (span(before), span(after)) == ((0, 99), (1100, 1199))


def test_an_orbit_and_more():
    seconds = np.r_[0:6400:4, 17000:17400:4]  # every 56th ray, with two orbits lost
    track = EARTHCARE.track(np.datetime64("2024-06-17T13:00:00") + seconds.astype("m8[s]"))
    place = {"profile_time": track.time, "latitude": track.latitude, "longitude": track.longitude}
    product = minimal(rays=len(seconds), main={"anx_time": "2024-06-17T13:04:06"}, **place)
    product.extras.variables["ScienceData/mine"] = StoredVariable(("nray",), track.latitude)
    frames = product.frames()
    names = [f"{frame.header.main.orbit_number}{frame.header.main.frame_id}" for frame in frames]
    assert names == [*(f"306{letter}" for letter in "ABCDEFGH"), "307A", "307B", "309A", "309B"]
    assert [frame.header.main.anx_time is None for frame in frames] == [False] * 8 + [True] * 4
    middles = [frame.latitude[len(frame.latitude) // 2] for frame in frames[1:8]]
    assert middles == pytest.approx([45, 83, 45, 0, -45, -83, -45], abs=0.6)
    assert np.array_equal(np.concatenate([f.extras.variables["ScienceData/mine"].data for f in frames]), track.latitude)
    assert all(found(frame) == set() for frame in frames)
    assert product.header.main.frame_id is None


def test_a_frame_with_its_margins_stays_whole():
    before, after = crossing(92).frames()
    assert [span(frame) for frame in (*before.frames(), *after.frames())] == [span(before), span(after)]


def test_frames_need_time_order():
    with pytest.raises(eoscribe.ProductError, match="profile_time: runs backwards"):
        minimal(profile_time=times(np.arange(28))[::-1]).frames()


def test_more_rays_than_a_file_holds_are_refused():
    assert ("unstorable", "ray_number") in found(minimal(rays=32768, latitude=np.linspace(-23, -67, 32768)))


def test_bin_heights():
    ranges = {"range_to_first_bin": [380e3] * 28, "range_to_intercept": [400e3] * 28, "ray_header_range_bin_size": 100}
    product = minimal(**ranges)
    assert product.heights_from_range()[5, [0, 200, 217]] == pytest.approx([20000, 0, -1700])
    assert product.heights_from_range(altitude=200e3, incidence=60)[0, [0, 10]] == pytest.approx([10000, 9500])
    assert product.heights_from_range(altitude=np.arange(28) + 400e3)[:, 200] == pytest.approx(np.arange(28))
    assert minimal(roll_angle=[60] * 28, **ranges).heights_from_range()[0, 0] == pytest.approx(10000)


def test_decibels():
    linear = CprL1b.reflectivity_from_dbz(np.ma.MaskedArray([-30, 0, 20, 5], [0, 0, 0, 1]))
    np.testing.assert_allclose(linear, [0.001, 1, 100, np.nan])
    assert CprL1b.reflectivity_from_dbz(np.float32([1])).dtype == np.float32
    product = minimal()
    product.radar_reflectivity_factor[0, :4] = 0.001, 100, 0, -1
    np.testing.assert_allclose(product.reflectivity_dbz()[0, :4], [-30, 20, np.nan, np.nan], rtol=1e-6)


def test_the_quick_look_has_two_curtains_against_height():
    product = eoscribe.synthesize(CprL1b, rows=20)
    panels = product.quicklook()
    assert [panel.colour.units for panel in panels] == ["dBZ", "m/s, positive downward"]
    assert all(np.allclose(panel.level.values * 1000, product.bin_height) for panel in panels)
    assert minimal().quicklook()[0].level.values.shape == (218,)
