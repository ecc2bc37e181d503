"""Values as they are typed in options: numbers with commas between, `KEY=VALUE`, and a step's TOML."""

import re
import tomllib
from typing import Any

from eoscribe.cli.output import as_argument
from eoscribe.common.errors import UsageError
from eoscribe.common.messages import quoted

# These are not TOML, and were hardly meant as text. A step would take the text "False" for true.
_NEAR_MISSES = {
    r"(?i)true|false": "Write true or false in small letters",
    r"(?!\d+$)[-+\u2212\u2013]?[.,]?\d+([.,]\d*|([,\s']\d{3})+([.,]\d+)?)?([eEdD][-+\u2212]?\d+)?": (
        "Write a number as -0.5 or 1e-3, and a list as [1, 2]"
    ),
    r"(?s)(true|false|[-+.\d]+)\s+#.*": "Leave out the comment",
    r"(?s)[\"'\u201c\u201e\u2018].*": "Use a pair of straight quotes, and single ones around a backslash",
    r"(?s)\[.*,.*|\{.*[:=].*": 'Write a list as [0.5, "a"], and a table as {a = 1}',
}


def numbers_of(option: str, text: str | None, form: str) -> Any:
    """Return a tuple of as many numbers as a `form` such as "LAT,LON" has names, or None if there is no text."""
    if text is None:
        return None
    try:
        numbers = tuple(float(part) for part in text.replace("\N{MINUS SIGN}", "-").split(","))
    except ValueError:
        numbers = ()
    if len(numbers) != len(form.split(",")):
        raise UsageError(f"{option} takes {form} as plain numbers, with south and west negative, not {quoted(text)}")
    return numbers


def pairs_of(option: str, given: list[str] | None) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for text in given or ():
        key, equals, value = text.partition("=")
        key = key.strip()
        if not (key and equals):
            raise UsageError(f"{option} takes a name, an equals sign and a value, not {quoted(as_argument(text))}")
        if key in pairs:
            raise UsageError(f"{option} gives {quoted(key)} twice")
        pairs[key] = value
    return pairs


def parameters_of(given: list[str] | None) -> dict[str, Any]:
    return {key: _toml_or_text(key, text.strip()) for key, text in pairs_of("--param", given).items()}


def _toml_or_text(key: str, text: str) -> Any:
    try:
        # In the list, a comment would hide the bracket. So "3#4" is not taken for 3.
        table = tomllib.loads(f"value = {text}\nlisted = [{text}]")
    except (ValueError, RecursionError):
        table = {}
    if len(table) == 2:
        return table["value"]
    for pattern, advice in _NEAR_MISSES.items():
        if re.fullmatch(pattern, text):
            problem = f"--param {quoted(key)}: {quoted(as_argument(text))} is not valid in TOML"
            raise UsageError(f"{problem}. {advice}. If it is text, give it in quotes, as in --param \"key='text'\"")
    return text
