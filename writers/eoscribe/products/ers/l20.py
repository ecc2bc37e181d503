"""The Level 2.0 product of section 2.2, with its Specific Product Header (Table 4).

Node fields 18 to 36 of Table 5 are as public readers have them.
"""

from typing import Any

import attrs
import numpy as np

from eoscribe.checks.flag_rules import reserved_bits
from eoscribe.codecs.header_values import Packed
from eoscribe.codecs.numbers import Whole
from eoscribe.common.arrays import Array, Mask
from eoscribe.formats.records import BYTE_ORDER, ByteOrder, Records, record_number, repeat
from eoscribe.products._winds import beams_not_fanned
from eoscribe.products.ers import nodes
from eoscribe.products.ers.codes import AspsMeteoTable, ErsProductType
from eoscribe.products.ers.common import (
    BEAM,
    BEARING,
    HEADING,
    INCIDENCE,
    LATITUDE,
    LONGITUDE,
    ORBIT,
    ORBIT_MODEL,
    PLAUSIBLE,
    SHORT,
    SIGMA0,
    SINCE_NODE,
    USUAL,
    UTC_OR_BLANK,
    Saturating,
    code,
    mean,
    real,
)
from eoscribe.products.ers.flags import (
    AspsDescription,
    AspsGeophysical,
    AspsNodeConfidence1,
    AspsNodeConfidence2,
    AspsSelectedRank,
)
from eoscribe.products.ers.flags import AspsNodeConfidence1 as First
from eoscribe.products.ers.flags import AspsNodeConfidence2 as Second
from eoscribe.products.ers.header_rules import main_header_rules, other_meteo_tables
from eoscribe.products.ers.main_header import IDENTITY, MainHeader, Numbers, product_type
from eoscribe.products.ers.node_rules import Nodes, node_rules
from eoscribe.products.ers.statistics import NO_FORECAST, Biases, NodeCounters, biases_of
from eoscribe.products.ers.words import FlagsWithout, header_word, stored_as
from eoscribe.schema.annotations import Flags, Floats, Integers, Times
from eoscribe.schema.decorators import declared, product
from eoscribe.schema.file_name_patterns import UsualName
from eoscribe.schema.header_items import derived, implied, item, spare
from eoscribe.schema.product import Product, field_shapes
from eoscribe.schema.quicklook import Panel
from eoscribe.schema.rules import rule
from eoscribe.schema.variables import MISSING, Dimension, variable
from eoscribe.stored.view import computed_once, part_of

DISTANCE = real("i4", 1e-3, "1")

_HIGH_RESOLUTION = 1 << 1
_COUNT = NodeCounters(
    Saturating(Whole("u2")), first="confidence_1", second="confidence_2", geophysical="geophysical_flags"
)
_DISTANCES = Packed(DISTANCE, nodes.NODES["high"])


def _description_word(product: "AspsL20") -> int:
    return header_word(product.header.description) | (_HIGH_RESOLUTION if product.variant == "high" else 0)


@computed_once
def _biases(product: "AspsL20") -> Biases:
    speed = product.wind_speed_bias
    direction = product.wind_dir_bias
    # A processor without a background may leave zeros where we leave fills.
    if product.header.meteo_table_type == AspsMeteoTable.NONE and not (np.nansum(speed**2) or np.nansum(direction**2)):
        return Biases()
    return biases_of(speed, direction)


def _bias(scale: float, units: str) -> Saturating:
    return Saturating(real("i2", scale, units, fill=NO_FORECAST, limits=(-32768, NO_FORECAST - 1)))


def _first_rank(product: "AspsL20", field: str) -> Array:
    return part_of(product, field, np.s_[..., 0])


def mean_distances(product: "AspsL20") -> Array:
    """Return the mean distance of the first rank at each place across the track."""
    return mean(_first_rank(product, "distance"), axis=0)


def _with_blanks(distances: Any) -> Array:
    padded = np.zeros(nodes.NODES["high"])
    padded[: len(distances)] = distances
    return padded


def _distances_agree(found: Any, product: "AspsL20") -> bool:
    """Whatever a nominal product has in its blank places will do."""
    expected = mean_distances(product)
    return not _DISTANCES.differ(_with_blanks(found[: len(expected)]), _with_blanks(expected), 0.99)


