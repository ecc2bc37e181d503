"""The BUFR product of sections 5.2 and 9: its name (section 5.2.1), its header, its behaviour and its rules."""

import contextlib
import re
from collections.abc import Iterable
from typing import Self

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray

from eoscribe.codecs.header_values import Text
from eoscribe.codecs.numbers import Whole
from eoscribe.common.arrays import Array, Mask, as_array, as_floats, in_seconds, missing
from eoscribe.common.errors import UsageError
from eoscribe.common.findings import Severity, warning
from eoscribe.common.messages import counted
from eoscribe.common.reporting import warn
from eoscribe.formats.bufr import Bufr
from eoscribe.formats.bufr.bulletins import BulletinHeadings
from eoscribe.products._winds import beams_not_fanned, has_holes, lacks
from eoscribe.products.ascat import bufr_fields as fields
from eoscribe.products.ascat.bufr_fields import SOIL_MOISTURE_FIELDS
from eoscribe.products.ascat.common import (
    CELLS,
    ORBIT,
    PLAUSIBLE,
    PROCESSING,
    PROCESSING_DOC,
    SATELLITE,
    SATELLITE_IDENTIFIERS,
    SERVICE,
    SERVICE_DOC,
    Processing,
    Satellite,
    Service,
    Variant,
    off_grid,
    passes_screening,
    variant_for,
    variant_item,
    wind_map,
    wrong_cell_count,
)
from eoscribe.products.ascat.flags import AscatQuality
from eoscribe.products.ascat.names import NAME_PARTS, NAME_STEM, NO_SERVICE, STORE_STEM, named_variant, variant_by_name
from eoscribe.products.ascat.quality_rules import Cells, quality_rules
from eoscribe.products.ascat.redundancy import sent_before
from eoscribe.schema.decorators import declared, product
from eoscribe.schema.file_name_patterns import FileName, choice_part, number_part, text_part
from eoscribe.schema.header import Header, ParsedFile
from eoscribe.schema.header_items import implied
from eoscribe.schema.labelled_arrays import apply_array_metadata
from eoscribe.schema.product import layout_of
from eoscribe.schema.quicklook import Panel, Quantity, SwathMap
from eoscribe.schema.rules import rule
from eoscribe.schema.variables import MISSING, Variable
from eoscribe.stored.coverage import row_times

OCTET = Whole("u1")
TWO_OCTETS = Whole("u2")


def _first_orbit(product: "AscatBufr") -> int | None:
    """Return the orbit of the earliest row that has one."""
    orbits = product.orbit_number
    known = orbits.compressed()
    if known.size and known.min() != known.max():
        known = orbits[np.argsort(row_times(product.time), kind="stable")].compressed()
    return int(known[0]) if known.size else None


def _contents(product: "AscatBufr") -> str:
    return "ovw+sm" if product._has_soil_moisture_part() else "ovw"


NAME = FileName(
    NAME_STEM + "_{station}{contents}.l2_bufr",
    NAME_STEM + "{contents}.l2_bufr",
    NAME_STEM + "{contents}.l2_buf",  # the manual's pattern, unlike its examples
    STORE_STEM + ".bufr",
    **NAME_PARTS | {"orbit_number": number_part(5, _first_orbit)},
    station=text_part("(?!ovw)[a-z]{3}", lambda p: p.header.station, "three small letters, such as sva"),
    # A granule of the combined product may happen to have no soil moisture, so only a false "ovw" is wrong.
    contents=attrs.evolve(
        choice_part({"ovw": "_ovw", "ovw+sm": ""}, _contents),
        agrees=lambda found, product: found in ("ovw+sm", _contents(product)),
    ),
)


def _satellite(found: ParsedFile) -> str | None:
    """A file that mixes satellites has none, and so cannot be rewritten under the name of one."""
    identifiers = found.contents.variables["satellite_identifier"].data
    return next((name for name, code in SATELLITE_IDENTIFIERS.items() if (identifiers == code).all()), None)


def _variant(found: ParsedFile) -> str:
    """The coastal product has winds and no soil moisture. Nothing else in the data tells it from the 12.5 km one."""
    cells = found.variables["latitude"].shape[1]

    def has_any(*names: str) -> bool:
        return not all(missing(found.variables[name]).all() for name in names)

    if named := named_variant(found, cells):
        return named
    if has_any(*SOIL_MOISTURE_FIELDS) or not has_any("wind_speed", "wind_vector_cell_quality"):
        return variant_for(cells)
    return variant_by_name(found, cells, _satellite(found))


