"""The wet troposphere correction of section 6. It names the variables; the types and attributes are ours."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from eoscribe.codecs.epoch import Epoch
from eoscribe.codecs.numbers import Real, Whole
from eoscribe.common.arrays import Array, Mask, as_floats
from eoscribe.common.errors import UsageError
from eoscribe.products.scoop.codecs import Redundant, Stem
from eoscribe.products.scoop.common import (
    ORIGIN,
    PLAUSIBLE,
    SMALL_DELAY,
    UTC_SECONDS,
    container,
    whole,
)
from eoscribe.products.scoop.flags import GpdFlag
from eoscribe.products.scoop.l1b_header import direction_item
from eoscribe.products.scoop.passes import (
    REACH,
    Crossing,
    IdPart,
    advanced,
    first_crossing,
    numbers,
    passes_since,
    starts_ascending,
)
from eoscribe.schema.annotations import Flags, Floats, Integers, Times
from eoscribe.schema.decorators import declared, product
from eoscribe.schema.file_name_patterns import FileName, number_part, text_part
from eoscribe.schema.header import Header
from eoscribe.schema.header_items import implied, item
from eoscribe.schema.product import Product
from eoscribe.schema.quicklook import Panel, Quantity, Series
from eoscribe.schema.rules import rule
from eoscribe.schema.variables import MISSING, Dimension, computed, variable

RECORD = Dimension("Time", time="time")

TIME = Epoch(ORIGIN, Real("f8", units="seconds since 2000-01-01 00:00:00"))
LATITUDE = Real("f8", valid=(-90, 90), units="degrees_north")
LONGITUDE = Real("f8", valid=(-180, 180), units="degrees_east", longitude=True)
NUMBER = Whole("i4", valid=(0, None))
LIMITS = (-0.5, 0.0)

_FIELDS = {"cycle": "sub_cycle", "number": "pass_number"}
_MJD_OF_ORIGIN = 51544
_ESTIMATE_REACH = 0.75  # s: how far an estimate counts, so that 1 Hz estimates leave no holes


def _crossing(product: "ScoopWtc") -> Crossing | None:
    return first_crossing(product.time, product.latitude, product.longitude)


def _numbers(part: IdPart, turn: float = 0.5) -> Callable[[Any], Array]:
    """Return a function that numbers each record. A pass begins `turn` passes before its equator crossing."""

    def each_record(product: "ScoopWtc") -> Array:
        values = np.full(len(product.time), np.nan)
        if crossing := _crossing(product):
            later = np.floor(passes_since(crossing.time, product.time) + turn)
            for count in np.unique(later[np.isfinite(later)]):
                if found := numbers(advanced(crossing.time, 0, int(count))[0]):
                    values[later == count] = getattr(found, part)
        return values

    return each_record


def _renumbered(product: "ScoopWtc", part: IdPart) -> Mask:
    """Within a minute of a pole, the numbers of either pass will do."""
    given = getattr(product, _FIELDS[part])
    either = np.array([_numbers(part, turn)(product) for turn in (1 - REACH, REACH)])
    return np.asarray((np.abs(either - as_floats(given)) > 0).all(axis=0))


def _first(part: IdPart) -> Callable[[Any], int | None]:
    def value(product: "ScoopWtc") -> int | None:
        known = getattr(product, _FIELDS[part]).compressed()
        known = known if known.size else _numbers(part)(product)
        return next((int(number) for number in known if np.isfinite(number)), None)

    return value


NAME = FileName(
    "{l1b_name}_C2_c{sub_cycle}_p{pass_number}.nc",
    l1b_name=text_part(r"[A-Za-z0-9_-]+", lambda p: p.header.l1b_name, "letters, digits, hyphens and underscores"),
    sub_cycle=number_part(3, _first("cycle")),
    pass_number=number_part(4, _first("number")),
)


@declared
class ScoopWtcHeader(Header):
    """The global attributes of a WTC file, and the name of the L1B file that it belongs to."""

    l1b_name: str | Path = implied(
        Stem(200, example="CR2_SR_1_SRA____20131231T214551_20131231T214713_20180926T165915_isd"),
        "The name of the L1B file, with or without its extension, or its `Path`",
    )
    cycle: int = item(NUMBER, "The cycle, as in the L1B file", default=0, name="Cycle")
    orbit: int = item(NUMBER, "The relative orbit, as in the L1B file", default=0, name="Orbit")
    ascending_flag = direction_item("Ascending_Flag", lambda p: starts_ascending(p.time, p.latitude, p.longitude))


@product(
    id="scoop-wtc",
    plausible=attrs.evolve(PLAUSIBLE, usual={"wet_gpd": SMALL_DELAY, "formal_error": (0, 0.5)}),
    identity={"mission_name": ("CryoSat", "CS2", "C2")},
    container=container("NETCDF3_CLASSIC"),
    filename=NAME,
    position=("latitude", "longitude"),
)
class ScoopWtc(Product):
    """SCOOP GPD+ wet troposphere correction."""

    header: ScoopWtcHeader
    sub_cycle: Integers = variable(
        RECORD,
        whole("i4", valid=(0, 999)),
        "sub_cycle number (RADS convention)",
        default=MISSING,
        otherwise=_numbers("cycle"),
    )
    pass_number: Integers = variable(
        RECORD,
        whole("i4", valid=(1, 9999)),
        "pass number (RADS convention)",
        default=MISSING,
        name="pass",
        otherwise=_numbers("number"),
    )
    time: Times = variable(RECORD, TIME, "UTC Seconds since 2000-01-01 00:00:00.0+00:00", standard_name="time")
    mjd = computed(
        RECORD,
        Redundant("f8", units="days", tolerance=1e-6),
        "modified Julian date",
        lambda p: _MJD_OF_ORIGIN + UTC_SECONDS.seconds(p.time) / 86400,
    )
    latitude: Floats = variable(RECORD, LATITUDE, "Latitude", standard_name="latitude")
    longitude: Floats = variable(RECORD, LONGITUDE, "Longitude", standard_name="longitude")
    wet_gpd: Floats = variable(
        RECORD, Real("f8", valid=LIMITS, units="m"), "WTC from the GPD+ algorithm", name="wet_GPD"
    )
    formal_error: Floats = variable(
        RECORD, Real("f8", valid=(0, None), units="m"), "formal error of the wet_GPD estimate", default=MISSING
    )
    flag_gpd: Flags[GpdFlag] = variable(
        RECORD, whole("i1", valid=(0, 4), enum=GpdFlag), "wet_GPD validity flag", default=MISSING, name="flag_GPD"
    )

    def quicklook(self) -> tuple[Panel, ...]:
        lines = (
            Quantity(self.wet_gpd, "Wet troposphere correction", "m"),
            Quantity(self.formal_error, "Formal error", "m"),
        )
        return tuple(Series(self.time, (line,)) for line in lines)

    @rule("cycle-number", "sub_cycle")
    def _other_cycle(self) -> Mask:
        """The sub-cycle is not that of the time, which gives it until July 2020."""
        return _renumbered(self, "cycle")

    @rule("pass-number", "pass_number")
    def _other_pass(self) -> Mask:
        """The pass is not that of the time, which gives it until July 2020."""
        return _renumbered(self, "number")

    @rule("radiometer-flag", "flag_gpd")
    def _from_a_radiometer(self) -> Mask:
        """The flag says that the correction is the radiometer's, and CryoSat-2 has none."""
        is_cryosat = not str(self.header.l1b_name).startswith("S3")
        return np.ma.asarray((self.flag_gpd == GpdFlag.RADIOMETER) & is_cryosat)

    @rule("clipped-flag", "flag_gpd")
    def _clipped_but_inside(self) -> Mask:
        """The flag says that the correction was clipped, but it is neither -0.5 nor 0."""
        inside = (self.wet_gpd > LIMITS[0]) & (self.wet_gpd < LIMITS[1])
        return np.asarray(inside & (self.flag_gpd.filled(-1) == GpdFlag.CLIPPED))


