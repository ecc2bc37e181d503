"""The patterns of `include` and `exclude`, which choose a run's inputs among the files that it finds."""

import fnmatch
import glob
import os
from collections.abc import Iterable, Sequence
from pathlib import Path

import attrs

from eoscribe.common.errors import UsageError
from eoscribe.common.findings import Finding, warning
from eoscribe.common.messages import quoted
from eoscribe.files.listing import Listed, distinct
from eoscribe.files.paths import path_or_url
from eoscribe.files.same_files import usual_spelling
from eoscribe.files.urls import URL_START, Url


@attrs.frozen
class Patterns:
    include: list[str]
    exclude: list[str]

    @classmethod
    def of(cls, *, include: str | Iterable[str] = (), exclude: str | Iterable[str] = ()) -> "Patterns":
        return cls(_checked("include", include), _checked("exclude", exclude))

    def selected(self, found: Iterable[Listed]) -> list[Listed]:
        """Return each file once that the patterns let pass. Raise UsageError if there is none."""
        files = distinct(filter(self._lets_pass, found))
        if files:
            return files
        if self.include or self.exclude:
            raise UsageError("there are no inputs that the patterns let pass")
        raise UsageError("there are no inputs")

    def unmatched(self, found: Sequence[Listed]) -> list[Finding]:
        """Return a warning for each pattern that fits no file."""
        findings = []
        for option, patterns in (("include", self.include), ("exclude", self.exclude)):
            for pattern in patterns:
                if not any(_fits_pattern(file, pattern) for file in found):
                    findings.append(warning("pattern-unmatched", option, f"{quoted(pattern, 200)} matches no file."))
        return findings

    def _lets_pass(self, file: Listed) -> bool:
        if any(_fits_pattern(file, pattern) for pattern in self.exclude):
            return False
        return not self.include or any(_fits_pattern(file, pattern) for pattern in self.include)


def _checked(option: str, given: str | Iterable[str]) -> list[str]:
    patterns = [given] if isinstance(given, str) or not isinstance(given, Iterable) else list(given)
    if not all(isinstance(pattern, str) for pattern in patterns):
        raise UsageError(f'{option} takes patterns such as "*.nc", not {given!r}')
    return patterns


def _fits_pattern(file: Listed, pattern: str) -> bool:
    """Return whether a pattern is for a file or a folder above it.

    It may start at any depth below the directory that was named, or be a path or a URL as an input's would be.
    """
    steps = file.relative.split("/")
    tails = ["/".join(steps[start:]) for start in range(len(steps))]
    if _fits_any(tails, pattern) or _fits_any(tails, pattern.removeprefix("**/")):
        return True
    first_step, slash, _ = pattern.partition("/")
    if not slash or glob.has_magic(first_step):  # it would match the folders above the archive too
        return False
    if URL_START.match(pattern):
        return _fits_any([usual_spelling(file.place)], usual_spelling(Url(pattern)))
    if isinstance(file.place, Url):
        return False
    whole_pattern = Path(glob.escape(str(Path.cwd()))) / path_or_url(pattern)
    return _fits_any([_tidy(file.place)], _tidy(whole_pattern))


def _tidy(path: Path) -> str:
    return Path(os.path.abspath(path)).as_posix()  # noqa: PTH100 - it drops "..", and follows no link


def _fits_any(paths: Sequence[str], pattern: str) -> bool:
    folder = f"{pattern.rstrip('/')}/"
    if any(path == pattern or path.startswith(folder) for path in paths):  # a name may have brackets of its own
        return True
    return any(fnmatch.fnmatchcase(path, form) for form in (pattern, f"{folder}*") for path in paths)
