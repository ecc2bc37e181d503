"""The fsspec client for a URL, and its failures as OSErrors whose messages have no credentials."""

import contextlib
import errno
import os
import sys
from collections.abc import Iterator
from typing import Any

from eoscribe.common.errors import EoscribeError, UsageError, import_extra
from eoscribe.files.urls import Url, without_caches, without_secrets


def _forget_event_loop() -> None:
    """A forked worker lacks the thread that runs fsspec's loop. Older versions of fsspec would wait for it for ever."""
    if loops := sys.modules.get("fsspec.asyn"):
        loops.reset_lock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_event_loop)


@contextlib.contextmanager
def store_errors() -> Iterator[None]:
    """Turn the exceptions of a store's client into OSError, without the signed URL that they may quote."""
    try:
        yield
    except EoscribeError:
        raise
    except Exception as cause:
        raise _as_os_error(cause) from None


def _as_os_error(failure: BaseException) -> OSError:
    if isinstance(failure, FileNotFoundError) and _is_from_the_web(failure.__cause__):
        assert failure.__cause__
        failure = failure.__cause__  # fsspec calls a file absent whatever went wrong with the request
    status = getattr(failure, "status", None) if _is_from_the_web(failure) else None
    if isinstance(failure, FileNotFoundError) or status in (404, 410):
        return FileNotFoundError(errno.ENOENT, "No such object or bucket")
    number = errno.EACCES if isinstance(failure, PermissionError) or status in (401, 403) else errno.EIO
    message = f"{type(failure).__name__}: {failure}"
    if status:
        message = f"The server answered {status} {getattr(failure, 'message', '')}"
    return OSError(number, without_secrets(message).rstrip(".: "))


def _is_from_the_web(failure: BaseException | None) -> bool:
    return type(failure).__module__.startswith("aiohttp") or isinstance(failure, TimeoutError)


@contextlib.contextmanager
def store_of(url: Url, *, with_caches: bool = False) -> Iterator[tuple[Any, str]]:
    """Yield the file system, with nothing in its cache of listings, and the path in it.

    A cache that the URL asks for, such as `simplecache::`, would hide what the store holds now.
    """
    full = url.full if with_caches else without_caches(url.full)
    with store_errors():
        store, path = _client_for(full)
        if _has_hung_up(store):
            store.clear_instance_cache()
            store, path = _client_for(full)
        store.invalidate_cache()
        yield store, path


def speaks(store: Any, protocol: str) -> bool:
    return protocol in ([store.protocol] if isinstance(store.protocol, str) else store.protocol)


def _client_for(full: str) -> tuple[Any, str]:
    fsspec = import_extra("fsspec", "cloud")
    try:
        store, path = fsspec.core.url_to_fs(full)
    except (ImportError, ValueError) as cause:
        raise UsageError(without_secrets(f"{Url(full)} cannot be opened: {cause}")) from None
    return store, path


def _has_hung_up(store: Any) -> bool:
    """A server closes a connection that is idle during a long step, and fsspec goes on using it."""
    if speaks(store, "sftp"):
        return bool(store.ftp.get_channel().closed)
    if speaks(store, "ftp"):
        import ftplib

        try:
            store.ftp.voidcmd("NOOP")
        except ftplib.all_errors:
            return True
    return False
