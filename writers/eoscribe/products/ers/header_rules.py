"""What Table C says of the Main Product Header, as rules for the products that have it."""

from typing import Any

import numpy as np

from eoscribe.checks.flag_rules import exclusive_flags, reserved_bits
from eoscribe.checks.orbit_geometry import Orbit, odd_state, wrong_node
from eoscribe.common.arrays import Array
from eoscribe.products.ers.codes import FORECAST_TABLE_IDS, AspsMeteoTable
from eoscribe.products.ers.codes import ErsProductConfidence as Confidence
from eoscribe.products.ers.main_header import NO_TRIPLE
from eoscribe.schema.rules import Rule, rule

_EQUATOR = 100e3  # m from its plane, within which a state vector counts as the node's
_PAIRS = tuple(Confidence(3 << bit) for bit in range(3, 15, 2))  # codes of two bits, of which 3 is undefined


def _vector(components: Any) -> Array:
    return np.array(NO_TRIPLE if components is None else components, float)


def odd_node_state(position: Any, velocity: Any) -> str | None:
    """Say why a state vector is not one at the ascending node. Missing components are None or NaN."""
    position = _vector(position)
    velocity = _vector(velocity)
    if abs(position[2]) > _EQUATOR or velocity[2] < 0:
        return "is not at the ascending node, where z is 0 and rising."
    return odd_state(position, velocity)


def node_longitude(position: Any) -> float | None:
    """Return the longitude of a state vector, if it has a sound one."""
    x, y, _ = _vector(position)
    return float(np.degrees(np.arctan2(y, x))) if np.hypot(x, y) > 0 else None


def main_header_rules(orbit: Orbit) -> tuple[Rule, ...]:
    """Declare the rules of a binary product whose positions follow this orbit."""

    @rule("state-vector", "header.state_vector_position")
    def state_vector(product: Any) -> str | None:
        """The state vector is not that of a satellite at its ascending node."""
        return odd_node_state(product.header.state_vector_position, product.header.state_vector_velocity)

    @rule("equator-crossing", "header.ascending_node_time")
    def node_off_track(product: Any) -> str | None:
        """The time or the place of the ascending node is not that of the data's orbit."""
        header = product.header
        return wrong_node(product, orbit, header.ascending_node_time, node_longitude(header.state_vector_position))

    confidence = "header.product_confidence"
    return state_vector, node_off_track, reserved_bits(confidence, Confidence), exclusive_flags(confidence, *_PAIRS)


@rule("meteo-tables", "header.meteo_table_ids")
def other_meteo_tables(product: Any) -> bool:
    """The meteo tables are not those of their type: 83 to 86 for a forecast, and 0, 6, 12 and 18 for an analysis."""
    kind = product.header.meteo_table_type
    stated = set(product.header.meteo_table_ids or ()) - {0, None}
    allowed = FORECAST_TABLE_IDS if kind == AspsMeteoTable.PALU else {6, 12, 18}
    return bool(kind) and not stated <= allowed
