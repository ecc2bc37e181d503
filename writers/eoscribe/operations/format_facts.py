"""What a format promises to its readers, as facts that can be compared, each with the changes that break it."""

from collections.abc import Callable, Iterator
from enum import IntFlag
from string import Formatter
from typing import Any, NamedTuple

import attrs

from eoscribe.codecs.cf_attributes import FLAG_ATTRIBUTES, OTHER_PACKING, PACKING_ATTRIBUTES
from eoscribe.codecs.codec import Codec
from eoscribe.codecs.epoch import Epoch, packing_of
from eoscribe.codecs.header_values import Choice, NumberText, Packed, Text
from eoscribe.codecs.numbers import Whole
from eoscribe.codecs.time_text import TimeText
from eoscribe.codecs.time_units import parse_time_units
from eoscribe.common.messages import plain
from eoscribe.common.units import is_spelling_of
from eoscribe.contents.attribute_values import type_name
from eoscribe.interop.header_toml import plain_header_value
from eoscribe.schema.header import Entry, Role
from eoscribe.schema.product import Layout
from eoscribe.schema.variables import Dimension, Variable
from eoscribe.stored.plan import plans_of

Breaks = Callable[[Any, Any], bool]  # takes the old value and the new one; None is a fact that a format lacks

# The attributes by which CF says what the numbers mean. Other attributes are for people.
_MEANINGS = frozenset(
    {"standard_name", "positive", "axis", "bounds", "climatology", "cell_methods", "grid_mapping", "grid_mapping_name"}
    | {"formula_terms", "sample_dimension", "instance_dimension", "compress", "cf_role", *FLAG_ATTRIBUTES}
)
_CODEC_ATTRIBUTES = frozenset({*PACKING_ATTRIBUTES, "units", "unit"})


def never(old: Any, new: Any) -> bool:
    return False


def always(old: Any, new: Any) -> bool:
    return True


class Fact(NamedTuple):
    value: Any
    breaks: Breaks = always
    text: str | None = None  # for people, where the value will not do


@attrs.frozen
class Element:
    """A variable, a header item or another part of a format. A reader may count on one that `is_needed`."""

    facts: dict[str, Fact]
    is_needed: bool = False
    shifts_others: bool = False  # the format finds its values by their place


def elements_of(layout: Layout) -> dict[str, Element]:
    """Return the parts of a format by their location in a file, such as "sst" or ":title"."""
    by_place = not layout.container.settings.self_describing
    elements = {"the file": Element(dict(_file_facts(layout)))}
    for variable in layout.variables:
        for dimension in variable.stored_dimensions:
            elements[f"dimension {dimension.name}"] = Element(dict(_dimension_facts(dimension)))
    for variable in layout.variables:
        elements[variable.name] = Element(dict(_variable_facts(variable, layout)), not variable.optional, by_place)
    for entry in layout.entries:
        facts = dict(_entry_facts(entry))
        if entry.item.role is Role.IMPLIED:
            elements[entry.location] = Element(facts | dict(_name_part_facts(entry, layout)), entry.required)
            continue
        for owner in entry.item.on or ("",):
            elements[f"{owner}:{entry.name}"] = Element(facts, not entry.item.optional, by_place)
    for rule in layout.rules:
        facts = {"severity": Fact(rule.severity.value, never), "meaning": Fact(rule.doc, never)}
        elements[f"rule {rule.code} on {rule.location}"] = Element(facts)
    return elements


def _file_facts(layout: Layout) -> Iterator[tuple[str, Fact]]:
    settings = layout.container.settings
    yield "title", Fact(layout.title, never)
    yield "container", Fact(settings.description)
    is_gzipped = settings.compress_by_default and not settings.compresses_inside
    yield "compression", Fact(settings.compress_by_default, never)
    yield "gzip around it", Fact(is_gzipped, _is_gained)
    yield "name", Fact(" or ".join(layout.filename.templates), never)
    for key, part in layout.filename.parts.items():
        yield f"name part {key}", Fact(part.pattern, never)
    for identity in layout.identity:
        yield f"identity {' or '.join(identity.names)}", Fact(list(identity.accepted), _allows_more)
    if not settings.self_describing:
        names = [*(entry.name for entry in layout.global_entries), *(variable.name for variable in layout.variables)]
        yield "order", Fact(names)


def _name_part_facts(entry: Entry, layout: Layout) -> Iterator[tuple[str, Fact]]:
    """A field that only the file's name holds is lost to a reader that cannot parse the name."""
    if entry.item.recover is None:
        parts = layout.filename.parts
        patterns = [
            "".join(text + (f"({parts[key].pattern})" if key else "") for text, key, _, _ in Formatter().parse(each))
            for each in layout.filename.templates
        ]
        yield "file name", Fact(patterns, _allows_more)


def _dimension_facts(dimension: Dimension) -> Iterator[tuple[str, Fact]]:
    sizes = dimension.sizes
    if sizes is not None and not isinstance(sizes, range):
        sizes = sorted(sizes)
    yield "size", Fact(sizes, _allows_more, dimension.sizes_text)
    yield "unlimited", Fact(dimension.unlimited, never)


