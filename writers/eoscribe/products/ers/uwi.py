"""The UWI product of section 2.3, with its Specific Product Header (Table 6).

It is a frame of 19 by 19 nodes, with one record for each.
"""

from typing import Any

import attrs
import numpy as np

from eoscribe.checks.flag_rules import exclusive_flags, reserved_bits
from eoscribe.codecs.codec import Codec
from eoscribe.codecs.header_values import Packed
from eoscribe.codecs.numbers import Whole
from eoscribe.common.arrays import Array, Mask
from eoscribe.common.findings import Severity
from eoscribe.formats.records import Records, record_number, repeat
from eoscribe.products._winds import beams_not_fanned
from eoscribe.products.ers.codes import AspsMeteoTable, ErsProductType
from eoscribe.products.ers.common import (
    ADC_UNITS,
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
    USUAL,
    UTC,
    mean,
    real,
    start_part,
)
from eoscribe.products.ers.flags import AspsUwiConfidence, AspsUwiMode, AspsUwiProcessing, AspsUwiRemovalMethod
from eoscribe.products.ers.header_rules import main_header_rules, other_meteo_tables
from eoscribe.products.ers.main_header import IDENTITY, NO_TRIPLE, MainHeader, Numbers, Triple, product_type
from eoscribe.products.ers.node_rules import beams_out_of_order, wind_without_beams
from eoscribe.products.ers.nodes import flagged_yet_measured, wind_map
from eoscribe.products.ers.words import (
    FlagsWithout,
    bits_of,
    header_word,
    replaced,
    stored_as,
    with_missing_beams,
    with_summary,
)
from eoscribe.schema.annotations import Flags, Floats, Time
from eoscribe.schema.decorators import declared, product
from eoscribe.schema.file_name_patterns import UsualName
from eoscribe.schema.header import ParsedFile
from eoscribe.schema.header_items import derived, implied, item, spare
from eoscribe.schema.product import Product
from eoscribe.schema.quicklook import Panel
from eoscribe.schema.rules import rule
from eoscribe.schema.variables import MISSING, Dimension, variable

SIDE = 19
MIDDLE = SIDE // 2
ROW_INTERVAL = np.timedelta64(3760, "ms")  # for 25 km of ground track

_METEO_SHIFT = 8  # bits 9 and 10 of the processing word
_SPECTRUM = real("i2", 2.344, "Hz")
_SPACING = real("i2", 1, "m")
_EARTH_RADIUS = 6_371_000


def _processing_word(product: "AspsUwi") -> int:
    return header_word(product.header.processing) | (header_word(product.header.meteo_table_type) & 3) << _METEO_SHIFT


def _meteo_table_type(found: ParsedFile) -> int:
    return int(found.contents.attributes["processing_word"]) >> _METEO_SHIFT & 3


def node_spacing_of(product: "AspsUwi") -> float | None:
    """Return the mean great-circle distance from the middle node to those before and after it."""
    rows = slice(MIDDLE - 1, MIDDLE + 2)
    with np.errstate(all="ignore"):
        lat, lon = (np.radians(values[rows, MIDDLE].astype(float).round(3)) for values in (product.lat, product.lon))
        haversine = np.sin(np.diff(lat) / 2) ** 2 + np.cos(lat[1:]) * np.cos(lat[:-1]) * np.sin(np.diff(lon) / 2) ** 2
        metres = float(mean(2 * _EARTH_RADIUS * np.arcsin(np.sqrt(haversine))))
    return round(metres) if metres <= _SPACING.storable[1] else None


def mode_of_samples(product: "AspsUwi") -> AspsUwiMode:
    samples = np.round(product.number_of_samples[MIDDLE, 0, 1] / 8)
    if samples > 0:
        return AspsUwiMode.WIND
    return AspsUwiMode.WIND_WAVE if samples < 0 else AspsUwiMode.UNKNOWN


def _beams(codec: Codec, doc: str, pairs: str, first: int) -> Any:
    """Declare a value for each beam, which takes every other place in the item `pairs`."""

    def recover(found: ParsedFile) -> Any:
        return codec.decode(np.asarray(found.contents.attributes[pairs]))[first::2]

    return implied(Packed(codec, 3), f"{doc}: fore, mid, aft", default=NO_TRIPLE, recover=recover)


def _pairs(codec: Codec, *fields: str) -> Any:
    def by_turns(product: "AspsUwi") -> list[float | None]:
        return [(getattr(product.header, field) or NO_TRIPLE)[beam] for beam in range(3) for field in fields]

    return derived(Packed(codec, 6), f"`{fields[0]}` and `{fields[1]}`, beam by beam", by_turns)


