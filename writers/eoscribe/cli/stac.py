"""The `stac` command."""

import json
from typing import Annotated
from urllib.parse import quote

import typer

import eoscribe
from eoscribe.cli import options
from eoscribe.cli.output import show_error, show_path
from eoscribe.cli.status import overall_status, status_of
from eoscribe.common.errors import ReadError, UsageError, WriteError
from eoscribe.common.messages import quoted
from eoscribe.files.listing import files_in
from eoscribe.files.paths import output_directory
from eoscribe.files.urls import URL_START, Url
from eoscribe.interop.stac_collection import Collection, DistinctIds
from eoscribe.operations.unrelated_files import is_unrelated_file


def stac(
    files: options.Files,
    collection_id: Annotated[
        str | None, typer.Option("--collection", metavar="ID", help="Write a collection of this id into DIR.")
    ] = None,
    base_url: Annotated[
        str | None, typer.Option(metavar="URL", help="Where users will find the files, by their paths in a directory.")
    ] = None,
    directory: Annotated[
        str | None, typer.Option("-o", "--output", metavar="DIR", help="A directory or a URL.")
    ] = None,
    overwrite: options.Overwrite = False,
) -> int:
    """Print a STAC item for each product as one line of JSON, or write a static catalogue of them.

    It needs the extra "stac".
    """
    if (collection_id is None) != (directory is None):
        raise UsageError("--collection and -o go together")
    if base_url is not None and not URL_START.match(base_url):
        raise UsageError(f"--base-url must be a URL such as https://example.org/winds, not {quoted(base_url)}")
    collection = None
    if collection_id is not None and directory is not None:
        collection = Collection(collection_id, output_directory(directory), overwrite=overwrite)
    ids = DistinctIds()
    items = 0
    failures = []
    for file in files_in(files):
        try:
            item = ids.claim(eoscribe.stac_item(file.place))
            if base_url:
                item["assets"]["data"]["href"] = _address(Url(base_url), file.relative)
            if collection:
                show_path(collection.add(item))
            else:
                print(json.dumps(item))
            items += 1
        except (ReadError, UsageError, WriteError) as failure:
            if not is_unrelated_file(file, getattr(failure, "code", "")):
                show_error(failure)
                failures.append(status_of(failure))
    if collection and items:
        show_path(collection.finish())
    elif collection and not failures:
        raise UsageError("there is no product among these files")
    return overall_status(failures, any_written=bool(items))


def _address(base: Url, relative: str) -> str:
    """Only the web escapes its paths. A store such as S3 takes its keys as they are."""
    is_web = base.lower().startswith(("http://", "https://"))
    return f"{base.rstrip('/')}/{quote(relative, errors='surrogateescape') if is_web else relative}"
