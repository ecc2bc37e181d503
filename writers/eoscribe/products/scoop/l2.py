"""The Level 2 product of section 4: retracked heights, waves and backscatter at 20 Hz and 1 Hz."""

from typing import Literal

import attrs
import numpy as np
from numpy.typing import NDArray

from eoscribe.codecs.header_values import Choice
from eoscribe.codecs.numbers import Real, Whole
from eoscribe.codecs.time_text import TimeText
from eoscribe.common.arrays import Array, Mask
from eoscribe.products.scoop.common import (
    ABOVE_GROUND,
    DRY_DELAY,
    GATE_WIDTH,
    PLAUSIBLE,
    REFERENCE_GATE,
    SAME_ALTITUDE,
    SAME_MERIDIAN,
    SAME_PLACE,
    SAME_SECOND,
    SECOND_OF_DAY,
    SMALL_DELAY,
    UTC_SECONDS,
    WAVES,
    Rate,
    check_rate,
    container,
    days,
    second_of_day,
)
from eoscribe.products.scoop.flags import ScoopSurface
from eoscribe.products.scoop.names import (
    IDENTITY,
    MISSION,
    STAMP,
    centre_item,
    class_item,
    half_a_long_name,
    instance_item,
    sentinel_name,
)
from eoscribe.products.scoop.orbit_rules import off_position, orbit_rules
from eoscribe.schema.annotations import Flags, Floats, Integers, OptionalFloats, OptionalTime, Times
from eoscribe.schema.decorators import declared, product
from eoscribe.schema.header import Header
from eoscribe.schema.header_items import created, implied
from eoscribe.schema.product import Product
from eoscribe.schema.quicklook import Panel, Quantity, Series
from eoscribe.schema.rules import rule
from eoscribe.schema.variables import MISSING, Dimension, computed, variable

HIGH = Dimension("time", time="time_20hz")
LOW = Dimension("time_1Hz", time="time_1hz")

LATITUDE = Real("f8", valid=(-90, 90), units="degrees")
LONGITUDE = Real("f8", valid=(-180, 180), units="degrees", longitude=True)
METRES = Real("f8", units="meters")
SPEED = Real("f8", units="m/s")
ANGLE = Real("f8", units="degrees")
COMMAND = Real("f8", units="3.125/64*1e-9 seconds")
DECIBELS = Real("f8", units="dB")
SIGMA0 = Real("f8", units="dBs")
WATTS = Real("f8", units="Watt/#")
COUNTS = Real("f8", units="counts")
LOOKS = Whole("f8", units="counts")
MISFIT = Real("f8", units="-")

DATA_TYPES = ("SRA", "LAN", "WAT")
# The terms of equation 6.
CORRECTIONS = (
    *("dry_tropo", "wet_tropo", "inv_baro", "gim_iono", "dyn_atm"),
    *("oc_eq_tide", "long_tide", "oc_load_tide", "sol_earth_tide", "geo_polar_tide"),
)
_HEIGHT_TOLERANCE = 0.001  # m
_SIGMA0_TOLERANCE = 0.01  # dB

_USUAL = {
    **dict.fromkeys(("altitude", "range"), ABOVE_GROUND),
    **dict.fromkeys(("wet_tropo", "gim_iono", "mod_iono"), SMALL_DELAY),
    "dry_tropo": DRY_DELAY,
    "swh": WAVES,
    "epoch": (0, 128),
    "sigma0": (-30, 80),
    "misfit": (0, 100),
}
_BETWEEN_RATES = {
    "time": SAME_SECOND,
    "latitude": SAME_PLACE,
    "longitude": SAME_MERIDIAN,
    "altitude": SAME_ALTITUDE,
    "ssh": 1,
    "swh": 0.5,
    "sigma0": 1,
}
_LOWER_CASE = ("x_", "y_", "z_", "roll", "pitch", "ssh", "swh", "pu", "sigma0", "misfit")


