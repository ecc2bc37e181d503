"""Groups that have attributes and no variables. A container declares them as its `metadata`."""

import re
from collections.abc import Iterable
from posixpath import dirname
from typing import Any

from eoscribe.along_track.summaries import is_summary
from eoscribe.scaffold.python_text import snake_case
from eoscribe.scaffold.samples import Sample
from eoscribe.stored.identifiers import is_identifier

_COUNTER = re.compile(r"(.*_)?(cycle|pass|orbit|rev|revolution)(_?(number|num|no|nr|id))?")


def identifies_a_granule(name: str) -> bool:
    """A DOI is that of the whole data set, which a new product belongs to."""
    return is_identifier(name) and not name.lower().endswith("doi")


def is_named_like_a_counter(words: str) -> bool:
    return bool(_COUNTER.fullmatch(words))


def attributes_outside_the_header(samples: list[Sample]) -> list[str]:
    """Return the attributes of the groups that have no variables. They stay among a product's extras."""
    with_variables = _groups_with_variables(samples) | {""}
    keys = dict.fromkeys(key for sample in samples for key in sample.contents.attributes)
    return [key for key in keys if _group_of(key) not in with_variables]


def metadata_of(samples: list[Sample]) -> dict[str, dict[str, Any]]:
    """Return each group with the attributes that a new file gets. Those are the first sample's, if not about it."""
    with_variables = _groups_with_variables(samples)
    found = dict.fromkeys(_outermost(_group_of(key), with_variables) for key in attributes_outside_the_header(samples))
    outermost = [group for group in found if not _is_in_any(dirname(group), found)]
    groups: dict[str, dict[str, Any]] = {group: {} for group in outermost}
    contents = samples[0].contents
    for key, value in contents.attributes.items():
        group = _group_of(key)
        if not _is_in_any(group, outermost):
            continue
        name = key.removeprefix(f"{group}/").replace("//", "/")
        attributes = groups.setdefault(group, {})
        words = snake_case(name)
        is_counter = is_named_like_a_counter(words) and bool(re.fullmatch(r"\[?[0-9]+\]?", str(value)))
        if not (is_summary(words) or identifies_a_granule(name) or is_counter):
            attributes[name] = value
    return groups | {group: {} for group in contents.storage.empty_groups}


def _groups_with_variables(samples: list[Sample]) -> set[str]:
    return {dirname(path) for sample in samples for path in sample.contents.variables}


def _group_of(attribute: str) -> str:
    return dirname(attribute.partition("//")[0])  # a slash in the attribute's own name is doubled


def _is_in_any(group: str, others: Iterable[str]) -> bool:
    return any(f"{group}/".startswith(f"{other}/") for other in others)


def _outermost(group: str, with_variables: set[str]) -> str:
    """Return the outermost group around this one that has no variables at any depth, or else the group itself."""
    steps = group.split("/")
    for depth in range(1, len(steps)):
        around = "/".join(steps[:depth])
        if not any(_is_in_any(each, [around]) for each in with_variables):
            return around
    return group
