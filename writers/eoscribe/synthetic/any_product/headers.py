"""The header of a synthetic product. Its defaults may be a real granule's, and must not pass for that one's."""

from collections.abc import Callable, Iterator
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
from eoscribe.synthetic.any_product.names import digits_in_name, is_counter
from eoscribe.synthetic.any_product.time_limits import can_store

WORD = "synthetic"


def header_of(
    layout: Layout, start: np.datetime64, counts_since_sample: Callable[[str], int], counter: str | None, note: str
) -> tuple[Header, Extras]:
    """Return the header of a product that follows the sample.

    `counter` is a field to count up, though its name does not say so. The `note` goes into the header, or else into
    an attribute beside it.
    """
    given = {}
    for entry in layout.header_fields:
        value = _required(layout, entry, start) if entry.required else entry.preset
        field = entry.item.field
        if _is_identity(layout, entry):
            given[entry] = value
        elif is_counter(field) or field == counter:
            given[entry] = _counted_on(entry.codec, value, counts_since_sample(field), digits_in_name(layout, field))
        else:
            given[entry] = _renewed(layout, entry, value, start)
    place = next(filter(_takes_note, layout.header_fields), None)
    extras = Extras(dict(_metadata_without_identifiers(layout)))
    if place:
        given[place] = note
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


def _is_identity(layout: Layout, entry: Entry) -> bool:
    return any(entry.name in rule.names for rule in layout.identity)


def _takes_note(entry: Entry) -> bool:
    return entry.codec == Text() and (entry.item.provenance is True or entry.name.lower() == "comment")


def _renewed(layout: Layout, entry: Entry, value: Any, start: np.datetime64) -> Any:
    """Return the start in place of the sample's time, and its text without what identifies it."""
    codec = entry.codec
    if isinstance(value, np.datetime64) and isinstance(codec, Packed) and can_store(codec.codec, np.asarray(start)):
        return start
    if not isinstance(codec, Text) or codec.form:
        return value
    if value != "" and is_identifier(entry.name) and entry.item.field not in layout.filename.parts:
        return WORD[: codec.width]
    if not isinstance(value, str):
        return value
    return without_identifiers(value, WORD)[: codec.width]


def _counted_on(codec: Any, value: Any, steps: int, digits: int | None) -> Any:
    """A counter rolls over where its digits or its valid range end."""
    if isinstance(value, str) and value.isascii() and value.isdigit() and isinstance(codec, Text):
        number = (int(value) + steps) % 10 ** (digits or codec.width or 9)
        return f"{number:0{len(value)}}"
    if isinstance(value, int) and isinstance(codec, Packed) and isinstance(codec.codec, Whole) and not codec.codec.enum:
        return int(values.counted_on(codec.codec, np.asarray(value), steps, digits))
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
            code = values.flags(inner, np.zeros(()))
            value = values.storable(inner, np.ones(())) if code is None else code
        return entry.item.convert(np.broadcast_to(value, codec.shape))
    assert isinstance(codec, Text)
    accepted = (rule.accepted[0] for rule in layout.identity if entry.name in rule.names)
    return str(next(accepted, codec.example or WORD[: codec.width]))
