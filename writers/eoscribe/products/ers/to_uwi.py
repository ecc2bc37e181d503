"""Nominal Level 2.0 to UWI frames, with Level 1.5 for their headers (section 2.3.1)."""

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from eoscribe.codecs.flags import FlagWord
from eoscribe.codecs.times import SECOND
from eoscribe.common.arrays import Array
from eoscribe.common.errors import ProductError
from eoscribe.common.findings import error
from eoscribe.common.messages import counted
from eoscribe.earth.angles import wrap_to_360
from eoscribe.products.ers import nodes
from eoscribe.products.ers.codes import AspsMeteoTable
from eoscribe.products.ers.flags import (
    AspsDescription,
    AspsGeophysical,
    AspsSelectedRank,
    AspsUwiProcessing,
    AspsUwiRemovalMethod,
)
from eoscribe.products.ers.flags import AspsNodeConfidence1 as First
from eoscribe.products.ers.flags import AspsNodeConfidence2 as Second
from eoscribe.products.ers.flags import AspsUwiConfidence as Uwi
from eoscribe.products.ers.l15 import AspsL15
from eoscribe.products.ers.l20 import AspsL20
from eoscribe.products.ers.losses import Losses, with_odd_codes
from eoscribe.products.ers.main_header import MainHeader
from eoscribe.products.ers.monitoring import Monitoring, is_same_orbit
from eoscribe.products.ers.uwi import MIDDLE, NAME, ROW_INTERVAL, SIDE, AspsUwi, AspsUwiHeader
from eoscribe.products.ers.words import bits_of, header_word
from eoscribe.schema.header import given_items
from eoscribe.schema.registry import Companion, conversion_with

_NODE_FLAGS: dict[Uwi, FlagWord] = {
    Uwi.NO_FORE_BEAM: First.NO_FORE_BEAM,
    Uwi.NO_MID_BEAM: First.NO_MID_BEAM,
    Uwi.NO_AFT_BEAM: First.NO_AFT_BEAM,
    Uwi.ARCING_FORE: Second.ARCING_FORE,
    Uwi.ARCING_MID: Second.ARCING_MID,
    Uwi.ARCING_AFT: Second.ARCING_AFT,
    Uwi.KP_LIMIT: Second.KP_LIMIT,
    Uwi.LAND: AspsGeophysical.LAND,
    Uwi.DISTANCE_TO_MODEL: Second.DISTANCE_TO_MODEL,
    Uwi.FRAME_CHECKSUM: First.FRAME_CHECKSUM,
    Uwi.YAW_ERROR: First.YAW_ERROR,
}
# A frame has these if any of its nodes has.
_FRAME_FLAGS: dict[AspsUwiProcessing, FlagWord] = {
    AspsUwiProcessing.INTERNAL_CALIBRATION: Second.INTERNAL_CALIBRATION,
    AspsUwiProcessing.DOPPLER_COG: nodes.DOPPLER_COG,
    AspsUwiProcessing.DOPPLER_STD: nodes.DOPPLER_STD,
}
_HEADER = [
    *(item.field for item in given_items(MainHeader) if item.field not in ("byte_order", "creation")),
    *("orbit_number", "wsp_version", "wsp_configuration", "meteo_table_ids"),
]


@attrs.frozen
class Frame:
    """The rows of a Level 2.0 product that one UWI product holds, and the place of each in it."""

    start: np.datetime64
    rows: Array
    places: Array
    interval: float  # s from row to row

    def of(self, values: Array, empty: float = np.nan) -> Array:
        framed = np.full((SIDE, *values.shape[1:]), empty)
        framed[self.places] = values[self.rows]
        return framed


@conversion_with(AspsL20, AspsUwi, Companion(AspsL15, is_same_orbit))
def to_uwi(source: AspsL20, monitoring: Sequence[AspsL15] = ()) -> list[AspsUwi]:
    if source.variant != "nominal":
        raise _refusal("shape", "lat", f"has {source.lat.shape[1]} nodes in a row; UWI takes the nominal {SIDE}.")
    losses = Losses(source, AspsUwi)
    losses.no_place_for("time_since_node", "distance", "wind_speed_bias", "wind_dir_bias", "sea_ice_probability")
    losses.note("only the selected wind and some flags are kept; wind, kp and samples are stored in coarser steps")
    if source.header.meteo_table_type is None:
        losses.note("meteo_table_type is unknown, and UWI can only state it as NONE")
    frames = frames_of(source.time)
    timed = sum(frame.rows.size for frame in frames)
    if untimed := source.time.size - timed:
        losses.note(f"{counted(untimed, 'row')} without a time left out")
    if padded := SIDE * len(frames) - timed:
        losses.note(f"{counted(padded, 'empty row')} added to complete the frames")

    products = [with_odd_codes(each, source, {f: f for f in _HEADER}) for each in framed(source, frames, losses)]
    if monitoring:
        _add_monitoring(products, frames, monitoring, losses)
    else:
        losses.note(
            "the header's spectra, noise powers and calibration levels are missing, since only Level 1.5 has them"
        )
    names = [NAME.parts["start"].value(product).astype("M8[s]") for product in products]
    if len(set(names)) < len(names):
        raise _refusal("time-order", "time", "does not advance, so two UWI products would have one name.")
    losses.report()
    return products


