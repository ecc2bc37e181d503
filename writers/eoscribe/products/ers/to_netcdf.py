"""Level 2.0 to its NetCDF form, and back."""

from typing import Any

import numpy as np

from eoscribe.codecs.times import NAT
from eoscribe.common.messages import plain, quoted
from eoscribe.earth.angles import wrap_to_180, wrap_to_360
from eoscribe.products.ers.codes import FORECAST_TABLE_IDS, AspsMeteoTable
from eoscribe.products.ers.common import rounded
from eoscribe.products.ers.flags import AspsDescription, AspsGeophysical
from eoscribe.products.ers.l20 import DISTANCE, AspsL20, AspsL20Header, mean_distances
from eoscribe.products.ers.losses import Losses, with_odd_codes
from eoscribe.products.ers.netcdf import SIGMA0, AspsNetcdf
from eoscribe.products.ers.netcdf_header import WORDING, AspsNetcdfHeader
from eoscribe.products.ers.words import any_set, bits_of, header_word
from eoscribe.schema.registry import conversion

# Each binary name, with the NetCDF one.
_SAME_SHAPE = {
    "time": "time",
    "heading": "head",
    "lat": "lat",
    "lon": "lon",
    "wind_speed_bias": "wind_speed_bias",
    "wind_dir_bias": "wind_dir_bias",
    "confidence_1": "node_confidence_data1_sigma0",
    "confidence_2": "node_confidence_data2_sigma0",
    "geophysical_flags": "qcflag_windspeed",
}
_TURNED = {
    "time_since_node": "timeacquisition",
    "sigma0": "sigma0",
    "incidence_angle": "inc_angle_trip",
    "look_angle": "azi_angle_trip",
    "kp": "kp",
    "number_of_samples": "number_of_samples",
    "wind_speed": "wind_speed",
    "wind_dir": "wind_dir",
    "distance": "distance",
}
_HEADER = {
    "spacecraft": "spacecraft",
    "orbit_number": "absolute_orbit_number",
    "station": "processing_station_id",
    "subsystem": "subsystem_that_generated_the_product",
    "threshold_table_version": "threshold_table_version_number",
}
_METEO_IDS = [f"meteo_table_id_{number}" for number in range(1, 5)]
_COARSER = {"time_since_node": "5 s", "distance": "0.1", "kp": "0.1 percent"}
_ESA_REMOVAL = {"not applied": 0, "applied": int(AspsDescription.AMBIGUITY_REMOVAL)}  # the words in ESA's files
_SURFACES = int(AspsGeophysical.LAND | AspsGeophysical.ICE)


@conversion(AspsL20, AspsNetcdf)
def to_netcdf(source: AspsL20) -> list[AspsNetcdf]:
    losses = Losses(source, AspsNetcdf)
    unplaced = ("originator", "product_confidence", "obrc", "meteo_table_type")
    losses.no_place_for("sea_ice_probability", *(f"header.{field}" for field in unplaced))
    for field, step in _COARSER.items():
        if not np.isnan(getattr(source, field)).all():
            losses.note(f"{field} is stored in steps of {step}")
    if any_set(bits_of(source.geophysical_flags), 0xFF - _SURFACES).any():
        losses.note("no place for the spare bits of geophysical_flags")
    converted = AspsNetcdf(header=netcdf_header(source.header), **losses.fitted(netcdf_arrays(source)))
    losses.report()
    return [with_odd_codes(converted, source, _HEADER)]


def netcdf_header(header: AspsL20Header) -> AspsNetcdfHeader:
    fields = {theirs: getattr(header, ours) for ours, theirs in _HEADER.items()}
    fields |= {name: words[header_word(header.description) & int(max(words))] for name, words in WORDING.items()}
    fields |= zip(_METEO_IDS, header.meteo_table_ids or (None,) * 4, strict=True)
    return AspsNetcdfHeader(
        **fields,
        configuration_file_version_number=_joined_versions(header),
        history="Converted from ASPS Level 2.0 by eoscribe",
    )


def _joined_versions(header: AspsL20Header) -> int | None:
    """ESA's files have the two shorts of the processor's version and its configuration's as one number."""
    if not header.wsp_version:
        return header.wsp_configuration
    configuration = -0x8000 if header.wsp_configuration is None else header.wsp_configuration
    return header.wsp_version * 0x10000 + configuration % 0x10000


def _split_versions(number: int | None) -> dict[str, Any]:
    if number is None or abs(number) < 0x8000:
        return {"wsp_configuration": number}
    configuration = (number + 0x8000) % 0x10000 - 0x8000
    return {"wsp_version": number >> 16, "wsp_configuration": None if configuration == -0x8000 else configuration}


