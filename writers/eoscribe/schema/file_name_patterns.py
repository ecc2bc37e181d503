"""File-name conventions: building a name from a product, and parsing one into its parts."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping
from functools import cache
from string import Formatter
from typing import Any

import attrs
import numpy as np

from eoscribe.codecs.time_text import TimeText
from eoscribe.common.errors import UnderivableError
from eoscribe.common.findings import Finding, Severity, error
from eoscribe.common.messages import quoted
from eoscribe.parallel.forking import cached_property

GZIP_SUFFIX = ".gz"
_A_TIME = "a time"


@attrs.frozen
class Part:
    """One varying part of a name, where `time_part` and its like will not do.

    Args:
        pattern: A regular expression for its text.
        value: Takes it from a product, and may give None.
        expected: What it must be, for an error message.
        render: Makes text of a value.
        parse: Makes a value of the text.
        agrees: Takes the parsed value and the product, where equal text is too strict a test.
    """

    pattern: str
    value: Callable[[Any], Any]
    expected: str
    render: Callable[[Any], str] = str
    parse: Callable[[str], Any] = str
    agrees: Callable[[Any, Any], bool] | None = None


def time_part(format: str, value: Callable[[Any], Any]) -> Part:
    """The time `value(product)`, cut off at the last digit of the `format`. `TimeText` has the directives."""
    codec = TimeText(format, truncate=True)

    def render(time: np.datetime64) -> str:
        is_ambiguous = "%y" in format and not "1970" <= str(time) < "2070"
        return str(time) if is_ambiguous else codec.text(time)  # the first does not fit the pattern, and is refused

    def parse(text: str) -> Any:
        time = codec.plain_time(text)
        return codec.decode(np.asarray(text))[()] if time is None else time

    expected = f"{_A_TIME} from 1970 to 2069" if "%y" in format else _A_TIME
    return Part(codec.pattern, value, expected, render, parse)


def number_part(digits: int, value: Callable[[Any], Any]) -> Part:
    """The whole number `value(product)`, padded with zeros to so many `digits`."""
    return Part(f"[0-9]{{{digits}}}", value, f"0 to {10**digits - 1}", lambda number: f"{number:0{digits}}", int)


def choice_part(texts: Mapping[Any, str], value: Callable[[Any], Any]) -> Part:
    """One of a few values that `value(product)` gives. `texts` has the text of each in the name."""
    values = {text: key for key, text in texts.items()}
    expected = "one of " + ", ".join(map(str, texts))
    return Part("|".join(map(re.escape, values)), value, expected, lambda key: texts.get(key, ""), values.__getitem__)


def text_part(pattern: str, value: Callable[[Any], Any], expected: str) -> Part:
    """The text `value(product)`. It must match the regular expression `pattern`, which `expected` puts in words."""
    return Part(pattern, value, expected)


# A part has no field for its kind, since journals hold digests of its fields.
def is_time_part(part: Part) -> bool:
    return part.expected.startswith(_A_TIME)


def digits_of(part: Part) -> int | None:
    """Return how many digits a part has, if it is a number of a fixed width."""
    digits = re.fullmatch(r"\[0-9\]\{(\d+)\}", part.pattern)
    return int(digits[1]) if digits else None


class FileName:
    """A naming convention: `templates` such as `"w_{start}_{orbit}.nc"`, and their `parts`.

    A name is built from the first template for which no part is None. Every template is parsed.
    A template may have directories; only what follows the last `/` is parsed.
    """

    def __init__(self, *templates: str, **parts: Part) -> None:
        self.templates = templates
        self.parts = parts
        if unknown := {key for template in templates for key in _keys(template)} - parts.keys():
            raise TypeError(f"the file name has no part {', '.join(sorted(unknown))}")

    def build(self, product: object) -> tuple[str, list[Finding]]:
        """Return the relative path, and the parts that do not fit it."""
        values = {key: part.value(product) for key, part in self.parts.items()}
        template = self._template_for(values)
        return self._filled(template, values)

    def renewed(self, name: str, product: object, changed: Collection[str]) -> tuple[str, list[Finding]]:
        """Return the relative path for a name that `locate` finds parts in, with the product's `changed` ones."""
        places = self.locate(name) or {}
        findings: list[Finding] = []
        for key in sorted(places.keys() & changed, key=lambda key: -places[key].start):
            text, problems = self._filled(f"{{{key}}}", {key: self.parts[key].value(product)})
            name = name[: places[key].start] + text + name[places[key].stop :]
            findings += problems
        path, problems = self.in_directory(name, product)
        return path, findings + problems

    def in_directory(self, name: str, product: object) -> tuple[str, list[Finding]]:
        """Return the relative path of a product that has some other name than the one that `build` gives."""
        directory = "".join(self.templates[0].rpartition("/")[:2])
        path, findings = self._filled(directory, {key: self.parts[key].value(product) for key in _keys(directory)})
        if not name or _leads_elsewhere(name):
            findings.append(error("unstorable", "file name", f"cannot be {quoted(name, 120)}."))
        return path + name, findings

    def locate(self, name: str) -> dict[str, slice] | None:
        """Return where each part is in a name, which may have other words than the template, or else None."""
        for expression in (*self._expressions, *self._loose_expressions):
            match = expression.fullmatch(name)
            if match and self._values_in(match) is not None:
                return {key: slice(*match.span(key)) for key in match.groupdict()}
        return None

    def parse(self, name: str) -> dict[str, Any] | None:
        """Return the typed parts of a name without directories, or None if it is not of this convention."""
        for expression in self._expressions:
            match = expression.fullmatch(name.removesuffix(GZIP_SUFFIX))
            values = self._values_in(match) if match else None
            if values is not None:
                return values
        return None

    def check(self, name: str, product: object) -> Iterator[Finding]:
        """Compare a name with the product that it should stand for."""
        found = self.parse(name)
        if found is None:
            template = self._template_for({key: _value_if_any(part, product) for key, part in self.parts.items()})
            yield error("name-pattern", "file name", f"{quoted(name, 120)} is not of the form {template}.")
            return
        for key, value in found.items():
            part = self.parts[key]
            expected = part.value(product)
            if expected is None:
                continue
            agrees = part.agrees(value, product) if part.agrees else part.render(value) == part.render(expected)
            if not agrees:
                message = f"{key} is {part.render(value)}, but the content gives {quoted(part.render(expected))}."
                yield error("name-mismatch", "file name", message)

    def _filled(self, template: str, values: Mapping[str, Any]) -> tuple[str, list[Finding]]:
        texts = {}
        findings = []
        for key in dict.fromkeys(_keys(template)):
            part = self.parts[key]
            value = values[key]
            text = "" if value is None else part.render(value)
            texts[key] = text
            # Whatever a pattern allows, no part may lead out of the target directory.
            unsafe = _leads_elsewhere(text) or ":" in text or not text.isprintable()
            if value is None or unsafe or not re.fullmatch(part.pattern, text):
                problem = "is missing" if value is None else f"cannot be {quoted(value)}"
                findings.append(error("unstorable", "file name", f"{key} {problem}; it must be {part.expected}."))
        return template.format(**texts), findings

    def _values_in(self, match: re.Match[str]) -> dict[str, Any] | None:
        try:
            return {key: self.parts[key].parse(text) for key, text in match.groupdict().items()}
        except ValueError:
            return None

    def _template_for(self, values: Mapping[str, Any]) -> str:
        complete = (t for t in self.templates if all(values[key] is not None for key in _keys(t)))
        return next(complete, self.templates[0])

    @cached_property
    def _expressions(self) -> list[re.Pattern[str]]:
        return self._compiled(re.escape)

    @cached_property
    def _loose_expressions(self) -> list[re.Pattern[str]]:
        return self._compiled(_with_any_words)

    def _compiled(self, pattern_of_text: Callable[[str], str]) -> list[re.Pattern[str]]:
        expressions = []
        for template in self.templates:
            pattern = ""
            seen = set()
            for literal, key, _, _ in Formatter().parse(template.rpartition("/")[2]):
                pattern += pattern_of_text(literal)
                if key:
                    pattern += f"(?P={key})" if key in seen else f"(?P<{key}>{self.parts[key].pattern})"
                    seen.add(key)
            expressions.append(re.compile(pattern))
        return expressions


class UsualName(FileName):
    """The name of a product whose specification has no naming rule. Any other name is only a warning."""

    def check(self, name: str, product: object) -> Iterator[Finding]:
        return (attrs.evolve(finding, severity=Severity.WARNING) for finding in super().check(name, product))


def _with_any_words(text: str) -> str:
    return "[A-Za-z0-9]+?".join(map(re.escape, re.split("[A-Za-z0-9]+", text)))


def _leads_elsewhere(text: str) -> bool:
    return re.search(r"[/\\\0]|^\.\.?$|^[A-Za-z]:", text) is not None


def _value_if_any(part: Part, product: object) -> Any:
    try:
        return part.value(product)
    except UnderivableError:
        return None


@cache
def _keys(template: str) -> list[str]:
    return [key for _, key, _, _ in Formatter().parse(template) if key]
