"""The entry points of installed packages."""

import contextlib
import os
import sys
from collections.abc import Iterable
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Any


def entry_points_in(group: str) -> Iterable[Any]:
    """Return a group's entry points. There are seldom any, and `importlib.metadata` is slow to say so."""
    finders = [finder for finder in sys.meta_path if hasattr(finder, "find_distributions")]
    if finders == [PathFinder] and not any(_may_have(group, Path(place)) for place in sys.path):
        return ()
    from importlib.metadata import entry_points

    return entry_points(group=group)


def _may_have(group: str, place: Path) -> bool:
    """Return False only if no package in a place of the search path names the group."""
    try:
        for name in os.listdir(place):  # noqa: PTH208 (a Path for each is slow)
            if name.lower().endswith(("dist-info", "egg-info")):
                with contextlib.suppress(FileNotFoundError, NotADirectoryError):
                    if group.encode() in Path(place, name, "entry_points.txt").read_bytes():
                        return True
    except FileNotFoundError:
        return False
    except OSError:  # such as a zip file
        return True
    return False
