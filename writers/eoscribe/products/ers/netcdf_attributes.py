"""The variable attributes of the NetCDF product (Table 9), in CF's spelling and the table's types."""

from typing import Any

import attrs
import numpy as np

from eoscribe.common.arrays import Array
from eoscribe.common.findings import warning
from eoscribe.common.messages import quoted
from eoscribe.contents.contents import Change, Contents
from eoscribe.files.source import Source
from eoscribe.formats.netcdf import NetCDF, number, packing_of
from eoscribe.schema.product import Layout
from eoscribe.schema.variables import Variable

# A variable for which the table has none declares one of these only if it has a missing value.
# netCDF's default would not do: xarray unpacks to float32 first, and then no longer recognises it.
OWN_FILLS = {"i2": -(2**15), "i4": -(2**31)}

# `number_of_samples` goes without the table's scale of 1: as a short beside a fill, it makes xarray fail.
_DOUBLE_SCALES = ("time", "timeacquisition", "head")
_VALID_MIN_TYPES = {"time": "f4", "timeacquisition": "f4", "distance": "i2"}


def _flags(states: list[tuple[int, int, str]], valid_range: Array) -> dict[str, Any]:
    masks, values, meanings = zip(*states, strict=True)
    return {
        "valid_range": valid_range,
        "flag_masks": np.array(masks, "i4"),
        "flag_values": np.array(values, "i4"),
        "flag_meanings": " ".join(meanings),
    }


def _bits(meanings: dict[int, tuple[str, str]]) -> list[tuple[int, int, str]]:
    """List each bit twice: what it means when clear, and when set."""
    return [(mask, mask * is_set, text) for mask, pair in meanings.items() for is_set, text in enumerate(pair)]


def _ok(subject: str) -> tuple[str, str]:
    return f"{subject}_ok", f"{subject}_nok"


_GEOPHYSICAL = _flags(
    _bits(
        {1: ("Node_is_over_sea", "Node_is_over_land"), 2: ("Node_does_not_contain_sea_ice", "Node_contains_sea_ice")}
    ),
    np.array([0, 3], "i1"),
)
_CONFIDENCE_1 = _flags(
    _bits(
        {
            1: ("Processing_according_to_full_specification", "Result_to_be_viewed_with_limitation"),
            2: ("Nominal_NCD1", "Non_nominal_NCD1"),
            4: ("For_beam_ok", "For_beam_not_computed"),
            8: ("Mid_beam_ok", "Mid_beam_not_computed"),
            16: ("Aft_beam_ok", "Aft_beam_not_computed"),
            32: _ok("DopplerCompCOGfor"),
            64: _ok("DopplerCompstdfor"),
            128: _ok("DopplerCompCOGmid"),
            256: _ok("DopplerCompstdmid"),
            512: _ok("DopplerCompCOGaft"),
            1024: _ok("DopplerCompstdaft"),
            2048: _ok("Dopplerfreqshiftfor"),
            4096: _ok("Dopplerfreqshiftmid"),
            8192: _ok("Dopplerfreqshiftaft"),
            16384: _ok("Yaw_angle"),
            32768: _ok("frame_checksum"),
        }
    ),
    np.array([0, 65536], "i4"),
)
_CONFIDENCE_2 = _flags(
    _bits(
        {
            1: ("Nominal_NCD2", "Non_nominal_NCD2"),
            4: (
                "Internal_calibration_ok_for_all_beams",
                "Internal_calibration_outside_confidence_interval_for_any_beam",
            ),
            8: ("For_beam_not_arcing", "For_beam_arcing"),
            16: ("Mid_beam_not_arcing", "Mid_beam_arcing"),
            32: ("Aft_beam_not_arcing", "Aft_beam_arcing"),
            64: ("Nominal_noise_power", "Noise_power_outside_of_confidence_interval"),
            128: ("Nominal_Kp_value", "Kp_value_outside_of_confidence_interval"),
            256: ("Nominal_distance_to_cone", "Distance_to_cone_above_threshold"),
            512: ("Wind_speed_bias_nominal", "Wind_speed_bias_above_threshold"),
            1024: ("Wind_direction_bias_nominal", "Wind_direction_bias_above_threshold"),
            2048: ("Wind_speed_above_low_threshold", "wind_speed_below_low_threshold"),
            4096: ("wind_speed_below_high_threshold", "Wind_speed_above_high_threshold"),
        }
    )
    + [(49152, 16384 * rank, f"Ambiguity_removal_selected_rank_{rank + 1}_solution") for rank in range(4)],
    np.array([0, 65536], "i4"),
)
_UNSTATED_RANGES = ("head", "inc_angle_trip")  # ours, and not the table's
_FLAGS = {
    "qcflag_windspeed": _GEOPHYSICAL,
    "node_confidence_data1_sigma0": _CONFIDENCE_1,
    "node_confidence_data2_sigma0": _CONFIDENCE_2,
}


