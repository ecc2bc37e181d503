"""Files, directories, globs and their URLs as a list of files."""

import contextlib
import glob
import itertools
import os
import re
from collections.abc import Iterable, Iterator, Sequence, Set
from pathlib import Path
from typing import NamedTuple

from eoscribe.common.errors import UsageError
from eoscribe.common.messages import quoted
from eoscribe.files import globs, object_stores
from eoscribe.files.archives import without_header_files
from eoscribe.files.object_stores import Stamp
from eoscribe.files.paths import PathLike, path_or_url
from eoscribe.files.same_files import spelling_of_folder, usual_spelling
from eoscribe.files.urls import PathOrUrl, Url

JOURNAL = re.compile(r"eoscribe-journal(-[0-9]+)?\.jsonl")


class Listed(NamedTuple):
    """`relative` is its path from the directory that it was found in. A store's listing gives its `stamp`."""

    place: PathOrUrl
    relative: str
    was_named: bool = False
    stamp: Stamp | None = None


def files_in(paths: PathLike | Iterable[PathLike], *, without: PathOrUrl | None = None) -> list[Listed]:
    """Return each file once, without journals and header files."""
    files = distinct(all_files_in(paths, without))
    if not files:
        raise UsageError("there are no inputs")
    return files


def all_files_in(paths: PathLike | Iterable[PathLike], without: PathOrUrl | None) -> list[Listed]:
    """Return each file as often as it is reached. Linked folders are followed.

    Directories and globs leave out hidden files, and the directory `without` if it lies below them.
    """
    if isinstance(paths, str | os.PathLike):
        paths = [paths]
    files = []
    for place in map(path_or_url, paths):
        found = list(_in_store(place, without) if isinstance(place, Url) else _on_disk(place, without))
        if not found:
            raise UsageError(f"{quoted(str(place), 200)} has no input files")
        files += found
    return files


def distinct(found: Iterable[Listed]) -> list[Listed]:
    """Return each file once, as it was first reached, without journals and header files."""
    by_place: dict[PathOrUrl, Listed] = {}
    for file in found:
        if not JOURNAL.fullmatch(file.relative.rpartition("/")[2]):
            by_place.setdefault(file.place, file)
    by_spelling: dict[str, Listed] = {}
    for place in without_header_files(by_place):
        by_spelling.setdefault(usual_spelling(place), by_place[place])
    return list(by_spelling.values())


def resolved(place: PathOrUrl) -> PathOrUrl:
    return place if isinstance(place, Url) else Path(os.path.realpath(place))


def is_directory(place: PathOrUrl) -> bool:
    """Return whether a place is a directory. In a store, that is no object but the start of some objects' names."""
    if isinstance(place, Path):
        return os.path.isdir(place)  # noqa: PTH112 - Path.is_dir can raise
    if _is_object(place):
        return False
    with _listing_errors(place):
        return bool(object_stores.entries_of(place))


def _on_disk(path: Path, without: PathOrUrl | None) -> Iterator[Listed]:
    is_pattern = glob.has_magic(str(path)) and not os.path.lexists(path)
    if not is_pattern and not is_directory(path):
        yield Listed(path, path.name, was_named=True)  # if it is absent, it fails like any other bad input
        return
    root = path
    if is_pattern:
        root = Path(*itertools.takewhile(lambda part: not glob.has_magic(part), path.parts))
    left_out = set()
    if isinstance(without, Path) and not Path(resolved(root)).is_relative_to(resolved(without)):
        left_out.add(resolved(without))
    steps = path.relative_to(root).parts
    for file in _walk(root, steps, left_out, links_followed=set(), may_be_absent=is_pattern):
        relative = file.relative_to(root)
        if globs.matches(relative.parts, steps):
            yield Listed(file, relative.as_posix())


