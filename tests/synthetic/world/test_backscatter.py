import numpy as np
import pytest

from eoscribe.synthetic.world.backscatter import cmod5n, ku_band, relative_direction, with_kp_noise

# Incidence, speed, direction and sigma0 from the model "gmf_cmod5n" of Ifremer's xsarsea 2.1.2.
XSARSEA = [
    (25, 0.5, 0, 9.677894436e-03),
    (25, 3, 45, 6.094396947e-02),
    (30, 10, 0, 1.397683467e-01),
    (40, 2, 180, 3.565903926e-03),
    (40, 10, 0, 5.073912450e-02),
    (40, 10, 90, 1.602638455e-02),
    (40, 10, 180, 4.247930242e-02),
    (18, 7, 120, 7.792446932e-01),
    (50, 25, 30, 9.441705702e-02),
    (58, 5, 270, 1.629461818e-03),
    (64, 1, 10, 7.548009653e-04),
    (64, 15, 135, 1.981171787e-02),
    (35, 45, 200, 2.831559151e-01),
]


def test_cmod5n_agrees_with_an_independent_implementation():
    incidence, speed, direction, expected = np.transpose(XSARSEA)
    assert cmod5n(speed, direction, incidence) == pytest.approx(expected, rel=1e-8)


def test_cmod5n_is_finite_from_calm_to_hurricane():
    sigma0 = cmod5n(*np.ix_(np.linspace(0, 60, 61), np.arange(0, 360, 30), np.arange(16, 67)))
    assert np.isfinite(sigma0).all()
    assert (sigma0[1:] > 0).all()
    assert cmod5n(0, 0, 40) == 0


def test_a_beam_that_looks_into_the_wind_is_at_zero():
    assert relative_direction(90, [270, 90, 0]).tolist() == [0, 180, 270]


def test_ku_band_is_as_stated():
    around = np.arange(360)
    assert 10 * np.log10(ku_band(10, around, 40, "VV").mean()) == pytest.approx(-15)
    assert 10 * np.log10(ku_band(10, around, 40, "HH").mean()) == pytest.approx(-17.6)
    for polarisation in ("VV", "HH"):
        upwind, crosswind, downwind = ku_band(10, [0, 90, 180], 40, polarisation)
        assert upwind > downwind > crosswind
        sigma0 = ku_band(*np.ix_(np.arange(1, 30), around[::30], np.arange(25, 56)), polarisation)
        assert (np.diff(sigma0, axis=0) > 0).all()
        assert (np.diff(sigma0, axis=2) < 0).all()


def test_an_unknown_polarisation_is_refused():
    with pytest.raises(ValueError, match="'VH'"):
        ku_band(10, 0, 40, "VH")


@pytest.mark.parametrize("kp", [0, 0.03, 0.5])
def test_kp_is_the_relative_deviation(kp):
    measured = with_kp_noise(np.full(50_000, 0.02), kp, np.random.default_rng(0))
    assert measured.mean() == pytest.approx(0.02, rel=0.01)
    assert measured.std() / 0.02 == pytest.approx(kp, rel=0.02)
    assert measured.min() > 0
