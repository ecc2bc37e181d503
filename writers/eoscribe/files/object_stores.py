"""Objects in a store: listing, reading, uploading and renaming them. Every failure is an OSError."""

import contextlib
import errno
import io
import os
import posixpath
import tempfile
from pathlib import Path
from typing import IO, Any

from eoscribe.files.source import read_up_to
from eoscribe.files.store_clients import speaks, store_of
from eoscribe.files.urls import Url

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


def _stamp(info: dict[str, Any]) -> Stamp:
    version = next((info[key] for key in _VERSION_KEYS if info.get(key)), "")
    return info.get("size") or 0, str(version).strip('"')


def _info(url: Url) -> dict[str, Any] | None:
    with contextlib.suppress(FileNotFoundError), store_of(url) as (store, path):
        return dict(store.info(path))
    return None


def stamp_of(url: Url) -> Stamp | None:
    """Return an object's size and version tag, or None if there is no such object."""
    info = _info(url)
    return None if info is None or info.get("type") == "directory" else _stamp(info)


def is_folder(url: Url) -> bool:
    info = _info(url)
    return info is not None and info.get("type") == "directory"


def is_taken(url: Url) -> bool:
    """Return whether a name is in use. An account that may upload but not look has to rely on the store's own check."""
    try:
        return stamp_of(url) is not None
    except PermissionError:
        return False


def entries_of(url: Url) -> dict[str, Stamp | None]:
    """Return what lies directly in a folder, by name. A folder has no stamp, and its name ends with a slash."""
    entries: dict[str, Stamp | None] = {}
    with contextlib.suppress(FileNotFoundError, NotADirectoryError), store_of(url) as (store, path):
        for name, info in _by_relative_name(store.ls(path, detail=True), path).items():
            if info["type"] == "directory":
                entries[f"{name.rstrip('/')}/"] = None
            else:
                entries[name] = _stamp(info)
    return entries


def objects_under(url: Url, start: str = "") -> dict[str, Stamp]:
    """Return every object at any depth, by its name relative to the URL. That name must have the given `start`."""
    with contextlib.suppress(FileNotFoundError), store_of(url) as (store, path):
        options = {"prefix": start} if start and speaks(store, "s3") else {}
        found = store.find(path, detail=True, **options)
        infos = _by_relative_name([info | {"name": name} for name, info in found.items()], path)
        return {name: _stamp(info) for name, info in infos.items() if name.startswith(start) and name[-1] != "/"}
    return {}


def _by_relative_name(infos: list[dict[str, Any]], folder: str) -> dict[str, dict[str, Any]]:
    start = f"{folder.rstrip('/')}/"
    inside = {info["name"].removeprefix(start): info for info in infos if info["name"].startswith(start)}
    return {name: inside[name] for name in sorted(inside) if name.strip("/")}


def has_real_folders(url: Url) -> bool:
    """Return whether a store is a file system, like FTP and SFTP, and not a flat set of objects, like S3."""
    with store_of(url) as (store, _):
        # fsspec's own `mv` copies and deletes. The asynchronous clients are those of clouds, where an upload is atomic.
        return not store.async_impl and type(store).mv.__module__ != "fsspec.spec"


def lists_by_prefix(url: Url) -> bool:
    """Return whether `objects_under` is quicker with a `start`."""
    with store_of(url) as (store, _):
        return speaks(store, "s3")


def opened(url: Url) -> IO[bytes]:
    """Open an object. If a web server cannot send a part of it, the file has no size and is read from its start."""
    with store_of(url, with_caches=True) as (store, path):
        file: IO[bytes] = store.open(path, "rb", block_size=_BLOCK, cache_type="blockcache")
        size = getattr(file, "size", None) or 0
        if url.is_web and size > _BLOCK and not _serves_ranges(store, path, size):
            file.close()
            file = store.open(path, "rb", block_size=0)
        return file


def _serves_ranges(store: Any, path: str, size: int) -> bool:
    with store.open(path, "rb", cache_type="none", size=size) as file:
        file.seek(1)
        try:
            file.read(1)
        except ValueError:
            return False
    return True


def content_of(url: Url) -> bytes:
    with store_of(url) as (store, path):
        return bytes(store.cat_file(path))


