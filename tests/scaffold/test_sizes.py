"""Which sizes `eoscribe declare` takes to be fixed."""

import netCDF4
import numpy as np
import pytest

import eoscribe
from tests.scaffold.judging import declared, differences, seen_by_netcdf4


def granule(folder, sizes, variables):
    folder.mkdir()
    with netCDF4.Dataset(path := folder / "a.nc", "w") as file:
        for name, size in sizes.items():
            file.createDimension(name, size)
        for name, axes in variables.items():
            variable = file.createVariable(name, "f8", axes)
            variable[:] = np.arange(variable.size).reshape(variable.shape)
        file["JULD"].units = "days since 1950-01-01"
    return path


def profiles(folder, count, levels):
    variables = dict.fromkeys(["JULD", "LATITUDE", "LONGITUDE"], ("N_PROF",)) | {"TEMP": ("N_PROF", "N_LEVELS")}
    return granule(folder, {"N_PROF": count, "N_LEVELS": levels}, variables)


def swath(folder, cells):
    variables = {"JULD": ("row",), "lat": ("row", "cell"), "lon": ("row", "cell")}
    return granule(folder, {"row": 3, "cell": cells}, variables)


@pytest.mark.parametrize("count", [1, 3])
def test_the_next_granule_may_have_other_numbers_of_profiles_and_levels(tmp_path, count):
    layout, module, _ = declared(tmp_path, profiles(tmp_path / "first", count, levels=5))
    second = profiles(tmp_path / "second", 4, levels=7)
    assert eoscribe.validate(second).findings == ()
    again = eoscribe.write(eoscribe.read(second), tmp_path / "again")
    assert differences(seen_by_netcdf4, second, again) == {}
    assert eoscribe.read(second, rows=slice(2)).temp.shape == (2, 7)
    assert eoscribe.synthesize(layout.cls, rows=6).temp.shape == (6, 5)
    assert "Guess: files may differ in its size" in module.read_text()


def test_granules_with_other_numbers_of_levels_are_not_joined(tmp_path):
    first = profiles(tmp_path / "first", 3, levels=5)
    declared(tmp_path, first)
    second = eoscribe.read(profiles(tmp_path / "second", 3, levels=7))
    second.juld += np.timedelta64(10, "D")
    with pytest.raises(eoscribe.ProductError, match="N_LEVELS"):
        eoscribe.concat([eoscribe.read(first), second])


def test_a_size_that_several_samples_share_is_fixed(tmp_path):
    declared(tmp_path, profiles(tmp_path / "first", 3, levels=5), profiles(tmp_path / "second", 4, levels=5))
    errors = eoscribe.validate(profiles(tmp_path / "third", 3, levels=7)).errors
    assert ("shape", "N_LEVELS") in [(error.code, error.location) for error in errors]


def test_the_width_of_a_swath_is_fixed_by_one_sample(tmp_path):
    declared(tmp_path, swath(tmp_path / "first", cells=5))
    errors = eoscribe.validate(swath(tmp_path / "second", cells=4)).errors
    assert ("shape", "cell") in [(error.code, error.location) for error in errors]