@declared
class AspsUwiHeader(MainHeader):
    """The main and the specific header of a UWI product."""

    type_of_product = product_type(ErsProductType.UWI)
    sensing_start: Time = item(UTC, "Time of the first row; the records have none")
    orbit_number: int = implied(ORBIT, "The absolute orbit", recover=stored_as("schedule_counter"))

    processing: AspsUwiProcessing = implied(
        FlagsWithout(Whole("u2", enum=AspsUwiProcessing), others=3 << _METEO_SHIFT),
        "What went wrong in processing",
        default=0,
        recover=stored_as("processing_word"),
    )
    meteo_table_type: AspsMeteoTable = implied(
        Whole("u1", enum=AspsMeteoTable, limits=(0, 3)),
        "The kind of background wind",
        default=AspsMeteoTable.NONE,
        recover=_meteo_table_type,
    )
    processing_word = derived(Whole("u2"), "`processing` with `meteo_table_type`", _processing_word)
    centre_lat = derived(
        real("i4", LATITUDE.scale, "degrees_north"), "Of the middle node", lambda p: p.lat[MIDDLE, MIDDLE]
    )
    centre_lon = derived(real("i4", LONGITUDE.scale, "degrees_east"), "Likewise", lambda p: p.lon[MIDDLE, MIDDLE])
    heading: float | None = item(HEADING, "Track heading at the middle row, clockwise from north", default=None)
    node_spacing: float | None = item(
        _SPACING, "Along the track at the middle; from the nodes if left out", default=None, otherwise=node_spacing_of
    )
    spectrum_cog: Triple = _beams(_SPECTRUM, "Centre of gravity of the power spectrum", "spectrum", 0)
    spectrum_std: Triple = _beams(_SPECTRUM, "Its standard deviation", "spectrum", 1)
    spectrum = _pairs(_SPECTRUM, "spectrum_cog", "spectrum_std")
    noise_power_i: Triple = _beams(ADC_UNITS, "Mean noise power of the I channel", "noise_power", 0)
    noise_power_q: Triple = _beams(ADC_UNITS, "Mean noise power of the Q channel", "noise_power", 1)
    noise_power = _pairs(ADC_UNITS, "noise_power_i", "noise_power_q")
    calibration_level: Triple = item(
        Packed(ADC_UNITS, 3), "Internal calibration level: fore, mid, aft", default=NO_TRIPLE
    )
    mode: AspsUwiMode | None = item(
        Whole("u2", enum=AspsUwiMode, valid=(0, 2)),
        "Mode of operation; from the sign of the samples if left out",
        default=None,
        otherwise=mode_of_samples,
    )
    parameter_table_ids: Numbers = item(Packed(SHORT, 41), "Fields 22 to 62 of Table 6, in order", default=(0,) * 41)
    wsp_version: int | None = item(SHORT, "Version of the wind scatterometer processor", default=0)
    wsp_configuration: int | None = item(SHORT, "Version of its configuration file", default=0)
    meteo_table_ids: Numbers = item(Packed(SHORT, 4), "The four meteo tables", default=(0, 0, 0, 0))
    specific_spare = spare(6)
    unlisted = spare(128)  # Table 6's fields add up to 166 bytes of the 294


NODE = (Dimension("row", SIDE), Dimension("node", SIDE))
BEAMS = (*NODE, BEAM)

CONTAINER = Records(
    "record_number",
    "lat",
    "lon",
    repeat(BEAM, "sigma0", "incidence_angle", "look_angle", "kp", "number_of_samples"),
    "wind_speed",
    "wind_dir",
    "confidence",
    along=NODE,
)
NAME = UsualName("UWI_{start}", start=start_part(lambda p: p.header.sensing_start))

_LIMITATIONS = 0xE3FE  # all but the summary itself and bits 11 to 13


def _confidence(p: "AspsUwi") -> Array:
    bits = with_missing_beams(bits_of(p.confidence), p.sigma0, AspsUwiConfidence.NO_FORE_BEAM)
    return replaced(p.confidence, with_summary(bits, AspsUwiConfidence.SUMMARY, of=_LIMITATIONS))