def _add_monitoring(products: list[AspsUwi], frames: list[Frame], sources: Sequence[AspsL15], losses: Losses) -> None:
    records = Monitoring(sources)
    incomplete = 0
    for product, frame in zip(products, frames, strict=True):
        values = records.of_frame(frame.start, frame.interval)
        incomplete += any(np.isnan(beams).any() for beams in values.values())
        for field, beams in values.items():
            setattr(product.header, field, beams)
    if incomplete:
        losses.note(f"Level 1.5 lacks some of the spectra, noise or calibration of {counted(incomplete, 'frame')}")


def frames_of(times: Array) -> list[Frame]:
    """Lay the rows on an even grid along the track, so that a gap in the data stays one, and cut that into frames."""
    rows = np.flatnonzero(~np.isnat(times))
    if not rows.size:
        raise _refusal("no-data", "time", "every value is missing, so no UWI product has a start.")
    elapsed = np.diff(times[rows]) / SECOND
    forwards = np.sort(elapsed[elapsed > 0])
    # The lower quartile, since gaps only ever lengthen a step.
    interval = forwards[(forwards.size - 1) // 4] if forwards.size > 1 else ROW_INTERVAL / SECOND
    grid = np.concatenate([[0], np.maximum(np.rint(elapsed / interval), 1).cumsum()]).astype(np.int64)
    cuts = np.flatnonzero(np.diff(grid // SIDE)) + 1
    return [
        Frame(times[held[0]] - np.timedelta64(round(places[0] * interval * 1e3), "ms"), held, places, interval)
        for held, places in zip(np.split(rows, cuts), np.split(grid % SIDE, cuts), strict=True)
    ]


def framed(source: AspsL20, frames: list[Frame], losses: Losses) -> list[AspsUwi]:
    speed, direction = source.selected_wind()
    given = {name: getattr(source, name) for name in ("lat", "sigma0", "incidence_angle", "look_angle", "kp")}
    given |= {"lon": wrap_to_360(source.lon), "number_of_samples": source.number_of_samples}
    arrays = losses.fitted(given | {"wind_speed": speed, "wind_dir": direction})
    words: dict[type[FlagWord], Array] = {
        First: bits_of(source.confidence_1),
        Second: bits_of(source.confidence_2),
        AspsGeophysical: bits_of(source.geophysical_flags),
    }
    confidence = np.asarray(sum(ours.where(flag.is_set(words[type(flag)])) for ours, flag in _NODE_FLAGS.items()))
    # UWI's flag says that rank 1 is selected, so a higher rank overrules a header that claims no removal.
    is_removed = header_word(source.header.description) & AspsDescription.AMBIGUITY_REMOVAL
    if not is_removed and AspsSelectedRank.RANK_1.is_set(words[Second]).all():
        confidence |= Uwi.NO_AMBIGUITY_REMOVAL.where(True) | AspsUwiRemovalMethod.NOT_ATTEMPTED.where(True)
    troubled = {ours: flags.is_set(words[type(flags)]) for ours, flags in _FRAME_FLAGS.items()}

    def header(frame: Frame) -> AspsUwiHeader:
        raised = [flag for flag, where in troubled.items() if where[frame.rows].any()]
        if np.isnan(source.sigma0[frame.rows]).all():
            raised.append(AspsUwiProcessing.BLANK_PRODUCT)
        copied: dict[str, Any] = {field: getattr(source.header, field) for field in _HEADER}
        return AspsUwiHeader(
            **copied,
            sensing_start=frame.start,
            processing=AspsUwiProcessing(sum(raised)),
            meteo_table_type=source.header.meteo_table_type or AspsMeteoTable.NONE,
            heading=frame.of(source.heading)[MIDDLE],
        )

    return [
        AspsUwi(
            header=header(frame),
            confidence=frame.of(confidence, 0),
            **{name: frame.of(values) for name, values in arrays.items()},
        )
        for frame in frames
    ]


def _refusal(code: str, location: str, message: str) -> ProductError:
    return ProductError("AspsL20", "converted to UWI", [error(code, location, message)])
