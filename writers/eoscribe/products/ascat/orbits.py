"""BUFR granules to NetCDF orbits (section 10)."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from eoscribe.common.arrays import Array, missing
from eoscribe.common.errors import ProductError
from eoscribe.common.findings import error, warning
from eoscribe.common.messages import counted
from eoscribe.common.reporting import warn
from eoscribe.earth.angles import signed_degrees, wrap_to_360
from eoscribe.products.ascat.bufr import AscatBufr, opposite
from eoscribe.products.ascat.bufr_fields import SOIL_MOISTURE_FIELDS, solutions
from eoscribe.products.ascat.common import variant_for, wrong_cell_count
from eoscribe.products.ascat.netcdf import AscatHeader, AscatNetcdf
from eoscribe.rewrite.origin import Origin, origin_of, with_origin
from eoscribe.schema import registry
from eoscribe.schema.product import layout_of
from eoscribe.stored.coverage import row_times

Rows = dict[str, Array]
# How many things of each kind were left out, by their noun and the words that follow it.
Losses = Counter[tuple[str, str]]

SOFTWARE = ("software_identification_level_1", "software_identification_wind")
SAME_PLACE = 0.05  # degrees of arc: under half of the distance between rows
# The NetCDF variables that are a BUFR field as it stands.
COPIED = {
    "time": "time",
    "lat": "latitude",
    "model_speed": "model_wind_speed",
    "ice_prob": "ice_probability",
    "ice_age": "ice_age",
    "wvc_quality_flag": "wind_vector_cell_quality",
}
# Those that are turned or selected, which leaves a value outside its range as it is.
DERIVED_FROM = {
    "lon": "longitude",
    "model_dir": "model_wind_direction",
    "wind_speed": "wind_speed",
    "wind_dir": "wind_direction",
}


def _which_orbit(product: AscatNetcdf) -> str:
    header = product.header
    kind = f"{header.satellite} {header.variant} {header.service_type} {header.processing_type}"
    return f"{kind} orbit {header.orbit_number}"


@registry.conversion(AscatBufr, AscatNetcdf, joins=True, key=_which_orbit)
def to_orbits(granules: Sequence[AscatBufr]) -> list[AscatNetcdf]:
    """Return one product for each orbit of each satellite, variant and service, in time order."""
    losses: Losses = Counter()
    pieces: defaultdict[tuple[Any, ...], list[tuple[AscatBufr, Rows]]] = defaultdict(list)
    for granule in granules:
        for identity, rows in _split(granule, losses):
            pieces[identity].append((granule, rows))
    orbits = [_orbit(dict(identity), parts, losses) for identity, parts in pieces.items()]
    if lost := [f"{counted(count, noun)} {what}" for (noun, what), count in losses.items() if count]:
        warn(warning("conversion-loss", "granules", f"NetCDF leaves out {'; '.join(lost)}."))
    return sorted(orbits, key=lambda orbit: row_times(orbit.time)[0])


def _split(granule: AscatBufr, losses: Losses) -> Iterator[tuple[tuple[Any, ...], Rows]]:
    """Yield the NetCDF header fields that tell files apart, and the rows, for each orbit that a granule touches."""
    _check(granule)
    header = granule.header
    rows = _winds(granule)
    orbits = _row_orbits(granule)
    timed = ~np.isnat(row_times(granule.time))
    unselected = missing(rows["wind_speed"]) & (solutions(granule) > 0)
    no_soil_moisture = np.all([missing(getattr(granule, name)) for name in SOIL_MOISTURE_FIELDS], axis=0)
    losses["cell", "with soil moisture data"] += int((~no_soil_moisture).sum())
    losses["cell", "with winds of which none is selected"] += int(unselected.sum())
    losses["row", "without a time"] += int((~timed).sum())
    for orbit in np.unique(orbits[timed]):
        identity = {
            "satellite": header.satellite,
            "variant": header.variant or variant_for(granule.latitude.shape[1]),
            "service_type": header.service_type,
            "processing_type": header.processing_type,
            "orbit_number": orbit.item(),
        }
        yield tuple(identity.items()), _take(rows, timed & (orbits == orbit))


def _check(granule: AscatBufr) -> None:
    empty = (name for name in ("time", "orbit_number") if missing(getattr(granule, name)).all())
    problems = [error("no-data", name, "every value is missing, so the granule has no orbit.") for name in empty]
    if not granule.header.satellite:
        problems.append(error("attribute-missing", "header.satellite", "is required."))
    if mismatch := wrong_cell_count(granule.header.variant, granule.latitude.shape[1]):
        problems.append(error("variant-cells", "header.variant", mismatch))
    if problems:
        raise ProductError(type(granule).__name__, "converted", problems)


def _winds(granule: AscatBufr) -> Rows:
    return {
        **{ours: getattr(granule, theirs) for ours, theirs in COPIED.items()},
        **{name: getattr(granule, name) for name in SOFTWARE},
        "lon": wrap_to_360(granule.longitude),
        "model_dir": opposite(granule.model_wind_direction),
        "wind_speed": granule.selected(granule.wind_speed),
        "wind_dir": opposite(granule.selected(granule.wind_direction)),
        "bs_distance": granule.selected(granule.backscatter_distance),
    }


def _row_orbits(granule: AscatBufr) -> Array:
    """Return the orbit of each row. One that states none follows the row before, or else the first that does."""
    orbits = granule.orbit_number.min(axis=1)
    stated = np.flatnonzero(~missing(orbits))
    before = np.searchsorted(stated, np.arange(len(orbits)), "right") - 1
    return np.asarray(orbits)[stated[np.maximum(before, 0)]]


def _take(rows: Rows, which: Array) -> Rows:
    return {name: values[which] for name, values in rows.items()}


def _orbit(identity: dict[str, Any], parts: list[tuple[AscatBufr, Rows]], losses: Losses) -> AscatNetcdf:
    joined = {}
    for name, first in parts[0][1].items():
        join = np.ma.concatenate if np.ma.isMaskedArray(first) else np.concatenate
        joined[name] = join([rows[name] for _, rows in parts])
    rows: dict[str, Any] = _take(joined, _distinct_in_time_order(joined, losses))
    for name in SOFTWARE:
        versions = rows.pop(name).compressed()
        identity[name] = versions[0] if versions.size else 0
        losses["software version", "after an orbit's first"] += np.unique(versions[versions != identity[name]]).size
    renamed = {theirs: ours for ours, theirs in (COPIED | DERIVED_FROM).items()}
    origin = Origin.joined([origin_of(granule) for granule, _ in parts]).converted(renamed)
    # KNMI's own orbits keep distances beyond the valid range, and so does a rewrite with what its source held.
    origin = origin.allowing("bs_distance", rows["bs_distance"][np.abs(rows["bs_distance"]) > 50])
    return with_origin(AscatNetcdf(header=AscatHeader(**identity), **rows), origin)


def _distinct_in_time_order(rows: Rows, losses: Losses) -> Array:
    """Return which rows to keep. Of those with one time and place, it is the first with the most winds."""
    seconds = (row_times(rows["time"]) + np.timedelta64(500, "ms")).astype("M8[s]").view(np.int64)
    kept: defaultdict[int, list[int]] = defaultdict(list)
    for row in np.lexsort((missing(rows["lat"]).sum(axis=1), missing(rows["wind_speed"]).sum(axis=1), seconds)):
        rivals = kept[seconds[row]]
        twin = next((other for other in rivals if _same_place(rows, row, other)), None)
        if twin is None:
            rivals.append(row)
        elif not _adds_nothing(rows, row, twin):
            losses["repeated row", "with other values than the one that is kept"] += 1
    chosen = np.concatenate(list(kept.values()))
    # Rows that share a second stay in the order in which they came.
    return np.asarray(chosen[np.lexsort((chosen, seconds[chosen]))])


def _same_place(rows: Rows, a: int, b: int) -> bool:
    """Cells without a position contradict nothing."""
    north = rows["lat"][a] - rows["lat"][b]
    east = signed_degrees(rows["lon"][a] - rows["lon"][b]) * np.cos(np.radians(rows["lat"][a]))
    return not ((np.abs(north) > SAME_PLACE) | (np.abs(east) > SAME_PLACE)).any()


def _adds_nothing(rows: Rows, row: int, twin: int) -> bool:
    """Whether the twin has every value that the row has, as the NetCDF file would store it."""
    for variable in layout_of(AscatNetcdf).fields:
        if variable.field not in rows:
            continue
        dropped, kept = rows[variable.field][[row, twin]]
        if (missing(kept) & ~missing(dropped)).any():
            return False
        is_compared = variable.field not in ("time", "lat", "lon")  # these are near enough already
        if is_compared and variable.codec.differs(dropped, kept, 0.5).any():
            return False
    return True
