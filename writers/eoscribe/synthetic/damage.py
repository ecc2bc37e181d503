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


def gap(draft: FileToDamage) -> None:
    # Where rows have no times, their numbers will do.
    tracks = _row_times(draft) or {
        v.dimensions[0].name: np.arange(len(draft.values(v))) for v in _position(draft) if v.dimensions
    }
    times = next(iter(tracks.values()), np.empty(0))
    if times.size < 3:
        raise InapplicableError("a gap needs at least 3 rows")
    first = times[times.size // 3]
    after = times[times.size - times.size // 3]
    changes = {}
    for variable in filter(_can_be_missing, _measurements(draft)):
        for axis, dimension in enumerate(variable.dimensions):
            if dimension.name in tracks:
                row_times = tracks[dimension.name]
                values = draft.values(variable).copy()
                rows = np.moveaxis(values, axis, 0)
                is_in_gap = (row_times >= first) & (row_times < after)
                rows[is_in_gap] = np.ma.masked if np.ma.isMaskedArray(values) else np.nan
                changes[variable.field] = values
    only_real = {field: values for field, values in changes.items() if not np.ma.isMaskedArray(values)}
    draft.repack([changes, only_real], "its measurements cannot be missing")


def all_missing(draft: FileToDamage) -> None:
    required = (v for v in _measurements(draft) + _position(draft) if v.required and _can_be_missing(v))
    draft.repack(
        ({v.field: v.codec.blank(draft.values(v).shape)} for v in required), "no required variable can be missing"
    )


def time_backwards(draft: FileToDamage) -> None:
    if not draft.layout.tracks:
        raise InapplicableError("its rows have no times of their own")
    track, times = next(iter(_row_times(draft).items()))
    rising = np.flatnonzero(times[1:] > times[:-1])
    if not rising.size:
        raise InapplicableError("it needs at least 2 rows with different times")
    row = rising[rising.size // 2]
    order = np.arange(times.size)
    order[[row, row + 1]] = row + 1, row
    changes = {
        variable.field: draft.values(variable).take(order, axis)
        for variable in draft.layout.fields
        for axis, dimension in enumerate(variable.dimensions)
        if dimension.name == track and draft.values(variable) is not None
    }
    draft.repack([changes], "its rows cannot be stored out of order")


def out_of_range(draft: FileToDamage) -> None:
    def attempts() -> Iterator[Changes]:
        for variable in _measurements(draft) + _position(draft):
            for wrong in _beyond_range(variable):
                values = draft.values(variable).astype(float)
                present = np.flatnonzero(~missing(values))
                values[np.unravel_index(present[present.size // 2] if present.size else 0, values.shape)] = wrong
                yield {variable.field: values}

    draft.repack(attempts(), "no variable can store a value outside its valid range", "keep")


def missing_attribute(draft: FileToDamage) -> None:
    _require_self_describing(draft)
    contents = draft.encoded.contents
    container = draft.layout.container
    entries = [entry for entry in draft.layout.entries if not entry.item.optional]
    entries.sort(key=lambda entry: not entry.item.required)
    places = [(contents.attributes, entry.name) for entry in entries]
    if "units" not in container.settings.advisory:
        places += [(contents.variables[variable.name].attributes, "units") for variable in _measurements(draft)]
    for attributes, name in places:
        if attributes.pop(name, None) is not None:
            return
    raise InapplicableError("it has no mandatory attribute")


def missing_variable(draft: FileToDamage) -> None:
    _require_self_describing(draft)
    mandatory = [variable for variable in _measurements(draft) + _position(draft) if not variable.optional]
    if not mandatory:
        raise InapplicableError("it has no mandatory measurement")
    del draft.encoded.contents.variables[mandatory[0].name]


def wrong_type(draft: FileToDamage) -> None:
    _require_self_describing(draft)
    candidates = [draft.encoded.contents.variables[v.name] for v in _measurements(draft) + _position(draft)]
    if not candidates:
        raise InapplicableError("it has no numeric variable")
    # Doubles hold the numbers of any narrower type unchanged.
    stored = min(candidates, key=lambda candidate: candidate.data.itemsize == 8)
    other = np.float32 if stored.data.dtype == np.float64 else np.float64
    with np.errstate(over="ignore"):
        stored.data = stored.data.astype(other)
        if "_FillValue" in stored.attributes:  # libraries insist that it has the variable's type
            stored.attributes["_FillValue"] = np.asarray(stored.attributes["_FillValue"], other)


def wrong_name(draft: FileToDamage) -> None:
    convention = draft.layout.filename
    view = draft.view
    # What a reader learns from the name alone cannot disagree with the content.
    unchecked = {entry.item.field for entry in draft.layout.entries if entry.item.role is Role.IMPLIED}
    values = {key: part.value(view) for key, part in convention.parts.items() if key not in unchecked}
    wrong: list[tuple[str, Any]] = [
        (key, value - np.timedelta64(1, "D")) for key, value in values.items() if isinstance(value, np.datetime64)
    ]
    wrong += [(key, n + step) for key, n in values.items() if isinstance(n, int | np.integer) for step in (1, -1)]
    for key, value in wrong:
        part = attrs.evolve(convention.parts[key], value=lambda _, value=value: value)  # type: ignore[misc]
        name, problems = FileName(*convention.templates, **convention.parts | {key: part}).build(view)
        if not problems and {f.code for f in convention.check(name.rpartition("/")[2], view)} == {"name-mismatch"}:
            draft.encoded = attrs.evolve(draft.encoded, name=name)
            return
    raise InapplicableError("its name has no time or number that the content also has")


def truncated(draft: FileToDamage) -> None:
    draft.share_kept = 0.809  # no simple fraction, which could fall between two records of one size


def _require_self_describing(draft: FileToDamage) -> None:
    if not draft.layout.container.settings.self_describing:
        raise InapplicableError(
            f"its format ({draft.layout.container.settings.description}) fixes every field's place and type"
        )


def _row_times(draft: FileToDamage) -> dict[str, Array]:
    """Return the stored times of each along-track dimension, the main one first."""
    return {track: track_times(draft.view, track) for track in draft.layout.tracks}


def _numeric(draft: FileToDamage) -> list[Variable]:
    return [v for v in draft.layout.fields if isinstance(v.codec, Packing) and draft.values(v) is not None]


def _position(draft: FileToDamage) -> list[Variable]:
    return [variable for variable in _numeric(draft) if variable.field in (draft.layout.position or ())]


def _measurements(draft: FileToDamage) -> list[Variable]:
    """Return the numbers other than times and places. The main measurement, which is required and real, comes first."""
    position = _position(draft)
    time_parts = {f for times in draft.layout.composed_times.values() for f in times.fields}
    others = (variable for variable in _numeric(draft) if variable not in position and variable.field not in time_parts)
    return sorted(others, key=lambda v: (not v.required, not isinstance(v.codec, Real), -len(v.dimensions)))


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
