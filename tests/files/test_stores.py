"""The same tests on FTP, on SFTP, and on an S3 store that ignores the condition of an upload."""

import gc
import hashlib
import socket
import weakref

import netCDF4
import pytest

import eoscribe
from eoscribe.files import object_stores, opening
from eoscribe.files.listing import files_in
from eoscribe.files.paths import is_taken, sha256_of
from eoscribe.files.same_files import InputFiles
from eoscribe.files.urls import Url
from tests.files.servers import PASSWORD
from tests.reprocessing import steps
from tests.reprocessing.archives import JOURNAL, archive, until
from tests.samples import ascat

pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings(  # the clients' own sockets and clocks
        "ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning", "ignore::DeprecationWarning"
    ),
]
NAME = eoscribe.filename(ascat()).name


def only_on(*kinds):
    return pytest.mark.parametrize("store", kinds, indirect=True)


def speed_in(content):
    with netCDF4.Dataset("in memory", memory=content) as file:
        return round(float(file["wind_speed"][0, 0]), 2)


def filled(store, folder, count=2):
    """Put an archive into the store's folder `in`, and return what the store then holds."""
    for path in archive(folder, count):
        store.put(f"in/2021/{path.name}", path.read_bytes())
    return store.contents()


def statuses(summary):
    return [outcome.status for outcome in summary.outcomes]


def test_write_replaces_a_file_only_with_overwrite(store):
    store.put(f"out/{NAME}", b"first")
    with pytest.raises(eoscribe.OutputExistsError):
        eoscribe.write(ascat(), f"{store.url}/out")
    with pytest.raises(FileExistsError):
        object_stores.put(b"second", Url(f"{store.url}/out/{NAME}"), overwrite=False)
    assert store.contents() == {f"out/{NAME}": b"first"}
    url = eoscribe.write(ascat(), f"{store.url}/out", overwrite=True)
    assert [speed_in(content) for content in store.contents().values()] == [7.5]
    assert eoscribe.read(url).wind_speed[0, 0] == 7.5


@pytest.mark.parametrize("overwrite", [False, True])
def test_no_input_is_ever_changed(store, tmp_path, overwrite):
    before = filled(store, tmp_path / "local")
    summary = eoscribe.reprocess(
        f"{store.url}/in", steps.faster, f"{store.url}/in", keep_tree=True, overwrite=overwrite
    )
    assert ["is an input" in outcome.error for outcome in summary.outcomes] == [True, True]
    after = store.contents()
    assert PASSWORD.encode() not in after.pop(f"in/{JOURNAL}")
    assert after == before


def test_a_campaign_resumes_and_replaces_its_own_outputs(store, tmp_path):
    before = filled(store, tmp_path / "local", 3)
    store.put("out/2021/.eoscribe-reprocess-0123.tmp", b"left by a kill")
    for step, status, speed in (None, "done", 7.5), (steps.faster, "done", 8.5), (steps.faster, "skipped", 8.5):
        summary = eoscribe.reprocess(f"{store.url}/in", step, f"{store.url}/out", keep_tree=True, jobs=2)
        assert statuses(summary) == [status] * 3, summary.failed
        after = store.contents()
        assert [speed_in(after.pop(name.replace("in/", "out/", 1))) for name in before] == [speed] * 3
        del after[f"out/{JOURNAL}"]
        assert after == before


@only_on("ftp", "sftp")
def test_a_file_is_uploaded_under_a_temporary_name(store, tmp_path):
    eoscribe.write(ascat(), f"{store.url}/new/folder")
    eoscribe.reprocess(archive(tmp_path / "local", 2), None, f"{store.url}/other/folder", jobs=2)
    uploads = [path.rpartition("/")[2] for kind, path in store.requests if kind == "upload"]
    assert len(uploads) >= 5 and all(name.startswith(".eoscribe-") for name in uploads)
    assert len(store.contents()) == 4 and not any(".eoscribe-" in name for name in store.contents())


