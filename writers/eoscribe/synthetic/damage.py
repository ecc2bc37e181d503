"""How each fault is made, from a product's declaration alone.

Faults in the values are made in a copy of the product, which is then packed again, so that counters and
coverage stay true and the file has that one fault. Faults in the structure are made in the packed contents.
"""

import copy
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import attrs
import numpy as np

from eoscribe.codecs.numbers import Real
from eoscribe.codecs.packing import Packing
from eoscribe.codecs.range_policy import FieldCheck, OutOfRange
from eoscribe.common.arrays import Array, missing
from eoscribe.common.errors import UsageError
from eoscribe.common.findings import errors_in
from eoscribe.encoding.encode import Encoded, encode
from eoscribe.schema.file_name_patterns import FileName
from eoscribe.schema.header import Role
from eoscribe.schema.product import Layout, Product, layout_of
from eoscribe.schema.variables import Variable
from eoscribe.stored.coverage import track_times

Changes = dict[str, Array]


class InapplicableError(UsageError):
    """This product, or its format, cannot have the fault."""


@attrs.define
class FileToDamage:
    """A file about to be written, from a product that has passed every check."""

    product: Product
    encoded: Encoded
    share_kept: float = 1.0  # of the file's bytes

    @property
    def layout(self) -> Layout:
        return layout_of(self.product)

    @property
    def view(self) -> Product:
        assert self.encoded.view
        return self.encoded.view

    @property
    def numeric(self) -> list[Variable]:
        """The variables of numbers that the product has."""
        packed = (variable for variable in self.layout.fields if isinstance(variable.codec, Packing))
        return [variable for variable in packed if self.values(variable) is not None]

    @property
    def position(self) -> list[Variable]:
        """Those of them that are its latitude and longitude."""
        return [variable for variable in self.numeric if variable.field in (self.layout.position or ())]

    def values(self, variable: Variable) -> Any:
        return getattr(self.product, variable.field)

    def repack(
        self,
        attempts: Iterable[Changes],
        otherwise: str,
        policy: OutOfRange = "error",
        *,
        shows: Callable[[Encoded, Changes], bool] | None = None,
    ) -> None:
        """Take the first set of changed fields that the format can hold, and in which the fault `shows`."""
        for changes in attempts:
            changed = copy.copy(self.product)
            for field, values in changes.items():
                setattr(changed, field, values)
            encoded = encode(changed, policy)
            if changes and not errors_in(encoded.findings) and (shows is None or shows(encoded, changes)):
                self.encoded = encoded
                return
        raise InapplicableError(otherwise)


