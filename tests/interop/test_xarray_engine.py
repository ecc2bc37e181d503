import gzip
import io
import os
import pickle

import numpy as np
import pytest
import xarray

import eoscribe
from eoscribe import declare as d
from eoscribe.files.source import Source
from eoscribe.products import CfosatNrt
from tests.samples import nrt
from tests.schema.test_real_product_features import N, mine, two_rates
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


def tree_of(path, **options):
    return xarray.open_datatree(path, engine="eoscribe", **options)


@pytest.mark.parametrize("chunks", [None, {}])
def test_a_tree_has_the_files_groups(tmp_path, chunks):
    product = two_rates()
    path = eoscribe.write(product, tmp_path)
    with tree_of(path, chunks=chunks) as tree, xarray.open_datatree(path, engine="netcdf4") as plain:
        assert sorted(tree.groups) == sorted(plain.groups)
        xarray.testing.assert_allclose(tree["fast/ku/swh"], plain["fast/ku/swh"])
        assert tree["fast"].attrs == {"rate": 20}
        assert not eoscribe.diff(eoscribe.from_xarray(type(product), plain), path)
        tree["fast"].attrs["rate"] = 40
        tree["fast/ku/swh"] = tree["fast/ku/swh"] / 2
        edited = eoscribe.from_xarray(type(product), tree)
    assert (edited.header.rate, edited.swh[2]) == (40, 20)


def test_what_is_wrong_in_a_tree_is_named_by_its_path(tmp_path):
    product = two_rates()
    with tree_of(eoscribe.write(product, tmp_path)) as tree:
        tree["slow/swell"] = "time", [1, 2]
        with pytest.raises(eoscribe.ProductError, match="slow/swell: is not a variable"):
            eoscribe.from_xarray(type(product), tree)


@pytest.mark.parametrize("chunks", [None, {}])
def test_a_tree_keeps_values_that_were_out_of_range(tmp_path, chunks):
    with quietly():
        path = eoscribe.write(nrt(wind_speed_selection=np.full((5, 42), 60.0)), tmp_path, out_of_range="keep")
        with tree_of(path, chunks=chunks) as tree:
            again = eoscribe.write(eoscribe.from_xarray(CfosatNrt, tree), tmp_path / "again")
    assert not eoscribe.diff(again, path)


@pytest.mark.parametrize("chunks", [None, {}])
def test_closing_a_tree_closes_its_file(tmp_path, monkeypatch, chunks):
    closed, close = [], Source.close
    with tree_of(eoscribe.write(two_rates(), tmp_path), chunks=chunks):
        monkeypatch.setattr(Source, "close", lambda source: closed.append(source) or close(source))
    assert len(closed) == 1


def test_one_group(tmp_path):
    path = eoscribe.write(two_rates(), tmp_path)
    with opened(path, group="/fast/ku") as dataset, tree_of(path, group="fast") as tree:
        assert (list(dataset), dataset["swh"].values[2]) == (["swh"], 40)
        assert tree.groups == ("/", "/ku")
    with pytest.raises(eoscribe.UsageError, match='no group "fas"'):
        opened(path, group="fas")


@pytest.mark.parametrize("dropped", ["swh", "/fast/ku/swh", np.array(["swh", "absent"]), {"fast/ku/swh"}], ids=repr)
def test_drop_variables_in_a_tree(tmp_path, dropped):
    with tree_of(eoscribe.write(two_rates(), tmp_path), drop_variables=dropped) as tree:
        assert (list(tree["fast/ku"].data_vars), tree["fast/time"].size) == ([], 3)


@pytest.mark.parametrize("product", ["cfosat-nrt", "asps-l20", "earthcare-cpr-l1b"])
def test_open_files_and_bytes(tmp_path, product):
    path = eoscribe.write(eoscribe.synthesize(product, rows=3), tmp_path, sync=False)
    expected = eoscribe.to_xarray(eoscribe.read(path))
    inside = io.BytesIO(b"lead" + path.read_bytes())
    inside.seek(4)
    with path.open("rb") as file:
        for source in (file, inside, path.read_bytes()):
            dataset = opened(source)
            dataset.close()  # which leaves the caller's file open, to be read again
            with dataset:
                xarray.testing.assert_equal(dataset.load(), expected)
        assert not file.closed


def test_a_pipe_is_read_at_once(tmp_path):
    path = eoscribe.write(two_rates(), tmp_path)
    reading, writing = os.pipe()
    with os.fdopen(writing, "wb") as pipe:
        pipe.write(gzip.compress(path.read_bytes()))  # small enough for the pipe's buffer
    with os.fdopen(reading, "rb") as pipe:
        dataset = opened(pipe)
    dataset.close()
    assert dataset["swh"].values[2] == 40


def test_a_file_that_its_owner_has_closed(tmp_path):
    with eoscribe.write(nrt(), tmp_path).open("rb") as file:
        dataset = opened(file)
    dataset.close()
    with pytest.raises(eoscribe.ReadError, match="closed file"):
        dataset.load()


@pytest.mark.parametrize("opener", [opened, tree_of])
@pytest.mark.parametrize(
    "options",
    [
        {"decode_cf": False},
        {"mask_and_scale": False},
        {"mask_and_scale": {"model_speed": False}},
        {"decode_times": False},
        {"decode_times": xarray.coders.CFDatetimeCoder(time_unit="s")},
        {"use_cftime": True},
        {"concat_characters": False},
        {"decode_coords": "all"},
    ],
    ids=lambda options: next(iter(options)),
)
def test_options_that_are_refused(tmp_path, opener, options):
    name = next(iter(options)).replace("decode_cf", "mask_and_scale")
    with pytest.raises(eoscribe.UsageError, match=f"cannot honour {name}="):
        opener(tmp_path / "any.nc", **options)


def test_options_that_are_honoured(tmp_path):
    path = eoscribe.write(nrt(), tmp_path)
    usual = dict.fromkeys(["decode_cf", "mask_and_scale", "decode_times", "concat_characters", "decode_coords"], True)
    with opened(path) as expected, opened(path, use_cftime=False, decode_timedelta=False, **usual) as dataset:
        xarray.testing.assert_identical(dataset, expected)
    with opened(path, decode_coords=False) as dataset:
        assert "wvc_lat" in dataset.data_vars
        assert not eoscribe.diff(eoscribe.from_xarray(CfosatNrt, dataset), path)


def test_durations_on_request(tmp_path):
    cls = mine(age=d.variable(N, d.Real("f4", units="seconds"), "age"))
    path = eoscribe.write(cls(age=[90]), tmp_path)
    with opened(path) as numbers, opened(path, decode_timedelta=True) as durations:
        assert (numbers["age"].values[0], durations["age"].values[0]) == (90, np.timedelta64(90, "s"))
