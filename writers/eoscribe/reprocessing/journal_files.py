"""Where a journal's lines are: in a file that is locked and appended to, or in the objects of a store."""

import contextlib
import errno
import io
import os
import struct
import sys
import weakref
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator
from pathlib import Path

from eoscribe.common.errors import WriteError
from eoscribe.files import object_stores
from eoscribe.files.atomic import make_directory, temporary_name
from eoscribe.files.listing import JOURNAL
from eoscribe.files.urls import PathOrUrl, Url
from eoscribe.parallel.signals import handle_signals

NAME = "eoscribe-journal.jsonl"
TAG = "reprocess"  # in the names of a run's temporary files, so that the next run can remove what a kill has left
_IN_USE = "is in use by another run."

_LOCKED: "weakref.WeakSet[io.FileIO]" = weakref.WeakSet()


def _close_locked_files() -> None:
    """A forked process shares the lock, and would keep it after the run has ended."""
    for file in list(_LOCKED):
        file.close()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_close_locked_files)


class Log(ABC):
    path: PathOrUrl

    @abstractmethod
    def lines(self) -> Iterator[bytes]:
        """Yield the whole lines so far. Read them all before the first `append`."""

    @abstractmethod
    def append(self, lines: bytes) -> None:
        """Add lines that will outlast a kill."""

    @abstractmethod
    def close(self, *, compact: bool) -> None:
        """With `compact`, a journal that is in several objects is joined into one."""


class FileLog(Log):
    path: Path

    def __init__(self, directory: Path, first_line: bytes, *, read_only: bool) -> None:
        self.path = directory / NAME
        self._first_line = first_line
        self._file = None
        if not read_only:
            make_directory(directory)
            self._file = io.FileIO(self.path, "a+")
            _LOCKED.add(self._file)
            if not _lock(self._file):
                self._file.close()
                raise WriteError(self.path, _IN_USE, errno.EAGAIN)

    def lines(self) -> Iterator[bytes]:
        whole_bytes = 0
        with contextlib.suppress(FileNotFoundError), self.path.open("rb") as file:
            for line in file:
                if line.endswith(b"\n"):
                    whole_bytes += len(line)
                    yield line
        if self._file:
            self._file.truncate(whole_bytes)  # without a line that a kill has torn
            if not whole_bytes:
                self.append(self._first_line)

    def append(self, lines: bytes) -> None:
        assert self._file
        if self._file.write(lines) != len(lines):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        os.fsync(self._file.fileno())

    def close(self, *, compact: bool) -> None:
        if self._file:
            self._file.close()


def _lock(file: io.FileIO) -> bool:
    """Lock a file, or return False if another run has locked it.

    The lock belongs to this open file. One that belonged to the process would end when any reader closed the journal.
    """
    if sys.platform == "win32":
        return True
    import fcntl

    try:
        if hasattr(fcntl, "F_OFD_SETLK"):  # unlike flock, this also meets the lock that release 0.1.0 takes
            fcntl.fcntl(file, fcntl.F_OFD_SETLK, struct.pack("h30x", fcntl.F_WRLCK))
        else:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as cause:
        handle_signals()
        return cause.errno not in (errno.EACCES, errno.EAGAIN)  # any other error is a file system without locks
    return True


class StoreLog(Log):
    """A store cannot append, so each group of lines is a numbered object. A run that ends joins them into one.

    There is no lock, but two runs would want the same number, and the store gives it to only one.
    """

    path: Url

    def __init__(self, directory: Url, names: Collection[str], first_line: bytes, *, read_only: bool) -> None:
        self.path = directory / NAME
        self._directory = directory
        self._first_line = first_line
        self._is_read_only = read_only
        self._has_joined = NAME in names
        matches = (JOURNAL.fullmatch(name) for name in names)
        self._numbers = sorted(int(match[1][1:]) for match in matches if match and match[1])

    def lines(self) -> Iterator[bytes]:
        joined = object_stores.content_of(self.path) if self._has_joined else self._first_line
        yield from joined.splitlines(keepends=True)
        for number in self._numbers:
            yield from object_stores.content_of(self._part(number)).splitlines(keepends=True)

    def append(self, lines: bytes) -> None:
        number = self._numbers[-1] + 1 if self._numbers else 1
        try:
            _put(lines, self._part(number), overwrite=False)
        except FileExistsError:
            raise WriteError(self.path, _IN_USE, errno.EAGAIN) from None
        self._numbers.append(number)

    def close(self, *, compact: bool) -> None:
        if compact and self._numbers and not self._is_read_only:
            with contextlib.suppress(OSError):  # the parts are a whole journal too
                _put(b"".join(self.lines()), self.path, overwrite=True)
                for number in self._numbers:  # oldest first, so that any which a kill leaves are the newest lines
                    object_stores.remove(self._part(number))

    def _part(self, number: int) -> Url:
        return self._directory / NAME.replace(".", f"-{number:08}.")


def _put(lines: bytes, url: Url, *, overwrite: bool) -> None:
    object_stores.put(lines, url, overwrite=overwrite, temporary=temporary_name(TAG))
