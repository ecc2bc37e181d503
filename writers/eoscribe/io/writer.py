"""`Writer`: one file from blocks of rows."""

import contextlib
import errno
import os
from collections.abc import Iterator
from pathlib import Path
from types import TracebackType
from typing import Self

from eoscribe.along_track.joiner import Addition, Joiner
from eoscribe.along_track.shared_parts import loss_warnings
from eoscribe.along_track.tracks import resizable_tracks
from eoscribe.checks.values import check_block
from eoscribe.codecs.range_policy import OutOfRange, check_policy
from eoscribe.common.arrays import Array
from eoscribe.common.errors import ProductError, UsageError, WriteError, redirect_warnings, warn
from eoscribe.common.findings import Finding, errors_in, warning
from eoscribe.common.messages import plain
from eoscribe.common.settings import check_booleans, positive_setting
from eoscribe.encoding.encode import encode_block, encode_missing
from eoscribe.files.atomic import make_directory, writing_to
from eoscribe.files.paths import PathLike, output_directory, working_directory
from eoscribe.files.urls import PathOrUrl
from eoscribe.io.spool import Spool
from eoscribe.io.write import save_options, write_file
from eoscribe.parallel.forking import ProcessLock
from eoscribe.parallel.signals import WatchingSignals
from eoscribe.schema.product import Product, checked_product, layout_of
from eoscribe.schema.variables import Variable


class Writer:
    """Write one product from blocks of rows, without holding them all in memory. Use it in a `with` statement.

    The file gets its header and its name when the statement ends. After an exception there is no file.
    The arguments are those of `write`. The header is the first block's, as in `concat`.
    """

    path: Path | None
    """The file, once it has been written."""

    def __init__(
        self,
        directory: PathLike,
        *,
        overwrite: bool = False,
        out_of_range: OutOfRange = "error",
        compress: bool | None = None,
        sync: bool = True,
        threads: int | None = None,
        strict: bool = False,
    ) -> None:
        check_booleans(overwrite=overwrite, compress=compress, sync=sync, strict=strict)
        self.path = None
        self._given_folder = output_directory(directory)
        self._folder = _absolute(self._given_folder)
        self._policy = check_policy(out_of_range)
        self._threads = positive_setting("threads", threads)
        self._compress = compress
        self._overwrite = overwrite
        self._sync = sync
        self._strict = strict
        self._spool: Spool | None = None
        self._joiner: Joiner | None = None
        self._said: set[str] = set()
        self._is_broken = False
        self._lock = ProcessLock()
        self._process = os.getpid()

    def __enter__(self) -> Self:
        with WatchingSignals(), self._lock.here():
            if self._spool or self._joiner:
                raise UsageError("a Writer makes one file. Make another Writer for the next")
            with writing_to(self._given_folder):
                make_directory(working_directory(self._folder))
                self._spool = Spool(working_directory(self._folder))
            self._process = os.getpid()
        return self

    def __exit__(
        self, kind: type[BaseException] | None, failure: BaseException | None, trace: TracebackType | None
    ) -> None:
        is_owner = self._process == os.getpid()  # the file is the parent's to finish
        with WatchingSignals(), self._lock.here():
            spool = self._spool
            self._spool = None
            try:
                if kind is None and is_owner:
                    with self._each_warning_once():
                        self.path = self._finish()
            finally:
                if spool:
                    spool.close(is_owner=is_owner)

    def append(self, block: Product) -> None:
        """Check and pack a product's rows, and add them to the end. Its arrays may be reused afterwards.

        Several threads may call it. Their blocks are added whole, in the order in which they get their turn.

        Raises:
            ProductError: The block cannot be stored, or does not fit the earlier ones. None of it is added.
        """
        with WatchingSignals(), self._lock.here():
            if self._spool is None:
                raise UsageError("append works inside `with Writer(directory) as writer:`")
            if self._process != os.getpid():
                raise UsageError("this Writer belongs to the process that entered it, and not to a forked one")
            self._refuse_if_broken()
            self._append(checked_product(block), self._spool)

    def _append(self, block: Product, spool: Spool) -> None:
        layout = layout_of(block)
        resizable_tracks(layout, "written in blocks")
        joiner = self._joiner or Joiner(layout, "appended", keep=spool.keep)
        with self._each_warning_once():
            addition = joiner.prepare(block)
            packed = self._packed(addition, joiner)
        self._is_broken = True  # until all of the block is in the spool
        try:
            with writing_to(self._given_folder):
                joiner.add(addition, packed)
        except BaseException:
            spool.close()
            raise
        self._joiner = joiner
        self._is_broken = False

    def _refuse_if_broken(self) -> None:
        if self._is_broken:
            raise WriteError(self._given_folder, "has no file, since a block could not be added whole.", errno.EIO)

    def _packed(self, addition: Addition, joiner: Joiner) -> dict[Variable, Array]:
        """Check a block, and return the stored numbers of each field whose numbers depend on no other row."""
        layout = joiner.layout
        encoded = encode_block(addition.piece, self._policy, joiner.sizes)
        findings = list(encoded.findings)
        for variable in addition.gaps:
            findings += encode_missing(layout, variable)[1]
        overlap = addition.new_rows.overlap
        if overlap and not overlap.only_touches:
            message = f"a block starts at {plain(overlap.start)}, and the one before ran to {plain(overlap.end)}."
            findings.append(warning("time-order", layout.tracks[joiner.track], message))
        if self._strict and encoded.view:
            findings += check_block(encoded.view, joiner.sizes.get(joiner.track, 0))
        problems = findings if self._strict else errors_in(findings)
        if problems:
            raise ProductError(layout.cls.__name__, "appended", problems)
        for finding in (*findings, *addition.new_rows.findings, *loss_warnings(addition.losses)):
            warn(finding)
        stored = encoded.contents.variables
        elementwise = (variable for variable in layout.fields if variable.codec.is_elementwise and not variable.derive)
        return {variable: stored[variable.name].data for variable in elementwise if variable.name in stored}

    def _finish(self) -> Path:
        self._refuse_if_broken()
        if self._joiner is None:
            raise UsageError("the Writer was given no block, so there is no file")
        # The path is returned as it was given, unless the program has changed directory since.
        folder = self._given_folder if _absolute(self._given_folder) == self._folder else self._folder
        with writing_to(folder):
            outline = self._joiner.outline()
            return write_file(
                outline,
                folder,
                save_options(outline.view(), self._compress, self._threads),
                overwrite=self._overwrite,
                out_of_range=self._policy,
                sync=self._sync,
                strict=self._strict,
            )

    @contextlib.contextmanager
    def _each_warning_once(self) -> Iterator[None]:
        """Drop the warnings that were given before. Every block repeats the header, and so its warnings."""
        findings: list[Finding] = []
        with redirect_warnings(findings.append):
            yield
        for finding in findings:
            if str(finding) not in self._said:
                self._said.add(str(finding))
                warn(finding)


def _absolute(folder: PathOrUrl) -> PathOrUrl:
    with contextlib.suppress(FileNotFoundError):  # the working directory may have been removed
        if isinstance(folder, Path):
            return folder.absolute()
    return folder