def _service(found: ParsedFile) -> str:
    if found.name.get("release") == "R":
        return NO_SERVICE
    from_a_station = np.ma.filled(found.variables["originating_sub_centre"], 0).any()
    return str(found.name.get("service_type", "ear" if from_a_station else "eps"))


@declared
class AscatBufrHeader(Header):
    """The name of an ASCAT BUFR file, and section 1 of its messages."""

    satellite: Satellite = implied(SATELLITE, "The satellite", recover=_satellite)
    variant: Variant | None = variant_item("latitude", _variant)
    service_type: Service = implied(SERVICE, SERVICE_DOC, default="eps", recover=_service)
    processing_type: Processing = implied(
        PROCESSING,
        PROCESSING_DOC,
        default="O",
        recover=lambda found: found.name.get("processing_type") or found.name.get("release"),
    )
    centre: int = implied(TWO_OCTETS, "WMO code of the centre that made the messages; 99 is KNMI", default=99)
    sub_centre: int = implied(TWO_OCTETS, "Its sub-centre", default=0)
    update_sequence_number: int = implied(OCTET, "0 for an original message, and one more for each update", default=0)
    international_sub_category: int = implied(OCTET, "WMO's data sub-category; 255 for none", default=255)
    local_sub_category: int = implied(OCTET, "The centre's own data sub-category; 255 for none", default=255)
    master_table_version: int = implied(
        Whole("u1", valid=(13, 254)), "Version of the WMO tables that readers are told to use", default=13
    )

    station: str | None = implied(
        Text(3, example="sva"), "The ground station in the name of a regional granule", default=None
    )
    bulletin_heading: str | None = implied(
        BulletinHeadings(), "Makes each message a GTS bulletin; the day and time are added if left out", default=None
    )


# Real messages have this many subsets and more, so readers are known to take them.
CONTAINER = Bufr("312061", data_category=12, table_version=13, cell_number="cross_track_cell_number", most_subsets=1722)

MONITORING = AscatQuality.PRODUCT_MONITORING_EVENT_FLAG | AscatQuality.PRODUCT_MONITORING_NOT_USED


def opposite(direction: Array) -> Array:
    """Turn the direction that a wind comes from into the one that it goes to. What is no direction stays as it is."""
    turn = np.where(direction < 180, 180, -180) * ((direction >= 0) & (direction <= 360))
    return np.asarray(direction.astype(np.float64) + turn)


def _in_full(variable: Variable, given: Array, swath: tuple[int, ...]) -> Array | None:
    """Return the array that a short form stands for, or None if it is not one."""
    if variable.dimensions == fields.AMBIGUITY and given.shape == swath:
        slots = variable.codec.blank((*swath, fields.AMBIGUITY[-1].usual))
        slots[..., 0] = variable.codec.convert(given)
        return slots
    if variable.dimensions == fields.CELL and isinstance(variable.codec, Whole) and given.shape in ((), swath[:1]):
        column = variable.codec.convert(given).reshape(-1, 1)
        return np.ma.asarray(column + np.zeros(swath, np.int64))
    return None


