"""The rules that both layouts obey."""

from typing import TYPE_CHECKING, Protocol

import numpy as np

from eoscribe.checks.flag_rules import reserved_bits
from eoscribe.checks.orbit_geometry import odd_state, wrong_node
from eoscribe.common.arrays import Array, Mask, as_floats, in_seconds
from eoscribe.common.findings import Severity
from eoscribe.common.messages import counted
from eoscribe.earth.sun import sun_angles
from eoscribe.products.earthcare.flags import (
    CprBinStatus,
    CprContingencySubMode,
    CprDopplerStatus,
    CprMode,
    CprPulseShape,
    CprRayStatus,
    CprSubMode,
    CprTxRxStatus,
)
from eoscribe.products.earthcare.header import CprMainHeader
from eoscribe.products.earthcare.science import Science
from eoscribe.products.earthcare.storage import ORBIT
from eoscribe.products.earthcare.track import (
    FRAME_SECONDS,
    LETTERS,
    RAYS_PER_SECOND,
    is_orbit,
    main_frame,
    near_frame,
    track_of,
)
from eoscribe.schema.decorators import declared
from eoscribe.schema.rules import rule
from eoscribe.stored.coverage import first_time

_SLACK = 0.5  # degrees of latitude: a margin is 0.13, and the beam may point off the nadir
_TRANSMITTING = 100  # W; the radar sends about 1500


class _HasMainHeader(Protocol):
    @property
    def main(self) -> CprMainHeader: ...


