"""File names: the short form of the examples and the long form of section 2.4."""

from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from eoscribe.codecs.header_values import Choice, Text
from eoscribe.codecs.leap_seconds import tai_minus_utc, to_tai
from eoscribe.codecs.time_text import TimeText
from eoscribe.codecs.times import SECOND, times_differ
from eoscribe.common.findings import Severity
from eoscribe.schema.file_name_patterns import FileName, Part, choice_part, text_part, time_part
from eoscribe.schema.header_items import derived, implied
from eoscribe.schema.product import Product
from eoscribe.schema.rules import rule
from eoscribe.stored.coverage import first_time, last_time

STAMP = "%Y%m%dT%H%M%S"
MISSIONS = ("CR2", "S3A", "S3B", "S3_")
MISSION = Choice(MISSIONS)
IDENTITY = {"mission_name": ("CR2", "CryoSat", "S3", "Sentinel-3")}

_SLACK = 2e9  # ns: the examples take their times from the input granule, which is a little longer than the product


def _in_either_scale(time: Callable[[Any], np.datetime64]) -> Callable[[Any, Any], bool]:
    """Return a test for a stated time that does not mind TAI for UTC: the specification mixes them."""

    def agrees(found: np.datetime64 | None, product: Product) -> bool:
        utc = time(product)
        readings = utc + np.array([-1, 0, 1]) * tai_minus_utc(utc) * SECOND
        return found is not None and not times_differ(readings, np.asarray(found), _SLACK).all()

    return agrees


def tai_item(codec: TimeText, doc: str, time: Callable[[Any], np.datetime64]) -> Any:
    """Declare the start or the stop time as the header repeats it, in TAI."""
    return derived(codec, doc, lambda product: to_tai(time(product)), agrees=_in_either_scale(time))


def sensing_part(time: Callable[[Any], np.datetime64]) -> Part:
    """A start or stop time, in UTC and to the nearest second."""
    rounded = time_part(STAMP, lambda product: time(product) + np.timedelta64(500, "ms"))
    return attrs.evolve(rounded, agrees=_in_either_scale(time))


def _word(size: int, field: str) -> Part:
    expected = f"{size} letters, digits or underscores"
    return text_part(f"[A-Za-z0-9_]{{{size}}}", lambda product: getattr(product.header, field), expected)


def sentinel_name(level: int, data_types: tuple[str, ...], data_type: Callable[[Any], str]) -> FileName:
    stem = f"{{mission_name}}_SR_{level}_{{data_type}}_{{start}}_{{stop}}_{{creation_time}}"
    return FileName(
        stem + "_{instance_id}_{centre}_{class_id}.nc",
        stem + "_{centre}.nc",
        mission_name=choice_part({name: name for name in MISSIONS}, lambda product: product.header.mission_name),
        data_type=choice_part({name: f"{name}___" for name in data_types}, data_type),
        start=sensing_part(first_time),
        stop=sensing_part(last_time),
        creation_time=time_part(STAMP, lambda product: product.header.creation_time),
        instance_id=_word(17, "instance_id"),
        centre=_word(3, "centre"),
        class_id=_word(8, "class_id"),
    )


@rule("long-name", "header", Severity.ERROR)
def half_a_long_name(product: Any) -> bool:
    """The long form of the name needs both instance_id and class_id."""
    return (product.header.instance_id is None) != (product.header.class_id is None)


def centre_item(default: str) -> Any:
    return implied(Text(3, example=default), "The centre that made the file, for its name", default=default)


def instance_item() -> Any:
    return implied(Text(17, example="0082_007_022_____"), "With `class_id`, gives the name its long form", default=None)


def class_item() -> Any:
    return implied(Text(8, example="O_NT_001"), "With `instance_id`, gives the name its long form", default=None)
