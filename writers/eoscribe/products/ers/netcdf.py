"""The NetCDF form of Level 2.0 (section 2.4, Tables 8 and 9). Beams and ranks come first here."""

import re
from typing import Any

import attrs
import numpy as np

from eoscribe.checks.orbit_geometry import wrong_node
from eoscribe.codecs.epoch import Epoch
from eoscribe.codecs.flags import FlagWord
from eoscribe.codecs.numbers import Real, Whole
from eoscribe.common.arrays import Array, Mask
from eoscribe.products._winds import beams_not_fanned
from eoscribe.products.ers import nodes
from eoscribe.products.ers.common import ORBIT_MODEL, PLAUSIBLE, USUAL, mean, rounded
from eoscribe.products.ers.flags import AspsGeophysical, AspsNodeConfidence1, AspsNodeConfidence2
from eoscribe.products.ers.header_rules import node_longitude, odd_node_state
from eoscribe.products.ers.netcdf_attributes import CONTAINER, OWN_FILLS
from eoscribe.products.ers.netcdf_header import NAME, AspsNetcdfHeader
from eoscribe.products.ers.node_rules import Nodes, node_rules
from eoscribe.schema.annotations import Flags, Floats, Integers, Times
from eoscribe.schema.decorators import product
from eoscribe.schema.product import Product, field_shapes
from eoscribe.schema.quicklook import Panel
from eoscribe.schema.rules import rule
from eoscribe.schema.variables import MISSING, Dimension, computed, variable
from eoscribe.stored.coverage import first_time

ROW = Dimension("numrows", time="time")
ACROSS = Dimension("numcells", tuple(nodes.NODES.values()))
NODE = (ROW, ACROSS)
BEAMS = (Dimension("numbeams", 3), *NODE)
RANKS = (Dimension("numwindsol", 4), *NODE)
VECTOR = Dimension("vector", 3)


def _zero_filled(dtype: str, scale: float, units: str, **options: Any) -> Real:
    return Real(dtype, scale=scale, units=units, fill=0, collision="warning", **options)


def _int(scale: float, units: str, **options: Any) -> Real:
    return Real("i4", scale=scale, units=units, fill=OWN_FILLS["i4"], **options)


def _word(dtype: str, table: type[FlagWord], most: int) -> Whole:
    return Whole(dtype, enum=table, valid=(0, most), units="1", fill=0, collision="value")


SINCE_1950 = "seconds since 1950-01-01 00:00:00 UTC"
EPOCH = Epoch("1950-01-01", Real("f8", units=SINCE_1950))
SIGMA0 = Real("i4", scale=1e-7, units="0.1 lg(re 1)", fill=-9999999)
SPEED = _zero_filled("i2", 0.01, "m s-1", valid=(0, 60))
DIRECTION = _zero_filled("i2", 0.1, "degrees", valid=(0, 360))
DISTANCE = Real("i4", scale=0.1, units="1", valid=(0, 10000), fill=-1)
MEAN_DISTANCE = _zero_filled("i4", 0.001, "1", valid=(0, 100), advisory=True)
HEAD = _zero_filled("f8", 1000, "degrees", valid=(0, 360))

POINT = "area: point"
BACKSCATTER = "surface_normalized_radar_backscatter_coefficient"


def _last(values: Array) -> Array:
    return np.moveaxis(values, 0, -1)


def _north_as_360(directions: Array, codec: Real) -> Array:
    return np.where(codec.numbers(directions) == 0, 360, directions)


def _or_clear(words: Array) -> Array:
    """The fill is zero, so a missing word is a clear one."""
    return np.ma.MaskedArray(np.ma.filled(words, 0))


def _confidence_1(p: "AspsNetcdf") -> Array:
    return nodes.first_word(_or_clear(p.node_confidence_data1_sigma0), p.node_confidence_data2_sigma0, _last(p.sigma0))


