"""What the header says of the rays: where the frame starts and stops, and how much of it is missing or invalid."""

import math
from typing import NamedTuple

import numpy as np

from eoscribe.common.arrays import Array, as_floats, in_seconds
from eoscribe.earth.angles import signed_degrees
from eoscribe.products.earthcare.flags import CprContingencySubMode, CprMode
from eoscribe.products.earthcare.science import Science
from eoscribe.products.earthcare.track import (
    FRAME_SECONDS,
    FRAMES,
    LETTERS,
    RAYS_PER_SECOND,
    main_frame,
    track_of,
)
from eoscribe.schema.product import field_shapes
from eoscribe.stored.view import computed_once, part_of

USUAL_THRESHOLD = 0.1
_SLACK = 3.0  # s: another processor finds the boundary from its orbit file, and may count the margin in
_KM_PER_DEGREE = 111.2
_CALIBRATIONS = (CprMode.SEA_SURFACE_CALIBRATION, CprMode.EXTERNAL_CALIBRATION)
_CONTINGENCY_CALIBRATIONS = (CprContingencySubMode.SEA_SURFACE_CALIBRATION, CprContingencySubMode.EXTERNAL_CALIBRATION)


class Edge(NamedTuple):
    """One end of a frame. Where the data stops short of the boundary, the last ray that there is stands in for it."""

    time: np.datetime64
    latitude: float
    longitude: float
    margin: float  # km of data beyond it
    unseen: float  # s by which the true boundary may lie later, or earlier if negative

    def admits(self, found: np.datetime64 | None, step: float = 0) -> bool:
        """Whether a time, cut off at a `step` of seconds, can stand for this edge."""
        if found is None:
            return False
        late = float(in_seconds(found) - in_seconds(self.time))
        return min(self.unseen, 0) - _SLACK - step <= late <= max(self.unseen, 0) + _SLACK


@computed_once
def frame_start(product: Science) -> Edge:
    return _edge(product, 0)


@computed_once
def frame_stop(product: Science) -> Edge:
    return _edge(product, -1)


def _edge(product: Science, end: int) -> Edge:
    """Return the frame's start (0) or stop (-1), between its last ray at that end and the next ray outside."""
    track = track_of(product)
    letter = product.header.main.frame_id or main_frame(product)
    outward = 1 if end else -1
    rays = np.arange(track.ray.size)
    inside = rays[track.frame == LETTERS.index(letter)]
    inner = (inside if inside.size else rays)[end]
    outer = min(max(inner + outward, 0), rays[-1])
    rise = track.latitude[outer] - track.latitude[inner]
    share = min(max((FRAMES[letter][end] - track.latitude[inner]) / rise, 0), 1) if abs(rise) > 1e-9 else 0

    seconds = track.seconds[inner] + share * (track.seconds[outer] - track.seconds[inner])
    latitude = track.latitude[inner] + share * rise
    longitude = track.longitude[inner] + share * signed_degrees(track.longitude[outer] - track.longitude[inner])
    east = signed_degrees(track.longitude[end] - longitude) * math.cos(math.radians(latitude))
    margin = round(math.hypot(track.latitude[end] - latitude, east) * _KM_PER_DEGREE)
    time = np.datetime64(round(seconds * 1e6), "us").astype("M8[ns]")
    unseen = outward * 1.1 * FRAME_SECONDS if outer == inner else 0
    return Edge(time, float(latitude), float(signed_degrees(longitude)), margin, unseen)


def ray_position(product: Science, end: int) -> tuple[float, float] | tuple[None, None]:
    """Return the latitude and longitude of the first (0) or the last (-1) ray that has them."""
    known = np.flatnonzero(np.isfinite(product.latitude) & np.isfinite(product.longitude))
    return (product.latitude[known[end]], product.longitude[known[end]]) if known.size else (None, None)


@computed_once
def _absent_rays(product: Science) -> int:
    """Count the rays that the gaps in time leave out, between the frame's start and its stop."""
    seconds = in_seconds(product.profile_time)
    timed = np.flatnonzero(np.isfinite(seconds))
    seconds = seconds[timed]
    numbers = product.processing_frame_no[timed]
    periods = np.diff(seconds) * RAYS_PER_SECOND
    # The rays of one second come early, and the wait for the next second lasts up to 1.9 periods.
    steps = np.floor(periods + 0.05)
    # Ray numbers settle it, where there are any.
    turn = np.diff(as_floats(numbers))
    counted = turn + RAYS_PER_SECOND * np.rint((periods - turn) / RAYS_PER_SECOND)
    steps = np.where(np.abs(counted - periods) < 1, counted, steps)

    start = in_seconds(frame_start(product).time)
    stop = in_seconds(frame_stop(product).time)
    within = (np.minimum(seconds[1:], stop) - np.maximum(seconds[:-1], start)) * RAYS_PER_SECOND
    return int(np.clip(np.minimum(steps - np.diff(timed), np.rint(within)), 0, None).sum())


@computed_once
def _counted(product: Science) -> Array:
    """The rays that count: those inside the frame, apart from the empty ones that a calibration leaves."""
    seconds = in_seconds(product.profile_time)
    mode = product.operational_mode.filled(0)
    start = in_seconds(frame_start(product).time)
    stop = in_seconds(frame_stop(product).time)
    outside = (seconds < start - 1e-3) | (seconds > stop + 1e-3)
    sub_mode = product.sub_operational_mode.filled(0)
    calibrating = np.isin(mode, _CALIBRATIONS)
    calibrating |= (mode == CprMode.CONTINGENCY) & np.isin(sub_mode, _CONTINGENCY_CALIBRATIONS)
    return np.asarray(~outside & ~(calibrating & _without_echo(product)))


@computed_once
def _without_echo(product: Science) -> Array:
    """The rays that have neither a reflectivity nor a received power in any bin."""
    empty = np.ones(product.profile_time.shape, bool)
    for field in ("radar_reflectivity_factor", "received_echo_power"):
        if empty.any():
            middle = field_shapes(product)[field][1] // 2
            empty &= np.isnan(part_of(product, field, np.s_[:, middle]))  # one bin clears nearly every ray
            empty[empty] = np.isnan(part_of(product, field, empty)).all(axis=1)
    return empty


def _empty(product: Science) -> Array:
    return np.asarray(_counted(product) & _without_echo(product))


def missing_rays(product: Science) -> int:
    """The count stops at what its item holds, which is more than three whole frames."""
    return min(_absent_rays(product) + int(_empty(product).sum()), 32767)


def data_quality(product: Science) -> str:
    """Judge the share of rays that are missing or have any flag of their own set (section 3.4.2)."""
    words = ("ray_status", "surface_estimation", "pulse_shape_warn", "doppler_status", "tx_rx_status")
    flagged = np.any([getattr(product, f"{word}_flag").filled(0) != 0 for word in words], axis=0)
    bad = _absent_rays(product) + (_empty(product) | (flagged & _counted(product))).sum()
    threshold = product.header.specific.data_quality_threshold
    allowed = (USUAL_THRESHOLD if threshold is None else threshold) * (_absent_rays(product) + _counted(product).sum())
    return "FAIR" if bad > allowed else "GOOD"
