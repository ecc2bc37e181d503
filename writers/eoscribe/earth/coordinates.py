"""Telling a latitude or a longitude from how it is labelled."""

import re

_WORDS = {"latitude": ("lat|latitude", "north|n"), "longitude": ("lon|long|longitude", "east|e")}


def coordinate_of(name: str, standard_name: str, units: str) -> str | None:
    """Return "latitude" or "longitude" if a variable is one, as CF has it or else by the last word of its name."""
    may_be_degrees = not units or units.lower().startswith("deg")
    for coordinate, (words, direction) in _WORDS.items():
        is_named = re.search(f"(^|[/_ ])({words})$", name.lower())
        has_its_units = re.fullmatch(f"degrees?_?({direction})", units.lower())
        if standard_name == coordinate or has_its_units or (is_named and may_be_degrees):
            return coordinate
    return None
