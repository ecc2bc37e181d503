"""Circular orbits whose node precesses, over a rotating WGS-84 Earth."""

import math

import attrs
import numpy as np
from numpy.typing import NDArray

from eoscribe.earth import geodesy
from eoscribe.earth.angles import signed_degrees
from eoscribe.earth.geodesy import DAY, Floats, TimeOrTimes, Times

GRAVITATIONAL_PARAMETER = 3.986004418e14  # m3/s2
J2 = 1.08263e-3
SUN_SYNCHRONOUS = 360 * DAY / geodesy.YEAR  # degrees a day

# File names have five digits for the orbit, so numbers roll over like an odometer: the one before 0 is 99999.
ORBIT_NUMBERS = 100_000

# Times are kept to the microsecond. Without this allowance, a rounded crossing time could fall in the orbit before.
_ROUNDING = 1e-5  # s


@attrs.frozen(kw_only=True, eq=False)
class SatelliteState:
    """A satellite's state at some times. Vectors are Earth-fixed, with x, y and z along an extra last axis."""

    time: Times
    latitude: Floats
    longitude: Floats
    altitude: Floats  # above the ellipsoid
    altitude_rate: Floats  # m/s
    position: Floats
    velocity: Floats  # m/s
    heading: Floats  # bearing of the ground track
    ground_speed: Floats  # m/s, of the point below the satellite
    orbit_number: NDArray[np.int64]  # rises at each ascending crossing
    argument_of_latitude: Floats  # 0 at the ascending crossing, 180 at the descending one

    @property
    def rightward(self) -> Floats:
        """The level unit vector that points to the right of the ground track."""
        east, north = geodesy.horizontal(self.latitude, self.longitude)
        heading = np.radians(self.heading)[..., None]
        return np.asarray(np.cos(heading) * east - np.sin(heading) * north)


@attrs.frozen(kw_only=True, eq=False)
class Crossing:
    """A passage over the equator."""

    time: np.datetime64
    longitude: float
    orbit_number: int


@attrs.frozen(kw_only=True)
class Orbit:
    """An orbit anchored by one ascending crossing, and continued from there to any time, even before launch."""

    satellite: str = ""
    period: float  # s, from one ascending crossing to the next
    inclination: float
    crossing_time: np.datetime64
    crossing_longitude: float
    orbit_number: int  # of the orbit that starts at this crossing
    precession: float = SUN_SYNCHRONOUS  # of the node, degrees a day eastward

    @property
    def radius(self) -> float:
        """The mean distance from the Earth's centre: Kepler's third law, corrected for the equatorial bulge."""
        kepler = math.cbrt(GRAVITATIONAL_PARAMETER * (self.period / math.tau) ** 2)
        bulge = J2 * (geodesy.EQUATORIAL_RADIUS / kepler) ** 2
        return kepler * (1 + bulge * (7 * math.cos(math.radians(self.inclination)) ** 2 - 1) / 4)

    def track(self, time: TimeOrTimes) -> SatelliteState:
        elapsed = geodesy.seconds_since(self.crossing_time, time)
        revolutions = self._revolutions(elapsed)
        phase = np.maximum(elapsed / self.period - revolutions, 0)
        position, velocity = self._state(math.tau * phase, self._node_longitude(elapsed))

        latitude, longitude, altitude = geodesy.geodetic(position)
        east, north = geodesy.horizontal(latitude, longitude)
        east_radius, north_radius = geodesy.curvature_radii(latitude)
        eastward = geodesy.dot(velocity, east) * east_radius / (east_radius + altitude)
        northward = geodesy.dot(velocity, north) * north_radius / (north_radius + altitude)
        return SatelliteState(
            time=np.asarray(time, "datetime64[us]"),
            latitude=latitude,
            longitude=longitude,
            altitude=altitude,
            altitude_rate=geodesy.dot(velocity, geodesy.vertical(latitude, longitude)),
            position=position,
            velocity=velocity,
            heading=geodesy.bearing(eastward, northward),
            ground_speed=np.hypot(eastward, northward),
            orbit_number=self._number(revolutions),
            argument_of_latitude=360 * phase,
        )

    def crossing_before(self, time: np.datetime64, *, descending: bool = False) -> Crossing:
        """The last ascending (or descending) equator crossing at or before a time."""
        phase = 0.5 if descending else 0.0
        revolutions = self._revolutions(geodesy.seconds_since(self.crossing_time, time) - phase * self.period)
        elapsed = (revolutions + phase) * self.period
        return Crossing(
            time=geodesy.after(self.crossing_time, float(elapsed)),
            longitude=float(signed_degrees(np.degrees(self._node_longitude(elapsed)) + 360 * phase)),
            orbit_number=int(self._number(revolutions)),
        )

    @property
    def _node_rate(self) -> float:
        """How fast the orbital plane turns over the ground, in rad/s eastward."""
        return math.radians(self.precession) / DAY - geodesy.ROTATION_RATE

    def _node_longitude(self, elapsed: Floats) -> Floats:
        return math.radians(self.crossing_longitude) + self._node_rate * elapsed

    def _revolutions(self, elapsed: Floats) -> Floats:
        return np.floor((elapsed + _ROUNDING) / self.period)

    def _number(self, revolutions: Floats) -> NDArray[np.int64]:
        return (self.orbit_number + revolutions.astype(np.int64)) % ORBIT_NUMBERS

    def _state(self, angle: Floats, node: Floats) -> tuple[Floats, Floats]:
        """Position and velocity, `angle` radians past an ascending node at a longitude of `node` radians."""
        pole = np.array([0.0, 0.0, 1.0])
        tilt = math.radians(self.inclination)
        to_node = np.stack([np.cos(node), np.sin(node), np.zeros_like(node)], axis=-1)
        to_apex = math.cos(tilt) * np.cross(pole, to_node) + math.sin(tilt) * pole
        cos = np.cos(angle)[..., None]
        sin = np.sin(angle)[..., None]
        position = self.radius * (cos * to_node + sin * to_apex)
        in_plane = self.radius * math.tau / self.period * (cos * to_apex - sin * to_node)
        return position, in_plane + self._node_rate * np.cross(pole, position)


