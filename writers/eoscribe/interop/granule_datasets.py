"""What a granule of a declared product has of its own, on its way into and out of an xarray dataset."""

import zlib
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from eoscribe.along_track.agreement import own_meanings
from eoscribe.codecs.cf_attributes import APPLIED_ATTRIBUTES, is_unapplied_meaning
from eoscribe.codecs.time_units import has_origin
from eoscribe.common.arrays import as_floats
from eoscribe.common.errors import UsageError
from eoscribe.contents.variables import StoredVariable
from eoscribe.interop.header_attributes import as_stored
from eoscribe.rewrite.bounds import epochs_of_bounds
from eoscribe.rewrite.origin import origin_of, plans_for
from eoscribe.schema.product import Layout, Product, dimension_sizes, layout_of
from eoscribe.schema.variables import Variable
from eoscribe.stored.decode import extra_attributes_of
from eoscribe.stored.own_packing import OwnPacking
from eoscribe.stored.plan import plans_of

if TYPE_CHECKING:
    import xarray

LABEL = "eoscribe_own_meanings_"


def meaning_labels(product: Product) -> dict[str, Any]:
    """Return a coordinate for a granule whose numbers mean something else than the declaration says, as by its `Slope`.

    xarray keeps the first dataset's attributes when it joins several. It does compare the names of their coordinates,
    so this name stands for the meanings.
    """
    meanings = "; ".join(f"{location} is {text}" for location, text in sorted(own_meanings(product)))
    sizes = dimension_sizes(product)
    track = next((track for track in layout_of(product).tracks if track in sizes), None)
    if not meanings or track is None:
        return {}
    group, slash, _ = track.rpartition("/")
    name = f"{group}{slash}{LABEL}{zlib.crc32(meanings.encode(errors='replace')):08x}"
    return {name: ([track], np.ones(sizes[track], np.int8), {"comment": meanings})}


def refuse_mixed_meanings(dataset: "xarray.Dataset", own_labels: list[str]) -> None:
    """Refuse a dataset that was joined from granules whose numbers mean different things."""
    for name, label in dataset.variables.items():
        if LABEL in str(name) and (name not in own_labels or label.isnull().any()):
            meanings = label.attrs.get("comment", "an attribute is the granule's own")
            raise UsageError(f"the dataset joins granules that cannot share a file: only in some rows, {meanings}")


def in_own_units(product: Product, variable: Variable, data: Any, attributes: dict[str, Any]) -> Any:
    """Return a field's data for a dataset, and correct its `attributes`, where it counts from the granule's epoch."""
    layout = layout_of(product)
    if not layout.container.settings.keeps_storage or variable.codec.is_time:
        return data
    if has_origin(variable.codec.units):
        attributes["units"] = plans_for(product)[variable.name].variable.codec.units
        return data
    if data.shape[-1:] != (2,):
        return data
    epoch = epochs_of_bounds(layout, product.extras, origin_of(product)).get(variable.name)
    if epoch is None:
        return data
    attributes.pop("_FillValue", None)
    attributes.pop("units", None)
    return epoch.times(as_floats(getattr(product, variable.field)).astype(np.float64))


def own_parts(
    layout: Layout, variables: Mapping[Variable, "xarray.Variable"]
) -> tuple[dict[str, OwnPacking], dict[str, dict[str, Any]]]:
    """Return the packings and the extra attributes, by name, of variables that xarray itself has opened.

    Data from elsewhere makes a new product, and brings only what says what its numbers mean.
    """
    packings = {}
    extra_attributes = {}
    in_declared_type = [v for v, array in variables.items() if _type_in_file(array) == v.stored_dtype]
    is_own_file = 2 * len(in_declared_type) > len(layout.fields)
    for variable, array in variables.items():
        plan = plans_of(layout)[variable.name]
        attributes = as_stored(array.attrs)
        if is_own_file and variable in in_declared_type:
            applied = {
                key: array.encoding[key] for key in (*APPLIED_ATTRIBUTES, "coordinates") if key in array.encoding
            }
            if array.dtype.kind == "M" and not variable.codec.is_time and not variable.codec.units:
                applied.pop("units", None)  # xarray has given bounds those of their time
                applied.pop("calendar", None)
            attributes |= as_stored(applied)
            has_default_fill = layout.container.settings.has_default_fill
            numbers = np.zeros(0, variable.stored_dtype)
            packing = plan.packing_in(StoredVariable((), numbers, attributes, has_default_fill=has_default_fill))
            if packing:
                packings[variable.name] = packing.using(getattr(variable.codec, "fills", ())[:1])
        elif not is_own_file:
            attributes = {key: value for key, value in attributes.items() if is_unapplied_meaning(key)}
        attributes = {key: value for key, value in attributes.items() if key not in APPLIED_ATTRIBUTES}
        extra = extra_attributes_of(layout, variable.name, attributes)
        if extra:
            extra_attributes[variable.name] = extra
    return packings, extra_attributes


def _type_in_file(array: "xarray.Variable") -> Any:
    return np.dtype(array.encoding["dtype"]).newbyteorder("=") if "dtype" in array.encoding else "V"
