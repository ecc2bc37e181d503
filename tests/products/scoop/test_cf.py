"""The two products that claim a CF version, before the IOOS checker."""

import netCDF4
import pytest

import eoscribe
from eoscribe.products import ScoopL1r, ScoopRads
from tests.support import assert_cf

BOTH = {
    '"dB" are not recognized': "the dumps have dB",
    "not in the recommended order": "the dumps have time first",
}
L1R = BOTH | {
    "no coordinate associated with a variable identified as true lat": "the dump has no coordinates attribute",
    "should have standard_name='time'|should define standard_name=": "nor any standard name",
    "history should exist": "nor a history",
    'does not contain "CF-1.6"': "it claims CF-1.0, which the checker lacks",
}
RADS = BOTH | {"is not a trajectory|Different feature types": "the dump has featureType without a trajectory variable"}


def one_of_each_kind(path, target):
    """The checker's time grows with the square of the variables, so keep one of those that CF sees as alike."""
    with netCDF4.Dataset(path) as file, netCDF4.Dataset(target, "w", format=file.data_model) as copy:
        copy.setncatts(file.__dict__)
        for name, dimension in file.dimensions.items():
            copy.createDimension(name, len(dimension))
        seen = set()
        for name, variable in file.variables.items():
            kind = tuple(getattr(variable, key, None) for key in ("units", "standard_name", "flag_meanings"))
            if kind not in seen or name.startswith(("time", "lat", "lon")) or name in file.dimensions:
                twin = copy.createVariable(name, variable.dtype, variable.dimensions)
                twin.setncatts(variable.__dict__)
                twin[...] = variable[...]
            seen.add(kind)
    return target


@pytest.mark.slow
@pytest.mark.parametrize(("cls", "version", "excused"), [(ScoopL1r, "1.6", L1R), (ScoopRads, "1.7", RADS)])
def test_cf(sample, tmp_path, cls, version, excused):
    assert_cf(one_of_each_kind(eoscribe.write(sample(cls), tmp_path), tmp_path / "kinds.nc"), version, excused)
