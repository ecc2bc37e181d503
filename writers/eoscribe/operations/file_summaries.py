"""What each of many files is, and the period that it covers. Only headers and times are read, if the format allows."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from eoscribe.common.errors import ProductError, ReadError
from eoscribe.common.findings import Finding, warning
from eoscribe.common.reporting import redirect_warnings
from eoscribe.files.listing import Listed
from eoscribe.files.opening import open_source
from eoscribe.files.source import Source
from eoscribe.io.detect import Detected, detect
from eoscribe.io.read import decoding_errors, read_whole
from eoscribe.operations.unrelated_files import is_unrelated_file
from eoscribe.parallel.processes import in_parallel
from eoscribe.rewrite.reading import outline_in
from eoscribe.schema.product import Product, dimension_sizes, field_shapes, layout_of
from eoscribe.stored.platform import known_time_span, platform_of


class FileSummary(NamedTuple):
    """A file has a `product`, or a `problem` if it cannot be read, or neither if it is something else.

    Its `span` is its first and last time, between which it has `rows`.
    """

    file: Listed
    product: str | None = None
    platform: str | None = None
    variant: str | None = None
    span: tuple[np.datetime64, np.datetime64] | None = None
    rows: int = 1
    problem: Finding | None = None

    def seconds(self) -> tuple[float, float]:
        """Return the span in seconds since 1970."""
        assert self.span
        start, stop = (int(time.astype("M8[us]").astype(np.int64)) / 1e6 for time in self.span)
        return start, stop


def summaries_of(files: Sequence[Listed], processes: int | None) -> Iterator[FileSummary]:
    """Yield a summary of each file, in order."""
    return in_parallel(_summarise, files, processes, _crashed)


def _crashed(file: Listed) -> FileSummary:
    return FileSummary(file, problem=warning("unreadable", str(file.place), "reading it ended the process."))


def _summarise(file: Listed) -> FileSummary:
    try:
        with redirect_warnings(lambda _: None), open_source(file.place) as source:
            found = detect(source)
            product = _without_values(source, found)
            if product is None:
                product = read_whole(source, found, 1)
            with decoding_errors(source):
                span = known_time_span(product)
            variant = getattr(product.header, "variant", None)
            return FileSummary(file, found.layout.id, platform_of(product), variant, span, _rows_of(product))
    except ReadError as failure:
        if is_unrelated_file(file, failure.code):
            return FileSummary(file)
        return FileSummary(file, problem=warning(failure.code, str(file.place), failure.reason))


def _without_values(source: Source, found: Detected) -> Product | None:
    """Unlike `read_outline`, this prepares no rewrite, which would read the positions too."""
    try:
        with decoding_errors(source):
            outline = outline_in(found.contents, found.layout, source)
    except ProductError:  # reading the whole file gives the reason
        return None
    return None if outline is None else outline.view()


def _rows_of(product: Product) -> int:
    """Return the length of the first track, or else of the first times, or else of the first field."""
    layout = layout_of(product)
    if layout.tracks:
        return dimension_sizes(product).get(next(iter(layout.tracks)), 1)
    shapes = field_shapes(product)
    times = [variable.field for variable in layout.fields if variable.codec.is_time and variable.field in shapes]
    shape = next((shapes[field] for field in (*times, *shapes)), ())
    return shape[0] if shape else 1