@product(
    id="ascat-bufr",
    plausible=attrs.evolve(
        PLAUSIBLE,
        off_grid=lambda p: off_grid(p.wind_vector_cell_quality),
        heading="direction_of_motion",
        usual={
            "backscatter": (-50, -0.5),
            "radar_incidence_angle": (25, 65),
            "wind_speed": (0, 40),
            "model_wind_speed": (0, 40),
        },
        directions=("antenna_beam_azimuth",),
        winds=(("wind_speed", "wind_direction"), ("model_wind_speed", "model_wind_direction")),
        selected_wind=lambda p: (np.where(p.usable(), p.selected(p.wind_speed), np.nan), p.selected(p.wind_direction)),
    ),
    container=CONTAINER,
    filename=NAME,
    position=("latitude", "longitude"),
    variants=tuple(CELLS),
    identity={"satellite_identifier": tuple(sorted(SATELLITE_IDENTIFIERS.values()))},
)
class AscatBufr(fields.WithWinds):
    """ASCAT backscatter, soil moisture and ocean surface winds in BUFR.

    Directions are meteorological: where the wind comes from. An integer field of the cells, such as
    `orbit_number`, may be given as one number or as one for each row. Winds that are given by row and
    cell alone become the first of four ambiguities, and the selected one.
    """

    header: AscatBufrHeader

    def __attrs_post_init__(self) -> None:
        with contextlib.suppress(ValueError):  # the base class reports whatever is not an array of numbers
            latitude = apply_array_metadata(layout_of(self).by_field["latitude"], self.latitude, dict)
            self._expand_short_forms(as_array(latitude).shape)
        super().__attrs_post_init__()

    def selected(self, ambiguities: ArrayLike) -> NDArray[np.float64]:
        """Return the selected solution's value in each cell, NaN where there is none: `selected(self.wind_speed)`."""
        values = np.ma.filled(np.ma.asarray(ambiguities, np.float64), np.nan)
        if values.shape != self.wind_speed.shape:
            raise UsageError(f"expected values by row, cell and ambiguity, {self.wind_speed.shape}, not {values.shape}")
        index = self.index_of_selected_wind.filled(0) - 1
        exists = np.isin(index, range(values.shape[-1]))
        slot = np.where(exists, index, 0).astype(np.intp)
        return np.where(exists, np.take_along_axis(values, slot[..., None], axis=-1)[..., 0], np.nan)

    def usable(self) -> NDArray[np.bool_]:
        """Return the cells whose selected wind passes the screening that the manual recommends (section 5.2.2)."""
        return passes_screening(self.selected(self.wind_speed), self.wind_vector_cell_quality)

    def with_redundancy_flags(self, regional: "AscatBufr | Iterable[AscatBufr]") -> Self:
        """Return this global product with DATA_ARE_REDUNDANT set in each cell that a regional granule has sent already.

        Granules of another satellite or sampling share no cells with it. A missing quality word stays missing,
        with a warning.

        Raises:
            UsageError: This product is regional, or one of the granules is not.
        """
        quality = self.wind_vector_cell_quality
        sent = sent_before(self, regional)
        if count := int((sent & missing(quality)).sum()):
            message = f"is missing in {counted(count, 'redundant cell')}, where the flag therefore cannot be set."
            warn(warning("no-data", "wind_vector_cell_quality", message))
        flagged = AscatQuality.DATA_ARE_REDUNDANT.set(quality, sent & ~missing(quality))
        return attrs.evolve(self, header=attrs.evolve(self.header), wind_vector_cell_quality=flagged)

    def quicklook(self) -> tuple[Panel, ...]:
        place = self.latitude, self.longitude
        speed = self.selected(self.wind_speed)
        towards = opposite(self.selected(self.wind_direction))
        others = (
            Quantity(self.backscatter[..., 1], "Mid-beam backscatter", "dB"),
            Quantity(self.surface_soil_moisture, "Surface soil moisture", "%", (0, 100)),
        )
        maps = [SwathMap(*place, quantity) for quantity in others if not missing(quantity.values).all()]
        if not maps or not missing(speed).all():
            maps.insert(0, wind_map(*place, speed, towards, self.wind_vector_cell_quality))
        return tuple(maps)

    def _expand_short_forms(self, swath: tuple[int, ...]) -> None:
        if len(swath) != 2:
            return
        for variable in layout_of(self).fields:
            given = getattr(self, variable.field)
            is_in_full = isinstance(given, np.ndarray) and given.ndim == len(variable.dimensions)
            if is_in_full or given is MISSING or given is None:
                continue
            values = apply_array_metadata(variable, given, dict)
            full = _in_full(variable, as_array(values), swath)
            object.__setattr__(self, variable.field, values if full is None else full)

    def _has_soil_moisture_part(self) -> bool:
        return not all(missing(getattr(self, field)).all() for field in SOIL_MOISTURE_FIELDS)

    @rule("variant-cells", "header.variant", Severity.ERROR)
    def _wrong_cell_count(self) -> str | None:
        """The number of cells in a row is not the variant's."""
        return wrong_cell_count(self.header.variant, self.latitude.shape[1])

    @rule("pixel-size", "pixel_size")
    def _wrong_pixel_size(self) -> Mask:
        """The pixel size is not the spacing that goes with the number of cells."""
        return np.asarray(np.abs(self.pixel_size - fields.cell_spacing(self)) > 0)

    @rule("instrument", "satellite_instrument")
    def _other_instrument(self) -> Mask:
        """The instrument is not ASCAT, 190."""
        return np.ma.asarray(self.satellite_instrument != fields.ASCAT)

    @rule("beam-order", "beam_identifier")
    def _other_beams(self) -> Mask:
        """The beams are not numbered 1, 2 and 3."""
        return np.ma.asarray(self.beam_identifier != fields.BEAMS)

    @rule("service-station", "originating_sub_centre")
    def _station_contradicts_service(self) -> Mask:
        """The sub-centre contradicts the service: it is 0 for eps, and a ground station for ear."""
        return np.ma.asarray((self.originating_sub_centre == 0) == (self.header.service_type == "ear"))

    @rule("bulletin-heading", "header.bulletin_heading")
    def _unknown_heading(self) -> bool:
        """A bulletin from KNMI, EHDB, is not one of ISXX01 to ISXX06."""
        return bool(re.search(r"(?m)^(?!ISXX0[1-6])\w+ EHDB", self.header.bulletin_heading or ""))

    @rule("soil-moisture", "surface_soil_moisture")
    def _unexpected_soil_moisture(self) -> bool:
        """A coastal or regional product has soil moisture, which the manual gives only to the others."""
        winds_only = self.header.variant == "coastal" or self.header.service_type == "ear"
        return winds_only and self._has_soil_moisture_part()

    @rule("ambiguity-count", "number_of_ambiguities")
    def _miscounted(self) -> Mask:
        """The number of ambiguities is not the number of wind speeds in the cell, or they are not the first ones."""
        return np.ma.asarray((self.number_of_ambiguities != fields.solutions(self)) | has_holes(self.wind_speed))

    @rule("selection-range", "index_of_selected_wind")
    def _selection_is_empty(self) -> Mask:
        """The selected ambiguity has no wind."""
        return np.asarray(~missing(self.index_of_selected_wind) & missing(self.selected(self.wind_speed)))

    @rule("selection-missing", "index_of_selected_wind")
    def _nothing_selected(self) -> Mask:
        """A cell has winds, and none is selected."""
        return np.asarray(missing(self.index_of_selected_wind) & (fields.solutions(self) > 0))

    _quality_rules = quality_rules(
        "wind_vector_cell_quality",
        lambda p: Cells(p.wind_vector_cell_quality, p.selected(p.wind_speed), p.model_wind_speed, p.ice_probability),
    )

    @rule("land-flag", "wind_vector_cell_quality")
    def _unflagged_land(self) -> Mask:
        """A beam has a land fraction, and the cell lacks the land flag."""
        unflagged = lacks(AscatQuality.SOME_PORTION_OF_WVC_IS_OVER_LAND, self.wind_vector_cell_quality)
        return np.asarray((self.land_fraction > 0).any(axis=-1) & unflagged)

    @rule("land-wind", "land_fraction")
    def _wind_over_land(self) -> Mask:
        """A cell of the 25 km product has a wind although a beam's land fraction is above 0.02."""
        is_land = (self.land_fraction > 0.0205).any(axis=-1) & (self.header.variant == "25km")
        return np.asarray(is_land & (fields.solutions(self) > 0))

    @rule("wind-without-sigma0", "backscatter")
    def _wind_without_backscatter(self) -> Mask:
        """A cell has a wind but no backscatter, unlike other cells."""
        unmeasured = np.isnan(self.backscatter).all(axis=-1)
        return np.asarray(unmeasured & (fields.solutions(self) > 0) & ~unmeasured.all())

    @rule("beam-azimuth", "antenna_beam_azimuth")
    def _beams_not_fanned(self) -> Mask:
        """The three beams are not about 45 degrees apart."""
        return beams_not_fanned(self.antenna_beam_azimuth)

    @rule("likelihood", "likelihood")
    def _more_than_certain(self) -> Mask:
        """The likelihood is above 0, so it is not the log10 of a probability."""
        return np.asarray(self.likelihood > 0)

    @rule("application", "generating_application")
    def _other_application(self) -> Mask:
        """The generating application of a wind is not 91, for first-guess model winds."""
        return np.ma.asarray((self.generating_application != fields.FIRST_GUESS_WINDS) & (fields.solutions(self) > 0))

    @rule("orbit-count", "orbit_number")
    def _orbit_out_of_step(self) -> Mask:
        """The orbit number is more than one from what the time gives."""
        seconds = in_seconds(self.time)
        orbits_flown = (seconds - np.fmin.reduce(seconds, None)) / ORBIT.period
        phase = (as_floats(self.orbit_number) - orbits_flown).astype("f4")
        known = phase[~np.isnan(phase)]
        return np.asarray(np.abs(phase - (np.median(known) if known.size else 0)) > 1.1)

    @rule("monitoring-flags", "wind_vector_cell_quality")
    def _monitoring_varies(self) -> bool:
        """The two product monitoring bits are not the same in every cell."""
        return np.unique(self.wind_vector_cell_quality.compressed().astype(np.int64) & MONITORING.value).size > 1
