"""The final RDSAR product of section 5.3: one pass, as RADS keeps it."""

from collections.abc import Iterable
from typing import Any, Self

import attrs
import numpy as np
from numpy.typing import NDArray

from eoscribe.checks.flag_rules import reserved_bits
from eoscribe.codecs.codec import Codec
from eoscribe.codecs.epoch import Epoch
from eoscribe.codecs.numbers import Real, Whole
from eoscribe.common.arrays import Array, Mask, missing
from eoscribe.common.errors import UsageError
from eoscribe.common.findings import Severity
from eoscribe.formats.netcdf import NetCDF, number
from eoscribe.products.scoop import pass_rules
from eoscribe.products.scoop.codecs import Bits
from eoscribe.products.scoop.common import (
    ABOVE_GROUND,
    DRY_DELAY,
    PLAUSIBLE,
    SAME_ALTITUDE,
    SAME_MERIDIAN,
    SAME_PLACE,
    SAME_SECOND,
    SMALL_DELAY,
    WAVES,
    Rate,
    check_rate,
    described,
)
from eoscribe.products.scoop.flags import RadsFlag, RadsStarTracker, RadsSurfaceClass, RadsSurfaceType
from eoscribe.products.scoop.orbit_rules import orbit_rules
from eoscribe.products.scoop.passes import REACH, PassProduct, passes_since, wrong_direction
from eoscribe.products.scoop.rads_header import NAME, ScoopRadsHeader
from eoscribe.products.scoop.wtc import ScoopWtc, correction_at
from eoscribe.schema.annotations import Floats, OptionalFloats, OptionalIntegers, OptionalTimes, Times
from eoscribe.schema.decorators import product
from eoscribe.schema.product import Product, field_shapes, layout_of
from eoscribe.schema.quicklook import Panel, Quantity, Series
from eoscribe.schema.rules import rule
from eoscribe.schema.variables import Dimension, Variable, computed, variable

RECORD = Dimension("time", time="time")
SLOT = (RECORD, Dimension("meas_ind", 20))
SAMPLE = (*SLOT, Dimension("wvf_ind", 256))


def _real(dtype: str, scale: float, units: str | None, **options: Any) -> Real:
    return Real(dtype, scale=scale, units=units, fill=np.iinfo(dtype).max, **options)


def _spread(scale: float, units: str) -> Real:
    return _real("i2", scale, units, valid=(0, None))


def _byte(**options: Any) -> Whole:
    return Whole("i1", fill=127, **options)


TIME = Epoch("1985-01-01", Real("f8", units="seconds since 1985-01-01 00:00:00 UTC"))
LATITUDE = _real("i4", 1e-7, "degrees_north", valid=(-90, 90))
LONGITUDE = _real("i4", 1e-7, "degrees_east", valid=(-180, 180), longitude=True)
DISTANCE = _real("i4", 1e-4, "m", offset=700000)
HEIGHT = _real("i4", 1e-4, "m")
CORRECTION = _real("i2", 1e-4, "m")
MILLIMETRES = _real("i2", 1e-3, "m")
TOPOGRAPHY = _real("i2", 1, "m")
DECIBELS = _real("i2", 0.01, "dB")
NOISE = _real("i2", 1e-3, "dB", offset=-20)
ANGLE = _real("i2", 1e-4, "degrees")
ANGLE_SQUARED = _real("i2", 1e-4, "degrees^2")
PEAKINESS = _real("i2", 0.01, "1")
MISFIT = _real("i2", 1e-3, None)
WATER = _real("i2", 0.01, "kg/m^2")
TEMPERATURE = _real("i2", 0.01, "degC")
WAVEFORM = Whole("i2", offset=32768, fill=32767)
FLAGS = Bits("i2", fill=32767, enum=RadsFlag)
EVERY_BIT = (1 << np.arange(16)).astype(np.int16)
BIT_MEANINGS = " ".join(str(RadsFlag(1 << bit).name or "not_used").lower() for bit in range(16))

