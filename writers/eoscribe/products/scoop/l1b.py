"""The Level 1B product of sections 2.3 and 3: multi-looked SAR echoes."""

import contextlib
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from eoscribe.checks.orbit_geometry import wrong_node
from eoscribe.codecs.codec import Codec
from eoscribe.codecs.numbers import Real
from eoscribe.common.arrays import Mask, missing
from eoscribe.earth.geodesy import EQUATORIAL_RADIUS, FLATTENING
from eoscribe.products.scoop.codecs import FinerThanFloats
from eoscribe.products.scoop.common import (
    ABOVE_GROUND,
    DRY_DELAY,
    GATES,
    PLAUSIBLE,
    SECOND_OF_DAY,
    SMALL_DELAY,
    UTC_SECONDS,
    container,
    days,
    echogram,
    real,
    second_of_day,
    whole,
)
from eoscribe.products.scoop.flags import ScoopSurface
from eoscribe.products.scoop.l1b_header import CRYOSAT_2, SENTINEL_3, ScoopL1bHeader
from eoscribe.products.scoop.names import IDENTITY, half_a_long_name, sentinel_name
from eoscribe.products.scoop.orbit_rules import off_position, orbit_rules
from eoscribe.schema.annotations import Flags, Floats, Integers, OptionalFloats, Times
from eoscribe.schema.decorators import product
from eoscribe.schema.product import Product, field_shapes
from eoscribe.schema.quicklook import Panel
from eoscribe.schema.rules import rule
from eoscribe.schema.variables import MISSING, Dimension, computed, variable

SUFFIX = "_l1b_echo_sar_ku"

RECORD = Dimension(f"time{SUFFIX}", time="time")
LOOK = Dimension("max_multi_stack_ind", 256)
SAMPLE = Dimension("echo_sample_ind", tuple(GATES * padding for padding in (1, 2, 4, 8, 16)), default=2 * GATES)
AXIS = Dimension("space_3D", 3)

LATITUDE = real("i4", 1e-6, "degrees", valid=(-90, 90))
LONGITUDE = real("i4", 1e-6, "degrees", valid=(-180, 180), longitude=True)
DISTANCE = real("i4", 1e-4, "meters", offset=700000)
DELAY = real("i4", 1e-4, "meters")
CORRECTION = real("i4", 1e-3, "meters")
POSITION = Real("f8", units="meters")
VELOCITY = Real("f8", units="m/s")
ANGLE = real("i2", 1e-6, "rad")
MOMENT = real("i4", 1e-6, "count")
# float64 resolves only every sixtieth step here, and its next value down is the fill.
CLOCK = FinerThanFloats("i4", scale=1e-9, offset=3.2e8, fill=-2147483647, units="Hz", limits=(-2147483587, 2147483647))
COUNT = whole("i4", "count", valid=(0, None))


def _record(codec: Codec, long_name: str, **attributes: Any) -> Any:
    """One value in each record, written as missing if it is left out."""
    return variable(RECORD, codec, long_name, default=MISSING, **attributes)


def _zero_padding(product: "ScoopL1b") -> int:
    return field_shapes(product)["i2q2_meas_ku"][-1] // GATES


