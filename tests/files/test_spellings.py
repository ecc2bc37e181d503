"""One file under several paths and URLs, and patterns that are paths."""

import pickle

import pytest

import eoscribe
from eoscribe.files.archives import without_header_files
from eoscribe.files.listing import all_files_in, files_in
from eoscribe.files.same_files import usual_spelling
from eoscribe.files.urls import Url
from eoscribe.reprocessing.inputs import RecordedNames
from eoscribe.reprocessing.patterns import Patterns


def selected(found, **patterns):
    return Patterns.of(**patterns).selected(found)


@pytest.mark.parametrize(
    ("a", "b", "is_same"),
    [
        ("simplecache::s3a://data/a.nc", "s3://data/a.nc", True),
        ("ssh://me:hush@Host:22/in/../in//a.nc", "sftp://host/in/a.nc", True),
        ("filecache::file:///in/./a.nc", "local:///in/a.nc", True),
        ("https://host/a?X-Amz-Date=1&X-Amz-Signature=2", "https://host:443/a", True),
        ("https://host/a?id=1&sv=1&se=2&sig=3", "https://host/a?id=1&sv=1&se=4&sig=5", True),
        ("https://host/a?id=1&sig=3", "https://host/a?id=2&sig=3", False),
        ("https://host/a?st=2020", "https://host/a?st=2021", False),
        ("s3://data/in//a.nc", "s3://data/in/a.nc", False),
        ("sftp://host:2222/a.nc", "sftp://host/a.nc", False),
    ],
)
def test_spellings(a, b, is_same):
    assert (usual_spelling(Url(a)) == usual_spelling(Url(b))) == is_same


@pytest.mark.parametrize("query", ["unheard_of=hush", "token=hush", "a=it's hush", "a=b/hush#hush"])
def test_no_query_is_shown(query):
    url = pickle.loads(pickle.dumps(Url(f"https://host/a b/orbit.nc?{query}")))
    assert "hush" not in url
    assert (url.name, url.parent.full) == ("orbit.nc", "https://host/a b")
    assert url.full.endswith(query)


def test_a_header_file_is_known_with_a_query():
    urls = [Url("https://host/a.HDR?v=1"), Url("https://host/a.h5?v=1")]
    assert without_header_files(urls) == urls[1:]


def test_a_recorded_name_without_its_query_goes_to_one_unchanged_input():
    urls = [Url(f"https://host/get?id={number}") for number in range(3)]
    names = RecordedNames({"https://host/get": (5, "tag")}, urls)
    taken = [names.take(url, stamp) for url, stamp in zip(urls, [(6, "tag"), (5, "tag"), (5, "tag")], strict=True)]
    assert taken == [urls[0], "https://host/get", urls[2]]


@pytest.mark.parametrize("pattern", ["archive/rejected/*", "./archive/rejected", "{here}/archive/rej*/", "rejected"])
@pytest.mark.parametrize("given", ["archive", "{here}/archive", "archive/*/*.nc"])
def test_a_pattern_may_be_a_path(tmp_path, monkeypatch, given, pattern):
    for folder in ("good", "rejected"):
        (tmp_path / "archive" / folder).mkdir(parents=True)
        (tmp_path / "archive" / folder / "a.nc").touch()
    monkeypatch.chdir(tmp_path)
    given = given.format(here=tmp_path)
    patterns = [pattern.format(here=tmp_path)]
    assert [file.relative for file in selected(all_files_in(given, None), exclude=patterns)] == ["good/a.nc"]
    assert [file.relative for file in selected(all_files_in(given, None), include=patterns)] == ["rejected/a.nc"]


def test_a_pattern_is_not_for_the_folders_above_the_archive(tmp_path):
    (tmp_path / "old/archive").mkdir(parents=True)
    (tmp_path / "old/archive/a.nc").touch()
    assert (
        len(selected(all_files_in(tmp_path / "old/archive", None), exclude=["old", "*old*", "*/old/*", "old/*"])) == 1
    )


def test_a_pattern_may_be_a_url(tmp_path):
    for folder in ("good", "rejected"):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "a.nc").touch()
    url = f"local://{tmp_path}"
    assert [file.relative for file in selected(all_files_in(url, None), exclude=[f"{url}/rej*"])] == ["good/a.nc"]
    with pytest.raises(eoscribe.UsageError, match="no inputs"):
        selected(all_files_in(url, None), exclude=[url])


@pytest.mark.parametrize("folder", ["a", "z"], ids=["link first", "link last"])
def test_a_link_to_a_folder_hides_neither_of_its_names_from_a_pattern(tmp_path, folder):
    (tmp_path / "m/v1").mkdir(parents=True)
    (tmp_path / "m/v1/orbit.nc").touch()
    (tmp_path / folder).mkdir()
    (tmp_path / folder / "latest").symlink_to(tmp_path / "m/v1")
    (tmp_path / "m/v1/loop").symlink_to(tmp_path)
    assert len(files_in(tmp_path)) == 1
    for name, other in (("v1", "latest"), ("latest", "v1")):
        for files in (
            files_in(f"{tmp_path}/**/{name}/*.nc"),
            selected(all_files_in(tmp_path, None), include=name),
            selected(all_files_in(tmp_path, None), exclude=other),
        ):
            assert [file.place.parent.name for file in files] == [name]


def test_folders_that_all_link_to_each_other_are_listed_a_few_times_only(tmp_path):
    folders = [tmp_path / str(number) for number in range(7)]
    for folder in folders:
        folder.mkdir()
        (folder / "orbit.nc").touch()
        for other in folders:
            (folder / f"to{other.name}").symlink_to(other)
    assert len(all_files_in(tmp_path, None)) <= 7 + 7 * 7
    assert len(files_in(tmp_path)) == 7
