"""`to_xarray` and `from_xarray`."""

import contextlib
import copy
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar, cast

import numpy as np

from eoscribe import catalog
from eoscribe.along_track.joined_packings import note_rounded_rows
from eoscribe.codecs.array_libraries import labelled
from eoscribe.codecs.numbers import Whole
from eoscribe.common.arrays import Array, as_floats, is_outside
from eoscribe.common.errors import EoscribeError, ProductError, UsageError, import_extra
from eoscribe.common.findings import Finding, error
from eoscribe.contents.variables import StoredVariable
from eoscribe.files.opening import open_source
from eoscribe.files.paths import local_path
from eoscribe.formats.attributes import flag_attributes
from eoscribe.interop.assembly import (
    assemble,
    has_own_header,
    refuse_other_mission,
    refuse_own_file,
    warn_of_other_products_file,
)
from eoscribe.interop.dataset_state import STATE_ATTRIBUTE, state_as_json, state_in
from eoscribe.interop.granule_datasets import in_own_units, meaning_labels
from eoscribe.interop.header_attributes import as_stored, header_values_in
from eoscribe.interop.header_toml import header_from, plain_header_value
from eoscribe.interop.opened_granules import remember_opened_file
from eoscribe.interop.xarray_names import name_with_paths
from eoscribe.io.detect import detect
from eoscribe.io.read import read_outline
from eoscribe.parallel.signals import WatchingSignals
from eoscribe.rewrite.origin import Origin, origin_of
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
    return copied_groups(product, grouped=False)[""]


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
        filled = in_own_units(product, variable, filled, described)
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
    has_state = STATE_ATTRIBUTE in dataset.attrs
    if not has_state:
        refuse_own_file(layout, dataset.attrs.keys())
        warn_of_other_products_file(dataset.attrs.keys(), dataset.variables.keys())
        refuse_other_mission(layout, as_stored(dataset.attrs))
    with WatchingSignals():
        state = state_in(dataset)
    declared = dataset.drop_vars(list(state.extras.variables))
    arrays = {str(name): _labelled(cls, str(name), variable) for name, variable in declared.variables.items()}
    problems: list[Finding] = []
    has_given_header = header is not None
    if header is None:
        values = {str(key): value for key, value in dataset.attrs.items()}
        if not has_state:
            described = {
                name: array.relabelled((), dict(dataset.variables[name].attrs)) for name, array in arrays.items()
            }
            values = header_values_in(layout, values, described).values
        header, problems = header_from(values, layout)
        if not has_state and has_own_header(layout, dataset.attrs.keys()):
            state = state._replace(origin=Origin(created=_creation_times_of_file(layout, dataset, header)))
        state.mark_worked_out(header, layout)
    if not has_state:
        state = state.with_own_parts(layout, dataset)
    labels = [str(name) for name in dataset.coords if name in dataset.dims or not dataset[name].ndim]
    product = assemble(
        layout, arrays, header, problems, by_position=False, ignorable=labels, extras=state.extras, origin=state.origin
    )
    if not has_state and not has_given_header:
        remember_opened_file(product, dataset.encoding.get("source", ""), dataset.attrs.keys())
    if state.sizes:
        note_rounded_rows(product, state.sizes)
    return cast(P, product)


def _creation_times_of_file(layout: Layout, dataset: "xarray.Dataset", header: Header) -> tuple[Any, ...]:
    """Return the creation times of the product's file that xarray opened. Any other was set by the user."""
    with (
        WatchingSignals(),
        contextlib.suppress(EoscribeError),
        open_source(local_path(dataset.encoding.get("source", ""))) as source,
    ):
        outline = read_outline(source, detect(source, layout.cls))
        header = header if outline is None else outline.header
    times = (entry.given_in(header) for entry in layout.header_fields if entry.item.creation)
    return tuple(time for time in times if time is not None)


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
    held = plain_header_value(value)
    return int(value) if isinstance(held, list) and isinstance(value, int) else held
