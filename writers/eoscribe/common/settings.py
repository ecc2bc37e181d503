"""Checking the options of a call, and those of the environment."""

import os
import re
from collections.abc import Iterable
from typing import Any

from eoscribe.common.errors import UsageError
from eoscribe.common.messages import quoted


def positive_setting(name: str, given: int | None) -> int | None:
    """Return a positive number from an argument, or else from the environment's `EOSCRIBE_<NAME>`."""
    variable = f"EOSCRIBE_{name.upper()}"
    from_environment = os.environ.get(variable, "").strip() or None
    value = from_environment if given is None else given
    if value is not None and not re.fullmatch(r"[1-9][0-9]{0,29}", str(value)):
        raise UsageError(f"{variable if given is None else name} must be a positive whole number, not {quoted(value)}")
    return None if value is None else int(value)


def check_booleans(**options: object) -> None:
    """Refuse a string for a boolean option, since "no" is truthy."""
    for name, value in options.items():
        if isinstance(value, str):
            raise UsageError(f"{name} must be True or False, not {quoted(value)}")


def as_list(given: object) -> list[Any]:
    """Return an option that takes one value or several as a list. None is none."""
    if given is None:
        return []
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str | bytes) else [given]
