"""The fields of section 9, in their order. Each has its descriptor, then Table B's scale, reference and width."""

from typing import Any

import numpy as np

from eoscribe.codecs.numbers import Real
from eoscribe.formats.bufr import DATE_AND_TIME, real, whole
from eoscribe.products.ascat.common import CELLS, SATELLITE_IDENTIFIERS
from eoscribe.products.ascat.flags import AscatQuality
from eoscribe.schema.annotations import Flags, Floats, Integers, Times
from eoscribe.schema.decorators import declared
from eoscribe.schema.product import Product
from eoscribe.schema.variables import MISSING, Dimension, computed, variable

CELL = (Dimension("row", time="time"), Dimension("cell", (42, 82)))
BEAM = (*CELL, Dimension("beam", 3))
AMBIGUITY = (*CELL, Dimension("ambiguity", range(1, 145), default=4))

ASCAT = 190  # in code table 002019
BEAMS = (1, 2, 3)  # fore, mid and aft; WMO's table counts from 0 (section 1.4)
FIRST_GUESS_WINDS = 91

SOFTWARE = whole("025060", 14)
BACKSCATTER = real("021062", 2, -5000, 13, "dB")


def _fraction(descriptor: str) -> Real:
    return real(descriptor, 3, 0, 10, valid=(0, 1))


def _percent(descriptor: str) -> Real:
    return real(descriptor, 1, 0, 10, "%", valid=(0, 100))


def _speed(descriptor: str) -> Real:
    return real(descriptor, 2, 0, 14, "m s-1", valid=(0, 50))


def _bearing(descriptor: str, scale: int, width: int) -> Real:
    return real(descriptor, scale, 0, width, "degree", valid=(0, 360))


def cell_spacing(product: "Level1") -> int:
    return 25000 if product.latitude.shape[1] == CELLS["25km"] else 12500


def solutions(product: "WithWinds") -> Any:
    return np.count_nonzero(~np.isnan(product.wind_speed), axis=-1)


def _station(product: "Level1") -> float:
    """0 would claim the global service, so a regional product whose station is not given has none."""
    return float(product.header.sub_centre or (np.nan if product.header.service_type == "ear" else 0))


def _only_solution(product: "WithWinds") -> Any:
    return np.where(solutions(product) == 1, np.isnan(product.wind_speed).argmin(axis=-1) + 1, np.nan)