@only_on("ftp", "sftp")
def test_a_name_that_is_taken_during_the_upload(store, monkeypatch):
    upload = object_stores._upload

    def overtaken(*arguments):
        upload(*arguments)
        store.put(NAME, b"first")

    monkeypatch.setattr(object_stores, "_upload", overtaken)
    with pytest.raises(eoscribe.OutputExistsError):
        eoscribe.write(ascat(), store.url)
    assert store.contents() == {NAME: b"first"}


@only_on("ftp", "sftp")
def test_a_server_that_has_hung_up_is_called_again(store):
    url = eoscribe.write(ascat(), store.url)
    with object_stores.store_of(url) as (client, _):
        store.hang_up()
    until(lambda: client.protocol == "ftp" or client.ftp.get_channel().closed)
    assert eoscribe.read(url).wind_speed[0, 0] == 7.5


def collecting(product):
    gc.collect()
    return product


@only_on("sftp")
def test_a_forked_worker_leaves_its_parent_s_connection_alone(store, tmp_path):
    filled(store, tmp_path / "local", 1)
    with object_stores.store_of(Url(store.url)) as (client, _):
        connection = weakref.ref(client.ftp)
    del client
    assert statuses(eoscribe.reprocess(f"{store.url}/in", collecting, tmp_path / "out")) == ["done"]
    assert connection().listdir("/") == ["in"]


def test_a_file_of_several_blocks(store, tmp_path, monkeypatch):
    monkeypatch.setattr(object_stores, "_BLOCK", 1 << 16)
    content = hashlib.shake_128(b"seed").digest(200_000)
    (tmp_path / "file").write_bytes(content)
    url = Url(f"{store.url}/file")
    object_stores.put(tmp_path / "file", url, overwrite=False)
    assert store.contents() == {"file": content}
    assert sha256_of(url) == hashlib.sha256(content).hexdigest()


@only_on("s3")
def test_an_upload_whose_answer_is_lost_has_succeeded(store):
    assert eoscribe.write(ascat(), "s3://data/unanswered") == f"s3://data/unanswered/{NAME}"
    assert speed_in(store.contents()[f"unanswered/{NAME}"]) == 7.5


@only_on("ftp", "sftp")
def test_an_input_is_known_on_the_disk_that_a_server_serves(store):
    for name in ("in/2021/a.nc", "copy/2021/a.nc", "in/.staged"):
        store.put(name, b"equal")
    directory = Url(f"{store.url}/in")
    assert InputFiles([store.root / "in/2021/a.nc"]).include(directory, "2021/a.nc", directory / ".staged")
    assert not InputFiles([store.root / "copy/2021/a.nc"]).include(directory, "2021/a.nc", directory / ".staged")
    directory = store.root / "in"
    assert InputFiles([Url(f"{store.url}/in/2021/a.nc")]).include(directory, "2021/a.nc", directory / ".staged")


TREE = ["2020/07/a1.nc", "2021/07/a1.nc", "2021/07/b1.nc", "2021/07/.a2.nc", "2021/08/a2.nc", "2021/08/deep/a3.nc"]
TREE += ["2021/a.txt", "run[1]/a4.nc", "run1/a5.nc", ".hidden/a6.nc"]


def test_a_glob_finds_what_it_finds_on_disk(store, tmp_path):
    for name in TREE:
        store.put(f"in/{name}", b"x")
        (tmp_path / "in" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "in" / name).touch()
    for pattern in ("", "*/07/a*", "2021/*", "**/a[23].nc", "202?/*/deep", "run[1]", "run[0-9]", "*/07/.a*", "**/.a*"):
        in_store = {file.relative for file in files_in(f"{store.url}/in/{pattern}")}
        on_disk = {file.relative for file in files_in(f"{tmp_path}/in/{pattern}")}
        assert in_store == on_disk, pattern