# Standard names that several variables have.
RANGE = "altimeter_range"
ALTITUDE = "height_above_reference_ellipsoid"
GEOID = "geoid_height_above_reference_ellipsoid"
SWH = "sea_surface_wave_significant_height"
ANOMALY = "sea_surface_height_above_sea_level"
SIGMA0 = "surface_backwards_scattering_coefficient_of_radar_wave"
DRY = "altimeter_range_correction_due_to_dry_troposphere"
WET = "altimeter_range_correction_due_to_wet_troposphere"
IONO = "altimeter_range_correction_due_to_ionosphere"

# What RADS 4.3.5 takes from the altitude, besides the range.
SSHA_TERMS = (
    *("dry_tropo_ecmwf", "wet_tropo_ecmwf", "iono_gim", "inv_bar_mog2d", "tide_solid", "tide_ocean_fes14"),
    *("tide_load_fes14", "tide_pole", "ssb_hyb", "mss_dtu15", "ref_frame_offset"),
)

_COORDINATES = ("time", "time_20hz", "lat", "lat_20hz", "lon", "lon_20hz", "meas_ind", "wvf_ind")


def _attributes(variable: Variable, stored: Array) -> dict[str, Any]:
    attributes = described(variable)
    field = attributes.pop("field", None)
    comment = attributes.pop("comment", None)
    attributes.setdefault("coordinates", None if variable.name in _COORDINATES else "lon lat")
    return attributes | {"field": number(field, np.int16), "comment": comment}


def _optional(dimensions: Dimension | tuple[Dimension, ...], codec: Codec, long_name: str, **attributes: Any) -> Any:
    """RADS needs only time and position. Whatever else is left out is absent from the file."""
    return variable(dimensions, codec, long_name, default=None, **attributes)


def _index(dimension: Dimension, dtype: str, long_name: str) -> Any:
    def value(product: Product) -> Array | None:
        users = {v.field for v in layout_of(product).fields if dimension in v.dimensions[1:]}
        return np.arange(dimension.usual) if users & field_shapes(product).keys() else None

    return computed(dimension, Whole(dtype, units="1"), long_name, value, optional=True)


CONTAINER = NetCDF("NETCDF3_CLASSIC", _attributes, advisory=("comment", "source", "standard_name", "field"))


