"""What identifies a real granule or data set in a file's text: a DOI, a UUID, and the names of files."""

import re

_KEY = (
    r"(?:\w*doi|\w*uuid|id|identifier|tracking_?id|product_?(?:name|id)|\w*file_?names?"
    r"|(?:local|producer)?_?granule_?(?:id|name|number|pointer))"
)
_NAMED = re.compile(rf"\b({_KEY}\s*=\s*)[^;\n]+", re.IGNORECASE)
_BARE = re.compile(
    r"(?:https?://(?:dx\.)?doi\.org/|doi:\s*)?\b10\.\d{4,9}/[^\s;,\"']+"
    r"|\b[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}\b"
    r"|(?<![^\s;,=\"'])(?=[^\s;,=\"']*\d{7})[^\s;,=\"']+\.(?:nc4?|h5|he5|hdf5?|bin|dat|eof|dbl|safe|sen[36])\b",
    re.IGNORECASE,
)


def is_identifier(name: str) -> bool:
    """Return whether an attribute of this name is wholly an identifier."""
    return bool(re.fullmatch(_KEY, re.split("[/@.]", name)[-1], re.IGNORECASE))


def without_identifiers(text: str, replacement: str) -> str:
    """Replace the identifiers in a text, also those that are values in its `key=value` lines."""
    return _BARE.sub(replacement, _NAMED.sub(rf"\g<1>{replacement}", text))