def test_a_glob_lists_only_the_folders_that_can_match(store):
    for name in TREE:
        store.put(f"in/{name}", b"x")
    assert [file.relative for file in files_in(f"{store.url}/in/202[1-9]/07/a*.nc")] == ["2021/07/a1.nc"]
    listed = {path for kind, path in store.requests if kind != "upload"}
    if store.url.startswith("s3"):
        assert [each for each in store.requests if each[0] == "list all"] == [("list all", "in/2021/07/a")]
    assert not {path for path in listed if "2020" in path or "08" in path or "run" in path}
    assert any(path.startswith("in/2021/07") for path in listed)


@only_on("sftp")
def test_a_folder_that_cannot_be_listed_is_not_passed_over(store):
    store.put("in/a.nc", b"x")
    store.put("in/locked/b.nc", b"x")
    with pytest.raises(eoscribe.UsageError, match="cannot be listed: PermissionError"):
        files_in(f"{store.url}/in")


@only_on("s3")
def test_two_slashes_in_a_key(store, tmp_path):
    first, second = archive(tmp_path / "local", 2)
    store.put("in//a.nc", first.read_bytes())
    store.put("in/2021//b.nc", second.read_bytes())
    summary = eoscribe.reprocess("s3://data/in", None, tmp_path / "out", keep_tree=True)
    assert [each.outputs for each in summary.outcomes] == [
        (tmp_path / "out" / first.name,),
        (tmp_path / "out/2021" / second.name,),
    ]


@pytest.mark.parametrize(
    ("status", "reason"),
    [(401, "answered 401 Unauthorized"), (403, "answered 403 Forbidden"), (503, "answered 503"), (404, "No such")],
)
def test_a_web_server_s_refusal_is_reported_as_it_is(web, tmp_path, status, reason):
    [path] = archive(tmp_path, 1)
    urls = [f"{web}/{status}/orbit.nc?token=hush", f"{web}/{path.name}"]
    refused, served = eoscribe.reprocess(urls, None, tmp_path / "out").outcomes
    assert reason in refused.error and "hush" not in refused.error
    assert served.status == "done"


def test_a_server_that_is_down_has_no_absent_files_and_no_free_names(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with socket.socket() as bound:  # it does not listen
        bound.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{bound.getsockname()[1]}/orbit.nc"
        with pytest.raises(eoscribe.ReadError, match="Cannot connect"):
            eoscribe.read(url)
        with pytest.raises(eoscribe.WriteError, match="Cannot connect"):
            is_taken(Url(url))


def test_a_large_file_from_a_server_without_ranges(web, tmp_path, monkeypatch):
    path = eoscribe.write(ascat(), tmp_path)
    monkeypatch.setattr(opening, "_ONE_REQUEST", 0)
    monkeypatch.setattr(object_stores, "_BLOCK", 1024)
    assert not eoscribe.diff(eoscribe.read(f"{web}/{path.name}"), path)
    assert sha256_of(Url(f"{web}/{path.name}")) == hashlib.sha256(path.read_bytes()).hexdigest()


def test_urls_that_differ_in_their_query_are_two_inputs(web, tmp_path):
    paths = archive(tmp_path, 2)
    for signature, status in ("hush1", "done"), ("hush2", "skipped"):
        urls = [f"{web}/get?name={path.name}&X-Amz-Signature={signature}" for path in paths]
        summary = eoscribe.reprocess(urls, None, tmp_path / "out")
        assert statuses(summary) == [status] * 2
        assert [each.outputs[0].name for each in summary.outcomes] == [path.name for path in paths]
    assert b"hush" not in (tmp_path / "out" / JOURNAL).read_bytes()


def test_the_index_of_a_web_folder(web, tmp_path):
    paths = archive(tmp_path / "in", 2)
    links = ["?C=N;O=D", "?C=M;O=A", *(path.name for path in paths)]
    (tmp_path / "in/index.html").write_text("".join(f'<a href="{link}">link</a>' for link in links))
    for given in (f"{web}/in/", f"{web}/in/*.nc"):
        assert [file.place for file in files_in(given)] == [f"{web}/in/{path.name}" for path in paths]
