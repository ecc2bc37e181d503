"""Knowing one file under the several spellings of its path or URL."""

import os
import posixpath
import re
from collections.abc import Iterable
from pathlib import Path

from eoscribe.files.paths import stamp_of
from eoscribe.files.urls import PathOrUrl, Url, without_caches

_URL_PARTS = re.compile(r"([^:/]+)://([^/]*)(.*)", re.DOTALL)
_SCHEME_ALIASES = {"s3a": "s3", "gcs": "gs", "az": "abfs", "ssh": "sftp", "local": "file"}
_DEFAULT_PORTS = {"http": ":80", "https": ":443", "ftp": ":21", "sftp": ":22"}


def usual_spelling(place: PathOrUrl | str) -> str:
    """Return a text that is the same for the spellings of a file that can be told without asking its store."""
    if isinstance(place, Path):
        return os.path.realpath(place)
    text = without_caches(place)
    parts = _URL_PARTS.fullmatch(text)
    if not parts:
        return text
    scheme, host, path = parts.groups()
    scheme = _SCHEME_ALIASES.get(scheme.lower(), scheme.lower())
    if scheme == "file":
        return os.path.realpath(os.path.expanduser(host + path))  # noqa: PTH111 - Path.expanduser can raise
    if scheme in _DEFAULT_PORTS:
        host = host.lower().removesuffix(_DEFAULT_PORTS[scheme])
    if scheme in ("ftp", "sftp"):  # in an object's key, every slash and dot counts
        path = posixpath.normpath(f"/{path.lstrip('/')}")
    return f"{scheme}://{host}{path}"


def spelling_of_folder(folder: PathOrUrl) -> str:
    """Return how the usual spelling of each file in a folder starts."""
    return f"{usual_spelling(folder).rstrip('/')}/"


class InputFiles:
    """The files that must not be replaced."""

    def __init__(self, places: Iterable[PathOrUrl]) -> None:
        self._by_name: dict[str, list[PathOrUrl]] = {}
        self._spellings = set()
        for place in places:
            self._by_name.setdefault(place.name, []).append(place)
            self._spellings.add(usual_spelling(place))

    def include(self, directory: PathOrUrl, name: str, staged: PathOrUrl | None = None) -> bool:
        """Return whether a name in a directory is an input's. `staged` is a temporary file in that directory.

        No spelling shows that two host names, or a mount and a URL, lead to one folder. But if they do, the temporary
        file can be seen from the input's side too.
        """
        target = directory / name
        if usual_spelling(target) in self._spellings:
            return True
        if staged is None:
            return False
        for place in self._by_name.get(target.name, ()):
            if isinstance(place, Url) or isinstance(target, Url):
                folder = place
                for _ in name.split("/"):
                    folder = folder.parent
                if _shows(folder, staged):
                    return True
        return False


def _shows(folder: PathOrUrl, file: PathOrUrl) -> bool:
    """Return whether a file can be seen in a folder."""
    seen = stamp_of(folder / file.name)
    if seen is None:
        return False
    own = stamp_of(file)
    return own is not None and own[0] == seen[0]  # by size too, since some web servers have a page for every name