# Periods are written as repeat cycles where the mission keeps one: so many days for so many orbits.

# Anchored on a real ASCAT 25 km orbit file.
METOP_C = Orbit(
    satellite="Metop-C",
    period=29 * DAY / 412,
    inclination=98.7,
    crossing_time=np.datetime64("2021-07-05T00:05:51"),
    crossing_longitude=-38.588,
    orbit_number=13795,
)
# Anchored on a real ASCAT BUFR granule that ends just short of this crossing.
METOP_A = attrs.evolve(
    METOP_C,
    satellite="Metop-A",
    crossing_time=np.datetime64("2012-11-02T00:25:12"),
    crossing_longitude=-43.80,
    orbit_number=31331,
)
# An invented anchor: half an orbit behind Metop-C in the same plane, numbered from the launch date.
METOP_B = attrs.evolve(
    METOP_C,
    satellite="Metop-B",
    crossing_time=np.datetime64("2021-07-05T00:56:32"),
    crossing_longitude=-51.259,
    orbit_number=45638,
)
# Anchored on a real wind file.
CFOSAT = Orbit(
    satellite="CFOSAT",
    period=13 * DAY / 197,
    inclination=97.45,
    crossing_time=np.datetime64("2021-08-01T03:33:59"),
    crossing_longitude=-126.372,
    orbit_number=15259,
)
# An invented anchor: descending at 10:30 local time as the mission did, numbered from the launch date.
ERS_2 = Orbit(
    satellite="ERS-2",
    period=35 * DAY / 501,
    inclination=98.54,
    crossing_time=np.datetime64("2000-01-01T00:00:00"),
    crossing_longitude=-22.5,
    orbit_number=24562,
)
# An invented anchor: half an hour ahead of ERS-2 in the same plane, as in the tandem mission.
ERS_1 = attrs.evolve(
    ERS_2,
    satellite="ERS-1",
    crossing_time=np.datetime64("2000-01-01T01:10:36"),
    crossing_longitude=-40.15,
    orbit_number=44255,
)
# Anchored on the example header in the SCOOP specification. The descending half is cycle 49, pass 102.
CRYOSAT_2 = Orbit(
    satellite="CryoSat-2",
    period=2 * 2976.787517,
    inclination=92.03,
    crossing_time=np.datetime64("2013-12-31T21:12:26.765515"),
    crossing_longitude=-161.956221,
    orbit_number=19785,
    precession=0.2417,  # closes the ground track after 5344 orbits
)
# Fitted to the track of a real frame F. Its name is the only source of the time, and gives it to the minute.
EARTHCARE = Orbit(
    satellite="EarthCARE",
    period=25 * DAY / 389,
    inclination=97.05,
    crossing_time=np.datetime64("2024-06-17T13:04:06"),
    crossing_longitude=-164.97,
    orbit_number=306,
)
