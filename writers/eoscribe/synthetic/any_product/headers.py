"""The header of a synthetic product. Its defaults may be a real granule's, and must not pass for that one's."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from eoscribe.codecs.header_values import Choice, NumberText, Packed, Text
from eoscribe.codecs.numbers import Whole
from eoscribe.codecs.packing import Packing
from eoscribe.contents.contents import Extras
from eoscribe.schema.header import Entry, Header
from eoscribe.schema.product import Layout
from eoscribe.stored.decode import build_header
from eoscribe.stored.identifiers import is_identifier, without_identifiers
from eoscribe.synthetic.any_product import values
from eoscribe.synthetic.any_product.clock import can_store

WORD = "synthetic"

_COUNTER = re.compile(
    r"((abs(olute)?|rel(ative)?|start|stop|end|first|last)_)?(orbit|pass|rev|revolution|granule)"
    r"(_(number|num|no|nr|id|count(er)?))?(_(start|stop|end))?(_\d+)?"
)
_NUMBER_IN_NAME = re.compile(r"number(_in_name)?(_\d+)?")  # as `declare` calls one that it does not understand
_LONG_NUMBER = 10_000  # a name's part that has room for this many is taken for its counter, if it has no other


def is_counter(field: str) -> bool:
    return bool(_COUNTER.fullmatch(field))


def header_of(layout: Layout, start: np.datetime64, granule: int, note: str) -> tuple[Header, Extras]:
    """Return the header of the so-manieth `granule`. The `note` is in it, or else in an attribute beside it."""
    given = {entry: _value(layout, entry, start, granule) for entry in layout.header_fields}
    places = [
        entry
        for entry in layout.header_fields
        if entry.codec == Text() and (entry.item.provenance is True or entry.name.lower() == "comment")
    ]
    extras = Extras(dict(_metadata_without_identifiers(layout)))
    if places:
        given[places[0]] = note
    elif layout.container.settings.self_describing:
        taken = {entry.name for entry in layout.entries}
        extras.attributes[WORD if "comment" in taken else "comment"] = note
    return build_header(layout.header, given), extras


def _metadata_without_identifiers(layout: Layout) -> Iterator[tuple[str, str]]:
    """Yield other texts for those in the container's groups that identify the sample."""
    for key, value in layout.container.default_attributes().items():
        if isinstance(value, str) and value:
            text = WORD if is_identifier(key) else without_identifiers(value, WORD)
            if text != value:
                yield key, text


def _value(layout: Layout, entry: Entry, start: np.datetime64, granule: int) -> Any:
    value = _required(layout, entry, start) if entry.required else entry.preset
    codec = entry.codec
    field = entry.item.field
    is_identity = any(entry.name in rule.names for rule in layout.identity)
    room = _room_in_name(layout, field)
    may_be_counter = _NUMBER_IN_NAME.fullmatch(field) and room and room >= _LONG_NUMBER
    if is_counter(field) or (may_be_counter and not any(map(is_counter, layout.filename.parts))):
        return value if is_identity else _counted_on(codec, value, granule, room)
    if isinstance(value, np.datetime64) and isinstance(codec, Packed) and can_store(codec.codec, np.asarray(start)):
        return start
    if is_identity or not isinstance(value, str) or not isinstance(codec, Text) or codec.form:
        return value
    if value and is_identifier(entry.name) and field not in layout.filename.parts:
        return WORD[: codec.width]
    return without_identifiers(value, WORD)[: codec.width]


def _room_in_name(layout: Layout, field: str) -> int | None:
    part = layout.filename.parts.get(field)
    digits = re.fullmatch(r"\[0-9\]\{(\d+)\}", part.pattern) if part else None
    return 10 ** int(digits[1]) if digits else None


def _counted_on(codec: Any, value: Any, steps: int, room: int | None) -> Any:
    """A counter rolls over where its digits or its valid range end."""
    if isinstance(value, str) and value.isascii() and value.isdigit() and isinstance(codec, Text):
        return f"{(int(value) + steps) % (room or 10 ** (codec.width or 9)):0{len(value)}}"
    if isinstance(value, int) and isinstance(codec, Packed) and isinstance(codec.codec, Whole) and not codec.codec.enum:
        return int(values.counted_on(codec.codec, np.asarray(value), steps, room))
    return value


def _required(layout: Layout, entry: Entry, start: np.datetime64) -> Any:
    """Return a plain value for a header field that has no default."""
    codec = entry.codec
    if isinstance(codec, Choice):
        return next(iter(codec.choices))
    if isinstance(codec, NumberText):
        return float(np.clip(1, *codec.valid))
    if isinstance(codec, Packed):
        value: Any = start
        inner = codec.codec
        if isinstance(inner, Packing):
            code = values.flags(inner, np.zeros(())) if isinstance(inner, Whole) else None
            value = values.storable(inner, np.ones(())) if code is None else code
        return entry.item.convert(np.broadcast_to(value, codec.shape))
    assert isinstance(codec, Text)
    accepted = (rule.accepted[0] for rule in layout.identity if entry.name in rule.names)
    return str(next(accepted, codec.example or WORD[: codec.width]))
