"""A scale and an offset under names that CF does not have, such as `Slope` or a radar's `gain`."""

import re
from collections.abc import Iterator, Mapping
from posixpath import basename, dirname

from eoscribe.contents.attribute_values import Stored
from eoscribe.contents.contents import Contents
from eoscribe.scaffold.python_text import shortest

_SCALE = re.compile(r"(\w+_)?(scale_?factor|scaling_?factor|scales?|slope|gain)", re.IGNORECASE)
_OFFSET = re.compile(r"(\w+_)?(intercept|offsets?)", re.IGNORECASE)
_APPLIED = ("scale_factor", "add_offset", "scale")


def guess_about_scale(path: str, contents: Contents) -> Iterator[str]:
    """Yield how to apply a variable's scale, if it has one that reading does not apply."""
    stored = contents.variables[path]
    if stored.dtype.kind not in "iuf":
        return
    own = {name: value for name, value in stored.attributes.items() if name not in _APPLIED}
    for attributes in (own, _beside(path, contents)):
        scale = _first(_SCALE, attributes)
        offset = _first(_OFFSET, attributes)
        if scale or offset:
            yield _advice(scale, offset, attributes)
            return


def _beside(path: str, contents: Contents) -> dict[str, Stored]:
    """Return the attributes of the variable's group, and of the `what` group in it, as in ODIM."""
    group = dirname(path)
    places = (group, f"{group}/what") if group else ()
    return {key: value for key, value in contents.attributes.items() if key.rpartition("/")[0] in places}


def _first(pattern: re.Pattern[str], attributes: Mapping[str, Stored]) -> str:
    return next((key for key in attributes if pattern.fullmatch(basename(key))), "")


def _advice(scale: str, offset: str, attributes: Mapping[str, Stored]) -> str:
    names = " and ".join(filter(None, (scale, offset)))
    verb = "are" if scale and offset else "is"
    formula = "value"
    if scale:
        formula += f" * {basename(scale)}"
    if offset:
        formula += f" + {basename(offset)}"
    advice = f"{names} {verb} not applied. The physical value is probably {formula}."
    keywords = []
    for keyword, name in (("scale", scale), ("offset", offset)):
        if not name:
            continue
        number = attributes[name]
        if isinstance(number, str) or number.size != 1:
            return f"{advice} Work it out after reading, since a codec takes only one number for each."
        keywords.append(f"{keyword}={shortest(number.flat[0])}")
    return (
        f"{advice} If every file has the same, make the codec a d.Real with {', '.join(keywords)}, "
        "and give the variable scale_factor=None, add_offset=None."
    )
