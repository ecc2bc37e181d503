"""The NetCDF wind product of section 10, with its global attributes and its name.

The manual omits packings and ranges; these are a real orbit's.
"""

import re
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from eoscribe.declare import (
    MISSING,
    Dimension,
    Epoch,
    FileName,
    Flags,
    Floats,
    Header,
    Integers,
    NetCDF,
    NumberText,
    OptionalTime,
    Panel,
    ParsedFile,
    Product,
    Real,
    Severity,
    Text,
    Times,
    TimeText,
    Variable,
    Whole,
    as_given,
    ascending_crossing,
    cf_attributes,
    constant,
    created,
    declared,
    derived,
    first_time,
    implied,
    item,
    last_time,
    number_part,
    product,
    rule,
    variable,
    wrong_node,
)
from eoscribe.products._arrays import Array, Mask
from eoscribe.products.ascat.common import (
    CELLS,
    ORBIT,
    PLAUSIBLE,
    PROCESSING,
    PROCESSING_DOC,
    SATELLITE,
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
from eoscribe.products.ascat.names import NAME_PARTS, NAME_STEM, STORE_STEM, variant_by_name
from eoscribe.products.ascat.quality_rules import Cells, quality_rules

NAME = FileName(
    NAME_STEM + "_{software}_ovw.l2.nc",
    NAME_STEM + "_ovw.l2.nc",
    STORE_STEM + ".nc",
    **NAME_PARTS,
    software=number_part(4, lambda p: p.header.software_identification_wind),
)

_LONGEST_LEAD = np.timedelta64(10, "m")  # by which a file may start before its own orbit

TEXT = Text()
NUMBER = Whole("i4")
MOMENT = TimeText("%Y-%m-%dT%H:%M:%S")


def _moment_text(time: np.datetime64 | None, part: slice) -> str:
    return "N/A" if time is None else MOMENT.text(time)[part]


def _date(time: Callable[[Any], np.datetime64 | None], doc: str) -> Any:
    return derived(TEXT, doc, lambda p: _moment_text(time(p), np.s_[:10]))


def _clock(time: Callable[[Any], np.datetime64 | None], doc: str) -> Any:
    return derived(TEXT, doc, lambda p: _moment_text(time(p), np.s_[11:]))


def _joined(prefix: str) -> Callable[[ParsedFile], Any]:
    """Recover a time from the two attributes that hold its date and its time of day."""
    return lambda found: "T".join(str(found.attributes.get(f"{prefix}_{part}")) for part in ("date", "time"))


def _satellite(found: ParsedFile) -> str | None:
    texts = (str(found.attributes.get(name)) for name in ("source", "title", "granule_name"))
    letter = re.search(r"metop-?([abc])", " ".join(texts), re.IGNORECASE)
    if letter:
        return f"Metop-{letter[1].upper()}"
    return found.name.get("satellite") or found.name.get("spacecraft")


def _variant(found: ParsedFile) -> str:
    texts = " ".join(str(found.attributes.get(name)) for name in ("title", "title_short_name", "granule_name"))
    cells = found.dimensions.get("NUMCELLS") or np.atleast_1d(found.variables["lat"]).shape[-1]
    if re.search("coastal|_coa_|ASWC12", texts, re.IGNORECASE):
        return "coastal"
    if re.search(r"12\.5|_125_", texts):
        return variant_for(cells)
    return variant_by_name(found, cells, _satellite(found))


def _own_crossing(product: "AscatNetcdf") -> tuple[np.datetime64, float] | tuple[None, None]:
    """Return where the file's orbit starts. A crossing late in the file is that of the next orbit."""
    crossing = ascending_crossing(product)
    if crossing is None:
        return None, None
    time, longitude = crossing
    first = first_time(product)
    last = last_time(product)
    if time - first <= min(last - time, _LONGEST_LEAD):
        return crossing
    # The orbit keeps its angle to the sun, under which the Earth turns once a day.
    return time - np.timedelta64(round(ORBIT.period * 1e3), "ms"), (longitude + 360 * ORBIT.period / 86400) % 360


def _source(product: "AscatNetcdf") -> str:
    return f"MetOp-{product.header.satellite[-1]} ASCAT"


def _spacing(product: "AscatNetcdf") -> str:
    return "25.0 km" if product.header.variant == "25km" else "12.5 km"


def _title(product: "AscatNetcdf") -> str:
    kind = "Coastal" if product.header.variant == "coastal" else _spacing(product)
    return f"{_source(product)} Level 2 {kind} Ocean Surface Wind Vector Product"


def _short_title(product: "AscatNetcdf") -> str:
    return f"ASCAT{product.header.satellite[-1]}-L2-{str(product.header.variant).capitalize()}"


def _is_short_title(found: str, product: "AscatNetcdf") -> bool:
    """Older files have no satellite letter."""
    return found in (_short_title(product), re.sub("ASCAT.", "ASCAT", _short_title(product)))


@declared
class AscatHeader(Header):
    """The global attributes of an ASCAT NetCDF file."""

    satellite: Satellite = implied(SATELLITE, "The satellite", recover=_satellite)
    variant: Variant | None = variant_item("lat", _variant)
    equator_crossing: OptionalTime = implied(
        MOMENT,
        "When the orbit crosses the equator northwards; taken from the swath if left out",
        default=None,
        otherwise=lambda p: _own_crossing(p)[0],
        recover=_joined("equator_crossing"),
    )
    creation: OptionalTime = created(MOMENT, default=None, recover=_joined("creation"))
    background_wind_source: str = item(TEXT, "Origin of the model wind", default="N/A", on=("model_speed", "model_dir"))

    title = derived(TEXT, "From the satellite and the variant", _title, severity=Severity.WARNING)
    title_short_name = derived(TEXT, "Likewise", _short_title, agrees=_is_short_title, severity=Severity.WARNING)
    conventions = constant("CF-1.6", name="Conventions", also=("CF-1.4",))
    institution: str = item(TEXT, "Who made the file", default="EUMETSAT/OSI SAF/KNMI")
    source = derived(TEXT, "The satellite and the instrument", _source)
    software_identification_level_1: int = item(NUMBER, "Version of the level 1 software", default=0)
    instrument_calibration_version: int = item(NUMBER, "Version of the calibration", default=0)
    software_identification_wind: int = item(NUMBER, "Version of the wind software; four digits in the name", default=0)
    pixel_size_on_horizontal = derived(TEXT, "The cell spacing", _spacing)
    service_type: Service = item(SERVICE, SERVICE_DOC, default="eps")
    processing_type: Processing = item(PROCESSING, PROCESSING_DOC, default="O")
    contents = constant("ovw")
    granule_name = derived(
        TEXT,
        "The file name, without .gz",
        lambda p: NAME.build(p)[0],
        agrees=lambda name, p: not any(NAME.check(name, p)),
    )
    processing_level = constant("L2")
    orbit_number: int = item(NUMBER, "The orbit; five digits in the name")
    start_date = _date(first_time, "Date of the earliest cell")
    start_time = _clock(first_time, "Its time of day")
    stop_date = _date(last_time, "Date of the latest cell")
    stop_time = _clock(last_time, "Its time of day")
    equator_crossing_longitude: float | None = item(
        NumberText(3, width=8, valid=(0, 360), units="degrees east", fill="N/A", longitude=True),
        "Where the orbit crosses the equator northwards; taken from the swath if left out",
        default=None,
        otherwise=lambda p: _own_crossing(p)[1],
    )
    equator_crossing_date = _date(lambda p: p.header.equator_crossing, "Date of `equator_crossing`")
    equator_crossing_time = _clock(lambda p: p.header.equator_crossing, "Its time of day")
    rev_orbit_period: float = item(NumberText(1, units="s"), "Period of the orbit", default=ORBIT.period)
    orbit_inclination: float = item(
        NumberText(1, units="degrees"), "Inclination of the orbit", default=ORBIT.inclination
    )
    history: str = item(TEXT, "Applications that have changed the data", default="N/A", provenance=True)
    references: str = item(TEXT, "Where the product is described", default="ASCAT Wind Product User Manual")
    comment: str = item(
        TEXT,
        "Anything else worth saying",
        default="Directions are oceanographic: 0 degrees is a wind that blows northwards.",
    )
    creation_date = _date(lambda p: p.header.creation, "Date of `creation`")
    creation_time = _clock(lambda p: p.header.creation, "Its time of day")


CELL = (Dimension("NUMROWS", time="time"), Dimension("NUMCELLS", (42, 82)))

SHORT_FILL = -32767
INT_FILL = -2147483647


def _short(scale: float, low: float, high: float, units: str = "1") -> Real:
    return Real("i2", scale=scale, valid=(low, high), fill=SHORT_FILL, units=units)


TIME = Epoch("1990-01-01", Real("i4", valid=(0, 2147483647), fill=INT_FILL, units="seconds since 1990-01-01 00:00:00"))
LATITUDE = Real("i4", scale=1e-5, valid=(-90, 90), fill=INT_FILL, units="degrees_north")
LONGITUDE = Real("i4", scale=1e-5, valid=(0, 360), fill=INT_FILL, units="degrees_east", longitude=True)
INDEX = Whole("i2", valid=(0, 999), fill=SHORT_FILL, units="1")
QUALITY = Whole("i4", valid=(0, 8388607), fill=INT_FILL, enum=AscatQuality)
SPEED = _short(0.01, 0, 50, "m s-1")
DIRECTION = _short(0.1, 0, 360, "degree")


def _attributes(variable: Variable, stored: Array) -> dict[str, Any]:
    """CF's attributes in the order of KNMI's files, which also state a scale of 1 and an offset of 0."""
    cf = cf_attributes(variable, stored)
    codec = variable.codec
    order = ("_FillValue", "missing_value", "valid_min", "valid_max", "standard_name", "long_name", "units")
    attributes = {name: cf.get(name) for name in order} | {"missing_value": cf["_FillValue"]}
    if codec is not QUALITY:
        attributes |= {"scale_factor": cf["scale_factor"] or 1.0, "add_offset": 0.0}
    attributes["coordinates"] = None if variable.name in ("lat", "lon") else "lat lon"
    return attributes | {name: cf.get(name) for name in ("flag_masks", "flag_meanings")}


# CF-1.4 files have fewer attributes.
CONTAINER = NetCDF(
    "NETCDF3_CLASSIC",
    _attributes,
    advisory=("missing_value", "valid_min", "valid_max", "standard_name", "coordinates"),
    synonyms={"not_usable_for_visualisation": "rain_flag_not_usable"},  # bit 1024, from software 3301 on
)


@product(
    id="ascat-netcdf",
    plausible=attrs.evolve(
        PLAUSIBLE,
        off_grid=lambda p: off_grid(p.wvc_quality_flag),
        usual={"wind_speed": (0, 40), "model_speed": (0, 40)},
        selected_wind=lambda p: (np.where(p.usable(), p.wind_speed, np.nan), p.wind_dir),
        winds=(("wind_speed", "wind_dir"), ("model_speed", "model_dir")),
    ),
    container=CONTAINER,
    filename=NAME,
    position=("lat", "lon"),
    variants=tuple(CELLS),
    identity={("source", "title_short_name", "title"): "ASCAT"},
)
class AscatNetcdf(Product):
    """ASCAT ocean surface winds in NetCDF."""

    header: AscatHeader
    time: Times = variable(CELL, TIME, "time", standard_name="time")
    lat: Floats = variable(CELL, LATITUDE, "latitude", standard_name="latitude")
    lon: Floats = variable(CELL, LONGITUDE, "longitude", standard_name="longitude")
    wvc_index: Integers = variable(
        CELL,
        INDEX,
        "cross track wind vector cell number",
        default=MISSING,
        otherwise=lambda p: np.arange(1, p.lat.shape[1] + 1),
        standard_name="across_swath_cell_index",
    )
    model_speed: Floats = variable(CELL, SPEED, "model wind speed at 10 m", default=MISSING, standard_name="wind_speed")
    model_dir: Floats = variable(
        CELL, DIRECTION, "model wind direction at 10 m", default=MISSING, standard_name="wind_to_direction"
    )
    ice_prob: Floats = variable(CELL, _short(0.001, 0, 1), "ice probability", default=MISSING)
    ice_age: Floats = variable(CELL, _short(0.01, -50, 50, "dB"), "ice age (a-parameter)", default=MISSING)
    wvc_quality_flag: Flags[AscatQuality] = variable(
        CELL, QUALITY, "wind vector cell quality", default=MISSING, standard_name="status_flag"
    )
    wind_speed: Floats = variable(CELL, SPEED, "wind speed at 10 m", standard_name="wind_speed")
    wind_dir: Floats = variable(CELL, DIRECTION, "wind direction at 10 m", standard_name="wind_to_direction")
    bs_distance: Floats = variable(
        CELL,
        _short(0.1, -50, 50),
        "backscatter distance",
        default=MISSING,
        standard_name="backscatter_distance_to_modelfunction",
    )

    def usable(self) -> NDArray[np.bool_]:
        """Return the cells whose wind passes the screening that the manual recommends (section 5.2.2).

        They have a wind and a quality word, without the monitoring event, KNMI or variational flag.
        """
        return passes_screening(self.wind_speed, self.wvc_quality_flag)

    def quicklook(self) -> tuple[Panel, ...]:
        return (wind_map(self.lat, self.lon, self.wind_speed, self.wind_dir, self.wvc_quality_flag),)

    @rule("variant-cells", "header.variant", Severity.ERROR)
    def _wrong_cell_count(self) -> str | None:
        """The number of cells in a row is not the variant's."""
        return wrong_cell_count(self.header.variant, as_given(self).lat.shape[1])

    _quality_rules = quality_rules(
        "wvc_quality_flag", lambda p: Cells(p.wvc_quality_flag, p.wind_speed, p.model_speed, p.ice_prob)
    )

    @rule("cell-index", "wvc_index")
    def _other_cell_index(self) -> Mask:
        """The cells of a row are not numbered from 1 in order."""
        return np.ma.asarray(self.wvc_index != np.arange(1, self.lat.shape[1] + 1))

    @rule("equator-crossing", "header.equator_crossing")
    def _crossing_off_track(self) -> str | None:
        """The equator crossing is not that of the swath."""
        return wrong_node(self, ORBIT, self.header.equator_crossing, self.header.equator_crossing_longitude)

    @rule("orbit-constants", "header.rev_orbit_period")
    def _other_orbit(self) -> bool:
        """The period or the inclination is not that of Metop's orbit, 6081.7 s and 98.7 degrees."""
        period = self.header.rev_orbit_period
        inclination = self.header.orbit_inclination
        return abs((period or 0) - ORBIT.period) > 60 or abs((inclination or 0) - ORBIT.inclination) > 1
