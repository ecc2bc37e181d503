"""The Level 1.5 product of section 2.1, with its Specific Product Header (Table 2).

It has one record of monitoring values for each fore, mid and aft sequence.
"""

from typing import Any

import attrs
import numpy as np

from eoscribe.checks.flag_rules import exclusive_flags, reserved_bits
from eoscribe.codecs.codec import Codec
from eoscribe.codecs.flags import FlagWord
from eoscribe.codecs.header_values import Packed
from eoscribe.codecs.numbers import Whole
from eoscribe.codecs.times import NAT, TimeArray
from eoscribe.common.arrays import Array
from eoscribe.formats.records import Records, padding, record_number, repeat
from eoscribe.products.ers.codes import ErsProductType
from eoscribe.products.ers.common import (
    ADC_UNITS,
    BEAM,
    HEADING,
    HERTZ,
    LATITUDE,
    LONG,
    LONGITUDE,
    ORBIT,
    ORBIT_MODEL,
    PLAUSIBLE,
    SINCE_NODE,
    UTC,
    YAW,
    Saturating,
    mean,
    start_part,
)
from eoscribe.products.ers.flags import AspsL15Confidence1, AspsL15Confidence2, AspsL15Processing
from eoscribe.products.ers.flags import AspsL15Confidence1 as First
from eoscribe.products.ers.flags import AspsL15Confidence2 as Second
from eoscribe.products.ers.header_rules import main_header_rules
from eoscribe.products.ers.main_header import IDENTITY, MainHeader, product_type
from eoscribe.products.ers.words import (
    FlagsWithout,
    any_of,
    any_set,
    bits_of,
    header_word,
    replaced,
    stored_as,
    with_both_summaries,
    with_summary,
)
from eoscribe.schema.annotations import Flags, Floats, Time
from eoscribe.schema.decorators import declared, product
from eoscribe.schema.file_name_patterns import UsualName
from eoscribe.schema.header_items import derived, implied, item, spare
from eoscribe.schema.product import Product
from eoscribe.schema.quicklook import Panel, Quantity, Series
from eoscribe.schema.rules import rule
from eoscribe.schema.variables import MISSING, Dimension, variable
from eoscribe.stored.coverage import first_time
from eoscribe.stored.view import computed_once

_LIMITATIONS = 0x01FE  # bits 2 to 9; the two above them name a method


def _processing_word(product: "AspsL15") -> int:
    flags = header_word(product.header.processing)
    return flags | bool(flags & _LIMITATIONS)


def _beam_means(codec: Codec, *fields: str) -> Any:
    """Declare the mean of each beam. Those of several variables take turns, as in a record."""

    def means(product: "AspsL15") -> Array:
        return np.stack([mean(getattr(product, field), axis=0) for field in fields], axis=-1).reshape(-1)

    names = " and ".join(f"`{field}`" for field in fields)
    return derived(Packed(codec, 3 * len(fields)), f"Mean {names} of the fore, mid and aft beam", means)


@computed_once
def _words(product: "AspsL15") -> dict[str, Array]:
    return {"confidence_1": bits_of(product.confidence_1), "confidence_2": bits_of(product.confidence_2)}


def _records_with(flags: FlagWord) -> Any:
    field = "confidence_1" if isinstance(flags, First) else "confidence_2"
    doc = f"Records with {any_of(flags)}"
    return derived(Saturating(Whole("i2")), doc, lambda p: int(np.count_nonzero(any_set(_words(p)[field], flags))))


