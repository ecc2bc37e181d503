"""FTP, SFTP, S3 and web servers on loopback. Each is checked from the side, not through the client under test."""

import contextlib
import functools
import http.server
import logging
import os
import socket
import threading
from pathlib import Path
from typing import NamedTuple

import fsspec

USER = "dummy-user"
PASSWORD = "dummy-password"


class Folder(NamedTuple):
    """A server's folder. `requests` has ("list" or "upload", path) for each one, and `hang_up` drops every client."""

    url: str
    root: Path
    requests: list
    hang_up: object = None

    def put(self, name, content):
        (self.root / name).parent.mkdir(parents=True, exist_ok=True)
        (self.root / name).write_bytes(content)

    def contents(self):
        files = (path for path in self.root.rglob("*") if path.is_file())
        return {path.relative_to(self.root).as_posix(): path.read_bytes() for path in files}


class Bucket(NamedTuple):
    url: str
    client: object
    requests: list

    def put(self, name, content):
        self.client.put_object(Bucket="data", Key=name, Body=content)

    def contents(self):
        keys = [each["Key"] for each in self.client.list_objects_v2(Bucket="data").get("Contents", ())]
        return {key: self.client.get_object(Bucket="data", Key=key)["Body"].read() for key in keys}


@contextlib.contextmanager
def running(server):
    threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
    try:
        yield f"127.0.0.1:{server.server_address[1]}"
    finally:
        server.shutdown()
        server.server_close()


@contextlib.contextmanager
def web_server(root):
    """Python's own server, which has no range requests. `/get?name=X` is the file X, and `/403/x` is refused."""

    class Handler(http.server.SimpleHTTPRequestHandler):
        def send_head(self):
            if self.path[1:4].isdigit():
                return self.send_error(int(self.path[1:4]))
            self.path = self.path.removeprefix("/get?name=").partition("&")[0]
            return super().send_head()

        def log_message(self, *_):
            pass

    server = http.server.ThreadingHTTPServer(("127.0.0.1", 0), functools.partial(Handler, directory=root))
    server.handle_error = lambda *_: None  # a client may hang up once it has the headers
    with running(server) as host:
        yield f"http://{host}"


@contextlib.contextmanager
def ftp_server(root, monkeypatch):
    from pyftpdlib.authorizers import DummyAuthorizer
    from pyftpdlib.handlers import FTPHandler
    from pyftpdlib.ioloop import IOLoop
    from pyftpdlib.servers import FTPServer

    requests = []
    clients = []

    class Handler(FTPHandler):
        authorizer = DummyAuthorizer()

        def on_connect(self):
            clients.append(self.socket)

        def ftp_MLSD(self, path):
            requests.append(("list", self.fs.fs2ftp(path).lstrip("/")))
            return super().ftp_MLSD(path)

        def ftp_STOR(self, path, mode="w"):
            requests.append(("upload", self.fs.fs2ftp(path).lstrip("/")))
            return super().ftp_STOR(path, mode)

    Handler.authorizer.add_user(USER, PASSWORD, str(root), perm="elradfmw")
    monkeypatch.setattr(logging.getLogger("pyftpdlib"), "handlers", [logging.NullHandler()])
    server = FTPServer(("127.0.0.1", 0), Handler, ioloop=IOLoop())
    stop = threading.Event()

    def serve():
        while not stop.is_set():
            server.ioloop.loop(0.02, blocking=False)
        server.close_all()

    thread = threading.Thread(target=serve, daemon=True)
    thread.start()
    try:
        url = f"ftp://{USER}:{PASSWORD}@127.0.0.1:{server.address[1]}"
        yield Folder(url, root, requests, lambda: _hang_up(clients))
    finally:
        stop.set()
        thread.join()


def _hang_up(sockets):
    while sockets:
        with contextlib.suppress(OSError):
            sockets.pop().shutdown(socket.SHUT_RDWR)


