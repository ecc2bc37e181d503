"""The input that a container reads from: something with a name, that can be read at an offset."""

import contextlib
import os
import weakref
from abc import ABC, abstractmethod
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any, Self, TypeVar

import attrs

from eoscribe.common.errors import ReadError
from eoscribe.files.store_clients import store_errors
from eoscribe.files.urls import PathOrUrl
from eoscribe.parallel.forking import ProcessLock

T = TypeVar("T")


class ByteReader(ABC):
    """So many bytes, of which any thread can read any part."""

    size: int
    may_block = False  # it may be on a network

    @abstractmethod
    def read(self, offset: int, size: int) -> bytes:
        """Return `size` bytes, or fewer at the end. Raise OSError on failure."""

    def close(self) -> None:  # noqa: B027
        """Release what the bytes are read through."""


class InMemory(ByteReader):
    def __init__(self, data: bytes) -> None:
        self._data = data
        self.size = len(data)

    def read(self, offset: int, size: int) -> bytes:
        return self._data[offset : offset + size]


class InFileObject(ByteReader):
    """What is left of an open file, from where it stands."""

    may_block = True

    def __init__(self, file: IO[bytes], *, owned: bool) -> None:
        self._file = file
        self._is_owned = owned
        self._lock = ProcessLock()
        with store_errors():
            self._start = file.tell()
            file.seek(0, os.SEEK_END)
            self.size = file.tell() - self._start

    def read(self, offset: int, size: int) -> bytes:
        with self._lock.here(), store_errors():
            self._file.seek(self._start + offset)
            return read_up_to(self._file, size)

    def close(self) -> None:
        if self._is_owned:
            with store_errors():
                self._file.close()


def read_up_to(file: IO[bytes], size: int) -> bytes:
    """Return so many bytes, or all that there are. One call to a pipe or a socket may give fewer."""
    pieces = []
    while size:
        piece = file.read(min(size, 1 << 26))
        if not piece:
            break
        pieces.append(piece)
        size -= len(piece)
    return b"".join(pieces)


class OnDisk(ByteReader):
    """A file that stays the same one if its name is deleted or given to another."""

    def __init__(self, path: Path) -> None:
        self._descriptor = os.open(path, os.O_RDONLY | getattr(os, "O_BINARY", 0))
        self._close = weakref.finalize(self, os.close, self._descriptor)
        self._lock = ProcessLock()
        self.size = os.fstat(self._descriptor).st_size

    def read(self, offset: int, size: int) -> bytes:
        if not self._close.alive:  # another file may have the descriptor by now
            raise OSError("it has been closed")
        data = self._read_once(offset, size)
        while len(data) < size:
            more = self._read_once(offset + len(data), size - len(data))
            if not more:
                break
            data += more
        return data

    def close(self) -> None:
        self._close()

    def _read_once(self, offset: int, size: int) -> bytes:
        if hasattr(os, "pread"):
            return os.pread(self._descriptor, size, offset)
        with self._lock.here():
            os.lseek(self._descriptor, offset, os.SEEK_SET)
            return os.read(self._descriptor, size)


@attrs.define(eq=False)
class Source:
    """A file, unpacked if need be, and the most that it may decode to. Close it when its variables have been read.

    `name` is the product's own, which inside an archive is not the path's.
    """

    path: PathOrUrl
    content: ByteReader = attrs.field(repr=False)
    max_bytes: int
    gzipped: bool = False
    name: str = attrs.Factory(lambda self: self.path.name, takes_self=True)
    _parsed: dict[Any, Any] = attrs.field(factory=dict, init=False, repr=False)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._parsed.clear()  # what was parsed refers back to this source
        with contextlib.suppress(OSError):
            self.content.close()

    @property
    def size(self) -> int:
        return self.content.size

    def read(self, offset: int, size: int) -> bytes:
        """Return the bytes at an offset, or as many of them as lie before the end."""
        size = min(size, self.size - offset)
        if size <= 0:
            return b""
        try:
            data = self.content.read(offset, size)
        except OSError as cause:
            raise self.error("unreadable", f"{cause.strerror or cause}.") from cause
        if len(data) < size:
            raise self.error("truncated", "became shorter while it was being read.")
        return data

    def whole(self) -> bytes:
        return self.read(0, self.size)

    def head(self) -> bytes:
        """Return the first few kilobytes, which tell every format from the others."""
        return self.parsed(_head)

    def parsed(self, parse: Callable[["Source"], T]) -> T:
        """Return `parse(self)`, which runs once however many products ask."""
        if parse not in self._parsed:
            self._parsed[parse] = parse(self)
        result: T = self._parsed[parse]
        return result

    def error(self, code: str, reason: str) -> ReadError:
        """Return a `ReadError` about this file, for the caller to raise."""
        return ReadError(self.path, code, reason)

    def check_size_limit(self, size: int) -> None:
        """Refuse to decode more than the limit. Call it before allocating."""
        if size > self.max_bytes:
            raise self.error("too-large", too_large(self.max_bytes))


def _head(source: Source) -> bytes:
    return source.read(0, 4096)


def too_large(limit: int) -> str:
    return f"would decode to more than {limit:,} bytes. Raise max_bytes or EOSCRIBE_MAX_BYTES to read it."
