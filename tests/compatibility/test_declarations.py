"""The modules that each release's `declare` generated still work. See `scripts/keep_runs.py`."""

import h5py
import pytest
import xarray

import eoscribe
from eoscribe.scaffold.trial import declared
from tests.compatibility.test_runs import extract, releases
from tests.support import quietly


def numbers_in(path):
    numbers = {}

    def note(name, thing):
        if isinstance(thing, h5py.Dataset):
            numbers[name] = thing.dtype, thing[()].tolist()

    with h5py.File(path) as file:
        file.visititems(note)
    return numbers


@releases("declarations")
@pytest.mark.parametrize("id", ["kept-track", "kept-swath"])
def test_a_generated_module_rewrites_a_granule_and_takes_its_saved_dataset(release, id, tmp_path):
    extract(release, tmp_path)
    folder = tmp_path / id
    [granule] = (folder / "granule").iterdir()
    with declared((folder / "declaration.py").read_text(), id) as layout, quietly():
        report = eoscribe.validate(granule)
        assert (report.product, report.errors) == (id, ())
        dataset = xarray.load_dataset(folder / "dataset.nc")
        for name, product in {
            "read": eoscribe.read(granule),
            "saved": eoscribe.from_xarray(layout.cls, dataset),
        }.items():
            written = eoscribe.write(product, tmp_path / name, sync=False)
            assert (written.name, numbers_in(written)) == (granule.name, numbers_in(granule)), name
        assert eoscribe.validate(eoscribe.write(eoscribe.synthesize(layout.cls), tmp_path / "new", sync=False)).ok