@declared
class AspsL20Header(MainHeader):
    """The main and the specific header of a Level 2.0 product."""

    byte_order: ByteOrder = implied(BYTE_ORDER, "Byte order of the whole file", default="big")
    type_of_product = product_type(ErsProductType.ASPS_L20)

    description: AspsDescription = implied(
        FlagsWithout(Whole("u1", enum=AspsDescription), others=_HIGH_RESOLUTION),
        "How the product was made",
        default=0,
        recover=stored_as("description_word"),
    )
    description_word = derived(Whole("u1"), "`description` with the resolution bit", _description_word)
    orbit_number: int = item(ORBIT, "The absolute orbit")
    nodes_with_3_beams = _COUNT.with_beams(3)
    nodes_with_2_beams = _COUNT.with_beams(2)
    nodes_with_1_beam = _COUNT.with_beams(1)
    nodes_with_land = _COUNT.flagged(AspsGeophysical.LAND)
    nodes_with_ice = _COUNT.flagged(AspsGeophysical.ICE)
    nodes_with_arcing = _COUNT.flagged(nodes.ARCING)
    nodes_with_kp_limit = _COUNT.flagged(Second.KP_LIMIT)
    nodes_with_frame_checksum = _COUNT.flagged(First.FRAME_CHECKSUM)
    nodes_with_noise_power = _COUNT.flagged(Second.NOISE_POWER)
    nodes_with_internal_calibration = _COUNT.flagged(Second.INTERNAL_CALIBRATION)
    nodes_with_doppler_cog = _COUNT.flagged(nodes.DOPPLER_COG)
    nodes_with_doppler_std = _COUNT.flagged(nodes.DOPPLER_STD)
    nodes_with_doppler_shift = _COUNT.flagged(nodes.DOPPLER_SHIFT)
    nodes_with_yaw_error = _COUNT.flagged(First.YAW_ERROR)
    nodes_with_wind = _COUNT.where(
        "Nodes with a speed of the first rank", lambda p: ~np.isnan(_first_rank(p, "wind_speed"))
    )
    nodes_with_low_wind = _COUNT.flagged(Second.LOW_WIND)
    nodes_with_high_wind = _COUNT.flagged(Second.HIGH_WIND)
    nodes_with_distance_to_model = _COUNT.flagged(Second.DISTANCE_TO_MODEL)
    nodes_with_wind_speed_bias = _COUNT.flagged(Second.WIND_SPEED_BIAS)
    nodes_with_wind_direction_bias = _COUNT.flagged(Second.WIND_DIRECTION_BIAS)
    mean_wind_speed_bias = derived(_bias(1e-3, "m s-1"), "Mean `wind_speed_bias`", lambda p: _biases(p).speed)
    wind_speed_bias_std = derived(_bias(1e-3, "m s-1"), "Its standard deviation", lambda p: _biases(p).speed_deviation)
    mean_wind_dir_bias = derived(_bias(1e-2, "degrees"), "Mean `wind_dir_bias`", lambda p: _biases(p).direction)
    mean_distance = derived(
        _DISTANCES,
        "Mean `distance` of the first rank, for each node across the track",
        lambda p: _with_blanks(mean_distances(p)),
        agrees=_distances_agree,
    )
    wsp_version: int | None = item(SHORT, "Version of the wind scatterometer processor", default=0)
    wsp_configuration: int | None = item(SHORT, "Version of its configuration file", default=0)
    meteo_table_ids: Numbers = item(Packed(SHORT, 4), "The four meteo tables", default=(0, 0, 0, 0))
    meteo_table_type: AspsMeteoTable | None = item(
        code("i4", AspsMeteoTable), "The kind of background wind", default=AspsMeteoTable.NONE
    )
    specific_spare = spare(8)


ROW = Dimension("row", time="time")
ACROSS = Dimension("node", tuple(nodes.NODES.values()))
RANK = Dimension("rank", 4)
NODE = (ROW, ACROSS)
BEAMS = (*NODE, BEAM)
RANKS = (*NODE, RANK)

CONTAINER = Records(
    "record_number",
    "time",
    "heading",
    repeat(
        ACROSS,
        "lat",
        "lon",
        "time_since_node",
        repeat(BEAM, "sigma0", "incidence_angle", "look_angle", "kp", "number_of_samples"),
        repeat(RANK, "wind_speed", "wind_dir", "distance"),
        "wind_speed_bias",
        "sea_ice_probability",
        "wind_dir_bias",
        "confidence_1",
        "confidence_2",
        "geophysical_flags",
    ),
    may_end_in_zeros=True,
)
NAME = UsualName(nodes.NAME_STEM, **nodes.NAME_PARTS)

SPEED = real("i2", 0.01, "m s-1", valid=(0, 327.67))


