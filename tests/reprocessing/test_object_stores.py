"""URLs, against moto's S3 server on loopback. boto3 says what the store holds."""

import io
import json
import logging
import socket
import threading
from collections import Counter
from typing import NamedTuple

import boto3
import fsspec
import netCDF4
import pytest
import xarray
from moto.moto_server.werkzeug_app import create_backend_app
from moto.s3.models import s3_backends
from werkzeug.serving import make_server

import eoscribe
from eoscribe.files import opening as sources
from tests.reprocessing import steps
from tests.reprocessing.archives import JOURNAL, archive, until, waiting_at
from tests.samples import ascat, cells, nrt
from tests.support import run

pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings(  # the clients' own sockets and clocks
        "ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning", "ignore::DeprecationWarning"
    ),
]
SECRET = "dummy-secret-key"
NAME = eoscribe.filename(ascat()).name


class Store(NamedTuple):
    """`faults` has what to do with a request, by its method and the end of its path."""

    client: object
    address: str
    faults: dict

    def keys(self, prefix=""):
        pages = self.client.get_paginator("list_objects_v2").paginate(Bucket="data", Prefix=prefix)
        return [each["Key"].removeprefix(prefix) for page in pages for each in page.get("Contents", ())]

    def get(self, key):
        return self.client.get_object(Bucket="data", Key=key)["Body"].read()

    def put(self, key, content):
        self.client.put_object(Bucket="data", Key=key, Body=content)


@pytest.fixture
def store(monkeypatch, tmp_path):
    moto, faults = create_backend_app("s3"), {}

    def application(request, start_response):
        for (method, end), fault in list(faults.items()):
            is_meant = request["REQUEST_METHOD"] == method and request["PATH_INFO"].endswith(end)
            if is_meant and (answer := fault(request, start_response)) is not None:
                return answer
        return moto(request, start_response)

    monkeypatch.setattr(logging.getLogger("werkzeug"), "disabled", True)
    server = make_server("127.0.0.1", 0, application, threaded=True)
    threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
    address = f"http://127.0.0.1:{server.server_port}"
    settings = {"ACCESS_KEY_ID": "dummy-id", "SECRET_ACCESS_KEY": SECRET, "DEFAULT_REGION": "us-east-1"}
    settings |= {"ENDPOINT_URL": address, "EC2_METADATA_DISABLED": "true", "MAX_ATTEMPTS": "1"}
    settings |= {"CONFIG_FILE": str(tmp_path / "none"), "SHARED_CREDENTIALS_FILE": str(tmp_path / "none")}
    for name, value in settings.items():
        monkeypatch.setenv(f"AWS_{name}", value)
    monkeypatch.setattr(s3 := fsspec.get_filesystem_class("s3"), "retries", 2)
    s3.clear_instance_cache()
    client = boto3.client("s3", endpoint_url=address)
    client.create_bucket(Bucket="data")
    yield Store(client, address, faults)
    server.shutdown()
    server.server_close()
    s3_backends.reset()


def refused(request, start_response):
    request["wsgi.input"].read(int(request.get("CONTENT_LENGTH") or 0))
    start_response("403 Forbidden", [("Content-Type", "application/xml")])
    return [f"<Error><Code>AccessDenied</Code><Message>not with {SECRET}</Message></Error>".encode()]


def dropped(request, start_response):
    request["werkzeug.socket"].shutdown(socket.SHUT_RDWR)
    raise ConnectionResetError


def test_every_verb_takes_a_url(tmp_path, store, monkeypatch):
    url = eoscribe.write(ascat(), "s3://data/a b/")
    assert (url, url.name) == (f"s3://data/a b/{NAME}", NAME)
    with netCDF4.Dataset("in memory", memory=store.get(f"a b/{NAME}")) as file:
        assert file["wind_speed"][0, 0] == 7.5
    with eoscribe.Writer("s3://data/blocks") as writer:
        writer.append(eoscribe.read(url, rows=slice(2)))
        writer.append(eoscribe.read(str(url), rows=slice(2, 5)))
    assert not eoscribe.diff("s3://data/a b", "s3://data/blocks")
    assert run("convert", url, "-o", "s3://data/again").stdout == f"s3://data/again/{NAME}\n"
    assert "3 files: " in run("validate", "s3://data").stderr
    assert eoscribe.stac_item(url)["assets"]["data"]["file:size"] == len(store.get(f"a b/{NAME}"))
    monkeypatch.setattr(sources, "_ONE_REQUEST", 0)  # as for a large object
    with xarray.open_dataset(eoscribe.write(nrt(), "s3://data/c", compress=True), engine="eoscribe") as dataset:
        assert dataset["wind_speed_selection"][1, 1] == 7.5
    assert run("validate", "s3://data/absent.nc").exit_code == 2


def test_the_store_decides_between_racing_writers(store):
    def race(request, _):
        del store.faults["PUT", NAME]
        store.put(NAME, b"first")

    store.faults["PUT", NAME] = race
    with pytest.raises(eoscribe.OutputExistsError):
        eoscribe.write(ascat(), "s3://data")
    assert store.get(NAME) == b"first"
    assert eoscribe.validate(eoscribe.write(ascat(), "s3://data", overwrite=True)).ok


