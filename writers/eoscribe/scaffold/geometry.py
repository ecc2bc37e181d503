"""Guessing which fields hold a product's times and positions, and which dimensions run along its track."""

import itertools
import re
from collections import Counter
from collections.abc import Iterator

import attrs

from eoscribe.codecs.leap_seconds import TaiEpoch
from eoscribe.codecs.numbers import Real
from eoscribe.codecs.packing import Packing
from eoscribe.earth.coordinates import coordinate_of
from eoscribe.scaffold.axes import Axes
from eoscribe.scaffold.fields import Field
from eoscribe.scaffold.python_text import Call, Names, call
from eoscribe.scaffold.scans import lines_per_scan
from eoscribe.schema.composed_times import step_of

_OFFSETS = re.compile(r"dtime|delta.?time|time.?(offset|diff)|(offset|difference) (from|to) (the )?ref")
_PLAIN_NAMES = ("lat", "lon", "latitude", "longitude")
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
    times = [field for field in fields if field.is_time]
    position = _position(fields)
    geometry = Geometry(position, has_times=bool(times))
    geometry.needed = {field.name for field in (*(position or ()), *times)}

    offsets = _reference_and_offsets(fields, axes)
    if parts := offsets or _calendar(fields):
        name = names.new("times")
        geometry.composed[name] = call("OffsetTimes" if offsets else "CalendarTimes", *(part.name for part in parts))
        geometry.needed.update(part.name for part in parts)
        geometry.has_times = True
        is_grid = position and position[0].dimensions != position[1].dimensions
        if not is_grid:
            _add_track(geometry, axes, name, parts[-1].dimensions, is_sorted=True)
    for field in sorted(times, key=_time_rank):
        _add_track(geometry, axes, field.name, field.dimensions, is_sorted=field.is_sorted)
    if _carries_the_positions(geometry, fields):
        return geometry
    if geometry.tracks and position:
        lines = lines_per_scan(next(iter(geometry.tracks)), position[0].dimensions, axes)
        geometry.lines = {name: count for name, count in lines.items() if name not in geometry.tracks}
    if not geometry.lines:
        reason = "no track, so it cannot be cut or joined: the positions do not lie along it."
        geometry.not_tracks |= dict.fromkeys(geometry.tracks, reason)
        geometry.tracks.clear()
    return geometry


def _add_track(geometry: Geometry, axes: Axes, times: str, dimensions: tuple[str, ...], *, is_sorted: bool) -> None:
    """Make a track of the first dimension of some times that has several rows, or else of one that can have more."""
    candidates = [name for name in dimensions if not axes.is_single(name)]
    if not geometry.composed:
        candidates += [name for name in dimensions if name in axes.unlimited]
        if geometry.position and all(field.dimensions == dimensions[:1] for field in geometry.position):
            candidates += dimensions[:1]  # a list of places, of which this sample has one
    if not candidates:
        return
    track = candidates[0]
    if track in geometry.tracks or track in geometry.not_tracks:
        return
    if not is_sorted:
        geometry.not_tracks[track] = f"a list of events and no track, since `{times}` is not in order."
    elif all(each.count(track) < 2 for each in axes.of_variable.values()):
        geometry.tracks[track] = times


def _carries_the_positions(geometry: Geometry, fields: list[Field]) -> bool:
    """Return whether some field lies both along a track and on the dimensions of the positions.

    An imager has a time for each scan and a position for each line. A cut of its scans would miss the image.
    """
    located = {name for field in geometry.position or () for name in field.dimensions}
    return any(located <= set(field.dimensions) and geometry.tracks.keys() & field.dimensions for field in fields)


def _time_rank(field: Field) -> tuple[int, bool, bool]:
    """Sort the likeliest main time first: by fewest dimensions, then UTC before TAI, then the name "time"."""
    is_named = field.attribute_text("standard_name") == "time" or field.name_in_group.lower() == "time"
    return len(field.dimensions), isinstance(field.codec, TaiEpoch), not is_named


def _position(fields: list[Field]) -> tuple[Field, Field] | None:
    """Return the likeliest latitude and longitude: by their names, then by how many fields have their dimensions."""

    def is_pair(north: Field, east: Field) -> bool:
        is_grid = len(north.dimensions) == len(east.dimensions) == 1
        return north.dimensions == east.dimensions or is_grid

    def rank(pair: tuple[Field, Field]) -> tuple[int, int, bool, int]:
        plainly_named = sum(field.name_in_group.lower() in _PLAIN_NAMES for field in pair)
        north, east = pair
        return plainly_named, uses[north.dimensions], north.dimensions == east.dimensions, -len(north.path + east.path)

    uses = Counter(field.dimensions for field in fields)
    pairs = itertools.product(_coordinates(fields, "latitude"), _coordinates(fields, "longitude"))
    return max((pair for pair in pairs if is_pair(*pair)), key=rank, default=None)


def _coordinates(fields: list[Field], coordinate: str) -> Iterator[Field]:
    for field in fields:
        found = coordinate_of(field.path, field.attribute_text("standard_name"), field.attribute_text("units"))
        if found == coordinate and isinstance(field.codec, Real) and field.dimensions:
            yield field


def _reference_and_offsets(fields: list[Field], axes: Axes) -> list[Field]:
    """Return the one time of a file and a field of offsets from it, as in GHRSST, or nothing."""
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
    alike: dict[tuple[str, tuple[str, ...]], dict[str, Field]] = {}
    for field in fields:
        if isinstance(field.codec, Packing):
            by_name = alike.setdefault((field.group, field.dimensions), {})
            by_name[field.name_in_group.lower().replace("_", "")] = field
    for by_name in alike.values():
        parts = [next((by_name[name] for name in by_name if re.fullmatch(part, name)), None) for part in _CALENDAR]
        if all(parts[:-1]):  # it need not have milliseconds
            return [part for part in parts if part]
    return []
