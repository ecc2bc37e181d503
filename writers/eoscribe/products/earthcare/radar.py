"""What both layouts can do."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eoscribe.along_track.selector import select_rows, take_rows
from eoscribe.common.arrays import as_array
from eoscribe.common.errors import ProductError, UnderivableError
from eoscribe.common.findings import error
from eoscribe.products.earthcare.framing import Frame, frames_of
from eoscribe.products.earthcare.rules import RuledScience
from eoscribe.schema.decorators import declared
from eoscribe.schema.product import check_shapes
from eoscribe.schema.quicklook import Curtain, Panel, Quantity

_DETECTABLE = -31  # dBZ: one ray's noise stays below it
_OF_ONE_ORBIT = (
    "anx_time anx_longitude state_vector_time x_position y_position z_position x_velocity y_velocity z_velocity "
    "orbit_semi_major_axis orbit_eccentricity orbit_inclination perigee_argument right_ascension mean_anomaly"
)


@declared
class Radar(RuledScience):
    """The base of both CPR products."""

    def reflectivity_dbz(self) -> NDArray[np.floating[Any]]:
        """Return the reflectivity in dBZ. It is NaN where taking the noise away left nothing, or less."""
        linear = self.radar_reflectivity_factor
        return np.asarray(10 * np.log10(np.where(linear > 0, linear, np.nan)))

    @staticmethod
    def reflectivity_from_dbz(dbz: ArrayLike) -> NDArray[np.floating[Any]]:
        """Return the linear values, in mm6/m3, that `radar_reflectivity_factor` takes."""
        decibels = np.ma.filled(np.ma.asarray(as_array(dbz)) / np.float32(10), np.nan)
        with np.errstate(over="ignore"):  # the writer names an infinity
            return np.asarray(10**decibels)

    def frames(self) -> list[Self]:
        """Cut a track of any length into one product for each frame, with the margins of section 3.3.1.

        The header's orbit is the first frame's, and the number rises at each later frame A. The items that describe
        one orbit are left out of the others. The frames share their arrays with this product.
        """
        problems = check_shapes(self)[1]
        if (np.diff(self.profile_time[~np.isnat(self.profile_time)]) < np.timedelta64(0, "ns")).any():
            problems.append(error("time-order", "profile_time", "runs backwards."))
        try:
            pieces = [] if problems else list(frames_of(self))
        except UnderivableError as failure:
            problems.append(failure.finding)
        if problems:
            raise ProductError(type(self).__name__, "cut into frames", problems)
        return [self._frame(piece) for piece in pieces]

    def quicklook(self) -> tuple[Panel, ...]:
        heights = self.bin_height if np.isfinite(self.bin_height).any() else self.heights_from_range()
        if np.isfinite(heights).any():
            level = Quantity(heights / 1000, "Height", "km")
        else:
            level = Quantity(np.arange(heights.shape[1])[::-1], "Bins above the lowest")
        # Noise makes some reflectivities negative. They have no decibels, but they are not missing.
        dbz = np.where(self.radar_reflectivity_factor <= 0, -np.inf, self.reflectivity_dbz())
        velocity = np.where(dbz > _DETECTABLE + 8, self.doppler_velocity, np.nan)  # noise has every velocity
        colours = (
            Quantity(np.where(dbz > _DETECTABLE, dbz, np.nan), "Reflectivity", "dBZ", (-35, 20)),
            Quantity(velocity, "Doppler velocity", "m/s, positive downward", (-6, 6), signed=True),
        )
        clear = dbz <= _DETECTABLE, dbz <= _DETECTABLE + 8
        return tuple(Curtain(self.profile_time, level, *panel) for panel in zip(colours, clear, strict=True))

    def _frame(self, piece: Frame) -> Self:
        frame = take_rows(self, select_rows(self, piece.rays))
        main = frame.header.main
        main.frame_id = piece.letter
        if piece.orbit:
            main.orbit_number += piece.orbit
            main.state_vector_source = "UndefinedSource"
            for field in _OF_ONE_ORBIT.split():
                setattr(main, field, None)
        return frame