def test_after_an_exception_a_writer_leaves_no_object(store):
    with pytest.raises(eoscribe.ProductError), eoscribe.Writer("s3://data") as writer:
        writer.append(ascat())
        writer.append(ascat("2022-01-01", wind_speed=cells(400)))
    assert store.keys() == []


@pytest.mark.parametrize("fault", [refused, dropped])
def test_a_put_that_fails_costs_only_its_input(tmp_path, store, fault):
    paths = archive(tmp_path / "in", 2)
    store.faults["PUT", paths[0].name] = fault
    summary = eoscribe.reprocess(paths, steps.faster, "s3://data/out")
    assert [outcome.status for outcome in summary.outcomes] == ["failed", "done"]
    assert "cannot be written" in summary.failed[0].error
    assert store.keys("out/") == [paths[1].name, JOURNAL]
    assert SECRET not in summary.failed[0].error + store.get(f"out/{JOURNAL}").decode()
    store.faults.clear()
    assert [each.status for each in eoscribe.reprocess(paths, steps.faster, "s3://data/out").outcomes] == [
        "done",
        "skipped",
    ]


def test_a_connection_that_drops_in_a_read(store):
    url = eoscribe.write(ascat(), "s3://data")
    store.faults["GET", NAME] = dropped
    assert [finding.code for finding in eoscribe.validate(url).findings] == ["unreadable"]


def test_a_new_step_replaces_only_its_own_outputs(tmp_path, store):
    paths = archive(tmp_path / "in", 2)
    store.put(f"out/{paths[1].name}", b"from elsewhere")
    for step, speed in (None, 7.5), (steps.faster, 8.5):
        own, other = eoscribe.reprocess(paths, step, "s3://data/out").outcomes
        assert (eoscribe.read(own.outputs[0]).wind_speed[0, 0], "already exists" in other.error) == (speed, True)
    assert (len(store.keys()), store.get(f"out/{paths[1].name}")) == (3, b"from elsewhere")


def test_a_listing_of_more_than_a_page(store):
    for number in range(1100):
        s3_backends["123456789012"]["aws"].put_object("data", f"in/{number % 3}/{number}.nc", b"x")
    for inputs, count in ("s3://data/in", 1100), ("s3://data/in/[01]/*.nc", 734):
        assert len(eoscribe.reprocess(inputs, None, "s3://data/out", dry_run=True).planned) == count


def test_the_credentials_in_a_url_reach_no_message_or_journal(tmp_path, store):
    store.client.put_object(Bucket="data", Key=NAME, Body=archive(tmp_path, 1)[0].read_bytes(), ACL="public-read")
    host = store.address.removeprefix("http://")
    urls = [f"http://{host}/data/{NAME}?token=hush", f"http://me:hush@{host}/data/absent.nc"]
    results = [
        run("reprocess", *urls, "-o", tmp_path / "out", "--json"),
        run("validate", *urls),
        run("convert", urls[1], "-o", tmp_path),
    ]
    assert json.loads(results[0].stdout)["done"] == 1
    assert not any("hush" in result.stdout + result.stderr for result in results)
    assert not any(b"hush" in path.read_bytes() for path in (tmp_path / "out").iterdir())


def test_a_file_object(tmp_path):
    class Pipe(io.BytesIO):
        def seekable(self):
            return False

    path = eoscribe.write(nrt(), tmp_path)
    with path.open("rb") as file:
        for given in (file, io.BytesIO(path.read_bytes()), Pipe(path.read_bytes())):
            assert (bool(eoscribe.diff(eoscribe.read(given), path)), given.closed) == (False, False)
    with pytest.raises(eoscribe.ReadError) as raised:
        eoscribe.read(Pipe(path.read_bytes()), max_bytes=100)
    assert raised.value.code == "too-large"
    with path.open() as text, pytest.raises(eoscribe.UsageError, match="open as text"):
        eoscribe.read(text)


def test_a_run_on_a_cluster_is_killed_midway_and_run_again(tmp_path, store, cluster):
    paths, gate = archive(tmp_path / "in", 40), tmp_path / "gate"
    for path in paths:
        store.put(f"in/{path.name}", path.read_bytes())
    command = ["reprocess", "s3://data/in", "-o", "s3://data/out", "--step", "tests.reprocessing.steps:gated"]
    command += ["--scheduler", cluster.address]
    first = cluster.start("eoscribe", *command)
    until(lambda: len(waiting_at(gate)) == 2)
    first.kill()
    first.wait()
    gate.touch()
    until(lambda: sum(key.endswith(".nc") for key in store.keys("out/")) >= 21)  # outputs that no journal knows

    result = run(*command, "--json")
    statuses = Counter(outcome["status"] for outcome in json.loads(result.stdout)["outcomes"])
    assert (result.exit_code, statuses["skipped"] >= 10, statuses["done"] >= 20) == (0, True, True), result.stderr
    assert store.keys("out/") == [*(path.name for path in paths), JOURNAL]
    for path in paths:
        (copy := tmp_path / path.name).write_bytes(store.get(f"out/{path.name}"))
        assert eoscribe.validate(copy).ok and (eoscribe.read(copy).wind_speed == 8.5).all()
