import pickle

import numpy as np
import pytest
import xarray

import eoscribe
from eoscribe.files.source import Source
from eoscribe.products import CfosatNrt
from tests.samples import nrt
from tests.support import REAL_ASCAT, REAL_CFOSAT, every_product, needs_real, quietly


def opened(path, **options):
    return xarray.open_dataset(path, engine="eoscribe", **options)


def assert_same_as_read(path):
    expected = eoscribe.to_xarray(eoscribe.read(path))
    with opened(path, cache=False) as dataset:
        some = {name: slice(1, None, 2) for name in dataset.dims}
        xarray.testing.assert_identical(dataset.isel(some).load(), expected.isel(some))
        xarray.testing.assert_identical(dataset.load(), expected)


@every_product
def test_it_gives_what_to_xarray_gives(tmp_path, layout):
    with quietly():
        assert_same_as_read(eoscribe.write(eoscribe.synthesize(layout.cls, rows=4), tmp_path, sync=False))


@needs_real
@pytest.mark.parametrize("path", [REAL_ASCAT, REAL_CFOSAT], ids=["ascat", "cfosat"])
def test_real_orbits_keep_their_values_outside_the_valid_range(tmp_path, path):
    with quietly(), opened(path) as dataset:
        product = eoscribe.read(path)
        # Only the values can show all that the private attribute records, so from_xarray asks the file.
        xarray.testing.assert_identical(
            *(it.assign_attrs(eoscribe="") for it in (dataset, eoscribe.to_xarray(product)))
        )
        rewritten = eoscribe.write(eoscribe.from_xarray(type(product), dataset), tmp_path / "engine")
        assert not eoscribe.diff(rewritten, eoscribe.write(product, tmp_path), steps=0)


@pytest.mark.parametrize(
    ("product", "name"),
    [("ascat-netcdf", "wind_speed"), ("asps-l20", "sigma0"), ("earthcare-cpr-l1b", "dopplerVelocity")],
)
def test_values_are_read_when_they_are_used(tmp_path, monkeypatch, product, name):
    path = eoscribe.write(eoscribe.synthesize(product, rows=600), tmp_path, sync=False)
    sizes, read = [], Source.read
    monkeypatch.setattr(Source, "read", lambda source, at, size: sizes.append(size) or read(source, at, size))
    with opened(path) as dataset:
        sizes.clear()
        assert dataset[name][10:12].values.shape[0] == 2
    assert 0 < sum(sizes) < path.stat().st_size / 4


@pytest.mark.parametrize("product", ["cfosat-nrt", "ascat-bufr", "asps-l20"])
def test_open_mfdataset_joins_files(tmp_path, product):
    whole = eoscribe.synthesize(product, rows=9)
    with quietly():
        paths = [eoscribe.write(eoscribe.cut(whole, slice(at, at + 3)), tmp_path / str(at)) for at in (0, 3, 6)]
        expected = eoscribe.to_xarray(eoscribe.read(eoscribe.write(whole, tmp_path)))
    track = next(iter(eoscribe.catalog.find(product).tracks))
    options = {"combine": "nested", "concat_dim": track, "data_vars": "minimal", "coords": "minimal"}
    with xarray.open_mfdataset(paths, engine="eoscribe", compat="override", **options) as joined:
        for name, variable in expected.variables.items():
            if track in variable.dims and not name.startswith("record"):
                np.testing.assert_array_equal(joined[name], variable, name)


def test_a_dataset_goes_to_another_process_and_back_to_a_product(tmp_path):
    path = eoscribe.write(nrt(), tmp_path)
    with opened(path, drop_variables="rain_prob") as dataset:
        assert "rain_prob" not in dataset
        pickled = pickle.dumps(dataset)
    with pickle.loads(pickled) as again:
        assert not eoscribe.diff(eoscribe.from_xarray(CfosatNrt, again), path, steps=0)


def test_a_file_that_was_replaced_is_not_mixed_with_its_successor(tmp_path):
    path = eoscribe.write(nrt(), tmp_path)
    with opened(path, cache=False) as dataset:
        eoscribe.write(nrt(wind_speed_selection=np.full((5, 42), 3.0)), tmp_path, overwrite=True, compress=True)
        assert dataset["wind_speed_selection"].values[0, 0] == 7.5
    with pytest.raises(eoscribe.ReadError, match="has changed since"):
        dataset["wind_speed_selection"].load()


def test_what_is_no_product(tmp_path):
    (tmp_path / "notes.nc").write_text("no product")
    with pytest.raises(eoscribe.ReadError):
        opened(tmp_path / "notes.nc")
