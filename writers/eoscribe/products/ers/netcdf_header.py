"""The global attributes and the name of the NetCDF product (Table 10). The types are a real file's, not the table's."""

import re
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from eoscribe.codecs.numbers import Real, Whole
from eoscribe.codecs.time_text import TimeText
from eoscribe.common.arrays import Array, Mask
from eoscribe.common.findings import Severity
from eoscribe.products.ers import nodes
from eoscribe.products.ers.codes import ErsSpacecraft, ErsStation, ErsSubsystem
from eoscribe.products.ers.common import LONG, ORBIT, UTC, Saturating, code
from eoscribe.products.ers.flags import AspsDescription, AspsGeophysical
from eoscribe.products.ers.flags import AspsNodeConfidence1 as First
from eoscribe.products.ers.flags import AspsNodeConfidence2 as Second
from eoscribe.products.ers.main_header import SPACECRAFT
from eoscribe.products.ers.statistics import NO_FORECAST, Biases, NodeCounters, biases_of
from eoscribe.schema.annotations import OptionalTime
from eoscribe.schema.decorators import declared
from eoscribe.schema.file_name_patterns import UsualName
from eoscribe.schema.header import TEXT, Header, ParsedFile
from eoscribe.schema.header_items import constant, created, derived, implied, item
from eoscribe.stored.coverage import first_time, last_time
from eoscribe.stored.view import computed_once

if TYPE_CHECKING:  # this cycle must stay: the header counts the product's nodes, and one file would be too long
    from eoscribe.products.ers.netcdf import AspsNetcdf

NAME = UsualName(nodes.NAME_STEM + ".nc", **nodes.NAME_PARTS)

_COUNT = NodeCounters(
    Whole("i4"),
    first="node_confidence_data1_sigma0",
    second="node_confidence_data2_sigma0",
    geophysical="qcflag_windspeed",
)

# The attributes that spell out Table 4's product description, each with its words for the bits that it stands for.
WORDING: dict[str, dict[int, str]] = {
    "product_type": {0: "ASPS", AspsDescription.SCIENTIFIC_UPGRADE: "ASPS scientific upgrade"},
    "wind_field_ambiguity_removal": {
        0: "No ambiguity removal",
        AspsDescription.AMBIGUITY_REMOVAL: "Ambiguity removal applied",
    },
    "spatial_filter_method": {
        0: "Hamming window",
        AspsDescription.SPARE_FILTER_1: "Spare 1",
        AspsDescription.SPARE_FILTER_2: "Spare 2",
        AspsDescription.SPARE_FILTER_1 | AspsDescription.SPARE_FILTER_2: "Spare 3",
    },
    "c_band_model_distance_used": {0: "Euclidean", AspsDescription.MAXIMUM_LIKELIHOOD_DISTANCE: "Maximum likelihood"},
    "wind_retrieval_method": {0: "Fast", AspsDescription.PRECISE_RETRIEVAL: "Precise"},
}


@attrs.frozen(slots=False)
class _CreationTime(TimeText):
    """Table 10's form. ESA's files have C's instead: "Thu May 17 00:48:00 2018"."""

    def decode(self, stored: Array) -> Array:
        found = re.fullmatch(r"\w{3} (\w{3}) +(\d\d?) ([\d:]{8}) (\d{4})\s*", str(stored))
        if found is None:
            return super().decode(stored)
        month, day, clock, year = found.groups()
        return TimeText("%b %d %H:%M:%S %Y").decode(np.asarray(f"{month} {day:0>2} {clock} {year}"))


def _worded(name: str) -> Any:
    words = WORDING[name]
    return item(TEXT, " or ".join(f'"{text}"' for text in words.values()), default=words[0])


def _spacecraft(found: ParsedFile) -> int | None:
    texts = (str(found.contents.attributes.get(name)) for name in ("Source", "Title_short_name"))
    number = re.search(r"ERS[-_ ]?([12])", " ".join(texts), re.IGNORECASE)
    return int(number[1]) if number else None


