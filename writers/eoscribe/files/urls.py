"""The URL of an object in a store. Whatever prints or stores one gets it without its credentials."""

import os
import re
from pathlib import Path
from typing import Any, Self

URL_START = re.compile(r"([A-Za-z][A-Za-z0-9+.-]*::)*[A-Za-z][A-Za-z0-9+.-]+://")

# In Azure's URLs, a name before the @ is a container's.
_USER = re.compile(r"(?<!abfs:)(?<!abfss:)//[^/\s]*@|//[^/\s:]*:[^/\s]*@")
_QUERY = re.compile(r"(https?://[^\s?]*)\?[^\s'\"]*", re.IGNORECASE)
_WHOLE_QUERY = re.compile(r"(https?://[^?]*)\?(.*)", re.IGNORECASE | re.DOTALL)  # in a text that is only a URL
_SECRET_NAME = re.compile("SECRET|TOKEN|PASSWORD|ACCESS_KEY|ACCOUNT_KEY", re.IGNORECASE)
_CACHES = re.compile(r"^((simplecache|filecache|blockcache|cached)::)+")
_QUERY_DIGEST = re.compile(r"#query-[0-9a-f]{16}$")

# The parameters that change when a URL is signed again: those of S3, CloudFront, Google and Azure, and common ones.
_SIGNING_PARAMETER = re.compile(
    r"x-(amz|goog)-.*|(aws|google)access(key)?id|expires|policy|key-pair-id|sig|signature"
    r"|(access|auth|api|security)?[-_]?token|api[-_]?key|password|secret",
    re.IGNORECASE,
)
_AZURE_PARAMETER = re.compile(r"s(v|s|rt|r|p|e|t|ip|pr|i|dd|koid|ktid|kt|ke|ks|kv)")


class Url(str):
    """Its text has no password, and only a digest of a web address's query. `full` has both, for opening it."""

    __slots__ = ("full",)
    full: str

    def __new__(cls, full: str) -> Self:
        url = super().__new__(cls, _without_credentials(_WHOLE_QUERY.sub(r"\1", full)) + _query_digest(full))
        url.full = full
        return url

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.full,)

    def __truediv__(self, name: str | os.PathLike[str]) -> "Url":
        relative = name if isinstance(name, str) else Path(name).as_posix()  # a key may have two slashes in a row
        return Url(f"{self.full.removesuffix('/')}/{relative}")

    @property
    def name(self) -> str:
        return without_query_digest(self).rstrip("/").rpartition("/")[2]

    @property
    def parent(self) -> "Url":
        """The folder above, without any query. That of a host or a bucket is itself."""
        start, separator, path = _WHOLE_QUERY.sub(r"\1", self.full).partition("://")
        folder, slash, _ = path.rstrip("/").rpartition("/")
        if not slash:
            return Url(f"{start}{separator}{path}")
        return Url(f"{start}{separator}{folder or '/'}")

    @property
    def is_web(self) -> bool:
        return without_caches(self).lower().startswith(("http://", "https://"))


PathOrUrl = Path | Url  # where a file or a directory is


def without_secrets(message: str) -> str:
    """Return a library's message without the credentials of any URL in it, or those of the environment."""
    for name, value in os.environ.items():
        if len(value) >= 8 and _SECRET_NAME.search(name):
            message = message.replace(value, "***")
    return _without_credentials(message)


def without_caches(url: str) -> str:
    """Return a URL without the local caches that fsspec lets it start with."""
    return _CACHES.sub("", url)


def without_query_digest(url: str) -> str:
    return _QUERY_DIGEST.sub("", url)


def _query_digest(full: str) -> str:
    """Return what tells a URL from one with another query. Any parameter may be a secret, so none is shown."""
    match = _WHOLE_QUERY.search(full)
    if not match:
        return ""
    query = match[2].partition("#")[0]
    parameters = [(each.partition("=")[0], each) for each in query.split("&") if each]
    is_azure = {"sig", "sv"} <= {name for name, _ in parameters}
    kept = [
        parameter
        for name, parameter in parameters
        if not _SIGNING_PARAMETER.fullmatch(name) and not (is_azure and _AZURE_PARAMETER.fullmatch(name))
    ]
    import hashlib  # it loads OpenSSL, which a plain write does not need

    return f"#query-{hashlib.sha256(ascii(kept).encode()).hexdigest()[:16]}" if kept else ""


def _without_credentials(text: str) -> str:
    return _QUERY.sub(r"\1", _USER.sub("//", text))
