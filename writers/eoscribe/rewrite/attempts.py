"""Running a declaration's own code on a file that is being read, which may hold any numbers at all."""

from collections.abc import Callable
from typing import Any, TypeVar

from eoscribe.common.errors import ReadError

T = TypeVar("T")


def attempt(step: Callable[..., T], *arguments: Any) -> T | None:
    """Return a step's result, or None if it fails. A file that no value can be derived from must still be read."""
    try:
        return step(*arguments)
    except (ReadError, MemoryError, TimeoutError):
        raise
    except Exception:
        return None
