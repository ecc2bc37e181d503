"""The science variables that both layouts have: items 101 to 153 of Table 4.3-2, but for 110 and 112."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eoscribe.products.earthcare.flags import (
    CprBinStatus,
    CprDopplerStatus,
    CprMode,
    CprPulseShape,
    CprRayStatus,
    CprSubMode,
    CprSurfaceEstimation,
    CprTxRxStatus,
)
from eoscribe.products.earthcare.storage import (
    ATTITUDE,
    BIN,
    COMPLEX,
    DATA,
    GEO,
    PROFILE_TIME,
    RAY,
    double,
    short,
    single,
    unsigned,
)
from eoscribe.schema.annotations import Flags, Floats, Integers, Times
from eoscribe.schema.decorators import declared
from eoscribe.schema.product import Product, field_shapes
from eoscribe.schema.variables import MISSING, computed, variable


@declared
class Science(Product):
    """Rays run in time, and bins from the top down."""

    ray_number = computed((), short((0, 32767)), "ray number", lambda p: len(p.latitude), group=GEO)
    range_bin_max_number = computed(
        (), short((218, 544)), "bin number", lambda p: field_shapes(p)["radar_reflectivity_factor"][1], group=GEO
    )
    profile_time: Times = variable(RAY, PROFILE_TIME, "profile time", group=GEO)
    time_flag: Integers = variable(RAY, unsigned(2, valid=(0, 1)), "time flag", group=GEO, default=MISSING)
    latitude: Floats = variable(RAY, double("deg.", (-90, 90)), "latitude", group=GEO)
    longitude: Floats = variable(RAY, double("deg.", (-180, 180), longitude=True), "longtitude", group=GEO)
    ray_header_spat_avg: Floats = variable(
        RAY, single("m", (0, 3.4e38)), "ray header spatial average", group=GEO, default=MISSING
    )
    processing_frame_no: Integers = variable(RAY, short((1, 14)), "processing frame number", group=GEO, default=MISSING)
    range_to_intercept: Floats = variable(RAY, single("m"), "range to intercept", group=GEO, default=MISSING)
    bin_height: Floats = variable(BIN, single("m"), "bin height", group=GEO, default=MISSING)
    range_to_first_bin: Floats = variable(RAY, single("m"), "range to first bin", group=GEO, default=MISSING)
    ray_header_range_bin_size: Floats = variable(
        (), single("m"), "ray header range bin size", group=GEO, default=MISSING
    )
    pitch_angle: Floats = variable(RAY, ATTITUDE, "pitch angle", group=GEO, default=MISSING)
    roll_angle: Floats = variable(RAY, ATTITUDE, "roll angle", group=GEO, default=MISSING)
    yaw_angle: Floats = variable(RAY, ATTITUDE, "yaw angle", group=GEO, default=MISSING)
    x_position: Floats = variable(RAY, single("m"), "satellite position X", group=GEO, default=MISSING)
    y_position: Floats = variable(RAY, single("m"), "satellite position Y", group=GEO, default=MISSING)
    z_position: Floats = variable(RAY, single("m"), "satellite position Z", group=GEO, default=MISSING)
    satellite_velocity_x: Floats = variable(RAY, single("m/s"), "satellite velocity X", group=GEO, default=MISSING)
    satellite_velocity_y: Floats = variable(RAY, single("m/s"), "satellite velocity Y", group=GEO, default=MISSING)
    satellite_velocity_z: Floats = variable(RAY, single("m/s"), "satellite velocity Z", group=GEO, default=MISSING)
    solar_elevation_angle: Floats = variable(
        RAY, single("deg.", (0, 180), advisory=True), "solar elevation angle", group=GEO, default=MISSING
    )
    solar_azimuth_angle: Floats = variable(
        RAY, single("deg.", (0, 360)), "solar azimuth angle", group=GEO, default=MISSING
    )

    operational_mode: Flags[CprMode] = variable(
        RAY, unsigned(2, CprMode, (4, 8)), "operational mode", group=DATA, default=MISSING
    )
    sub_operational_mode: Flags[CprSubMode] = variable(
        RAY, unsigned(2, CprSubMode, (0, 7)), "sub operational mode", group=DATA, default=MISSING
    )
    range_bin_valid_number: Integers = variable(RAY, short(), "valid bin number", group=DATA, default=MISSING)
    ray_status_prf: Floats = variable(RAY, single("Hz", (0, 10000)), "ray status prf", group=DATA, default=MISSING)
    integration_number_echo: Integers = variable(
        RAY, short((0, 32767)), "ray status transmission pulses", group=DATA, default=MISSING
    )
    integration_number_doppler: Integers = variable(
        RAY, short((0, 32767)), "ray status pulse-pair number", group=DATA, default=MISSING
    )
    ray_header_cal_vers: Integers = variable(
        (), unsigned(4), "ray header calculation version", group=DATA, default=MISSING
    )
    ray_header_lambda: Floats = variable((), double("m"), "ray header lambda", group=DATA, default=MISSING)
    radar_coefficient: Floats = variable(RAY, single("1/m3"), "radar coefficient", group=DATA, default=MISSING)
    pulse_width: Floats = variable(RAY, single("us"), "pulse width", group=DATA, default=MISSING)
    transmit_power: Floats = variable(RAY, single("W"), "transmit power", group=DATA, default=MISSING)
    transmit_power_avg: Floats = variable((), single("W"), "transmit power average", group=DATA, default=MISSING)
    pulse_shape_warn_flag: Flags[CprPulseShape] = variable(
        RAY, unsigned(2, CprPulseShape), "pulse shape warning flag", group=DATA, default=MISSING
    )
    received_echo_power: Floats = variable(BIN, single("W"), "received echo power", group=DATA, default=MISSING)
    noise_floor_power: Floats = variable(RAY, single("W"), "noise floor power", group=DATA, default=MISSING)
    radar_reflectivity_factor: Floats = variable(BIN, single("mm6/m3"), "radar reflectivity factor", group=DATA)
    doppler_velocity: Floats = variable(BIN, single("m/s"), "doppler velocity", group=DATA, default=MISSING)
    spectrum_width: Floats = variable(BIN, single("m/s"), "spectrum width", group=DATA, default=MISSING)
    covariance_coeff: Floats = variable(COMPLEX, single(), "covariance coefficient", group=DATA, default=MISSING)
    bin_status_flag: Flags[CprBinStatus] = variable(
        BIN, unsigned(1, CprBinStatus), "bin status flag", group=DATA, default=MISSING
    )
    tx_rx_status_flag: Flags[CprTxRxStatus] = variable(
        RAY, unsigned(2, CprTxRxStatus), "txrx status flag", group=DATA, default=MISSING
    )
    doppler_status_flag: Flags[CprDopplerStatus] = variable(
        RAY, unsigned(2, CprDopplerStatus), "doppler status flag", group=DATA, default=MISSING
    )
    sigma_zero: Floats = variable(RAY, single("dB"), "sigma zero", group=DATA, default=MISSING)
    surface_bin_number: Integers = variable(RAY, short(), "surface bin number", group=DATA, default=MISSING)
    surface_bin_fraction: Floats = variable(
        RAY, single(None, (-0.5, 0.5)), "surface bin fraction", group=DATA, default=MISSING
    )
    surface_estimation_flag: Flags[CprSurfaceEstimation] = variable(
        RAY, unsigned(2, CprSurfaceEstimation), "surface estimation flag", group=DATA, default=MISSING
    )
    ray_status_flag: Flags[CprRayStatus] = variable(
        RAY, unsigned(4, CprRayStatus), "ray status flag", group=DATA, default=MISSING
    )

    def heights_from_range(
        self, altitude: ArrayLike | None = None, incidence: ArrayLike | None = None
    ) -> NDArray[np.floating[Any]]:
        """Return each bin's height by section 3.3.2, from `range_to_first_bin` and `ray_header_range_bin_size`.

        Args:
            altitude: Of the satellite, in metres, for each ray or for all. By default, from `range_to_intercept`.
            incidence: In degrees. By default, from the pitch and the roll, which count as 0 where they are missing.
        """
        angles = [np.nan_to_num(self.pitch_angle), np.nan_to_num(self.roll_angle)] if incidence is None else [incidence]
        cosine = np.prod([np.cos(np.radians(angle, dtype="f8")) for angle in angles], axis=0)
        above = self.range_to_intercept * cosine if altitude is None else np.asarray(altitude, np.float64)
        bins = np.arange(self.radar_reflectivity_factor.shape[1])
        ranges = self.range_to_first_bin[:, None] + self.ray_header_range_bin_size * bins
        return np.asarray(above[..., None] - ranges * cosine[..., None])
