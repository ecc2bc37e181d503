"""Guessing which fields hold a product's times and positions, and which dimensions run along its track."""

import re
from collections import Counter

import attrs

from eoscribe.codecs.leap_seconds import TaiEpoch
from eoscribe.codecs.numbers import Real
from eoscribe.earth.coordinates import coordinate_of
from eoscribe.scaffold.axes import Axes
from eoscribe.scaffold.fields import Field
from eoscribe.scaffold.python_text import Call, Names, call
from eoscribe.scaffold.scans import lines_per_scan
from eoscribe.schema.composed_times import step_of

_OFFSETS = re.compile(r"dtime|delta.?time|time.?(offset|diff)|(offset|difference) (from|to) (the )?ref")
_CALENDAR = ("year", "month", "day(ofmonth)?", "hour", "minute", "second", "millisecond")


@attrs.define
class Geometry:
    """`tracks` names the times of each dimension along the track. `composed` are times that have no field."""

    position: tuple[Field, Field] | None = None
    tracks: dict[str, str] = attrs.Factory(dict)
    composed: dict[str, Call] = attrs.Factory(dict)
    needed: set[str] = attrs.Factory(set)  # the fields that a product cannot do without
    has_times: bool = False
    lines: dict[str, int] = attrs.Factory(dict)  # how many of each dimension's lines a row of the first track has
    not_tracks: dict[str, str] = attrs.Factory(dict)  # dimensions that have times, each with the reason


def geometry_of(all_fields: list[Field], axes: Axes, names: Names) -> Geometry:
    fields = [field for field in all_fields if not field.is_optional]
    geometry = Geometry(_position(fields), has_times=any(field.is_time for field in fields))
    geometry.needed = {field.name for field in (*(geometry.position or ()), *(f for f in fields if f.is_time))}

    def add_track(dimensions: tuple[str, ...], times: str) -> None:
        track = next((name for name in dimensions if not axes.is_single(name)), None)
        track = track or next((name for name in dimensions if name in axes.unlimited and not geometry.composed), None)
        if not track or track in geometry.tracks or track in geometry.not_tracks:
            return
        if any(field.name == times and not field.is_sorted for field in fields):
            geometry.not_tracks[track] = f"a list of events and no track, since `{times}` is not in order."
        elif all(each.count(track) < 2 for each in axes.of_variable.values()):
            geometry.tracks[track] = times

    for kind, parts in (("OffsetTimes", _reference_and_offsets(fields, axes)), ("CalendarTimes", _calendar(fields))):
        if parts and not geometry.composed:
            name = names.new("times")
            geometry.composed[name] = call(kind, *(part.name for part in parts))
            geometry.needed.update(part.name for part in parts)
            geometry.has_times = True
            if not geometry.position or geometry.position[0].dimensions == geometry.position[1].dimensions:  # no grid
                add_track(parts[-1].dimensions, name)
    for field in sorted((field for field in fields if field.is_time), key=_time_rank):
        add_track(field.dimensions, field.name)
    if _carries_the_positions(geometry, fields):
        return geometry
    if geometry.tracks and geometry.position:
        lines = lines_per_scan(next(iter(geometry.tracks)), geometry.position[0].dimensions, axes)
        geometry.lines = {name: count for name, count in lines.items() if name not in geometry.tracks}
    if not geometry.lines:
        reason = "no track, so it cannot be cut or joined: the positions do not lie along it."
        geometry.not_tracks |= dict.fromkeys(geometry.tracks, reason)
        geometry.tracks.clear()
    return geometry


def _carries_the_positions(geometry: Geometry, fields: list[Field]) -> bool:
    """Return whether some field lies both along a track and on the dimensions of the positions.

    An imager has a time for each scan and a position for each line. A cut of its scans would miss the image.
    """
    located = {name for field in geometry.position or () for name in field.dimensions}
    return any(located <= set(field.dimensions) and geometry.tracks.keys() & field.dimensions for field in fields)


def _time_rank(field: Field) -> tuple[int, bool, bool]:
    """Sort the likeliest main time first: by fewest dimensions, then UTC before TAI, then the name "time"."""
    is_named = field.attribute_text("standard_name") == "time" or field.path.rpartition("/")[2].lower() == "time"
    return len(field.dimensions), isinstance(field.codec, TaiEpoch), not is_named


def _coordinate(field: Field) -> str | None:
    return coordinate_of(field.path, field.attribute_text("standard_name"), field.attribute_text("units"))


def _position(fields: list[Field]) -> tuple[Field, Field] | None:
    def candidates(coordinate: str) -> list[Field]:
        numbers = (field for field in fields if isinstance(field.codec, Real) and field.dimensions)
        return [field for field in numbers if _coordinate(field) == coordinate]

    def is_pair(north: Field, east: Field) -> bool:
        is_grid = len(north.dimensions) == len(east.dimensions) == 1
        return north.dimensions == east.dimensions or is_grid

    def rank(pair: tuple[Field, Field]) -> tuple[int, int, bool, int]:
        plainly_named = sum(bool(re.fullmatch(r"(?i)(.*/)?(lat|lon|latitude|longitude)", f.path)) for f in pair)
        north, east = pair
        return plainly_named, uses[north.dimensions], north.dimensions == east.dimensions, -len(north.path + east.path)

    uses = Counter(field.dimensions for field in fields)
    pairs = [(north, east) for north in candidates("latitude") for east in candidates("longitude")]
    return max((pair for pair in pairs if is_pair(*pair)), key=rank, default=None)


def _reference_and_offsets(fields: list[Field], axes: Axes) -> list[Field]:
    times = [field for field in fields if field.is_time]
    if not times or not all(axes.is_single(name) for field in times for name in field.dimensions):
        return []
    for field in fields:
        words = " ".join([field.path.lower(), field.attribute_text("standard_name"), field.attribute_text("long_name")])
        if field.dimensions and step_of(getattr(field.codec, "units", None)) and _OFFSETS.search(words):
            return [min(times, key=_time_rank), field]
    return []


def _calendar(fields: list[Field]) -> list[Field]:
    """Return fields of one group that are named like the parts of a time."""
    for group, dimensions in dict.fromkeys((field.path.rpartition("/")[0], field.dimensions) for field in fields):
        by_name = {
            field.path.rpartition("/")[2].lower().replace("_", ""): field
            for field in fields
            if (field.path.rpartition("/")[0], field.dimensions) == (group, dimensions)
            and hasattr(field.codec, "scale")
        }
        parts = [next((by_name[name] for name in by_name if re.fullmatch(part, name)), None) for part in _CALENDAR]
        if all(parts[:-1]):
            return [part for part in parts if part]
    return []
