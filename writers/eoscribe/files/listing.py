"""Files, directories, globs and their URLs as a list of files."""

import contextlib
import fnmatch
import glob
import itertools
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from eoscribe.common.errors import UsageError
from eoscribe.common.messages import quoted
from eoscribe.files import object_stores
from eoscribe.files.archives import without_header_files
from eoscribe.files.object_stores import Stamp
from eoscribe.files.paths import PathLike, path_or_url
from eoscribe.files.same_files import usual_spelling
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
    root = Path(*itertools.takewhile(lambda part: not glob.has_magic(part), path.parts)) if is_pattern else path
    left_out = Path(resolved(without)) if isinstance(without, Path) else None
    if left_out and Path(resolved(root)).is_relative_to(left_out):
        left_out = None
    steps = _leading_steps(path.relative_to(root).parts) if is_pattern else None
    for file in _walk(root, {left_out}, steps):
        relative = file.relative_to(root).as_posix()
        if not is_pattern or _fits_glob(relative, path.relative_to(root).as_posix()):
            yield Listed(file, relative)


def _leading_steps(parts: Sequence[str]) -> Sequence[str]:
    """Return the steps of a glob before any `**`. Folders that do not fit them need not be listed."""
    return list(itertools.takewhile(lambda part: part != "**", parts))


def _walk(folder: Path, seen: set[PathOrUrl | None], steps: Sequence[str] | None) -> Iterator[Path]:
    if resolved(folder) in seen:
        return
    seen.add(resolved(folder))
    try:
        with os.scandir(folder) as listing:
            entries = sorted(listing, key=lambda entry: entry.name)
    except OSError as cause:
        if steps is not None and isinstance(cause, FileNotFoundError | NotADirectoryError):
            return
        raise UsageError(f"{quoted(str(folder), 200)} cannot be listed: {cause.strerror}") from None
    wanted = steps[0] if steps else "*"
    entries = [entry for entry in entries if _fits_step(entry.name, wanted)]
    folders = dict.fromkeys(filter(os.path.isdir, entries))
    yield from (folder / entry.name for entry in entries if entry not in folders)
    for entry in sorted(folders, key=os.DirEntry.is_symlink):  # a folder goes by its own name, if that is here too
        yield from _walk(folder / entry.name, seen, steps and steps[1:])


def _fits_step(name: str, pattern: str) -> bool:
    return fnmatch.fnmatchcase(name, pattern) and (pattern.startswith(".") or not name.startswith("."))


def _fits_glob(relative: str, pattern: str) -> bool:
    """Return whether a glob matches a file, or a folder above it."""

    def fits(names: Sequence[str], steps: Sequence[str]) -> bool:
        if not steps:
            return not any(name.startswith(".") for name in names)
        if steps[0] == "**":
            return fits(names, steps[1:]) or (bool(names) and _fits_step(names[0], "*") and fits(names[1:], steps))
        return bool(names) and _fits_step(names[0], steps[0]) and fits(names[1:], steps[1:])

    return fits(relative.split("/"), pattern.split("/"))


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
    start = f"{usual_spelling(root).rstrip('/')}/"
    left_out = f"{usual_spelling(without).rstrip('/')}/" if without else None
    if left_out and start.startswith(left_out):
        left_out = None
    with_hidden = any(step.startswith(".") for step in steps)
    with _listing_errors(root):
        objects = dict(_candidates(root, _leading_steps(steps), with_hidden))
    for name in sorted(objects):
        is_output = left_out and f"{start}{name}".startswith(left_out)
        is_link_to_index = url.is_web and name.rpartition("/")[2].startswith("?")  # it sorts a web server's listing
        if _fits_glob(name, "/".join([*steps, "**"])) and not is_output and not is_link_to_index:
            # With a slash at its start, a subfolder would lie outside the output directory.
            relative = "/".join(filter(None, name.split("/")))
            yield Listed(root / name, relative, stamp=objects[name])
    if not objects and not steps and "." in url.name and not url.endswith("/"):
        yield Listed(url, url.name, was_named=True)  # an absent file, which fails alone


def _candidates(folder: Url, steps: Sequence[str], with_hidden: bool) -> Iterator[tuple[str, Stamp]]:
    """Yield the objects below a folder that may fit the leading steps of a glob, and list no other folder."""
    if not steps and not object_stores.has_real_folders(folder):
        yield from object_stores.objects_under(folder).items()
        return
    step = steps[0] if steps else "*"
    start = re.split(r"[*?[]", step)[0]
    if len(steps) == 1 and start and object_stores.lists_by_prefix(folder):
        yield from object_stores.objects_under(folder, start).items()
        return
    is_known_folder = start == step and len(steps) > 1
    entries = {f"{step}/": None} if is_known_folder else object_stores.entries_of(folder)
    for name, stamp in entries.items():
        if stamp is not None:
            yield name, stamp
        elif _fits_step(name[:-1], step) or (not steps and with_hidden):
            for below, its_stamp in _candidates(folder / name, steps[1:], with_hidden):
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
