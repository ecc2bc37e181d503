"""How flight files store their variables: with CF's `long_name`, and perhaps with leap seconds in `profileTime`."""

import contextlib
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from eoscribe.codecs.cf_attributes import stated_scale, units_in
from eoscribe.codecs.leap_seconds import tai_minus_utc
from eoscribe.codecs.time_units import has_origin, parse_time_units
from eoscribe.common.arrays import Array, in_seconds
from eoscribe.contents.contents import Contents
from eoscribe.contents.variables import StoredVariable
from eoscribe.files.source import Source
from eoscribe.formats.hdf5.header_group import HeaderGroupHDF5
from eoscribe.products.earthcare.header import MAIN
from eoscribe.products.earthcare.storage import GROUP, PROFILE_TIME, attributes_of
from eoscribe.schema.container import SaveOptions
from eoscribe.schema.product import Layout
from eoscribe.schema.variables import Variable
from eoscribe.stored.decode_variables import decode_variable
from eoscribe.stored.name_matching import with_declared_names

_EPOCH = np.datetime64(PROFILE_TIME.origin, "ns")
_LEAP_SECONDS = "leap_seconds"  # the header field


def _attributes(variable: Variable) -> dict[str, Any]:
    return attributes_of(variable) | {"long_name": variable.long_name}


class FlightFile(HeaderGroupHDF5):
    """A flight file. Its contents always count without leap seconds, and the header says whether the file does."""

    def __init__(self) -> None:
        super().__init__(
            GROUP,
            _attributes,
            advisory=("units", "validRange"),
            optional=("DimensionNames", "long_name", "longName", "unit"),
        )
        self.settings = attrs.evolve(self.settings, free_text=self.settings.free_text | {"long_name"})

    def load(self, source: Source, layout: Layout) -> Contents:
        contents = super().load(source, layout)
        named = with_declared_names(contents, layout)
        variable = layout.by_field["profile_time"]
        with contextlib.suppress(KeyError, ValueError):  # decoding reports a time that is absent or unreadable
            stored = named.variables[variable.name]
            times = decode_variable(layout, variable, stored)
            if _runs_ahead_of_header(times, named, layout):
                name = named.file_names.get(variable.name, variable.name)
                contents.variables[name] = _shifted(contents.variables[name], times, -1)
                contents.implied = {_LEAP_SECONDS: "counted"}
        return contents

    def save(self, contents: Contents, layout: Layout, path: Path, options: SaveOptions) -> None:
        name = layout.by_field["profile_time"].name
        if contents.implied.get(_LEAP_SECONDS) == "counted" and name in contents.variables:
            stored = contents.variables[name]
            counts = _shifted(stored, PROFILE_TIME.decode(stored.data), 1)
            contents = attrs.evolve(contents, variables=contents.variables | {name: counts})
        super().save(contents, layout, path, options)


def _leap_seconds(times: Array) -> int:
    """Return the leap seconds from the epoch to the earliest time."""
    return int(tai_minus_utc(np.fmin.reduce(times, None)) - tai_minus_utc(_EPOCH))


def _runs_ahead_of_header(times: Array, contents: Contents, layout: Layout) -> bool:
    """Return whether the rays lie the leap seconds later than the header's UTC times say.

    The header may give the frame's ends, without the margins. Those cancel out in the mean of both ends.
    """
    if not times.size or np.isnat(times).all():
        return False
    codecs = {entry.name: entry.codec for entry in layout.entries}
    leads = []
    for name, end in ((f"{MAIN}/sensingStartTime", np.fmin), (f"{MAIN}/sensingStopTime", np.fmax)):
        if (stated := codecs[name].decode(contents.attributes.get(name, ""))) is not None:
            leads.append(float(in_seconds(end.reduce(times, None)) - in_seconds(stated)))
    count = _leap_seconds(times)
    return bool(leads) and abs(sum(leads) / len(leads) - count) < count / 2


def _shifted(stored: StoredVariable, times: Array, sign: int) -> StoredVariable:
    """Return the counts of some times with the leap seconds added or taken off, in the variable's own unit."""
    units = units_in(stored.attributes) or ""
    seconds_per_count = parse_time_units(units).step / 1e9 if has_origin(units) else 1
    seconds_per_count *= stated_scale(stored.dtype, stored.attributes, 1) or 1
    shift = np.asarray(sign * _leap_seconds(times) / seconds_per_count).astype(stored.dtype)
    data = np.where(np.isnat(times).reshape(stored.shape), stored.data, stored.data + shift)
    return StoredVariable(stored.dimensions, data, stored.attributes)