def _variable_facts(variable: Variable, layout: Layout) -> Iterator[tuple[str, Fact]]:
    yield "field in Python", Fact(variable.field, never)
    yield "required of a writer", Fact(variable.required, never)
    yield "may be absent", Fact(variable.optional, _is_gained)
    yield "dimensions", Fact([dimension.name for dimension in variable.stored_dimensions])
    yield "type", Fact(type_name(variable.stored_dtype))
    yield from _codec_facts(variable.codec)
    yield "long_name", Fact(variable.long_name, never)
    for name, value in layout.container.settings.describe_storage(variable).items():
        yield name, Fact(value)
    has_table = isinstance(variable.codec, Whole) and variable.codec.enum
    plan = plans_of(layout)[variable.name]
    for name, value in plan.own.items():
        if name in ("missing_value", "_Unsigned"):
            yield name, Fact(str(plain(value)))
        elif name not in _CODEC_ATTRIBUTES and not (has_table and name in FLAG_ATTRIBUTES):
            yield name, Fact(str(plain(value)), _rule_for_attribute(name))  # as text, since NaN is not itself


def _rule_for_attribute(name: str) -> Breaks:
    if name == "coordinates":
        return lambda old, new: not set(str(old or "").split()) <= set(str(new or "").split())
    if name == "calendar":
        return lambda old, new: not {old, new} <= {None, "standard", "gregorian", "proleptic_gregorian"}
    if OTHER_PACKING.fullmatch(name):
        return always
    return _was_stated if name in _MEANINGS else never


def _codec_facts(codec: Codec) -> Iterator[tuple[str, Fact]]:
    yield "units", Fact(codec.units, _is_other_unit)
    if isinstance(codec, Epoch):
        yield "time scale", Fact(type(codec).__name__)
        yield "epoch", Fact(codec.time_units.origin, always, codec.origin)
    if isinstance(codec, TimeText):
        yield "time format", Fact(codec.format)
        yield "fill", Fact(codec.fill)
    if packing := packing_of(codec):
        yield "scale", Fact(packing.scale)
        yield "offset", Fact(packing.offset)
        yield "fill", Fact("NaN" if packing.fill != packing.fill else packing.fill)
        yield "valid range", Fact(tuple(packing.valid), _is_wider, packing.valid_text or "any")
    if isinstance(codec, Whole) and codec.enum:
        is_word = issubclass(codec.enum, IntFlag)
        for name, member in codec.enum.__members__.items():
            # A reader passes over a bit that it does not know, but has no meaning for a new code.
            key = f"{'flag' if is_word else 'code'} {name.lower()}"
            yield key, Fact(member.value, _was_stated if is_word else always)


def _entry_facts(entry: Entry) -> Iterator[tuple[str, Fact]]:
    codec = entry.codec
    yield "field in Python", Fact(entry.key, never)
    yield "required of a writer", Fact(entry.required, never)
    yield "derived", Fact(entry.derived, never)
    yield "may be absent", Fact(entry.item.optional, _is_gained)
    yield "type", Fact(type_name(codec.dtype))
    yield "count", Fact(codec.shape[0] if codec.shape else 1)
    if not entry.derived and entry.preset is not None:
        yield "default", Fact(plain_header_value(entry.preset), never)
    if entry.item.fixed is None:
        yield "meaning", Fact(entry.item.doc, never)
    else:
        yield "value", Fact(plain_header_value(entry.item.fixed), never)
    if isinstance(codec, Packed):
        yield from _codec_facts(codec.codec)
    elif isinstance(codec, NumberText):
        yield "units", Fact(codec.units or None, _is_other_unit)
        yield "number format", Fact(f"{codec.flags}{codec.width or ''}.{codec.decimals}f")
        yield "fill", Fact(codec.fill)
        yield "valid range", Fact(tuple(codec.valid), _is_wider)
    elif isinstance(codec, Choice):
        yield "choices", Fact(sorted(codec.choices.values()), _allows_more)
    if isinstance(codec, Text | Choice):
        yield "width", Fact(codec.width, _is_greater)
    if isinstance(codec, Text):
        yield "form", Fact(codec.form, _was_stated)


def _is_gained(old: bool, new: bool) -> bool:
    return new


def _was_stated(old: Any, new: Any) -> bool:
    return old is not None


def _allows_more(old: Any, new: Any) -> bool:
    """Compare two collections of what is allowed. None allows anything."""
    if old is None or new is None:
        return old is not None
    if isinstance(old, range) and isinstance(new, range):
        new = (*new[:2], *new[-1:])  # these decide, however long it is
    return any(each not in old for each in new)


def _is_greater(old: float | None, new: float | None) -> bool:
    return old is not None and (new is None or new > old)


def _is_wider(old: Any, new: Any) -> bool:
    old_low, old_high = old or (None, None)
    new_low, new_high = new or (None, None)
    is_lower = old_low is not None and (new_low is None or new_low < old_low)
    return is_lower or _is_greater(old_high, new_high)


def _is_other_unit(old: str | None, new: str | None) -> bool:
    if old is None or new is None:
        return old is not None
    try:
        return parse_time_units(old) != parse_time_units(new)
    except ValueError:
        return not (is_spelling_of(old, new) and is_spelling_of(new, old))
