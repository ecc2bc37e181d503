"""What a product takes from a file that xarray itself has opened: its packings, its name and its creation time."""

import contextlib
from collections.abc import Collection, Hashable, Mapping
from typing import TYPE_CHECKING

import attrs
import numpy as np

from eoscribe.codecs.cf_attributes import APPLIED_ATTRIBUTES, is_unapplied_meaning
from eoscribe.common.errors import EoscribeError
from eoscribe.contents.attribute_values import Stored
from eoscribe.contents.contents import Extras
from eoscribe.contents.variables import StoredVariable
from eoscribe.files.opening import open_source
from eoscribe.files.paths import local_path
from eoscribe.interop.assembly import variables_by_name
from eoscribe.interop.data_origins import has_derived_items, has_header_of
from eoscribe.interop.dataset_state import DatasetState
from eoscribe.interop.header_attributes import as_stored
from eoscribe.io.detect import detect
from eoscribe.io.read import read_outline, read_whole
from eoscribe.parallel.signals import WatchingSignals
from eoscribe.rewrite.origin import Origin, origin_of, with_origin
from eoscribe.rewrite.own_name import parts_in_name
from eoscribe.schema.header import Header, Role
from eoscribe.schema.product import Layout, Product, layout_of
from eoscribe.schema.variables import Variable
from eoscribe.stored.decode import extra_attributes_of
from eoscribe.stored.outline import Outline
from eoscribe.stored.own_packing import OwnPacking
from eoscribe.stored.plan import plans_of

if TYPE_CHECKING:
    import xarray


def state_of_opened(layout: Layout, dataset: "xarray.Dataset") -> DatasetState:
    """Return the state of a dataset that no product gave, with what its variables have of their own.

    Only a product made by `declare` keeps that. Data from elsewhere brings only what says what its numbers mean.
    """
    if not layout.container.settings.keeps_storage:
        return DatasetState(Extras(), Origin(), {}, {})
    known = variables_by_name(layout)
    arrays = {known[str(name)]: array for name, array in dataset.variables.items() if name in known}
    in_declared_type = {variable for variable, array in arrays.items() if _had_declared_type(variable, array)}
    is_own_file = 2 * len(in_declared_type) > len(layout.fields)
    extras = Extras()
    packings = {}
    sizes: dict[str, int] = {}
    for variable, array in arrays.items():
        sizes.update(zip(map(str, array.dims), array.encoding.get("original_shape", ()), strict=False))
        attributes = as_stored(array.attrs)
        if not is_own_file:
            attributes = {key: value for key, value in attributes.items() if is_unapplied_meaning(key)}
        elif variable in in_declared_type:
            attributes |= _applied_by_xarray(variable, array)
            if packing := _own_packing(layout, variable, attributes):
                packings[variable.name] = packing
        unapplied = {key: value for key, value in attributes.items() if key not in APPLIED_ATTRIBUTES}
        if extra := extra_attributes_of(layout, variable.name, unapplied):
            extras.variable_attributes[variable.name] = extra
    return DatasetState(extras, Origin(packings=packings), {}, sizes)


def _had_declared_type(variable: Variable, array: "xarray.Variable") -> bool:
    return "dtype" in array.encoding and np.dtype(array.encoding["dtype"]).newbyteorder("=") == variable.stored_dtype


def _applied_by_xarray(variable: Variable, array: "xarray.Variable") -> dict[str, Stored]:
    """Return the file's attributes that xarray has moved to a variable's encoding."""
    names = [*APPLIED_ATTRIBUTES, "coordinates"]
    is_bounds = array.dtype.kind == "M" and not variable.codec.is_time and not variable.codec.units
    if is_bounds:  # xarray has given them those of their time
        names.remove("units")
        names.remove("calendar")
    return as_stored({name: array.encoding[name] for name in names if name in array.encoding})


def _own_packing(layout: Layout, variable: Variable, attributes: Mapping[str, Stored]) -> OwnPacking | None:
    has_default_fill = layout.container.settings.has_default_fill
    empty = StoredVariable((), np.zeros(0, variable.stored_dtype), dict(attributes), has_default_fill=has_default_fill)
    packing = plans_of(layout)[variable.name].packing_in(empty)
    return packing.using(getattr(variable.codec, "fills", ())[:1]) if packing else None


def opened_granule(layout: Layout, dataset: "xarray.Dataset") -> Outline | Product | None:
    """Return the product's own file from which xarray made a dataset. Other files give None."""
    is_declared = layout.container.settings.keeps_storage
    has_header = has_derived_items(layout, dataset.attrs) or (is_declared and has_header_of(layout, dataset.attrs))
    path = dataset.encoding.get("source")
    if not path or not (has_header or is_declared):
        return None
    with WatchingSignals(), contextlib.suppress(EoscribeError), open_source(local_path(path)) as source:
        if has_header or parts_in_name(source.name, layout):
            found = detect(source, layout.cls)
            outline = read_outline(source, found)
            return read_whole(source, found) if outline is None and is_declared else outline
    return None


def creation_times(header: Header, layout: Layout) -> tuple[np.datetime64, ...]:
    times = (entry.given_in(header) for entry in layout.header_fields if entry.item.creation)
    return tuple(time for time in times if time is not None)


def remember_granule(product: Product, granule: Outline | Product, attributes: Collection[Hashable]) -> None:
    """Give a product made by `declare` what its granule has, and a dataset with these `attributes` does not show."""
    layout = layout_of(product)
    if not layout.container.settings.keeps_storage:
        return
    for entry in layout.header_fields:
        is_from_file = entry.item.role is Role.IMPLIED or entry.given_in(granule.header) is None
        if is_from_file and entry.key not in attributes and entry.name not in attributes:
            entry.copy(granule.header, product.header)
    own = origin_of(granule)
    origin = attrs.evolve(
        origin_of(product), header_changes=own.header_changes, granule=own.granule, sizes=own.sizes, created=own.created
    )
    with_origin(product, origin)
