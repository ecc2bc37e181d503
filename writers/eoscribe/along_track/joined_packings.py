"""Granules may each have their own epoch, packing and fill, and the file that joins them has only one."""

from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from eoscribe.codecs.codec import Codec, mismatches
from eoscribe.codecs.epoch import packing_of
from eoscribe.codecs.narrow import Real32, widened, with_float64
from eoscribe.codecs.range_policy import FieldCheck
from eoscribe.common.arrays import Array, missing
from eoscribe.common.findings import errors_in
from eoscribe.contents.contents import Extras
from eoscribe.rewrite.bounds import epochs_of_bounds, moved_counts, moved_variable
from eoscribe.rewrite.origin import Origin, origin_of, plans_for, with_origin
from eoscribe.schema.product import Product, layout_of
from eoscribe.stored.own_packing import OwnPacking, is_stated_alike
from eoscribe.stored.plan import VariablePlan, plans_of

_OF_A_STEP = 0.01  # by which a value may move, as it does when a scale went through float32
_MICROSECOND = np.timedelta64(1, "us")


def common_packings(pieces: Sequence[Product]) -> dict[str, OwnPacking]:
    """For each variable, return the packing of the first piece that holds the values of all, or else the first's."""
    layout = layout_of(pieces[0])
    chosen = {}
    for variable in layout.fields:
        packings = [origin_of(piece).packings.get(variable.name) for piece in pieces]
        if not any(packings):
            continue
        columns = [getattr(piece, variable.field) for piece in pieces]
        if best := _first_that_holds(plans_of(layout)[variable.name], columns, packings):
            chosen[variable.name] = best
    return chosen


def repacked(piece: Product, packings: Mapping[str, OwnPacking]) -> Product:
    """Return a piece that is stored with these packings. Its origin names the fields that they would round."""
    origin = origin_of(piece)
    own = origin.packings
    differing = {name for name in (*own, *packings) if not is_stated_alike(own.get(name), packings.get(name))}
    if not differing:
        return piece
    # Where the attributes are alike, a piece keeps the fill that it uses.
    new = {name: packing for name, packing in own.items() if name not in differing}
    new |= {name: packing for name, packing in packings.items() if name in differing}
    new_origin = attrs.evolve(origin, packings=new)

    layout = layout_of(piece)
    fields, extras = _moved_bounds(piece, new_origin)
    rounded = set(origin.rounded)
    for variable in layout.fields:
        name = variable.name
        plan = plans_of(layout)[name]
        if variable.field in fields:
            codec = plan.with_packing(new.get(name)).variable.codec
            if not _stores_exactly(codec, codec.convert(fields[variable.field]), codec):
                rounded.add(variable.field)
        elif name in differing:
            values = getattr(piece, variable.field)
            if not _holds(plan, values, own.get(name), new.get(name)):
                rounded.add(variable.field)
            # A finer packing would store float32's error.
            if isinstance(variable.codec, Real32) and values is not None:
                fields[variable.field] = widened(plan.with_packing(own.get(name)).variable.codec, values)
    result = attrs.evolve(piece, extras=extras, **fields)
    return with_origin(result, attrs.evolve(new_origin, rounded=frozenset(rounded)))


def note_rounded_rows(product: Product, first_sizes: Mapping[str, int]) -> None:
    """Note the fields that a product would round, if another program has added granules to one of these sizes.

    Its packings are the first granule's. They hold that one's rows exactly, unless the user has changed the values.
    """
    rounded = set()
    for plan in plans_for(product).values():
        variable = plan.variable
        if not variable.given or packing_of(variable.codec) is None:
            continue
        values = getattr(product, variable.field)
        if values is None:
            continue
        region = tuple(slice(first_sizes.get(dimension.name)) for dimension in variable.dimensions)
        first = np.asanyarray(values[region])
        codec = variable.codec
        if not 0 < first.size < values.size or codec.dtype.kind == "f" or _read_back(codec, values) is None:
            continue  # the writer names what cannot be stored at all
        if _stores_exactly(codec, first, codec) and not _stores_exactly(codec, values, codec):
            rounded.add(variable.field)
    origin = origin_of(product)
    with_origin(product, attrs.evolve(origin, rounded=origin.rounded | rounded))


def _first_that_holds(
    plan: VariablePlan, columns: Sequence[Array | None], packings: Sequence[OwnPacking | None]
) -> OwnPacking | None:
    """Each piece has one of the `columns` and one of the `packings`. None stands for the declared packing."""
    pieces = list(zip(columns, packings, strict=True))
    for candidate in (*packings, None):
        if all(is_stated_alike(own, candidate) or _holds(plan, values, own, candidate) for values, own in pieces):
            return candidate
    return packings[0]


def _moved_bounds(piece: Product, new_origin: Origin) -> tuple[dict[str, Any], Extras]:
    """Return the fields that bound a time whose epoch changes, and the extras, with such bounds in the new epoch."""
    layout = layout_of(piece)
    fields = {}
    variables = dict(piece.extras.variables)
    new_epochs = epochs_of_bounds(layout, piece.extras, new_origin)
    for name, epoch in epochs_of_bounds(layout, piece.extras, origin_of(piece)).items():
        new_units = new_epochs.get(name, epoch).time_units
        if new_units == epoch.time_units:
            continue
        if name in variables:
            variables[name] = moved_variable(variables[name], epoch.time_units, new_units)
            continue
        variable = plans_of(layout)[name].variable
        if variable.given and getattr(piece, variable.field) is not None:
            fields[variable.field] = moved_counts(getattr(piece, variable.field), epoch.time_units, new_units)
    return fields, attrs.evolve(piece.extras, variables=variables)


def _holds(plan: VariablePlan, values: Array | None, own: OwnPacking | None, other: OwnPacking | None) -> bool:
    """Return whether another packing stores all that a piece's own would."""
    if values is None or packing_of(plan.variable.codec) is None:
        return True
    own_codec = plan.with_packing(own).variable.codec
    as_stored = _read_back(own_codec, values)
    other_codec = plan.with_packing(other).variable.codec
    return _stores_exactly(other_codec, values if as_stored is None else as_stored, own_codec)


def _stores_exactly(codec: Codec, values: Array, own_codec: Codec) -> bool:
    again = _read_back(codec, values)
    if again is None or (missing(again) != missing(values)).any():
        return False
    if codec.is_time and codec.dtype.kind == "f":
        return not (np.abs(again - values) > _MICROSECOND).any()
    if codec.dtype.kind == "f":
        return bool(np.ma.allclose(np.ma.masked_invalid(again), values, rtol=1e-12, atol=0))
    return not mismatches(own_codec, again, values, _OF_A_STEP).any()


def _read_back(codec: Codec, values: Array) -> Array | None:
    check = FieldCheck("", values, "keep")
    numbers = codec.encode(values, check)
    return None if errors_in(check.findings) else with_float64(codec).decode(numbers)