@declared
class Level1(Product):
    """Fields 1 to 62."""

    originating_centre: Integers = variable(
        CELL, whole("001033", 8), "Originating centre", default=MISSING, otherwise=lambda p: p.header.centre
    )
    originating_sub_centre: Integers = variable(
        CELL, whole("001034", 8), "Sub-centre: 0, or the EARS ground station", default=MISSING, otherwise=_station
    )
    software_identification_level_1: Integers = variable(CELL, SOFTWARE, "Level 1 software", default=MISSING)
    satellite_identifier = computed(
        CELL,
        whole("001007", 10),
        "Satellite identifier",
        lambda p: SATELLITE_IDENTIFIERS.get(p.header.satellite, np.nan),
    )
    satellite_instrument: Integers = variable(
        CELL, whole("002019", 11), "Satellite instrument", default=MISSING, otherwise=lambda _: ASCAT
    )
    direction_of_motion: Floats = variable(
        CELL, _bearing("001012", 0, 9), "Direction of motion of the platform", default=MISSING
    )
    time: Times = variable(CELL, DATE_AND_TIME, "Year, month, day, hour, minute and second")
    latitude: Floats = variable(CELL, real("005001", 5, -9000000, 25, "degrees_north", valid=(-90, 90)), "Latitude")
    longitude: Floats = variable(
        CELL, real("006001", 5, -18000000, 26, "degrees_east", valid=(-180, 180), longitude=True), "Longitude"
    )
    pixel_size: Floats = variable(
        CELL, real("005033", -1, 0, 16, "m"), "Pixel size on horizontal", default=MISSING, otherwise=cell_spacing
    )
    orbit_number: Integers = variable(CELL, whole("005040", 24, valid=(0, 99999)), "Orbit number")
    cross_track_cell_number = computed(
        CELL, whole("006034", 7), "Cross-track cell number", lambda p: np.arange(1, p.latitude.shape[1] + 1)
    )
    height_of_atmosphere: Floats = variable(
        CELL, real("010095", 0, 0, 16, "m"), "Height of atmosphere used", default=MISSING
    )
    loss_per_unit_length: Floats = variable(
        CELL, real("021157", 10, 0, 22, "dB m-1"), "Loss per unit length of atmosphere used", default=MISSING
    )
    beam_collocation: Integers = variable(CELL, whole("021150", 2), "Beam collocation", default=MISSING)

    beam_identifier: Integers = variable(
        BEAM, whole("008085", 3), "Beam: 1 fore, 2 mid, 3 aft", default=MISSING, otherwise=lambda _: BEAMS
    )
    radar_incidence_angle: Floats = variable(
        BEAM, real("002111", 2, 0, 13, "degree"), "Radar incidence angle", default=MISSING
    )
    antenna_beam_azimuth: Floats = variable(
        BEAM, _bearing("002134", 2, 16), "Antenna beam azimuth, from the cell to the satellite", default=MISSING
    )
    backscatter: Floats = variable(BEAM, BACKSCATTER, "Backscatter", default=MISSING)
    radiometric_resolution: Floats = variable(
        BEAM, real("021063", 1, 0, 10, "%"), "Radiometric resolution (noise value, Kp)", default=MISSING
    )
    kp_estimate_quality: Integers = variable(BEAM, whole("021158", 2), "Kp estimate quality", default=MISSING)
    sigma0_usability: Integers = variable(BEAM, whole("021159", 2), "Sigma-0 usability", default=MISSING)
    use_of_synthetic_data: Floats = variable(BEAM, _fraction("021160"), "Use of synthetic data", default=MISSING)
    synthetic_data_quality: Floats = variable(BEAM, _fraction("021161"), "Synthetic data quality", default=MISSING)
    orbit_and_attitude_quality: Floats = variable(
        BEAM, _fraction("021162"), "Satellite orbit and attitude quality", default=MISSING
    )
    solar_array_reflection_contamination: Floats = variable(
        BEAM, _fraction("021163"), "Solar array reflection contamination", default=MISSING
    )
    telemetry_presence_and_quality: Floats = variable(
        BEAM, _fraction("021164"), "Telemetry presence and quality", default=MISSING
    )
    extrapolated_reference_function: Floats = variable(
        BEAM, _fraction("021165"), "Extrapolated reference function", default=MISSING
    )
    land_fraction: Floats = variable(BEAM, _fraction("021166"), "Land fraction", default=MISSING)


