"""The two views of the Earth: all of it, and the neighbourhood of a granule. Both are twice as wide as high."""

import attrs
import numpy as np

from eoscribe.earth import geodesy
from eoscribe.earth.angles import signed_degrees
from eoscribe.earth.geodesy import Floats

# Of a regional map, in degrees of arc.
_MIN_HALF_HEIGHT = 2.0
_MAX_HALF_HEIGHT = 45.0


@attrs.frozen
class World:
    """Longitude and latitude as they are."""

    half_height: float = 90.0

    def forward(self, latitude: Floats, longitude: Floats) -> tuple[Floats, Floats]:
        return signed_degrees(longitude), latitude

    def inverse(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        return y, x

    def north(self, latitude: Floats, longitude: Floats) -> Floats:
        """The degrees by which north is turned clockwise from the top of the page."""
        return np.zeros_like(latitude)


@attrs.frozen
class Region:
    """Degrees of arc from a centre, with north up there (azimuthal equidistant). It has no seam and no pole."""

    latitude: float
    longitude: float
    half_height: float = _MAX_HALF_HEIGHT

    def forward(self, latitude: Floats, longitude: Floats) -> tuple[Floats, Floats]:
        x, y, z = np.moveaxis(geodesy.vertical(latitude, longitude) @ self._axes().T, -1, 0)
        arc = np.degrees(np.arctan2(np.hypot(x, y), z))
        bearing = np.arctan2(x, y)
        return arc * np.sin(bearing), arc * np.cos(bearing)

    def inverse(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        arc = np.radians(np.hypot(x, y))
        bearing = np.arctan2(x, y)
        local = np.stack([np.sin(arc) * np.sin(bearing), np.sin(arc) * np.cos(bearing), np.cos(arc)], axis=-1)
        return geodesy.place_below(local @ self._axes())

    def north(self, latitude: Floats, longitude: Floats) -> Floats:
        below, above = (self.forward(np.clip(latitude + step, -90, 90), longitude) for step in (-0.01, 0.01))
        return geodesy.bearing(above[0] - below[0], above[1] - below[1])

    def _axes(self) -> Floats:
        east, north = geodesy.horizontal(self.latitude, self.longitude)
        return np.stack([east, north, geodesy.vertical(self.latitude, self.longitude)])


Projection = World | Region


def projection_for(latitude: Floats, longitude: Floats) -> Projection:
    """Return the closest view that shows all these places."""
    if not latitude.size:
        return World()
    centre = geodesy.place_below(geodesy.vertical(latitude, longitude).mean(axis=0))
    region = Region(*map(float, centre))
    x, y = region.forward(latitude, longitude)
    needed = 1.15 * max(np.abs(x).max() / 2, np.abs(y).max())
    return World() if needed > _MAX_HALF_HEIGHT else attrs.evolve(region, half_height=max(needed, _MIN_HALF_HEIGHT))
