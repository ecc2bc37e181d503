"""A sample's attributes as header items: fields, constants, or values that follow from the data."""

import contextlib
import re
from posixpath import basename
from typing import Any

import attrs
import numpy as np

from eoscribe.along_track.summaries import is_summary
from eoscribe.codecs.header_values import HeaderCodec, Packed, Text
from eoscribe.codecs.numbers import Real, Whole
from eoscribe.codecs.range_policy import FieldCheck
from eoscribe.codecs.time_text import TimeText
from eoscribe.common.messages import plain
from eoscribe.contents.attribute_values import Stored, is_identical
from eoscribe.earth.angles import signed_degrees
from eoscribe.scaffold.attribute_groups import (
    attributes_outside_the_header,
    identifies_a_granule,
    is_named_like_a_counter,
)
from eoscribe.scaffold.fields import RESERVED
from eoscribe.scaffold.python_text import Call, Code, Names, call, shortest, snake_case
from eoscribe.scaffold.samples import Sample
from eoscribe.scaffold.time_formats import time_format
from eoscribe.stored.coverage import Box
from eoscribe.stored.identifiers import without_identifiers

_ENDS = {"first_time": re.compile("start|first|begin"), "last_time": re.compile("stop|end|last")}
_EDGES = {
    "south": re.compile("lat.*min|min.*lat|south"),
    "north": re.compile("lat.*max|max.*lat|north"),
    "west": re.compile("lon.*min|min.*lon|west"),
    "east": re.compile("lon.*max|max.*lon|east"),
}
_SENSOR = re.compile("(sensor|instrument)(_name)?")
_PLATFORM = re.compile("(platform|mission|satellite)(_name)?")
# Producers round and bound in their own ways, so a rewrite leaves their value until the data changes.
_LENIENT = {"severity": Code("d.Severity.WARNING"), "kept": "unedited"}


@attrs.frozen
class Coverage:
    """Each sample's first and last `times` and its bounding box, or None if the samples have no values for them.

    `has_times` and `has_box` say whether a product with values would have them.
    """

    times: dict[str, list[np.datetime64]] | None
    boxes: list[Box] | None
    has_times: bool
    has_box: bool
    is_0_to_360: bool


@attrs.define(eq=False)
class Item:
    """One line of the header. A field has an `annotation`. `values` are those of the samples, if all have one."""

    line: Call
    annotation: str = ""
    guess: str = ""
    name: str = ""
    values: list[Any] = attrs.Factory(list)


@attrs.define
class HeaderDraft:
    """The lines of a header. `undeclared` attributes stay among a product's extras."""

    names: Names = attrs.Factory(lambda: Names("item_", RESERVED))
    items: list[Item] = attrs.Factory(list)
    undeclared: list[str] = attrs.Factory(list)
    identity: dict[str, str | tuple[str, str]] = attrs.Factory(dict)


def header_of(samples: list[Sample], coverage: Coverage, rows: list[int]) -> HeaderDraft:
    """`rows` are the sizes of the first sample's tracks."""
    header = HeaderDraft()
    stated_names = {}
    left_out = set(attributes_outside_the_header(samples))
    for key in dict.fromkeys(key for sample in samples for key in sample.contents.attributes):
        if key in left_out:
            continue
        stored = [sample.contents.attributes[key] for sample in samples if key in sample.contents.attributes]
        item = _Attribute(key, stored, len(samples), coverage).item(header.names)
        if item is None:
            header.undeclared.append(key)
            continue
        header.items.append(item)
        if len(set(item.values)) == 1 and _is_a_name(item.values[0]):
            stated_names[key] = item.values[0]
    header.identity = _identity(stated_names)
    _mark_defaults_of_one_granule(header.items, rows)
    return header