def gap(file: FileToDamage) -> None:
    tracks = _row_times(file)
    if not tracks:  # where rows have no times, their numbers will do
        for variable in file.position:
            if variable.dimensions:
                tracks[variable.dimensions[0].name] = np.arange(len(file.values(variable)))
    times = next(iter(tracks.values()), np.empty(0))
    if times.size < 3:
        raise InapplicableError("a gap needs at least 3 rows")
    first = times[times.size // 3]
    after = times[times.size - times.size // 3]
    changes = {}
    for variable in filter(_can_be_missing, _measurements(file)):
        for axis, dimension in enumerate(variable.dimensions):
            if dimension.name in tracks:
                row_times = tracks[dimension.name]
                values = file.values(variable).copy()
                rows = np.moveaxis(values, axis, 0)
                is_in_gap = (row_times >= first) & (row_times < after)
                rows[is_in_gap] = np.ma.masked if np.ma.isMaskedArray(values) else np.nan
                changes[variable.field] = values
    only_real = {field: values for field, values in changes.items() if not np.ma.isMaskedArray(values)}
    file.repack([changes, only_real], "its measurements cannot be missing")


def all_missing(file: FileToDamage) -> None:
    required = [variable for variable in _numbers(file) if variable.required and _can_be_missing(variable)]
    attempts = ({variable.field: variable.codec.blank(file.values(variable).shape)} for variable in required)
    file.repack(attempts, "no required variable can be missing")


def time_backwards(file: FileToDamage) -> None:
    if not file.layout.tracks:
        raise InapplicableError("its rows have no times of their own")
    track, times = next(iter(_row_times(file).items()))
    rising = np.flatnonzero(times[1:] > times[:-1])
    if not rising.size:
        raise InapplicableError("it needs at least 2 rows with different times")
    row = rising[rising.size // 2]
    order = np.arange(times.size)
    order[[row, row + 1]] = row + 1, row
    changes = {}
    for variable in file.layout.fields:
        for axis, dimension in enumerate(variable.dimensions):
            if dimension.name == track and file.values(variable) is not None:
                changes[variable.field] = file.values(variable).take(order, axis)
    file.repack([changes], "its rows cannot be stored out of order")


def out_of_range(file: FileToDamage) -> None:
    def attempts() -> Iterator[Changes]:
        for variable in _numbers(file):
            for wrong in _beyond_range(variable):
                values = file.values(variable).astype(float)
                present = np.flatnonzero(~missing(values))
                values[np.unravel_index(present[present.size // 2] if present.size else 0, values.shape)] = wrong
                yield {variable.field: values}

    file.repack(attempts(), "no variable can store a value outside its valid range", "keep")


def missing_attribute(file: FileToDamage) -> None:
    _require_self_describing(file)
    contents = file.encoded.contents
    container = file.layout.container
    entries = [entry for entry in file.layout.entries if not entry.item.optional]
    entries.sort(key=lambda entry: not entry.item.required)
    places = [(contents.attributes, entry.name) for entry in entries]
    if "units" not in container.settings.advisory:
        places += [(contents.variables[variable.name].attributes, "units") for variable in _measurements(file)]
    for attributes, name in places:
        if attributes.pop(name, None) is not None:
            return
    raise InapplicableError("it has no mandatory attribute")


def missing_variable(file: FileToDamage) -> None:
    _require_self_describing(file)
    mandatory = [variable for variable in _numbers(file) if not variable.optional]
    if not mandatory:
        raise InapplicableError("it has no mandatory measurement")
    del file.encoded.contents.variables[mandatory[0].name]


def wrong_type(file: FileToDamage) -> None:
    _require_self_describing(file)
    candidates = [file.encoded.contents.variables[v.name] for v in _numbers(file)]
    if not candidates:
        raise InapplicableError("it has no numeric variable")
    # Doubles hold the numbers of any narrower type unchanged.
    stored = min(candidates, key=lambda candidate: candidate.data.itemsize == 8)
    other = np.float32 if stored.data.dtype == np.float64 else np.float64
    with np.errstate(over="ignore"):
        stored.data = stored.data.astype(other)
        if "_FillValue" in stored.attributes:  # libraries insist that it has the variable's type
            stored.attributes["_FillValue"] = np.asarray(stored.attributes["_FillValue"], other)


def wrong_name(file: FileToDamage) -> None:
    convention = file.layout.filename
    view = file.view
    # What a reader learns from the name alone cannot disagree with the content.
    unchecked = {entry.item.field for entry in file.layout.entries if entry.item.role is Role.IMPLIED}
    values = {key: part.value(view) for key, part in convention.parts.items() if key not in unchecked}
    for key, value in _near_misses(values):
        part = attrs.evolve(convention.parts[key], value=lambda _, value=value: value)  # type: ignore[misc]
        name, problems = FileName(*convention.templates, **convention.parts | {key: part}).build(view)
        if not problems and {f.code for f in convention.check(name.rpartition("/")[2], view)} == {"name-mismatch"}:
            file.encoded = attrs.evolve(file.encoded, name=name)
            return
    raise InapplicableError("its name has no time or number that the content also has")


def _near_misses(parts: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    """Yield wrong values for the parts of a name: first each time a day early, then each number off by one."""
    for key, value in parts.items():
        if isinstance(value, np.datetime64):
            yield key, value - np.timedelta64(1, "D")
    for key, value in parts.items():
        if isinstance(value, int | np.integer):
            yield key, value + 1
            yield key, value - 1


def truncated(file: FileToDamage) -> None:
    file.share_kept = 0.809  # no simple fraction, which could fall between two records of one size


def _require_self_describing(file: FileToDamage) -> None:
    settings = file.layout.container.settings
    if not settings.self_describing:
        raise InapplicableError(f"its format ({settings.description}) fixes every field's place and type")


def _row_times(file: FileToDamage) -> dict[str, Array]:
    """Return the stored times of each along-track dimension, the main one first."""
    return {track: track_times(file.view, track) for track in file.layout.tracks}


def _measurements(file: FileToDamage) -> list[Variable]:
    """Return the numbers other than times and places. The main measurement, which is required and real, comes first."""
    time_parts = {field for times in file.layout.composed_times.values() for field in times.fields}
    left_out = time_parts.union(file.layout.position or ())
    found = [variable for variable in file.numeric if variable.field not in left_out]
    return sorted(found, key=lambda v: (not v.required, not isinstance(v.codec, Real), -len(v.dimensions)))


def _numbers(file: FileToDamage) -> list[Variable]:
    """Return the variables that a fault may be put in, the likeliest first."""
    return _measurements(file) + file.position


def _can_be_missing(variable: Variable) -> bool:
    codec = variable.codec
    blank = codec.blank((1,))
    check = FieldCheck(variable.field, blank)
    stored = codec.encode(blank, check)
    return not check.findings and bool(missing(codec.decode(stored)).all())


def _beyond_range(variable: Variable) -> Iterator[float]:
    """Yield values that the file can store but the specification forbids, the more obvious first."""
    codec = variable.codec
    if not isinstance(codec, Real) or codec.longitude or not codec.valid_text:
        return
    low, high = codec.stored_valid
    margin = max((high - low) // 10, 1)
    for number in (high + margin, low - margin, high + 1, low - 1):
        if codec.storable[0] <= number <= codec.storable[1] and number != codec.stored_fill:
            value = np.asarray([number * codec.scale + codec.offset])
            if codec.outside(value).all():
                yield float(value[0])
