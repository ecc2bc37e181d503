import numpy as np
import pytest

import eoscribe
from eoscribe.earth.angles import signed_degrees
from eoscribe.products import AscatNetcdf
from eoscribe.synthetic import true_wind
from tests.synthetic.generators import each_product, sample


@each_product
def test_every_position_has_a_true_wind(layout):
    speed = true_wind(sample(layout), seed=1).speed
    assert speed.shape == getattr(sample(layout), layout.position[0]).shape
    assert np.isfinite(speed).any()


def test_the_winds_in_a_file_are_near_the_truth_of_their_own_seed(tmp_path):
    product = eoscribe.read(eoscribe.write(eoscribe.synthesize(AscatNetcdf, seed=4, rows=100), tmp_path))
    truth = true_wind(product, seed=4)
    assert np.nanstd(product.wind_speed - truth.speed) < 0.2
    assert np.nanmedian(np.abs(signed_degrees(product.wind_dir - truth.direction))) < 3
    assert np.nanstd(product.wind_speed - true_wind(product, seed=5).speed) > 1


def test_there_is_no_truth_without_a_place_and_a_time():
    product = eoscribe.synthesize(AscatNetcdf, rows=2)
    product.time[0], product.lat[1, 0], product.lon[1, 1] = np.datetime64("NaT", "s"), 91, np.inf
    assert np.flatnonzero(np.isnan(true_wind(product, seed=0).speed)).tolist() == list(range(44))
    with pytest.raises(eoscribe.UsageError, match="seed"):
        true_wind(product, seed=-1)
