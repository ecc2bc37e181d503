"""`Writer`: one file from blocks of rows."""

import contextlib
import errno
import os
from collections.abc import Iterator
from pathlib import Path
from types import TracebackType
from typing import Any, Self

from eoscribe.along_track.joiner import Addition, Joiner
from eoscribe.along_track.shared_parts import loss_warnings
from eoscribe.along_track.tracks import resizable_tracks
from eoscribe.checks.values import check_block
from eoscribe.codecs.range_policy import OutOfRange, check_policy
from eoscribe.common.arrays import Array
from eoscribe.common.errors import UsageError, WriteError
from eoscribe.common.findings import warning
from eoscribe.common.messages import plain
from eoscribe.common.reporting import collect_findings, warn, warn_once, warnings_about
from eoscribe.common.settings import check_booleans, positive_setting
from eoscribe.encoding.encode import encode_block, encode_missing
from eoscribe.files.atomic import make_directory, writing_to
from eoscribe.files.paths import PathLike, output_directory, working_directory
from eoscribe.files.urls import PathOrUrl
from eoscribe.io.edited_header import EditedHeader
from eoscribe.io.provenance import Inputs, input_names
from eoscribe.io.spool import Spool
from eoscribe.io.strictness import Allow, Strictness
from eoscribe.io.write import save_options, write_file
from eoscribe.parallel.forking import ProcessLock
from eoscribe.parallel.signals import WatchingSignals
from eoscribe.rewrite.origin import plans_for
from eoscribe.schema.header import Header, belongs_to_a_product, copy_header
from eoscribe.schema.product import Product, checked_product, layout_of
from eoscribe.schema.variables import Variable


class Writer:
    """Write one product from blocks of rows, without holding them all in memory. Use it in a `with` statement.

    The file gets its header and its name when the statement ends. After an exception there is no file.
    The arguments are those of `write`. The header is the first block's, as in `concat`, with your edits of `header`.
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
        allow: Allow = (),
        inputs: Inputs = (),
    ) -> None:
        check_booleans(overwrite=overwrite, compress=compress, sync=sync)
        self.path = None
        self._given_folder = output_directory(directory)
        self._folder = _absolute(self._given_folder)
        self._policy = check_policy(out_of_range)
        self._threads = positive_setting("threads", threads)
        self._compress = compress
        self._overwrite = overwrite
        self._sync = sync
        self._strictness = Strictness.of(strict=strict, allow=allow)
        self._inputs = input_names(inputs)
        self._header = EditedHeader()
        self._spool: Spool | None = None
        self._joiner: Joiner | None = None
        self._said: set[str] = set()
        self._is_broken = False
        self._lock = ProcessLock()
        self._process = os.getpid()

    @property
    def header(self) -> Any:
        """The file's header, which you may edit or replace until the `with` statement ends. None before any block."""
        return self._header.header

    @header.setter
    def header(self, header: Header) -> None:
        with self._lock.here():
            if not isinstance(header, self._joiner.layout.header if self._joiner else Header):
                raise UsageError(f"expected a header of the product that is written, not {type(header).__name__}")
            if self.path is not None:
                raise UsageError("the file has been written, so its header cannot be replaced")
            self._header.replace(copy_header(header) if belongs_to_a_product(header) else header)

    @property
    def rows(self) -> int:
        """The rows so far. Where a product has several rates, those of the first."""
        return self._joiner.sizes[self._joiner.track] if self._joiner else 0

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
        if not self._joiner and not isinstance(self.header, layout.header | None):
            given = type(self.header).__name__
            raise UsageError(f"the header is a {given}, and {layout.id} has a {layout.header.__name__}")
        with self._each_warning_once(f"a block for {self._given_folder}, from row {self.rows}"):
            addition = joiner.prepare(block)
            packed = self._check_and_pack(addition, joiner)
        self._is_broken = True  # until all of the block is in the spool
        try:
            with writing_to(self._given_folder):
                joiner.add(addition, packed)
        except BaseException:
            spool.close()
            raise
        self._joiner = joiner
        self._header.follow(joiner.shared.header, layout)
        self._is_broken = False

    def _refuse_if_broken(self) -> None:
        if self._is_broken:
            raise WriteError(self._given_folder, "has no file, since a block could not be added whole.", errno.EIO)

    def _check_and_pack(self, addition: Addition, joiner: Joiner) -> dict[Variable, Array]:
        """Check a block, and return the stored numbers of each field whose numbers depend on no other row."""
        layout = joiner.layout
        encoded = encode_block(addition.piece.product, self._policy, joiner.sizes)
        findings = list(encoded.findings)
        for variable in addition.gaps:
            findings += encode_missing(plans_for(addition.piece.product)[variable.name])[1]
        overlap = addition.new_rows.overlap
        if overlap and not overlap.only_touches:
            message = f"a block starts at {plain(overlap.start)}, and the one before ran to {plain(overlap.end)}."
            findings.append(warning("time-order", layout.tracks[joiner.track], message))
        if self._strictness.is_strict and encoded.view:
            findings += check_block(encoded.view, self.rows)
        warnings = self._strictness.passed(findings, layout.cls.__name__, "appended")
        edited = {entry.location for entry in self._header.edited(layout)} if addition.losses else ()
        losses = loss_warnings(loss for loss in addition.losses if loss.location not in edited)
        for finding in (*warnings, *addition.new_rows.findings, *losses):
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
            with self._each_warning_once(folder):
                outline = self._joiner.outline()
            self._header.apply_to(outline.header, outline.layout)
            return write_file(
                outline,
                folder,
                save_options(outline.view(), self._compress, self._threads),
                overwrite=self._overwrite,
                out_of_range=self._policy,
                sync=self._sync,
                strictness=self._strictness,
                inputs=self._inputs,
                said=self._said,
            )

    @contextlib.contextmanager
    def _each_warning_once(self, subject: object) -> Iterator[None]:
        """Give the warnings of a step that succeeds, about its `subject`. Every block repeats those of the header."""
        with collect_findings() as findings:
            yield
        with warnings_about(subject):
            warn_once(self._strictness.unexpected(findings), self._said)


def _absolute(folder: PathOrUrl) -> PathOrUrl:
    with contextlib.suppress(FileNotFoundError):  # the working directory may have been removed
        if isinstance(folder, Path):
            return folder.absolute()
    return folder
