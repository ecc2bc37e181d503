"""Opening a file, a URL or a file object as a source, within a size limit."""

import contextlib
import io
import os
import stat
from pathlib import Path
from typing import IO, Any

from eoscribe.common.errors import ReadError, UsageError
from eoscribe.common.settings import positive_setting
from eoscribe.files import object_stores
from eoscribe.files.archives import decompressed, only_product_in
from eoscribe.files.paths import PathLike, path_or_url
from eoscribe.files.source import ByteReader, InFileObject, InMemory, OnDisk, Source, read_up_to, too_large
from eoscribe.files.store_clients import store_errors
from eoscribe.files.urls import PathOrUrl, Url

Readable = PathLike | IO[bytes]

DEFAULT_MAX_BYTES = 4 << 30
_ONE_REQUEST = 16 << 20  # an object up to this size is fetched whole


def open_source(path: Readable, max_bytes: int | None = None, *, from_archive: bool = True) -> Source:
    """Open a file. Decompress it, and take its one product `from_archive`, if its content says so."""
    limit = positive_setting("max_bytes", max_bytes) or DEFAULT_MAX_BYTES
    given: Any = path
    is_open = hasattr(given, "read") and not isinstance(given, os.PathLike)
    place = _name_of(given) if is_open else path_or_url(given)
    try:
        if is_open:
            content = _in_file_object(given, limit, owned=False)
        elif isinstance(place, Url):
            content = _in_store(place, limit)
        else:
            content = _on_disk(place)
    except OSError as cause:
        raise ReadError(place, "unreadable", f"{cause.strerror}.") from cause
    with contextlib.ExitStack() as stack:
        opened = stack.enter_context(Source(place, content, limit))
        if opened.size > limit:
            raise ReadError(place, "too-large", too_large(limit))
        source = decompressed(opened)
        if from_archive:
            source = only_product_in(source)
        if not source.size:
            raise ReadError(place, "unreadable", "is empty.")
        if source is opened:
            stack.pop_all()
        return source


def _on_disk(file: Path) -> ByteReader:
    mode = file.stat().st_mode
    if not stat.S_ISREG(mode):
        kind = "a directory, not a file" if stat.S_ISDIR(mode) else "not a regular file"
        raise ReadError(file, "unreadable", f"is {kind}.")
    return OnDisk(file)


def _in_store(url: Url, limit: int) -> ByteReader:
    file = object_stores.opened(url)
    size = getattr(file, "size", None) or 0
    if size > _ONE_REQUEST:
        return _in_file_object(file, limit, owned=True)
    with store_errors(), file:
        return InMemory(read_up_to(file, size or limit + 1))  # older versions of fsspec fail to read past the end


def _in_file_object(file: IO[bytes], limit: int, *, owned: bool) -> ByteReader:
    if isinstance(file, io.TextIOBase):
        raise UsageError('the file is open as text. Open it with "rb"')
    with store_errors():
        if not (hasattr(file, "seekable") and file.seekable()):
            return InMemory(read_up_to(file, limit + 1))
    return InFileObject(file, owned=owned)


def _name_of(file: Any) -> PathOrUrl:
    """Return a file object's name, if it has one. Some header fields are only in the name."""
    for attribute in ("full_name", "name", "path"):
        name = getattr(file, attribute, None)
        if isinstance(name, str | os.PathLike):
            return path_or_url(name)
    return Path("<file object>")
