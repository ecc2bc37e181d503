"""Matching globs alike on disk and in stores. A glob is given as its steps, the parts between its slashes.

The step `**` stands for any number of folders. A hidden name fits only a step that starts with a dot.
"""

import fnmatch
from collections.abc import Sequence


def matches(names: Sequence[str], steps: Sequence[str]) -> bool:
    """Return whether a glob matches the file with these names in its path, or a folder above it."""
    if not steps:
        return not any(name.startswith(".") for name in names)
    if steps[0] == "**" and matches(names, steps[1:]):
        return True
    return bool(names) and _fits(names[0], steps[0]) and matches(names[1:], steps_below(steps))


def may_match(name: str, steps: Sequence[str]) -> bool:
    """Return whether a path that starts with this name can match. If not, a folder of that name need not be listed."""
    if not steps:
        return _fits(name, "*")
    if steps[0] == "**":
        return any(_fits(name, step) for step in steps)
    return _fits(name, steps[0])


def steps_below(steps: Sequence[str]) -> Sequence[str]:
    """Return the steps that are left inside a folder that may match."""
    return steps if steps and steps[0] == "**" else steps[1:]


def _fits(name: str, step: str) -> bool:
    return fnmatch.fnmatchcase(name, step) and (step.startswith(".") or not name.startswith("."))
