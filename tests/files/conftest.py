import pytest

from tests.files import servers


@pytest.fixture(params=["ftp", "sftp", "s3"])
def store(request, tmp_path, monkeypatch):
    root = tmp_path / "served"
    root.mkdir()
    with getattr(servers, f"{request.param}_server")(root, monkeypatch) as served:
        yield served


@pytest.fixture
def web(tmp_path, monkeypatch):
    """The address of a web server for `tmp_path`."""
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with servers.web_server(tmp_path) as address:
        yield address
