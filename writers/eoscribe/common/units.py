"""Comparing units across their spellings. Nothing is ever converted."""

import re
from collections import Counter
from functools import lru_cache

from eoscribe.common.messages import quoted

_SPELLINGS = {
    "m": "m metre metres meter meters",
    "km": "kilometre kilometres kilometer kilometers",
    "mm": "millimetre millimetres millimeter millimeters",
    "s": "s sec secs second seconds",
    "us": "µs μs microsecond microseconds",
    "day": "d days",
    "degree": "degree deg degs degrees ° degree_true degrees_true degreet degreest degree_t degrees_t"
    " arc_degree arc_degrees angular_degree angular_degrees arcdeg arcdegs",
    "north": "degrees_north degree_north degrees_n degree_n degreen degreesn °n",
    "east": "degrees_east degree_east degrees_e degree_e degreee degreese °e",
    "rad": "radian radians",
    "dB": "db dbs decibel decibels",
    "percent": "% pct percent",
    "Hz": "hz hertz",
    "W": "watt watts",
    "K": "kelvin",
    "kg": "kilogram kilograms",
    "degC": "celsius degree_celsius degrees_celsius deg_c degc °c",
    "hPa": "hpa mbar millibar",
    "1": "unitless dimensionless count counts none numeric",
}
_UNIT = {spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings.split()}
_PHRASES = (
    (r"0\.1 lg\(re 1\)", "dB"),
    (r"(?i)\b(deg|degrees?) (north|east|true|celsius)\b", r"degrees_\2"),
    (r"\bms(?=\s*(\^|\*\*)?-1)", "m s"),  # in this field, never "per millisecond"
    (r"(?i)\s+per\s+", "/"),
    (r"^(0?\.01|1e-0?2)$", "percent"),
    (r"^1\.0*$", "1"),
    (r"(?<=[a-z])-(?=[a-z])", " "),
    (r"\(([a-z]+)\)", r"\1"),
    (r"\*\*|\^|[{}]", ""),
)
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻−", "0123456789--")
_FACTOR = re.compile(r"(/?)\s*([^\W\d]+|%|°\w?|1(?![\d.e]))(-?\d+)?[\s.*·]*")
_UNSTATED = ("", "n/a", "na", "-")


@lru_cache(1024)  # each file states the same few
def same_unit(a: str | None, b: str | None) -> bool:
    """Return whether two units can mean the same. A unit that is not stated matches any other."""
    if a is None or b is None or a.strip().lower() in _UNSTATED:
        return True
    both = [_powers(a), _powers(b)]
    if both[0] == both[1]:
        return True
    return {"degree": 1} in both and ({"north": 1} in both or {"east": 1} in both)


def wrong_unit(given: str | None, wanted: str | None) -> str | None:
    """Return the reason to refuse values in the given unit, or None if it is the wanted one."""
    if same_unit(given, wanted):
        return None
    return f"is in {quoted(given)}; expected {quoted(wanted)}. Convert the values and their units"


def _powers(unit: str) -> dict[str, int]:
    """Return the power of each base unit: "m/s" gives {"m": 1, "s": -1}."""
    text = unit.strip().translate(_SUPERSCRIPTS)
    for phrase, replacement in _PHRASES:
        text = re.sub(phrase, replacement, text)
    if _FACTOR.sub("", text):
        return {" ".join(text.split()): 1}  # beyond this grammar, only the same text is the same unit
    powers: Counter[str] = Counter()
    for divides, name, power in _FACTOR.findall(text):
        powers[_UNIT.get(name.lower(), name)] += int(power or 1) * (-1 if divides else 1)
    return {name: power for name, power in powers.items() if power and name != "1"}


def is_spelling_of(a: str, b: str) -> bool:
    """Return whether two units are both stated, and the same."""
    return a.strip().lower() not in _UNSTATED and same_unit(a, b)