def _satellite(product: "AspsNetcdf") -> str:
    return f"ERS{product.header.spacecraft}"


def _spacing(product: "AspsNetcdf") -> str:
    return "12.5" if product.variant == "high" else "25"


def _title(product: "AspsNetcdf") -> str:
    return f"ERS AMI Level 2 {_spacing(product)} km Ocean Surface Wind Vector Product"


def _short_title(product: "AspsNetcdf") -> str:
    return f"{_satellite(product)}-L2-{_spacing(product)}km"


def _is_own_name(found: str, product: "AspsNetcdf") -> bool:
    """The name of the binary product will do too, and so will the words that ESA's files have instead."""
    return found == "nrcs and wind vector" or not any(NAME.check(found.removesuffix(".nc") + ".nc", product))


def _has_wind(product: "AspsNetcdf") -> Mask:
    """A calm has lost its speed to the fill, but not its direction."""
    return np.asarray(~np.isnan(product.wind_speed[0]) | ~np.isnan(product.wind_dir[0]))


@computed_once
def _biases(product: "AspsNetcdf") -> Biases:
    """A bias of zero is stored as the fill, so it counts as zero wherever the node has its other bias."""
    compared = ~np.isnan(product.wind_speed_bias) | ~np.isnan(product.wind_dir_bias)

    def with_zeros(bias: Array) -> Array:
        return bias if np.isnan(bias).all() else np.nan_to_num(bias[compared])

    return biases_of(with_zeros(product.wind_speed_bias), with_zeros(product.wind_dir_bias))


def _bias(scale: float, units: str, doc: str, which: str) -> Any:
    codec = Saturating(Real("i4", scale=scale, units=units, fill=NO_FORECAST, limits=(-32768, 32766)))

    def value(product: "AspsNetcdf") -> Any:
        return codec.convert(getattr(_biases(product), which))

    def agrees(found: float | None, product: "AspsNetcdf") -> bool:
        # The binary header also counted the rare node at which both biases are zero.
        expected = value(product)
        if found is None or expected is None:
            return found is expected
        return not codec.differ(found, expected, 1 + 0.01 * abs(found) / scale)

    return derived(codec, f"{doc}, in steps of {scale:g} {units}", value, agrees=agrees)