@product(
    id="asps-uwi",
    plausible=attrs.evolve(
        PLAUSIBLE,
        row_times=lambda p: p.header.sensing_start + np.arange(SIDE) * ROW_INTERVAL,
        heading="header.heading",
        usual=USUAL,
        directions=("look_angle",),
        winds=(("wind_speed", "wind_dir"),),
    ),
    container=CONTAINER,
    filename=NAME,
    position=("lat", "lon"),
    identity=IDENTITY,
)
class AspsUwi(Product):
    """ERS ASPS UWI frame of backscatter and selected winds."""

    header: AspsUwiHeader
    record_number = record_number(NODE, Whole("i4"))
    lat: Floats = variable(NODE, LATITUDE, "Geodetic latitude")
    lon: Floats = variable(NODE, LONGITUDE, "East longitude")
    sigma0: Floats = variable(BEAMS, SIGMA0, "Sigma nought")
    incidence_angle: Floats = variable(BEAMS, INCIDENCE, "Incidence angle", default=MISSING)
    look_angle: Floats = variable(BEAMS, BEARING, "Look angle, clockwise from north", default=MISSING)
    kp: Floats = variable(BEAMS, real("u1", 0.1, "percent"), "Kp", default=MISSING)
    number_of_samples: Floats = variable(
        BEAMS, real("i1", 8, "1"), "Samples used, in steps of 8; negative in wind/wave mode", default=MISSING
    )
    wind_speed: Floats = variable(NODE, real("u1", 0.2, "m s-1"), "Wind speed at 10 m", default=MISSING)
    wind_dir: Floats = variable(
        NODE, real("u1", 2, "degrees", valid=(0, 360)), "Direction that the wind comes from", default=MISSING
    )
    confidence: Flags[AspsUwiConfidence] = variable(
        NODE,
        Whole("u2", enum=AspsUwiConfidence),
        "Product confidence data, with the method of ambiguity removal",
        default=MISSING,
        otherwise=lambda _: 0,
        adjust=_confidence,
    )

    def quicklook(self) -> tuple[Panel, ...]:
        land = AspsUwiConfidence.LAND.is_set(self.confidence)
        return (wind_map(self.lat, self.lon, (self.wind_speed, self.wind_dir), {"land": land}),)

    @rule("mode-samples", "header.mode")
    def _mode_contradicts_samples(self) -> bool:
        """The mode contradicts the sign of the number of samples at the first node of the middle row."""
        return {self.header.mode, mode_of_samples(self)} == {AspsUwiMode.WIND, AspsUwiMode.WIND_WAVE}

    @rule("beam-flag", "confidence")
    def _flagged_yet_measured(self) -> Mask:
        """A beam that is flagged as not calculated has a sigma0."""
        return flagged_yet_measured(self.confidence, self.sigma0, AspsUwiConfidence.NO_FORE_BEAM)

    _header_rules = main_header_rules(ORBIT_MODEL)
    _other_meteo_tables = other_meteo_tables
    _spare_bits = reserved_bits("header.processing", AspsUwiProcessing)
    _equipment = exclusive_flags(
        "header.processing", AspsUwiProcessing.EQUIPMENT_PROBLEMS | AspsUwiProcessing.EQUIPMENT_FAILED
    )

    @rule("blank-flag", "header.processing", Severity.ERROR, stops_write=False)
    def _blank_with_data(self) -> bool:
        """The product is flagged as blank, and has data."""
        is_blank = header_word(self.header.processing) & AspsUwiProcessing.BLANK_PRODUCT
        return bool(is_blank and not np.isnan(self.sigma0).all())

    @rule("node-spacing", "header.node_spacing")
    def _other_spacing(self) -> str | None:
        """The spacing is more than 5% from that of the middle nodes."""
        stated = self.header.node_spacing
        found = node_spacing_of(self)
        if stated is None or not found:
            return None
        is_wrong = abs(stated / found - 1) > 0.05
        return f"is {stated:g} m, but the middle nodes are {found} m apart." if is_wrong else None

    @rule("wind-without-sigma0", "wind_speed")
    def _wind_without_sigma0(self) -> Mask:
        """A node has a wind, and a sigma0 of fewer than two beams."""
        return wind_without_beams(self.wind_speed, self.sigma0)

    @rule("beam-order", "incidence_angle")
    def _beam_order(self) -> Mask:
        """The beams are not fore, mid and aft, by their incidence angles."""
        return beams_out_of_order(self.incidence_angle)

    @rule("ambiguity-removal", "confidence")
    def _removed_without_attempt(self) -> Mask:
        """A wind's ambiguity is flagged as removed, and its method as not attempted."""
        is_removed = ~AspsUwiConfidence.NO_AMBIGUITY_REMOVAL.is_set(self.confidence) & ~np.isnan(self.wind_speed)
        return np.asarray(is_removed & AspsUwiRemovalMethod.NOT_ATTEMPTED.is_set(self.confidence))

    @rule("background-flag", "header.meteo_table_type")
    def _method_without_background(self) -> Mask:
        """A node's method uses a meteo table, although the header says that there was none."""
        methods = AspsUwiRemovalMethod.METEO_AFTER_FAILURE, AspsUwiRemovalMethod.METEO_ONLY
        uses_table = np.isin(AspsUwiRemovalMethod.of(self.confidence).filled(0), methods)
        return np.asarray(uses_table & (self.header.meteo_table_type == AspsMeteoTable.NONE))

    @rule("beam-azimuth", "look_angle")
    def _beams_not_fanned(self) -> Mask:
        """The three beams are not about 45 degrees apart."""
        return beams_not_fanned(self.look_angle)
