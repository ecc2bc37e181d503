"""In a store a worker uploads to a free name itself, and the order of the inputs must still decide."""

import boto3
import pytest

import eoscribe
from tests.reprocessing import test_object_stores
from tests.reprocessing.archives import JOURNAL, archive, until
from tests.reprocessing.test_deliveries import released, reported, statuses, versions

pytestmark = test_object_stores.pytestmark
store = test_object_stores.store


def second_uploads_first(product, source):
    """The second input is then busy with its other files, so the first may be committed before it."""

    def has_uploaded(count):
        listing = boto3.client("s3").list_objects_v2(Bucket="data", Prefix="out/")
        return listing["KeyCount"] >= count

    if source.parent.name == "a":
        until(lambda: has_uploaded(1))
        return product
    return [product, *(eoscribe.cut(product, slice(row, row + 1)) for row in range(1, 5))]


@pytest.mark.parametrize("overwrite", [False, True])
def test_the_first_input_wins_a_name_that_the_second_has_uploaded(tmp_path, store, overwrite):
    paths = versions(tmp_path, "ab")
    summary = eoscribe.reprocess(paths, second_uploads_first, "s3://data/out", jobs=2, overwrite=overwrite)
    assert statuses(summary) == ["done", "failed"]
    assert store.keys("out/") == [paths[0].name, JOURNAL]
    assert eoscribe.read(summary.outputs[0]).ice_age[0, 0] == 0


def test_the_first_input_wins_a_name_that_a_killed_run_has_uploaded(tmp_path, store):
    paths = versions(tmp_path, "ab")
    eoscribe.reprocess(paths[1], None, "s3://data/out")
    store.client.delete_object(Bucket="data", Key=f"out/{JOURNAL}")
    summary = eoscribe.reprocess(paths, None, "s3://data/out")
    assert (statuses(summary), eoscribe.read(summary.outputs[0]).ice_age[0, 0]) == (["done", "failed"], 0)


def test_prune_and_report(tmp_path, store):
    paths = archive(tmp_path, 1)
    [old] = eoscribe.reprocess(paths, released, "s3://data/out", params={"software": 3300}).outputs
    summary = eoscribe.reprocess(paths, released, "s3://data/out", params={"software": 3301}, prune=True)
    assert (summary.pruned, store.keys("out/")) == ((old,), [summary.outputs[0].name, JOURNAL])
    assert reported("s3://data/out", "--verify")["ok"]
    store.put(f"out/{summary.outputs[0].name}", b"other")
    assert reported("s3://data/out")["changed"] == [summary.outputs[0].name]
