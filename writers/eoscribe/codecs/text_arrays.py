"""The codec of a variable that holds text."""

from typing import Any

import attrs
import numpy as np

from eoscribe.codecs.codec import Codec
from eoscribe.codecs.range_policy import FieldCheck
from eoscribe.common.arrays import Array, Mask, as_array, join_characters
from eoscribe.common.messages import quoted
from eoscribe.contents.attribute_values import bytes_from, text_from


@attrs.frozen(slots=False)
class TextArray(Codec):
    """Texts of at most `width` bytes, or of any length. A missing one is empty.

    The model holds Python strings, since numpy's own text type would cut a longer one short when it is assigned.
    """

    width: int | None
    characters: str | None
    units: None = attrs.field(default=None, init=False)

    @property
    def dtype(self) -> np.dtype[Any]:  # type: ignore[override]
        if self.width is None:
            return np.dtype("U")
        return np.dtype("S1" if self.characters else f"S{self.width}")

    @property
    def valid_text(self) -> str:
        return ""

    def convert(self, given: Any) -> Array:
        # numpy would make text of a number that stands among texts.
        values = np.array(given, object) if isinstance(given, str | list | tuple) else as_array(given)
        texts = np.ma.asarray(values).reshape(-1).tolist()
        if values.dtype == object and type(values) is np.ndarray and all(type(text) is str for text in texts):
            return values
        return np.array([_text(text) for text in texts], object).reshape(values.shape)

    def blank(self, shape: tuple[int, ...]) -> Array:
        return np.full(shape, "", object)

    def encode(self, values: Array, check: FieldCheck) -> Array:
        sizes = np.array([self._size(text) for text in values.flat], int).reshape(values.shape)
        check.unstorable(np.asarray(sizes < 0), "not text that a file can hold")
        too_long = np.asarray(sizes > (self.width or np.inf))
        check.unstorable(too_long, f"longer than {self.width} bytes", self.width)
        texts = np.where((sizes < 0) | too_long, "", values)
        if self.width is None:
            return texts.astype(str)
        stored = np.array([bytes_from(text) for text in texts.flat], f"S{self.width}")
        return stored.view(self.dtype).reshape((*values.shape, self.width) if self.characters else values.shape)

    def decode(self, stored: Array) -> Array:
        stored = np.asarray(stored)
        if stored.dtype.kind not in "SUO":
            raise ValueError("holds numbers, not text")
        return self.convert(join_characters(stored) if self.characters else stored)

    def outside(self, values: Array) -> Mask:
        return np.zeros(values.shape, bool)

    def differs(self, a: Array, b: Array, steps: float) -> Mask:
        return np.asarray(a != b)

    def _size(self, text: Any) -> int:
        """Return a text's length in bytes, or -1 if it would not read back. A null ends text of variable length."""
        if not isinstance(text, str) or text.endswith("\0") or (self.width is None and "\0" in text):
            return -1
        try:
            return len(bytes_from(text))
        except UnicodeEncodeError:
            return -1


def _text(given: Any) -> str:
    if isinstance(given, bytes):
        return text_from(given)
    if isinstance(given, str):
        return str(given)
    if given is None or (isinstance(given, float) and given != given):
        return ""
    raise ValueError(f"must hold text, not {quoted(given)}")
