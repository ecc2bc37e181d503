import numpy as np

import eoscribe
from eoscribe.encoding.encode import encode
from eoscribe.products import CprL1b


def test_the_contents_have_their_fills_in_place():
    product = eoscribe.synthesize(CprL1b, rows=3)
    product.doppler_velocity[1, 7] = np.nan
    variables = encode(product).contents.variables
    velocity = variables["ScienceData/Data/dopplerVelocity"]
    assert np.shares_memory(velocity.unfilled()[0], product.doppler_velocity)
    assert velocity.data[1, 7] == np.float32(9.96921e36)
    assert not any(np.isnan(variable.data).any() for variable in variables.values())
    assert np.isnan(product.doppler_velocity[1, 7])
