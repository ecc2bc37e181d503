"""The declaration of each dimension: a track, an imager's lines, or a size that is fixed or free."""

from collections import Counter
from posixpath import basename
from typing import Any

from eoscribe.scaffold.axes import Axes
from eoscribe.scaffold.fields import Field
from eoscribe.scaffold.geometry import Geometry
from eoscribe.scaffold.python_text import Call, Code, Names, guess_comment, lines_of, snake_case


class Dimensions:
    """The dimensions that some fields have. `constants` gives the name of each in the module."""

    def __init__(self, fields: list[Field], axes: Axes, geometry: Geometry, names: Names) -> None:
        self._fields = fields
        self._axes = axes
        self._geometry = geometry
        used = dict.fromkeys(path for field in fields for path in field.dimensions)
        namesakes = Counter(map(basename, used))
        self.constants: dict[str, str] = {}
        for path in sorted(used, key=lambda path: path in geometry.lines):  # lines last, as they refer to their scans
            short = basename(path) if namesakes[basename(path)] == 1 else path
            self.constants[path] = names.new(snake_case(short).upper())

    def lines(self) -> list[str]:
        lines = []
        for path, constant in self.constants.items():
            arguments, keywords, guess = self._declaration(path)
            guesses = [guess] if guess else []
            if path in self._axes.by_size:
                guesses.insert(0, "the axes of this size are one dimension, which the file does not name.")
            if path in self._axes.unlimited:
                keywords["unlimited"] = True
            kind = "ScanLines" if path in self._geometry.lines else "Dimension"
            lines += guess_comment(" Also, ".join(guesses))
            lines += lines_of(Call(kind, (path, *arguments), keywords), f"{constant} = ")
        return lines

    def _declaration(self, path: str) -> tuple[list[int], dict[str, Any], str]:
        """Return the arguments that follow a dimension's name, its keywords, and the guess in them."""
        geometry = self._geometry
        sizes = self._axes.sizes[path]
        default: dict[str, Any] = {"default": sizes[0]} if sizes[0] else {}
        if path in geometry.tracks:
            times = geometry.tracks[path]
            return [], default | {"time": times}, f"it runs along the track, and `{times}` has its times."
        if path in geometry.lines:
            scans = Code(self.constants[next(iter(geometry.tracks))])
            guess = "these are the lines of the scans, by the sizes. A cut leaves other dimensions whole."
            return [], {"scans": scans, "per_scan": geometry.lines[path]}, guess
        if path in geometry.not_tracks:
            return [], default, geometry.not_tracks[path]
        if self._is_known_to_vary(path):
            return [], default, ""
        if len(sizes) > 1:
            return [sizes[0]], {}, ""
        if self._is_usually_fixed(path):
            return [sizes[0]], {}, f"its size is fixed. If files differ in it, write default={sizes[0]}."
        return [], default, "files may differ in its size. If they do not, take away `default=`."

    def _is_known_to_vary(self, path: str) -> bool:
        axes = self._axes
        if path in axes.free or axes.grows_with(path, self._geometry.tracks):
            return True
        if self._is_of_the_one_time(path):
            return False
        return path in axes.unlimited or len(set(axes.sizes[path])) > 1 or not axes.sizes[path][0]

    def _is_usually_fixed(self, path: str) -> bool:
        """One sample cannot show that a size is fixed, and a wrong guess refuses sound files. So few are taken to be.

        Those are the width of a swath or the axes of a grid with a track, and the dimension of a file's one time.
        """
        geometry = self._geometry
        has_positions = any(path in field.dimensions for field in geometry.position or ())
        return self._is_of_the_one_time(path) or (has_positions and bool(geometry.tracks) and not geometry.lines)

    def _is_of_the_one_time(self, path: str) -> bool:
        return self._axes.is_single(path) and any(field.is_time and path in field.dimensions for field in self._fields)
