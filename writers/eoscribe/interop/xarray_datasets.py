"""`to_xarray` and `from_xarray`."""

import copy
from collections.abc import Callable
from enum import IntFlag
from typing import TYPE_CHECKING, Any, TypeVar, cast

import attrs
import numpy as np

from eoscribe import catalog
from eoscribe.along_track.joined_packings import note_rounded_rows
from eoscribe.codecs.array_libraries import labelled
from eoscribe.codecs.numbers import Whole
from eoscribe.codecs.time_units import has_origin
from eoscribe.common.arrays import Array, as_floats, is_outside
from eoscribe.common.errors import ProductError, UsageError, import_extra
from eoscribe.common.findings import Finding, error
from eoscribe.contents.variables import StoredVariable
from eoscribe.formats.attributes import flag_attributes
from eoscribe.interop.assembly import assemble
from eoscribe.interop.data_origins import check_data_origin, has_derived_items
from eoscribe.interop.dataset_state import STATE_ATTRIBUTE, state_as_json, state_in
from eoscribe.interop.header_attributes import as_stored, header_values_in
from eoscribe.interop.header_toml import header_from, plain_header_value
from eoscribe.interop.join_labels import meaning_labels, refuse_mixed_meanings, with_packing_labels
from eoscribe.interop.opened_granules import creation_times, opened_granule, remember_granule, state_of_opened
from eoscribe.interop.xarray_names import name_with_paths
from eoscribe.parallel.signals import WatchingSignals
from eoscribe.rewrite.bounds import epochs_of_bounds
from eoscribe.rewrite.origin import origin_of, plans_for
from eoscribe.schema.header import Header
from eoscribe.schema.product import Layout, Product, checked_product, checked_sizes, field_shapes, layout_of
from eoscribe.schema.variables import Variable

if TYPE_CHECKING:
    import xarray

P = TypeVar("P", bound=Product)


def to_xarray(product: Product) -> "xarray.Dataset":
    """Return a copy of a product as a dataset, under the specification's variable names.

    Time and position are coordinates, and the header's fields are attributes. Integers and flags
    with missing values become floats with NaN, as when xarray opens a file.
    """
    checked_sizes(checked_product(product), "converted")
    return with_packing_labels(copied_groups(product, grouped=False)[""])


def copied_groups(product: Product, *, grouped: bool) -> dict[str, "xarray.Dataset"]:
    """Return a copy of a product as datasets by group. Unless `grouped`, all is in the root, ""."""
    import_extra("xarray", "xarray")
    from eoscribe.interop.xarray_groups import as_groups

    dataset = as_dataset(product, lambda v: without_mask(getattr(product, v.field)), lambda _, extra: extra.data.copy())
    return as_groups(dataset, layout_of(product), product.extras, grouped=grouped)


def as_dataset(
    product: Product,
    field_data: Callable[[Variable], tuple[Any, dict[str, Any]]],
    extra_data: Callable[[str, StoredVariable], Any],
) -> "xarray.Dataset":
    """Return a product or a stored view as a dataset with paths. `field_data` gives a field's array and attributes."""
    xr = import_extra("xarray", "xarray")
    layout = layout_of(product)
    other_units = origin_of(product).other_units
    coordinate_fields = (*layout.tracks.values(), *(layout.position or ()))
    data: dict[str, Any] = {}
    coordinates = meaning_labels(product)
    for field in field_shapes(product):
        variable = layout.by_field[field]
        filled, described = field_data(variable)
        described |= _attributes(variable, filled)
        filled = _in_own_units(product, variable, filled, described)
        if field in other_units:
            described["units"] = other_units[field]
        holder = coordinates if field in coordinate_fields else data
        name = name_with_paths(layout, variable, product.extras.variables)
        holder[name] = [d.name for d in variable.dimensions], filled, copy.deepcopy(described)
    for name, extra in product.extras.variables.items():
        data[name] = extra.dimensions, extra_data(name, extra), copy.deepcopy(extra.attributes)
    attributes = {}
    for entry in layout.header_fields:
        is_stale = entry.is_from_another_file(product.header, origin_of(product))
        value = None if is_stale else entry.value(product)
        if value is not None or entry.preset is not None:
            attributes[entry.key] = _as_attribute(value)
    attributes[STATE_ATTRIBUTE] = state_as_json(product)
    return cast("xarray.Dataset", xr.Dataset(data, coordinates, attributes))


