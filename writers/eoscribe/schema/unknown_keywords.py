"""A helpful error for a keyword that a product or a header does not have."""

import functools
from collections.abc import Iterator
from typing import Any, TypeVar

import attrs

from eoscribe.common.messages import suggestion

C = TypeVar("C", bound=type[Any])


def explain_unknown_keywords(cls: C) -> C:
    """Make the constructor of an attrs class say what an unknown keyword may have meant."""
    build = vars(cls)["__init__"]
    known = {field.alias for field in attrs.fields(cls)}

    @functools.wraps(build)
    def checked(self: Any, *arguments: Any, **keywords: Any) -> None:
        if not keywords.keys() <= known:
            raise TypeError(_explanation(type(self), next(key for key in keywords if key not in known)))
        build(self, *arguments, **keywords)

    cls.__init__ = checked
    return cls


def _explanation(cls: Any, key: str) -> str:
    start = f"{cls.__name__}() got an unexpected keyword argument {key!r}."
    if "__attrs_attrs__" not in vars(cls) and hasattr(cls, key):
        return f"{start} The class needs the decorator @product, or @declared for a header."
    if key in getattr(cls, "__lines__", ()):
        return f"{start} It is derived at each write."
    return start + suggestion(key, _paths(cls))


def _paths(cls: Any) -> Iterator[str]:
    """Yield the fields of a class, and those of its header and its groups as `group.field`."""
    for field in attrs.fields(cls):
        if not field.name.startswith("_"):
            yield field.name
            if hasattr(field.type, "__lines__"):
                yield from (f"{field.name}.{path}" for path in _paths(field.type))
