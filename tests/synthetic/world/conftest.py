from pathlib import Path

import netCDF4
import numpy as np
import pytest

REAL = Path(__file__).parents[4] / "shared" / "real"


@pytest.fixture
def real_file():
    """Read the attributes and some variables of the real file that matches a pattern."""

    def read(pattern, *variables):
        path = next(REAL.glob(pattern), None)
        if path is None:
            pytest.skip(f"no real file {pattern} in shared/real beside the repository")
        with netCDF4.Dataset(path) as dataset:
            return dataset.__dict__, *(np.ma.filled(dataset[name][:], np.nan) for name in variables)

    return read
