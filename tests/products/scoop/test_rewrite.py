"""What holds for the files of all five products."""

import pytest
import xarray

import eoscribe
from eoscribe.products import ScoopL1b, ScoopL1r, ScoopL2, ScoopRads, ScoopWtc

pytestmark = pytest.mark.parametrize("cls", [ScoopL1b, ScoopL2, ScoopL1r, ScoopRads, ScoopWtc])


def test_a_rewrite_has_the_same_bytes(cls, sample, tmp_path, monkeypatch):
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "1700000000")
    path = eoscribe.write(sample(cls), tmp_path / "first")
    again = eoscribe.write(eoscribe.read(path), tmp_path / "again")
    assert (again.name, again.read_bytes()) == (path.name, path.read_bytes())


def test_xarray_finds_the_same_positions(cls, sample, tmp_path):
    product, layout = sample(cls), cls.__layout__
    dataset = xarray.load_dataset(eoscribe.write(product, tmp_path), decode_timedelta=False)
    for field in layout.position:
        name = next(variable.name for variable in layout.variables if variable.field == field)
        assert dataset[name].values == pytest.approx(getattr(product, field), abs=1e-6)
