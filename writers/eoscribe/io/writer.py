"""`Writer`: one file from blocks of rows."""

import contextlib
import copy
import errno
from collections.abc import Iterator
from pathlib import Path
from types import TracebackType
from typing import Self

import numpy as np

from eoscribe.along_track.joining import incompatibilities, joined_header, warn_of_lost_differences
from eoscribe.along_track.rows import from_rows, resizable_tracks
from eoscribe.codecs.range_policy import FieldCheck, OutOfRange, check_policy
from eoscribe.codecs.times import NAT
from eoscribe.common.errors import ProductError, UsageError, WriteError, redirect_warnings, warn
from eoscribe.common.findings import Finding, error, errors_in, warning
from eoscribe.common.messages import plain
from eoscribe.common.settings import check_booleans, positive_setting
from eoscribe.files.atomic import make_directory, writing_to
from eoscribe.files.paths import PathLike, output_directory, working_directory
from eoscribe.io.spool import Spool
from eoscribe.io.spooled_rows import SpooledRows
from eoscribe.io.write import save_options, stage
from eoscribe.schema.product import Product, checked_product, checked_sizes, dimension_sizes, layout_of, origin_of
from eoscribe.stored.coverage import track_times
from eoscribe.stored.encode import encode_block
from eoscribe.stored.outline import with_values
from eoscribe.stored.stale_extras import refresh_extras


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
        self._folder, self._policy = output_directory(directory), check_policy(out_of_range)
        self._compress, self._threads = compress, positive_setting("threads", threads)
        self._overwrite, self._sync, self._strict = overwrite, sync, strict
        self._spool: Spool | None = None
        self._rows: SpooledRows | None = None
        # One row with all that is not along the track: the header, the scalars and the extras of the blocks so far.
        self._stub: Product | None = None
        self._latest = NAT  # the last block's latest time
        self._said: set[str] = set()
        self._is_broken = False

    def __enter__(self) -> Self:
        if self._spool or self._stub:
            raise UsageError("a Writer makes one file. Make another Writer for the next")
        with writing_to(self._folder):
            make_directory(working_directory(self._folder))
            self._spool = Spool(working_directory(self._folder))
        return self

    def __exit__(
        self, kind: type[BaseException] | None, failure: BaseException | None, trace: TracebackType | None
    ) -> None:
        spool, self._spool = self._spool, None
        try:
            if kind is None:
                with self._each_warning_once():
                    self.path = self._finish()
        finally:
            if spool:
                spool.close()

    def append(self, block: Product) -> None:
        """Check and pack a product's rows, and add them to the end. Its arrays may be reused afterwards.

        Raises:
            ProductError: The block cannot be stored, or does not fit the earlier ones. None of it is added.
        """
        if self._spool is None:
            raise UsageError("append works inside `with Writer(directory) as writer:`")
        layout = layout_of(checked_product(block))
        resizable_tracks(layout, "written in blocks")
        rows = self._rows or SpooledRows(layout, self._spool)
        with self._each_warning_once():
            self._check_fit(block)
            stub = self._joined_stub(block)
            block = self._with_known_fields(block, rows)
            encoded = encode_block(block, self._policy, rows.sizes)
            findings = [*encoded.findings, *self._newly_given(block, rows), *self._steps_back(block)]
            problems = findings if self._strict else errors_in(findings)
            if problems:
                raise ProductError(type(block).__name__, "appended", problems)
            for finding in findings:
                warn(finding)
        was_broken, self._is_broken = self._is_broken, True  # until all of the block is in the spool
        with writing_to(self._folder):
            rows.append(block, encoded.contents)
        self._rows, self._stub, self._is_broken = rows, stub, was_broken
        self._latest = np.fmax.reduce(track_times(block, next(iter(layout.tracks))))

    def _check_fit(self, block: Product) -> None:
        checked_sizes(block, "appended")
        if self._stub is None:
            return
        layout = layout_of(self._stub)
        if layout_of(block) is not layout:
            problems = [error("unknown-product", "product", f"{layout_of(block).id} is not {layout.id}.")]
        else:
            problems = incompatibilities(layout, [self._stub, block])
        if problems:
            raise ProductError(type(block).__name__, "appended", problems)

    def _joined_stub(self, block: Product) -> Product:
        layout, pieces = layout_of(block), [self._stub, block] if self._stub else [block]
        warn_of_lost_differences(layout, pieces)
        header = joined_header(layout, pieces) if self._stub else copy.deepcopy(block.header)
        chosen = [dict.fromkeys(layout.tracks, np.arange(0 if index else 1)) for index in range(len(pieces))]
        return from_rows(pieces, chosen, header, refresh=False)

    def _with_known_fields(self, block: Product, rows: SpooledRows) -> Product:
        """Return the block with missing values for the optional variables that only earlier blocks had."""
        block, sizes = copy.copy(block), dimension_sizes(self._stub or block) | dimension_sizes(block)
        for variable in layout_of(block).fields:
            if getattr(block, variable.field) is None and rows.has(variable):
                object.__setattr__(block, variable.field, variable.codec.blank(variable.shape(sizes)))
        return block

    def _newly_given(self, block: Product, rows: SpooledRows) -> Iterator[Finding]:
        """Report an optional variable that the earlier blocks lacked, if it cannot be missing in their rows."""
        if self._stub is None:
            return
        for variable in layout_of(block).fields:
            if variable.optional and getattr(block, variable.field) is not None and not rows.has(variable):
                check = FieldCheck(variable.field, blank := variable.codec.blank((1,)))
                variable.codec.encode(blank, check)
                yield from check.findings

    def _steps_back(self, block: Product) -> Iterator[Finding]:
        track, field = next(iter(layout_of(block).tracks.items()))
        if (first := np.fmin.reduce(track_times(block, track))) < self._latest:
            message = f"a block starts at {plain(first)}, and the one before ran to {plain(self._latest)}."
            yield warning("time-order", field, message)

    def _finish(self) -> Path:
        if self._is_broken:
            raise WriteError(self._folder, "has no file, since a block could not be added whole.", errno.EIO)
        if self._stub is None or self._rows is None:
            raise UsageError("the Writer was given no block, so there is no file")
        with writing_to(self._folder):
            outline, packed = self._rows.whole(self._stub)
            if dimension_sizes(outline) != origin_of(outline).sizes:
                refresh_extras(with_values(outline, packed))
            options = save_options(outline, self._compress, self._threads)
            staged = stage(
                outline,
                self._folder,
                options,
                overwrite=self._overwrite,
                out_of_range=self._policy,
                sync=self._sync,
                strict=self._strict,
                packed=packed,
            )
        return staged.publish(overwrite=self._overwrite, sync=self._sync)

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