def _sftp_interface(root, requests):
    import paramiko

    attributes = paramiko.SFTPAttributes.from_stat

    def answering(method):
        def answer(self, path, *more):
            try:
                result = method(self, root / path.lstrip("/"), *more)
            except OSError as cause:
                return paramiko.SFTPServer.convert_errno(cause.errno)
            return paramiko.SFTP_OK if result is None else result

        return answer

    class Files(paramiko.SFTPServerInterface):
        @answering
        def list_folder(self, path):
            requests.append(("list", path.relative_to(root).as_posix()))
            if path.name == "locked":
                raise PermissionError(13, "Permission denied")
            found = []
            for each in path.iterdir():
                with contextlib.suppress(FileNotFoundError):
                    found.append(attributes(each.stat(), each.name))
            return found

        @answering
        def stat(self, path):
            return attributes(path.stat())

        @answering
        def open(self, path, flags, _):
            is_upload = bool(flags & (os.O_WRONLY | os.O_RDWR))
            if is_upload:
                requests.append(("upload", path.relative_to(root).as_posix()))
            handle = paramiko.SFTPHandle(flags)
            handle.readfile = handle.writefile = path.open("wb" if is_upload else "rb")
            return handle

        @answering
        def remove(self, path):
            path.unlink()

        @answering
        def mkdir(self, path, _):
            path.mkdir()

        @answering
        def rename(self, path, new):  # as in OpenSSH, it replaces nothing
            os.link(path, root / new.lstrip("/"))
            path.unlink()

        @answering
        def posix_rename(self, path, new):
            path.replace(root / new.lstrip("/"))

    return Files


@contextlib.contextmanager
def sftp_server(root, monkeypatch):
    import socketserver

    import paramiko

    requests = []
    clients = []
    key = paramiko.ECDSAKey.generate()

    class Login(paramiko.ServerInterface):
        def check_auth_password(self, username, password):
            return paramiko.AUTH_SUCCESSFUL if (username, password) == (USER, PASSWORD) else paramiko.AUTH_FAILED

        def check_channel_request(self, kind, number):
            return paramiko.OPEN_SUCCEEDED

    class Handler(socketserver.BaseRequestHandler):
        def handle(self):
            clients.append(self.request)
            self.request.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            transport = paramiko.Transport(self.request)
            transport.add_server_key(key)
            transport.set_subsystem_handler("sftp", paramiko.SFTPServer, _sftp_interface(root, requests))
            transport.start_server(server=Login())
            transport.join()

    monkeypatch.setitem(fsspec.config.conf, "sftp", {"look_for_keys": False, "allow_agent": False})
    server = socketserver.ThreadingTCPServer(("127.0.0.1", 0), Handler)
    server.daemon_threads = True
    with running(server) as host:
        yield Folder(f"sftp://{USER}:{PASSWORD}@{host}", root, requests, lambda: _hang_up(clients))
        _hang_up(clients)


@contextlib.contextmanager
def s3_server(root, monkeypatch):
    """A store that ignores the condition of an upload. It reports an error after storing an "unanswered" key."""
    from urllib.parse import parse_qs

    import boto3
    from moto.moto_server.werkzeug_app import create_backend_app
    from moto.s3.models import s3_backends
    from werkzeug.serving import make_server

    moto = create_backend_app("s3")
    requests = []

    def application(request, start_response):
        request.pop("HTTP_IF_NONE_MATCH", None)
        query = parse_qs(request["QUERY_STRING"])
        if "list-type" in query and "max-keys" not in query:
            requests.append(("list" if "delimiter" in query else "list all", query.get("prefix", [""])[0].rstrip("/")))
        if request["REQUEST_METHOD"] == "PUT" and "unanswered" in request["PATH_INFO"]:
            list(moto(request, lambda *_: None))
            start_response("412 Precondition Failed", [("Content-Type", "application/xml")])
            return [b"<Error><Code>PreconditionFailed</Code></Error>"]  # which is what the client's retry is told
        return moto(request, start_response)

    monkeypatch.setattr(logging.getLogger("werkzeug"), "disabled", True)
    with running(make_server("127.0.0.1", 0, application, threaded=True)) as host:
        settings = {"ACCESS_KEY_ID": USER, "SECRET_ACCESS_KEY": PASSWORD, "DEFAULT_REGION": "us-east-1"}
        settings |= {"ENDPOINT_URL": f"http://{host}", "EC2_METADATA_DISABLED": "true", "MAX_ATTEMPTS": "1"}
        settings |= {"CONFIG_FILE": str(root / "none"), "SHARED_CREDENTIALS_FILE": str(root / "none")}
        for name, value in settings.items():
            monkeypatch.setenv(f"AWS_{name}", value)
        fsspec.get_filesystem_class("s3").clear_instance_cache()
        client = boto3.client("s3", endpoint_url=f"http://{host}")
        client.create_bucket(Bucket="data")
        yield Bucket("s3://data", client, requests)
    s3_backends.reset()
