import numpy as np

from eoscribe.earth.coastlines import is_land
from eoscribe.synthetic.world.terrain import terrain_height


def test_terrain_has_plains_and_mountains_and_is_zero_at_sea():
    grid = np.ogrid[-89:90:2.0, -179:180:2.0]
    height = terrain_height(*grid)
    assert ((height > 0) == is_land(*grid)).all()
    assert height.min() == 0
    assert 200 < np.median(height[is_land(*grid)]) < 600
    assert 4000 < height.max() < 6000
