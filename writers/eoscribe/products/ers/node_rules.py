"""What Tables 4 and 5 say of the nodes, as rules for the binary and the NetCDF Level 2.0 product."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from eoscribe.checks.flag_rules import exclusive_flags, reserved_bits
from eoscribe.checks.plausible_pairs import OPPOSITE, are_opposite
from eoscribe.common.arrays import Array, Mask, in_seconds
from eoscribe.common.findings import Severity
from eoscribe.products.ers import nodes
from eoscribe.products.ers.flags import AspsGeophysical, AspsSelectedRank
from eoscribe.products.ers.flags import AspsNodeConfidence2 as Second
from eoscribe.schema.product import Product
from eoscribe.schema.rules import Rule, rule
from eoscribe.stored.view import computed_once


class Nodes(NamedTuple):
    """What the rules look at, with beams and ranks along the last axis."""

    second: Array
    sigma0: Array
    samples: Array
    incidence: Array
    since_node: Array
    speed: Array
    distance: Array
    direction_bias: Array
    node_time: np.datetime64 | None


_RANK_SPREAD = 2  # m/s by which the ranks differ; the document does not say which of them the flags go by
_TIME_SLACK = 6  # s: NetCDF counts in steps of 5


def wind_without_beams(speed: Array, sigma0: Array) -> Mask:
    """Return the nodes that have a wind from fewer than two beams."""
    return np.asarray(~np.isnan(speed) & (np.count_nonzero(~np.isnan(sigma0), axis=-1) < 2))


def beams_out_of_order(incidence: Array) -> Mask:
    """Return where the mid beam is not the steepest. It looks straight across the track, and so is nearest."""
    return np.asarray(incidence[..., 1] > np.fmin(incidence[..., 0], incidence[..., 2]) + 1)


def node_rules(
    nodes_of: Callable[[Any], Nodes], *, second: str, geophysical: str, incidence: str, since_node: str
) -> tuple[Rule, ...]:
    """Declare the rules. The keywords are the product's fields, for the locations of the findings."""
    nodes_of = computed_once(nodes_of)

    @rule("wind-flags", second)
    def wind_flags(product: Product) -> Mask:
        """The low or the high wind flag follows no threshold: a node without it is further beyond."""
        held = nodes_of(product)
        speed = nodes.selected(held.speed, held.second)
        low = Second.LOW_WIND.is_set(held.second)
        high = Second.HIGH_WIND.is_set(held.second)
        wrong_low = low & (speed > np.fmin.reduce(speed[~low], initial=np.inf) + _RANK_SPREAD)
        return np.asarray(wrong_low | high & (speed < np.fmax.reduce(speed[~high], initial=0) - _RANK_SPREAD))

    @rule("wind-without-sigma0", "wind_speed")
    def wind_without_sigma0(product: Product) -> Mask:
        """A node has a wind, and a sigma0 of fewer than two beams."""
        return wind_without_beams(nodes_of(product).speed[..., 0], nodes_of(product).sigma0)

    @rule("rank-order", "distance")
    def rank_order(product: Product) -> Mask:
        """The first rank is not the solution that is nearest to the model."""
        distance = nodes_of(product).distance
        return np.asarray(distance[..., 0] > np.fmin.reduce(distance[..., 1:], axis=-1))

    @rule("sample-count", "number_of_samples")
    def no_samples(product: Product) -> Mask:
        """A node has a sigma0 that is made of no samples."""
        held = nodes_of(product)
        return np.asarray(((np.ma.filled(held.samples, 1) == 0) & ~np.isnan(held.sigma0)).any(axis=-1))

    @rule("beam-order", incidence)
    def beam_order(product: Product) -> Mask:
        """The beams are not fore, mid and aft, by their incidence angles or by their times."""
        held = nodes_of(product)
        return np.asarray(beams_out_of_order(held.incidence) | (np.diff(held.since_node) < 0).any(axis=-1))

    @rule("node-time", since_node)
    def node_time(product: Any) -> Mask | None:
        """The mid beam's time since the ascending node, at the middle node, is not the row's."""
        held = nodes_of(product)
        if held.node_time is None:
            return None
        stated = held.since_node[:, held.since_node.shape[1] // 2, 1]
        return np.asarray(np.abs(in_seconds(product.time) - in_seconds(held.node_time) - stated) > _TIME_SLACK)

    @rule("implausible", "wind_dir_bias")
    def opposite_to_background(product: Product) -> str | None:
        """The wind is opposite to the background throughout."""
        is_opposite = are_opposite(nodes_of(product).direction_bias)
        return f"is about 180 degrees throughout. {OPPOSITE}" if is_opposite else None

    return (
        *(wind_flags, wind_without_sigma0, rank_order, no_samples, beam_order, node_time, opposite_to_background),
        reserved_bits(second, Second, also=AspsSelectedRank.__mask__),
        reserved_bits(geophysical, AspsGeophysical),
        # Tables 5 and 9 disagree on which value of the high wind bit is which.
        exclusive_flags(second, Second.LOW_WIND | Second.HIGH_WIND, severity=Severity.WARNING),
    )
