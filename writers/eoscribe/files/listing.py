"""Files, directories, globs and their URLs as a list of files."""

import fnmatch
import glob
import itertools
import os
import posixpath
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
from eoscribe.files.urls import PathOrUrl, Url

JOURNAL = re.compile(r"eoscribe-journal(-[0-9]+)?\.jsonl")


class Listed(NamedTuple):
    """`relative` is its path from the directory that it was found in. A store's listing gives its `stamp`."""

    place: PathOrUrl
    relative: str
    was_named: bool = False
    stamp: Stamp | None = None


def files_in(
    paths: PathLike | Iterable[PathLike],
    *,
    include: Sequence[str] = (),
    exclude: Sequence[str] = (),
    without: PathOrUrl | None = None,
) -> list[Listed]:
    """Return each file once. Linked folders are followed.

    Directories and globs leave out hidden files, and the directory `without` if it lies below them.
    Journals and header files are left out too.
    """
    if isinstance(paths, str | os.PathLike):
        paths = [paths]
    files: dict[PathOrUrl, Listed] = {}
    for place in map(path_or_url, paths):
        found = list(_in_store(place, without) if isinstance(place, Url) else _on_disk(place, without))
        if not found:
            raise UsageError(f"{quoted(str(place), 200)} has no input files")
        for file in found:
            if _is_wanted(file.relative, include, exclude):
                files.setdefault(file.place, file)
    distinct: dict[PathOrUrl, Listed] = {}
    for place in without_header_files(files):
        distinct.setdefault(resolved(place), files[place])
    if not distinct:
        raise UsageError("there are no inputs" + (" that the patterns let pass" if include or exclude else ""))
    return list(distinct.values())


def resolved(place: PathOrUrl) -> PathOrUrl:
    return place if isinstance(place, Url) else Path(os.path.realpath(place))


def is_directory(place: PathOrUrl) -> bool:
    """Return whether a place is a directory. In a store, that is no object but the start of some objects' names."""
    if isinstance(place, Path):
        return os.path.isdir(place)  # noqa: PTH112 - Path.is_dir can raise
    return not _is_object(place) and bool(_listing(place))


def _is_wanted(relative: str, include: Sequence[str], exclude: Sequence[str]) -> bool:
    steps = relative.split("/")
    tails = ["/".join(steps[start:]) for start in range(len(steps))]

    def fits(pattern: str) -> bool:
        """A pattern may be for the file or a folder above it, from any depth on."""
        forms = (form for stem in {pattern, pattern.removeprefix("**/")} for form in (stem, f"{stem.rstrip('/')}/*"))
        return any(fnmatch.fnmatchcase(tail, form) for form in forms for tail in tails)

    return not JOURNAL.fullmatch(steps[-1]) and any(map(fits, include or ["*"])) and not any(map(fits, exclude))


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
    pattern = "**"
    while glob.has_magic(root):
        pattern = f"{root.name}/{pattern}"
        root = Url(posixpath.dirname(root.full.rstrip("/")))
    inside = f"{without.rstrip('/')}/" if isinstance(without, Url) else None
    objects = _listing(root)
    for relative, stamp in objects.items():
        is_output = inside and not f"{root}/".startswith(inside) and (root / relative).startswith(inside)
        if _fits_glob(relative, pattern) and not is_output:
            yield Listed(root / relative, relative, stamp=stamp)
    if not objects and root is url and "." in url.name and not url.endswith("/"):
        yield Listed(url, url.name, was_named=True)  # an absent file, which fails alone


def _is_object(url: Url) -> bool:
    try:
        return not url.endswith("/") and object_stores.stamp_of(url) is not None
    except OSError:
        return False  # a listing will say why


def _listing(url: Url) -> dict[str, Stamp]:
    try:
        return object_stores.objects_under(url)
    except OSError as cause:
        raise UsageError(f"{quoted(url, 200)} cannot be listed: {cause.strerror}") from None
