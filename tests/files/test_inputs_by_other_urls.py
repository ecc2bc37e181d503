"""A campaign knows its inputs under other spellings of their URLs."""

import re

import pytest

import eoscribe
from tests.reprocessing import steps
from tests.reprocessing.archives import JOURNAL, archive

pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings(  # the clients' own sockets and clocks
        "ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning", "ignore::DeprecationWarning"
    ),
]


@pytest.mark.parametrize("store", ["ftp", "sftp"], indirect=True)
def test_an_input_is_not_replaced_by_another_way_to_it(store):
    folder = store.root / "in"
    [path] = archive(folder / "2021", 1)
    before = path.read_bytes()
    ways = [folder, f"simplecache::file://{folder}", f"{store.url}/in", f"simplecache::{store.url}/./in"]
    for source in ways:
        for target in ways:
            summary = eoscribe.reprocess(source, steps.faster, target, keep_tree=True, overwrite=True)
            assert path.read_bytes() == before, (source, target)
            assert "is an input" in summary.failed[0].error


def test_a_run_resumes_under_another_spelling(store, tmp_path):
    [path] = archive(tmp_path / "local", 1)
    store.put("in/a.nc", path.read_bytes())
    for start, status in ("", "done"), ("simplecache::", "skipped"):
        assert eoscribe.reprocess(f"{start}{store.url}/in", None, tmp_path / "out").outcomes[0].status == status


def test_a_journal_that_has_a_url_without_its_query(web, tmp_path):
    urls = [f"{web}/get?name={path.name}" for path in archive(tmp_path, 2)]
    eoscribe.reprocess(urls[0], None, tmp_path / "out")
    journal = tmp_path / "out" / JOURNAL
    journal.write_text(re.sub("#query-[0-9a-f]+", "", journal.read_text()))  # as release 0.2.0 wrote it
    for statuses in ["skipped", "done"], ["skipped", "skipped"]:
        assert [each.status for each in eoscribe.reprocess(urls, None, tmp_path / "out").outcomes] == statuses