def _stored_name(field: str) -> str:
    name = field if field.startswith(_LOWER_CASE) else field.capitalize()
    return name.replace("hz", "Hz").replace("Gim", "GIM")


@declared
class ScoopL2Header(Header):
    """The parts of an L2 file's name. The file has no global attributes."""

    mission_name: Literal["CR2", "S3A", "S3B", "S3_"] = implied(MISSION, "The mission", default="CR2")
    data_type: Literal["SRA", "LAN", "WAT"] = implied(
        Choice(DATA_TYPES), "SRA as in the example, or land or water as in Table 2-2", default="SRA"
    )
    creation_time: OptionalTime = created(
        TimeText(STAMP, truncate=True),
        default=None,
        in_name=True,
        recover=lambda found: found.name.get("creation_time"),
    )
    centre: str = centre_item("stl")
    instance_id: str | None = instance_item()
    class_id: str | None = class_item()


@product(
    id="scoop-l2",
    plausible=attrs.evolve(
        PLAUSIBLE,
        satellite=tuple(f"{axis}_{kind}_20hz" for kind in ("pos", "vel") for axis in "xyz"),
        usual={f"{name}_{rate}hz": usual for name, usual in _USUAL.items() for rate in (20, 1)},
        summaries={f"{name}_1hz": (f"{name}_20hz", slack) for name, slack in _BETWEEN_RATES.items()},
    ),
    container=container("NETCDF3_CLASSIC"),
    filename=sentinel_name(2, DATA_TYPES, lambda p: p.header.data_type),
    position=("latitude_20hz", "longitude_20hz"),
    identity=IDENTITY,
    stored_name=_stored_name,
)
class ScoopL2(Product):
    """SCOOP Level 2 sea surface height, wave height and backscatter."""

    header: ScoopL2Header

    # Time, at 20 Hz
    time_20hz: Times = variable(
        HIGH, UTC_SECONDS, "UTC Seconds since 2000-01-01 00:00:00.0+00:00 (Ku-band) at 20 Hz", calendar="Gregorian"
    )
    day = computed(
        HIGH, Whole("f8", units="days"), "Days since 2000-01-01 00:00:00.0+00:00 (Ku-band)", lambda p: days(p.time_20hz)
    )
    sec = computed(
        HIGH,
        SECOND_OF_DAY,
        "Seconds in the day UTC, with microsecond resolution (Ku-band)",
        lambda p: second_of_day(p.time_20hz),
    )

    # Orbit and attitude
    latitude_20hz: Floats = variable(HIGH, LATITUDE, "Latitude (positive N, negative S) (Ku-band) at 20 Hz")
    longitude_20hz: Floats = variable(HIGH, LONGITUDE, "Longitude (positive E, negative W) (Ku-band) at 20 Hz")
    altitude_20hz: Floats = variable(HIGH, METRES, "Altitude of satellite at 20 Hz", default=MISSING)
    altitude_rate_20hz: Floats = variable(HIGH, SPEED, "Orbital altitude rate at 20 Hz", default=MISSING)
    x_pos_20hz: Floats = variable(HIGH, METRES, "Satellite altitude-x component at 20 Hz", default=MISSING)
    y_pos_20hz: Floats = variable(HIGH, METRES, "Satellite altitude-y component at 20 Hz", default=MISSING)
    z_pos_20hz: Floats = variable(HIGH, METRES, "Satellite altitude-z component at 20 Hz", default=MISSING)
    x_vel_20hz: Floats = variable(HIGH, SPEED, "Satellite velocity-x component at 20 Hz", default=MISSING)
    y_vel_20hz: Floats = variable(HIGH, SPEED, "Satellite velocity-y component at 20 Hz", default=MISSING)
    z_vel_20hz: Floats = variable(HIGH, SPEED, "Satellite velocity-z component at 20 Hz", default=MISSING)
    roll_20hz: Floats = variable(HIGH, ANGLE, "Mispointing roll angle, measured by STRs at 20 Hz", default=MISSING)
    pitch_20hz: Floats = variable(HIGH, ANGLE, "Mispointing pitch angle, measured by STRs at 20 Hz", default=MISSING)

    # Tracking and range
    ho_20hz: Floats = variable(HIGH, COMMAND, "Applied altitude command H0 at 20 Hz", default=MISSING)
    cor2_20hz: Floats = variable(HIGH, COMMAND, "Applied altitude command COR2 at 20 Hz", default=MISSING)
    agc_20hz: Floats = variable(HIGH, DECIBELS, "AGCCODE for Ku band at 20 Hz", default=MISSING)
    surf_type: Flags[ScoopSurface] = variable(
        HIGH,
        Whole("f8", valid=(0, 4), enum=ScoopSurface),
        "Altimeter surface type",
        default=MISSING,
        flag_values="0, 1, 2, 3",
        flag_meanings="Open_ocean or semi-enclosed_seas, enclosed_seas or lakes, continental_ice, land, Transponder",
    )
    range_20hz: Floats = variable(HIGH, METRES, "Corrected range for Ku band at 20 Hz", default=MISSING)
    range_rate_20hz: Floats = variable(HIGH, METRES, "Range rate at 20 Hz", default=MISSING)
    uso_cor_20hz: Floats = variable(
        HIGH, METRES, "USO frequency drift correction at 20 Hz", default=MISSING, aliases=("Uso_20Hz",)
    )
    int_path_20hz: Floats = variable(HIGH, METRES, "Internal path correction for Ku band at 20 Hz", default=MISSING)

    # Sigma0 scaling
    waveform_scale_20hz: Floats = variable(
        HIGH, WATTS, "Echo Scale Factor, to convert from [0-65535] to Power at antenna flange at 20 Hz", default=MISSING
    )
    scale_factor_20hz: Floats = variable(
        HIGH,
        DECIBELS,
        "Scaling factor for sigma0 evaluation at 20 Hz",
        default=MISSING,
        aliases=("Scale_factor_sigma_20Hz",),
    )
    nb_stack: Integers = variable(HIGH, LOOKS, "Number of waveforms summed in stack", default=MISSING)
    nb_stack_start: Integers = variable(HIGH, LOOKS, "Number of waveforms in stack", default=MISSING)

    # Geophysical corrections
    dry_tropo_20hz: Floats = variable(HIGH, METRES, "Dry Tropospheric Correction at 20 Hz", default=MISSING)
    wet_tropo_20hz: Floats = variable(HIGH, METRES, "Wet Tropospheric correction at 20 Hz", default=MISSING)
    inv_baro_20hz: Floats = variable(HIGH, METRES, "Inverse Barometric Correction at 20 Hz", default=MISSING)
    gim_iono_20hz: Floats = variable(HIGH, METRES, "GIM Ionospheric Correction at 20 Hz", default=MISSING)
    mod_iono_20hz: OptionalFloats = variable(HIGH, METRES, "Model Ionospheric Correction at 20 Hz", default=None)
    dyn_atm_20hz: Floats = variable(HIGH, METRES, "Dynamic Atmospheric Correction at 20 Hz", default=MISSING)
    oc_eq_tide_20hz: Floats = variable(HIGH, METRES, "Ocean Equilibrium Tide at 20 Hz", default=MISSING)
    long_tide_20hz: Floats = variable(HIGH, METRES, "Long Period Ocean Tide at 20 Hz", default=MISSING)
    oc_load_tide_20hz: Floats = variable(HIGH, METRES, "Ocean Loading Tide at 20 Hz", default=MISSING)
    sol_earth_tide_20hz: Floats = variable(HIGH, METRES, "Solid Earth Tide at 20 Hz", default=MISSING)
    geo_polar_tide_20hz: Floats = variable(HIGH, METRES, "Geocentric Polar Tide at 20 Hz", default=MISSING)

    # Retracker outputs
    epoch_20hz: Floats = variable(HIGH, COUNTS, "Epoch at 20 Hz", default=MISSING)
    ssh_20hz: Floats = variable(
        HIGH, METRES, "Sea Surface Height", default=MISSING, otherwise=lambda p: p.compute_ssh(20)
    )
    ssh_corr_20hz: Floats = variable(
        HIGH,
        METRES,
        "Sea Surface Height with corrections at 20 Hz",
        default=MISSING,
        otherwise=lambda p: p.compute_ssh_corr(20),
    )
    swh_20hz: Floats = variable(HIGH, METRES, "Significant Wave Height at 20 Hz", default=MISSING)
    pu_20hz: Floats = variable(HIGH, COUNTS, "Amplitude ocean retracking (FFT power unit) at 20 Hz", default=MISSING)
    sigma0_20hz: Floats = variable(HIGH, SIGMA0, "Sigma0 at 20 Hz", default=MISSING)
    misfit_20hz: Floats = variable(HIGH, MISFIT, "MISFIT at 20 Hz", default=MISSING)

    # Time, at 1 Hz
    time_1hz: Times = variable(
        LOW, UTC_SECONDS, "UTC Seconds since 2000-01-01 00:00:00.0+00:00 (Ku-band) at 1 Hz", calendar="Gregorian"
    )

    # Orbit and attitude
    latitude_1hz: Floats = variable(
        LOW, LATITUDE, "Latitude (positive N, negative S) (Ku-band) at 1 Hz", default=MISSING
    )
    longitude_1hz: Floats = variable(
        LOW, LONGITUDE, "Longitude (positive E, negative W) (Ku-band) at 1 Hz", default=MISSING
    )
    altitude_1hz: Floats = variable(LOW, METRES, "Altitude of satellite at 1 Hz", default=MISSING)
    altitude_rate_1hz: Floats = variable(LOW, SPEED, "Orbital altitude rate at 1 Hz", default=MISSING)
    x_pos_1hz: Floats = variable(LOW, METRES, "Satellite altitude-x component at 1 Hz", default=MISSING)
    y_pos_1hz: Floats = variable(LOW, METRES, "Satellite altitude-y component at 1 Hz", default=MISSING)
    z_pos_1hz: Floats = variable(LOW, METRES, "Satellite altitude-z component at 1 Hz", default=MISSING)
    x_vel_1hz: Floats = variable(LOW, SPEED, "Satellite velocity-x component at 1 Hz", default=MISSING)
    y_vel_1hz: Floats = variable(LOW, SPEED, "Satellite velocity-y component at 1 Hz", default=MISSING)
    z_vel_1hz: Floats = variable(LOW, SPEED, "Satellite velocity-z component at 1 Hz", default=MISSING)
    roll_1hz: Floats = variable(LOW, ANGLE, "Mispointing roll angle, measured by STRs at 1 Hz", default=MISSING)
    pitch_1hz: Floats = variable(LOW, ANGLE, "Mispointing pitch angle, measured by STRs at 1 Hz", default=MISSING)

    # Tracking and range
    ho_1hz: Floats = variable(LOW, COMMAND, "Applied altitude command H0 at 1 Hz", default=MISSING)
    cor2_1hz: Floats = variable(LOW, COMMAND, "Applied altitude command COR2 at 1 Hz", default=MISSING)
    agc_1hz: Floats = variable(LOW, DECIBELS, "AGC CODE for Ku band at 1 Hz", default=MISSING)
    range_1hz: Floats = variable(LOW, METRES, "Corrected range for Ku band at 1 Hz", default=MISSING)
    range_rate_1hz: Floats = variable(LOW, METRES, "Range rate at 1 Hz", default=MISSING)
    uso_cor_1hz: Floats = variable(
        LOW, METRES, "USO frequency drift correction at 1 Hz", default=MISSING, aliases=("Uso_1Hz",)
    )
    int_path_1hz: Floats = variable(LOW, METRES, "Internal path correction for Ku band at 1 Hz", default=MISSING)

    # Sigma0 scaling
    waveform_scale_1hz: Floats = variable(
        LOW, WATTS, "Echo Scale Factor, to convert from [0-65535] to Power at antenna flange at 1 Hz", default=MISSING
    )
    scale_factor_1hz: Floats = variable(
        LOW,
        DECIBELS,
        "Scaling factor for sigma0 evaluation at 1 Hz",
        default=MISSING,
        aliases=("Scale_factor_sigma_1Hz",),
    )

    # Geophysical corrections
    dry_tropo_1hz: Floats = variable(LOW, METRES, "Dry Tropospheric Correction at 1 Hz", default=MISSING)
    wet_tropo_1hz: Floats = variable(LOW, METRES, "Wet Tropospheric correction at 1 Hz", default=MISSING)
    inv_baro_1hz: Floats = variable(LOW, METRES, "Inverse Barometric Correction at 1 Hz", default=MISSING)
    gim_iono_1hz: Floats = variable(LOW, METRES, "GIM Ionospheric Correction at 1 Hz", default=MISSING)
    mod_iono_1hz: OptionalFloats = variable(LOW, METRES, "Model Ionospheric Correction at 1 Hz", default=None)
    dyn_atm_1hz: Floats = variable(LOW, METRES, "Dynamic Atmospheric Correction at 1 Hz", default=MISSING)
    oc_eq_tide_1hz: Floats = variable(LOW, METRES, "Ocean Equilibrium Tide at 1 Hz", default=MISSING)
    long_tide_1hz: Floats = variable(LOW, METRES, "Long Period Ocean Tide at 1 Hz", default=MISSING)
    oc_load_tide_1hz: Floats = variable(LOW, METRES, "Ocean Loading Tide at 1 Hz", default=MISSING)
    sol_earth_tide_1hz: Floats = variable(LOW, METRES, "Solid Earth Tide at 1 Hz", default=MISSING)
    geo_polar_tide_1hz: Floats = variable(LOW, METRES, "Geocentric Polar Tide at 1 Hz", default=MISSING)

    # Retracker outputs
    epoch_1hz: Floats = variable(LOW, COUNTS, "Epoch at 1 Hz", default=MISSING)
    ssh_1hz: Floats = variable(
        LOW, METRES, "Sea Surface Height at 1 Hz", default=MISSING, otherwise=lambda p: p.compute_ssh(1)
    )
    ssh_corr_1hz: Floats = variable(
        LOW,
        METRES,
        "Sea Surface Height with corrections at 1 Hz",
        default=MISSING,
        otherwise=lambda p: p.compute_ssh_corr(1),
    )
    swh_1hz: Floats = variable(LOW, METRES, "Significant Wave Height at 1 Hz", default=MISSING)
    pu_1hz: Floats = variable(LOW, COUNTS, "Amplitude ocean retracking (FFT power unit) at 1 Hz", default=MISSING)
    sigma0_1hz: Floats = variable(LOW, SIGMA0, "Sigma0 at 1 Hz", default=MISSING)
    misfit_1hz: Floats = variable(LOW, MISFIT, "MISFIT at 1 Hz", default=MISSING)

    def compute_ssh(self, rate: Rate = 20) -> NDArray[np.float64]:
        """Return the sea surface height without corrections, by equation 4, at 20 Hz or 1 Hz."""
        retracked = self._at("range", rate) + (self._at("epoch", rate) - REFERENCE_GATE) * GATE_WIDTH
        return np.asarray(self._at("altitude", rate) - retracked)

    def compute_ssh_corr(self, rate: Rate = 20) -> NDArray[np.float64]:
        """Return the sea surface height with the ten corrections of equations 5 and 6."""
        return np.asarray(self.compute_ssh(rate) - sum(self._at(name, rate) for name in CORRECTIONS))

    def compute_sigma0(self, rate: Rate = 20, *, offset: float = 0.0) -> NDArray[np.float64]:
        """Return the backscatter in dB, by equation 8. `offset` is the processor's own; no file states it."""
        power = self._at("pu", rate) * self._at("waveform_scale", rate)
        return np.asarray(10 * np.log10(np.where(power > 0, power, np.nan)) + self._at("scale_factor", rate) + offset)

    def quicklook(self) -> tuple[Panel, ...]:
        shown = {
            "Sea surface height": (self.ssh_corr_20hz, "m"),
            "Significant wave height": (self.swh_20hz, "m"),
            "Sigma0": (self.sigma0_20hz, "dB"),
        }
        return tuple(
            Series(self.time_20hz, (Quantity(values, label, units),)) for label, (values, units) in shown.items()
        )

    _half_a_long_name = half_a_long_name

    @rule("ssh-equation", "ssh_20hz")
    def _ssh_differs(self) -> Mask:
        """The height is more than 1 mm from what equation 4 gives."""
        return np.abs(self.ssh_20hz - self.compute_ssh()) > _HEIGHT_TOLERANCE

    @rule("ssh-corr-equation", "ssh_corr_20hz")
    def _ssh_corr_differs(self) -> Mask:
        """The corrected height is more than 1 mm from what equations 5 and 6 give."""
        return np.abs(self.ssh_corr_20hz - self.compute_ssh_corr()) > _HEIGHT_TOLERANCE

    @rule("sigma0-equation", "sigma0_20hz")
    def _sigma0_differs(self) -> Mask | None:
        """No one offset brings sigma0 within 0.01 dB of what equation 8 gives."""
        return self._off_equation_8(20)

    @rule("ssh-1hz-equation", "ssh_1hz")
    def _mean_ssh_differs(self) -> Mask:
        """The 1 Hz height is more than 1 mm from what equation 4 gives."""
        return np.abs(self.ssh_1hz - self.compute_ssh(1)) > _HEIGHT_TOLERANCE

    @rule("ssh-corr-1hz-equation", "ssh_corr_1hz")
    def _mean_ssh_corr_differs(self) -> Mask:
        """The corrected 1 Hz height is more than 1 mm from what equations 5 and 6 give."""
        return np.abs(self.ssh_corr_1hz - self.compute_ssh_corr(1)) > _HEIGHT_TOLERANCE

    @rule("sigma0-1hz-equation", "sigma0_1hz")
    def _mean_sigma0_differs(self) -> Mask | None:
        """The 1 Hz sigma0 is more than 0.01 dB from what equation 8 gives with the file's offset."""
        return self._off_equation_8(1)

    _orbit_rules = orbit_rules("time_20hz", "altitude_20hz", "altitude_rate_20hz", "range_20hz")

    @rule("satellite-height", "altitude_20hz")
    def _altitude_off_position(self) -> Mask:
        """The altitude is more than 100 m from that of the satellite's position."""
        return off_position(self.altitude_20hz, self.x_pos_20hz, self.y_pos_20hz, self.z_pos_20hz)

    @rule("stack-count", "nb_stack")
    def _more_summed_than_stacked(self) -> Mask:
        """More looks are summed than nb_stack_start says that the stack has."""
        return np.ma.asarray(self.nb_stack > self.nb_stack_start)

    def _off_equation_8(self, rate: Rate) -> Mask | None:
        """A file has one offset: the median at 20 Hz, or at 1 Hz if that is all there is."""
        rates: tuple[Rate, ...] = (20, 1)
        offsets = {each: self._at("sigma0", each) - self.compute_sigma0(each) for each in rates}
        for values in offsets.values():
            known = values[np.isfinite(values)]
            if known.size:
                return np.asarray(np.abs(offsets[rate] - np.median(known)) > _SIGMA0_TOLERANCE)
        return None

    def _at(self, name: str, rate: Rate) -> Array:
        return np.asarray(getattr(self, f"{name}_{check_rate(rate)}hz"), np.float64)
