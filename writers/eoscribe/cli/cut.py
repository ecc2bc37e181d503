"""The `cut` command."""

from typing import Annotated

import typer

import eoscribe
from eoscribe.along_track.boxes import Area
from eoscribe.along_track.selector import NoRowsError
from eoscribe.cli import options
from eoscribe.cli.output import show_message
from eoscribe.cli.parameters import numbers_of
from eoscribe.cli.status import FAILED
from eoscribe.cli.writing import Batch, with_json_refusal
from eoscribe.codecs.times import one_time
from eoscribe.common.errors import ReadError, UsageError
from eoscribe.files.listing import files_in
from eoscribe.files.paths import output_directory
from eoscribe.io.strictness import Strictness
from eoscribe.io.write import compression_of
from eoscribe.operations.unrelated_files import is_unrelated_file


@with_json_refusal
def cut(
    files: options.Files,
    directory: options.Directory,
    start: Annotated[str | None, typer.Option(metavar="TIME", help="Keep the rows from this time on.")] = None,
    stop: Annotated[str | None, typer.Option(metavar="TIME", help="Keep the rows before this time.")] = None,
    bbox: Annotated[str | None, typer.Option(metavar="W,S,E,N", help="Keep the rows that reach into this box.")] = None,
    overwrite: options.Overwrite = False,
    strict: options.Strict = False,
    allow: options.Allow = None,
    as_json: options.AsJson = False,
) -> int:
    """Write the rows of each product that lie in a period, in a box, or in both.

    A file that has no such row is named and passed over. The status is 1 if none has any.
    """
    if start is None and stop is None and bbox is None:
        raise UsageError("cut needs --start, --stop or --bbox")
    first = None if start is None else one_time(start, "--start")
    last = None if stop is None else one_time(stop, "--stop")
    if first is not None and last is not None and first >= last:
        raise UsageError("--start must lie before --stop")
    box = numbers_of("--bbox", bbox, "W,S,E,N")
    if box:
        Area.of(box)  # so that a mistake is told once, and not for each file
    strictness = Strictness.of(strict=strict, allow=allow)
    found = files_in(files, without=output_directory(directory))
    batch = Batch([file.place for file in found], directory, strictness, overwrite=overwrite, as_json=as_json)
    has_rows = False
    for file in found:
        with batch.working_on(str(file.place)):
            try:
                part = eoscribe.cut(eoscribe.read(file.place), start=first, stop=last, bbox=box)
            except NoRowsError as reason:
                show_message(f"passed over: {file.place}: {reason}")
                continue
            except ReadError as failure:
                if is_unrelated_file(file, failure.code):
                    continue
                raise
            has_rows = True
            batch.write(part, compression_of(part, None))
    return max(batch.finish(), 0 if has_rows else FAILED)
