"""Writing a file all or nothing, on disk or in a store."""

import contextlib
import errno
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from eoscribe.common.errors import OutputExistsError, WriteError
from eoscribe.files import object_stores
from eoscribe.files.compression import gzipped
from eoscribe.files.urls import PathOrUrl, Url
from eoscribe.parallel.signals import handle_signals


def write_pieces(path: Path, pieces: Iterable[Any], *, gzip: bool) -> None:
    """Write buffers one after another, through gzip if asked."""
    if gzip:
        pieces = gzipped(pieces)
    with path.open("r+b") as file:  # not "wb": ext4 flushes a file that was truncated and rewritten
        for piece in pieces:
            file.write(piece)


def temporary_name(tag: str) -> str:
    return f".eoscribe-{tag}-{os.urandom(8).hex()}.tmp"


def is_temporary(name: str, tag: str) -> bool:
    """Return whether `temporary_name` gave a file its name. In a store, the name may start with folders."""
    return name.rpartition("/")[2].startswith(f".eoscribe-{tag}-") and name.endswith(".tmp")


@contextlib.contextmanager
def atomic(target: Path, *, overwrite: bool, sync: bool) -> Iterator[Path]:
    """Yield an empty temporary file beside the target, and give it the target's name if all goes well."""
    if not overwrite and os.path.lexists(target):
        raise exists_error(target)
    with temporary_file(target.parent / temporary_name("write"), target, sync=sync) as temporary:
        yield temporary
    publish(temporary, target, overwrite=overwrite, sync=sync)


@contextlib.contextmanager
def temporary_file(temporary: Path, target: PathOrUrl, *, sync: bool) -> Iterator[Path]:
    """Yield an empty temporary file to fill, for `publish` to name. It is removed if filling it fails."""
    try:
        with writing_to(target):
            make_directory(temporary.parent)
            temporary.touch(exist_ok=False)  # its permissions follow the umask, unlike mkstemp's
            yield temporary
            if sync:
                _sync(temporary, os.O_RDWR)
    except BaseException:
        with contextlib.suppress(OSError):
            os.truncate(temporary, 0)  # a library that failed may keep the file open, and with it the disk full
        discard(temporary)
        raise


def publish(temporary: PathOrUrl, target: PathOrUrl, *, overwrite: bool, sync: bool) -> None:
    """Give a complete temporary file its final name, or remove it."""
    try:
        with writing_to(target):
            if isinstance(target, Url):
                _publish_in_store(temporary, target, overwrite)
            else:
                _publish_on_disk(Path(temporary), target, overwrite)
    finally:
        discard(temporary)
    if sync and isinstance(target, Path):
        sync_directory(target.parent)


def sync_directory(directory: Path) -> None:
    with contextlib.suppress(OSError):  # not every system can
        _sync(directory, os.O_RDONLY)


def discard(file: PathOrUrl) -> None:
    """Remove a file, if it is still there."""
    with contextlib.suppress(OSError):
        if isinstance(file, Url):
            object_stores.remove(file)
        else:
            file.unlink()


@contextlib.contextmanager
def writing_to(target: PathOrUrl) -> Iterator[None]:
    """Turn the file system's refusals into our own error."""
    try:
        yield
    except WriteError:
        raise
    except OSError as cause:
        raise WriteError(target, f"cannot be written: {cause.strerror or cause}.", cause.errno) from cause


def make_directory(directory: Path) -> None:
    """Make a directory and its parents, unless it exists."""
    if os.path.isdir(directory):  # noqa: PTH112 - quicker than a mkdir that fails, and Path.is_dir can raise
        return
    try:
        directory.mkdir(parents=True, exist_ok=True)
    except FileExistsError as cause:
        raise WriteError(directory, "is not a directory.", errno.ENOTDIR) from cause


def _publish_in_store(temporary: PathOrUrl, target: Url, overwrite: bool) -> None:
    try:
        if isinstance(temporary, Url):
            object_stores.move(temporary, target, overwrite=overwrite)
        else:
            object_stores.put(temporary, target, overwrite=overwrite)
    except FileExistsError:
        raise exists_error(target) from None


def _publish_on_disk(temporary: Path, target: Path, overwrite: bool) -> None:
    make_directory(target.parent)
    if overwrite:
        temporary.replace(target)
        return
    try:
        os.link(temporary, target)  # unlike a rename, this fails if the name was taken meanwhile
    except FileExistsError:
        raise exists_error(target) from None
    except OSError:
        handle_signals()
        _publish_without_links(temporary, target)


def _publish_without_links(temporary: Path, target: Path) -> None:
    """On FAT and some network file systems, a lock directory decides between racing writers."""
    lock = target.with_name(f".{target.name}.lock")
    try:
        lock.mkdir()
    except FileExistsError:
        reason = f"is being written by another process; if not, remove {lock.name}."
        raise OutputExistsError(target, reason, errno.EEXIST) from None
    try:
        if os.path.lexists(target):
            raise exists_error(target)
        temporary.rename(target)
    finally:
        lock.rmdir()


def exists_error(target: PathOrUrl) -> OutputExistsError:
    return OutputExistsError(target, "already exists. Pass overwrite=True (--overwrite) to replace it.", errno.EEXIST)


def _sync(path: Path, mode: int) -> None:
    descriptor = os.open(path, mode)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
