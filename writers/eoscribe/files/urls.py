"""The URL of an object in a store. Whatever prints or stores one gets it without its credentials."""

import os
import re
from pathlib import Path
from typing import Any, Self

URL_START = re.compile(r"([A-Za-z][A-Za-z0-9+.-]*::)*[A-Za-z][A-Za-z0-9+.-]+://")

# In Azure's URLs, a name before the @ is a container's.
_USER = re.compile(r"(?<!abfs:)(?<!abfss:)//[^/\s]*@|//[^/\s:]*:[^/\s]*@")
_QUERY = re.compile(r"(https?://[^\s?]*)\?[^\s'\"]*", re.IGNORECASE)
_SECRET_NAME = re.compile("SECRET|TOKEN|PASSWORD|ACCESS_KEY|ACCOUNT_KEY", re.IGNORECASE)


class Url(str):
    """Its text has no password and no signature. Only `full` has those, for opening it."""

    __slots__ = ("full",)
    full: str

    def __new__(cls, full: str) -> Self:
        url = super().__new__(cls, _without_credentials(full))
        url.full = full
        return url

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.full,)

    def __truediv__(self, name: str | os.PathLike[str]) -> "Url":
        return Url(f"{self.full.removesuffix('/')}/{Path(name).as_posix()}")

    @property
    def name(self) -> str:
        return self.rstrip("/").rpartition("/")[2]


PathOrUrl = Path | Url  # where a file or a directory is


def without_secrets(message: str) -> str:
    """Return a library's message without the credentials of any URL in it, or those of the environment."""
    for name, value in os.environ.items():
        if len(value) >= 8 and _SECRET_NAME.search(name):
            message = message.replace(value, "***")
    return _without_credentials(message)


def _without_credentials(text: str) -> str:
    return _QUERY.sub(r"\1", _USER.sub("//", text))