def _mark_defaults_of_one_granule(items: list[Item], rows: list[int]) -> None:
    counters = [item.values[0] for item in items if item.values and is_named_like_a_counter(item.name)]
    for item in items:
        default = item.line.keywords.get("default")
        numbers = [default] if isinstance(default, int) else []
        if item.annotation == "str" and isinstance(default, str):
            numbers = [int(digits) for digits in re.findall("[0-9]{3,18}", default)]
        if isinstance(default, int) and default in rows:
            item.guess = "it equals the sample's number of rows. If it counts them, declare it with `derived`."
        elif any(number in counters for number in numbers):
            item.guess = "it has the sample's orbit or a like number. Set it for each new product."
        elif isinstance(default, str) and without_identifiers(default, "") != default:
            item.guess = "it has an identifier, which may be the sample's own. If so, set it for each new product."


def _identity(stated: dict[str, str]) -> dict[str, str | tuple[str, str]]:
    """One product comes from several satellites, so its identity is the sensor, or else the satellite's series."""
    identity: dict[str, str | tuple[str, str]] = {}
    sensors = [key for key in stated if _SENSOR.fullmatch(key.lower())]
    for key in sensors or [key for key in stated if _PLATFORM.fullmatch(key.lower())]:
        numbered = re.fullmatch(r"([A-Za-z]{2,})(?:[ -]?[0-9]+[A-Za-z]?|[ -][A-Za-z][0-9]?)", stated[key])
        identity[key] = (stated[key], numbered[1]) if numbered else stated[key]
    return identity


def _is_a_name(value: Any) -> bool:
    return isinstance(value, str) and bool(re.fullmatch(r"[A-Za-z][A-Za-z0-9 -]{0,30}[A-Za-z0-9]", value))


