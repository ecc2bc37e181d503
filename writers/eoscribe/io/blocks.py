"""`read_blocks`: a file as products of some rows each."""

import contextlib
import numbers
from collections.abc import Iterator
from typing import TypeVar, overload

from eoscribe.along_track.tracks import resizable_tracks
from eoscribe.common.errors import UsageError
from eoscribe.common.messages import quoted
from eoscribe.common.reporting import collect_findings, warn_once, warnings_about
from eoscribe.files.opening import Readable, open_source
from eoscribe.files.source import Source
from eoscribe.io.detect import detect
from eoscribe.io.read import RowReader, report_reading
from eoscribe.parallel.signals import WatchingSignals
from eoscribe.schema.product import Product, dimension_sizes

P = TypeVar("P", bound=Product)


@overload
def read_blocks(path: Readable, rows: int, cls: type[P], *, max_bytes: int | None = None) -> Iterator[P]: ...
@overload
def read_blocks(path: Readable, rows: int, cls: None = None, *, max_bytes: int | None = None) -> Iterator[Product]: ...
def read_blocks(
    path: Readable, rows: int, cls: type[Product] | None = None, *, max_bytes: int | None = None
) -> Iterator[Product]:
    """Read a file as products of so many `rows` each, holding one at a time. The last may have fewer.

    Each is what `cut` of the whole product would give. The other arguments are those of `read`. The file is opened at
    once, and closed when the iterator ends or is dropped.

    Raises:
        ReadError: The file cannot be read. Damage in its values shows only when their block is reached.
    """
    if not isinstance(rows, numbers.Integral) or isinstance(rows, bool) or rows < 1:
        raise UsageError(f"rows must be a positive whole number, not {quoted(rows)}")
    with WatchingSignals(), contextlib.ExitStack() as on_failure:
        source = on_failure.enter_context(open_source(path, max_bytes))
        with warnings_about(source.path):
            found = detect(source, cls)
            track = resizable_tracks(found.layout, "read in blocks")[0]
            reader = RowReader(source, found, all_rows=True)
            report_reading(source, found)
        on_failure.pop_all()
    return _blocks(source, reader, dimension_sizes(reader.whole)[track], int(rows))


def _blocks(source: Source, reader: RowReader, total: int, rows: int) -> Iterator[Product]:
    said: set[str] = set()
    with source:
        for start in range(0, total, rows):
            yield _block(source, reader, slice(start, start + rows), said)


def _block(source: Source, reader: RowReader, rows: slice, said: set[str]) -> Product:
    """Read a block, and give only the warnings that are not among those `said` before."""
    with WatchingSignals():
        with collect_findings() as findings:
            block = reader.read(rows)
        with warnings_about(source.path):
            warn_once(findings, said)
    return block