def _walk(
    folder: Path, steps: Sequence[str], left_out: Set[PathOrUrl], *, links_followed: set[PathOrUrl], may_be_absent: bool
) -> Iterator[Path]:
    """Yield the files below a folder that may fit a glob's steps.

    A folder is listed under its own name and under each link to it, since a pattern may ask for either. But no link
    is followed twice, or back into a folder above it.
    """
    real_folder = resolved(folder)
    if real_folder in left_out:
        return
    try:
        with os.scandir(folder) as listing:
            entries = [entry for entry in listing if globs.may_match(entry.name, steps)]
    except OSError as cause:
        if may_be_absent and isinstance(cause, FileNotFoundError | NotADirectoryError):
            return
        raise UsageError(f"{quoted(str(folder), 200)} cannot be listed: {cause.strerror}") from None
    subfolders = []
    for entry in sorted(entries, key=lambda entry: entry.name):
        if os.path.isdir(entry):  # noqa: PTH112 - is_dir can raise
            subfolders.append(entry)
        else:
            yield folder / entry.name
    for entry in sorted(subfolders, key=os.DirEntry.is_symlink):  # a folder goes by its own name, if that is here too
        if entry.is_symlink():
            if real_folder / entry.name in links_followed:
                continue
            links_followed.add(real_folder / entry.name)
        yield from _walk(
            folder / entry.name,
            globs.steps_below(steps),
            left_out | {real_folder},
            links_followed=links_followed,
            may_be_absent=may_be_absent,
        )


def _in_store(url: Url, without: PathOrUrl | None) -> Iterator[Listed]:
    if _is_object(url):
        yield Listed(url, url.name, was_named=True)
        return
    root = url
    steps: list[str] = []
    if glob.has_magic(url) and not _is_folder(url):
        while glob.has_magic(root) and root.parent != root:
            steps.insert(0, root.name)
            root = root.parent
    start = spelling_of_folder(root)
    left_out = spelling_of_folder(without) if without else None
    if left_out and start.startswith(left_out):
        left_out = None
    with _listing_errors(root):
        objects = dict(_candidates(root, steps))
    for name in sorted(objects):
        is_output = left_out is not None and f"{start}{name}".startswith(left_out)
        is_link_to_index = url.is_web and name.rpartition("/")[2].startswith("?")  # it sorts a web server's listing
        if globs.matches(name.split("/"), steps) and not is_output and not is_link_to_index:
            # With a slash at its start, a subfolder would lie outside the output directory.
            relative = "/".join(filter(None, name.split("/")))
            yield Listed(root / name, relative, stamp=objects[name])
    if not objects and not steps and "." in url.name and not url.endswith("/"):
        yield Listed(url, url.name, was_named=True)  # an absent file, which fails alone


def _candidates(folder: Url, steps: Sequence[str]) -> Iterator[tuple[str, Stamp]]:
    """Yield the objects below a folder that may fit the steps of a glob, and list no other folder."""
    leading = list(itertools.takewhile(lambda step: step != "**", steps))
    if not leading and not object_stores.has_real_folders(folder):
        yield from object_stores.objects_under(folder).items()
        return
    start = re.split(r"[*?[]", leading[0])[0] if leading else ""
    if len(leading) == 1 and start and object_stores.lists_by_prefix(folder):
        yield from object_stores.objects_under(folder, start).items()
        return
    is_known_folder = len(leading) > 1 and start == leading[0]
    entries = {f"{start}/": None} if is_known_folder else object_stores.entries_of(folder)
    for name, stamp in entries.items():
        if stamp is not None:
            yield name, stamp
        elif globs.may_match(name.removesuffix("/"), steps):
            for below, its_stamp in _candidates(folder / name, globs.steps_below(steps)):
                yield name + below, its_stamp


def _is_object(url: Url) -> bool:
    if url.endswith("/"):
        return False
    if url.is_web and not glob.has_magic(url):
        return True  # if the server refuses it, it fails alone
    try:
        return object_stores.stamp_of(url) is not None
    except OSError:
        return False  # a listing will say why


def _is_folder(url: Url) -> bool:
    try:
        return object_stores.is_folder(url)
    except OSError:
        return False


@contextlib.contextmanager
def _listing_errors(url: Url) -> Iterator[None]:
    try:
        yield
    except OSError as cause:
        raise UsageError(f"{quoted(url, 200)} cannot be listed: {cause.strerror}") from None
