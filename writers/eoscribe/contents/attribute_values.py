"""The values of attributes as a file has them: text, or numbers with a definite type."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

# Text, or numbers with a definite type. One number has no dimensions.
Stored = str | NDArray[Any]


def text_from(raw: bytes) -> str:
    """Decode stored text so that `bytes_from` restores it, even if it is not UTF-8."""
    return raw.rstrip(b"\0").decode("utf-8", "surrogateescape")


def bytes_from(text: str) -> bytes:
    """Encode text for storage, the reverse of `text_from`."""
    return text.encode("utf-8", "surrogateescape")


def type_name(value: Stored | np.dtype[Any]) -> str:
    """Return the type of stored values in a word, such as "int16" or "text"."""
    if isinstance(value, str):
        return "text"
    return _name_of(value if isinstance(value, np.dtype) else value.dtype)


@lru_cache(256)  # numpy works the name out anew each time
def _name_of(dtype: np.dtype[Any]) -> str:
    return "text" if dtype.kind in "SUO" else dtype.name


def same_values(a: Stored, b: Stored) -> bool:
    """Return whether two attributes hold the same text or numbers, in whatever type."""
    if isinstance(a, str) or isinstance(b, str):
        return isinstance(a, str) and isinstance(b, str) and a == b
    if a.dtype == b.dtype and a.tobytes() == b.tobytes():
        return True
    are_numbers = a.dtype.kind in "iuf" and b.dtype.kind in "iuf"
    return are_numbers and np.array_equal(a.reshape(-1), b.reshape(-1), equal_nan=True)


def is_identical(a: Stored, b: Stored) -> bool:
    """Return whether two attributes have the same type and values."""
    return same_values(a, b) and (isinstance(a, str) or type_name(a) == type_name(b))
