"""What changed between two formats, and which changes break a reader of the old one."""

from collections.abc import Iterator
from typing import NamedTuple

from eoscribe.common.messages import contrasted, quoted
from eoscribe.operations.format_facts import Element, Fact, elements_of
from eoscribe.schema.product import Layout


class FormatChange(NamedTuple):
    location: str
    message: str
    breaking: bool


def format_changes(old: Layout, new: Layout) -> list[FormatChange]:
    """Return each change, with the breaking ones first."""
    before = elements_of(old)
    after = elements_of(new)
    changes = []
    for location, element in (before | after).items():
        if location not in after:
            changes.append(FormatChange(location, "is removed", element.is_needed or element.shifts_others))
        elif location not in before:
            changes.append(FormatChange(location, "is added", element.shifts_others))
        else:
            changes += _changed_facts(location, before[location], element)
    return sorted(changes, key=lambda change: not change.breaking)


def _changed_facts(location: str, before: Element, after: Element) -> Iterator[FormatChange]:
    for name, fact in (after.facts | before.facts).items():  # the old fact, if there is one, says what breaks it
        old = before.facts.get(name, Fact(None))
        new = after.facts.get(name, Fact(None))
        if old.value != new.value:
            is_breaking = fact.breaks(old.value, new.value) or _takes_used_bits(name, new, before)
            yield FormatChange(location, f"{name}: {_difference(old, new)}", is_breaking)


def _takes_used_bits(name: str, new: Fact, before: Element) -> bool:
    """A new flag is harmless only in bits that had no meaning."""
    if not name.startswith("flag ") or new.value is None:
        return False
    return any(key.startswith("flag ") and fact.value & new.value for key, fact in before.facts.items())


def _difference(old: Fact, new: Fact) -> str:
    was = old.text or old.value
    now = new.text or new.value
    if was is None:
        return f"{quoted(now)} is added"
    if now is None:
        return f"{quoted(was)} is removed"
    return "was {}, is now {}".format(*contrasted(was, now))