class _Attribute:
    """One attribute, with what is `stored` in those of the samples that have it."""

    def __init__(self, key: str, stored: list[Stored], sample_count: int, coverage: Coverage) -> None:
        self.key = key
        self.stored = stored
        self.coverage = coverage
        self.words = snake_case(basename(key))
        self.is_everywhere = len(stored) == sample_count
        self.has_several_samples = sample_count > 1
        self.varies = not all(is_identical(each, stored[0]) for each in stored)

    def item(self, names: Names) -> Item | None:
        """Return the attribute's line, or None if it cannot be declared or describes only its own file."""
        codec, codec_call, annotation = self._codec()
        values = self._values(codec)
        if values is None:
            return None
        item = self._created(codec_call, annotation) or self._from_data(codec, codec_call, values)
        if not item and is_summary(self.words):
            return None
        item = item or self._given(codec_call, annotation, values)
        item.name = names.new(snake_case(self.key))
        item.values = values if self.is_everywhere else []
        if item.name != self.key:
            item.line = attrs.evolve(item.line, keywords={**item.line.keywords, "name": self.key})
        return item

    def _codec(self) -> tuple[HeaderCodec, Call, str]:
        """Return the codec, the call that declares it, and the annotation of its values."""
        first = self.stored[0]
        if isinstance(first, str):
            found = time_format([str(each) for each in self.stored])
            if found:
                return Packed(TimeText(found)), call("TimeText", found), "d.Time"
            return Text(), call("Text"), "str"
        kind = Real if first.dtype.kind == "f" else Whole
        annotation = "float" if kind is Real else "int"
        codec_call = call(kind.__name__, first.dtype.str[1:])
        if not first.ndim:
            return Packed(kind(first.dtype)), codec_call, annotation
        inner = f"{annotation} | None" if np.isnan(first).any() else annotation
        return Packed(kind(first.dtype), first.size), call("Packed", codec_call, first.size), f"tuple[{inner}, ...]"

    def _values(self, codec: HeaderCodec) -> list[Any] | None:
        """Return each sample's value, if the codec stores them all again as they are."""
        with contextlib.suppress(ValueError):
            values = [codec.decode(each) for each in self.stored if isinstance(each, str) or each.size]
            checks = [FieldCheck("", value) for value in values]
            again = map(codec.encode, values, checks)
            if all(map(is_identical, again, self.stored)) and len(values) == len(self.stored):
                return None if any(check.findings for check in checks) else values
        return None

    def _created(self, codec_call: Call, annotation: str) -> Item | None:
        if annotation != "d.Time" or "creat" not in self.words or "/" in self.key or not self.is_everywhere:
            return None
        if "%S" not in codec_call.arguments[0]:  # rounding would give tomorrow's date after noon
            codec_call = _truncating(codec_call)
        return Item(call("created", codec_call, default=None), "d.OptionalTime", "the time of writing, by its name.")

    def _from_data(self, codec: HeaderCodec, codec_call: Call, values: list[Any]) -> Item | None:
        """Return a derived item, if the name suggests the first or last time or an edge of the bounding box."""
        inner = getattr(codec, "codec", None)
        if not self.is_everywhere or codec.shape or None in values:
            return None
        if isinstance(inner, TimeText) and self.coverage.has_times:
            for function, hint in _ENDS.items():
                if hint.search(self.words):
                    return self._first_or_last_time(function, inner, codec_call)
        if isinstance(inner, Real) and self.coverage.has_box:
            for edge, hint in _EDGES.items():
                if hint.search(self.words):
                    return self._edge(edge, codec_call, values)
        return None

    def _first_or_last_time(self, function: str, codec: TimeText, codec_call: Call) -> Item | None:
        times = (self.coverage.times or {}).get(function, [])
        doc = f"The {function.replace('_', ' ')}"
        matches_data = [codec.text(time) for time in times] == self.stored
        if not matches_data:
            codec_call = _truncating(codec_call)
            matches_data = [attrs.evolve(codec, truncate=True).text(time) for time in times] == self.stored
        return self._derived(codec_call, doc, f"d.{function}", matches_data=matches_data)

    def _edge(self, edge: str, codec_call: Call, values: list[float]) -> Item | None:
        matches_data = bool(self.coverage.boxes) and all(
            abs(signed_degrees(getattr(box, edge) - value)) < 0.011
            for box, value in zip(self.coverage.boxes or (), values, strict=True)
        )
        function = f"lambda p: d.bounding_box(p).{edge}"
        if edge in ("west", "east") and self.coverage.is_0_to_360:
            function += " % 360"
        return self._derived(codec_call, f"The {edge}ern edge of the positions", function, matches_data=matches_data)

    def _derived(self, codec_call: Call, doc: str, function: str, *, matches_data: bool) -> Item | None:
        if not matches_data and not is_summary(self.words):
            return None
        why = "as the data shows" if matches_data else "by its name alone. The sample does not show it"
        return Item(call("derived", codec_call, doc, Code(function), **_LENIENT), guess=f"derived, {why}.")

    def _given(self, codec_call: Call, annotation: str, values: list[Any]) -> Item:
        doc = self.words.replace("_", " ").capitalize()
        value = _literal(values[0], self.stored[0])
        nullable = "d.OptionalTime" if annotation == "d.Time" else f"{annotation} | None"
        if not self.is_everywhere:
            line = call("item", codec_call, doc, default=None, optional=True)
            return Item(line, nullable, "optional, since some samples lack it.")
        if None in values:
            return Item(call("item", codec_call, doc, default=None), nullable)
        if self.key.lower() == "history" and annotation == "str":
            return Item(call("item", codec_call, doc, default="", provenance=True), annotation)
        if self.varies:
            return Item(call("item", codec_call, doc), annotation)
        if identifies_a_granule(self.key) and not self.has_several_samples:
            line = call("item", codec_call, doc, default=None, optional=True)
            return Item(line, nullable, "it identifies the sample, so a new product lacks it unless you set it.")
        if annotation != "d.Time" and (self.has_several_samples or self.words in ("conventions", "convention")):
            line = call("constant", value) if annotation == "str" else call("constant", value, codec_call)
            return Item(line)
        return Item(call("item", codec_call, doc, default=value), annotation)


def _truncating(time_text: Call) -> Call:
    return attrs.evolve(time_text, keywords={"truncate": True})


def _literal(value: Any, stored: Stored) -> Any:
    if isinstance(stored, str):
        return plain(value)
    numbers = tuple(None if np.isnan(number) else shortest(number) for number in stored.reshape(-1))
    return numbers if stored.ndim else numbers[0]
