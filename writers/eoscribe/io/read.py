"""`read`: a file, or some of its rows, to a product."""

import contextlib
from collections.abc import Iterator
from typing import TypeVar, overload

from eoscribe.along_track.selector import select_rows, take_rows
from eoscribe.common.errors import EoscribeError, ProductError
from eoscribe.common.findings import warning
from eoscribe.common.reporting import log_file, warn, warnings_about
from eoscribe.files.opening import Readable, open_source
from eoscribe.files.source import Source
from eoscribe.io.detect import Detected, detect
from eoscribe.parallel.signals import WatchingSignals
from eoscribe.rewrite.changes import remember_source, remember_structure
from eoscribe.rewrite.reading import outline_in, part_in, product_in
from eoscribe.schema.product import Product
from eoscribe.stored.decode import misleading_attributes
from eoscribe.stored.outline import Outline

P = TypeVar("P", bound=Product)


@overload
def read(path: Readable, cls: type[P], *, max_bytes: int | None = None, rows: slice | None = None) -> P: ...
@overload
def read(path: Readable, cls: None = None, *, max_bytes: int | None = None, rows: slice | None = None) -> Product: ...
def read(
    path: Readable, cls: type[Product] | None = None, *, max_bytes: int | None = None, rows: slice | None = None
) -> Product:
    """Read a product. Its kind is told from the content, so a renamed file opens too.

    The path may be a URL of fsspec, or a file object that is open for binary reading.
    It may be in gzip or bzip2, or be the one product in a ZIP or tar archive.
    Values outside their valid range are kept, and so is whatever the specification does not know.

    Args:
        cls: The product that the file must be, which also gives the result its type. A file that has its
            structure but names another mission is then read with a warning, and cannot be written.
        max_bytes: Refuse input that would decode to more. By default `EOSCRIBE_MAX_BYTES`, or 4 GiB.
        rows: Read only these rows, and give what `cut` of the whole product would.

    Raises:
        ReadError: The file is absent, damaged, too large, or not that product.
    """
    return read_on_threads(path, cls, max_bytes, rows, None)


def read_on_threads(
    path: Readable, cls: type[Product] | None, max_bytes: int | None, rows: slice | None, threads: int | None
) -> Product:
    """Read a product, with at most so many threads."""
    with WatchingSignals(), open_source(path, max_bytes) as source, warnings_about(source.path):
        found = detect(source, cls)
        product = read_whole(source, found, threads) if rows is None else RowReader(source, found, threads).read(rows)
        report_reading(source, found)
    return product


class RowReader:
    """Reads spans of a file's rows. A file that cannot be read in parts is read whole, once."""

    def __init__(self, source: Source, found: Detected, threads: int | None = None, *, all_rows: bool = False) -> None:
        self._source = source
        self._found = found
        self._threads = threads
        self._outline = read_outline(source, found, all_rows=all_rows)
        self.whole = self._outline.view() if self._outline else read_whole(source, found, threads)

    def read(self, rows: slice) -> Product:
        with decoding_errors(self._source):
            selection = select_rows(self.whole, rows)
        if self._outline is None:
            return take_rows(self.whole, selection)
        with _as_read_error(self._source, self._found):
            span = part_in(self._outline, self._found.contents, selection.spans(), self._threads)
        return take_rows(span, selection, is_span=True)


def read_whole(source: Source, found: Detected, threads: int | None = None) -> Product:
    with _as_read_error(source, found):
        product = product_in(found.contents, found.layout, source, threads)
    remember_source(product, found.contents, found.other_identity)
    return product


def read_outline(source: Source, found: Detected, *, all_rows: bool = False) -> Outline | None:
    """Return the product without its values, or None if the file has to be read whole."""
    with _as_read_error(source, found), decoding_errors(source):
        outline = outline_in(found.contents, found.layout, source)
    if outline is not None:
        remember_structure(outline, found.contents, found.other_identity, all_rows=all_rows)
    return outline


def report_reading(source: Source, found: Detected) -> None:
    """Log that a file was read, and warn of what a reader should know of it."""
    log_file("read", source.path, found.layout.id)
    if found.other_identity:
        message = f"{found.other_identity} It is read, but cannot be written."
        warn(warning("unknown-product", source.path.name, message))
    for finding in (*found.contents.reader_warnings, *misleading_attributes(found.contents, found.layout)):
        warn(finding)


@contextlib.contextmanager
def decoding_errors(source: Source, name: str = "a variable") -> Iterator[None]:
    """Turn the ValueError from decoding a variable on demand into a ReadError."""
    try:
        yield
    except EoscribeError:
        raise
    except ValueError as reason:
        raise source.error("unstorable", f"{name} {reason}.") from None


@contextlib.contextmanager
def _as_read_error(source: Source, found: Detected) -> Iterator[None]:
    try:
        yield
    except ProductError as problems:
        if found.other_identity:
            raise source.error("unknown-product", found.other_identity) from problems
        reason = f"cannot be read as {found.layout.id}: {' '.join(map(str, problems.findings))}"
        raise source.error(problems.findings[0].code, reason) from problems
