"""The facts about a product from which `validate` tells physical nonsense."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import attrs

from eoscribe.common.arrays import Array


@attrs.frozen(kw_only=True)
class Plausible:
    """What sound data of a product looks like. Each fact that is given adds checks, which warn as `implausible`.

    Args:
        mission: The dates of the launch and of the mission's end, which is None while it lasts.
        longest: The most seconds by which a row may lie from the middle of the file's times.
        row_times: Gives the time of each row, for a product that stores none.
        ground_speed: How fast the rows advance, in km/s.
        inclination: Of the orbit, in degrees.
        cell_spacing: The km between neighbouring cells, for each number of cells in a row.
        nadir_gap: The km between the two halves of a row.
        heading: The field that has the direction of flight, clockwise from north. A header's is "header.name".
        satellite: The fields of the satellite's Earth-fixed x, y and z in metres, and then those of its velocity.
        usual: For a measurement, the range in which the median of its values lies.
        directions: Fields of angles that take all values from 0 to 360 degrees.
        winds: Pairs of a speed and a direction field of the same shape. The second pair is the model's.
        selected_wind: Gives the speed and the direction to compare with the model's, if not the first pair.
        summaries: For a field at a low rate, the field that has the same at a high rate, and by how much the first
            may lie outside the values of the second. For times, that is the most seconds between the two.
        off_grid: Gives the km by which each cell may lie off its place in the swath, as near a coast.
    """

    mission: tuple[str, str | None] | None = None
    longest: float = 86400
    row_times: Callable[[Any], Array] | None = None
    ground_speed: float | None = None
    inclination: float | None = None
    cell_spacing: Mapping[int, float] = attrs.Factory(dict)
    nadir_gap: float = 0
    heading: str | None = None
    satellite: tuple[str, ...] = attrs.field(default=())
    usual: Mapping[str, tuple[float, float]] = attrs.Factory(dict)
    directions: tuple[str, ...] = ()
    winds: tuple[tuple[str, str], ...] = ()
    selected_wind: Callable[[Any], tuple[Array, Array]] | None = None
    summaries: Mapping[str, tuple[str, float]] = attrs.Factory(dict)
    off_grid: Callable[[Any], Array] | None = None

    @satellite.validator
    def _three_or_six(self, _: object, fields: tuple[str, ...]) -> None:
        if len(fields) not in (0, 3, 6):
            raise TypeError(f"satellite names 3 or 6 fields, not {len(fields)}")

    def fields(self) -> Iterator[str]:
        """Yield the variables that the facts name."""
        yield from (*self.usual, *self.directions, *self.satellite, *self.summaries)
        yield from (field for pair in self.winds for field in pair)
        yield from (field for field, _ in self.summaries.values())
        if self.heading and not self.heading.startswith("header."):
            yield self.heading
