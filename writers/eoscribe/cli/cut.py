"""The `cut` command."""

from typing import Annotated

import typer

import eoscribe
from eoscribe.along_track.boxes import Area
from eoscribe.along_track.selector import NoRowsError
from eoscribe.cli.app import FAILED, AllowOption, AsJson, Directory, Files, Overwrite, Strict, command
from eoscribe.cli.output import show_message
from eoscribe.cli.writing import Batch
from eoscribe.codecs.times import one_time
from eoscribe.common.errors import ReadError, UsageError
from eoscribe.common.messages import printable, quoted
from eoscribe.files.listing import files_in
from eoscribe.files.paths import output_directory
from eoscribe.io.strictness import Strictness
from eoscribe.io.write import compression_of
from eoscribe.operations.directories import is_unrelated_file


@command("cut")
def cut(
    files: Files,
    directory: Directory,
    start: Annotated[str | None, typer.Option(metavar="TIME", help="Keep the rows from this time on.")] = None,
    stop: Annotated[str | None, typer.Option(metavar="TIME", help="Keep the rows before this time.")] = None,
    bbox: Annotated[str | None, typer.Option(metavar="W,S,E,N", help="Keep the rows that reach into this box.")] = None,
    overwrite: Overwrite = False,
    strict: Strict = False,
    allow: AllowOption = None,
    as_json: AsJson = False,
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
    box = None if bbox is None else _box(bbox)
    strictness = Strictness.of(strict=strict, allow=allow)
    found = files_in(files, without=output_directory(directory))
    batch = Batch([file.place for file in found], directory, strictness, overwrite=overwrite, as_json=as_json)
    has_rows = False
    for file in found:
        with batch.working_on(str(file.place)):
            try:
                part = eoscribe.cut(eoscribe.read(file.place), start=first, stop=last, bbox=box)
            except NoRowsError as reason:
                show_message(printable(f"passed over: {file.place}: {reason}"))
                continue
            except ReadError as failure:
                if is_unrelated_file(file, failure.code):
                    continue
                raise
            has_rows = True
            batch.write(part, compression_of(part, None))
    return max(batch.finish(), 0 if has_rows else FAILED)


def _box(text: str) -> list[float]:
    try:
        box = [float(part) for part in text.split(",")]
    except ValueError:
        raise UsageError(f"--bbox must be four numbers with commas between, not {quoted(text)}") from None
    Area.of(box)  # so that a mistake is told once, and not for each file
    return box
