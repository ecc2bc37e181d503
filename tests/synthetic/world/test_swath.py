import numpy as np
import pytest

from eoscribe.earth import geodesy
from eoscribe.earth.angles import signed_degrees
from eoscribe.synthetic.world.orbit import CFOSAT, ERS_2, METOP_A, METOP_C, Orbit
from eoscribe.synthetic.world.swath import ASCAT_12KM, ASCAT_25KM, CFOSAT_25KM, ERS_12KM, ERS_25KM

START = np.datetime64("2016-12-31T23:30")


def kilometres(vectors):
    return np.linalg.norm(vectors, axis=-1) / 1e3


def cells(swath):
    return geodesy.cartesian(swath.latitude, swath.longitude)


def test_every_ascat_cell_is_within_25_km_of_the_real_one(real_file):
    header, latitude, longitude = real_file("ascat_*_250_*.nc", "lat", "lon")
    orbit = Orbit(
        period=float(header["rev_orbit_period"]),
        inclination=float(header["orbit_inclination"]),
        crossing_time=np.datetime64(f"{header['equator_crossing_date']}T{header['equator_crossing_time']}"),
        crossing_longitude=float(header["equator_crossing_longitude"]),
        orbit_number=int(header["orbit_number"]),
    )
    swath = ASCAT_25KM.swath(orbit, np.datetime64(f"{header['start_date']}T{header['start_time']}"), len(latitude))
    assert kilometres(cells(swath) - geodesy.cartesian(latitude, longitude)).max() < 25


def test_cfosat_cells_are_near_the_real_ones(real_file):
    _, latitude, longitude = real_file("CFO_*_15259_*.nc", "wvc_lat", "wvc_lon")
    swath = CFOSAT_25KM.swath(CFOSAT, np.datetime64("2021-08-01T03:10:11"), 1620)
    assert kilometres(cells(swath) - geodesy.cartesian(latitude[:1620], longitude[:1620])).max() < 40


@pytest.mark.parametrize(
    ("instrument", "orbit", "shape", "spacing"),
    [
        (ASCAT_25KM, METOP_C, (1622, 42, 3), 25),
        (ASCAT_12KM, METOP_C, (3244, 82, 3), 12.5),
        (ERS_25KM, ERS_2, (1623, 19, 3), 25),
        (ERS_12KM, ERS_2, (3246, 41, 3), 12.5),
        (CFOSAT_25KM, CFOSAT, (1617, 42, 4), 25),
    ],
)
def test_a_full_orbit_is_a_square_grid(instrument, orbit, shape, spacing):
    swath = instrument.swath(orbit, START, instrument.rows_per_orbit(orbit))
    assert swath.incidence.shape == swath.azimuth.shape == swath.beam_delay.shape == shape
    assert kilometres(np.diff(cells(swath), axis=0)).mean() == pytest.approx(spacing, rel=0.01)
    assert np.median(kilometres(np.diff(cells(swath), axis=1))) == pytest.approx(spacing, rel=0.001)


def test_ascat_leaves_754_km_between_its_swaths():
    row = cells(ASCAT_25KM.swath(METOP_C, START, 1))[0]
    assert kilometres(row[21] - row[20]) == pytest.approx(754, abs=1)


def test_ascat_angles_are_those_of_a_real_granule():
    # Cells 1, 21, 22 and 42 of a Metop-A BUFR row, whose azimuths point back at the satellite.
    incidence = [[63.84, 52.33, 64.01], [37.34, 27.87, 37.43], [36.95, 27.87, 36.99], [63.21, 52.33, 63.37]]
    azimuth = [[130.88, 84.25, 37.63], [122.89, 77.27, 31.46], [202.7, 247.16, 291.68], [197.07, 241.56, 286.13]]
    swath = ASCAT_25KM.swath(METOP_A, np.datetime64("2012-11-02T00:09:02"), 1)
    assert swath.incidence[0, [0, 20, 21, 41]] == pytest.approx(np.array(incidence), abs=1)
    assert (swath.azimuth[0, [0, 20, 21, 41]] + 180) % 360 == pytest.approx(np.array(azimuth), abs=1.5)
    assert swath.antenna_azimuth[[0, 41]] == pytest.approx(np.array([[315, 270, 225], [45, 90, 135]]))


def test_ers_looks_right_from_18_to_57_degrees():
    swath = ERS_25KM.swath(ERS_2, ERS_2.crossing_time, 1)
    assert (swath.longitude > swath.track.longitude).all()
    assert swath.incidence[0, [0, -1]] == pytest.approx(np.array([[25, 18, 25], [57, 46, 57]]), abs=0.5)


@pytest.mark.parametrize(("instrument", "orbit"), [(ASCAT_25KM, METOP_C), (CFOSAT_25KM, CFOSAT)])
def test_angles_agree_with_the_line_of_sight_when_each_beam_looks(instrument, orbit):
    swath = instrument.swath(orbit, START, 1)
    sight = cells(swath)[0, :, None] - orbit.track(geodesy.after(START, swath.beam_delay[0])).position
    place = swath.latitude[0, :, None], swath.longitude[0, :, None]
    incidence = np.degrees(np.arccos(-geodesy.dot(sight, geodesy.vertical(*place)) / np.linalg.norm(sight, axis=-1)))
    azimuth = geodesy.bearing(*(geodesy.dot(sight, axis) for axis in geodesy.horizontal(*place)))
    assert swath.incidence[0] == pytest.approx(incidence, abs=0.7)
    assert signed_degrees(swath.azimuth[0] - azimuth) == pytest.approx(0, abs=1)
