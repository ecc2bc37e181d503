"""A product's dataset under names that xarray can save, whole or as the groups of a tree, and the way back.

A dataset "with paths" has the file's paths as the names of its dimensions and extra variables.
"""

import json
from collections.abc import Collection
from posixpath import basename, dirname, join
from typing import Any

import xarray

from eoscribe.common.errors import ProductError
from eoscribe.common.findings import Finding, error
from eoscribe.contents.contents import Extras
from eoscribe.interop import xarray_names as naming
from eoscribe.interop.dataset_state import STATE_ATTRIBUTE, damaged_state_errors
from eoscribe.interop.xarray_saving import Escapes, describe_extra, refuse_lossy_decoding, restored_extra
from eoscribe.schema.product import Layout

# Keys in the state: by its name in xarray, what each extra variable is in the file; and texts that are not UTF-8.
_EXTRAS = "stored_extras"
_ESCAPES = "escaped_texts"


def as_groups(dataset: xarray.Dataset, layout: Layout, extras: Extras, *, grouped: bool) -> dict[str, xarray.Dataset]:
    """Return a dataset with paths as one dataset for each group, by path. Unless `grouped`, all is in the root, ""."""
    names = naming.names_in_tree(layout, extras) if grouped else naming.names_in_dataset(layout, extras)
    file_paths = {
        naming.name_with_paths(layout, variable, extras.variables): variable.name for variable in layout.fields
    }
    escapes = Escapes()
    data: dict[str, dict[str, xarray.Variable]] = {}
    coordinates: dict[str, dict[str, xarray.Variable]] = {}
    described: dict[str, dict[str, Any]] = {}
    for key, variable in dataset.variables.items():
        name = str(key)
        path = names.variables.get(file_paths.get(name, name))
        if path is None:  # a coordinate of the dataset's own
            path = name if grouped else basename(name)
            described[path] = {"path": name}
        dimensions = [names.dimensions[str(dimension)] for dimension in variable.dims]
        shown = _along(variable, dimensions)
        shown.attrs = escapes.savable(variable.attrs)
        if name in extras.variables:
            extra = extras.variables[name]
            description = describe_extra(extra, dict(zip(dimensions, extra.dimensions, strict=True)))
            described[path] = {"path": name} | description
            shown.attrs = {label: value for label, value in shown.attrs.items() if label not in description["withheld"]}
        holder = coordinates if name in dataset.coords else data
        holder.setdefault(dirname(path), {})[basename(path)] = shown

    attributes: dict[str, dict[str, Any]] = {"": {}}
    header_paths = _header_paths(layout) if grouped else {}
    for key, value in escapes.savable(dataset.attrs).items():
        path = header_paths.get(key, key)
        attributes.setdefault(dirname(path), {})[basename(path)] = value
    state = json.loads(dataset.attrs[STATE_ATTRIBUTE])
    if described:
        state[_EXTRAS] = described
    if escapes.originals:
        state[_ESCAPES] = escapes.originals
    attributes[""][STATE_ATTRIBUTE] = json.dumps(state)
    groups = dict.fromkeys(["", *coordinates, *data, *attributes])
    return {group: xarray.Dataset(data.get(group), coordinates.get(group), attributes.get(group)) for group in groups}


def with_paths(given: xarray.Dataset | xarray.DataTree, layout: Layout) -> xarray.Dataset:
    """Return a dataset or a tree as a dataset with paths, with its extra variables as the file stores them."""
    groups = _groups_of(given)
    has_state = STATE_ATTRIBUTE in given.attrs
    with damaged_state_errors():
        state = json.loads(given.attrs.get(STATE_ATTRIBUTE, "{}"))
        described = {path: dict(description) for path, description in state.get(_EXTRAS, {}).items()}
        extra_paths = list(state.get("variables", ()))
        escapes = Escapes(dict(state.get(_ESCAPES, {})))
    header_keys = {path: key for key, path in _header_paths(layout).items()} if has_state else {}
    variables: dict[str, xarray.Variable] = {}
    coordinates = []
    attributes = {}
    problems: list[Finding] = []
    for group, dataset in groups.items():
        for key, value in escapes.restored(dataset.attrs).items():
            path = join(group, key)
            attributes[header_keys.get(path, path)] = value
        for label, variable in dataset.variables.items():
            path = join(group, str(label))
            try:
                name, restored = _with_path(layout, path, variable, described, extra_paths)
            except ValueError as reason:
                problems.append(error("unstorable", path, f"{reason}."))
                continue
            if name in variables:
                problems.append(error("variable-unknown", path, "is given twice, under two names."))
            restored.attrs = escapes.restored(restored.attrs)
            variables[name] = restored
            if label in dataset.coords:
                coordinates.append(name)
    if problems:
        raise ProductError(layout.cls.__name__, "built", problems)
    try:
        whole = xarray.Dataset(variables, attrs=attributes).set_coords(coordinates)
    except ValueError as reason:
        raise ProductError(layout.cls.__name__, "built", [error("shape", "data", f"{reason}.")]) from None
    whole.encoding = dict(given.encoding)
    return whole


def _with_path(
    layout: Layout, path: str, variable: xarray.Variable, described: dict[str, Any], extra_paths: Collection[str]
) -> tuple[str, xarray.Variable]:
    """Return the name and the form that the variable at `path` has in a dataset with paths."""
    dimensions = [str(dimension) for dimension in variable.dims]
    is_undescribed_extra = not described and path in extra_paths  # in a dataset that release 0.1.0 or 0.2.0 saved
    field = None if path in described or is_undescribed_extra else naming.field_named(layout, path)
    if field is not None:
        refuse_lossy_decoding(variable, field)
        paths = [naming.dimension_path(field, dimension) for dimension in dimensions]
        return naming.name_with_paths(layout, field, extra_paths), _along(variable, paths)
    name = described[path]["path"] if path in described else path
    if path in described and name in extra_paths:
        return name, restored_extra(variable, described[path])
    return name, _along(variable, [join(dirname(name), dimension) for dimension in dimensions])


def _along(variable: xarray.Variable, dimensions: list[str]) -> xarray.Variable:
    """Return a variable with other names for its dimensions, without reading or copying its values."""
    renamed = variable.to_base_variable()
    renamed.dims = tuple(dimensions)
    return renamed


def _groups_of(given: xarray.Dataset | xarray.DataTree) -> dict[str, xarray.Dataset]:
    if isinstance(given, xarray.Dataset):
        return {"": given}
    groups = {path: node.to_dataset(inherit=False) for path, node in given.subtree_with_keys}
    return {"": groups.pop("."), **groups}


def _header_paths(layout: Layout) -> dict[str, str]:
    """Return, by key, the path of each header field that the file has in a group."""
    entries = (entry for entry in layout.global_entries if not entry.derived and "/" in entry.name)
    return {entry.key: entry.name for entry in entries if naming.is_netcdf_name(basename(entry.name))}