@product(
    id="asps-l20",
    plausible=attrs.evolve(
        PLAUSIBLE, heading="heading", usual=USUAL, directions=("look_angle",), winds=(("wind_speed", "wind_dir"),)
    ),
    container=CONTAINER,
    filename=NAME,
    position=("lat", "lon"),
    variants=tuple(nodes.NODES),
    identity=IDENTITY,
)
class AspsL20(Product):
    """ERS ASPS Level 2.0 backscatter and winds."""

    header: AspsL20Header
    record_number = record_number(ROW, Whole("i4"))
    time: Times = variable(ROW, UTC_OR_BLANK, "Mid beam acquisition time of the middle node")
    heading: Floats = variable(ROW, HEADING, "Track heading, clockwise from north", default=MISSING)
    lat: Floats = variable(NODE, LATITUDE, "Geodetic latitude")
    lon: Floats = variable(NODE, LONGITUDE, "East longitude")
    time_since_node: Floats = variable(BEAMS, SINCE_NODE, "Acquisition time since the ascending node", default=MISSING)
    sigma0: Floats = variable(BEAMS, SIGMA0, "Sigma nought")
    incidence_angle: Floats = variable(BEAMS, INCIDENCE, "Incidence angle", default=MISSING)
    look_angle: Floats = variable(BEAMS, BEARING, "Look angle, clockwise from north", default=MISSING)
    kp: Floats = variable(BEAMS, real("u2", 1e-3, "percent"), "Kp", default=MISSING)
    number_of_samples: Integers = variable(BEAMS, SHORT, "Samples used; negative in wind/wave mode", default=MISSING)
    wind_speed: Floats = variable(RANKS, SPEED, "Wind speed at 10 m", default=MISSING)
    wind_dir: Floats = variable(RANKS, BEARING, "Direction that the wind comes from", default=MISSING)
    distance: Floats = variable(RANKS, DISTANCE, "Distance from the C-band model", default=MISSING)
    wind_speed_bias: Floats = variable(NODE, real("i2", 0.01, "m s-1"), "Bias of the selected speed", default=MISSING)
    sea_ice_probability: Integers = variable(NODE, SHORT, "Sea-ice probability, as stored", default=MISSING)
    wind_dir_bias: Floats = variable(NODE, real("i2", 0.1, "degrees"), "Bias of its direction", default=MISSING)
    confidence_1: Flags[AspsNodeConfidence1] = variable(
        NODE,
        Whole("u2", enum=AspsNodeConfidence1),
        "Node confidence data 1",
        default=MISSING,
        otherwise=lambda _: 0,
        adjust=lambda p: nodes.first_word(p.confidence_1, p.confidence_2, p.sigma0),
    )
    confidence_2: Flags[AspsNodeConfidence2] = variable(
        NODE,
        Whole("u2", enum=AspsNodeConfidence2),
        "Node confidence data 2, with the selected rank",
        default=MISSING,
        otherwise=lambda _: 0,
        adjust=lambda p: nodes.second_word(p.confidence_2),
    )
    geophysical_flags: Flags[AspsGeophysical] = variable(
        NODE, Whole("u1", enum=AspsGeophysical), "Land and ice", default=MISSING, otherwise=lambda _: 0
    )

    @property
    def variant(self) -> nodes.Variant:
        """The resolution, which the number of nodes in a row decides."""
        return nodes.variant_for(field_shapes(self)["lat"][-1])

    def selected_wind(self) -> tuple[Array, Array]:
        """Return the speed and the direction of the rank that `confidence_2` selects, as (row, node) arrays."""
        return nodes.selected(self.wind_speed, self.confidence_2), nodes.selected(self.wind_dir, self.confidence_2)

    def quicklook(self) -> tuple[Panel, ...]:
        return (nodes.wind_map(self.lat, self.lon, self.selected_wind(), nodes.surfaces(self.geophysical_flags)),)

    @rule("selected-rank", "confidence_2")
    def _selects_no_wind(self) -> Mask:
        """The node has a wind, but not at the selected rank."""
        return nodes.selects_no_wind(self.wind_dir, self.confidence_2)

    @rule("beam-flag", "confidence_1")
    def _flagged_yet_measured(self) -> Mask:
        """A beam that is flagged as not calculated has a sigma0."""
        return nodes.flagged_yet_measured(self.confidence_1, self.sigma0, AspsNodeConfidence1.NO_FORE_BEAM)

    _header_rules = main_header_rules(ORBIT_MODEL)
    _other_meteo_tables = other_meteo_tables
    _spare_description = reserved_bits("header.description", AspsDescription)
    _node_rules = node_rules(
        lambda p: Nodes(
            p.confidence_2,
            p.sigma0,
            p.number_of_samples,
            p.incidence_angle,
            p.time_since_node,
            p.wind_speed,
            p.distance,
            p.wind_dir_bias,
            p.header.ascending_node_time,
        ),
        second="confidence_2",
        geophysical="geophysical_flags",
        incidence="incidence_angle",
        since_node="time_since_node",
    )

    @rule("ambiguity-removal", "header.description")
    def _rank_without_removal(self) -> Mask:
        """A node selects another rank than the first, although the header says that no ambiguity was removed."""
        was_removed = header_word(self.header.description) & AspsDescription.AMBIGUITY_REMOVAL
        return np.asarray((AspsSelectedRank.of(self.confidence_2).filled(0) > 0) & (not was_removed))

    @rule("ice-flag", "geophysical_flags")
    def _ice_without_upgrade(self) -> Mask:
        """A node has the ice flag, which only a scientific upgrade has."""
        is_upgrade = header_word(self.header.description) & AspsDescription.SCIENTIFIC_UPGRADE
        return np.asarray(AspsGeophysical.ICE.is_set(self.geophysical_flags) & (not is_upgrade))

    @rule("background-flag", "header.meteo_table_type")
    def _bias_without_background(self) -> bool:
        """Nodes have a bias against the background, although the header says that there was none."""
        return self.header.meteo_table_type == AspsMeteoTable.NONE and bool((np.abs(self.wind_speed_bias) > 0).any())

    @rule("beam-azimuth", "look_angle")
    def _beams_not_fanned(self) -> Mask:
        """The three beams are not about 45 degrees apart."""
        return beams_not_fanned(self.look_angle)