def _attributes(variable: Variable, stored: Array) -> dict[str, Any]:
    name = variable.name
    packing = packing_of(variable)
    assert packing
    attributes: dict[str, Any] = {"long_name": variable.long_name, "standard_name": None, "units": packing.units}
    if name in _FLAGS:
        attributes |= _FLAGS[name]
    elif name not in _UNSTATED_RANGES:
        low, high = (None if end is None else n for end, n in zip(packing.valid, packing.stored_valid, strict=True))
        attributes["valid_min"] = number(low, _VALID_MIN_TYPES.get(name, packing.dtype))
        attributes["valid_max"] = number(high, packing.dtype)
    if packing.scale != 1 or name in _DOUBLE_SCALES:
        attributes["scale_factor"] = number(packing.scale, "f8" if name in _DOUBLE_SCALES else "f4")
    # Without a fill of its own, a value that equals netCDF's default would read as missing.
    needs_fill = stored.dtype.kind == "i" and stored.size and stored.min() <= np.iinfo(packing.dtype).min + 1
    has_fill = packing.fill not in OWN_FILLS.values() or needs_fill
    attributes["_FillValue"] = number(packing.fill if has_fill else None, packing.dtype)
    if len(variable.dimensions) > 1 and name not in ("lat", "lon"):
        attributes["coordinates"] = "lat lon"
        attributes["_CoordinateAxes"] = None if name == "timeacquisition" else "lat lon"
    return attributes | variable.attributes


class _AspsNetcdf(NetCDF):
    def load(self, source: Source, layout: Layout) -> Contents:
        """Accept the table's units for `timeacquisition`. We write "s", since xarray cannot open a file with them."""
        contents = super().load(source, layout)
        stored = contents.variables.get("timeacquisition")
        if stored is None or str(stored.attributes.get("units")) != "seconds since ascending node crossing time":
            return contents
        ours = {"timeacquisition": stored.relabelled(stored.dimensions, stored.attributes | {"units": "s"})}
        noted = warning("spelling", "timeacquisition:units", f"is spelt {stored.attributes['units']}.")
        contents.changes.append(Change("timeacquisition:units", quoted(stored.attributes["units"]), '"s"'))
        return attrs.evolve(contents, variables=contents.variables | ours, findings=[*contents.findings, noted])


CONTAINER = _AspsNetcdf(
    "NETCDF3_CLASSIC",
    _attributes,
    # Those that we add, and those that we repair.
    advisory=("long_name", "coordinates", "valid_range", "flag_masks", "flag_values", "flag_meanings"),
    spellings={
        "cell_method": "cell_methods",
        "flag_mask": "flag_masks",
        "flag_value": "flag_values",
        "flag_meaning": "flag_meanings",
    },
    # In the order of Table 8, since a public reader takes them by number.
    dimensions={"numrows": None, "numcells": None, "numbeams": None, "numwindsol": None, "vector": None, "time": 1},
)
