"""`to_xarray` and `from_xarray`."""

import contextlib
import json
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, TypeVar, cast

import attrs
import numpy as np

from eoscribe import catalog
from eoscribe.codecs.array_libraries import labelled
from eoscribe.common.arrays import Array, as_floats, is_outside
from eoscribe.common.errors import ProductError, ReadError, UsageError, import_extra
from eoscribe.common.findings import error
from eoscribe.contents.attribute_values import Stored
from eoscribe.contents.contents import Contents, Extras
from eoscribe.contents.variables import StoredVariable
from eoscribe.formats.attributes import flag_attributes
from eoscribe.interop.assembly import (
    assemble,
    refuse_other_mission,
    refuse_own_file,
    warn_of_other_products_file,
)
from eoscribe.interop.header_toml import header_from, plain_header_value
from eoscribe.schema.header import Header, ParsedFile, Role
from eoscribe.schema.origin import Origin
from eoscribe.schema.product import Layout, Product, checked_product, checked_sizes, layout_of, origin_of, with_origin
from eoscribe.schema.variables import Variable
from eoscribe.stored.decode import header_values
from eoscribe.stored.name_matching import with_declared_names

if TYPE_CHECKING:
    import xarray

P = TypeVar("P", bound=Product)

# The attribute that carries the extras and what the product remembers of its file, as JSON.
_STATE_ATTRIBUTE = "eoscribe"
# In the encoding of a dataset from our engine: a function that reads the whole file, and returns its origin.
SOURCE_ENCODING = "eoscribe_origin"


def to_xarray(product: Product) -> "xarray.Dataset":
    """Return a copy of a product as a dataset, under the specification's variable names.

    Time and position are coordinates, and the header's fields are attributes. Integers and flags
    with missing values become floats with NaN, as when xarray opens a file.
    """
    checked_sizes(checked_product(product), "converted")
    return as_dataset(product, lambda v: without_mask(getattr(product, v.field)), lambda _, extra: extra.data.copy())


def as_dataset(
    product: Product,
    field_data: Callable[[Variable], tuple[Any, dict[str, Any]]],
    extra_data: Callable[[str, StoredVariable], Any],
) -> "xarray.Dataset":
    """Return a product or an outline as a dataset. `field_data` gives a field's array, and attributes that it needs."""
    xr = import_extra("xarray", "xarray")
    layout, extras = layout_of(product), product.extras
    data: dict[str, Any] = {}
    coordinates: dict[str, Any] = {}
    for variable in layout.fields:
        if getattr(product, variable.field) is not None:
            filled, described = field_data(variable)
            described |= _attributes(variable, filled)
            if variable.field in origin_of(product).other_units:
                described["units"] = origin_of(product).other_units[variable.field]
            holder = coordinates if variable.field in (*layout.tracks.values(), *(layout.position or ())) else data
            holder[layout.short_names[variable.field]] = [d.name for d in variable.dimensions], filled, described
    data |= {
        name: (extra.dimensions, extra_data(name, extra), dict(extra.attributes))
        for name, extra in extras.variables.items()
    }
    held = ((entry, entry.value(product)) for entry in layout.header_fields)
    attributes = {
        entry.key: _as_attribute(value) for entry, value in held if value is not None or entry.preset is not None
    }
    return cast(
        "xarray.Dataset", xr.Dataset(data, coordinates, attributes | {_STATE_ATTRIBUTE: _state_as_json(product)})
    )


