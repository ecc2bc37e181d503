"""Objects in a store, through fsspec. Every failure is an OSError whose message has no credentials."""

import contextlib
import errno
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

from eoscribe.common.errors import EoscribeError, UsageError, import_extra
from eoscribe.files.urls import Url, without_secrets

# A file's size, and what changes with its content: its time in nanoseconds, or a store's tag.
Stamp = tuple[int, int | str]

_VERSION_KEYS = (
    "ETag",
    "etag",
    "generation",
    "LastModified",
    "last_modified",
    "mtime",
    "modify",
    "Last-Modified",
    "created",
)
_BLOCK = 4 << 20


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
    except FileNotFoundError:
        raise FileNotFoundError(errno.ENOENT, "No such object or bucket") from None
    except Exception as cause:
        number = errno.EACCES if isinstance(cause, PermissionError) else errno.EIO
        raise OSError(number, without_secrets(f"{type(cause).__name__}: {cause}").rstrip(". ")) from None


@contextlib.contextmanager
def _store_of(url: Url) -> Iterator[tuple[Any, str]]:
    """Yield the file system, with nothing in its cache of listings, and the path in it."""
    fsspec = import_extra("fsspec", "cloud")
    with store_errors():
        try:
            store, path = fsspec.core.url_to_fs(url.full)
        except (ImportError, ValueError) as cause:
            raise UsageError(without_secrets(f"{url} cannot be opened: {cause}")) from None
        store.invalidate_cache()
        yield store, path


def _stamp(info: dict[str, Any]) -> Stamp:
    return info.get("size") or 0, str(next((info[tag] for tag in _VERSION_KEYS if info.get(tag)), "")).strip('"')


def stamp_of(url: Url) -> Stamp | None:
    """Return an object's size and version tag, or None if there is no such object."""
    with _store_of(url) as (store, path), contextlib.suppress(FileNotFoundError):
        info = store.info(path)
        return None if info.get("type") == "directory" else _stamp(info)
    return None


def objects_under(url: Url) -> dict[str, Stamp]:
    """Return every object at any depth, by its name relative to the URL."""
    found: dict[str, Any] = {}
    with _store_of(url) as (store, path), contextlib.suppress(FileNotFoundError):
        found = store.find(path, detail=True)
    start = f"{path.rstrip('/')}/"
    inside = (name for name in sorted(found) if name.startswith(start) and not name.endswith("/"))
    return {name.removeprefix(start): _stamp(found[name]) for name in inside}


def opened(url: Url) -> IO[bytes]:
    with _store_of(url) as (store, path):
        file: IO[bytes] = store.open(path, "rb", block_size=_BLOCK, cache_type="blockcache")
        return file


def content_of(url: Url) -> bytes:
    with _store_of(url) as (store, path):
        return bytes(store.cat_file(path))


def put(content: Path | bytes, url: Url, *, overwrite: bool) -> None:
    """Store a finished file in one step. Without `overwrite`, the store itself refuses a name that is taken.

    An open file would not do, since fsspec publishes what it has when it is closed after an exception.
    """
    mode = "overwrite" if overwrite else "create"
    try:
        with _store_of(url) as (store, path):
            if isinstance(content, bytes):
                store.pipe_file(path, content, mode=mode)
            else:
                store.put_file(str(content), path, mode=mode)
    except OSError as cause:
        with contextlib.suppress(OSError):
            is_taken = not overwrite and cause.errno != errno.EACCES and stamp_of(url) is not None
            cause = FileExistsError(errno.EEXIST, "The object exists") if is_taken else cause
        raise cause from None


def copy(source: Url, target: Url) -> None:
    """Copy an object within its store, over any other of that name."""
    with _store_of(source) as (store, old), _store_of(target) as (_, new):
        store.cp_file(old, new)


def remove(url: Url) -> None:
    with _store_of(url) as (store, path), contextlib.suppress(FileNotFoundError):
        store.rm_file(path)