def mean_distance(p: "AspsNetcdf") -> Array:
    """Keep a given mean that the file's distances allow: it may come from the binary product's finer ones."""
    given = rounded(p.mean_cmod_dist, MEAN_DISTANCE)
    ours = rounded(mean(rounded(p.distance[0], DISTANCE), axis=0), MEAN_DISTANCE)
    with np.errstate(invalid="ignore"):
        held = np.where(np.abs(given - ours) < DISTANCE.scale / 2 + 2 * MEAN_DISTANCE.scale, given, ours)
    return np.where(held == 0, np.nan, held)


@product(
    id="asps-netcdf",
    plausible=attrs.evolve(
        PLAUSIBLE,
        heading="head",
        usual={
            "sigma0": USUAL["sigma0"],
            "inc_angle_trip": USUAL["incidence_angle"],
            "wind_speed": USUAL["wind_speed"],
        },
        directions=("azi_angle_trip",),
        winds=(("wind_speed", "wind_dir"),),
    ),
    container=CONTAINER,
    filename=NAME,
    position=("lat", "lon"),
    variants=tuple(nodes.NODES),
    identity={("Source", "Title_short_name", "Title"): "ERS"},
)
class AspsNetcdf(Product):
    """ERS ASPS Level 2.0 backscatter and winds in NetCDF."""

    header: AspsNetcdfHeader
    mean_cmod_dist: Floats = variable(
        ACROSS,
        MEAN_DISTANCE,
        "Mean distance between the measured sigma0 triplet and the wind model",
        default=MISSING,
        adjust=mean_distance,
        cell_methods="lon: mean lat: mean",
        comment="The first rank's distance, averaged along the track.",
    )
    time: Times = variable(
        ROW,
        Epoch("1950-01-01", _zero_filled("f8", 1, SINCE_1950, valid=(0, None))),
        "Time at which the central measurement was performed",
        standard_name="time",
        comment="One UTC time for each row.",
    )
    timeacquisition: Floats = variable(
        BEAMS,
        _zero_filled("i2", 5, "s", valid=(0, None), advisory=True),
        "Time at which the measurement was performed",
        default=MISSING,
        comment="Counted from the ascending node, whose time is state_vector_time.",
    )
    head: Floats = variable(
        ROW,
        HEAD,
        "Subsatellite track heading of the node in the middle of the swath",
        default=MISSING,
        adjust=lambda p: _north_as_360(p.head, HEAD),
        standard_name="platform_course",
    )
    lon: Floats = variable(
        NODE,
        _int(0.001, "degrees_east", valid=(-180, 180), longitude=True),
        "Longitude of the wind vector cell",
        standard_name="longitude",
        _CoordinateAxisType="Lon",
        comment="Negative west of Greenwich.",
    )
    lat: Floats = variable(
        NODE,
        _int(0.001, "degrees_north", valid=(-90, 90)),
        "Latitude of the wind vector cell",
        standard_name="latitude",
        _CoordinateAxisType="Lat",
        comment="Geodetic.",
    )
    sigma0: Floats = variable(
        BEAMS,
        SIGMA0,
        "Sigma0 triplet resampled to swath grid",
        name="Sigma0",
        standard_name="surface_normalized_radar_cross_section",
        cell_methods="area: mean",
        definition="0: FORE, 1: MID, 2: AFT",
        comment="In dB, after spatial filtering.",
    )
    wind_speed: Floats = variable(
        RANKS,
        SPEED,
        "Wind speed at the WVC",
        default=MISSING,
        standard_name="wind_speed",
        cell_methods=POINT,
        comment="At a height of 10 m. A calm cannot be told from the fill.",
    )
    wind_dir: Floats = variable(
        RANKS,
        DIRECTION,
        "Wind direction at the WVC",
        default=MISSING,
        adjust=lambda p: _north_as_360(p.wind_dir, DIRECTION),
        standard_name="wind_from_direction",
        cell_methods=POINT,
        comment="At a height of 10 m. North is 360, since 0 is the fill.",
    )
    distance: Floats = variable(
        RANKS,
        DISTANCE,
        "Distance between the measured sigma0 triplet and the wind model",
        default=MISSING,
        standard_name="distance_to_model",
        cell_methods=POINT,
        comment="How badly each solution fits the C-band model.",
    )
    wind_speed_bias: Floats = variable(
        NODE,
        _zero_filled("i2", 0.01, "m s-1"),
        "Wind speed bias with respect to background wind",
        default=MISSING,
        standard_name="wind_speed_bias_from_background_wind",
        cell_methods=POINT,
    )
    wind_speed_stddev: Floats = variable(
        NODE,
        SPEED,
        "Wind speed bias with respect to background wind",
        default=MISSING,
        standard_name="wind_speed_bias_from_background_wind standard_error",
        cell_methods=POINT,
    )
    wind_dir_bias: Floats = variable(
        NODE,
        _zero_filled("i2", 0.1, "degrees"),
        "Wind direction bias from background wind",
        default=MISSING,
        standard_name="wind_direction_bias_from_background_wind",
        cell_methods=POINT,
    )
    qcflag_windspeed: Flags[AspsGeophysical] = variable(
        NODE,
        _word("i1", AspsGeophysical, 3),
        "Geophysical flags",
        default=MISSING,
        otherwise=lambda _: 0,
        adjust=lambda p: _or_clear(p.qcflag_windspeed),
        standard_name=f"{BACKSCATTER}_status_flag",
        comment="Land and ice. The fill means open sea.",
    )
    inc_angle_trip: Floats = variable(
        BEAMS,
        _zero_filled("i2", 0.1, "degrees", valid=(0, 90)),
        "Incidence angle",
        default=MISSING,
        standard_name="angle_of_incidence",
        cell_methods=POINT,
        comment="Of the fore, mid and aft beam.",
    )
    azi_angle_trip: Floats = variable(
        BEAMS,
        _zero_filled("i2", 0.1, "degrees", valid=(-180, 180), longitude=True),
        "Beam azimuth angle",
        default=MISSING,
        standard_name="sensor_azimuth_angle",
        cell_methods=POINT,
        comment="The look of each beam, clockwise from north.",
    )
    kp: Floats = variable(
        BEAMS,
        _zero_filled("i2", 0.001, "1", valid=(0, 1)),
        "Kp",
        default=MISSING,
        standard_name=f"{BACKSCATTER}_standard_error",
        cell_methods="area: standard_deviation",
        comment="The relative noise of sigma0, as a fraction.",
    )
    number_of_samples: Integers = variable(
        BEAMS,
        Whole("i2", units="1", fill=0, collision="warning"),
        "Number of samples averaged",
        default=MISSING,
        standard_name="number_of_samples",
        cell_methods="area: mean",
        comment="A minus sign marks wind/wave mode.",
    )
    node_confidence_data1_sigma0: Flags[AspsNodeConfidence1] = variable(
        NODE,
        _word("i4", AspsNodeConfidence1, 65535),
        "Node confidence data of the sigma0 triplet",
        default=MISSING,
        otherwise=lambda _: 0,
        adjust=_confidence_1,
        standard_name=f"{BACKSCATTER} status_flag",
        comment="The first of two words. The fill means that no flag is set.",
    )
    node_confidence_data2_sigma0: Flags[AspsNodeConfidence2] = variable(
        NODE,
        _word("i4", AspsNodeConfidence2, 65535),
        "Node confidence data of the sigma0 triplet",
        default=MISSING,
        otherwise=lambda _: 0,
        adjust=lambda p: nodes.second_word(_or_clear(p.node_confidence_data2_sigma0)),
        standard_name=f"{BACKSCATTER} status_flag",
        comment="The second of two words. The fill means that no flag is set and rank 1 is selected.",
    )
    state_vector_position: Floats = variable(
        VECTOR, _int(0.01, "m"), "State vector: satellite position at epoch", default=MISSING
    )
    state_vector_velocity: Floats = variable(
        VECTOR, _int(1e-5, "m s-1"), "State vector: satellite velocity at epoch", default=MISSING
    )
    state_vector_time: Times = variable((), EPOCH, "State vector: satellite epoch", default=MISSING)
    utct = computed((), EPOCH, "UTC time at subsatellite point", first_time)
    reft: Times = variable(
        (), EPOCH, "UTC reference time", default=MISSING, comment="When the clock had its first value."
    )
    clock: Integers = variable(
        Dimension("clockd", 2),
        Whole("i4", units="1", fill=OWN_FILLS["i4"]),
        "Reference binary time of satellite clock",
        default=MISSING,
        comment="The 32 bits of the unsigned count at reft, then the step in nanoseconds.",
    )
    soft: Integers = variable(
        Dimension("softd", 4),
        Whole("i2", units="1", fill=OWN_FILLS["i2"]),
        "Step length of satellite clock",
        default=MISSING,
        comment="The four words of the processor's software version.",
    )

    @property
    def variant(self) -> nodes.Variant:
        """The resolution, which the number of cells in a row decides."""
        return nodes.variant_for(field_shapes(self)["lat"][-1])

    def selected_wind(self) -> tuple[Array, Array]:
        """Return the speed and the direction of the rank that the second confidence word selects, as (row, cell)."""
        second = self.node_confidence_data2_sigma0
        return nodes.selected(_last(self.wind_speed), second), nodes.selected(_last(self.wind_dir), second)

    def quicklook(self) -> tuple[Panel, ...]:
        return (nodes.wind_map(self.lat, self.lon, self.selected_wind(), nodes.surfaces(self.qcflag_windspeed)),)

    @rule("selected-rank", "node_confidence_data2_sigma0")
    def _selects_no_wind(self) -> Mask:
        """The node has a wind, but not at the selected rank."""
        return nodes.selects_no_wind(_last(self.wind_dir), self.node_confidence_data2_sigma0)

    @rule("beam-flag", "node_confidence_data1_sigma0")
    def _flagged_yet_measured(self) -> Mask:
        """A beam that is flagged as not calculated has a sigma0."""
        first = self.node_confidence_data1_sigma0
        fore = AspsNodeConfidence1.NO_FORE_BEAM
        return np.moveaxis(nodes.flagged_yet_measured(first, _last(self.sigma0), fore), -1, 0)

    _node_rules = node_rules(
        lambda p: Nodes(
            p.node_confidence_data2_sigma0,
            _last(p.sigma0),
            _last(p.number_of_samples),
            _last(p.inc_angle_trip),
            _last(p.timeacquisition),
            _last(p.wind_speed),
            _last(p.distance),
            p.wind_dir_bias,
            p.state_vector_time.flat[0],
        ),
        second="node_confidence_data2_sigma0",
        geophysical="qcflag_windspeed",
        incidence="inc_angle_trip",
        since_node="timeacquisition",
    )

    @rule("state-vector", "state_vector_position")
    def _odd_state_vector(self) -> str | None:
        """The state vector is not that of a satellite at its ascending node."""
        return odd_node_state(self.state_vector_position, self.state_vector_velocity)

    @rule("equator-crossing", "state_vector_time")
    def _node_off_track(self) -> str | None:
        """The time or the place of the ascending node is not that of the data's orbit."""
        return wrong_node(self, ORBIT_MODEL, self.state_vector_time.flat[0], node_longitude(self.state_vector_position))

    @rule("resolution", "header.spatial_resolution")
    def _other_resolution(self) -> bool:
        """The resolution in km is neither the spacing of the cells nor twice that."""
        found = re.search(r"(\d+(?:\.\d+)?) ?km", self.header.spatial_resolution or "", re.IGNORECASE)
        return bool(found and float(found[1]) / PLAUSIBLE.cell_spacing[self.lat.shape[-1]] not in (1, 2))

    @rule("beam-azimuth", "azi_angle_trip")
    def _beams_not_fanned(self) -> Mask:
        """The three beams are not about 45 degrees apart."""
        return beams_not_fanned(_last(self.azi_angle_trip))