def put(content: Path | bytes, url: Url, *, overwrite: bool, temporary: str | None = None) -> None:
    """Store a finished file, so that it appears whole or not at all. Raise FileExistsError if it may not have the name.

    Where an upload can be seen half done, it goes by the name `temporary`, or else by a hidden local file's own.
    """
    if not overwrite and is_taken(url):  # many stores ignore the condition of an upload
        raise _exists_error()
    try:
        if has_real_folders(url):
            _upload_and_rename(content, url, url.parent / (temporary or _name_in_transit(content)), overwrite)
        else:
            _upload(content, url, mode="overwrite" if overwrite else "create")
    except PermissionError:
        raise
    except OSError:
        has_lost_race = False
        with contextlib.suppress(OSError):
            if _holds(url, content):  # only the store's answer was lost
                return
            has_lost_race = not overwrite and is_taken(url)
        if has_lost_race:
            raise _exists_error() from None
        raise


def _name_in_transit(content: Path | bytes) -> str:
    if isinstance(content, Path) and content.name.startswith("."):
        return content.name
    return f".eoscribe-upload-{os.urandom(8).hex()}.tmp"


def _upload(content: Path | bytes, url: Url, **options: Any) -> None:
    """An open file would not do, since fsspec publishes what it has when it is closed after an exception."""
    with store_of(url) as (store, path):
        if speaks(store, "ftp"):
            options["block_size"] = _BLOCK  # each block takes a connection of its own
        if isinstance(content, bytes):
            store.pipe_file(path, content, **options)
        else:
            store.put_file(str(content), path, **options)


def _upload_and_rename(content: Path | bytes, url: Url, temporary: Url, overwrite: bool) -> None:
    _make_folder(url.parent)
    try:
        _upload(content, temporary)
        if temporary != url:
            _rename(temporary, url, overwrite)
    except BaseException:
        with contextlib.suppress(OSError):
            remove(temporary)
        raise


def _make_folder(url: Url) -> None:
    with store_of(url) as (store, path):
        missing = []
        while path.strip("/") and not store.isdir(path):
            missing.append(path)
            path = posixpath.dirname(path.rstrip("/"))
        for folder in reversed(missing):
            try:
                store.mkdir(folder, create_parents=False)
            except Exception:
                store.invalidate_cache()
                if not store.isdir(folder):  # another worker may have made it meanwhile
                    raise


def _rename(source: Url, target: Url, overwrite: bool) -> None:
    existing = _info(target)
    if existing and existing.get("type") == "directory":
        raise IsADirectoryError(errno.EISDIR, "A folder has that name")
    if existing and not overwrite:
        raise _exists_error()
    with store_of(source) as (store, old), store_of(target) as (_, new):
        if speaks(store, "sftp") and not existing:
            store.ftp.rename(old, new)  # unlike `mv`, this fails if the name was taken meanwhile
        else:
            store.mv(old, new)


def _holds(url: Url, content: Path | bytes) -> bool:
    """Return whether an object has exactly this content."""
    stamp = stamp_of(url)
    size = len(content) if isinstance(content, bytes) else content.stat().st_size
    if stamp is None or stamp[0] != size:
        return False
    ours = io.BytesIO(content) if isinstance(content, bytes) else content.open("rb")
    with ours, store_of(url) as (store, path), store.open(path, "rb") as theirs:
        pieces = iter(lambda: ours.read(_BLOCK), b"")
        return all(read_up_to(theirs, len(piece)) == piece for piece in pieces)


def _exists_error() -> FileExistsError:
    return FileExistsError(errno.EEXIST, "The object exists")


def move(source: Url, target: Url, *, overwrite: bool) -> None:
    """Give an object another name in its store. If the store cannot rename, the caller removes the old one."""
    if has_real_folders(source):
        _make_folder(target.parent)
        _rename(source, target, overwrite)
        return
    if not overwrite and is_taken(target):
        raise _exists_error()
    # A store that cannot copy raises this error, and the file then goes through the local disk.
    with store_of(source) as (store, old), store_of(target) as (_, new), contextlib.suppress(NotImplementedError):
        store.cp_file(old, new)
        return
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "copy")
        with store_of(source) as (store, old):
            store.get_file(old, str(copy))
        put(copy, target, overwrite=overwrite)


def remove(url: Url) -> None:
    with contextlib.suppress(FileNotFoundError), store_of(url) as (store, path):
        store.rm_file(path)