def from_xarray(cls: type[P], dataset: "xarray.Dataset", *, header: Header | None = None) -> P:
    """Build a product from a dataset, whose dimensions are matched by name.

    Variables may have the specification's names or the fields'. The header comes from the dataset's
    attributes, as `to_xarray` or the product's own file has them, unless `header` is given.

    Raises:
        ProductError: Variables are missing or unknown, or have other dimensions or units. It lists them all.
    """
    xr = import_extra("xarray", "xarray")
    layout = catalog.find(cls)
    if not isinstance(dataset, xr.Dataset):
        raise UsageError(f"expected an xarray.Dataset, not {type(dataset).__name__}")
    if _STATE_ATTRIBUTE not in dataset.attrs:
        refuse_own_file(layout, dataset.attrs.keys())
        warn_of_other_products_file(dataset.attrs.keys(), dataset.variables.keys())
        refuse_other_mission(layout, _as_stored(dataset.attrs))
    extras, origin = _state_from_json(dataset)
    declared = dataset.drop_vars(list(extras.variables))
    arrays = {str(name): _labelled(cls, str(name), variable) for name, variable in declared.variables.items()}
    header, problems = header_from(_header_values(layout, dataset, arrays), layout) if header is None else (header, [])
    labels = [str(name) for name in dataset.coords if name in dataset.dims or not dataset[name].ndim]
    product = assemble(layout, arrays, header, problems, by_position=False, ignorable=labels, extras=extras)
    if callable(compare := dataset.encoding.get(SOURCE_ENCODING)):  # the engine has not yet looked at the values
        with contextlib.suppress(ReadError):  # the dataset is of use without its file
            whole = compare()
            found = {name: getattr(whole, name) for name in ("out_of_range", "changes", "header_changes", "sizes")}
            origin = attrs.evolve(origin, **found)
    return cast(P, with_origin(product, origin))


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
    units = None if values.dtype.kind == "M" else variable.codec.units
    flags = flag_attributes(variable) | {k: v for k, v in variable.attributes.items() if k.startswith("flag_")}
    attributes = {"long_name": variable.long_name, "units": units} | described | flags
    return {name: value for name, value in attributes.items() if value is not None}


def _as_attribute(value: Any) -> Any:
    """Return a header value in a form that `to_netcdf` can store."""
    if isinstance(value, tuple) and not any(isinstance(element, np.datetime64) for element in value):
        return [np.nan if element is None else element for element in value]
    held = plain_header_value(value)
    return int(value) if isinstance(held, list) and isinstance(value, int) else held


def _header_values(layout: Layout, dataset: "xarray.Dataset", arrays: dict[str, StoredVariable]) -> dict[str, Any]:
    given = {str(key): value for key, value in dataset.attrs.items()}
    if _STATE_ATTRIBUTE in given:
        return given
    # A dataset straight from a product's file has the header as it is stored there.
    variables = {str(name): StoredVariable((), np.zeros(0), dict(v.attrs)) for name, v in dataset.variables.items()}
    parsed = ParsedFile(
        with_declared_names(Contents({}, variables, _as_stored(given)), layout),
        {},
        {field: arrays[name].data for field, name in layout.short_names.items() if name in arrays},
    )
    with contextlib.suppress(KeyError):  # an implied field may rest on a variable that is missing, and reported as such
        meaningless = Extras()
        found = header_values(layout, parsed, meaningless)
        own = {entry.key for entry in layout.header_fields if entry.item.role is Role.IMPLIED} & given.keys()
        for entry, value in found.items():
            if entry.key not in own and entry.name not in meaningless.attributes:
                given[entry.key] = "" if value is None else value
    return given


def _as_stored(attributes: Mapping[Any, Any]) -> dict[str, Stored]:
    """Return a dataset's attributes as a file has them. Those that no file could hold are left out."""
    stored: dict[str, Stored] = {}
    for key, value in attributes.items():
        with contextlib.suppress(ValueError):
            stored[str(key)] = value if isinstance(value, str) else np.asarray(value)
    return stored


def _array_to_json(value: Any) -> Any:
    array = np.asarray(value)
    if isinstance(value, str):
        return value
    return {"dtype": array.dtype.str, "values": (array.astype(str) if array.dtype.kind in "MS" else array).tolist()}


def _array_from_json(held: dict[str, Any]) -> Any:
    return np.array(held["values"], held["dtype"]) if held.keys() == {"dtype", "values"} else held


def _state_as_json(product: Product) -> str:
    extras, origin = product.extras, origin_of(product)
    state = {
        "variables": list(extras.variables),
        "attributes": extras.attributes,
        "variable_attributes": extras.variable_attributes,
        **origin.to_plain(),
    }
    return json.dumps({key: value for key, value in state.items() if value or value is False}, default=_array_to_json)


def _state_from_json(dataset: "xarray.Dataset") -> tuple[Extras, Origin]:
    try:
        state = json.loads(dataset.attrs.get(_STATE_ATTRIBUTE, "{}"), object_hook=_array_from_json)
        held = {name: dataset.variables[name] for name in state.get("variables", ()) if name in dataset.variables}
        variables = {name: StoredVariable(tuple(map(str, v.dims)), v.values, dict(v.attrs)) for name, v in held.items()}
        extras = Extras(state.get("attributes", {}), variables, state.get("variable_attributes", {}))
        return extras, Origin.from_plain(state)
    except (ValueError, TypeError, AttributeError) as cause:
        raise UsageError(
            f"the dataset's attribute {_STATE_ATTRIBUTE!r} is not as to_xarray left it; remove it"
        ) from cause
