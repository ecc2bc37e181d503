"""A new product does not pass for the sample that it was declared from."""

import itertools

import h5py
import numpy as np
import pytest

import eoscribe
from tests.scaffold.judging import declared, differences, seen_by_h5py

NAME = "SM_00412_A_20240301.h5"


@pytest.fixture
def sample(tmp_path):
    with h5py.File(tmp_path / NAME, "w") as file:
        file["time"] = np.arange(5.0)
        file["time"].attrs["units"] = "seconds since 2024-03-01"
        file.attrs.update(Orbit=412, Direction="A", Grade="A", product_name=NAME, uuid="1-2", scans=5, source="L1_412")
        file.create_group("Metadata").attrs.update(GranuleName=NAME, OrbitNumber=412, OrbitPeriod=98, Agency="X")
    return tmp_path / NAME


def test_a_new_product_lacks_the_identifiers_and_is_named_for_its_direction(sample, tmp_path):
    layout, _, _ = declared(tmp_path, sample)
    header = layout.header(orbit=999, direction="D", uuid="3-4")
    path = eoscribe.write(layout.cls(header=header, time=["2025-01-01"]), tmp_path / "new", strict=True)
    assert path.name == "SM_00999_D_20250101.h5"
    with h5py.File(path) as file:
        assert "product_name" not in file.attrs
        assert file.attrs["uuid"] == "3-4"
        assert dict(file["Metadata"].attrs) == {"OrbitPeriod": 98, "Agency": "X"}
    assert not eoscribe.validate(path).findings


def test_a_granule_keeps_its_own_identifiers(sample, tmp_path):
    layout, _, _ = declared(tmp_path, sample)
    again = eoscribe.write(eoscribe.read(sample, layout.cls), tmp_path / "again", strict=True)
    assert again.name == NAME
    assert not differences(seen_by_h5py, sample, again)


def test_defaults_with_the_orbit_or_the_number_of_rows_are_marked(sample, tmp_path):
    _, module, _ = declared(tmp_path, sample)
    lines = module.read_text().splitlines()
    above = {line.split(":")[0].strip(): before for before, line in itertools.pairwise(lines)}
    assert "Guess: it equals the sample's number of rows" in above["scans"]
    assert "Guess: it has the sample's orbit" in above["source"]
    assert "Guess" not in above["grade"]
