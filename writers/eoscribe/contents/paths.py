"""Finding what one variable's attribute says of another, in a file with groups."""

import posixpath
from collections.abc import Collection


def nearest_path(name: str, variable: str, paths: Collection[str]) -> str | None:
    """Return which of the `paths` a `variable` means by a name. As in CF, that of the nearest group around it wins."""
    group = f"/{variable}"
    while group != "/":
        group = posixpath.dirname(group)
        path = posixpath.normpath(posixpath.join(group, name)).lstrip("/")
        if path in paths:
            return path
    return None