@declared
class AspsNetcdfHeader(Header):
    """The global attributes of an ASPS NetCDF file."""

    spacecraft: ErsSpacecraft = implied(SPACECRAFT, "The satellite", recover=_spacecraft)

    title = derived(TEXT, "From the resolution", _title, name="Title", severity=Severity.WARNING)
    title_short_name = derived(
        TEXT, "And the satellite", _short_title, name="Title_short_name", severity=Severity.WARNING
    )
    conventions = constant("CF-1.6", name="Conventions")
    institution: str = item(TEXT, "Where the data was produced", default="ESA", name="Institution")
    source = derived(TEXT, "The satellite and the instrument", lambda p: f"{_satellite(p)}/AMI", name="Source")
    processing_station_id: ErsStation | None = item(code("i4", ErsStation), "The processing centre", default=None)
    subsystem_that_generated_the_product: ErsSubsystem | None = item(
        code("i4", ErsSubsystem), "What generated the product", default=None
    )
    threshold_table_version_number: int | None = item(LONG, "Version of the threshold table", default=0)
    contents = derived(
        TEXT,
        "The file name",
        lambda p: NAME.build(p)[0],
        agrees=_is_own_name,
        severity=Severity.WARNING,
        kept="unedited",
    )
    product_type: str = _worded("product_type")
    spatial_resolution: str | None = item(
        TEXT,
        'If left out, "50 km" for nominal and "25 km" for high resolution',
        default=None,
        otherwise=lambda p: "25 km" if p.variant == "high" else "50 km",
    )
    wind_field_ambiguity_removal: str = _worded("wind_field_ambiguity_removal")
    spatial_filter_method: str = _worded("spatial_filter_method")
    c_band_model_distance_used: str = _worded("c_band_model_distance_used")
    wind_retrieval_method: str = _worded("wind_retrieval_method")
    processing_level: str = item(TEXT, "The processing level", default="L2")
    start_date_time = derived(UTC, "Time of the earliest row", first_time)
    stop_date_time = derived(UTC, "Time of the latest row", last_time)
    history: str = item(TEXT, "Origin of the product", default="Written by eoscribe", provenance=True)
    references: str = item(
        TEXT, "Where the data is described", default="ASPS Product Format, ERSE-GSEV-EOPG-RS-06-0002"
    )
    creation: OptionalTime = created(_CreationTime("%d %m %H %M %S %Y"), default=None, name="creation_date_time")
    absolute_orbit_number: int = item(ORBIT, "The absolute orbit")
    number_of_nodes_with_3_valid_sigma_0 = _COUNT.with_beams(3)
    number_of_nodes_with_2_valid_sigma_0 = _COUNT.with_beams(2)
    number_of_nodes_with_1_valid_sigma_0 = _COUNT.with_beams(1)
    number_of_nodes_with_land_flag_set = _COUNT.flagged(AspsGeophysical.LAND)
    number_of_nodes_with_ice_flag_set = _COUNT.flagged(AspsGeophysical.ICE)
    number_of_nodes_with_arcing_flag_set = _COUNT.flagged(nodes.ARCING)
    number_of_nodes_with_kp_flag_set = _COUNT.flagged(Second.KP_LIMIT)
    number_of_nodes_with_frame_checksum_flag_set = _COUNT.flagged(First.FRAME_CHECKSUM)
    number_of_nodes_with_noise_power_flag_set = _COUNT.flagged(Second.NOISE_POWER)
    number_of_nodes_with_internal_calibration_flag_set = _COUNT.flagged(Second.INTERNAL_CALIBRATION)
    number_of_nodes_with_doppler_cog_flag_set = _COUNT.flagged(nodes.DOPPLER_COG)
    number_of_nodes_with_doppler_std_flag_set = _COUNT.flagged(nodes.DOPPLER_STD)
    number_of_nodes_with_doppler_shift_flag_set = _COUNT.flagged(nodes.DOPPLER_SHIFT)
    number_of_nodes_with_yaw_angle_flag_set = _COUNT.flagged(First.YAW_ERROR)
    number_of_nodes_with_wind = _COUNT.where("Nodes with a wind of the first rank", _has_wind)
    number_of_nodes_with_high_wind = _COUNT.flagged(Second.HIGH_WIND)
    number_of_nodes_with_low_wind = _COUNT.flagged(Second.LOW_WIND)
    number_of_nodes_with_distance_to_wind_model_flag_set = _COUNT.flagged(Second.DISTANCE_TO_MODEL)
    number_of_nodes_with_wind_speed_bias_flag_set = _COUNT.flagged(Second.WIND_SPEED_BIAS)
    number_of_nodes_with_wind_direction_bias_flag_set = _COUNT.flagged(Second.WIND_DIRECTION_BIAS)
    mean_wind_speed_bias = _bias(1e-3, "m s-1", "Mean `wind_speed_bias`", "speed")
    wind_speed_bias_std_dev = _bias(1e-3, "m s-1", "Its standard deviation", "speed_deviation")
    mean_wind_direction_bias = _bias(1e-2, "degrees", "Mean `wind_dir_bias`", "direction")
    meteo_table_id_1: int | None = item(LONG, "The first meteo table", default=0, name="Meteo_table_ID_1")
    meteo_table_id_2: int | None = item(LONG, "The second", default=0, name="Meteo_table_ID_2")
    meteo_table_id_3: int | None = item(LONG, "The third", default=0, name="Meteo_table_ID_3")
    meteo_table_id_4: int | None = item(LONG, "The fourth", default=0, name="Meteo_table_ID_4")
    configuration_file_version_number: int | None = item(
        LONG, "Version of the processor's configuration file", default=0, name="Configuration_file_version_number"
    )