@declared
class AspsL15Header(MainHeader):
    """The main and the specific header of a Level 1.5 product."""

    type_of_product = product_type(ErsProductType.ASPS_L15)
    ascending_node_time: Time = item(UTC, "Time of the ascending node, from which the records count", join="same")

    processing: AspsL15Processing = implied(
        FlagsWithout(Whole("u2", enum=AspsL15Processing), others=1),
        "Thresholds that the product broke, and the method of fitting spectra",
        default=0,
        recover=stored_as("processing_word"),
    )
    processing_word = derived(Whole("u2"), "`processing` with its summary bit", _processing_word)
    orbit_number: int = item(ORBIT, "The absolute orbit")
    mean_spectrum = _beam_means(HERTZ, "spectrum_cog", "spectrum_std")
    mean_doppler_shift = _beam_means(HERTZ, "doppler_shift")
    mean_yaw = derived(YAW, "Mean `yaw`", lambda p: mean(p.yaw))
    mean_beam_yaw = _beam_means(YAW, "beam_yaw")
    mean_noise_power = _beam_means(ADC_UNITS, "noise_power_i", "noise_power_q")
    mean_calibration_level = _beam_means(ADC_UNITS, "calibration_level")
    records_with_frame_checksum = _records_with(Second.FRAME_CHECKSUM)
    records_with_arcing = _records_with(First.ARCING_FORE | First.ARCING_MID | First.ARCING_AFT)
    records_with_noise_power = _records_with(Second.NOISE_I_MID | Second.NOISE_Q_MID)
    records_with_internal_calibration = _records_with(First.INTERNAL_CALIBRATION)
    records_with_doppler_cog = _records_with(First.DOPPLER_COG_FORE | First.DOPPLER_COG_MID | First.DOPPLER_COG_AFT)
    records_with_doppler_std = _records_with(First.DOPPLER_STD_FORE | First.DOPPLER_STD_MID | First.DOPPLER_STD_AFT)
    records_with_doppler_shift = _records_with(
        First.DOPPLER_SHIFT_FORE | First.DOPPLER_SHIFT_MID | First.DOPPLER_SHIFT_AFT
    )
    records_with_yaw_error = _records_with(First.YAW_ERROR)
    wsp_configuration: int | None = item(LONG, "Version of the processor's configuration file", default=0)
    specific_spare = spare(12)


RECORD = Dimension("record", time="time")
BEAMS = (RECORD, BEAM)

CONTAINER = Records(
    "record_number",
    "confidence_1",
    "confidence_2",
    "time_since_node",
    "heading",
    "lat",
    "lon",
    "beam_yaw",
    "yaw",
    repeat(BEAM, "spectrum_cog", "spectrum_std"),
    "doppler_shift",
    repeat(BEAM, "noise_power_i", "noise_power_q"),
    "calibration_level",
    padding(2),  # Table 3's fields add up to 83 bytes of the 85
    may_end_in_zeros=True,
)
NAME = UsualName("ASPS15_{start}", start=start_part(first_time))

_SECOND_LIMITATIONS = 0xFE


def _confidence_1(p: "AspsL15") -> Array:
    second = any_set(bits_of(p.confidence_2), _SECOND_LIMITATIONS)
    return replaced(p.confidence_1, with_both_summaries(bits_of(p.confidence_1), second))


def _confidence_2(p: "AspsL15") -> Array:
    bits = with_summary(bits_of(p.confidence_2), AspsL15Confidence2.SUMMARY_2, of=_SECOND_LIMITATIONS)
    return replaced(p.confidence_2, bits)