def netcdf_arrays(source: AspsL20) -> dict[str, Any]:
    header = source.header
    arrays = {theirs: getattr(source, ours) for ours, theirs in _SAME_SHAPE.items()}
    arrays |= {theirs: np.moveaxis(getattr(source, ours), -1, 0) for ours, theirs in _TURNED.items()}
    sigma0 = arrays["sigma0"].astype(np.float64)
    clock = header.reference_clock
    return arrays | {
        "mean_cmod_dist": rounded(mean_distances(source), DISTANCE),
        "lon": wrap_to_180(arrays["lon"]),
        # This format's fill is an ordinary -0.9999999 dB. A true value of it moves by one step.
        "sigma0": np.where(SIGMA0.numbers(sigma0) == SIGMA0.fill, -1, sigma0),
        "azi_angle_trip": wrap_to_180(arrays["azi_angle_trip"]),
        "kp": arrays["kp"] / 100,
        "qcflag_windspeed": bits_of(source.geophysical_flags) & _SURFACES,
        "state_vector_position": header.state_vector_position or (None,) * 3,
        "state_vector_velocity": header.state_vector_velocity or (None,) * 3,
        "state_vector_time": NAT if header.ascending_node_time is None else header.ascending_node_time,
        "reft": NAT if header.reference_time is None else header.reference_time,
        "clock": (None if clock is None else (clock + 2**31) % 2**32 - 2**31, header.clock_step),
        "soft": header.processor_version or (None,) * 4,
    }


@conversion(AspsNetcdf, AspsL20)
def from_netcdf(source: AspsNetcdf) -> list[AspsL20]:
    losses = Losses(source, AspsL20)
    losses.no_place_for("wind_speed_stddev", "header.institution", "header.history", "header.references")
    losses.note("the source has no sea_ice_probability, originator, product_confidence or obrc")
    arrays = {ours: getattr(source, theirs) for ours, theirs in _SAME_SHAPE.items()}
    arrays |= {ours: np.moveaxis(getattr(source, theirs), 0, -1) for ours, theirs in _TURNED.items()}
    arrays |= {field: wrap_to_360(arrays[field]) for field in ("heading", "lon", "look_angle")}
    arrays |= {field: np.ma.filled(arrays[field], 0) for field in ("confidence_1", "confidence_2", "geophysical_flags")}
    arrays["kp"] = arrays["kp"] * 100
    converted = AspsL20(header=_binary_header(source, losses), **losses.fitted(arrays))
    losses.report()
    return [with_odd_codes(converted, source, {theirs: ours for ours, theirs in _HEADER.items()})]


def _binary_header(source: AspsNetcdf, losses: Losses) -> AspsL20Header:
    header = source.header
    clock, step = plain(source.clock)
    meteo_ids = tuple(getattr(header, name) for name in _METEO_IDS)
    return AspsL20Header(
        **{ours: getattr(header, theirs) for ours, theirs in _HEADER.items()},
        **_split_versions(header.configuration_file_version_number),
        reference_time=source.reft.flat[0],
        reference_clock=None if clock is None else clock % 2**32,
        clock_step=step,
        processor_version=tuple(plain(source.soft)),
        ascending_node_time=source.state_vector_time.flat[0],
        state_vector_position=tuple(source.state_vector_position),
        state_vector_velocity=tuple(source.state_vector_velocity),
        description=AspsDescription(sum(_bits_for(name, getattr(header, name), losses) for name in WORDING)),
        meteo_table_ids=meteo_ids,
        meteo_table_type=_meteo_table_type(source, meteo_ids, losses),
    )


def _bits_for(name: str, text: str | None, losses: Losses) -> int:
    """Take the first and longest of our wordings that the text contains, since another converter's may say more."""
    said = (text or "").strip().lower()
    if name == "wind_field_ambiguity_removal" and said in _ESA_REMOVAL:
        return _ESA_REMOVAL[said]
    found = {words.lower(): bits for bits, words in WORDING[name].items() if words.lower() in said}
    if not found:
        losses.note(f"header.{name} {quoted(text)} is not understood, and counts as {quoted(WORDING[name][0])}")
        return 0
    return int(found[min(found, key=lambda words: (said.find(words), -len(words)))])


def _meteo_table_type(source: AspsNetcdf, ids: tuple[int | None, ...], losses: Losses) -> AspsMeteoTable | None:
    if set(ids) & FORECAST_TABLE_IDS:
        return AspsMeteoTable.PALU
    if not any(ids) and np.isnan(source.wind_speed_bias).all():
        return AspsMeteoTable.NONE
    losses.note("meteo_table_type is missing, since ERA-40 and OPAN tables have the same ids")
    return None
