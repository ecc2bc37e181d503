import numpy as np
import pytest

from eoscribe.earth import geodesy
from eoscribe.synthetic.world.orbit import CFOSAT, CRYOSAT_2, EARTHCARE, ERS_2, METOP_A, METOP_B, METOP_C

ORBITS = [METOP_A, METOP_B, METOP_C, CFOSAT, ERS_2, CRYOSAT_2, EARTHCARE]


@pytest.mark.parametrize(
    ("orbit", "kilometres"), [(METOP_C, 822), (CFOSAT, 519), (ERS_2, 785), (CRYOSAT_2, 717), (EARTHCARE, 397)]
)
def test_altitude_over_the_equator(orbit, kilometres):
    assert orbit.track(orbit.crossing_time).altitude / 1e3 == pytest.approx(kilometres, abs=5)


def test_rates_are_the_derivatives_of_the_track():
    before, now, later = (
        METOP_C.track(geodesy.after(geodesy.EPOCH, np.arange(0, 6000, 97) + s)) for s in (-0.5, 0, 0.5)
    )
    assert now.velocity == pytest.approx(later.position - before.position, abs=0.01)
    assert now.altitude_rate == pytest.approx(later.altitude - before.altitude, abs=0.01)

    step = geodesy.cartesian(later.latitude, later.longitude) - geodesy.cartesian(before.latitude, before.longitude)
    east, north = geodesy.horizontal(now.latitude, now.longitude)
    assert now.ground_speed == pytest.approx(np.linalg.norm(step, axis=1), abs=0.01)
    assert now.heading == pytest.approx(geodesy.bearing(geodesy.dot(step, east), geodesy.dot(step, north)), abs=1e-3)


@pytest.mark.parametrize("orbit", ORBITS)
def test_an_orbit_starts_at_its_crossing_in_any_century(orbit):
    for time in np.arange("1900", "2300", 7, dtype="datetime64[Y]"):
        crossing = orbit.crossing_before(time)
        assert 0 <= (time - crossing.time) / np.timedelta64(1, "s") < orbit.period
        assert 0 <= crossing.orbit_number < 100_000

        track = orbit.track(crossing.time)
        assert track.latitude == pytest.approx(0, abs=1e-5)
        assert track.longitude == pytest.approx(crossing.longitude, abs=1e-5)
        assert track.argument_of_latitude == pytest.approx(0, abs=1e-5)
        assert track.orbit_number == orbit.track(time).orbit_number
        assert orbit.crossing_before(crossing.time).time == crossing.time


def test_orbit_numbers_roll_over_before_launch():
    times = geodesy.after(EARTHCARE.crossing_time, (np.arange(-308, -304) + 0.5) * EARTHCARE.period)
    assert EARTHCARE.track(times).orbit_number.tolist() == [99998, 99999, 0, 1]


@pytest.mark.parametrize("unit", ["M", "D", "s", "ms", "ns"])
def test_the_unit_of_time_does_not_matter(unit):
    time = np.datetime64("2017-01-01T00:00:00.000000")
    assert (CFOSAT.track(time.astype(f"datetime64[{unit}]")).position == CFOSAT.track(time).position).all()


@pytest.mark.parametrize(("orbit", "hours"), [(METOP_A, 21.5), (METOP_B, 21.5), (ERS_2, 22.5), (EARTHCARE, 2.07)])
@pytest.mark.parametrize("month", ["1996-03", "2021-08", "2050-12"])
def test_sun_synchronous_orbits_keep_their_local_time(orbit, hours, month):
    crossing = orbit.crossing_before(np.datetime64(month))
    utc = (crossing.time - crossing.time.astype("datetime64[D]")) / np.timedelta64(1, "h")
    assert (utc + crossing.longitude / 15) % 24 == pytest.approx(hours, abs=0.05)


def test_metop_a_was_where_an_earlier_real_granule_puts_it():
    track = METOP_A.track(np.datetime64("2012-11-02T00:09:02"))
    assert (track.latitude, track.longitude) == pytest.approx((-56.55, -26.46), abs=0.25)
    assert track.heading == pytest.approx(342, abs=1)
    assert track.orbit_number == 31330


def test_cryosat_descends_as_cycle_49_pass_102_did():
    crossing = CRYOSAT_2.crossing_before(np.datetime64("2013-12-31T22:30"), descending=True)
    assert abs(crossing.time - np.datetime64("2013-12-31T22:02:00")) < np.timedelta64(5, "s")
    assert crossing.longitude == pytest.approx(5.62, abs=0.01)
    assert crossing.orbit_number == 19785
    assert CRYOSAT_2.track(crossing.time).heading == pytest.approx(186, abs=1)


def test_earthcare_follows_the_real_frame(real_file):
    _, latitude, longitude = real_file("ECA_*_00306F_*.nc", "lat", "lon")
    track = EARTHCARE.track(np.arange("2024-06-17T13:56", "2024-06-17T14:08:01", dtype="datetime64[s]"))
    assert track.latitude[0] > latitude[0] > latitude[-1] > track.latitude[-1]
    assert np.abs(np.interp(-latitude, -track.latitude, track.longitude) - longitude).max() < 0.06
    assert (track.orbit_number == 306).all()
