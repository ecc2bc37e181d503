"""The Level 2.0 product of section 2.2. Node fields 18 to 36 of Table 5 are as public readers have them."""

import attrs
import numpy as np

from eoscribe.checks.flag_rules import reserved_bits
from eoscribe.codecs.numbers import Whole
from eoscribe.common.arrays import Array, Mask
from eoscribe.formats.records import Records, record_number, repeat
from eoscribe.products._winds import beams_not_fanned
from eoscribe.products.ers import nodes
from eoscribe.products.ers.codes import AspsMeteoTable
from eoscribe.products.ers.common import (
    BEAM,
    BEARING,
    HEADING,
    INCIDENCE,
    LATITUDE,
    LONGITUDE,
    ORBIT_MODEL,
    PLAUSIBLE,
    SHORT,
    SIGMA0,
    SINCE_NODE,
    USUAL,
    UTC_OR_BLANK,
    real,
)
from eoscribe.products.ers.flags import (
    AspsDescription,
    AspsGeophysical,
    AspsNodeConfidence1,
    AspsNodeConfidence2,
    AspsSelectedRank,
)
from eoscribe.products.ers.header_rules import main_header_rules, other_meteo_tables
from eoscribe.products.ers.l20_header import DISTANCE, AspsL20Header
from eoscribe.products.ers.main_header import IDENTITY
from eoscribe.products.ers.node_rules import Nodes, node_rules
from eoscribe.products.ers.words import header_word
from eoscribe.schema.annotations import Flags, Floats, Integers, Times
from eoscribe.schema.decorators import product
from eoscribe.schema.file_name_patterns import UsualName
from eoscribe.schema.product import Product, field_shapes
from eoscribe.schema.quicklook import Panel
from eoscribe.schema.rules import rule
from eoscribe.schema.variables import MISSING, Dimension, variable

ROW, ACROSS, RANK = Dimension("row", time="time"), Dimension("node", tuple(nodes.NODES.values())), Dimension("rank", 4)
NODE = (ROW, ACROSS)
BEAMS, RANKS = (*NODE, BEAM), (*NODE, RANK)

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
        {
            "second": "confidence_2",
            "geophysical": "geophysical_flags",
            "incidence": "incidence_angle",
            "since_node": "time_since_node",
        },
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