def correction_at(times: Array, products: list[ScoopWtc]) -> Array:
    """Interpolate the reliable estimates. A time with none nearby gets NaN."""
    if not products or not all(isinstance(each, ScoopWtc) for each in products):
        raise UsageError("the corrections must be one or more ScoopWtc products")
    seconds = np.concatenate([UTC_SECONDS.seconds(each.time) for each in products])
    wet = np.concatenate([np.where(p.flag_gpd.filled(-1) == GpdFlag.UNRELIABLE, np.nan, p.wet_gpd) for p in products])
    usable = np.isfinite(seconds + wet)
    seconds, order = np.unique(seconds[usable], return_index=True)
    wet = wet[usable][order]
    wanted = UTC_SECONDS.seconds(times)

    fenced = np.concatenate([[-np.inf], seconds, [np.inf]])
    after = np.searchsorted(seconds, wanted)
    since = wanted - fenced[after]
    until = fenced[after + 1] - wanted
    covered = np.minimum(since, until) <= _ESTIMATE_REACH
    if not covered.any():
        raise UsageError("the corrections have no reliable estimate at any time of this pass")
    # At the edge of a gap the nearest estimate holds: the one beyond the gap says nothing of this place.
    nearest = fenced[np.where(since <= until, after, after + 1)]
    return np.where(
        covered, np.interp(np.where(since + until <= 2 * _ESTIMATE_REACH, wanted, nearest), seconds, wet), np.nan
    )