def from_xarray(cls: type[P], dataset: "xarray.Dataset | xarray.DataTree", *, header: Header | None = None) -> P:
    """Build a product from a dataset or a tree, whose dimensions are matched by name.

    Variables may have the specification's names or the fields'. The header comes from the dataset's
    attributes, as `to_xarray` or the product's own file has them, unless `header` is given.

    Raises:
        ProductError: Variables are missing or unknown, or have other dimensions or units. It lists them all.
    """
    xr = import_extra("xarray", "xarray")
    from eoscribe.interop.xarray_groups import with_paths

    layout = catalog.find(cls)
    if not isinstance(dataset, xr.Dataset | xr.DataTree):
        raise UsageError(f"expected an xarray.Dataset or DataTree, not {type(dataset).__name__}")
    with WatchingSignals():
        dataset = with_paths(dataset, layout)
    is_from_product = STATE_ATTRIBUTE in dataset.attrs
    if is_from_product:
        with WatchingSignals():
            state = state_in(dataset)
    else:
        check_data_origin(layout, as_stored(dataset.attrs), dataset.variables.keys())
        refuse_mixed_meanings(dataset, own_labels=[])
        state = state_of_opened(layout, dataset)
    declared = dataset.drop_vars(list(state.extras.variables))
    arrays = {str(name): _labelled(cls, str(name), variable) for name, variable in declared.variables.items()}
    problems: list[Finding] = []
    granule = opened_granule(layout, dataset) if header is None and not is_from_product else None
    if header is None:
        header, problems = header_from(_header_values(layout, dataset, arrays), layout)
        if not is_from_product and has_derived_items(layout, dataset.attrs):
            # A creation time that differs from the file's was set by the user.
            created = creation_times(header if granule is None else granule.header, layout)
            state = state._replace(origin=attrs.evolve(state.origin, created=created))
        state.mark_worked_out(header, layout)
    labels = [str(name) for name in dataset.coords if name in dataset.dims or not dataset[name].ndim]
    product = assemble(
        layout, arrays, header, problems, by_position=False, ignorable=labels, extras=state.extras, origin=state.origin
    )
    if granule is not None:
        remember_granule(product, granule, dataset.attrs)
    if state.sizes:
        note_rounded_rows(product, state.sizes)
    return cast(P, product)


def _header_values(layout: Layout, dataset: "xarray.Dataset", arrays: dict[str, StoredVariable]) -> dict[str, Any]:
    """Return the header's values by key. A dataset that no product gave may have them as the product's file does."""
    values = {str(key): value for key, value in dataset.attrs.items()}
    if STATE_ATTRIBUTE in values:
        return values
    described = {name: array.relabelled((), dict(dataset.variables[name].attrs)) for name, array in arrays.items()}
    return header_values_in(layout, values, described).values


def _labelled(cls: type[Product], name: str, variable: "xarray.Variable") -> StoredVariable:
    try:
        return cast(StoredVariable, labelled(variable))
    except ValueError as reason:
        raise ProductError(cls.__name__, "built", [error("unstorable", name, f"{reason}.")]) from None


def without_mask(values: Array) -> tuple[Array, dict[str, Any]]:
    """Return a plain copy with NaN where values are missing, or with a `_FillValue` if floats would round them."""
    if not np.ma.is_masked(values):
        return np.array(values), {}
    present = np.ma.compressed(values)
    if values.dtype.kind == "f" or not is_outside(present, -(2**53), 2**53).any():
        return as_floats(values), {}
    highest = np.iinfo(values.dtype).max
    fill = next(number for number in range(highest, 0, -1) if number not in present)
    return np.ma.filled(values, fill), {"_FillValue": values.dtype.type(fill)}


def _in_own_units(product: Product, variable: Variable, data: Any, attributes: dict[str, Any]) -> Any:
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


def _attributes(variable: Variable, values: Any) -> dict[str, Any]:
    described = {name: variable.attributes.get(name) for name in ("standard_name", "comment")}
    if not variable.codec.is_time:  # xarray gives times its own
        described["calendar"] = variable.attributes.get("calendar")
    units = None if values.dtype.kind == "M" else variable.codec.units
    flags = flag_attributes(variable) | {k: v for k, v in variable.attributes.items() if k.startswith("flag_")}
    if isinstance(variable.codec, Whole) and variable.codec.storable[0] >= 0:
        for name in flags.keys() & {"flag_masks", "flag_values"}:
            numbers = np.asarray(flags[name])
            if numbers.dtype.kind == "i" and (numbers < 0).any():  # the file has unsigned words in a signed type
                flags[name] = numbers.astype(f"u{variable.codec.dtype.itemsize}")
    attributes = {"long_name": variable.long_name, "units": units} | described | flags
    return {name: value for name, value in attributes.items() if value is not None}


def _as_attribute(value: Any) -> Any:
    """Return a header value in a form that `to_netcdf` can store."""
    if isinstance(value, tuple) and not any(isinstance(element, np.datetime64) for element in value):
        return [np.nan if element is None else element for element in value]
    if isinstance(value, IntFlag):  # a list of its names may be empty, which NetCDF cannot store
        return int(value)
    return plain_header_value(value)