@product(
    id="asps-l15",
    plausible=attrs.evolve(
        PLAUSIBLE,
        heading="heading",
        usual=dict.fromkeys(("noise_power_i", "noise_power_q", "calibration_level", "spectrum_std"), (0, 2.2e6)),
    ),
    container=CONTAINER,
    filename=NAME,
    position=("lat", "lon"),
    identity=IDENTITY,
)
class AspsL15(Product):
    """ERS ASPS Level 1.5 instrument and processing monitoring."""

    header: AspsL15Header
    record_number = record_number(RECORD, Whole("i4"))
    confidence_1: Flags[AspsL15Confidence1] = variable(
        RECORD,
        Whole("u2", enum=AspsL15Confidence1),
        "Confidence data 1",
        default=MISSING,
        otherwise=lambda _: 0,
        adjust=_confidence_1,
    )
    confidence_2: Flags[AspsL15Confidence2] = variable(
        RECORD,
        Whole("u1", enum=AspsL15Confidence2),
        "Confidence data 2",
        default=MISSING,
        otherwise=lambda _: 0,
        adjust=_confidence_2,
    )
    time_since_node: Floats = variable(RECORD, SINCE_NODE, "Mid beam acquisition time since the ascending node")
    heading: Floats = variable(RECORD, HEADING, "Track heading, clockwise from north", default=MISSING)
    lat: Floats = variable(RECORD, LATITUDE, "Geodetic latitude of the sub-satellite point")
    lon: Floats = variable(RECORD, LONGITUDE, "East longitude of the sub-satellite point")
    beam_yaw: Floats = variable(BEAMS, YAW, "Yaw angle estimated from each beam", default=MISSING)
    yaw: Floats = variable(RECORD, YAW, "Estimated yaw angle, averaged along the track", default=MISSING)
    spectrum_cog: Floats = variable(BEAMS, HERTZ, "Centre of gravity of the compensated spectrum", default=MISSING)
    spectrum_std: Floats = variable(BEAMS, HERTZ, "Standard deviation of the compensated spectrum", default=MISSING)
    doppler_shift: Floats = variable(BEAMS, HERTZ, "Doppler frequency shift of the echo", default=MISSING)
    noise_power_i: Floats = variable(BEAMS, ADC_UNITS, "Mean noise power of the I channel", default=MISSING)
    noise_power_q: Floats = variable(BEAMS, ADC_UNITS, "Mean noise power of the Q channel", default=MISSING)
    calibration_level: Floats = variable(BEAMS, ADC_UNITS, "Internal calibration level", default=MISSING)

    @property
    def time(self) -> TimeArray:
        """The UTC time of each record, from the header's ascending node and `time_since_node`."""
        node = self.header.ascending_node_time
        known = np.abs(self.time_since_node) < 1e6
        elapsed = np.rint(np.where(known, self.time_since_node, 0).astype(np.float64) * 1e6).astype("m8[us]")
        return np.where(known, (NAT if node is None else node) + elapsed, NAT)

    def quicklook(self) -> tuple[Panel, ...]:
        shown = (
            ("Yaw angle", self.beam_yaw, "degrees"),
            ("Doppler shift", self.doppler_shift, "Hz"),
            ("Noise power, I channel", self.noise_power_i, "ADC units"),
            ("Internal calibration level", self.calibration_level, "ADC units"),
        )
        beams = list(enumerate(("fore", "mid", "aft")))
        return tuple(
            Series(self.time, tuple(Quantity(values[:, index], beam, units) for index, beam in beams), title)
            for title, values, units in shown
        )

    _header_rules = main_header_rules(ORBIT_MODEL._replace(swath_offset=0))
    _spare_bits = reserved_bits("header.processing", AspsL15Processing)
    _two_fits = exclusive_flags("header.processing", AspsL15Processing.GAUSSIAN_FIT | AspsL15Processing.SINC_FIT)

    @rule("summary-flag", "header.processing")
    def _flag_of_no_record(self) -> str | None:
        """The header has a flag that no record has."""
        words = ((AspsL15Confidence1, self.confidence_1), (AspsL15Confidence2, self.confidence_2))
        raised = [str(flag.name) for table, held in words for flag in table if flag.is_set(held).any()]
        limitations = AspsL15Processing(header_word(self.header.processing) & _LIMITATIONS)
        # A record's flag starts with the name of the header's, and goes on with the beam.
        stems = [str(flag.name).removesuffix("_POWER") for flag in limitations]
        alone = [stem for stem in stems if not any(name.startswith(stem) for name in raised)]
        return f"has the flag for {', '.join(alone)}, which no record has." if alone else None