@product(
    id="scoop-l1b",
    plausible=attrs.evolve(
        PLAUSIBLE,
        satellite=tuple(f"{axis}_{kind}" for kind in ("pos", "vel") for axis in "xyz"),
        usual={
            "alt": ABOVE_GROUND,
            "range_ku": ABOVE_GROUND,
            "dry_tropo_correction": DRY_DELAY,
            "waveform_scale_factor": (0, 1),
            "i2q2_meas_ku": (0, 65535),
        }
        | dict.fromkeys(("wet_tropo_correction", "gim_iono_correction", "model_iono_correction"), SMALL_DELAY),
    ),
    container=container("NETCDF4"),
    filename=sentinel_name(1, ("SRA",), lambda _: "SRA"),
    position=("lat", "lon"),
    identity=IDENTITY,
    stored_name=lambda field: field + SUFFIX,
)
class ScoopL1b(Product):
    """SCOOP Level 1B multi-looked SAR altimeter echoes."""

    header: ScoopL1bHeader

    # Time
    time: Times = variable(
        RECORD,
        UTC_SECONDS,
        "UTC Seconds since 2000-01-01 00:00:00.0+00:00 (Ku-band)",
        standard_name="time",
        calendar="Gregorian",
    )
    utc_day = computed(
        RECORD,
        whole("i2", "day"),
        "Days since 2000-01-01 00:00:00.0+00:00 (Ku-band)",
        lambda p: days(p.time),
        name=f"UTC_day{SUFFIX}",
    )
    utc_sec = computed(
        RECORD,
        SECOND_OF_DAY,
        "Seconds in the day UTC, with microsecond resolution (Ku-band)",
        lambda p: second_of_day(p.time),
        name=f"UTC_sec{SUFFIX}",
    )

    # Orbit and attitude
    lat: Floats = variable(
        RECORD, LATITUDE, "latitude (positive N, negative S) (Ku-band)", standard_name="latitude", add_offset=0.0
    )
    lon: Floats = variable(
        RECORD, LONGITUDE, "longitude (positive E, negative W) (Ku-band)", standard_name="longitude", add_offset=0.0
    )
    alt: Floats = _record(DISTANCE, "altitude of satellite", comment="Of the centre of mass.")
    orb_alt_rate: Floats = _record(real("i2", 0.01, "m/s"), "orbital altitude rate", add_offset=0.0)
    satellite_mispointing: Floats = variable(
        (RECORD, AXIS),
        real("i4", 1e-7, "degrees"),
        "Mispointing angle, measures by STRs: [1] Pitch, [2] Roll, [3] Yaw (Ku-band)",
        default=MISSING,
        name="satellite_mispointing_l1b_sar_echo_ku",
        aliases=(f"satellite_mispointing{SUFFIX}",),
        comment="Pitch, roll and yaw, in that order. All are zero with the antenna normal to the ellipsoid.",
    )

    # Position and velocity
    x_pos: Floats = _record(POSITION, "Satellite altitude-x component")
    y_pos: Floats = _record(POSITION, "Satellite altitude-y component")
    z_pos: Floats = _record(POSITION, "Satellite altitude-z component")
    x_vel: Floats = _record(VELOCITY, "Satellite velocity-x component")
    y_vel: Floats = _record(VELOCITY, "Satellite velocity-y component")
    z_vel: Floats = _record(VELOCITY, "Satellite velocity-z component")

    # Navigation bulletin, instrument and tracking
    seq_count: Integers = _record(whole("i4"), "Sequence count")
    oper_instr: Integers = _record(
        whole("i1", valid=(0, 1)),
        "Operating instrument",
        flag_values="0b,1b",
        flag_meanings="A,B (Sentinel-3) / Nominal, Redundant (CryoSat-2)",
    )
    sar_mode: Integers = _record(
        whole("i1", valid=(0, 2)),
        "SAR mode identifier",
        name=f"SAR_mode{SUFFIX}",
        flag_values="0b,1b,2b (Sentinel-3) / 0b, 1b (Cryosat-2)",
        flag_meanings="closed_loop, open_loop, open_loop_fixed_gain (Sentinel-3) / closed, open (CryoSat-2)",
    )

    # H0, COR2 and AGC
    h0_applied: Integers = _record(whole("i8", "3.125/64*1e-9 seconds"), "Applied altitude command H0")
    cor2_applied: Integers = _record(whole("i2", "3.125/1024*1e-9 seconds"), "Applied altitude command COR2")
    agccode_ku: Integers = _record(whole("i1", "dB"), "AGCCODE for Ku band")

    # Surface type
    surf_type: Flags[ScoopSurface] = _record(
        whole("i1", valid=(0, 4), enum=ScoopSurface),
        "Altimeter surface type",
        flag_values="0,1,2,3",
        flag_meanings="open_ocean or semi-enclosed_seas, enclosed_seas or lakes, continental_ice, land,Transponder",
    )

    # Altimeter range
    range_ku: Floats = _record(
        DISTANCE, "Corrected range for Ku band", comment="The USO and internal path corrections are already in it."
    )
    uso_cor: Floats = _record(DELAY, "USO frequency drift correction", add_offset=0.0)
    int_path_cor_ku: Floats = _record(DELAY, "Internal path correction for Ku band", add_offset=0.0)
    range_rate: Floats = _record(real("i4", 1e-3, "meters"), "Range rate", add_offset=0.0, comment="In each second.")

    # Sigma0 scaling
    scale_factor_ku: Floats = _record(
        real("i4", 0.01, "dB"),
        "Scaling factor for sigma0 evaluation",
        add_offset=0.0,
        comment="Add it to the echo's power in dBW for sigma0.",
    )

    # Stack characterisation
    nb_stack: Integers = _record(
        COUNT, "Number of waveforms summed in stack", comment="Only the looks that contribute to the echo."
    )
    nb_stack_start_stop: Integers = _record(
        COUNT, "Number of waveforms in stack", comment="From the first look to the last, with any masked in between."
    )
    look_angle_start: Floats = _record(ANGLE, "Angle of first look (Ku-band)", comment="From nadir.")
    look_angle_stop: Floats = _record(ANGLE, "Angle of last look (Ku-band)", comment="From nadir.")
    doppler_angle_start: Floats = _record(ANGLE, "Angle of first look (Ku-band)", comment="Doppler angle.")
    doppler_angle_stop: Floats = _record(ANGLE, "Angle of last contributing look (Ku-band)", comment="Doppler angle.")
    pointing_angle_start: Floats = _record(
        ANGLE, "Angle of first contributing look (Ku-band)", comment="From the boresight."
    )
    pointing_angle_stop: Floats = _record(
        ANGLE, "Angle of last contributing look (Ku-band)", comment="From the boresight."
    )
    skew_stack: Floats = _record(MOMENT, "Skewness of stack", add_offset=0.0)
    kurt_stack: Floats = _record(MOMENT, "Kurtosis of stack", add_offset=0.0)
    stdev_stack: Floats = _record(
        real("i8", 1e-6, "rad", valid=(0, None)), "Gaussian Power fitting: STD wrt look angle (Ku-band)", add_offset=0.0
    )
    gaussian_fitting_centre_look: Floats = _record(
        ANGLE, "Gaussian Power fitting: centre wrt look angle (Ku-band)", add_offset=0.0
    )
    gaussian_fitting_centre_pointing: OptionalFloats = variable(
        RECORD, ANGLE, "Gaussian Power fitting: centre wrt pointing angle (Ku-band)", default=None, add_offset=0.0
    )
    beam_form: Floats = _record(
        real("i4", 0.01, "percent", valid=(0, 100)),
        "Flag on beam formation quality in stack",
        comment="The share of looks formed by the exact method.",
    )

    # Altimeter engineering
    altimeter_clock: Floats = _record(CLOCK, "Altimeter clock (Ku-band)")
    pri_lrm: Floats = _record(real("i8", 1e-12, "seconds"), "PRI converted into seconds (Ku-band)")

    # Waveforms
    i2q2_meas_ku: Integers = variable(
        (RECORD, SAMPLE),
        whole("i4", "count", valid=(0, 65535)),
        "SAR Power Echo waveform: scaled 0-65535 (Ku-band)",
        comment=f"Multiply by waveform_scale_factor{SUFFIX} for watts.",
    )
    stack_mask_range_bin: Integers = variable(
        (RECORD, LOOK),
        whole("i2", "count", valid=(-1, GATES)),
        "Range bin stack mask",
        default=MISSING,
        scale_factor=None,  # the header writes it, and the model does not apply it
        comment="For each look, the first range bin that is set to zero. A stored -1 is a look that is not used.",
    )
    waveform_scale_factor: Floats = _record(
        Real("f4", units="Watt/#"), "Echo Scale Factor, to convert from [0-65535] to Power at antenna flange"
    )
    zero_padding = computed(
        (), whole("i2", "count"), "Oversampling factor used in the range compression (FFT)", _zero_padding
    )

    # Geophysical corrections
    dry_tropo_correction: Floats = _record(CORRECTION, "Dry Tropospheric Correction")
    wet_tropo_correction: Floats = _record(CORRECTION, "Wet Tropospheric Correction")
    inverse_baro_correction: Floats = _record(CORRECTION, "Inverse Barometric Correction")
    dynamic_atmospheric_correction: Floats = _record(
        CORRECTION, "Dynamic Atmospheric Correction", name=f"Dynamic_atmospheric_correction{SUFFIX}"
    )
    gim_iono_correction: Floats = _record(CORRECTION, "GIM Ionospheric Correction", name=f"GIM_iono_correction{SUFFIX}")
    model_iono_correction: Floats = _record(CORRECTION, "Model Ionospheric Correction")
    ocean_equilibrium_tide: Floats = _record(CORRECTION, "Ocean Equilibrium Tide")
    long_period_tide: Floats = _record(CORRECTION, "Long Period Ocean Tide")
    ocean_loading_tide: Floats = _record(CORRECTION, "Ocean Loading Tide")
    solid_earth_tide: Floats = _record(CORRECTION, "Solid Earth Tide")
    geocentric_polar_tide: Floats = _record(CORRECTION, "Geocentric Polar Tide")

    def power(self) -> NDArray[np.float64]:
        """Return the waveforms in watts at the antenna flange, NaN where missing."""
        counts = np.ma.filled(self.i2q2_meas_ku.astype(np.float64), np.nan)
        return np.asarray(counts * self.waveform_scale_factor[:, None])

    def quicklook(self) -> tuple[Panel, ...]:
        return (echogram(self.time, self.i2q2_meas_ku),)

    _half_a_long_name = half_a_long_name

    @rule("stack-count", "nb_stack")
    def _more_summed_than_stacked(self) -> Any:
        """More looks are summed than nb_stack_start_stop says that the stack has."""
        return self.nb_stack > self.nb_stack_start_stop

    _orbit_rules = orbit_rules("time", "alt", "orb_alt_rate", "range_ku")

    @rule("stack-mask", "nb_stack")
    def _more_summed_than_unmasked(self) -> Mask:
        """More looks are summed than the stack mask leaves in use, or it uses more than the stack has."""
        looks = self.stack_mask_range_bin
        in_use = np.count_nonzero(looks.filled(-1) >= 0, axis=1)
        too_few = (self.nb_stack > in_use).filled(False)
        too_many = (in_use > self.nb_stack_start_stop).filled(False)
        return np.asarray((too_few | too_many) & ~missing(looks).all(axis=1))

    @rule("mode-code", "sar_mode")
    def _mode_of_sentinel(self) -> Mask:
        """The mode is 2, open loop with fixed gain, which CryoSat-2 does not have."""
        return np.ma.asarray((self.sar_mode == 2) & (self.header.mission_name == "CR2"))

    @rule("satellite-height", "alt")
    def _altitude_off_position(self) -> Mask:
        """The altitude is more than 100 m from that of the satellite's position."""
        return off_position(self.alt, self.x_pos, self.y_pos, self.z_pos)

    @rule("equator-crossing", "header.orbit_equator_cross_time")
    def _node_off_track(self) -> str | None:
        """The time or the longitude of the ascending node is not that of the track."""
        header = self.header
        orbit = CRYOSAT_2 if header.mission_name == "CR2" else SENTINEL_3
        return wrong_node(self, orbit, header.orbit_equator_cross_time, header.orbit_equator_cross_long)

    @rule("ellipsoid", "header.semi_major_ellipsoid_axis")
    def _other_ellipsoid(self) -> bool:
        """The semi-major axis or the flattening is a number that no ellipsoid of the Earth has."""
        with contextlib.suppress(TypeError, ValueError):
            axis = float(self.header.semi_major_ellipsoid_axis)
            flattening = float(self.header.ellipsoid_flattening)
            return abs(axis - EQUATORIAL_RADIUS) > 1000 or abs(flattening / FLATTENING - 1) > 0.01
        return False
