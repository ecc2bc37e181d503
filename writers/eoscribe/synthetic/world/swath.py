"""Scatterometer swaths: where the wind vector cells lie, and from which angles the radar sees them."""

import math

import attrs
import numpy as np

from eoscribe.earth import geodesy
from eoscribe.earth.geodesy import Floats, Times
from eoscribe.synthetic.world.orbit import Orbit, SatelliteState
from eoscribe.synthetic.world.overpass import Flight


@attrs.frozen(kw_only=True, eq=False)
class Swath:
    """Rows of cells across the ground track, from left to right in the direction of flight."""

    track: SatelliteState  # (row,): the satellite when it is abreast of each row
    latitude: Floats  # (row, cell)
    longitude: Floats  # (row, cell)
    incidence: Floats  # (row, cell, beam)
    azimuth: Floats  # (row, cell, beam): the bearing of the look, at the cell. ASCAT's BUFR stores the opposite one.
    antenna_azimuth: Floats  # (cell, beam): the look at the satellite, clockwise from the direction of flight
    beam_delay: Floats  # (row, cell, beam): seconds from the row's time to the look, negative for a fore beam

    @property
    def time(self) -> Times:
        return self.track.time


@attrs.frozen
class FixedBeams:
    """Fore, mid and aft antennas, at 45, 90 and 135 degrees from the direction of flight."""

    def lead(self, across: Floats) -> Floats:
        """The arc by which each cell is ahead of the satellite when each beam sees it, from its arc off the track."""
        return np.outer(np.arcsin(np.tan(np.abs(across))), [1.0, 0.0, -1.0])


@attrs.frozen
class RotatingBeams:
    """Fan beams that sweep circles, reduced to four views: far fore, near fore, near aft and far aft.

    The real instrument groups a varying number of slices into views; these ranges merely stay inside its fan.
    """

    near: float  # ground range at which the fan begins
    far: float  # and ends

    def lead(self, across: Floats) -> Floats:
        """The arc by which each cell is ahead of the satellite in each view, from its arc off the track."""
        across = np.abs(across)[:, None]
        nearest = np.maximum(across, self.near / geodesy.MEAN_RADIUS)
        reach = nearest + (self.far / geodesy.MEAN_RADIUS - nearest) * np.array([0.8, 0.25, 0.25, 0.8])
        return np.asarray(np.arccos(np.cos(reach) / np.cos(across)) * np.array([1, 1, -1, -1]))


@attrs.frozen(kw_only=True)
class Scatterometer:
    offsets: tuple[float, ...]  # of each cell to the right of the ground track
    row_interval: float  # s
    beams: FixedBeams | RotatingBeams

    @property
    def cells(self) -> int:
        return len(self.offsets)

    def rows_per_orbit(self, orbit: Orbit) -> int:
        return math.ceil(orbit.period / self.row_interval)

    def flight(self, orbit: Orbit, rows: int | None) -> Flight:
        """One orbit, unless there are `rows`."""
        return Flight(
            orbit=orbit,
            rows=rows or self.rows_per_orbit(orbit),
            row_interval=self.row_interval,
            offsets=self.offsets,
            reach=(self.offsets[1] - self.offsets[0]) / 2,
        )

    def swath(self, orbit: Orbit, start: np.datetime64, rows: int) -> Swath:
        track = orbit.track(geodesy.after(start, np.arange(rows) * self.row_interval))
        across = np.array(self.offsets) / geodesy.MEAN_RADIUS
        latitude, longitude, rightward = _cells(track, across)

        # Satellite, row centre and cell make a spherical triangle with a right angle at the row centre.
        lead = self.beams.lead(across)
        across = across[:, None]
        reach = np.arccos(np.cos(lead) * np.cos(across))
        squint = np.degrees(np.arctan2(np.sin(lead), np.cos(lead) * np.sin(across)))
        height = 1 + track.altitude[:, None, None] / geodesy.MEAN_RADIUS
        return Swath(
            track=track,
            latitude=latitude,
            longitude=longitude,
            incidence=np.degrees(np.arctan2(height * np.sin(reach), height * np.cos(reach) - 1)),
            azimuth=(rightward[..., None] - squint + 360) % 360,
            antenna_azimuth=geodesy.bearing(np.tan(across), np.sin(lead)),
            beam_delay=-lead * geodesy.MEAN_RADIUS / track.ground_speed[:, None, None],
        )


def _cells(track: SatelliteState, across: Floats) -> tuple[Floats, Floats, Floats]:
    """Latitude and longitude of the cells at these arcs off the track, and the bearing of their row at each."""
    right = track.rightward[:, None]
    up = geodesy.vertical(track.latitude, track.longitude)[:, None]
    nadir = geodesy.cartesian(track.latitude, track.longitude)[:, None]

    # Step along the sphere that touches the ellipsoid at nadir; the two part by under 500 m in height.
    cos = np.cos(across)[:, None]
    sin = np.sin(across)[:, None]
    latitude, longitude, _ = geodesy.geodetic(nadir + geodesy.MEAN_RADIUS * (sin * right + (cos - 1) * up))
    east, north = geodesy.horizontal(latitude, longitude)
    along_row = cos * right - sin * up
    return latitude, longitude, geodesy.bearing(geodesy.dot(along_row, east), geodesy.dot(along_row, north))


def _side(first: float, spacing: float, cells: int) -> tuple[float, ...]:
    return tuple(first + spacing * cell for cell in range(cells))


def _both_sides(first: float, spacing: float, cells: int) -> tuple[float, ...]:
    right = _side(first, spacing, cells)
    return tuple(-offset for offset in reversed(right)) + right


# The real gap between ASCAT's swaths breathes with the altitude, from 742 to 784 km. This is its mean.
ASCAT_25KM = Scatterometer(offsets=_both_sides(377e3, 25e3, 21), row_interval=3.75, beams=FixedBeams())
ASCAT_12KM = Scatterometer(offsets=_both_sides(377e3, 12.5e3, 41), row_interval=1.875, beams=FixedBeams())

# ERS looks to the right. Both grids share their middle node, and the nominal one starts at 18 degrees of incidence.
ERS_25KM = Scatterometer(offsets=_side(230e3, 25e3, 19), row_interval=3.72, beams=FixedBeams())
ERS_12KM = Scatterometer(offsets=_side(205e3, 12.5e3, 41), row_interval=1.86, beams=FixedBeams())

CFOSAT_25KM = Scatterometer(
    offsets=_both_sides(12.5e3, 25e3, 21), row_interval=3.527, beams=RotatingBeams(near=250e3, far=560e3)
)