@product(
    id="scoop-rads",
    plausible=attrs.evolve(
        PLAUSIBLE,
        usual={"swh_ku": WAVES, "swh_20hz_ku": WAVES, "sig0_ku": (-30, 80)}
        | dict.fromkeys(("alt_cnes", "alt_gdre", "alt_eig6c", "range_ku"), ABOVE_GROUND)
        | {f"dry_tropo_{model}": DRY_DELAY for model in ("ecmwf", "ncep", "era")}
        | {f"wet_tropo_{model}": SMALL_DELAY for model in ("ecmwf", "ncep", "era", "uporto")}
        | {f"iono_{model}": SMALL_DELAY for model in ("bent", "gim", "iri2007", "nic09")},
        summaries={
            "time": ("time_20hz", SAME_SECOND),
            "lat": ("lat_20hz", SAME_PLACE),
            "lon": ("lon_20hz", SAME_MERIDIAN),
            "alt_cnes": ("alt_cnes_20hz", SAME_ALTITUDE),
            "range_ku": ("range_20hz_ku", SAME_ALTITUDE),
            "swh_ku": ("swh_20hz_ku", 0.5),
            "sig0_ku": ("sig0_20hz_ku", 2),
        },
    ),
    container=CONTAINER,
    filename=NAME,
    position=("lat", "lon"),
    identity={"mission_name": "CRYOSAT2"},
)
class ScoopRads(PassProduct):
    """SCOOP RDSAR pass file for RADS."""

    header: ScoopRadsHeader

    # Time and position
    time: Times = variable(RECORD, TIME, "time", field=101, standard_name="time")
    meas_ind = _index(SLOT[-1], "i1", "elementary measurement index")
    wvf_ind = _index(SAMPLE[-1], "i2", "waveform index")
    time_20hz: OptionalTimes = _optional(SLOT, TIME, "20-Hz time", standard_name="time")
    lat: Floats = variable(RECORD, LATITUDE, "latitude", field=201, standard_name="latitude")
    lat_20hz: OptionalFloats = _optional(SLOT, LATITUDE, "20-Hz latitude", standard_name="latitude")
    lon: Floats = variable(RECORD, LONGITUDE, "longitude", field=301, standard_name="longitude")
    lon_20hz: OptionalFloats = _optional(SLOT, LONGITUDE, "20-Hz longitude", standard_name="longitude")

    # Orbit, range, waves and backscatter
    alt_rate: OptionalFloats = _optional(RECORD, _real("i2", 0.002, "m/s"), "orbital altitude rate", field=501)
    alt_cnes: OptionalFloats = _optional(
        RECORD, DISTANCE, "CNES orbital altitude", field=404, standard_name=ALTITUDE, source="CNES"
    )
    alt_cnes_20hz: OptionalFloats = _optional(
        SLOT, DISTANCE, "20-Hz CNES orbital altitude", standard_name=ALTITUDE, source="CNES"
    )
    drange_cal: OptionalFloats = _optional(
        RECORD, MILLIMETRES, "internal calibration correction to range", field=2702, comment="Already in the range."
    )
    drange_fm: OptionalFloats = _optional(
        RECORD, MILLIMETRES, "Doppler correction to range", field=2704, comment="Already in the range."
    )
    flags: OptionalIntegers = _optional(
        RECORD, FLAGS, "flag word", field=2601, flag_masks=EVERY_BIT, flag_meanings=BIT_MEANINGS
    )
    range_ku: OptionalFloats = _optional(
        RECORD, DISTANCE, "Ku-band range corrected for instr. effects", field=601, standard_name=RANGE
    )
    range_20hz_ku: OptionalFloats = _optional(
        SLOT, DISTANCE, "20-Hz Ku-band range corrected for instr. effects", standard_name=RANGE
    )
    range_used_20hz_ku: OptionalIntegers = _optional(
        SLOT,
        _byte(valid=(0, 1)),
        "20-Hz flag for utilization in the computation of 1-Hz Ku-band range",
        standard_name="altimeter_range status_flag",
        flag_values=np.array([0, 1], "i1"),
        flag_meanings="yes no",
    )
    range_rms_ku: OptionalFloats = _optional(RECORD, _spread(1e-4, "m"), "std dev of Ku-band range", field=2002)
    range_numval_ku: OptionalIntegers = _optional(
        RECORD,
        _byte(units="1", valid=(0, 20)),
        "number of valid Ku-band measurements",
        field=2101,
        standard_name="altimeter_range number_of_observations",
    )
    swh_20hz_ku: OptionalFloats = _optional(
        SLOT, MILLIMETRES, "20-Hz Ku-band significant wave height", standard_name=SWH
    )
    swh_ku: OptionalFloats = _optional(
        RECORD, MILLIMETRES, "Ku-band significant wave height", field=1701, standard_name=SWH
    )
    swh_rms_ku: OptionalFloats = _optional(
        RECORD, _spread(1e-3, "m"), "std dev of Ku-band significant wave height", field=2802
    )
    agc_ku: OptionalFloats = _optional(RECORD, DECIBELS, "Ku-band automatic gain control", field=1803)
    sig0_20hz_ku: OptionalFloats = _optional(
        SLOT, DECIBELS, "20-Hz Ku-band backscatter coefficient", standard_name=SIGMA0
    )
    sig0_ku: OptionalFloats = _optional(
        RECORD, DECIBELS, "Ku-band backscatter coefficient", field=1801, standard_name=SIGMA0
    )
    sig0_rms_ku: OptionalFloats = _optional(
        RECORD, _spread(1e-3, "dB"), "std dev of Ku-band backscatter coefficient", field=2902
    )

    # Attitude
    off_nadir_angle2_wf_ku: OptionalFloats = _optional(
        RECORD, ANGLE_SQUARED, "off-nadir pointing angle squared from waveform", field=3002
    )
    off_nadir_angle2_wf_rms_ku: OptionalFloats = _optional(
        RECORD, _spread(1e-4, "degrees^2"), "std dev of off-nadir pointing angle squared from waveform", field=3005
    )
    attitude_pitch: OptionalFloats = _optional(RECORD, ANGLE, "platform pitch angle", field=3006)
    attitude_pitch_20hz: OptionalFloats = _optional(SLOT, ANGLE, "20-Hz platform pitch angle")
    attitude_roll: OptionalFloats = _optional(RECORD, ANGLE, "platform roll angle", field=3007)
    attitude_roll_20hz: OptionalFloats = _optional(SLOT, ANGLE, "20-Hz platform roll angle")
    attitude_yaw: OptionalFloats = _optional(RECORD, ANGLE, "platform yaw angle", field=3008)
    attitude_yaw_20hz: OptionalFloats = _optional(SLOT, ANGLE, "20-Hz platform yaw angle")
    off_nadir_angle2_pf: OptionalFloats = _optional(
        RECORD, ANGLE_SQUARED, "off-nadir pointing angle squared from platform", field=3004
    )
    flags_star_tracker: OptionalIntegers = _optional(
        RECORD, _byte(valid=(0, 7), enum=RadsStarTracker), "star tracker flags", field=3413
    )

    # Waveforms
    peakiness_20hz_ku: OptionalFloats = _optional(SLOT, PEAKINESS, "20-Hz Ku-band peakiness")
    peakiness_ku: OptionalFloats = _optional(RECORD, PEAKINESS, "Ku-band peakiness", field=2401)
    mqe_20hz_ku: OptionalFloats = _optional(SLOT, MISFIT, "20-Hz mean quadratic error of Ku-band waveform fit")
    mqe: OptionalFloats = _optional(RECORD, MISFIT, "mean quadratic error of waveform fit", field=3409)
    noise_floor_20hz_ku: OptionalFloats = _optional(SLOT, NOISE, "20-Hz Ku-band noise floor of waveforms")
    noise_floor_ku: OptionalFloats = _optional(RECORD, NOISE, "Ku-band noise floor of waveforms", field=3411)
    noise_floor_rms_ku: OptionalFloats = _optional(
        RECORD, _spread(1e-3, "dB"), "std dev of Ku-band noise floor of waveforms", field=3412
    )
    range_tracker_20hz_ku: OptionalFloats = _optional(
        SLOT, DISTANCE, "20-Hz Ku-band tracker range corrected for instr. effects", standard_name=RANGE
    )
    agc_20hz_ku: OptionalFloats = _optional(SLOT, DECIBELS, "20-Hz Ku-band automatic gain control")
    waveform_scale_20hz: OptionalFloats = _optional(SLOT, _real("i4", 1e-3, "dB"), "waveform scale factor")
    waveform_20hz: OptionalIntegers = _optional(SAMPLE, WAVEFORM, "waveform data")

    # Corrections that come with the l1r file
    dry_tropo_ecmwf: OptionalFloats = _optional(
        RECORD, CORRECTION, "ECMWF dry tropospheric correction", field=701, standard_name=DRY, source="ECMWF"
    )
    wet_tropo_ecmwf: OptionalFloats = _optional(
        RECORD, CORRECTION, "ECMWF wet tropospheric correction", field=802, standard_name=WET, source="ECMWF"
    )
    iono_bent: OptionalFloats = _optional(
        RECORD, CORRECTION, "Bent ionospheric correction", field=902, standard_name=IONO, source="Bent climatology"
    )
    iono_gim: OptionalFloats = _optional(
        RECORD,
        CORRECTION,
        "JPL GIM ionospheric correction",
        field=906,
        standard_name=IONO,
        source="JPL GIM 2-hourly maps",
    )
    inv_bar_static: OptionalFloats = _optional(
        RECORD,
        CORRECTION,
        "static inverse barometer correction",
        field=1002,
        standard_name="sea_surface_height_correction_due_to_air_pressure_at_low_frequency",
        source="ECMWF",
    )
    inv_bar_mog2d: OptionalFloats = _optional(
        RECORD,
        CORRECTION,
        "MOG2D dynamic atmospheric correction",
        field=1004,
        source="CNES/CNRS-LEGOS/CLS MOG2D-G HR barotropic model with ECMWF forcing",
    )
    tide_solid: OptionalFloats = _optional(
        RECORD,
        CORRECTION,
        "solid earth tide",
        field=1101,
        standard_name="sea_surface_height_amplitude_due_to_earth_tide",
        source="Cartwright, Taylor, Edden",
    )
    tide_ocean_got00: OptionalFloats = _optional(RECORD, HEIGHT, "GOT00.2 ocean tide", field=1207, source="GOT00.2")
    tide_load_got00: OptionalFloats = _optional(RECORD, CORRECTION, "GOT00.2 load tide", field=1307, source="GOT00.2")
    tide_pole: OptionalFloats = _optional(
        RECORD,
        CORRECTION,
        "pole tide",
        field=1401,
        standard_name="sea_surface_height_amplitude_due_to_pole_tide",
        source="Wahr [1985]",
    )
    tide_equil: OptionalFloats = _optional(
        RECORD,
        CORRECTION,
        "long-period equilibrium ocean tide",
        field=3901,
        standard_name="sea_surface_height_amplitude_due_to_equilibrium_ocean_tide",
        comment="Already in the GOT and FES ocean tides.",
    )

    # Later additions: atmosphere, wind, sea state bias and orbits
    dsig0_atmos_ku: OptionalFloats = _optional(
        RECORD,
        DECIBELS,
        "Ku-band backscatter coefficient correction due to atmosphere/attitude",
        field=3203,
        comment="Already in the backscatter.",
    )
    water_vapor_content_gfs: OptionalFloats = _optional(
        RECORD,
        WATER,
        "NOAA/GFS water vapor content",
        standard_name="atmosphere_mass_content_of_water_vapor",
        source="NOAA Global Forecast System",
    )
    liquid_water_gfs: OptionalFloats = _optional(
        RECORD,
        WATER,
        "NOAA/GFS liquid water content",
        standard_name="atmosphere_mass_content_of_cloud_liquid_water",
        source="NOAA Global Forecast System",
    )
    wind_speed_alt: OptionalFloats = _optional(
        RECORD,
        _real("i2", 0.01, "m/s"),
        "altimeter wind speed",
        field=1901,
        standard_name="wind_speed",
        source="altimeter",
    )
    ssb_hyb: OptionalFloats = _optional(
        RECORD,
        CORRECTION,
        "hybrid sea state bias",
        field=1504,
        standard_name="sea_surface_height_bias_due_to_sea_surface_roughness",
        source="NOAA/EUMETSAT hybrid model",
    )
    alt_gdre: OptionalFloats = _optional(
        RECORD,
        DISTANCE,
        "CNES GDR-E orbital altitude",
        field=425,
        standard_name=ALTITUDE,
        source="CNES, GDR-E standards",
    )
    alt_eig6c: OptionalFloats = _optional(
        RECORD,
        _real("i4", 1e-3, "m"),
        "ESOC EIGEN-6C orbital altitude",
        field=417,
        standard_name=ALTITUDE,
        source="ESOC, EIGEN-6C",
    )

    # Grids and masks
    dist_coast: OptionalFloats = _optional(
        RECORD,
        _real("i2", 1, "km"),
        "distance to coast",
        field=4501,
        source="GMT/GSHHS",
        comment="Positive at sea, negative on land.",
    )
    inv_bar_mog2d_mean: OptionalFloats = _optional(
        RECORD, CORRECTION, "local mean MOG2D dynamic atmospheric correction", field=1005, source="MOG2D"
    )
    gia: OptionalFloats = _optional(RECORD, CORRECTION, "GIA correction", field=5101, source="ICE5G v1.3 VM2 L90 2012")
    mss_cnescls11: OptionalFloats = _optional(
        RECORD, HEIGHT, "CNES-CLS11 mean sea surface height", field=1615, source="CNES-CLS11"
    )
    basin: OptionalIntegers = _optional(RECORD, _byte(units="1"), "basin code", field=3601)
    geoid_egm2008: OptionalFloats = _optional(
        RECORD, HEIGHT, "EGM2008 geoid height", field=1610, standard_name=GEOID, source="EGM2008"
    )
    mss_cnescls15: OptionalFloats = _optional(
        RECORD, HEIGHT, "CNES-CLS15 mean sea surface height", field=1619, source="CNES-CLS15"
    )
    topo_dtu10: OptionalFloats = _optional(RECORD, TOPOGRAPHY, "DTU10 topography", field=2205, source="DTU10")
    mss_dtu13: OptionalFloats = _optional(RECORD, HEIGHT, "DTU13 mean sea surface height", field=1616, source="DTU13")
    mss_dtu15: OptionalFloats = _optional(RECORD, HEIGHT, "DTU15 mean sea surface height", field=1618, source="DTU15")
    mss_dtu18: OptionalFloats = _optional(RECORD, HEIGHT, "DTU18 mean sea surface height", field=1621, source="DTU18")
    geoid_eigen6: OptionalFloats = _optional(
        RECORD, HEIGHT, "EIGEN6 geoid height", field=1617, standard_name=GEOID, source="EIGEN6c3stat"
    )
    topo_srtm30plus: OptionalFloats = _optional(
        RECORD, TOPOGRAPHY, "SRTM30_PLUS topography", field=2204, source="SRTM30_PLUS V10"
    )
    geoid_xgm2016: OptionalFloats = _optional(
        RECORD, HEIGHT, "XGM2016 geoid height", field=1620, standard_name=GEOID, source="XGM2016"
    )
    topo_srtm15plus: OptionalFloats = _optional(
        RECORD, TOPOGRAPHY, "SRTM15_PLUS topography", field=2209, source="SRTM15_PLUS V1"
    )
    prox_coast: OptionalFloats = _optional(
        RECORD,
        _real("i1", 0.01, None),
        "coastal proximity parameter",
        field=4502,
        source="NOC Southampton",
        comment="From -1 for an echo free of land to 1 for one that is all land.",
    )
    surface_type: OptionalIntegers = _optional(
        RECORD, _byte(valid=(0, 4), enum=RadsSurfaceType), "surface type", field=2517, source="GSHHG 2.3.7 coastlines"
    )
    surface_class: OptionalIntegers = _optional(
        RECORD, _byte(valid=(0, 6), enum=RadsSurfaceClass), "surface classification", field=2518
    )

    # Tide models
    tide_ocean_fes04: OptionalFloats = _optional(RECORD, HEIGHT, "FES2004 ocean tide", field=1213, source="FES2004")
    tide_load_fes04: OptionalFloats = _optional(RECORD, CORRECTION, "FES2004 load tide", field=1313, source="FES2004")
    tide_ocean_got48: OptionalFloats = _optional(RECORD, HEIGHT, "GOT4.8 ocean tide", field=1219, source="GOT4.8")
    tide_load_got48: OptionalFloats = _optional(RECORD, CORRECTION, "GOT4.8 load tide", field=1319, source="GOT4.8")
    tide_ocean_got410: OptionalFloats = _optional(
        RECORD, HEIGHT, "GOT4.10c ocean tide (extrapolated)", field=1222, source="GOT4.10c (extrapolated)"
    )
    tide_load_got410: OptionalFloats = _optional(RECORD, CORRECTION, "GOT4.10 load tide", field=1322, source="GOT4.10")
    mss_annual: OptionalFloats = _optional(
        RECORD, CORRECTION, "annual variation of mean sea level", field=5001, source="DTU10"
    )
    tide_ocean_fes14: OptionalFloats = _optional(
        RECORD, HEIGHT, "FES2014b ocean tide", field=1224, source="FES2014b (extrapolated)"
    )
    tide_load_fes14: OptionalFloats = _optional(RECORD, CORRECTION, "FES2014a load tide", field=1324, source="FES2014a")
    tide_non_equil: OptionalFloats = _optional(
        RECORD,
        CORRECTION,
        "long-period non-equilibrium ocean tide",
        field=3902,
        standard_name="sea_surface_height_amplitude_due_to_non_equilibrium_ocean_tide",
        comment="Already in the FES ocean tides.",
    )
    tide_ocean_webtide: OptionalFloats = _optional(RECORD, HEIGHT, "WebTide ocean tide", field=1215, source="WebTide")

    # Reference frame, sea ice and temperature
    ref_frame_offset: OptionalFloats = _optional(RECORD, CORRECTION, "reference frame offset", field=3801)
    seaice_conc: OptionalFloats = _optional(
        RECORD,
        _real("i1", 1, "%"),
        "sea ice concentration",
        field=4701,
        standard_name="sea_ice_area_fraction",
        source="NOAA Optimal Interpolation Sea Surface Temperature v2",
    )
    sst: OptionalFloats = _optional(
        RECORD,
        TEMPERATURE,
        "sea surface temperature",
        field=4801,
        standard_name="sea_surface_temperature",
        source="NOAA Optimal Interpolation Sea Surface Temperature v2",
    )
    sst_mean: OptionalFloats = _optional(
        RECORD,
        TEMPERATURE,
        "local mean sea surface temperature",
        field=4802,
        source="NOAA Optimal Interpolation Sea Surface Temperature v2",
    )

    # Other atmosphere and wave models
    dry_tropo_ncep: OptionalFloats = _optional(
        RECORD,
        CORRECTION,
        "NCEP dry tropospheric correction",
        field=702,
        standard_name=DRY,
        source="NOAA/NCEP reanalysis",
    )
    wet_tropo_ncep: OptionalFloats = _optional(
        RECORD,
        CORRECTION,
        "NCEP wet tropospheric correction",
        field=803,
        standard_name=WET,
        source="NOAA/NCEP reanalysis",
    )
    dry_tropo_airtide: OptionalFloats = _optional(
        RECORD, _real("i1", 1e-4, "m"), "air tide correction to the dry tropospheric correction", field=4901
    )
    dry_tropo_era: OptionalFloats = _optional(
        RECORD,
        CORRECTION,
        "ERA dry tropospheric correction",
        field=709,
        standard_name=DRY,
        source="ECMWF interim reanalysis",
    )
    wet_tropo_era: OptionalFloats = _optional(
        RECORD,
        CORRECTION,
        "ERA wet tropospheric correction",
        field=809,
        standard_name=WET,
        source="ECMWF interim reanalysis",
    )
    iono_iri2007: OptionalFloats = _optional(
        RECORD,
        CORRECTION,
        "IRI2007 ionospheric correction",
        field=907,
        standard_name=IONO,
        source="IRI2007 climatology",
    )
    iono_nic09: OptionalFloats = _optional(
        RECORD, CORRECTION, "NIC09 ionospheric correction", field=908, standard_name=IONO, source="NIC09 climatology"
    )
    swh_ww3: OptionalFloats = _optional(
        RECORD, _real("i2", 0.01, "m"), "WaveWatch3 significant wave height", field=1712, standard_name=SWH
    )

    # Sea level, and the correction of section 6
    ssha: OptionalFloats = _optional(RECORD, CORRECTION, "sea surface height anomaly", standard_name=ANOMALY)
    ssha_20hz: OptionalFloats = _optional(
        SLOT, CORRECTION, "20-Hz sea surface height anomaly", standard_name=ANOMALY, coordinates="lon_20hz lat_20hz"
    )
    wet_tropo_uporto: OptionalFloats = _optional(
        RECORD, CORRECTION, "UPORTO wet tropospheric correction", field=810, standard_name=WET, source="UPORTO"
    )

    def compute_ssha(self, rate: Rate = 1, *, terms: Iterable[str] = SSHA_TERMS) -> NDArray[np.float64]:
        """Return the sea surface height anomaly as RADS sums it: altitude, less range, less the `terms`.

        The altitude is `alt_gdre`, or else `alt_cnes`. At 20 Hz it is `alt_cnes_20hz`, moved by the
        difference between those two.

        Raises:
            UsageError: A variable of the sum is absent.
        """
        terms = tuple(terms)
        precise = self.alt_gdre is not None and not np.isnan(self.alt_gdre).all()
        if check_rate(rate) == 1:
            altitude, distance, *parts = self._needed("alt_gdre" if precise else "alt_cnes", "range_ku", *terms)
            return np.asarray(altitude - distance - sum(parts))
        altitude, distance, *parts = self._needed("alt_cnes_20hz", "range_20hz_ku", *terms)
        if precise:
            parts.append(np.subtract(*self._needed("alt_cnes", "alt_gdre")))
        return np.asarray(altitude - distance - np.reshape(sum(parts), (-1, 1)))

    def with_wet_tropo(self, corrections: ScoopWtc | Iterable[ScoopWtc]) -> Self:
        """Return this pass with `wet_tropo_uporto` interpolated in time from one or more WTC products.

        Unreliable estimates are not used. A record that they do not cover keeps the value that it had.

        Raises:
            UsageError: They cover none of the pass.
        """
        wet = correction_at(self.time, [corrections] if isinstance(corrections, Product) else list(corrections))
        if self.wet_tropo_uporto is not None:
            wet = np.where(np.isnan(wet), self.wet_tropo_uporto, wet)
        return attrs.evolve(self, header=attrs.evolve(self.header), wet_tropo_uporto=wet)

    def quicklook(self) -> tuple[Panel, ...]:
        height = None if self.alt_cnes is None or self.range_ku is None else self.alt_cnes - self.range_ku
        shown = [
            (height, "Altitude less range", "m") if self.ssha is None else (self.ssha, "Sea level anomaly", "m"),
            (self.swh_ku, "Significant wave height", "m"),
            (self.sig0_ku, "Sigma0", "dB"),
        ]
        lines = [Quantity(values, label, units) for values, label, units in shown if values is not None]
        return tuple(Series(self.time, (line,)) for line in lines or [Quantity(self.lat, "Latitude", "degrees")])

    _unnumbered = pass_rules.unnumbered

    @rule("pass-span", "time", Severity.ERROR)
    def _outside_the_pass(self) -> Mask | None:
        """A record is more than half a pass from equator_time, so RADS would not find it."""
        crossing = self.header.equator_time
        return None if crossing is None else np.asarray(np.abs(passes_since(crossing, self.time)) > REACH)

    @rule("pass-direction", "header.pass_number")
    def _wrong_direction(self) -> Mask | None:
        """Odd passes ascend and even ones descend, but the latitude says otherwise."""
        crossing = self.header.equator_time
        number = self.header.pass_number
        if crossing is None or number is None:
            return None
        return wrong_direction(number, passes_since(crossing, self.time), self.lat)

    _header_rules = pass_rules.HEADER_AGAINST_TRACK

    @rule("ssha-sum", "ssha")
    def _ssha_differs(self) -> Mask | None:
        """The anomaly is more than 1 mm from the sum that RADS 4.3.5 makes."""
        try:
            return None if self.ssha is None else np.abs(self.ssha - self.compute_ssha()) > 0.001
        except UsageError:
            return None

    _orbit_rules = orbit_rules("time", "alt_cnes", "alt_rate", "range_ku")
    _unused_bits = reserved_bits("flags", RadsFlag)

    @rule("range-count", "range_numval_ku")
    def _miscounted(self) -> Mask | None:
        """The number of valid measurements is not the number that range_used_20hz_ku marks as used."""
        if self.range_numval_ku is None or self.range_used_20hz_ku is None:
            return None
        return np.ma.asarray(self.range_numval_ku != (self.range_used_20hz_ku == 0).sum(axis=1))

    @rule("surface-flag", "flags")
    def _land_but_ocean(self) -> Mask | None:
        """A record is flagged as land but not as non-ocean, or its flags contradict surface_type."""
        if self.flags is None:
            return None
        is_land = RadsFlag.ALT_LAND.is_set(self.flags)
        is_non_ocean = RadsFlag.ALT_NON_OCEAN.is_set(self.flags)
        wrong = is_land & ~is_non_ocean
        if self.surface_type is not None:
            kind = self.surface_type.filled(RadsSurfaceType.UNUSED)
            wrong |= np.where(is_land, kind == RadsSurfaceType.OPEN_OCEAN, kind == RadsSurfaceType.LAND)
        return np.asarray(wrong & ~missing(self.flags))

    def _needed(self, *names: str) -> list[Array]:
        if absent := [name for name in names if not isinstance(getattr(self, name, None), np.ndarray)]:
            raise UsageError(f"the sum needs {', '.join(absent)}, which this pass lacks. Add them, or pass other terms")
        return [np.asarray(getattr(self, name), np.float64) for name in names]