@declared
class WithSoilMoisture(Level1):
    """Fields 63 to 82."""

    software_identification_soil_moisture: Integers = variable(
        CELL, SOFTWARE, "Soil moisture software", default=MISSING
    )
    database_identification: Integers = variable(CELL, whole("025062", 14), "Database identification", default=MISSING)
    surface_soil_moisture: Floats = variable(CELL, _percent("040001"), "Surface soil moisture", default=MISSING)
    surface_soil_moisture_error: Floats = variable(
        CELL, _percent("040002"), "Estimated error in surface soil moisture", default=MISSING
    )
    sigma0_40: Floats = variable(CELL, BACKSCATTER, "Backscatter at 40 degrees of incidence", default=MISSING)
    sigma0_40_error: Floats = variable(
        CELL, real("021151", 2, 0, 9, "dB"), "Estimated error in sigma0 at 40 degrees", default=MISSING
    )
    slope_40: Floats = variable(
        CELL, real("021152", 2, -80, 7, "dB degree-1"), "Slope at 40 degrees of incidence", default=MISSING
    )
    slope_40_error: Floats = variable(
        CELL, real("021153", 2, -40, 6, "dB degree-1"), "Estimated error in slope at 40 degrees", default=MISSING
    )
    soil_moisture_sensitivity: Floats = variable(
        CELL, real("021154", 2, 0, 12, "dB"), "Soil moisture sensitivity", default=MISSING
    )
    dry_backscatter: Floats = variable(CELL, BACKSCATTER, "Dry backscatter", default=MISSING)
    # From version 16 of the tables this is 021088, with the same bits.
    wet_backscatter: Floats = variable(CELL, BACKSCATTER, "Wet backscatter", default=MISSING)
    mean_surface_soil_moisture: Floats = variable(
        CELL, _fraction("040003"), "Mean surface soil moisture", default=MISSING
    )
    rain_fall_detection: Floats = variable(CELL, real("040004", 3, 0, 10), "Rain fall detection", default=MISSING)
    soil_moisture_correction_flag: Integers = variable(
        CELL, whole("040005", 8), "Soil moisture correction flag", default=MISSING
    )
    soil_moisture_processing_flag: Integers = variable(
        CELL, whole("040006", 16), "Soil moisture processing flag", default=MISSING
    )
    soil_moisture_quality: Floats = variable(CELL, _percent("040007"), "Soil moisture quality", default=MISSING)
    snow_cover: Floats = variable(CELL, real("020065", 0, 0, 7, "%", valid=(0, 100)), "Snow cover", default=MISSING)
    frozen_land_surface_fraction: Floats = variable(
        CELL, _percent("040008"), "Frozen land surface fraction", default=MISSING
    )
    inundation_and_wetland_fraction: Floats = variable(
        CELL, _percent("040009"), "Inundation and wetland fraction", default=MISSING
    )
    topographic_complexity: Floats = variable(CELL, _percent("040010"), "Topographic complexity", default=MISSING)


SOIL_MOISTURE_FIELDS = tuple(WithSoilMoisture.__annotations__)


@declared
class WithWinds(WithSoilMoisture):
    """Fields 83 and up. Field 92, the replication factor, is the size of the ambiguity dimension."""

    software_identification_wind: Integers = variable(CELL, SOFTWARE, "Wind software", default=MISSING)
    generating_application: Integers = variable(
        CELL, whole("001032", 8), "Generating application", default=MISSING, otherwise=lambda _: FIRST_GUESS_WINDS
    )
    model_wind_speed: Floats = variable(CELL, _speed("011082"), "Model wind speed at 10 m", default=MISSING)
    model_wind_direction: Floats = variable(
        CELL, _bearing("011081", 2, 16), "Direction that the model wind comes from", default=MISSING
    )
    ice_probability: Floats = variable(CELL, _fraction("020095"), "Ice probability", default=MISSING)
    ice_age: Floats = variable(CELL, real("020096", 2, -4096, 13, "dB"), "Ice age (a-parameter)", default=MISSING)
    wind_vector_cell_quality: Flags[AscatQuality] = variable(
        CELL, whole("021155", 24, valid=(0, 8388607), enum=AscatQuality), "Wind vector cell quality", default=MISSING
    )
    number_of_ambiguities: Integers = variable(
        CELL, whole("021101", 8, valid=(0, 144)), "Number of vector ambiguities", default=MISSING, otherwise=solutions
    )
    index_of_selected_wind: Integers = variable(
        CELL,
        whole("021102", 8, valid=(1, 144)),
        "Index of the selected wind vector, from 1",
        default=MISSING,
        otherwise=_only_solution,
    )

    wind_speed: Floats = variable(AMBIGUITY, _speed("011012"), "Wind speed at 10 m")
    wind_direction: Floats = variable(AMBIGUITY, _bearing("011011", 1, 12), "Direction that the wind comes from")
    backscatter_distance: Floats = variable(
        AMBIGUITY, real("021156", 1, -4096, 13), "Backscatter distance", default=MISSING
    )
    likelihood: Floats = variable(
        AMBIGUITY, real("021104", 3, -30000, 15), "log10 of the likelihood of the solution", default=MISSING
    )
