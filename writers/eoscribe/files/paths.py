"""A user's path or URL, and what can be asked of the file behind it."""

import os
import re
import sys
import tempfile
from pathlib import Path
from typing import IO
from urllib.parse import unquote

from eoscribe.common.errors import UsageError
from eoscribe.common.messages import quoted
from eoscribe.files import object_stores
from eoscribe.files.atomic import writing_to
from eoscribe.files.object_stores import Stamp
from eoscribe.files.store_clients import store_errors
from eoscribe.files.urls import URL_START, PathOrUrl, Url

PathLike = str | os.PathLike[str]

FILE_SUFFIXES = (".nc", ".nc4", ".h5", ".hdf5", ".bufr", ".l2_bufr", ".gz")


def path_or_url(path: PathLike) -> PathOrUrl:
    """Return a URL, or a local path with `~` expanded. Raise UsageError for anything else."""
    if isinstance(path, Url):
        path = path.full
    if not isinstance(path, str | os.PathLike) or "\0" in os.fsdecode(path):
        raise UsageError(f"expected a path, not {quoted(path)}")
    if isinstance(path, str) and URL_START.match(path):
        if not path.lower().startswith("file://"):
            return Url(path)
        return Path(unquote(re.sub("(?i)^file://(localhost(?=/))?", "", path)))
    return Path(os.path.expanduser(os.fsdecode(path)))  # noqa: PTH111 - Path.expanduser can raise


def local_path(path: PathLike) -> Path:
    place = path_or_url(path)
    if isinstance(place, Url):
        raise UsageError(f"{quoted(place, 200)} is a URL, and this needs a local path")
    return place


def stamp_of(place: PathOrUrl) -> Stamp | None:
    """Return what tells whether a file has changed, or None if it is absent or out of reach."""
    try:
        if isinstance(place, Url):
            return object_stores.stamp_of(place)
        status = place.stat()
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns


def is_taken(place: PathOrUrl) -> bool:
    """Return whether a name is in use. Raise WriteError if a store does not say, since it may well be."""
    if isinstance(place, Path):
        return os.path.lexists(place)
    with writing_to(place):
        return object_stores.is_taken(place)


def sha256_of(place: PathOrUrl) -> str:
    if isinstance(place, Url):
        with store_errors(), object_stores.opened(place) as file:
            return _sha256(file)
    with place.open("rb") as file:
        return _sha256(file)


def _sha256(file: IO[bytes]) -> str:
    """Unlike `hashlib.file_digest`, this needs no `readinto`, which the file of a store may lack."""
    import hashlib  # it loads OpenSSL, which a plain write does not need

    digest = hashlib.sha256()
    left = getattr(file, "size", None) or sys.maxsize  # older versions of fsspec fail to read past the end
    while piece := file.read(min(left, 1 << 22)):
        digest.update(piece)
        left -= len(piece)
    return digest.hexdigest()


def working_directory(directory: PathOrUrl) -> Path:
    """Return where a file for a directory is made. One for a store is finished locally first."""
    return Path(tempfile.gettempdir()) if isinstance(directory, Url) else directory


def output_directory(path: PathLike) -> PathOrUrl:
    """Return the directory to write into. A path like `result.nc` was meant as the file's name."""
    folder = path_or_url(path)
    if folder.name.lower().endswith(FILE_SUFFIXES) and not os.path.isdir(folder):  # noqa: PTH112 - Path.is_dir can raise
        raise UsageError(
            f"{quoted(str(folder), 200)} looks like a file. Give a directory: the product decides the name"
        )
    return folder