@declared
class RuledScience(Science):
    """The science variables, with their rules and those of the header."""

    if TYPE_CHECKING:  # each product declares its own
        header: _HasMainHeader

    @rule("frame-letter", "header.main.frame_id", Severity.ERROR)
    def _in_another_frame(self) -> str | None:
        """No ray lies in the frame that the header names."""
        letter = self.header.main.frame_id
        if letter is None or near_frame(self, letter, _SLACK).any() or not is_orbit(self):
            return None
        return f"is {letter}, but the latitudes are those of frame {main_frame(self)}."

    @rule("frame-extent", "latitude")
    def _beyond_the_frame(self) -> str | None:
        """Some rays lie beyond the frame and its margins."""
        letter = self.header.main.frame_id
        near = near_frame(self, letter or main_frame(self), _SLACK)
        if near.all() or (not near.any() and is_orbit(self)):  # the second is the error above
            return None
        others = ", ".join(LETTERS[index] for index in np.unique(track_of(self).frame[~near]))
        return f"{counted(int((~near).sum()), 'ray')} beyond frame {letter}, in {others}. frames() cuts a long track."

    @rule("anx-time", "header.main.anx_time")
    def _node_of_another_orbit(self) -> bool:
        """The ascending node's time is not in this frame's orbit."""
        main = self.header.main
        if main.anx_time is None or main.frame_id is None:
            return False
        frames_later = (in_seconds(first_time(self)) - in_seconds(main.anx_time)) / FRAME_SECONDS
        return bool(abs(frames_later - LETTERS.index(main.frame_id)) > 1)

    @rule("processing-times", "header.main.processing_stop_time")
    def _stops_before_it_starts(self) -> bool:
        """Processing stops before it starts."""
        start = self.header.main.processing_start_time
        stop = self.header.main.processing_stop_time
        return start is not None and stop is not None and bool(stop < start)

    @rule("bin-count", "operational_mode")
    def _bins_of_another_mode(self) -> bool:
        """A frame has 544 bins if it has a ray in contingency mode, and otherwise 218."""
        modes = self.operational_mode.compressed()
        return bool(modes.size and (modes == CprMode.CONTINGENCY).any() != (self.bin_height.shape[1] == 544))

    @rule("bin-index", "surface_bin_number")
    def _beyond_the_last_bin(self) -> Mask:
        """The surface bin or the number of valid bins is outside the ray."""
        surface = self.surface_bin_number.filled(0)
        valid = self.range_bin_valid_number.filled(0)
        bins = self.bin_height.shape[1]
        return np.asarray((surface < 0) | (surface >= bins) | (valid < 0) | (valid > bins))

    @rule("mode-code", "operational_mode")
    def _undefined_mode(self) -> Mask:
        """The mode is none that the document defines, or the sub-mode none that it defines for that mode."""
        mode = self.operational_mode.filled(CprMode.NORMAL)
        sub_mode = self.sub_operational_mode.filled(CprSubMode.NONE)
        is_defined = np.select(
            [mode == CprMode.NORMAL, mode == CprMode.CONTINGENCY],
            [np.isin(sub_mode, list(CprSubMode)), np.isin(sub_mode, [CprSubMode.NONE, *CprContingencySubMode])],
            np.isin(mode, list(CprMode)) & (sub_mode == CprSubMode.NONE),
        )
        return np.asarray(~is_defined)

    @rule("decibels", "radar_reflectivity_factor")
    def _looks_like_decibels(self) -> bool:
        """Most values are below -1, as in dBZ. The field is linear; see `reflectivity_from_dbz`."""
        values = self.radar_reflectivity_factor
        return bool(2 * np.count_nonzero(values < -1) > np.count_nonzero(~np.isnan(values)))

    @rule("bin-height", "bin_height")
    def _height_differs_from_range(self) -> Mask:
        """The height is more than two bins from what the ranges give."""
        gap = np.abs(self.bin_height - self.heights_from_range())
        return np.asarray(gap > 2 * np.abs(self.ray_header_range_bin_size))

    _spare_bits = (
        reserved_bits("ray_status_flag", CprRayStatus),
        reserved_bits("pulse_shape_warn_flag", CprPulseShape),
        reserved_bits("doppler_status_flag", CprDopplerStatus),
        reserved_bits("tx_rx_status_flag", CprTxRxStatus),
        reserved_bits("bin_status_flag", CprBinStatus),
    )

    @rule("surface-code", "surface_estimation_flag")
    def _more_than_two_digits(self) -> Mask:
        """The flag has more than its two decimal digits."""
        return np.ma.asarray(self.surface_estimation_flag > 99)

    @rule("equator-crossing", "header.main.anx_time")
    def _node_off_track(self) -> str | None:
        """The time or the longitude of the ascending node is not that of the track."""
        return wrong_node(self, ORBIT, self.header.main.anx_time, self.header.main.anx_longitude)

    @rule("state-vector", "header.main.state_vector_time")
    def _odd_state_vector(self) -> str | None:
        """The state vector is not that of a satellite, or is more than ten minutes from the ascending node."""
        main = self.header.main
        node = main.anx_time
        stated = main.state_vector_time
        if node is not None and stated is not None and abs(in_seconds(stated) - in_seconds(node)) > 600:
            return "is more than ten minutes from the ascending node."
        position = np.array([main.x_position, main.y_position, main.z_position], float)
        velocity = np.array([main.x_velocity, main.y_velocity, main.z_velocity], float)
        return odd_state(position, velocity)

    @rule("orbit-constants", "header.main.orbit_semi_major_axis")
    def _other_orbit(self) -> bool:
        """The semi-major axis, the eccentricity or the inclination is not that of EarthCARE's orbit."""
        main = self.header.main
        axis, eccentricity, tilt = np.array(
            [main.orbit_semi_major_axis, main.orbit_eccentricity, main.orbit_inclination], float
        )
        off = np.abs(tilt / np.array([1, 1000]) - ORBIT.inclination).min()  # item 55 has both degrees and millidegrees
        return bool(abs(axis - 6.77e6) > 1e5 or abs(eccentricity) > 0.02 or off > 1)

    @rule("ray-sequence", "processing_frame_no")
    def _numbers_out_of_step(self) -> Mask:
        """A ray that follows another without a gap does not have the next number, from 1 to 14."""
        turn = np.diff(as_floats(self.processing_frame_no))
        periods = np.diff(in_seconds(self.profile_time)) * RAYS_PER_SECOND
        return np.append(False, (periods > 0) & (periods < 1.5) & ((turn - 1) % RAYS_PER_SECOND > 0))

    @rule("clock-flag", "time_flag")
    def _synchronised_without_clock(self) -> Mask:
        """A ray is flagged as synchronised, and as not using the satellite's clock."""
        return np.asarray(
            (self.time_flag.filled(0) == 1) & CprRayStatus.CLOCK_QUALITY_WARNING.is_set(self.ray_status_flag)
        )

    @rule("transmit-flag", "tx_rx_status_flag")
    def _power_contradicts_flag(self) -> Mask:
        """The transmit power is above 100 W with the transmitter flagged as off, or below it without any flag."""
        is_off = CprTxRxStatus.TX_OFF.is_set(self.tx_rx_status_flag)
        is_on = self.tx_rx_status_flag.filled(1) == 0
        return np.asarray(
            is_off & (self.transmit_power > _TRANSMITTING) | is_on & (self.transmit_power < _TRANSMITTING)
        )

    @rule("calibration-data", "operational_mode")
    def _calibration_with_data(self) -> Mask:
        """A ray of a sea surface calibration has a reflectivity, which Table 3.2-2 leaves out."""
        rays = self.operational_mode.filled(0) == CprMode.SEA_SURFACE_CALIBRATION
        rays[rays] = ~np.isnan(self.radar_reflectivity_factor[rays]).all(axis=1)
        return np.asarray(rays)

    @rule("valid-bins", "range_bin_valid_number")
    def _more_bins_than_valid(self) -> Mask:
        """A ray has a reflectivity in more bins than it says are valid."""
        return np.ma.asarray(
            np.count_nonzero(~np.isnan(self.radar_reflectivity_factor), axis=1) > self.range_bin_valid_number
        )

    @rule("bin-order", "bin_height")
    def _bins_from_the_bottom(self) -> Mask:
        """The bins do not run from the top down."""
        return np.asarray(self.bin_height[:, 0] < self.bin_height[:, -1])

    @rule("negative-power", "received_echo_power")
    def _negative_power(self) -> Mask:
        """The power is negative, although the noise has not been taken from it."""
        return np.asarray(self.received_echo_power < 0)

    @rule("negative-width", "spectrum_width")
    def _negative_width(self) -> Mask:
        """The width of the spectrum is negative."""
        return np.asarray(self.spectrum_width < 0)

    @rule("sun-elevation", "solar_elevation_angle")
    def _other_sun(self) -> Mask:
        """The sun's elevation is more than 3 degrees from what the time and the position give."""
        known = ~np.isnat(self.profile_time) & (np.abs(self.latitude) <= 90) & np.isfinite(self.longitude)
        elevation = np.full(known.shape, np.nan)
        elevation[known] = sun_angles(self.profile_time[known], self.latitude[known], self.longitude[known])[0]
        # The valid range starts at 0, so a processor may stop there at night.
        return np.asarray(np.abs(np.maximum(self.solar_elevation_angle, 0) - np.maximum(elevation, 0)) > 3)

    def _surface_bin_is_off(self, elevation: Array) -> Mask:
        """Return the rays whose surface bin is more than 1 km from the terrain."""
        bins = self.surface_bin_number.filled(-1).astype(np.intp)
        heights = self.bin_height[np.arange(len(bins)), bins.clip(0, self.bin_height.shape[1] - 1)]
        return np.asarray((np.abs(heights - elevation) > 1000) & (bins >= 0) & (bins < self.bin_height.shape[1]))
